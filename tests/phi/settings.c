/* Each getter gives the default, then what the setter or the option with the right prefix said */
// RUN: ranks=1,2 -a_b_phi_rtol 1e-5 -a_b_phi_atol 1e-7 -a_b_phi_max_dimension 17 -a_b_phi_max_substeps 99 -a_b_phi_error_if_not_converged -a_b_phi_kernel portable -a_b_phi_threads 2 -a_b_phi_kiops_orthogonalization 0 -a_b_phi_kiops_first_dimension 6 -c_phi_type dense
#include "phi/phi-trial.h"

typedef struct {
  PetscReal       rtol, atol;
  PetscInt        dimension, substeps, threads, orthogonalization, firstDimension;
  PetscBool       strict;
  PhiSolverKernel kernel;
} Settings;

static const Settings defaults = {1e-8, 0, 60, 10000, 1, 2, 3, PETSC_FALSE, PHI_KERNEL_AUTO};
static const Settings chosen   = {1e-5, 1e-7, 17, 99, 2, PHI_KIOPS_FULL, 6, PETSC_TRUE, PHI_KERNEL_PORTABLE};

static PetscErrorCode CheckSettings(PhiSolver phi, const Settings *expected)
{
  Settings got;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverGetTolerances(phi, &got.rtol, NULL));
  PetscCall(PhiSolverGetTolerances(phi, NULL, &got.atol));
  CheckTrue(got.rtol == expected->rtol && got.atol == expected->atol);
  PetscCall(PhiSolverGetMaxDimension(phi, &got.dimension));
  PetscCall(PhiSolverGetMaxSubsteps(phi, &got.substeps));
  CheckTrue(got.dimension == expected->dimension && got.substeps == expected->substeps);
  PetscCall(PhiSolverGetKernel(phi, &got.kernel));
  PetscCall(PhiSolverGetThreads(phi, &got.threads));
  CheckTrue(got.kernel == expected->kernel && got.threads == expected->threads);
  PetscCall(PhiSolverKIOPSGetOrthogonalization(phi, &got.orthogonalization));
  PetscCall(PhiSolverKIOPSGetFirstDimension(phi, &got.firstDimension));
  CheckTrue(got.orthogonalization == expected->orthogonalization && got.firstDimension == expected->firstDimension);
  PetscCall(PhiSolverGetErrorIfNotConverged(phi, &got.strict));
  CheckTrue(got.strict == expected->strict);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSetters(void)
{
  PhiSolver phi;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverGetOperator(phi, &A));
  CheckTrue(!A);
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscCall(CheckSettings(phi, &defaults));
  PetscCall(PhiSolverSetTolerances(phi, chosen.rtol, PETSC_DEFAULT));
  PetscCall(PhiSolverSetTolerances(phi, PETSC_DEFAULT, chosen.atol));
  PetscCall(PhiSolverSetMaxDimension(phi, chosen.dimension));
  PetscCall(PhiSolverSetMaxSubsteps(phi, chosen.substeps));
  PetscCall(PhiSolverSetKernel(phi, chosen.kernel));
  PetscCall(PhiSolverSetThreads(phi, chosen.threads));
  PetscCall(PhiSolverKIOPSSetOrthogonalization(phi, chosen.orthogonalization));
  PetscCall(PhiSolverKIOPSSetFirstDimension(phi, chosen.firstDimension));
  PetscCall(PhiSolverSetErrorIfNotConverged(phi, chosen.strict));
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscCall(CheckSettings(phi, &chosen));
  PetscCall(PhiSolverDestroy(&phi));
  CheckTrue(!phi);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial    trial;
  const char *name;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(CheckSetters());
  PetscCall(PhiTrialCreateRandom(FORMULA(Diffusion, 30, 5), method, 1, 1, &trial));
  PetscCall(PhiTrialCheckReason(&trial, PHI_CONVERGED_ITERATING));
  PetscCall(PhiSolverGetOperator(trial.phi, &A));
  CheckTrue(A == trial.A);
  PetscCall(PhiSolverSetOptionsPrefix(trial.phi, "a_"));
  PetscCall(PhiSolverAppendOptionsPrefix(trial.phi, "b_"));
  PetscCall(PhiSolverGetOptionsPrefix(trial.phi, &name));
  CheckTrue(strcmp(name, "a_b_") == 0);
  PetscCall(PhiSolverSetFromOptions(trial.phi));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiSolverReset(trial.phi));
  PetscCall(PhiTrialCheckReason(&trial, PHI_CONVERGED_ITERATING));
  PetscCall(CheckSettings(trial.phi, &chosen));

  PetscCall(PhiSolverSetOperator(trial.phi, trial.A));
  PetscCall(PhiSolverSetOptionsPrefix(trial.phi, "c_"));
  PetscCall(PhiSolverSetFromOptions(trial.phi));
  PetscCall(PhiSolverGetType(trial.phi, &name));
  CheckTrue(strcmp(name, PHISOLVERDENSE) == 0);
  for (int m = ALL_METHODS - 1; m >= 0; m--) {
    PetscCall(PhiTrialSolveAndCheck(&trial));
    PetscCall(PhiSolverSetType(trial.phi, methods[m].type));
  }
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
