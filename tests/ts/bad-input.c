/* Bad input gets an error that names it */
// RUN: ranks=1,2 fails="-ts_epbm_nodes" fails="13" -ts_epbm_nodes 13
// RUN: fails="-ts_epbm_nodes" -ts_epbm_nodes 1
// RUN: fails="-ts_epbm_alpha" -ts_epbm_alpha 0
// RUN: fails="-ts_epbm_alpha" fails="-1.5" -ts_epbm_alpha -1.5
// RUN: fails="-ts_epbm_iterations" fails="-7" -ts_epbm_iterations -7
// RUN: fails="out of range" fails="-0.001" -ts_rtol -0.001
// RUN: fails="out of range" fails="-0.001" -ts_atol -0.001
// RUN: fails="-phi_rtol" fails="-0.001" -phi_rtol -0.001
// RUN: fails="nonesuch" -phi_type nonesuch
// RUN: ranks=1,2 fails="Jacobian" fails="37" -rows 37 -columns 37
// RUN: fails="square" -columns 37
#include "ts/ode-trial.h"

static PetscErrorCode LeaveAlone(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial trial;
  Mat      J;
  PetscInt rows = spiral.size, columns = spiral.size;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rows", &rows, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-columns", &columns, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, 0, NULL, 0, NULL, &J));
  PetscCall(Assemble(J));
  PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, &spiral, PETSC_DECIDE, stepping, &trial));
  PetscCall(TSSetRHSJacobian(trial.ts, J, J, LeaveAlone, NULL));
  PetscCall(MatDestroy(&J));
  PetscCall(TSSetFromOptions(trial.ts));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
