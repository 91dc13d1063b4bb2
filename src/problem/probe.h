/* Products with the M of the IFunction M u' + g(t, u), from calls with a u' no larger than accuracy requires: programs check their input */
#pragma once

#include <problem/callbacks.h>

typedef enum {
  PROBE_NOT_FINITE, /* g is not, so nothing is known */
  PROBE_NONLINEAR,  /* the IFunction is not M u' + g */
  PROBE_ZERO_ROWS,  /* it is, and some rows have no u' */
  PROBE_FULL_ROWS   /* it is, and all rows have */
} ProbeFinding;

typedef struct {
  Callbacks *callbacks;
  PetscReal  time;      /* at which M was found, */
  Vec        point;     /* and the solution there */
  Vec        direction; /* a fixed vector v, with entries in [1, 2) */
  Vec        image;     /* M v, exactly zero in the zero rows of M */
  PetscReal  speed;     /* the power of two s at which u' = s v gave that to rounding */
  PetscReal  recheck;   /* the s, of either sign, of the last ProbeIsUnchanged() */
  Vec        g, trial, history;
} Probe;

PETSC_INTERN PetscErrorCode ProbeSetUp(Probe *probe, Callbacks *callbacks, PetscReal t, Vec y, ProbeFinding *finding);
PETSC_INTERN PetscErrorCode ProbeReset(Probe *probe);
PETSC_INTERN PetscErrorCode ProbeMultiply(Probe *probe, Vec v, Vec image);
PETSC_INTERN PetscErrorCode ProbeIsUnchanged(Probe *probe, PetscReal t, Vec y, PetscBool gKnown, PetscBool *unchanged);
