/* What a matrix's symmetry and the signs of its entries tell of its spectrum and its flow */
#pragma once

#include <sys/compat.h>
#include <petscmat.h>

PETSC_INTERN PetscErrorCode MatEstimateAsymmetry(Mat A, Vec work[3], PetscReal *skew, PetscReal *hermitian);
PETSC_INTERN PetscErrorCode MatBoundFrequency(Mat A, Mat M, PetscReal enough, Vec work[3], PetscReal *bound);
PETSC_INTERN PetscErrorCode MatBoundGrowthRate(Mat A, PetscReal sign, PetscReal *rate);
PETSC_INTERN PetscErrorCode MatCreateSymmetrizer(Mat A, Vec model, Vec *weights);
