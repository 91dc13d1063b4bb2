/* A large problem whose answers are Fourier's */
#pragma once

#include "support/entries.h"
#include <complex.h>
#include <epbmphi.h>

enum { PERIOD = 1024, INDEX = 2, OUTPUTS = 2 };

/* A ring of points, on which the data repeat */
typedef struct {
  PetscReal stencil[3];
  Mat       A;
  Vec       u[INDEX + 1], w[OUTPUTS], exact;
  PhiSolver phi;
  PetscInt  dimension; /* the largest of a substep */
} Ring;

static inline PetscErrorCode Monitor(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *ctx)
{
  Ring *ring = (Ring *)ctx;

  ring->dimension = PetscMax(ring->dimension, dimension);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode VecSetPeriodic(Vec v, const PetscReal period[])
{
  PetscInt     first, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = period[i % PERIOD];
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal Input(PetscInt k, PetscInt i)
{
  return SeededReal(k, i) / PetscPowRealInt(1000, k);
}

static inline PetscErrorCode RingCreate(PetscInt periods, PetscReal west, PetscReal centre, PetscReal east, Ring *ring)
{
  PetscReal period[PERIOD];

  PetscFunctionBeginUser;
  *ring = (Ring){.stencil = {west, centre, east}};
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, PERIOD * periods, PERIOD * periods, 3, NULL, 1, NULL, &ring->A));
  PetscCall(SetTridiagonal(ring->A, west, centre, east, PETSC_TRUE));
  for (PetscInt k = 0; k <= INDEX; k++) {
    for (PetscInt i = 0; i < PERIOD; i++) period[i] = Input(k, i);
    PetscCall(MatCreateVecs(ring->A, &ring->u[k], k < OUTPUTS ? &ring->w[k] : &ring->exact));
    PetscCall(VecSetPeriodic(ring->u[k], period));
  }
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &ring->phi));
  PetscCall(PhiSolverSetOperator(ring->phi, ring->A));
  PetscCall(PhiSolverSetErrorIfNotConverged(ring->phi, PETSC_TRUE));
  PetscCall(PhiSolverMonitorSet(ring->phi, Monitor, ring, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RingDestroy(Ring *ring)
{
  PetscFunctionBeginUser;
  PetscCall(PhiSolverDestroy(&ring->phi));
  PetscCall(MatDestroy(&ring->A));
  for (PetscInt k = 0; k <= INDEX; k++) PetscCall(VecDestroy(&ring->u[k]));
  for (PetscInt i = 0; i < OUTPUTS; i++) PetscCall(VecDestroy(&ring->w[i]));
  PetscCall(VecDestroy(&ring->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckOutput(Ring *ring, PetscReal t, Vec w)
{
  double complex root[PERIOD];
  PetscReal      inputs[INDEX + 1][PERIOD], period[PERIOD] = {0}, error, norm, rtol, atol;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < PERIOD; i++) {
    root[i] = cexp(2 * PETSC_PI * I * (double)i / PERIOD);
    for (PetscInt k = 0; k <= INDEX; k++) inputs[k][i] = Input(k, i);
  }
  for (PetscInt mode = 0; mode < PERIOD; mode++) {
    const double complex lambda = ring->stencil[0] * conj(root[mode]) + ring->stencil[1] + ring->stencil[2] * root[mode];
    const double complex grown = cexp(t * lambda), factor[INDEX + 1] = {grown, (grown - 1) / lambda, ((grown - 1) / lambda - t) / lambda};
    double complex       amplitude = 0;

    for (PetscInt i = 0; i < PERIOD; i++) amplitude += conj(root[i * mode % PERIOD]) * (factor[0] * inputs[0][i] + factor[1] * inputs[1][i] + factor[2] * inputs[2][i]);
    for (PetscInt i = 0; i < PERIOD; i++) period[i] += creal(amplitude * root[i * mode % PERIOD]) / PERIOD;
  }
  PetscCall(VecSetPeriodic(ring->exact, period));
  PetscCall(VecRelativeError(w, ring->exact, NORM_2, &error));
  PetscCall(VecNorm(ring->exact, NORM_2, &norm));
  PetscCall(PhiSolverGetTolerances(ring->phi, &rtol, &atol));
  CheckAtMost(error, PetscMax(rtol, atol / norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Solve(Ring *ring, PetscReal t)
{
  PetscFunctionBeginUser;
  ring->dimension = 0;
  PetscCall(PhiSolverSolve(ring->phi, INDEX, ring->u, OUTPUTS, (PetscReal[]){t / 3, t}, ring->w));
  PetscCall(CheckOutput(ring, t / 3, ring->w[0]));
  PetscCall(CheckOutput(ring, t, ring->w[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Evaluate(Ring *ring, PetscReal t)
{
  PetscFunctionBeginUser;
  PetscCall(PhiSolverEvaluate(ring->phi, 1, &t, ring->w));
  PetscCall(CheckOutput(ring, t, ring->w[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
