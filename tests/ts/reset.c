/* After TSReset the TS goes on with the same problem, or takes one of another size */
// RUN: ranks=1,2
#include <petscdm.h>
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial trial;
  DM       dm;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSReset(trial.ts));
  PetscCall(OdeTrialSetJacobian(&trial, OdeTrialJacobian));
  PetscCall(OdeTrialSolve(&trial, 0.7));

  PetscCall(TSReset(trial.ts));
  PetscCall(TSReset(trial.ts));
  PetscCall(OdeTrialSetJacobian(&trial, OdeTrialJacobian));
  PetscCall(OdeTrialSolve(&trial, 1.4));

  /* The DM that a TS makes for itself keeps vectors of the old size */
  PetscCall(TSReset(trial.ts));
  PetscCall(TSGetDM(trial.ts, &dm));
  PetscCall(DMClearGlobalVectors(dm));
  PetscCall(OdeTrialPose(&trial, &logistic, PETSC_DECIDE));
  PetscCall(OdeTrialSetJacobian(&trial, OdeTrialJacobian));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
