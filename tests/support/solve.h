/* Running any TS. This brings in the other shared helpers too. */
#pragma once

#include <epbm.h>
#include "support/entries.h"
#include "support/text.h"

typedef enum { STEPPING_ADAPTIVE = 1, STEPPING_FIXED = 2, STEPPING_BOTH = 3 } Stepping;

/* What the indicator of an event returns */
#if PETSC_VERSION_LT(3, 21, 0)
typedef PetscScalar EventValue;
#else
typedef PetscReal EventValue;
#endif

static inline PetscErrorCode UseFixedStep(TS ts, PetscReal step)
{
  TSAdapt adapt;

  PetscFunctionBeginUser;
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscCall(TSSetTimeStep(ts, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SolveToEnd(TS ts, Vec u)
{
  TSConvergedReason reason;
  PetscReal         t, end;

  PetscFunctionBeginUser;
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCheck(reason == TS_CONVERGED_TIME, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The solve ended with %s at t = %g", TSConvergedReasons[reason], (double)t);
  CheckClose(t, end, 1e-12 * end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve must give up with a negative reason and leave a finite solution, at the time returned */
static inline PetscErrorCode SolveToFailure(TS ts, Vec u, PetscReal *t)
{
  TSConvergedReason reason;
  PetscReal         size;

  PetscFunctionBeginUser;
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetTime(ts, t));
  PetscCheck(reason < 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The solve should fail, but ended with %s at t = %.16g", TSConvergedReasons[reason], (double)*t);
  PetscCall(VecNorm(u, NORM_1, &size));
  CheckTrue(!PetscIsInfOrNanReal(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A callback that changes nothing, but raises the state of the solution */
static inline PetscErrorCode TakeArray(TS ts)
{
  PetscScalar *entries;
  Vec          u;

  PetscFunctionBeginUser;
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecGetArray(u, &entries));
  PetscCall(VecRestoreArray(u, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An answer that owes nothing to the library: explicit Runge-Kutta of order 8, close to rounding */
static inline PetscErrorCode SolveForReference(TS ts, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, TSRK8VR));
  PetscCall(TSSetTolerances(ts, 3e-14, NULL, 3e-14, NULL));
  PetscCall(SolveToEnd(ts, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The body of main(): runs the test once for each kind of stepping asked for */
static inline int RunTest(int argc, char **argv, PetscErrorCode (*test)(Stepping), Stepping steppings)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  if (steppings & STEPPING_ADAPTIVE) PetscCall(test(STEPPING_ADAPTIVE));
  if (steppings & STEPPING_FIXED) PetscCall(test(STEPPING_FIXED));
  PetscCall(PetscFinalize());
  return 0;
}
