/* Registers the TS types, for a program that calls for them and for one that only loads the library */
#include <problem/threads.h>
#include <ts/impls/schemes.h>
#include <ts/interface/type.h>

static PetscBool packageInitialized = PETSC_FALSE;

static PetscErrorCode TSCreate_EAB(TS ts)
{
  return TSCreate_Exp(ts, &SchemeEAB);
}

static PetscErrorCode TSCreate_ESDC(TS ts)
{
  return TSCreate_Exp(ts, &SchemeESDC);
}

static PetscErrorCode TSCreate_ExpRK(TS ts)
{
  return TSCreate_Exp(ts, &SchemeExpRK);
}

static PetscErrorCode TSCreate_EPBM(TS ts)
{
  return TSCreate_Exp(ts, &SchemeEPBM);
}

static PetscErrorCode EPBMFinalizePackage(void)
{
  PetscFunctionBegin;
  packageInitialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  EPBMInitializePackage - Makes the exponential types known to `TSSetType()` and `-ts_type`

  Not Collective

  Level: beginner

  Note:
  Call it after `PetscInitialize()`. A program that is run with `-dll_append /path/to/libepbm.so` need not.

.seealso: `TSEPBM`, `PhiSolverInitializePackage()`
@*/
PetscErrorCode EPBMInitializePackage(void)
{
  PetscFunctionBegin;
  if (packageInitialized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverInitializePackage());
  packageInitialized = PETSC_TRUE;
  PetscCall(TSRegister(TSEPBM, TSCreate_EPBM));
  PetscCall(TSRegister(TSEAB, TSCreate_EAB));
  PetscCall(TSRegister(TSESDC, TSCreate_ESDC));
  PetscCall(TSRegister(TSEXPRK, TSCreate_ExpRK));
  PetscCall(TSAdaptRegister(TSADAPTEXP, TSAdaptCreate_Exp));
  PetscCall(PetscLogEventRegister("TSExpStart", PHISOLVER_CLASSID, &EXP_Start));
  PetscCall(PetscLogEventRegister("TSExpEstimate", PHISOLVER_CLASSID, &EXP_Estimate));
  PetscCall(PetscLogEventRegister("TSExpThreads", PHISOLVER_CLASSID, &EXP_Threads));
  PetscCall(PetscRegisterFinalize(EPBMFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc derives this name from that of the library's file */
EPBM_EXTERN PetscErrorCode PetscDLLibraryRegister_epbm(void);
PetscErrorCode             PetscDLLibraryRegister_epbm(void)
{
  PetscFunctionBegin;
  PetscCall(EPBMInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}
