/* Adaptive integrals over time of a vector function that is mostly smooth wherever the program's solution is */
#pragma once

#include <ts/sensitivity/noise.h>

#define FIELD_ENTRIES      100                          /* an integral with more is taken for a field, whose entries have one unit */
#define INTEGRAND_ROUNDING (32 * PETSC_MACHINE_EPSILON) /* of a sum, relative to its terms, which are interpolated */

typedef struct {
  TimeFunction function;
  const Path  *path;     /* another that the function depends on, or NULL */
  Vec          rounding; /* of each entry, below which it counts as zero; or NULL */
} Integrand;

/*
  sum += the integral from one time of the dense output to a later one, to the dense output's accuracy relative to the integral of each entry's magnitude.
  sum may be a vector of this rank alone.
*/
PETSC_INTERN PetscErrorCode QuadratureAdd(const DenseOutput *dense, const Integrand *integrand, PetscReal from, PetscReal to, Vec sum);

/* An ascending time within each piece of the dense output that a jump of the integrand bounds. work is like its values, and the caller frees the times. */
PETSC_INTERN PetscErrorCode QuadratureFindPieces(const DenseOutput *dense, const Integrand *integrand, Vec work, PetscInt *n, PetscReal *times[]);
