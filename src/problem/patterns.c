/* What the program's matrices and DM tell of the structure of J */
#include <algebra/matrices.h>
#include <problem/callbacks.h>
#include <petsc/private/dmimpl.h>

#define MATRICES 4

/* Those that exist, each once; NULL for the others */
static PetscErrorCode PeekMatrices(Callbacks *callbacks, Mat matrices[MATRICES])
{
  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(callbacks->ts->snes, &matrices[1], &matrices[0], NULL, NULL));
  matrices[2] = callbacks->ts->Brhs;
  matrices[3] = callbacks->ts->Arhs;
  for (PetscInt i = 1; i < MATRICES; i++)
    for (PetscInt j = 0; j < i; j++)
      if (matrices[i] == matrices[j]) matrices[i] = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers what the program has attached to its matrices, and its DM, on a shell that has no product and is created if it is NULL */
PetscErrorCode CallbacksGatherAttachments(Callbacks *callbacks, Vec model, Mat *shell)
{
  const DM  dm = callbacks->ts->dm;
  Mat       matrices[MATRICES];
  PetscBool plain;
  PetscInt  blockSize;

  PetscFunctionBegin;
  if (!*shell) {
    PetscCall(MatCreateProductShell(model, NULL, NULL, shell));
    PetscCall(VecGetBlockSize(model, &blockSize));
    if (blockSize > 1) PetscCall(MatSetBlockSize(*shell, blockSize));
    PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMSHELL, &plain));
    if (!plain || dm->ops->coarsen || dm->ops->createfielddecomposition) PetscCall(MatSetDM(*shell, dm));
  }
  PetscCall(PeekMatrices(callbacks, matrices));
  for (PetscInt i = MATRICES - 1; i >= 0; i--) PetscCall(MatInherit(matrices[i], *shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An AIJ matrix with the patterns of the program's matrices; NULL if none is sparse and assembled */
PetscErrorCode CallbacksCreatePattern(Callbacks *callbacks, Mat *pattern)
{
  Mat matrices[MATRICES];

  PetscFunctionBegin;
  *pattern = NULL;
  PetscCall(PeekMatrices(callbacks, matrices));
  for (PetscInt i = 0; i < MATRICES; i++) {
    PetscObjectState state = PATTERN_UNSEEN;
    PetscBool        usable, dense;

    PetscCall(MatIsStored(matrices[i], &usable));
    if (usable) PetscCall(MatAssembled(matrices[i], &usable));
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrices[i], &dense, MATSEQDENSE, MATMPIDENSE, ""));
    if (usable && !dense) PetscCall(MatAccumulate(pattern, 1, matrices[i], &state));
  }
  if (*pattern) PetscCall(MatZeroEntries(*pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM's matrix as AIJ, whatever type the program's matrices have; NULL if that gives no pattern for vectors like model. A DMSHELL or a DMSWARM need have none. */
PetscErrorCode DMCreatePattern(DM dm, Vec model, Mat *pattern)
{
  MatType   type;
  char     *kept;
  PetscBool unstructured, usable;
  PetscInt  size, rows;

  PetscFunctionBegin;
  *pattern = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)dm, &unstructured, DMSHELL, DMSWARM, ""));
  if (unstructured || !dm->ops->creatematrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetMatType(dm, &type));
  PetscCall(PetscStrallocpy(type, &kept));
  PetscCall(DMSetMatType(dm, MATAIJ));
  PetscCall(DMCreateMatrix(dm, pattern));
  PetscCall(DMSetMatType(dm, kept));
  PetscCall(PetscFree(kept));
  PetscCall(VecGetSize(model, &size));
  PetscCall(MatGetSize(*pattern, &rows, NULL));
  PetscCall(MatIsAIJ(*pattern, &usable));
  if (usable) PetscCall(MatAssembled(*pattern, &usable));
  if (!usable || rows != size) PetscCall(MatDestroy(pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}
