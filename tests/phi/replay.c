/* A large Hermitian problem runs beyond the stored basis unless the user has bounded its dimension; the answers are Fourier's */
// RUN: ranks=1,2 speed=slow -phi_type kiops
// RUN: speed=slow -phi_type kiops -phi_kiops_mixed_precision false
#include "phi/ring.h"

enum { PERIODS = 600, STORED = 60 };

int main(int argc, char **argv)
{
  Ring ring;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(RingCreate(PERIODS, 1, -2.001, 1, &ring));
  PetscCall(PhiSolverSetFromOptions(ring.phi));
  PetscCall(Solve(&ring, 300));
  CheckTrue(ring.dimension > 2 * STORED);
  /* From a part of the space, from the whole after it has grown, and after substeps */
  PetscCall(PhiSolverSetTolerances(ring.phi, 0, 1e-2));
  PetscCall(Evaluate(&ring, 280));
  PetscCall(PhiSolverSetTolerances(ring.phi, 1e-8, 0));
  PetscCall(Evaluate(&ring, 360));
  PetscCall(Evaluate(&ring, 2500));
  /* Loose enough for a replay in single precision */
  PetscCall(PhiSolverSetTolerances(ring.phi, 1e-4, 0));
  PetscCall(Solve(&ring, 2500));
  CheckTrue(ring.dimension > 2 * STORED);
  PetscCall(PhiSolverSetTolerances(ring.phi, 1e-8, 0));
  PetscCall(PhiSolverSetMaxDimension(ring.phi, STORED));
  PetscCall(Solve(&ring, 300));
  CheckTrue(ring.dimension == STORED);
  PetscCall(RingDestroy(&ring));

  /* Transport takes products in proportion to the time at any dimension */
  PetscCall(RingCreate(PERIODS, 1, -0.001, -1, &ring));
  PetscCall(PhiSolverKIOPSSetMixedPrecision(ring.phi, PETSC_FALSE));
  PetscCall(Solve(&ring, 100));
  CheckTrue(ring.dimension == STORED);
  PetscCall(RingDestroy(&ring));
  PetscCall(PetscFinalize());
  return 0;
}
