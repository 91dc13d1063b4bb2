! A setting of each form reaches the C library and comes back, and a refused one gives an error code
#include <epbm/finclude/epbm.h>
#define Check(condition) if (.not. (condition)) error stop __LINE__

program main
  use epbm
  implicit none
  PetscInt, parameter :: three = 3, ends(3) = [1, 2, 1], negative = -5
  PetscReal, parameter :: half = 0.5, quarter = 0.25, z(3) = [-1.0, 0.5, 1.0]
  PhiSolver :: phi
  PhiSolverType :: name
  TS :: ts
  KSP :: ksp
  PetscInt :: n, counts(4)
  PetscInt, pointer :: integers(:)
  PetscReal :: x, y
  PetscReal, pointer :: reals(:)
  PetscBool :: flag
  PetscEnum :: choice
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(EPBMInitializePackage(ierr))
  PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
  PetscCallA(TSSetType(ts, TSEPBM, ierr))
  PetscCallA(TSEPBMSetAlpha(ts, half, ierr))
  PetscCallA(TSEPBMGetAlpha(ts, x, ierr))
  Check(x == half)
  PetscCallA(TSEPBMSetNodeValues(ts, three, z, ierr))
  PetscCallA(TSEPBMGetNodeValues(ts, n, reals, ierr))
  Check(n == 3 .and. all(reals == z))
  PetscCallA(TSEPBMGetNodes(ts, n, ierr))
  PetscCallA(TSEPBMGetNodeType(ts, choice, ierr))
  Check(n == 3 .and. choice == TS_EPBM_USER)
  PetscCallA(TSEPBMSetEndpoints(ts, three, ends, ierr))
  PetscCallA(TSEPBMGetEndpoints(ts, n, integers, ierr))
  Check(n == 3 .and. all(integers == ends))
  PetscCallA(TSExpSetAutonomous(ts, PETSC_TRUE, ierr))
  PetscCallA(TSExpGetAutonomous(ts, flag, ierr))
  Check(flag)
  counts = 7
  PetscCallA(TSExpGetCounts(ts, counts(1), counts(2), counts(3), counts(4), ierr))
  Check(all(counts == 0))

  PetscCallA(TSExpGetPhiSolver(ts, phi, ierr))
  PetscCallA(PhiSolverKIOPSSetMixedPrecision(phi, PETSC_FALSE, ierr))
  PetscCallA(PhiSolverKIOPSGetMixedPrecision(phi, flag, ierr))
  Check(.not. flag)
  PetscCallA(PhiSolverSetType(phi, PHISOLVERRATIONAL, ierr))
  PetscCallA(PhiSolverGetType(phi, name, ierr))
  Check(name == 'rational')
  PetscCallA(PhiSolverSetTolerances(phi, half, quarter, ierr))
  PetscCallA(PhiSolverGetTolerances(phi, x, y, ierr))
  Check(x == half .and. y == quarter)
  PetscCallA(PhiSolverSetKernel(phi, PHI_KERNEL_PORTABLE, ierr))
  PetscCallA(PhiSolverGetKernel(phi, choice, ierr))
  Check(choice == PHI_KERNEL_PORTABLE)
  PetscCallA(PhiSolverGetConvergedReason(phi, choice, ierr))
  Check(choice == PHI_CONVERGED_ITERATING)
  PetscCallA(PhiSolverSetOptionsPrefix(phi, 'inner_  ', ierr))
  PetscCallA(PhiSolverRationalGetKSP(phi, ksp, ierr))
  PetscCallA(KSPGetOptionsPrefix(ksp, name, ierr))
  Check(name == 'inner_phi_')
  PetscCallA(PhiSolverView(phi, PETSC_VIEWER_STDOUT_WORLD, ierr))

  call PhiSolverSetMaxDimension(phi, negative, ierr)
  Check(ierr /= 0)
  PetscCallA(TSDestroy(ts, ierr))
  PetscCallA(PetscFinalize(ierr))
end program main
