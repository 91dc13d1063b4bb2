/* Sets up and runs epbm or one of PETSc's own integrators */
#include "bench.h"
#include <petscdmshell.h>

#define REFACTOR_STEP_RATIO 2.0  /* a lagged LU serves until the step has changed by this factor, */
#define REFACTOR_STEPS      25   /* or for this many steps */
#define DIRECT_STEP_RATIO   1.25 /* in place of the first, where no iteration makes up for stale factors */
#define CORRECTION_SHARE    0.1  /* of the tolerance, allowed for the rms error in the one Newton correction of ksponly */
#define ALGEBRAIC_SHARE     0.3  /* of the tolerance, allowed for the step times the rms residual of a stage */

/* Classical Runge-Kutta has no estimate, so the tolerance only names its step. search.py has the same two numbers. */
#define RK4_STABLE_TOLERANCE 1e-2              /* names the step that is stable by the problem's bound on its frequencies */
#define RK4_STEP_POWER       0.125             /* of the tolerance in the step: four tolerances to a decade are steps 7.5% apart */
#define RK4_LIMIT            (2 * PETSC_SQRT2) /* of its stability region on the imaginary axis */

typedef struct {
  TimedTrial *trial;
  PetscInt    jacobianStep, factorStep;
  PetscReal   jacobianDt, factorDt, correction;
} Stepping;

PetscErrorCode TimedTrialSetSolver(TimedTrial *trial, const char solver[])
{
  const char *const linears[] = {[LINEAR_NONE] = "none", [LINEAR_ILU] = "ilu", [LINEAR_LU] = "lu", [LINEAR_MG] = "mg", [LINEAR_AMG] = "amg", [LINEAR_DIRECT] = "direct"};
  char             *dash, *plus;
  PetscInt          linear = LINEAR_NONE;
  PetscBool         known  = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(trial->method, solver, sizeof(trial->method)));
  plus = strchr(trial->method, '+');
  if (plus) {
    *plus = '\0';
    PetscCall(PetscStrncpy(trial->variant, plus + 1, sizeof(trial->variant)));
  }
  dash = strchr(trial->method, '-');
  if (dash) {
    *dash = '\0';
    PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(linears), linears, dash + 1, &linear, &known));
  }
  PetscCheck(known, PETSC_COMM_WORLD, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown preconditioner in -solver %s", solver);
  trial->linear = (LinearSolver)linear;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TimedTrialCheckClock(TimedTrial *trial, MPI_Comm comm)
{
  int late;

  PetscFunctionBeginUser;
  if (trial->timeLimit <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  late = MPI_Wtime() - trial->start > trial->timeLimit;
  PetscCallMPI(MPI_Bcast(&late, 1, MPI_INT, 0, comm));
  trial->cutOff = late ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V-cycles with Galerkin operators and one symmetric Gauss-Seidel sweep, on as many levels as the grid can be halved */
static PetscErrorCode SetMultigrid(PC pc, DM da)
{
  DMDALocalInfo info;
  PetscInt      levels = 1;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  for (PetscInt intervals = info.mx - 1; intervals % 2 == 0 && intervals > 8; intervals /= 2) levels++;
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCSetDM(pc, da));
  PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  for (PetscInt level = 1; level < levels; level++) {
    KSP smoother;

    PetscCall(PCMGGetSmoother(pc, level, &smoother));
    PetscCall(KSPSetType(smoother, KSPRICHARDSON));
    PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One V-cycle of BoomerAMG with the sparse coarse levels that three dimensions need, and one Gauss-Seidel sweep each way; only options can say so */
static PetscErrorCode SetAlgebraicMultigrid(PC pc)
{
  PetscOptions options;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4 "
                                              "-pc_hypre_boomeramg_strong_threshold 0.5 -pc_hypre_boomeramg_no_CF "
                                              "-pc_hypre_boomeramg_relax_type_down SOR/Jacobi -pc_hypre_boomeramg_relax_type_up backward-SOR/Jacobi"));
  PetscCall(PCSetType(pc, PetscDefined(HAVE_HYPRE) && !PetscDefined(USE_COMPLEX) ? PCHYPRE : PCGAMG));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, options));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, NULL));
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of natural, rcm, nd and amd, for a complete factorisation */
MatOrderingType FastestOrdering(const TimedTrial *trial)
{
  const AssembledProblem *problem = trial->model.problem;

  if (problem && problem->dim == 1) return MATORDERINGNATURAL;
#if defined(PETSC_HAVE_SUITESPARSE)
  if (problem && !problem->nested) return MATORDERINGAMD;
#endif
  return MATORDERINGND;
}

