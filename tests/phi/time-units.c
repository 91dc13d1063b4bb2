/* The result does not depend on the unit of time, and a weak coupling is not taken for none */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

/* With t in units of 1 / factor, A is factor times as large and u_k factor^k times */
static PetscErrorCode CheckForced(const Method *method, PetscReal factor)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateRandom(FORMULA(VaryingBands, 35, 3), method, 3, 1, &trial));
  PetscCall(MatScale(trial.A, factor));
  for (PetscInt k = 0; k <= trial.p; k++) PetscCall(VecScale(trial.u[k], PetscPowRealInt(factor, k)));
  trial.t[0] /= factor;
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(ROTATION(1e-9), method, 1, 1e9, &trial));
  PetscCall(PhiTrialSolveFor(&trial, 2, (PetscScalar[]){PetscCosReal(1), -PetscSinReal(1)}));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateUnit(ROTATION(5e-6), method, 1, 1, &trial));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-9, 1e-9));
  PetscCall(PhiTrialSolveFor(&trial, 2, (PetscScalar[]){PetscCosReal(5e-6), -4.999999999979167e-6}));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(CheckForced(method, 1e-12));
  PetscCall(CheckForced(method, 1e12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
