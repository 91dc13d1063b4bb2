#include <ts/driver/driver.h>

#define SOLUTION_SHARE  ((PetscReal)0.1)             /* of the tolerance, for the phi solver: its errors add up over the steps, and a digit of them is cheap */
#define FIXED_STEP_RTOL (50 * PETSC_MACHINE_EPSILON) /* the least that a Krylov space reaches reliably */

void ExpansionForgetAnchor(TS ts)
{
  DriverOf(ts)->expansion.anchor = NULL;
}

void ExpansionTighten(TS ts, PetscReal tightening)
{
  DriverOf(ts)->expansion.tightening = tightening;
}

/* If JacobianWantsStage(), takes the new Jacobian at the stage y, whose F is known. Where that is not finite, it is left to ExpansionAnchor(). */
PetscErrorCode ExpansionLinearizeAtStage(TS ts, PetscReal t, Vec y, Vec F)
{
  Driver   *driver = DriverOf(ts);
  PetscReal norms[2];
  PetscBool renewed = PETSC_FALSE;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(AlgebraNorms(driver->algebra, 2, (Vec[]){y, F}, norms));
  PetscCall(PetscFPTrapPop());
  if (!PetscIsInfOrNanReal(norms[0]) && !PetscIsInfOrNanReal(norms[1])) PetscCall(JacobianUpdate(driver->jacobian, t, y, PETSC_TRUE, PETSC_TRUE, &renewed));
  if (renewed) driver->expansion.anchorStamp++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes y, which must stay as it is, the point that remainders and expansions refer to, and renews the Jacobian there if it is time */
PetscErrorCode ExpansionAnchor(TS ts, PetscReal t, Vec y)
{
  Driver          *driver = DriverOf(ts);
  PetscObjectState state;
  PetscBool        moved, renewed;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectStateGet((PetscObject)y, &state));
  moved = y != driver->expansion.anchor || state != driver->expansion.anchorState ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(JacobianUpdate(driver->jacobian, t, y, moved, (PetscBool)(driver->history == HISTORY_ADVANCE), &renewed));
  if (moved || renewed) driver->expansion.anchorStamp++;
  driver->expansion.anchor      = y;
  driver->expansion.anchorState = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* N = F - J (y - anchor), where F is from DriverFunctions(); N may be F */
PetscErrorCode ExpansionRemainder(TS ts, Vec y, Vec F, Vec N)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!driver->failure) PetscCall(JacobianSubtract(driver->jacobian, driver->expansion.anchor, y, F, N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Poses the expansion that starts from origin, with p(s) = sum_k terms_k (s / unit)^k / k! and terms_k = sum_j weights[k * n + j] N_j.
  For an origin other than the anchor, p(0) must hold F(origin) in place of its remainder.
  The origin and the terms must stay as they are while the expansion is in use.
*/
PetscErrorCode ExpansionPose(TS ts, Vec origin, PetscInt n, const Vec N[], PetscInt nterms, const PetscScalar weights[], PetscReal unit, Vec terms[])
{
  Driver *driver            = DriverOf(ts);
  Vec     u[MAX_POINTS + 1] = {ProblemOmitsLinearPart(driver->problem) ? origin : NULL};

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraCombine(driver->algebra, nterms, terms, n, N, weights, NULL));
  for (PetscInt k = 0; k < nterms; k++) u[k + 1] = driver->expansion.terms[k] = terms[k];
  driver->expansion.origin     = origin;
  driver->expansion.nterms     = nterms;
  driver->expansion.unit       = unit;
  driver->expansion.polynomial = JacobianIsOmitted(driver->jacobian);
  if (!driver->expansion.polynomial) PetscCall(PhiSolverPose_Internal(driver->phi, nterms, u, unit, 2 * ts->time_step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Combines the outputs in one pass, and fails if one is not finite */
static PetscErrorCode CombineFinite(Driver *driver, PetscInt n, Vec y[], PetscInt nin, const Vec in[], const PetscScalar weights[])
{
  PetscReal norms[MAX_POINTS];

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(AlgebraCombine(driver->algebra, n, y, nin, in, weights, norms));
  PetscCall(PetscFPTrapPop());
  for (PetscInt i = 0; i < n; i++) {
    if (PetscIsInfOrNanReal(norms[i])) driver->failure = FAILURE_PHI;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With J = 0: y = the start of the step + the integral from 0 to s unit of the polynomial that is F_j at x_j unit. The driver's expansion stays. */
PetscErrorCode ExpansionQuadrature(TS ts, PetscInt n, const PetscScalar x[], const Vec F[], PetscReal unit, PetscScalar s, Vec y)
{
  Driver     *driver = DriverOf(ts);
  Vec         in[MAX_POINTS + 1];
  PetscScalar derivatives[MAX_POINTS * MAX_POINTS], weights[MAX_POINTS + 1] = {0}, integral = unit;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  DerivativeWeights(n, x, 0, derivatives);
  for (PetscInt k = 0; k < n; k++) {
    integral *= s / (PetscReal)(k + 1);
    for (PetscInt j = 0; j < n; j++) weights[j] += integral * derivatives[k * n + j];
  }
  PetscCall(PetscArraycpy(in, F, n));
  in[n]      = driver->vecs[VEC_START];
  weights[n] = 1;
  PetscCall(CombineFinite(driver, 1, &y, n + 1, in, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With J = 0, y_i = origin + unit sum_k terms_k (s_i / unit)^(k + 1) / (k + 1)!, all in one pass */
static PetscErrorCode EvaluatePolynomial(Driver *driver, PetscInt n, const PetscScalar s[], Vec y[])
{
  const PetscInt nin = driver->expansion.nterms + 1;
  Vec            in[MAX_POINTS + 1];
  PetscScalar    weights[MAX_POINTS * (MAX_POINTS + 1)];

  PetscFunctionBegin;
  /* The smallest terms are added first */
  for (PetscInt k = 0; k < driver->expansion.nterms; k++) in[nin - 2 - k] = driver->expansion.terms[k];
  in[nin - 1] = driver->expansion.origin;
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar *row = weights + (size_t)i * (size_t)nin;

    row[nin - 1] = 1;
    row[nin - 2] = s[i];
    for (PetscInt k = 1; k < driver->expansion.nterms; k++) row[nin - 2 - k] = row[nin - 1 - k] * s[i] / (driver->expansion.unit * (PetscReal)(k + 1));
  }
  PetscCall(CombineFinite(driver, n, y, nin, in, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y_i = the expansion at s_i after its start */
PetscErrorCode ExpansionEvaluate(TS ts, Accuracy accuracy, PetscInt n, const PetscScalar s[], Vec y[])
{
  Driver         *driver = DriverOf(ts);
  const PhiSolver phi    = driver->phi;
  const PetscInt  before = phi->products;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (driver->expansion.polynomial) {
    PetscCall(EvaluatePolynomial(driver, n, s, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* At a fixed step nothing tells what accuracy is wanted, so a convergence study must work down to rounding */
  if (driver->adaptive)
    PetscCall(PhiSolverSuggestTolerances_Internal(
      phi, 0, WeightsPhiTolerance(ts) * (accuracy == ACCURACY_SOLUTION ? SOLUTION_SHARE / (1 + driver->expansion.tightening) : driver->estimate.stageSlack)));
  else PetscCall(PhiSolverSuggestTolerances_Internal(phi, FIXED_STEP_RTOL, driver->weights.tolerance));
  /* A polynomial's rounding spreads over all entries, and a shorter step cures it. That of a solve stays near the entries that cause it. */
  PhiSolverTolerateRounding_Internal(phi, driver->adaptive ? 0 : ts->rtol, ts->rtol);
  /* A step that is too long for its J may overflow, and is then rejected */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PhiSolverEvaluate_Internal(phi, n, s, ProblemOmitsLinearPart(driver->problem) ? NULL : driver->expansion.origin, y));
  PetscCall(PetscFPTrapPop());
  ts->ksp_its += phi->products - before;
  if (phi->reason < 0) {
    driver->failure = FAILURE_PHI;
    PetscCall(WeightsStopScaling(ts));
    PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": the phi solver failed with %s\n", ts->steps, PhiSolverConvergedReasons[phi->reason]));
    PetscCheck(!phi->errorIfNotConverged, TSComm(ts), PETSC_ERR_NOT_CONVERGED, "PhiSolver has not converged: %s", PhiSolverConvergedReasons[phi->reason]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for values of the solution; this interpolates a step that is one expansion */
PetscErrorCode ExpansionSolutionsAt(TS ts, PetscInt n, const PetscScalar s[], Vec y[])
{
  PetscFunctionBegin;
  PetscCall(ExpansionEvaluate(ts, ACCURACY_SOLUTION, n, s, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
