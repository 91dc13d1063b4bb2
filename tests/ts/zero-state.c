/* A zero state does not upset differencing, nor a steady state the projection */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static OdeSlope FillingSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{p - 3 * u[0]}, {{-3}}};
}

static void FillingFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  u[0] = RelaxedAfter(p, 3, t - t0, u[0]);
}

static const Ode filling = {"filling", 1, 2, 1, {0}, FillingSlope, FillingFlow};
static const Ode empty   = {"empty", 1, 0, 1, {0}, FillingSlope, FillingFlow};
static const Ode full    = {"full", 1, 3, 1, {1}, FillingSlope, FillingFlow};

static PetscErrorCode Test(Stepping stepping)
{
  const Ode *const odes[] = {&filling, &empty, &full};
  OdeTrial         trial;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(odes); i++) {
    PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, odes[i], PETSC_DECIDE, stepping, &trial));
    PetscCall(TSSetFromOptions(trial.ts));
    PetscCall(OdeTrialFinish(&trial));
    PetscCall(OdeTrialCreate(odes[i], stepping, &trial));
    PetscCall(OdeTrialFinish(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
