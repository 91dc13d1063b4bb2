/* The automatic q leaves its lowest value again on a small autonomous system, where each step has the exact Jacobian of its start */
// RUN: ranks=1
#include "support/entries.h"
#include <epbm.h>

#define SIZE          8
#define END           ((PetscReal)321.8122)
#define BINDING       280
#define AMPLE_NODES   6
#define EXTRA_STEPS   2  /* the factor by which the automatic q may take more than those nodes */
#define GLOBAL_ERRORS 10 /* tolerances, that the errors of the steps may add up to */

/* Schaefer's kinetics of a plant under high irradiance (HIRES): these reactions of first order, a source, and the binding of species 5 and 7 into 6 */
static const PetscReal rates[SIZE][SIZE] = {
  {-1.71, 0.43, 8.32},       {1.71, -8.75},           {0, 0, -10.03, 0.43, 0.035}, {0, 8.32, 1.71, -1.12}, {0, 0, 0, 0, -1.745, 0.43, 0.43}, {0, 0, 0, 0.69, 1.71, -0.43, 0.69},
  {0, 0, 0, 0, 0, 0, -1.81}, {0, 0, 0, 0, 0, 0, 1.81}};
static const PetscReal source[SIZE] = {7e-4}, yield[SIZE] = {0, 0, 0, 0, 0, -1, 1, -1};

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec F, void *ctx)
{
  const PetscScalar *x;
  PetscScalar       *f;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArrayWrite(F, &f));
  for (PetscInt i = 0; i < SIZE; i++) {
    f[i] = source[i] + yield[i] * BINDING * x[5] * x[7];
    for (PetscInt j = 0; j < SIZE; j++) f[i] += rates[i][j] * x[j];
  }
  PetscCall(VecRestoreArrayWrite(F, &f));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  const PetscScalar *x;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(u, &x));
  const PetscScalar partner[SIZE] = {[5] = x[7], [7] = x[5]};

  for (PetscInt i = 0; i < SIZE; i++)
    for (PetscInt j = 0; j < SIZE; j++) PetscCall(MatSetValue(J, i, j, rates[i][j] + yield[i] * BINDING * partner[j], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(TSType type, PetscInt nodes, PetscReal tolerance, Vec u, PetscInt *steps)
{
  TS  ts;
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(u));
  PetscCall(VecSetValues(u, 2, (PetscInt[]){0, 7}, (PetscScalar[]){1, 0.0057}, INSERT_VALUES));
  PetscCall(AssembleVector(u));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, SIZE, SIZE, NULL, &J));
  PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
  PetscCall(TSSetType(ts, type));
  PetscCall(TSEPBMSetNodes(ts, nodes));
  PetscCall(TSRKSetType(ts, TSRK5DP));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, NULL));
  PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, NULL));
  PetscCall(TSSetTimeStep(ts, 1e-3));
  PetscCall(TSSetMaxTime(ts, END));
  PetscCall(TSSetMaxSteps(ts, 100000));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetStepNumber(ts, steps));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscReal tolerances[] = {1e-7, 1e-8, 1e-9};
  PetscInt        steps = 0, fixed = 0;
  PetscReal       error;
  Vec             u, reference;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, SIZE, &u));
  PetscCall(VecDuplicate(u, &reference));
  PetscCall(Solve(TSRK, PETSC_DECIDE, 1e-12, reference, &steps));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(tolerances); i++) {
    PetscCall(Solve(TSEPBM, AMPLE_NODES, tolerances[i], u, &fixed));
    PetscCall(Solve(TSEPBM, PETSC_DECIDE, tolerances[i], u, &steps));
    CheckAtMost((PetscReal)steps, (PetscReal)(EXTRA_STEPS * fixed));
    PetscCall(VecAXPY(u, -1, reference));
    PetscCall(VecNorm(u, NORM_INFINITY, &error));
    CheckAtMost(error, GLOBAL_ERRORS * tolerances[i]);
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&reference));
  PetscCall(PetscFinalize());
  return 0;
}
