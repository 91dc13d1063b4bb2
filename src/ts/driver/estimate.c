#include <ts/driver/driver.h>

/*
  A stage's error enters the step only through the change of J, so it may be many tolerances. That slack is raised while the sensitivity
  (see NoteDefects()) is low and cut, faster, once it is high; the gap between the two bounds keeps it from oscillating.
*/
#define FIRST_SLACK      30
#define SMALLEST_SLACK   3
#define LARGEST_SLACK    1000
#define SLACK_GROWTH     4
#define SLACK_CUT        8
#define LOW_SENSITIVITY  12
#define HIGH_SENSITIVITY 40

#define FILTER_RESOLUTION ((PetscReal)0.01) /* the weighted error that the filter may make, and so the least that it can vouch for */
#define RESOLVENT_ERROR   ((PetscReal)0.05) /* that of a solve, whose bound is far less often reached */
#define USEFUL_DAMPING    ((PetscReal)0.5)  /* a weaker one is ignored: a factor of two in the error changes the step little */
#define AMPLE_GROWTH      4                 /* of the next step; the adaptor would hardly take more */
#define LONGEST_PAUSE     8                 /* in steps, of a filter that has been of no use; stiffness that sets in is noticed within that many */
#define RESOLVED_PHASE    4                 /* radians in a step, that its polynomial can follow */

/* For a new solve */
void EstimateReset(TS ts)
{
  DriverOf(ts)->estimate = (Estimate){.sensitivity = 1, .decay = DriverOf(ts)->estimate.decay, .stageSlack = FIRST_SLACK};
}

