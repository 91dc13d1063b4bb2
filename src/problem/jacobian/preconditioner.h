/* The preconditioner that the program has set up for its implicit type. M - gamma J is gamma times that type's matrix at the shift 1 / gamma. */
#pragma once

#include <phi/shifted/shifted.h>
#include <problem/jacobian/operator.h>

typedef struct {
  Sum                *sum;
  PC                  pc; /* the SNES's; borrowed */
  Mat                 shifted;
  Vec                 unscaled;
  PetscBool           scaled; /* its matrix has a diagonal M divided out, as the residuals have */
  GivenPreconditioner given;
} Preconditioner;

PETSC_INTERN PetscErrorCode PreconditionerFind(Preconditioner *preconditioner, Sum *sum, const GivenPreconditioner **given);
PETSC_INTERN PetscErrorCode PreconditionerReset(Preconditioner *preconditioner);
