/* The eigenvalues of a projected matrix */
#pragma once

#include <sys/compat.h>

PETSC_INTERN PetscErrorCode FindRitzValues(PetscInt m, const PetscScalar H[], PetscInt ldh, PetscScalar work[], PetscComplex values[], PetscBool *found);
PETSC_INTERN PetscErrorCode FindEigenvalues(PetscInt m, const PetscScalar A[], PetscInt lda, PetscScalar work[], PetscComplex values[], PetscBool *found);
PETSC_INTERN PetscBool      ModeOscillates(PetscComplex exponent);
