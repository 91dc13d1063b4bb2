/* The error is within the tolerance, relative or absolute, and the tightest costs clearly more than the loosest */
// RUN: ranks=1,2
#include "phi/trial.h"

static PetscErrorCode CheckSweep(Trial *trial, PetscReal relative, PetscReal absolute)
{
  PetscInt loosest = 0;
  Counts   counts;

  PetscFunctionBeginUser;
  for (PetscInt digits = 2; digits <= 11; digits += 3) {
    const PetscReal tolerance = PetscPowRealInt(0.1, digits);

    PetscCall(TrialSetMethod(trial, trial->method));
    PetscCall(PhiSolverSetTolerances(trial->phi, relative * tolerance, absolute * tolerance));
    PetscCall(TrialSolveAndCheck(trial));
    PetscCall(TrialGetCounts(trial, &counts));
    if (!loosest) loosest = counts.products;
  }
  CheckAtMost(1.2 * (double)loosest, counts.products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  /* The last decays to a ten-thousandth of its data, and the tolerance refers to the result */
  const Matrix matrices[] = {FORMULA(Diffusion, 99, 500), FORMULA(Skew, 99, 20), FORMULA(UpperBands, 99, 40), FORMULA(Counting, 99, -8)};
  Trial        trial;

  PetscFunctionBeginUser;
  if (!IsAdaptive(method)) PetscFunctionReturn(PETSC_SUCCESS);
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt m = 0; m < LENGTH(matrices); m++)
    for (PetscInt p = 0; p <= 4; p += 4) {
      PetscCall(TrialCreateRandom(matrices[m], method, p, 1, &trial));
      PetscCall(CheckSweep(&trial, 1, 0));
      PetscCall(CheckSweep(&trial, 0, 1));
      PetscCall(TrialDestroy(&trial));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
