/* On seeded random problems every type, path and size of space agrees with a dense exponential */
// RUN: ranks=1
// RUN: ranks=2 speed=slow
#include "phi/phi-trial.h"

typedef struct {
  Matrix    matrix;
  PetscReal backwards; /* a negative time over which the solution grows moderately */
  PetscBool smooth;
} Family;

/* Combinations of a few slow modes, on which A is small but its powers are not */
static PetscErrorCode Smooth(PhiTrial *trial)
{
  PetscInt     first, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(trial->A, &first, &end));
  for (PetscInt k = 0; k <= trial->p; k++) {
    PetscCall(VecGetArrayWrite(trial->u[k], &entries));
    for (PetscInt i = first; i < end; i++) {
      const PetscReal x = PETSC_PI * (PetscReal)(i + 1) / (PetscReal)(trial->matrix.n + 1);

      entries[i - first] = SeededScalar(trial->p, k) * PetscSinReal(x) * PetscExpReal(PetscCosReal((PetscReal)(k + 1) * x));
    }
    PetscCall(VecRestoreArrayWrite(trial->u[k], &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each problem gets a third of the solvers, so that every solver meets every family three times */
static PetscErrorCode CheckSolvers(PhiTrial *trial)
{
  const struct {
    int       method;
    PetscInt  dimension, orthogonalization;
    PetscReal rtol;
  } solvers[] = {
    {TUNED, 60, 2, 1e-8},    {TUNED, 60, 2, 1e-4},    {TUNED, 60, 2, 1e-11},   {TUNED, 12, 2, 1e-8},    {TUNED, 30, PHI_KIOPS_FULL, 1e-8},
    {TUNED, 30, 1, 1e-8},    {TUNED, 30, 5, 1e-8},    {GENERAL, 60, 2, 1e-8},  {GENERAL, 12, 2, 1e-6},  {GENERAL, 150, PHI_KIOPS_FULL, 1e-11},
    {DENSE, 60, 2, 1e-10},   {MFN, 30, 2, 1e-8},      {RATIONAL, 60, 2, 1e-8}, {RATIONAL, 60, 2, 1e-4}, {RATIONAL, 60, 2, 1e-11},
    {RATIONAL, 14, 2, 1e-6}, {RATIONAL, 20, 2, 1e-8}, {RATIONAL, 40, 2, 1e-2},
  };

  PetscFunctionBeginUser;
  for (PetscInt s = trial->p % 3; s < LENGTH(solvers); s += 3) {
    PetscCall(PhiTrialSetMethod(trial, &methods[solvers[s].method]));
    PetscCall(PhiSolverSetMaxDimension(trial->phi, solvers[s].dimension));
    PetscCall(PhiSolverKIOPSSetOrthogonalization(trial->phi, solvers[s].orthogonalization));
    PetscCall(PhiSolverSetTolerances(trial->phi, solvers[s].rtol, 0));
    PetscCall(PhiTrialSolveAndCheck(trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  const Family families[] = {
    {FORMULA(MostlyFull, 61, 0.5), -0.7, PETSC_FALSE}, {FORMULA(ConstantBands, 83, 8), -0.05, PETSC_FALSE},     {FORMULA(VaryingBands, 83, 8), -0.05, PETSC_FALSE},
    {FORMULA(Scattered, 71, 2), -0.7, PETSC_FALSE},    {FORMULA(UpperBands, 67, 25), -0.05, PETSC_FALSE},       {FORMULA(Skew, 67, 10), -1.3, PETSC_FALSE},
    {FORMULA(Diffusion, 71, 400), -1e-3, PETSC_FALSE}, {FORMULA(SecondDifference, 71, 400), -1e-3, PETSC_TRUE},
  };
  PhiTrial trial;

  PetscFunctionBeginUser;
  for (PetscInt f = 0; f < LENGTH(families); f++)
    for (PetscInt p = 0; p <= 8; p++) {
      const PetscReal inner  = 0.5 + 0.49 * SeededReal(f, p);
      Matrix          matrix = families[f].matrix;

      matrix.seed = 10 * f + p;
      matrix.n += 2 * (p % 3);
      PetscCall(PhiTrialCreate(matrix, method, &trial));
      PetscCall(PhiTrialSetRandom(&trial, p));
      if (families[f].smooth) PetscCall(Smooth(&trial));
      for (PetscInt k = 0; k <= p && p > 0; k++)
        if (SeededReal(matrix.seed, 5000 + k) > 0.5) PetscCall(VecDestroy(&trial.u[k]));
      if ((f + p) % 4) PetscCall(PhiTrialExpect(&trial, 2, (PetscReal[]){1, inner}));
      else PetscCall(PhiTrialExpect(&trial, 5, (PetscReal[]){inner, families[f].backwards, 1, 0, inner}));
      PetscCall(CheckSolvers(&trial));
      PetscCall(PhiTrialDestroy(&trial));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
