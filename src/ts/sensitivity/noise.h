/* The rounding errors in a function of time, which can be far above those of its value if it is a difference of large terms */
#pragma once

#include <petscvec.h>

typedef struct {
  PetscReal size;  /* of the function's largest entry */
  PetscReal level; /* of its errors; zero if the function is not finite */
} Noise;

/* Samples the function, which add() adds to a vector, at a few close times between the two given, which differ */
PETSC_INTERN PetscErrorCode NoiseEstimate(PetscErrorCode (*add)(void *context, PetscReal t, Vec sum), void *context, PetscReal from, PetscReal to, Vec like, Noise *noise);
