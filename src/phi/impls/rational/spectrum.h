/* Evidence of which fast modes decay */
#pragma once

#include <phi/impls/rational/basis.h>
#include <phi/impls/rational/projected.h>

/* Starts as zeros */
typedef struct {
  Enclosure        enclosure;
  PetscBool        oscillatory; /* a mode was found that is not well damped */
  PetscScalar      direction;   /* of the times that the enclosure is for; 0 if there is none */
  PetscObjectState version;     /* of the last operator */
  PetscInt         sequence;    /* that it belongs to, */
  PetscInt         operators;   /* and its number in that */
  PetscReal        longest;     /* of the times since the enclosure was begun */
} Spectrum;

PETSC_INTERN PetscBool      SpectrumCovers(const Spectrum *spectrum, PetscReal time);
PETSC_INTERN PetscErrorCode SpectrumUpdate(PhiSolver phi, Spectrum *spectrum, PetscReal time, Basis *basis, Projected *projected);
