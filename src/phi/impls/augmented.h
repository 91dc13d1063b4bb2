/*
  The augmented operator [ray A, B; 0, N] of kiops/space.h as a Mat, with the tail on the last rank.
  The types that leave the exponential to SLEPc are built on it.
*/
#pragma once

#include <phi/internal.h>

typedef struct {
  Mat       matrix;
  Vec       start, result; /* augmented */
  Vec       x, y;          /* like the solver's vectors */
  PetscReal eta;           /* the norm of the largest forcing term, by which the tail is scaled */
  PetscBool zero;          /* the start is zero, and so is every result */
} Augmented;

PETSC_INTERN PetscErrorCode AugmentedBegin(PhiSolver phi, Augmented *augmented);
PETSC_INTERN PetscErrorCode AugmentedCopyHead(Vec from, Vec to);
PETSC_INTERN PetscErrorCode AugmentedReset(Augmented *augmented);
