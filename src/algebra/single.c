#include <algebra/single.h>
#include <kernels/single.h>
#include <sys/host.h>

/* The single-precision copy of the operator takes memory, which a frugal Algebra cannot spare */
PetscBool AlgebraHasSingle(Algebra algebra)
{
  return KERNELS_HAVE_SINGLE && algebra->packed && !algebra->frugal ? PETSC_TRUE : PETSC_FALSE;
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

/* Makes the single-precision copy of the operator, unless it is current, and gives the operator's largest entry. The copy is divided by that, to fit the range of a float. */
PetscErrorCode AlgebraOperatorToSingle(Algebra algebra, PetscReal *largest)
{
  SingleOperator     *single = &algebra->single;
  const PackedMatrix *matrix = &algebra->matrix;
  const size_t        n      = matrix->nvalues * SLICE_ROWS;

  PetscFunctionBegin;
  if (!single->current) {
    single->largest = Largest(n, matrix->values);
    PetscCall(AlgebraReduce(algebra, 1, &single->largest, MPIU_MAX));
    if (n > single->room) {
      PetscScalar *aligned;

      single->room = matrix->valueRoom * SLICE_ROWS;
      PetscCall(PetscFree(single->allocation));
      PetscCall(EPBMAllocateLarge(single->room * sizeof(float), PETSC_FALSE, &single->allocation, &aligned));
      single->values = (float *)aligned;
    }
    /* In parts, whose length fits an index */
    for (size_t done = 0, part = PETSC_INT_MAX / 2 + 1; done < n && single->largest > ALGEBRA_SMALLEST_SAFE; done += part)
      KernelsShareRows(&algebra->kernels, (PetscInt)PetscMin(part, n - done), KernelsGetSingleLoops(&algebra->kernels)->round,
                       &(Rounding){matrix->values + done, single->values + done, 1 / single->largest}, 0, NULL);
    single->current = PETSC_TRUE;
  }
  *largest = single->largest > ALGEBRA_SMALLEST_SAFE ? single->largest : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lends the storage of a vector, whose entries are lost, to two single-precision ones. A plain array stays where it is. */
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
PetscErrorCode AlgebraToSingle(Algebra algebra, PetscReal factor, Vec x, float y[])
{
  Rounding rounding = {.to = y, .factor = factor};
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &rounding.from));
  KernelsShareRows(&algebra->kernels, rows, KernelsGetSingleLoops(&algebra->kernels)->round, &rounding, 0, NULL);
  PetscCall(VecRestoreArrayRead(x, &rounding.from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = scale A x, with the inner products of AlgebraMultiply() unless dots is NULL. Call AlgebraOperatorToSingle() first. */
PetscErrorCode AlgebraMultiplySingle(Algebra algebra, PetscScalar scale, const float x[], float y[], const float previous[], PetscScalar dots[DOT_COUNT])
{
  float *const  ghost            = (float *)algebra->ghostValues;
  SingleProduct product          = {&algebra->matrix, algebra->single.values, x, ghost, previous, y, (float)(PetscRealPart(scale) * algebra->single.largest), SLICES_ALL};
  PetscScalar   first[DOT_COUNT] = {0}, second[DOT_COUNT];
  PetscInt      rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(algebra->A, &rows, NULL));
  if (algebra->halo) {
    PetscCall(PetscSFBcastBegin(algebra->halo, MPI_FLOAT, x, ghost, MPI_REPLACE));
    product.slices = SLICES_WITHOUT_GHOSTS;
    KernelsShareRows(&algebra->kernels, rows, KernelsGetSingleLoops(&algebra->kernels)->multiply, &product, DOT_COUNT, first);
    PetscCall(PetscSFBcastEnd(algebra->halo, MPI_FLOAT, x, ghost, MPI_REPLACE));
    product.slices = SLICES_WITH_GHOSTS;
  }
  KernelsShareRows(&algebra->kernels, rows, KernelsGetSingleLoops(&algebra->kernels)->multiply, &product, DOT_COUNT, second);
  for (PetscInt i = 0; dots && i < DOT_COUNT; i++) dots[i] = first[i] + second[i];
  if (dots) PetscCall(AlgebraSum(algebra, DOT_COUNT, dots));
  PetscCall(PetscLogFlops(2.0 * rows * DOT_COUNT + 2.0 * SLICE_ROWS * (PetscLogDouble)algebra->matrix.nterms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = weight_0 y + weight_1 x + weight_2 previous */
PetscErrorCode AlgebraRecurSingle(Algebra algebra, const PetscScalar weight[3], float y[], const float x[], const float previous[])
{
  SingleRecurrence recurrence = {.x = x, .previous = previous, .y = y};
  PetscInt         rows;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 3; i++) recurrence.weight[i] = (float)PetscRealPart(weight[i]);
  PetscCall(MatGetLocalSize(algebra->A, &rows, NULL));
  KernelsShareRows(&algebra->kernels, rows, KernelsGetSingleLoops(&algebra->kernels)->recur, &recurrence, 0, NULL);
  PetscCall(PetscLogFlops(5.0 * rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides n weights by the largest, which it gives, and drops those that would not change the sum */
static PetscReal WeightsToSingle(PetscInt n, const PetscScalar weight[], float single[])
{
  const PetscReal largest = Largest((size_t)n, weight);

  for (PetscInt k = 0; k < n; k++) single[k] = PetscAbsScalar(weight[k]) > PETSC_MACHINE_EPSILON * largest ? (float)(PetscRealPart(weight[k]) / largest) : 0;
  return largest;
}

/* out_i += sum_k weight[i * nin + k] in_k with nin > 0. norms, unless NULL, gets the 2-norms of the outputs. */
PetscErrorCode AlgebraAddSingle(Algebra algebra, PetscInt nout, Vec out[], PetscInt nin, float *const in[], const PetscScalar weight[], PetscReal norms[])
{
  float   *single;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(out[0], &rows));
  PetscCall(PetscMalloc1((size_t)KERNEL_MAX_OUTPUTS * (size_t)nin, &single));
  for (PetscInt first = 0; first < nout; first += KERNEL_MAX_OUTPUTS) {
    const PetscInt count = PetscMin(KERNEL_MAX_OUTPUTS, nout - first);
    PetscScalar   *outputs[KERNEL_MAX_OUTPUTS], squares[KERNEL_MAX_OUTPUTS];
    PetscReal      factor[KERNEL_MAX_OUTPUTS];

    for (PetscInt i = 0; i < count; i++) {
      factor[i] = WeightsToSingle(nin, weight + (size_t)(first + i) * (size_t)nin, single + (size_t)i * (size_t)nin);
      PetscCall(VecGetArray(out[first + i], &outputs[i]));
    }
    KernelsShareRows(&algebra->kernels, rows, KernelsGetSingleLoops(&algebra->kernels)->add, &(SingleSum){count, nin, outputs, (const float *const *)in, single, factor}, count,
                     squares);
    for (PetscInt i = 0; i < count; i++) PetscCall(VecRestoreArray(out[first + i], &outputs[i]));
    if (norms) PetscCall(AlgebraNormsFromSquares(algebra, count, out + first, squares, norms + first));
  }
  PetscCall(PetscFree(single));
  PetscCall(PetscLogFlops(2.0 * rows * nin * nout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
