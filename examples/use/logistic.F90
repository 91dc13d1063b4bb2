! Solves u' = u (1 - u), u(0) = 0.1, from Fortran. PETSc loads epbm when it starts:
!   make logistic-fortran
!   ./logistic-fortran -dll_append <prefix>/lib/libepbm.so -ts_type epbm
#include <petsc/finclude/petscts.h>

program main
  use petscts
  implicit none
  external Logistic
  PetscInt, parameter :: rows = 1
  PetscScalar, parameter :: initial = 0.1d0
  PetscReal, parameter :: final_time = 2, tolerance = 1d-9
  TS :: ts
  TSType :: method
  Vec :: u
  PetscReal :: largest
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(VecCreateSeq(PETSC_COMM_SELF, rows, u, ierr))
  PetscCallA(VecSet(u, initial, ierr))

  PetscCallA(TSCreate(PETSC_COMM_SELF, ts, ierr))
  PetscCallA(TSSetRHSFunction(ts, PETSC_NULL_VEC, Logistic, 0, ierr))
  PetscCallA(TSSetMaxTime(ts, final_time, ierr))
  PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP, ierr))
  PetscCallA(TSSetTolerances(ts, tolerance, PETSC_NULL_VEC, tolerance, PETSC_NULL_VEC, ierr))
  PetscCallA(TSSetFromOptions(ts, ierr))
  PetscCallA(TSSolve(ts, u, ierr))

  PetscCallA(TSGetType(ts, method, ierr))
  PetscCallA(VecNorm(u, NORM_INFINITY, largest, ierr))
  print '(a, ": u(2) = ", f10.8)', trim(method), largest
  PetscCallA(TSDestroy(ts, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(PetscFinalize(ierr))
end program main

subroutine Logistic(ts, t, u, f, ctx, ierr)
  use petscts
  implicit none
  PetscScalar, parameter :: minus_one = -1
  TS :: ts
  PetscReal :: t
  Vec :: u, f
  integer :: ctx
  PetscErrorCode :: ierr

  PetscCall(VecPointwiseMult(f, u, u, ierr))
  PetscCall(VecAYPX(f, minus_one, u, ierr))
end subroutine Logistic
