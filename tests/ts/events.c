/* Events are located, whether they do nothing, change u, switch F and leave u alone, or end the run */
// RUN: ranks=1,2
// RUN: -ts_type eab -ts_eab_order 5
// RUN: -ts_type esdc -ts_esdc_nodes 5
// RUN: -ts_type exprk
// RUN: -ts_type exprk -ts_exprk_type etdrk4 -ts_adapt_type none -linear_part
// RUN: -linear_part
#include "ts/ode-trial.h"

typedef enum { ACTION_NONE, ACTION_KICK, ACTION_SWITCH, ACTION_STOP } Action;

typedef struct {
  OdeTrial  trial;
  Action    action;
  PetscInt  count;
  PetscReal time;
} Watch;

static PetscErrorCode CrossAxis(TS ts, PetscReal t, Vec u, EventValue value[], void *ctx)
{
  PetscReal entries[ODE_MAX_SIZE];

  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, entries));
  value[0] = entries[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Act(TS ts, PetscInt count, PetscInt which[], PetscReal t, Vec u, PetscBool forward, void *ctx)
{
  Watch *watch = ctx;

  PetscFunctionBeginUser;
  watch->count++;
  watch->time = t;
  PetscCall(OdeTrialCheck(&watch->trial, t, u));
  if (watch->action == ACTION_KICK) PetscCall(OdeTrialKick(&watch->trial, t, u));
  if (watch->action == ACTION_SWITCH) {
    PetscCall(OdeTrialAnchor(&watch->trial, t, u));
    watch->trial.parameter = 0.5;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static OdeSlope TurnSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{-p * u[1], p * u[0]}, {{0, -p}, {p, 0}}};
}

/* A linear equation is integrated exactly by any step, which must still not pass over two crossings */
static PetscErrorCode CheckNoneIsMissed(void)
{
  const Ode turns     = {"turns", 2, 20, 2, {1, 0}, TurnSlope, SpiralFlow};
  Watch     watch     = {.action = ACTION_NONE};
  PetscInt  direction = 0;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, &turns, PETSC_DECIDE, STEPPING_ADAPTIVE, &watch.trial));
  PetscCall(OdeTrialSetJacobian(&watch.trial, OdeTrialJacobian));
  PetscCall(TSSetEventHandler(watch.trial.ts, 1, &direction, &(PetscBool){PETSC_FALSE}, CrossAxis, Act, &watch));
  PetscCall(OdeTrialFinish(&watch.trial));
  CheckTrue(watch.count == 13);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step that finds the event ends at a time of the span, and a further time follows within the step that PETSc then resumes */
static PetscErrorCode CheckWithTimeSpan(Stepping stepping)
{
  const PetscReal crossing = PETSC_PI / 2 / spiral.parameter, step = spiral.end / TRIAL_STEPS;
  PetscReal       times[]   = {0, crossing + 0.01 * step, crossing + 0.3 * step, crossing + 0.7 * step, spiral.end};
  const PetscInt  count     = PETSC_STATIC_ARRAY_LENGTH(times);
  Watch           watch     = {.action = ACTION_KICK};
  PetscInt        direction = -1, found;
  Vec            *solutions;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&spiral, stepping, &watch.trial));
  PetscCall(TSSetEventHandler(watch.trial.ts, 1, &direction, &(PetscBool){PETSC_FALSE}, CrossAxis, Act, &watch));
  PetscCall(TSSetEventTolerances(watch.trial.ts, 1e-9, NULL));
  PetscCall(TSSetTimeSpan(watch.trial.ts, count, times));
  PetscCall(OdeTrialSolve(&watch.trial, spiral.end));
  PetscCall(TSGetEvaluationSolutions(watch.trial.ts, &found, NULL, &solutions));
  CheckTrue(watch.count == 1 && found == count);
  for (PetscInt i = 1; i < count; i++) PetscCall(OdeTrialCheck(&watch.trial, times[i], solutions[i]));
  PetscCall(OdeTrialDestroy(&watch.trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  PetscCall(CheckWithTimeSpan(stepping));
  if (stepping == STEPPING_ADAPTIVE) PetscCall(CheckNoneIsMissed());
  for (Action action = ACTION_NONE; action <= ACTION_STOP; action++) {
    Watch             watch     = {.action = action};
    PetscInt          direction = -1;
    PetscBool         stop      = action == ACTION_STOP ? PETSC_TRUE : PETSC_FALSE;
    PetscReal         t;
    TSConvergedReason reason;

    PetscCall(OdeTrialCreate(&spiral, stepping, &watch.trial));
    PetscCall(TSSetEventHandler(watch.trial.ts, 1, &direction, &stop, CrossAxis, Act, &watch));
    PetscCall(TSSetEventTolerances(watch.trial.ts, 1e-9, NULL));
    PetscCall(TSSolve(watch.trial.ts, watch.trial.u));
    PetscCall(TSGetConvergedReason(watch.trial.ts, &reason));
    PetscCall(TSGetSolveTime(watch.trial.ts, &t));
    CheckTrue(reason == (stop ? TS_CONVERGED_EVENT : TS_CONVERGED_TIME));
    CheckTrue(watch.count == 1);
    CheckClose(watch.time, PETSC_PI / 2 / spiral.parameter, TRIAL_ERROR);
    CheckClose(t, stop ? watch.time : spiral.end, 1e-12);
    PetscCall(OdeTrialCheck(&watch.trial, t, watch.trial.u));
    PetscCall(OdeTrialDestroy(&watch.trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
