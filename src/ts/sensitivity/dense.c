#include <problem/parameters.h>
#include <sys/stack.h>
#include <ts/sensitivity/dense.h>

#define FIXED_STEP_ACCURACY ((PetscReal)1e-8)             /* at least; a program with a fixed step has rarely set its tolerances */
#define LOOSEST_ACCURACY    ((PetscReal)1e-4)             /* PETSc's default, for an absolute tolerance on a solution that is still small */
#define BEST_ACCURACY       (100 * PETSC_MACHINE_EPSILON) /* of a sum of a few products */
#define STRETCH             ((PetscReal)1.1)              /* of a step, which the adaptor's margin allows, to save another */

enum { VEC_SOLUTION, VEC_RATE, DENSE_VECS };

PetscErrorCode DenseOutputReset(DenseOutput *dense)
{
  PetscFunctionBegin;
  PetscCall(PathReset(&dense->path));
  dense->order = (CallOrder){0};
  if (dense->vecs) PetscCall(VecDestroyVecs(DENSE_VECS, &dense->vecs));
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
static PetscErrorCode Begin(DenseOutput *dense, PetscReal from, PetscReal to, PetscReal *share)
{
  const TS      ts       = dense->ts;
  const Driver *driver   = DriverOf(ts);
  PetscReal     relative = ts->rtol;

  PetscFunctionBegin;
  if (ts->vrtol) PetscCall(VecMin(ts->vrtol, NULL, &relative));
  if (relative <= 0) relative = driver->weights.accuracy > 0 ? PetscMin(driver->weights.accuracy, LOOSEST_ACCURACY) : LOOSEST_ACCURACY;
  dense->accuracy       = PetscMax(driver->adaptive ? relative : PetscMin(relative, FIXED_STEP_ACCURACY), BEST_ACCURACY);
  *share                = dense->accuracy / relative;
  dense->from           = from;
  dense->to             = to;
  dense->order.times[0] = from;
  dense->order.times[1] = to;
  PathClear(&dense->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve ends at the final time even if its last step does not */
PetscReal DenseOutputEndOfLastStep(TS ts)
{
  const Driver *driver = DriverOf(ts);

  return ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && driver->time < ts->max_time ? PetscMin(driver->endTime, ts->max_time) : driver->endTime;
}

/* Call while the step can be interpolated */
PetscErrorCode DenseOutputTakeLastStep(DenseOutput *dense)
{
  const Driver *driver = DriverOf(dense->ts);
  PetscReal     share  = 1;

  PetscFunctionBegin;
  PetscCall(Begin(dense, driver->time, DenseOutputEndOfLastStep(dense->ts), &share));
  PetscCall(PathAppendStep(&dense->path, dense->ts, share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Solves from the start of a stored step to its end again. The method has to start anew, and may need several steps.
  It leaves the solution there in the TS, or a negative reason, and all else as it was.
*/
PetscErrorCode DenseOutputRetrace(DenseOutput *dense, PetscReal from, PetscReal to, Vec start)
{
  const TS                     ts     = dense->ts;
  const TSEvent                event  = ts->event;
  const TSExactFinalTimeOption mode   = ts->exact_final_time;
  const TSConvergedReason      reason = ts->reason;
  const PetscReal              time = ts->ptime, step = ts->time_step;
  const PetscBool              restart = ts->steprestart;
  PetscReal                    share   = 1;

  PetscFunctionBegin;
  PetscCall(Begin(dense, from, to, &share));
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
    if (ts->reason >= 0) PetscCall(PathAppendStep(&dense->path, ts, share));
  }
  /* A step that is a rounding of the time has no length to integrate over */
  if (!dense->path.n) dense->to = dense->from;
  if (ts->reason >= 0) ts->reason = reason;
  ts->event            = event;
  ts->exact_final_time = mode;
  ts->ptime            = time;
  ts->time_step        = step;
  ts->steprestart      = restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the solution at the nodes of one panel or, if they do not resolve it, from the first of them */
PetscErrorCode DenseOutputTakeStages(DenseOutput *dense, PetscReal from, PetscReal to, const Vec stages[PANEL_NODES])
{
  PetscReal share    = 1;
  PetscBool resolved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Begin(dense, from, to, &share));
  if (to > from) PetscCall(PathAppendPanel(&dense->path, dense->ts, share, from, to, stages, &resolved));
  if (!resolved) PetscCall(DenseOutputRetrace(dense, from, to, stages[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution and, unless rate is NULL, its derivative; both are borrowed until the next call */
PetscErrorCode DenseOutputGet(DenseOutput *dense, PetscReal t, Vec *u, Vec *rate)
{
  const Algebra algebra = DriverOf(dense->ts)->algebra;

  PetscFunctionBegin;
  if (!dense->vecs) PetscCall(AlgebraCreateVecs(algebra, dense->ts->vec_sol, DENSE_VECS, &dense->vecs));
  if (rate || t != dense->time || dense->stamp != dense->path.stamp)
    PetscCall(PathEvaluate(&dense->path, algebra, t, dense->vecs[VEC_SOLUTION], rate ? dense->vecs[VEC_RATE] : NULL));
  dense->time  = t;
  dense->stamp = dense->path.stamp;
  *u           = dense->vecs[VEC_SOLUTION];
  if (rate) *rate = dense->vecs[VEC_RATE];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes dF/dp that of the solution at the time */
PetscErrorCode DenseOutputMoveParameters(DenseOutput *dense, PetscReal t)
{
  Vec u = NULL, rate = NULL;

  PetscFunctionBegin;
  PetscCall(DenseOutputGet(dense, t, &u, dense->ts->ijacobianp ? &rate : NULL));
  PetscCall(ParametersMove(DriverOf(dense->ts)->problem, &dense->order, t, u, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
