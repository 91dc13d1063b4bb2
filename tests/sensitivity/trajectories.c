// RUN: -ts_trajectory_type memory
// RUN: -ts_trajectory_type memory -ts_trajectory_solution_only
// RUN: -ts_trajectory_type basic -only events,continued,steered,hand
// RUN: ranks=2 -ts_trajectory_type memory -only events
// RUN: -ts_trajectory_type memory -ts_adapt_type none -ts_trajectory_stride 7 -only plain
// RUN: -ts_trajectory_type memory -ts_adapt_type none -ts_trajectory_stride 7 -ts_trajectory_solution_only -ts_trajectory_save_stack 0 -only plain
// RUN: -ts_type eab -ts_rtol 1e-9 -ts_atol 1e-9 -only plain
// RUN: -ts_type esdc -ts_trajectory_type memory -only events
// RUN: -ts_type exprk -ts_trajectory_type memory -only plain
// RUN: speed=slow ranks=1,2 -ts_trajectory_type basic
// RUN: speed=slow ranks=2 -ts_trajectory_type memory
// RUN: speed=slow ranks=2 -ts_trajectory_type memory -ts_trajectory_solution_only
// RUN: speed=slow -ts_trajectory_type memory -ts_trajectory_adjointmode 0 -only events,repeated
// RUN: speed=slow -ts_trajectory_type memory -ts_trajectory_max_cps_ram 3 -only plain
// RUN: speed=slow -ts_trajectory_type memory -ts_adapt_type none -only events,continued,span,steered
// RUN: speed=slow ranks=2 -ts_trajectory_type memory -ts_adapt_type none -ts_trajectory_stride 8 -ts_trajectory_solution_only -only plain,hand
// RUN: speed=slow ranks=2 -ts_trajectory_type memory -ts_adapt_type none -ts_trajectory_stride 7 -ts_trajectory_save_stack 0 -only plain,hand
// RUN: speed=slow ranks=2 -ts_type eab -ts_rtol 1e-9 -ts_atol 1e-9 -ts_trajectory_type memory -only events,continued
// RUN: speed=slow ranks=2 -ts_type esdc -only events,continued
// RUN: speed=slow ranks=2 -ts_type exprk -only events,continued
/* The ways in which a program may drive a solve and its adjoint, against central differences */
#include "sensitivity/story.h"

typedef struct {
  PetscInt  step, calls;
  PetscReal times[1000];
  PetscReal norms[1000];
} Log;

