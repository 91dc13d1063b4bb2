/* Exponential time steppers for PETSc's TS */
#pragma once

#include <petscts.h>
#include <epbmphi.h>

#define EPBM_VERSION_MAJOR    0
#define EPBM_VERSION_MINOR    3
#define EPBM_VERSION_SUBMINOR 0

#define TSEPBM  "epbm"
#define TSEAB   "eab"
#define TSESDC  "esdc"
#define TSEXPRK "exprk"

#define TSADAPTEXP "exp"

/*E
  TSEPBMNodeType - Where the q nodes z_j of a block lie

  Values:
+ `TS_EPBM_LEGENDRE`    - -1 and the q - 1 Gauss points, the default
. `TS_EPBM_CHEBYSHEV`   - the extrema of a Chebyshev polynomial, from -1 to 1
. `TS_EPBM_EQUISPACED`  - evenly from -1 to 1
. `TS_EPBM_USER`        - as given to `TSEPBMSetNodeValues()`
. `TS_EPBM_IMAGINARY_A` - -1 and q - 1 points evenly from i to -i
- `TS_EPBM_IMAGINARY_B` - evenly from i to -i, each output integrated from its own input

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetNodeType()`
E*/
typedef enum { TS_EPBM_LEGENDRE, TS_EPBM_CHEBYSHEV, TS_EPBM_EQUISPACED, TS_EPBM_USER, TS_EPBM_IMAGINARY_A, TS_EPBM_IMAGINARY_B } TSEPBMNodeType;

/*E
  TSEPBMStrategy - Which nodes, from the index l on, the polynomial for output j interpolates

  Values:
+ `TS_EPBM_PMFC` - the inputs, so that the outputs are independent; the default
. `TS_EPBM_SMFC` - the outputs before j and the inputs from j on
- `TS_EPBM_SMVC` - the outputs before j and all inputs

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetStrategy()`, `TSEPBMSetIteratorStrategy()`
E*/
typedef enum { TS_EPBM_PMFC, TS_EPBM_SMFC, TS_EPBM_SMVC } TSEPBMStrategy;

/*E
  TSExpRKType - The method of `TSEXPRK`

  Values:
+ `TS_EXPRK_EPIRK4S3` - three stages and the exact Jacobian, with an error estimate; the default
- `TS_EXPRK_ETDRK4`   - four stages and any linear part, at a fixed step

  Level: intermediate

.seealso: `TSEXPRK`, `TSExpRKSetType()`
E*/
typedef enum { TS_EXPRK_EPIRK4S3, TS_EXPRK_ETDRK4 } TSExpRKType;

#define TS_EXP_MAX_THREADS 12

/*S
  TSExpArrayFunction - A right-hand side on plain arrays that several threads may be in at once

  Calling Sequence:
+ thread - below `TS_EXP_MAX_THREADS`, and different in calls that overlap: an index for work space
. t      - the time
. n      - the number of entries on this rank
. u      - those entries
. f      - the result, all of which must be written
- ctx    - the context

  Level: advanced

  Note:
  It returns 0 on success, and must call neither PETSc nor MPI.

.seealso: `TSExpSetThreadSafeFunction()`
S*/
typedef int TSExpArrayFunction(int thread, PetscReal t, PetscInt n, const PetscScalar u[], PetscScalar f[], void *ctx);

EPBM_EXTERN PetscErrorCode EPBMInitializePackage(void);

/* What all exponential types share */
EPBM_EXTERN PetscErrorCode TSExpGetPhiSolver(TS ts, PhiSolver *phi);
EPBM_EXTERN PetscErrorCode TSExpGetCounts(TS ts, PetscInt *functions, PetscInt *jacobians, PetscInt *products, PetscInt *reductions);
EPBM_EXTERN PetscErrorCode TSExpGetMassKSP(TS ts, KSP *ksp);
EPBM_EXTERN PetscErrorCode TSExpSetJacobianLag(TS ts, PetscInt lag);
EPBM_EXTERN PetscErrorCode TSExpGetJacobianLag(TS ts, PetscInt *lag);
EPBM_EXTERN PetscErrorCode TSExpSetPreferDifferences(TS ts, PetscBool prefer);
EPBM_EXTERN PetscErrorCode TSExpGetPreferDifferences(TS ts, PetscBool *prefer);
EPBM_EXTERN PetscErrorCode TSExpSetMaxVectors(TS ts, PetscInt vectors);
EPBM_EXTERN PetscErrorCode TSExpGetMaxVectors(TS ts, PetscInt *vectors);
EPBM_EXTERN PetscErrorCode TSExpSetLooks(TS ts, PetscInt looks);
EPBM_EXTERN PetscErrorCode TSExpGetLooks(TS ts, PetscInt *looks);
EPBM_EXTERN PetscErrorCode TSExpSetAutonomous(TS ts, PetscBool autonomous);
EPBM_EXTERN PetscErrorCode TSExpGetAutonomous(TS ts, PetscBool *autonomous);

