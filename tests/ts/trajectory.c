/* A saved trajectory holds the solution of every step */
// RUN: ranks=1,2 -ts_trajectory_type basic
// RUN: ranks=1,2 -ts_trajectory_type memory
#include "ts/trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  Trial        trial;
  TSTrajectory trajectory;
  PetscInt     steps;
  PetscReal    later = PETSC_MAX_REAL;
  Vec          v;

  PetscFunctionBeginUser;
  PetscCall(TrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetSaveTrajectory(trial.ts));
  PetscCall(TSGetTrajectory(trial.ts, &trajectory));
  PetscCall(TSTrajectorySetSolutionOnly(trajectory, PETSC_TRUE));
  PetscCall(TSTrajectorySetFromOptions(trajectory, trial.ts));
  PetscCall(TrialSolve(&trial, wobble.end));
  PetscCall(TSGetStepNumber(trial.ts, &steps));
  PetscCall(VecDuplicate(trial.u, &v));
  for (PetscInt step = steps - 1; step >= 0; step--) {
    PetscReal t;

    PetscCall(TSTrajectoryGetVecs(trajectory, NULL, step, &t, v, NULL));
    PetscCall(TrialCheck(&trial, t, v));
    CheckTrue(t < later);
    later = t;
  }
  CheckTrue(later == 0);
  PetscCall(VecDestroy(&v));
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
