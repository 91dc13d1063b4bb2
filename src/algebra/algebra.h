/*
  Products and linear combinations of Vecs, through the fused kernels where the types allow and through Mat and Vec calls otherwise.
  A time stepper and its phi solvers share one Algebra, and with it one packed copy of the operator.
*/
#pragma once

#include <epbmphi.h>
#include <kernels/kernels.h>
#include <petscsf.h>

/* A norm below this has a square that is near underflow */
#define ALGEBRA_SMALLEST_SAFE (1 / (PetscSqrtReal(PETSC_MAX_REAL) * PETSC_MACHINE_EPSILON))

#define ALGEBRA_MAX_TERMS 32 /* vectors that can be added to one product; it sizes arrays on the stack */

#define ALGEBRA_SPARE 3 /* vectors for entry-by-entry work */
#define ALGEBRA_DRAWS 2 /* random vectors that are kept on the general path */

PETSC_INTERN PetscLogEvent     ALGEBRA_Pack;         /* registered with the events of PhiSolver */
PETSC_INTERN const char *const AlgebraKernelNames[]; /* of the values of PhiSolverKernel, for PetscOptionsEnum() */

/* The values of a packed operator in single precision */
typedef struct {
  PetscBool current;
  PetscReal largest; /* entry of the operator */
  float    *values;
  size_t    room;
  void     *allocation;
} SingleOperator;

typedef struct _n_Algebra *Algebra;

struct _n_Algebra {
  MPI_Comm        comm;
  PetscInt        references;
  PhiSolverKernel choice;
  Kernels         kernels;     /* its loops are NULL before AlgebraSetUp() */
  PetscBool       plainArrays; /* the kernels may work on the vectors' arrays */
  PetscBool       frugal;      /* no huge pages: see AlgebraSetFrugal() */
  PetscInt        reductions;
  Vec            *spare; /* see AlgebraGetSpare(); NULL until they are needed */

  Mat              A;
  PetscObjectState state;   /* of A when it was packed */
  PetscBool        current; /* AlgebraSetOperator() has taken in A at that state */
  PetscBool        packed;  /* products use the copy in matrix, not MatMult() */
  PackedMatrix     matrix;
  SingleOperator   single;
  PetscSF          halo; /* fetches the entries of x that other ranks own */
  PetscInt         nghosts, *ghostColumns;
  PetscScalar     *ghostValues;
};

PETSC_INTERN PetscErrorCode AlgebraCreate(MPI_Comm comm, Algebra *algebra);
PETSC_INTERN PetscErrorCode AlgebraReset(Algebra algebra);
PETSC_INTERN PetscErrorCode AlgebraDestroy(Algebra *algebra);
PETSC_INTERN PetscErrorCode AlgebraReference(Algebra algebra);
PETSC_INTERN PetscErrorCode AlgebraSetKernel(Algebra algebra, PhiSolverKernel choice);
PETSC_INTERN PetscErrorCode AlgebraSetThreads(Algebra algebra, PetscInt threads);
PETSC_INTERN PetscErrorCode AlgebraSetFrugal(Algebra algebra, PetscBool frugal);
PETSC_INTERN PetscErrorCode AlgebraSetUp(Algebra algebra, Vec model);
PETSC_INTERN PetscErrorCode AlgebraView(Algebra algebra, PetscViewer viewer);
PETSC_INTERN PetscErrorCode AlgebraCreateVecs(Algebra algebra, Vec model, PetscInt n, Vec *vecs[]);
PETSC_INTERN PetscErrorCode AlgebraSum(Algebra algebra, PetscInt n, PetscScalar sums[]);
PETSC_INTERN PetscErrorCode AlgebraHasRoom(Algebra algebra, PetscReal bytes, PetscBool *room);
PETSC_INTERN PetscErrorCode AlgebraReduce(Algebra algebra, PetscInt n, PetscReal values[], MPI_Op op);

PETSC_INTERN PetscErrorCode AlgebraDots(Algebra algebra, PetscInt nright, const Vec right[], PetscInt nleft, const Vec left[], PetscScalar dots[]);
PETSC_INTERN PetscErrorCode AlgebraUpdate(Algebra algebra, InsertMode mode, PetscInt nout, Vec out[], PetscInt nin, const Vec in[], const PetscScalar weight[], PetscReal norms[]);
PETSC_INTERN PetscErrorCode AlgebraNormsFromSquares(Algebra algebra, PetscInt n, const Vec v[], PetscScalar squares[], PetscReal norms[]);
PETSC_INTERN PetscErrorCode AlgebraNorms(Algebra algebra, PetscInt n, const Vec v[], PetscReal norms[]);

PETSC_INTERN PetscErrorCode AlgebraSetOperator(Algebra algebra, Mat A);
PETSC_INTERN PetscErrorCode AlgebraSetOperatorBeside(Algebra algebra, Algebra other, Vec model, Mat A);
PETSC_INTERN PetscErrorCode AlgebraForgetOperator(Algebra algebra);
PETSC_INTERN PetscErrorCode AlgebraMultiply(Algebra algebra, PetscScalar scale, Vec x, PetscInt nterms, const Vec term[], const PetscScalar weight[], Vec y, Vec previous,
                                            PetscScalar dots[DOT_COUNT]);

static inline PetscErrorCode AlgebraCombine(Algebra algebra, PetscInt nout, Vec out[], PetscInt nin, const Vec in[], const PetscScalar weight[], PetscReal norms[])
{
  return AlgebraUpdate(algebra, INSERT_VALUES, nout, out, nin, in, weight, norms);
}

/* An entry of a vector to test operators with: a hash of the draw and the global row, mapped to [1, 2), and so the same however the ranks share the rows */
static inline PetscReal DrawEntry(PetscInt draw, PetscInt row)
{
  uint64_t bits = (((uint64_t)draw << 48) + (uint64_t)row + 1) * UINT64_C(0x9E3779B97F4A7C15);

  bits = (bits ^ bits >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
  return 1 + (PetscReal)(bits >> 40) / (PetscReal)(1 << 24);
}

static inline PetscReal ProbeEntry(PetscInt row)
{
  return DrawEntry(0, row);
}
