/* Each solve uses the values and the pattern that the matrix has then */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

/* A coupling of the last row to the first column, which changes the ghost columns of one rank alone */
static PetscScalar Cornered(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return i == matrix->n - 1 && j == 0 ? 1 : Diffusion(matrix, i, j);
}

static PetscErrorCode CheckNow(PhiTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialExpect(trial, 1, trial->t));
  PetscCall(PhiTrialSolveAndCheck(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  const Matrix later[] = {FORMULA(Diffusion, 70, 3), FORMULA(Cornered, 70, 3), FORMULA(VaryingBands, 70, 2), FORMULA(Scattered, 70, 1), FORMULA(Counting, 70, -1)};
  PhiTrial     trial;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateRandom(FORMULA(SecondDifference, 70, 3), method, 2, 1, &trial));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  for (PetscInt i = 0; i < LENGTH(later); i++) {
    trial.matrix = later[i];
    PetscCall(MatSetFromMatrix(trial.A, &trial.matrix));
    PetscCall(CheckNow(&trial));
    trial.matrix.scale /= 2;
    PetscCall(MatScale(trial.A, 0.5));
    PetscCall(CheckNow(&trial));
  }
  trial.matrix.scale = 0;
  PetscCall(MatZeroEntries(trial.A));
  PetscCall(CheckNow(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
