/* Compares J, from whatever sources, with differences of F: roughly for a step, and to its accuracy for a gradient */
#pragma once

#include <problem/jacobian/jacobian.h>
#include <problem/jacobian/operator.h>

/* What is wrong with J by enough to matter within a step */
typedef struct {
  PetscBool inexact;    /* some row, beyond the noise of differences */
  PetscBool wrong;      /* by a good part of those rows' size */
  PetscBool overstated; /* it damps far more than the problem does, */
  PetscBool smoothly;   /* and does so along the solution's own path */
  PetscReal rate;       /* about the fastest in J; 0 if it was not measured */
} Verdict;

PETSC_INTERN PetscErrorCode VerifyForStep(const Sum *sum, const JacobianSite *site, Verdict *verdict);

typedef struct _n_Verifier *Verifier;

typedef enum {
  ORIGIN_PROGRAM,
  ORIGIN_DIFFERENCES, /* agreement at a longer shift does not confirm them, as both may have the same truncation error */
  ORIGIN_LAST_RESORT  /* short differences, whose errors at a kink within their own shift are accepted too */
} Origin;

PETSC_INTERN PetscErrorCode VerifierCreate(Point *point, Verifier *verifier);
PETSC_INTERN PetscErrorCode VerifierDestroy(Verifier *verifier);

/* If the point is transposed and J is not stored, only its transposed product is used. All products precede all values of F. */
PETSC_INTERN PetscErrorCode VerifyForGradient(Verifier verifier, const Sum *sum, Origin origin, PetscBool *right);
