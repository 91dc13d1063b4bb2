#pragma once

#include <problem/jacobian/sum.h>

PETSC_INTERN PetscErrorCode CheckOverstated(const Sum *sum, PetscReal h, PetscReal floor, Vec scratch[2], PetscBool *overstated);
PETSC_INTERN PetscErrorCode CheckSources(const Sum *sum, PetscInt updates, Experience *experience, PetscBool *failed);
