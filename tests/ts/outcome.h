/* The outcome of a time stepper's solve, for the seeded property tests */
#pragma once

#include "seeds.h"
#include "support/solve.h"

static const char *const StepperTypes[] = {TSEPBM, TSEAB, TSESDC, TSEXPRK};

/* In up to 60 pieces of random length, or a few steps to a solve, or both; with callbacks that change nothing, and with requests to restart */
static inline PetscErrorCode Drive(TS ts, Vec u, PetscInt seed)
{
  Dice              dice   = {.seed = ~seed, .drawn = 1 << 20};
  const PetscInt    pieces = OneIn(&dice, 3) ? 1 : (PetscInt)Decades(&dice, 0.3, 1.8), stride = OneIn(&dice, 2) ? PETSC_MAX_INT / 2 : 1 + Choice(&dice, 3);
  const PetscBool   restarts = OneIn(&dice, 4);
  TSConvergedReason reason   = TS_CONVERGED_TIME;
  PetscInt          steps    = 0, most, allowed, left;
  PetscReal         end;

  PetscFunctionBeginUser;
  if (OneIn(&dice, 3)) PetscCall(TSSetPreStep(ts, TakeArray));
  if (OneIn(&dice, 3)) PetscCall(TSSetPostEvaluate(ts, TakeArray));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(TSGetMaxSteps(ts, &most));
  for (PetscInt piece = 1; piece <= pieces && reason == TS_CONVERGED_TIME; piece++) {
    PetscCall(TSSetMaxTime(ts, piece == pieces ? end : end * ((PetscReal)piece + Uniform(&dice, -0.45, 0.45)) / (PetscReal)pieces));
    do {
      allowed = PetscMin(steps + stride, most);
      PetscCall(TSSetMaxSteps(ts, allowed));
      if (restarts && OneIn(&dice, 4)) PetscCall(TSRestartStep(ts));
      PetscCall(TSSolve(ts, u));
      PetscCall(TSGetConvergedReason(ts, &reason));
      PetscCall(TSGetStepNumber(ts, &steps));
      PetscCall(TSGetMaxSteps(ts, &left));
    } while (reason == TS_CONVERGED_ITS && steps < most && left == allowed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that reports success counts as right until JudgeError(). With -driven, the seed chooses how it is driven. */
static inline PetscErrorCode SolveToOutcome(TS ts, Vec u, PetscInt seed, Outcome *outcome, char result[PETSC_MAX_PATH_LEN])
{
  Caught            caught;
  TSConvergedReason reason;
  PetscInt          steps;
  PetscBool         driven;

  PetscFunctionBeginUser;
  *outcome = OUTCOME_REFUSED;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-driven", &driven));
  Catch(driven ? Drive(ts, u, seed) : TSSolve(ts, u), &caught);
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
