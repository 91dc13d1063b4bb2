/* Read access to the entries of an AIJ matrix */
#pragma once

#include <algebra/matrices.h>
#include <petscsf.h>

/* The local rows: either the columns that the rank owns, or the others */
typedef struct {
  Mat                matrix; /* NULL for a block that does not exist */
  PetscInt           n;
  const PetscInt    *start, *column;
  const PetscScalar *value;
  const PetscInt    *global; /* numbers of the columns of other ranks, ascending */
} Rows;

PETSC_INTERN PetscErrorCode MatGetAIJ(Mat A, Mat *aij);
PETSC_INTERN PetscErrorCode RowsGet(Mat A, Rows *own, Rows *others);
PETSC_INTERN PetscErrorCode RowsRestore(Rows *own, Rows *others);
PETSC_INTERN PetscErrorCode RowsCreateHalo(Mat A, const Rows *others, PetscInt *nghosts, PetscSF *halo);

static inline PetscInt RowsCount(const Rows *rows)
{
  return rows->matrix ? rows->start[rows->n] : 0;
}

static inline PetscScalar RowsDiagonal(const Rows *own, PetscInt i)
{
  for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++)
    if (own->column[k] == i) return own->value[k];
  return 0;
}

static inline PetscReal RowsSum(const Rows *rows, PetscInt i)
{
  PetscReal sum = 0;

  if (rows->matrix)
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) sum += PetscAbsScalar(rows->value[k]);
  return sum;
}

static inline PetscReal RowsLargest(const Rows *rows, PetscInt i)
{
  PetscReal largest = 0;

  if (rows->matrix)
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) largest = PetscMax(largest, PetscAbsScalar(rows->value[k]));
  return largest;
}
