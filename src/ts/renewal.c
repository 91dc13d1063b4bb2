/*
  When to renew the Jacobian. Any J gives a consistent step, and assembling one often costs as much as the rest of a step.
  So under error control J is kept for more and more steps while all goes well, and for fewer after a rejection.
*/
#include <ts/driver.h>

/* Steps between Jacobians as the user asks, here or from the SNES; 0 leaves it to us */
static PetscErrorCode RequestedLag(TS ts, PetscInt *lag)
{
  const Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  *lag = driver->renewal.lag;
  if (*lag != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetLagJacobian(ts->snes, lag));
  if (*lag < 0) *lag = PETSC_INT_MAX;
  else if (*lag == 1 && driver->adaptive) *lag = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call before each attempt */
PetscErrorCode RenewalPlan(TS ts, PetscBool rejected)
{
  Driver      *driver  = DriverOf(ts);
  Renewal     *renewal = &driver->renewal;
  const Split *split   = &driver->split;
  PetscInt     lag, size;

  PetscFunctionBegin;
  PetscCall(RequestedLag(ts, &lag));
  PetscCall(VecGetSize(ts->vec_sol, &size));
  /* Nothing is saved by keeping a tiny or a matrix-free Jacobian */
  if (!lag && (size <= SPLIT_SMALL_SIZE || (split->differenced && !split->coloring))) lag = 1;
  renewal->always = lag == 1 ? PETSC_TRUE : PETSC_FALSE;
  if (lag) renewal->due = renewal->age >= lag ? PETSC_TRUE : PETSC_FALSE;
  else if (rejected && renewal->age > 0) {
    renewal->allowed = PetscMax(renewal->age / 2, 1);
    renewal->due     = PETSC_TRUE;
  } else if (renewal->age >= renewal->allowed) {
    renewal->allowed = PetscMin(renewal->allowed + 1, (PetscInt)TUNE("MAXLAG", 8));
    renewal->due     = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call for each anchor. Without a lag each new anchor of a step has its own Jacobian, as in the paper. */
PetscErrorCode RenewalRun(TS ts, PetscReal t, Vec y, PetscBool moved, PetscBool *renewed)
{
  Driver  *driver  = DriverOf(ts);
  Renewal *renewal = &driver->renewal;

  PetscFunctionBegin;
  *renewed = renewal->age < 0 || (renewal->due && (moved || driver->history != HISTORY_ADVANCE)) || (renewal->always && moved) ? PETSC_TRUE : PETSC_FALSE;
  if (!*renewed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplitLinearize(&driver->split, t, y, ts->time_step, driver->accuracy));
  renewal->age = 0;
  renewal->due = renewal->checked = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
