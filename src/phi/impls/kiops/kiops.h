#pragma once

#include <phi/impls/kiops/flow.h>
#include <phi/impls/kiops/space.h>

typedef struct {
  PetscInt orthogonalization, firstDimension;

  Space space;
  Flow  flow;

  PetscBool started;
  PetscReal origin;  /* the sigma at which the substep starts */
  PetscReal covered; /* the sigma up to which the space is accurate */
  PetscReal error;   /* its estimated error there */
  PetscReal size;    /* the norm of x that the relative tolerance refers to */
} PhiSolver_KIOPS;

PETSC_INTERN PetscErrorCode PhiSolverEvaluate_KIOPS(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[]);
