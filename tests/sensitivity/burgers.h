/*
  A Burgers equation with a reaction:
  M(p_3) u' = (p_0 u_xx - p_1 u u_x) + (p_2 (1 + sin(3 t + x)) u (1 - u) + p_0 p_4 x cos 2t) on (0, 1), with u = 1/2 + t/4 on the left and 0 on the right.
  The brackets are the transport and the reaction. Cost k is a weighted sum of u(T)^2, a term in p, and perhaps an integral.
  The reference is the classical Runge-Kutta method on plain arrays, which uses none of the derivatives.
*/
#pragma once

#include "support/solve.h"

#define POINTS     9
#define PARAMETERS 5
#define INPUTS     (PARAMETERS + POINTS) /* the parameters, then the initial values */
#define MOST_COSTS 6
#define END_TIME   0.8
#define SPACING    ((PetscReal)1 / (POINTS + 1))

typedef enum { MASS_NONE, MASS_DIAGONAL, MASS_SYMMETRIC, MASS_GENERAL, MASS_SINGULAR } MassKind;

/* Sets of terms */
enum { TERM_MASS = 1, TERM_TRANSPORT = 2, TERM_REACTION = 4, TERM_ALL = 7 };

typedef struct {
  MassKind  mass;
  int       implicit;           /* the terms of the IFunction; the RHSFunction has the rest */
  int       implicitParameters; /* likewise for the IJacobianP and the RHSJacobianP */
  PetscInt  costs;
  PetscBool integrals;

  PetscScalar inputs[INPUTS];
} Burgers;

/* One equation: its value, and its derivatives by the point's neighbourhood, by the rates there and by the parameters */
typedef struct {
  PetscScalar value, byState[3], byRate[3], byParameter[PARAMETERS];
} Row;

typedef struct {
  PetscScalar u[POINTS], integrals[MOST_COSTS], costs[MOST_COSTS];
} Outputs;

static inline void BurgersSetInputs(Burgers *model)
{
  const PetscReal parameters[PARAMETERS] = {0.05, 0.6, 1.5, 0.3, 4};

  for (PetscInt j = 0; j < PARAMETERS; j++) model->inputs[j] = parameters[j];
  for (PetscInt i = 0; i < POINTS; i++) model->inputs[PARAMETERS + i] = 0.5 * (1 - (PetscReal)(i + 1) * SPACING) + 0.2 * PetscSinReal((PetscReal)(i + 1) * 0.6);
}

/* Of row i of M, in the column i - 1 + k */
static inline PetscScalar MassEntry(const Burgers *model, PetscInt i, PetscInt k, PetscScalar p)
{
  if (model->mass == MASS_NONE) return k == 1 ? 1 : 0;
  if (model->mass == MASS_SINGULAR && i == POINTS - 1) return 0;
  if (k == 1) return 0.5 + p * (PetscReal)(1 + i % 3);
  if ((model->mass != MASS_GENERAL && model->mass != MASS_SYMMETRIC) || i - 1 + k < 0 || i - 1 + k >= POINTS) return 0;
  return k && model->mass == MASS_GENERAL ? -0.1 : 0.1 + p / 2;
}

/* The chosen terms of F - M u' */
static inline Row BurgersRow(const Burgers *model, int terms, PetscInt i, PetscReal t, const PetscScalar u[], const PetscScalar rate[])
{
  const PetscScalar *p = model->inputs, left = i ? u[i - 1] : 0.5 + t / 4, right = i + 1 < POINTS ? u[i + 1] : 0;
  const PetscReal    x   = (PetscReal)(i + 1) * SPACING;
  Row                row = {0};

  if (terms & TERM_TRANSPORT) {
    const PetscScalar curvature = (left - 2 * u[i] + right) / (SPACING * SPACING), slope = (u[i] - left) / SPACING;

    row.value          = p[0] * curvature - p[1] * u[i] * slope;
    row.byState[0]     = p[0] / (SPACING * SPACING) + p[1] * u[i] / SPACING;
    row.byState[1]     = -2 * p[0] / (SPACING * SPACING) - p[1] * (slope + u[i] / SPACING);
    row.byState[2]     = p[0] / (SPACING * SPACING);
    row.byParameter[0] = curvature;
    row.byParameter[1] = -u[i] * slope;
  }
  if (terms & TERM_REACTION) {
    const PetscReal growth = 1 + PetscSinReal(3 * t + x), source = x * PetscCosReal(2 * t);

    row.value += p[2] * growth * u[i] * (1 - u[i]) + p[0] * p[4] * source;
    row.byState[1] += p[2] * growth * (1 - 2 * u[i]);
    row.byParameter[0] += p[4] * source;
    row.byParameter[2] = growth * u[i] * (1 - u[i]);
    row.byParameter[4] = p[0] * source;
  }
  for (PetscInt k = i ? 0 : 1; (terms & TERM_MASS) && k < (i + 1 < POINTS ? 3 : 2); k++) {
    row.byRate[k] = -MassEntry(model, i, k, p[3]);
    row.value += row.byRate[k] * rate[i - 1 + k];
    row.byParameter[3] -= (MassEntry(model, i, k, 1) - MassEntry(model, i, k, 0)) * rate[i - 1 + k];
  }
  return row;
}

