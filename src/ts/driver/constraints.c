/* Where the steps of a DAE solve the constraints by themselves: at a start, and across a jump */
#include <algebra/matrices.h>
#include <ts/driver/driver.h>

#define JUMP_WIDTH PETSC_SQRT_MACHINE_EPSILON /* of the time: a change of the constraints that so short a step cannot follow is a jump */

/* PETSc has noted the signs of the events, and the first solution of a time span, before the step */
static PetscErrorCode Publish(TS ts, PetscReal moved)
{
  const Vec start = DriverOf(ts)->vecs[VEC_START], kept = TSSolutionKeptAtStart(ts);

  PetscFunctionBegin;
  PetscCall(VecCopy(start, ts->vec_sol));
  if (kept) PetscCall(VecCopy(start, kept));
  if (moved > 1 && ts->event && !TSEventIsProcessing(ts->event)) PetscCall(TSEventInitialize(ts->event, ts, ts->ptime, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *WhyNoneWereFound(const Driver *driver, PetscBool stored)
{
  if (!stored) return "there is no matrix to solve with, so give an assembled Jacobian, a DM that colours, or a preconditioner";
  if (!driver->failure) return "its constraints have no solution near the given one, or their Jacobian is singular or wrong";
  return "the solves with M - gamma J fail. Its constraints leave an unknown free, such as the constant in a pressure, or it has a higher index, or it needs a better "
         "preconditioner; for index 2 use -ts_type beuler or bdf with -ts_adapt_type none";
}

/* Makes the start of the step meet the constraints, or sets a reason and leaves the solution alone */
PetscErrorCode DriverStartConsistently(TS ts, PetscBool checkIndex, PetscBool *found)
{
  Driver   *driver = DriverOf(ts);
  PetscReal moved;
  PetscBool stored;

  PetscFunctionBegin;
  driver->history    = HISTORY_NONE;
  driver->slopeKnown = PETSC_FALSE;
  PetscCall(DriverMakeConsistent(ts, driver->time, driver->vecs[VEC_START], checkIndex, &moved));
  *found = moved >= 0 ? PETSC_TRUE : PETSC_FALSE;
  if (*found) {
    PetscCall(Publish(ts, moved));
    PetscCall(WeightsUpdate(ts, PETSC_FALSE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ts->reason = TS_DIVERGED_NONLINEAR_SOLVE;
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": stopping at time %g because no consistent values were found\n", ts->steps, (double)ts->ptime));
  PetscCall(MatIsStored(JacobianOperator(driver->jacobian), &stored));
  PetscCheck(!ts->errorifstepfailed, TSComm(ts), PETSC_ERR_NOT_CONVERGED, "No consistent values for the DAE were found by -ts_type %s at time %g: %s", ((PetscObject)ts)->type_name,
             (double)ts->ptime, WhyNoneWereFound(driver, stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Within an attempt at a fixed step, makes its start meet the constraints */
PetscErrorCode DriverRemoveDrift(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscReal moved;

  PetscFunctionBegin;
  PetscCall(DriverMakeConsistent(ts, driver->time, driver->vecs[VEC_START], PETSC_FALSE, &moved));
  if (moved < 0) driver->failure = FAILURE_PHI;
  driver->slopeKnown = PETSC_FALSE;
  JacobianInvalidate(driver->jacobian);
  PetscCall(JacobianPlan(DriverOf(ts)->jacobian, DriverDescribeStep(ts, PETSC_FALSE)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The error at a jump of the algebraic unknowns does not fall with the step. So a failed attempt that is too short for the differential part to move
  is replaced by the consistent value at its end. first is the size of the step's first attempt, the only scale of time at t = 0.
*/
PetscErrorCode DriverCrossJump(TS ts, PetscReal first)
{
  Driver         *driver  = DriverOf(ts);
  Vec            *vecs    = driver->vecs;
  const PetscReal h       = ts->time_step;
  const Failure   failure = driver->failure;
  PetscReal       moved, rates[2], error;

  PetscFunctionBegin;
  driver->jumped = PETSC_FALSE;
  if (!DriverSolvesDAE(driver) || !driver->adaptive || failure == FAILURE_DOMAIN || (!failure && driver->error <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  if (h > JUMP_WIDTH * PetscMax(PetscAbsReal(driver->time), first)) PetscFunctionReturn(PETSC_SUCCESS);
  driver->history = HISTORY_NONE;
  PetscCall(VecCopy(vecs[VEC_START], vecs[VEC_END]));
  PetscCall(DriverMakeConsistent(ts, driver->endTime, vecs[VEC_END], PETSC_FALSE, &moved));
  /* The attempt is overwritten, and must not be accepted */
  driver->failure = FAILURE_PHI;
  if (moved < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(ProblemFunction(driver->problem, driver->endTime, vecs[VEC_END], vecs[VEC_END_SLOPE]));
  PetscCall(WeightedRateNorms(ts, 2, (Vec[]){vecs[VEC_START_SLOPE], vecs[VEC_END_SLOPE]}, vecs[VEC_END], rates));
  error = PetscMax(rates[0], rates[1]);
  if (error == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  driver->failure = FAILURE_NONE;
  driver->error   = h > ShortestStep(driver->time) ? h * error : 0;
  driver->jumped  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The width of a jump says nothing of the steps that follow it, and one that short may leave M - gamma J singular to rounding. So the next takes up
  half of the first attempt, which stays short of any time to match, unless the differential part would move by more than the tolerance.
*/
PetscReal DriverStepAfterJump(TS ts, PetscReal first, PetscReal next)
{
  const Driver   *driver = DriverOf(ts);
  const PetscReal h      = ts->time_step;

  if (!driver->jumped || h > first / 2 || (ts->event && TSEventIsProcessing(ts->event))) return next;
  return PetscMax(next, driver->error * first / 2 > h ? h / driver->error : first / 2);
}
