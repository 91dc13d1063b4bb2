/* The type and the operator of a PhiSolver, and its reset and destruction */
#include <phi/internal.h>

/* Frees what depends on the size of the problem; the operator stays */
PetscErrorCode PhiSolverFreeWork_Internal(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(phi, reset);
  for (PetscInt k = 0; k <= phi->p; k++) PetscCall(VecDestroy(&phi->u[k]));
  phi->p = -1;
  PetscCall(VecDestroy(&phi->model));
  PetscCall(AlgebraReset(phi->algebra));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverReset - Releases the operator, the vectors and the work space; the type and the options stay

  Collective

  Input Parameter:
. phi - the solver

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverDestroy()`
@*/
PetscErrorCode PhiSolverReset(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCall(PhiSolverFreeWork_Internal(phi));
  PetscCall(MatDestroy(&phi->A));
  phi->reason = PHI_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverDestroy - Destroys a solver

  Collective

  Input Parameter:
. phi - the solver; set to `NULL`

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverCreate()`
@*/
PetscErrorCode PhiSolverDestroy(PhiSolver *phi)
{
  PetscFunctionBegin;
  if (!*phi) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(*phi, PHISOLVER_CLASSID, 1);
  if (--((PetscObject)*phi)->refct > 0) {
    *phi = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PhiSolverReset(*phi));
  PetscTryTypeMethod(*phi, destroy);
  PetscCall(PetscFree((*phi)->data));
  PetscCall(PhiSolverMonitorCancel(*phi));
  PetscCall(OptionsViewerDestroy(&(*phi)->reasonViewer));
  PetscCall(OptionsViewerDestroy(&(*phi)->viewViewer));
  PetscCall(AlgebraDestroy(&(*phi)->algebra));
  PetscCall(PetscHeaderDestroy(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverSetType - Chooses the method

  Collective

  Input Parameters:
+ phi  - the solver
- type - a `PhiSolverType`

  Options Database Key:
. -phi_type <type> - the method

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverType`, `PhiSolverGetType()`
@*/
PetscErrorCode PhiSolverSetType(PhiSolver phi, PhiSolverType type)
{
  PetscErrorCode (*create)(PhiSolver);
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  phi->typeSet = PETSC_TRUE;
  PetscCall(PetscObjectTypeCompare((PetscObject)phi, type, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListFind(PhiSolverList, type, &create));
  PetscCheck(create, PhiSolverComm(phi), PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown PhiSolver type: -phi_type %s is not one of kiops, dense, diagonal, mfn or a registered name", type);
  PetscCall(PhiSolverFreeWork_Internal(phi));
  PetscTryTypeMethod(phi, destroy);
  PetscCall(PetscMemzero(phi->ops, sizeof(*phi->ops)));
  PetscCall(PetscFree(phi->data));
  PetscCall(PetscObjectChangeTypeName((PetscObject)phi, type));
  PetscCall((*create)(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverGetType - Gets the name of the method

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. type - the name

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetType()`
@*/
PetscErrorCode PhiSolverGetType(PhiSolver phi, PhiSolverType *type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(type, 2);
  *type = ((PetscObject)phi)->type_name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetOperator - Sets the matrix A

  Collective

  Input Parameters:
+ phi - the solver
- A   - any square matrix that has `MatMult()`

  Level: beginner

  Note:
  The solver keeps a reference, and each `PhiSolverSolve()` uses the entries that `A` has then.

.seealso: `PhiSolver`, `PhiSolverGetOperator()`, `PhiSolverSolve()`
@*/
PetscErrorCode PhiSolverSetOperator(PhiSolver phi, Mat A)
{
  PetscInt M, N;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscValidHeaderSpecific(A, MAT_CLASSID, 2);
  PetscCheckSameComm(phi, 1, A, 2);
  PetscCall(MatGetSize(A, &M, &N));
  PetscCheck(M == N, PhiSolverComm(phi), PETSC_ERR_ARG_SIZ, "The operator must be square, but is %" PetscInt_FMT " x %" PetscInt_FMT, M, N);
  if (A != phi->A) phi->operatorState = -1;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(&phi->A));
  phi->A = A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetOperator - Gets the matrix A

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. A - the matrix, borrowed, or `NULL` if none is set

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetOperator()`
@*/
PetscErrorCode PhiSolverGetOperator(PhiSolver phi, Mat *A)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(A, 2);
  *A = phi->A;
  PetscFunctionReturn(PETSC_SUCCESS);
}
