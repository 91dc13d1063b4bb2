/* The order of the Legendre method for each number of nodes, extrapolation factor and number of iterations */
// RUN: ranks=1
// RUN: ranks=2 speed=slow
#include "ts/order.h"

/*
  With alpha = 2 the nodes are the Gauss points of the step, which limits the order to 2 (q - 1). The extrapolated block limits
  it to q + 1, and each iteration raises that by two. With another alpha it is that of interpolation at q - 1 points,
  but for alpha = 1 and odd q: the step is then half of the nodes' interval, over which an even Legendre polynomial integrates to zero.
*/
static int ExpectedOrder(int q, double alpha, int kappa)
{
  if (alpha == 2) return PetscMin(2 * (q - 1), q + 1 + 2 * kappa);
  return alpha == 1 && q % 2 ? q : q - 1;
}

static PetscErrorCode CheckMethod(int q, double alpha, int kappa)
{
  PetscFunctionBeginUser;
  PetscCall(CheckOrderOf(ExpectedOrder(q, alpha, kappa), PETSC_FALSE, "-ts_epbm_nodes %d -ts_epbm_alpha %g -ts_epbm_iterations %d", q, alpha, kappa));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const double alphas[] = {0.5, 1, 3};

  PetscFunctionBeginUser;
  for (int q = 2; q <= 10; q++) PetscCall(CheckMethod(q, 2, 0));
  for (int q = 2; q <= 6; q++) PetscCall(CheckMethod(q, 2, 1));
  PetscCall(CheckMethod(5, 2, 2));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(alphas); i++) {
    for (int q = 3; q <= 5; q++) PetscCall(CheckMethod(q, alphas[i], 0));
  }
  PetscCall(CheckMethod(4, 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
