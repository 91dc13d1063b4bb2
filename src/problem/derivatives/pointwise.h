/*
  In a semilinear problem J = E + B(t, u), where E couples the points of the grid and is constant, and B couples the fields of each point.
  Once E is known, one difference for each field gives B, and one more, in a rough direction, tells whether E has stayed as it was.
*/
#pragma once

#include <problem/jacobian/grid.h>

typedef struct _n_Pointwise *Pointwise;

/* J is the matrix of the stencil; both are borrowed */
PETSC_INTERN PetscErrorCode PointwiseCreate(Algebra algebra, const Stencil *stencil, Mat J, Vec model, Pointwise *pointwise);
PETSC_INTERN PetscErrorCode PointwiseDestroy(Pointwise *pointwise);

/* Takes E from J, which has no B until all fields are stored. The shift of each field is that share of its size. */
PETSC_INTERN PetscErrorCode PointwiseLearn(Pointwise pointwise, const PetscReal shifts[], PetscReal share);

/* Direction k shifts field k, and the one after the fields is the rough one */
PETSC_INTERN Vec PointwiseDirection(Pointwise pointwise, PetscInt k);

/* This and the next take J times a direction, as scale (after - before): first for each field in turn, and then for the rough one */
PETSC_INTERN PetscErrorCode PointwiseStore(Pointwise pointwise, PetscInt field, PetscReal scale, Vec after, Vec before);

/* Estimates the largest error of a row of J, with each field in units of its size; PETSC_MAX_REAL if a row is off by more than rounding */
PETSC_INTERN PetscErrorCode PointwiseCheck(Pointwise pointwise, PetscReal scale, Vec after, Vec before, PetscReal *error);
