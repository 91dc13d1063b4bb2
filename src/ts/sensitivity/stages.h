/*
  What a TSTrajectory keeps of a step, and how the step's Course is recovered from that.

  One of type memory that serves an adjoint gets the solution at the nodes of a panel as stages, or just the start if it keeps only solutions.
  Any other gets no stages, so that its files hold solutions alone, and a step is retraced from the solution before it.
*/
#pragma once

#include <ts/sensitivity/archive.h>
#include <ts/sensitivity/course.h>

/* Starts as zeros, and its archive is then attached */
typedef struct {
  Archive  archive;
  Vec     *vecs;
  PetscInt count;    /* of those */
  PetscInt held;     /* the step that they belong to */
  PetscInt wanted;   /* the step that the trajectory is being asked for; 0 at other times */
  PetscInt retraced; /* the last step that it has had taken again for that */
} Stages;

PETSC_INTERN PetscErrorCode StagesReset(Stages *stages);

/* For TSGetStages(); either output may be NULL */
PETSC_INTERN PetscErrorCode StagesGet(Stages *stages, TS ts, PetscInt *n, Vec *vecs[]);

/* The step of the TS, with its stages */
PETSC_INTERN PetscErrorCode StagesStep(Stages *stages, Course *course);

/* Call in an adjoint step, with the entry of that step. This leaves the TS at its start, or with a negative reason. */
PETSC_INTERN PetscErrorCode StagesRecoverCourse(Stages *stages, const Entry *entry, Course *course);
