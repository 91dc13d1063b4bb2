/* Error estimates, before the first step and after each */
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

#define FILTER_RESOLUTION    ((PetscReal)0.01) /* the weighted error that the filter may make, and so the least that it can vouch for */
#define FILTER_RTOL          ((PetscReal)0.5)  /* a factor of two in the error changes the step little */
#define USEFUL_DAMPING       ((PetscReal)0.5)  /* likewise: a weaker one is ignored */
#define LONGEST_FILTER_PAUSE 8                 /* in steps; stiffness that sets in is noticed within that many */
#define AMPLE_GROWTH         4                 /* of the next step; the adaptor would hardly take more */

#define PROBE_FRACTION 100                           /* of the step, or of the time in which the solution changes by its size; and the cut of a probe that fails */
#define MOST_PROBES    10                            /* cover twenty orders of magnitude */
#define PROBE_NOISE    (1e6 * PETSC_MACHINE_EPSILON) /* a second difference below this fraction of F may be rounding in a stiff F */
#define PROBE_MARGIN   4                             /* probes within the time scale, for a second difference to be a derivative */

/* For a new solve */
void DriverForgetEstimates(Driver *driver)
{
  driver->filterPause = driver->filterWait = 0;
  driver->stageSlack                       = FIRST_SLACK;
  driver->sensitivity                      = 1;
}

