/* Steps, rejections, rollback and interpolation */
#include <problem/linear.h>
#include <ts/driver/restart.h>

#define TRUSTED_GROWTH 2                 /* of the step over a restart; a longer one that the adaptor has not planned is checked like the first of a solve */
#define OVERSHOOT      ((PetscReal)0.01) /* of the time that remains: clear of rounding, yet F is hardly used beyond the interval that it was written for */
#define DOUBTED_START  3                 /* rejections after which the constraints are solved again: no shorter step cures a start that breaks them */
#define EVENT_ERROR    2                 /* the weighted error above which a step is rejected even while an event is being located */

/* Unless the user has chosen a type, a diagonal that was posed as such gets its own */
static PetscErrorCode ChooseForm(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool diagonal;
  Mat       L;

  PetscFunctionBegin;
  PetscCall(ProblemGetPartitioned(driver->problem, &driver->partitioned));
  PetscCall(LinearGet(ts, &L, &diagonal));
  PetscCall(PhiSolverSuggestType_Internal(driver->phi, diagonal && driver->partitioned ? PHISOLVERDIAGONAL : PHISOLVERAUTO));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What waits for the first step: PETSc sets some callbacks, and the user may choose the adaptor, after TSSetUp() has called the type */
static PetscErrorCode Prepare(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool fixed, wasAdaptive = driver->adaptive;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ts->adapt, &fixed, TSADAPTNONE, TSADAPTCFL, TSADAPTHISTORY, ""));
  driver->adaptive = fixed ? PETSC_FALSE : PETSC_TRUE;
  if (driver->adaptive != wasAdaptive || !PhiSolverIsSetUp_Internal(driver->phi)) PetscCall(DriverInvalidate(ts));
  if (!driver->vecs) PetscCall(ChooseForm(ts));
  PetscCall(PhiSolverSetUp_Internal(driver->phi, ts->vec_sol));
  if (driver->vecs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraSetFrugal(driver->algebra, driver->memory.maxVectors < AMPLE_VECTORS ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(PetscCitationsRegister(driver->scheme->citation, driver->scheme->cited));
  PetscCall(driver->scheme->setup(ts));
  PetscCall(MemoryCreateVecs(ts, VEC_COUNT, &driver->vecs));
  PetscCall(MemoryShare(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether PETSc is stepping back to the end of an event's bracket, where it takes a shorter step for an error */
static PetscBool StepIsPrescribed(TS ts)
{
  return ts->event && TSEventIsRevisiting(ts->event) ? PETSC_TRUE : PETSC_FALSE;
}

/* The search for an event may arrive at a step of no length, and ends only when it gets that step back */
static PetscBool EventAsksForNoStep(TS ts)
{
  return ts->event && TSEventIsProcessing(ts->event) && ts->ptime + ts->time_step <= ts->ptime ? PETSC_TRUE : PETSC_FALSE;
}

/* Makes that step the shortest possible. An event in the last step of a solve cuts the next to the time that remains, which is none */
static void RestoreStepAfterEvent(TS ts)
{
  const Driver *driver = DriverOf(ts);

  if (EventAsksForNoStep(ts)) ts->time_step = ShortestStep(ts->ptime);
  if (ts->event && TSEventIsProcessing(ts->event)) return;
  if (!ts->event || !driver->finished || PetscAbsReal(ts->time_step) > ShortestStep(driver->endTime)) return;
  ts->time_step = PetscMax(TSEventInterruptedStep(ts->event), driver->step);
  if (ts->exact_final_time == TS_EXACTFINALTIME_MATCHSTEP) ts->time_step = PetscMin(ts->time_step, TSNextTimeToMatch(ts) - ts->ptime);
}

/* Where the method is exact its steps grow tenfold, and the last would end far beyond the final time */
static void LimitOvershoot(TS ts)
{
  PetscReal remaining;

  if (!DriverOf(ts)->adaptive || ts->exact_final_time == TS_EXACTFINALTIME_MATCHSTEP || (ts->event && TSEventIsProcessing(ts->event))) return;
  if (ts->ptime >= ts->max_time || ts->ptime + ts->time_step <= ts->max_time) return;
  remaining     = ts->max_time - ts->ptime;
  ts->time_step = PetscMin(ts->time_step, PetscMax(remaining + PetscMax(OVERSHOOT * remaining, ShortestStep(ts->max_time)), ts->adapt->dt_min));
}

/* The steps that PETSc resumes after an event, or after a time of the span, may pass the next such time, whose solution would then never be kept */
static void KeepToSpan(TS ts)
{
  const PetscInt *passed  = TSSpanPassed(ts);
  PetscReal      *resumed = TSSpanResumedStep(ts);
  const PetscReal match = TSNextTimeToMatch(ts), remaining = match - ts->ptime;

  DriverOf(ts)->spanPassed = passed ? *passed : 0;
  if (!resumed || remaining <= ShortestStep(match) || ts->time_step <= remaining + ShortestStep(match)) return;
  if (*resumed == 0) *resumed = ts->time_step;
  ts->time_step = remaining;
}

/* PETSc fits the first step of a further solve only to its end. That may leave a sliver, or no step at all after a solve that had nothing to do. */
static void FitResumedStep(TS ts)
{
  const Driver   *driver    = DriverOf(ts);
  const PetscReal remaining = TSNextTimeToMatch(ts) - ts->ptime;

  if (ts->exact_final_time != TS_EXACTFINALTIME_MATCHSTEP || !driver->finished || ts->ptime != driver->endTime) return;
  if (ts->time_step == 0) ts->time_step = PetscMin(driver->planned, remaining);
  if (driver->adaptive && ts->time_step == driver->planned && remaining > ts->time_step && remaining < 2 * ts->time_step)
    ts->time_step = PetscMax(remaining / 2, ts->adapt->dt_min);
}

/* Puts the solution into VEC_START and decides what the scheme's history is worth. unchecked tells that the method starts with a step that was planned before. */
static PetscErrorCode BeginStep(TS ts, PetscBool *consistent, PetscBool *unchecked)
{
  Driver *driver = DriverOf(ts);
  Restart cause  = RESTART_NONE;

  PetscFunctionBegin;
  PetscCall(DriverGoOn(ts, &cause));
  if (cause && DriverSolvesDAE(driver)) PetscCall(DriverStartConsistently(ts, cause >= RESTART_FUNCTION ? PETSC_TRUE : PETSC_FALSE, consistent));
  if (!cause || !*consistent) PetscFunctionReturn(PETSC_SUCCESS);
  if (driver->scheme->begin) PetscCall(driver->scheme->begin(ts));
  if (!driver->adaptive || StepIsPrescribed(ts) || ts->time_step <= TRUSTED_GROWTH * driver->step) PetscFunctionReturn(PETSC_SUCCESS);
  *unchecked = ts->time_step <= driver->planned ? PETSC_TRUE : PETSC_FALSE;
  if (!*unchecked) PetscCall(DriverLimitFirstStep(ts, &ts->time_step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On entry accept tells whether this is the step's first attempt */
static PetscErrorCode Judge(TS ts, PetscBool *accept, PetscReal *next)
{
  const Driver   *driver = DriverOf(ts);
  const PetscReal h      = ts->time_step;

  PetscFunctionBegin;
  /* Around an event TSAdaptChoose() would accept anything, though F may just have been switched */
  if (driver->failure || (driver->error > EVENT_ERROR && ts->event && TSEventIsProcessing(ts->event) && !StepIsPrescribed(ts) && h > ts->adapt->dt_min)) {
    *accept = PETSC_FALSE;
    *next   = h * ts->adapt->scale_solve_failed;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(driver->vecs[VEC_END], ts->vec_sol));
  PetscCall(TSAdaptCandidatesClear(ts->adapt));
  /* The method has no CFL limit of its own, so the program's holds as it is */
  PetscCall(TSAdaptCandidateAdd(ts->adapt, ((PetscObject)ts)->type_name, driver->order, 1, 1, 1, PETSC_TRUE));
  PetscCall(TSAdaptChoose(ts->adapt, ts, h, NULL, next, accept));
  if (!*accept) PetscCall(VecCopy(driver->vecs[VEC_START], ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why no further attempt is made after a rejection, or NULL */
static const char *GivingUp(TS ts, PetscInt rejections, PetscReal next)
{
  const Driver *driver = DriverOf(ts);

  if (driver->failure == FAILURE_PHI && !driver->adaptive) return "the step is fixed";
  if (StepIsPrescribed(ts)) return "an event prescribes the step";
  /* The error at a jump in F falls only like the step, so closing in on one takes many rejections */
  if (ts->max_reject >= 0 && rejections > ts->max_reject && (driver->failure || !(driver->pulses.nfound || DriverSolvesDAE(driver)))) return "the allowed rejections are used up";
  if (ts->time_step <= ShortestStep(ts->ptime) || (driver->failure && next < ts->adapt->dt_min)) return "the step cannot be made smaller";
  return NULL;
}

/* After a rejection, for which the adaptor proposes next */
static PetscErrorCode PrepareRetry(TS ts, PetscInt rejections, PetscReal next, PetscBool *consistent, PetscBool *unchecked)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (driver->functionAssumed) {
    /* The rejection may show a new problem, which gets the same step again */
    PetscCall(BeginStep(ts, consistent, unchecked));
    if (ts->steprestart) PetscFunctionReturn(PETSC_SUCCESS);
  }
  ts->time_step = PetscMax(next, ShortestStep(ts->ptime));
  /* A callback may have changed F since the slope was taken */
  if (rejections == 1) driver->slopeKnown = PETSC_FALSE;
  if (*unchecked && driver->history == HISTORY_NONE) PetscCall(DriverLimitFirstStep(ts, &ts->time_step));
  *unchecked = PETSC_FALSE;
  if (rejections == DOUBTED_START && DriverSolvesDAE(driver)) PetscCall(DriverStartConsistently(ts, PETSC_FALSE, consistent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Attempts steps until one is accepted, or sets a reason. next is the size that the adaptor plans. */
static PetscErrorCode Advance(TS ts, PetscBool *accept, PetscReal *next)
{
  Driver   *driver     = DriverOf(ts);
  PetscBool consistent = PETSC_TRUE, unchecked = PETSC_FALSE;
  PetscReal first;

  PetscFunctionBegin;
  PetscCall(BeginStep(ts, &consistent, &unchecked));
  first   = ts->time_step;
  *accept = consistent;
  for (PetscInt rejections = 1; consistent; rejections++) {
    const char *cause = ts->ptime + ts->time_step == ts->ptime ? "the step is below the resolution of the time" : NULL;

    if (!cause) {
      PetscCall(StiffnessPlan(ts, rejections - 1));
      PetscCall(DriverAttempt(ts, *accept ? PETSC_FALSE : PETSC_TRUE));
      PetscCall(DriverCrossJump(ts, first));
      PetscCall(Judge(ts, accept, next));
      if (*accept) break;
      ts->reject++;
      PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": rejected the step of size %g\n", ts->steps, (double)ts->time_step));
      cause = GivingUp(ts, rejections, *next);
    }
    if (cause) {
      PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": stopping at time %g because %s\n", ts->steps, (double)ts->ptime, cause));
      if (!ts->reason) ts->reason = TS_DIVERGED_STEP_REJECTED;
      driver->history = HISTORY_NONE;
      *accept         = PETSC_FALSE;
      break;
    }
    PetscCall(PrepareRetry(ts, rejections, *next, &consistent, &unchecked));
  }
  if (*accept && driver->adaptive) *next = PetscMax(DriverStepAfterJump(ts, first, *next), ShortestStep(driver->endTime));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSStep_Exp(TS ts)
{
  Driver         *driver = DriverOf(ts);
  const PetscBool empty  = EventAsksForNoStep(ts);
  PetscBool       accept = PETSC_FALSE, redo = PETSC_FALSE;
  PetscReal       next = 0;

  PetscFunctionBegin;
  RestoreStepAfterEvent(ts);
  FitResumedStep(ts);
  PetscCheck(ts->time_step > 0, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "The time step %g must be positive", (double)ts->time_step);
  PetscCall(Prepare(ts));
  LimitOvershoot(ts);
  KeepToSpan(ts);
  PhiSolverSetOutlook_Internal(driver->phi, ts->time_step, DriverTimeAhead(ts), driver->adaptive);
  const PetscReal asked = ts->time_step;

  do {
    ts->time_step = asked;
    PetscCall(Advance(ts, &accept, &next));
    if (!accept) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(DriverConfirmMass(ts, &redo));
  } while (redo);
  PetscCall(DriverFinishStep(ts));
  ts->ptime       = driver->endTime;
  ts->time_step   = empty ? 0 : next;
  driver->planned = ts->time_step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSRollBack_Exp(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscInt *passed = TSSpanPassed(ts);

  PetscFunctionBegin;
  PetscCheck(driver->vecs, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to roll back");
  /* PETSc may have kept the end of the step for the time span before it found an event within the step */
  if (passed) *passed = PetscMin(*passed, driver->spanPassed);
  PetscCall(VecCopy(driver->vecs[VEC_START], ts->vec_sol));
  if (driver->history == HISTORY_ADVANCE) driver->history = HISTORY_REDO;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution at no more than MAX_POINTS times within the last step, from one pass over the phi solver's basis */
PetscErrorCode DriverInterpolate(TS ts, PetscInt n, const PetscReal t[], Vec y[])
{
  Driver     *driver = DriverOf(ts);
  PetscScalar s[MAX_POINTS];
  Vec         inner[MAX_POINTS];
  PetscInt    ninner = 0;
  PetscBool   lost;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    PetscCheck(driver->history == HISTORY_ADVANCE && t[i] >= driver->time && t[i] <= driver->endTime, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
               "Time %g is not within a step that was just accepted", (double)t[i]);
    if (driver->jumped || t[i] == driver->time || t[i] == driver->endTime) PetscCall(VecCopy(driver->vecs[t[i] < driver->endTime ? VEC_START : VEC_END], y[i]));
    else {
      s[ninner]       = t[i] - driver->time;
      inner[ninner++] = y[i];
    }
  }
  if (!ninner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DriverWatchJacobian(ts, &lost));
  if (lost || driver->relinearized) PetscCall(driver->scheme->attempt(ts, HISTORY_NONE, driver->step, driver->vecs[VEC_SCRATCH]));
  driver->relinearized = PETSC_FALSE;
  driver->history      = HISTORY_ADVANCE;
  PetscCall(driver->scheme->interpolate(ts, ninner, s, inner));
  PetscCheck(!driver->failure, TSComm(ts), PETSC_ERR_NOT_CONVERGED, "The interpolation to time %g has failed", (double)t[n - 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
