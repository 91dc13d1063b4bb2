/*
  The model with two breaks in time, at which a program may observe the solution, make it jump to sinh(u), or change F and M.
  The cost is the model's first, with its integral, and a weighted sum of u^2 after each observed break.
*/
#pragma once

#include "sensitivity/burgers.h"

#define BREAKS    2
#define AGREEMENT 1e-5

enum { OBSERVE = 1, JUMP = 2, SWITCH = 4, CHANGE_MASS = 8 };

static const PetscReal StoryTimes[BREAKS + 2] = {0, 0.24, 0.56, END_TIME};

typedef struct {
  Burgers     model;
  int         acts;
  PetscScalar expected[INPUTS]; /* the gradient */
  TS          ts;
  Vec         u, lambda, mu;
  Vec        *after; /* the solution after each piece */
  Mat         S;
} Story;

/* By the direction 1 or -1 in time */
static inline void Switch(Burgers *model, int acts, PetscReal direction)
{
  if (acts & SWITCH) model->inputs[2] += direction;
  if (acts & CHANGE_MASS) model->inputs[3] += 0.2 * direction;
}

/* By the classical Runge-Kutta method */
static inline void CrossPiece(const Burgers *model, PetscInt piece, PetscScalar y[POINTS + MOST_COSTS])
{
  enum { STEPS = 100, SIZE = POINTS + MOST_COSTS };
  const PetscReal h = (StoryTimes[piece + 1] - StoryTimes[piece]) / STEPS, nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
  PetscScalar     stage[SIZE], start[SIZE], rates[SIZE]                                                          = {0};

  for (PetscInt step = 0; step < STEPS; step++) {
    for (PetscInt i = 0; i < SIZE; i++) start[i] = y[i];
    for (PetscInt s = 0; s < 4; s++) {
      for (PetscInt i = 0; i < SIZE; i++) stage[i] = start[i] + h * nodes[s] * rates[i];
      ReferenceRates(model, StoryTimes[piece] + h * ((PetscReal)step + nodes[s]), stage, rates);
      for (PetscInt i = 0; i < SIZE; i++) y[i] += h * weights[s] / 6 * rates[i];
    }
  }
}

/* The cost; y gets the final solution and integrals */
static inline PetscScalar StoryReference(Burgers model, int acts, PetscScalar y[POINTS + MOST_COSTS])
{
  PetscScalar cost = 0;

  for (PetscInt i = 0; i < POINTS + MOST_COSTS; i++) y[i] = i < POINTS ? model.inputs[PARAMETERS + i] : 0;
  for (PetscInt piece = 0; piece <= BREAKS; piece++) {
    CrossPiece(&model, piece, y);
    for (PetscInt i = 0; i < POINTS; i++) {
      if (piece < BREAKS && (acts & JUMP)) y[i] = PetscSinhScalar(y[i]);
      if (piece == BREAKS || (acts & OBSERVE)) cost += CostWeight(piece, i) * y[i] * y[i];
    }
    Switch(&model, acts, 1);
  }
  return cost + y[POINTS];
}

/* The central differences of the cost and of the final solution by one input */
static inline PetscScalar StoryDifference(const Story *story, PetscInt input, PetscScalar u[POINTS])
{
  const PetscReal shift = 2e-6;
  Burgers         moved = story->model;
  PetscScalar     above[POINTS + MOST_COSTS], below[POINTS + MOST_COSTS], difference;

  moved.inputs[input] += shift;
  difference = StoryReference(moved, story->acts, above);
  moved.inputs[input] -= 2 * shift;
  difference -= StoryReference(moved, story->acts, below);
  for (PetscInt i = 0; u && i < POINTS; i++) u[i] = (above[i] - below[i]) / (2 * shift);
  return difference / (2 * shift);
}

