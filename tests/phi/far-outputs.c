/* Outputs close to each other and far from time zero are both right */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(ROTATION(1), method, 1, 100, &trial));
  PetscCall(PhiTrialSetTimes(&trial, 2, (PetscReal[]){100, 100.5}));
  PetscCall(PhiTrialSolve(&trial));
  for (PetscInt i = 0; i < trial.nt; i++) {
    PetscCall(PhiTrialCheckEntry(&trial, i, 1, PetscCosReal(trial.t[i])));
    PetscCall(PhiTrialCheckEntry(&trial, i, 2, -PetscSinReal(trial.t[i])));
  }
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
