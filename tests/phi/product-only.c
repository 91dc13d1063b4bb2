/* A matrix that can only multiply will do, with plain or with nested vectors */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

/* Two uncoupled copies of the problem, the second with twice the data */
static PetscErrorCode CheckNested(const PhiTrial *trial, Mat shell)
{
  Mat A;
  Vec u[3] = {NULL}, w, block;

  PetscFunctionBeginUser;
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){shell, NULL, NULL, shell}, &A));
  for (PetscInt k = 0; k <= trial->p; k++) {
    PetscCall(VecDuplicate(trial->u[k], &block));
    PetscCall(VecAXPBY(block, 2, 0, trial->u[k]));
    PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, (Vec[]){trial->u[k], block}, &u[k]));
    PetscCall(VecDestroy(&block));
  }
  PetscCall(VecDuplicate(u[0], &w));
  PetscCall(PhiSolverSetOperator(trial->phi, A));
  PetscCall(PhiSolverSolve(trial->phi, trial->p, u, 1, trial->t, &w));
  PetscCall(PhiTrialCheckReason(trial, PHI_CONVERGED_TOL));
  for (PetscInt b = 0; b < 2; b++) {
    PetscCall(VecNestGetSubVec(w, b, &block));
    PetscCall(VecAXPBY(trial->w[0], 1 / (PetscReal)(b + 1), 0, block));
    PetscCall(PhiTrialCheck(trial));
  }
  for (PetscInt k = 0; k <= trial->p; k++) PetscCall(VecDestroy(&u[k]));
  PetscCall(VecDestroy(&w));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShell(PhiTrial *trial)
{
  Mat shell;

  PetscFunctionBeginUser;
  PetscCall(MatCreateProductOnly(trial->A, &shell));
  PetscCall(PhiSolverSetOperator(trial->phi, shell));
  PetscCall(PhiSolverSetMaxDimension(trial->phi, 10));
  PetscCall(PhiTrialSolveAndCheck(trial));
  PetscCall(CheckNested(trial, shell));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateUnit(HEAT, &methods[TUNED], 201, 20, &trial));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-12, 0));
  PetscCall(PhiTrialSolve(&trial));
  PetscCall(VecCopy(trial.w[0], trial.exact[0]));
  PetscCall(PhiTrialSetMethod(&trial, method));
  PetscCall(CheckShell(&trial));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 201, 0.06327827987523533));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateRandom(FORMULA(VaryingBands, 45, 3), method, 2, 1, &trial));
  PetscCall(CheckShell(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
