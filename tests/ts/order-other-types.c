/* The order of each Adams-Bashforth, deferred-correction and Runge-Kutta method, partitioned or not */
// RUN: ranks=1 -partitioned 0
// RUN: ranks=2 speed=slow -partitioned 0
// RUN: ranks=1,2 -partitioned 1
#include "ts/order.h"

static PetscErrorCode Test(Stepping stepping)
{
  PetscBool partitioned = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-partitioned", &partitioned, NULL));
  for (int order = partitioned ? 1 : 2; order <= 8; order++) PetscCall(CheckOrderOf(order, partitioned, "-ts_type eab -ts_eab_order %d", order));
  /* With the true Jacobian the sweeps reach the collocation solution, which for an odd number of symmetric nodes has one order more */
  for (int nodes = 2; nodes <= 8; nodes++) PetscCall(CheckOrderOf(partitioned ? nodes : nodes + nodes % 2, partitioned, "-ts_type esdc -ts_esdc_nodes %d", nodes));
  PetscCall(CheckOrderOf(4, partitioned, "-ts_type exprk -ts_exprk_type etdrk4"));
  if (partitioned) PetscCall(CheckOrderOf(3, partitioned, "-ts_type esdc -ts_esdc_nodes 6 -ts_esdc_sweeps 2"));
  else {
    PetscCall(CheckOrderOf(4, partitioned, "-ts_type exprk -ts_exprk_type epirk4s3"));
    /* Exponential Euler gains an order from the Jacobian unless F depends on t */
    PetscCall(CheckOrderBetween(&tracker, "-ts_type eab -ts_eab_order 1", 1.5, 2.5));
    PetscCall(CheckOrderBetween(&drivenTracker, "-ts_type eab -ts_eab_order 1", 0.5, 1.5));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
