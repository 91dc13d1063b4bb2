/* For H = rho tridiag(1, -2, 1), whose eigenvectors are sines, the forecast of the defect's integral is within a tenth while that is still small */
// RUN: ranks=1
#include "check.h"
#include <phi/impls/kiops/flow.h>

#define LARGEST 64

static PetscReal ExactIntegral(PetscInt m, PetscReal rho, PetscReal t)
{
  PetscReal sum = 0;

  for (PetscInt k = 1; k <= m; k++) {
    const PetscReal angle = PETSC_PI * (PetscReal)k / (PetscReal)(m + 1), rate = 2 * rho * (PetscCosReal(angle) - 1);

    sum += 2 * PetscSinReal(angle) * PetscSinReal((PetscReal)m * angle) * (PetscExpReal(rate * t) - 1) / (rate * (PetscReal)(m + 1));
  }
  return sum;
}

int main(int argc, char **argv)
{
  static PetscScalar H[LARGEST * LARGEST];
  Flow               flow = {.H = H, .ldh = LARGEST, .band = 1};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (PetscInt seed = 0; seed < 20; seed++) {
    const PetscReal rho = PetscPowReal(10, 6 * SeededReal(seed, 0));

    flow.m = 40 + (PetscInt)(24 * SeededReal(seed, 1));
    for (PetscInt j = 0; j < LARGEST; j++) {
      H[j * LARGEST + j] = -2 * rho;
      if (j) H[j * LARGEST + j - 1] = H[(j - 1) * LARGEST + j] = rho;
    }
    /* The integral falls like exp(-m^2 / (4 rho t)) */
    const PetscReal t = PetscSqr((PetscReal)flow.m) / (4 * rho * (10 + 5 * SeededReal(seed, 2)));

    CheckClose(FlowForecastDefect(&flow, t) / ExactIntegral(flow.m, rho, t), 1, 0.1);
  }
  /* No forecast is given for a wider band, or where a mode grows beyond the saddle point */
  flow.band = 2;
  CheckTrue(FlowForecastDefect(&flow, 1) == 0);
  flow.band = 1;
  H[0]      = 1e9;
  CheckTrue(FlowForecastDefect(&flow, 1) == 0);
  PetscCall(PetscFinalize());
  return 0;
}
