/* The TS tolerances as weights of errors */
#include <ts/driver/driver.h>

#define WEIGHT_CHUNK     512                          /* rows whose weights are computed together */
#define FIXED_STEP_ERROR (10 * PETSC_MACHINE_EPSILON) /* relative to the solution: about what adding the step to it loses */

typedef struct {
  PetscInt           n;
  const PetscScalar *atols, *rtols;
  PetscReal          atol, rtol;
} Tolerances;

static PetscErrorCode TolerancesGet(TS ts, Tolerances *tolerances)
{
  PetscFunctionBegin;
  *tolerances = (Tolerances){.atol = ts->atol, .rtol = ts->rtol};
  PetscCall(VecGetLocalSize(ts->vec_sol, &tolerances->n));
  if (ts->vatol) PetscCall(VecGetArrayRead(ts->vatol, &tolerances->atols));
  if (ts->vrtol) PetscCall(VecGetArrayRead(ts->vrtol, &tolerances->rtols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TolerancesRestore(TS ts, Tolerances *tolerances)
{
  PetscFunctionBegin;
  if (ts->vatol) PetscCall(VecRestoreArrayRead(ts->vatol, &tolerances->atols));
  if (ts->vrtol) PetscCall(VecRestoreArrayRead(ts->vrtol, &tolerances->rtols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal ToleranceAt(const Tolerances *tolerances, PetscInt i, PetscReal size)
{
  return (tolerances->atols ? PetscRealPart(tolerances->atols[i]) : tolerances->atol) + (tolerances->rtols ? PetscRealPart(tolerances->rtols[i]) : tolerances->rtol) * size;
}

/* A 2-norm that keeps an error within the tolerances however it is spread over the entries */
PetscErrorCode DriverSetTolerance(TS ts)
{
  Driver            *driver = DriverOf(ts);
  const PetscScalar *y;
  Tolerances         tolerances;
  PetscReal          smallest = PETSC_MAX_REAL, largest = 0, negative = 0, extremes[3];
  PetscInt           size;

  PetscFunctionBegin;
  if (!driver->adaptive) {
    PetscCall(AlgebraNorms(driver->algebra, 1, &driver->vecs[VEC_START], &largest));
    driver->tolerance = FIXED_STEP_ERROR * largest;
    driver->accuracy  = 0;
    driver->largest   = PetscMax(driver->largest, largest);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TolerancesGet(ts, &tolerances));
  PetscCall(VecGetArrayRead(driver->vecs[VEC_START], &y));
#pragma omp simd reduction(min : smallest) reduction(max : largest)
  for (PetscInt i = 0; i < tolerances.n; i++) {
    const PetscReal entry = PetscAbsScalar(y[i]), tolerance = ToleranceAt(&tolerances, i, entry);

    smallest = PetscMin(smallest, tolerance);
    largest  = PetscMax(largest, entry);
  }
  negative = PetscMin(ts->vatol ? 0 : ts->atol, ts->vrtol ? 0 : ts->rtol);
  PetscCall(VecRestoreArrayRead(driver->vecs[VEC_START], &y));
  PetscCall(TolerancesRestore(ts, &tolerances));
  extremes[0] = smallest;
  extremes[1] = -largest;
  extremes[2] = PetscMin(negative, smallest);
  PetscCall(AlgebraReduce(driver->algebra, 3, extremes, MPIU_MIN));
  PetscCheck(!(extremes[2] < 0), TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "The tolerances -ts_atol %g and -ts_rtol %g, or the entries of their vectors, must not be negative",
             (double)ts->atol, (double)ts->rtol);
  PetscCheck(ts->vatol || ts->vrtol || ts->atol > 0 || ts->rtol > 0, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "One of the tolerances -ts_atol 0 and -ts_rtol 0 must be positive");
  PetscCall(VecGetSize(ts->vec_sol, &size));
  driver->smallestTolerance = extremes[0];
  driver->tolerance         = extremes[0] * (ts->adapt->wnormtype == NORM_2 ? PetscSqrtReal((PetscReal)size) : 1);
  driver->accuracy          = extremes[1] < 0 ? PetscMin(extremes[0] / -extremes[1], 1) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Tolerances         tolerances;
  PetscReal          ignore;
  PetscBool          mean;
  PetscInt           n;
  const PetscScalar *start, *end, *v[3];
  const PetscScalar *factors; /* of the entries, or NULL */
} NormTask;

/* The sums of the weighted squares or, on one thread only, the largest */
static void WeighRows(const void *context, PetscInt begin, PetscInt end, PetscScalar results[])
{
  const NormTask task = *(const NormTask *)context;
  PetscReal      weights[WEIGHT_CHUNK];

  for (PetscInt from = begin; from < end; from += WEIGHT_CHUNK) {
    const PetscInt rows = PetscMin(WEIGHT_CHUNK, end - from);

#pragma omp simd
    for (PetscInt i = 0; i < rows; i++) {
      const PetscReal a = PetscAbsScalar(task.start[from + i]), b = PetscAbsScalar(task.end[from + i]), tolerance = ToleranceAt(&task.tolerances, from + i, PetscMax(a, b));

      weights[i] = PetscMin(a, b) < task.ignore ? 0 : tolerance;
    }
#pragma omp simd
    for (PetscInt i = 0; i < rows; i++) weights[i] = 1 / (weights[i] + (weights[i] > 0 ? 0 : PETSC_MAX_REAL));
    for (PetscInt i = 0; task.factors && i < rows; i++) weights[i] *= PetscAbsScalar(task.factors[from + i]);
    for (PetscInt k = 0; k < task.n; k++) {
      const PetscScalar *v   = task.v[k] + from;
      PetscReal          sum = 0, largest = PetscRealPart(results[k]);

#pragma omp simd reduction(+ : sum)
      for (PetscInt i = 0; i < rows; i++) sum += PetscSqr(PetscAbsScalar(v[i]) * weights[i]);
      for (PetscInt i = 0; !task.mean && i < rows; i++) largest = PetscMax(largest, PetscSqr(PetscAbsScalar(v[i]) * weights[i]));
      results[k] = task.mean || PetscIsInfOrNanReal(sum + largest) ? results[k] + sum : largest;
    }
  }
}

/*
  The norms of up to three errors in a step that ends at y, weighted as by TSErrorWeightedNorm(). That function takes two solutions,
  whose difference would lose a small error to rounding, and raises an error for what is not finite; here that gives PETSC_MAX_REAL.
*/
static PetscErrorCode WeightedNorms(TS ts, PetscInt n, const Vec v[], Vec factors, Vec y, PetscReal norms[])
{
  Driver       *driver  = DriverOf(ts);
  NormTask      task    = {.ignore = ts->adapt->ignore_max, .mean = ts->adapt->wnormtype == NORM_2 ? PETSC_TRUE : PETSC_FALSE, .n = n};
  const Kernels kernels = {driver->algebra->kernels.loops, task.mean ? driver->algebra->kernels.threads : 1};
  PetscScalar   results[3];
  PetscInt      size;

  PetscFunctionBegin;
  PetscCall(TolerancesGet(ts, &task.tolerances));
  PetscCall(VecGetArrayRead(driver->vecs[VEC_START], &task.start));
  PetscCall(VecGetArrayRead(y, &task.end));
  for (PetscInt k = 0; k < n; k++) PetscCall(VecGetArrayRead(v[k], &task.v[k]));
  if (factors) PetscCall(VecGetArrayRead(factors, &task.factors));
  KernelsShareRows(&kernels, task.tolerances.n, WeighRows, &task, n, results);
  if (factors) PetscCall(VecRestoreArrayRead(factors, &task.factors));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(VecRestoreArrayRead(v[k], &task.v[k]));
    norms[k] = PetscIsInfOrNanScalar(results[k]) ? PETSC_MAX_REAL : PetscRealPart(results[k]);
  }
  PetscCall(VecRestoreArrayRead(y, &task.end));
  PetscCall(VecRestoreArrayRead(driver->vecs[VEC_START], &task.start));
  PetscCall(TolerancesRestore(ts, &task.tolerances));
  PetscCall(AlgebraReduce(driver->algebra, n, norms, task.mean ? MPIU_SUM : MPIU_MAX));
  PetscCall(VecGetSize(y, &size));
  for (PetscInt k = 0; k < n; k++) norms[k] = norms[k] < PETSC_MAX_REAL ? PetscSqrtReal(norms[k] / (PetscReal)(task.mean ? PetscMax(size, 1) : 1)) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverWeightedNorms(TS ts, PetscInt n, const Vec v[], Vec y, PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(WeightedNorms(ts, n, v, NULL, y, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for values of F or its like, as rates of change of the solution. With a general mass matrix they are rough. */
PetscErrorCode DriverRateNorms(TS ts, PetscInt n, const Vec F[], Vec y, PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(WeightedNorms(ts, n, F, MassRoughInverse(ProblemMass(DriverOf(ts)->problem)), y, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
