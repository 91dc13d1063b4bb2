/* The rounding errors in a function of time. Where its terms cancel they may be all that is left of it, and no relative accuracy can be had. */
#pragma once

#include <ts/sensitivity/dense.h>

typedef struct {
  PetscErrorCode (*evaluate)(void *context, PetscReal t, Vec value);
  void *context;
} TimeFunction;

/* Within this time the solution on a dense output changes by no more than a few roundings */
static inline PetscReal DenseOutputResolution(const DenseOutput *dense)
{
  return ShortestStep(PetscMax(PetscAbsReal(dense->from), PetscAbsReal(dense->to)));
}

/* Raises each entry of noise to the error that the function shows between two ascending times. It may miss some, which a call with other times finds. */
PETSC_INTERN PetscErrorCode NoiseRaise(const TimeFunction *function, PetscReal from, PetscReal to, PetscReal resolution, Vec noise);
