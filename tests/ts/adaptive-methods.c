/* Every method that has an error estimate meets the tolerance, on a smooth and on a stiff problem */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static const char *const methods[] = {
  "-ts_epbm_node_type chebyshev",
  "-ts_epbm_node_type equispaced -ts_epbm_nodes 5 -ts_epbm_strategy smvc",
  "-ts_epbm_strategy smfc -ts_epbm_iterations 1 -ts_epbm_iterator_strategy smfc",
  "-ts_epbm_node_values -1,-0.6,-0.1,0.4,0.9",
  "-linear_part",
  "-linear_part -phi_type kiops",
  "-linear_part -ts_exp_partitioned false",
  "-ts_type eab -ts_eab_order 6",
  "-ts_type eab -ts_eab_order 6 -linear_part",
  "-ts_type esdc -ts_esdc_nodes 6",
  "-ts_type esdc -ts_esdc_nodes 6 -linear_part",
  "-ts_type exprk",
};

static PetscErrorCode Test(Stepping stepping)
{
  Ode stiff = sine;

  PetscFunctionBeginUser;
  stiff.parameter = 100;
  stiff.end       = 1;
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(methods); i++) {
    PetscOptions options;
    OdeTrial     trial;

    PetscCall(PushOptions(methods[i / 2], &options));
    PetscCall(OdeTrialCreate(i % 2 ? &stiff : &wobble, stepping, &trial));
    /* The partitioned forms have the stiffness in N, which holds eab to steps below 1e-3 */
    PetscCall(TSSetMaxSteps(trial.ts, strstr(methods[i / 2], "-linear_part") ? 1500 : 100));
    PetscCheck(!OdeTrialFinish(&trial), PETSC_COMM_SELF, PETSC_ERR_PLIB, "That was with %s", methods[i / 2]);
    PetscCall(PopOptions(&options));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
