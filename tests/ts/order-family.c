/* Every node type with every strategy has the order that docs/family.md gives, partitioned or not */
// RUN: -partitioned 0
// RUN: -partitioned 1
#include "ts/order.h"

static PetscErrorCode CheckStrategies(PetscBool partitioned, int q)
{
  const char *const nodes[]      = {"-ts_epbm_node_type legendre", "-ts_epbm_node_type chebyshev", "-ts_epbm_node_type equispaced",
                               q == 3 ? "-ts_epbm_node_values -1,-0.3,0.8" : "-ts_epbm_node_values -1,-0.4,0.1,0.8"};
  const char *const strategies[] = {"pmfc", "smfc", "smvc"};

  PetscFunctionBeginUser;
  for (int type = 0; type < 4; type++)
    for (int strategy = 0; strategy < 3; strategy++) {
      /* The stages of SMVC are more accurate, so that only the Gauss rule limits it here */
      const int legendre = partitioned ? q : (strategy == 2 ? 2 * (q - 1) : q + 1);

      PetscCall(CheckOrderOf(type ? q - 1 : legendre, partitioned, "%s -ts_epbm_nodes %d -ts_epbm_strategy %s", nodes[type], q, strategies[strategy]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscBool partitioned = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-partitioned", &partitioned, NULL));
  PetscCall(CheckStrategies(partitioned, 3));
  if (!partitioned) PetscCall(CheckStrategies(partitioned, 4));
  for (int q = 2; partitioned && q <= 6; q++) PetscCall(CheckOrderOf(q, partitioned, "-ts_epbm_nodes %d", q));
  for (int q = 3; q <= 4; q++) PetscCall(CheckOrderOf(q, partitioned, "-ts_epbm_node_type chebyshev -ts_epbm_nodes %d -ts_epbm_strategy_index 1 -ts_epbm_endpoints %d", q, q));
  PetscCall(CheckOrderOf(partitioned ? 5 : 6, partitioned, "-ts_epbm_nodes 4 -ts_epbm_iterations 1"));
  PetscCall(CheckOrderOf(partitioned ? 5 : 6, partitioned, "-ts_epbm_nodes 4 -ts_epbm_iterations 1 -ts_epbm_iterator_strategy smfc"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
