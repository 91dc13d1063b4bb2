/* Overflow, or NaN or infinity on one rank, gives every rank a negative reason promptly, and does no lasting harm */
// RUN: traps=off ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode CheckGivesUp(PhiTrial *trial, PetscInt products)
{
  Counts before, after;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialGetCounts(trial, &before));
  PetscCall(PhiTrialSolveWithReason(trial, PHI_DIVERGED_NANORINF));
  PetscCall(PhiTrialGetCounts(trial, &after));
  /* The dense type gathers the whole operator before it looks */
  if (trial->method != &methods[DENSE]) CheckAtMost(after.products - before.products, products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through the array, since a debugging PETSc refuses to insert what is not finite */
static PetscErrorCode MatSpoil(Mat A, PetscScalar bad)
{
  Mat          own;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonalBlock(A, &own));
  PetscCall(MatSeqAIJGetArray(own, &entries));
  if (PetscGlobalRank == 0) entries[0] = bad;
  PetscCall(MatSeqAIJRestoreArray(own, &entries));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBadEntry(const Method *method, PetscScalar bad)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateRandom(FORMULA(SecondDifference, 21, 1), method, 2, 1, &trial));
  for (PetscInt k = 0; k <= trial.p; k++) {
    PetscScalar *entries;

    PetscCall(VecGetArray(trial.u[k], &entries));
    if (PetscGlobalRank == 0) entries[1] = bad;
    PetscCall(VecRestoreArray(trial.u[k], &entries));
    PetscCall(CheckGivesUp(&trial, 5));
    PetscCall(PhiTrialSetRandom(&trial, trial.p));
  }
  PetscCall(MatSpoil(trial.A, bad));
  PetscCall(CheckGivesUp(&trial, 5));
  PetscCall(MatSetFromMatrix(trial.A, &trial.matrix));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(CheckBadEntry(method, NAN));
  PetscCall(CheckBadEntry(method, INFINITY));

  PetscCall(PhiTrialCreateUnit(FORMULA(Counting, 1, 1000), method, 1, 1, &trial));
  PetscCall(CheckGivesUp(&trial, 5));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateUnit(FORMULA(SecondDifference, 101, -1000), method, 50, 1, &trial));
  PetscCall(CheckGivesUp(&trial, 3000));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