static inline PetscReal CostWeight(PetscInt cost, PetscInt i)
{
  return 0.5 + SeededReal(cost, i);
}

/* r_k = p_(k mod 5) (1 + t) sum_i w_ki u_i^3; this is the factor of u_i^3, but for the parameter */
static inline PetscReal IntegrandWeight(PetscInt cost, PetscInt i, PetscReal t)
{
  return (1 + t) * CostWeight(cost + MOST_COSTS, i);
}

static inline PetscScalar IntegrandByParameter(PetscInt cost, PetscReal t, const PetscScalar u[])
{
  PetscScalar sum = 0;

  for (PetscInt i = 0; i < POINTS; i++) sum += IntegrandWeight(cost, i, t) * u[i] * u[i] * u[i];
  return sum;
}

/* The rates of u and of the integrals, by elimination in the tridiagonal M. With a singular M the last u follows from its equation, by Newton's method. */
static inline void ReferenceRates(const Burgers *model, PetscReal t, PetscScalar y[], PetscScalar rates[])
{
  const PetscScalar p = model->inputs[3];
  const PetscInt    n = model->mass == MASS_SINGULAR ? POINTS - 1 : POINTS;
  PetscScalar       pivots[POINTS];

  for (PetscInt iteration = 0; n < POINTS && iteration < 6; iteration++) {
    const Row row = BurgersRow(model, TERM_TRANSPORT | TERM_REACTION, n, t, y, NULL);

    y[n] -= row.value / row.byState[1];
  }
  rates[POINTS - 1] = 0;
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar factor = i ? MassEntry(model, i, 0, p) / pivots[i - 1] : 0;

    pivots[i] = MassEntry(model, i, 1, p) - (i ? factor * MassEntry(model, i - 1, 2, p) : 0);
    rates[i]  = BurgersRow(model, TERM_TRANSPORT | TERM_REACTION, i, t, y, NULL).value - (i ? factor * rates[i - 1] : 0);
  }
  for (PetscInt i = n - 1; i >= 0; i--) rates[i] = (rates[i] - (i + 1 < n ? MassEntry(model, i, 2, p) * rates[i + 1] : 0)) / pivots[i];
  for (PetscInt k = 0; k < MOST_COSTS; k++) rates[POINTS + k] = model->integrals && k < model->costs ? model->inputs[k % PARAMETERS] * IntegrandByParameter(k, t, y) : 0;
}

static inline Outputs ReferenceSolve(const Burgers *model)
{
  enum { STEPS = 400, SIZE = POINTS + MOST_COSTS };
  const PetscReal h = END_TIME / STEPS, nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
  PetscScalar     y[SIZE] = {0}, stage[SIZE], start[SIZE], rates[SIZE] = {0};
  Outputs         outputs;

  for (PetscInt i = 0; i < POINTS; i++) y[i] = model->inputs[PARAMETERS + i];
  for (PetscInt step = 0; step < STEPS; step++) {
    for (PetscInt i = 0; i < SIZE; i++) start[i] = y[i];
    for (PetscInt s = 0; s < 4; s++) {
      for (PetscInt i = 0; i < SIZE; i++) stage[i] = start[i] + h * nodes[s] * rates[i];
      ReferenceRates(model, h * ((PetscReal)step + nodes[s]), stage, rates);
      for (PetscInt i = 0; i < SIZE; i++) y[i] += h * weights[s] / 6 * rates[i];
    }
  }
  for (PetscInt i = 0; i < POINTS; i++) outputs.u[i] = y[i];
  for (PetscInt k = 0; k < MOST_COSTS; k++) {
    outputs.integrals[k] = y[POINTS + k];
    outputs.costs[k]     = y[POINTS + k] + model->inputs[k % PARAMETERS] / 10;
    for (PetscInt i = 0; i < POINTS; i++) outputs.costs[k] += CostWeight(k, i) * y[i] * y[i];
  }
  return outputs;
}