static PetscErrorCode NoteStep(TS ts, PetscInt step, PetscReal t, Vec u, void *context)
{
  Log *log = context;

  PetscFunctionBeginUser;
  if (step < 0) PetscFunctionReturn(PETSC_SUCCESS);
  CheckAtMost(step + 1, PETSC_STATIC_ARRAY_LENGTH(log->times));
  log->step        = step;
  log->times[step] = t;
  PetscCall(VecNorm(u, NORM_2, &log->norms[step]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The adjoint must show the same steps in reverse, and no monitor may see one of them forwards again */
static PetscErrorCode CompareStep(TS ts, PetscInt step, PetscReal t, Vec u, PetscInt costs, Vec *lambda, Vec *mu, void *context)
{
  Log      *log = context;
  PetscReal norm;

  PetscFunctionBeginUser;
  CheckClose(step, log->step - log->calls++, 0);
  CheckClose(t, log->times[step], 0);
  PetscCall(VecNorm(u, NORM_2, &norm));
  /* A solution that is recomputed from a checkpoint agrees only as far as the steps are accurate */
  CheckClose(norm, log->norms[step], 1e-6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWatched(Story *story)
{
  Log log = {0};

  PetscFunctionBeginUser;
  PetscCall(TSMonitorSet(story->ts, NoteStep, &log, NULL));
  PetscCall(TSAdjointMonitorSet(story->ts, CompareStep, &log, NULL));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StorySolveAdjoint(story));
  CheckClose(log.calls, log.step + 1, 0);
  PetscCall(TSMonitorCancel(story->ts));
  PetscCall(TSAdjointMonitorCancel(story->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Curved, so that locating a break takes several rollbacks */
static PetscErrorCode Indicate(TS ts, PetscReal t, Vec u, EventValue values[], void *unused)
{
  for (PetscInt k = 0; k < BREAKS; k++) values[k] = PetscPowRealInt(t / StoryTimes[k + 1], 3) - 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode HandleEvent(TS ts, PetscInt count, PetscInt events[], PetscReal t, Vec u, PetscBool forward, void *story)
{
  return forward ? StoryCross(story, u) : StoryCrossBack(story, events[0], u);
}

static PetscErrorCode Events(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetEventHandler(story->ts, BREAKS, (PetscInt[BREAKS]){0}, (PetscBool[BREAKS]){PETSC_FALSE}, Indicate, HandleEvent, story));
  PetscCall(TSSetEventTolerances(story->ts, 1e-9, NULL));
  PetscCall(SolveWatched(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The adjoint leaves the forward sensitivities alone */
static PetscErrorCode EventsBothWays(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(StoryAskForward(story));
  PetscCall(Events(story));
  PetscCall(StoryCheckForward(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdjointInPieces(Story *story, const PetscInt steps[BREAKS + 2], const Vec solutions[BREAKS + 1])
{
  PetscFunctionBeginUser;
  PetscCall(StoryObserve(story, BREAKS, solutions[BREAKS]));
  for (PetscInt piece = BREAKS; piece >= 0; piece--) {
    if (piece < BREAKS) PetscCall(StoryCrossBack(story, piece, solutions[piece]));
    PetscCall(TSAdjointSetSteps(story->ts, steps[piece + 1] - steps[piece]));
    PetscCall(TSAdjointSolve(story->ts));
  }
  PetscCall(StoryCheckGradient(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Continued(Story *story)
{
  PetscInt steps[BREAKS + 2] = {0};

  PetscFunctionBeginUser;
  for (PetscInt piece = 0; piece <= BREAKS; piece++) {
    PetscCall(TSSetMaxTime(story->ts, StoryTimes[piece + 1]));
    PetscCall(TSSolve(story->ts, story->u));
    if (piece < BREAKS) PetscCall(StoryCross(story, story->u));
    PetscCall(VecCopy(story->u, story->after[piece]));
    PetscCall(TSGetStepNumber(story->ts, &steps[piece + 1]));
  }
  PetscCall(AdjointInPieces(story, steps, story->after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ContinuedBothWays(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(StoryAskForward(story));
  PetscCall(Continued(story));
  PetscCall(StoryCheckForward(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Span(Story *story)
{
  PetscInt  steps[BREAKS + 2] = {0}, n;
  PetscReal times[BREAKS + 2];
  Log       log = {0};
  Vec      *solutions;

  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(times, StoryTimes, BREAKS + 2));
  PetscCall(TSSetTimeSpan(story->ts, BREAKS + 2, times));
  PetscCall(TSMonitorSet(story->ts, NoteStep, &log, NULL));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(TSMonitorCancel(story->ts));
  for (PetscInt k = 1; k < BREAKS + 2; k++)
    while (log.times[steps[k]] < times[k] - 1e-10) steps[k]++;
  PetscCall(TSGetEvaluationSolutions(story->ts, &n, NULL, &solutions));
  PetscCall(AdjointInPieces(story, steps, solutions + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some steps with the trajectory asked first, as PETSc's own types need, and some without */
static PetscErrorCode ByHand(Story *story)
{
  TSTrajectory trajectory;
  PetscInt     step;
  PetscReal    t;

  PetscFunctionBeginUser;
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StoryObserve(story, BREAKS, story->u));
  PetscCall(TSGetTrajectory(story->ts, &trajectory));
  PetscCall(TSGetStepNumber(story->ts, &step));
  for (; step > 0; step--) {
    if (step % 3) PetscCall(TSTrajectoryGet(trajectory, story->ts, step, &t));
    PetscCall(TSAdjointStep(story->ts));
  }
  PetscCall(TSGetTime(story->ts, &t));
  CheckClose(t, 0, 0);
  PetscCall(StoryCheckGradient(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As an optimiser calls it: with other inputs each time, sometimes for the cost alone, and with any of the resets */
static PetscErrorCode Repeated(Story *story)
{
  PetscFunctionBeginUser;
  for (PetscInt round = 0; round < 5; round++) {
    for (PetscInt j = 0; j < INPUTS; j++) story->model.inputs[j] *= 1 + SeededReal(round, j) / 5;
    PetscCall(StoryRewind(story));
    if (round == 3) PetscCall(TSAdjointReset(story->ts));
    if (round == 4) {
      PetscCall(TSResetTrajectory(story->ts));
      PetscCall(TSSetFromOptions(story->ts));
    }
    PetscCall(TSSolve(story->ts, story->u));
    if (round != 1) PetscCall(StorySolveAdjoint(story));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resets(Story *story)
{
  TS  quadrature;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(StoryAskForward(story));
  PetscCall(TSSetMaxTime(story->ts, 0.1));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(TSForwardReset(story->ts));
  PetscCall(TSRollBack(story->ts));
  PetscCall(TSReset(story->ts));
  PetscCall(CreateSparse(POINTS, &A));
  PetscCall(TSSetRHSJacobian(story->ts, A, A, BurgersRHSJacobian, &story->model));
  PetscCall(MatDestroy(&A));
  PetscCall(BurgersPoseParameters(&story->model, story->ts));
  PetscCall(BurgersPoseIntegrals(&story->model, story->ts, PETSC_TRUE, PETSC_TRUE, &quadrature));
  PetscCall(TSSetMaxTime(story->ts, END_TIME));
  PetscCall(StoryRewind(story));
  PetscCall(TSResetTrajectory(story->ts));
  PetscCall(TSSetFromOptions(story->ts));
  PetscCall(StoryAskForward(story));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StorySolveAdjoint(story));
  PetscCall(StoryCheckForward(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To a type with other stages and back, each on a trajectory of its own */
static PetscErrorCode Types(Story *story)
{
  const TSType types[] = {TSEPBM, TSRK, TSEPBM};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(TSAdjointReset(story->ts));
    PetscCall(TSSetType(story->ts, types[i]));
    PetscCall(TSResetTrajectory(story->ts));
    PetscCall(TSSetFromOptions(story->ts));
    PetscCall(StoryRewind(story));
    PetscCall(TSSolve(story->ts, story->u));
    if (i != 1) PetscCall(StorySolveAdjoint(story));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes back each step that has passed a break, lands on the break instead and acts there. It also ends the solve. */
static PetscErrorCode Steer(TS ts)
{
  Story    *story;
  PetscReal t, before;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &story));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetPrevTime(ts, &before));
  for (PetscInt k = 1; k < BREAKS + 2; k++) {
    const PetscReal target = StoryTimes[k];

    if (before < target - 1e-12 && t > target + 1e-12) {
      PetscCall(TSRollBack(ts));
      PetscCall(TSSetTimeStep(ts, target - before));
      break;
    }
    if (PetscAbsReal(t - target) > 1e-12) continue;
    if (k <= BREAKS) PetscCall(StoryCross(story, story->u));
    else PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_USER));
    PetscCall(VecCopy(story->u, story->after[k - 1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SteerBack(TS ts, PetscInt step, PetscReal t, Vec u, PetscInt costs, Vec *lambda, Vec *mu, void *context)
{
  Story *story = context;

  PetscFunctionBeginUser;
  for (PetscInt piece = 0; piece < BREAKS; piece++)
    if (PetscAbsReal(t - StoryTimes[piece + 1]) <= 1e-12) PetscCall(StoryCrossBack(story, piece, story->after[piece]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Steered(Story *story)
{
  TSTrajectory trajectory;

  PetscFunctionBeginUser;
  /* In a debugging build the history takes no step number twice */
  PetscCall(TSGetTrajectory(story->ts, &trajectory));
  PetscCall(TSTrajectorySetUseHistory(trajectory, PETSC_FALSE));
  PetscCall(TSSetMaxTime(story->ts, 10));
  PetscCall(TSSetPostStep(story->ts, Steer));
  PetscCall(TSAdjointMonitorSet(story->ts, SteerBack, story, NULL));
  PetscCall(StoryAskForward(story));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StorySolveAdjoint(story));
  PetscCall(StoryCheckForward(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step too many is taken back before the adjoint */
static PetscErrorCode Overshoot(Story *story)
{
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(TSGetStepNumber(story->ts, &steps));
  PetscCall(TSSetMaxTime(story->ts, 10));
  PetscCall(TSSetMaxSteps(story->ts, steps + 1));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(TSRollBack(story->ts));
  PetscCall(StorySolveAdjoint(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve goes on from where an adjoint has stopped */
static PetscErrorCode BackAndForth(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StoryObserve(story, BREAKS, story->u));
  PetscCall(TSAdjointSetSteps(story->ts, 3));
  PetscCall(TSAdjointSolve(story->ts));
  PetscCall(VecZeroEntries(story->lambda));
  PetscCall(VecZeroEntries(story->mu));
  PetscCall(TSSetTimeStep(story->ts, 0.02));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StorySolveAdjoint(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseEarlyTimes(TS ts, PetscReal t, Vec u, PetscBool *accept)
{
  *accept = t > END_TIME / 2 ? PETSC_TRUE : PETSC_FALSE;
  return PETSC_SUCCESS;
}

/* A step that cannot be solved again stops the adjoint at its end, from where it can go on. With stages there may be no such step. */
static PetscErrorCode Failed(Story *story)
{
  TSTrajectory      trajectory;
  TSConvergedReason reason;
  PetscBool         memory, solutionOnly;
  Log               log = {0};
  PetscInt          step;
  PetscReal         t, norm;

  PetscFunctionBeginUser;
  PetscCall(TSMonitorSet(story->ts, NoteStep, &log, NULL));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(TSMonitorCancel(story->ts));
  PetscCall(StoryObserve(story, BREAKS, story->u));
  PetscCall(TSSetErrorIfStepFails(story->ts, PETSC_FALSE));
  PetscCall(TSSetFunctionDomainError(story->ts, RefuseEarlyTimes));
  PetscCall(TSAdjointSolve(story->ts));
  PetscCall(TSGetConvergedReason(story->ts, &reason));
  PetscCall(TSGetTrajectory(story->ts, &trajectory));
  PetscCall(PetscObjectTypeCompare((PetscObject)trajectory, TSTRAJECTORYMEMORY, &memory));
  PetscCall(TSTrajectoryGetSolutionOnly(trajectory, &solutionOnly));
  if (!memory || solutionOnly) CheckClose(reason, TS_DIVERGED_STEP_REJECTED, 0);
  PetscCall(TSGetStepNumber(story->ts, &step));
  PetscCall(TSGetTime(story->ts, &t));
  PetscCall(VecNorm(story->u, NORM_2, &norm));
  CheckClose(t, log.times[step], 0);
  CheckClose(norm, log.norms[step], 1e-14);
  PetscCall(TSSetFunctionDomainError(story->ts, NULL));
  if (step) PetscCall(TSAdjointSolve(story->ts));
  PetscCall(StoryCheckGradient(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolated(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetExactFinalTime(story->ts, TS_EXACTFINALTIME_INTERPOLATE));
  PetscCall(TSSolve(story->ts, story->u));
  PetscCall(StorySolveAdjoint(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const struct {
    const char *name;
    PetscErrorCode (*tell)(Story *);
    int acts;
  } stories[] = {
    {"plain", SolveWatched, 0},
    {"events", EventsBothWays, OBSERVE | JUMP | SWITCH},
    {"switches", Events, SWITCH},
    {"observed", Continued, OBSERVE},
    {"continued", ContinuedBothWays, OBSERVE | JUMP | SWITCH | CHANGE_MASS},
    {"span", Span, OBSERVE},
    {"hand", ByHand, 0},
    {"repeated", Repeated, 0},
    {"resets", Resets, 0},
    {"types", Types, 0},
    {"steered", Steered, OBSERVE | JUMP},
    {"overshoot", Overshoot, 0},
    {"back", BackAndForth, 0},
    {"failed", Failed, 0},
    {"interpolated", Interpolated, 0},
  };
  char     only[PETSC_MAX_PATH_LEN] = "";
  PetscInt told = 0, named = 1;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stories); i++) {
    Story story;

    if (only[0] && !strstr(only, stories[i].name)) continue;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", stories[i].name));
    PetscCall(StoryCreate(stories[i].acts, &story));
    PetscCall(stories[i].tell(&story));
    PetscCall(StoryDestroy(&story));
    told++;
  }
  for (const char *c = only; *c; c++) named += *c == ',';
  PetscCheck(told >= named, PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG, "-only %s has a name that is no story's", only);
  PetscCall(PetscFinalize());
  return 0;
}
