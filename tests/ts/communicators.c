/* Each rank solves a problem of its own while a TS on all ranks is under way */
// RUN: ranks=1,2
#include "ts/trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  Trial       shared, own;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(TrialCreate(&wobble, stepping, &shared));
  PetscCall(TrialSolve(&shared, 1));
  PetscCall(TrialBegin(PETSC_COMM_SELF, rank % 2 ? &logistic : &spiral, PETSC_DECIDE, stepping, &own));
  PetscCall(TrialSetJacobian(&own, TrialJacobian));
  PetscCall(TSSetFromOptions(own.ts));
  PetscCall(TrialFinish(&own));
  PetscCall(TrialFinish(&shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
