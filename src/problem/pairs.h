/* Vectors and matrices for the unknowns (u, v), interleaved: u_i is entry 2 i and v_i entry 2 i + 1. A rank keeps its rows, and a band stays a band. */
#pragma once

#include <algebra/matrices.h>

/* The derivative of the equations for v by u or by v, as an AIJ matrix of the size of u whose pattern only grows */
typedef struct {
  Mat              matrix;
  PetscObjectState pattern; /* for MatAccumulate() */
  PetscLogDouble   placed;  /* the number of its entries that the whole matrix has room for */
} PairsBlock;

PETSC_INTERN PetscErrorCode PairsCreateVec(Vec u, Vec *y);
PETSC_INTERN PetscErrorCode PairsSplit(Vec y, Vec u, Vec v);
PETSC_INTERN PetscErrorCode PairsJoin(Vec u, Vec v, Vec y);
PETSC_INTERN PetscErrorCode PairsCreateMat(Vec y, Mat *A);
PETSC_INTERN PetscErrorCode PairsFillMat(PetscScalar a, PetscScalar b, PairsBlock *byU, PairsBlock *byV, Mat A);
