/* At dimension 10 the defect of this problem has a signed integral of zero, though the error is large */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscScalar Ladder(const Matrix *matrix, PetscInt i, PetscInt j)
{
  const PetscReal k = (PetscReal)PetscMax(i, j);

  if (PetscAbsInt(i - j) != 1) return 0;
  return (PetscReal)(i - j) * (k < 10 ? PetscSqrtReal(k * (10 - k)) : 1);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(FORMULA(Ladder, 20, 1), method, 1, 2 * PETSC_PI, &trial));
  PetscCall(PhiSolverKIOPSSetFirstDimension(trial.phi, 10));
  PetscCall(PhiTrialSolveFor(&trial, 1, (PetscScalar[]){0.5210387765281157}));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, 10));
  PetscCall(PhiTrialSolveFor(&trial, 1, (PetscScalar[]){0.5210387765281157}));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
