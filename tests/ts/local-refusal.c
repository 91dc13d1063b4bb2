/* A domain callback that answers for its own rank alone */
// RUN: ranks=1,2 -ts_adapt_time_step_increase_delay 2
#include "ts/ode-trial.h"

/* The first rank refuses the first few states after t = 0 that it sees */
static PetscInt refusals;

static PetscErrorCode RefuseOnFirstRank(TS ts, PetscReal t, Vec u, PetscBool *accept)
{
  *accept = !PetscGlobalRank && t > 0 && refusals-- > 0 ? PETSC_FALSE : PETSC_TRUE;
  return PETSC_SUCCESS;
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial trial;
  PetscInt rejected;

  PetscFunctionBeginUser;
  refusals = 12;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetFunctionDomainError(trial.ts, RefuseOnFirstRank));
  PetscCall(OdeTrialSolve(&trial, wobble.end));
  /* Every refusal was made, and every rank rejected steps */
  CheckTrue(PetscGlobalRank || refusals < 0);
  PetscCall(TSGetStepRejections(trial.ts, &rejected));
  CheckTrue(rejected > 0);
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
