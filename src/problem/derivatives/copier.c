#include <algebra/matrices.h>
#include <problem/derivatives/copier.h>
#include <petsc/private/matimpl.h>

/* A rank's part of an AIJ matrix, whose entries are numbered through one block and then the other */
typedef struct {
  PetscInt        n, entries[2], total;
  Mat             blocks[2];
  const PetscInt *ghosts; /* the columns of the second block */
} Blocks;

static PetscErrorCode GetBlocks(Mat A, Blocks *blocks)
{
  PetscBool parallel;
  MatInfo   info;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  *blocks = (Blocks){.n = parallel ? 2 : 1, .blocks = {A}};
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &blocks->blocks[0], &blocks->blocks[1], &blocks->ghosts));
  for (PetscInt b = 0; b < blocks->n; b++) {
    PetscCall(MatGetInfo(blocks->blocks[b], MAT_LOCAL, &info));
    blocks->entries[b] = (PetscInt)info.nz_used;
    blocks->total += blocks->entries[b];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All entries in one array, which is the matrix's own if it has one block */
static PetscErrorCode GetEntries(const Blocks *blocks, PetscScalar *entries[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(blocks->n == 1 ? MatSeqAIJGetArray(blocks->blocks[0], entries) : PetscMalloc1(blocks->total + 1, entries));
  for (PetscInt b = 0; blocks->n > 1 && b < blocks->n; b++) {
    PetscCall(MatSeqAIJGetArrayRead(blocks->blocks[b], &values));
    PetscCall(PetscArraycpy(*entries + (b ? blocks->entries[0] : 0), values, blocks->entries[b]));
    PetscCall(MatSeqAIJRestoreArrayRead(blocks->blocks[b], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreEntries(const Blocks *blocks, PetscBool changed, PetscScalar *entries[])
{
  PetscScalar *values;

  PetscFunctionBegin;
  for (PetscInt b = 0; changed && blocks->n > 1 && b < blocks->n; b++) {
    PetscCall(MatSeqAIJGetArray(blocks->blocks[b], &values));
    PetscCall(PetscArraycpy(values, *entries + (b ? blocks->entries[0] : 0), blocks->entries[b]));
    PetscCall(MatSeqAIJRestoreArray(blocks->blocks[b], &values));
  }
  PetscCall(blocks->n == 1 ? MatSeqAIJRestoreArray(blocks->blocks[0], entries) : PetscFree(*entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareBlocks(Mat A, Mat B, PetscBool *same)
{
  const Mat       matrices[2] = {A, B};
  const PetscInt *starts[2], *columns[2];
  PetscInt        rows;
  PetscBool       done;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatGetRowIJ(matrices[k], 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts[k], &columns[k], &done));
  PetscCall(PetscArraycmp(starts[0], starts[1], rows + 1, same));
  if (*same) PetscCall(PetscArraycmp(columns[0], columns[1], starts[0][rows], same));
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatRestoreRowIJ(matrices[k], 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts[k], &columns[k], &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nonzero state does not tell, as A may be another matrix each time */
static PetscErrorCode ComparePatterns(Mat A, Mat B, PetscBool *same)
{
  Blocks   a, b;
  PetscInt differs;

  PetscFunctionBegin;
  PetscCall(GetBlocks(A, &a));
  PetscCall(GetBlocks(B, &b));
  *same = a.n == b.n && a.blocks[a.n - 1]->cmap->n == b.blocks[b.n - 1]->cmap->n ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt k = 0; k < a.n && *same; k++) PetscCall(CompareBlocks(a.blocks[k], b.blocks[k], same));
  if (*same && a.n > 1) PetscCall(PetscArraycmp(a.ghosts, b.ghosts, a.blocks[1]->cmap->n, same));
  differs = !*same;
  CallAllreduce(MPI_IN_PLACE, &differs, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)A));
  *same = differs ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry k of a rank gets the value 1 + rank + k ranks */
static PetscErrorCode Number(Copier *copier, Mat A)
{
  PetscMPIInt  rank, ranks;
  PetscScalar *entries;
  Blocks       blocks;

  PetscFunctionBegin;
  PetscCall(CopierReset(copier));
  copier->version++;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)A), &rank));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &copier->numbered));
  PetscCall(GetBlocks(copier->numbered, &blocks));
  PetscCall(GetEntries(&blocks, &entries));
  for (PetscInt k = 0; k < blocks.total; k++) entries[k] = (PetscReal)(1 + rank + (PetscInt64)k * ranks);
  PetscCall(RestoreEntries(&blocks, PETSC_TRUE, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of the numbered matrix shows where each of its entries comes from */
static PetscErrorCode FindMoves(Copier *copier, Mat copy)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)copy);
  PetscMPIInt    ranks;
  PetscSFNode   *origins = NULL;
  PetscScalar   *entries;
  Blocks         from, to;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(GetBlocks(copier->numbered, &from));
  PetscCall(GetBlocks(copy, &to));
  PetscCall(ranks == 1 ? PetscMalloc1(to.total + 1, &copier->order) : PetscMalloc1(to.total, &origins));
  PetscCall(GetEntries(&to, &entries));
  for (PetscInt k = 0; k < to.total; k++) {
    const PetscInt64 number = (PetscInt64)PetscRealPart(entries[k]) - 1;

    if (ranks == 1) copier->order[k] = (PetscInt)number;
    else origins[k] = (PetscSFNode){.rank = (PetscMPIInt)(number % ranks), .index = (PetscInt)(number / ranks)};
  }
  PetscCall(RestoreEntries(&to, PETSC_FALSE, &entries));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(comm, &copier->moves));
  PetscCall(PetscSFSetGraph(copier->moves, from.total, to.total, NULL, PETSC_OWN_POINTER, origins, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GivePattern(Copier *copier, Mat *copy)
{
  Mat made;

  PetscFunctionBegin;
  PetscCall(copier->transposed ? MatTranspose(copier->numbered, MAT_INITIAL_MATRIX, &made) : MatDuplicate(copier->numbered, MAT_COPY_VALUES, &made));
  if (!copier->moves && !copier->order) PetscCall(FindMoves(copier, made));
  if (*copy) PetscCall(MatHeaderReplace(*copy, &made));
  else *copy = made;
  (*copy)->nonzerostate = copier->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopierCopy(Copier *copier, Mat A, Mat *copy)
{
  PetscBool    aij, same = PETSC_FALSE;
  PetscScalar *values, *copied;
  Mat          converted = NULL;
  Blocks       from, to;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, &aij));
  if (!aij) PetscCall(MatCopyToAIJ(A, &converted));
  if (!aij) A = converted;
  if (copier->numbered) PetscCall(ComparePatterns(A, copier->numbered, &same));
  if (!same) PetscCall(Number(copier, A));
  if (!*copy || (*copy)->nonzerostate != copier->version) PetscCall(GivePattern(copier, copy));
  PetscCall(GetBlocks(A, &from));
  PetscCall(GetBlocks(*copy, &to));
  PetscCall(GetEntries(&from, &values));
  PetscCall(GetEntries(&to, &copied));
  for (PetscInt k = 0; copier->order && k < to.total; k++) copied[k] = values[copier->order[k]];
  if (copier->moves) PetscCall(PetscSFBcastBegin(copier->moves, MPIU_SCALAR, values, copied, MPI_REPLACE));
  if (copier->moves) PetscCall(PetscSFBcastEnd(copier->moves, MPIU_SCALAR, values, copied, MPI_REPLACE));
  PetscCall(RestoreEntries(&to, PETSC_TRUE, &copied));
  PetscCall(RestoreEntries(&from, PETSC_FALSE, &values));
  PetscCall(PetscObjectStateIncrease((PetscObject)*copy));
  PetscCall(MatDestroy(&converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopierReset(Copier *copier)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&copier->numbered));
  PetscCall(PetscSFDestroy(&copier->moves));
  PetscCall(PetscFree(copier->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
