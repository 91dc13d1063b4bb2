/* Looks at F between the times at which a step has evaluated it */
#pragma once

#include <epbm.h>
#include <method/weights.h>

#define DEFAULT_LOOKS 50      /* finds what lasts 2% of a solve, for the work of a few steps */
#define MOST_LOOKS    1000000 /* only a guard against a typing error */
#define MAX_SIGHTINGS 8       /* each rejection adds one at most, and cuts the step by up to ten */

typedef struct {
  PetscInt  count; /* the user's */
  PetscBool begun;
  PetscReal origin; /* the time of step 0 */
  PetscBool varies; /* F has been seen to depend on t */
  PetscInt  nnodes;
  PetscReal nodes[MAX_POINTS]; /* of this attempt; see DriverNoteNodes() */
  PetscInt  nsightings;
  PetscReal sightings[MAX_SIGHTINGS]; /* times at which an attempt had missed something, the latest first */
} Looks;

PETSC_INTERN void           DriverBeginLooks(TS ts, PetscBool retry);
PETSC_INTERN PetscErrorCode DriverLook(TS ts, Vec y, PetscReal *error);
