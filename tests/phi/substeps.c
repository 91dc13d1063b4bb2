/* A small space takes substeps, which restart the forcing rightly, forwards and backwards in time */
// RUN: ranks=1,2,3
#include "phi/trial.h"

static PetscErrorCode SolveInSubsteps(Trial *trial, PetscInt dimension)
{
  Counts counts;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverSetMaxDimension(trial->phi, dimension));
  PetscCall(PhiSolverSetTolerances(trial->phi, 1e-10, 0));
  PetscCall(TrialSolve(trial));
  PetscCall(TrialGetCounts(trial, &counts));
  CheckTrue(counts.substeps > 1 || trial->method >= &methods[KIOPS_METHODS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  Trial trial;

  PetscFunctionBeginUser;
  PetscCall(TrialCreateUnit(HEAT, method, 201, 20, &trial));
  PetscCall(SolveInSubsteps(&trial, 10));
  PetscCall(TrialCheckEntry(&trial, 0, 201, 0.06327827987523533));
  PetscCall(TrialDestroy(&trial));

  PetscCall(TrialCreateUnit(FORMULA(Counting, 100, -4), method, 1, 1, &trial));
  PetscCall(TrialSetRows(&trial, 4, 1, 100, 1));
  PetscCall(SolveInSubsteps(&trial, 20));
  PetscCall(TrialCheckEntry(&trial, 0, 25, 0.02641865666666667));
  PetscCall(TrialCheckEntry(&trial, 0, 100, 0.006651072877604167));
  PetscCall(TrialDestroy(&trial));

  PetscCall(TrialCreateUnit(FORMULA(Counting, 100, 4), method, 1, -1, &trial));
  PetscCall(TrialSetRows(&trial, 3, 1, 100, 1));
  PetscCall(SolveInSubsteps(&trial, 20));
  PetscCall(TrialCheckEntry(&trial, 0, 25, -0.005001));
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
