/* Any one rank may own all the rows */
// RUN: ranks=1,2,3
// RUN: ranks=2 -phi_kernel none
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (PetscMPIInt owner = 0; owner < size; owner++) {
    OdeTrial trial;

    PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, &wobble, rank == owner ? wobble.size : 0, stepping, &trial));
    PetscCall(OdeTrialSetJacobian(&trial, OdeTrialJacobian));
    PetscCall(TSSetFromOptions(trial.ts));
    PetscCall(OdeTrialSolve(&trial, 0.5));
    PetscCall(OdeTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
