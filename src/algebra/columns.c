/* AIJ matrices from vectors */
#include <algebra/matrices.h>

/* Zeros are stored too */
PetscErrorCode MatCreateDiagonalAIJ(Vec diagonal, Mat *A)
{
  const PetscScalar *entries;
  PetscInt           begin, end, size;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(diagonal, &begin, &end));
  PetscCall(VecGetSize(diagonal, &size));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)diagonal), end - begin, end - begin, size, size, 1, NULL, 0, NULL, A));
  PetscCall(VecGetArrayRead(diagonal, &entries));
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValue(*A, i, i, entries[i - begin], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} Entry;

/* Appends this rank's nonzeros of column j and its diagonal entry, and counts them by row: first those within the rank's own columns, then the others */
static PetscErrorCode Collect(Vec column, PetscInt j, PetscSegBuffer entries, PetscInt counts[])
{
  const PetscScalar *values;
  PetscInt           begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(column, &begin, &end));
  PetscCall(VecGetArrayRead(column, &values));
  for (PetscInt i = begin; i < end; i++) {
    Entry *entry;

    if (values[i - begin] == 0 && i != j) continue;
    PetscCall(PetscSegBufferGet(entries, 1, &entry));
    *entry = (Entry){i, j, values[i - begin]};
    counts[i - begin + (j >= begin && j < end ? 0 : end - begin)]++;
  }
  PetscCall(VecRestoreArrayRead(column, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUnit(Vec unit, PetscInt j)
{
  PetscScalar *values;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(unit, &begin, &end));
  PetscCall(VecGetArray(unit, &values));
  for (PetscInt i = begin; i < end; i++) values[i - begin] = i == j ? 1 : 0;
  PetscCall(VecRestoreArray(unit, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square matrix of the images of the unit vectors like model, without zeros off the diagonal */
PetscErrorCode MatAssembleByColumns(PetscErrorCode (*image)(void *, Vec, Vec), void *context, Vec model, Mat *A)
{
  PetscSegBuffer buffer;
  Entry         *entries;
  PetscInt       rows, size, *counts, total = 0;
  Vec            unit, column;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model, &rows));
  PetscCall(VecGetSize(model, &size));
  PetscCall(VecDuplicate(model, &unit));
  PetscCall(VecDuplicate(model, &column));
  PetscCall(PetscCalloc1(2 * rows + 1, &counts));
  PetscCall(PetscSegBufferCreate(sizeof(Entry), size, &buffer));
  for (PetscInt j = 0; j < size; j++) {
    PetscCall(SetUnit(unit, j));
    PetscCall(image(context, unit, column));
    PetscCall(Collect(column, j, buffer, counts));
  }
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)model), rows, rows, size, size, 0, counts, 0, counts + rows, A));
  for (PetscInt i = 0; i < 2 * rows; i++) total += counts[i];
  PetscCall(PetscSegBufferExtractInPlace(buffer, &entries));
  for (PetscInt k = 0; k < total; k++) PetscCall(MatSetValue(*A, entries[k].row, entries[k].column, entries[k].value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscSegBufferDestroy(&buffer));
  PetscCall(PetscFree(counts));
  PetscCall(VecDestroy(&column));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
