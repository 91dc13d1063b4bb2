/* The type may change to an explicit or an implicit one and back in the middle of a run */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  const TSType others[] = {TSRK, TSARKIMEX, TSROSW};
  char         own[64];
  TSType       type;
  OdeTrial     trial;
  PetscReal    t = 0.25;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&spiral, stepping, &trial));
  PetscCall(TSGetType(trial.ts, &type));
  PetscCall(PetscStrncpy(own, type, sizeof(own)));
  PetscCall(OdeTrialSolve(&trial, t));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(others); i++) {
    PetscCall(TSSetType(trial.ts, others[i]));
    PetscCall(TSEPBMSetNodes(trial.ts, 3)); /* ignored, as PETSc's setters are by another type */
    PetscCall(OdeTrialSolve(&trial, t += 0.25));
    PetscCall(TSSetType(trial.ts, own));
    PetscCall(OdeTrialSolve(&trial, t += 0.25));
  }
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
