/* A source that sets in with a jump, too late for the time to resolve it within the tolerance, is passed */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

#define LATE 1e5

static OdeSlope DawnSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{(t < LATE ? 0 : p) - u[0], 0}, {{-1}}};
}

static PetscErrorCode Test(Stepping stepping)
{
  const Ode dawn = {"dawn", 2, 1e6, LATE + 1, {0, 1}, DawnSlope, NULL};
  PetscReal u[ODE_MAX_SIZE];
  OdeTrial  trial;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&dawn, stepping, &trial));
  PetscCall(TSSetMaxSteps(trial.ts, 500));
  PetscCall(SolveToEnd(trial.ts, trial.u));
  PetscCall(GatherReals(trial.u, u));
  CheckClose(u[0] / dawn.parameter, 1 - PetscExpReal(-1), TRIAL_ERROR);
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
