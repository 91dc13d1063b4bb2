#include <problem/derivatives/parameters.h>
#include <sys/stack.h>
#include <ts/sensitivity/course.h>

#define FIXED_STEP_ACCURACY ((PetscReal)1e-8)             /* at least; a program with a fixed step has rarely set its tolerances */
#define LOOSEST_ACCURACY    ((PetscReal)1e-4)             /* PETSc's default, for an absolute tolerance on a solution that is still small */
#define BEST_ACCURACY       (100 * PETSC_MACHINE_EPSILON) /* of a sum of a few products */
#define STRETCH             ((PetscReal)1.1)              /* of a step, which the adaptor's margin allows, to save another */

enum { VEC_SOLUTION, VEC_RATE, COURSE_VECS };

PetscErrorCode CourseReset(Course *course)
{
  PetscFunctionBegin;
  PetscCall(PathReset(&course->path));
  if (course->vecs) PetscCall(VecDestroyVecs(COURSE_VECS, &course->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool StepTowards(TS ts, PetscReal end)
{
  const PetscReal remaining = end - ts->ptime;

  if (remaining <= ShortestStep(end)) return PETSC_FALSE;
  ts->time_step = remaining / PetscCeilReal(remaining / (STRETCH * ts->time_step));
  return PETSC_TRUE;
}

/*
  The units of a gradient are not those of the solution, so only a relative tolerance carries over. Gives the share of the TS's tolerance that
  the path must meet, which is all of it under error control.
*/
static PetscErrorCode Begin(Course *course, PetscReal from, PetscReal to, PetscReal *share)
{
  const TS      ts       = course->ts;
  const Driver *driver   = DriverOf(ts);
  PetscReal     relative = ts->rtol;

  PetscFunctionBegin;
  if (ts->vrtol) PetscCall(VecMin(ts->vrtol, NULL, &relative));
  if (relative <= 0) relative = driver->accuracy > 0 ? PetscMin(driver->accuracy, LOOSEST_ACCURACY) : LOOSEST_ACCURACY;
  course->accuracy = PetscMax(driver->adaptive ? relative : PetscMin(relative, FIXED_STEP_ACCURACY), BEST_ACCURACY);
  *share           = course->accuracy / relative;
  course->from     = from;
  course->to       = to;
  PathClear(&course->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve ends at the final time even if its last step does not */
PetscReal CourseEndOfLastStep(TS ts)
{
  const Driver *driver = DriverOf(ts);

  return ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && driver->time < ts->max_time ? PetscMin(driver->endTime, ts->max_time) : driver->endTime;
}

/* Call while the step can be interpolated */
PetscErrorCode CourseTakeLastStep(Course *course)
{
  const Driver *driver = DriverOf(course->ts);
  PetscReal     share  = 1;

  PetscFunctionBegin;
  PetscCall(Begin(course, driver->time, CourseEndOfLastStep(course->ts), &share));
  PetscCall(PathAppendStep(&course->path, course->ts, share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Solves from the start of a stored step to its end again. The method has to start anew, and may need several steps.
  It leaves the solution there in the TS, or a negative reason, and all else as it was.
*/
PetscErrorCode CourseRetrace(Course *course, PetscReal from, PetscReal to, Vec start)
{
  const TS                     ts     = course->ts;
  const TSEvent                event  = ts->event;
  const TSExactFinalTimeOption mode   = ts->exact_final_time;
  const TSConvergedReason      reason = ts->reason;
  const PetscReal              time = ts->ptime, step = ts->time_step;
  const PetscBool              restart = ts->steprestart;
  PetscReal                    share   = 1;

  PetscFunctionBegin;
  PetscCall(Begin(course, from, to, &share));
  PetscCall(VecCopy(start, ts->vec_sol));
  ts->event            = NULL;
  ts->exact_final_time = TS_EXACTFINALTIME_STEPOVER;
  ts->reason           = TS_CONVERGED_ITERATING;
  ts->ptime            = from;
  ts->time_step        = to - from;
  ts->steprestart      = PETSC_TRUE;
  while (ts->reason >= 0 && StepTowards(ts, to)) {
    CallOnNewStack(TSStep_Exp(ts));
    ts->steprestart = PETSC_FALSE;
    if (ts->reason >= 0) PetscCall(PathAppendStep(&course->path, ts, share));
  }
  /* A step that is a rounding of the time has no length to integrate over */
  if (!course->path.n) course->to = course->from;
  if (ts->reason >= 0) ts->reason = reason;
  ts->event            = event;
  ts->exact_final_time = mode;
  ts->ptime            = time;
  ts->time_step        = step;
  ts->steprestart      = restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the solution at the nodes of one panel or, if they do not resolve it, from the first of them */
PetscErrorCode CourseTakeStages(Course *course, PetscReal from, PetscReal to, const Vec stages[PANEL_NODES])
{
  PetscReal share    = 1;
  PetscBool resolved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Begin(course, from, to, &share));
  if (to > from) PetscCall(PathAppendPanel(&course->path, course->ts, share, from, to, stages, &resolved));
  if (!resolved) PetscCall(CourseRetrace(course, from, to, stages[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution and, unless rate is NULL, its derivative; both are borrowed until the next call */
PetscErrorCode CourseGet(Course *course, PetscReal t, Vec *u, Vec *rate)
{
  const Algebra algebra = DriverOf(course->ts)->algebra;

  PetscFunctionBegin;
  if (!course->vecs) PetscCall(AlgebraCreateVecs(algebra, course->ts->vec_sol, COURSE_VECS, &course->vecs));
  if (rate || t != course->time || course->stamp != course->path.stamp)
    PetscCall(PathEvaluate(&course->path, algebra, t, course->vecs[VEC_SOLUTION], rate ? course->vecs[VEC_RATE] : NULL));
  course->time  = t;
  course->stamp = course->path.stamp;
  *u            = course->vecs[VEC_SOLUTION];
  if (rate) *rate = course->vecs[VEC_RATE];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes dF/dp that of the solution at the time */
PetscErrorCode CourseMoveParameters(Course *course, PetscReal t)
{
  Vec u = NULL, rate = NULL;

  PetscFunctionBegin;
  PetscCall(CourseGet(course, t, &u, course->ts->ijacobianp ? &rate : NULL));
  PetscCall(ParametersMove(DriverOf(course->ts)->problem, t, u, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
