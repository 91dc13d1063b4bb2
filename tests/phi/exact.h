/* The reference: a dense exponential in long double, by Taylor's series with scaling and squaring */
#pragma once

#include "phi/matrices.h"

#if defined(PETSC_USE_COMPLEX)
typedef long double _Complex Wide;
#else
typedef long double Wide;
#endif

#define TAYLOR_TERMS 14 /* at a norm of 1/4 the rest is below 1e-21 */

/* C = factor A B, where A is n x n and B is n x columns, all stored by rows */
static inline void WideMultiply(size_t n, size_t columns, long double factor, const Wide A[], const Wide B[], Wide C[])
{
  for (size_t i = 0; i < n; i++) {
    Wide *row = C + i * columns;

    for (size_t j = 0; j < columns; j++) row[j] = 0;
    for (size_t k = 0; k < n; k++) {
      const Wide a = factor * A[i * n + k];

      if (a != 0)
        for (size_t j = 0; j < columns; j++) row[j] += a * B[k * columns + j];
    }
  }
}

/* x = exp(t M) x */
static inline PetscErrorCode WideExponentiate(size_t n, const Wide M[], long double t, Wide x[])
{
  Wide     *flow, *work;
  PetscReal norm     = 0;
  int       halvings = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(n * n, &flow, n * n, &work));
  for (size_t i = 0; i < n; i++) {
    PetscReal sum = 0;

    for (size_t j = 0; j < n; j++) sum += PetscAbsScalar((PetscScalar)(t * M[i * n + j]));
    norm = PetscMax(norm, sum);
  }
  while (ldexpl(norm, -halvings) > 0.25L) halvings++;
  for (int k = TAYLOR_TERMS + 1; k > 0; k--) {
    WideMultiply(n, n, ldexpl(t, -halvings) / k, M, flow, work);
    for (size_t i = 0; i < n * n; i++) flow[i] = work[i] + (i % (n + 1) == 0);
  }
  /* The last squarings cost more than applying the flow again and again */
  for (; halvings > 6; halvings--) {
    WideMultiply(n, n, 1, flow, flow, work);
    PetscCall(PetscArraycpy(flow, work, n * n));
  }
  for (int k = 0; k < 1 << halvings; k++) {
    WideMultiply(n, 1, 1, flow, x, work);
    PetscCall(PetscArraycpy(x, work, n));
  }
  PetscCall(PetscFree2(flow, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every rank all of v, at every stride-th place of whole */
static inline PetscErrorCode VecGatherWide(Vec v, size_t stride, Wide whole[])
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v, &n));
  PetscCall(PetscMalloc1(n, &entries));
  PetscCall(GatherEntries(v, entries));
  for (size_t i = 0; i < (size_t)n; i++) whole[i * stride] = entries[i];
  PetscCall(PetscFree(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w = sum_k t^k phi_k(tA) u_k, the head of exp(t [A, u_1 ... u_p; 0, lower shift]) (u_0, e_1) */
static inline PetscErrorCode ExactCombination(const Matrix *matrix, PetscInt p, const Vec u[], PetscReal t, Vec w)
{
  PetscInt     n, first, end;
  size_t       size;
  Wide        *M, *x;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(w, &n));
  size = (size_t)n + (size_t)p;
  PetscCall(PetscCalloc2(size * size, &M, size, &x));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < n; j++) M[i * size + j] = MatrixEntry(matrix, i, j);
  if (u[0]) PetscCall(VecGatherWide(u[0], 1, x));
  for (PetscInt k = 1; k <= p; k++) {
    const size_t place = (size_t)n + (size_t)k - 1;

    if (u[k]) PetscCall(VecGatherWide(u[k], size, M + place));
    if (k == 1) x[place] = 1;
    else M[place * size + place - 1] = 1;
  }
  PetscCall(WideExponentiate(size, M, t, x));
  PetscCall(VecGetOwnershipRange(w, &first, &end));
  PetscCall(VecGetArrayWrite(w, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = (PetscScalar)x[i];
  PetscCall(VecRestoreArrayWrite(w, &entries));
  PetscCall(PetscFree2(M, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
