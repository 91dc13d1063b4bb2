/*
  Shows the type the problem for D^-1 x, with a diagonal D = W B of powers of two, which scale without rounding.

  B balances the operator. Its largest entry is 1, so an error that is small in the scaled variables is no larger in the user's.
  W is the identity unless an owner asks for it to follow the weights of its errors, since errors that are small in the 2-norm are no smaller than the
  rounding of the largest entries. While D is the identity nothing is copied.
*/
#pragma once

#include <phi/internal.h>

PETSC_INTERN PetscErrorCode ScalingCreate(PhiSolver phi);
PETSC_INTERN PetscErrorCode ScalingReset(PhiSolver phi);
PETSC_INTERN PetscErrorCode ScalingDestroy(PhiSolver phi);
PETSC_INTERN PetscErrorCode ScalingView(PhiSolver phi, PetscViewer viewer);

PETSC_INTERN PetscErrorCode ScalingSetPreconditioner(PhiSolver phi, const GivenPreconditioner *preconditioner, Mat attachments);
PETSC_INTERN PetscErrorCode ScalingSetWeights(PhiSolver phi, Vec weights, PetscReal smallest, PetscBool follow);
PETSC_INTERN void           ScalingInvalidate(PhiSolver phi);
PETSC_INTERN PetscErrorCode ScalingRenew(PhiSolver phi);
PETSC_INTERN PetscErrorCode ScalingPose(PhiSolver phi, PetscReal horizon);

PETSC_INTERN PetscBool      ScalingIsActive(PhiSolver phi);
PETSC_INTERN Vec            ScalingFollowed(PhiSolver phi);
PETSC_INTERN PetscReal      ScalingLeast(PhiSolver phi);
PETSC_INTERN PetscReal      ScalingMargin(PhiSolver phi);
PETSC_INTERN PetscErrorCode ScalingApply(PhiSolver phi, Vec v);
PETSC_INTERN PetscErrorCode ScalingUndo(PhiSolver phi, Vec v);
