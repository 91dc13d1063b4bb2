/* Takes in A and M, and measures them */
#include "pencil.h"
#include <algebra/algebra.h>
#include <sys/host.h>

#define SHELL_ENTRIES_PER_ROW 10 /* what a product with a shell is taken to cost: a short stencil and its overheads */
#define POWER_STEPS           4  /* products that bring the norm of a shell to within a factor of about 2 */

PetscErrorCode PencilSet(Pencil *pencil, Mat A, Mat M, PetscObjectState version)
{
  PetscBool storedA, storedM;

  PetscFunctionBegin;
  if (!pencil->A || version != pencil->version || !M != !pencil->M) pencil->inspected = PETSC_FALSE;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)M));
  PetscCall(MatDestroy(&pencil->A));
  PetscCall(MatDestroy(&pencil->M));
  pencil->A       = A;
  pencil->M       = M;
  pencil->version = version;
  PetscCall(MatIsStored(A, &storedA));
  PetscCall(MatIsStored(M, &storedM));
  if (M && !storedM) storedA = PETSC_FALSE;
  if (storedA != pencil->stored) pencil->inspected = PETSC_FALSE;
  pencil->stored = storedA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReset(Pencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&pencil->A));
  PetscCall(MatDestroy(&pencil->M));
  PetscCall(MatDestroy(&pencil->aijA));
  PetscCall(MatDestroy(&pencil->aijM));
  PetscCall(MatDestroy(&pencil->P));
  PetscCall(MatDestroy(&pencil->attachments));
  PetscCall(VecDestroy(&pencil->pins));
  PetscCall(VecDestroy(&pencil->unpinned));
  PetscCall(VecDestroy(&pencil->product));
  PetscCall(PetscFree(pencil->responses));
  *pencil = (Pencil){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products are independent of each other, so this runs at the speed of memory */
WIDE_LOOPS static uint64_t HashIndices(uint64_t hash, PetscInt n, const PetscInt index[], const PetscInt map[])
{
  uint64_t sum = 0;

  for (PetscInt k = 0; k < n; k++) {
    const uint64_t bits = ((uint64_t)(map ? map[index[k]] : index[k]) + ((uint64_t)k << 32) + 1) * UINT64_C(0x9E3779B97F4A7C15);

    sum += bits ^ bits >> 29;
  }
  return hash * UINT64_C(0xBF58476D1CE4E5B9) + sum;
}

static uint64_t HashRows(uint64_t hash, const Rows *rows)
{
  return rows->matrix ? HashIndices(HashIndices(hash, rows->n + 1, rows->start, NULL), RowsCount(rows), rows->column, rows->global) : hash;
}

static PetscErrorCode InspectEntries(Pencil *pencil)
{
  enum { NORM, NORM_A, NORM_M, NOT_FINITE, SINGULAR, NEW_PATTERN, ROWS, ENTRIES, MASSES, COUNT };
  PetscReal most[COUNT] = {0}, total = 0;
  Rows      a[2], m[2];
  uint64_t  hash = 1;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(pencil->A, &pencil->aijA));
  PetscCall(MatGetAIJ(pencil->M, &pencil->aijM));
  PetscCall(RowsGet(pencil->aijA, &a[0], &a[1]));
  PetscCall(RowsGet(pencil->aijM, &m[0], &m[1]));
  for (PetscInt i = 0; i < a->n; i++) {
    const PetscReal sumA = RowsSum(&a[0], i) + RowsSum(&a[1], i), sumM = pencil->M ? RowsSum(&m[0], i) + RowsSum(&m[1], i) : 1;
    const PetscReal mass = pencil->M ? PetscAbsScalar(RowsDiagonal(m, i)) : 1;

    total += sumA + sumM;
    if (mass == 0) most[SINGULAR] = 1;
    if (sumA > most[NORM_A]) most[NORM_A] = sumA;
    if (sumM > most[NORM_M]) most[NORM_M] = sumM;
    if (mass > 0 && sumA > most[NORM] * mass) most[NORM] = sumA / mass;
  }
  for (PetscInt k = 0; k < 2; k++) hash = HashRows(HashRows(hash, &a[k]), &m[k]);
  most[NOT_FINITE]  = PetscIsInfOrNanReal(total) ? 1 : 0;
  most[NEW_PATTERN] = hash != pencil->hash;
  most[ROWS]        = (PetscReal)a->n;
  most[MASSES]      = (PetscReal)RowsCount(&m[0]) + (PetscReal)RowsCount(&m[1]);
  most[ENTRIES]     = PetscMax((PetscReal)RowsCount(&a[0]) + (PetscReal)RowsCount(&a[1]), PetscMax(most[MASSES], most[ROWS]));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(RowsRestore(&m[0], &m[1]));
  CallAllreduce(MPI_IN_PLACE, most, COUNT, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)pencil->A));
  if (most[NEW_PATTERN] > 0) pencil->pattern++;
  pencil->hash     = hash;
  pencil->norm     = most[NORM];
  pencil->normA    = most[NORM_A];
  pencil->normM    = most[NORM_M];
  pencil->finite   = most[NOT_FINITE] > 0 ? PETSC_FALSE : PETSC_TRUE;
  pencil->rows     = PetscMax(most[ROWS], 1);
  pencil->entries  = PetscMax(most[ENTRIES], 1);
  pencil->masses   = most[MASSES];
  pencil->singular = most[SINGULAR] > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest growth in some steps of the power method from a rough vector */