/* Goes back to the start, with the model's present inputs */
static inline PetscErrorCode StoryRewind(Story *story)
{
  Vec integral;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < INPUTS; j++) story->expected[j] = StoryDifference(story, j, NULL);
  PetscCall(ScatterEntries(story->model.inputs + PARAMETERS, story->u));
  PetscCall(VecZeroEntries(story->lambda));
  PetscCall(VecZeroEntries(story->mu));
  PetscCall(TSSetTime(story->ts, 0));
  PetscCall(TSSetStepNumber(story->ts, 0));
  PetscCall(TSSetTimeStep(story->ts, 0.02));
  PetscCall(TSGetCostIntegral(story->ts, &integral));
  PetscCall(VecZeroEntries(integral));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode StoryCreate(int acts, Story *story)
{
  const int implicit = acts & CHANGE_MASS ? TERM_MASS | TERM_TRANSPORT : 0;
  TS        quadrature;

  PetscFunctionBeginUser;
  *story = (Story){.model = {.mass = implicit ? MASS_GENERAL : MASS_NONE, .implicit = implicit, .implicitParameters = implicit, .costs = 1, .integrals = PETSC_TRUE}, .acts = acts};
  BurgersSetInputs(&story->model);
  PetscCall(BurgersCreateTS(&story->model, &story->ts));
  PetscCall(TSSetApplicationContext(story->ts, story));
  PetscCall(BurgersPoseParameters(&story->model, story->ts));
  PetscCall(BurgersPoseIntegrals(&story->model, story->ts, PETSC_TRUE, PETSC_TRUE, &quadrature));
  PetscCall(CreateVector(POINTS, &story->u));
  PetscCall(CreateVector(POINTS, &story->lambda));
  PetscCall(CreateVector(PARAMETERS, &story->mu));
  PetscCall(VecDuplicateVecs(story->u, BREAKS + 1, &story->after));
  PetscCall(StoryRewind(story));
  PetscCall(TSSetSaveTrajectory(story->ts));
  PetscCall(TSSetFromOptions(story->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode StoryDestroy(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&story->ts));
  PetscCall(VecDestroyVecs(BREAKS + 1, &story->after));
  PetscCall(VecDestroy(&story->u));
  PetscCall(VecDestroy(&story->lambda));
  PetscCall(VecDestroy(&story->mu));
  PetscCall(MatDestroy(&story->S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the derivative of the observation at the end of a piece */
static inline PetscErrorCode StoryObserve(Story *story, PetscInt piece, Vec U)
{
  PetscScalar u[POINTS], lambda[POINTS];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  PetscCall(GatherEntries(story->lambda, lambda));
  for (PetscInt i = 0; i < POINTS; i++) lambda[i] += 2 * CostWeight(piece, i) * u[i];
  PetscCall(ScatterEntries(lambda, story->lambda));
  PetscCall(TSSetCostGradients(story->ts, 1, &story->lambda, &story->mu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies by the derivative of the jump, which is sqrt(1 + u^2) of the solution after it */
static inline PetscErrorCode ScaleByJump(const Story *story, Vec U, Vec X)
{
  PetscScalar u[POINTS], x[POINTS];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  PetscCall(GatherEntries(X, x));
  for (PetscInt i = 0; i < POINTS; i++) x[i] *= PetscSqrtScalar(1 + u[i] * u[i]);
  PetscCall(ScatterEntries(x, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode StoryCross(Story *story, Vec U)
{
  PetscScalar u[POINTS];

  PetscFunctionBeginUser;
  Switch(&story->model, story->acts, 1);
  if (!(story->acts & JUMP)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GatherEntries(U, u));
  for (PetscInt i = 0; i < POINTS; i++) u[i] = PetscSinhScalar(u[i]);
  PetscCall(ScatterEntries(u, U));
  for (PetscInt j = 0; story->S && j < PARAMETERS; j++) {
    Vec column;

    PetscCall(MatDenseGetColumnVec(story->S, j, &column));
    PetscCall(ScaleByJump(story, U, column));
    PetscCall(MatDenseRestoreColumnVec(story->S, j, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the break at the end of a piece, with the solution after it */
static inline PetscErrorCode StoryCrossBack(Story *story, PetscInt piece, Vec U)
{
  PetscFunctionBeginUser;
  Switch(&story->model, story->acts, -1);
  if (story->acts & OBSERVE) PetscCall(StoryObserve(story, piece, U));
  if (story->acts & JUMP) PetscCall(ScaleByJump(story, U, story->lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Relative to the largest entry */
static inline PetscErrorCode CheckEntries(const char what[], Vec v, const PetscScalar expected[])
{
  Vec       reference;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(v, &reference));
  PetscCall(ScatterEntries(expected, reference));
  PetscCall(VecRelativeError(v, reference, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s %.1e\n", what, (double)error));
  CheckAtMost(error, AGREEMENT);
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode StoryCheckGradient(const Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(CheckEntries("mu", story->mu, story->expected));
  PetscCall(CheckEntries("lambda", story->lambda, story->expected + PARAMETERS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a solve to the end */
static inline PetscErrorCode StorySolveAdjoint(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(StoryObserve(story, BREAKS, story->u));
  PetscCall(TSAdjointSolve(story->ts));
  PetscCall(StoryCheckGradient(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode StoryAskForward(Story *story)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&story->S));
  PetscCall(CreateDense(POINTS, PARAMETERS, &story->S));
  PetscCall(TSForwardSetSensitivities(story->ts, PARAMETERS, story->S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call with the model's inputs as they were at the start */
static inline PetscErrorCode StoryCheckForward(const Story *story)
{
  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < PARAMETERS; j++) {
    PetscScalar expected[POINTS];
    Vec         column;

    StoryDifference(story, j, expected);
    PetscCall(MatDenseGetColumnVecRead(story->S, j, &column));
    PetscCall(VecCopy(column, story->lambda));
    PetscCall(MatDenseRestoreColumnVecRead(story->S, j, &column));
    PetscCall(CheckEntries("forward", story->lambda, expected));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