/* The weighted norms of the second difference of F along its own direction, with the given step, and of F at its far end */
static PetscErrorCode SecondDifference(TS ts, PetscReal step, PetscReal norms[2])
{
  Driver   *driver  = DriverOf(ts);
  Vec      *scratch = driver->vecs + VEC_SCRATCH;
  const Vec start = driver->vecs[VEC_START], slope = driver->vecs[VEC_START_SLOPE];

  PetscFunctionBegin;
  for (PetscInt i = 1; i <= 2; i++) {
    const PetscReal s = (PetscReal)i * step, t = driver->time + s;
    PetscBool       allowed;

    PetscCall(AlgebraCombine(driver->algebra, 1, &scratch[0], 2, (Vec[]){start, slope}, (PetscScalar[]){1, s}, NULL));
    PetscCall(TSFunctionDomainError(ts, t, scratch[0], &allowed));
    norms[0] = PETSC_MAX_REAL;
    if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(ProblemFunction(driver->problem, t, scratch[0], scratch[i]));
  }
  PetscCall(AlgebraCombine(driver->algebra, 1, &scratch[1], 3, (Vec[]){scratch[1], scratch[2], slope}, (PetscScalar[]){-2, 1, 1}, NULL));
  PetscCall(DriverWeightedNorms(ts, 2, scratch + 1, start, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Shortens a first step that would surely be rejected. What is linear in t and y is integrated exactly, so the time scale is that on which
  the second derivative of F along the solution matters: tau^2 = |F| / |F''|. The error is then about tau |F| (h / tau)^order.
*/
PetscErrorCode DriverLimitFirstStep(TS ts, PetscReal *h)
{
  Driver   *driver   = DriverOf(ts);
  PetscReal sizes[2] = {0}, norms[2] = {0}, step = *h / PROBE_FRACTION;

  PetscFunctionBegin;
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(DriverWeightedNorms(ts, 2, (Vec[]){driver->vecs[VEC_START], driver->vecs[VEC_START_SLOPE]}, driver->vecs[VEC_START], sizes));
  if (sizes[1] == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  if (sizes[0] > 1 && step * sizes[1] > sizes[0] / PROBE_FRACTION) step = sizes[0] / (PROBE_FRACTION * sizes[1]);
  for (PetscInt tries = 0; tries < MOST_PROBES; tries++, step /= PROBE_FRACTION) {
    PetscReal speed, scale;

    PetscCall(SecondDifference(ts, step, norms));
    if (norms[0] == PETSC_MAX_REAL) continue;
    speed = PetscMax(sizes[1], norms[1]);
    /* Rounding, or too little to matter within the step */
    if (norms[0] <= PROBE_NOISE * speed || norms[0] * PetscSqr(*h / step) * *h < 1) break;
    scale = step * PetscSqrtReal(speed / norms[0]);
    /*
      A time scale as short as the probe means that the difference is no derivative, so a shorter probe is tried. Where F starts at zero
      every probe gives such a scale, and the search ends once the difference would move the solution by less than the tolerance.
    */
    if (scale < PROBE_MARGIN * step && norms[0] * step > 1) continue;
    /* A solution that moves by less than the tolerance within that scale may be followed further */
    scale = PetscMax(scale, scale * PetscPowReal(scale * speed, (PetscReal)-1 / 3));
    *h    = PetscMin(*h, PetscMax(scale * PetscPowReal(PetscMax(scale * speed, 1), -1 / (PetscReal)driver->order), ts->adapt->dt_min));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The small phi solver of StiffDamping(), which shares the packed operator */
PetscErrorCode DriverSetUpFilter(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool diagonal;

  PetscFunctionBegin;
  PetscCall(PhiSolverCreateCompanion_Internal(driver->phi, &driver->filter));
  PetscCall(PetscObjectTypeCompare((PetscObject)driver->phi, PHISOLVERDIAGONAL, &diagonal));
  if (diagonal) PetscCall(PhiSolverSetType(driver->filter, PHISOLVERDIAGONAL));
  PetscCall(PhiSolverSetMaxDimension(driver->filter, DriverFilterDimension(driver)));
  PetscCall(PhiSolverSetMaxSubsteps(driver->filter, 1));
  PetscCall(PhiSolverSetUp_Internal(driver->filter, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The factor by which stiffness reduces the error (h / order) d that a defect d would cause without it.
  The error is about (order / h - J)^-1 d, for which s phi_2(s J) d with s = 2 h / order stands in. One small Krylov space is spent on it;
  if that reaches only part of s, the damping up to there is an upper bound.
*/
static PetscErrorCode StiffDamping(TS ts, PetscReal h, Vec defect, PetscReal norm, Vec y, PetscReal *damping)
{
  Driver         *driver  = DriverOf(ts);
  const PhiSolver filter  = driver->filter;
  Renewal        *renewal = &driver->renewal;
  Vec            *scratch = driver->vecs + VEC_SCRATCH;
  const PetscReal s       = 2 * h / (PetscReal)driver->order;
  PetscReal       filtered;

  PetscFunctionBegin;
  *damping = 1;
  if (renewal->checked && renewal->overstated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverSuggestTolerances_Internal(filter, FILTER_RTOL, driver->tolerance * FILTER_RESOLUTION));
  PetscCall(PhiSolverSetOperator(filter, ProblemOperator(driver->problem)));
  PetscCall(PhiSolverPose_Internal(filter, 2, (Vec[]){NULL, NULL, defect}, s));
  PetscCall(PhiSolverEvaluate_Internal(filter, 1, &(PetscScalar){s}, NULL, &scratch[2]));
  if (filter->reason == PHI_DIVERGED_NANORINF || filter->reached == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DriverWeightedNorms(ts, 1, &scratch[2], y, &filtered));
  *damping = PetscMin(PetscMax(filtered, FILTER_RESOLUTION) / (norm * s * PetscSqr(filter->reached) / 2), 1);
  if (*damping > USEFUL_DAMPING) PetscFunctionReturn(PETSC_SUCCESS);
  if (!renewal->checked) PetscCall(JacobianIsOverstated(ProblemJacobian(driver->problem), h, driver->smallestTolerance, scratch, &renewal->overstated));
  renewal->checked = PETSC_TRUE;
  if (renewal->overstated) *damping = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Interpolation at symmetric nodes leaves defects of one size at both ends. Errors in the stages grow along the step, and enter through the
  change of the Jacobian: a defect that is much larger at the end shows that the step is sensitive to them, and to the age of J.
*/
static void NoteDefects(Driver *driver, const PetscReal norms[3])
{
  PetscReal highest = norms[2];

  driver->sensitivity = norms[1] > 0 ? norms[1] / PetscMax(norms[0], PETSC_MACHINE_EPSILON * norms[1]) : 1;
  if (driver->sensitivity < LOW_SENSITIVITY) driver->stageSlack = PetscMin(driver->stageSlack * SLACK_GROWTH, LARGEST_SLACK);
  else if (driver->sensitivity > HIGH_SENSITIVITY) driver->stageSlack = PetscMax(driver->stageSlack / SLACK_CUT, SMALLEST_SLACK);
  /* s^n / n! has the highest Legendre coefficient n! / (2 n)! on the unit interval */
  for (PetscInt k = driver->nterms; k <= 2 * driver->nterms - 2; k++) highest /= (PetscReal)k;
  driver->decay = highest > 0 ? highest / PetscMax(norms[0], PETSC_MACHINE_EPSILON * highest) : 1;
}

/*
  The error of a step that is the current expansion, anchored at its start, from the defects d = F(y(s)) - y'(s) = N(y(s)) - p(s) at both ends.
  The one at the start sees a jump in F before the first node.
*/
PetscErrorCode DriverDefectEstimate(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  Driver        *driver                        = DriverOf(ts);
  Vec           *scratch                       = driver->vecs + VEC_SCRATCH, in[MAX_POINTS + 2];
  const PetscInt n                             = driver->nterms + 2;
  PetscScalar    weights[2 * (MAX_POINTS + 2)] = {0}, power = 1;
  PetscReal      norms[3], damping;
  PetscInt       larger;

  PetscFunctionBegin;
  driver->order = driver->nterms + 1;
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(ProblemFunction(driver->problem, driver->endTime, y, driver->vecs[VEC_END_SLOPE]));
  driver->endSlopeKnown = PETSC_TRUE;
  PetscCall(DriverRemainder(ts, y, driver->vecs[VEC_END_SLOPE], scratch[2]));
  in[0]      = driver->vecs[VEC_START_SLOPE];
  in[1]      = scratch[2];
  weights[0] = weights[n + 1] = 1;
  weights[2]                  = -1;
  for (PetscInt k = 0; k < driver->nterms; k++) {
    in[k + 2]          = driver->terms[k];
    weights[n + k + 2] = -power;
    power *= h / (driver->unit * (PetscReal)(k + 1));
  }
  PetscCall(AlgebraCombine(driver->algebra, 2, scratch, n, in, weights, NULL));
  PetscCall(DriverWeightedNorms(ts, 3, (Vec[]){scratch[0], scratch[1], driver->terms[driver->nterms - 1]}, y, norms));
  larger = norms[0] > norms[1] ? 0 : 1;
  if (norms[larger] == PETSC_MAX_REAL) {
    driver->failure = FAILURE_PHI;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  NoteDefects(driver, norms);
  *error = norms[larger] * h / (PetscReal)driver->order;
  /* The damping is not worth its products if the step will grow anyway, or if lately it has changed nothing */
  if (*error < PetscPowReal((PetscReal)1 / AMPLE_GROWTH, (PetscReal)driver->order) || driver->filterWait-- > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StiffDamping(ts, h, scratch[larger], norms[larger], y, &damping));
  if (damping > USEFUL_DAMPING) driver->filterPause = PetscMin(2 * driver->filterPause + 1, LONGEST_FILTER_PAUSE);
  else {
    driver->filterPause = 0;
    *error *= damping;
  }
  driver->filterWait = driver->filterPause;
  PetscFunctionReturn(PETSC_SUCCESS);
}
