/*
  Solves with M - gamma J for a singular M, where gamma is an instant: too short for the differential part to move.
  At index 1, Z = (M - gamma J)^-1 M is then nearly the projector along the kernel of M onto the tangent space of the constraints.
*/
#pragma once

#include <ts/driver/driver.h>

typedef struct {
  TS        ts;
  PetscReal gamma;
  PetscBool relaxes; /* Jacobi's iteration has not failed yet */
  PetscBool failed;  /* a solve has; the later ones give zero */
  Vec      *vecs;
} Instant;

PETSC_INTERN PetscErrorCode InstantCreate(TS ts, Instant *instant);
PETSC_INTERN PetscErrorCode InstantDestroy(Instant *instant);
PETSC_INTERN PetscErrorCode InstantLinearize(Instant *instant, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode InstantHasHigherIndex(Instant *instant, PetscBool *higher);
PETSC_INTERN PetscErrorCode InstantCorrection(Instant *instant, Vec F, Vec correction);
