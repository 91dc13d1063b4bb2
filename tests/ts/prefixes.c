/* Two TS objects take their own options, down to the phi solver, and may step in turn */
// RUN: ranks=1,2 -a_ts_epbm_nodes 4 -a_phi_type dense -b_ts_epbm_nodes 6 -b_phi_type kiops
#include "ts/ode-trial.h"

static PetscErrorCode CreateWithPrefix(const Ode *ode, const char prefix[], PetscInt q, PhiSolverType type, OdeTrial *trial)
{
  PhiSolver phi;
  PetscInt  nodes;
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(ode, STEPPING_ADAPTIVE, trial));
  PetscCall(TSSetOptionsPrefix(trial->ts, prefix));
  PetscCall(TSSetFromOptions(trial->ts));
  PetscCall(TSEPBMGetNodes(trial->ts, &nodes));
  PetscCall(TSExpGetPhiSolver(trial->ts, &phi));
  PetscCall(PetscObjectTypeCompare((PetscObject)phi, type, &same));
  CheckTrue(nodes == q && same);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial a, b;

  PetscFunctionBeginUser;
  PetscCall(CreateWithPrefix(&wobble, "a_", 4, PHISOLVERDENSE, &a));
  PetscCall(CreateWithPrefix(&sine, "b_", 6, PHISOLVERKIOPS, &b));
  for (PetscInt step = 0; step < 5; step++) {
    PetscCall(TSStep(a.ts));
    PetscCall(TSStep(b.ts));
  }
  PetscCall(OdeTrialFinish(&a));
  PetscCall(OdeTrialFinish(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
