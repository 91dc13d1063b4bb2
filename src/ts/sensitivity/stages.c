#include <ts/sensitivity/stages.h>

PetscErrorCode StagesReset(Stages *stages)
{
  PetscFunctionBegin;
  if (stages->vecs) PetscCall(VecDestroyVecs(stages->count, &stages->vecs));
  PetscCall(ArchiveReset(&stages->archive));
  *stages = (Stages){.archive = stages->archive};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(const Stages *stages, TS ts, PetscInt *n)
{
  PetscBool stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArchiveIsStack(&stages->archive, ts, &stack));
  if (!stack) *n = 0;
  else *n = ts->trajectory->solution_only ? 1 : PANEL_NODES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVecs(Stages *stages, TS ts, PetscInt count)
{
  PetscFunctionBegin;
  if (count <= stages->count) PetscFunctionReturn(PETSC_SUCCESS);
  if (stages->vecs) PetscCall(VecDestroyVecs(stages->count, &stages->vecs));
  PetscCall(VecDuplicateVecs(ts->vec_sol, count, &stages->vecs));
  stages->count = count;
  stages->held  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StagesGet(Stages *stages, TS ts, PetscInt *n, Vec *vecs[])
{
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(Count(stages, ts, &count));
  if (vecs) PetscCall(CreateVecs(stages, ts, count));
  if (n) *n = count;
  if (vecs) *vecs = count ? stages->vecs : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that the trajectory takes again, from the solution that it has put into the TS. It gets the very step that was taken, whatever size it asks for. */
static PetscErrorCode StepAgain(Stages *stages, Course *course, PetscInt count)
{
  const TS       ts    = course->ts;
  const PetscInt step  = ts->steps + 1;
  const Entry   *entry = LedgerFind(&stages->archive.ledger, step);

  PetscFunctionBegin;
  PetscCheck(entry && entry->from == ts->ptime, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "-ts_trajectory_type memory asks for step %" PetscInt_FMT " from time %g, which is not one that was taken: use no checkpointing options, or -ts_trajectory_type basic",
             step, (double)ts->ptime);
  PetscCheck(step >= stages->wanted || !entry[1].restarted, TSComm(ts), PETSC_ERR_SUP,
             "The trajectory recomputes the solution across time %g, where the program may have changed it or F: use no checkpointing options, or -ts_trajectory_type basic",
             (double)entry->to);
  PetscCall(VecCopy(entry->start ? entry->start : ts->vec_sol, stages->vecs[0]));
  PetscCall(CourseRetrace(course, entry->from, entry->to, stages->vecs[0]));
  /* The trajectory would go on regardless */
  PetscCheck(ts->reason >= 0 || step == stages->wanted, TSComm(ts), PETSC_ERR_NOT_CONVERGED, "Recomputing step %" PetscInt_FMT " for the trajectory has failed with %s", step,
             TSConvergedReasons[ts->reason]);
  for (PetscInt j = 1; j < count && ts->reason >= 0; j++) {
    if (course->path.n) PetscCall(PathEvaluate(&course->path, DriverOf(ts)->algebra, PanelTime(entry->from, entry->to, j), stages->vecs[j], NULL));
    else PetscCall(VecCopy(stages->vecs[0], stages->vecs[j]));
  }
  ts->ptime        = entry->to;
  stages->retraced = step;
  stages->held     = ts->reason >= 0 || count == 1 ? step : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StagesStep(Stages *stages, Course *course)
{
  const TS      ts     = course->ts;
  const Driver *driver = DriverOf(ts);
  PetscInt      count  = 0;

  PetscFunctionBegin;
  PetscCall(Count(stages, ts, &count));
  PetscCall(CreateVecs(stages, ts, count));
  if (stages->wanted) {
    PetscCall(StepAgain(stages, course, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArchiveBeginStep(&stages->archive, ts));
  PetscCall(TSStep_Exp(ts));
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArchiveEndStep(&stages->archive, ts, CourseEndOfLastStep(ts)));
  if (count == 1) PetscCall(VecCopy(driver->vecs[VEC_START], stages->vecs[0]));
  if (count > 1 && !DriverSolvesDAE(driver) && !ProblemOmitsLinearPart(driver->problem)) PetscCall(SampleLastStep(ts, driver->time, driver->endTime, stages->vecs));
  stages->held = count ? ts->steps + 1 : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stack may have a step on top that the adjoint has passed or will not visit: one that was rolled back, or the last of an incomplete stride */
static PetscBool AnswerIsLater(const Stages *stages, TS ts, const Entry *entry, PetscInt count)
{
  if (!count || stages->retraced || ts->ptime == ts->ptime_prev) return PETSC_FALSE;
  return ts->ptime > entry->to || (count == 1 && ts->ptime == entry->to) ? PETSC_TRUE : PETSC_FALSE;
}

/* Gets at least the start of the step into the vecs */
static PetscErrorCode Fetch(Stages *stages, TS ts, const Entry *entry, PetscInt count)
{
  const PetscInt step = ts->steps + 1;
  PetscBool      silent;

  PetscFunctionBegin;
  /* An adjoint step that has failed is tried again */
  if (stages->archive.fetched == step && stages->held == step) PetscFunctionReturn(PETSC_SUCCESS);
  stages->wanted = step;
  for (PetscInt tries = 0; !tries || (tries <= stages->archive.ledger.n && AnswerIsLater(stages, ts, entry, count)); tries++) PetscCall(ArchiveFetch(&stages->archive, ts, step));
  stages->wanted = 0;
  silent         = ts->ptime == ts->ptime_prev ? PETSC_TRUE : PETSC_FALSE;
  if (entry->start || !count) PetscCall(VecCopy(entry->start ? entry->start : ts->vec_sol, stages->vecs[0]));
  else
    PetscCheck(stages->retraced == step || (silent ? stages->held == step : count > 1 && ts->ptime_prev == entry->from && ts->ptime == entry->to), TSComm(ts),
               PETSC_ERR_ARG_WRONGSTATE,
               "-ts_trajectory_type memory does not give back step %" PetscInt_FMT ", from time %g to %g. Its checkpointing options need a number of steps that is known at the "
               "start: use none, or -ts_trajectory_type basic",
               step, (double)entry->from, (double)entry->to);
  if (!stages->retraced) stages->held = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StagesRecoverCourse(Stages *stages, const Entry *entry, Course *course)
{
  const TS ts     = course->ts;
  Driver  *driver = DriverOf(ts);
  /* The problem may be another than at the last step. Taking a step sets it up again. */
  const PetscBool stale = entry->paused || !driver->vecs ? PETSC_TRUE : PETSC_FALSE;
  PetscInt        count = 0;

  PetscFunctionBegin;
  PetscCall(Count(stages, ts, &count));
  PetscCall(CreateVecs(stages, ts, PetscMax(count, 1)));
  if (stale) driver->finished = PETSC_TRUE;
  stages->retraced = 0;
  PetscCall(Fetch(stages, ts, entry, count));
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  ts->reason = TS_CONVERGED_ITERATING;
  if (stages->retraced != ts->steps + 1) {
    if (count > 1 && !stale) PetscCall(CourseTakeStages(course, entry->from, entry->to, stages->vecs));
    else PetscCall(CourseRetrace(course, entry->from, entry->to, stages->vecs[0]));
  }
  course->to = PetscMin(course->to, entry->end);
  PetscCall(VecCopy(stages->vecs[0], ts->vec_sol));
  ts->ptime      = entry->from;
  ts->ptime_prev = entry->to;
  ts->time_step  = entry->from - entry->to;
  PetscFunctionReturn(PETSC_SUCCESS);
}
