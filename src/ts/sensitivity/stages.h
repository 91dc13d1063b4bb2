/*
  What a TSTrajectory keeps of a step, and how the step's DenseOutput is recovered from that.

  One of type memory that serves an adjoint gets the solution at the nodes of a panel as stages, or just the start if it keeps only solutions.
  Any other gets no stages, so that its files hold solutions alone, and a step is retraced from the solution before it.
*/
#pragma once

#include <ts/sensitivity/checkpoint.h>
#include <ts/sensitivity/dense.h>

/* Starts as zeros, and its checkpointer is then attached */
typedef struct {
  Checkpointer checkpointer;
  Vec         *vecs;
  PetscInt     count;    /* of those */
  PetscInt     held;     /* the step that they belong to */
  PetscInt     wanted;   /* the step that the trajectory is being asked for; 0 at other times */
  PetscInt     retraced; /* the last step that it has had taken again for that */
} Stages;

PETSC_INTERN PetscErrorCode StagesReset(Stages *stages);

/* For TSGetStages(); either output may be NULL */
PETSC_INTERN PetscErrorCode StagesGet(Stages *stages, TS ts, PetscInt *n, Vec *vecs[]);

/* The step of the TS, with its stages */
PETSC_INTERN PetscErrorCode StagesStep(Stages *stages, DenseOutput *dense);

/* Call in an adjoint step, with the entry of that step. This leaves the TS at its start, or with a negative reason. */
PETSC_INTERN PetscErrorCode StagesRecoverDenseOutput(Stages *stages, const StepRecord *entry, DenseOutput *dense);
