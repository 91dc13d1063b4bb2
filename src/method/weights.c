#include <method/weights.h>

#define GRID_MARGIN 4 /* times a row's 1-norm, so that every partial sum of the rounded weights is representable */

/*
  Large weights that miss their sum by rounding would add the same error in every step. Adding and subtracting one large number
  rounds them all to multiples of one power of two, so that they add up exactly; the first weight takes up the difference.
*/
static void MakeSumExact(PetscInt n, PetscScalar sum, PetscScalar row[])
{
  PetscScalar grid = 0;

  for (PetscInt j = 0; j < n; j++) grid += GRID_MARGIN * PetscAbsScalar(row[j]);
#if defined(PETSC_USE_COMPLEX)
  grid *= 1 + PETSC_i;
#endif
  row[0] = sum;
  for (PetscInt j = 1; j < n; j++) {
    const volatile PetscScalar shifted = row[j] + grid;

    row[j] = shifted - grid;
    row[0] -= row[j];
  }
}

/*
  weights[k * n + j] is the k-th derivative, at the given point, of the Lagrange polynomial that is 1 at x_j and 0 at the other nodes.
  The nodes are added one at a time: B. Fornberg, "Generation of finite difference formulas on arbitrarily spaced grids", Math. Comp. 51, 1988.
*/
void DerivativeWeights(PetscInt n, const PetscScalar x[], PetscScalar at, PetscScalar weights[])
{
  PetscScalar lastProduct = 1;

  for (PetscInt i = 0; i < n * n; i++) weights[i] = i ? 0 : 1;
  for (PetscInt added = 1; added < n; added++) {
    PetscScalar product = 1;

    for (PetscInt j = 0; j < added; j++) product *= x[added] - x[j];
    for (PetscInt k = added; k >= 0; k--) {
      PetscScalar       *row   = weights + (size_t)k * (size_t)n;
      const PetscScalar *lower = k ? row - n : row;

      row[added] = lastProduct / product * ((PetscReal)k * lower[added - 1] - (x[added - 1] - at) * row[added - 1]);
      for (PetscInt j = 0; j < added; j++) row[j] = ((x[added] - at) * row[j] - (PetscReal)k * lower[j]) / (x[added] - x[j]);
    }
    lastProduct = product;
  }
  for (PetscInt k = 0; k < n; k++) MakeSumExact(n, k ? 0 : 1, weights + (size_t)k * (size_t)n);
}
