/* One attempt at a step, with all that checks it */
#include <ts/driver/driver.h>

#define USELESS_ERROR 1e6 /* tolerances; an attempt that is off by more may be off from its very start, and is no guess for the next */
#define LARGEST_RATIO 12  /* of a step to the last one; beyond it the history is no use */

PetscLogEvent EXP_Start, EXP_Estimate;

/* If something else has written to the user's matrix, J is gone, and all that refers to it */
PetscErrorCode DriverWatchJacobian(TS ts, PetscBool *lost)
{
  PetscFunctionBegin;
  PetscCall(JacobianWatch(DriverOf(ts)->jacobian, lost));
  if (*lost) DriverOf(ts)->history = HISTORY_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise if its source is replaced. This overwrites two of the scratch vectors. */
static PetscErrorCode VerifyJacobian(TS ts, PetscBool *lost)
{
  Driver      *driver  = DriverOf(ts);
  Vec         *scratch = driver->vecs + VEC_SCRATCH, end = driver->failure ? NULL : driver->vecs[VEC_END];
  JacobianStep step = DriverDescribeStep(ts, end ? PETSC_FALSE : PETSC_TRUE);

  PetscFunctionBegin;
  if (end && driver->adaptive && driver->needsExact) {
    PetscCall(VecWAXPY(scratch[0], -1, driver->vecs[VEC_START], end));
    PetscCall(WeightedNorms(ts, 1, scratch, end, &step.motion));
  }
  PetscCall(JacobianVerify(driver->jacobian, end, scratch, &step, lost));
  if (*lost) driver->history = HISTORY_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the candidate in VEC_END, with its error, or a failure */
PetscErrorCode DriverAttempt(TS ts, PetscBool retry)
{
  Driver         *driver = DriverOf(ts);
  const PetscReal h      = ts->time_step;
  const Vec       end    = driver->vecs[VEC_END];
  PetscBool       lost, redo;
  PetscInt        redone = 0;

  PetscFunctionBegin;
  PetscCall(DriverWatchJacobian(ts, &lost));
  if (h > LARGEST_RATIO * driver->step) driver->history = HISTORY_NONE;
  PetscCall(JacobianPlan(driver->jacobian, DriverDescribeStep(ts, retry)));
  PhiSolverSetOutlook_Internal(driver->phi, h, DriverTimeAhead(ts), driver->adaptive);
  PulsesBegin(ts, retry);
  driver->nnodes = 0;
  driver->jumped = driver->projected = driver->relinearized = PETSC_FALSE;
  driver->endTime                                           = ts->ptime + h;
  /* Or rounding would ask for F beyond the final time, or leave a step of no length to take */
  if (ts->exact_final_time == TS_EXACTFINALTIME_MATCHSTEP && ts->max_time < PETSC_MAX_REAL && PetscAbsReal(driver->endTime - ts->max_time) <= ShortestStep(ts->max_time))
    driver->endTime = ts->max_time;
  do {
    driver->failure       = FAILURE_NONE;
    driver->error         = -1;
    driver->endSlopeKnown = PETSC_FALSE;
    if (driver->history == HISTORY_NONE) {
      driver->restarts++;
      PetscCall(PetscLogEventBegin(EXP_Start, ts, 0, 0, 0));
    }
    PetscCall(driver->scheme->attempt(ts, driver->history, h, end));
    if (driver->history == HISTORY_NONE) PetscCall(PetscLogEventEnd(EXP_Start, ts, 0, 0, 0));
    PetscCall(DriverCheckStage(ts, driver->endTime, end));
    if (driver->adaptive && !driver->failure) {
      PetscCall(PetscLogEventBegin(EXP_Estimate, ts, 0, 0, 0));
      PetscCall(driver->scheme->estimate(ts, h, end, &driver->error));
      driver->step = h; /* which interpolation refers to */
      PetscCall(DriverCorrectError(ts, h, end, &driver->error));
      driver->error *= JacobianErrorWeight(driver->jacobian);
      PetscCall(PulsesSearch(ts, end, &driver->error));
      PetscCall(PetscLogEventEnd(EXP_Estimate, ts, 0, 0, 0));
    } else PetscCall(DriverCheckBlowUp(ts, end));
    PetscCall(DriverWatchJacobian(ts, &lost));
    if (!lost && driver->failure != FAILURE_DOMAIN) PetscCall(VerifyJacobian(ts, &lost));
    redo = PETSC_FALSE;
    if (!driver->expansion.polynomial) PetscCall(WeightsRefit(ts, end, redone++, &redo));
    if (redo && !lost) driver->history = HISTORY_REDO;
  } while (lost || redo);
  driver->step = h;
  PetscCall(DriverCheckConstraints(ts));
  driver->history = driver->failure || driver->projected || driver->error > USELESS_ERROR ? HISTORY_NONE : HISTORY_REDO;
  PetscFunctionReturn(PETSC_SUCCESS);
}
