/* A method that cannot work is refused with the reason */
// RUN: ranks=1,2 fails="coincide" -ts_epbm_node_type chebyshev -ts_epbm_strategy smvc -ts_epbm_strategy_index 1 -ts_adapt_type none
// RUN: fails="smvc" -ts_epbm_iterator_strategy smvc
// RUN: fails="-ts_epbm_node_values" -ts_epbm_node_values -1,0.5,0.5
// RUN: fails="no variable-step form" -ts_epbm_node_type chebyshev -ts_epbm_nodes 4 -ts_epbm_endpoints 4
// RUN: fails="-ts_epbm_strategy_index 5" -ts_epbm_nodes 4 -ts_epbm_strategy_index 5
// RUN: fails="-ts_eab_order 9" -ts_type eab -ts_eab_order 9
// RUN: fails="-ts_esdc_nodes 1" -ts_type esdc -ts_esdc_nodes 1
// RUN: fails="-ts_esdc_sweeps 0" -ts_type esdc -ts_esdc_sweeps 0
// RUN: fails="no error estimate" -ts_type exprk -ts_exprk_type etdrk4 -ts_adapt_type basic
// RUN: fails="no partitioned form" -ts_type exprk -linear_part
// RUN: fails="needs a linear part" -ts_exp_partitioned
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial trial;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&spiral, stepping, &trial));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
