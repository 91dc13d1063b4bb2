#pragma once

#include <method/block.h>
#include <ts/impls/schemes.h>

/* Values at the times time + c_j radius */
typedef struct {
  const BlockMethod *method;
  PetscReal          time, radius;
  Vec                Y[MAX_BLOCK]; /* Y_0 is borrowed from the driver */
  Vec                F[MAX_BLOCK], N[MAX_BLOCK];
  Vec               *terms; /* of an expansion from this block */
  PetscBool          evaluated[MAX_BLOCK];
  PetscInt           anchorStamp[MAX_BLOCK]; /* that N_j is for */
} Block;

typedef struct {
  BlockChoice choice;
  BlockMethod methods[MAX_NODES + 1]; /* by q */
  PetscInt    q, lowest, highest;     /* for the next block, and the range that is built */
  PetscBool   ramps;                  /* the start raises q from 2 */
  PetscReal   benefit;                /* the smoothed logarithm of the factor by which the last node lowers the error, over that which would pay for it */

  Block     blocks[2], *block, *next;
  Recipe    recipe; /* of the driver's expansion */
  PetscBool expanded;
} TS_EPBM;

PETSC_INTERN PetscErrorCode SetUp_EPBM(TS ts);
PETSC_INTERN PetscErrorCode Begin_EPBM(TS ts);
PETSC_INTERN PetscErrorCode Attempt_EPBM(TS ts, History history, PetscReal h, Vec y);
PETSC_INTERN PetscErrorCode Estimate_EPBM(TS ts, PetscReal h, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode Stability_EPBM(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius);
PETSC_INTERN PetscErrorCode Interpolate_EPBM(TS ts, PetscInt n, const PetscScalar s[], Vec y[]);
