/* Error estimates from the defect of an expansion */
#pragma once

#include <epbm.h>
#include <sys/policy.h>

typedef struct {
  PetscReal sensitivity; /* the defect at the end of the last attempt over that at its start */
  PetscReal decay;       /* the polynomial's highest Legendre coefficient over the defect at the start: the factor by which one node fewer would raise the error */
  PetscReal stageSlack;  /* the error that a stage may have, in tolerances */
  Backoff   filter;      /* by the count of */
  PetscInt  filterable;  /* the estimates that it might have lowered */
} Estimate;

PETSC_INTERN void           EstimateReset(TS ts);
PETSC_INTERN PetscReal      EstimateTimeOfDefect(TS ts, PetscReal h, PetscInt order);
PETSC_INTERN PetscErrorCode EstimateErrorOfDefect(TS ts, PetscReal s, Vec defect, PetscReal rate, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode EstimateFromDefects(TS ts, PetscReal h, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode EstimateResolve(TS ts, PetscReal s, Vec defect, Vec y, PetscReal *error);
