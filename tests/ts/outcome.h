/* The outcome of a time stepper's solve, for the seeded property tests */
#pragma once

#include "seeds.h"
#include "support/solve.h"

static const char *const StepperTypes[] = {TSEPBM, TSEAB, TSESDC, TSEXPRK};

/* A solve that reports success counts as right until JudgeError() */
static inline PetscErrorCode SolveToOutcome(TS ts, Vec u, Outcome *outcome, char result[PETSC_MAX_PATH_LEN])
{
  Caught            caught;
  TSConvergedReason reason;
  PetscInt          steps;

  PetscFunctionBeginUser;
  *outcome = OUTCOME_REFUSED;
  Catch(TSSolve(ts, u), &caught);
  if (caught.code) {
    PetscCall(PetscSNPrintf(result, PETSC_MAX_PATH_LEN, "error in %s(): %s", caught.function, caught.message));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(PetscSNPrintf(result, PETSC_MAX_PATH_LEN, "%s after %" PetscInt_FMT " steps", TSConvergedReasons[reason], steps));
  if (reason >= 0) *outcome = reason == TS_CONVERGED_ITS ? OUTCOME_UNFINISHED : OUTCOME_RIGHT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both numbers are in tolerances */
static inline PetscErrorCode JudgeError(TS ts, PetscReal error, PetscReal allowed, Outcome *outcome, char result[PETSC_MAX_PATH_LEN])
{
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &steps));
  *outcome = !PetscIsInfOrNanReal(error) && error <= allowed ? OUTCOME_RIGHT : OUTCOME_WRONG;
  PetscCall(PetscSNPrintf(result, PETSC_MAX_PATH_LEN, "%.2g tolerances off after %" PetscInt_FMT " steps", (double)error, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
