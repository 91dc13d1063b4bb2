/* A Jacobian that is zero, too large or of the wrong sign costs steps, not accuracy */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static OdeSlope RoughSlope(PetscReal factor, PetscReal t, const PetscReal u[])
{
  OdeSlope slope = LogisticSlope(1, t, u);

  slope.jacobian[0][0] *= factor;
  return slope;
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal factors[] = {0, 10, -1};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(factors); i++) {
    const Ode rough = {"rough logistic", 1, factors[i], 1, {0.1}, RoughSlope, NULL};
    OdeTrial  trial;
    PetscReal u[ODE_MAX_SIZE];

    PetscCall(OdeTrialCreate(&rough, stepping, &trial));
    PetscCall(SolveToEnd(trial.ts, trial.u));
    PetscCall(GatherReals(trial.u, u));
    CheckClose(u[0], 0.2319693166840739, 10 * TRIAL_TOLERANCE);
    PetscCall(OdeTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
