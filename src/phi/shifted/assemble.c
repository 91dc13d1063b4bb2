/* Forms P = M - gamma A: in a pattern that is kept for as long as those of A and M last, or as a shell */
#include "pencil.h"

#define NEAR ((PetscReal)0.4) /* a relative change of P that slows an iteration less than a set-up costs */

static PetscErrorCode MultiplyShell(Mat P, Vec x, Vec y)
{
  Pencil *pencil;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(P, &pencil));
  PetscCall(MatMult(pencil->A, x, y));
  if (pencil->M && !pencil->product) PetscCall(VecDuplicate(x, &pencil->product));
  if (pencil->M) PetscCall(MatMult(pencil->M, x, pencil->product));
  PetscCall(VecAYPX(y, -pencil->gamma, pencil->M ? pencil->product : x));
  if (pencil->pins) PetscCall(VecPointwiseMult(pencil->product, pencil->pins, x));
  if (pencil->pins) PetscCall(VecAXPY(y, 1, pencil->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetShellDiagonal(Mat P, Vec diagonal)
{
  Pencil *pencil;
  Vec     mass;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(P, &pencil));
  PetscCall(VecDuplicate(diagonal, &mass));
  PetscCall(pencil->M ? MatGetDiagonal(pencil->M, mass) : VecSet(mass, 1));
  PetscCall(MatGetDiagonal(pencil->A, diagonal));
  PetscCall(VecAYPX(diagonal, -pencil->gamma, mass));
  PetscCall(VecDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShell(Pencil *pencil)
{
  Vec model;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(pencil->A, &model, NULL));
  PetscCall(MatCreateProductShell(model, MultiplyShell, pencil, &pencil->P));
  PetscCall(MatShellSetOperation(pencil->P, MATOP_GET_DIAGONAL, AnyFunction(GetShellDiagonal)));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the global columns of row i to an ascending list without repeats; scratch is as long as the list can get */
static PetscInt MergeColumns(const Rows *rows, PetscInt i, PetscInt first, PetscInt n, PetscInt list[], PetscInt scratch[])
{
  PetscInt count = 0, old = 0;

  if (!rows->matrix) return n;
  for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
    const PetscInt column = rows->global ? rows->global[rows->column[k]] : first + rows->column[k];

    while (old < n && list[old] < column) scratch[count++] = list[old++];
    if (old < n && list[old] == column) old++;
    scratch[count++] = column;
  }
  while (old < n) scratch[count++] = list[old++];
  for (PetscInt k = 0; k < count; k++) list[k] = scratch[k];
  return count;
}

/* The union of the patterns of A, M and the identity */
static PetscErrorCode CreateMatrix(Pencil *pencil)
{
  Rows      terms[4];
  PetscInt *start, *columns, *scratch, first, N, room;

  PetscFunctionBegin;
  PetscCall(RowsGet(pencil->aijA, &terms[0], &terms[1]));
  PetscCall(RowsGet(pencil->aijM, &terms[2], &terms[3]));
  PetscCall(MatGetOwnershipRange(pencil->aijA, &first, NULL));
  PetscCall(MatGetSize(pencil->aijA, &N, NULL));
  const PetscInt n = room = terms->n;

  for (PetscInt t = 0; t < 4; t++) PetscCall(PetscIntSumError(room, RowsCount(&terms[t]), &room));
  PetscCall(PetscMalloc3(n + 1, &start, room, &columns, PetscMin(room, N), &scratch));
  start[0] = 0;
  for (PetscInt i = 0; i < n; i++) {
    PetscInt count = 1;

    columns[start[i]] = first + i;
    for (PetscInt t = 0; t < 4; t++) count = MergeColumns(&terms[t], i, first, count, columns + start[i], scratch);
    start[i + 1] = start[i] + count;
  }
  PetscCall(RowsRestore(&terms[0], &terms[1]));
  PetscCall(RowsRestore(&terms[2], &terms[3]));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)pencil->A), &pencil->P));
  PetscCall(MatSetSizes(pencil->P, n, n, N, N));
  PetscCall(MatSetBlockSizesFromMats(pencil->P, pencil->A, pencil->A));
  PetscCall(MatSetType(pencil->P, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(pencil->P, start, columns, NULL));
  PetscCall(MatMPIAIJSetPreallocationCSR(pencil->P, start, columns, NULL));
  PetscCall(PetscFree3(start, columns, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* value += factor term, where value has the pattern of sum, which holds that of term */
static void AddBlock(const Rows *sum, PetscScalar value[], PetscScalar factor, const Rows *term)
{
  const PetscInt count = RowsCount(term);

  if (count == RowsCount(sum)) {
    for (PetscInt k = 0; k < count; k++) value[k] += factor * term->value[k];
    return;
  }
  for (PetscInt i = 0; count && i < term->n; i++)
    for (PetscInt k = term->start[i], to = sum->start[i]; k < term->start[i + 1]; k++) {
      if (term->global)
        while (sum->global[sum->column[to]] != term->global[term->column[k]]) to++;
      else
        while (sum->column[to] != term->column[k]) to++;
      value[to] += factor * term->value[k];
    }
}

static PetscBool AddToDiagonal(const Rows *own, PetscScalar value[], PetscScalar shift)
{
  PetscBool zero = PETSC_FALSE;

  for (PetscInt i = 0; i < own->n; i++) {
    PetscInt k = own->start[i];

    while (own->column[k] != i) k++;
    value[k] += shift;
    if (value[k] == 0) zero = PETSC_TRUE;
  }
  return zero;
}

/* One block of M - gamma A in the pattern of P. zero is set if the diagonal has one; it is NULL for the columns of other ranks. */
static PetscErrorCode FillBlock(const Pencil *pencil, const Rows *a, const Rows *m, const Rows *p, PetscScalar value[], PetscBool *zero)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(value, RowsCount(p)));
  AddBlock(p, value, -pencil->gamma, a);
  AddBlock(p, value, 1, m);
  if (zero) *zero = AddToDiagonal(p, value, pencil->M ? 0 : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillMatrix(Pencil *pencil)
{
  Rows a[2], m[2], p[2];

  PetscFunctionBegin;
  PetscCall(RowsGet(pencil->aijA, &a[0], &a[1]));
  PetscCall(RowsGet(pencil->aijM, &m[0], &m[1]));
  PetscCall(RowsGet(pencil->P, &p[0], &p[1]));
  for (PetscInt b = 0; b < 2 && p[b].matrix; b++) {
    PetscScalar *value;

    PetscCall(MatSeqAIJGetArray(p[b].matrix, &value));
    PetscCall(FillBlock(pencil, &a[b], &m[b], &p[b], value, b ? NULL : &pencil->zeroOnDiagonal));
    PetscCall(MatSeqAIJRestoreArray(p[b].matrix, &value));
  }
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(RowsRestore(&m[0], &m[1]));
  PetscCall(RowsRestore(&p[0], &p[1]));
  CallAllreduce(MPI_IN_PLACE, &pencil->zeroOnDiagonal, 1, MPIU_BOOL, MPI_LOR, PetscObjectComm((PetscObject)pencil->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a row, which is in two blocks, has changed little: in each entry off the diagonal, and in its sum, which is what a smooth vector meets */
static PetscBool RowIsNear(const Rows p[2], PetscScalar *const values[2], PetscInt i)
{
  PetscScalar sum = 0, change = 0;
  PetscReal   excess = 0;

  for (PetscInt b = 0; b < 2 && p[b].matrix; b++)
    for (PetscInt k = p[b].start[i]; k < p[b].start[i + 1]; k++) {
      sum += p[b].value[k];
      change += values[b][k] - p[b].value[k];
      if (b || p[b].column[k] != i) excess += PetscMax(PetscAbsScalar(values[b][k] - p[b].value[k]) - NEAR * PetscAbsScalar(p[b].value[k]), 0);
    }
  return excess + PetscAbsScalar(change) <= NEAR * PetscAbsScalar(sum) + PETSC_SQRT_MACHINE_EPSILON * RowsSum(p, i) ? PETSC_TRUE : PETSC_FALSE;
}

/* Whether a preconditioner for P, as it was formed, suits the present A and M with that shift */
PetscErrorCode PencilIsNearFormed(Pencil *pencil, PetscBool *near)
{
  Rows               a[2], m[2], p[2];
  PetscScalar       *values[2];
  const PetscScalar *pins = NULL;
  PetscMPIInt        all  = 1;

  PetscFunctionBegin;
  PetscCall(PencilInspect(pencil));
  *near = PETSC_FALSE;
  if (!pencil->stored || !pencil->finite || pencil->formedPattern != pencil->pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(pencil->aijA, &a[0], &a[1]));
  PetscCall(RowsGet(pencil->aijM, &m[0], &m[1]));
  PetscCall(RowsGet(pencil->P, &p[0], &p[1]));
  PetscCall(PetscMalloc2(RowsCount(&p[0]), &values[0], RowsCount(&p[1]), &values[1]));
  for (PetscInt b = 0; b < 2 && p[b].matrix; b++) PetscCall(FillBlock(pencil, &a[b], &m[b], &p[b], values[b], b ? NULL : &(PetscBool){PETSC_FALSE}));
  if (pencil->pins) PetscCall(VecGetArrayRead(pencil->pins, &pins));
  for (PetscInt i = 0; all && i < p->n; i++) all = (pins && pins[i] != 0) || RowIsNear(p, values, i);
  if (pencil->pins) PetscCall(VecRestoreArrayRead(pencil->pins, &pins));
  PetscCall(PetscFree2(values[0], values[1]));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(RowsRestore(&m[0], &m[1]));
  PetscCall(RowsRestore(&p[0], &p[1]));
  CallAllreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)pencil->P));
  *near = all ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The geometric mean of the largest entries of the rows that are not zero: on a graded mesh a few large cells must not set it */
static PetscErrorCode MeasureMass(Pencil *pencil)
{
  Rows      m[2];
  PetscReal sums[2] = {0, 0};

  PetscFunctionBegin;
  pencil->typicalMass = pencil->normM;
  if (!pencil->aijM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(pencil->aijM, &m[0], &m[1]));
  for (PetscInt i = 0; i < m->n; i++) {
    PetscReal largest = 0;

    for (PetscInt b = 0; b < 2 && m[b].matrix; b++)
      for (PetscInt k = m[b].start[i]; k < m[b].start[i + 1]; k++) largest = PetscMax(largest, PetscAbsScalar(m[b].value[k]));
    if (largest == 0) continue;
    sums[0] += PetscLogReal(largest);
    sums[1] += 1;
  }
  PetscCall(RowsRestore(&m[0], &m[1]));
  CallAllreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)pencil->A));
  if (sums[1] > 0) pencil->typicalMass = PetscExpReal(sums[0] / sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P is a new object exactly when the pattern has changed */
PetscErrorCode PencilForm(Pencil *pencil, PetscScalar gamma)
{
  PetscFunctionBegin;
  PetscCall(PencilInspect(pencil));
  pencil->gamma   = gamma;
  pencil->weighed = PETSC_FALSE;
  PetscCall(PetscFree(pencil->responses));
  if (pencil->formedPattern != pencil->pattern) {
    PetscCall(MatDestroy(&pencil->P));
    PetscCall(VecDestroy(&pencil->product));
    PetscCall(pencil->stored ? CreateMatrix(pencil) : CreateShell(pencil));
    pencil->formedPattern = pencil->pattern;
  }
  if (pencil->stored) PetscCall(FillMatrix(pencil));
  PetscCall(MatInheritStructure(pencil->attachments, pencil->scale, pencil->P));
  PetscCall(PencilPin(pencil));
  PetscCall(PetscObjectStateIncrease((PetscObject)pencil->P));
  if (pencil->typicalMass == 0) PetscCall(MeasureMass(pencil));
  /* With M = 0 only a residual that rounding hides in gamma A says anything about the error */
  if (pencil->normM == 0) pencil->typicalMass = PETSC_MACHINE_EPSILON * PetscAbsScalar(gamma) * pencil->normA;
  PetscFunctionReturn(PETSC_SUCCESS);
}
