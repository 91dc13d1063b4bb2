#include <ts/driver/driver.h>

#define FIXED_STEP_ERROR (10 * PETSC_MACHINE_EPSILON) /* relative to the solution: about what adding the step to it loses */

#define PHI_ROUNDING (10 * PETSC_MACHINE_EPSILON) /* the least error of an expansion, relative to its largest entry */
#define WIDE_SPREAD  1e4                          /* of the weights; with less, scaling gains too few digits to pay for its copy of J */
#define LARGEST_LEAK 3                            /* the weight at the end of a step of an error that its start allows; the phi solver takes a third of that */
#define MOST_REDOS   3                            /* of an attempt for its weights; each finds entries that are many digits smaller */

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

/* Fits the phi solver's tolerance and variables to the weights of y. This overwrites the first scratch vector. */
static PetscErrorCode FitPhiSolver(TS ts, Vec y, const Extremes *extremes)
{
  Driver   *driver = DriverOf(ts);
  PetscBool scale;
  Vec       weights;

  PetscFunctionBegin;
  driver->weights.phiWeight = extremes->smallest;
  driver->weights.tolerance = extremes->smallest * WeightsUnitNorm(ts);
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
  PetscCall(WeightsFindExtremes(ts, driver->vecs[VEC_START], &extremes));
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

  return driver->adaptive ? ScalingMargin(driver->phi) * WeightsUnitNorm(ts) : driver->weights.tolerance;
}

/* Whether a scalar absolute tolerance keeps all weights at or above this */
static PetscBool WeightsExceed(TS ts, PetscReal bound)
{
  return !ts->vatol && ts->atol >= bound ? PETSC_TRUE : PETSC_FALSE;
}

/*
  A step is its start plus an increment, so an entry that falls keeps the rounding of what it has lost. This adds that to the error.
*/
PetscErrorCode WeightsAddCancellation(TS ts, Vec y, PetscReal *error)
{
  const Driver *driver = DriverOf(ts);
  PetscReal     lost;

  PetscFunctionBegin;
  if (WeightsExceed(ts, PHI_ROUNDING * driver->weights.largestEntry) || *error == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WeightedCancellation(ts, driver->vecs[VEC_START], y, PHI_ROUNDING, &lost));
  *error += lost;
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
    PetscCall(WeightsFindExtremes(ts, y, &extremes));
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
  PetscCall(WeightsFindExtremes(ts, y, &extremes));
  PetscCall(FitPhiSolver(ts, y, &extremes));
  *redo = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
