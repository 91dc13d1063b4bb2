/*
  A nonlinear DAE of index 1 with a closed form. With r = x^2 + y^2 and g(s) = s + s^3 / 3,

    x' = x - (w - sin t) - 2 y,    0 = g(r) - g(z),
    y' = (1 - z) y + 2 x,          0 = g(x z + sin t) - g(w).

  So z = r and w = x r + sin t, the radius obeys r' = 2 r (1 - r), and the angle grows at the rate 2.
  On two ranks the second has the algebraic rows alone.
  -mixed mixes equations and unknowns, so that M has no zero row or column; -imex moves the rotation
  to the right-hand side; -no_jacobian gives none.
*/
#pragma once

#include "ts/ode-trial.h"

enum { DAE_SIZE = 4, DAE_DIFFERENTIAL = 2 };

#define DAE_RATE 2.0
#define DAE_END  2.0

typedef struct {
  TS        ts;
  Vec       u;
  PetscBool mixed, imex;
  PetscReal anchorTime, anchor[DAE_SIZE]; /* the exact solution has these x and y at this time */
} Dae;

typedef struct {
  PetscReal differential, algebraic, constraint;
} DaeError;

/* A reflection, and so its own inverse */
static inline void DaeMix(const Dae *dae, PetscReal v[DAE_SIZE])
{
  const PetscReal normal[DAE_SIZE] = {1, -2, 3, 4}, square = 30;
  PetscReal       dot = 0;

  if (!dae->mixed) return;
  for (PetscInt i = 0; i < DAE_SIZE; i++) dot += normal[i] * v[i];
  for (PetscInt i = 0; i < DAE_SIZE; i++) v[i] -= 2 * dot / square * normal[i];
}

