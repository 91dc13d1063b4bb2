/* Shows a type that knows no mass matrix the problem w' = M^-1 A w + M^-1 p(t) */
#pragma once

#include <phi/internal.h>

PETSC_INTERN PetscErrorCode ReductionCreate(PhiSolver phi);
PETSC_INTERN PetscErrorCode ReductionReset(PhiSolver phi);
PETSC_INTERN PetscErrorCode ReductionDestroy(PhiSolver phi);
PETSC_INTERN PetscErrorCode ReductionView(PhiSolver phi, PetscViewer viewer);
PETSC_INTERN void           ReductionBorrowInverse(PhiSolver phi, Inverse inverse);
PETSC_INTERN PetscErrorCode ReductionApply(PhiSolver phi, PetscBool takesMass);
PETSC_INTERN PetscErrorCode ReductionComplete(PhiSolver phi, PetscReal sigma, Vec base, Vec w);
