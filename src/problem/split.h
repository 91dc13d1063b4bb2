/*
  From the user's M u' + g(t, u) = G(t, u), however it was posed, to u' = F(t, u), an operator J and the remainder F - J u.
  M u' + g is the IFunction, or u' if there is none; G is the RHSFunction, or zero.
*/
#pragma once

#include <epbm.h>
#include <phi/internal.h>
#include <problem/stencil.h>
#include <petsc/private/tsimpl.h>

/* Up to this size a full matrix is cheaper and more accurate than differenced products */
#define SPLIT_SMALL_SIZE 64

typedef enum {
  PART_IMPLICIT = 1, /* -g */
  PART_EXPLICIT = 2  /* G */
} Part;

typedef enum { MASS_IDENTITY, MASS_DIAGONAL, MASS_GENERAL } MassKind;

typedef struct {
  MassKind  kind;
  Vec       probe, image; /* a fixed vector v, and M v */
  Vec       inverse;      /* of the diagonal */
  Vec       work;
  KSP       ksp;                                  /* outlives a reset, with its options */
  char      ownMethod[32], ownPreconditioner[32]; /* the types that it has unless the program has set others */
  PetscBool assembled;
} Mass;

/* A matrix that the user's callback, or colouring, fills with the derivative of some parts, up to its sign */
typedef struct {
  Mat              A, B;
  Mat              copy;         /* of A, if J is a shell and something else writes to A */
  Vec              probe, image; /* v and A v, if A can change while its state does not */
  PetscScalar      sign;
  PetscObjectState pattern;
} JacobianTerm;

typedef enum { TERM_IMPLICIT, TERM_EXPLICIT, TERM_COLORED, TERM_COUNT } TermIndex;

typedef enum {
  WORK_PART,    /* the second part of a function */
  WORK_SHIFTED, /* where a differenced product evaluates */
  WORK_DIFFERENCE,
  WORK_PRODUCT,   /* a term of a composite product */
  WORK_INCREMENT, /* what a remainder multiplies */
  WORK_REMAINDER,
  WORK_ZERO,
  WORK_BASE, /* the point of linearisation, which a user's shell matrix may keep a pointer to */
  WORK_BASE_VALUE,
  WORK_COUNT
} WorkIndex;

typedef struct {
  TS        ts;
  Algebra   algebra;
  PetscBool ready;
  PetscInt  parts;
  Vec      *work;
  PetscReal stageTime; /* of the last TSPreStage() */
  PetscInt  functions, jacobians, products;
  Mass      mass;

  PetscBool        partitioned, partitionChosen; /* J is the fixed linear part; and the user has said whether it is */
  Mat              linear;                       /* borrowed; if it is set, it is J, and F stands for N = F - L u */
  PetscObjectState linearState;

  Mat              J;
  JacobianTerm     terms[TERM_COUNT];
  PetscInt         differenced; /* the parts that no callback gives the Jacobian of */
  MatFDColoring    coloring;    /* fills their matrix, unless the stencil does or their products are differenced */
  Stencil          stencil;
  PetscBool        stencilAllowed, stencilPreferred; /* the latter even to the user's Jacobians */
  PetscBool        stencilFailed;
  PetscReal        smallEntry;  /* the fraction of the largest entry below which colouring shifts all entries alike */
  PetscBool        summed;      /* J is an AIJ matrix of our own */
  PetscBool        overwritten; /* the user's matrix changes outside its callback */
  PetscReal        time, size;  /* of the linearisation, and of the solution there */
  PetscBool        central;
  PetscBool        distrusted;     /* the user's Jacobians have proved far too large */
  PetscInt         linearizations; /* in this solve */
  PetscObjectState watchedState;
} Split;

PETSC_INTERN PetscLogEvent EXP_Threads;

