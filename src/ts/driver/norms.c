#include <sys/host.h>
#include <ts/driver/driver.h>
#include <petsc/private/vecimpl.h>

#define WEIGHT_CHUNK 512                                      /* rows whose weights are computed together */
#define HUGE_SQUARE  (PETSC_MAX_REAL * PETSC_MACHINE_EPSILON) /* stands for what is not finite, and can be summed over the ranks */
#define LEAST_WEIGHT ALGEBRA_SMALLEST_SAFE                    /* the inverse of a smaller one has a square near overflow, so its entry is ignored */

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

static PetscErrorCode FormByVecs(TS ts, Vec y, Vec weights)
{
  PetscFunctionBegin;
  PetscCall(VecSizes(y, weights));
  PetscCall(ts->vrtol ? VecPointwiseMult(weights, weights, ts->vrtol) : VecScale(weights, ts->rtol));
  PetscCall(ts->vatol ? VecAXPY(weights, 1, ts->vatol) : VecShift(weights, ts->atol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindExtremesByVecs(TS ts, Vec y, Extremes *extremes)
{
  Vec *spare;

  PetscFunctionBegin;
  PetscCall(AlgebraGetSpare(DriverOf(ts)->algebra, y, &spare));
  PetscCall(FormByVecs(ts, y, spare[0]));
  PetscCall(VecMin(spare[0], NULL, &extremes->smallest));
  PetscCall(VecMax(spare[0], NULL, &extremes->largest));
  PetscCall(VecNorm(y, NORM_INFINITY, &extremes->entry));
  extremes->counted = extremes->smallest;
  if (extremes->smallest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(spare[0], spare[1]));
  PetscCall(VecMarkAbove(spare[1], 0, spare[2]));
  PetscCall(VecShift(spare[1], -1));
  PetscCall(VecAXPY(spare[0], -extremes->largest, spare[1]));
  PetscCall(VecMin(spare[0], NULL, &extremes->counted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

WIDE_LOOPS static PetscErrorCode FindExtremes(TS ts, Vec solution, Extremes *extremes)
{
  const PetscScalar *y;
  Tolerances         tolerances;
  PetscReal          smallest = PETSC_MAX_REAL, counted = PETSC_MAX_REAL, largest = 0, entry = 0, all[4];

  PetscFunctionBegin;
  PetscCall(TolerancesGet(ts, &tolerances));
  PetscCall(VecGetArrayRead(solution, &y));
#pragma omp simd reduction(min : smallest) reduction(max : largest, entry)
  for (PetscInt i = 0; i < tolerances.n; i++) {
    const PetscReal size = PetscAbsScalar(y[i]), weight = ToleranceAt(&tolerances, i, size);

    smallest = PetscMin(smallest, weight);
    largest  = PetscMax(largest, weight);
    entry    = PetscMax(entry, size);
  }
  for (PetscInt i = 0; smallest <= 0 && i < tolerances.n; i++) {
    const PetscReal weight = ToleranceAt(&tolerances, i, PetscAbsScalar(y[i]));

    if (weight > 0) counted = PetscMin(counted, weight);
  }
  PetscCall(VecRestoreArrayRead(solution, &y));
  PetscCall(TolerancesRestore(ts, &tolerances));
  all[0] = smallest;
  all[1] = -largest;
  all[2] = smallest > 0 ? smallest : counted;
  all[3] = -entry;
  PetscCall(AlgebraReduce(DriverOf(ts)->algebra, 4, all, MPIU_MIN));
  *extremes = (Extremes){all[0], -all[1], all[2], -all[3]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WeightsFindExtremes(TS ts, Vec solution, Extremes *extremes)
{
  PetscFunctionBegin;
  PetscCall(DriverOf(ts)->algebra->plainArrays ? FindExtremes(ts, solution, extremes) : FindExtremesByVecs(ts, solution, extremes));
  extremes->largest  = PetscMax(extremes->largest, 0);
  extremes->smallest = PetscMin(extremes->smallest, extremes->largest);
  extremes->counted  = PetscMax(PetscMin(extremes->counted, extremes->largest), LEAST_WEIGHT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights of a solution, none below least */
PetscErrorCode WeightsForm(TS ts, Vec solution, PetscReal least, Vec weights)
{
  Vec *spare;

  PetscFunctionBegin;
  PetscCall(FormByVecs(ts, solution, weights));
  if (!ts->vatol && ts->atol >= least) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraGetSpare(DriverOf(ts)->algebra, solution, &spare));
  PetscCall(VecExcess(weights, least, spare[0]));
  PetscCall(VecShift(weights, least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 2-norm of an error whose entries are 1 in the norm of the adaptor */
PetscReal WeightsUnitNorm(TS ts)
{
  return ts->adapt->wnormtype == NORM_2 ? PetscSqrtReal((PetscReal)PetscMax(ts->vec_sol->map->N, 1)) : 1;
}

typedef struct {
  Tolerances         tolerances;
  PetscReal          ignore;
  PetscBool          mean;
  PetscInt           n;
  const PetscScalar *end, *v[3];
  const PetscScalar *factors; /* of the entries, or NULL */
} NormTask;

/* What the errors in some rows are multiplied by; 0 for an entry that is ignored */
WIDE_LOOPS static void InvertWeights(const NormTask *shared, PetscInt from, PetscInt rows, PetscReal weights[])
{
  const NormTask  task  = *shared;
  const PetscReal least = LEAST_WEIGHT;

#pragma omp simd
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal size = PetscAbsScalar(task.end[from + i]), tolerance = ToleranceAt(&task.tolerances, from + i, size);

    weights[i] = size < task.ignore ? 0 : tolerance;
  }
#pragma omp simd
  for (PetscInt i = 0; i < rows; i++) weights[i] = (weights[i] < least ? 0 : 1) / (weights[i] + least * PETSC_MACHINE_EPSILON);
  for (PetscInt i = 0; task.factors && i < rows; i++) weights[i] *= PetscAbsScalar(task.factors[from + i]);
}

/* The sums of the weighted squares or, on one thread only, the largest */
WIDE_LOOPS static void WeighRows(const void *context, PetscInt begin, PetscInt end, PetscScalar results[])
{
  const NormTask task = *(const NormTask *)context;
  PetscReal      weights[WEIGHT_CHUNK];

  for (PetscInt from = begin; from < end; from += WEIGHT_CHUNK) {
    const PetscInt rows = PetscMin(WEIGHT_CHUNK, end - from);

    InvertWeights(&task, from, rows, weights);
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

/* Zeros the entries of v where the adaptor ignores those of y */
static PetscErrorCode MaskIgnored(TS ts, Vec y, Vec v, Vec mask, Vec work)
{
  PetscFunctionBegin;
  if (ts->adapt->ignore_max <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSizes(y, mask));
  PetscCall(VecMarkAbove(mask, ts->adapt->ignore_max * (1 - PETSC_MACHINE_EPSILON), work));
  PetscCall(VecPointwiseMult(v, v, mask));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NormsByVecs(TS ts, PetscInt n, const Vec v[], Vec factors, Vec y, PetscReal norms[])
{
  Vec *spare;

  PetscFunctionBegin;
  PetscCall(AlgebraGetSpare(DriverOf(ts)->algebra, y, &spare));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(FormByVecs(ts, y, spare[0]));
  if (ts->vatol || ts->atol < LEAST_WEIGHT) {
    PetscCall(VecCopy(spare[0], spare[1]));
    PetscCall(VecMarkAbove(spare[1], LEAST_WEIGHT * (1 - PETSC_MACHINE_EPSILON), spare[2]));
    PetscCall(VecPointwiseMult(spare[0], spare[0], spare[1]));
  }
  PetscCall(VecReciprocal(spare[0]));
  PetscCall(MaskIgnored(ts, y, spare[0], spare[1], spare[2]));
  if (factors) PetscCall(VecPointwiseMult(spare[0], spare[0], factors));
  for (PetscInt k = 0; k < n; k++) {
    PetscReal largest = 0;

    PetscCall(VecPointwiseMult(spare[1], v[k], spare[0]));
    PetscCall(VecNorm(spare[1], NORM_2, &norms[k]));
    if (ts->adapt->wnormtype != NORM_2) PetscCall(VecNorm(spare[1], NORM_INFINITY, &largest));
    if (!(PetscSqr(norms[k]) < HUGE_SQUARE)) norms[k] = PETSC_MAX_REAL;
    else norms[k] = ts->adapt->wnormtype != NORM_2 ? largest : norms[k] / WeightsUnitNorm(ts);
  }
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The norms of up to three errors in a step that ends at y, weighted as by TSErrorWeightedNorm(). That function takes two solutions,
  whose difference would lose a small error to rounding, and raises an error for what is not finite; here that gives PETSC_MAX_REAL.
*/
static PetscErrorCode NormsWithFactors(TS ts, PetscInt n, const Vec v[], Vec factors, Vec y, PetscReal norms[])
{
  Driver       *driver  = DriverOf(ts);
  NormTask      task    = {.ignore = ts->adapt->ignore_max, .mean = ts->adapt->wnormtype == NORM_2 ? PETSC_TRUE : PETSC_FALSE, .n = n};
  const Kernels kernels = {driver->algebra->kernels.loops, task.mean ? driver->algebra->kernels.threads : 1};
  PetscScalar   results[3];
  PetscInt      size;

  PetscFunctionBegin;
  if (!driver->algebra->plainArrays) {
    PetscCall(NormsByVecs(ts, n, v, factors, y, norms));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TolerancesGet(ts, &task.tolerances));
  PetscCall(VecGetArrayRead(y, &task.end));
  for (PetscInt k = 0; k < n; k++) PetscCall(VecGetArrayRead(v[k], &task.v[k]));
  if (factors) PetscCall(VecGetArrayRead(factors, &task.factors));
  KernelsShareRows(&kernels, task.tolerances.n, WeighRows, &task, n, results);
  if (factors) PetscCall(VecRestoreArrayRead(factors, &task.factors));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(VecRestoreArrayRead(v[k], &task.v[k]));
    norms[k] = PetscIsInfOrNanScalar(results[k]) ? HUGE_SQUARE : PetscMin(PetscRealPart(results[k]), HUGE_SQUARE);
  }
  PetscCall(VecRestoreArrayRead(y, &task.end));

  PetscCall(TolerancesRestore(ts, &task.tolerances));
  PetscCall(AlgebraReduce(driver->algebra, n, norms, task.mean ? MPIU_SUM : MPIU_MAX));
  PetscCall(VecGetSize(y, &size));
  for (PetscInt k = 0; k < n; k++) norms[k] = norms[k] < HUGE_SQUARE ? PetscSqrtReal(norms[k] / (PetscReal)(task.mean ? PetscMax(size, 1) : 1)) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WeightedNorms(TS ts, PetscInt n, const Vec v[], Vec y, PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(NormsWithFactors(ts, n, v, NULL, y, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for values of F or its like, as rates of change of the solution. With a general mass matrix they are rough. */
PetscErrorCode WeightedRateNorms(TS ts, PetscInt n, const Vec F[], Vec y, PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(NormsWithFactors(ts, n, F, MassLumpedInverse(ProblemMass(DriverOf(ts)->problem)), y, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weighted norm of the rounding, relative to what each entry has lost on the way from a vector to y. Here a weight of zero counts: the entry may have cancelled. */
PetscErrorCode WeightedCancellation(TS ts, Vec from, Vec y, PetscReal rounding, PetscReal *norm)
{
  Vec *spare;

  PetscFunctionBegin;
  PetscCall(AlgebraGetSpare(DriverOf(ts)->algebra, y, &spare));
  const Vec lost = spare[0], weights = spare[1], work = spare[2];

  PetscCall(VecSizes(from, lost));
  PetscCall(VecSizes(y, weights));
  PetscCall(VecAXPBY(lost, -rounding, rounding, weights));
  PetscCall(VecExcess(lost, 0, work));
  PetscCall(MaskIgnored(ts, y, lost, weights, work));
  PetscCall(FormByVecs(ts, y, weights));
  PetscCall(VecShift(weights, LEAST_WEIGHT));
  PetscCall(VecAXPY(weights, PETSC_MACHINE_EPSILON, lost));
  PetscCall(VecPointwiseDivide(lost, lost, weights));
  PetscCall(VecNorm(lost, ts->adapt->wnormtype, norm));
  *norm /= WeightsUnitNorm(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}
