#include <method/weights.h>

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
}