/* Gives every rank x, y, z and w */
static inline PetscErrorCode DaeRead(const Dae *dae, Vec u, PetscReal v[DAE_SIZE])
{
  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, v));
  DaeMix(dae, v);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DaeWrite(const Dae *dae, const PetscReal v[DAE_SIZE], Vec u)
{
  PetscReal entries[DAE_SIZE] = {v[0], v[1], v[2], v[3]};

  PetscFunctionBeginUser;
  DaeMix(dae, entries);
  PetscCall(ScatterReals(entries, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal Cubic(PetscReal s)
{
  return s + s * s * s / 3;
}

static inline PetscErrorCode DaeImplicit(TS ts, PetscReal t, Vec u, Vec udot, Vec f, void *ctx)
{
  const Dae *dae = ctx;
  PetscReal  v[DAE_SIZE], dot[DAE_SIZE];

  PetscFunctionBeginUser;
  PetscCall(DaeRead(dae, u, v));
  PetscCall(DaeRead(dae, udot, dot));
  const PetscReal x = v[0], y = v[1], z = v[2], w = v[3], rate = dae->imex ? 0 : DAE_RATE, sine = PetscSinReal(t);
  const PetscReal residual[] = {dot[0] - x + w - sine + rate * y, dot[1] - (1 - z) * y - rate * x, Cubic(z) - Cubic(x * x + y * y), Cubic(w) - Cubic(x * z + sine)};
  PetscCall(DaeWrite(dae, residual, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DaeExplicit(TS ts, PetscReal t, Vec u, Vec f, void *dae)
{
  PetscReal v[DAE_SIZE];

  PetscFunctionBeginUser;
  PetscCall(DaeRead(dae, u, v));
  const PetscReal rotation[DAE_SIZE] = {-DAE_RATE * v[1], DAE_RATE * v[0]};
  PetscCall(DaeWrite(dae, rotation, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DaeJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat J, Mat P, void *ctx)
{
  const Dae *dae = ctx;
  PetscReal  v[DAE_SIZE];
  PetscInt   first, end;

  PetscFunctionBeginUser;
  PetscCall(DaeRead(dae, u, v));
  const PetscReal x = v[0], y = v[1], z = v[2], w = v[3], rate = dae->imex ? 0 : DAE_RATE;
  const PetscReal a = 1 + PetscSqr(x * x + y * y), b = 1 + PetscSqr(x * z + PetscSinReal(t));
  PetscReal       rows[DAE_SIZE][DAE_SIZE] = {{shift - 1, rate, 0, 1}, {-rate, shift - 1 + z, y, 0}, {-2 * a * x, -2 * a * y, 1 + z * z, 0}, {-b * z, 0, -b * x, 1 + w * w}};
  for (PetscInt i = 0; i < DAE_SIZE; i++) DaeMix(dae, rows[i]);
  PetscCall(MatGetOwnershipRange(P, &first, &end));
  for (PetscInt j = 0; j < DAE_SIZE; j++) {
    PetscReal column[] = {rows[0][j], rows[1][j], rows[2][j], rows[3][j]};

    DaeMix(dae, column);
    for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(P, i, j, column[i], INSERT_VALUES));
  }
  PetscCall(Assemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void DaeExact(const Dae *dae, PetscReal t, PetscReal v[DAE_SIZE])
{
  const PetscReal x = dae->anchor[0], y = dae->anchor[1], start = x * x + y * y, s = t - dae->anchorTime;
  const PetscReal growth = 1 / PetscSqrtReal(start + (1 - start) * PetscExpReal(-2 * s)), cosine = PetscCosReal(DAE_RATE * s), sine = PetscSinReal(DAE_RATE * s);

  v[0] = growth * (cosine * x - sine * y);
  v[1] = growth * (sine * x + cosine * y);
  v[2] = growth * growth * start;
  v[3] = v[0] * v[2] + PetscSinReal(t);
}

static inline PetscErrorCode DaeMeasure(const Dae *dae, PetscReal t, Vec u, DaeError *error)
{
  PetscReal v[DAE_SIZE], exact[DAE_SIZE];

  PetscFunctionBeginUser;
  PetscCall(DaeRead(dae, u, v));
  DaeExact(dae, t, exact);
  error->differential = PetscAbsReal(v[0] - exact[0]) + PetscAbsReal(v[1] - exact[1]);
  error->algebraic    = PetscAbsReal(v[2] - exact[2]) + PetscAbsReal(v[3] - exact[3]);
  error->constraint   = PetscAbsReal(v[2] - v[0] * v[0] - v[1] * v[1]) + PetscAbsReal(v[3] - v[0] * v[2] - PetscSinReal(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from consistent values, and reads the options */
static inline PetscErrorCode DaeCreate(Dae *dae)
{
  PetscBool noJacobian;
  PetscReal v[DAE_SIZE];
  Mat       J;

  PetscFunctionBeginUser;
  *dae = (Dae){.anchor = {0.6, 0.2}};
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mixed", &dae->mixed));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-imex", &dae->imex));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_jacobian", &noJacobian));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, DAE_SIZE, DAE_SIZE, DAE_SIZE, NULL, DAE_SIZE, NULL, &J));
  PetscCall(MatCreateVecs(J, &dae->u, NULL));
  DaeExact(dae, 0, v);
  PetscCall(DaeWrite(dae, v, dae->u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &dae->ts));
  PetscCall(TSSetType(dae->ts, TSEPBM));
  PetscCall(TSSetSolution(dae->ts, dae->u));
  PetscCall(TSSetIFunction(dae->ts, NULL, DaeImplicit, dae));
  if (dae->imex) PetscCall(TSSetRHSFunction(dae->ts, NULL, DaeExplicit, dae));
  if (!noJacobian) PetscCall(TSSetIJacobian(dae->ts, J, J, DaeJacobian, dae));
  PetscCall(MatDestroy(&J));
  PetscCall(TSSetMaxTime(dae->ts, DAE_END));
  PetscCall(TSSetTimeStep(dae->ts, DAE_END / TRIAL_STEPS));
  PetscCall(TSSetMaxSteps(dae->ts, TRIAL_MAX_STEPS));
  PetscCall(TSSetExactFinalTime(dae->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(dae->ts, TRIAL_TOLERANCE, NULL, TRIAL_TOLERANCE, NULL));
  PetscCall(TSSetFromOptions(dae->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DaeDestroy(Dae *dae)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&dae->ts));
  PetscCall(VecDestroy(&dae->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
