/* SUNDIALS IDA on the callbacks of an assembled problem with a mass matrix: BDF with SPGMR, differenced products and one of PETSc's preconditioners, or with PETSc's LU as a direct solver */
#include "bench.h"

#if defined(USE_SUNDIALS)
  #include <ida/ida.h>
  #include "bridge.h"

static int Residual(sunrealtype t, N_Vector u, N_Vector udot, N_Vector residual, void *ctx)
{
  const Bridge *bridge = ctx;

  CallOrAbort(Lend(bridge, u, residual));
  CallOrAbort(VecPlaceArray(bridge->work, N_VGetArrayPointer(udot)));
  CallOrAbort(AssembledIFunction(bridge->ts, t, bridge->in, bridge->work, bridge->out, bridge->model));
  CallOrAbort(VecResetArray(bridge->work));
  CallOrAbort(TakeBack(bridge));
  return 0;
}

static int SetUpPreconditioner(sunrealtype t, N_Vector u, N_Vector udot, N_Vector residual, sunrealtype shift, void *ctx)
{
  Bridge *bridge = ctx;

  CallOrAbort(Lend(bridge, u, residual));
  CallOrAbort(AssembledJacobian(bridge->ts, t, bridge->in, bridge->J, bridge->J, bridge->model));
  CallOrAbort(TakeBack(bridge));
  CallOrAbort(BridgeSetOperator(bridge, shift, 1));
  return 0;
}

static int Precondition(sunrealtype t, N_Vector u, N_Vector udot, N_Vector residual, N_Vector r, N_Vector z, sunrealtype shift, sunrealtype delta, void *ctx)
{
  return BridgeSolve(ctx, r, z);
}

static int DirectSetUp(sunrealtype t, sunrealtype shift, N_Vector u, N_Vector udot, N_Vector residual, SUNMatrix A, void *ctx, N_Vector work1, N_Vector work2, N_Vector work3)
{
  return SetUpPreconditioner(t, u, udot, residual, shift, ctx);
}

/* M u' is F in the differential rows. In an algebraic row u' makes up for the rate at which F changes as t and the other unknowns move on. */
static PetscErrorCode SetInitialSlope(const Bridge *bridge, N_Vector slope)
{
  const PetscReal delta = PETSC_SQRT_MACHINE_EPSILON * bridge->model->problem->end;
  Vec             moved, f;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(bridge->in, &moved));
  PetscCall(VecDuplicate(bridge->in, &f));
  PetscCall(Lend(bridge, bridge->y, slope));
  PetscCall(AssembledFunction(bridge->ts, 0, bridge->in, bridge->out, bridge->model));
  if (bridge->model->problem->dae) {
    PetscCall(VecWAXPY(moved, delta, bridge->out, bridge->in));
    PetscCall(AssembledFunction(bridge->ts, delta, moved, f, bridge->model));
    PetscCall(MatMult(bridge->model->M, f, moved));
    PetscCall(VecAXPY(f, -1, moved));
    PetscCall(AssembledDivide(bridge->model, bridge->in, f));
    PetscCall(VecAXPY(bridge->out, 1 / delta, f));
  } else PetscCall(AssembledDivide(bridge->model, bridge->in, bridge->out));
  PetscCall(TakeBack(bridge));
  PetscCall(VecDestroy(&moved));
  PetscCall(VecDestroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(TimedTrial *trial, void *ida, PetscReal end, N_Vector y, N_Vector slope)
{
  sunrealtype t    = 0;
  int         flag = IDA_SUCCESS;
  long        steps, errorFailures, newtonFailures, iterations;

  PetscFunctionBeginUser;
  CallSundials(IDASetStopTime(ida, end));
  while (flag == IDA_SUCCESS && !trial->cutOff) {
    flag = IDASolve(ida, end, &t, y, slope, IDA_ONE_STEP);
    PetscCall(TimedTrialCheckClock(trial, PETSC_COMM_WORLD));
  }
  trial->seconds = MPI_Wtime() - trial->start;

  CallSundials(IDAGetNumSteps(ida, &steps));
  CallSundials(IDAGetNumErrTestFails(ida, &errorFailures));
  CallSundials(IDAGetNumStepSolveFails(ida, &newtonFailures));
  CallSundials(IDAGetNumLinIters(ida, &iterations));
  trial->reached    = t / end;
  trial->failed     = (PetscBool)(flag < 0);
  trial->steps      = (PetscInt)steps;
  trial->rejections = (PetscInt)(errorFailures + newtonFailures);
  trial->products   = (PetscInt)iterations;
  trial->iterations = (PetscInt)iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithIDA(TimedTrial *trial, TS ts, Vec u)
{
  Bridge   bridge;
  N_Vector slope;
  void    *ida;

  PetscFunctionBeginUser;
  PetscCheck(trial->model.M, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The benchmark runs IDA only with a mass matrix, and %s has none; use cvode", trial->problem);
  PetscCall(BridgeSetUp(&bridge, trial, ts, u));
  PetscCall(VecDuplicate(bridge.in, &bridge.work));
  slope = N_VClone(bridge.y);
  /* A program may well know its first slope, so the clock stops */
  trial->start -= MPI_Wtime();
  PetscCall(SetInitialSlope(&bridge, slope));
  trial->start += MPI_Wtime();
  ida = IDACreate(bridge.context);
  CallSundials(IDAInit(ida, Residual, 0, bridge.y, slope));
  CallSundials(IDASetUserData(ida, &bridge));
  CallSundials(IDASStolerances(ida, trial->tolerance, trial->tolerance));
  CallSundials(IDASetLinearSolver(ida, bridge.solver, bridge.matrix));
  if (bridge.matrix) CallSundials(IDASetJacFn(ida, DirectSetUp));
  else if (bridge.ksp) CallSundials(IDASetPreconditioner(ida, SetUpPreconditioner, Precondition));
  PetscCall(Integrate(trial, ida, trial->model.problem->end, bridge.y, slope));
  IDAFree(&ida);
  N_VDestroy(slope);
  PetscCall(BridgeReset(&bridge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

PetscErrorCode SolveWithIDA(TimedTrial *trial, TS ts, Vec u)
{
  PetscFunctionBeginUser;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "IDA needs SUNDIALS 6 or later (Debian: libsundials-dev) and a PETSc with real double scalars");
}

#endif
