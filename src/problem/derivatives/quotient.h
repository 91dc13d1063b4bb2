/* Difference quotients of F in one direction, of order two or four, and the sizes that their shifts are relative to */
#pragma once

#include <problem/jacobian/point.h>

typedef enum {
  SIZES_FIELD, /* an entry that is small in its field counts as larger, against the rounding of the terms beside it */
  SIZES_ENTRY, /* likewise, but only if it is tiny */
  SIZES_OWN    /* each entry has its own size, as in a system whose unknowns have different units */
} Sizes;

typedef enum {
  SIDE_BOTH, /* central if the domain of F allows it, and else one-sided, of the same order */
  SIDE_AHEAD,
  SIDE_BEHIND
} Side;

typedef struct {
  PetscInt  order;
  PetscReal length; /* of the shortest shift, in units of the direction */
  Side      side;
} Quotient;

/* The lengths balance the truncation and the rounding. The long one is the more accurate where F is smooth; the short one meets fewer kinks. */
#define QUOTIENT_LONG  ((Quotient){4, PetscPowReal(PETSC_MACHINE_EPSILON, (PetscReal)0.2), SIDE_BOTH})
#define QUOTIENT_SHORT ((Quotient){2, PetscCbrtReal(PETSC_MACHINE_EPSILON), SIDE_BOTH})

/* Positive, for each entry of the point */
PETSC_INTERN PetscErrorCode QuotientSizes(Point *point, Sizes kind, Vec sizes);

/*
  The derivative of the parts along v at the point, whose value, shifted and difference are overwritten; the first is left a value of the parts nearby.
  gain is the factor from their rounding to that of the result. It is 0, as is the result, if no shifts stay in the domain of F.
*/
PETSC_INTERN PetscErrorCode QuotientEvaluate(Point *point, Parts parts, Quotient quotient, Vec v, Vec derivative, PetscReal *gain);
