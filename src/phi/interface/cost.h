/* What products cost, in the units of ShiftedCost. Costs are counts, so ranks agree and runs repeat. */
#pragma once

#include <phi/internal.h>
#include <sys/policy.h>

typedef struct {
  PetscInt  size;
  PetscReal rows, entries; /* of a rank */
  PetscReal iteration;     /* of the polynomial method */
  PetscReal share;         /* of the cost of the rows, that is left in single precision and in cache */
} ProductCost;

PETSC_INTERN PetscErrorCode ProductCostGet(PhiSolver phi, ProductCost *cost);
PETSC_INTERN PetscErrorCode ProductCostIsOfRows(PhiSolver phi, PetscBool *large);
PETSC_INTERN PetscErrorCode ProductCostInFunctions(PhiSolver phi, PetscInt products, PetscReal work, PetscReal *cost);
