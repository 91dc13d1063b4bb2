#pragma once

#include <algebra/algebra.h>

PETSC_INTERN PetscErrorCode AlgebraGetSpare(Algebra algebra, Vec model, Vec *spare[]);
PETSC_INTERN PetscErrorCode AlgebraSetDraw(Algebra algebra, PetscInt draw, Vec v);
PETSC_INTERN PetscErrorCode AlgebraEqual(Algebra algebra, Vec a, Vec b, PetscBool *same);

PETSC_INTERN PetscErrorCode VecSizes(Vec v, Vec sizes);
PETSC_INTERN PetscErrorCode VecExcess(Vec v, PetscReal threshold, Vec work);
PETSC_INTERN PetscErrorCode VecMarkAbove(Vec v, PetscReal threshold, Vec work);
PETSC_INTERN PetscErrorCode VecIsWithin(Vec v, Vec bound, PetscBool *within);
