/* A space that is exhausted gives the exact result in one substep */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode CheckOneSubstep(const Method *method, Matrix matrix, const PetscScalar expected[])
{
  PhiTrial trial;
  Counts   counts;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(matrix, method, 1, 1, &trial));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, 30));
  PetscCall(PhiTrialSolve(&trial));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-14, 0));
  for (PetscInt i = 0; i < matrix.n; i++) PetscCall(PhiTrialCheckEntry(&trial, 0, i + 1, expected[i]));
  PetscCall(PhiTrialGetCounts(&trial, &counts));
  CheckTrue(counts.substeps == 1);
  if (method < &methods[KIOPS_METHODS]) CheckAtMost(counts.products, matrix.n + 1);
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PetscFunctionBeginUser;
  PetscCall(CheckOneSubstep(method, EXCHANGE(1), (PetscScalar[]){PetscCoshReal(1), PetscSinhReal(1)}));
  PetscCall(CheckOneSubstep(method, FORMULA(Counting, 1, -3), (PetscScalar[]){PetscExpReal(-3)}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
