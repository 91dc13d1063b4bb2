/*
  TSADAPTEXP, the default step control of the exponential types.

  The error of a block or multistep method depends on the ratio of successive steps too, which makes TSADAPTBASIC oscillate and reject.
  TSADAPTDSP filters that out, but accepts errors far above the tolerance and is slow to leave a small first step.
*/
#include <ts/driver/driver.h>

#define AIM                  ((PetscReal)0.5)  /* the error that a step is chosen for, before the safety factor */
#define GROWTH_GAIN          ((PetscReal)0.8)  /* the power of its possible growth that a step takes */
#define SAME_STEP            ((PetscReal)1.05) /* up to this ratio of steps, a larger error is put down to the solution and not to the ratio */
#define STRONGEST_PREDICTION ((PetscReal)0.5)  /* a trend of two steps is no ground to cut the next by more */
#define SMALLEST_REMEMBERED  ((PetscReal)0.01) /* a smaller error may be an accident of cancellation, and shows no trend */

#define LAST_STEPS      3 /* so near the end, a step more or less matters */
#define STRETCHED_ERROR 2 /* the factor by which their errors may then exceed the aim */

typedef struct {
  PetscReal error, step; /* of the last accepted step; 0 if there is none */
} TSAdapt_Exp;

/* Equal steps to the next time that must be matched, a little longer than was planned if that saves one. PETSc would rather halve what remains. */
static PetscReal SpreadLastSteps(TS ts, PetscReal h, PetscReal planned, PetscReal longest)
{
  const PetscReal remaining = TSNextTimeToMatch(ts) - (ts->ptime + h);

  if (ts->exact_final_time != TS_EXACTFINALTIME_MATCHSTEP || remaining <= planned || remaining > LAST_STEPS * longest) return planned;
  return PetscMax(remaining / PetscCeilReal(remaining / longest), ts->adapt->dt_min);
}

static PetscErrorCode TSAdaptChoose_Exp(TSAdapt adapt, TS ts, PetscReal h, PetscInt *scheme, PetscReal *next, PetscBool *accept, PetscReal *wlte, PetscReal *wltea,
                                        PetscReal *wlter)
{
  TSAdapt_Exp    *last    = (TSAdapt_Exp *)adapt->data;
  const PetscBool retried = *accept ? PETSC_FALSE : PETSC_TRUE;
  PetscInt        order   = PETSC_DECIDE;
  PetscReal       factor, error;

  PetscFunctionBegin;
  PetscCall(TSEvaluateWLTE(ts, adapt->wnormtype, &order, wlte));
  *scheme = 0;
  *wltea = *wlter = -1;
  *accept         = *wlte <= 1 || adapt->always_accept || h < (1 + PETSC_SQRT_MACHINE_EPSILON) * adapt->dt_min ? PETSC_TRUE : PETSC_FALSE;
  *next           = h;
  if (*wlte < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (ts->steprestart || ts->steprollback) last->step = 0;
  error  = PetscMax(*wlte, PetscSqr(PETSC_MACHINE_EPSILON));
  factor = adapt->safety * PetscPowReal(AIM / error, 1 / (PetscReal)order);
  if (*accept) {
    /* Growth is taken in part, since it raises the error by more than its power of h */
    if (factor > 1) factor = retried ? 1 : PetscPowReal(factor, GROWTH_GAIN);
    /* If the error constant has grown, expect it to grow again */
    if (last->step > 0 && h <= SAME_STEP * last->step)
      factor *= PetscClipInterval(h / last->step * PetscPowReal(last->error / error, 1 / (PetscReal)order), STRONGEST_PREDICTION, 1);
    *last = (TSAdapt_Exp){PetscMax(error, SMALLEST_REMEMBERED), h};
  } else if (retried) factor *= adapt->reject_safety;
  if (adapt->timestepjustdecreased) {
    factor = PetscMin(factor, 1);
    adapt->timestepjustdecreased--;
  }
  *next = PetscClipInterval(h * PetscClipInterval(factor, adapt->clip[0], adapt->clip[1]), adapt->dt_min, adapt->dt_max);
  if (*accept && !retried && !adapt->timestepjustdecreased)
    *next = SpreadLastSteps(ts, h, *next, PetscMin(*next * PetscPowReal(STRETCHED_ERROR, 1 / (PetscReal)order), PetscMin(h * adapt->clip[1], adapt->dt_max)));
  PetscCall(PetscInfo(adapt, "Estimated scaled local truncation error %g, %s step of size %g\n", (double)*wlte, *accept ? "accepting" : "rejecting", (double)h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdaptDestroy_Exp(TSAdapt adapt)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(adapt->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  TSADAPTEXP - A damped and predictive step controller, the default of `TSEPBM`

  Level: intermediate

.seealso: `TSAdapt`, `TSAdaptSetType()`, `TSAdaptSetSafety()`, `TSAdaptSetClip()`, `TSAdaptSetStepLimits()`
M*/
PetscErrorCode TSAdaptCreate_Exp(TSAdapt adapt)
{
  TSAdapt_Exp *last;

  PetscFunctionBegin;
  PetscCall(PetscNew(&last));
  adapt->data         = last;
  adapt->ops->choose  = TSAdaptChoose_Exp;
  adapt->ops->destroy = TSAdaptDestroy_Exp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
