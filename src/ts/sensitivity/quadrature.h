/* Adaptive integrals over time of a vector function that is smooth wherever some paths are */
#pragma once

#include <ts/sensitivity/path.h>

typedef struct {
  PetscErrorCode (*evaluate)(void *context, PetscReal t, Vec value);
  void       *context;
  const Path *paths[2]; /* the second may be NULL */
  PetscReal   accuracy; /* relative to the integral of each entry's magnitude */
} Integrand;

/* sum += the integral from one time to a later one. The TS gives the communicator and the looks; sum may be a vector of this rank alone. */
PETSC_INTERN PetscErrorCode QuadratureAdd(TS ts, const Integrand *integrand, PetscReal from, PetscReal to, Vec sum);