static PetscErrorCode EstimateNorm(Mat A, PetscInt steps, PetscReal *norm)
{
  Vec       x, y;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &y, NULL));
  PetscCall(VecCreateProbe(y, &x));
  PetscCall(VecShift(x, -1.5)); /* the middle of the probe's range */
  PetscCall(VecNorm(x, NORM_2, &size));
  *norm = 0;
  for (PetscInt k = 0; k < steps && size > 0 && !PetscIsInfOrNanReal(size); k++) {
    PetscCall(VecScale(x, 1 / size));
    PetscCall(MatMult(A, x, y));
    PetscCall(VecCopy(y, x));
    PetscCall(VecNorm(x, NORM_2, &size));
    *norm = PetscIsInfOrNanReal(size) ? size : PetscMax(*norm, size);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InspectProducts(Pencil *pencil)
{
  PetscInt n;

  PetscFunctionBegin;
  pencil->normM = 1;
  PetscCall(EstimateNorm(pencil->A, POWER_STEPS, &pencil->normA));
  if (pencil->M) PetscCall(EstimateNorm(pencil->M, 1, &pencil->normM));
  pencil->finite = PetscIsInfOrNanReal(pencil->normA + pencil->normM) ? PETSC_FALSE : PETSC_TRUE;
  pencil->norm   = pencil->finite && pencil->normM > 0 ? pencil->normA / pencil->normM : 0;
  PetscCall(MatGetLocalSize(pencil->A, &n, NULL));
  CallAllreduce(MPI_IN_PLACE, &n, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)pencil->A));
  pencil->rows    = (PetscReal)PetscMax(n, 1);
  pencil->entries = SHELL_ENTRIES_PER_ROW * pencil->rows;
  pencil->masses  = pencil->M ? pencil->entries : 0;
  if (pencil->hash || !pencil->pattern) pencil->pattern++;
  pencil->hash = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilInspect(Pencil *pencil)
{
  PetscFunctionBegin;
  if (pencil->inspected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(pencil->A, PETSC_COMM_SELF, PETSC_ERR_ORDER, "The shifted system has no operators");
  PetscCall(MatDestroy(&pencil->aijA));
  PetscCall(MatDestroy(&pencil->aijM));
  pencil->singular = pencil->examined = PETSC_FALSE;
  PetscCall(pencil->stored ? InspectEntries(pencil) : InspectProducts(pencil));
  pencil->typicalMass = 0;
  pencil->inspected   = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
