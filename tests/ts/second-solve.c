/* Another TSSolve goes on from the first, or from whatever state, time, vector or F it is given */
// RUN: ranks=1,2
#include "ts/trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  Trial trial;
  Vec   other;

  PetscFunctionBeginUser;
  PetscCall(TrialCreate(&wobble, stepping, &trial));
  PetscCall(TrialSolve(&trial, 0.3));
  PetscCall(TrialSolve(&trial, 0.6));

  PetscCall(TrialKick(&trial, 0.6, trial.u));
  PetscCall(TrialSolve(&trial, 0.9));

  PetscCall(TSSetTime(trial.ts, 3));
  PetscCall(TrialAnchor(&trial, 3, trial.u));
  PetscCall(TrialSolve(&trial, 3.3));

  PetscCall(VecDuplicate(trial.u, &other));
  PetscCall(VecCopy(trial.u, other));
  PetscCall(VecDestroy(&trial.u));
  trial.u = other;
  PetscCall(TrialKick(&trial, 3.3, trial.u));
  PetscCall(TrialSolve(&trial, 3.6));

  /* Nothing tells the TS of this change */
  trial.parameter = -1;
  PetscCall(TrialAnchor(&trial, 3.6, trial.u));
  PetscCall(TrialSolve(&trial, 3.9));

  PetscCall(TSSetStepNumber(trial.ts, 0));
  PetscCall(TrialPose(&trial, &spiral, PETSC_DECIDE));
  PetscCall(TrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
