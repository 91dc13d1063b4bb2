#include <ts/sensitivity/stages.h>

PetscErrorCode StagesReset(Stages *stages)
{
  PetscFunctionBegin;
  if (stages->vecs) PetscCall(VecDestroyVecs(stages->count, &stages->vecs));
  PetscCall(CheckpointerReset(&stages->checkpointer));
  *stages = (Stages){.checkpointer = stages->checkpointer};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(const Stages *stages, TS ts, PetscInt *n)
{
  PetscBool stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CheckpointerIsStack(&stages->checkpointer, ts, &stack));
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
static PetscErrorCode StepAgain(Stages *stages, DenseOutput *dense, PetscInt count)
{
  const TS          ts    = dense->ts;
  const PetscInt    step  = ts->steps + 1;
  const StepRecord *entry = StepLogFind(&stages->checkpointer.log, step);

  PetscFunctionBegin;
  PetscCheck(entry && entry->from == ts->ptime, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "-ts_trajectory_type memory asks for step %" PetscInt_FMT " from time %g, which is not one that was taken: use no checkpointing options, or -ts_trajectory_type basic",
             step, (double)ts->ptime);
  PetscCheck(step >= stages->wanted || !entry[1].restarted, TSComm(ts), PETSC_ERR_SUP,
             "The trajectory recomputes the solution across time %g, where the program may have changed it or F: use no checkpointing options, or -ts_trajectory_type basic",
             (double)entry->to);
  PetscCall(VecCopy(entry->start ? entry->start : ts->vec_sol, stages->vecs[0]));
  PetscCall(DenseOutputRetrace(dense, entry->from, entry->to, stages->vecs[0]));
  /* The trajectory would go on regardless */
  PetscCheck(ts->reason >= 0 || step == stages->wanted, TSComm(ts), PETSC_ERR_NOT_CONVERGED, "Recomputing step %" PetscInt_FMT " for the trajectory has failed with %s", step,
             TSConvergedReasons[ts->reason]);
  for (PetscInt j = 1; j < count && ts->reason >= 0; j++) {
    if (dense->path.n) PetscCall(PathEvaluate(&dense->path, DriverOf(ts)->algebra, PanelTime(entry->from, entry->to, j), stages->vecs[j], NULL));
    else PetscCall(VecCopy(stages->vecs[0], stages->vecs[j]));
  }
  ts->ptime        = entry->to;
  stages->retraced = step;
  stages->held     = ts->reason >= 0 || count == 1 ? step : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StagesStep(Stages *stages, DenseOutput *dense)
{
  const TS      ts     = dense->ts;
  const Driver *driver = DriverOf(ts);
  PetscInt      count  = 0;

  PetscFunctionBegin;
  PetscCall(Count(stages, ts, &count));
  PetscCall(CreateVecs(stages, ts, count));
  if (stages->wanted) {
    PetscCall(StepAgain(stages, dense, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckpointerBeginStep(&stages->checkpointer, ts));
  PetscCall(TSStep_Exp(ts));
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckpointerEndStep(&stages->checkpointer, ts, DenseOutputEndOfLastStep(ts)));
  if (count == 1) PetscCall(VecCopy(driver->vecs[VEC_START], stages->vecs[0]));
  if (count > 1 && !DriverSolvesDAE(driver) && !ProblemOmitsLinearPart(driver->problem)) PetscCall(SampleLastStep(ts, driver->time, driver->endTime, stages->vecs));
  stages->held = count ? ts->steps + 1 : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stack may have a step on top that the adjoint has passed or will not visit: one that was rolled back, or the last of an incomplete stride */
static PetscBool AnswerIsLater(const Stages *stages, TS ts, const StepRecord *entry, PetscInt count)
{
  if (!count || stages->retraced || ts->ptime == ts->ptime_prev) return PETSC_FALSE;
  return ts->ptime > entry->to || (count == 1 && ts->ptime == entry->to) ? PETSC_TRUE : PETSC_FALSE;
}

/* Gets at least the start of the step into the vecs */
static PetscErrorCode Fetch(Stages *stages, TS ts, const StepRecord *entry, PetscInt count)
{
  const PetscInt step = ts->steps + 1;
  PetscBool      silent;

  PetscFunctionBegin;
  /* An adjoint step that has failed is tried again */
  if (stages->checkpointer.fetched == step && stages->held == step) PetscFunctionReturn(PETSC_SUCCESS);
  stages->wanted = step;
  for (PetscInt tries = 0; !tries || (tries <= stages->checkpointer.log.n && AnswerIsLater(stages, ts, entry, count)); tries++)
    PetscCall(CheckpointerFetch(&stages->checkpointer, ts, step));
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

PetscErrorCode StagesRecoverDenseOutput(Stages *stages, const StepRecord *entry, DenseOutput *dense)
{
  const TS ts     = dense->ts;
  Driver  *driver = DriverOf(ts);
  /* The problem may be another than at the last step. Taking a step sets it up again. */
  const PetscBool stale = entry->paused || !driver->vecs ? PETSC_TRUE : PETSC_FALSE;
  PetscInt        count = 0;

  PetscFunctionBegin;
  PetscCall(Count(stages, ts, &count));
  PetscCall(CreateVecs(stages, ts, PetscMax(count, 1)));
  if (stale) DriverEndSolve(driver);
  stages->retraced = 0;
  PetscCall(Fetch(stages, ts, entry, count));
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  ts->reason = TS_CONVERGED_ITERATING;
  if (stages->retraced != ts->steps + 1) {
    if (count > 1 && !stale) PetscCall(DenseOutputTakeStages(dense, entry->from, entry->to, stages->vecs));
    else PetscCall(DenseOutputRetrace(dense, entry->from, entry->to, stages->vecs[0]));
  }
  dense->to = PetscMin(dense->to, entry->end);
  PetscCall(VecCopy(stages->vecs[0], ts->vec_sol));
  ts->ptime      = entry->from;
  ts->ptime_prev = entry->to;
  ts->time_step  = entry->from - entry->to;
  PetscFunctionReturn(PETSC_SUCCESS);
}
