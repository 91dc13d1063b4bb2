/* The PhiSolver class: its package, its registry, and the life of an object */
#include <phi/internal.h>
#include <sys/host.h>

PetscClassId      PHISOLVER_CLASSID;
PetscLogEvent     PHI_Solve, PHI_Iterate, PHI_Dense, PHI_Output, PHI_Pack;
PetscFunctionList PhiSolverList;

static PetscBool packageInitialized = PETSC_FALSE;

static PetscErrorCode PhiSolverFinalizePackage(void)
{
  PetscFunctionBegin;
  PetscCall(PetscFunctionListDestroy(&PhiSolverList));
  packageInitialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverInitializePackage - Registers the `PhiSolver` class, its types and its log events. `PhiSolverCreate()` calls it.

  Level: developer

.seealso: `PhiSolver`, `EPBMInitializePackage()`
@*/
PetscErrorCode PhiSolverInitializePackage(void)
{
  char      excluded[256];
  PetscBool given, listed = PETSC_FALSE;

  PetscFunctionBegin;
  if (packageInitialized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPBMCheckHost());
  packageInitialized = PETSC_TRUE;
  PetscCall(PetscClassIdRegister("Phi Solver", &PHISOLVER_CLASSID));
  PetscCall(PhiSolverRegister(PHISOLVERKIOPS, PhiSolverCreate_KIOPS));
  PetscCall(PhiSolverRegister(PHISOLVERDENSE, PhiSolverCreate_Dense));
  PetscCall(PhiSolverRegister(PHISOLVERDIAGONAL, PhiSolverCreate_Diagonal));
  PetscCall(PhiSolverRegister(PHISOLVERMFN, PhiSolverCreate_MFN));
  PetscCall(PetscLogEventRegister("PhiSolve", PHISOLVER_CLASSID, &PHI_Solve));
  PetscCall(PetscLogEventRegister("PhiIterate", PHISOLVER_CLASSID, &PHI_Iterate));
  PetscCall(PetscLogEventRegister("PhiDense", PHISOLVER_CLASSID, &PHI_Dense));
  PetscCall(PetscLogEventRegister("PhiOutput", PHISOLVER_CLASSID, &PHI_Output));
  PetscCall(PetscLogEventRegister("PhiPack", PHISOLVER_CLASSID, &PHI_Pack));
  PetscCall(PetscInfoProcessClass("phi", 1, &PHISOLVER_CLASSID));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-log_exclude", excluded, sizeof(excluded), &given));
  if (given) PetscCall(PetscStrInList("phi", excluded, ',', &listed));
  if (listed) PetscCall(PetscLogEventExcludeClass(PHISOLVER_CLASSID));
  PetscCall(PetscRegisterFinalize(PhiSolverFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverRegister - Adds a type of `PhiSolver`

  Not Collective

  Input Parameters:
+ name   - the name for `PhiSolverSetType()` and `-phi_type`
- create - fills in the operations that `epbm/private/phiimpl.h` describes

  Level: advanced

.seealso: `PhiSolver`, `PhiSolverSetType()`
@*/
PetscErrorCode PhiSolverRegister(const char name[], PetscErrorCode (*create)(PhiSolver))
{
  PetscFunctionBegin;
  PetscCall(PhiSolverInitializePackage());
  PetscCall(PetscFunctionListAdd(&PhiSolverList, name, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverCreate - Creates a solver for phi-functions, of type `PHISOLVERKIOPS`

  Collective

  Input Parameter:
. comm - the communicator of the operator and the vectors

  Output Parameter:
. phi - the solver

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverSetOperator()`, `PhiSolverSetFromOptions()`, `PhiSolverSolve()`, `PhiSolverDestroy()`
@*/
PetscErrorCode PhiSolverCreate(MPI_Comm comm, PhiSolver *phi)
{
  PhiSolver created;

  PetscFunctionBegin;
  PetscAssertPointer(phi, 2);
  PetscCall(PhiSolverInitializePackage());
  PetscCall(PetscHeaderCreate(created, PHISOLVER_CLASSID, "PhiSolver", "Phi-function solver", "PhiSolver", comm, PhiSolverDestroy, PhiSolverView));
  created->p            = -1;
  created->rtol         = PetscMax((PetscReal)1e-8, 100 * PETSC_MACHINE_EPSILON);
  created->maxDimension = 60;
  created->maxSubsteps  = 10000;
  PetscCall(AlgebraCreate(comm, &created->algebra));
  PetscCall(PhiSolverSetType(created, PHISOLVERKIOPS));
  created->typeSet = PETSC_FALSE;
  *phi             = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
