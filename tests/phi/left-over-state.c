/* A solver that has been used gives the same bits as a new one, whatever random numbers were drawn in between */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode CheckAsNew(PhiSolver used, PhiTrial *trial)
{
  PetscRandom random;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialSolve(trial));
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
  PhiTrial veteran, trial;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 20, &veteran));
  PetscCall(SetEigenvector(veteran.u[0]));
  PetscCall(PhiTrialSolve(&veteran));
  PetscCall(PhiTrialCheckEntry(&veteran, 0, 201, PetscExpReal(-80 * PetscSqr(PetscSinReal(5 * PETSC_PI / 804)))));

  PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 20, &trial));
  PetscCall(CheckAsNew(veteran.phi, &trial));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 201, 0.06327827987523533));
  PetscCall(PhiTrialDestroy(&trial));

  for (PetscInt p = 3; p >= 0; p--) {
    PetscCall(PhiTrialCreateRandom(FORMULA(Diffusion, p == 1 ? 7 : 75, 300), method, p, 1, &trial));
    PetscCall(CheckAsNew(veteran.phi, &trial));
    PetscCall(PhiTrialDestroy(&trial));
  }
  PetscCall(PhiTrialDestroy(&veteran));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
#if PETSC_VERSION_GE(3, 21, 0)
  /* These take another path, with other rounding, for vectors that happen to be evenly spaced in memory */
  PetscCall(PetscOptionsSetValue(NULL, "-vec_mdot_use_gemv", "0"));
  PetscCall(PetscOptionsSetValue(NULL, "-vec_maxpy_use_gemv", "0"));
#endif
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
