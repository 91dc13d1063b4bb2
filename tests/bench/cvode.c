/*
  SUNDIALS CVODE on the callbacks of a TS: BDF with SPGMR, differenced products and one of PETSc's preconditioners, or with PETSc's LU as a direct solver.
  M u' = G is posed as u' = M^-1 G with a Cholesky factor of M; a Newton system (I - gamma M^-1 J) x = b is then (M - gamma J) x = M b.
*/
#include "bench.h"

#if defined(USE_SUNDIALS)
  #include <cvode/cvode.h>
  #include "bridge.h"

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
  CallOrAbort(BridgeSetOperator(bridge, 1, gamma));
  return 0;
}

static int Precondition(sunrealtype t, N_Vector u, N_Vector f, N_Vector r, N_Vector z, sunrealtype gamma, sunrealtype delta, int side, void *ctx)
{
  return BridgeSolve(ctx, r, z);
}

static int DirectSetUp(sunrealtype t, N_Vector u, N_Vector f, SUNMatrix A, sunbooleantype keepJacobian, sunbooleantype *renewed, sunrealtype gamma, void *ctx, N_Vector work1,
                       N_Vector work2, N_Vector work3)
{
  return SetUpPreconditioner(t, u, f, keepJacobian, renewed, gamma, ctx);
}

static PetscErrorCode BridgeSetUpMass(Bridge *bridge, const TimedTrial *trial)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(trial->model.work, &bridge->work));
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

static PetscErrorCode Integrate(TimedTrial *trial, void *cvode, PetscReal end, N_Vector y)
{
  sunrealtype t    = 0;
  int         flag = CV_SUCCESS;
  long        steps, errorFailures, newtonFailures, iterations;

  PetscFunctionBeginUser;
  CallSundials(CVodeSetStopTime(cvode, end));
  while (flag == CV_SUCCESS && !trial->cutOff) {
    flag = CVode(cvode, end, y, &t, CV_ONE_STEP);
    PetscCall(TimedTrialCheckClock(trial, PETSC_COMM_WORLD));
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

PetscErrorCode SolveWithCVODE(TimedTrial *trial, TS ts, Vec u)
{
  Bridge    bridge;
  void     *cvode;
  PetscReal end;

  PetscFunctionBeginUser;
  PetscCheck(!TimedTrialIsDAE(trial), PETSC_COMM_WORLD, PETSC_ERR_SUP, "CVODE cannot solve the DAE %s; ida can", trial->problem);
  PetscCall(BridgeSetUp(&bridge, trial, ts, u));
  if (trial->model.M) PetscCall(BridgeSetUpMass(&bridge, trial));
  PetscCall(TSGetMaxTime(ts, &end));
  cvode = CVodeCreate(CV_BDF, bridge.context);
  CallSundials(CVodeInit(cvode, Function, 0, bridge.y));
  CallSundials(CVodeSetUserData(cvode, &bridge));
  CallSundials(CVodeSStolerances(cvode, trial->tolerance, trial->tolerance));
  CallSundials(CVodeSetLinearSolver(cvode, bridge.solver, bridge.matrix));
  if (bridge.matrix) CallSundials(CVodeSetLinSysFn(cvode, DirectSetUp));
  else if (bridge.ksp) CallSundials(CVodeSetPreconditioner(cvode, SetUpPreconditioner, Precondition));
  PetscCall(Integrate(trial, cvode, end, bridge.y));
  CVodeFree(&cvode);
  PetscCall(BridgeReset(&bridge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

PetscErrorCode SolveWithCVODE(TimedTrial *trial, TS ts, Vec u)
{
  PetscFunctionBeginUser;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "CVODE needs SUNDIALS 6 or later (Debian: libsundials-dev) and a PETSc with real double scalars");
}

#endif
