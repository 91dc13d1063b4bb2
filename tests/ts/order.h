/* Measures the order of convergence of any TS type at a fixed step. -order_monitor prints the errors. */
#pragma once

#include "ts/trial.h"

/* Below this an error is taken to be rounding */
#define ORDER_FLOOR 5e-13

typedef struct {
  Trial     trial;
  PetscReal worst;
} OrderRun;

/* The largest error along the way, unlike that at the end, does not pass through zero as the step shrinks */
static inline PetscErrorCode OrderRecord(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  OrderRun *run = ctx;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(TrialError(&run->trial, t, u, &error));
  run->worst = PetscMax(run->worst, error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OrderError(const Ode *ode, const char method[], PetscInt steps, PetscReal *error)
{
  OrderRun          run = {0};
  PetscOptions      options;
  TSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, method));
  PetscCall(PetscOptionsPush(options));
  PetscCall(TrialCreate(ode, STEPPING_FIXED, &run.trial));
  PetscCall(TSSetTimeStep(run.trial.ts, ode->end / (PetscReal)steps));
  PetscCall(TSSetErrorIfStepFails(run.trial.ts, PETSC_FALSE));
  PetscCall(TSMonitorSet(run.trial.ts, OrderRecord, &run, NULL));
  PetscCall(TSSolve(run.trial.ts, run.trial.u));
  PetscCall(TSGetConvergedReason(run.trial.ts, &reason));
  *error = reason == TS_CONVERGED_TIME ? run.worst : PETSC_MAX_REAL;
  PetscCall(TrialDestroy(&run.trial));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method is a string of options. The slope is taken over the last halving of the step that stays clear of rounding. */
static inline PetscErrorCode MeasureOrder(const Ode *ode, const char method[], PetscReal *order)
{
  const PetscInt steps[] = {4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128};
  PetscReal      errors[PETSC_STATIC_ARRAY_LENGTH(steps)];
  PetscBool      monitor;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-order_monitor", &monitor));
  *order = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steps); i++) {
    PetscCall(OrderError(ode, method, steps[i], &errors[i]));
    if (errors[i] < ORDER_FLOOR) break;
    if (i >= 2) *order = errors[i - 2] < 1 ? PetscLog2Real(errors[i - 2] / errors[i]) : 0;
    if (monitor)
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, %s: %" PetscInt_FMT " steps, error %.2e, order %.2f\n", ode->name, method, steps[i], (double)errors[i], (double)*order));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckOrderBetween(const Ode *ode, const char method[], PetscReal lowest, PetscReal highest)
{
  PetscReal order = 0;

  PetscFunctionBeginUser;
  PetscCall(MeasureOrder(ode, method, &order));
  PetscCheck(order >= lowest && order <= highest, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s, %s: the order is %.2f, not between %g and %g", ode->name, method, (double)order,
             (double)lowest, (double)highest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On an autonomous and a time-dependent problem. At steps that double precision can resolve, a high order may still be up to one too high. */
static inline PetscErrorCode CheckOrder(const char method[], PetscInt order)
{
  const PetscReal lowest = (PetscReal)order - 0.5, highest = (PetscReal)order + (order > 6 ? 1 : 0.5);

  PetscFunctionBeginUser;
  PetscCall(CheckOrderBetween(&tracker, method, lowest, highest));
  PetscCall(CheckOrderBetween(&drivenTracker, method, lowest, highest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
