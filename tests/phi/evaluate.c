/* After a solve the result can be had at earlier, later and negative times, and the projection is used again */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

static PetscErrorCode CheckEvaluation(PhiTrial *trial, PetscInt nt, const PetscReal t[], PetscInt *products)
{
  Counts before, after;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialExpect(trial, nt, t));
  PetscCall(PhiTrialGetCounts(trial, &before));
  PetscCall(PhiSolverEvaluate(trial->phi, nt, t, trial->w));
  PetscCall(PhiTrialGetCounts(trial, &after));
  PetscCall(PhiTrialCheckReason(trial, PHI_CONVERGED_TOL));
  PetscCall(PhiTrialCheck(trial));
  CheckTrue(after.solves == before.solves);
  *products = after.products - before.products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  const PetscInt  dimensions[] = {60, 11};
  const PetscReal wandering[]  = {0.01, 4, 3.99, -0.05, 0, 2, 1e-9};
  PhiTrial        trial;
  Counts          first;
  PetscInt        inside, beyond, products;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < LENGTH(dimensions); d++) {
    PetscCall(PhiTrialCreateRandom(FORMULA(Diffusion, 75, 15), method, 3, 1, &trial));
    PetscCall(PhiSolverSetMaxDimension(trial.phi, dimensions[d]));
    PetscCall(PhiTrialSolveAndCheck(&trial));
    PetscCall(PhiTrialGetCounts(&trial, &first));
    PetscCall(CheckEvaluation(&trial, 2, (PetscReal[]){1, first.substeps == 1 ? 0.5 : 1 - 1e-6}, &inside));
    PetscCall(CheckEvaluation(&trial, 2, (PetscReal[]){1.2, 1.1}, &beyond));
    if (method < &methods[KIOPS_METHODS]) CheckTrue(inside == 0 && beyond < first.products / 2);
    for (PetscInt i = 0; i < LENGTH(wandering); i++) PetscCall(CheckEvaluation(&trial, 1, &wandering[i], &products));

    /* A solve with no times only poses the problem */
    PetscCall(VecScale(trial.u[1], -2));
    PetscCall(PhiSolverSolve(trial.phi, trial.p, trial.u, 0, NULL, NULL));
    PetscCall(CheckEvaluation(&trial, 3, (PetscReal[]){0.7, -0.02, 0.1}, &products));
    PetscCall(PhiTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
