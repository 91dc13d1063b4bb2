/*
  Solves with M - gamma J for a singular M, where gamma is too short a time for the differential part to move.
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
} Projector;

PETSC_INTERN PetscErrorCode ProjectorCreate(TS ts, Projector *projector);
PETSC_INTERN PetscErrorCode ProjectorDestroy(Projector *projector);
PETSC_INTERN PetscErrorCode ProjectorLinearize(Projector *projector, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode ProjectorHasHigherIndex(Projector *projector, PetscBool *higher);
PETSC_INTERN PetscErrorCode ProjectorCorrection(Projector *projector, Vec F, Vec correction);
PETSC_INTERN PetscErrorCode ProjectorRate(Projector *projector, Vec F, Vec rate);
