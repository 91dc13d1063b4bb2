/* PhiSolver: linear combinations of the phi-functions of a matrix */
#pragma once

#include <petscksp.h>

#if defined(__cplusplus)
  #define EPBM_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define EPBM_EXTERN extern __attribute__((visibility("default")))
#endif

/*S
  PhiSolver - Evaluates w(t) = sum_{k=0}^p t^k phi_k(tA) u_k, the solution of w' = A w + sum_{k=1}^p u_k t^(k-1)/(k-1)!, w(0) = u_0

  Level: beginner

.seealso: `PhiSolverCreate()`, `PhiSolverSetOperator()`, `PhiSolverSolve()`, `PhiSolverEvaluate()`, `PhiSolverType`
S*/
typedef struct _p_PhiSolver *PhiSolver;

/*J
  PhiSolverType - The name of a method for phi-functions

  Values:
+ `PHISOLVERAUTO`     - one of the next three, whichever is the cheapest; the default
. `PHISOLVERKIOPS`    - adaptive Krylov projection with incomplete orthogonalisation
. `PHISOLVERRATIONAL` - Krylov projection by shift and invert, for any stiffness
. `PHISOLVERGALERKIN` - projection on a kept space that a preconditioner grows, for large problems of diffusion
. `PHISOLVERDENSE`    - a dense exponential, for small systems
. `PHISOLVERDIAGONAL` - entry by entry, for a diagonal operator
- `PHISOLVERMFN`      - SLEPc's `MFN` on the augmented operator, as a reference

  Level: beginner

.seealso: `PhiSolverSetType()`, `PhiSolverRegister()`
J*/
typedef const char *PhiSolverType;
#define PHISOLVERAUTO     "auto"
#define PHISOLVERKIOPS    "kiops"
#define PHISOLVERRATIONAL "rational"
#define PHISOLVERGALERKIN "galerkin"
#define PHISOLVERDENSE    "dense"
#define PHISOLVERDIAGONAL "diagonal"
#define PHISOLVERMFN      "mfn"

/* The multifrontal factorisation of PHISOLVERRATIONAL, as a MatSolverType */
#define MATSOLVEREPBM "epbm"

/*E
  PhiSolverConvergedReason - How the last solve or evaluation ended

  Values:
+ `PHI_CONVERGED_TOL`       - every output meets the tolerance
. `PHI_CONVERGED_ITERATING` - nothing has been solved yet
. `PHI_DIVERGED_ITS`        - the allowed work ran out, see `PhiSolverGetTimeReached()`
. `PHI_DIVERGED_NANORINF`   - the data are not finite, or the result overflows
. `PHI_DIVERGED_ROUNDING`   - the problem is so stiff that rounding would exceed the tolerance
- `PHI_DIVERGED_LINEAR_SOLVE` - a solve with M - gamma A or with M failed

  Level: beginner

.seealso: `PhiSolverGetConvergedReason()`
E*/
typedef enum {
  PHI_DIVERGED_LINEAR_SOLVE = -4,
  PHI_DIVERGED_ROUNDING     = -3,
  PHI_DIVERGED_NANORINF     = -2,
  PHI_DIVERGED_ITS          = -1,
  PHI_CONVERGED_ITERATING   = 0,
  PHI_CONVERGED_TOL         = 1
} PhiSolverConvergedReason;
EPBM_EXTERN const char *const *const PhiSolverConvergedReasons;

/*E
  PhiSolverKernel - Which loops do the work of a Krylov iteration

  Values:
+ `PHI_KERNEL_AUTO`     - the widest fused kernels that the processor runs, the default
. `PHI_KERNEL_NONE`     - the general path: `Mat` and `Vec` calls only
. `PHI_KERNEL_PORTABLE` - fused kernels for the compiler's baseline instruction set
. `PHI_KERNEL_AVX2`     - fused kernels for AVX2 with FMA
- `PHI_KERNEL_AVX512`   - fused kernels for AVX-512

  Level: advanced

.seealso: `PhiSolverSetKernel()`
E*/
typedef enum { PHI_KERNEL_AUTO, PHI_KERNEL_NONE, PHI_KERNEL_PORTABLE, PHI_KERNEL_AVX2, PHI_KERNEL_AVX512 } PhiSolverKernel;

/* The length that asks PhiSolverKIOPSSetOrthogonalization() for the whole basis */
#define PHI_KIOPS_FULL 0

EPBM_EXTERN PetscClassId PHISOLVER_CLASSID;

EPBM_EXTERN PetscErrorCode PhiSolverInitializePackage(void);
EPBM_EXTERN PetscErrorCode PhiSolverRegister(const char name[], PetscErrorCode (*create)(PhiSolver));

EPBM_EXTERN PetscErrorCode PhiSolverCreate(MPI_Comm comm, PhiSolver *phi);
EPBM_EXTERN PetscErrorCode PhiSolverReset(PhiSolver phi);
EPBM_EXTERN PetscErrorCode PhiSolverDestroy(PhiSolver *phi);
EPBM_EXTERN PetscErrorCode PhiSolverSetType(PhiSolver phi, PhiSolverType type);
EPBM_EXTERN PetscErrorCode PhiSolverGetType(PhiSolver phi, PhiSolverType *type);
EPBM_EXTERN PetscErrorCode PhiSolverSetOperator(PhiSolver phi, Mat A);
EPBM_EXTERN PetscErrorCode PhiSolverGetOperator(PhiSolver phi, Mat *A);
EPBM_EXTERN PetscErrorCode PhiSolverSetMassMatrix(PhiSolver phi, Mat M);
EPBM_EXTERN PetscErrorCode PhiSolverGetMassMatrix(PhiSolver phi, Mat *M);

