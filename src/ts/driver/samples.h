/* The solution at the inner nodes of a panel that spans the step, for dense output */
#pragma once

#include <epbm.h>
#include <method/panel.h>

typedef struct {
  Vec      *vecs;
  PetscBool asked, expected; /* of the last step, and of this one */
  PetscBool formed;          /* by the last attempt */
} Samples;

PETSC_INTERN PetscErrorCode SamplesReset(TS ts);
PETSC_INTERN void           SamplesExpect(TS ts, PetscBool newSolve);
PETSC_INTERN PetscErrorCode SamplesClaim(TS ts, PetscReal h, PetscInt *n, PetscScalar s[], Vec y[]);
PETSC_INTERN PetscErrorCode SamplesRecall(TS ts, PetscReal from, PetscReal to, Vec values[PANEL_NODES], PetscBool *recalled);
