/*
  The interface of release 0.2. This compiles only while the headers still declare every name with the type or value that it had.
*/
#include <epbm.h>
#include <epbm/private/phiimpl.h>
#include <string.h>

#define HAS_TYPE(name, ...)    _Static_assert(_Generic(&(name), __VA_ARGS__ : 1, default : 0), #name " has changed its type")
#define HAS_VALUE(name, value) _Static_assert((name) == (value), #name " has changed its value")
#define IS_TYPE(name, ...)     _Static_assert(__builtin_types_compatible_p(name, __VA_ARGS__), #name " has changed")

#if !defined(EPBM_EXTERN) || !defined(EPBM_VERSION_MAJOR) || !defined(EPBM_VERSION_MINOR) || !defined(EPBM_VERSION_SUBMINOR)
  #error "A macro of release 0.2 is gone"
#endif

IS_TYPE(PhiSolver, struct _p_PhiSolver *);
IS_TYPE(PhiSolverType, const char *);
IS_TYPE(TSExpArrayFunction, int(int, PetscReal, PetscInt, const PetscScalar[], PetscScalar[], void *));

_Static_assert(sizeof(PhiSolverConvergedReason) == sizeof(int), "PhiSolverConvergedReason has changed its size");
HAS_VALUE(PHI_DIVERGED_LINEAR_SOLVE, -4);
HAS_VALUE(PHI_DIVERGED_ROUNDING, -3);
HAS_VALUE(PHI_DIVERGED_NANORINF, -2);
HAS_VALUE(PHI_DIVERGED_ITS, -1);
HAS_VALUE(PHI_CONVERGED_ITERATING, 0);
HAS_VALUE(PHI_CONVERGED_TOL, 1);

_Static_assert(sizeof(PhiSolverKernel) == sizeof(int), "PhiSolverKernel has changed its size");
HAS_VALUE(PHI_KERNEL_AUTO, 0);
HAS_VALUE(PHI_KERNEL_NONE, 1);
HAS_VALUE(PHI_KERNEL_PORTABLE, 2);
HAS_VALUE(PHI_KERNEL_AVX2, 3);
HAS_VALUE(PHI_KERNEL_AVX512, 4);

_Static_assert(sizeof(TSEPBMNodeType) == sizeof(int), "TSEPBMNodeType has changed its size");
HAS_VALUE(TS_EPBM_LEGENDRE, 0);
HAS_VALUE(TS_EPBM_CHEBYSHEV, 1);
HAS_VALUE(TS_EPBM_EQUISPACED, 2);
HAS_VALUE(TS_EPBM_USER, 3);
HAS_VALUE(TS_EPBM_IMAGINARY_A, 4);
HAS_VALUE(TS_EPBM_IMAGINARY_B, 5);

_Static_assert(sizeof(TSEPBMStrategy) == sizeof(int), "TSEPBMStrategy has changed its size");
HAS_VALUE(TS_EPBM_PMFC, 0);
HAS_VALUE(TS_EPBM_SMFC, 1);
HAS_VALUE(TS_EPBM_SMVC, 2);

_Static_assert(sizeof(TSExpRKType) == sizeof(int), "TSExpRKType has changed its size");
HAS_VALUE(TS_EXPRK_EPIRK4S3, 0);
HAS_VALUE(TS_EXPRK_ETDRK4, 1);

HAS_VALUE(PHI_KIOPS_FULL, 0);
HAS_VALUE(TS_EXP_MAX_THREADS, 12);
_Static_assert(PHI_MAX_INDEX >= 32, "PHI_MAX_INDEX has shrunk");
_Static_assert(PHI_MAX_MONITORS >= 5, "PHI_MAX_MONITORS has shrunk");

HAS_TYPE(PHISOLVER_CLASSID, PetscClassId *);
HAS_TYPE(PhiSolverConvergedReasons, const char *const *const *);

