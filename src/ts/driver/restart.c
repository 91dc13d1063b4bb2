/*
  A further solve, or a callback that has had write access to the solution, may have changed anything or nothing. The method goes on if the time, the solution,
  the callbacks and the value of F there are all what the last step left. Otherwise it starts anew, and keeps M and J if they still agree with the problem.
*/
#include <ts/driver/restart.h>

#define LONGEST_TRUST 16 /* further solves between two comparisons of F, where these have found no change */

static const char *const RestartNames[] = {"",
                                           "",
                                           "a request",
                                           "a change of the solution",
                                           "a change of F",
                                           "a change of the linear part",
                                           "an event",
                                           "a change of the time",
                                           "a change of the callbacks or their matrices",
                                           "a new solve"};

static void Swap(Vec *a, Vec *b)
{
  const Vec kept = *a;

  *a = *b;
  *b = kept;
}

/* Call with the program's TS before a step and after it. PETSc asks for a restart whenever a callback has raised the state of the solution. */
PetscErrorCode DriverWatchSolution(TS ts, PetscBool stepping)
{
  Driver          *driver = DriverOf(ts);
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)ts->vec_sol, &state));
  driver->accessed      = stepping && state != driver->solutionState ? PETSC_TRUE : PETSC_FALSE;
  driver->solutionState = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate of an ODE's step catches a change of F too, at the price of a rejection */
static PetscBool MayTrustF(const Driver *driver)
{
  return driver->adaptive && driver->history == HISTORY_ADVANCE && !DriverSolvesDAE(driver) && !BackoffIsDue(&driver->comparison, driver->resumptions) ? PETSC_TRUE : PETSC_FALSE;
}

