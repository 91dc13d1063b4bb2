/* The weights of the Legendre methods are those of the paper's appendix, with its misprints corrected */
#include <method/block.h>
#include "check.h"

/* expected[k][j] is the weight of N at node j + 2 in v_(k+1), for the nodes on [-1, 1] */
static PetscErrorCode CheckWeights(PetscInt q, const PetscReal expected[3][3])
{
  BlockChoice choice = BlockChoiceLegendre(q);
  BlockMethod method;
  PetscScalar weights[MAX_POINTS * MAX_POINTS];

  PetscFunctionBeginUser;
  choice.alpha = 1;
  PetscCall(BlockMethodBuild(PETSC_COMM_SELF, &choice, q, &method));
  CheckTrue(method.shared && RecipeWeights(method.propagator[0], q, method.c, NULL, weights) == q - 1);
  for (PetscInt k = 0; k < q - 1; k++)
    for (PetscInt j = 0; j < q - 1; j++) CheckClose(weights[k * (q - 1) + j], expected[k][j], 1e-14);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights give the derivatives of every power that the nodes determine */
static PetscErrorCode CheckRandomNodes(PetscInt seed)
{
  const PetscInt    n  = 2 + seed % 7;
  const PetscScalar at = SeededScalar(seed, 99);
  PetscScalar       x[MAX_NODES], weights[MAX_NODES * MAX_NODES];
  PetscReal         factorial = 1;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < n; j++) x[j] = ((PetscReal)(2 * j - n) + SeededScalar(seed, j) / 2) / (PetscReal)n;
  DerivativeWeights(n, x, at, weights);
  for (PetscInt k = 0; k < n; factorial *= (PetscReal)++k)
    for (PetscInt power = 0; power < n; power++) {
      PetscScalar sum  = 0;
      PetscReal   size = 0;

      for (PetscInt j = 0; j < n; j++) {
        sum += weights[k * n + j] * PetscPowScalarInt(x[j] - at, power);
        size += PetscAbsScalar(weights[k * n + j]);
      }
      CheckClose(sum, power == k ? factorial : 0, 1e-12 * size);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscReal a = PetscSqrtReal(3), b = PetscSqrtReal(15);

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CheckWeights(2, (const PetscReal[3][3]){{1}}));
  PetscCall(CheckWeights(3, (const PetscReal[3][3]){{(1 + a) / 2, (1 - a) / 2}, {-a / 2, a / 2}}));
  PetscCall(CheckWeights(4, (const PetscReal[3][3]){{(5 + b) / 6, -2.0 / 3, (5 - b) / 6}, {(-10 - b) / 6, 10.0 / 3, (b - 10) / 6}, {5.0 / 3, -10.0 / 3, 5.0 / 3}}));
  for (PetscInt seed = 0; seed < 50; seed++) PetscCall(CheckRandomNodes(seed));
  PetscCall(PetscFinalize());
  return 0;
}
