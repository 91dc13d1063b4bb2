#include <problem/pairs.h>
#include <petsc/private/matimpl.h>

/* Each field of u becomes two, so that differences size their shifts for u and v apart */
PetscErrorCode PairsCreateVec(Vec u, Vec *y)
{
  PetscInt n, fields;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetBlockSize(u, &fields));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)u), y));
  PetscCall(VecSetSizes(*y, 2 * n, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*y, 2 * fields));
  PetscCall(VecSetType(*y, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairsSplit(Vec y, Vec u, Vec v)
{
  const PetscScalar *pairs;
  PetscScalar       *first, *second;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(y, &pairs));
  PetscCall(VecGetArrayWrite(u, &first));
  PetscCall(VecGetArrayWrite(v, &second));
  for (PetscInt i = 0; i < n; i++) {
    first[i]  = pairs[2 * (size_t)i];
    second[i] = pairs[2 * (size_t)i + 1];
  }
  PetscCall(VecRestoreArrayWrite(v, &second));
  PetscCall(VecRestoreArrayWrite(u, &first));
  PetscCall(VecRestoreArrayRead(y, &pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairsJoin(Vec u, Vec v, Vec y)
{
  const PetscScalar *first, *second;
  PetscScalar       *pairs;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(u, &first));
  PetscCall(VecGetArrayRead(v, &second));
  PetscCall(VecGetArrayWrite(y, &pairs));
  for (PetscInt i = 0; i < n; i++) {
    pairs[2 * (size_t)i]     = first[i];
    pairs[2 * (size_t)i + 1] = second[i];
  }
  PetscCall(VecRestoreArrayWrite(y, &pairs));
  PetscCall(VecRestoreArrayRead(v, &second));
  PetscCall(VecRestoreArrayRead(u, &first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLike(PetscLayout layout, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(layout->comm, A));
  PetscCall(MatSetSizes(*A, layout->n, layout->n, layout->N, layout->N));
  PetscCall(MatSetType(*A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets [a I, b I; . , 0], whose zero keeps the diagonal in the pattern for shifts */
static PetscErrorCode SetDiagonals(PetscScalar a, PetscScalar b, Mat A)
{
  PetscInt begin, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i += 2) {
    PetscCall(MatSetValues(A, 1, &i, 2, (PetscInt[]){i, i + 1}, (PetscScalar[]){a, b}, INSERT_VALUES));
    PetscCall(MatSetValue(A, i + 1, i + 1, 0, INSERT_VALUES));
  }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An AIJ matrix for PairsFillMat(), which widens its pattern as needed */
PetscErrorCode PairsCreateMat(Vec y, Mat *A)
{
  PetscLayout layout;
  PetscInt    fields;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(y, &layout));
  PetscCall(VecGetBlockSize(y, &fields));
  PetscCall(CreateLike(layout, MATAIJ, A));
  PetscCall(MatSetBlockSize(*A, fields));
  PetscCall(MatSeqAIJSetPreallocation(*A, 2, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*A, 2, NULL, 0, NULL));
  PetscCall(SetDiagonals(0, 0, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (i, j) of the block goes to (2 i + 1, 2 j + offset) */
static PetscErrorCode SetBlock(Mat block, PetscInt offset, Mat A)
{
  PetscInt begin, end, room = 0, *spread = NULL;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(block, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    const PetscInt     row = 2 * i + 1, *columns;
    const PetscScalar *values;
    PetscInt           n;

    PetscCall(MatGetRow(block, i, &n, &columns, &values));
    if (n > room) {
      room = n;
      PetscCall(PetscFree(spread));
      PetscCall(PetscMalloc1(room, &spread));
    }
    for (PetscInt k = 0; k < n; k++) spread[k] = 2 * columns[k] + offset;
    PetscCall(MatSetValues(A, 1, &row, n, spread, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(block, i, &n, &columns, &values));
  }
  PetscCall(PetscFree(spread));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatAXPY() starts the count of the pattern's changes anew, so it could repeat an earlier value. In parallel an assembly takes it from the blocks. */
static PetscErrorCode AddPattern(Mat zeros, Mat A)
{
  const PetscObjectState before = A->nonzerostate;
  Mat                    own;

  PetscFunctionBegin;
  PetscCall(MatAXPY(A, 1, zeros, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatGetDiagonalBlock(A, &own));
  if (own != A) own->nonzerostate += before + 1;
  A->nonzerostate += before + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceBlock(PairsBlock *block, PetscInt offset, Mat A)
{
  MatInfo     info;
  PetscLayout layout;
  Mat         counter, zeros;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(block->matrix, MAT_GLOBAL_SUM, &info));
  if (info.nz_used > block->placed) {
    PetscCall(MatGetLayouts(A, &layout, NULL));
    PetscCall(CreateLike(layout, MATPREALLOCATOR, &counter));
    PetscCall(MatSetUp(counter));
    PetscCall(SetBlock(block->matrix, offset, counter));
    PetscCall(CreateLike(layout, MATAIJ, &zeros));
    PetscCall(MatPreallocatorPreallocate(counter, PETSC_TRUE, zeros));
    PetscCall(AddPattern(zeros, A));
    PetscCall(MatDestroy(&zeros));
    PetscCall(MatDestroy(&counter));
    block->placed = info.nz_used;
  }
  PetscCall(SetBlock(block->matrix, offset, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = [a I, b I; byU, byV], with NULL for a byV that is zero. A block serves one A. */
PetscErrorCode PairsFillMat(PetscScalar a, PetscScalar b, PairsBlock *byU, PairsBlock *byV, Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatZeroEntries(A));
  PetscCall(SetDiagonals(a, b, A));
  PetscCall(PlaceBlock(byU, 0, A));
  if (byV) PetscCall(PlaceBlock(byV, 1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
