/* Basis vectors in single precision leave the error within the tolerance, and more of them fit */
// RUN: ranks=1,3 requires=real
// RUN: requires=real -phi_kernel portable -phi_threads 2
#include "phi/ring.h"

enum { PERIODS = 29, STORED = 60 };

static PetscErrorCode Test(PetscReal west, PetscReal east, PetscReal t, PetscReal rtol, PetscBool mixed, PetscInt *dimension)
{
  Ring      ring;
  PetscBool got;

  PetscFunctionBeginUser;
  PetscCall(RingCreate(PERIODS, west, -1.001 * (west + east), east, &ring));
  PetscCall(PhiSolverSetType(ring.phi, PHISOLVERKIOPS));
  PetscCall(PhiSolverSetFromOptions(ring.phi));
  PetscCall(PhiSolverKIOPSGetMixedPrecision(ring.phi, &got));
  CheckTrue(got);
  PetscCall(PhiSolverKIOPSSetMixedPrecision(ring.phi, mixed));
  PetscCall(PhiSolverKIOPSGetMixedPrecision(ring.phi, &got));
  CheckTrue(got == mixed);
  PetscCall(PhiSolverSetTolerances(ring.phi, rtol, 0));
  PetscCall(Solve(&ring, t));
  *dimension = ring.dimension;
  /* The rounded vectors are not good enough for this, and must be computed again */
  PetscCall(PhiSolverSetTolerances(ring.phi, 1e-9, 0));
  PetscCall(Evaluate(&ring, t));
  PetscCall(PhiSolverSetTolerances(ring.phi, 1e-11, 0));
  PetscCall(Evaluate(&ring, t));
  PetscCall(RingDestroy(&ring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt dimension;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(Test(1, 1, 120, 1e-4, PETSC_TRUE, &dimension));
  CheckTrue(dimension > STORED);
  PetscCall(Test(1, 1, 120, 1e-4, PETSC_FALSE, &dimension));
  CheckTrue(dimension == STORED);
  PetscCall(Test(1, 1, 20, 1e-3, PETSC_TRUE, &dimension));
  PetscCall(Test(1, 1, 30, 1e-7, PETSC_TRUE, &dimension));
  PetscCall(Test(1, 1, 30, 1e-10, PETSC_TRUE, &dimension));
  PetscCall(Test(1.9, 0.1, 30, 1e-6, PETSC_TRUE, &dimension));
  /* Entries beyond the range of a float */
  PetscCall(Test(1e50, 1e50, 120e-50, 1e-4, PETSC_TRUE, &dimension));
  CheckTrue(dimension > STORED);
  PetscCall(PetscFinalize());
  return 0;
}