/* The derivatives of the outputs by each input, from central differences */
static inline void ReferenceDifferentiate(const Burgers *model, Outputs derivatives[INPUTS])
{
  const PetscReal shift = 2e-6;

  for (PetscInt j = 0; j < INPUTS; j++) {
    Burgers moved = *model;
    Outputs above, below;

    moved.inputs[j] = model->inputs[j] + shift;
    above           = ReferenceSolve(&moved);
    moved.inputs[j] = model->inputs[j] - shift;
    below           = ReferenceSolve(&moved);
    for (PetscInt i = 0; i < POINTS; i++) derivatives[j].u[i] = (above.u[i] - below.u[i]) / (2 * shift);
    for (PetscInt k = 0; k < MOST_COSTS; k++) {
      derivatives[j].integrals[k] = (above.integrals[k] - below.integrals[k]) / (2 * shift);
      derivatives[j].costs[k]     = (above.costs[k] - below.costs[k]) / (2 * shift);
    }
  }
}

/* Fills whichever of the value, the Jacobian and the derivative by the parameters is given. With a rate they are those of an IFunction, which has the opposite sign. */
static inline PetscErrorCode Evaluate(const Burgers *model, int terms, PetscReal t, Vec U, Vec Rate, PetscReal shift, Vec F, Mat J, Mat P)
{
  const PetscReal sign = Rate ? -1 : 1;
  PetscScalar     u[POINTS], rate[POINTS] = {0}, values[POINTS];
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  if (Rate) PetscCall(GatherEntries(Rate, rate));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const Row row = BurgersRow(model, terms, i, t, u, rate);

    values[i] = sign * row.value;
    for (PetscInt k = i ? 0 : 1; J && k < (i + 1 < POINTS ? 3 : 2); k++) PetscCall(MatSetValue(J, i, i - 1 + k, sign * (row.byState[k] + shift * row.byRate[k]), INSERT_VALUES));
    for (PetscInt j = 0; P && j < PARAMETERS; j++) PetscCall(MatSetValue(P, i, j, sign * row.byParameter[j], INSERT_VALUES));
  }
  PetscCall(F ? ScatterEntries(values, F) : Assemble(J ? J : P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline int Others(int terms)
{
  return (TERM_TRANSPORT | TERM_REACTION) & ~terms;
}

static inline PetscErrorCode BurgersRHSFunction(TS ts, PetscReal t, Vec u, Vec F, void *model)
{
  return Evaluate(model, Others(((Burgers *)model)->implicit), t, u, NULL, 0, F, NULL, NULL);
}

static inline PetscErrorCode BurgersRHSJacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *model)
{
  return Evaluate(model, Others(((Burgers *)model)->implicit), t, u, NULL, 0, NULL, A, NULL);
}

static inline PetscErrorCode BurgersRHSJacobianP(TS ts, PetscReal t, Vec u, Mat A, void *model)
{
  return Evaluate(model, Others(((Burgers *)model)->implicitParameters), t, u, NULL, 0, NULL, NULL, A);
}

static inline PetscErrorCode BurgersIFunction(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *model)
{
  return Evaluate(model, ((Burgers *)model)->implicit, t, u, rate, 0, F, NULL, NULL);
}

static inline PetscErrorCode BurgersIJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, Mat B, void *model)
{
  return Evaluate(model, ((Burgers *)model)->implicit, t, u, rate, shift, NULL, A, NULL);
}

static inline PetscErrorCode BurgersIJacobianP(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, void *model)
{
  return Evaluate(model, ((Burgers *)model)->implicitParameters, t, u, rate, 0, NULL, NULL, A);
}

