/* The solution y(sigma) of the projected problem V^H M V y' = ray V^H A V y + V^H p(sigma), whose mass matrix may be singular */
#pragma once

#include <phi/impls/galerkin/subspace.h>
#include <phi/impls/squaring.h>

typedef struct {
  PetscInt      m, p;
  Squaring      squaring; /* for y, followed by the powers of sigma */
  PetscBool     regular;  /* the pencil is; otherwise there is no solution */
  PetscScalar  *start, *state, *rate;
  PetscComplex *rates;
  PetscBLASInt *exchanges;
} Trajectory;

PETSC_INTERN PetscErrorCode TrajectorySetUp(Trajectory *trajectory, PetscInt room);
PETSC_INTERN PetscErrorCode TrajectoryReset(Trajectory *trajectory);
PETSC_INTERN PetscErrorCode TrajectoryPose(PhiSolver phi, Trajectory *trajectory, Subspace *space, PetscReal delta);
PETSC_INTERN PetscErrorCode TrajectoryEvaluate(Trajectory *trajectory, PetscReal sigma, PetscBool *bounded);
PETSC_INTERN PetscErrorCode TrajectoryExamine(Trajectory *trajectory, PetscReal first, PetscReal last, PetscReal *delta, PetscReal *frequency);
