/* Solves with a mass matrix to rounding, through a KSP whose types are chosen unless the user has set them */
#pragma once

#include <sys/compat.h>
#include <petscksp.h>

typedef struct _n_Inverse *Inverse;

PETSC_INTERN PetscErrorCode InverseCreate(PetscObject owner, const char suffix[], Inverse *inverse);
PETSC_INTERN PetscErrorCode InverseReset(Inverse inverse);
PETSC_INTERN PetscErrorCode InverseDestroy(Inverse *inverse);
PETSC_INTERN PetscErrorCode InverseGetKSP(Inverse inverse, KSP *ksp);
PETSC_INTERN PetscErrorCode InverseView(Inverse inverse, PetscViewer viewer);
PETSC_INTERN PetscErrorCode InverseSetMatrix(Inverse inverse, Mat M, Vec model, PetscBool often, PetscBool *regular);
PETSC_INTERN PetscErrorCode InverseApply(Inverse inverse, Vec v);
PETSC_INTERN PetscErrorCode InverseApplyToUnlike(Inverse inverse, Vec v);
