/* Measures the order of convergence of any TS type at a fixed step. -info prints the errors. */
#pragma once

#include "ts/ode-trial.h"

/* Below this an error is taken to be rounding */
#define ORDER_FLOOR 5e-13

typedef struct {
  OdeTrial  trial;
  PetscReal worst;
} OrderRun;

/* The largest error along the way, unlike that at the end, does not pass through zero as the step shrinks */
static inline PetscErrorCode OrderRecord(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  OrderRun *run = ctx;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialError(&run->trial, t, u, &error));
  run->worst = PetscMax(run->worst, error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OrderError(const Ode *ode, const char method[], PetscInt steps, PetscReal *error)
{
  OrderRun          run = {0};
  PetscOptions      options;
  TSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(PushOptions(method, &options));
  PetscCall(OdeTrialCreate(ode, STEPPING_FIXED, &run.trial));
  PetscCall(TSSetTimeStep(run.trial.ts, ode->end / (PetscReal)steps));
  PetscCall(TSSetErrorIfStepFails(run.trial.ts, PETSC_FALSE));
  PetscCall(TSMonitorSet(run.trial.ts, OrderRecord, &run, NULL));
  PetscCall(TSSolve(run.trial.ts, run.trial.u));
  PetscCall(TSGetConvergedReason(run.trial.ts, &reason));
  *error = reason == TS_CONVERGED_TIME ? run.worst : PETSC_MAX_REAL;
  PetscCall(OdeTrialDestroy(&run.trial));
  PetscCall(PopOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method is a string of options. The slope is taken over the last halving of the step that stays clear of rounding. */
static inline PetscErrorCode MeasureOrder(const Ode *ode, const char method[], PetscReal floor, PetscReal *order)
{
  const PetscInt steps[] = {128, 96, 64, 48, 32, 24, 16, 12, 8};
  PetscReal      fine = 0, coarse = 0;
  PetscInt       used = 0;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steps) && fine < floor; i++) {
    used = steps[i];
    PetscCall(OrderError(ode, method, used, &fine));
  }
  PetscCall(OrderError(ode, method, used / 2, &coarse));
  *order = fine >= floor && coarse < 1 ? PetscLog2Real(coarse / fine) : 0;
  PetscCall(PetscInfo(NULL, "%s, %s: %" PetscInt_FMT " steps, error %.2e, order %.2f\n", ode->name, method, used, (double)fine, (double)*order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckOrderBetween(const Ode *ode, const char method[], PetscReal lowest, PetscReal highest)
{
  /* Extrapolation of a high order amplifies rounding, some six times for each order */
  const PetscReal floor = ORDER_FLOOR * PetscPowReal(6, PetscMax(lowest - 7.5, 0));
  PetscReal       order = 0;

  PetscFunctionBeginUser;
  PetscCall(MeasureOrder(ode, method, floor, &order));
  PetscCheck(order >= lowest && order <= highest, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s, %s: the order is %.2f, not between %g and %g", ode->name, method, (double)order,
             (double)lowest, (double)highest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On an autonomous and a time-dependent problem. At steps that double precision can resolve, a high order may still be up to one too high. */
static inline PetscErrorCode CheckOrderOf(int order, PetscBool partitioned, const char format[], ...)
{
  const PetscReal lowest = order - 0.5, highest = order + (order > 6 ? 1 : 0.5);
  char            method[256];
  va_list         arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(method, sizeof(method), format, arguments);
  va_end(arguments);
  if (partitioned) PetscCall(PetscStrlcat(method, " -linear_part", sizeof(method)));
  for (int driven = 0; driven < 2; driven++) {
    Ode ode = driven ? drivenTracker : tracker;

    /* N is extrapolated, which is stable only at shorter steps, and shows in the order only if N depends on u strongly enough */
    if (partitioned) {
      ode.end       = 2.5;
      ode.parameter = 1;
    }
    PetscCall(CheckOrderBetween(&ode, method, lowest, highest));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
