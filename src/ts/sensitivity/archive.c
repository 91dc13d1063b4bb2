#include <ts/sensitivity/archive.h>

#define MOST_STARTS 64 /* kept beside a trajectory in files, whose program has chosen not to let its memory grow with the steps */

static const char ArchiveKey[] = "EPBMArchive", SetKey[] = "EPBMTrajectorySet_C", GetKey[] = "EPBMTrajectoryGet_C";

typedef PetscErrorCode (*SetFunction)(TSTrajectory, TS, PetscInt, PetscReal, Vec);
typedef PetscErrorCode (*GetFunction)(TSTrajectory, TS, PetscInt, PetscReal *);

/* NULL for a TS of another type: the trajectory outlives a change of type, and is read through a TS of its own */
static PetscErrorCode ArchiveOf(TS ts, TSTrajectory trajectory, Archive **archive)
{
  PetscContainer container = NULL;

  PetscFunctionBegin;
  *archive = NULL;
  if (ts && ts->trajectory == trajectory) PetscCall(PetscObjectQuery((PetscObject)ts, ArchiveKey, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)archive));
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

PetscErrorCode ArchiveIsStack(const Archive *archive, TS ts, PetscBool *stack)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->trajectory, TSTRAJECTORYMEMORY, stack));
  if (*stack && (!ts->trajectory->adjoint_solve_mode || ((PetscObject)ts->trajectory)->id == archive->foreign)) *stack = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Give(Archive *archive, TS ts, PetscInt step, PetscReal time, Vec u)
{
  PetscBool stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(OriginalSet(ts->trajectory, ts, step, time, u));
  PetscCall(ArchiveIsStack(archive, ts, &stack));
  if (stack && !ts->trajectory->solution_only) PetscFunctionReturn(PETSC_SUCCESS);
  if (!archive->given) PetscCall(VecDuplicate(u, &archive->given));
  PetscCall(VecCopy(u, archive->given));
  archive->givenStep = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stack reads the number, the times and the reason of a step from the TS */
static PetscErrorCode Push(Archive *archive, TS ts, const Entry *entry, TSConvergedReason reason)
{
  const TSConvergedReason actual = ts->reason;
  const PetscReal         time = ts->ptime, before = ts->ptime_prev;

  PetscFunctionBegin;
  ts->reason     = reason;
  ts->ptime      = entry->to;
  ts->ptime_prev = entry->from;
  PetscCall(Give(archive, ts, ts->steps, entry->to, ts->vec_sol));
  ts->reason     = actual;
  ts->ptime      = time;
  ts->ptime_prev = before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSTrajectorySet_Archive(TSTrajectory trajectory, TS ts, PetscInt step, PetscReal time, Vec u)
{
  Archive  *archive = NULL;
  Entry    *entry;
  PetscBool memory, stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArchiveOf(ts, trajectory, &archive));
  if (!archive) {
    PetscCall(OriginalSet(trajectory, ts, step, time, u));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArchiveIsStack(archive, ts, &stack));
  if (!step) PetscCall(ArchiveReset(archive));
  PetscCall(PetscObjectTypeCompare((PetscObject)trajectory, TSTRAJECTORYMEMORY, &memory));
  /* PETSc 3.18 empties the memory only at the end of an adjoint, but a line search may ask for the cost alone */
  if (!step && memory) {
    PetscCall(TSTrajectoryReset(trajectory));
    PetscCall(TSTrajectorySetUp(trajectory, ts));
  }
  entry = LedgerFind(&archive->ledger, step);
  if (entry) entry->stored = PETSC_TRUE;
  if (!stack || !entry) PetscCall(Give(archive, ts, step, time, u));
  else if (ts->reason >= 0) archive->waiting = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSTrajectoryGet_Archive(TSTrajectory trajectory, TS ts, PetscInt step, PetscReal *time)
{
  Archive  *archive = NULL;
  PetscBool stack   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArchiveOf(ts, trajectory, &archive));
  if (archive) PetscCall(ArchiveIsStack(archive, ts, &stack));
  if (stack && ts->vecs_sensi && step && step == ts->steps) {
    const Entry *entry = NULL;

    PetscCall(ArchiveFind(archive, ts, step, &entry));
    *time         = entry->to;
    ts->time_step = entry->from - entry->to;
  } else {
    /* The type basic would overwrite the program's forward sensitivities with earlier ones, which only a second-order adjoint needs */
    const PetscBool forward = ts->forward_solve;

    if (archive) ts->forward_solve = PETSC_FALSE;
    PetscCall(OriginalGet(trajectory, ts, step, time));
    ts->forward_solve = forward;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveAttach(Archive *archive, TS ts)
{
  const TSTrajectory trajectory = ts->trajectory;
  PetscContainer     container;

  PetscFunctionBegin;
  /* An adjoint turns the history off */
  if (trajectory && trajectory->ops->set != TSTrajectorySet_Archive && (trajectory->setupcalled || !trajectory->usehistory)) archive->foreign = ((PetscObject)trajectory)->id;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, archive));
  PetscCall(PetscObjectCompose((PetscObject)ts, ArchiveKey, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveDetach(TS ts)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)ts, ArchiveKey, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveReset(Archive *archive)
{
  PetscFunctionBegin;
  PetscCall(LedgerReset(&archive->ledger));
  PetscCall(VecDestroy(&archive->given));
  archive->waiting = archive->fetched = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trajectory that cannot be read is left alone */
static PetscBool IsReadable(TS ts)
{
  return ts->trajectory && ts->trajectory->ops->get ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode ArchiveBeginStep(Archive *archive, TS ts)
{
  const TSTrajectory trajectory = ts->trajectory;
  Entry             *last;
  PetscBool          stack = PETSC_FALSE;

  PetscFunctionBegin;
  if (!IsReadable(ts)) PetscFunctionReturn(PETSC_SUCCESS);
  if (trajectory->ops->set != TSTrajectorySet_Archive) {
    PetscCall(PetscObjectComposeFunction((PetscObject)trajectory, SetKey, trajectory->ops->set));
    PetscCall(PetscObjectComposeFunction((PetscObject)trajectory, GetKey, trajectory->ops->get));
    trajectory->ops->set = TSTrajectorySet_Archive;
    trajectory->ops->get = TSTrajectoryGet_Archive;
    PetscCall(ArchiveReset(archive));
  }
  archive->trajectory = ((PetscObject)trajectory)->id;
  PetscCall(ArchiveIsStack(archive, ts, &stack));
  last = LedgerFind(&archive->ledger, ts->steps);
  if (last && DriverIsResuming(ts)) last->paused = PETSC_TRUE;
  /* A solve may go on from where an adjoint has stopped, which has taken that solution off a stack of solutions */
  if (last && stack && (archive->waiting == ts->steps || (archive->fetched && trajectory->solution_only))) PetscCall(Push(archive, ts, last, TS_CONVERGED_ITERATING));
  archive->waiting = archive->fetched = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveEndStep(Archive *archive, TS ts, PetscReal end)
{
  const Driver   *driver    = DriverOf(ts);
  const Entry    *undone    = ts->steprollback ? LedgerFind(&archive->ledger, ts->steps + 1) : NULL;
  const PetscBool restarted = ts->steprestart || (undone && undone->restarted) ? PETSC_TRUE : PETSC_FALSE;
  Entry          *entry     = NULL;
  PetscBool       stack = PETSC_FALSE, same = PETSC_FALSE;

  PetscFunctionBegin;
  if (!IsReadable(ts)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LedgerOpen(&archive->ledger, ts->steps + 1, &entry));
  *entry = (Entry){.from = driver->time, .to = driver->endTime, .end = end, .restarted = restarted};
  PetscCall(ArchiveIsStack(archive, ts, &stack));
  if (!restarted || (stack && !ts->trajectory->solution_only)) PetscFunctionReturn(PETSC_SUCCESS);
  if (archive->given && archive->givenStep == ts->steps) PetscCall(VecEqual(archive->given, driver->vecs[VEC_START], &same));
  entry->moved = same ? PETSC_FALSE : PETSC_TRUE;
  if (entry->moved && (stack || archive->ledger.starts <= MOST_STARTS)) PetscCall(LedgerKeepStart(&archive->ledger, entry, driver->vecs[VEC_START]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveFind(Archive *archive, TS ts, PetscInt step, const Entry **entry)
{
  const PetscObject trajectory = (PetscObject)ts->trajectory;
  PetscBool         memory, stack = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(trajectory, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE, "An adjoint needs TSSetSaveTrajectory() before TSSolve()");
  PetscCall(PetscObjectTypeCompare(trajectory, TSTRAJECTORYMEMORY, &memory));
  PetscCheck(!memory || trajectory->id != archive->foreign, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "This trajectory of type memory has held the stages of another -ts_type: call TSResetTrajectory() after TSSetType(), and solve again");
  *entry = LedgerFind(&archive->ledger, step);
  PetscCheck(*entry && (*entry)->stored && trajectory->id == archive->trajectory, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "The trajectory does not have step %" PetscInt_FMT ": an adjoint needs a solve since the last TSSetSaveTrajectory(), TSResetTrajectory(), TSSetType() or TSReset()",
             step);
  PetscCall(ArchiveIsStack(archive, ts, &stack));
  PetscCheck(!stack || !archive->fetched || step <= archive->fetched, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "-ts_trajectory_type memory has given step %" PetscInt_FMT " to an adjoint already, and does so only once: solve again, or use -ts_trajectory_type basic", step);
  PetscCheck(!(*entry)->moved || (*entry)->start, TSComm(ts), PETSC_ERR_SUP,
             "The program has changed the solution between more than %d steps, which -ts_trajectory_type %s does not record: use -ts_trajectory_type memory", MOST_STARTS,
             trajectory->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program has seen the steps that the stack takes again, so its events, monitors and post-step function do not */
static PetscErrorCode Pop(TS ts, const Entry *entry, PetscInt step)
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

PetscErrorCode ArchiveFetch(Archive *archive, TS ts, PetscInt step)
{
  const Entry   *entry = LedgerFind(&archive->ledger, step);
  const PetscInt steps = ts->steps;
  PetscBool      stack = PETSC_FALSE;
  PetscReal      time;

  PetscFunctionBegin;
  PetscCall(ArchiveIsStack(archive, ts, &stack));
  archive->fetched = step;
  if (!stack && !entry->start) PetscCall(TSTrajectoryGet_Archive(ts->trajectory, ts, step - 1, &time));
  if (!stack) PetscFunctionReturn(PETSC_SUCCESS);
  ts->steps = step;
  if (archive->waiting == step) PetscCall(Push(archive, ts, entry, TS_CONVERGED_ITS));
  archive->waiting = 0;
  /* A solve that begins at a step number above 0 gives the trajectory no start */
  if (step == archive->ledger.first + 1 && step > 1 && ts->trajectory->solution_only) ts->ptime_prev = ts->ptime;
  else PetscCall(Pop(ts, entry, step));
  ts->steps = steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
