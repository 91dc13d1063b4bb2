#include <sys/host.h>
#include <ts/driver/driver.h>
#include <petsc/private/vecimpl.h>

#define WEIGHT_CHUNK     512                          /* rows whose weights are computed together */
#define FIXED_STEP_ERROR (10 * PETSC_MACHINE_EPSILON) /* relative to the solution: about what adding the step to it loses */

#define LEAST_WEIGHT ALGEBRA_SMALLEST_SAFE        /* the inverse of a smaller one has a square near overflow, so its entry is ignored */
#define PHI_ROUNDING (10 * PETSC_MACHINE_EPSILON) /* the least error of an expansion, relative to its largest entry */
#define WIDE_SPREAD  1e4                          /* of the weights; with less, scaling gains too few digits to pay for its copy of J */
#define LARGEST_LEAK 3                            /* the weight at the end of a step of an error that its start allows; the phi solver takes a third of that */
#define MOST_REDOS   3                            /* of an attempt for its weights; each finds entries that are many digits smaller */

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

/* Of the weights of a solution, over all ranks */
typedef struct {
  PetscReal smallest, largest;
  PetscReal counted; /* the smallest but for zeros, and at least LEAST_WEIGHT */
  PetscReal entry;   /* the largest of the solution */
} Extremes;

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
  *extremes = (Extremes){PetscMin(all[0], -all[1]), -all[1], PetscMax(PetscMin(all[2], -all[1]), LEAST_WEIGHT), -all[3]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rounding of the largest entries exceeds the tolerance of others, in a method that mixes them */
static PetscErrorCode NeedsScaling(TS ts, const Extremes *extremes, PetscBool *needs)
{
  const Driver *driver = DriverOf(ts);

  PetscBool diagonal;

  PetscFunctionBegin;
  *needs = PETSC_FALSE;
  if (!BackoffIsDue(&driver->weights.scaling, ts->steps) || extremes->counted >= PHI_ROUNDING * extremes->entry || extremes->counted >= extremes->largest / WIDE_SPREAD)
    PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscObjectTypeCompare((PetscObject)driver->phi, PHISOLVERDIAGONAL, &diagonal));
  *needs = diagonal ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights of a solution, none below least */
PetscErrorCode WeightsForm(TS ts, Vec solution, PetscReal least, Vec weights)
{
  const PetscScalar *y;
  PetscScalar       *w;
  Tolerances         tolerances;

  PetscFunctionBegin;
  PetscCall(TolerancesGet(ts, &tolerances));
  PetscCall(VecGetArrayRead(solution, &y));
  PetscCall(VecGetArrayWrite(weights, &w));
  for (PetscInt i = 0; i < tolerances.n; i++) w[i] = PetscMax(ToleranceAt(&tolerances, i, PetscAbsScalar(y[i])), least);
  PetscCall(VecRestoreArrayWrite(weights, &w));
  PetscCall(VecRestoreArrayRead(solution, &y));
  PetscCall(TolerancesRestore(ts, &tolerances));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 2-norm of an error whose entries are 1 in the norm of the adaptor */
static PetscReal UnitNorm(TS ts)
{
  return ts->adapt->wnormtype == NORM_2 ? PetscSqrtReal((PetscReal)ts->vec_sol->map->N) : 1;
}

/* Fits the phi solver's tolerance and variables to the weights of y. This overwrites the first scratch vector. */
static PetscErrorCode FitPhiSolver(TS ts, Vec y, const Extremes *extremes)
{
  Driver   *driver = DriverOf(ts);
  PetscBool scale;
  Vec       weights;

  PetscFunctionBegin;
  driver->weights.phiWeight = extremes->smallest;
  driver->weights.tolerance = extremes->smallest * UnitNorm(ts);
  PetscCall(NeedsScaling(ts, extremes, &scale));
  weights = scale || ScalingIsActive(driver->phi) ? driver->vecs[VEC_SCRATCH] : NULL;
  if (weights) PetscCall(WeightsForm(ts, y, extremes->counted, weights));
  PetscCall(ScalingSetWeights(driver->phi, weights, extremes->smallest, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  After a failure of the phi solver. Scaling by the weights may take J far from normal, so that ends. The cause may pass,
  as when the weights were those of rounding errors, so it is tried again after a pause that doubles.
*/
PetscErrorCode WeightsStopScaling(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!ScalingFollowed(driver->phi)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ts, "No longer scaling the variables by their weights\n"));
  BackoffDelay(&driver->weights.scaling, ts->steps, 1, PETSC_INT_MAX);
  PetscCall(ScalingSetWeights(driver->phi, NULL, driver->weights.phiWeight, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A 2-norm that keeps an error within the tolerances at the start of the step, however it is spread over the entries */
PetscErrorCode WeightsUpdate(TS ts, PetscBool restarted)
{
  Driver  *driver = DriverOf(ts);
  Extremes extremes;

  PetscFunctionBegin;
  if (!driver->adaptive) {
    PetscReal norm;

    PetscCall(AlgebraNorms(driver->algebra, 1, &driver->vecs[VEC_START], &norm));
    driver->weights.tolerance = FIXED_STEP_ERROR * norm;
    driver->weights.accuracy  = 0;
    driver->weights.largest   = restarted ? norm : PetscMax(driver->weights.largest, norm);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindExtremes(ts, driver->vecs[VEC_START], &extremes));
  PetscCheck(!(extremes.smallest < 0) && (ts->vatol || ts->atol >= 0) && (ts->vrtol || ts->rtol >= 0), TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "The tolerances -ts_atol %g and -ts_rtol %g, or the entries of their vectors, must not be negative", (double)ts->atol, (double)ts->rtol);
  PetscCheck(ts->vatol || ts->vrtol || ts->atol > 0 || ts->rtol > 0, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "One of the tolerances -ts_atol 0 and -ts_rtol 0 must be positive");
  driver->weights.smallest     = extremes.smallest;
  driver->weights.largestEntry = extremes.entry;
  driver->weights.accuracy     = extremes.entry > 0 ? PetscMin(extremes.smallest, extremes.entry) / extremes.entry : 0;
  if (!ts->steps || driver->finished) driver->weights.scaling = (Backoff){0};
  PetscCall(FitPhiSolver(ts, driver->vecs[VEC_START], &extremes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That 2-norm in the variables of the current expansion */
PetscReal WeightsPhiTolerance(TS ts)
{
  const Driver *driver = DriverOf(ts);

  return driver->adaptive ? ScalingMargin(driver->phi) * UnitNorm(ts) : driver->weights.tolerance;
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

/*
  The norms of up to three errors in a step that ends at y, weighted as by TSErrorWeightedNorm(). That function takes two solutions,
  whose difference would lose a small error to rounding, and raises an error for what is not finite; here that gives PETSC_MAX_REAL.
*/
static PetscErrorCode NormsWithFactors(TS ts, PetscInt n, const Vec v[], Vec factors, Vec y, PetscReal norms[])
{
  Driver         *driver  = DriverOf(ts);
  NormTask        task    = {.ignore = ts->adapt->ignore_max, .mean = ts->adapt->wnormtype == NORM_2 ? PETSC_TRUE : PETSC_FALSE, .n = n};
  const Kernels   kernels = {driver->algebra->kernels.loops, task.mean ? driver->algebra->kernels.threads : 1};
  const PetscReal huge    = PETSC_MAX_REAL * PETSC_MACHINE_EPSILON; /* stands for what is not finite, and can be summed over the ranks */
  PetscScalar     results[3];
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(TolerancesGet(ts, &task.tolerances));

  PetscCall(VecGetArrayRead(y, &task.end));
  for (PetscInt k = 0; k < n; k++) PetscCall(VecGetArrayRead(v[k], &task.v[k]));
  if (factors) PetscCall(VecGetArrayRead(factors, &task.factors));
  KernelsShareRows(&kernels, task.tolerances.n, WeighRows, &task, n, results);
  if (factors) PetscCall(VecRestoreArrayRead(factors, &task.factors));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(VecRestoreArrayRead(v[k], &task.v[k]));
    norms[k] = PetscIsInfOrNanScalar(results[k]) ? huge : PetscMin(PetscRealPart(results[k]), huge);
  }
  PetscCall(VecRestoreArrayRead(y, &task.end));

  PetscCall(TolerancesRestore(ts, &task.tolerances));
  PetscCall(AlgebraReduce(driver->algebra, n, norms, task.mean ? MPIU_SUM : MPIU_MAX));
  PetscCall(VecGetSize(y, &size));
  for (PetscInt k = 0; k < n; k++) norms[k] = norms[k] < huge ? PetscSqrtReal(norms[k] / (PetscReal)(task.mean ? PetscMax(size, 1) : 1)) : PETSC_MAX_REAL;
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

/* Whether a scalar absolute tolerance keeps all weights at or above this */
static PetscBool WeightsExceed(TS ts, PetscReal bound)
{
  return !ts->vatol && ts->atol >= bound ? PETSC_TRUE : PETSC_FALSE;
}

/*
  A step is its start plus an increment, so an entry that falls keeps the rounding of what it has lost. This adds that to the error.
  Here a weight of zero counts: the entry may have cancelled.
*/
PetscErrorCode WeightsAddCancellation(TS ts, Vec y, PetscReal *error)
{
  Driver            *driver = DriverOf(ts);
  const PetscBool    mean   = ts->adapt->wnormtype == NORM_2 ? PETSC_TRUE : PETSC_FALSE;
  const PetscScalar *start, *end;
  Tolerances         tolerances;
  PetscReal          total = 0;

  PetscFunctionBegin;
  if (WeightsExceed(ts, PHI_ROUNDING * driver->weights.largestEntry) || *error == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TolerancesGet(ts, &tolerances));
  PetscCall(VecGetArrayRead(driver->vecs[VEC_START], &start));
  PetscCall(VecGetArrayRead(y, &end));
  for (PetscInt i = 0; i < tolerances.n; i++) {
    const PetscReal size = PetscAbsScalar(end[i]), lost = PHI_ROUNDING * (PetscAbsScalar(start[i]) - size), weight = PetscMax(ToleranceAt(&tolerances, i, size), LEAST_WEIGHT);
    PetscReal       square;

    if (lost <= 0 || size < ts->adapt->ignore_max) continue;
    square = PetscSqr(lost / PetscMax(weight, PETSC_MACHINE_EPSILON * lost));
    total  = mean ? total + square : PetscMax(total, square);
  }
  PetscCall(VecRestoreArrayRead(y, &end));
  PetscCall(VecRestoreArrayRead(driver->vecs[VEC_START], &start));
  PetscCall(TolerancesRestore(ts, &tolerances));
  PetscCall(AlgebraReduce(driver->algebra, 1, &total, mean ? MPIU_SUM : MPIU_MAX));
  *error += PetscSqrtReal(total) / UnitNorm(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight at y of an error that the phi solver may leave, if it is spread evenly over its variables. This overwrites the first scratch vector. */
static PetscErrorCode WeighPhiError(TS ts, Vec y, PetscReal *weighted)
{
  Driver   *driver = DriverOf(ts);
  const Vec spread = driver->vecs[VEC_SCRATCH], followed = ScalingFollowed(driver->phi);
  PetscReal entry = 0;

  PetscFunctionBegin;
  if (followed) {
    /* An entry that has outgrown its scale spreads its rounding over the others. No scale cures that of an entry that fits it. */
    PetscCall(VecPointwiseDivide(spread, y, followed));
    PetscCall(VecNorm(spread, NORM_INFINITY, &entry));
  }
  PetscCall(VecSet(spread, PetscMax(ScalingMargin(driver->phi), PetscMin(PHI_ROUNDING, ts->vrtol ? PHI_ROUNDING : ts->rtol) * entry)));
  PetscCall(ScalingUndo(driver->phi, spread));
  PetscCall(WeightedNorms(ts, 1, &spread, y, weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The phi solver was fitted to the weights at the start, but those at the end y judge the step. If they are much smaller, this fits it to them and asks
  for the attempt to be redone. Where that has not helped, the error is raised: a shorter step changes the weights less.
*/
PetscErrorCode WeightsRefit(TS ts, Vec y, PetscInt redone, PetscBool *redo)
{
  Driver   *driver = DriverOf(ts);
  Extremes  extremes;
  PetscReal leak;

  PetscFunctionBegin;
  *redo = PETSC_FALSE;
  if (!driver->adaptive || driver->failure || driver->error > 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ScalingFollowed(driver->phi) && driver->weights.phiWeight == 0) {
    /* The phi solver has worked down to rounding, so only other variables can do better */
    PetscCall(FindExtremes(ts, y, &extremes));
    PetscCall(NeedsScaling(ts, &extremes, redo));
    if (*redo) PetscCall(FitPhiSolver(ts, y, &extremes));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!ScalingFollowed(driver->phi) && WeightsExceed(ts, ScalingMargin(driver->phi) / LARGEST_LEAK)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WeighPhiError(ts, y, &leak));
  if (leak <= LARGEST_LEAK) PetscFunctionReturn(PETSC_SUCCESS);
  if (redone >= MOST_REDOS) {
    driver->error = PetscMin(leak / LARGEST_LEAK, 1 / PETSC_MACHINE_EPSILON);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": redoing the attempt, as the phi solver's error may weigh %g at its end\n", ts->steps, (double)leak));
  PetscCall(FindExtremes(ts, y, &extremes));
  PetscCall(FitPhiSolver(ts, y, &extremes));
  *redo = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
