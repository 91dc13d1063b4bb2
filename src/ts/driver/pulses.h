/* The search for pulses: evaluations of F between the times at which a step has evaluated it. The public name for these is looks. */
#pragma once

#include <epbm.h>
#include <sys/policy.h>

#define DEFAULT_LOOKS 50      /* finds what lasts 2% of a solve, for the work of a few steps */
#define MOST_LOOKS    1000000 /* only a guard against a typing error */
#define MAX_PULSES    8       /* each rejection adds one at most, and cuts the step by up to ten */

typedef struct {
  PetscInt  count;      /* the user's */
  PetscBool autonomous; /* the user says that F does not depend on t */
  Backoff   check;      /* of that, by the steps */
  PetscBool begun;
  PetscReal origin;   /* the time of step 0 */
  PetscBool varies;   /* F has been seen to depend on t */
  PetscBool excluded; /* F is known to have none in this step */
  PetscInt  nfound;
  PetscReal found[MAX_PULSES]; /* times at which an attempt had missed something, the latest first */
} Pulses;

PETSC_INTERN void           PulsesSetLooks(TS ts, PetscInt count);
PETSC_INTERN void           PulsesSetAutonomous(TS ts, PetscBool autonomous);
PETSC_INTERN PetscErrorCode PulsesView(TS ts, PetscViewer viewer);
PETSC_INTERN void           PulsesExclude(TS ts, PetscBool excluded);
PETSC_INTERN void           PulsesBegin(TS ts, PetscBool retry);
PETSC_INTERN PetscErrorCode PulsesSearch(TS ts, Vec y, PetscReal *error);
