/* What programs may do between and within solves, mostly on m u' + u = 0 from u = 1 with one unknown on each rank */
// RUN: ranks=1,2
// RUN: -ts_type exprk
#include "ts/ode-trial.h"

typedef struct {
  TS        ts;
  Vec       u;
  PetscReal mass, eventTime;
} Decay;

static PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec udot, Vec f, void *decay)
{
  return VecWAXPY(f, ((Decay *)decay)->mass, udot, u);
}

static PetscErrorCode Source(TS ts, PetscReal t, Vec u, Vec f, void *unused)
{
  return VecSet(f, 1);
}

static PetscErrorCode Slope(TS ts, PetscReal t, Vec u, Vec f, void *unused)
{
  return VecAXPBY(f, -1, 0, u);
}

static PetscErrorCode KeepMatrix(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *unused)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Create(PetscBool implicit, Decay *decay)
{
  PetscFunctionBeginUser;
  *decay = (Decay){.mass = 1, .eventTime = 1};
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 1, PETSC_DETERMINE, &decay->u));
  PetscCall(VecSet(decay->u, 1));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &decay->ts));
  PetscCall(TSSetType(decay->ts, TSEPBM));
  PetscCall(TSSetSolution(decay->ts, decay->u));
  if (implicit) PetscCall(TSSetIFunction(decay->ts, NULL, Residual, decay));
  else PetscCall(TSSetRHSFunction(decay->ts, NULL, Slope, NULL));
  PetscCall(TSSetTimeStep(decay->ts, 0.125));
  PetscCall(TSSetMaxTime(decay->ts, 2));
  PetscCall(TSSetExactFinalTime(decay->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(decay->ts, 1e-9, NULL, 1e-9, NULL));
  PetscCall(TSSetFromOptions(decay->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Decay *decay, PetscReal expected)
{
  PetscReal value;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(decay->u, NORM_INFINITY, &value));
  CheckClose(value, expected, 1e-7);
  PetscCall(TSDestroy(&decay->ts));
  PetscCall(VecDestroy(&decay->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Event(TS ts, PetscReal t, Vec u, EventValue value[], void *decay)
{
  value[0] = t - ((Decay *)decay)->eventTime;
  return PETSC_SUCCESS;
}

static PetscErrorCode StopAtOne(TS ts)
{
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &t));
  if (t == 1) PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_USER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEarlyEnd(PetscBool byEvent, PetscBool addSource)
{
  Decay decay;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_TRUE, &decay));
  if (byEvent) PetscCall(TSSetEventHandler(decay.ts, 1, (PetscInt[]){1}, (PetscBool[]){PETSC_TRUE}, Event, NULL, &decay));
  else {
    PetscCall(UseFixedStep(decay.ts, 0.125));
    PetscCall(TSSetPostStep(decay.ts, StopAtOne));
  }
  PetscCall(TSSolve(decay.ts, decay.u));
  if (addSource) PetscCall(TSSetRHSFunction(decay.ts, NULL, Source, NULL));
  else decay.mass = 2;
  PetscCall(SolveToEnd(decay.ts, decay.u));
  PetscCall(Finish(&decay, addSource ? 1 - PetscExpReal(-1) + PetscExpReal(-2) : PetscExpReal(-1.5)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCallbackSetBetweenSteps(void)
{
  Decay decay;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_TRUE, &decay));
  PetscCall(UseFixedStep(decay.ts, 0.5));
  for (PetscInt i = 0; i < 4; i++) {
    if (i == 2) PetscCall(TSSetRHSFunction(decay.ts, NULL, Source, NULL));
    PetscCall(TSStep(decay.ts));
  }
  PetscCall(Finish(&decay, 1 - PetscExpReal(-1) + PetscExpReal(-2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMinusIdentity(Mat *A)
{
  PetscInt row;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &row, NULL));
  PetscCall(MatSetValue(*A, row, row, -1, INSERT_VALUES));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Backward Euler leaves 2 I - A in its matrix; the next solve gets that one or another, with or without a reset */
static PetscErrorCode CheckShift(PetscBool reset, PetscInt second)
{
  Decay       decay;
  Mat         A[2];
  PetscScalar trace;
  PetscInt    size;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, &decay));
  for (PetscInt i = 0; i < 2; i++) PetscCall(CreateMinusIdentity(&A[i]));
  PetscCall(TSSetType(decay.ts, TSBEULER));
  PetscCall(UseFixedStep(decay.ts, 0.5));
  PetscCall(TSSetRHSJacobian(decay.ts, A[0], A[0], KeepMatrix, NULL));
  PetscCall(TSRHSJacobianSetReuse(decay.ts, PETSC_TRUE));
  PetscCall(SolveToEnd(decay.ts, decay.u));
  if (reset) PetscCall(TSReset(decay.ts));
  PetscCall(TSSetType(decay.ts, TSEPBM));
  PetscCall(TSSetRHSFunction(decay.ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(decay.ts, A[second], A[second], KeepMatrix, NULL));
  PetscCall(TSSetTime(decay.ts, 1));
  PetscCall(VecSet(decay.u, 1));
  PetscCall(SolveToEnd(decay.ts, decay.u));
  PetscCall(MatGetTrace(A[second], &trace));
  PetscCall(VecGetSize(decay.u, &size));
  CheckClose(trace, -(PetscReal)size, 1e-14);
  for (PetscInt i = 0; i < 2; i++) PetscCall(MatDestroy(&A[i]));
  PetscCall(Finish(&decay, PetscExpReal(-1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInfiniteEnd(Stepping stepping)
{
  Decay     decay;
  PetscReal t;
  PetscInt  steps;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, &decay));
  if (stepping == STEPPING_FIXED) PetscCall(UseFixedStep(decay.ts, 0.125));
  PetscCall(TSSetMaxTime(decay.ts, INFINITY));
  PetscCall(TSSetMaxSteps(decay.ts, 5));
  PetscCall(TSSolve(decay.ts, decay.u));
  PetscCall(TSGetTime(decay.ts, &t));
  PetscCall(TSGetStepNumber(decay.ts, &steps));
  CheckTrue(steps == 5 && !PetscIsInfOrNanReal(t));
  PetscCall(Finish(&decay, PetscExpReal(-t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a velocity the same IFunction means u'' + u = 0 */
static PetscErrorCode CheckSecondOrder(void)
{
  Decay decay;
  Vec   velocity;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_TRUE, &decay));
  PetscCall(VecDuplicate(decay.u, &velocity));
  PetscCall(TS2SetSolution(decay.ts, decay.u, velocity));
  PetscCall(TSSolve(decay.ts, decay.u));
  PetscCall(VecDestroy(&velocity));
  PetscCall(Finish(&decay, -PetscCosReal(2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt events, touches;

static PetscErrorCode CountEvent(TS ts, PetscInt count, PetscInt which[], PetscReal t, Vec u, PetscBool forward, void *decay)
{
  events += count;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckEventInLastStep(Stepping stepping, PetscReal eventTime)
{
  Decay decay;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, &decay));
  if (stepping == STEPPING_FIXED) PetscCall(UseFixedStep(decay.ts, 0.125));
  decay.eventTime = eventTime;
  events          = 0;
  PetscCall(TSSetEventHandler(decay.ts, 1, (PetscInt[]){1}, (PetscBool[]){PETSC_FALSE}, Event, CountEvent, &decay));
  PetscCall(SolveToEnd(decay.ts, decay.u));
  PetscCall(TSSetMaxTime(decay.ts, 3));
  PetscCall(SolveToEnd(decay.ts, decay.u));
  CheckTrue(events == 1);
  PetscCall(Finish(&decay, PetscExpReal(-3)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStepOver(void)
{
  Decay     decay;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, &decay));
  PetscCall(TSSetExactFinalTime(decay.ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSolve(decay.ts, decay.u));
  PetscCall(TSGetSolveTime(decay.ts, &t));
  CheckTrue(t >= 2 && t <= 2.02);
  PetscCall(Finish(&decay, PetscExpReal(-t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TouchOnFirstRank(TS ts)
{
  PetscScalar *entries;
  Vec          u;

  PetscFunctionBeginUser;
  touches++;
  if (PetscGlobalRank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecGetArray(u, &entries));
  PetscCall(VecRestoreArray(u, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckHooksOnOneRank(void)
{
  OdeTrial trial;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, STEPPING_ADAPTIVE, &trial));
  PetscCall(TSSetPostStep(trial.ts, TouchOnFirstRank));
  touches = 0;
  PetscCall(OdeTrialFinish(&trial));
  CheckTrue(touches > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCFL(void)
{
  Decay    decay;
  TSAdapt  adapt;
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, &decay));
  PetscCall(TSGetAdapt(decay.ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTCFL));
  PetscCall(TSAdaptSetAlwaysAccept(adapt, PETSC_TRUE));
  PetscCall(TSAdaptSetSafety(adapt, 0.5, 0.5));
  PetscCall(TSSetCFLTimeLocal(decay.ts, 0.25));
  PetscCall(SolveToEnd(decay.ts, decay.u));
  PetscCall(TSGetStepNumber(decay.ts, &steps));
  CheckTrue(steps == 16);
  PetscCall(Finish(&decay, PetscExpReal(-2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckClone(void)
{
  Decay     decay;
  TS        clone;
  TSAdapt   adapt;
  PetscBool kept;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, &decay));
  PetscCall(TSClone(decay.ts, &clone));
  PetscCall(TSDestroy(&clone));
  PetscCall(TSGetAdapt(decay.ts, &adapt));
  PetscCall(PetscObjectTypeCompare((PetscObject)adapt, TSADAPTEXP, &kept));
  CheckTrue(kept);
  PetscCall(SolveToEnd(decay.ts, decay.u));
  PetscCall(Finish(&decay, PetscExpReal(-2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  PetscCall(CheckInfiniteEnd(stepping));
  PetscCall(CheckEventInLastStep(stepping, 1.95));
  PetscCall(CheckEventInLastStep(stepping, 2));
  if (stepping == STEPPING_FIXED) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < 4; i++) {
    PetscCall(CheckEarlyEnd((PetscBool)(i / 2), (PetscBool)(i % 2)));
    PetscCall(CheckShift((PetscBool)(i / 2), i % 2));
  }
  PetscCall(CheckCallbackSetBetweenSteps());
  PetscCall(CheckStepOver());
  PetscCall(CheckHooksOnOneRank());
  PetscCall(CheckCFL());
  PetscCall(CheckClone());
  PetscCall(CheckSecondOrder());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
