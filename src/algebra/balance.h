/* Diagonal similarities that make an operator's norm comparable with its rates */
#pragma once

#include <sys/compat.h>
#include <petscmat.h>

PETSC_INTERN PetscErrorCode MatFindBalance(Mat A, Mat M, Vec model, Vec W, PetscReal horizon, Vec *B, PetscInt *products);
PETSC_INTERN PetscErrorCode VecRoundToPowersOfTwo(Vec v, PetscReal factor);