HAS_TYPE(PhiSolverInitializePackage, PetscErrorCode (*)(void));
HAS_TYPE(PhiSolverRegister, PetscErrorCode (*)(const char[], PetscErrorCode (*)(PhiSolver)));
HAS_TYPE(PhiSolverCreate, PetscErrorCode (*)(MPI_Comm, PhiSolver *));
HAS_TYPE(PhiSolverReset, PetscErrorCode (*)(PhiSolver));
HAS_TYPE(PhiSolverDestroy, PetscErrorCode (*)(PhiSolver *));
HAS_TYPE(PhiSolverSetType, PetscErrorCode (*)(PhiSolver, PhiSolverType));
HAS_TYPE(PhiSolverGetType, PetscErrorCode (*)(PhiSolver, PhiSolverType *));
HAS_TYPE(PhiSolverSetOperator, PetscErrorCode (*)(PhiSolver, Mat));
HAS_TYPE(PhiSolverGetOperator, PetscErrorCode (*)(PhiSolver, Mat *));
HAS_TYPE(PhiSolverSetMassMatrix, PetscErrorCode (*)(PhiSolver, Mat));
HAS_TYPE(PhiSolverGetMassMatrix, PetscErrorCode (*)(PhiSolver, Mat *));
HAS_TYPE(PhiSolverSolve, PetscErrorCode (*)(PhiSolver, PetscInt, const Vec[], PetscInt, const PetscReal[], Vec[]));
HAS_TYPE(PhiSolverEvaluate, PetscErrorCode (*)(PhiSolver, PetscInt, const PetscReal[], Vec[]));
HAS_TYPE(PhiSolverGetConvergedReason, PetscErrorCode (*)(PhiSolver, PhiSolverConvergedReason *));
HAS_TYPE(PhiSolverGetTimeReached, PetscErrorCode (*)(PhiSolver, PetscReal *));
HAS_TYPE(PhiSolverGetCounts, PetscErrorCode (*)(PhiSolver, PetscInt *, PetscInt *, PetscInt *, PetscInt *));
HAS_TYPE(PhiSolverSetOptionsPrefix, PetscErrorCode (*)(PhiSolver, const char[]));
HAS_TYPE(PhiSolverAppendOptionsPrefix, PetscErrorCode (*)(PhiSolver, const char[]));
HAS_TYPE(PhiSolverGetOptionsPrefix, PetscErrorCode (*)(PhiSolver, const char *[]));
HAS_TYPE(PhiSolverSetFromOptions, PetscErrorCode (*)(PhiSolver));
HAS_TYPE(PhiSolverSetTolerances, PetscErrorCode (*)(PhiSolver, PetscReal, PetscReal));
HAS_TYPE(PhiSolverGetTolerances, PetscErrorCode (*)(PhiSolver, PetscReal *, PetscReal *));
HAS_TYPE(PhiSolverSetMaxDimension, PetscErrorCode (*)(PhiSolver, PetscInt));
HAS_TYPE(PhiSolverGetMaxDimension, PetscErrorCode (*)(PhiSolver, PetscInt *));
HAS_TYPE(PhiSolverSetMaxSubsteps, PetscErrorCode (*)(PhiSolver, PetscInt));
HAS_TYPE(PhiSolverGetMaxSubsteps, PetscErrorCode (*)(PhiSolver, PetscInt *));
HAS_TYPE(PhiSolverSetErrorIfNotConverged, PetscErrorCode (*)(PhiSolver, PetscBool));
HAS_TYPE(PhiSolverGetErrorIfNotConverged, PetscErrorCode (*)(PhiSolver, PetscBool *));
HAS_TYPE(PhiSolverSetKernel, PetscErrorCode (*)(PhiSolver, PhiSolverKernel));
HAS_TYPE(PhiSolverGetKernel, PetscErrorCode (*)(PhiSolver, PhiSolverKernel *));
HAS_TYPE(PhiSolverSetThreads, PetscErrorCode (*)(PhiSolver, PetscInt));
HAS_TYPE(PhiSolverGetThreads, PetscErrorCode (*)(PhiSolver, PetscInt *));
HAS_TYPE(PhiSolverView, PetscErrorCode (*)(PhiSolver, PetscViewer));
HAS_TYPE(PhiSolverMonitorSet, PetscErrorCode (*)(PhiSolver, PetscErrorCode (*)(PhiSolver, PetscInt, PetscReal, PetscInt, PetscReal, void *), void *, PetscErrorCode (*)(void **)));
HAS_TYPE(PhiSolverMonitorCancel, PetscErrorCode (*)(PhiSolver));
HAS_TYPE(PhiSolverKIOPSSetOrthogonalization, PetscErrorCode (*)(PhiSolver, PetscInt));
HAS_TYPE(PhiSolverKIOPSGetOrthogonalization, PetscErrorCode (*)(PhiSolver, PetscInt *));
HAS_TYPE(PhiSolverKIOPSSetFirstDimension, PetscErrorCode (*)(PhiSolver, PetscInt));
HAS_TYPE(PhiSolverKIOPSGetFirstDimension, PetscErrorCode (*)(PhiSolver, PetscInt *));
HAS_TYPE(PhiSolverKIOPSSetMixedPrecision, PetscErrorCode (*)(PhiSolver, PetscBool));
HAS_TYPE(PhiSolverKIOPSGetMixedPrecision, PetscErrorCode (*)(PhiSolver, PetscBool *));
HAS_TYPE(PhiSolverRationalGetKSP, PetscErrorCode (*)(PhiSolver, KSP *));
HAS_TYPE(PhiSolverRationalSetMaxMemory, PetscErrorCode (*)(PhiSolver, PetscReal));
HAS_TYPE(PhiSolverRationalGetMaxMemory, PetscErrorCode (*)(PhiSolver, PetscReal *));
HAS_TYPE(EPBMInitializePackage, PetscErrorCode (*)(void));
HAS_TYPE(TSExpGetPhiSolver, PetscErrorCode (*)(TS, PhiSolver *));
HAS_TYPE(TSExpGetCounts, PetscErrorCode (*)(TS, PetscInt *, PetscInt *, PetscInt *, PetscInt *));
HAS_TYPE(TSExpGetMassKSP, PetscErrorCode (*)(TS, KSP *));
HAS_TYPE(TSExpSetJacobianLag, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSExpGetJacobianLag, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSExpSetPreferDifferences, PetscErrorCode (*)(TS, PetscBool));
HAS_TYPE(TSExpGetPreferDifferences, PetscErrorCode (*)(TS, PetscBool *));
HAS_TYPE(TSExpSetMaxVectors, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSExpGetMaxVectors, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSExpSetLooks, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSExpGetLooks, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSExpSetLinearOperator, PetscErrorCode (*)(TS, Mat));
HAS_TYPE(TSExpSetLinearDiagonal, PetscErrorCode (*)(TS, Vec));
HAS_TYPE(TSExpGetLinearOperator, PetscErrorCode (*)(TS, Mat *));
HAS_TYPE(TSExpSetPartitioned, PetscErrorCode (*)(TS, PetscBool));
HAS_TYPE(TSExpGetPartitioned, PetscErrorCode (*)(TS, PetscBool *));
HAS_TYPE(TSExpSetThreadSafeFunction, PetscErrorCode (*)(TS, TSExpArrayFunction *, void *));
#if defined(PETSC_HAVE_COMPLEX)
HAS_TYPE(TSExpComputeStability, PetscErrorCode (*)(TS, PetscComplex, PetscComplex, PetscReal *));
#endif
HAS_TYPE(TSEPBMSetNodes, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSEPBMGetNodes, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSEPBMSetAlpha, PetscErrorCode (*)(TS, PetscReal));
HAS_TYPE(TSEPBMGetAlpha, PetscErrorCode (*)(TS, PetscReal *));
HAS_TYPE(TSEPBMSetIterations, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSEPBMGetIterations, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSEPBMSetNodeType, PetscErrorCode (*)(TS, TSEPBMNodeType));
HAS_TYPE(TSEPBMGetNodeType, PetscErrorCode (*)(TS, TSEPBMNodeType *));
HAS_TYPE(TSEPBMSetNodeValues, PetscErrorCode (*)(TS, PetscInt, const PetscReal[]));
HAS_TYPE(TSEPBMGetNodeValues, PetscErrorCode (*)(TS, PetscInt *, const PetscReal *[]));
HAS_TYPE(TSEPBMSetStrategy, PetscErrorCode (*)(TS, TSEPBMStrategy));
HAS_TYPE(TSEPBMGetStrategy, PetscErrorCode (*)(TS, TSEPBMStrategy *));
HAS_TYPE(TSEPBMSetIteratorStrategy, PetscErrorCode (*)(TS, TSEPBMStrategy));
HAS_TYPE(TSEPBMGetIteratorStrategy, PetscErrorCode (*)(TS, TSEPBMStrategy *));
HAS_TYPE(TSEPBMSetStrategyIndex, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSEPBMGetStrategyIndex, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSEPBMSetEndpoints, PetscErrorCode (*)(TS, PetscInt, const PetscInt[]));
HAS_TYPE(TSEPBMGetEndpoints, PetscErrorCode (*)(TS, PetscInt *, const PetscInt *[]));
HAS_TYPE(TSEABSetOrder, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSEABGetOrder, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSESDCSetNodes, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSESDCGetNodes, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSESDCSetSweeps, PetscErrorCode (*)(TS, PetscInt));
HAS_TYPE(TSESDCGetSweeps, PetscErrorCode (*)(TS, PetscInt *));
HAS_TYPE(TSExpRKSetType, PetscErrorCode (*)(TS, TSExpRKType));
HAS_TYPE(TSExpRKGetType, PetscErrorCode (*)(TS, TSExpRKType *));
HAS_TYPE(PhiSolverMonitor, PetscErrorCode (*)(PhiSolver, PetscReal, PetscInt, PetscReal));

int main(void)
{
  int changed = 0;

  changed += strcmp(PHISOLVERKIOPS, "kiops") != 0;
  changed += strcmp(PHISOLVERRATIONAL, "rational") != 0;
  changed += strcmp(PHISOLVERDENSE, "dense") != 0;
  changed += strcmp(PHISOLVERDIAGONAL, "diagonal") != 0;
  changed += strcmp(PHISOLVERMFN, "mfn") != 0;
  changed += strcmp(TSEPBM, "epbm") != 0;
  changed += strcmp(TSEAB, "eab") != 0;
  changed += strcmp(TSESDC, "esdc") != 0;
  changed += strcmp(TSEXPRK, "exprk") != 0;
  changed += strcmp(TSADAPTEXP, "exp") != 0;
  return changed;
}
