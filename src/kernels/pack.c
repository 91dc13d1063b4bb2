/*
  Copies compressed rows into slices of SLICE_ROWS rows.

  A slice whose entries lie on a few diagonals is stored by diagonals, which need no column indices and load x contiguously.
  Diagonals of zeros are dropped and equal ones stored once, so a constant stencil costs next to no memory traffic.
  Any other slice, and the entries in ghost columns, are stored with their columns.
*/
#include <kernels/kernels.h>
#include <sys/host.h>
#include <string.h>

#define MAX_DIAGONALS        128  /* of a slice; enough for a stencil of 5^3 points, and small enough for the stack */
#define DIAGONALS_PER_GATHER 2    /* a diagonal costs about half as much as a gather */
#define RECENT_BLOCKS        4096 /* entries of the hash table that finds equal blocks of values; at 32 kB it stays in cache */
#define BLOCK_WORDS          (SLICE_ROWS * sizeof(PetscScalar) / sizeof(uint64_t))

typedef struct {
  int32_t  block; /* -1 if there is none */
  uint32_t hash;  /* spares the fetch of a block that differs */
} Recent;

typedef struct {
  PackedMatrix *packed;
  Recent        recent[RECENT_BLOCKS];
  PetscInt      ndiagonals;
  PetscInt      offset[MAX_DIAGONALS + 1]; /* ascending, ended by PETSC_INT_MAX */
  PetscScalar   value[MAX_DIAGONALS][SLICE_ROWS];
  uint16_t      slot[MAX_DIAGONALS * SLICE_ROWS]; /* in value, of each entry of the slice that starts at row `mapped` */
  PetscInt      mapped;                           /* -1 if there is none */
  size_t        previous, nprevious;              /* the diagonal terms of that slice */
} Packer;

static inline uint64_t Word(const PetscScalar block[SLICE_ROWS], size_t i)
{
  uint64_t word;

  memcpy(&word, (const char *)block + i * sizeof(word), sizeof(word));
  return word;
}

/* Bit for bit; a block is too short to pay for a call of memcmp() */
static inline PetscBool BlocksDiffer(const PetscScalar a[SLICE_ROWS], const PetscScalar b[SLICE_ROWS])
{
  uint64_t differs = 0;

  if (Word(a, 0) != Word(b, 0)) return PETSC_TRUE;
#pragma omp simd reduction(| : differs)
  for (size_t i = 0; i < BLOCK_WORDS; i++) differs |= Word(a, i) ^ Word(b, i);
  return differs ? PETSC_TRUE : PETSC_FALSE;
}

