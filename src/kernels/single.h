/* The loops of a Krylov iteration on vectors in single precision, which move half the bytes and fill a register with twice the rows */
#pragma once

#include <kernels/kernels.h>

#if defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
  #define KERNELS_HAVE_SINGLE PETSC_TRUE
#else
  #define KERNELS_HAVE_SINGLE PETSC_FALSE
#endif

/* y = scale A x, and the inner products of a Product */
typedef struct {
  const PackedMatrix *A;
  const float        *values; /* in place of those of A */
  const float        *x, *ghost, *previous;
  float              *y;
  float               scale;
  Slices              slices;
} SingleProduct;

/* y = weight_0 y + weight_1 x + weight_2 previous */
typedef struct {
  const float *x, *previous;
  float       *y;
  float        weight[3];
} SingleRecurrence;

/* out_i += factor_i sum_k weight[i * nin + k] in_k, for at most KERNEL_MAX_OUTPUTS outputs */
typedef struct {
  PetscInt            nout, nin;
  PetscScalar *const *out;
  const float *const *in;
  const float        *weight;
  const PetscReal    *factor;
} SingleSum;

/* to = factor from */
typedef struct {
  const PetscScalar *from;
  float             *to;
  PetscReal          factor;
} Rounding;

/* Each is work for KernelsShareRows(). None traps, and a result below the normal range becomes zero. */
typedef struct {
  void (*round)(const void *rounding, PetscInt begin, PetscInt end, PetscScalar unused[]);
  void (*multiply)(const void *product, PetscInt begin, PetscInt end, PetscScalar dots[]);
  void (*recur)(const void *recurrence, PetscInt begin, PetscInt end, PetscScalar unused[]);
  void (*add)(const void *sum, PetscInt begin, PetscInt end, PetscScalar squares[]);
} SingleLoops;

PETSC_INTERN const SingleLoops SingleLoopsPortable, SingleLoopsAVX2, SingleLoopsAVX512;

PETSC_INTERN const SingleLoops *KernelsGetSingleLoops(const Kernels *kernels);
