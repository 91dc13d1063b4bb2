/* A relative tolerance means the same for small and for large data */
// RUN: ranks=1,2
#include "phi/trial.h"

static PetscErrorCode Test(const Method *method)
{
  const PetscReal sizes[] = {1, 1e-10, 1e10, 1e-100, 1e100};
  Trial           trial;

  PetscFunctionBeginUser;
  PetscCall(TrialCreateUnit(FORMULA(Counting, 40, -1), method, 1, 1, &trial));
  for (PetscInt s = 0; s < LENGTH(sizes); s++) {
    PetscScalar expected[40];

    for (PetscInt i = 0; i < LENGTH(expected); i++) expected[i] = sizes[s] * PetscExpReal(-(PetscReal)(i + 1));
    PetscCall(TrialSetRows(&trial, 0, 1, 40, sizes[s]));
    PetscCall(TrialSolveFor(&trial, LENGTH(expected), expected));
  }
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
