/* Values of F within an attempt, with the hooks and checks of the program. After a failure these functions do nothing. */
#include <ts/driver/driver.h>

#define TIME_ROUNDING (8 * PETSC_MACHINE_EPSILON) /* of a node's time, which is a sum of a few products */

/* Shows a stage to the user's hooks and checks */
PetscErrorCode DriverCheckStage(TS ts, PetscReal t, Vec y)
{
  Driver   *driver = DriverOf(ts);
  PetscBool accept;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemPreStage(driver->problem, t));
  PetscCall(TSPostStage(ts, t, 0, &y));
  PetscCall(ProblemAcceptsStage(driver->problem, t, y, &accept));
  if (!accept) driver->failure = FAILURE_DOMAIN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The times of the values of F in the step's polynomial, where no pulse need be searched for. Unless a scheme says so, they are the last that it asked for. */
PetscErrorCode DriverNoteNodes(TS ts, PetscInt n, const PetscReal t[])
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  driver->nnodes = n;
  PetscCall(PetscArraycpy(driver->nodes, t, n));
  PetscCall(PetscSortReal(n, driver->nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F_i = F(t_i, y_i) for at most MAX_POINTS values, at the same time if the user's function allows it */
PetscErrorCode DriverFunctions(TS ts, PetscInt n, const PetscReal t[], const Vec y[], Vec F[])
{
  Driver   *driver = DriverOf(ts);
  PetscReal times[MAX_POINTS];
  PetscBool threaded = PETSC_FALSE;

  PetscFunctionBegin;
  if (n > 1) PetscCall(ProblemIsThreaded(driver->problem, &threaded));
  for (PetscInt i = 0; i < n; i++) {
    /* A node at the end of the step must not pass the final time by rounding */
    times[i] = t[i] > driver->endTime && t[i] - driver->endTime <= TIME_ROUNDING * PetscAbsReal(t[i]) ? driver->endTime : t[i];
    if (y[i] != driver->vecs[VEC_START]) PetscCall(DriverCheckStage(ts, times[i], y[i]));
    if (!driver->failure && !threaded) PetscCall(ProblemFunction(driver->problem, times[i], y[i], F[i]));
  }
  if (!driver->failure && threaded) PetscCall(ProblemFunctionsInThreads(driver->problem, n, times, y, F));
  if (n) PetscCall(DriverNoteNodes(ts, n, times));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts F at the start of the step into VEC_START_SLOPE, unless the last error estimate has left it there */
PetscErrorCode DriverKnowStartSlope(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!driver->slopeKnown) PetscCall(ProblemFunction(driver->problem, driver->time, driver->vecs[VEC_START], driver->vecs[VEC_START_SLOPE]));
  driver->slopeKnown = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise F at the end of the attempt, into VEC_END_SLOPE */
PetscErrorCode DriverKnowEndSlope(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!driver->endSlopeKnown) PetscCall(ProblemFunction(driver->problem, driver->endTime, driver->vecs[VEC_END], driver->vecs[VEC_END_SLOPE]));
  driver->endSlopeKnown = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the Jacobian must know of the attempt */
JacobianStep DriverDescribeStep(TS ts, PetscBool doubted)
{
  const Driver   *driver = DriverOf(ts);
  const PetscReal h      = ts->time_step;

  return (JacobianStep){.time        = driver->time,
                        .size        = h,
                        .lastSize    = driver->step,
                        .accuracy    = driver->weights.accuracy,
                        .sensitivity = driver->estimate.sensitivity,
                        .stepsAhead  = DriverTimeAhead(ts) / h,
                        .order       = driver->order,
                        .adaptive    = driver->adaptive,
                        .restarting  = (PetscBool)(driver->history == HISTORY_NONE),
                        .frugal      = (PetscBool)(driver->memory.maxVectors < AMPLE_VECTORS),
                        .omitted     = driver->stiffness.omitted,
                        .needsExact  = driver->needsExact,
                        .needsMatrix = (PetscBool)(PhiSolverIsRational_Internal(driver->phi) || DriverSolvesDAE(driver)),
                        .doubted     = doubted};
}
