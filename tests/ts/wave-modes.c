/*
  Undamped waves m x'' + K x = 0 from rest, posed in (x, x'), against the sum over their exact modes.
    -chain          1000 unit masses, the first tied to a wall, with springs of 1 and 1e6 in turn
    -cells n        a membrane with fixed edges on the unit square; -strip inserts cells at x = 0.5 that halve down to a hundredth and double again
    -interleaved    keeps x and x' of a node together, as a block; otherwise all of x comes first
  The runs with rk show that the modes are right.
*/
// RUN: ranks=1,2 -chain -end 20
// RUN: ranks=1,2 -chain -end 20 -phi_type kiops
// RUN: ranks=1,2 -chain -end 20 -no_jacobian
// RUN: ranks=1,2 -chain -end 20 -tolerance 1e-7
// RUN: ranks=1,2 -chain -end 20 -tolerance 1e-7 -phi_type kiops
// RUN: ranks=1,2 speed=slow -chain -end 20 -tolerance 1e-7 -no_jacobian
// RUN: -chain -end 20 -tolerance 3e-7 -no_jacobian
// RUN: -chain -end 20 -interleaved
// RUN: ranks=1,2 -cells 16 -strip -end 1
// RUN: ranks=1,2 -cells 16 -strip -end 1 -phi_type kiops
// RUN: ranks=1,2 -cells 16 -strip -end 1 -no_jacobian
// RUN: -cells 16 -strip -end 1 -interleaved -no_jacobian
// RUN: -cells 40 -strip -end 10
// RUN: ranks=2 speed=slow -cells 40 -strip -end 10
// RUN: ranks=1,2 speed=slow -cells 40 -strip -end 10 -phi_type kiops
// RUN: ranks=1,2 speed=slow -cells 40 -strip -end 10 -no_jacobian
// RUN: ranks=1,2 -cells 64 -end 10 -against_kiops
// RUN: ranks=1,2 -cells 64 -end 10 -against_kiops -tolerance 1e-7
// RUN: -chain -end 0.2 -tolerance 1e-9 -ts_type rk -ts_rk_type 8vr -ts_dt 1e-4 -ts_rtol 1e-12 -ts_atol 1e-12
// RUN: -cells 16 -strip -end 0.2 -tolerance 1e-9 -ts_type rk -ts_rk_type 8vr -ts_dt 1e-4 -ts_rtol 1e-12 -ts_atol 1e-12
#include "ts/linear.h"
#include <slepcds.h>

#define MAX_NODES        1000 /* along one axis */
#define STRIP_REFINEMENT 100
#define FINEST_CELLS     4

/* Masses in a row. Spring i ties mass i to the one before it, and the two outer springs to walls. */
typedef struct {
  PetscInt   n;
  PetscReal  position[MAX_NODES], mass[MAX_NODES], spring[MAX_NODES + 1];
  PetscReal  eigenvalue[MAX_NODES];
  PetscReal *modes; /* the orthonormal eigenvectors of m^(-1/2) K m^(-1/2), one after the other */
} Axis;

static void SetChain(Axis *axis)
{
  axis->n = MAX_NODES;
  for (PetscInt i = 0; i < axis->n; i++) {
    axis->mass[i]   = 1;
    axis->spring[i] = i % 2 ? 1e6 : 1;
  }
}

/* Linear elements with lumped masses */
static void SetMesh(Axis *axis, PetscInt cells, PetscBool strip)
{
  const PetscReal h = 1 / (PetscReal)cells;
  PetscReal       width[MAX_NODES + 1], position = 0;
  PetscInt        n = 0;

  while (n < cells / 2) width[n++] = h;
  if (strip) {
    for (PetscInt divisor = 2; divisor < STRIP_REFINEMENT; divisor *= 2) width[n++] = h / (PetscReal)divisor;
    for (PetscInt i = 0; i < FINEST_CELLS / 2; i++) width[n++] = h / STRIP_REFINEMENT;
  }
  for (PetscInt i = 0; i < n; i++) width[n + i] = width[n - 1 - i];
  axis->n = 2 * n - 1;
  for (PetscInt i = 0; i <= axis->n; i++) axis->spring[i] = 1 / width[i];
  for (PetscInt i = 0; i < axis->n; i++) {
    position += width[i];
    axis->position[i] = position;
    axis->mass[i]     = (width[i] + width[i + 1]) / 2;
  }
}

