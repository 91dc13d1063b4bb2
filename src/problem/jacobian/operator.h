/* Joins the sources' matrices, their signs and a diagonal mass matrix into one operator, and leaves those matrices as they are */
#pragma once

#include <problem/jacobian/impls/source.h>

#define MAX_SOURCES 2 /* one for each part */

typedef enum {
  SUM_IN_PLACE,  /* J is the matrix of the one source */
  SUM_ASSEMBLED, /* J is an AIJ matrix of our own, which keeps the tuned path */
  SUM_SHELL
} SumForm;

typedef struct {
  Point           *point;
  PetscInt         n;
  Source           sources[MAX_SOURCES];
  Source           approximation;       /* given for a preconditioner alone, and no term of J; or NULL */
  Mat              copies[MAX_SOURCES]; /* for a shell, of a matrix that something else writes to */
  PetscBool        copied[MAX_SOURCES];
  PetscObjectState patterns[MAX_SOURCES];
  SumForm          form;
  PetscReal        shift; /* see SumShiftGiven() */
  Mat              J;     /* NULL until the first update */
} Sum;

PETSC_INTERN PetscErrorCode SumJoin(Sum *sum, PetscBool overwritten);
PETSC_INTERN PetscErrorCode SumUpdate(Sum *sum);
PETSC_INTERN PetscErrorCode SumShiftGiven(Sum *sum, Source given, PetscReal shift);
PETSC_INTERN PetscErrorCode SumWatch(Sum *sum, PetscBool *changed);
PETSC_INTERN PetscErrorCode SumReset(Sum *sum);
PETSC_INTERN Source         SumFind(const Sum *sum, SourceKind kind);
