#pragma once

#include <epbmphi.h>

PETSC_INTERN PetscErrorCode MatSolverTypeRegister_EPBM(void);

/* Whether the last matrix that such a factor was given equals its transpose */
PETSC_INTERN PetscBool MatFactorIsSymmetric_EPBM(Mat F);
