/* The counts are those that the callbacks see, and a step takes one projection */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

typedef struct {
  OdeTrial trial; /* first, so that a callback's context is both */
  PetscInt functions, jacobians;
} Counted;

static PetscErrorCode CountFunction(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  ((Counted *)ctx)->functions++;
  return OdeTrialFunction(ts, t, u, f, ctx);
}

static PetscErrorCode CountJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  ((Counted *)ctx)->jacobians++;
  return OdeTrialJacobian(ts, t, u, J, P, ctx);
}

static PetscErrorCode Test(Stepping stepping)
{
  Counted   seen = {0};
  PhiSolver phi;
  PetscInt  functions, jacobians, products, reductions, before, after, phiProducts;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &seen.trial));
  PetscCall(TSSetRHSFunction(seen.trial.ts, NULL, CountFunction, &seen));
  PetscCall(OdeTrialSetJacobian(&seen.trial, CountJacobian));
  PetscCall(TSStep(seen.trial.ts));
  PetscCall(TSExpGetPhiSolver(seen.trial.ts, &phi));
  PetscCall(PhiSolverGetCounts(phi, &before, NULL, NULL, NULL));
  for (PetscInt step = 0; step < 10; step++) PetscCall(TSStep(seen.trial.ts));
  PetscCall(PhiSolverGetCounts(phi, &after, NULL, &phiProducts, NULL));
  PetscCall(TSExpGetCounts(seen.trial.ts, &functions, &jacobians, &products, &reductions));
  CheckTrue(after - before == 10);
  CheckTrue(functions == seen.functions);
  CheckTrue(jacobians == seen.jacobians);
  CheckTrue(products >= phiProducts && products > 0 && reductions > 0);

  PetscCall(TSSetType(seen.trial.ts, TSRK));
  PetscCall(TSExpGetCounts(seen.trial.ts, &functions, &jacobians, &products, &reductions));
  CheckTrue(!functions && !jacobians && !products && !reductions);
  PetscCall(OdeTrialDestroy(&seen.trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
