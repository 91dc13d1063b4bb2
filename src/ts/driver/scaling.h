/*
  The phi solver's errors are small in the 2-norm, and so no smaller than the rounding of the largest entries. Where that is too much for other entries,
  it is given the problem for D^-1 y, with a diagonal D near the weights. Until a D is proposed, these functions only pass their arguments on.
*/
#pragma once

#include <method/weights.h>
#include <phi/internal.h>

typedef struct {
  Mat              source; /* borrowed; may be NULL */
  Mat              scaled; /* D^-1 source D */
  PetscObjectId    id;     /* of the source that was copied, */
  PetscObjectState pattern;
  Vec             *vecs; /* those of the VariableScaling */
} ScaledMatrix;

/* Starts as zeros */
typedef struct {
  PetscBool                  active;          /* the phi solver works in scaled variables */
  PetscBool                  wanted, pending; /* from the next expansion on; and that is a change */
  PetscInt                   pause, wait;     /* the steps without scaling after its last failure, and those left of them */
  PetscReal                  margin;          /* the smallest weight in the scaled variables */
  Vec                       *vecs;
  Vec                        terms[MAX_POINTS + 1];
  ScaledMatrix               A, M;
  Inverse                    inverse;        /* borrowed, as is */
  const GivenPreconditioner *preconditioner; /* this; both hold for the unscaled matrices only */
} VariableScaling;

PETSC_INTERN PetscErrorCode ScalingReset(VariableScaling *scaling);
PETSC_INTERN PetscErrorCode ScalingPropose(VariableScaling *scaling, Algebra algebra, Vec weights);
PETSC_INTERN void           ScalingWithdraw(VariableScaling *scaling);
PETSC_INTERN void           ScalingBeginStep(VariableScaling *scaling, PetscBool first);

PETSC_INTERN PetscErrorCode ScalingRenewOperators(VariableScaling *scaling, PhiSolver phi, Mat A, Mat M, Inverse inverse, const GivenPreconditioner *preconditioner);
PETSC_INTERN PetscErrorCode ScalingPose(VariableScaling *scaling, PhiSolver phi, PetscInt p, const Vec u[], PetscReal unit);
PETSC_INTERN PetscErrorCode ScalingEvaluate(VariableScaling *scaling, PhiSolver phi, PetscInt n, const PetscScalar s[], Vec base, Vec y[]);
PETSC_INTERN PetscErrorCode ScalingApply(const VariableScaling *scaling, Vec v);
PETSC_INTERN PetscErrorCode ScalingUndo(const VariableScaling *scaling, Vec v);
