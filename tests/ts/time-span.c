/* A time span gives the solution at each of its times, however unevenly they lie */
// RUN: ranks=1,2
// RUN: -ts_type eab -ts_eab_order 5
// RUN: -ts_type esdc -ts_esdc_nodes 5
// RUN: -ts_type exprk
// RUN: -ts_type exprk -ts_exprk_type etdrk4 -ts_adapt_type none -linear_part
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  PetscReal      times[] = {0, 0.013, 0.5, 0.5001, 1.2345, 2};
  const PetscInt count   = PETSC_STATIC_ARRAY_LENGTH(times);
  PetscInt       found;
  Vec           *solutions;
  OdeTrial       trial;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(TSSetTimeSpan(trial.ts, count, times));
  PetscCall(OdeTrialSolve(&trial, times[count - 1]));
  PetscCall(TSGetEvaluationSolutions(trial.ts, &found, NULL, &solutions));
  CheckTrue(found == count);
  for (PetscInt i = 0; i < count; i++) PetscCall(OdeTrialCheck(&trial, times[i], solutions[i]));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
