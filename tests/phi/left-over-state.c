/* A solver that has been used gives the same bits as a new one, whatever random numbers were drawn in between */
// RUN: ranks=1,2
#include "phi/trial.h"

static PetscErrorCode CheckAsNew(PhiSolver used, Trial *trial)
{
  PetscRandom random;

  PetscFunctionBeginUser;
  PetscCall(TrialSolve(trial));
  PetscCall(PhiSolverSetOperator(used, trial->A));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  for (PetscInt repeat = 0; repeat < 2; repeat++) {
    PetscCall(VecSetRandom(trial->exact[0], random));
    PetscCall(PhiSolverSolve(used, trial->p, trial->u, 1, trial->t, trial->exact));
    CheckVecClose(trial->exact[0], trial->w[0], 0);
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetEigenvector(Vec v)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(v, i, PetscSinReal(5 * PETSC_PI * (PetscReal)(i + 1) / 402), INSERT_VALUES));
  PetscCall(AssembleVector(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  Trial veteran, trial;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TrialCreateUnit(HEAT, method, 201, 20, &veteran));
  PetscCall(SetEigenvector(veteran.u[0]));
  PetscCall(TrialSolve(&veteran));
  PetscCall(TrialCheckEntry(&veteran, 0, 201, PetscExpReal(-80 * PetscSqr(PetscSinReal(5 * PETSC_PI / 804)))));

  PetscCall(TrialCreateUnit(HEAT, method, 201, 20, &trial));
  PetscCall(CheckAsNew(veteran.phi, &trial));
  PetscCall(TrialCheckEntry(&trial, 0, 201, 0.06327827987523533));
  PetscCall(TrialDestroy(&trial));

  for (PetscInt p = 3; p >= 0; p--) {
    PetscCall(TrialCreateRandom(FORMULA(Diffusion, p == 1 ? 7 : 75, 300), method, p, 1, &trial));
    PetscCall(CheckAsNew(veteran.phi, &trial));
    PetscCall(TrialDestroy(&trial));
  }
  PetscCall(TrialDestroy(&veteran));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
