/* The solution may be changed before a step, after it, or after its evaluation */
// RUN: ranks=1,2
#include "ts/trial.h"

static PetscErrorCode KickNowAndThen(TS ts)
{
  Trial    *trial;
  PetscInt  step;
  PetscReal t;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &trial));
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetSolution(ts, &u));
  if (step == 4 || step == 5 || step == 12) PetscCall(TrialKick(trial, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscErrorCode (*const setters[])(TS, PetscErrorCode(*)(TS)) = {TSSetPreStep, TSSetPostStep, TSSetPostEvaluate};
  Trial trial;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(setters); i++) {
    PetscCall(TrialCreate(&wobble, stepping, &trial));
    PetscCall(TSSetApplicationContext(trial.ts, &trial));
    PetscCall(setters[i](trial.ts, KickNowAndThen));
    PetscCall(TrialSolve(&trial, wobble.end));
    CheckTrue(trial.anchorTime > 0);
    PetscCall(TrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
