/* TSRollBack restores the state exactly, and a step of any other size may follow */
// RUN: ranks=1,2
// RUN: -ts_epbm_nodes 5 -ts_epbm_iterations 1
// RUN: ranks=2 -ts_type eab -ts_eab_order 5
// RUN: ranks=2 -ts_type esdc -ts_esdc_nodes 5
// RUN: ranks=2 -ts_type exprk
// RUN: ranks=2 -ts_type exprk -ts_exprk_type etdrk4 -ts_adapt_type none -linear_part
#include "ts/ode-trial.h"

static PetscErrorCode StepAndRollBack(OdeTrial *trial, Vec saved, PetscReal *step)
{
  PetscReal before, after;
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(VecCopy(trial->u, saved));
  PetscCall(TSGetTime(trial->ts, &before));
  PetscCall(TSStep(trial->ts));
  PetscCall(TSGetTime(trial->ts, &after));
  PetscCall(OdeTrialCheck(trial, after, trial->u));
  *step = after - before;
  PetscCall(TSRollBack(trial->ts));
  PetscCall(TSGetTime(trial->ts, &after));
  PetscCall(VecEqual(trial->u, saved, &same));
  CheckTrue(same && after == before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal ratios[] = {1, 0.5, 1e-5, 1.5, 0.1, 1, 1e-9, 0.9};
  OdeTrial        trial;
  Vec             saved;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(VecDuplicate(trial.u, &saved));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(ratios); i++) {
    PetscReal step, again;

    PetscCall(StepAndRollBack(&trial, saved, &step));
    PetscCall(StepAndRollBack(&trial, saved, &again));
    PetscCall(TSSetTimeStep(trial.ts, ratios[i] * step));
    PetscCall(TSStep(trial.ts));
    PetscCall(TSSetTimeStep(trial.ts, step));
  }
  PetscCall(VecDestroy(&saved));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
