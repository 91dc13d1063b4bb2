/* A relative tolerance means the same for small and for large data */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  const PetscReal sizes[] = {1, 1e-10, 1e10, 1e-100, 1e100};
  PhiTrial        trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(FORMULA(Counting, 40, -1), method, 1, 1, &trial));
  for (PetscInt s = 0; s < LENGTH(sizes); s++) {
    PetscScalar expected[40];

    for (PetscInt i = 0; i < LENGTH(expected); i++) expected[i] = sizes[s] * PetscExpReal(-(PetscReal)(i + 1));
    PetscCall(PhiTrialSetRows(&trial, 0, 1, 40, sizes[s]));
    PetscCall(PhiTrialSolveFor(&trial, LENGTH(expected), expected));
  }
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
