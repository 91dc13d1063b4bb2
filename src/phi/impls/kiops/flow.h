/* The flow c(s) = exp(s H) e_1 of a small banded Hessenberg matrix, at any time up to a horizon */
#pragma once

#include <kernels/kernels.h>

typedef struct {
  const Loops       *loops;
  const PetscScalar *H;   /* by columns */
  PetscInt           ldh; /* distance between its columns */
  PetscInt           m;
  PetscInt           band;      /* superdiagonals */
  PetscInt           single;    /* the first component whose basis vector is multiplied in single precision; m or more if there is none */
  PetscBool          amplifies; /* the defect's integral is to carry the growth */
  PetscInt           depth;     /* the components up to this one must be accurate however small they are */
  PetscReal          largest;   /* norm that those from depth on may reach; a basis that is not orthogonal may cancel in the sum */

  PetscReal     norm;    /* the 1-norm of H */
  PetscReal     horizon; /* the last time that can be evaluated */
  PetscReal     delta;   /* the step of level 0, at most 1 / norm */
  PetscInt      ld;      /* distance between the columns of a level */
  PetscInt      levels;  /* the highest level that the horizon needs */
  PetscInt      terms;   /* of Taylor's series for a step of delta */
  PetscInt      nformed; /* level k is exp(2^k delta H) - I */
  PetscScalar  *table, *work;
  PetscScalar **columns;
  size_t        tableRoom;
  PetscInt      workRoom;
} Flow;

typedef struct {
  PetscReal reach;    /* the last time at which the integral is within its allowance; 0 if none was found */
  PetscReal integral; /* up to reach, times the growth; so are the next two */
  PetscReal single;   /* the integral, up to reach, of the norm of the components from Flow.single on */
  PetscReal total;    /* up to the horizon; 0 if that was not computed */
} FlowDefect;

PETSC_INTERN PetscErrorCode FlowReserve(Flow *flow, PetscInt m);
PETSC_INTERN PetscErrorCode FlowSetHorizon(Flow *flow, PetscReal horizon);
PETSC_INTERN PetscErrorCode FlowIntegrateDefect(Flow *flow, PetscReal rate, PetscBool stopEarly, FlowDefect *defect);
PETSC_INTERN PetscReal      FlowForecastDefect(const Flow *flow, PetscReal t);
PETSC_INTERN PetscErrorCode FlowEvaluate(Flow *flow, PetscReal s, PetscScalar c[]);
PETSC_INTERN PetscErrorCode FlowReset(Flow *flow);
