/* The type and the operator of a PhiSolver, and its reset and destruction */
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>

/* Frees what depends on the size of the problem; the operator stays */
PetscErrorCode PhiSolverFreeWork_Internal(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&phi->model));
  PetscTryTypeMethod(phi, reset);
  PetscCall(ShiftedReset(phi->shifted));
  PetscCall(ScalingReset(phi));
  PetscCall(ReductionReset(phi));
  PetscCall(PetscObjectDestroy((PetscObject *)&phi->filter));
  for (PetscInt k = 0; k <= phi->p; k++) PetscCall(VecDestroy(&phi->given.u[k]));
  phi->p = -1;
  PetscCall(AlgebraReset(phi->algebra));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a solver that will be idle: frees the Krylov basis or the like, which the next evaluation makes again. Factors stay. */
PetscErrorCode PhiSolverFreeBasis_Internal(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(phi, reset);
  phi->ray = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverReset - Releases the matrices, the vectors and the work space; the type and the options stay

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
  PetscCall(MatDestroy(&phi->given.A));
  PetscCall(MatDestroy(&phi->given.M));
  phi->A = phi->M = phi->posed.A = phi->posed.M = NULL;
  phi->reason                                   = PHI_CONVERGED_ITERATING;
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
  if ((*phi)->parent) PetscTryTypeMethod(*phi, reset);
  else PetscCall(PhiSolverReset(*phi));
  PetscTryTypeMethod(*phi, destroy);
  PetscCall(PetscFree((*phi)->data));
  if (!(*phi)->parent) {
    PetscCall(PhiSolverMonitorCancel(*phi));
    PetscCall(OptionsViewerDestroy(&(*phi)->reasonViewer));
    PetscCall(OptionsViewerDestroy(&(*phi)->viewViewer));
    PetscCall(ScalingDestroy(*phi));
    PetscCall(ReductionDestroy(*phi));
    PetscCall(ShiftedDestroy(&(*phi)->shifted));
    PetscCall(AlgebraDestroy(&(*phi)->algebra));
  }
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

  Note:
  The default is `PHISOLVERAUTO`. Parameters that were set on it for `PHISOLVERKIOPS` stay when that type is named.

.seealso: `PhiSolver`, `PhiSolverType`, `PhiSolverGetType()`
@*/
PetscErrorCode PhiSolverSetType(PhiSolver phi, PhiSolverType type)
{
  PetscErrorCode (*create)(PhiSolver);
  PetscBool same, automatic;
  PhiSolver child = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCall(PetscStrcmp(type, PHISOLVERAUTO, &automatic));
  phi->typeSet = automatic ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(PetscObjectTypeCompare((PetscObject)phi, type, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListFind(PhiSolverList, type, &create));
  PetscCheck(create, PhiSolverComm(phi), PETSC_ERR_ARG_UNKNOWN_TYPE,
             "Unknown PhiSolver type: -phi_type %s is not one of auto, kiops, rational, dense, diagonal, mfn or a registered name", type);
  PetscCall(PhiSolverFreeWork_Internal(phi));
  PetscTryTypeMethod(phi, getchild, type, &child);
  PetscCall(PetscObjectReference((PetscObject)child));
  PetscTryTypeMethod(phi, destroy);
  PetscCall(PetscMemzero(phi->ops, sizeof(*phi->ops)));
  PetscCall(PetscFree(phi->data));
  phi->takesMass = phi->balances = phi->projects = PETSC_FALSE;
  phi->inUse                                     = phi;
  PetscCall(PetscObjectChangeTypeName((PetscObject)phi, type));
  PetscCall((*create)(phi));
  if (child) {
    void *fresh = phi->data;

    phi->data   = child->data;
    child->data = fresh;
    PetscCall(PhiSolverDestroy(&child));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverGetType - Gets the name of the method

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. type - the name; for `PHISOLVERAUTO`, that of the method in use

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetType()`
@*/
PetscErrorCode PhiSolverGetType(PhiSolver phi, PhiSolverType *type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(type, 2);
  *type = ((PetscObject)phi->inUse)->type_name;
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
  if (A != phi->given.A) phi->operatorState = -1;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(&phi->given.A));
  phi->given.A = A;
  phi->ray     = 0;
  if (!ScalingIsActive(phi)) phi->A = phi->posed.A = A;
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
  *A = phi->given.A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetMassMatrix - Makes the problem M w' = A w + sum_{k=1}^p u_k t^(k-1)/(k-1)!, w(0) = u_0

  Collective

  Input Parameters:
+ phi - the solver
- M   - a matrix of the operator's size and layout, or `NULL` for the identity

  Level: intermediate

  Note:
  `PHISOLVERRATIONAL`, which the default then takes if it has matrices to solve with, never inverts M.
  The other types do, by a `KSP` with the prefix `phi_mass_`.

.seealso: `PhiSolver`, `PhiSolverGetMassMatrix()`, `PhiSolverSetOperator()`
@*/
PetscErrorCode PhiSolverSetMassMatrix(PhiSolver phi, Mat M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  if (M) {
    PetscValidHeaderSpecific(M, MAT_CLASSID, 2);
    PetscCheckSameComm(phi, 1, M, 2);
  }
  if (M == phi->given.M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)M));
  PetscCall(MatDestroy(&phi->given.M));
  phi->given.M       = M;
  phi->operatorState = -1;
  phi->ray           = 0;
  if (!ScalingIsActive(phi)) phi->posed.M = M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetMassMatrix - Gets the matrix M

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. M - the matrix, borrowed, or `NULL` for the identity

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetMassMatrix()`
@*/
PetscErrorCode PhiSolverGetMassMatrix(PhiSolver phi, Mat *M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(M, 2);
  *M = phi->given.M;
  PetscFunctionReturn(PETSC_SUCCESS);
}
