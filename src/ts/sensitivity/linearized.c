#include <algebra/matrices.h>
#include <sys/stack.h>
#include <ts/sensitivity/autonomy.h>
#include <ts/sensitivity/linearized.h>
#include <ts/sensitivity/quadrature.h>
#include <ts/sensitivity/tolerance.h>

#define MOST_SOLVERS    4                /* each takes the memory of a whole integrator; further columns share them, and so start anew in each step */
#define TOLERANCE_SHARE ((PetscReal)0.3) /* the errors of the solution enter the gradient too */
#define LONGEST_STEP    ((PetscReal)1e4) /* of a column that is integrated, over the first panel of that step; the integral then keeps about eleven digits */

typedef struct {
  Linearized      linearized;
  const Column   *column;
  TS              ts;
  ColumnTolerance tolerance;
  Vec             given; /* the x that was last handed back, if that is not the solution of the TS */
} Solver;

struct _n_Linearized {
  DenseOutput *dense;
  PetscBool    adjoint;
  Jacobian     jacobian;
  PetscReal    time; /* of the jacobian */
  PetscInt     stamp;
  Mat          M;
  Inverse      inverse; /* of M, for the adjoint */
  Solver       solvers[MOST_SOLVERS];
  Path         path;
  Vec          work;
  PetscBool    warned;
};

/* Between the time of the program and that of a solver, either way */
static PetscReal Turn(const Linearized linearized, PetscReal t)
{
  return linearized->adjoint ? -t : t;
}

