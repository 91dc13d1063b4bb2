/*
  The projected problem of shift-and-invert: c(s) = f(H) e_1 with f(z) = exp(s (1 - 1/z) / g), for the Hessenberg matrix H of Z = (I - g S)^-1.
  The stiffest modes of S lie at z = 0, where H is singular, so its inverse is never formed.
*/
#pragma once

#include <phi/impls/rational/enclosure.h>
#include <phi/impls/squaring.h>

typedef struct {
  PetscComplex rate;     /* an eigenvalue that S might have */
  PetscComplex one, *pi; /* 1 and the m + 1 Arnoldi polynomials at its z, all scaled by one factor */
} Sample;

typedef struct {
  PetscInt           room;
  const PetscScalar *H; /* by columns, with row m + 1 */
  PetscInt           ldh, m;
  PetscInt           depth; /* the longest Jordan block that is known of */
  PetscReal          g, norm;
  PetscReal          noise; /* the errors in H beyond rounding */
  PetscComplex      *ritz;

  Squaring  squaring;
  PetscReal shortest; /* its table is for the times from this on */

  PetscInt      nsamples;
  Sample       *samples;
  PetscComplex *values;
} Projected;

/* In the norm of the start of the space */
typedef struct {
  PetscBool bounded;    /* if not, a Ritz value grows out of range and nothing else is set */
  PetscReal truncation; /* from the dimension */
  PetscReal rounding;   /* from that of H */
} ProjectedError;

PETSC_INTERN PetscErrorCode ProjectedSetUp(Projected *projected, PetscInt room);
PETSC_INTERN PetscErrorCode ProjectedReset(Projected *projected);
PETSC_INTERN void           ProjectedSetPolynomials(Projected *projected, const PetscScalar H[], PetscInt ldh, PetscInt m, PetscReal g);
PETSC_INTERN PetscBool      ProjectedPolynomialsExceed(Projected *projected, PetscComplex rate, PetscReal bound);
PETSC_INTERN PetscErrorCode ProjectedFindRitzValues(Projected *projected);
PETSC_INTERN PetscComplex   ProjectedRitzRate(const Projected *projected, PetscInt j);
PETSC_INTERN PetscErrorCode ProjectedPrepare(Projected *projected, PetscInt depth, PetscReal noise, const Enclosure *enclosure, PetscReal unit);
PETSC_INTERN PetscErrorCode ProjectedEvaluate(Projected *projected, PetscReal s, PetscScalar c[], ProjectedError *error);
