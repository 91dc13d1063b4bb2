/* The benchmark's nonlinear waves, on coarser grids: their Jacobians are exact, and the defaults agree with Runge-Kutta */
// RUN: ranks=1,2 -problem wave -points 48 -end 0.5
// RUN: ranks=1,2 -problem wave-refined -points 24 -end 0.25
// RUN: ranks=1,2 -problem schroedinger -points 48 -end 0.25
// RUN: ranks=1,2 -problem shallow-water -points 24 -end 0.05
#include "support/solve.h"
#include "waves.h"

#define TOLERANCE     1e-6
#define ALLOWED_ERROR (100 * TOLERANCE)
#define SHIFT         1e-4 /* F is a cubic, so a central difference is off by the square of this */

static PetscErrorCode CheckJacobian(TS ts, Vec u)
{
  DM   da;
  Mat  J;
  Vec *work;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMCreateMatrix(da, &J));
  PetscCall(VecDuplicateVecs(u, 4, &work));
  Vec direction = work[0], shifted = work[1], ahead = work[2], behind = work[3];

  PetscCall(VecSetSeeded(direction, 1));
  PetscCall(VecWAXPY(shifted, SHIFT, direction, u));
  PetscCall(TSComputeRHSFunction(ts, 0, shifted, ahead));
  PetscCall(VecWAXPY(shifted, -SHIFT, direction, u));
  PetscCall(TSComputeRHSFunction(ts, 0, shifted, behind));
  PetscCall(VecAXPBY(ahead, -0.5 / SHIFT, 0.5 / SHIFT, behind));
  PetscCall(TSComputeRHSJacobian(ts, 0, u, J, J));
  PetscCall(MatMult(J, direction, shifted));
  CheckVecClose(shifted, ahead, 1e-9);
  PetscCall(VecDestroyVecs(4, &work));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char      name[32] = "wave";
  PetscInt  points   = 24;
  PetscReal end      = 0.1;
  Wave      wave;
  TS        ts;
  Vec       u, reference;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &end, NULL));

  PetscCall(WaveCreate(PETSC_COMM_WORLD, name, points, &wave, &ts, &reference));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(SolveForReference(ts, reference));
  if (wave.problem->jacobian) PetscCall(CheckJacobian(ts, reference));
  PetscCall(TSDestroy(&ts));
  PetscCall(WaveDestroy(&wave));

  PetscCall(WaveCreate(PETSC_COMM_WORLD, name, points, &wave, &ts, &u));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetTolerances(ts, TOLERANCE, NULL, TOLERANCE, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  CheckVecClose(u, reference, ALLOWED_ERROR);
  PetscCall(TSDestroy(&ts));
  PetscCall(WaveDestroy(&wave));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&reference));
  PetscCall(PetscFinalize());
  return 0;
}
