/* The type shows in PETSc's help, views, logs and citations as a built-in one does */
// RUN: prints="-ts_epbm_nodes" prints="-ts_epbm_alpha" prints="-ts_epbm_iterations" prints="TSEPBMSetNodes" prints="-phi_type" prints="-phi_rtol" -help
// RUN: ranks=1,2 prints="type: epbm" prints="PhiSolver Object" prints="type: kiops" prints="path: " prints="1.75" -ts_view -ts_epbm_alpha 1.75
// RUN: ranks=1,2 prints="type: epbm" -view_early
// RUN: -view_early binary:early.bin -ts_view binary:late.bin
// RUN: prints="TSStep" prints="PhiSolve" -log_view
// RUN: prints="eject" -info :ts -first_step 2 -ts_adapt_type basic -ts_adapt_safety 1
// RUN: prints="Buvoli" prints="Exponential Polynomial Block Methods" -citations
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial  trial;
  TSAdapt   adapt;
  PetscReal step = 0.01;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, &spiral, PETSC_DECIDE, stepping, &trial));
  PetscCall(TSGetAdapt(trial.ts, &adapt)); /* without which TSView() of PETSc 3.18 crashes for every type */
  PetscCall(TSViewFromOptions(trial.ts, NULL, "-view_early"));
  PetscCall(OdeTrialSetJacobian(&trial, OdeTrialJacobian));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-first_step", &step, NULL));
  PetscCall(TSSetTimeStep(trial.ts, step));
  PetscCall(TSSetFromOptions(trial.ts));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
