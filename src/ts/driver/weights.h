/* The TS tolerances as weights of errors */
#pragma once

#include <epbm.h>
#include <sys/policy.h>

/* At the start of the step */
typedef struct {
  PetscReal tolerance; /* the TS tolerances, as a 2-norm */
  PetscReal accuracy;  /* and relative to the solution */
  PetscReal smallest, largestEntry;
  PetscReal phiWeight; /* the smallest weight that tolerance allows for */
  PetscReal largest;   /* at a fixed step, the largest norm of the solution since the last restart */
  Backoff   scaling;   /* in steps, of scaling the variables by the weights after that has failed */
} Weights;

PETSC_INTERN PetscErrorCode WeightsUpdate(TS ts, PetscBool restarted);
PETSC_INTERN PetscReal      WeightsPhiTolerance(TS ts);
PETSC_INTERN PetscErrorCode WeightsStopScaling(TS ts);
PETSC_INTERN PetscErrorCode WeightsRefit(TS ts, Vec y, PetscInt redone, PetscBool *redo);
PETSC_INTERN PetscErrorCode WeightsAddCancellation(TS ts, Vec y, PetscReal *error);
