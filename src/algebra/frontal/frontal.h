/*
  Multifrontal LU without pivoting (Duff and Reid, ACM Trans. Math. Software 9, 1983), for a sequential AIJ matrix.
  The work is done in dense blocks, and a matrix that equals its transpose needs half of it and half of the memory.
*/
#pragma once

#include "graph.h"

#define FRONTAL_PANEL 24 /* pivots for one matrix product: enough for the BLAS to run well, while the panel itself stays cheap */

/* A dense block that eliminates consecutive pivots */
typedef struct {
  PetscInt first, pivots;
  PetscInt border;         /* later rows that it updates */
  PetscInt child, sibling; /* its last child, and the previous child of its parent, or -1 */
  size_t   rows;           /* where its border starts in row and inParent */
  size_t   factors;        /* where its columns start in lower and upper */
  PetscInt begin, end;     /* its entries of the matrix in source, mirror and place */
} Front;

typedef struct {
  PetscInt  n, nfronts, widest;
  Front    *fronts; /* children before parents */
  PetscInt *order;
  PetscInt *row, *inParent;  /* the border's rows, ascending: as positions in order, and within the parent's front */
  PetscInt *source;          /* an entry of the matrix */
  size_t   *place;           /* and where it goes in its front */
  PetscInt *mirror;          /* for each entry of the matrix the transposed one, or -1 */
  size_t    nfactors, stack; /* scalars in one factor, and most in updates that wait for their parents */

  /* For each pivot its inverse, followed by the rest of its column in lower and of its row in upper, not scaled */
  PetscScalar *lower, *upper;
  PetscBool    symmetric; /* upper is not used */
  PetscScalar *permuted, *gathered;
} Frontal;

PETSC_INTERN PetscErrorCode FrontalAnalyse(Frontal *frontal, Mat P, const Graph *graph, Elimination *elimination);
PETSC_INTERN PetscReal      FrontalBytes(const Frontal *frontal);
PETSC_INTERN PetscErrorCode FrontalReset(Frontal *frontal);
PETSC_INTERN PetscErrorCode FrontalFactor(Frontal *frontal, Mat P, PetscBool *done);
PETSC_INTERN PetscErrorCode FrontalSolve(Frontal *frontal, const PetscScalar b[], PetscScalar x[]);
