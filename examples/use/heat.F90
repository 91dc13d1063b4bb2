! Solves w' = A w + 1, w(0) = 0, for the second difference A, once by PhiSolver and once by the time stepper:
!   make heat && ./heat
#include <epbm/finclude/epbm.h>

program main
  use epbm
  implicit none
  PetscInt, parameter :: n = 99, one = 1, nodes = 5
  PetscScalar, parameter :: c = (n + 1)**2, zero = 0, unit = 1
  PetscReal, parameter :: t(1) = 0.1d0, tolerance = 1d-10
  external Source
  PhiSolver :: phi
  TS :: ts
  Mat :: A
  Vec :: u(0:1), w(1)
  PetscInt :: i, first, last
  PetscReal :: largest
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(EPBMInitializePackage(ierr))

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do i = first, last - 1
    PetscCallA(MatSetValue(A, i, i - one, c, INSERT_VALUES, ierr))
    PetscCallA(MatSetValue(A, i, i, -2*c, INSERT_VALUES, ierr))
    PetscCallA(MatSetValue(A, i, merge(i + one, -one, i + 1 < n), c, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatCreateVecs(A, u(1), w(1), ierr))
  PetscCallA(VecSet(u(1), unit, ierr))
  u(0) = PETSC_NULL_VEC

  PetscCallA(PhiSolverCreate(PETSC_COMM_WORLD, phi, ierr))
  PetscCallA(PhiSolverSetOperator(phi, A, ierr))
  PetscCallA(PhiSolverSetTolerances(phi, tolerance, tolerance, ierr))
  PetscCallA(PhiSolverSetErrorIfNotConverged(phi, PETSC_TRUE, ierr))
  PetscCallA(PhiSolverSetFromOptions(phi, ierr))
  PetscCallA(PhiSolverSolve(phi, one, u, one, t, w, ierr))
  PetscCallA(VecNorm(w(1), NORM_INFINITY, largest, ierr))
  if (first == 0) print '("PhiSolver: max w = ", f11.9)', largest
  PetscCallA(PhiSolverDestroy(phi, ierr))

  PetscCallA(VecSet(w(1), zero, ierr))
  PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
  PetscCallA(TSSetType(ts, TSEPBM, ierr))
  PetscCallA(TSEPBMSetNodes(ts, nodes, ierr))
  PetscCallA(TSExpSetLinearOperator(ts, A, ierr))
  PetscCallA(TSSetRHSFunction(ts, PETSC_NULL_VEC, Source, 0, ierr))
  PetscCallA(TSSetMaxTime(ts, t(1), ierr))
  PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP, ierr))
  PetscCallA(TSSetTolerances(ts, tolerance, PETSC_NULL_VEC, tolerance, PETSC_NULL_VEC, ierr))
  PetscCallA(TSSetFromOptions(ts, ierr))
  PetscCallA(TSSolve(ts, w(1), ierr))
  PetscCallA(VecNorm(w(1), NORM_INFINITY, largest, ierr))
  if (first == 0) print '("TS: max w = ", f11.9)', largest
  PetscCallA(TSDestroy(ts, ierr))

  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(VecDestroy(u(1), ierr))
  PetscCallA(VecDestroy(w(1), ierr))
  PetscCallA(PetscFinalize(ierr))
end program main

subroutine Source(ts, t, w, f, ctx, ierr)
  use epbm
  implicit none
  PetscScalar, parameter :: unit = 1
  TS :: ts
  PetscReal :: t
  Vec :: w, f
  integer :: ctx
  PetscErrorCode :: ierr

  PetscCall(VecSet(f, unit, ierr))
end subroutine Source
