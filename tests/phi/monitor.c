/* Monitors see every substep in order, until they are cancelled, and their contexts are destroyed once */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

#define DIMENSION 12

typedef struct {
  PetscInt  calls, destroyed;
  PetscReal t, error;
} Record;

static PetscErrorCode Monitor(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *ctx)
{
  Record *record = ctx;

  PetscFunctionBeginUser;
  record->calls++;
  CheckTrue(substep == record->calls && t > record->t && dimension > 0 && dimension <= DIMENSION && error >= 0);
  record->t = t;
  record->error += error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void **ctx)
{
  ((Record *)*ctx)->destroyed++;
  return PETSC_SUCCESS;
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;
  Record   first = {0}, second = {0}, last = {0};
  Counts   counts;

  PetscFunctionBeginUser;
  if (!IsAdaptive(method)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 20, &trial));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, DIMENSION));
  PetscCall(PhiSolverSetTolerances(trial.phi, 0, 1e-7));
  PetscCall(PhiSolverMonitorSet(trial.phi, Monitor, &first, Destroy));
  PetscCall(PhiSolverMonitorSet(trial.phi, Monitor, &second, NULL));
  PetscCall(PhiTrialSolve(&trial));
  PetscCall(PhiTrialGetCounts(&trial, &counts));
  CheckTrue(first.calls > 1 && first.calls == counts.substeps && second.calls == counts.substeps);
  CheckClose(first.t, 20, 1e-13);
  CheckTrue(first.error > 0 && first.error <= 1e-7);

  PetscCall(PhiSolverMonitorCancel(trial.phi));
  PetscCall(PhiSolverMonitorSet(trial.phi, Monitor, &last, Destroy));
  PetscCall(PhiTrialSolve(&trial));
  CheckTrue(first.calls == counts.substeps && last.calls == counts.substeps && first.destroyed == 1 && last.destroyed == 0);
  PetscCall(PhiTrialDestroy(&trial));
  CheckTrue(first.destroyed == 1 && last.destroyed == 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, ALL_METHODS);
}
