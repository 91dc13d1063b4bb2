#include <ts/sensitivity/stages.h>

PetscErrorCode StagesReset(Stages *stages)
{
  PetscFunctionBegin;
  if (stages->vecs) PetscCall(VecDestroyVecs(PANEL_NODES, &stages->vecs));
  *stages = (Stages){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(TS ts, PetscInt *n)
{
  const TSTrajectory trajectory = ts->trajectory;
  PetscBool          memory;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)trajectory, TSTRAJECTORYMEMORY, &memory));
  if (!memory || !trajectory->adjoint_solve_mode) *n = 0;
  else *n = trajectory->solution_only ? 1 : PANEL_NODES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVecs(Stages *stages, TS ts)
{
  PetscFunctionBegin;
  if (!stages->vecs) PetscCall(VecDuplicateVecs(ts->vec_sol, PANEL_NODES, &stages->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For TSGetStages(); either output may be NULL */
PetscErrorCode StagesGet(Stages *stages, TS ts, PetscInt *n, Vec *vecs[])
{
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(Count(ts, &count));
  if (count && vecs) PetscCall(CreateVecs(stages, ts));
  if (n) *n = count;
  if (vecs) *vecs = count ? stages->vecs : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trajectory of solutions asks for the step before the adjoint's position again, and counts on getting all of it. TSSolve() restarts at step 0. */
static PetscBool IsAskedAgain(const Stages *stages, TS ts, PetscInt count)
{
  return count == 1 && ts->steps + 1 == stages->reached && ts->adjoint_max_steps > 0 && (ts->steps || !ts->steprestart) ? PETSC_TRUE : PETSC_FALSE;
}

/* The step of the TS, with its stages */
PetscErrorCode StagesStep(Stages *stages, Course *course)
{
  const TS      ts     = course->ts;
  const Driver *driver = DriverOf(ts);
  PetscInt      count  = 0;

  PetscFunctionBegin;
  PetscCall(Count(ts, &count));
  if (count) PetscCall(CreateVecs(stages, ts));
  if (count == 1) PetscCall(VecCopy(ts->vec_sol, stages->vecs[0]));
  stages->retraced = IsAskedAgain(stages, ts, count);
  if (stages->retraced) {
    PetscCall(CourseRetrace(course, ts->ptime, ts->ptime + ts->time_step, stages->vecs[0]));
    if (ts->reason >= 0) ts->ptime += ts->time_step;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  stages->reached = 0;
  PetscCall(TSStep_Exp(ts));
  if (count > 1 && ts->reason >= 0 && !DriverSolvesDAE(driver)) PetscCall(SampleLastStep(ts, driver->time, driver->endTime, stages->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call in an adjoint step, when the trajectory has given the TS the end of the step and its negative size. This leaves the TS at the start. */
PetscErrorCode StagesRecoverCourse(Stages *stages, Course *course)
{
  const TS        ts = course->ts;
  const PetscReal to = ts->ptime, step = ts->time_step;
  PetscReal       from  = to + step;
  PetscInt        count = 0;

  PetscFunctionBegin;
  PetscCall(Count(ts, &count));
  PetscCall(CreateVecs(stages, ts));
  if (!count) {
    /* Not through TSTrajectoryGet(), whose monitor would show each step twice */
    PetscUseTypeMethod(ts->trajectory, get, ts, ts->steps, &from);
    PetscCall(VecCopy(ts->vec_sol, stages->vecs[0]));
  }
  if (count > 1) PetscCall(CourseTakeStages(course, from, to, stages->vecs));
  else if (!stages->retraced) PetscCall(CourseRetrace(course, from, to, stages->vecs[0]));
  PetscCall(VecCopy(stages->vecs[0], ts->vec_sol));
  ts->ptime        = from;
  ts->time_step    = step;
  stages->reached  = ts->steps;
  stages->retraced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
