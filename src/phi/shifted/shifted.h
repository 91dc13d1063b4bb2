/*
  Solves with P = M - gamma A to a stated error, and chooses the linear solver for it from sizes, fill and iteration counts.
  Every function that does more than store or return a value is collective, and all ranks make the same choices.
*/
#pragma once

#include <algebra/algebra.h>
#include <petscksp.h>

typedef struct _n_Shifted *Shifted;

#define USUAL_SOLVES 11 /* of shift and invert in a problem: near the negative axis, whatever the stiffness, at the tolerances of a time stepper */

/* Work is counted for the busiest rank, in units of one entry of an AIJ matrix in MatMult() */
typedef struct {
  PetscReal first;     /* one-off cost still to pay: orderings, symbolic phases, creation of matrices */
  PetscReal setUp;     /* a new shift or A */
  PetscReal solve;     /* one ShiftedSolve(), its check included */
  PetscBool projected; /* the costs are those of single applications of a preconditioner to a kept space */
} ShiftedCost;

/* What a time stepper expects of the rest of its run; zeros if nothing is known */
typedef struct {
  PetscReal problems; /* that are still to come, with the present one */
  PetscReal gamma;    /* the largest shift that they are likely to take */
} ShiftedOutlook;

/* The program's own preconditioner, from a time stepper */
typedef struct {
  PetscErrorCode (*setUp)(void *context, PetscScalar gamma, Mat P); /* P is assembled, or NULL if A or M is not stored */
  PetscErrorCode (*apply)(void *context, Vec r, Vec x);             /* approximates a constant multiple of P^-1 r */
  PetscErrorCode (*view)(void *context, PetscViewer viewer);        /* may be NULL */
  void *context;
} GivenPreconditioner;

PETSC_INTERN PetscErrorCode ShiftedCreate(PetscObject owner, Algebra algebra, Shifted *shifted);
PETSC_INTERN PetscErrorCode ShiftedReset(Shifted shifted);
PETSC_INTERN PetscErrorCode ShiftedDestroy(Shifted *shifted);
PETSC_INTERN PetscErrorCode ShiftedView(Shifted shifted, PetscViewer viewer);
PETSC_INTERN PetscErrorCode ShiftedGetKSP(Shifted shifted, KSP *ksp);
PETSC_INTERN PetscErrorCode ShiftedSetFromOptions(Shifted shifted);
PETSC_INTERN PetscErrorCode ShiftedSetMaxMemory(Shifted shifted, PetscReal megabytes);
PETSC_INTERN PetscReal      ShiftedGetMaxMemory(Shifted shifted);
PETSC_INTERN PetscErrorCode ShiftedSetGivenPreconditioner(Shifted shifted, const GivenPreconditioner *given);
PETSC_INTERN PetscErrorCode ShiftedSetAttachments(Shifted shifted, Mat A, Vec scale);
PETSC_INTERN void           ShiftedSetProjecting(Shifted shifted, PetscBool projecting);
PETSC_INTERN void           ShiftedSetRegularMass(Shifted shifted, PetscBool regular);
PETSC_INTERN void           ShiftedSetOutlook(Shifted shifted, ShiftedOutlook outlook);
PETSC_INTERN ShiftedOutlook ShiftedGetOutlook(Shifted shifted);
PETSC_INTERN PetscErrorCode ShiftedGetCounts(Shifted shifted, PetscInt *setUps, PetscInt *solves, PetscInt *iterations);
PETSC_INTERN PetscReal      ShiftedGetWork(Shifted shifted);

PETSC_INTERN PetscErrorCode ShiftedSetOperators(Shifted shifted, Mat A, Mat M, PetscObjectState version);
PETSC_INTERN PetscErrorCode ShiftedIsPractical(Shifted shifted, PetscBool *practical);
PETSC_INTERN PetscErrorCode ShiftedGetNorm(Shifted shifted, PetscReal *norm);
PETSC_INTERN PetscErrorCode ShiftedExamineMass(Shifted shifted, PetscBool *singular);
PETSC_INTERN PetscErrorCode ShiftedPredict(Shifted shifted, PetscScalar gamma, ShiftedCost *cost);
PETSC_INTERN ShiftedCost    ShiftedIdealCost(PetscReal rows, PetscReal entries);

PETSC_INTERN PetscErrorCode ShiftedSetShift(Shifted shifted, PetscScalar gamma);
PETSC_INTERN PetscScalar    ShiftedGetShift(Shifted shifted);
PETSC_INTERN PetscBool      ShiftedMayBeSingular(Shifted shifted);
PETSC_INTERN PetscErrorCode ShiftedWeighForcing(Shifted shifted, Vec b, PetscReal *size);
PETSC_INTERN PetscErrorCode ShiftedCreateRowWeights(Shifted shifted, Vec model, Vec *weights);
PETSC_INTERN PetscErrorCode ShiftedSolve(Shifted shifted, Vec b, Vec x, PetscReal tolerance, PetscReal *error);
PETSC_INTERN PetscErrorCode ShiftedGetPreconditionerShift(Shifted shifted, PetscScalar *gamma);
PETSC_INTERN PetscErrorCode ShiftedPrecondition(Shifted shifted, Vec r, Vec x, PetscReal *gain);
PETSC_INTERN PetscErrorCode ShiftedSolveRoughly(Shifted shifted, Vec b, Vec x, PetscReal rtol, PetscReal atol, PetscBool *solved);
PETSC_INTERN PetscErrorCode ShiftedPolish(Shifted shifted, Vec b, Vec x, PetscReal tolerance, PetscReal *error);
