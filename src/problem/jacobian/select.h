/* Where J comes from: the first sources that suit the problem and have not failed */
#pragma once

#include <problem/jacobian/jacobian.h>
#include <problem/jacobian/verify.h>
#include <sys/policy.h>

/* Whether differences on a DMDA's stencil may be used: they are cheap, but too rough for a fixed step */
typedef enum {
  STENCIL_NEVER,
  STENCIL_IF_NONE_GIVEN,
  STENCIL_PREFERRED /* even to the program's Jacobians */
} StencilUse;

/* What has been learnt about the sources */
typedef struct {
  PetscBool   ruledOut[SOURCE_KINDS];
  PetscBool   stiff;      /* too much so for differences to replace the program's Jacobians */
  PetscInt    formula;    /* of the differences; 0 is the first-order one */
  const char *cause;      /* of the last change, to end a line of the view; or NULL */
  PetscBool   lengthened; /* the formula has been, at a fixed step */
} Findings;

typedef struct {
  StencilUse stencil;
  PetscBool  overwritten; /* the program's matrices change outside their callbacks */
  PetscBool  warned;      /* of the rounding of products at a fixed step */
  PetscInt   mostColors;  /* for which a pattern is worth searching; 0 until it is */
  PetscReal  rate;        /* about the fastest in J, when that was last measured */
  Findings   findings;

  PetscInt  firstStep; /* of the solve; the back-offs count from it */
  Backoff   verification, trial;
  PetscReal stepVerified; /* the size at the last verification that was due */

  /* What a trial goes back to */
  PetscReal stepBefore; /* 0 if there is no trial */
  Findings  before;
} Selection;

PETSC_INTERN PetscErrorCode SelectSources(Selection *selection, Parts parts, Sum *sum);
PETSC_INTERN PetscErrorCode SelectionReview(Selection *selection, const Sum *sum, const JacobianSite *site, const JacobianStep *step, PetscBool *replaced);
PETSC_INTERN void           SelectionReject(Selection *selection, const Sum *sum);
PETSC_INTERN Origin         SelectionOrigin(const Selection *selection, const Sum *sum);
