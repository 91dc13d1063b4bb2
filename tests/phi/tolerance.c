/* The error is within the tolerance, relative or absolute, and the tightest costs clearly more than the loosest */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode CheckSweep(PhiTrial *trial, PetscReal relative, PetscReal absolute)
{
  PetscInt loosest = 0;
  Counts   counts;

  PetscFunctionBeginUser;
  for (PetscInt digits = 2; digits <= 11; digits += 3) {
    const PetscReal tolerance = PetscPowRealInt(0.1, digits);

    PetscCall(PhiTrialSetMethod(trial, trial->method));
    PetscCall(PhiSolverSetTolerances(trial->phi, relative * tolerance, absolute * tolerance));
    PetscCall(PhiTrialSolveAndCheck(trial));
    PetscCall(PhiTrialGetCounts(trial, &counts));
    if (!loosest) loosest = counts.products;
  }
  CheckAtMost(1.2 * (double)loosest, counts.products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  /* The last decays to a ten-thousandth of its data, and the tolerance refers to the result */
  const Matrix matrices[] = {FORMULA(Diffusion, 99, 500), FORMULA(Skew, 99, 20), FORMULA(UpperBands, 99, 40), FORMULA(Counting, 99, -8)};
  PhiTrial     trial;

  PetscFunctionBeginUser;
  if (!IsAdaptive(method)) PetscFunctionReturn(PETSC_SUCCESS);
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt m = 0; m < LENGTH(matrices); m++)
    for (PetscInt p = 0; p <= 4; p += 4) {
      PetscCall(PhiTrialCreateRandom(matrices[m], method, p, 1, &trial));
      PetscCall(CheckSweep(&trial, 1, 0));
      PetscCall(CheckSweep(&trial, 0, 1));
      PetscCall(PhiTrialDestroy(&trial));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
