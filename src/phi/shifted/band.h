/* LU without pivoting of a matrix whose entries all lie near the diagonal, as on a 1-D grid. Its solves are several times as fast as those of sparse rows. */
#pragma once

#include "pencil.h"

typedef struct {
  PetscInt     n, width;      /* the diagonals on each side; 0 if the matrix is no narrow band */
  PetscScalar *lower, *upper; /* for each row, the entries of L at distances 1 to width; and the inverse pivot, then those of U over the pivot */
} Band;

PETSC_INTERN PetscErrorCode BandAnalyse(Band *band, const Rows *rows, PetscReal mostEntries);
PETSC_INTERN PetscErrorCode BandFactor(Band *band, Mat P, PetscBool *done);
PETSC_INTERN PetscErrorCode BandSolve(const Band *band, const PetscScalar b[], PetscScalar x[]);
PETSC_INTERN PetscErrorCode BandReset(Band *band);
