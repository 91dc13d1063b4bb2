/*
  A solution over a stretch of time, as polynomials on panels. A step may be exact, and so far longer than any polynomial could follow;
  it is then halved until the panels meet the tolerance of its TS.
*/
#pragma once

#include <method/panel.h>
#include <ts/driver/driver.h>

typedef struct {
  PetscReal from, to;
  Vec      *values; /* at the PANEL_NODES */
} Panel;

/* Starts as zeros */
typedef struct {
  PetscBool reversed; /* the TS that is sampled runs in the time -t */
  PetscInt  n, room;  /* panels in use, and with vectors */
  Panel    *panels;
  Vec      *tails;
  PetscInt  stamp; /* changes with the panels */
} Path;

PETSC_INTERN PetscErrorCode PathReset(Path *path);
PETSC_INTERN void           PathClear(Path *path);
PETSC_INTERN PetscErrorCode PathAppendStep(Path *path, TS ts, PetscReal share);
PETSC_INTERN PetscErrorCode PathAppendPanel(Path *path, TS ts, PetscReal share, PetscReal from, PetscReal to, const Vec values[PANEL_NODES], PetscBool *resolved);
PETSC_INTERN PetscErrorCode PathEvaluate(const Path *path, Algebra algebra, PetscReal t, Vec value, Vec rate);
PETSC_INTERN PetscReal      PathNextBreak(const Path *path, PetscReal t, PetscReal end);
PETSC_INTERN PetscErrorCode SampleLastStep(TS ts, PetscReal from, PetscReal to, Vec values[PANEL_NODES]);