PETSC_INTERN PetscErrorCode SplitSetUp(Split *split, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode SplitReset(Split *split);
PETSC_INTERN PetscErrorCode SplitView(const Split *split, PetscViewer viewer);
PETSC_INTERN PetscErrorCode SplitPreStage(Split *split, PetscReal t);
PETSC_INTERN PetscErrorCode SplitParts(Split *split, PetscInt parts, PetscReal t, Vec y, Vec sum);
PETSC_INTERN PetscErrorCode SplitFunction(Split *split, PetscReal t, Vec y, Vec F);
PETSC_INTERN PetscErrorCode SplitRemainder(Split *split, Vec anchor, Vec y, Vec F, Vec remainder);
PETSC_INTERN PetscErrorCode SplitRefuseAdjoint(TS ts);

PETSC_INTERN PetscErrorCode SplitLinearize(Split *split, PetscReal t, Vec y, PetscReal h, PetscReal accuracy);
PETSC_INTERN PetscErrorCode SplitWatchMatrices(Split *split, PetscBool *changed);
PETSC_INTERN PetscErrorCode SplitResetJacobian(Split *split);
PETSC_INTERN PetscErrorCode SplitIsStored(Mat A, PetscBool *stored);
PETSC_INTERN PetscErrorCode SplitGetSNESMatrices(Split *split, Mat *A, Mat *B);
PETSC_INTERN PetscErrorCode SplitCreateShell(Split *split, PetscErrorCode (*multiply)(Mat, Vec, Vec), Mat *shell);

PETSC_INTERN PetscErrorCode SplitSetUpColoring(Split *split, PetscBool requested);
PETSC_INTERN PetscErrorCode SplitTryStencil(Split *split, PetscBool replacing);
PETSC_INTERN PetscErrorCode SplitFillColored(Split *split);
PETSC_INTERN PetscErrorCode SplitBeginDifferencing(Split *split, PetscReal h, PetscReal accuracy);
PETSC_INTERN PetscErrorCode SplitDifferenceProduct(Split *split, Vec v, Vec product);
PETSC_INTERN PetscErrorCode SplitCheckJacobian(Split *split, PetscReal h, PetscReal floor, Vec scratch[2], PetscBool *overstated);
PETSC_INTERN PetscErrorCode SplitReviewJacobian(Split *split, PetscReal h, PetscReal accuracy, PetscBool *givenUp);
PETSC_INTERN PetscErrorCode SplitCreateProbe(Vec model, Vec *probe);
PETSC_INTERN PetscErrorCode SplitAgreeInNorm(Vec v, Vec reference, PetscReal tolerance, PetscBool *agree);

PETSC_INTERN PetscErrorCode LinearPose(TS ts, Mat L, PetscBool diagonal);
PETSC_INTERN PetscErrorCode LinearGet(TS ts, Mat *L, PetscBool *diagonal);
PETSC_INTERN PetscErrorCode LinearCreateDiagonal(Vec diagonal, Mat *L);
PETSC_INTERN PetscErrorCode SplitIsPartitioned(const Split *split, PetscBool *partitioned);
PETSC_INTERN PetscErrorCode SplitSetUpPartition(Split *split, Vec y);
PETSC_INTERN PetscErrorCode SplitWatchLinear(Split *split, PetscBool *changed);

PETSC_INTERN PetscErrorCode ArrayFunctionPose(TS ts, TSExpArrayFunction *function, void *context);
PETSC_INTERN PetscErrorCode SplitIsThreaded(const Split *split, PetscBool *threaded);
PETSC_INTERN PetscErrorCode SplitFunctionsInThreads(Split *split, PetscInt n, const PetscReal t[], const Vec y[], Vec F[]);

PETSC_INTERN PetscErrorCode MassGetKSP(Split *split, KSP *ksp);
PETSC_INTERN PetscErrorCode MassSetUp(Split *split, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode MassCheckConstant(Split *split, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode MassSolve(Mass *mass, Vec v);
PETSC_INTERN PetscErrorCode MassReset(Mass *mass);

static inline MPI_Comm SplitComm(const Split *split)
{
  return PetscObjectComm((PetscObject)split->ts);
}

static inline PetscBool SplitIsMatrixFree(const Split *split)
{
  return split->differenced && !split->terms[TERM_COLORED].A ? PETSC_TRUE : PETSC_FALSE;
}

static inline const char *SplitTypeName(const Split *split)
{
  return ((PetscObject)split->ts)->type_name;
}
