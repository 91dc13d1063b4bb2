/* Making vectors and matrices, and moving their entries to and from plain arrays */
#pragma once

#include <petscmat.h>
#include "check.h"

static inline PetscErrorCode CreateVector(PetscInt n, Vec *v)
{
  PetscFunctionBeginUser;
  PetscCall(VecCreate(PETSC_COMM_WORLD, v));
  PetscCall(VecSetSizes(*v, PETSC_DECIDE, n));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two matrices of a Jacobian callback, which may be one */
static inline PetscErrorCode AssembleJacobian(Mat A, Mat B)
{
  PetscFunctionBeginUser;
  PetscCall(Assemble(B));
  if (A != B) PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembleVector(Vec v)
{
  PetscFunctionBeginUser;
  PetscCall(VecAssemblyBegin(v));
  PetscCall(VecAssemblyEnd(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateDense(PetscInt rows, PetscInt columns, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, NULL, A));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets and assembles the rows (west, centre, east), which wrap around if periodic and are cut off otherwise */
static inline PetscErrorCode SetTridiagonal(Mat A, PetscScalar west, PetscScalar centre, PetscScalar east, PetscBool periodic)
{
  PetscInt n, first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt before = i > 0 || periodic ? (i + n - 1) % n : -1, after = i + 1 < n || periodic ? (i + 1) % n : -1;

    PetscCall(MatSetValues(A, 1, &i, 3, (PetscInt[]){before, i, after}, (PetscScalar[]){west, centre, east}, INSERT_VALUES));
  }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between vectors of different types */
static inline PetscErrorCode CopyEntries(Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  PetscCall(PetscArraycpy(target, source, n));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets this rank's entries from all of them */
static inline PetscErrorCode ScatterEntries(const PetscScalar all[], Vec v)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &entries));
  PetscCall(PetscArraycpy(entries, all + first, end - first));
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ScatterReals(const PetscReal all[], Vec v)
{
  PetscScalar *local;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &local));
  for (PetscInt i = first; i < end; i++) local[i - first] = all[i];
  PetscCall(VecRestoreArrayWrite(v, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every rank all the entries */
static inline PetscErrorCode GatherEntries(Vec v, PetscScalar all[])
{
  const PetscScalar *entries;
  PetscInt           n, first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v, &n));
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(PetscArrayzero(all, n));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(PetscArraycpy(all + first, entries, end - first));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all, (PetscMPIInt)n, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)v)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Their real parts */
static inline PetscErrorCode GatherReals(Vec v, PetscReal all[])
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v, &n));
  PetscCall(PetscMalloc1(n, &entries));
  PetscCall(GatherEntries(v, entries));
  for (PetscInt i = 0; i < n; i++) all[i] = PetscRealPart(entries[i]);
  PetscCall(PetscFree(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GatherColumn(Mat A, PetscInt j, PetscScalar all[])
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(A, j, &column));
  PetscCall(GatherEntries(column, all));
  PetscCall(MatDenseRestoreColumnVecRead(A, j, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
