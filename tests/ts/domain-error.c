/* A state outside the user's domain is never accepted: the step shrinks, or the solve ends with the last good solution */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

#define LONGEST_STEP 0.008
#define WALL         0.505

static PetscInt refusals, shortSteps;

static PetscErrorCode AllowShortSteps(TS ts, PetscReal t, Vec u, PetscBool *accept)
{
  PetscReal start;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &start));
  *accept = start < 0.3 || start > 0.4 || t - start <= LONGEST_STEP ? PETSC_TRUE : PETSC_FALSE;
  if (!*accept) refusals++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShortSteps(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  PetscReal start;

  PetscFunctionBeginUser;
  PetscCall(TSGetPrevTime(ts, &start));
  if (start >= 0.3 && start <= 0.4) {
    CheckAtMost(t - start, LONGEST_STEP);
    shortSteps++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllowUpToWall(TS ts, PetscReal t, Vec u, PetscBool *accept)
{
  *accept = t <= WALL ? PETSC_TRUE : PETSC_FALSE;
  return PETSC_SUCCESS;
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial  trial;
  TSAdapt   adapt;
  PetscInt  rejected;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetFunctionDomainError(trial.ts, AllowShortSteps));
  /* Some step must start within the narrow stretch */
  PetscCall(TSGetAdapt(trial.ts, &adapt));
  PetscCall(TSAdaptSetStepLimits(adapt, PETSC_DEFAULT, 0.05));
  PetscCall(TSMonitorSet(trial.ts, CheckShortSteps, NULL, NULL));
  refusals = shortSteps = 0;
  PetscCall(OdeTrialSolve(&trial, 0.7));
  CheckTrue(refusals > 0 && shortSteps > 0);
  PetscCall(TSGetStepRejections(trial.ts, &rejected));
  CheckTrue(rejected > 0);
  PetscCall(OdeTrialDestroy(&trial));

  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetFunctionDomainError(trial.ts, AllowUpToWall));
  PetscCall(SolveToFailure(trial.ts, trial.u, &t));
  CheckTrue(t > WALL - 0.01 && t <= WALL);
  PetscCall(OdeTrialCheck(&trial, t, trial.u));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
