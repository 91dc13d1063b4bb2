/* What CVODE and IDA share: the passage between their vectors and PETSc's, and PETSc's factors as their linear solver or preconditioner */
#pragma once

#include "bench.h"
#include <sunlinsol/sunlinsol_spgmr.h>
#include "nvector.h"

#if SUNDIALS_VERSION_MAJOR < 7
  #define SUN_COMM_NULL NULL
#endif

#define KRYLOV_DIMENSION 20

#define CallSundials(call) PetscCheck((call) >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s failed", #call)

typedef struct {
  TS  ts;
  Vec in, out; /* have no arrays of their own */
  Mat J, P;    /* P is a combination of M and J */
  KSP ksp;

  Assembled *model;      /* NULL on a DMDA */
  KSP        massSolver; /* NULL unless M is inverted */
  Vec        work;

  Vec             u; /* lends its array to y */
  PetscScalar    *array;
  N_Vector        y;
  SUNContext      context;
  SUNLinearSolver solver;
  SUNMatrix       matrix; /* NULL unless the solver is direct */
} Bridge;

static inline PetscErrorCode Lend(const Bridge *bridge, N_Vector in, N_Vector out)
{
  PetscFunctionBeginUser;
  PetscCall(VecPlaceArray(bridge->in, N_VGetArrayPointer(in)));
  PetscCall(VecPlaceArray(bridge->out, N_VGetArrayPointer(out)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode TakeBack(const Bridge *bridge)
{
  PetscFunctionBeginUser;
  PetscCall(VecResetArray(bridge->in));
  PetscCall(VecResetArray(bridge->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SUNDIALS would take a PETSc error code, which is positive, for a request to try a smaller step */
#define CallOrAbort(call) PetscCallAbort(PETSC_COMM_SELF, call)

/* P = shift M - scale J */
static inline PetscErrorCode BridgeSetOperator(Bridge *bridge, PetscReal shift, PetscReal scale)
{
  PetscFunctionBeginUser;
  if (bridge->P) PetscCall(MatCopy(bridge->J, bridge->P, SAME_NONZERO_PATTERN));
  else PetscCall(MatDuplicate(bridge->J, MAT_COPY_VALUES, &bridge->P));
  PetscCall(MatScale(bridge->P, -scale));
  if (bridge->model && bridge->model->M) PetscCall(MatAXPY(bridge->P, shift, bridge->model->wideM, SAME_NONZERO_PATTERN));
  else PetscCall(MatShift(bridge->P, shift));
  PetscCall(KSPSetOperators(bridge->ksp, bridge->P, bridge->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline int BridgeSolve(const Bridge *bridge, N_Vector r, N_Vector z)
{
  CallOrAbort(Lend(bridge, r, z));
  if (bridge->massSolver) CallOrAbort(MatMult(bridge->model->M, bridge->in, bridge->work));
  CallOrAbort(KSPSolve(bridge->ksp, bridge->massSolver ? bridge->work : bridge->in, bridge->out));
  CallOrAbort(TakeBack(bridge));
  return 0;
}

static inline SUNLinearSolver_Type DirectType(SUNLinearSolver solver)
{
  return SUNLINEARSOLVER_DIRECT;
}

static inline int DirectSolve(SUNLinearSolver solver, SUNMatrix A, N_Vector x, N_Vector b, sunrealtype tolerance)
{
  return BridgeSolve(solver->content, b, x);
}

static inline int ZeroNothing(SUNMatrix A)
{
  return 0;
}

/* Given a direct solver and a matrix, here an empty one, SUNDIALS lags the factors and scales each correction for the change in the step */
static inline PetscErrorCode BridgeCreateSolver(Bridge *bridge, const TimedTrial *trial)
{
  PetscInt dimension = KRYLOV_DIMENSION;

  PetscFunctionBeginUser;
  if (trial->fromOptions) PetscCall(PetscOptionsGetInt(NULL, NULL, "-cvode_dimension", &dimension, NULL));
  if (trial->linear == LINEAR_DIRECT) {
    bridge->matrix               = SUNMatNewEmpty(bridge->context);
    bridge->matrix->ops->zero    = ZeroNothing;
    bridge->solver               = SUNLinSolNewEmpty(bridge->context);
    bridge->solver->content      = bridge;
    bridge->solver->ops->gettype = DirectType;
    bridge->solver->ops->solve   = DirectSolve;
  } else bridge->solver = SUNLinSol_SPGMR(bridge->y, trial->linear == LINEAR_NONE ? SUN_PREC_NONE : SUN_PREC_LEFT, (int)dimension, bridge->context);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode BridgeSetUp(Bridge *bridge, TimedTrial *trial, TS ts, Vec u)
{
  PetscInt    size, fields;
  DM          da;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCheck(ranks == 1, PETSC_COMM_WORLD, PETSC_ERR_WRONG_MPI_SIZE, "The benchmark runs SUNDIALS on one rank only");
  *bridge = (Bridge){.ts = ts, .u = u, .model = trial->model.problem ? &trial->model : NULL};
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecGetBlockSize(u, &fields));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, fields, size, NULL, &bridge->in));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, fields, size, NULL, &bridge->out));
  PetscCall(VecGetArray(u, &bridge->array));
  CallSundials(SUNContext_Create(SUN_COMM_NULL, &bridge->context));
  bridge->y = N_VMake_Serial(size, bridge->array, bridge->context);
  UseCompiledLoops(bridge->y);
  PetscCall(BridgeCreateSolver(bridge, trial));
  if (trial->linear == LINEAR_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (bridge->model) {
    bridge->J = bridge->model->J;
    PetscCall(PetscObjectReference((PetscObject)bridge->J));
  } else {
    PetscCall(TSGetDM(bridge->ts, &da));
    PetscCall(DMCreateMatrix(da, &bridge->J));
  }
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &bridge->ksp));
  PetscCall(KSPSetType(bridge->ksp, KSPPREONLY));
  PetscCall(SetPreconditioner(trial, bridge->ts, bridge->ksp));
  if (trial->fromOptions) PetscCall(KSPSetFromOptions(bridge->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode BridgeReset(Bridge *bridge)
{
  PetscFunctionBeginUser;
  if (bridge->matrix) {
    SUNLinSolFreeEmpty(bridge->solver);
    SUNMatFreeEmpty(bridge->matrix);
  } else CallSundials(SUNLinSolFree(bridge->solver));
  N_VDestroy(bridge->y);
  CallSundials(SUNContext_Free(&bridge->context));
  PetscCall(VecRestoreArray(bridge->u, &bridge->array));
  PetscCall(VecDestroy(&bridge->in));
  PetscCall(VecDestroy(&bridge->out));
  PetscCall(MatDestroy(&bridge->J));
  PetscCall(MatDestroy(&bridge->P));
  PetscCall(KSPDestroy(&bridge->ksp));
  PetscCall(KSPDestroy(&bridge->massSolver));
  PetscCall(VecDestroy(&bridge->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