static inline PetscErrorCode BurgersIntegrand(TS ts, PetscReal t, Vec U, Vec R, void *context)
{
  const Burgers *model = context;
  PetscScalar    u[POINTS], r[MOST_COSTS];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  for (PetscInt k = 0; k < model->costs; k++) r[k] = model->inputs[k % PARAMETERS] * IntegrandByParameter(k, t, u);
  PetscCall(ScatterEntries(r, R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode BurgersIntegrandByState(TS ts, PetscReal t, Vec U, Mat A, Mat B, void *context)
{
  const Burgers *model = context;
  PetscScalar    u[POINTS];
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt k = 0; k < model->costs; k++) PetscCall(MatSetValue(A, i, k, 3 * model->inputs[k % PARAMETERS] * IntegrandWeight(k, i, t) * u[i] * u[i], INSERT_VALUES));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode BurgersIntegrandByParameters(TS ts, PetscReal t, Vec U, Mat A, void *context)
{
  const Burgers *model = context;
  PetscScalar    u[POINTS];
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt j = first; j < end; j++)
    for (PetscInt k = 0; k < model->costs; k++) PetscCall(MatSetValue(A, j, k, j == k % PARAMETERS ? IntegrandByParameter(k, t, u) : 0, INSERT_VALUES));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateSparse(PetscInt columns, Mat *A)
{
  return MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, POINTS, columns, PARAMETERS, NULL, PARAMETERS, NULL, A);
}

/* A TS at the initial values, with a tolerance of 1e-8 */
static inline PetscErrorCode BurgersCreateTS(Burgers *model, TS *ts)
{
  Vec u;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(CreateVector(POINTS, &u));
  PetscCall(ScatterEntries(model->inputs + PARAMETERS, u));
  PetscCall(TSSetSolution(*ts, u));
  PetscCall(VecDestroy(&u));
  if (model->implicit) {
    PetscCall(CreateSparse(POINTS, &A));
    PetscCall(TSSetIFunction(*ts, NULL, BurgersIFunction, model));
    PetscCall(TSSetIJacobian(*ts, A, A, BurgersIJacobian, model));
    PetscCall(MatDestroy(&A));
  }
  if (Others(model->implicit)) {
    PetscCall(CreateSparse(POINTS, &A));
    PetscCall(TSSetRHSFunction(*ts, NULL, BurgersRHSFunction, model));
    PetscCall(TSSetRHSJacobian(*ts, A, A, BurgersRHSJacobian, model));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(TSSetTimeStep(*ts, 0.01));
  PetscCall(TSSetMaxTime(*ts, END_TIME));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, 1e-8, NULL, 1e-8, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode BurgersPoseParameters(Burgers *model, TS ts)
{
  Mat A;

  PetscFunctionBeginUser;
  if (model->implicitParameters) {
    PetscCall(CreateDense(POINTS, PARAMETERS, &A));
    PetscCall(TSSetIJacobianP(ts, A, BurgersIJacobianP, model));
    PetscCall(MatDestroy(&A));
  }
  if (Others(model->implicitParameters)) {
    PetscCall(CreateSparse(PARAMETERS, &A));
    PetscCall(TSSetRHSJacobianP(ts, A, BurgersRHSJacobianP, model));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode BurgersPoseIntegrals(Burgers *model, TS ts, PetscBool forwards, PetscBool derivatives, TS *quadrature)
{
  Vec integrals;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(TSCreateQuadratureTS(ts, forwards, quadrature));
  PetscCall(CreateVector(model->costs, &integrals));
  PetscCall(TSSetSolution(*quadrature, integrals));
  PetscCall(VecDestroy(&integrals));
  PetscCall(TSSetRHSFunction(*quadrature, NULL, BurgersIntegrand, model));
  if (!derivatives) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateDense(POINTS, model->costs, &A));
  PetscCall(TSSetRHSJacobian(*quadrature, A, A, BurgersIntegrandByState, model));
  PetscCall(MatDestroy(&A));
  PetscCall(CreateDense(PARAMETERS, model->costs, &A));
  PetscCall(TSSetRHSJacobianP(*quadrature, A, BurgersIntegrandByParameters, model));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
