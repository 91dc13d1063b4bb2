/* Fused, vectorised and threaded loops on plain arrays */
#pragma once

#include <sys/compat.h>
#include <stdint.h>

#define SLICE_ROWS 16 /* rows that a packed matrix stores, and the loops treat, together: two of the widest registers of doubles */

/* SLICE_ROWS entries of a matrix, one in each row of a slice */
typedef struct {
  int32_t where;  /* for a diagonal, column minus row; otherwise the block of columns[] to gather by */
  int32_t values; /* the block of values[]; equal blocks are stored once */
} SliceTerm;

/* Where the terms of a slice start: its diagonals, then gathers from the rank's own entries, then gathers from ghost entries */
typedef struct {
  int32_t diagonal, local, ghost;
} SliceStart;

typedef struct {
  SliceStart  *starts; /* one more than there are slices */
  SliceTerm   *terms;
  PetscScalar *values;
  int32_t     *columns;
  void        *valueAllocation;
  PetscBool    frugal;                                     /* no huge pages, which make unused memory resident too */
  size_t       nslices, nterms, nvalues, ncolumns;         /* in use, the last two in blocks */
  size_t       sliceRoom, termRoom, valueRoom, columnRoom; /* allocated */
} PackedMatrix;

typedef struct {
  const PetscInt    *rowStart, *column;
  const PetscScalar *value;
} CompressedRows;

/* A product may be made in two parts, so that the ghost entries travel during the first */
typedef enum { SLICES_ALL, SLICES_WITHOUT_GHOSTS, SLICES_WITH_GHOSTS } Slices;

static inline PetscBool SliceIsAmong(const PackedMatrix *A, PetscInt row, Slices slices)
{
  const SliceStart *start = A->starts + (size_t)row / SLICE_ROWS;

  return slices == SLICES_ALL || (start->ghost < start[1].diagonal) == (slices == SLICES_WITH_GHOSTS) ? PETSC_TRUE : PETSC_FALSE;
}

/* The inner products that come with a product; <a,b> = a^H b */
enum { DOT_YY, DOT_XY, DOT_PY, DOT_XX, DOT_PX, DOT_COUNT };

/* y = scale A x + sum_k weight_k term_k, and the inner products of y, x and previous */
typedef struct {
  const PackedMatrix       *A; /* NULL: y holds A x already */
  const PetscScalar        *x, *ghost, *previous;
  PetscScalar              *y; /* may be one of the terms */
  PetscScalar               scale;
  PetscInt                  nterms;
  const PetscScalar *const *term;
  const PetscScalar        *weight;
  Slices                    slices; /* those of A that are done */
} Product;

/* out_i = sum_k weight[i * stride + k] in_k; a single output may be in_0 */
typedef struct {
  PetscInt                  nout, nin, stride;
  PetscScalar *const       *out;
  const PetscScalar *const *in;
  const PetscScalar        *weight;
  InsertMode                mode; /* ADD_VALUES adds the sum to out_i */
} Combination;

/* out_i = base + sum_k table_ik in_k, entry by entry, where table_ik starts at table[i] + k * stride; base and any in_k may be NULL */
typedef struct {
  PetscInt                  nout, nin, stride;
  PetscScalar *const       *out;
  const PetscScalar *const *in, *const *table;
  const PetscScalar *base;
} Scaling;

/* sums[i * nleft + j] = left_j^H right_i */
typedef struct {
  PetscInt                  nleft, nright; /* at most KERNEL_MAX_SUMS in their product, and KERNEL_MAX_RIGHT in the second */
  const PetscScalar *const *left, *const *right;
} InnerProducts;

/* The loops for one instruction set. They cover the rows from begin, a multiple of SLICE_ROWS, to end, and add to their sums. */
typedef struct {
  const char *name;
  void (*multiply)(const Product *product, PetscInt begin, PetscInt end, PetscScalar dots[DOT_COUNT]);
  void (*combine)(const Combination *combination, PetscInt begin, PetscInt end, PetscScalar squares[]);
  void (*dot)(const PetscScalar a[], const PetscScalar b[], PetscInt begin, PetscInt end, PetscScalar *sum);
  void (*inner)(const InnerProducts *products, PetscInt begin, PetscInt end, PetscScalar sums[]);
  void (*scale)(const Scaling *scaling, PetscInt begin, PetscInt end, PetscScalar squares[]);
} Loops;

typedef enum { ISA_PORTABLE, ISA_AVX2, ISA_AVX512 } InstructionSet;

#define KERNEL_MAX_THREADS 256 /* more than share the memory of any processor */
#define KERNEL_MAX_SUMS    256 /* of a threaded loop; its partial sums are on the stack */
#define KERNEL_MAX_OUTPUTS 16  /* of a combination, whose addresses are on the stack; more are done in batches */
#define KERNEL_MAX_RIGHT   4   /* of the inner products: their sums fill the registers */

typedef struct {
  const Loops *loops;
  PetscInt     threads;
} Kernels;

PETSC_INTERN const Loops LoopsPortable, LoopsAVX2, LoopsAVX512;

PETSC_INTERN InstructionSet KernelsWidestInstructionSet(void);
PETSC_INTERN const Loops   *KernelsGetLoops(InstructionSet isa);
PETSC_INTERN PetscInt       KernelsRequestedThreads(void);
PETSC_INTERN void           KernelsShareRows(const Kernels *kernels, PetscInt n, void (*work)(const void *, PetscInt, PetscInt, PetscScalar[]), const void *task, PetscInt nsums,
                                             PetscScalar sums[]);
PETSC_INTERN void           KernelsMultiply(const Kernels *kernels, const Product *product, PetscInt n, PetscScalar dots[DOT_COUNT]);
PETSC_INTERN PetscScalar    KernelsSquare(const Kernels *kernels, const PetscScalar x[], PetscInt n);
PETSC_INTERN void           KernelsCombine(const Kernels *kernels, const Combination *combination, PetscInt n, PetscScalar squares[]);
PETSC_INTERN void           KernelsInner(const Kernels *kernels, const InnerProducts *products, PetscInt n, PetscScalar sums[]);
PETSC_INTERN void           KernelsScale(const Kernels *kernels, const Scaling *scaling, PetscInt n, PetscScalar squares[]);

PETSC_INTERN PetscErrorCode PackedMatrixFill(PackedMatrix *packed, PetscInt n, const CompressedRows *own, const CompressedRows *ghost);
PETSC_INTERN PetscErrorCode PackedMatrixReset(PackedMatrix *packed);
PETSC_INTERN size_t         PackedMatrixBytes(const PackedMatrix *packed);
