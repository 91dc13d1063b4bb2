/*
  A V-cycle that costs a few packed products. PETSc or hypre finds the interpolations, once; for each new matrix of the same pattern only the
  Galerkin products are formed again.
*/
#pragma once

#include <algebra/algebra.h>

#define MULTIGRID_MAX_LEVELS 32 /* each halves the rows at least, as a rule */

typedef struct {
  Mat       A;             /* divided by its row sums, except on a coarsest level that is solved */
  Mat       interpolation; /* from the next level; NULL on the coarsest */
  Algebra   algebra;
  Vec      *vecs;
  PetscBool once; /* it gets one sweep each way, and not two */
} Level;

/* Starts as zeros */
typedef struct {
  PetscInt  nlevels, ngeometric; /* the first interpolations are those of a DMDA */
  Level     levels[MULTIGRID_MAX_LEVELS];
  KSP       coarse;     /* NULL if the coarsest level is only smoothed */
  Vec       scale;      /* borrowed */
  Vec       weights;    /* of the rows of the first level, by MatCreateSymmetrizer(); or NULL */
  PetscReal complexity; /* entries of all levels over those of the first */
} Multigrid;

/* hierarchy.c */
PETSC_INTERN PetscErrorCode PCSetAlgebraicMultigrid(PC pc, PetscBool aggressive);
PETSC_INTERN PetscErrorCode DMCanCoarsen(DM dm, Mat P, PetscBool *can);
PETSC_INTERN PetscErrorCode MultigridCoarsen(Multigrid *multigrid, Mat P, Vec scale, Vec signs, DM dm);

/* cycle.c */
PETSC_INTERN PetscErrorCode MultigridSetOperator(Multigrid *multigrid, Algebra algebra, Mat P, Vec scale);
PETSC_INTERN PetscErrorCode MultigridApply(Multigrid *multigrid, Vec r, Vec x);
PETSC_INTERN PetscErrorCode MultigridReset(Multigrid *multigrid);

/* A level up to this size is solved, on every rank, which takes less time than its smoothing waits for messages */
#define COARSEST_ROWS 200

/* first = D P D^-1 with D = scale, which may be NULL: both kinds of coarsening take the slow modes for locally constant, as they are in the program's variables */
static inline PetscErrorCode MultigridUnscale(Mat P, Vec scale, Mat *first)
{
  Vec inverse;

  PetscFunctionBegin;
  PetscCall(*first ? MatCopy(P, *first, SAME_NONZERO_PATTERN) : MatDuplicate(P, MAT_COPY_VALUES, first));
  if (!scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(scale, &inverse));
  PetscCall(VecCopy(scale, inverse));
  PetscCall(VecReciprocal(inverse));
  PetscCall(MatDiagonalScale(*first, scale, inverse));
  PetscCall(VecDestroy(&inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
