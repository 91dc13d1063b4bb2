/* An imaginary operator turns the phase the right way */
// RUN: ranks=1,2 requires=complex
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  const PetscScalar i = PetscSqrtScalar((PetscScalar)-1);
  PhiTrial          trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(EXCHANGE(-i), method, 1, 1, &trial));
  PetscCall(PhiTrialSolveFor(&trial, 2, (PetscScalar[]){PetscCosReal(1), -i * PetscSinReal(1)}));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateRandom(FORMULA(Diffusion, 37, 20 * i), method, 2, 1, &trial));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
