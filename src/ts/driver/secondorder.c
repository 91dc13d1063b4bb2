/*
  Steps of a second-order system. The driver of the program's TS works on the TS of the first-order form, which borrows the adaptor, the events and
  the time span. So the settings, counts and view of the type need no copy, and PETSc's loop over the steps sees only the program's TS.
*/
#include <ts/driver/secondorder.h>

/* After DriverInvalidate() */
PetscErrorCode SecondOrderReset(TS ts)
{
  Driver  *driver = DriverOf(ts);
  const TS inner  = driver->firstOrder.ts;

  PetscFunctionBegin;
  ProblemSetTS(driver->problem, ts, NULL);
  if (inner) {
    inner->data   = NULL;
    inner->adapt  = NULL;
    inner->event  = NULL;
    TSSpan(inner) = NULL;
  }
  PetscCall(FirstOrderReset(&driver->firstOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the inner TS the program's state of the time stepping */
static TS Enter(TS ts)
{
  const TS inner = DriverOf(ts)->firstOrder.ts;

  inner->data              = ts->data;
  inner->ops->evaluatewlte = ts->ops->evaluatewlte;
  inner->adapt             = ts->adapt;
  inner->event             = ts->event;
  TSSpan(inner)            = TSSpan(ts);
  inner->ptime             = ts->ptime;
  inner->ptime_prev        = ts->ptime_prev;
  inner->time_step         = ts->time_step;
  inner->solvetime         = ts->solvetime;
  inner->max_time          = ts->max_time;
  inner->exact_final_time  = ts->exact_final_time;
  inner->cfltime           = ts->cfltime;
  inner->cfltime_local     = ts->cfltime_local;
  inner->steps             = ts->steps;
  inner->max_steps         = ts->max_steps;
  inner->steprestart       = ts->steprestart;
  inner->steprollback      = ts->steprollback;
  inner->reject            = ts->reject;
  inner->max_reject        = ts->max_reject;
  inner->ksp_its           = ts->ksp_its;
  inner->reason            = ts->reason;
  return inner;
}

static PetscErrorCode Prepare(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool current;
  PetscInt  rows[2];
  PetscReal unfit;

  PetscFunctionBegin;
  PetscCall(ProblemRefuseOthers(ts));
  PetscCall(VecGetLocalSize(ts->vec_sol, &rows[0]));
  PetscCall(VecGetLocalSize(ts->vec_dot, &rows[1]));
  unfit = rows[0] != rows[1] || ts->vec_sol == ts->vec_dot;
  PetscCall(AlgebraReduce(driver->algebra, 1, &unfit, MPIU_MAX));
  PetscCheck(unfit == 0, TSComm(ts), PETSC_ERR_ARG_INCOMP, "TS2SetSolution() needs two different vectors with the same local sizes");
  PetscCall(FirstOrderIsCurrent(&driver->firstOrder, &current));
  if (!current) {
    PetscCall(DriverInvalidate(ts));
    PetscCall(SecondOrderReset(ts));
    PetscCall(FirstOrderPose(&driver->firstOrder, ts, driver->algebra));
    ProblemSetTS(driver->problem, driver->firstOrder.ts, &driver->firstOrder.reduced);
  }
  PetscCall(FirstOrderUpdate(&driver->firstOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderStep(TS ts)
{
  const PetscReal planned = ts->time_step, remaining = ts->max_time - ts->ptime;
  /* TSSolve() would interpolate u alone and leave u' at a later time, so the last step ends at the final time */
  const PetscBool last = ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && remaining > 0 && planned >= remaining - ShortestStep(ts->max_time) ? PETSC_TRUE : PETSC_FALSE;
  TS              inner;

  PetscFunctionBegin;
  PetscCall(Prepare(ts));
  inner = Enter(ts);
  if (last) {
    inner->exact_final_time = TS_EXACTFINALTIME_MATCHSTEP;
    inner->time_step        = remaining;
  }
  PetscCall(TSStep_Exp(inner));
  ts->ptime     = inner->ptime;
  ts->time_step = last && inner->ptime == ts->max_time ? planned : inner->time_step;
  ts->reject    = inner->reject;
  ts->ksp_its   = inner->ksp_its;
  if (!ts->reason) ts->reason = inner->reason;
  PetscCall(PairsSplit(inner->vec_sol, ts->vec_sol, ts->vec_dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderRollBack(TS ts)
{
  const TS inner = Enter(ts);

  PetscFunctionBegin;
  PetscCall(TSRollBack_Exp(inner));
  PetscCall(PairsSplit(inner->vec_sol, ts->vec_sol, ts->vec_dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderInterpolate(TS ts, PetscReal t, Vec u)
{
  FirstOrder *form = &DriverOf(ts)->firstOrder;

  PetscFunctionBegin;
  PetscCall(DriverInterpolate(Enter(ts), 1, &t, &form->y));
  PetscCall(PairsSplit(form->y, u, form->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
