/* A loose tolerance saves products, even on an easy problem */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  const PetscReal tolerances[] = {1e-3, 1e-12};
  Counts          counts[2];
  PhiTrial        trial;

  PetscFunctionBeginUser;
  if (!IsAdaptive(method)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 0.1, &trial));
    PetscCall(PhiSolverSetTolerances(trial.phi, tolerances[i], 0));
    PetscCall(PhiTrialSolve(&trial));
    PetscCall(PhiTrialCheckEntry(&trial, 0, 201, 0.8269385516343293));
    PetscCall(PhiTrialGetCounts(&trial, &counts[i]));
    PetscCall(PhiTrialDestroy(&trial));
  }
  CheckTrue(counts[0].products < counts[1].products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
