/* Any rank may own no rows */
// RUN: ranks=2,3
#include "phi/trial.h"

static PetscErrorCode Test(const Method *method)
{
  const Matrix matrix = FORMULA(VaryingBands, 69, 4);
  Trial        trial;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscMPIInt empty = 0; empty < PetscGlobalSize; empty++) {
    const PetscInt others = PetscGlobalSize - 1, place = PetscGlobalRank - (PetscGlobalRank > empty);

    PetscCall(TrialCreateOnRows(matrix, method, PetscGlobalRank == empty ? 0 : (matrix.n + place) / others, &trial));
    PetscCall(TrialSetRandom(&trial, 3));
    PetscCall(TrialExpect(&trial, 2, (PetscReal[]){1, 0.4}));
    PetscCall(PhiSolverSetMaxDimension(trial.phi, 15));
    PetscCall(TrialSolveAndCheck(&trial));
    PetscCall(PhiSolverKIOPSSetOrthogonalization(trial.phi, PHI_KIOPS_FULL));
    PetscCall(TrialSolveAndCheck(&trial));
    PetscCall(TrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
