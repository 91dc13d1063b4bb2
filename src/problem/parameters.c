#include <problem/parameters.h>

PetscBool ParametersArePosed(TS ts)
{
  return ts->rhsjacobianp || ts->ijacobianp ? PETSC_TRUE : PETSC_FALSE;
}

/* Fills the program's matrices; rate is u', which only an IJacobianP needs */
PetscErrorCode ParametersMove(Problem problem, PetscReal t, Vec u, Vec rate)
{
  Callbacks *callbacks = ProblemCallbacks(problem);
  const TS   ts        = callbacks->ts;

  PetscFunctionBegin;
  PetscCheck(!ts->rhsjacobianp || !ts->ijacobianp || ts->Jacp != ts->Jacprhs, CallbacksComm(callbacks), PETSC_ERR_ARG_IDN,
             "TSSetRHSJacobianP() and TSSetIJacobianP() were given the same matrix, but need one each");
  PetscCall(CallbacksPreStage(callbacks, t));
  if (ts->rhsjacobianp) PetscCall(TSComputeRHSJacobianP(ts, t, u, ts->Jacprhs));
  if (ts->ijacobianp) PetscCall(TSComputeIJacobianP(ts, t, u, rate, 0, ts->Jacp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (dF/dp)^T x; x is overwritten */
PetscErrorCode ParametersMultiplyTranspose(Problem problem, Vec x, Vec y, Vec workLikeY)
{
  const TS ts = ProblemCallbacks(problem)->ts;

  PetscFunctionBegin;
  PetscCall(MassScale(ProblemMass(problem), x));
  if (ts->rhsjacobianp) PetscCall(MatMultTranspose(ts->Jacprhs, x, y));
  else PetscCall(VecZeroEntries(y));
  if (!ts->ijacobianp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMultTranspose(ts->Jacp, x, workLikeY));
  PetscCall(VecAXPY(y, -1, workLikeY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum += sign times a column of A, from a product, which a shell has too. A sensitivity beyond the last column is one to an initial value. */
static PetscErrorCode AddColumn(Mat A, PetscInt index, PetscScalar sign, Vec sum)
{
  PetscInt     first, end;
  PetscScalar *entries;
  Vec          unit, column;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &unit, &column));
  PetscCall(VecZeroEntries(unit));
  PetscCall(VecGetOwnershipRange(unit, &first, &end));
  PetscCall(VecGetArray(unit, &entries));
  if (index >= first && index < end) entries[index - first] = 1;
  PetscCall(VecRestoreArray(unit, &entries));
  PetscCall(MatMult(A, unit, column));
  PetscCall(VecAXPY(sum, sign, column));
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParametersGetColumn(Problem problem, PetscInt index, Vec column)
{
  const TS ts = ProblemCallbacks(problem)->ts;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(column));
  if (ts->rhsjacobianp) PetscCall(AddColumn(ts->Jacprhs, index, 1, column));
  if (ts->ijacobianp) PetscCall(AddColumn(ts->Jacp, index, -1, column));
  PetscCall(MassScale(ProblemMass(problem), column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
