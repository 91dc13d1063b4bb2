/*
  SUNDIALS CVODE on the callbacks of a TS: BDF with SPGMR, differenced products and one of PETSc's preconditioners, or with PETSc's LU as a direct solver.
  M u' = G is posed as u' = M^-1 G with a Cholesky factor of M; a Newton system (I - gamma M^-1 J) x = b is then (M - gamma J) x = M b.
*/
#include "bench.h"

#if defined(HAVE_CVODE) && !defined(PETSC_USE_COMPLEX) && defined(PETSC_USE_REAL_DOUBLE)
  #include <cvode/cvode.h>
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
  Mat J, P;    /* P = M - gamma J */
  KSP ksp;

  Assembled *model;      /* NULL on a DMDA */
  KSP        massSolver; /* NULL if M = I */
  Vec        work;
} Bridge;

static PetscErrorCode Lend(const Bridge *bridge, N_Vector in, N_Vector out)
{
  PetscFunctionBeginUser;
  PetscCall(VecPlaceArray(bridge->in, N_VGetArrayPointer(in)));
  PetscCall(VecPlaceArray(bridge->out, N_VGetArrayPointer(out)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeBack(const Bridge *bridge)
{
  PetscFunctionBeginUser;
  PetscCall(VecResetArray(bridge->in));
  PetscCall(VecResetArray(bridge->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CVODE would take a PETSc error code, which is positive, for a request to try a smaller step */
  #define CallOrAbort(call) PetscCallAbort(PETSC_COMM_SELF, call)

static int Function(sunrealtype t, N_Vector u, N_Vector f, void *ctx)
{
  const Bridge *bridge = ctx;

  CallOrAbort(Lend(bridge, u, f));
  if (bridge->massSolver) {
    CallOrAbort(AssembledFunction(bridge->ts, t, bridge->in, bridge->work, bridge->model));
    CallOrAbort(KSPSolve(bridge->massSolver, bridge->work, bridge->out));
  } else CallOrAbort(TSComputeRHSFunction(bridge->ts, t, bridge->in, bridge->out));
  CallOrAbort(TakeBack(bridge));
  return 0;
}

static int SetUpPreconditioner(sunrealtype t, N_Vector u, N_Vector f, sunbooleantype keepJacobian, sunbooleantype *renewed, sunrealtype gamma, void *ctx)
{
  Bridge *bridge = ctx;

  *renewed = !keepJacobian;
  if (*renewed) {
    CallOrAbort(Lend(bridge, u, f));
    if (bridge->model) CallOrAbort(AssembledJacobian(bridge->ts, t, bridge->in, bridge->J, bridge->J, bridge->model));
    else CallOrAbort(TSComputeRHSJacobian(bridge->ts, t, bridge->in, bridge->J, bridge->J));
    CallOrAbort(TakeBack(bridge));
  }
  if (bridge->P) CallOrAbort(MatCopy(bridge->J, bridge->P, SAME_NONZERO_PATTERN));
  else CallOrAbort(MatDuplicate(bridge->J, MAT_COPY_VALUES, &bridge->P));
  CallOrAbort(MatScale(bridge->P, -gamma));
  if (bridge->model && bridge->model->M) CallOrAbort(MatAXPY(bridge->P, 1, bridge->model->wideM, SAME_NONZERO_PATTERN));
  else CallOrAbort(MatShift(bridge->P, 1));
  CallOrAbort(KSPSetOperators(bridge->ksp, bridge->P, bridge->P));
  return 0;
}

static int Precondition(sunrealtype t, N_Vector u, N_Vector f, N_Vector r, N_Vector z, sunrealtype gamma, sunrealtype delta, int side, void *ctx)
{
  const Bridge *bridge = ctx;

  CallOrAbort(Lend(bridge, r, z));
  if (bridge->massSolver) CallOrAbort(MatMult(bridge->model->M, bridge->in, bridge->work));
  CallOrAbort(KSPSolve(bridge->ksp, bridge->massSolver ? bridge->work : bridge->in, bridge->out));
  CallOrAbort(TakeBack(bridge));
  return 0;
}

static SUNLinearSolver_Type DirectType(SUNLinearSolver solver)
{
  return SUNLINEARSOLVER_DIRECT;
}

static int DirectSetUp(sunrealtype t, N_Vector u, N_Vector f, SUNMatrix A, sunbooleantype keepJacobian, sunbooleantype *renewed, sunrealtype gamma, void *ctx, N_Vector work1,
                       N_Vector work2, N_Vector work3)
{
  return SetUpPreconditioner(t, u, f, keepJacobian, renewed, gamma, ctx);
}

static int DirectSolve(SUNLinearSolver solver, SUNMatrix A, N_Vector x, N_Vector b, sunrealtype tolerance)
{
  return Precondition(0, NULL, NULL, b, x, 0, 0, 0, solver->content);
}

/* Given a direct solver and a matrix, here an empty one, CVODE lags the factors and scales each correction for the change in gamma */
static PetscErrorCode AttachDirectSolver(Bridge *bridge, SUNContext context, void *cvode, SUNLinearSolver *solver, SUNMatrix *matrix)
{
  PetscFunctionBeginUser;
  *matrix                 = SUNMatNewEmpty(context);
  *solver                 = SUNLinSolNewEmpty(context);
  (*solver)->content      = bridge;
  (*solver)->ops->gettype = DirectType;
  (*solver)->ops->solve   = DirectSolve;
  CallSundials(CVodeSetLinearSolver(cvode, *solver, *matrix));
  CallSundials(CVodeSetLinSysFn(cvode, DirectSetUp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BridgeSetUpMass(Bridge *bridge, const Trial *trial)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->model.M, &bridge->work, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &bridge->massSolver));
  PetscCall(KSPSetOptionsPrefix(bridge->massSolver, "cvode_mass_"));
  PetscCall(KSPSetOperators(bridge->massSolver, trial->model.M, trial->model.M));
  PetscCall(KSPSetType(bridge->massSolver, KSPPREONLY));
  PetscCall(KSPGetPC(bridge->massSolver, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(PCFactorSetMatOrderingType(pc, FastestOrdering(trial)));
  if (trial->fromOptions) PetscCall(KSPSetFromOptions(bridge->massSolver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BridgeSetUp(Bridge *bridge, const Trial *trial, Vec u)
{
  PetscInt size, fields;
  DM       da;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecGetBlockSize(u, &fields));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, fields, size, NULL, &bridge->in));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, fields, size, NULL, &bridge->out));
  if (trial->model.M) PetscCall(BridgeSetUpMass(bridge, trial));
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

static PetscErrorCode BridgeReset(Bridge *bridge)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&bridge->in));
  PetscCall(VecDestroy(&bridge->out));
  PetscCall(MatDestroy(&bridge->J));
  PetscCall(MatDestroy(&bridge->P));
  PetscCall(KSPDestroy(&bridge->ksp));
  PetscCall(KSPDestroy(&bridge->massSolver));
  PetscCall(VecDestroy(&bridge->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(Trial *trial, void *cvode, PetscReal end, N_Vector y)
{
  sunrealtype t    = 0;
  int         flag = CV_SUCCESS;
  long        steps, errorFailures, newtonFailures, iterations;

  PetscFunctionBeginUser;
  CallSundials(CVodeSetStopTime(cvode, end));
  while (flag == CV_SUCCESS && !trial->cutOff) {
    flag = CVode(cvode, end, y, &t, CV_ONE_STEP);
    PetscCall(TrialCheckClock(trial, PETSC_COMM_WORLD));
  }
  trial->seconds = MPI_Wtime() - trial->start;

  CallSundials(CVodeGetNumSteps(cvode, &steps));
  CallSundials(CVodeGetNumErrTestFails(cvode, &errorFailures));
  CallSundials(CVodeGetNumStepSolveFails(cvode, &newtonFailures));
  CallSundials(CVodeGetNumLinIters(cvode, &iterations));
  trial->reached    = t / end;
  trial->failed     = (PetscBool)(flag < 0);
  trial->steps      = (PetscInt)steps;
  trial->rejections = (PetscInt)(errorFailures + newtonFailures);
  trial->products   = (PetscInt)iterations;
  trial->iterations = (PetscInt)iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithCVODE(Trial *trial, TS ts, Vec u)
{
  Bridge          bridge = {.ts = ts, .model = trial->model.problem ? &trial->model : NULL};
  SUNContext      context;
  SUNLinearSolver solver;
  SUNMatrix       matrix = NULL;
  N_Vector        y;
  void           *cvode;
  PetscScalar    *array;
  PetscInt        size, dimension = KRYLOV_DIMENSION;
  PetscReal       end;
  PetscMPIInt     ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCheck(ranks == 1, PETSC_COMM_WORLD, PETSC_ERR_WRONG_MPI_SIZE, "The benchmark runs CVODE on one rank only");
  if (trial->fromOptions) PetscCall(PetscOptionsGetInt(NULL, NULL, "-cvode_dimension", &dimension, NULL));
  PetscCall(BridgeSetUp(&bridge, trial, u));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecGetArray(u, &array));

  CallSundials(SUNContext_Create(SUN_COMM_NULL, &context));
  y = N_VMake_Serial(size, array, context);
  UseCompiledLoops(y);
  cvode = CVodeCreate(CV_BDF, context);
  CallSundials(CVodeInit(cvode, Function, 0, y));
  CallSundials(CVodeSetUserData(cvode, &bridge));
  CallSundials(CVodeSStolerances(cvode, trial->tolerance, trial->tolerance));
  if (trial->linear == LINEAR_DIRECT) PetscCall(AttachDirectSolver(&bridge, context, cvode, &solver, &matrix));
  else {
    solver = SUNLinSol_SPGMR(y, bridge.ksp ? SUN_PREC_LEFT : SUN_PREC_NONE, (int)dimension, context);
    CallSundials(CVodeSetLinearSolver(cvode, solver, NULL));
    if (bridge.ksp) CallSundials(CVodeSetPreconditioner(cvode, SetUpPreconditioner, Precondition));
  }
  PetscCall(Integrate(trial, cvode, end, y));

  CVodeFree(&cvode);
  if (matrix) {
    SUNLinSolFreeEmpty(solver);
    SUNMatFreeEmpty(matrix);
  } else CallSundials(SUNLinSolFree(solver));
  N_VDestroy(y);
  CallSundials(SUNContext_Free(&context));
  PetscCall(VecRestoreArray(u, &array));
  PetscCall(BridgeReset(&bridge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

PetscErrorCode SolveWithCVODE(Trial *trial, TS ts, Vec u)
{
  PetscFunctionBeginUser;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "CVODE needs SUNDIALS 6 or later (Debian: libsundials-dev) and a PETSc with real double scalars");
}

#endif
