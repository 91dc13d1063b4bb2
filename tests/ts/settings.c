/* The getters return the defaults, then what the options and the setters said */
// RUN: -ts_epbm_nodes 7 -ts_epbm_alpha 1.5 -ts_epbm_iterations 2
#include "ts/ode-trial.h"

static PetscErrorCode CheckSettings(TS ts, PetscInt q, PetscReal alpha, PetscInt kappa)
{
  PetscInt  nodes, iterations;
  PetscReal factor;

  PetscFunctionBeginUser;
  PetscCall(TSEPBMGetNodes(ts, &nodes));
  PetscCall(TSEPBMGetAlpha(ts, &factor));
  PetscCall(TSEPBMGetIterations(ts, &iterations));
  CheckTrue(nodes == q && factor == alpha && iterations == kappa);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial trial;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, &wobble, PETSC_DECIDE, stepping, &trial));
  PetscCall(OdeTrialSetJacobian(&trial, OdeTrialJacobian));
  PetscCall(CheckSettings(trial.ts, PETSC_DECIDE, 2, 0));
  PetscCall(TSSetFromOptions(trial.ts));
  PetscCall(CheckSettings(trial.ts, 7, 1.5, 2));
  PetscCall(OdeTrialSolve(&trial, 0.5));

  PetscCall(TSEPBMSetNodes(trial.ts, 4));
  PetscCall(TSEPBMSetAlpha(trial.ts, 2));
  PetscCall(TSEPBMSetIterations(trial.ts, 0));
  PetscCall(CheckSettings(trial.ts, 4, 2, 0));
  PetscCall(OdeTrialSolve(&trial, 1));
  PetscCall(TSEPBMSetNodes(trial.ts, 12));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
