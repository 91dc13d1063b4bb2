/*
  A string with fixed ends: D (M u'' + c K u' + K u + g (u^3 - w^3) + d (u'^3 - w'^3)) = 0, with K = k tridiag(-1, 2, -1) and a diagonal D.
  w(t) is the sum of two damped modes of the linear terms, so it solves the whole equation, and its cubes are a forcing that depends on t.
*/
#pragma once

#include "support/solve.h"
#include <petscdmda.h>

#define SPRING 800 /* k; the highest frequency is 57, or 98 with the consistent mass matrix */
#define END    ((PetscReal)0.5)

typedef enum { MASS_UNIT, MASS_LUMPED, MASS_CONSISTENT } MassKind;

typedef enum {
  POSED_I2,     /* all in the I2Function */
  POSED_I2_RHS, /* the term with g in an RHSFunction beside it */
  POSED_I,      /* an IFunction that takes u'' for u'; no damping */
  POSED_RHS     /* u'' = RHSFunction; no damping and no mass matrix */
} Posing;

typedef enum { GIVEN_NONE, GIVEN_ALL, GIVEN_IMPLICIT } Given;

typedef struct {
  TSType    type; /* NULL for epbm */
  Posing    posing;
  Given     given;
  MassKind  mass;
  PetscBool dm, unforced; /* the second leaves w out of the equation */
  PetscBool blocked;      /* with no DM, the matrix of the I2Jacobian is BAIJ */
  PetscReal c, g, d;
  PetscInt  n; /* 0 for 80, which is too many for a full matrix of differences */

  TS       ts;
  DM       grid;
  Mat      M, K;
  Vec      u, v, D, w, dw, work;
  PetscInt calls, jacobians;
} String;

