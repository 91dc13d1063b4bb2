#include <algebra/matrices.h>
#include <algebra/single.h>
#include <phi/interface/cost.h>

/* A polynomial iteration, with its share of the outputs and of the projected problem */
#define ROW_COST       5
#define ENTRY_COST     ((PetscReal)0.4) /* packed; otherwise 1 */
#define SHELL_COST     10               /* for a row, as nothing is known of it */
#define ITERATION_COST 6000

/* Most iterations on a packed real matrix are in single precision. While one fits in a last-level cache, it costs this part of the above. */
#define CACHED_SHARE ((PetscReal)0.5)
#define CACHED_ROWS  750000

static PetscErrorCode FindCacheShare(PhiSolver phi, ProductCost *cost)
{
  PetscBool polynomial, mixed = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)phi, &polynomial, PHISOLVERAUTO, PHISOLVERKIOPS, ""));
  if (polynomial) PetscCall(PhiSolverKIOPSGetMixedPrecision(phi, &mixed));
  cost->share = mixed && AlgebraHasSingle(PhiSolverMultiplier(phi)) && cost->rows < CACHED_ROWS ? CACHED_SHARE : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProductCostGet(PhiSolver phi, ProductCost *cost)
{
  PetscMPIInt ranks;
  PetscBool   stored;
  MatInfo     info;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &cost->size));
  PetscCallMPI(MPI_Comm_size(PhiSolverComm(phi), &ranks));
  PetscCall(MatIsStored(phi->posed.A, &stored));
  if (stored) PetscCall(MatGetInfo(phi->posed.A, MAT_GLOBAL_MAX, &info));
  cost->rows    = (PetscReal)cost->size / (PetscReal)ranks;
  cost->entries = stored ? (PetscReal)info.nz_used : SHELL_COST * cost->rows;
  PetscCall(FindCacheShare(phi, cost));
  cost->iteration = ITERATION_COST + cost->share * (ROW_COST * cost->rows + cost->entries * (stored && PhiSolverMultiplier(phi)->packed ? ENTRY_COST : 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rows, and not the calls, make up the cost of an iteration. The number of ranks has no say, so that it does not change the method. */
PetscErrorCode ProductCostIsOfRows(PhiSolver phi, PetscBool *large)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  *large = size > ITERATION_COST / ROW_COST ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost of products and of work by ShiftedGetWork(), in values of a function of which as little is known as of a shell */
PetscErrorCode ProductCostInFunctions(PhiSolver phi, PetscInt products, PetscReal work, PetscReal *cost)
{
  ProductCost product;

  PetscFunctionBegin;
  *cost = 0;
  if (!phi->posed.A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProductCostGet(phi, &product));
  *cost = ((PetscReal)products * product.iteration + work) / (ITERATION_COST + product.share * (ROW_COST + SHELL_COST) * product.rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}
