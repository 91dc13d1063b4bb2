/* The operator may be zero, or have the data in its null space */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit((Matrix){.name = "zero", .n = 3}, method, 1, 2, &trial));
  PetscCall(PhiTrialSetRows(&trial, 3, 1, 3, 1));
  PetscCall(PhiTrialSolveFor(&trial, 3, (PetscScalar[]){19.0 / 3, 19.0 / 3, 19.0 / 3}));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateUnit((Matrix){.name = "null vector", .n = 3, .scale = 1, .table = {{0, 0, 0}, {0, 0, 1}, {0, -1, 0}}}, method, 1, 1, &trial));
  PetscCall(PhiTrialSolveFor(&trial, 3, (PetscScalar[]){1, 0, 0}));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
