/* The constant matrix M of the IFunction M u' + g(t, u) */
#pragma once

#include <problem/callbacks.h>

typedef enum { MASS_IDENTITY, MASS_DIAGONAL, MASS_GENERAL } MassKind;

typedef struct _n_Mass *Mass;

PETSC_INTERN PetscErrorCode MassCreate(Callbacks *callbacks, Mass *mass);
PETSC_INTERN PetscErrorCode MassSetUp(Mass mass, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode MassReset(Mass mass);
PETSC_INTERN PetscErrorCode MassDestroy(Mass *mass);
PETSC_INTERN PetscErrorCode MassView(Mass mass, PetscViewer viewer);
PETSC_INTERN PetscErrorCode MassGetKSP(Mass mass, KSP *ksp);
PETSC_INTERN MassKind       MassGetKind(Mass mass);
PETSC_INTERN PetscErrorCode MassCheckConstant(Mass mass, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode MassSolve(Mass mass, Vec v);
PETSC_INTERN PetscErrorCode MassScaleRows(Mass mass, Mat A);
