#include <ts/sensitivity/checkpoint.h>

#define MOST_STARTS 64 /* kept beside a trajectory in files, whose program has chosen not to let its memory grow with the steps */

static const char CheckpointerKey[] = "EPBMCheckpointer", SetKey[] = "EPBMTrajectorySet_C", GetKey[] = "EPBMTrajectoryGet_C";

typedef PetscErrorCode (*SetFunction)(TSTrajectory, TS, PetscInt, PetscReal, Vec);
typedef PetscErrorCode (*GetFunction)(TSTrajectory, TS, PetscInt, PetscReal *);

/* NULL for a TS of another type: the trajectory outlives a change of type, and is read through a TS of its own */
static PetscErrorCode CheckpointerOf(TS ts, TSTrajectory trajectory, Checkpointer **checkpointer)
{
  PetscContainer container = NULL;

  PetscFunctionBegin;
  *checkpointer = NULL;
  if (ts && ts->trajectory == trajectory) PetscCall(PetscObjectQuery((PetscObject)ts, CheckpointerKey, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)checkpointer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OriginalSet(TSTrajectory trajectory, TS ts, PetscInt step, PetscReal time, Vec u)
{
  SetFunction set = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)trajectory, SetKey, &set));
  PetscCall(set(trajectory, ts, step, time, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OriginalGet(TSTrajectory trajectory, TS ts, PetscInt step, PetscReal *time)
{
  GetFunction get = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)trajectory, GetKey, &get));
  PetscCall(get(trajectory, ts, step, time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerIsStack(const Checkpointer *checkpointer, TS ts, PetscBool *stack)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->trajectory, TSTRAJECTORYMEMORY, stack));
  if (*stack && (!ts->trajectory->adjoint_solve_mode || ((PetscObject)ts->trajectory)->id == checkpointer->foreign)) *stack = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Give(Checkpointer *checkpointer, TS ts, PetscInt step, PetscReal time, Vec u)
{
  PetscBool stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(OriginalSet(ts->trajectory, ts, step, time, u));
  PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  if (stack && !ts->trajectory->solution_only) PetscFunctionReturn(PETSC_SUCCESS);
  if (!checkpointer->given) PetscCall(VecDuplicate(u, &checkpointer->given));
  PetscCall(VecCopy(u, checkpointer->given));
  checkpointer->givenStep = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stack reads the number, the times and the reason of a step from the TS */
static PetscErrorCode Push(Checkpointer *checkpointer, TS ts, const StepRecord *entry, TSConvergedReason reason)
{
  const TSConvergedReason actual = ts->reason;
  const PetscReal         time = ts->ptime, before = ts->ptime_prev;

  PetscFunctionBegin;
  ts->reason     = reason;
  ts->ptime      = entry->to;
  ts->ptime_prev = entry->from;
  PetscCall(Give(checkpointer, ts, ts->steps, entry->to, ts->vec_sol));
  ts->reason     = actual;
  ts->ptime      = time;
  ts->ptime_prev = before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSTrajectorySet_Checkpointer(TSTrajectory trajectory, TS ts, PetscInt step, PetscReal time, Vec u)
{
  Checkpointer *checkpointer = NULL;
  StepRecord   *entry;
  PetscBool     memory, stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CheckpointerOf(ts, trajectory, &checkpointer));
  if (!checkpointer) {
    PetscCall(OriginalSet(trajectory, ts, step, time, u));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  if (!step) PetscCall(CheckpointerReset(checkpointer));
  PetscCall(PetscObjectTypeCompare((PetscObject)trajectory, TSTRAJECTORYMEMORY, &memory));
  /* PETSc 3.18 empties the memory only at the end of an adjoint, but a line search may ask for the cost alone */
  if (!step && memory) {
    PetscCall(TSTrajectoryReset(trajectory));
    PetscCall(TSTrajectorySetUp(trajectory, ts));
  }
  entry = StepLogFind(&checkpointer->log, step);
  if (entry) entry->stored = PETSC_TRUE;
  if (!stack || !entry) PetscCall(Give(checkpointer, ts, step, time, u));
  else if (ts->reason >= 0) checkpointer->waiting = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSTrajectoryGet_Checkpointer(TSTrajectory trajectory, TS ts, PetscInt step, PetscReal *time)
{
  Checkpointer *checkpointer = NULL;
  PetscBool     stack        = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CheckpointerOf(ts, trajectory, &checkpointer));
  if (checkpointer) PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  if (stack && ts->vecs_sensi && step && step == ts->steps) {
    const StepRecord *entry = NULL;

    PetscCall(CheckpointerFind(checkpointer, ts, step, &entry));
    *time         = entry->to;
    ts->time_step = entry->from - entry->to;
  } else {
    /* The type basic would overwrite the program's forward sensitivities with earlier ones, which only a second-order adjoint needs */
    const PetscBool forward = ts->forward_solve;

    if (checkpointer) ts->forward_solve = PETSC_FALSE;
    PetscCall(OriginalGet(trajectory, ts, step, time));
    ts->forward_solve = forward;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerAttach(Checkpointer *checkpointer, TS ts)
{
  const TSTrajectory trajectory = ts->trajectory;
  PetscContainer     container;

  PetscFunctionBegin;
  /* An adjoint turns the history off */
  if (trajectory && trajectory->ops->set != TSTrajectorySet_Checkpointer && (trajectory->setupcalled || !trajectory->usehistory))
    checkpointer->foreign = ((PetscObject)trajectory)->id;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, checkpointer));
  PetscCall(PetscObjectCompose((PetscObject)ts, CheckpointerKey, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerDetach(TS ts)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)ts, CheckpointerKey, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerReset(Checkpointer *checkpointer)
{
  PetscFunctionBegin;
  PetscCall(StepLogReset(&checkpointer->log));
  PetscCall(VecDestroy(&checkpointer->given));
  checkpointer->waiting = checkpointer->fetched = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trajectory that cannot be read is left alone */
static PetscBool IsReadable(TS ts)
{
  return ts->trajectory && ts->trajectory->ops->get ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode CheckpointerBeginStep(Checkpointer *checkpointer, TS ts)
{
  const TSTrajectory trajectory = ts->trajectory;
  StepRecord        *last;
  PetscBool          stack = PETSC_FALSE;

  PetscFunctionBegin;
  if (!IsReadable(ts)) PetscFunctionReturn(PETSC_SUCCESS);
  if (trajectory->ops->set != TSTrajectorySet_Checkpointer) {
    PetscCall(PetscObjectComposeFunction((PetscObject)trajectory, SetKey, trajectory->ops->set));
    PetscCall(PetscObjectComposeFunction((PetscObject)trajectory, GetKey, trajectory->ops->get));
    trajectory->ops->set = TSTrajectorySet_Checkpointer;
    trajectory->ops->get = TSTrajectoryGet_Checkpointer;
    PetscCall(CheckpointerReset(checkpointer));
  }
  checkpointer->trajectory = ((PetscObject)trajectory)->id;
  PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  last = StepLogFind(&checkpointer->log, ts->steps);
  if (last && DriverIsResuming(ts)) last->paused = PETSC_TRUE;
  /* A solve may go on from where an adjoint has stopped, which has taken that solution off a stack of solutions */
  if (last && stack && (checkpointer->waiting == ts->steps || (checkpointer->fetched && trajectory->solution_only)))
    PetscCall(Push(checkpointer, ts, last, TS_CONVERGED_ITERATING));
  checkpointer->waiting = checkpointer->fetched = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerEndStep(Checkpointer *checkpointer, TS ts, PetscReal end)
{
  const Driver     *driver    = DriverOf(ts);
  const StepRecord *undone    = ts->steprollback ? StepLogFind(&checkpointer->log, ts->steps + 1) : NULL;
  const PetscBool   restarted = ts->steprestart || (undone && undone->restarted) ? PETSC_TRUE : PETSC_FALSE;
  StepRecord       *entry     = NULL;
  PetscBool         stack = PETSC_FALSE, same = PETSC_FALSE;

  PetscFunctionBegin;
  if (!IsReadable(ts)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StepLogOpen(&checkpointer->log, ts->steps + 1, &entry));
  *entry = (StepRecord){.from = driver->time, .to = driver->endTime, .end = end, .restarted = restarted};
  PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  if (!restarted || (stack && !ts->trajectory->solution_only)) PetscFunctionReturn(PETSC_SUCCESS);
  if (checkpointer->given && checkpointer->givenStep == ts->steps) PetscCall(VecEqual(checkpointer->given, driver->vecs[VEC_START], &same));
  entry->moved = same ? PETSC_FALSE : PETSC_TRUE;
  if (entry->moved && (stack || checkpointer->log.starts <= MOST_STARTS)) PetscCall(StepLogKeepStart(&checkpointer->log, entry, driver->vecs[VEC_START]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerFind(Checkpointer *checkpointer, TS ts, PetscInt step, const StepRecord **entry)
{
  const PetscObject trajectory = (PetscObject)ts->trajectory;
  PetscBool         memory, stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(trajectory, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE, "An adjoint needs TSSetSaveTrajectory() before TSSolve()");
  PetscCall(PetscObjectTypeCompare(trajectory, TSTRAJECTORYMEMORY, &memory));
  PetscCheck(!memory || trajectory->id != checkpointer->foreign, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "This trajectory of type memory has held the stages of another -ts_type: call TSResetTrajectory() after TSSetType(), and solve again");
  *entry = StepLogFind(&checkpointer->log, step);
  PetscCheck(*entry && (*entry)->stored && trajectory->id == checkpointer->trajectory, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "The trajectory does not have step %" PetscInt_FMT ": an adjoint needs a solve since the last TSSetSaveTrajectory(), TSResetTrajectory(), TSSetType() or TSReset()",
             step);
  PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  PetscCheck(!stack || !checkpointer->fetched || step <= checkpointer->fetched, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "-ts_trajectory_type memory has given step %" PetscInt_FMT " to an adjoint already, and does so only once: solve again, or use -ts_trajectory_type basic", step);
  PetscCheck(!(*entry)->moved || (*entry)->start, TSComm(ts), PETSC_ERR_SUP,
             "The program has changed the solution between more than %d steps, which -ts_trajectory_type %s does not record: use -ts_trajectory_type memory", MOST_STARTS,
             trajectory->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program has seen the steps that the stack takes again, so its events, monitors and post-step function do not */
static PetscErrorCode Pop(TS ts, const StepRecord *entry, PetscInt step)
{
  const TSEvent  event              = ts->event;
  const PetscInt monitors           = ts->numbermonitors;
  PetscErrorCode (*const after)(TS) = ts->poststep;

  PetscFunctionBegin;
  ts->event          = NULL;
  ts->numbermonitors = 0;
  ts->poststep       = NULL;
  ts->steps          = step;
  ts->ptime = ts->ptime_prev = entry->to;
  PetscCall(OriginalGet(ts->trajectory, ts, step, &ts->ptime));
  ts->event          = event;
  ts->numbermonitors = monitors;
  ts->poststep       = after;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointerFetch(Checkpointer *checkpointer, TS ts, PetscInt step)
{
  const StepRecord *entry = StepLogFind(&checkpointer->log, step);
  const PetscInt    steps = ts->steps;
  PetscBool         stack = PETSC_FALSE;
  PetscReal         time;

  PetscFunctionBegin;
  PetscCall(CheckpointerIsStack(checkpointer, ts, &stack));
  checkpointer->fetched = step;
  if (!stack && !entry->start) PetscCall(TSTrajectoryGet_Checkpointer(ts->trajectory, ts, step - 1, &time));
  if (!stack) PetscFunctionReturn(PETSC_SUCCESS);
  ts->steps = step;
  if (checkpointer->waiting == step) PetscCall(Push(checkpointer, ts, entry, TS_CONVERGED_ITS));
  checkpointer->waiting = 0;
  /* A solve that begins at a step number above 0 gives the trajectory no start */
  if (step == checkpointer->log.first + 1 && step > 1 && ts->trajectory->solution_only) ts->ptime_prev = ts->ptime;
  else PetscCall(Pop(ts, entry, step));
  ts->steps = steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