/* The sum of the words, each rotated by its own amount */
static inline uint32_t HashBlock(const PetscScalar block[SLICE_ROWS])
{
  uint64_t hash = 0;

  for (size_t i = 0; i < BLOCK_WORDS; i++) hash += Word(block, i) << (3 * i % 63 + 1) | Word(block, i) >> (63 - 3 * i % 63);
  return (uint32_t)((hash ^ hash >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> 32);
}

static inline void AppendTerm(Packer *packer, PetscInt where, const PetscScalar block[SLICE_ROWS])
{
  PackedMatrix  *packed = packer->packed;
  const uint32_t hash   = HashBlock(block);
  Recent        *known  = &packer->recent[hash % RECENT_BLOCKS];

  if (known->hash != hash || known->block < 0 || BlocksDiffer(packed->values + (size_t)known->block * SLICE_ROWS, block)) {
    memcpy(packed->values + packed->nvalues * SLICE_ROWS, block, SLICE_ROWS * sizeof(PetscScalar));
    *known = (Recent){(int32_t)packed->nvalues++, hash};
  }
  packed->terms[packed->nterms++] = (SliceTerm){(int32_t)where, known->block};
}

static PetscInt LongestRow(const CompressedRows *rows, PetscInt first, PetscInt last)
{
  PetscInt longest = 0;

  for (PetscInt i = first; rows && i < last; i++) longest = PetscMax(longest, rows->rowStart[i + 1] - rows->rowStart[i]);
  return longest;
}

/* The most diagonals for which a slice is cheaper stored by diagonals than by gathers */
static PetscInt DiagonalLimit(PetscInt longestRow)
{
  return PetscMin(DIAGONALS_PER_GATHER * longestRow, MAX_DIAGONALS);
}

/* Spreads a slice over the diagonals in the packer, adding those that are missing; false if that takes more than limit */
static PetscBool SpreadOverDiagonals(Packer *packer, const CompressedRows *rows, PetscInt first, PetscInt limit)
{
  const PetscInt begin = rows->rowStart[first], known = packer->ndiagonals;

  packer->mapped = -1;
  if (packer->ndiagonals > limit) return PETSC_FALSE;
  memset(packer->value, 0, (size_t)packer->ndiagonals * sizeof(packer->value[0]));
  for (PetscInt i = 0; i < SLICE_ROWS; i++) {
    const PetscInt end = rows->rowStart[first + i + 1];

    for (PetscInt k = rows->rowStart[first + i], d = 0; k < end; k++, d++) {
      const PetscInt offset = rows->column[k] - first - i;

      while (packer->offset[d] < offset) d++;
      if (PetscUnlikely(packer->offset[d] != offset)) {
        const size_t later = (size_t)(packer->ndiagonals - d);

        if (packer->ndiagonals == limit) return PETSC_FALSE;
        memmove(&packer->offset[d + 1], &packer->offset[d], (later + 1) * sizeof(packer->offset[0]));
        memmove(packer->value + d + 1, packer->value + d, later * sizeof(packer->value[0]));
        memset(packer->value[d], 0, sizeof(packer->value[0]));
        packer->offset[d] = offset;
        packer->ndiagonals++;
      }
      packer->value[d][i]     = rows->value[k];
      packer->slot[k - begin] = (uint16_t)(d * SLICE_ROWS + i);
    }
  }
  if (packer->ndiagonals == known) packer->mapped = first;
  return PETSC_TRUE;
}

static void ForgetDiagonals(Packer *packer)
{
  packer->ndiagonals = 0;
  packer->mapped     = -1;
  packer->offset[0]  = PETSC_INT_MAX;
}

/* Whether a slice has the pattern of the one before it, moved along the diagonal */
static PetscBool RepeatsPattern(const CompressedRows *rows, PetscInt first)
{
  const PetscInt *start = rows->rowStart + first, count = start[0] - start[-SLICE_ROWS];
  PetscInt        differs = 0;

  for (PetscInt i = 1; i <= SLICE_ROWS; i++) differs |= (start[i] - start[i - SLICE_ROWS]) ^ count;
  if (differs || !count) return PETSC_FALSE;
  for (PetscInt k = start[0]; k < start[SLICE_ROWS]; k++) differs |= (rows->column[k] - rows->column[k - count]) ^ SLICE_ROWS;
  return differs ? PETSC_FALSE : PETSC_TRUE;
}

/* Spreads a slice that repeats the last pattern; false if it repeats the values too */
static PetscBool SpreadAgain(Packer *packer, const CompressedRows *rows, PetscInt first)
{
  const PetscInt     count = rows->rowStart[first + SLICE_ROWS] - rows->rowStart[first];
  const PetscScalar *value = rows->value + rows->rowStart[first];

  packer->mapped = first;
  if (memcmp((const char *)value, (const char *)(value - count), (size_t)count * sizeof(PetscScalar)) == 0) return PETSC_FALSE;
#pragma GCC unroll 4
  for (PetscInt k = 0; k < count; k++) memcpy((char *)packer->value + packer->slot[k] * sizeof(PetscScalar), &value[k], sizeof(PetscScalar));
  return PETSC_TRUE;
}

/* The diagonals ascend, so only the last can leave the matrix */
static PetscBool RepeatTerms(Packer *packer, PetscInt first, PetscInt n)
{
  PackedMatrix    *packed = packer->packed;
  const SliceTerm *terms  = packed->terms + packer->previous;

  if (packer->nprevious && first + terms[packer->nprevious - 1].where + SLICE_ROWS > n) return PETSC_FALSE;
  for (size_t k = 0; k < packer->nprevious; k++) packed->terms[packed->nterms++] = terms[k];
  return PETSC_TRUE;
}

static PetscBool AppendDiagonals(Packer *packer, const CompressedRows *rows, PetscInt first, PetscInt n, PetscInt limit)
{
  static const PetscScalar zeros[SLICE_ROWS];
  PetscBool                used[MAX_DIAGONALS];

  /* The last slice's diagonals usually serve again */
  if (packer->mapped == first - SLICE_ROWS && RepeatsPattern(rows, first)) {
    if (!SpreadAgain(packer, rows, first)) return RepeatTerms(packer, first, n);
  } else if (!SpreadOverDiagonals(packer, rows, first, limit)) {
    ForgetDiagonals(packer);
    if (!SpreadOverDiagonals(packer, rows, first, limit)) return PETSC_FALSE;
  }
  for (PetscInt d = 0; d < packer->ndiagonals; d++) {
    const PetscInt column = first + packer->offset[d];

    used[d] = BlocksDiffer(packer->value[d], zeros);
    if (used[d] && (column < 0 || column + SLICE_ROWS > n)) return PETSC_FALSE;
  }
  packer->previous = packer->packed->nterms;
  for (PetscInt d = 0; d < packer->ndiagonals; d++)
    if (used[d]) AppendTerm(packer, packer->offset[d], packer->value[d]);
  packer->nprevious = packer->packed->nterms - packer->previous;
  return PETSC_TRUE;
}

static void AppendGathers(Packer *packer, const CompressedRows *rows, PetscInt first, PetscInt last, PetscInt longest)
{
  PackedMatrix *packed = packer->packed;

  for (PetscInt k = 0; k < longest; k++) {
    int32_t    *columns           = packed->columns + packed->ncolumns * SLICE_ROWS;
    PetscScalar block[SLICE_ROWS] = {0};

    for (PetscInt i = 0; i < SLICE_ROWS; i++) {
      const PetscBool present = first + i < last && rows->rowStart[first + i] + k < rows->rowStart[first + i + 1] ? PETSC_TRUE : PETSC_FALSE;

      columns[i] = present ? (int32_t)rows->column[rows->rowStart[first + i] + k] : 0;
      if (present) block[i] = rows->value[rows->rowStart[first + i] + k];
    }
    AppendTerm(packer, (PetscInt)packed->ncolumns++, block);
  }
}

/* Makes room for needed more items; the array grows by half its size, so a matrix that is packed again soon stops allocating */
static PetscErrorCode Reserve(void *array, size_t itemBytes, size_t used, size_t needed, size_t *room)
{
  PetscFunctionBegin;
  if (used + needed <= *room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(used + needed <= INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "This rank's part of the matrix is too large to pack: use more ranks or -phi_kernel none");
  *room = PetscMin((used + needed) / 2 * 3 + 1, (size_t)INT32_MAX);
  PetscCall(PetscRealloc(*room * itemBytes, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise for the blocks of values, which must be aligned */
static PetscErrorCode ReserveValues(PackedMatrix *packed, size_t needed)
{
  PetscScalar *values;
  void        *allocation;

  PetscFunctionBegin;
  if (packed->nvalues + needed <= packed->valueRoom) PetscFunctionReturn(PETSC_SUCCESS);
  packed->valueRoom = packed->nvalues / 2 * 3 + needed + (size_t)2 * MAX_DIAGONALS;
  PetscCall(EPBMAllocateLarge(packed->valueRoom * SLICE_ROWS * sizeof(PetscScalar), packed->frugal ? PETSC_FALSE : PETSC_TRUE, &allocation, &values));
  PetscCall(PetscArraycpy(values, packed->values, packed->nvalues * SLICE_ROWS));
  PetscCall(PetscFree(packed->valueAllocation));
  packed->values          = values;
  packed->valueAllocation = allocation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* own is the rank's square block, with sorted columns; ghost, or NULL, has the same rows and indexes the ghost entries */
PetscErrorCode PackedMatrixFill(PackedMatrix *packed, PetscInt n, const CompressedRows *own, const CompressedRows *ghost)
{
  Packer packer;

  PetscFunctionBegin;
  packed->nslices = ((size_t)n + SLICE_ROWS - 1) / SLICE_ROWS;
  packed->nterms = packed->nvalues = packed->ncolumns = 0;
  PetscCheck((size_t)n <= INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "The %" PetscInt_FMT " rows of this rank are too many to pack: use more ranks or -phi_kernel none", n);
  PetscCall(Reserve(&packed->starts, sizeof(SliceStart), 0, packed->nslices + 1, &packed->sliceRoom));
  /* Reserve as if no two blocks were equal, which may become true later in a run; pages that stay unused cost no memory */
  PetscCall(ReserveValues(packed, (size_t)own->rowStart[n] / SLICE_ROWS));
  packer.packed = packed;
  ForgetDiagonals(&packer);
  for (size_t i = 0; i < RECENT_BLOCKS; i++) packer.recent[i] = (Recent){-1, 0};
  for (size_t s = 0; s < packed->nslices; s++) {
    const PetscInt first = (PetscInt)s * SLICE_ROWS, last = PetscMin(first + SLICE_ROWS, n);
    SliceStart    *start   = &packed->starts[s];
    const PetscInt longest = LongestRow(own, first, last), longestGhost = LongestRow(ghost, first, last);
    const size_t   most = (size_t)(PetscMax(longest, DiagonalLimit(longest)) + longestGhost);
    PetscBool      banded;

    PetscCall(Reserve(&packed->terms, sizeof(SliceTerm), packed->nterms, most, &packed->termRoom));
    PetscCall(ReserveValues(packed, most));
    PetscCall(Reserve(&packed->columns, SLICE_ROWS * sizeof(int32_t), packed->ncolumns, most, &packed->columnRoom));
    start->diagonal = (int32_t)packed->nterms;
    banded          = last == first + SLICE_ROWS ? AppendDiagonals(&packer, own, first, n, DiagonalLimit(longest)) : PETSC_FALSE;
    start->local    = (int32_t)packed->nterms;
    if (!banded) {
      packer.mapped = -1;
      AppendGathers(&packer, own, first, last, longest);
    }
    start->ghost = (int32_t)packed->nterms;
    AppendGathers(&packer, ghost, first, last, longestGhost);
  }
  packed->starts[packed->nslices].diagonal = (int32_t)packed->nterms;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedMatrixReset(PackedMatrix *packed)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(packed->starts));
  PetscCall(PetscFree(packed->terms));
  PetscCall(PetscFree(packed->columns));
  PetscCall(PetscFree(packed->valueAllocation));
  *packed = (PackedMatrix){.frugal = packed->frugal};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a product reads of the matrix */
size_t PackedMatrixBytes(const PackedMatrix *packed)
{
  return packed->nslices * sizeof(SliceStart) + packed->nterms * sizeof(SliceTerm) + SLICE_ROWS * (packed->nvalues * sizeof(PetscScalar) + packed->ncolumns * sizeof(int32_t));
}
