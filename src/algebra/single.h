/* Vectors in single precision, as plain arrays, and their products with a packed operator that is rounded likewise */
#pragma once

#include <algebra/algebra.h>

PETSC_INTERN PetscBool      AlgebraHasSingle(Algebra algebra);
PETSC_INTERN PetscErrorCode AlgebraOperatorToSingle(Algebra algebra, PetscReal *largest);
PETSC_INTERN PetscErrorCode AlgebraSplitStorage(Vec v, float *halves[2]);
PETSC_INTERN PetscErrorCode AlgebraToSingle(Algebra algebra, PetscReal factor, Vec x, float y[]);
PETSC_INTERN PetscErrorCode AlgebraMultiplySingle(Algebra algebra, PetscScalar scale, const float x[], float y[], const float previous[], PetscScalar dots[DOT_COUNT]);
PETSC_INTERN PetscErrorCode AlgebraRecurSingle(Algebra algebra, const PetscScalar weight[3], float y[], const float x[], const float previous[]);
PETSC_INTERN PetscErrorCode AlgebraAddSingle(Algebra algebra, PetscInt nout, Vec out[], PetscInt nin, float *const in[], const PetscScalar weight[], PetscReal norms[]);
