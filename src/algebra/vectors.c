/* The vector half of an Algebra */
#include <algebra/algebra.h>
#include <sys/host.h>
#include <petsc/private/vecimpl.h>
#include <petscdm.h>

#define MAX_BATCH_INPUTS 128 /* inputs of a combination whose addresses fit on the stack; more cost an allocation */

static PetscErrorCode CreateVecOnArray(Vec model, PetscScalar array[], Vec *v)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)model);
  PetscInt       bs, n, N;
  PetscBool      sequential;
  PetscLayout    layout;

  PetscFunctionBegin;
  PetscCall(VecGetBlockSize(model, &bs));
  PetscCall(VecGetLocalSize(model, &n));
  PetscCall(VecGetSize(model, &N));
  PetscCall(PetscObjectTypeCompare((PetscObject)model, VECSEQ, &sequential));
  if (sequential) PetscCall(VecCreateSeqWithArray(comm, bs, n, array, v));
  else PetscCall(VecCreateMPIWithArray(comm, bs, n, N, array, v));
  /* As VecDuplicate() does, so that callbacks find the DM, the numbering, the options and the operations */
  (*v)->ops[0]             = model->ops[0];
  (*v)->stash.donotstash   = model->stash.donotstash;
  (*v)->stash.ignorenegidx = model->stash.ignorenegidx;
  (*v)->bstash.bs          = model->bstash.bs;
  PetscCall(PetscFunctionListDuplicate(((PetscObject)model)->qlist, &((PetscObject)*v)->qlist));
  PetscCall(PetscObjectListDuplicate(((PetscObject)model)->olist, &((PetscObject)*v)->olist));
  PetscCall(VecGetLayout(model, &layout));
  PetscCall(VecSetLayout(*v, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Vectors like model, with undefined entries, for VecDestroyVecs(). Plain ones lie in one aligned block, which costs nothing until it is used.
  The block lives as long as any of them does.
*/
PetscErrorCode AlgebraCreateVecs(Algebra algebra, Vec model, PetscInt n, Vec *vecs[])
{
  Vec            local = NULL;
  PetscBool      ghosted;
  PetscInt       rows;
  size_t         stride;
  void          *allocation;
  PetscScalar   *block;
  PetscContainer owner;

  PetscFunctionBegin;
  if (algebra->plainArrays) PetscCall(VecGhostGetLocalForm(model, &local));
  ghosted = local && local != model ? PETSC_TRUE : PETSC_FALSE;
  if (local) PetscCall(VecGhostRestoreLocalForm(model, &local));
  PetscCall(PetscMalloc1(n, vecs));
  if (ghosted || !algebra->plainArrays) {
    for (PetscInt i = 0; i < n; i++) PetscCall(VecDuplicate(model, &(*vecs)[i]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(model, &rows));
  /* An odd number of slices, or vectors of 2^k entries would all fall into the same cache sets */
  stride = (((size_t)rows / SLICE_ROWS + 2) | 1) * SLICE_ROWS;
  PetscCall(EPBMAllocateLarge((size_t)n * stride * sizeof(PetscScalar), algebra->frugal ? PETSC_FALSE : PETSC_TRUE, &allocation, &block));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &owner));
  PetscCall(PetscContainerSetPointer(owner, allocation));
  PetscCall(ContainerFreeOnDestroy(owner));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(CreateVecOnArray(model, block + (size_t)i * stride, &(*vecs)[i]));
    PetscCall(PetscObjectCompose((PetscObject)(*vecs)[i], "EPBMStorage", (PetscObject)owner));
  }
  PetscCall(PetscContainerDestroy(&owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraSum(Algebra algebra, PetscInt n, PetscScalar sums[])
{
  PetscFunctionBegin;
  CallAllreduce(MPI_IN_PLACE, sums, (PetscMPIInt)n, MPIU_SCALAR, MPIU_SUM, algebra->comm);
  algebra->reductions++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Combines the values of all ranks in place. This and the next function count as one reduction each. */
PetscErrorCode AlgebraReduce(Algebra algebra, PetscInt n, PetscReal values[], MPI_Op op)
{
  PetscFunctionBegin;
  CallAllreduce(MPI_IN_PLACE, values, (PetscMPIInt)n, MPIU_REAL, op, algebra->comm);
  algebra->reductions++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether every rank may have so many bytes more, each by its own count */
PetscErrorCode AlgebraHasRoom(Algebra algebra, PetscReal bytes, PetscBool *room)
{
  PetscReal all = EPBMCanAllocate(bytes) ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(AlgebraReduce(algebra, 1, &all, MPIU_MIN));
  *room = all > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DotArrays(Algebra algebra, PetscInt nright, const Vec right[], PetscInt nleft, const Vec left[], PetscInt stride, PetscScalar dots[])
{
  const PetscScalar *lefts[KERNEL_MAX_SUMS / KERNEL_MAX_RIGHT], *rights[KERNEL_MAX_RIGHT];
  PetscScalar        sums[KERNEL_MAX_SUMS];
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(right[0], &rows));
  for (PetscInt j = 0; j < nleft; j++) PetscCall(VecGetArrayRead(left[j], &lefts[j]));
  for (PetscInt i = 0; i < nright; i++) PetscCall(VecGetArrayRead(right[i], &rights[i]));
  KernelsInner(&algebra->kernels, &(InnerProducts){nleft, nright, lefts, rights}, rows, sums);
  for (PetscInt i = 0; i < nright; i++) PetscCall(VecRestoreArrayRead(right[i], &rights[i]));
  for (PetscInt j = 0; j < nleft; j++) PetscCall(VecRestoreArrayRead(left[j], &lefts[j]));
  for (PetscInt k = 0; k < nright * nleft; k++) dots[k / nleft * stride + k % nleft] = sums[k];
  PetscCall(PetscLogFlops(2.0 * rows * nleft * nright));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* dots[i * nleft + j] = left_j^H right_i, where the left factors are distinct vectors */
PetscErrorCode AlgebraDots(Algebra algebra, PetscInt nright, const Vec right[], PetscInt nleft, const Vec left[], PetscScalar dots[])
{
  const PetscInt batch = KERNEL_MAX_SUMS / KERNEL_MAX_RIGHT;

  PetscFunctionBegin;
  if (!algebra->plainArrays) {
    for (PetscInt i = 0; i < nright; i++) PetscCall(VecMDot(right[i], nleft, left, &dots[(size_t)i * (size_t)nleft]));
    algebra->reductions += nright;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt i = 0; i < nright; i += KERNEL_MAX_RIGHT)
    for (PetscInt j = 0; j < nleft; j += batch)
      PetscCall(DotArrays(algebra, PetscMin(KERNEL_MAX_RIGHT, nright - i), right + i, PetscMin(batch, nleft - j), left + j, nleft, &dots[i * nleft + j]));
  PetscCall(AlgebraSum(algebra, nright * nleft, dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum of squares may overflow or underflow for finite entries; it is then taken again, relative to the largest */
static PetscErrorCode NormFromSquare(Algebra algebra, Vec v, PetscScalar square, PetscReal *norm)
{
  const PetscScalar *entries;
  PetscInt           rows;

  PetscFunctionBegin;
  *norm = PetscSqrtReal(PetscRealPart(square));
  if (!v || PetscIsNanReal(*norm) || !(PetscIsInfReal(*norm) || *norm < ALGEBRA_SMALLEST_SAFE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(v, NORM_INFINITY, norm));
  algebra->reductions++;
  if (*norm == 0 || PetscIsInfReal(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  square = 0;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt i = 0; i < rows; i++) square += PetscSqr(PetscAbsScalar(entries[i]) / *norm);
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCall(AlgebraSum(algebra, 1, &square));
  *norm *= PetscSqrtReal(PetscRealPart(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From this rank's sums of squares, which are overwritten */
PetscErrorCode AlgebraNormsFromSquares(Algebra algebra, PetscInt n, const Vec v[], PetscScalar squares[], PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(AlgebraSum(algebra, n, squares));
  for (PetscInt i = 0; i < n; i++) PetscCall(NormFromSquare(algebra, v[i], squares[i], &norms[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2-norms, 0 for NULL, with one reduction; n is at most ALGEBRA_MAX_TERMS + 1. The norm of a vector that is not finite is not finite. */
PetscErrorCode AlgebraNorms(Algebra algebra, PetscInt n, const Vec v[], PetscReal norms[])
{
  PetscScalar squares[ALGEBRA_MAX_TERMS + 1] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    if (v[i] && algebra->plainArrays) {
      const PetscScalar *entries;
      PetscInt           rows;

      PetscCall(VecGetLocalSize(v[i], &rows));
      PetscCall(VecGetArrayRead(v[i], &entries));
      squares[i] = KernelsSquare(&algebra->kernels, entries, rows);
      PetscCall(VecRestoreArrayRead(v[i], &entries));
      PetscCall(PetscLogFlops(2.0 * rows));
    } else if (v[i]) {
      PetscCall(VecDot(v[i], v[i], &squares[i]));
      algebra->reductions++;
    }
  }
  if (algebra->plainArrays) PetscCall(AlgebraSum(algebra, n, squares));
  for (PetscInt i = 0; i < n; i++) PetscCall(NormFromSquare(algebra, v[i], squares[i], &norms[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CombineArrays(Algebra algebra, InsertMode mode, PetscInt nout, Vec out[], PetscInt nin, const Vec in[], const PetscScalar weight[], PetscReal norms[])
{
  PetscScalar       *outputs[KERNEL_MAX_OUTPUTS], squares[KERNEL_MAX_OUTPUTS];
  const PetscScalar *few[MAX_BATCH_INPUTS], **inputs = few;
  PetscInt           rows;

  PetscFunctionBegin;
  if (nin > MAX_BATCH_INPUTS) PetscCall(PetscMalloc1(nin, &inputs));
  PetscCall(VecGetLocalSize(out[0], &rows));
  for (PetscInt k = 0; k < nin; k++) PetscCall(VecGetArrayRead(in[k], &inputs[k]));
  for (PetscInt i = 0; i < nout; i++) PetscCall(VecGetArray(out[i], &outputs[i]));
  KernelsCombine(&algebra->kernels, &(Combination){nout, nin, nin, outputs, inputs, weight, mode}, rows, norms ? squares : NULL);
  for (PetscInt i = 0; i < nout; i++) PetscCall(VecRestoreArray(out[i], &outputs[i]));
  for (PetscInt k = 0; k < nin; k++) PetscCall(VecRestoreArrayRead(in[k], &inputs[k]));
  if (inputs != few) PetscCall(PetscFree(inputs));
  PetscCall(PetscLogFlops(2.0 * rows * nin * nout));
  if (norms) PetscCall(AlgebraNormsFromSquares(algebra, nout, out, squares, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  out_i = sum_k weight[i * nin + k] in_k with nin > 0, or out_i += that sum with ADD_VALUES, which needs plain arrays.
  norms, unless NULL, gets the 2-norms of the outputs. With INSERT_VALUES a single output may be in_0.
*/
PetscErrorCode AlgebraUpdate(Algebra algebra, InsertMode mode, PetscInt nout, Vec out[], PetscInt nin, const Vec in[], const PetscScalar weight[], PetscReal norms[])
{
  const PetscInt batch = algebra->plainArrays ? KERNEL_MAX_OUTPUTS : 1;

  PetscFunctionBegin;
  PetscCheck(mode == INSERT_VALUES || algebra->plainArrays, algebra->comm, PETSC_ERR_PLIB, "Only the kernels can add to the outputs");
  for (PetscInt i = 0; i < nout; i += batch) {
    const PetscScalar *row = weight + (size_t)i * (size_t)nin;

    if (algebra->plainArrays) PetscCall(CombineArrays(algebra, mode, PetscMin(batch, nout - i), out + i, nin, in, row, norms ? norms + i : NULL));
    else {
      if (out[i] != in[0]) PetscCall(VecCopy(in[0], out[i]));
      PetscCall(VecScale(out[i], row[0]));
      if (nin > 1) PetscCall(VecMAXPY(out[i], nin - 1, row + 1, (Vec *)in + 1));
      if (norms) PetscCall(AlgebraNorms(algebra, 1, &out[i], &norms[i]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