/* For the polynomial method, what EstimateResolve() gives for the rational one; PETSC_MAX_REAL if that is not known */
static PetscErrorCode ResolveByProducts(TS ts, PetscReal s, Vec defect, Vec y, PetscReal *error)
{
  const PhiSolver phi    = DriverOf(ts)->phi;
  Vec             result = DriverOf(ts)->vecs[VEC_SCRATCH + 2];
  PetscReal       divisor;

  PetscFunctionBegin;
  *error = PETSC_MAX_REAL;
  PetscCall(ScalingApply(phi, defect));
  PetscCall(PhiSolverFilter_Internal(phi, PhiSolverReducedOperator_Internal(phi), s, defect, WeightsPhiTolerance(ts) * FILTER_RESOLUTION, result, &divisor));
  if (divisor == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScalingUndo(phi, result));
  PetscCall(WeightedNorms(ts, 1, &result, y, error));
  if (*error < divisor * PETSC_MAX_REAL) *error = PetscMax(*error, FILTER_RESOLUTION) / divisor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weighted norm of s (M - s J)^-1 d, from the factors of the rational method. The defect d is one of the first two scratch vectors; all are overwritten, the last by that vector. */
PetscErrorCode EstimateResolve(TS ts, PetscReal s, Vec defect, Vec y, PetscReal *error)
{
  Driver *driver  = DriverOf(ts);
  Vec    *scratch = driver->vecs + VEC_SCRATCH;

  PetscFunctionBegin;
  PetscCall(ScalingApply(driver->phi, defect));
  PetscCall(PhiSolverResolve_Internal(driver->phi, s, defect, WeightsPhiTolerance(ts) * RESOLVENT_ERROR, scratch[2], scratch[defect == scratch[0] ? 1 : 0]));
  PetscCall(ScalingUndo(driver->phi, scratch[2]));
  PetscCall(WeightedNorms(ts, 1, &scratch[2], y, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether J damps no more than the problem does at the end y of the attempt. Without that damping the error would be the one given. */
static PetscErrorCode IsDampingTrue(TS ts, Vec y, PetscReal error, PetscBool *isTrue)
{
  const Driver      *driver = DriverOf(ts);
  const JacobianSite site   = {driver->endTime, y, driver->endSlopeKnown ? driver->vecs[VEC_END_SLOPE] : NULL, driver->vecs[VEC_START], ts->time_step, driver->vecs + VEC_SCRATCH};

  PetscFunctionBegin;
  PetscCall(JacobianVerifyDamping(driver->jacobian, &site, error, isTrue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers an error that ignores the stiffness, unless the step will grow anyway */
static PetscErrorCode Filter(TS ts, PetscReal s, Vec defect, Vec y, PetscReal *error)
{
  Driver   *driver = DriverOf(ts);
  PetscReal damped;
  PetscBool useful = PETSC_FALSE;

  PetscFunctionBegin;
  if (*error < PetscPowReal((PetscReal)1 / AMPLE_GROWTH, (PetscReal)driver->order) || !BackoffIsDue(&driver->estimate.filter, ++driver->estimate.filterable))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverIsRational_Internal(driver->phi) ? EstimateResolve(ts, s, defect, y, &damped) : ResolveByProducts(ts, s, defect, y, &damped));
  if (damped <= USEFUL_DAMPING * *error) PetscCall(IsDampingTrue(ts, y, *error, &useful));
  if (useful) {
    *error                  = damped;
    driver->estimate.filter = (Backoff){0};
  } else BackoffDelay(&driver->estimate.filter, driver->estimate.filterable, 2, LONGEST_PAUSE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An oscillation in the solution shows in the defect too, which may resonate with it. Then J does not damp the defect. */
static PetscBool MayResonate(const Driver *driver)
{
  return !driver->expansion.polynomial && driver->phi->phase > 0 ? PETSC_TRUE : PETSC_FALSE;
}

/* The time for which the largest defect counts. The signs of a smooth one mostly cancel; one that the step does not resolve may act through all of it. */
PetscReal EstimateTimeOfDefect(TS ts, PetscReal h, PetscInt order)
{
  const Driver   *driver = DriverOf(ts);
  const PetscReal excess = MayResonate(driver) ? PetscClipInterval(driver->phi->phase / RESOLVED_PHASE, 1, (PetscReal)order) : 1;

  return h * PetscMin(PetscSqr(excess) / (PetscReal)order, 1);
}

/*
  The weighted error s (M - s J)^-1 d that a defect d causes by acting for a time s, or a failure. rate is its norm by WeightedRateNorms().
  The defect is one of the first two scratch vectors, and all of those are overwritten.
*/
PetscErrorCode EstimateErrorOfDefect(TS ts, PetscReal s, Vec defect, PetscReal rate, Vec y, PetscReal *error)
{
  Driver    *driver = DriverOf(ts);
  const Mass mass   = ProblemMass(driver->problem);
  PetscBool  isTrue = PETSC_TRUE;

  PetscFunctionBegin;
  if (MassMatrix(mass) && (MassIsSingular(mass) || PhiSolverIsRational_Internal(driver->phi)) && rate < PETSC_MAX_REAL) {
    PetscCall(EstimateResolve(ts, s, defect, y, error));
    if (*error < USEFUL_DAMPING * s * rate) PetscCall(IsDampingTrue(ts, y, s * rate, &isTrue));
    if (!isTrue || MayResonate(driver)) *error = PetscMax(*error, s * rate);
    if (*error == PETSC_MAX_REAL) driver->failure = FAILURE_PHI;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (MassMatrix(mass) && rate < PETSC_MAX_REAL) {
    PetscCall(InverseApply(MassInverse(mass), defect));
    PetscCall(WeightedNorms(ts, 1, &defect, y, &rate));
  }
  if (rate == PETSC_MAX_REAL) driver->failure = FAILURE_PHI;
  else {
    *error = s * rate;
    if (!driver->expansion.polynomial && !MayResonate(driver)) PetscCall(Filter(ts, s, defect, y, error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Interpolation at symmetric nodes leaves defects of one size at both ends. Errors in the stages grow along the step, and enter through the
  change of the Jacobian: a defect that is much larger at the end shows that the step is sensitive to them, and to the age of J.
*/
static void NoteDefects(Driver *driver, const PetscReal norms[3])
{
  PetscReal highest = norms[2];

  driver->estimate.sensitivity = norms[1] > 0 ? norms[1] / PetscMax(norms[0], PETSC_MACHINE_EPSILON * norms[1]) : 1;
  if (driver->estimate.sensitivity < LOW_SENSITIVITY) driver->estimate.stageSlack = PetscMin(driver->estimate.stageSlack * SLACK_GROWTH, LARGEST_SLACK);
  else if (driver->estimate.sensitivity > HIGH_SENSITIVITY) driver->estimate.stageSlack = PetscMax(driver->estimate.stageSlack / SLACK_CUT, SMALLEST_SLACK);
  /* s^n / n! has the highest Legendre coefficient n! / (2 n)! on the unit interval */
  for (PetscInt k = driver->expansion.nterms; k <= 2 * driver->expansion.nterms - 2; k++) highest /= (PetscReal)k;
  driver->estimate.decay = highest > 0 ? highest / PetscMax(norms[0], PETSC_MACHINE_EPSILON * highest) : 1;
}

/*
  Rates do not show what a defect in a constraint does, so both defects, the first two scratch vectors, are resolved. rates are as for NoteDefects(),
  and serve it unless the constraints cause the error.
*/
static PetscErrorCode EstimateForDAE(TS ts, PetscReal s, const PetscReal rates[3], Vec y, PetscReal *error)
{
  Driver   *driver    = DriverOf(ts);
  Vec      *scratch   = driver->vecs + VEC_SCRATCH;
  PetscReal errors[3] = {0};

  PetscFunctionBegin;
  PetscCall(EstimateErrorOfDefect(ts, s, scratch[1], rates[1], y, &errors[1]));
  PetscCall(VecWAXPY(scratch[0], -1, driver->expansion.terms[0], driver->vecs[VEC_START_SLOPE]));
  PetscCall(EstimateErrorOfDefect(ts, s, scratch[0], rates[0], y, &errors[0]));
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  *error = PetscMax(errors[0], errors[1]);
  if (USEFUL_DAMPING * *error <= s * PetscMax(rates[0], rates[1])) {
    NoteDefects(driver, rates);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(driver->expansion.terms[driver->expansion.nterms - 1], scratch[0]));
  PetscCall(EstimateResolve(ts, s, scratch[0], y, &errors[2]));
  if (errors[2] < PETSC_MAX_REAL) NoteDefects(driver, errors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The error of a step that is the current expansion, anchored at its start, from the defects d = F(y(s)) - y'(s) = N(y(s)) - p(s) at both ends.
  The one at the start sees a jump in F before the first node.
*/
PetscErrorCode EstimateFromDefects(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  Driver        *driver                        = DriverOf(ts);
  Vec           *scratch                       = driver->vecs + VEC_SCRATCH, in[MAX_POINTS + 2];
  const PetscInt n                             = driver->expansion.nterms + 2;
  PetscScalar    weights[2 * (MAX_POINTS + 2)] = {0}, power = 1;
  PetscReal      norms[3];
  PetscInt       larger;

  PetscFunctionBegin;
  driver->order = driver->expansion.nterms + 1;
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(ProblemFunction(driver->problem, driver->endTime, y, driver->vecs[VEC_END_SLOPE]));
  driver->endSlopeKnown = PETSC_TRUE;
  if (!driver->expansion.polynomial) PetscCall(ExpansionRemainder(ts, y, driver->vecs[VEC_END_SLOPE], scratch[2]));
  in[0]      = driver->vecs[VEC_START_SLOPE];
  in[1]      = driver->expansion.polynomial ? driver->vecs[VEC_END_SLOPE] : scratch[2];
  weights[0] = weights[n + 1] = 1;
  weights[2]                  = -1;
  for (PetscInt k = 0; k < driver->expansion.nterms; k++) {
    in[k + 2]          = driver->expansion.terms[k];
    weights[n + k + 2] = -power;
    power *= h / (driver->expansion.unit * (PetscReal)(k + 1));
  }
  PetscCall(AlgebraCombine(driver->algebra, 2, scratch, n, in, weights, NULL));
  PetscCall(WeightedRateNorms(ts, 3, (Vec[]){scratch[0], scratch[1], driver->expansion.terms[driver->expansion.nterms - 1]}, y, norms));
  larger = norms[0] > norms[1] ? 0 : 1;
  if (norms[larger] == PETSC_MAX_REAL) {
    driver->failure = FAILURE_PHI;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal s = EstimateTimeOfDefect(ts, h, driver->order);

  if (DriverSolvesDAE(driver)) {
    PetscCall(EstimateForDAE(ts, s, norms, y, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  NoteDefects(driver, norms);
  PetscCall(EstimateErrorOfDefect(ts, s, scratch[larger], norms[larger], y, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
