/*
  The Jacobian on a DMDA, by coloured differences that go straight into compressed rows.
  With a small stencil that costs a fraction of DMCreateMatrix() and MatSetValuesStencil(), or of MatFDColoring.
*/
#pragma once

#include <problem/jacobian/impls/source.h>
#include <petscdmda.h>
#include <stdint.h>

#define STENCIL_MAX_COLORS 64
#define PLACE_GHOST        128 /* added to the place of an entry in another rank's column */
#define PLACE_NONE         255

typedef struct {
  PetscInt    *start, *column;
  PetscScalar *value;
} StencilRows;

/* Which entry of a row lies in a column of some colour, and the field of that column */
typedef struct {
  uint8_t index, field;
} StencilPlace;

typedef struct {
  PetscInt      colors; /* 0 if there is no stencil */
  PetscInt      fields, rows;
  uint8_t      *color; /* of each of the rank's unknowns */
  StencilPlace *place; /* [c * rows + i] for row i and colour c */
  StencilRows   own, ghost;
} Stencil;

PETSC_INTERN PetscErrorCode StencilCreate(DM da, PetscInt mostColors, Stencil *stencil, Mat *A);
PETSC_INTERN PetscErrorCode StencilDestroy(Stencil *stencil);
PETSC_INTERN PetscErrorCode StencilFill(const Stencil *stencil, Source source);
PETSC_INTERN void           StencilDenoise(const Stencil *stencil, PetscReal noise);
PETSC_INTERN void           StencilSumRows(const Stencil *stencil, const PetscReal weights[], PetscReal sums[]);
