/*
  The absolute tolerance of the TS that solves M x' = J x + b for one column. A column has units of its own and may change by many orders, so the tolerance
  is the relative one times its size. A column that is zero when its source sets in could never meet that, so its size is at least a share of
  what the source will make of it. Nor is more asked than the rounding of b and of the time allow.

  Sizes are maximum norms. If the program's tolerances show that its components have unlike units, sizes are also taken in those, and the stricter result holds.
*/
#pragma once

#include <ts/sensitivity/dense.h>
#include <ts/sensitivity/noise.h>

#define MOST_NORMS 2 /* plain, and in the units of the components */

typedef struct {
  PetscReal source;   /* the largest |b| that is known to lie ahead */
  PetscReal time;     /* at which it does */
  PetscReal rate;     /* about |M^-1 b| there */
  PetscReal response; /* about the |x| that it leads to within the dense output */
} Outlook;

/* The owner fills in the first group, and leaves the rest as zeros */
typedef struct {
  DenseOutput *dense;
  PetscBool    adjoint;
  Jacobian     jacobian;
  Mat          M; /* or NULL */
  TS           ts;
  TimeFunction source; /* b, in the time of that TS */

  Vec      *vecs;
  PetscInt  norms;            /* in use */
  PetscInt  steps;            /* in this dense output */
  PetscReal tightening;       /* of the tolerance for a leverage, less one */
  PetscBool noisy;            /* rounding in b has set the tolerance when it was last measured */
  PetscReal peak[MOST_NORMS]; /* the largest size in this dense output */
  PetscReal size[MOST_NORMS], noise[MOST_NORMS];
  Outlook   outlook[MOST_NORMS];
  PetscReal cancellation; /* in what is made of the column, as far as stiffness can be its cause */
} ColumnTolerance;

PETSC_INTERN PetscErrorCode ColumnToleranceReset(ColumnTolerance *tolerance);

/* Before the column's first step in a dense output */
PETSC_INTERN PetscErrorCode ColumnToleranceBegin(ColumnTolerance *tolerance);

/* Before each step, with the time at which the dense output ends */
PETSC_INTERN PetscErrorCode ColumnToleranceFit(ColumnTolerance *tolerance, PetscReal end);

/* With each b that a step evaluates, while the Jacobian is at that time */
PETSC_INTERN PetscErrorCode ColumnToleranceNoteSource(ColumnTolerance *tolerance, PetscReal time, Vec b);

/* With each J x + b: makes it zero if all of it is rounding */
PETSC_INTERN PetscErrorCode ColumnToleranceDenoise(ColumnTolerance *tolerance, Vec x, Vec rate);

/* After each step, whose errors are relative to its start. If the column has shrunk too far for that, the step is taken back and shortened. */
PETSC_INTERN PetscErrorCode ColumnToleranceReview(ColumnTolerance *tolerance, PetscBool *kept);

/* Likewise, with the Jacobian at its end. Tightens the tolerance for the Column's leverage there, and takes back a step whose own was far too loose. */
PETSC_INTERN PetscErrorCode ColumnToleranceAllowForLeverage(ColumnTolerance *tolerance, PetscReal leverage, PetscReal cancellation, PetscBool *kept);
