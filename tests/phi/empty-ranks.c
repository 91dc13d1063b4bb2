/* Any rank may own no rows */
// RUN: ranks=2,3
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  const Matrix matrix = FORMULA(VaryingBands, 69, 4);
  PhiTrial     trial;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscMPIInt empty = 0; empty < PetscGlobalSize; empty++) {
    const PetscInt others = PetscGlobalSize - 1, place = PetscGlobalRank - (PetscGlobalRank > empty);

    PetscCall(PhiTrialCreateOnRows(matrix, method, PetscGlobalRank == empty ? 0 : (matrix.n + place) / others, &trial));
    PetscCall(PhiTrialSetRandom(&trial, 3));
    PetscCall(PhiTrialExpect(&trial, 2, (PetscReal[]){1, 0.4}));
    PetscCall(PhiSolverSetMaxDimension(trial.phi, 15));
    PetscCall(PhiTrialSolveAndCheck(&trial));
    PetscCall(PhiSolverKIOPSSetOrthogonalization(trial.phi, PHI_KIOPS_FULL));
    PetscCall(PhiTrialSolveAndCheck(&trial));
    PetscCall(PhiTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
