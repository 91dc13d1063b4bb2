#pragma once

#include <sys/compat.h>
#include <petscksp.h>

PETSC_INTERN PetscErrorCode PCUseGalerkin(PC pc);
