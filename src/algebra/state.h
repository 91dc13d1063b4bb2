/* Makes the state of a matrix tell whether its entries have changed */
#pragma once

#include <sys/compat.h>
#include <petscmat.h>

PETSC_INTERN PetscErrorCode MatGetTrueState(Mat A, PetscObjectState *state);
