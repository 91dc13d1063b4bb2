/* NaN or overflow rejects the step; if nothing helps, the solve ends with a negative reason and the last good solution */
// RUN: traps=off ranks=1,2
#include "ts/ode-trial.h"

typedef struct {
  OdeTrial  trial; /* first, so that a callback's context is both */
  PetscReal value, after;
  PetscBool once;
} Fault;

/* Only the last entry is spoilt, so on two ranks only one of them sees it */
static PetscErrorCode FaultyFunction(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  Fault   *fault = ctx;
  OdeSlope slope;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialSlope(&fault->trial, t, u, &slope));
  if (t > fault->after) {
    slope.f[1] = fault->value;
    if (fault->once) fault->after = PETSC_MAX_REAL;
  }
  PetscCall(ScatterReals(slope.f, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt spoiltJacobians;

static OdeSlope FaultyJacobianSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  OdeSlope slope = SpiralSlope(p, t, u);

  if (t > 0.505) slope.jacobian[1][1] = NAN;
  return slope;
}

static PetscErrorCode CountSpoilt(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *trial)
{
  if (t > 0.505) spoiltJacobians++;
  return OdeTrialJacobian(ts, t, u, J, P, trial);
}

static PetscErrorCode CheckFailure(OdeTrial *trial, PetscReal earliest, PetscReal latest)
{
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(SolveToFailure(trial->ts, trial->u, &t));
  CheckAtMost(earliest, t);
  CheckAtMost(t, latest);
  PetscCall(OdeTrialCheck(trial, t, trial->u));
  PetscCall(OdeTrialDestroy(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FaultCreate(Stepping stepping, PetscReal value, PetscReal after, PetscBool once, Fault *fault)
{
  PetscFunctionBeginUser;
  *fault = (Fault){.value = value, .after = after, .once = once};
  PetscCall(OdeTrialCreate(&spiral, stepping, &fault->trial));
  PetscCall(TSSetRHSFunction(fault->trial.ts, NULL, FaultyFunction, fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal values[]       = {NAN, INFINITY, -PETSC_MAX_REAL};
  Ode             faultyJacobian = spiral;
  Fault           fault;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(values); i++) {
    PetscInt rejected;

    PetscCall(FaultCreate(stepping, values[i], -1, PETSC_FALSE, &fault));
    PetscCall(CheckFailure(&fault.trial, 0, 0));
    PetscCall(FaultCreate(stepping, values[i], 0.505, PETSC_FALSE, &fault));
    PetscCall(CheckFailure(&fault.trial, 0.49, 0.52));
    if (stepping == STEPPING_FIXED) continue;
    PetscCall(FaultCreate(stepping, values[i], 0.505, PETSC_TRUE, &fault));
    PetscCall(OdeTrialSolve(&fault.trial, spiral.end));
    PetscCall(TSGetStepRejections(fault.trial.ts, &rejected));
    CheckTrue(rejected > 0);
    CheckTrue(fault.after == PETSC_MAX_REAL);
    PetscCall(OdeTrialDestroy(&fault.trial));
  }
  faultyJacobian.slope = FaultyJacobianSlope;
  PetscCall(OdeTrialCreate(&faultyJacobian, stepping, &fault.trial));
  PetscCall(OdeTrialSetJacobian(&fault.trial, CountSpoilt));
  spoiltJacobians = 0;
  /* Differences take the place of such a Jacobian */
  PetscCall(OdeTrialFinish(&fault.trial));
  CheckTrue(spoiltJacobians > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
