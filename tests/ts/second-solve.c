/* Another TSSolve goes on from the first, or from whatever state, time, vector or F it is given */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial trial;
  Vec      other;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(OdeTrialSolve(&trial, 0.3));
  PetscCall(OdeTrialSolve(&trial, 0.6));

  PetscCall(OdeTrialKick(&trial, 0.6, trial.u));
  PetscCall(OdeTrialSolve(&trial, 0.9));

  PetscCall(TSSetTime(trial.ts, 3));
  PetscCall(OdeTrialAnchor(&trial, 3, trial.u));
  PetscCall(OdeTrialSolve(&trial, 3.3));

  PetscCall(VecDuplicate(trial.u, &other));
  PetscCall(VecCopy(trial.u, other));
  PetscCall(VecDestroy(&trial.u));
  trial.u = other;
  PetscCall(OdeTrialKick(&trial, 3.3, trial.u));
  PetscCall(OdeTrialSolve(&trial, 3.6));

  /* Nothing tells the TS of this change */
  trial.parameter = -1;
  PetscCall(OdeTrialAnchor(&trial, 3.6, trial.u));
  PetscCall(OdeTrialSolve(&trial, 3.9));

  PetscCall(TSSetStepNumber(trial.ts, 0));
  PetscCall(OdeTrialPose(&trial, &spiral, PETSC_DECIDE));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
