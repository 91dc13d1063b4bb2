/* The operator may be zero, or have the data in its null space */
// RUN: ranks=1,2
#include "phi/trial.h"

static PetscErrorCode Test(const Method *method)
{
  Trial trial;

  PetscFunctionBeginUser;
  PetscCall(TrialCreateUnit((Matrix){.name = "zero", .n = 3}, method, 1, 2, &trial));
  PetscCall(TrialSetRows(&trial, 3, 1, 3, 1));
  PetscCall(TrialSolveFor(&trial, 3, (PetscScalar[]){19.0 / 3, 19.0 / 3, 19.0 / 3}));
  PetscCall(TrialDestroy(&trial));

  PetscCall(TrialCreateUnit((Matrix){.name = "null vector", .n = 3, .scale = 1, .table = {{0, 0, 0}, {0, 0, 1}, {0, -1, 0}}}, method, 1, 1, &trial));
  PetscCall(TrialSolveFor(&trial, 3, (PetscScalar[]){1, 0, 0}));
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
