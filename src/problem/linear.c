/*
  The problem u' = L u + N(t, u). L is posed to PETSc as the IFunction u' - L u, so that every type that takes an IMEX problem solves the same one.
  It is composed on the TS, and so outlives a change of type.
*/
#include <algebra/matrices.h>
#include <problem/linear.h>

#define LINEAR_KEY   "EPBMLinear"
#define DIAGONAL_KEY "EPBMDiagonal"

static PetscErrorCode LinearFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec residual, void *L)
{
  PetscFunctionBegin;
  PetscCall(MatMult((Mat)L, u, residual));
  PetscCall(VecAYPX(residual, -1, udot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinearJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat A, Mat B, void *L)
{
  PetscFunctionBegin;
  PetscCall(MatCopy((Mat)L, B, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(B, -1));
  PetscCall(MatShift(B, shift));
  if (A != B) {
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasOtherIFunction(TS ts, PetscBool *other)
{
  Posed posed;

  PetscFunctionBegin;
  PetscCall(GetPosed(ts, &posed));
  *other = posed.iFunction && posed.iFunction != LinearFunction ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* diagonal tells that L is known to be so */
PetscErrorCode LinearPose(TS ts, Mat L, PetscBool diagonal)
{
  const MPI_Comm comm  = PetscObjectComm((PetscObject)ts);
  PetscBool      other = PETSC_FALSE, stored;
  PetscInt       rows, columns;
  Mat            shifted;

  PetscFunctionBegin;
  PetscCall(MatGetSize(L, &rows, &columns));
  PetscCheck(rows == columns, comm, PETSC_ERR_ARG_SIZ, "The linear part is %" PetscInt_FMT " x %" PetscInt_FMT ", but must be square", rows, columns);
  PetscCall(HasOtherIFunction(ts, &other));
  PetscCheck(!other, comm, PETSC_ERR_ARG_WRONGSTATE, "A linear part cannot be added to a problem that has an IFunction: to take L from the IFunction, give -ts_exp_partitioned");
  PetscCall(PetscObjectCompose((PetscObject)ts, LINEAR_KEY, (PetscObject)L));
  PetscCall(PetscObjectCompose((PetscObject)ts, DIAGONAL_KEY, diagonal ? (PetscObject)L : NULL));
  PetscCall(TSSetIFunction(ts, NULL, LinearFunction, L));
  PetscCall(MatIsStored(L, &stored));
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(L, MAT_DO_NOT_COPY_VALUES, &shifted));
  PetscCall(MatSetOption(shifted, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  PetscCall(TSSetIJacobian(ts, shifted, shifted, LinearJacobian, L));
  PetscCall(MatDestroy(&shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL if no L was posed; diagonal may be NULL */
PetscErrorCode LinearGet(TS ts, Mat *L, PetscBool *diagonal)
{
  PetscObject object;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ts, LINEAR_KEY, &object));
  *L = (Mat)object;
  PetscCall(PetscObjectQuery((PetscObject)ts, DIAGONAL_KEY, &object));
  if (diagonal) *diagonal = object ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearCreateDiagonal(Vec diagonal, Mat *L)
{
  const PetscScalar *entries;
  PetscInt           begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(diagonal, &begin, &end));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)diagonal), end - begin, end - begin, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, L));
  PetscCall(VecGetArrayRead(diagonal, &entries));
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValue(*L, i, i, entries[i - begin], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscCall(MatAssemblyBegin(*L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*L, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a posed L that the program has since displaced, or that does not fit the solution y */
PetscErrorCode LinearCheck(TS ts, Mat L, Vec y)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ts);
  PetscInt       rows, size, misfit;
  Posed          posed;

  PetscFunctionBegin;
  PetscCall(GetPosed(ts, &posed));
  PetscCheck(posed.iFunction == LinearFunction, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The linear part is posed as the IFunction, which has since been replaced: set it after TSSetDM(), and set no IFunction");
  PetscCall(MatGetLocalSize(L, &rows, NULL));
  PetscCall(VecGetLocalSize(y, &size));
  misfit = rows != size;
  CallAllreduce(MPI_IN_PLACE, &misfit, 1, MPIU_INT, MPI_MAX, comm);
  PetscCheck(!misfit, comm, PETSC_ERR_ARG_SIZ, "The sizes differ: the linear part has %" PetscInt_FMT " local rows, and the solution %" PetscInt_FMT, rows, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}