/* By LAPACK's divide and conquer for a tridiagonal matrix, through SLEPc */
static PetscErrorCode FindModes(Axis *axis)
{
  const PetscInt n = axis->n;
  PetscScalar    eigenvalues[MAX_NODES], *Q;
  PetscReal     *T;
  DS             ds;

  PetscFunctionBeginUser;
  CheckTrue(n > 0 && n <= MAX_NODES);
  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(DSSetType(ds, DSHEP));
  PetscCall(DSSetCompact(ds, PETSC_TRUE));
  PetscCall(DSSetMethod(ds, 2));
  PetscCall(DSAllocate(ds, n));
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(DSGetArrayReal(ds, DS_MAT_T, &T));
  for (PetscInt i = 0; i < n; i++) T[i] = (axis->spring[i] + axis->spring[i + 1]) / axis->mass[i];
  for (PetscInt i = 1; i < n; i++) T[n + i - 1] = -axis->spring[i] / PetscSqrtReal(axis->mass[i - 1] * axis->mass[i]);
  PetscCall(DSRestoreArrayReal(ds, DS_MAT_T, &T));
  PetscCall(DSSetState(ds, DS_STATE_INTERMEDIATE));
  PetscCall(DSSolve(ds, eigenvalues, NULL));
  PetscCall(PetscMalloc1(n * n, &axis->modes));
  CheckTrue(axis->modes);
  PetscCall(DSGetArray(ds, DS_MAT_Q, &Q));
  for (PetscInt i = 0; i < n * n; i++) axis->modes[i] = PetscRealPart(Q[i]);
  for (PetscInt i = 0; i < n; i++) axis->eigenvalue[i] = PetscRealPart(eigenvalues[i]);
  PetscCall(DSRestoreArray(ds, DS_MAT_Q, &Q));
  PetscCall(DSDestroy(&ds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From values at the nodes of one line, which lie a stride apart, to the amplitudes of its modes, or back */
static void TransformLine(const Axis *axis, PetscBool back, PetscInt stride, PetscReal line[])
{
  PetscReal result[MAX_NODES] = {0};

  for (PetscInt k = 0; k < axis->n; k++) {
    for (PetscInt i = 0; i < axis->n; i++) {
      const PetscReal entry = axis->modes[k * axis->n + i], root = PetscSqrtReal(axis->mass[i]);

      if (back) result[i] += entry / root * line[(ptrdiff_t)k * stride];
      else result[k] += entry * root * line[(ptrdiff_t)i * stride];
    }
  }
  for (PetscInt i = 0; i < axis->n; i++) line[(ptrdiff_t)i * stride] = result[i];
}

static void Transform(const Axis *x, const Axis *y, PetscBool back, PetscReal field[])
{
  for (PetscInt j = 0; j < y->n; j++) TransformLine(x, back, 1, field + (ptrdiff_t)j * x->n);
  for (PetscInt i = 0; i < x->n; i++) TransformLine(y, back, x->n, field + i);
}

/* Takes the displacement from time 0 to t, and gives the velocity */
static void Evolve(const Axis *x, const Axis *y, PetscReal t, PetscReal displacement[], PetscReal velocity[])
{
  Transform(x, y, PETSC_FALSE, displacement);
  for (PetscInt node = 0; node < x->n * y->n; node++) {
    const PetscReal frequency = PetscSqrtReal(x->eigenvalue[node % x->n] + y->eigenvalue[node / x->n]);

    velocity[node] = -frequency * PetscSinReal(frequency * t) * displacement[node];
    displacement[node] *= PetscCosReal(frequency * t);
  }
  Transform(x, y, PETSC_TRUE, displacement);
  Transform(x, y, PETSC_TRUE, velocity);
}

static PetscReal Start(const Axis *x, const Axis *y, PetscInt node)
{
  if (y->n == 1) return PetscSinReal(3 * (PetscReal)node / (PetscReal)x->n) + (node == x->n / 3 ? 0.01 : 0);
  return PetscExpReal(-(PetscSqr(x->position[node % x->n] - 0.25) + PetscSqr(y->position[node / x->n] - 0.5)) / 0.004);
}

/* Adds to a row the springs of node i of an axis, whose displacement is the column and whose neighbours lie a stride away */
static PetscErrorCode AddSprings(Mat A, const Axis *axis, PetscInt i, PetscInt row, PetscInt column, PetscInt stride)
{
  const PetscReal below = axis->spring[i] / axis->mass[i], above = axis->spring[i + 1] / axis->mass[i];
  const PetscInt  columns[] = {i > 0 ? column - stride : -1, column, i < axis->n - 1 ? column + stride : -1};

  PetscFunctionBeginUser;
  PetscCall(MatSetValues(A, 1, &row, 3, columns, (PetscScalar[]){below, -below - above, above}, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(const Axis *x, const Axis *y, PetscBool interleaved, Linear *linear)
{
  const PetscInt nodes = x->n * y->n, stride = interleaved ? 2 : 1, offset = interleaved ? 1 : nodes;
  PetscReal     *displacement, *velocity;

  PetscFunctionBeginUser;
  PetscCall(LinearCreate(2 * nodes, stride, 5, linear));
  PetscCall(PetscCalloc2(nodes, &displacement, nodes, &velocity));
  for (PetscInt node = 0; node < nodes; node++) displacement[node] = Start(x, y, node);
  Evolve(x, y, linear->end, displacement, velocity);
  for (PetscInt node = 0; node < nodes; node++) {
    const PetscInt row = stride * node;

    PetscCall(LinearSetState(linear, row, Start(x, y, node), displacement[node]));
    PetscCall(LinearSetState(linear, row + offset, 0, velocity[node]));
    PetscCall(MatSetValue(linear->A, row, row + offset, 1, ADD_VALUES));
    PetscCall(AddSprings(linear->A, x, node % x->n, row + offset, row, stride));
    PetscCall(AddSprings(linear->A, y, node / x->n, row + offset, row, stride * x->n));
  }
  PetscCall(PetscFree2(displacement, velocity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static Axis x, y = {.n = 1, .mass = {1}};
  Linear      linear = {.end = 1};
  PetscInt    cells  = 16;
  PetscBool   chain, strip, interleaved;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsHasName(NULL, NULL, "-chain", &chain));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-strip", &strip));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-interleaved", &interleaved));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &linear.end, NULL));
  CheckTrue(cells >= 4 && cells % 2 == 0 && cells <= MAX_NODES / 2);
  if (chain) SetChain(&x);
  else {
    SetMesh(&x, cells, strip);
    SetMesh(&y, cells, PETSC_FALSE);
  }
  PetscCall(FindModes(&x));
  PetscCall(FindModes(&y));
  PetscCall(Pose(&x, &y, interleaved, &linear));
  PetscCall(LinearFinish(&linear));
  PetscCall(PetscFree(x.modes));
  PetscCall(PetscFree(y.modes));
  PetscCall(SlepcFinalize());
  return 0;
}