EPBM_EXTERN PetscErrorCode TSExpSetLinearOperator(TS ts, Mat L);
EPBM_EXTERN PetscErrorCode TSExpSetLinearDiagonal(TS ts, Vec diagonal);
EPBM_EXTERN PetscErrorCode TSExpGetLinearOperator(TS ts, Mat *L);
EPBM_EXTERN PetscErrorCode TSExpSetPartitioned(TS ts, PetscBool partitioned);
EPBM_EXTERN PetscErrorCode TSExpGetPartitioned(TS ts, PetscBool *partitioned);
EPBM_EXTERN PetscErrorCode TSExpSetThreadSafeFunction(TS ts, TSExpArrayFunction *function, void *ctx);
#if defined(PETSC_HAVE_COMPLEX)
EPBM_EXTERN PetscErrorCode TSExpComputeStability(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius);
#endif

EPBM_EXTERN PetscErrorCode TSEPBMSetNodes(TS ts, PetscInt q);
EPBM_EXTERN PetscErrorCode TSEPBMGetNodes(TS ts, PetscInt *q);
EPBM_EXTERN PetscErrorCode TSEPBMSetAlpha(TS ts, PetscReal alpha);
EPBM_EXTERN PetscErrorCode TSEPBMGetAlpha(TS ts, PetscReal *alpha);
EPBM_EXTERN PetscErrorCode TSEPBMSetIterations(TS ts, PetscInt kappa);
EPBM_EXTERN PetscErrorCode TSEPBMGetIterations(TS ts, PetscInt *kappa);
EPBM_EXTERN PetscErrorCode TSEPBMSetNodeType(TS ts, TSEPBMNodeType type);
EPBM_EXTERN PetscErrorCode TSEPBMGetNodeType(TS ts, TSEPBMNodeType *type);
EPBM_EXTERN PetscErrorCode TSEPBMSetNodeValues(TS ts, PetscInt q, const PetscReal z[]);
EPBM_EXTERN PetscErrorCode TSEPBMGetNodeValues(TS ts, PetscInt *q, const PetscReal *z[]);
EPBM_EXTERN PetscErrorCode TSEPBMSetStrategy(TS ts, TSEPBMStrategy strategy);
EPBM_EXTERN PetscErrorCode TSEPBMGetStrategy(TS ts, TSEPBMStrategy *strategy);
EPBM_EXTERN PetscErrorCode TSEPBMSetIteratorStrategy(TS ts, TSEPBMStrategy strategy);
EPBM_EXTERN PetscErrorCode TSEPBMGetIteratorStrategy(TS ts, TSEPBMStrategy *strategy);
EPBM_EXTERN PetscErrorCode TSEPBMSetStrategyIndex(TS ts, PetscInt l);
EPBM_EXTERN PetscErrorCode TSEPBMGetStrategyIndex(TS ts, PetscInt *l);
EPBM_EXTERN PetscErrorCode TSEPBMSetEndpoints(TS ts, PetscInt n, const PetscInt k[]);
EPBM_EXTERN PetscErrorCode TSEPBMGetEndpoints(TS ts, PetscInt *n, const PetscInt *k[]);

EPBM_EXTERN PetscErrorCode TSEABSetOrder(TS ts, PetscInt order);
EPBM_EXTERN PetscErrorCode TSEABGetOrder(TS ts, PetscInt *order);

EPBM_EXTERN PetscErrorCode TSESDCSetNodes(TS ts, PetscInt nodes);
EPBM_EXTERN PetscErrorCode TSESDCGetNodes(TS ts, PetscInt *nodes);
EPBM_EXTERN PetscErrorCode TSESDCSetSweeps(TS ts, PetscInt sweeps);
EPBM_EXTERN PetscErrorCode TSESDCGetSweeps(TS ts, PetscInt *sweeps);

EPBM_EXTERN PetscErrorCode TSExpRKSetType(TS ts, TSExpRKType type);
EPBM_EXTERN PetscErrorCode TSExpRKGetType(TS ts, TSExpRKType *type);
