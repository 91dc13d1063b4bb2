/* When F depends on t the method keeps its order and meets the tolerance, however stiff the equation */
// RUN: ranks=1,2
#include "ts/order.h"

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal rates[] = {2, 1e3, 1e6};
  OdeTrial        trial;

  PetscFunctionBeginUser;
  /* The remainder of a linear equation does not depend on the block, so only the Gauss quadrature limits the order */
  PetscCall(CheckOrderBetween(&sine, "-ts_epbm_nodes 2", 1.8, 2.2));
  PetscCall(CheckOrderBetween(&sine, "-ts_epbm_nodes 3", 3.8, 4.2));
  PetscCall(CheckOrderBetween(&sine, "-ts_epbm_nodes 4", 5.8, 6.2));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(rates); i++) {
    PetscCall(OdeTrialCreate(&sine, stepping, &trial));
    trial.parameter = rates[i];
    PetscCall(TSSetMaxSteps(trial.ts, 1000));
    PetscCall(OdeTrialFinish(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
