/* A first step that is far too large, or far too small, is corrected */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal steps[] = {1e-14, 10, 1e4, 1e8};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steps); i++) {
    OdeTrial  trial;
    PetscReal t;

    /* Stepping over the end keeps PETSc from shortening the step itself */
    PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
    PetscCall(TSSetExactFinalTime(trial.ts, TS_EXACTFINALTIME_STEPOVER));
    PetscCall(TSSetTimeStep(trial.ts, steps[i]));
    PetscCall(TSSetMaxSteps(trial.ts, 500));
    PetscCall(TSSolve(trial.ts, trial.u));
    PetscCall(TSGetSolveTime(trial.ts, &t));
    CheckAtMost(wobble.end, t);
    PetscCall(OdeTrialCheck(&trial, t, trial.u));
    PetscCall(OdeTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
