/*
  In a semilinear problem J = E + B(t, u), where E couples the points of the grid and is constant, and B couples the fields of each point.
  Once E is known, one difference for each field gives B, and one more, in a rough direction, tells whether E has stayed as it was.
*/
#pragma once

#include <problem/jacobian/impls/grid.h>

typedef struct _n_Semilinear *Semilinear;

/* The source has uniform shifts, and the matrix of the stencil; both are borrowed */
PETSC_INTERN PetscErrorCode SemilinearCreate(Source source, const Stencil *stencil, Semilinear *semilinear);
PETSC_INTERN PetscErrorCode SemilinearDestroy(Semilinear *semilinear);

/* Makes the next update take E from the matrix anew */
PETSC_INTERN void SemilinearForget(Semilinear semilinear);

/* Renews B. error is that of Source, and PETSC_MAX_REAL if a row is off by more than rounding. */
PETSC_INTERN PetscErrorCode SemilinearUpdate(Semilinear semilinear, PetscReal *error);
