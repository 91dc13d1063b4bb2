/* The model problems on a grid, with their reference solutions */
#pragma once

#include "problems.h"
#include "ts/ode-trial.h"

static inline PetscErrorCode GridReference(const char name[], PetscInt points, Vec *reference)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(PETSC_COMM_WORLD, name, points, &ts, reference));
  PetscCall(SolveForReference(ts, *reference));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default method, given nothing but a tolerance */
static inline PetscErrorCode GridCreateAdaptive(const char name[], PetscInt points, PetscReal tolerance, TS *ts, Vec *u)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(PETSC_COMM_WORLD, name, points, ts, u));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSSetTolerances(*ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's method with q nodes and a fixed step, on the problem's own grid */
static inline PetscErrorCode GridCreateFixed(const char name[], PetscInt q, PetscInt steps, TS *ts, Vec *u)
{
  PetscReal end;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(PETSC_COMM_WORLD, name, PETSC_DEFAULT, ts, u));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSEPBMSetNodes(*ts, q));
  PetscCall(TSGetMaxTime(*ts, &end));
  PetscCall(UseFixedStep(*ts, end / (PetscReal)steps));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
