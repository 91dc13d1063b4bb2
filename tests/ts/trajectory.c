/* A saved trajectory holds the solution of every step */
// RUN: ranks=1,2 -ts_trajectory_type basic
// RUN: ranks=1,2 -ts_trajectory_type memory -ts_trajectory_adjointmode 0
#include "ts/ode-trial.h"

#define MOST_STEPS 1000

/* The memory type does not return the time of a step */
static PetscErrorCode RecordTime(TS ts, PetscInt step, PetscReal t, Vec u, void *times)
{
  ((PetscReal *)times)[step] = t;
  return PETSC_SUCCESS;
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial     trial;
  TSTrajectory trajectory;
  PetscInt     steps;
  PetscReal    times[MOST_STEPS + 1] = {0};
  Vec          v;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetSaveTrajectory(trial.ts));
  PetscCall(TSGetTrajectory(trial.ts, &trajectory));
  PetscCall(TSTrajectorySetSolutionOnly(trajectory, PETSC_TRUE));
  PetscCall(TSTrajectorySetFromOptions(trajectory, trial.ts));
  PetscCall(TSSetMaxSteps(trial.ts, MOST_STEPS));
  PetscCall(TSMonitorSet(trial.ts, RecordTime, times, NULL));
  PetscCall(OdeTrialSolve(&trial, wobble.end));
  PetscCall(TSGetStepNumber(trial.ts, &steps));
  PetscCall(VecDuplicate(trial.u, &v));
  for (PetscInt step = steps - 1; step >= 0; step--) {
    PetscReal t = times[step];

    PetscCall(TSTrajectoryGetVecs(trajectory, NULL, step, &t, v, NULL));
    PetscCall(OdeTrialCheck(&trial, t, v));
    CheckTrue(t == times[step]);
  }
  PetscCall(VecDestroy(&v));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
