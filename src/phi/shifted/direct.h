/* A direct solver for an AIJ matrix with a fixed pattern. Every rank of the matrix gathers all of it and factorises it. */
#pragma once

#include "shifted.h"
#include <algebra/frontal/graph.h>

typedef struct {
  Mat        P, whole; /* whole is sequential: P itself, or a copy */
  VecScatter gather;
  Vec        b, x; /* sequential, if P is not */

  /* From DirectAnalyse() */
  PetscBool analysed;
  Fill      fill;  /* a lower bound, if the count passed the memory that was allowed */
  PetscReal bytes; /* without pivoting */
  IS        order;
  PetscBool frontal; /* MATSOLVEREPBM pays, and has analysed the matrix */

  /* From DirectFactor() */
  Mat           factors; /* unless dense has them */
  PetscScalar  *dense;
  PetscBLASInt *exchanges;
  PetscBool     pivoting, symmetric;
  PetscBool     exact; /* false if pivots may have been replaced */
  const char   *name;
} Direct;

PETSC_INTERN PetscReal      DirectBytes(Fill fill, PetscBool pivoting);
PETSC_INTERN ShiftedCost    DirectCost(PetscReal rows, PetscReal entries, Fill fill, PetscBool pivoting, PetscBool symmetric);
PETSC_INTERN PetscErrorCode DirectAnalyse(Direct *direct, Mat P, PetscReal maxBytes);
PETSC_INTERN PetscErrorCode DirectFactor(Direct *direct, PetscBool pivoting, PetscReal maxBytes, PetscBool *done);
PETSC_INTERN PetscErrorCode DirectSolve(Direct *direct, Vec b, Vec x);
PETSC_INTERN PetscErrorCode DirectRelease(Direct *direct);
PETSC_INTERN PetscErrorCode DirectReset(Direct *direct);
