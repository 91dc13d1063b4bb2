/* A small system M u' = F(t, u) with a diagonal M, given as a formula, and spread over the ranks. -no_jacobian gives no Jacobian. */
#pragma once

#include "support/solve.h"

#define SMALL_SIZE 8

typedef struct {
  PetscReal f[SMALL_SIZE], jacobian[SMALL_SIZE][SMALL_SIZE];
} SmallSlope;

typedef struct {
  PetscInt size;
  SmallSlope (*slope)(const void *context, PetscReal t, const PetscReal u[]);
  const void *context;
  PetscReal   mass[SMALL_SIZE], initial[SMALL_SIZE];
  PetscBool   noJacobian;
  TS          ts;
  Vec         u;
  PetscInt    functions;
} Small;

static inline PetscErrorCode SmallResidual(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  Small    *small             = context;
  PetscReal state[SMALL_SIZE] = {0}, residual[SMALL_SIZE] = {0};

  PetscFunctionBeginUser;
  small->functions++;
  PetscCall(GatherReals(u, state));
  PetscCall(GatherReals(rate, residual));
  const SmallSlope slope = small->slope(small->context, t, state);

  for (PetscInt i = 0; i < small->size; i++) residual[i] = small->mass[i] * residual[i] - slope.f[i];
  PetscCall(ScatterReals(residual, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SmallJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat J, Mat P, void *context)
{
  const Small *small             = context;
  PetscReal    state[SMALL_SIZE] = {0};
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, state));
  const SmallSlope slope = small->slope(small->context, t, state);

  PetscCall(MatGetOwnershipRange(P, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < small->size; j++) PetscCall(MatSetValue(P, i, j, (i == j ? shift * small->mass[i] : 0) - slope.jacobian[i][j], INSERT_VALUES));
  PetscCall(AssembleJacobian(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SmallPose(Small *small)
{
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(TSSetIFunction(small->ts, NULL, SmallResidual, small));
  if (small->noJacobian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, small->size, small->size, small->size, NULL, small->size, NULL, &J));
  PetscCall(TSSetIJacobian(small->ts, J, J, SmallJacobian, small));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SmallCreate(Small *small, PetscReal end, PetscReal tolerance)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-no_jacobian", &small->noJacobian, NULL));
  PetscCall(CreateVector(small->size, &small->u));
  PetscCall(ScatterReals(small->initial, small->u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &small->ts));
  PetscCall(TSSetType(small->ts, TSEPBM));
  PetscCall(TSSetSolution(small->ts, small->u));
  PetscCall(TSSetApplicationContext(small->ts, small));
  PetscCall(SmallPose(small));
  PetscCall(TSSetTimeStep(small->ts, end / 1000));
  PetscCall(TSSetMaxTime(small->ts, end));
  PetscCall(TSSetMaxSteps(small->ts, 3000));
  PetscCall(TSSetTolerances(small->ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSetExactFinalTime(small->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(small->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SmallCheck(const Small *small, const PetscReal expected[SMALL_SIZE], PetscReal error)
{
  PetscReal state[SMALL_SIZE] = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherReals(small->u, state));
  for (PetscInt i = 0; i < SMALL_SIZE; i++) CheckClose(state[i], expected[i], error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SmallDestroy(Small *small)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&small->ts));
  PetscCall(VecDestroy(&small->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
