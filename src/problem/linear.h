/* The linear part L of u' = L u + N(t, u), as posed on a TS of any type */
#pragma once

#include <problem/callbacks.h>

PETSC_INTERN PetscErrorCode LinearPose(TS ts, Mat L, PetscBool diagonal);
PETSC_INTERN PetscErrorCode LinearGet(TS ts, Mat *L, PetscBool *diagonal);
PETSC_INTERN PetscErrorCode LinearCreateDiagonal(Vec diagonal, Mat *L);
PETSC_INTERN PetscErrorCode LinearCheck(TS ts, Mat L, Vec y);
