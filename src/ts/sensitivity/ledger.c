#include <ts/sensitivity/ledger.h>

static PetscErrorCode Truncate(Ledger *ledger, PetscInt n)
{
  PetscFunctionBegin;
  for (PetscInt i = n; ledger->entries && i < ledger->n; i++) {
    if (ledger->entries[i].start) ledger->starts--;
    PetscCall(VecDestroy(&ledger->entries[i].start));
  }
  ledger->n = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LedgerReset(Ledger *ledger)
{
  PetscFunctionBegin;
  PetscCall(Truncate(ledger, 0));
  PetscCall(PetscFree(ledger->entries));
  *ledger = (Ledger){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

Entry *LedgerFind(const Ledger *ledger, PetscInt step)
{
  return step > ledger->first && step - ledger->first <= ledger->n ? &ledger->entries[step - ledger->first - 1] : NULL;
}

PetscErrorCode LedgerOpen(Ledger *ledger, PetscInt step, Entry **entry)
{
  PetscFunctionBegin;
  if (!LedgerFind(ledger, step - 1)) ledger->first = step - 1;
  PetscCall(Truncate(ledger, step - 1 - ledger->first));
  if (!ledger->entries || ledger->n == ledger->room) {
    ledger->room = 2 * ledger->room + 1;
    PetscCall(PetscRealloc((size_t)ledger->room * sizeof(Entry), &ledger->entries));
  }
  *entry  = &ledger->entries[ledger->n++];
  **entry = (Entry){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LedgerKeepStart(Ledger *ledger, Entry *entry, Vec start)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(start, &entry->start));
  PetscCall(VecCopy(start, entry->start));
  ledger->starts++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
