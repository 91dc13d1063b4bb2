/* Weights of polynomial interpolation */
#pragma once

#include <sys/compat.h>

#define MAX_NODES  12                  /* of a method; with more, rounding spoils the extrapolation */
#define MAX_POINTS (2 * MAX_NODES - 1) /* that one polynomial interpolates */

PETSC_INTERN void DerivativeWeights(PetscInt n, const PetscScalar x[], PetscScalar at, PetscScalar weights[]);