/* PETSc's restart flag misses a new time or solution, and an event that only switches F */
static PetscErrorCode FindCauseOnThisRank(TS ts, Restart *cause)
{
  Driver         *driver    = DriverOf(ts);
  const PetscBool advancing = driver->history == HISTORY_ADVANCE ? PETSC_TRUE : PETSC_FALSE;
  const PetscInt  events    = ts->event ? ts->event->recorder.ctr : 0;
  PetscBool       same      = PETSC_FALSE, newLinear, newCallbacks;

  PetscFunctionBegin;
  PetscCall(ProblemWatchLinearPart(driver->problem, &newLinear));
  PetscCall(ProblemWatchCallbacks(driver->problem, &newCallbacks));
  if (driver->history != HISTORY_NONE) PetscCall(AlgebraEqual(driver->algebra, ts->vec_sol, driver->vecs[advancing ? VEC_END : VEC_START], &same));
  if (driver->history == HISTORY_NONE || !ts->steps) *cause = RESTART_NEW_SOLVE;
  else if (newCallbacks) *cause = RESTART_CALLBACKS;
  else if (ts->ptime != (advancing ? driver->endTime : driver->time)) *cause = RESTART_TIME;
  else if (events != driver->events) *cause = RESTART_EVENT;
  else if (newLinear) *cause = RESTART_LINEAR_PART;
  else if (!same) *cause = RESTART_SOLUTION;
  else if (driver->projected || (ts->steprestart && (!driver->accessed || !advancing))) *cause = RESTART_REQUEST;
  else *cause = ts->steprestart || (DriverIsResuming(ts) && !MayTrustF(driver)) ? RESTART_DOUBT : RESTART_NONE;
  driver->events = events;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A hook may act on one rank alone, and PETSc then sets its flag only there */
static PetscErrorCode FindCause(TS ts, Restart *cause)
{
  PetscReal weightiest;

  PetscFunctionBegin;
  PetscCall(FindCauseOnThisRank(ts, cause));
  weightiest = (PetscReal)*cause;
  PetscCall(AlgebraReduce(DriverOf(ts)->algebra, 1, &weightiest, MPIU_MAX));
  *cause = (Restart)weightiest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the end of the last step the start of this one */
static void Shift(Driver *driver)
{
  Swap(&driver->vecs[VEC_EARLIER], &driver->vecs[VEC_START]);
  Swap(&driver->vecs[VEC_START], &driver->vecs[VEC_END]);
  Swap(&driver->vecs[VEC_START_SLOPE], &driver->vecs[VEC_END_SLOPE]);
  driver->slopeKnown = driver->endSlopeKnown;
  JacobianAdvance(driver->jacobian);
}

/* Leaves the present F in VEC_START_SLOPE */
static PetscErrorCode SettleDoubt(TS ts, Restart *cause)
{
  Driver   *driver = DriverOf(ts);
  PetscBool same   = driver->adaptive; /* with nothing to compare, the estimate will tell */

  PetscFunctionBegin;
  driver->interrupted = PETSC_TRUE;
  PetscCall(ProblemFunction(driver->problem, driver->time, driver->vecs[VEC_START], driver->vecs[VEC_SCRATCH]));
  if (driver->slopeKnown) PetscCall(AlgebraEqual(driver->algebra, driver->vecs[VEC_SCRATCH], driver->vecs[VEC_START_SLOPE], &same));
  CallAllreduce(MPI_IN_PLACE, &same, 1, MPIU_BOOL, MPI_LAND, TSComm(ts));
  PetscCall(VecCopy(driver->vecs[VEC_SCRATCH], driver->vecs[VEC_START_SLOPE]));
  driver->slopeKnown = PETSC_TRUE;
  *cause             = same ? RESTART_NONE : RESTART_FUNCTION;
  if (same) BackoffDelay(&driver->comparison, driver->resumptions, 1, LONGEST_TRUST);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From VEC_START. M may change only between solves. */
static PetscErrorCode StartAnew(TS ts, Restart cause, PetscBool resuming)
{
  Driver   *driver = DriverOf(ts);
  const Vec start  = driver->vecs[VEC_START];
  PetscBool kept   = cause < RESTART_CALLBACKS && ProblemIsSetUp(driver->problem) ? PETSC_TRUE : PETSC_FALSE, mayBeRational;

  PetscFunctionBegin;
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": starting the method at time %g after %s\n", ts->steps, (double)ts->ptime, RestartNames[cause]));
  driver->history    = HISTORY_NONE;
  driver->comparison = (Backoff){0};
  if (cause >= RESTART_FUNCTION || resuming) ScalingInvalidate(driver->phi);
  if (kept && resuming) PetscCall(MassIsUnchanged(ProblemMass(driver->problem), ts->ptime, start, NULL, &kept));
  if (!kept) {
    PetscCall(PhiSolverMayBeRational_Internal(driver->phi, &mayBeRational));
    PetscCall(ProblemSetUp(driver->problem, ts->ptime, start, mayBeRational));
    driver->slopeKnown = PETSC_FALSE;
  }
  if (cause != RESTART_NEW_SOLVE) PetscFunctionReturn(PETSC_SUCCESS);
  /* After TSReset(), as on a new mesh, a run may go on where it was */
  if (!ts->steps || ts->ptime != driver->endTime) driver->planned = 0;
  driver->step        = 0;
  driver->interrupted = PETSC_FALSE;
  StiffnessReset(ts);
  EstimateReset(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an estimate only a new J is safe, and the start of a DAE takes one anyway */
static PetscErrorCode ReviewJacobian(TS ts)
{
  Driver *driver = DriverOf(ts);
  Vec    *vecs   = driver->vecs;

  PetscFunctionBegin;
  if (!driver->adaptive || DriverSolvesDAE(driver) || !JacobianMayBeKept(driver->jacobian)) JacobianInvalidate(driver->jacobian);
  else {
    PetscCall(DriverKnowStartSlope(ts));
    PetscCall(JacobianKeepIfRight(driver->jacobian, &(JacobianSite){driver->time, vecs[VEC_START], vecs[VEC_START_SLOPE], NULL, ts->time_step, vecs + VEC_SCRATCH}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before a step: puts the solution into VEC_START, and tells why the history is lost, if it is */
PetscErrorCode DriverGoOn(TS ts, Restart *cause)
{
  Driver         *driver   = DriverOf(ts);
  const PetscBool resuming = DriverIsResuming(ts);
  PetscBool       lost     = PETSC_FALSE;

  PetscFunctionBegin;
  if (resuming) driver->resumptions++;
  PetscCall(FindCause(ts, cause));
  driver->functionAssumed = resuming && !*cause ? PETSC_TRUE : PETSC_FALSE;
  SamplesExpect(ts, *cause == RESTART_NEW_SOLVE ? PETSC_TRUE : PETSC_FALSE);
  driver->time = ts->ptime;
  if (*cause > RESTART_DOUBT) {
    PetscCall(VecCopy(ts->vec_sol, driver->vecs[VEC_START]));
    driver->slopeKnown = PETSC_FALSE;
  } else if (driver->history == HISTORY_ADVANCE) Shift(driver);
  if (*cause || resuming) {
    /* TSAdaptCheckStage() would hold a failure of an earlier, implicit type against every stage */
    PetscCall(SNESSetConvergedReason(ts->snes, SNES_CONVERGED_ITERATING));
    ProblemForgetStage(driver->problem);
  } else if (!driver->adaptive) driver->slopeKnown = PETSC_FALSE;
  if (resuming && *cause < RESTART_CALLBACKS && ProblemIsSetUp(driver->problem)) PetscCall(ProblemResume(driver->problem, driver->time, driver->vecs[VEC_START], &lost));
  if (*cause == RESTART_DOUBT) PetscCall(SettleDoubt(ts, cause));
  if (lost) *cause = PetscMax(*cause, RESTART_FUNCTION);
  if (*cause) PetscCall(StartAnew(ts, *cause, resuming || driver->finished ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(WeightsUpdate(ts, *cause ? PETSC_TRUE : PETSC_FALSE));
  if (*cause) PetscCall(ReviewJacobian(ts));
  driver->massAssumed = resuming && !*cause ? PETSC_TRUE : PETSC_FALSE;
  /* Adaptors read the flag */
  ts->steprestart = *cause ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an accepted attempt. This check also serves a further solve that seemed to change nothing: if it has another M, the step is to be taken again. */
PetscErrorCode DriverConfirmMass(TS ts, PetscBool *redo)
{
  Driver    *driver = DriverOf(ts);
  const Mass mass   = ProblemMass(driver->problem);
  PetscBool  unchanged;

  PetscFunctionBegin;
  PetscCall(MassIsUnchanged(mass, driver->endTime, driver->vecs[VEC_END], driver->endSlopeKnown ? driver->vecs[VEC_END_SLOPE] : NULL, &unchanged));
  *redo = unchanged ? PETSC_FALSE : PETSC_TRUE;
  if (unchanged) PetscFunctionReturn(PETSC_SUCCESS);
  if (!driver->massAssumed) PetscCall(MassRefuseChange(mass, driver->endTime));
  PetscCall(VecCopy(driver->vecs[VEC_START], ts->vec_sol));
  driver->history = HISTORY_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes what the next step will compare with. A fixed step takes F at its end only if the program is likely to have its turn. */
PetscErrorCode DriverFinishStep(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  driver->history  = HISTORY_ADVANCE;
  driver->finished = driver->endTime >= ts->max_time || ts->steps + 1 >= ts->max_steps || TSRunEndsWithThisStep(ts) ? PETSC_TRUE : PETSC_FALSE;
  if ((driver->finished || driver->interrupted) && driver->endTime <= ts->max_time) PetscCall(DriverKnowEndSlope(ts));
  PetscCall(ProblemNoteObjects(driver->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
