/*
  The sensitivity equations along a DenseOutput, for several columns x:

    forward   M x' = J(t) x + b(t)
    adjoint  -M^T y' = J(t)^T y + b(t), with x = M^T y

  Each column is solved by a TS of type epbm under its own error control, which keeps its history from one step of the program to the next.
*/
#pragma once

#include <ts/sensitivity/dense.h>

typedef struct _n_Linearized *Linearized;

/* By how much errors of a column weigh more in what is made of it */
typedef struct {
  PetscReal absolute;     /* those of the size of its largest entry, than errors relative to each entry */
  PetscReal cancellation; /* the latter, than the column itself */
} Leverage;

/* What one column adds to the equation; any function may be NULL */
typedef struct {
  PetscErrorCode (*source)(void *context, PetscReal t, Vec b);
  /* After each step of the column's TS, with x or, for the adjoint, y between two ascending times */
  PetscErrorCode (*visit)(void *context, const Path *path, PetscReal from, PetscReal to);
  /* Before that, at the end of the step */
  PetscErrorCode (*leverage)(void *context, PetscReal t, Vec x, Leverage *leverage);
  void *context;
  /* Ascending times of a forward column at which a step must end */
  PetscInt         nstops;
  const PetscReal *stops;
} Column;

PETSC_INTERN PetscErrorCode LinearizedCreate(DenseOutput *dense, PetscBool adjoint, Linearized *linearized);
PETSC_INTERN PetscErrorCode LinearizedDestroy(Linearized *linearized);
PETSC_INTERN PetscErrorCode LinearizedView(Linearized linearized, PetscViewer viewer);

/* Call if the program's F may have changed, as at an event; with anew, if all may have, as in another solve */
PETSC_INTERN PetscErrorCode LinearizedRestart(Linearized linearized, PetscBool anew);

/* Carries column number index across the dense output. If that fails, x stays as it is and the program's TS gets a negative reason. */
PETSC_INTERN PetscErrorCode LinearizedAdvance(Linearized linearized, PetscInt index, const Column *column, Vec x);