PetscErrorCode LinearizedCreate(DenseOutput *dense, PetscBool adjoint, Linearized *linearized)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(linearized));
  **linearized = (struct _n_Linearized){.dense = dense, .adjoint = adjoint, .path = {.reversed = adjoint}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(Linearized linearized)
{
  PetscFunctionBegin;
  PetscCall(PathReset(&linearized->path));
  for (PetscInt i = 0; i < MOST_SOLVERS; i++) {
    PetscCall(TSDestroy(&linearized->solvers[i].ts));
    PetscCall(VecDestroy(&linearized->solvers[i].given));
    PetscCall(ColumnToleranceReset(&linearized->solvers[i].tolerance));
  }
  if (linearized->inverse) PetscCall(InverseDestroy(&linearized->inverse));
  PetscCall(JacobianDestroy(&linearized->jacobian));
  PetscCall(MatDestroy(&linearized->M));
  PetscCall(VecDestroy(&linearized->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearizedDestroy(Linearized *linearized)
{
  PetscFunctionBegin;
  if (*linearized) PetscCall(Reset(*linearized));
  PetscCall(PetscFree(*linearized));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearizedRestart(Linearized linearized, PetscBool anew)
{
  PetscFunctionBegin;
  if (anew) PetscCall(Reset(linearized));
  for (PetscInt i = 0; i < MOST_SOLVERS; i++)
    if (linearized->solvers[i].ts) PetscCall(TSRestartStep(linearized->solvers[i].ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSolver(TS ts, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(AutonomyView(ts, viewer));
  PetscCall(StiffnessView(ts, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PhiSolverView(DriverOf(ts)->phi, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearizedView(Linearized linearized, PetscViewer viewer)
{
  PetscInt steps = 0, rejections = 0;

  PetscFunctionBegin;
  if (!linearized || !linearized->jacobian) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < MOST_SOLVERS && linearized->solvers[i].ts; i++) {
    steps += linearized->solvers[i].ts->steps;
    rejections += linearized->solvers[i].ts->reject;
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s sensitivities: relative accuracy=%g, steps=%" PetscInt_FMT ", rejections=%" PetscInt_FMT "\n",
                                   linearized->adjoint ? "adjoint" : "forward", (double)linearized->dense->accuracy, steps, rejections));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(JacobianView(linearized->jacobian, viewer));
  /* The first column stands for all */
  if (linearized->solvers[0].ts) PetscCall(ViewSolver(linearized->solvers[0].ts, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveTo(Linearized linearized, PetscReal t)
{
  DenseOutput    *dense = linearized->dense;
  const PetscBool first = linearized->stamp != dense->path.stamp ? PETSC_TRUE : PETSC_FALSE;
  Vec             u;

  PetscFunctionBegin;
  if (!first && t == linearized->time) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseOutputGet(dense, t, &u, NULL));
  CallOnNewStack(JacobianMove(linearized->jacobian, t, u));
  linearized->time  = t;
  linearized->stamp = dense->path.stamp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ProgramTime(const Linearized linearized, PetscReal time)
{
  return PetscClipInterval(Turn(linearized, time), linearized->dense->from, linearized->dense->to);
}

static PetscErrorCode Source(void *context, PetscReal time, Vec b)
{
  const Solver *solver = (const Solver *)context;

  PetscFunctionBegin;
  PetscCall(solver->column->source(solver->column->context, ProgramTime(solver->linearized, time), b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RightHandSide(TS ts, PetscReal time, Vec x, Vec F, void *context)
{
  Solver          *solver     = (Solver *)context;
  const Linearized linearized = solver->linearized;

  PetscFunctionBegin;
  PetscCall(MoveTo(linearized, ProgramTime(linearized, time)));
  PetscCall(JacobianMultiply(linearized->jacobian, x, F));
  if (solver->column->source) {
    PetscCall(Source(solver, time, linearized->work));
    PetscCall(VecAXPY(F, 1, linearized->work));
    PetscCall(ColumnToleranceNoteSource(&solver->tolerance, time, linearized->work));
  }
  PetscCall(ColumnToleranceDenoise(&solver->tolerance, x, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RightHandJacobian(TS ts, PetscReal time, Vec x, Mat A, Mat B, void *context)
{
  const Linearized linearized = ((const Solver *)context)->linearized;

  PetscFunctionBegin;
  PetscCall(MoveTo(linearized, ProgramTime(linearized, time)));
  PetscCall(JacobianCopy(linearized->jacobian, &A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassFunction(TS ts, PetscReal time, Vec x, Vec rate, Vec F, void *context)
{
  PetscFunctionBegin;
  PetscCall(MatMult((Mat)context, rate, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassJacobian(TS ts, PetscReal time, Vec x, Vec rate, PetscReal shift, Mat A, Mat B, void *context)
{
  PetscFunctionBegin;
  PetscCall(MatCopy((Mat)context, A, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(A, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Linearized linearized)
{
  const TS  ts = linearized->dense->ts;
  PetscBool regular;

  PetscFunctionBegin;
  /* The program takes no more steps unless the trajectory asks for them, so its memory can serve the columns */
  if (linearized->adjoint) PetscCall(PhiSolverFreeBasis_Internal(DriverOf(ts)->phi));
  PetscCall(JacobianCreateExact(DriverOf(ts)->jacobian, ts->vec_sol, linearized->adjoint, linearized->dense->accuracy, &linearized->jacobian));
  linearized->stamp = linearized->dense->path.stamp - 1;
  PetscCall(VecDuplicate(ts->vec_sol, &linearized->work));
  PetscCall(MoveTo(linearized, linearized->adjoint ? linearized->dense->to : linearized->dense->from));
  PetscCall(MassCreateCopy(ProblemMass(DriverOf(ts)->problem), JacobianOperator(linearized->jacobian), linearized->adjoint, &linearized->M));
  if (!linearized->M || !linearized->adjoint) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InverseCreate((PetscObject)ts, "sensitivity_mass_", &linearized->inverse));
  PetscCall(InverseSetMatrix(linearized->inverse, linearized->M, ts->vec_sol, PETSC_FALSE, &regular));
  PetscCheck(regular, TSComm(ts), PETSC_ERR_NOT_CONVERGED, "An adjoint needs a solve with the transposed mass matrix, but the KSP with the prefix sensitivity_mass_ fails on it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PoseMass(Linearized linearized, TS ts)
{
  PetscBool stored;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(TSSetIFunction(ts, NULL, MassFunction, linearized->M));
  PetscCall(MatIsStored(linearized->M, &stored));
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(linearized->M, MAT_COPY_VALUES, &A));
  PetscCall(TSSetIJacobian(ts, A, A, MassJacobian, linearized->M));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Linearized linearized, Solver *solver)
{
  const DenseOutput *dense   = linearized->dense;
  const TS           program = dense->ts;
  const Driver      *driver  = DriverOf(program);
  Mat                A       = NULL;
  TS                 ts;
  Vec                x;

  PetscFunctionBegin;
  PetscCall(TSCreate(TSComm(program), &ts));
  solver->linearized = linearized;
  solver->ts         = ts;
  solver->tolerance  = (ColumnTolerance){.dense = linearized->dense, .adjoint = linearized->adjoint, .jacobian = linearized->jacobian, .M = linearized->M, .ts = ts};
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)ts, (PetscObject)program, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)ts, ((PetscObject)program)->options));
  PetscCall(TSSetOptionsPrefix(ts, ((PetscObject)program)->prefix));
  PetscCall(TSAppendOptionsPrefix(ts, "sensitivity_"));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(VecDuplicate(program->vec_sol, &x));
  PetscCall(TSSetSolution(ts, x));
  PetscCall(VecDestroy(&x));
  PetscCall(TSSetRHSFunction(ts, NULL, RightHandSide, solver));
  if (linearized->M) PetscCall(PoseMass(linearized, ts));
  PetscCall(JacobianCopy(linearized->jacobian, &A));
  PetscCall(TSSetRHSJacobian(ts, A, A, RightHandJacobian, solver));
  PetscCall(MatDestroy(&A));
  PetscCall(TSSetTimeStep(ts, dense->to - dense->from));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  /* A kink in the source is closed in on; the resolution of the time ends that */
  ts->max_reject = -1;
  PetscCall(TSSetTolerances(ts, 0, NULL, TOLERANCE_SHARE * dense->accuracy, NULL));
  PetscCall(TSExpSetMaxVectors(ts, driver->memory.maxVectors));
  PetscCall(TSExpSetLooks(ts, driver->pulses.count));
  JacobianGetSettings(DriverOf(ts)->jacobian)->trusted = PETSC_TRUE;
  PetscCall(TSSetFromOptions(ts));
  PetscCheck(ts->ops->step == program->ops->step, TSComm(ts), PETSC_ERR_SUP, "-sensitivity_ts_type is %s, but must be an exponential type", ((PetscObject)ts)->type_name);
  if (linearized->inverse) PetscCall(VecDuplicate(program->vec_sol, &solver->given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver notices by itself if this is not where it has stopped */
static PetscErrorCode Load(Solver *solver, PetscReal from, Vec x)
{
  const TS  ts   = solver->ts;
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  if (!ts->steps || PetscAbsReal(ts->ptime - from) > ShortestStep(from)) PetscCall(TSSetTime(ts, from));
  else if (solver->given) PetscCall(VecEqual(x, solver->given, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(x, ts->vec_sol));
  if (solver->given) PetscCall(InverseApply(solver->linearized->inverse, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All values within a step keep the rounding of its start. Integrated over a long step, that may outweigh a layer in which an entry has decayed, so such a step is taken back. */
static PetscErrorCode Visit(Solver *solver)
{
  const Linearized linearized = solver->linearized;
  const PetscReal  ends[2]    = {ProgramTime(linearized, solver->ts->ptime_prev), ProgramTime(linearized, solver->ts->ptime)};
  PetscReal        layer;

  PetscFunctionBegin;
  PathClear(&linearized->path);
  PetscCall(PathAppendStep(&linearized->path, solver->ts, 1 / TOLERANCE_SHARE));
  layer = PetscMax(PetscAbsReal(linearized->path.panels[0].to - linearized->path.panels[0].from), DenseOutputResolution(linearized->dense));
  if (PetscAbsReal(ends[1] - ends[0]) > LONGEST_STEP * layer) {
    PetscCall(TSRollBack(solver->ts));
    solver->ts->time_step = LONGEST_STEP / 10 * layer;
  } else PetscCall(solver->column->visit(solver->column->context, &linearized->path, PetscMin(ends[0], ends[1]), PetscMax(ends[0], ends[1])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* J is checked at the end of each step, and a step that has used a wrong one is taken back */
static PetscErrorCode Confirm(Solver *solver, PetscBool *kept)
{
  const Linearized linearized = solver->linearized;
  PetscBool        replaced;

  PetscFunctionBegin;
  PetscCall(MoveTo(linearized, ProgramTime(linearized, solver->ts->ptime)));
  PetscCall(JacobianVerifyExact(linearized->jacobian, &replaced));
  *kept = replaced ? PETSC_FALSE : PETSC_TRUE;
  if (*kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSRollBack(solver->ts));
  PetscCall(LinearizedRestart(linearized, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfRounding(const Solver *solver)
{
  const Linearized linearized = solver->linearized;
  const PetscReal  error      = INTEGRAND_ROUNDING * solver->tolerance.cancellation;

  PetscFunctionBegin;
  if (linearized->warned || error <= linearized->dense->accuracy / TOLERANCE_SHARE) PetscFunctionReturn(PETSC_SUCCESS);
  linearized->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(TSComm(solver->ts), PETSC_STDERR,
                         "Warning from epbm: near time %g the terms of a gradient by the parameters cancel, as at a steady state, and rounding may hide %.0e of it or more. "
                         "What is below rounding counts as zero. Forward sensitivities, or a shorter time span, do not have this limit.\n",
                         (double)Turn(linearized, solver->ts->ptime), (double)error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step, which may fail or be taken back */
static PetscErrorCode Step(Solver *solver, PetscReal end)
{
  const TS  ts   = solver->ts;
  PetscBool kept = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ColumnToleranceFit(&solver->tolerance, end));
  PetscCall(TSMonitor(ts, ts->steps, ts->ptime, ts->vec_sol));
  CallOnNewStack(TSStep(ts));
  if (ts->reason >= 0) PetscCall(ColumnToleranceReview(&solver->tolerance, &kept));
  if (kept) PetscCall(Confirm(solver, &kept));
  if (kept && solver->column->leverage) {
    Leverage leverage = {0};

    PetscCall(solver->column->leverage(solver->column->context, ProgramTime(solver->linearized, ts->ptime), ts->vec_sol, &leverage));
    PetscCall(ColumnToleranceAllowForLeverage(&solver->tolerance, leverage.absolute, leverage.cancellation, &kept));
    PetscCall(WarnOfRounding(solver));
  }
  if (kept && solver->column->visit) PetscCall(Visit(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearizedAdvance(Linearized linearized, PetscInt index, const Column *column, Vec x)
{
  const DenseOutput *dense   = linearized->dense;
  const TS           program = dense->ts;
  const PetscReal    from = linearized->adjoint ? -dense->to : dense->from, to = linearized->adjoint ? -dense->from : dense->to;
  Solver            *solver = &linearized->solvers[index % MOST_SOLVERS];
  TS                 ts;

  PetscFunctionBegin;
  if (to - from <= ShortestStep(to) || program->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!linearized->jacobian) PetscCall(SetUp(linearized));
  if (!solver->ts) PetscCall(CreateSolver(linearized, solver));
  ts                       = solver->ts;
  solver->column           = column;
  solver->tolerance.source = (TimeFunction){column->source ? Source : NULL, solver};
  PetscCall(Load(solver, from, x));
  PetscCall(ColumnToleranceBegin(&solver->tolerance));
  /* The whole span, which the looks refer to */
  PetscCall(TSSetMaxTime(ts, PetscMax(to, linearized->adjoint ? -DriverOf(program)->pulses.origin : program->max_time)));
  PetscCall(AutonomySpareLooks(linearized->dense, column->source ? PETSC_TRUE : PETSC_FALSE, ts));
  ts->reason = TS_CONVERGED_ITERATING;
  for (PetscInt k = 0; k <= column->nstops;) {
    const PetscReal stop = k < column->nstops ? column->stops[k] : to;

    if (StepTowards(ts, stop)) PetscCall(Step(solver, stop));
    else k++;
    if (ts->reason < 0) {
      PetscCall(PetscInfo(program, "The sensitivity equation %" PetscInt_FMT " has failed at time %g with %s\n", index, (double)Turn(linearized, ts->ptime),
                          TSConvergedReasons[ts->reason]));
      program->reason = ts->reason;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  if (solver->given) PetscCall(MatMult(linearized->M, ts->vec_sol, solver->given));
  PetscCall(VecCopy(solver->given ? solver->given : ts->vec_sol, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
