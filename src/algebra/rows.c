#include <algebra/rows.h>

/* A new reference to a stored matrix, or to a copy if its rows cannot be read; nothing for NULL */
PetscErrorCode MatGetAIJ(Mat A, Mat *aij)
{
  PetscBool already;

  PetscFunctionBegin;
  PetscCall(MatHasRows(A, &already));
  if (already) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *aij = A;
  } else if (A) PetscCall(MatCopyToAIJ(A, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetBlock(Mat block, Rows *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  rows->matrix = block;
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows->n, &rows->start, &rows->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An AIJ matrix did not give its rows");
  PetscCall(MatSeqAIJGetArrayRead(block, &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreBlock(Rows *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  if (!rows || !rows->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSeqAIJRestoreArrayRead(rows->matrix, &rows->value));
  PetscCall(MatRestoreRowIJ(rows->matrix, 0, PETSC_FALSE, PETSC_FALSE, &rows->n, &rows->start, &rows->column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A and others may be NULL */
PetscErrorCode RowsGet(Mat A, Rows *own, Rows *others)
{
  Mat       block = A, rest;
  PetscBool parallel;

  PetscFunctionBegin;
  *own = (Rows){0};
  if (others) *others = (Rows){0};
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &block, &rest, others ? &others->global : NULL));
  if (parallel && others) PetscCall(GetBlock(rest, others));
  PetscCall(GetBlock(block, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsRestore(Rows *own, Rows *others)
{
  PetscFunctionBegin;
  PetscCall(RestoreBlock(own));
  PetscCall(RestoreBlock(others));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A star forest from the rows of A to the columns of other ranks that this one refers to */
PetscErrorCode RowsCreateHalo(Mat A, const Rows *others, PetscInt *nghosts, PetscSF *halo)
{
  PetscLayout layout;

  PetscFunctionBegin;
  *nghosts = 0;
  if (others->matrix) PetscCall(MatGetSize(others->matrix, NULL, nghosts));
  PetscCall(MatGetLayouts(A, NULL, &layout));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)A), halo));
  PetscCall(PetscSFSetGraphLayout(*halo, layout, *nghosts, NULL, PETSC_COPY_VALUES, others->global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
