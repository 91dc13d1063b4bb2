#include "band.h"

#define WIDEST 8 /* diagonals on each side; more do not stay in registers */

/* Leaves a width of 0 if the band is too wide, or has more entries than allowed */
PetscErrorCode BandAnalyse(Band *band, const Rows *rows, PetscReal mostEntries)
{
  PetscInt width = 1;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++)
    if (rows->start[i] < rows->start[i + 1]) width = PetscMax(width, PetscMax(i - rows->column[rows->start[i]], rows->column[rows->start[i + 1] - 1] - i));
  if (width <= WIDEST && (PetscReal)(2 * width + 1) * (PetscReal)rows->n <= mostEntries) *band = (Band){.n = rows->n, .width = width};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row by row; gives false at a zero pivot */
static inline __attribute__((always_inline)) PetscBool Eliminate(const Band *band, const PetscInt w, const Rows *p)
{
  for (PetscInt i = 0; i < band->n; i++) {
    PetscScalar  row[2 * WIDEST + 1], *diagonal = row + WIDEST;
    PetscScalar *lower = band->lower + (size_t)i * (size_t)w, *upper = band->upper + (size_t)i * (size_t)(w + 1);

    for (PetscInt d = -w; d <= w; d++) diagonal[d] = 0;
    for (PetscInt k = p->start[i]; k < p->start[i + 1]; k++) diagonal[p->column[k] - i] = p->value[k];
    for (PetscInt d = w; d > 0; d--) {
      const PetscScalar *above = upper - (size_t)PetscMin(d, i) * (size_t)(w + 1), entry = diagonal[-d];

      lower[d - 1] = d > i ? 0 : entry * above[0];
      for (PetscInt e = 1; e <= w && d <= i; e++) diagonal[e - d] -= entry * above[e];
    }
    if (*diagonal == 0) return PETSC_FALSE;
    upper[0] = 1 / *diagonal;
    for (PetscInt e = 1; e <= w; e++) upper[e] = diagonal[e] * upper[0];
  }
  return PETSC_TRUE;
}

PetscErrorCode BandFactor(Band *band, Mat P, PetscBool *done)
{
  Rows p;

  PetscFunctionBegin;
  if (!band->lower) PetscCall(PetscMalloc2((size_t)band->n * (size_t)band->width, &band->lower, (size_t)band->n * (size_t)(band->width + 1), &band->upper));
  PetscCall(RowsGet(P, &p, NULL));
#pragma GCC unroll 8
  for (PetscInt w = 1; w <= WIDEST; w++)
    if (w == band->width) *done = Eliminate(band, w, &p);
  PetscCall(RowsRestore(&p, NULL));
  PetscCall(PetscLogFlops(2.0 * band->n * band->width * (band->width + 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a constant w the last results stay in registers. The newest enters each sum last, so a row waits for one operation only. */
static inline __attribute__((always_inline)) void Substitute(const Band *band, const PetscInt w, const PetscScalar b[], PetscScalar x[])
{
  const PetscScalar *lower = band->lower, *upper = band->upper + (size_t)band->n * (size_t)(w + 1);
  PetscScalar        before[WIDEST] = {0}, after[WIDEST] = {0};

  for (PetscInt i = 0; i < band->n; i++, lower += w) {
    PetscScalar sum = b[i];

    for (PetscInt d = w - 1; d >= 0; d--) sum -= lower[d] * before[d];
    for (PetscInt d = w - 1; d > 0; d--) before[d] = before[d - 1];
    x[i] = before[0] = sum;
  }
  for (PetscInt i = band->n - 1; i >= 0; i--) {
    upper -= w + 1;
    PetscScalar sum = x[i] * upper[0];

    for (PetscInt d = w - 1; d >= 0; d--) sum -= upper[d + 1] * after[d];
    for (PetscInt d = w - 1; d > 0; d--) after[d] = after[d - 1];
    x[i] = after[0] = sum;
  }
}

PetscErrorCode BandSolve(const Band *band, const PetscScalar b[], PetscScalar x[])
{
  PetscFunctionBegin;
#pragma GCC unroll 8
  for (PetscInt w = 1; w <= WIDEST; w++)
    if (w == band->width) Substitute(band, w, b, x);
  PetscCall(PetscLogFlops((4.0 * band->width + 1) * band->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandReset(Band *band)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(band->lower, band->upper));
  *band = (Band){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
