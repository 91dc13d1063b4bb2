/*
  The default's choice between the polynomial method, kiops, and the rational one.
  A method calls its review as it works. To hand over, the review sets a negative reason, and the interface begins again with the other.
*/
#pragma once

#include <phi/internal.h>

#define CHOICE_MARGIN ((PetscReal)1.3) /* by which the other method must seem cheaper; the costs are known no better */

PETSC_INTERN PetscErrorCode ChoiceCreate(PhiSolver phi);
PETSC_INTERN PetscErrorCode ChoiceReset(PhiSolver phi);
PETSC_INTERN PetscErrorCode ChoiceDestroy(PhiSolver phi);
PETSC_INTERN PetscErrorCode ChoiceView(PhiSolver phi, PetscViewer viewer);
PETSC_INTERN void          *ChoiceParkedData(PhiSolver phi);

PETSC_INTERN PetscErrorCode ChoiceIsLarge(PhiSolver phi, PetscBool *large);
PETSC_INTERN PetscErrorCode ChoiceCostInFunctions(PhiSolver phi, PetscInt products, PetscReal work, PetscReal *cost);

PETSC_INTERN PetscErrorCode ChoiceEndProblem(PhiSolver phi);
PETSC_INTERN PetscErrorCode ChoiceBegin(PhiSolver phi, PetscScalar ray);
PETSC_INTERN PetscErrorCode ChoiceAfterEvaluation(PhiSolver phi, PetscBool *changed);

PETSC_INTERN PetscErrorCode ChoiceReviewPolynomial(PhiSolver phi, PetscReal productsAhead);
PETSC_INTERN PetscErrorCode ChoiceReviewRational(PhiSolver phi);
PETSC_INTERN PetscErrorCode ChoiceCheckRounding(PhiSolver phi, PetscReal stiffness, PetscReal size, PetscReal tolerance);
