#pragma once

#include <problem/jacobian/source.h>

#define MAX_SOURCES 2 /* one for each part */

/* What has been learnt about the sources as the run goes */
typedef struct {
  PetscBool ruledOut[SOURCE_MATRIX_FREE]; /* by kind: it has failed a check. The last kind is always at hand. */
  PetscBool overwritten;                  /* the program's matrices change outside their callbacks */
  Mat       pattern;                      /* of the Jacobian given, once that is ruled out; or NULL */
} Experience;

PETSC_INTERN PetscErrorCode ChooseSources(Point *point, Parts parts, const Experience *experience, PetscInt *n, Source sources[MAX_SOURCES]);
PETSC_INTERN PetscErrorCode ChooseGiven(Point *point, PetscBool copiedOnly, Parts *left, PetscInt *n, Source sources[MAX_SOURCES]);
