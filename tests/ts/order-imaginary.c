/* Methods A and B have their orders on an autonomous problem in a complex build, and are refused elsewhere */
// RUN: ranks=1,2 requires=complex
// RUN: requires=real fails="complex scalars"
// RUN: requires=complex fails="autonomous" -driven
#include "ts/order.h"

/* The logistic equation, which unlike the trial's callbacks is analytic in u */
static PetscErrorCode Logistic(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const OdeTrial *trial = context;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecAXPBY(f, 1 - trial->linear[0], -1, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogisticJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(OdeTrialJacobian(ts, t, u, J, P, context));
  PetscCall(MatDiagonalSet(P, u, INSERT_VALUES));
  PetscCall(MatScale(P, -2));
  PetscCall(MatShift(P, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(TSEPBMNodeType type, PetscInt q, PetscBool partitioned, PetscInt steps, PetscReal *error)
{
  OdeTrial  trial;
  PetscBool driven;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-driven", &driven));
  PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, driven ? &sine : &logistic, PETSC_DECIDE, STEPPING_FIXED, &trial));
  if (!driven) PetscCall(TSSetRHSFunction(trial.ts, NULL, Logistic, &trial));
  PetscCall(OdeTrialSetJacobian(&trial, LogisticJacobian));
  if (partitioned) PetscCall(OdeTrialPartition(&trial));
  PetscCall(TSEPBMSetNodeType(trial.ts, type));
  PetscCall(TSEPBMSetNodes(trial.ts, q));
  PetscCall(TSSetTimeStep(trial.ts, 1 / (PetscReal)steps));
  PetscCall(SolveToEnd(trial.ts, trial.u));
  PetscCall(OdeTrialError(&trial, 1, trial.u, error));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  for (int form = 0; form < 4; form++)
    for (PetscInt q = 3; q <= 5; q++) {
      const TSEPBMNodeType type        = form / 2 ? TS_EPBM_IMAGINARY_B : TS_EPBM_IMAGINARY_A;
      const PetscBool      partitioned = form % 2 ? PETSC_TRUE : PETSC_FALSE;
      PetscReal            coarse = 0, fine = 0;

      PetscCall(Solve(type, q, partitioned, 40, &coarse));
      PetscCall(Solve(type, q, partitioned, 80, &fine));
      CheckClose(PetscLog2Real(coarse / fine), type == TS_EPBM_IMAGINARY_A ? q - q % 2 : q, 0.5);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
