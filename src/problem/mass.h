/* The constant matrix M of the IFunction M u' + g(t, u). A regular diagonal one is divided out of F and J; any other is left to the phi solver. */
#pragma once

#include <algebra/inverse.h>
#include <problem/callbacks.h>

typedef enum { MASS_IDENTITY, MASS_DIAGONAL, MASS_GENERAL } MassKind;

typedef struct _n_Mass *Mass;

PETSC_INTERN PetscErrorCode MassCreate(Callbacks *callbacks, Mass *mass);
PETSC_INTERN PetscErrorCode MassSetUp(Mass mass, PetscReal t, Vec y, PetscBool mayBeRational);
PETSC_INTERN PetscErrorCode MassReset(Mass mass);
PETSC_INTERN PetscErrorCode MassDestroy(Mass *mass);
PETSC_INTERN PetscErrorCode MassView(Mass mass, PetscViewer viewer);
PETSC_INTERN MassKind       MassGetKind(Mass mass);
PETSC_INTERN PetscErrorCode MassMove(Mass mass, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode MassIsUnchanged(Mass mass, PetscReal t, Vec y, Vec F, PetscBool *unchanged);
PETSC_INTERN PetscErrorCode MassRefuseChange(Mass mass, PetscReal t);
PETSC_INTERN PetscErrorCode MassAssembleLike(Mass mass, Mat J);
PETSC_INTERN PetscErrorCode MassCreateCopy(Mass mass, Mat J, PetscBool transposed, Mat *M);
PETSC_INTERN Mat            MassMatrix(Mass mass);
PETSC_INTERN PetscBool      MassIsSingular(Mass mass);
PETSC_INTERN PetscBool      MassIsDiagonal(Mass mass);
PETSC_INTERN Inverse        MassInverse(Mass mass);
PETSC_INTERN Vec            MassLumpedInverse(Mass mass);
PETSC_INTERN Vec            MassRowInverse(Mass mass);
PETSC_INTERN PetscErrorCode MassScale(Mass mass, Vec v);
PETSC_INTERN PetscErrorCode MassUnscale(Mass mass, Vec v);
PETSC_INTERN PetscErrorCode MassScaleRows(Mass mass, Mat A);
