#pragma once

#include <sys/compat.h>

PETSC_INTERN void PhiFunctions(PetscInt p, PetscComplex z, PetscComplex scaled[]);
