/* A jump in F that no event announces is passed within the tolerance, wherever in a step it falls */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

/* A source that is switched on at time p */
static OdeSlope JumpSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{(t < p ? 0 : 5) - u[0]}, {{-1}}};
}

static void JumpFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  const PetscReal on = PetscClipInterval(p, t0, t);

  u[0] = RelaxedAfter(5, 1, t - on, RelaxedAfter(0, 1, on - t0, u[0]));
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 12; i++) {
    const Ode jump = {"jump", 1, 1 + 0.9 * SeededReal(1, i), 2, {1}, JumpSlope, JumpFlow};
    OdeTrial  trial;

    PetscCall(OdeTrialCreate(&jump, stepping, &trial));
    PetscCall(TSSetMaxSteps(trial.ts, 500));
    PetscCall(OdeTrialFinish(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
