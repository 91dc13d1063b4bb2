/*
  What a TSTrajectory keeps of a step, and how the step's Course is recovered from that.

  One of type memory that serves an adjoint gets the solution at the nodes of a panel as stages, or just the start if it keeps only solutions.
  Any other gets no stages, so that its files hold solutions alone, and a step is retraced from the solution before it.
*/
#pragma once

#include <ts/sensitivity/course.h>

/* Starts as zeros */
typedef struct {
  Vec      *vecs;
  PetscInt  reached;  /* the step at whose start the adjoint stands; 0 once a solve has gone on */
  PetscBool retraced; /* the course is that of the step before it already */
} Stages;

PETSC_INTERN PetscErrorCode StagesReset(Stages *stages);
PETSC_INTERN PetscErrorCode StagesGet(Stages *stages, TS ts, PetscInt *n, Vec *vecs[]);
PETSC_INTERN PetscErrorCode StagesStep(Stages *stages, Course *course);
PETSC_INTERN PetscErrorCode StagesRecoverCourse(Stages *stages, Course *course);
