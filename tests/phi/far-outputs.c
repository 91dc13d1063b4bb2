/* Outputs close to each other and far from time zero are both right */
// RUN: ranks=1,2
#include "phi/trial.h"

static PetscErrorCode Test(const Method *method)
{
  Trial trial;

  PetscFunctionBeginUser;
  PetscCall(TrialCreateUnit(ROTATION(1), method, 1, 100, &trial));
  PetscCall(TrialSetTimes(&trial, 2, (PetscReal[]){100, 100.5}));
  PetscCall(TrialSolve(&trial));
  for (PetscInt i = 0; i < trial.nt; i++) {
    PetscCall(TrialCheckEntry(&trial, i, 1, PetscCosReal(trial.t[i])));
    PetscCall(TrialCheckEntry(&trial, i, 2, -PetscSinReal(trial.t[i])));
  }
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
