/*
  A weak nonlinearity shifts the frequency of a fast oscillation. Its effect on a step is far below the tolerance at any instant, but resonates, and so adds up.
  Each cell has z' = i (w + e |z|^2) z in real and imaginary parts, which turns at a constant rate, and with -stiff a third unknown that relaxes fast.
*/
// RUN: ranks=1,2
// RUN: -stiff
// RUN: -stiff -phi_type kiops
// RUN: -phi_type rational
// RUN: -ts_type exprk
// RUN: ranks=1,2 -cells 100
// RUN: -cells 100 -stiff
#include <epbm.h>
#include "support/entries.h"

#define TOLERANCE 1e-6
#define FREQUENCY 1000.0
#define SHIFT     (0.3 * TOLERANCE * FREQUENCY) /* e; up to t = 1 it turns z by 300 tolerances */

typedef struct {
  PetscInt  cells;
  PetscReal relaxation;
} Oscillators;

static PetscReal Frequency(const Oscillators *o, PetscInt cell)
{
  return FREQUENCY * (1 - (PetscReal)cell / (PetscReal)(2 * o->cells));
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  const Oscillators *o = ctx;
  const PetscScalar *z;
  PetscScalar       *slope;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &z));
  PetscCall(VecGetArrayWrite(f, &slope));
  for (PetscInt i = 0; i < end - first; i += 3) {
    const PetscScalar square = z[i] * z[i] + z[i + 1] * z[i + 1], rate = Frequency(o, (first + i) / 3) + SHIFT * square;

    slope[i]     = -rate * z[i + 1];
    slope[i + 1] = rate * z[i];
    slope[i + 2] = o->relaxation * (1 - z[i + 2]);
  }
  PetscCall(VecRestoreArrayWrite(f, &slope));
  PetscCall(VecRestoreArrayRead(u, &z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the weak term, as a program may well give it */
static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *ctx)
{
  const Oscillators *o = ctx;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  for (PetscInt i = first; i < end; i += 3) {
    PetscCall(MatSetValue(A, i, i + 1, -Frequency(o, i / 3), INSERT_VALUES));
    PetscCall(MatSetValue(A, i + 1, i, Frequency(o, i / 3), INSERT_VALUES));
    for (PetscInt k = 0; k < 3; k++) PetscCall(MatSetValue(A, i + k, i + k, k == 2 ? -o->relaxation : 0, INSERT_VALUES));
  }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSolution(const Oscillators *o, PetscReal t, Vec u)
{
  PetscScalar *z;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayWrite(u, &z));
  for (PetscInt i = 0; i < end - first; i += 3) {
    z[i]     = PetscCosReal((Frequency(o, (first + i) / 3) + SHIFT) * t);
    z[i + 1] = PetscSinReal((Frequency(o, (first + i) / 3) + SHIFT) * t);
    z[i + 2] = 1 - PetscExpReal(-o->relaxation * t);
  }
  PetscCall(VecRestoreArrayWrite(u, &z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Oscillators o     = {.cells = 2};
  PetscInt    local = PETSC_DECIDE, steps;
  PetscBool   stiff;
  PetscReal   error;
  TS          ts;
  Mat         J;
  Vec         u, exact;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &o.cells, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-stiff", &stiff));
  o.relaxation = stiff ? 1e6 : 0;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &local, &o.cells));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 3 * local, 3 * local, PETSC_DETERMINE, PETSC_DETERMINE, 3, NULL, 0, NULL, &J));
  PetscCall(MatCreateVecs(J, &u, &exact));
  PetscCall(SetSolution(&o, 0, u));
  PetscCall(SetSolution(&o, 1, exact));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, &o));
  PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, &o));
  PetscCall(TSSetTolerances(ts, TOLERANCE, NULL, TOLERANCE, NULL));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(VecAXPY(u, -1, exact));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.2g tolerances off after %" PetscInt_FMT " steps\n", (double)(error / TOLERANCE), steps));
  /* Nothing damps the errors of the steps */
  CheckAtMost(error / TOLERANCE, 20 + 2 * (PetscReal)steps);
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFinalize());
  return 0;
}
