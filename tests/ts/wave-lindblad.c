/*
  A Kerr oscillator that loses photons, in the real and imaginary parts of its density matrix: the spectrum is close to the imaginary axis.
  With the energies E_j = 100 j + j^2,

    r_jk' = -(i (E_j - E_k) + LOSS (j + k) / 2) r_jk + LOSS sqrt((j + 1) (k + 1)) r_(j+1)(k+1).

  The run with rk shows that the closed form is right.
*/
// RUN: ranks=1,2 -against_kiops
// RUN: ranks=1,2 -against_kiops -tolerance 1e-7
// RUN: -end 0.3 -tolerance 1e-9 -ts_type rk -ts_rk_type 8vr -ts_dt 1e-4 -ts_rtol 1e-12 -ts_atol 1e-12
#include "ts/linear.h"
#include <complex.h>

#define LEVELS  30
#define LOSS    0.1
#define PHOTONS 4.0 /* in the coherent state at the start */

static double complex Rate(PetscInt j, PetscInt k)
{
  return LOSS * (double)(j + k) / 2 + I * (double)((j - k) * (100 + j + k));
}

static double Start(PetscInt j, PetscInt k)
{
  return exp(-PHOTONS) * sqrt(pow(PHOTONS, (double)(j + k)) / (tgamma((double)j + 1) * tgamma((double)k + 1)));
}

/* Along a diagonal the rates grow by equal steps, so that l losses contribute the l-th power of one factor over l! */
static double complex Exact(PetscInt j, PetscInt k, double t)
{
  const double complex step = Rate(j + 1, k + 1) - Rate(j, k), factor = LOSS * (1 - cexp(-step * t)) / step;
  double complex       sum = 0, weight = 1;

  for (PetscInt l = 0; PetscMax(j, k) + l < LEVELS; l++) {
    sum += weight * Start(j + l, k + l);
    weight *= factor * sqrt((double)((j + l + 1) * (k + l + 1))) / (double)(l + 1);
  }
  return cexp(-Rate(j, k) * t) * sum;
}

static PetscErrorCode SetElement(Linear *linear, PetscInt j, PetscInt k)
{
  const PetscInt       row = 2 * (j * LEVELS + k), source = row + 2 * (LEVELS + 1);
  const double complex rate = Rate(j, k), exact = Exact(j, k, linear->end);
  const PetscInt       pair[]  = {row, row + 1};
  const PetscScalar    block[] = {-creal(rate), cimag(rate), -cimag(rate), -creal(rate)};

  PetscFunctionBeginUser;
  PetscCall(MatSetValues(linear->A, 2, pair, 2, pair, block, INSERT_VALUES));
  for (PetscInt part = 0; part < 2 && PetscMax(j, k) + 1 < LEVELS; part++)
    PetscCall(MatSetValue(linear->A, row + part, source + part, LOSS * sqrt((double)((j + 1) * (k + 1))), INSERT_VALUES));
  PetscCall(LinearSetState(linear, row, Start(j, k), creal(exact)));
  PetscCall(LinearSetState(linear, row + 1, 0, cimag(exact)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Linear linear = {.end = 10};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &linear.end, NULL));
  PetscCall(LinearCreate(2 * LEVELS * LEVELS, 2, 3, &linear));
  for (PetscInt j = 0; j < LEVELS; j++)
    for (PetscInt k = 0; k < LEVELS; k++) PetscCall(SetElement(&linear, j, k));
  PetscCall(LinearFinish(&linear));
  PetscCall(PetscFinalize());
  return 0;
}
