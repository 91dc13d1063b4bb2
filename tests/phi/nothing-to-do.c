/* Zero data give exactly zero, and time zero gives exactly u_0 */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreate((Matrix){.name = "-I", .n = 3, .scale = -1, .table = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, method, &trial));
  PetscCall(PhiTrialSetRows(&trial, 3, 1, 3, 0));
  PetscCall(PhiTrialSetTimes(&trial, 3, (PetscReal[]){1, 0, -2}));
  for (PetscInt k = 0; k <= 4; k++) {
    PetscCall(PhiTrialSolve(&trial));
    for (PetscInt i = 0; i < trial.nt; i++) {
      PetscCall(VecZeroEntries(trial.exact[i]));
      CheckVecClose(trial.w[i], trial.exact[i], 0);
    }
    PetscCall(VecDestroy(&trial.u[k]));
  }

  PetscCall(PhiTrialSetRandom(&trial, 3));
  PetscCall(PhiTrialSetTimes(&trial, 1, (PetscReal[]){0}));
  PetscCall(PhiTrialSolve(&trial));
  CheckVecClose(trial.w[0], trial.u[0], 0);
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
