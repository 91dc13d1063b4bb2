/* A solution that blows up ends the solve near its pole, with a negative reason and a finite state */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static OdeSlope SquareSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{u[0] * u[0]}, {{2 * u[0]}}};
}

/* u = 1 / (1 - t) */
static const Ode square = {"square", 1, 0, 2, {1}, SquareSlope, NULL};

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial  trial;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&square, stepping, &trial));
  PetscCall(SolveToFailure(trial.ts, trial.u, &t));
  CheckClose(t, 1, stepping == STEPPING_FIXED ? 3 * square.end / TRIAL_STEPS : TRIAL_ERROR);
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
