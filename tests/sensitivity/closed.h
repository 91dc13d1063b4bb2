/*
  Problems with two components a and b, two parameters p and q, and two costs that are known in closed form: a weighted sum of the final
  solution, and an integral. They are written in complex numbers, so that a tiny imaginary shift gives any derivative to rounding.
*/
#pragma once

#include "support/solve.h"

enum { A, B, P, Q, INPUTS };
enum { RATE_A, RATE_B, INTEGRAND, OUTPUTS };

/* From the time since the start and the inputs: the rates and the integrand or, for a closed form, their integrals, which are a, b and the second cost */
typedef void Formula(PetscReal t, const PetscComplex x[INPUTS], PetscComplex y[OUTPUTS]);

typedef struct {
  const char *name;
  Formula    *rates, *solution;
  PetscReal   inputs[INPUTS];
  PetscReal   duration, start;
  PetscReal   units[INPUTS]; /* 0 stands for 1 */
  PetscInt    mostSteps;     /* of the program under error control, if the case is about long steps */
} Case;

static inline PetscReal Unit(const Case *c, PetscInt j)
{
  return c->units[j] > 0 ? c->units[j] : 1;
}

/* The outputs, or their derivatives by an input if by is one */
static inline void Differentiate(const Case *c, Formula *formula, PetscReal t, const PetscScalar state[2], PetscInt by, PetscScalar y[OUTPUTS])
{
  const PetscReal shift = by < INPUTS ? 1e-30 * Unit(c, by) : 0;
  PetscComplex    x[INPUTS], values[OUTPUTS];

  for (PetscInt j = 0; j < INPUTS; j++) x[j] = PetscCMPLX(state && j < P ? PetscRealPart(state[j]) : c->inputs[j], j == by ? shift : 0);
  formula(t, x, values);
  for (PetscInt i = 0; i < OUTPUTS; i++) y[i] = by < INPUTS ? PetscImaginaryPartComplex(values[i]) / shift : PetscRealPartComplex(values[i]);
}

static inline PetscErrorCode Rates(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  const Case *c = context;
  PetscScalar state[2], y[OUTPUTS];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(u, state));
  Differentiate(c, c->rates, t - c->start, state, INPUTS, y);
  PetscCall(ScatterEntries(y, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Integrand(TS ts, PetscReal t, Vec u, Vec R, void *context)
{
  const Case *c = context;
  PetscScalar state[2], y[OUTPUTS];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(u, state));
  Differentiate(c, c->rates, t - c->start, state, INPUTS, y);
  PetscCall(ScatterEntries((PetscScalar[]){0, y[INTEGRAND]}, R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivatives of the rates, or of the integrands with a column for each, by the two inputs from first on */
static inline PetscErrorCode Fill(const Case *c, PetscReal t, Vec u, PetscBool integrands, PetscInt first, Mat D)
{
  PetscScalar state[2], y[2][OUTPUTS];
  PetscInt    from, end;

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(u, state));
  for (PetscInt j = 0; j < 2; j++) Differentiate(c, c->rates, t - c->start, state, first + j, y[j]);
  PetscCall(MatGetOwnershipRange(D, &from, &end));
  for (PetscInt i = from; i < end; i++)
    for (PetscInt j = 0; j < 2; j++) PetscCall(MatSetValue(D, i, j, integrands ? (j ? y[i][INTEGRAND] : 0) : y[j][i], INSERT_VALUES));
  PetscCall(Assemble(D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RatesByState(TS ts, PetscReal t, Vec u, Mat D, Mat same, void *c)
{
  return Fill(c, t, u, PETSC_FALSE, A, D);
}

static inline PetscErrorCode RatesByParameters(TS ts, PetscReal t, Vec u, Mat D, void *c)
{
  return Fill(c, t, u, PETSC_FALSE, P, D);
}

static inline PetscErrorCode IntegrandByState(TS ts, PetscReal t, Vec u, Mat D, Mat same, void *c)
{
  return Fill(c, t, u, PETSC_TRUE, A, D);
}

static inline PetscErrorCode IntegrandByParameters(TS ts, PetscReal t, Vec u, Mat D, void *c)
{
  return Fill(c, t, u, PETSC_TRUE, P, D);
}

static inline PetscErrorCode CreatePair(PetscScalar a, PetscScalar b, Vec *v)
{
  PetscFunctionBeginUser;
  PetscCall(CreateVector(2, v));
  PetscCall(ScatterEntries((PetscScalar[]){a, b}, *v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a tolerance of 1e-8 in the units of the components */
static inline PetscErrorCode CaseCreateTS(Case *c, TS *ts, TS *quadrature, Vec *u)
{
  Mat D[4];
  Vec integrals, atol;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 4; i++) PetscCall(CreateDense(2, 2, &D[i]));
  PetscCall(CreatePair(c->inputs[A], c->inputs[B], u));
  PetscCall(CreatePair(0, 0, &integrals));
  PetscCall(CreatePair(1e-8 * Unit(c, A), 1e-8 * Unit(c, B), &atol));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSSetSolution(*ts, *u));
  PetscCall(TSSetRHSFunction(*ts, NULL, Rates, c));
  PetscCall(TSSetRHSJacobian(*ts, D[0], D[0], RatesByState, c));
  PetscCall(TSSetRHSJacobianP(*ts, D[1], RatesByParameters, c));
  PetscCall(TSCreateQuadratureTS(*ts, PETSC_TRUE, quadrature));
  PetscCall(TSSetSolution(*quadrature, integrals));
  PetscCall(TSSetRHSFunction(*quadrature, NULL, Integrand, c));
  PetscCall(TSSetRHSJacobian(*quadrature, D[2], D[2], IntegrandByState, c));
  PetscCall(TSSetRHSJacobianP(*quadrature, D[3], IntegrandByParameters, c));
  PetscCall(TSSetTime(*ts, c->start));
  PetscCall(TSSetTimeStep(*ts, c->duration / 100));
  PetscCall(TSSetMaxTime(*ts, c->start + c->duration));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, 1e-8, atol, 1e-8, NULL));
  for (PetscInt i = 0; i < 4; i++) PetscCall(MatDestroy(&D[i]));
  PetscCall(VecDestroy(&integrals));
  PetscCall(VecDestroy(&atol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Columns for p, q, a and b, in that order. S and the sensitivities of the integrals are the caller's. */
static inline PetscErrorCode CasePoseForward(TS ts, TS quadrature, Mat *S, Mat *integrals)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateDense(2, INPUTS, S));
  PetscCall(CreateDense(INPUTS, 2, integrals));
  PetscCall(MatGetOwnershipRange(*S, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(*S, i, 2 + i, 1, INSERT_VALUES));
  PetscCall(Assemble(*S));
  PetscCall(TSForwardSetSensitivities(ts, INPUTS, *S));
  PetscCall(TSForwardSetSensitivities(quadrature, INPUTS, *integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}
