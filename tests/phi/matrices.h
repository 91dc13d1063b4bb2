/* Matrices given by a formula for their entries, so that a Mat and a reference can be built independently */
#pragma once

#include "support/entries.h"
#include <petscmat.h>

#define LENGTH(array) ((PetscInt)PETSC_STATIC_ARRAY_LENGTH(array))

typedef struct Matrix {
  const char *name;
  PetscInt    n;
  PetscScalar (*formula)(const struct Matrix *matrix, PetscInt i, PetscInt j); /* NULL for the table */
  PetscScalar scale;
  PetscScalar table[3][3];
  PetscInt    seed;
} Matrix;

/* Zero outside the first n rows and columns */
static inline PetscScalar MatrixEntry(const Matrix *matrix, PetscInt i, PetscInt j)
{
  if (i >= matrix->n || j >= matrix->n) return 0;
  return matrix->scale * (matrix->formula ? matrix->formula(matrix, i, j) : matrix->table[i][j]);
}

static inline PetscScalar RandomEntry(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return SeededScalar(matrix->seed, i * matrix->n + j);
}

static inline PetscScalar SecondDifference(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return i == j ? -2 : PetscAbsInt(i - j) == 1;
}

static inline PetscScalar Counting(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return i == j ? (PetscReal)(i + 1) : 0;
}

static inline PetscScalar MostlyFull(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return (i + 2 * j) % 5 ? RandomEntry(matrix, i, j) : 0;
}

static inline PetscScalar VaryingBands(const Matrix *matrix, PetscInt i, PetscInt j)
{
  if (i == j) return RandomEntry(matrix, i, j) - 4;
  return PetscAbsInt(i - j) == 1 || j == i + 7 || j == i - 18 ? RandomEntry(matrix, i, j) : 0;
}

static inline PetscScalar ConstantBands(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return VaryingBands(matrix, matrix->n, matrix->n + j - i);
}

/* About four entries in a row; some rows are empty and one is full */
static inline PetscScalar Scattered(const Matrix *matrix, PetscInt i, PetscInt j)
{
  if (i == 21) return RandomEntry(matrix, i, j) / 8;
  return i % 11 != 5 && SeededReal(matrix->seed + 1000, i * matrix->n + j) < 8 / (PetscReal)matrix->n - 1 ? RandomEntry(matrix, i, j) : 0;
}

/* Upwind transport and a random upper band: close to one Jordan block */
static inline PetscScalar UpperBands(const Matrix *matrix, PetscInt i, PetscInt j)
{
  if (j == i || j == i + 1) return j == i ? -1 : 1;
  return j > i && j < i + 4 ? RandomEntry(matrix, i, j) / 4 : 0;
}

static inline PetscScalar Skew(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return Scattered(matrix, i, j) - PetscConj(Scattered(matrix, j, i));
}

/* (a u')' with a random a between 1/2 and 3/2 */
static inline PetscScalar Diffusion(const Matrix *matrix, PetscInt i, PetscInt j)
{
  if (i == j) return -2 - (SeededReal(matrix->seed, i) + SeededReal(matrix->seed, i + 1)) / 2;
  return PetscAbsInt(i - j) == 1 ? 1 + SeededReal(matrix->seed, PetscMax(i, j)) / 2 : 0;
}

#define ROTATION(factor)                ((Matrix){"rotation", 2, NULL, factor, {{0, 1}, {-1, 0}}, 0})
#define EXCHANGE(factor)                ((Matrix){"exchange", 2, NULL, factor, {{0, 1}, {1, 0}}, 0})
#define FORMULA(function, size, factor) ((Matrix){.name = #function, .n = (size), .formula = (function), .scale = (factor)})
#define HEAT                            FORMULA(SecondDifference, 401, 1)

/* Sets the entries that are not zero, and keeps the pattern that A has already */
static inline PetscErrorCode MatSetFromMatrix(Mat A, const Matrix *matrix)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatZeroEntries(A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < matrix->n; j++) {
      const PetscScalar entry = MatrixEntry(matrix, i, j);

      if (entry != 0) PetscCall(MatSetValue(A, i, j, entry, INSERT_VALUES));
    }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode MultiplyByContext(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that can only multiply, and that keeps A, its context, alive */
static inline PetscErrorCode MatCreateProductOnly(Mat A, Mat *shell)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, A, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (void (*)(void))MultiplyByContext));
  PetscCall(PetscObjectCompose((PetscObject)*shell, "entries", (PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
