/* The spectral radius of a step of size 1 on u' = z1 u + z2 u, where z1 is the linear part; PETSC_MAX_REAL on overflow */
#pragma once

#include <method/block.h>

PETSC_INTERN PetscErrorCode BlockStability(const BlockMethod *method, PetscInt kappa, PetscComplex z1, PetscComplex z2, PetscReal *radius);
PETSC_INTERN PetscErrorCode AdamsStability(PetscInt order, PetscComplex z1, PetscComplex z2, PetscReal *radius);
PETSC_INTERN PetscReal      ETDRK4Stability(PetscComplex z1, PetscComplex z2);
