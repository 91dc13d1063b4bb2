/* Takes a diagonal mass matrix, and the boundary rows that its zeros stand for, out of a problem with an AIJ operator */
#pragma once

#include <phi/internal.h>

PETSC_INTERN PetscErrorCode CondensationDestroy(PhiSolver phi);
PETSC_INTERN PetscErrorCode CondensationIsPossible(PhiSolver phi, PetscBool *possible);
PETSC_INTERN PetscErrorCode CondensationGetOperator(PhiSolver phi, Mat *S);
PETSC_INTERN PetscErrorCode CondensationReduceStart(PhiSolver phi, Vec u, Vec reduced);
PETSC_INTERN PetscErrorCode CondensationReduceForcing(PhiSolver phi, Vec u, Vec reduced);
PETSC_INTERN PetscErrorCode CondensationComplete(PhiSolver phi, PetscInt n, const Vec u[], const PetscScalar weight[], Vec base, Vec w);
