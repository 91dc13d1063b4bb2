/*
  The program's own functions, for a problem M u' + g(t, u) = G(t, u).
  M u' + g is the IFunction, or u' if there is none; G is the RHSFunction, or zero.
*/
#pragma once

#include <algebra/algebra.h>
#include <petscdm.h>
#include <petsc/private/tsimpl.h>

/* Up to this size a full matrix is cheaper and more accurate than differenced products */
#define SMALL_SYSTEM_SIZE 64

/* A power of two so large that no digit of a Jacobian's shifted term is lost beside the others, and exact to divide by */
#define LARGE_SHIFT (1 / (PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON))

/* A set of the terms of G - g */
typedef enum {
  PARTS_NONE     = 0,
  PARTS_IMPLICIT = 1, /* -g */
  PARTS_EXPLICIT = 2, /* G */
  PARTS_BOTH     = 3
} Parts;

typedef PetscErrorCode RHSFunctionCallback(TS, PetscReal, Vec, Vec, void *);
typedef PetscErrorCode RHSJacobianCallback(TS, PetscReal, Vec, Mat, Mat, void *);
typedef PetscErrorCode IFunctionCallback(TS, PetscReal, Vec, Vec, Vec, void *);
typedef PetscErrorCode IJacobianCallback(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
typedef PetscErrorCode I2FunctionCallback(TS, PetscReal, Vec, Vec, Vec, Vec, void *);
typedef PetscErrorCode I2JacobianCallback(TS, PetscReal, Vec, Vec, Vec, PetscReal, PetscReal, Mat, Mat, void *);

/* What the program has set; NULL for what it has not */
typedef struct {
  RHSFunctionCallback *rhsFunction;
  RHSJacobianCallback *rhsJacobian;
  IFunctionCallback   *iFunction;
  IJacobianCallback   *iJacobian;
  I2FunctionCallback  *i2Function;
  I2JacobianCallback  *i2Jacobian;
  void                *contexts[4], *i2Contexts[2];
} Posed;

/* What the TS of the first-order form of a second-order system cannot hold itself */
typedef struct {
  Mat pattern;                                                            /* to colour, in the place of a DM's; or NULL */
  PetscErrorCode (*checkStage)(TSAdapt, TS, PetscReal, Vec, PetscBool *); /* calls that of the adaptor, which expects u alone */
} Reduced;

typedef struct {
  TS        ts;
  Algebra   algebra;
  Parts     parts;     /* those that F is made of */
  Vec      *vecs;      /* NULL before the set-up */
  PetscReal stageTime; /* of the last TSPreStage() */
  PetscInt  evaluations;

  const Reduced *reduced; /* NULL if ts is the program's */
} Callbacks;

PETSC_INTERN const char *const PartsNames[];

PETSC_INTERN PetscErrorCode GetPosed(TS ts, Posed *posed);

PETSC_INTERN PetscErrorCode CallbacksSetUp(Callbacks *callbacks, Parts parts, Vec model);
PETSC_INTERN PetscErrorCode CallbacksReset(Callbacks *callbacks);
PETSC_INTERN void           CallbacksForgetStage(Callbacks *callbacks);
PETSC_INTERN PetscErrorCode CallbacksPreStage(Callbacks *callbacks, PetscReal t);
PETSC_INTERN PetscErrorCode CallbacksAllAgree(Callbacks *callbacks, PetscBool *answer);
PETSC_INTERN PetscErrorCode CallbacksInDomain(Callbacks *callbacks, PetscReal t, Vec y, PetscBool *allowed);
PETSC_INTERN PetscErrorCode CallbacksUnshift(Callbacks *callbacks);
PETSC_INTERN PetscErrorCode CallbacksSum(Callbacks *callbacks, Parts parts, PetscReal t, Vec y, Vec sum);
PETSC_INTERN PetscErrorCode CallbacksIFunction(Callbacks *callbacks, PetscReal t, Vec y, PetscReal speed, Vec direction, Vec residual);
PETSC_INTERN PetscErrorCode CallbacksIJacobian(Callbacks *callbacks, PetscReal t, Vec y, PetscReal shift, Mat A, Mat B);
PETSC_INTERN PetscErrorCode CallbacksRHSJacobian(Callbacks *callbacks, PetscReal t, Vec y, Mat A, Mat B);
PETSC_INTERN PetscErrorCode CallbacksGetSNESMatrices(Callbacks *callbacks, Mat *A, Mat *B);

/* patterns.c */
PETSC_INTERN PetscErrorCode CallbacksGatherAttachments(Callbacks *callbacks, Vec model, Mat *shell);
PETSC_INTERN PetscErrorCode CallbacksCreatePattern(Callbacks *callbacks, Mat *pattern);
PETSC_INTERN PetscErrorCode DMCreatePattern(DM dm, Vec model, Mat *pattern);

static inline MPI_Comm CallbacksComm(const Callbacks *callbacks)
{
  return PetscObjectComm((PetscObject)callbacks->ts);
}

/* For messages, which name the option that led here */
static inline const char *CallbacksTypeName(const Callbacks *callbacks)
{
  return ((PetscObject)callbacks->ts)->type_name;
}
