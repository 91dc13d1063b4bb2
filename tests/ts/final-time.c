/* The three ways to end; when the last step is matched, F is never asked for beyond it */
// RUN: ranks=1,2
// RUN: -ts_epbm_nodes 5 -ts_epbm_iterations 1
// RUN: -ts_type eab -ts_eab_order 5
// RUN: -ts_type esdc -ts_esdc_nodes 5
// RUN: -ts_type exprk
// RUN: -ts_type exprk -ts_exprk_type etdrk4 -ts_adapt_type none -linear_part
#include "ts/ode-trial.h"

static PetscErrorCode CheckEnding(Stepping stepping, TSExactFinalTimeOption mode, PetscReal end)
{
  OdeTrial  trial;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetExactFinalTime(trial.ts, mode));
  PetscCall(TSSetMaxTime(trial.ts, end));
  PetscCall(TSSolve(trial.ts, trial.u));
  PetscCall(TSGetSolveTime(trial.ts, &t));
  PetscCall(OdeTrialCheck(&trial, t, trial.u));
  if (mode == TS_EXACTFINALTIME_STEPOVER) CheckTrue(t > end);
  else CheckClose(t, end, 1e-14);
  if (mode == TS_EXACTFINALTIME_MATCHSTEP) CheckAtMost(trial.latest, end * (1 + 4 * PETSC_MACHINE_EPSILON));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal ends[] = {0.0037, 1.2345}; /* inside the first step, and inside a later one */

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(ends); i++) {
    PetscCall(CheckEnding(stepping, TS_EXACTFINALTIME_STEPOVER, ends[i]));
    PetscCall(CheckEnding(stepping, TS_EXACTFINALTIME_INTERPOLATE, ends[i]));
    PetscCall(CheckEnding(stepping, TS_EXACTFINALTIME_MATCHSTEP, ends[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
