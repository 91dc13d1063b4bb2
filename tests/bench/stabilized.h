/* What the stabilised explicit methods share: the loop over steps and its control */
#pragma once

#include "bench.h"

#define STABILIZED_WORK     6
#define STABILIZED_TERMS    5
#define STABILIZED_ROUNDING (10 * PETSC_MACHINE_EPSILON)

typedef struct {
  TimedTrial *trial;
  TS          ts;
  Vec         y, f, work[STABILIZED_WORK]; /* f is F(t, y) */
  PetscReal   t, h, radius;
} Stabilized;

typedef struct {
  PetscInt  vectors;    /* of work */
  PetscReal exponent;   /* of the error in the factor of the step */
  PetscReal mostFactor; /* by which a step may grow */
  /* Tries the step h, or a shorter one that it stores there. work[*result] is then the new y, and work[*slope] its F. */
  PetscErrorCode (*attempt)(Stabilized *run, const void *ctx, PetscInt *result, PetscInt *slope, PetscReal *error);
  const void *ctx;
} StabilizedMethod;

typedef struct {
  PetscInt  count;
  PetscReal c[STABILIZED_TERMS];
  Vec       x[STABILIZED_TERMS];
} Terms;

PetscErrorCode StabilizedCombine(Vec z, const Terms *terms);
PetscErrorCode StabilizedErrorNorm(const Stabilized *run, Vec yNew, const Terms *terms, PetscReal *norm);
PetscErrorCode StabilizedSolve(const StabilizedMethod *method, TimedTrial *trial, TS ts, Vec u);
