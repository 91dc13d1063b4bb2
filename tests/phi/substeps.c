/* A small space takes substeps, which restart the forcing rightly, forwards and backwards in time */
// RUN: ranks=1,2,3
#include "phi/phi-trial.h"

static PetscErrorCode SolveInSubsteps(PhiTrial *trial, PetscInt dimension)
{
  Counts counts;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverSetMaxDimension(trial->phi, dimension));
  PetscCall(PhiSolverSetTolerances(trial->phi, 1e-10, 0));
  PetscCall(PhiTrialSolve(trial));
  PetscCall(PhiTrialGetCounts(trial, &counts));
  CheckTrue(counts.substeps > 1 || trial->method >= &methods[KIOPS_METHODS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 20, &trial));
  PetscCall(SolveInSubsteps(&trial, 10));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 201, 0.06327827987523533));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateUnit(FORMULA(Counting, 100, -4), method, 1, 1, &trial));
  PetscCall(PhiTrialSetRows(&trial, 4, 1, 100, 1));
  PetscCall(SolveInSubsteps(&trial, 20));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 25, 0.02641865666666667));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 100, 0.006651072877604167));
  PetscCall(PhiTrialDestroy(&trial));

  PetscCall(PhiTrialCreateUnit(FORMULA(Counting, 100, 4), method, 1, -1, &trial));
  PetscCall(PhiTrialSetRows(&trial, 3, 1, 100, 1));
  PetscCall(SolveInSubsteps(&trial, 20));
  PetscCall(PhiTrialCheckEntry(&trial, 0, 25, -0.005001));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