/* Of PETSc's own LU, KLU, UMFPACK and MUMPS, only UMFPACK is ever clearly faster than the first: on the wide stencil of a nested problem */
static PetscErrorCode SetFastestLU(const TimedTrial *trial, PC pc)
{
  PetscFunctionBeginUser;
#if defined(PETSC_HAVE_SUITESPARSE)
  if (trial->model.problem && trial->model.problem->nested) {
    PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERUMFPACK));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  PetscCall(PCFactorSetMatOrderingType(pc, FastestOrdering(trial)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetPreconditioner(const TimedTrial *trial, TS ts, KSP ksp)
{
  const PCType types[] = {[LINEAR_NONE] = PCNONE, [LINEAR_ILU] = PCILU, [LINEAR_LU] = PCLU, [LINEAR_DIRECT] = PCLU};
  PC           pc;
  DM           da;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  if (trial->linear == LINEAR_MG) {
    PetscCheck(!trial->model.problem, PETSC_COMM_WORLD, PETSC_ERR_SUP, "Multigrid needs a problem on a DMDA");
    PetscCall(TSGetDM(ts, &da));
    PetscCall(SetMultigrid(pc, da));
  } else if (trial->linear == LINEAR_AMG) PetscCall(SetAlgebraicMultigrid(pc));
  else PetscCall(PCSetType(pc, types[trial->linear]));
  if (trial->linear == LINEAR_LU || trial->linear == LINEAR_DIRECT) PetscCall(SetFastestLU(trial, pc));
  if (trial->linear == LINEAR_DIRECT) PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasOneNewtonStep(const TimedTrial *trial)
{
  return (PetscBool)!strcmp(trial->variant, SNESKSPONLY);
}

/* Whether solves are judged by the error of a correction. No one bound on a residual suits both kinds of row in a DAE. */
static PetscBool JudgesCorrections(const TimedTrial *trial)
{
  return (PetscBool)(HasOneNewtonStep(trial) || TimedTrialIsDAE(trial));
}

/* As in IDA: with corrections d that shrink at the rate q, the error that remains is d q / (1 - q) */
static PetscErrorCode CorrectionIsSmall(SNES snes, PetscInt iteration, PetscReal size, PetscReal correction, PetscReal residual, SNESConvergedReason *reason, void *ctx)
{
  Stepping *stepping = ctx;
  Vec       u;
  PetscInt  rows;

  PetscFunctionBeginUser;
  *reason = SNES_CONVERGED_ITERATING;
  if (!iteration) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetSolution(snes, &u));
  PetscCall(VecGetSize(u, &rows));
  const PetscReal allowed   = ALGEBRAIC_SHARE * stepping->trial->tolerance * PetscSqrtReal((PetscReal)rows),
                  shrinkage = iteration > 1 ? stepping->correction - correction : correction;

  if (correction * correction <= allowed * shrinkage) *reason = SNES_CONVERGED_SNORM_RELATIVE;
  else if (shrinkage <= 0) *reason = SNES_DIVERGED_DTOL;
  stepping->correction = correction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool FactorsAreStale(const Stepping *stepping, PetscInt step, PetscReal dt)
{
  const LinearSolver linear = stepping->trial->linear;
  const PetscReal    ratio  = linear == LINEAR_DIRECT ? DIRECT_STEP_RATIO : REFACTOR_STEP_RATIO;

  if (linear != LINEAR_LU && linear != LINEAR_DIRECT && !JudgesCorrections(stepping->trial)) return PETSC_TRUE;
  return (PetscBool)(step >= stepping->factorStep + REFACTOR_STEPS || dt > ratio * stepping->factorDt || ratio * dt < stepping->factorDt);
}

/* Solves each stage no better than the tolerance needs, with one Jacobian for each attempt at a step */
static PetscErrorCode PrepareStage(TS ts, PetscReal t)
{
  Stepping *stepping;
  SNES      snes;
  KSP       ksp;
  Vec       u;
  PetscInt  step, size;
  PetscReal dt, residual;
  PetscBool refactor;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &stepping));
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetTimeStep(ts, &dt));
  if (step > 0 && step == stepping->jacobianStep && dt == stepping->jacobianDt) PetscFunctionReturn(PETSC_SUCCESS);
  stepping->jacobianStep = step;
  stepping->jacobianDt   = dt;

  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecGetSize(u, &size));
  residual = ALGEBRAIC_SHARE * stepping->trial->tolerance * PetscSqrtReal((PetscReal)size) / dt;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(SNESSetTolerances(snes, residual, 1e-14, 1e-14, 10, PETSC_MAX_INT));
  if (JudgesCorrections(stepping->trial))

    PetscCall(KSPSetTolerances(ksp, 1e-10, CORRECTION_SHARE * stepping->trial->tolerance * PetscSqrtReal((PetscReal)size), PETSC_DEFAULT, 300));
  else PetscCall(KSPSetTolerances(ksp, 1e-10, residual / 2, PETSC_DEFAULT, 300));

  refactor = FactorsAreStale(stepping, step, dt);
  if (refactor) {
    stepping->factorStep = step;
    stepping->factorDt   = dt;
  }
  PetscCall(SNESSetLagJacobian(snes, refactor || stepping->trial->linear != LINEAR_DIRECT ? -2 : -1));
  PetscCall(SNESSetLagPreconditioner(snes, refactor ? -2 : -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopIfLate(TS ts)
{
  Stepping *stepping;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &stepping));
  PetscCall(TimedTrialCheckClock(stepping->trial, PetscObjectComm((PetscObject)ts)));
  if (stepping->trial->cutOff) PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_USER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StageIsBounded(TS ts, PetscReal t, Vec stage, PetscBool *bounded)
{
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(stage, NORM_2, &norm));
  *bounded = (PetscBool)(norm < 1e10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 13 stages of 8vr may overflow all the same, so they are watched */
static PetscErrorCode SetExplicit(TS ts, TSRKType type)
{
  PetscFunctionBeginUser;
  PetscCall(SetRungeKutta(ts, type));
  if (!strcmp(type, TSRK8VR)) PetscCall(TSSetFunctionDomainError(ts, StageIsBounded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal steps that end at the final time */
static PetscErrorCode SetClassical(TS ts, const TimedTrial *trial)
{
  const WaveProblem *problem = trial->wave.problem;
  TSAdapt            adapt;

  PetscFunctionBeginUser;
  PetscCheck(problem, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The benchmark runs rk4 only on waves");
  const PetscReal step = RK4_LIMIT / problem->frequency(&trial->wave) * PetscPowReal(trial->tolerance / RK4_STABLE_TOLERANCE, RK4_STEP_POWER);

  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, TSRK4));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscCall(TSSetTimeStep(ts, problem->end / PetscCeilReal(problem->end / step)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* arkimex then starts with a clone of the TS, which asks the DM for a new matrix and would get a dense one */
static PetscErrorCode DeclareDAE(TS ts, const TimedTrial *trial)
{
  DM shell;

  PetscFunctionBeginUser;
  PetscCall(TSSetEquationType(ts, TS_EQ_DAE_IMPLICIT_INDEX1));
  PetscCall(TSGetDM(ts, &shell));
  PetscCall(DMShellSetMatrix(shell, trial->model.J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetImplicit(TS ts, const TimedTrial *trial)
{
  SNES           snes;
  SNESLineSearch search;
  KSP            ksp;
  Stepping      *stepping;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &stepping));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(SNESLineSearchSetType(search, "basic"));
  PetscCall(SNESGetKSP(snes, &ksp));
  /* On the left, the residual that GMRES sees is near the error of the correction, however the rows are scaled */
  if (HasOneNewtonStep(trial)) PetscCall(SNESSetType(snes, SNESKSPONLY));
  else if (TimedTrialIsDAE(trial)) PetscCall(SNESSetConvergenceTest(snes, CorrectionIsSmall, stepping, NULL));
  else if (trial->linear != LINEAR_DIRECT) PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  if (TimedTrialIsDAE(trial)) PetscCall(DeclareDAE(ts, trial));
  PetscCall(SetPreconditioner(trial, ts, ksp));
  PetscCall(TSSetMaxSNESFailures(ts, PETSC_MAX_INT));
  PetscCall(TSSetMaxStepRejections(ts, 50));
  PetscCall(TSSetPreStage(ts, PrepareStage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioner is set up where a program has it for its implicit type, and asks for the phi solver that can use it */
static PetscErrorCode SetExponential(TS ts, const TimedTrial *trial)
{
  const char *type = trial->variant;
  PhiSolver   phi;

  PetscFunctionBeginUser;
  PetscCall(TSSetType(ts, trial->method));
  if (trial->linear != LINEAR_NONE) {
    SNES snes;
    KSP  ksp;

    PetscCall(TSGetSNES(ts, &snes));
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(SetPreconditioner(trial, ts, ksp));
    if (!*type) type = "rational";
  }
  if (!*type || !strcmp(type, "default")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverSetType(phi, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows the prefix in a name, or NULL if the name does not start with it */
static const char *After(const char prefix[], const char name[])
{
  return strncmp(name, prefix, strlen(prefix)) ? NULL : name + strlen(prefix);
}

static PetscErrorCode SetMethod(TS ts, const TimedTrial *trial)
{
  const char *rk = After("rk", trial->method), *bdf = After("bdf", trial->method), *arkimex = After("arkimex", trial->method), *rosw = After("rosw", trial->method);

  PetscFunctionBeginUser;
  if (rk && !strcmp(rk, TSRK4)) {
    PetscCall(SetClassical(ts, trial));
  } else if (rk) {
    PetscCall(SetExplicit(ts, rk));
  } else if (bdf) {
    PetscCall(TSSetType(ts, TSBDF));
    PetscCall(TSBDFSetOrder(ts, (PetscInt)strtol(bdf, NULL, 10)));
  } else if (arkimex) {
    PetscCall(TSSetType(ts, TSARKIMEX));
    PetscCall(TSARKIMEXSetType(ts, arkimex));
    PetscCall(TSARKIMEXSetFullyImplicit(ts, PETSC_TRUE));
  } else if (rosw) {
    PetscCall(TSSetType(ts, TSROSW));
    PetscCall(TSRosWSetType(ts, *rosw ? rosw : TSROSWRA34PW2));
  } else PetscCall(SetExponential(ts, trial));
  if (bdf || arkimex || rosw) PetscCall(SetImplicit(ts, trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(TimedTrial *trial, TS ts, Vec u)
{
  Stepping          stepping = {.trial = trial};
  TSConvergedReason reason   = TS_CONVERGED_TIME;
  PetscInt          calls    = 1;
  PetscReal         t, end;

  PetscFunctionBeginUser;
  PetscCall(TSSetApplicationContext(ts, &stepping));
  PetscCall(SetMethod(ts, trial));
  PetscCall(TSSetTolerances(ts, trial->tolerance, NULL, trial->tolerance, NULL));
  PetscCall(TSSetMaxSteps(ts, PETSC_MAX_INT));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));

  if (trial->timeLimit > 0) PetscCall(TSSetPostStep(ts, StopIfLate));
  if (trial->fromOptions) PetscCall(TSSetFromOptions(ts));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-calls", &calls, NULL));
  PetscCall(TSGetMaxTime(ts, &end));
  for (PetscInt call = 1; call <= calls && reason == TS_CONVERGED_TIME; call++) {
    PetscCall(TSSetMaxTime(ts, call == calls ? end : end * (PetscReal)call / (PetscReal)calls));
    PetscCall(TSSolve(ts, u));
    PetscCall(TSGetConvergedReason(ts, &reason));
  }
  trial->seconds = MPI_Wtime() - trial->start;

  PetscCall(TSGetTime(ts, &t));
  trial->reached = t / end;
  trial->failed  = (PetscBool)(reason < 0);
  PetscCall(TSGetStepNumber(ts, &trial->steps));
  PetscCall(TSGetStepRejections(ts, &trial->rejections));
  PetscCall(TSExpGetCounts(ts, NULL, NULL, &trial->products, &trial->reductions));
  PetscCall(TSGetKSPIterations(ts, &trial->iterations));
  if (!trial->products) trial->products = trial->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u' - F and its Jacobian, from the TS in ctx that holds F */
static PetscErrorCode ImplicitFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec residual, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(TSComputeRHSFunction((TS)ctx, t, u, residual));
  PetscCall(VecAYPX(residual, -1, udot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImplicitJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat A, Mat B, void *ctx)
{
  PetscErrorCode (*jacobian)(TS, PetscReal, Vec, Mat, Mat, void *);
  void *jacobianCtx;

  PetscFunctionBeginUser;
  PetscCall(TSGetRHSJacobian((TS)ctx, NULL, NULL, &jacobian, &jacobianCtx));
  PetscCall(jacobian((TS)ctx, t, u, A, B, jacobianCtx));
  PetscCall(MatScale(B, -1));
  PetscCall(MatShift(B, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rosw would treat a right-hand side explicitly and never ask for its Jacobian, so it gets the problem in implicit form */
static PetscErrorCode IntegrateInImplicitForm(TimedTrial *trial, TS original, Vec u)
{
  TS        ts;
  DM        da, clone;
  Mat       J;
  PetscReal dt, end;

  PetscFunctionBeginUser;
  PetscCheck(!trial->model.problem, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The benchmark runs rosw only on the problems on a DMDA");
  PetscCall(TSGetDM(original, &da));
  PetscCall(TSGetTimeStep(original, &dt));
  PetscCall(TSGetMaxTime(original, &end));
  PetscCall(DMClone(da, &clone));
  PetscCall(DMCreateMatrix(da, &J));
  PetscCall(TSCreate(PetscObjectComm((PetscObject)original), &ts));
  PetscCall(TSSetDM(ts, clone));
  PetscCall(TSSetIFunction(ts, NULL, ImplicitFunction, original));
  PetscCall(TSSetIJacobian(ts, J, J, ImplicitJacobian, original));
  PetscCall(TSSetTimeStep(ts, dt));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(Integrate(trial, ts, u));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(DMDestroy(&clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithTS(TimedTrial *trial, TS ts, Vec u)
{
  PetscFunctionBeginUser;
  if (After("rosw", trial->method)) PetscCall(IntegrateInImplicitForm(trial, ts, u));
  else PetscCall(Integrate(trial, ts, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
