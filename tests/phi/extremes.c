/* The smallest spaces and the highest index work */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateRandom(FORMULA(VaryingBands, 19, 1), method, MAX_INDEX, 3, &trial));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateRandom(FORMULA(VaryingBands, 19, 1), method, 4, 0.3, &trial));
  for (PetscInt dimension = 2; dimension <= 6; dimension++) {
    PetscCall(PhiSolverSetMaxDimension(trial.phi, dimension));
    PetscCall(PhiSolverSetTolerances(trial.phi, PetscPowRealInt(0.1, dimension), 0));
    PetscCall(PhiTrialSolveAndCheck(&trial));
  }
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