/* u and u' of the solution w */
static PetscErrorCode Exact(const String *s, PetscReal t, Vec u, Vec v)
{
  const PetscInt modes[] = {2, s->n / 3 + 1};
  PetscInt       begin, end;
  PetscScalar   *x, *y;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &begin, &end));
  PetscCall(VecZeroEntries(u));
  PetscCall(VecZeroEntries(v));
  PetscCall(VecGetArray(u, &x));
  PetscCall(VecGetArray(v, &y));
  for (PetscInt m = 0; m < 2; m++) {
    const PetscReal angle = PETSC_PI * (PetscReal)modes[m] / (PetscReal)(s->n + 1), cosine = PetscCosReal(angle);
    const PetscReal square = SPRING * (2 - 2 * cosine) / (s->mass == MASS_CONSISTENT ? (2 + cosine) / 3 : 1);
    const PetscReal decay = s->c * square / 2, omega = PetscSqrtReal(square - decay * decay), size = PetscExpReal(-decay * t) / (PetscReal)(1 + 4 * m);
    const PetscReal position = PetscCosReal(omega * t) + decay / omega * PetscSinReal(omega * t), velocity = -square / omega * PetscSinReal(omega * t);

    /* From rest, so that the damping d has no derivative at the start */
    for (PetscInt i = begin; i < end; i++) {
      const PetscReal shape = size * PetscSinReal(angle * (PetscReal)(i + 1));

      x[i - begin] += shape * position;
      y[i - begin] += shape * velocity;
    }
  }
  PetscCall(VecRestoreArray(v, &y));
  PetscCall(VecRestoreArray(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum += factor x^power */
static PetscErrorCode AddPower(String *s, PetscReal factor, Vec x, PetscInt power, Vec sum)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(s->work, x, x));
  if (power == 3) PetscCall(VecPointwiseMult(s->work, s->work, x));
  PetscCall(VecAXPY(sum, factor, s->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms for which a vector is given: a for M, v for c and d, linear for K, cubic for g */
static PetscErrorCode Terms(String *s, PetscReal t, Vec a, Vec v, Vec linear, Vec cubic, Vec F)
{
  PetscFunctionBeginUser;
  s->calls++;
  PetscCall(Exact(s, t, s->w, s->dw));
  PetscCall(a ? MatMult(s->M, a, F) : VecZeroEntries(F));
  if (linear) PetscCall(MatMultAdd(s->K, linear, F, F));
  if (cubic) PetscCall(AddPower(s, s->g, cubic, 3, F));
  if (cubic && !s->unforced) PetscCall(AddPower(s, -s->g, s->w, 3, F));
  if (v) {
    PetscCall(MatMult(s->K, v, s->work));
    PetscCall(VecAXPY(F, s->c, s->work));
    PetscCall(AddPower(s, s->d, v, 3, F));
    if (!s->unforced) PetscCall(AddPower(s, -s->d, s->dw, 3, F));
  }
  PetscCall(VecPointwiseMult(F, F, s->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D (mass M + spring K + byU 3 g u^2 + byV 3 d v^2) */
static PetscErrorCode Derivative(String *s, PetscReal mass, PetscReal spring, PetscReal byU, Vec u, PetscReal byV, Vec v, Mat J)
{
  PetscFunctionBeginUser;
  s->jacobians++;
  PetscCall(VecZeroEntries(s->w));
  PetscCall(AddPower(s, 3 * s->g * byU, u, 2, s->w));
  if (v) PetscCall(AddPower(s, 3 * s->d * byV, v, 2, s->w));
  PetscCall(MatZeroEntries(J));
  PetscCall(MatAXPY(J, mass, s->M, SUBSET_NONZERO_PATTERN));
  PetscCall(MatAXPY(J, spring, s->K, SUBSET_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(J, s->w, ADD_VALUES));
  PetscCall(MatDiagonalScale(J, s->D, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode I2Function(TS ts, PetscReal t, Vec u, Vec v, Vec a, Vec F, void *context)
{
  String *s = context;

  PetscFunctionBeginUser;
  CheckTrue(ts == s->ts);
  PetscCall(Terms(s, t, a, v, u, s->posing == POSED_I2 ? u : NULL, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode I2Jacobian(TS ts, PetscReal t, Vec u, Vec v, Vec a, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *context)
{
  String *s = context;

  return Derivative(s, shiftA, 1 + shiftV * s->c, s->posing == POSED_I2 ? 1 : 0, u, shiftV, v, P);
}

static PetscErrorCode IFunction(TS ts, PetscReal t, Vec u, Vec a, Vec F, void *context)
{
  return Terms(context, t, a, NULL, u, u, F);
}

static PetscErrorCode IJacobian(TS ts, PetscReal t, Vec u, Vec a, PetscReal shift, Mat J, Mat P, void *context)
{
  return Derivative(context, shift, 1, 1, u, 0, NULL, P);
}

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec u, Vec G, void *context)
{
  String *s = context;

  PetscFunctionBeginUser;
  PetscCall(Terms(s, t, NULL, NULL, s->posing == POSED_RHS ? u : NULL, u, G));
  PetscCall(VecScale(G, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *context)
{
  String *s = context;

  return Derivative(s, 0, s->posing == POSED_RHS ? -1 : 0, -1, u, 0, NULL, P);
}

static PetscErrorCode Tridiagonal(const String *s, PetscReal center, PetscReal side, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(s->grid, A));
  PetscCall(SetTridiagonal(*A, side, center, side, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a DM the matrices are left to it */
static PetscErrorCode StringPose(String *s)
{
  Mat J[2] = {NULL, NULL};

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 2 && !s->dm; i++) PetscCall(Tridiagonal(s, 0, 0, &J[i]));
  if (s->blocked) PetscCall(MatConvert(J[1], MATBAIJ, MAT_INPLACE_MATRIX, &J[1]));
  if (s->posing == POSED_I2_RHS || s->posing == POSED_RHS) {
    PetscCall(TSSetRHSFunction(s->ts, NULL, RHSFunction, s));
    if (s->given == GIVEN_ALL) PetscCall(TSSetRHSJacobian(s->ts, J[0], J[0], RHSJacobian, s));
  }
  if (s->posing <= POSED_I2_RHS) PetscCall(TSSetI2Function(s->ts, NULL, I2Function, s));
  if (s->posing <= POSED_I2_RHS && s->given) PetscCall(TSSetI2Jacobian(s->ts, J[1], J[1], I2Jacobian, s));
  if (s->posing == POSED_I) PetscCall(TSSetIFunction(s->ts, NULL, IFunction, s));
  if (s->posing == POSED_I && s->given) PetscCall(TSSetIJacobian(s->ts, J[1], J[1], IJacobian, s));
  for (PetscInt i = 0; i < 2; i++) PetscCall(MatDestroy(&J[i]));
  PetscCall(Exact(s, 0, s->u, s->v));
  PetscCall(TS2SetSolution(s->ts, s->u, s->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StringCreate(String *s)
{
  Vec *const vecs[] = {&s->u, &s->v, &s->D, &s->w, &s->dw, &s->work};

  PetscFunctionBeginUser;
  if (!s->n) s->n = 80;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, s->n, 1, 1, NULL, &s->grid));
  PetscCall(DMSetUp(s->grid));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vecs); i++) PetscCall(DMCreateGlobalVector(s->grid, vecs[i]));
  PetscCall(Tridiagonal(s, 2 * SPRING, -SPRING, &s->K));
  PetscCall(s->mass == MASS_CONSISTENT ? Tridiagonal(s, (PetscReal)4 / 6, (PetscReal)1 / 6, &s->M) : Tridiagonal(s, 1, 0, &s->M));
  PetscCall(s->mass == MASS_LUMPED ? VecSetSeeded(s->D, 1) : VecSet(s->D, -1));
  PetscCall(VecShift(s->D, 2));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &s->ts));
  if (s->dm) PetscCall(TSSetDM(s->ts, s->grid));
  PetscCall(TSSetApplicationContext(s->ts, s));
  PetscCall(TSSetType(s->ts, s->type ? s->type : TSEPBM));
  PetscCall(StringPose(s));
  PetscCall(TSSetTimeStep(s->ts, 1e-3));
  PetscCall(TSSetMaxTime(s->ts, END));
  PetscCall(TSSetExactFinalTime(s->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(s->ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSSetFromOptions(s->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StringDestroy(String *s)
{
  Vec *const vecs[] = {&s->u, &s->v, &s->D, &s->w, &s->dw, &s->work};

  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&s->ts));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vecs); i++) PetscCall(VecDestroy(vecs[i]));
  PetscCall(MatDestroy(&s->M));
  PetscCall(MatDestroy(&s->K));
  PetscCall(DMDestroy(&s->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
