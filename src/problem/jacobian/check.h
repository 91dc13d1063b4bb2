#pragma once

#include <problem/jacobian/sum.h>

/* What is wrong with J by enough to matter within a step */
typedef struct {
  PetscBool inexact;    /* some row, beyond the noise of differences */
  PetscBool wrong;      /* by a good part of those rows' size */
  PetscBool overstated; /* it damps far more than the problem does, */
  PetscBool smoothly;   /* and does so along the solution's own path */
} Verdict;

PETSC_INTERN PetscErrorCode CheckJacobian(const Sum *sum, const JacobianSite *site, Verdict *verdict);
