#include <algebra/rounded.h>
#include <kernels/rounded.h>
#include <sys/host.h>

/* The rounded copy of the operator takes memory, which a frugal Algebra cannot spare */
PetscBool AlgebraCanRound(Algebra algebra)
{
  return KERNELS_CAN_ROUND && algebra->packed && !algebra->frugal ? PETSC_TRUE : PETSC_FALSE;
}

WIDE_LOOPS static PetscReal Largest(size_t n, const PetscScalar values[])
{
  PetscReal largest = 0;

#pragma omp simd reduction(max : largest)
  for (size_t i = 0; i < n; i++) {
    const PetscReal size = PetscAbsScalar(values[i]);

    largest = PetscMax(largest, size);
  }
  return largest;
}

/* Makes the rounded copy of the operator, unless it is current, and gives the operator's largest entry. The copy is divided by that, to fit the range of a float. */
PetscErrorCode AlgebraRoundOperator(Algebra algebra, PetscReal *largest)
{
  RoundedOperator    *rounded = &algebra->rounded;
  const PackedMatrix *matrix  = &algebra->matrix;
  const size_t        n       = matrix->nvalues * SLICE_ROWS;

  PetscFunctionBegin;
  if (!rounded->current) {
    rounded->largest = Largest(n, matrix->values);
    PetscCall(AlgebraReduce(algebra, 1, &rounded->largest, MPIU_MAX));
    if (n > rounded->room) {
      PetscScalar *aligned;

      rounded->room = matrix->valueRoom * SLICE_ROWS;
      PetscCall(PetscFree(rounded->allocation));
      PetscCall(EPBMAllocateLarge(rounded->room * sizeof(float), PETSC_FALSE, &rounded->allocation, &aligned));
      rounded->values = (float *)aligned;
    }
    /* In parts, whose length fits an index */
    for (size_t done = 0, part = PETSC_INT_MAX / 2 + 1; done < n && rounded->largest > ALGEBRA_SMALLEST_SAFE; done += part)
      KernelsShareRows(&algebra->kernels, (PetscInt)PetscMin(part, n - done), KernelsGetRoundedLoops(&algebra->kernels)->round,
                       &(Rounding){matrix->values + done, rounded->values + done, 1 / rounded->largest}, 0, NULL);
    rounded->current = PETSC_TRUE;
  }
  *largest = rounded->largest > ALGEBRA_SMALLEST_SAFE ? rounded->largest : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lends the storage of a vector, whose entries are lost, to two rounded ones. A plain array stays where it is. */
PetscErrorCode AlgebraSplitStorage(Vec v, float *halves[2])
{
  PetscScalar *array;
  PetscInt     rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayWrite(v, &array));
  halves[0] = (float *)array;
  halves[1] = rows ? halves[0] + rows : halves[0];
  PetscCall(VecRestoreArrayWrite(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = factor x */
PetscErrorCode AlgebraRound(Algebra algebra, PetscReal factor, Vec x, float y[])
{
  Rounding rounding = {.to = y, .factor = factor};
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &rounding.from));
  KernelsShareRows(&algebra->kernels, rows, KernelsGetRoundedLoops(&algebra->kernels)->round, &rounding, 0, NULL);
  PetscCall(VecRestoreArrayRead(x, &rounding.from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = scale A x, with the inner products of AlgebraMultiply() unless dots is NULL. Call AlgebraRoundOperator() first. */
PetscErrorCode AlgebraMultiplyRounded(Algebra algebra, PetscScalar scale, const float x[], float y[], const float previous[], PetscScalar dots[DOT_COUNT])
{
  float *const         ghost   = (float *)algebra->ghostValues;
  const RoundedProduct product = {&algebra->matrix, algebra->rounded.values, x, ghost, previous, y, (float)(PetscRealPart(scale) * algebra->rounded.largest)};
  PetscScalar          unused[DOT_COUNT];
  PetscInt             rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(algebra->A, &rows, NULL));
  if (algebra->halo) {
    PetscCall(PetscSFBcastBegin(algebra->halo, MPI_FLOAT, x, ghost, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(algebra->halo, MPI_FLOAT, x, ghost, MPI_REPLACE));
  }
  KernelsShareRows(&algebra->kernels, rows, KernelsGetRoundedLoops(&algebra->kernels)->multiply, &product, DOT_COUNT, dots ? dots : unused);
  if (dots) PetscCall(AlgebraSum(algebra, DOT_COUNT, dots));
  PetscCall(PetscLogFlops(2.0 * rows * DOT_COUNT + 2.0 * SLICE_ROWS * (PetscLogDouble)algebra->matrix.nterms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = weight_0 y + weight_1 x + weight_2 previous */
PetscErrorCode AlgebraRecurRounded(Algebra algebra, const PetscScalar weight[3], float y[], const float x[], const float previous[])
{
  RoundedRecurrence recurrence = {.x = x, .previous = previous, .y = y};
  PetscInt          rows;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 3; i++) recurrence.weight[i] = (float)PetscRealPart(weight[i]);
  PetscCall(MatGetLocalSize(algebra->A, &rows, NULL));
  KernelsShareRows(&algebra->kernels, rows, KernelsGetRoundedLoops(&algebra->kernels)->recur, &recurrence, 0, NULL);
  PetscCall(PetscLogFlops(5.0 * rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides n weights by the largest, which it gives, and drops those that would not change the sum */
static PetscReal RoundWeights(PetscInt n, const PetscScalar weight[], float rounded[])
{
  const PetscReal largest = Largest((size_t)n, weight);

  for (PetscInt k = 0; k < n; k++) rounded[k] = PetscAbsScalar(weight[k]) > PETSC_MACHINE_EPSILON * largest ? (float)(PetscRealPart(weight[k]) / largest) : 0;
  return largest;
}

/* out_i += sum_k weight[i * nin + k] in_k with nin > 0. norms, unless NULL, gets the 2-norms of the outputs. */
PetscErrorCode AlgebraAddRounded(Algebra algebra, PetscInt nout, Vec out[], PetscInt nin, float *const in[], const PetscScalar weight[], PetscReal norms[])
{
  float   *rounded;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(out[0], &rows));
  PetscCall(PetscMalloc1((size_t)KERNEL_MAX_OUTPUTS * (size_t)nin, &rounded));
  for (PetscInt first = 0; first < nout; first += KERNEL_MAX_OUTPUTS) {
    const PetscInt count = PetscMin(KERNEL_MAX_OUTPUTS, nout - first);
    PetscScalar   *outputs[KERNEL_MAX_OUTPUTS], squares[KERNEL_MAX_OUTPUTS];
    PetscReal      factor[KERNEL_MAX_OUTPUTS];

    for (PetscInt i = 0; i < count; i++) {
      factor[i] = RoundWeights(nin, weight + (size_t)(first + i) * (size_t)nin, rounded + (size_t)i * (size_t)nin);
      PetscCall(VecGetArray(out[first + i], &outputs[i]));
    }
    KernelsShareRows(&algebra->kernels, rows, KernelsGetRoundedLoops(&algebra->kernels)->add, &(RoundedSum){count, nin, outputs, (const float *const *)in, rounded, factor}, count,
                     squares);
    for (PetscInt i = 0; i < count; i++) PetscCall(VecRestoreArray(out[first + i], &outputs[i]));
    if (norms) PetscCall(AlgebraNormsFromSquares(algebra, count, out + first, squares, norms + first));
  }
  PetscCall(PetscFree(rounded));
  PetscCall(PetscLogFlops(2.0 * rows * nin * nout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
