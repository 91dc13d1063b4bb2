#pragma once

#include <problem/jacobian/check.h>

typedef struct {
  PetscInt    firstStep; /* of the solve; the others count from it */
  PetscInt    next;      /* the step at which a check is due */
  PetscInt    lastTrial; /* the step at which one has failed, or 0; an inexact source is then borne with for a while */
  const char *cause;     /* of the last change, to end a line of the view; or NULL */

  /* What a trial goes back to */
  PetscReal   stepBefore; /* 0 if there is no trial */
  PetscBool   ruledOutBefore[SOURCE_MATRIX_FREE];
  const char *causeBefore;
} Review;

PETSC_INTERN PetscErrorCode ReviewSources(Review *review, const Sum *sum, Experience *experience, const JacobianSite *site, const JacobianProgress *progress, PetscBool *replaced);
