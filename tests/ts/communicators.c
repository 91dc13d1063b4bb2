/* Each rank solves a problem of its own while a TS on all ranks is under way */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial    shared, own;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(OdeTrialCreate(&wobble, stepping, &shared));
  PetscCall(OdeTrialSolve(&shared, 1));
  PetscCall(OdeTrialBegin(PETSC_COMM_SELF, rank % 2 ? &logistic : &spiral, PETSC_DECIDE, stepping, &own));
  PetscCall(OdeTrialSetJacobian(&own, OdeTrialJacobian));
  PetscCall(TSSetFromOptions(own.ts));
  PetscCall(OdeTrialFinish(&own));
  PetscCall(OdeTrialFinish(&shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
