/* The PETSc and SLEPc that the library finds itself in */
#pragma once

#include <sys/compat.h>

PETSC_INTERN PetscErrorCode EPBMCheckHost(void);
PETSC_INTERN PetscErrorCode EPBMStartSLEPc(void);
PETSC_INTERN PetscErrorCode EPBMAllocateLarge(size_t bytes, PetscBool hugePages, void **allocation, PetscScalar **aligned);
