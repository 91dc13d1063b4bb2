/* A hundred outputs take hardly more products than one */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

/* The middle entry of exp(t HEAT) e_201, from the eigenvectors sin(k pi i / 402), of which the odd ones take part */
static PetscReal MiddleEntry(PetscReal t)
{
  PetscReal sum = 0;

  for (int k = 1; k <= 401; k += 2) sum += PetscExpReal(-4 * t * PetscSqr(PetscSinReal(k * PETSC_PI / 804)));
  return sum / 201;
}

static PetscErrorCode Test(const Method *method)
{
  const PetscInt dimensions[] = {60, 12};
  PetscReal      times[MAX_TIMES];
  PhiTrial       trial;
  Counts         one, both;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < MAX_TIMES; i++) times[i] = 20 * (PetscReal)(i + 1) / MAX_TIMES;
  for (PetscInt d = 0; d < LENGTH(dimensions); d++) {
    PetscCall(PhiTrialCreateUnit(HEAT, method, 201, 20, &trial));
    PetscCall(PhiSolverSetMaxDimension(trial.phi, dimensions[d]));
    PetscCall(PhiTrialSolve(&trial));
    PetscCall(PhiTrialGetCounts(&trial, &one));
    PetscCall(PhiTrialSetTimes(&trial, MAX_TIMES, times));
    PetscCall(PhiTrialSolve(&trial));
    PetscCall(PhiTrialGetCounts(&trial, &both));
    CheckAtMost(both.products - one.products, 1.1 * (double)one.products);
    for (PetscInt i = 0; i < MAX_TIMES; i++) PetscCall(PhiTrialCheckEntry(&trial, i, 201, MiddleEntry(times[i])));
    PetscCall(PhiTrialDestroy(&trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, KIOPS_METHODS);
}