EPBM_EXTERN PetscErrorCode PhiSolverSolve(PhiSolver phi, PetscInt p, const Vec u[], PetscInt nt, const PetscReal t[], Vec w[]);
EPBM_EXTERN PetscErrorCode PhiSolverEvaluate(PhiSolver phi, PetscInt nt, const PetscReal t[], Vec w[]);
EPBM_EXTERN PetscErrorCode PhiSolverGetConvergedReason(PhiSolver phi, PhiSolverConvergedReason *reason);
EPBM_EXTERN PetscErrorCode PhiSolverGetTimeReached(PhiSolver phi, PetscReal *t);
EPBM_EXTERN PetscErrorCode PhiSolverGetCounts(PhiSolver phi, PetscInt *solves, PetscInt *substeps, PetscInt *products, PetscInt *reductions);

EPBM_EXTERN PetscErrorCode PhiSolverSetOptionsPrefix(PhiSolver phi, const char prefix[]);
EPBM_EXTERN PetscErrorCode PhiSolverAppendOptionsPrefix(PhiSolver phi, const char prefix[]);
EPBM_EXTERN PetscErrorCode PhiSolverGetOptionsPrefix(PhiSolver phi, const char *prefix[]);
EPBM_EXTERN PetscErrorCode PhiSolverSetFromOptions(PhiSolver phi);
EPBM_EXTERN PetscErrorCode PhiSolverSetTolerances(PhiSolver phi, PetscReal rtol, PetscReal atol);
EPBM_EXTERN PetscErrorCode PhiSolverGetTolerances(PhiSolver phi, PetscReal *rtol, PetscReal *atol);
EPBM_EXTERN PetscErrorCode PhiSolverSetMaxDimension(PhiSolver phi, PetscInt dimension);
EPBM_EXTERN PetscErrorCode PhiSolverGetMaxDimension(PhiSolver phi, PetscInt *dimension);
EPBM_EXTERN PetscErrorCode PhiSolverSetMaxSubsteps(PhiSolver phi, PetscInt substeps);
EPBM_EXTERN PetscErrorCode PhiSolverGetMaxSubsteps(PhiSolver phi, PetscInt *substeps);
EPBM_EXTERN PetscErrorCode PhiSolverSetErrorIfNotConverged(PhiSolver phi, PetscBool flag);
EPBM_EXTERN PetscErrorCode PhiSolverGetErrorIfNotConverged(PhiSolver phi, PetscBool *flag);
EPBM_EXTERN PetscErrorCode PhiSolverSetKernel(PhiSolver phi, PhiSolverKernel kernel);
EPBM_EXTERN PetscErrorCode PhiSolverGetKernel(PhiSolver phi, PhiSolverKernel *kernel);
EPBM_EXTERN PetscErrorCode PhiSolverSetThreads(PhiSolver phi, PetscInt threads);
EPBM_EXTERN PetscErrorCode PhiSolverGetThreads(PhiSolver phi, PetscInt *threads);

EPBM_EXTERN PetscErrorCode PhiSolverView(PhiSolver phi, PetscViewer viewer);
EPBM_EXTERN PetscErrorCode PhiSolverMonitorSet(PhiSolver phi,
                                               PetscErrorCode (*monitor)(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *ctx), void *ctx,
                                               PetscErrorCode (*destroy)(void **ctx));
EPBM_EXTERN PetscErrorCode PhiSolverMonitorCancel(PhiSolver phi);

EPBM_EXTERN PetscErrorCode PhiSolverKIOPSSetOrthogonalization(PhiSolver phi, PetscInt length);
EPBM_EXTERN PetscErrorCode PhiSolverKIOPSGetOrthogonalization(PhiSolver phi, PetscInt *length);
EPBM_EXTERN PetscErrorCode PhiSolverKIOPSSetFirstDimension(PhiSolver phi, PetscInt dimension);
EPBM_EXTERN PetscErrorCode PhiSolverKIOPSGetFirstDimension(PhiSolver phi, PetscInt *dimension);
EPBM_EXTERN PetscErrorCode PhiSolverKIOPSSetMixedPrecision(PhiSolver phi, PetscBool mixed);
EPBM_EXTERN PetscErrorCode PhiSolverKIOPSGetMixedPrecision(PhiSolver phi, PetscBool *mixed);

EPBM_EXTERN PetscErrorCode PhiSolverRationalGetKSP(PhiSolver phi, KSP *ksp);
EPBM_EXTERN PetscErrorCode PhiSolverRationalSetMaxMemory(PhiSolver phi, PetscReal megabytes);
EPBM_EXTERN PetscErrorCode PhiSolverRationalGetMaxMemory(PhiSolver phi, PetscReal *megabytes);
