/* The flow exp(s S) of a small dense S of any stiffness, which is known only by a resolvent and so may be that of a DAE */
#pragma once

#include <sys/compat.h>

/* The owner sets m, delta and W, and empties the table by setting nformed to 0 */
typedef struct {
  PetscInt     m;
  PetscReal    delta;
  PetscScalar *W; /* I - (I - delta S)^-1, by columns */
  PetscInt     nformed, tableRoom;
  PetscScalar *table;
  PetscScalar *work; /* has m (m + 4) entries, which the owner may use between calls */
} Squaring;

PETSC_INTERN PetscErrorCode SquaringSetUp(Squaring *squaring, PetscInt room);
PETSC_INTERN PetscErrorCode SquaringReset(Squaring *squaring);
PETSC_INTERN PetscReal      SquaringFewestSteps(PetscInt depth);
PETSC_INTERN PetscReal      SquaringStepsForMode(PetscComplex rate, PetscReal s, PetscReal steps);
PETSC_INTERN PetscErrorCode SquaringFlow(Squaring *squaring, PetscReal s, PetscScalar c[]);
PETSC_INTERN PetscErrorCode SquaringRate(const Squaring *squaring, const PetscScalar c[], PetscScalar rate[]);

/* exp(2^k delta S) - I, for k below nformed */
static inline PetscScalar *SquaringLevel(const Squaring *squaring, PetscInt k)
{
  return squaring->table + (size_t)k * (size_t)squaring->m * (size_t)squaring->m;
}
