/* AIJ matrices from vectors, and from products with them */
#include <algebra/matrices.h>

#define COUNTED_COLUMNS 64 /* between counts of the entries, which take a reduction */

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

/* The square matrix of the images of the unit vectors like model, without zeros off the diagonal; NULL once they show more entries a column than allowed */
PetscErrorCode MatAssembleByColumns(PetscErrorCode (*image)(void *, Vec, Vec), void *context, Vec model, PetscInt mostEntries, Mat *A)
{
  PetscSegBuffer buffer;
  Entry         *entries;
  PetscInt       rows, size, *counts;
  SegBufferSize  total = 0;
  PetscReal      mean  = 0;
  Vec            unit, column;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model, &rows));
  PetscCall(VecGetSize(model, &size));
  PetscCall(VecDuplicate(model, &unit));
  PetscCall(VecDuplicate(model, &column));
  PetscCall(PetscCalloc1(2 * rows + 1, &counts));
  PetscCall(PetscSegBufferCreate(sizeof(Entry), size, &buffer));
  for (PetscInt j = 0; j < size && mean <= (PetscReal)mostEntries; j++) {
    PetscCall(SetUnit(unit, j));
    PetscCall(image(context, unit, column));
    PetscCall(Collect(column, j, buffer, counts));
    PetscCall(PetscSegBufferGetSize(buffer, &total));
    if (!j || j % COUNTED_COLUMNS) continue;
    mean = (PetscReal)total / (PetscReal)j;
    CallAllreduce(MPI_IN_PLACE, &mean, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)model));
  }
  *A = NULL;
  if (mean <= (PetscReal)mostEntries) {
    PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)model), rows, rows, size, size, 0, counts, 0, counts + rows, A));
    PetscCall(PetscSegBufferExtractInPlace(buffer, &entries));
    for (SegBufferSize k = 0; k < total; k++) PetscCall(MatSetValue(*A, entries[k].row, entries[k].column, entries[k].value, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(PetscSegBufferDestroy(&buffer));
  PetscCall(PetscFree(counts));
  PetscCall(VecDestroy(&column));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeros on the diagonal and in the patterns of an AIJ matrix and its transpose */
PetscErrorCode MatCreateSymmetricPattern(Mat pattern, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatTranspose(pattern, MAT_INITIAL_MATRIX, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  PetscCall(MatZeroEntries(*A));
  PetscCall(MatAXPY(*A, 1, pattern, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatShift(*A, 1));
  PetscCall(MatZeroEntries(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the pattern by that symmetric one, and colours it. PETSc's greedy colouring is invalid for any other. */
PetscErrorCode MatColorPattern(Mat *pattern, MatColoringType type, ISColoring *colors)
{
  MatColoring coloring;
  Mat         A;

  PetscFunctionBegin;
  PetscCall(MatCreateSymmetricPattern(*pattern, &A));
  PetscCall(MatDestroy(pattern));
  *pattern = A;
  PetscCall(MatColoringCreate(A, &coloring));
  PetscCall(MatColoringSetDistance(coloring, 2));
  PetscCall(MatColoringSetType(coloring, type));
  PetscCall(MatColoringApply(coloring, colors));
  PetscCall(MatColoringDestroy(&coloring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applied at zero, these differences fill A with the images of the colours under a linear function */
PetscErrorCode MatCreateUnitDifferences(Mat A, ISColoring colors, PetscErrorCode (*image)(void *, Vec, Vec, void *), MatFDColoring *differences)
{
  PetscFunctionBegin;
  PetscCall(MatFDColoringCreate(A, colors, differences));
  PetscCall(MatFDColoringSetType(*differences, MATMFFD_DS));
  PetscCall(MatFDColoringSetParameters(*differences, 1, 1));
  PetscCall(MatFDColoringSetFunction(*differences, ColoringFunction(image), NULL));
  PetscCall(MatFDColoringSetUp(A, colors, *differences));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ColoredProduct(void *shell, Vec v, Vec product, void *unused)
{
  PetscFunctionBegin;
  PetscCall(MatMult((Mat)shell, v, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of a shell that lie on the diagonal or in the pattern of an AIJ matrix, from one product for each colour */
PetscErrorCode MatAssembleByProducts(Mat shell, Mat pattern, Vec model, Mat *A)
{
  ISColoring    colors;
  MatFDColoring differences;
  Vec           zero;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)pattern));
  *A = pattern;
  PetscCall(MatColorPattern(A, MATCOLORINGGREEDY, &colors));
  PetscCall(MatCreateUnitDifferences(*A, colors, ColoredProduct, &differences));
  PetscCall(VecDuplicate(model, &zero));
  PetscCall(VecZeroEntries(zero));
  PetscCall(MatFDColoringApply(*A, differences, zero, shell));
  PetscCall(VecDestroy(&zero));
  PetscCall(MatFDColoringDestroy(&differences));
  PetscCall(ISColoringDestroy(&colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
