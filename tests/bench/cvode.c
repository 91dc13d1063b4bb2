/* SUNDIALS CVODE: BDF with SPGMR and differenced products, on the callbacks of a TS and with PETSc's preconditioners */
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
  Mat J, P;    /* P = I - gamma J */
  KSP ksp;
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
  CallOrAbort(TSComputeRHSFunction(bridge->ts, t, bridge->in, bridge->out));
  CallOrAbort(TakeBack(bridge));
  return 0;
}

static int SetUpPreconditioner(sunrealtype t, N_Vector u, N_Vector f, sunbooleantype keepJacobian, sunbooleantype *renewed, sunrealtype gamma, void *ctx)
{
  Bridge *bridge = ctx;

  *renewed = !keepJacobian;
  if (*renewed) {
    CallOrAbort(Lend(bridge, u, f));
    CallOrAbort(TSComputeRHSJacobian(bridge->ts, t, bridge->in, bridge->J, bridge->J));
    CallOrAbort(TakeBack(bridge));
  }
  if (bridge->P) CallOrAbort(MatCopy(bridge->J, bridge->P, SAME_NONZERO_PATTERN));
  else CallOrAbort(MatDuplicate(bridge->J, MAT_COPY_VALUES, &bridge->P));
  CallOrAbort(MatScale(bridge->P, -gamma));
  CallOrAbort(MatShift(bridge->P, 1));
  CallOrAbort(KSPSetOperators(bridge->ksp, bridge->P, bridge->P));
  return 0;
}

static int Precondition(sunrealtype t, N_Vector u, N_Vector f, N_Vector r, N_Vector z, sunrealtype gamma, sunrealtype delta, int side, void *ctx)
{
  const Bridge *bridge = ctx;

  CallOrAbort(Lend(bridge, r, z));
  CallOrAbort(KSPSolve(bridge->ksp, bridge->in, bridge->out));
  CallOrAbort(TakeBack(bridge));
  return 0;
}

static PetscErrorCode BridgeSetUp(Bridge *bridge, LinearSolver linear, Vec u)
{
  PetscInt size, fields;
  DM       da;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecGetBlockSize(u, &fields));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, fields, size, NULL, &bridge->in));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, fields, size, NULL, &bridge->out));
  if (linear == LINEAR_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetDM(bridge->ts, &da));
  PetscCall(DMCreateMatrix(da, &bridge->J));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &bridge->ksp));
  PetscCall(KSPSetType(bridge->ksp, KSPPREONLY));
  PetscCall(SetPreconditioner(bridge->ksp, da, linear));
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithCVODE(Trial *trial, TS ts, Vec u)
{
  Bridge          bridge = {.ts = ts};
  SUNContext      context;
  SUNLinearSolver gmres;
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
  PetscCall(BridgeSetUp(&bridge, trial->linear, u));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecGetArray(u, &array));

  CallSundials(SUNContext_Create(SUN_COMM_NULL, &context));
  y = N_VMake_Serial(size, array, context);
  UseCompiledLoops(y);
  cvode = CVodeCreate(CV_BDF, context);
  gmres = SUNLinSol_SPGMR(y, bridge.ksp ? SUN_PREC_LEFT : SUN_PREC_NONE, (int)dimension, context);
  CallSundials(CVodeInit(cvode, Function, 0, y));
  CallSundials(CVodeSetUserData(cvode, &bridge));
  CallSundials(CVodeSStolerances(cvode, trial->tolerance, trial->tolerance));
  CallSundials(CVodeSetLinearSolver(cvode, gmres, NULL));
  if (bridge.ksp) CallSundials(CVodeSetPreconditioner(cvode, SetUpPreconditioner, Precondition));
  PetscCall(Integrate(trial, cvode, end, y));

  CVodeFree(&cvode);
  CallSundials(SUNLinSolFree(gmres));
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
