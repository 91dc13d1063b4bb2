/* The solution may be changed before a step, after it, or after its evaluation */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static PetscErrorCode KickNowAndThen(TS ts)
{
  OdeTrial *trial;
  PetscInt  step;
  PetscReal t;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &trial));
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetSolution(ts, &u));
  if (step == 4 || step == 5 || step == 12) PetscCall(OdeTrialKick(trial, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscErrorCode (*const setters[])(TS, PetscErrorCode(*)(TS)) = {TSSetPreStep, TSSetPostStep, TSSetPostEvaluate};
  OdeTrial trial;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(setters); i++) {
    PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
    PetscCall(TSSetApplicationContext(trial.ts, &trial));
    PetscCall(setters[i](trial.ts, KickNowAndThen));
    PetscCall(OdeTrialSolve(&trial, wobble.end));
    CheckTrue(trial.anchorTime > 0);
    PetscCall(OdeTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
