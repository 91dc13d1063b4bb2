/* Adaptive integrals over time of a vector function that is mostly smooth wherever the program's solution is */
#pragma once

#include <ts/sensitivity/noise.h>

#define FIELD_ENTRIES 100 /* an integral with more is taken for a field, whose entries have one unit */

typedef struct {
  TimeFunction function;
  const Path  *path; /* another that the function depends on, or NULL */
} Integrand;

/*
  sum += the integral from one time of the dense output to a later one, to the dense output's accuracy relative to the integral of each entry's magnitude.
  sum may be a vector of this rank alone.
*/
PETSC_INTERN PetscErrorCode QuadratureAdd(const DenseOutput *dense, const Integrand *integrand, PetscReal from, PetscReal to, Vec sum);
