/* A Jordan block that grows, and a triangular matrix that decays to nothing */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  const PetscReal growth = PetscExpReal(10);
  PhiTrial        trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit((Matrix){.name = "Jordan block", .n = 3, .scale = 1, .table = {{1, -0.1, 0}, {0, 1, -0.1}, {0, 0, 1}}}, method, 3, 10, &trial));
  PetscCall(PhiTrialSolveFor(&trial, 3, (PetscScalar[]){growth / 2, -growth, growth}));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateUnit((Matrix){.name = "strong decay", .n = 2, .scale = 1, .table = {{-247, 0}, {6283, -6283}}}, method, 1, 1, &trial));
  PetscCall(PhiSolverSetTolerances(trial.phi, PETSC_DEFAULT, 1e-12));
  PetscCall(PhiTrialSolveFor(&trial, 2, (PetscScalar[]){0, 0}));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
