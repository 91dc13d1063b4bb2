#include <ts/sensitivity/steplog.h>

static PetscErrorCode Truncate(StepLog *log, PetscInt n)
{
  PetscFunctionBegin;
  for (PetscInt i = n; log->entries && i < log->n; i++) {
    if (log->entries[i].start) log->starts--;
    PetscCall(VecDestroy(&log->entries[i].start));
  }
  log->n = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepLogReset(StepLog *log)
{
  PetscFunctionBegin;
  PetscCall(Truncate(log, 0));
  PetscCall(PetscFree(log->entries));
  *log = (StepLog){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

StepRecord *StepLogFind(const StepLog *log, PetscInt step)
{
  return step > log->first && step - log->first <= log->n ? &log->entries[step - log->first - 1] : NULL;
}

PetscErrorCode StepLogOpen(StepLog *log, PetscInt step, StepRecord **entry)
{
  PetscFunctionBegin;
  if (!StepLogFind(log, step - 1)) log->first = step - 1;
  PetscCall(Truncate(log, step - 1 - log->first));
  if (!log->entries || log->n == log->room) {
    log->room = 2 * log->room + 1;
    PetscCall(PetscRealloc((size_t)log->room * sizeof(StepRecord), &log->entries));
  }
  *entry  = &log->entries[log->n++];
  **entry = (StepRecord){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepLogKeepStart(StepLog *log, StepRecord *entry, Vec start)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(start, &entry->start));
  PetscCall(VecCopy(start, entry->start));
  log->starts++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
