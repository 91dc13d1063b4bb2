/* M w' = A w + p(t) is solved by every type and by the default, also after M has changed; only rational takes a singular M */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

/* The trial's A and u_k are multiplied by M, so that the solution stays what it was */
static PetscErrorCode MultiplyThrough(PhiTrial *trial, Mat M, Mat *MA)
{
  PetscFunctionBeginUser;
  PetscCall(MatMatMult(M, trial->A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, MA));
  for (PetscInt k = 1; k <= trial->p; k++) {
    PetscCall(MatMult(M, trial->u[k], trial->w[0]));
    PetscCall(VecCopy(trial->w[0], trial->u[k]));
  }
  PetscCall(PhiSolverSetOperator(trial->phi, *MA));
  PetscCall(PhiSolverSetMassMatrix(trial->phi, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRegular(const Method *method, PetscBool named)
{
  const Method unpadded = {method->name, method->type, method->kernel, 0};
  PhiTrial     trial;
  Mat          M, MA, got;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateRandom(FORMULA(Diffusion, 45, 30), &unpadded, 3, 1, &trial));
  PetscCall(PhiTrialExpect(&trial, 3, (PetscReal[]){1, 0.3, -0.01}));
  if (!named) {
    PetscCall(PhiSolverDestroy(&trial.phi));
    PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &trial.phi));
  }
  PetscCall(MatDuplicate(trial.A, MAT_DO_NOT_COPY_VALUES, &M));
  PetscCall(MatSetFromMatrix(M, &FORMULA(SecondDifference, 45, 1e-4)));
  PetscCall(MatShift(M, 6e-4));
  PetscCall(MultiplyThrough(&trial, M, &MA));
  PetscCall(PhiSolverGetMassMatrix(trial.phi, &got));
  CheckTrue(got == M);
  PetscCall(PhiTrialSolveAndCheck(&trial));
  if (!named) PetscCall(CheckViewHas((PetscObject)trial.phi, "there is a mass matrix"));

  /* Twice the mass, with the forcing of a time that runs half as fast */
  PetscCall(MatScale(M, 2));
  for (PetscInt k = 1; k <= trial.p; k++) PetscCall(VecScale(trial.u[k], PetscPowRealInt(0.5, k - 1)));
  for (PetscInt i = 0; i < trial.nt; i++) trial.t[i] *= 2;
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&MA));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x' = -x + y and 0 = x - 3 y, with the rows mixed so that none of M is zero */
static PetscErrorCode CheckSingular(const Method *method)
{
  const Method unpadded = {method->name, method->type, method->kernel, 0};
  const Matrix mass     = {.name = "mass", .n = 2, .scale = 1, .table = {{1, 0}, {1, 0}}};
  PhiTrial     trial;
  Mat          M;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit((Matrix){.name = "constraint", .n = 2, .scale = 1, .table = {{-1, 1}, {0, -2}}}, &unpadded, 1, 1.5, &trial));
  PetscCall(MatDuplicate(trial.A, MAT_DO_NOT_COPY_VALUES, &M));
  PetscCall(MatSetFromMatrix(M, &mass));
  PetscCall(PhiSolverSetMassMatrix(trial.phi, M));
  if (method >= &methods[RATIONAL]) PetscCall(PhiTrialSolveFor(&trial, 2, (PetscScalar[]){PetscExpReal(-1), PetscExpReal(-1) / 3}));
  else PetscCall(PhiTrialSolveWithReason(&trial, PHI_DIVERGED_LINEAR_SOLVE));
  PetscCall(MatDestroy(&M));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PetscFunctionBeginUser;
  PetscCall(CheckRegular(method, PETSC_TRUE));
  if (method == &methods[TUNED]) PetscCall(CheckRegular(method, PETSC_FALSE));
  PetscCall(CheckSingular(method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
