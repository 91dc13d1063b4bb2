/* The weights atol + rtol |y| of a solution y, and the norms of errors in them. Each has loops for plain arrays, and Vec operations for other vectors. */
#pragma once

#include <epbm.h>
#include <sys/compat.h>

/* Of the weights of a solution, over all ranks */
typedef struct {
  PetscReal smallest, largest;
  PetscReal counted; /* the smallest but for zeros, and at least LEAST_WEIGHT */
  PetscReal entry;   /* the largest of the solution */
} Extremes;

PETSC_INTERN PetscErrorCode WeightsFindExtremes(TS ts, Vec solution, Extremes *extremes);
PETSC_INTERN PetscReal      WeightsUnitNorm(TS ts);
PETSC_INTERN PetscErrorCode WeightedCancellation(TS ts, Vec from, Vec y, PetscReal rounding, PetscReal *norm);
PETSC_INTERN PetscErrorCode WeightedNorms(TS ts, PetscInt n, const Vec v[], Vec y, PetscReal norms[]);
PETSC_INTERN PetscErrorCode WeightedRateNorms(TS ts, PetscInt n, const Vec F[], Vec y, PetscReal norms[]);
PETSC_INTERN PetscErrorCode WeightsForm(TS ts, Vec solution, PetscReal least, Vec weights);
