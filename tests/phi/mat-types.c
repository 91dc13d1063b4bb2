/* AIJ takes the tuned path, other matrices take the general one, and the results are the same */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode CheckOperator(PhiTrial *trial, Mat *A, const char path[])
{
  PetscFunctionBeginUser;
  PetscCall(PhiSolverSetOperator(trial->phi, *A));
  PetscCall(MatDestroy(A));
  PetscCall(PhiTrialSolveAndCheck(trial));
  if (trial->method == &methods[TUNED]) PetscCall(CheckViewHas((PetscObject)trial->phi, path));
  if (trial->method == &methods[GENERAL]) PetscCall(CheckViewHas((PetscObject)trial->phi, "path: general"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;
  Mat      A, transpose;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateRandom(FORMULA(VaryingBands, 78, 5), method, 3, 1, &trial));

  PetscCall(MatCreateBAIJ(PETSC_COMM_WORLD, 3, PETSC_DECIDE, PETSC_DECIDE, 78, 78, 6, NULL, 6, NULL, &A));
  PetscCall(MatSetFromMatrix(A, &trial.matrix));
  PetscCall(CheckOperator(&trial, &A, "path: general"));

  PetscCall(MatConvert(trial.A, MATDENSE, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckOperator(&trial, &A, "path: general"));

  PetscCall(MatDuplicate(trial.A, MAT_COPY_VALUES, &A));
  PetscCall(CheckOperator(&trial, &A, "path: tuned"));

  PetscCall(MatCreateProductOnly(trial.A, &A));
  PetscCall(CheckOperator(&trial, &A, "path: general"));

  PetscCall(MatTranspose(trial.A, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(MatCreateTranspose(transpose, &A));
  PetscCall(MatDestroy(&transpose));
  PetscCall(CheckOperator(&trial, &A, "path: general"));

  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, 78, 78));
  PetscCall(MatSetType(A, MATMPIAIJ));
  PetscCall(MatSetUp(A));
  PetscCall(MatSetFromMatrix(A, &trial.matrix));
  PetscCall(CheckOperator(&trial, &A, "path: tuned"));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
