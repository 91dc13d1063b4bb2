/* When the work runs out the reason is negative, the outputs up to the time reached are right, and the solver can go on */
// RUN: ranks=1,2
// RUN: ranks=1,2 fails="DIVERGED_ITS" -phi_error_if_not_converged
#include "phi/phi-trial.h"

static PetscErrorCode Test(const Method *method)
{
  const PetscReal early = 1e-5;
  PhiTrial        trial;
  Counts          counts;
  PetscReal       reached;

  PetscFunctionBeginUser;
  if (method == &methods[DENSE]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 20, &trial));
  PetscCall(PhiTrialSetTimes(&trial, 2, (PetscReal[]){20, early}));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, 5));
  PetscCall(PhiSolverSetMaxSubsteps(trial.phi, 1));
  PetscCall(PhiSolverSetFromOptions(trial.phi));
  PetscCall(PhiTrialSolveWithReason(&trial, PHI_DIVERGED_ITS));
  PetscCall(PhiSolverGetTimeReached(trial.phi, &reached));
  CheckTrue(reached >= 0 && reached < 20);
  if (method != &methods[MFN]) {
    PetscCall(PhiTrialGetCounts(&trial, &counts));
    /* rational finds the length of its substep by trying, and stops at the early output */
    CheckTrue(counts.substeps == 1 && (method >= &methods[RATIONAL] ? reached >= early : reached > early && counts.products <= 5));
    PetscCall(PhiTrialCheckEntry(&trial, 1, 201, 1 - 2 * early + 3 * early * early));
  }

  PetscCall(PhiSolverSetMaxSubsteps(trial.phi, 10000));
  PetscCall(PhiSolverEvaluate(trial.phi, 1, trial.t, trial.w));
  PetscCall(PhiTrialCheckReason(&trial, PHI_CONVERGED_TOL));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 201, 0.06327827987523533));
  PetscCall(PhiSolverGetTimeReached(trial.phi, &reached));
  CheckClose(reached, 20, 1e-13);
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
