/*
  The Jacobian on a DMDA, by coloured differences that go straight into compressed rows.
  With a small stencil that costs a fraction of DMCreateMatrix() and MatSetValuesStencil(), or of MatFDColoring.
*/
#pragma once

#include <problem/jacobian/point.h>
#include <petscdmda.h>
#include <stdint.h>

#define STENCIL_MAX_COLORS 64

typedef struct {
  PetscInt    *start, *column;
  PetscScalar *value;
} StencilRows;

typedef struct {
  PetscInt    colors; /* 0 if there is no stencil; colour c shifts field c % fields */
  PetscInt    fields, rows;
  uint8_t    *color; /* of each of the rank's unknowns */
  uint8_t    *place; /* [c * rows + i]: which entry of row i lies in a column of colour c */
  StencilRows own, ghost;
} Stencil;

PETSC_INTERN PetscErrorCode StencilCreate(DM da, PetscInt mostColors, Stencil *stencil, Mat *A);
PETSC_INTERN PetscErrorCode StencilDestroy(Stencil *stencil);
PETSC_INTERN PetscErrorCode StencilFill(Stencil *stencil, Point *point, Parts parts, Mat A, PetscBool *finite);
