/*
  When to renew the Jacobian. Any J gives a consistent step, and assembling one often costs as much as the rest of a step.
  So under error control J is kept until the defects show its age, or a step is rejected.

  An error e of a stage Y enters the step as (F'(Y) - J) e, and extrapolated stages are worst late in the step. So a scheme that knows
  its stages beforehand takes a new J there, and not at the start. That also leaves J fresher for the steps that follow.
*/
#include <ts/driver/driver.h>

#define LONGEST_LAG         7                 /* in steps of the present size; an older J saves little more */
#define LARGEST_SENSITIVITY 20                /* beyond it the age of J, and not the polynomial, would limit the next step */
#define SOLVES_A_STEP       10                /* of the rational method; both bounds grow with the steps that a factorisation is worth */
#define FAST_GROWTH         2                 /* of a step over the last; it is then likely to go on growing */
#define LEAST_DISTANCE      ((PetscReal)0.15) /* in steps; the stages are spread out, so no J is nearer to them all */

/* Steps between Jacobians as the user asks, here or from the SNES; 0 leaves it to us */
PetscErrorCode RenewalRequestedLag(TS ts, PetscInt *lag)
{
  const Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  *lag = driver->partitioned ? PETSC_INT_MAX : driver->renewal.lag;
  if (*lag != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetLagJacobian(ts->snes, lag));
  if (*lag < 0) *lag = PETSC_INT_MAX;
  else if (*lag == 1 && driver->adaptive && !driver->renewal.needsExact) *lag = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error that stages cause grows with their distance from the point of linearisation. cost is that of factoring a new J, in solves. */
static PetscBool HasAged(TS ts, PetscReal cost)
{
  const Driver   *driver   = DriverOf(ts);
  const PetscReal patience = 1 + cost / SOLVES_A_STEP, since = driver->time - driver->renewal.time;
  const PetscReal distance = since / ts->time_step + LATE_STAGE, before = PetscMax(since / driver->step - 1 + LATE_STAGE, LEAST_DISTANCE);

  return distance > LONGEST_LAG * patience || driver->sensitivity * distance / before > LARGEST_SENSITIVITY * patience ? PETSC_TRUE : PETSC_FALSE;
}

/* Whether J is from a stage of an attempt that has come to nothing, or from beyond the step that replaces it */
static PetscBool IsStranded(TS ts)
{
  const Driver *driver = DriverOf(ts);

  return driver->renewal.time > driver->time + (driver->history == HISTORY_NONE ? 0 : ts->time_step) ? PETSC_TRUE : PETSC_FALSE;
}

/* Call before each attempt */
PetscErrorCode RenewalPlan(TS ts, PetscBool rejected)
{
  Driver   *driver  = DriverOf(ts);
  Renewal  *renewal = &driver->renewal;
  PetscInt  lag, size;
  PetscReal cost;

  PetscFunctionBegin;
  PetscCall(RenewalRequestedLag(ts, &lag));
  PetscCall(VecGetSize(ts->vec_sol, &size));
  PhiSolverExpectGrowth_Internal(driver->phi, driver->adaptive && ts->time_step > FAST_GROWTH * driver->step ? PETSC_TRUE : PETSC_FALSE);
  if (!driver->adaptive) renewal->stencil = STENCIL_NEVER;
  else renewal->stencil = !lag && renewal->preferDifferences && driver->maxVectors >= AMPLE_VECTORS ? STENCIL_PREFERRED : STENCIL_IF_NONE_GIVEN;
  /* Nothing is saved by keeping a tiny or a matrix-free Jacobian */
  if (!lag && (size <= SMALL_SYSTEM_SIZE || JacobianIsMatrixFree(ProblemJacobian(driver->problem)))) lag = 1;
  renewal->always = lag == 1 ? PETSC_TRUE : PETSC_FALSE;
  renewal->due    = lag ? (PetscBool)(renewal->age >= lag) : IsStranded(ts);
  renewal->ahead  = !lag && !driver->stiffness.omitted ? PETSC_TRUE : PETSC_FALSE;
  if (lag || renewal->due || renewal->age <= 0 || driver->stiffness.omitted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverRenewalCost_Internal(driver->phi, ts->time_step, &cost));
  /* If the step has outgrown its shift, the factorisation that is due may as well be of a new J */
  renewal->due = rejected || renewal->overstated || HasAged(ts, cost) || (cost == 0 && PhiSolverIsRational_Internal(driver->phi)) ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a new J is due that may be taken at a stage. The stages of a start are too rough for it. */
PetscBool RenewalWantsStage(const Driver *driver)
{
  return driver->renewal.ahead && driver->renewal.due && driver->history != HISTORY_NONE ? PETSC_TRUE : PETSC_FALSE;
}

/* Call for each anchor, or before it for a stage. Without a lag each new anchor of a step has its own Jacobian, as in the paper. */
PetscErrorCode RenewalRun(TS ts, PetscReal t, Vec y, PetscBool moved, PetscBool *renewed)
{
  Driver                    *driver  = DriverOf(ts);
  Renewal                   *renewal = &driver->renewal;
  const Mass                 mass    = ProblemMass(driver->problem);
  const GivenPreconditioner *preconditioner;

  PetscFunctionBegin;
  if (driver->stiffness.omitted) {
    *renewed = ProblemOmitsJacobian(driver->problem) ? PETSC_FALSE : PETSC_TRUE;
    ProblemOmitJacobian(driver->problem);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *renewed = ProblemOmitsJacobian(driver->problem) || renewal->age < 0 || (renewal->due && (moved || driver->history != HISTORY_ADVANCE)) || (renewal->always && moved)
               ? PETSC_TRUE
               : PETSC_FALSE;
  if (!*renewed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemLinearize(driver->problem, t, y, &(JacobianNeeds){ts->time_step, driver->accuracy, renewal->stencil}));
  PetscCall(JacobianGetPreconditioner(ProblemJacobian(driver->problem), &preconditioner));
  PetscCall(PhiSolverRenewOperators_Internal(driver->phi, ProblemOperator(driver->problem), MassMatrix(mass), MassIsSingular(mass) ? NULL : MassInverse(mass), preconditioner));
  renewal->time        = t;
  renewal->age         = 0;
  renewal->due         = PETSC_FALSE;
  renewal->checkedStep = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
