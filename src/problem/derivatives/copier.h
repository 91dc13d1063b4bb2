/* Keeps AIJ copies of a stored matrix, or of its transpose, up to date at the cost of moving the values */
#pragma once

#include <sys/compat.h>
#include <petscsf.h>

typedef struct {
  PetscBool        transposed;
  Mat              numbered; /* has the pattern last seen, and tells in each entry where that is stored */
  PetscSF          moves;    /* from the entries of the original to those of a copy */
  PetscInt        *order;    /* the same on one rank, where a PetscSF takes far longer to set up than to use */
  PetscObjectState version;  /* of the pattern; the copies have it as their nonzero state */
} Copier;

/* Creates the copy if it is NULL; it stays the same object when the pattern changes */
PETSC_INTERN PetscErrorCode CopierCopy(Copier *copier, Mat A, Mat *copy);
PETSC_INTERN PetscErrorCode CopierReset(Copier *copier);
