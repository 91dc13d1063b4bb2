/* Vectors and dense matrices that are small enough for every rank to know all their entries */
#pragma once

#include <epbm.h>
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

static inline PetscErrorCode CreateDense(PetscInt rows, PetscInt columns, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, NULL, A));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets this rank's entries from all of them */
static inline PetscErrorCode Spread(const PetscScalar all[], Vec v)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArray(v, &entries));
  PetscCall(PetscArraycpy(entries, all + first, end - first));
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReadAll(Vec v, PetscScalar all[])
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
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all, (PetscMPIInt)n, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReadColumn(Mat A, PetscInt j, PetscScalar all[])
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(A, j, &column));
  PetscCall(ReadAll(column, all));
  PetscCall(MatDenseRestoreColumnVecRead(A, j, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
