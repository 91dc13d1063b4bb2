/* Where the steps of a DAE solve the constraints by themselves: at a start, and across a jump */
#include <algebra/matrices.h>
#include <ts/driver/projector.h>

#define JUMP_WIDTH PETSC_SQRT_MACHINE_EPSILON /* of the time: a change of the constraints that so short a step cannot follow is a jump */

#define PROBE_SIZE  ((PetscReal)0.05) /* of the tolerances, times 1 to 2: about that of the errors in question */
#define CONTRACTION ((PetscReal)0.5)  /* of Newton's iteration; up to it J understates an error by at most two */
#define SWEEPS      2                 /* the first may move an error to a more sensitive unknown */

/* Rounding decides whether a singular M - gamma J stops its solves or Newton's iteration, so both failures give this advice */
#define IF_SINGULAR "an unknown is left free, such as the constant in a pressure, or it has a higher index; for index 2 use -ts_type beuler or bdf with -ts_adapt_type none"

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
  if (!driver->failure) return "its constraints have no solution near the given one, or their Jacobian is wrong, or " IF_SINGULAR;
  return "the solves with M - gamma J fail. It needs a better preconditioner, or " IF_SINGULAR;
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

/* v = (M - s J)^-1 s (J v - F(y + v) + F(y)), a sweep of Newton's iteration on the error v of the attempt's end y. size is its largest entry over the weight, or huge. */
static PetscErrorCode Sweep(TS ts, Vec weights, Vec v, PetscReal *size)
{
  Driver   *driver = DriverOf(ts);
  Vec      *vecs = driver->vecs, *scratch = vecs + VEC_SCRATCH;
  PetscBool allowed;

  PetscFunctionBegin;
  *size = PETSC_MAX_REAL;
  PetscCall(VecWAXPY(scratch[1], 1, v, vecs[VEC_END]));
  PetscCall(ProblemInDomain(driver->problem, driver->endTime, scratch[1], &allowed));
  if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemFunction(driver->problem, driver->endTime, scratch[1], scratch[0]));
  PetscCall(JacobianSubtract(driver->jacobian, vecs[VEC_END], scratch[1], scratch[0], scratch[0]));
  PetscCall(AlgebraCombine(driver->algebra, 1, scratch, 2, (Vec[]){scratch[0], vecs[VEC_END_SLOPE]}, (PetscScalar[]){-1, 1}, size));
  if (!PetscIsInfOrNanReal(*size)) PetscCall(EstimateResolve(ts, ts->time_step / (PetscReal)driver->order, scratch[0], vecs[VEC_END], size));
  if (PetscIsInfOrNanReal(*size)) *size = PETSC_MAX_REAL;
  if (*size == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(scratch[2], v));
  PetscCall(VecPointwiseDivide(scratch[2], v, weights));
  PetscCall(VecNorm(scratch[2], NORM_INFINITY, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether Newton's iteration with the attempt's J contracts at its end */
static PetscErrorCode JacobianHolds(TS ts, PetscBool *holds)
{
  Driver   *driver = DriverOf(ts);
  const Vec end    = driver->vecs[VEC_END];
  PetscReal size   = PROBE_SIZE;
  Vec       weights, v;

  PetscFunctionBegin;
  PetscCall(DriverKnowEndSlope(ts));
  PetscCall(VecDuplicate(end, &weights));
  PetscCall(VecDuplicate(end, &v));
  PetscCall(AlgebraSetDraw(driver->algebra, 0, v));
  PetscCall(WeightsForm(ts, end, ALGEBRA_SMALLEST_SAFE, weights));
  PetscCall(VecPointwiseMult(v, v, weights));
  PetscCall(VecScale(v, PROBE_SIZE));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  *holds = PETSC_FALSE;
  for (PetscInt k = 0; k < SWEEPS && !*holds && size < PETSC_MAX_REAL; k++) {
    const PetscReal before = size;

    PetscCall(Sweep(ts, weights, v, &size));
    *holds = size <= CONTRACTION * before ? PETSC_TRUE : PETSC_FALSE;
  }
  PetscCall(PetscFPTrapPop());
  PetscCall(VecDestroy(&weights));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The error in a constraint is known only through J, and a J that is too large hides any. So an attempt passes on its estimate only if J still holds at its end.
  Otherwise the constraints are solved there with a new one, and the distance counts as an error.
*/
PetscErrorCode DriverCheckConstraints(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool holds  = PETSC_FALSE;
  PetscReal moved;

  PetscFunctionBegin;
  if (!DriverSolvesDAE(driver) || !driver->adaptive || driver->failure || driver->error > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JacobianHolds(ts, &holds));
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": the Jacobian no longer holds at time %g\n", ts->steps, (double)driver->endTime));
  PetscCall(DriverMakeConsistent(ts, driver->endTime, driver->vecs[VEC_END], PETSC_FALSE, &moved));
  JacobianInvalidate(driver->jacobian);
  driver->projected = driver->relinearized = PETSC_TRUE;
  driver->endSlopeKnown                    = PETSC_FALSE;
  driver->error                            = PetscMax(driver->error, moved);
  if (moved < 0) driver->failure = FAILURE_PHI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the differential part, from the start to VEC_END */
static PetscErrorCode EulerStep(TS ts, PetscReal h)
{
  Driver    *driver = DriverOf(ts);
  const Mass mass   = ProblemMass(driver->problem);
  Vec       *vecs   = driver->vecs;
  Projector  projector;

  PetscFunctionBegin;
  if (MassIsDiagonal(mass)) PetscCall(VecPointwiseMult(vecs[VEC_END], vecs[VEC_START_SLOPE], MassLumpedInverse(mass)));
  else {
    PetscCall(ProjectorCreate(ts, &projector));
    PetscCall(ProjectorLinearize(&projector, driver->time, vecs[VEC_START]));
    PetscCall(ProjectorRate(&projector, vecs[VEC_START_SLOPE], vecs[VEC_END]));
    PetscCall(ProjectorDestroy(&projector));
  }
  PetscCall(VecAYPX(vecs[VEC_END], h, vecs[VEC_START]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The error at a jump of the algebraic unknowns, or at a singular point of the constraints, hardly falls with the step. So a failed attempt that is too short for
  the differential part to move by a tolerance is replaced by an Euler step and the consistent value at its end.
  first is the size of the step's first attempt, the only scale of time at t = 0.
*/
PetscErrorCode DriverCrossJump(TS ts, PetscReal first)
{
  Driver         *driver  = DriverOf(ts);
  Vec            *vecs    = driver->vecs;
  const PetscReal h       = ts->time_step;
  const Failure   failure = driver->failure;
  PetscReal       moved, rates[2], error;

  PetscFunctionBegin;
  if (!DriverSolvesDAE(driver) || !driver->adaptive || failure == FAILURE_DOMAIN || (!failure && driver->error <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  if (h > JUMP_WIDTH * PetscMax(PetscAbsReal(driver->time), first)) PetscFunctionReturn(PETSC_SUCCESS);
  driver->history = HISTORY_NONE;
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(EulerStep(ts, h));
  PetscCall(DriverMakeConsistent(ts, driver->endTime, vecs[VEC_END], PETSC_TRUE, &moved));
  /* The attempt is overwritten, and must not be accepted */
  driver->failure = FAILURE_PHI;
  if (moved < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemFunction(driver->problem, driver->endTime, vecs[VEC_END], vecs[VEC_END_SLOPE]));
  PetscCall(WeightedRateNorms(ts, 2, (Vec[]){vecs[VEC_START_SLOPE], vecs[VEC_END_SLOPE]}, vecs[VEC_END], rates));
  error = PetscMax(rates[0], rates[1]);
  if (error == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  driver->failure = FAILURE_NONE;
  driver->error   = h > ShortestStep(driver->time) ? h * error : 0;
  driver->jumped = driver->projected = PETSC_TRUE;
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
