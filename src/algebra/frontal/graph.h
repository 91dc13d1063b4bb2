/* The graph of a sequential matrix, and the fill that elimination brings to it */
#pragma once

#include <algebra/rows.h>

typedef struct {
  PetscInt  n;
  PetscInt *start, *neighbour; /* of the pattern plus its transpose, without the diagonal; a neighbour may be listed twice */
} Graph;

/* The size of an LU factorisation */
typedef struct {
  PetscReal entries;    /* of L and U */
  PetscReal operations; /* multiply-adds */
} Fill;

typedef struct {
  PetscInt *order, *position; /* the k-th pivot is row order[k]; position is the inverse */
  PetscInt *parent, *count;   /* by position: the elimination tree, with -1 at roots, and the entries in a column of L with its diagonal */
  Fill      fill;
  PetscBool complete; /* false if the count was given up at its limit */
} Elimination;

PETSC_INTERN PetscErrorCode GraphCreate(PetscInt nterms, const Rows terms[], Graph *graph);
PETSC_INTERN PetscErrorCode GraphDestroy(Graph *graph);

PETSC_INTERN PetscErrorCode EliminationCreate(const Graph *graph, IS ordering, PetscReal limit, Elimination *elimination);
PETSC_INTERN PetscErrorCode EliminationPostorder(PetscInt n, Elimination *elimination);
PETSC_INTERN PetscErrorCode EliminationDestroy(Elimination *elimination);
