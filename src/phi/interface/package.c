/* Registers the PhiSolver class and creates its objects. This file stands above the types, which it names, and they above the rest of the interface. */
#include <algebra/frontal/factor.h>
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>
#include <sys/host.h>

#define DEFAULT_RTOL          PetscMax((PetscReal)1e-8, 100 * PETSC_MACHINE_EPSILON) /* half the digits of double precision, or what a lower precision can reach */
#define DEFAULT_MAX_DIMENSION 60                                                     /* trades memory, one vector for each dimension, against substeps */
#define DEFAULT_MAX_SUBSTEPS  10000                                                  /* only there to end a hopeless solve */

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
  PetscCall(PhiSolverRegister(PHISOLVERAUTO, PhiSolverCreate_Auto));
  PetscCall(PhiSolverRegister(PHISOLVERKIOPS, PhiSolverCreate_KIOPS));
  PetscCall(PhiSolverRegister(PHISOLVERRATIONAL, PhiSolverCreate_Rational));
  PetscCall(PhiSolverRegister(PHISOLVERGALERKIN, PhiSolverCreate_Galerkin));
  PetscCall(PhiSolverRegister(PHISOLVERDENSE, PhiSolverCreate_Dense));
  PetscCall(PhiSolverRegister(PHISOLVERDIAGONAL, PhiSolverCreate_Diagonal));
  PetscCall(PhiSolverRegister(PHISOLVERMFN, PhiSolverCreate_MFN));
  PetscCall(MatSolverTypeRegister_EPBM());
  PetscCall(PetscLogEventRegister("PhiSolve", PHISOLVER_CLASSID, &PHI_Solve));
  PetscCall(PetscLogEventRegister("PhiIterate", PHISOLVER_CLASSID, &PHI_Iterate));
  PetscCall(PetscLogEventRegister("PhiDense", PHISOLVER_CLASSID, &PHI_Dense));
  PetscCall(PetscLogEventRegister("PhiOutput", PHISOLVER_CLASSID, &PHI_Output));
  PetscCall(PetscLogEventRegister("PhiPack", PHISOLVER_CLASSID, &ALGEBRA_Pack));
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
  PhiSolverCreate - Creates a solver for phi-functions, of type `PHISOLVERAUTO`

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
  created->given.rtol   = DEFAULT_RTOL;
  created->maxDimension = DEFAULT_MAX_DIMENSION;
  created->maxSubsteps  = DEFAULT_MAX_SUBSTEPS;
  PetscCall(AlgebraCreate(comm, &created->algebra));
  PetscCall(ShiftedCreate((PetscObject)created, created->algebra, &created->shifted));
  PetscCall(ScalingCreate(created));
  PetscCall(ReductionCreate(created));
  PhiSolverTolerateRounding_Internal(created, 0, 0);
  PetscCall(PhiSolverSetType(created, PHISOLVERAUTO));
  *phi = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A second solver for the operator that phi's type is shown, which shares the Algebra of phi and so its packed matrix. It is diagonal if phi is, and otherwise polynomial.
  Resetting either solver, or changing its type, resets the Algebra of both.
*/
PetscErrorCode PhiSolverCreateCompanion_Internal(PhiSolver phi, PhiSolver *companion)
{
  PetscBool diagonal;

  PetscFunctionBegin;
  PetscCall(PhiSolverCreate(PhiSolverComm(phi), companion));
  PetscCall(PetscObjectTypeCompare((PetscObject)phi, PHISOLVERDIAGONAL, &diagonal));
  PetscCall(PhiSolverSetType(*companion, diagonal ? PHISOLVERDIAGONAL : PHISOLVERKIOPS));
  (*companion)->balances = PETSC_FALSE; /* it filters errors, and so needs no more than their size */
  PetscCall(ShiftedDestroy(&(*companion)->shifted));
  PetscCall(AlgebraDestroy(&(*companion)->algebra));
  PetscCall(AlgebraReference(phi->algebra));
  (*companion)->algebra = phi->algebra;
  PetscCall(AlgebraDestroy(&(*companion)->reduced));
  PetscCall(AlgebraReference(phi->reduced));
  (*companion)->reduced = phi->reduced;
  PetscCall(ShiftedCreate((PetscObject)*companion, phi->algebra, &(*companion)->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
