/* The program's solution across one of its steps, which the sensitivity equations and the integrals follow */
#pragma once

#include <problem/parameters.h>
#include <ts/sensitivity/path.h>

/* Starts as zeros but for the TS */
typedef struct {
  TS        ts;
  Path      path;
  PetscReal from, to; /* of the step; under TS_EXACTFINALTIME_INTERPOLATE, no further than the final time */
  PetscReal accuracy; /* relative, of gradients and integrals */
  Vec      *vecs;
  PetscReal time; /* at which the vecs are the solution and its rate */
  PetscInt  stamp;
  CallOrder order;
} DenseOutput;

PETSC_INTERN PetscErrorCode DenseOutputReset(DenseOutput *dense);
PETSC_INTERN PetscReal      DenseOutputEndOfLastStep(TS ts);
PETSC_INTERN PetscErrorCode DenseOutputTakeLastStep(DenseOutput *dense);
PETSC_INTERN PetscErrorCode DenseOutputTakeStages(DenseOutput *dense, PetscReal from, PetscReal to, const Vec stages[PANEL_NODES]);
PETSC_INTERN PetscErrorCode DenseOutputRetrace(DenseOutput *dense, PetscReal from, PetscReal to, Vec start);
PETSC_INTERN PetscErrorCode DenseOutputGet(DenseOutput *dense, PetscReal t, Vec *u, Vec *rate);
PETSC_INTERN PetscErrorCode DenseOutputMoveParameters(DenseOutput *dense, PetscReal t);

/* Shortens the coming step so that equal ones reach the end; false if that has been reached */
PETSC_INTERN PetscBool StepTowards(TS ts, PetscReal end);
