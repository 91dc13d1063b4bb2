/* Whatever the spectrum, the departure from normality and the units, a solve that reports success is right, and rescaling the unknowns
   and their tolerances does not change the answer. -first and -seeds choose the draws, and -verbose prints them all.
   -peer gives them to rk, with no mass matrix and no more stiffness than it can bear, to show that the bound is fair.
   An explicit step that is too long may overflow. */
// RUN: traps=off -seeds 30
// RUN: ranks=2 traps=off -first 30 -seeds 10
// RUN: traps=off prints="1 right" -first 107 -seeds 1
// RUN: traps=off prints="1 right" -first 10311 -seeds 1
// RUN: traps=off prints="1 right" -first 20633 -seeds 1
// RUN: traps=off prints="1 right" -first 31197 -seeds 1
// RUN: traps=off -first 40 -seeds 15 -driven
// RUN: traps=off prints="20 right" -seeds 20 -peer
// RUN: speed=slow traps=off -first 100 -seeds 300
// RUN: speed=slow ranks=2 traps=off -first 400 -seeds 60
#include <petscdmda.h>
#include "ts/random-waves.h"

/* In tolerances. Nothing damps the local errors of a wave, so each step may add its own. */
#define ALLOWED_ERROR    20
#define ALLOWED_PER_STEP 1

#define MASS_COUPLING 0.2 /* to the nodes on either side along x */

/* Work is in flops, and a value of F or a vector of a Krylov space counts as so many besides those that are logged */
#define MAX_WORK      2e9
#define WORK_OF_CALL  3000
#define WORK_OF_ENTRY 20

typedef struct {
  const WaveDraw *draw;
  PetscBool       scaled, exhausted;
  TS              ts;
  Vec             u;
  Mat             J; /* assembled; a shell may stand for it */
  PetscInt        first, end;
  PetscLogDouble  work, flopsBefore;
  PetscReal       inverseScale[MAX_SIZE], mass[MAX_SIZE];
  PetscScalar     y[MAX_SIZE], slope[MAX_SIZE];
} Run;

/* A vector of the TS in the draw's own units, on every rank */
static PetscErrorCode Unscale(Run *run, Vec v, PetscScalar y[])
{
  PetscFunctionBeginUser;
  PetscCall(GatherEntries(v, y));
  for (PetscInt i = 0; i < run->draw->size; i++) y[i] *= run->inverseScale[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equation i of the TS is this combination of the draw's own; gives the number of terms */
static inline PetscInt Mixture(const Run *run, PetscInt i, PetscInt rows[3], PetscReal weights[3])
{
  const WaveDraw *draw = run->draw;
  PetscInt        n    = 1;

  rows[0]    = i;
  weights[0] = run->mass[i];
  for (PetscInt side = -1; side <= 1 && draw->inertia == INERTIA_COUPLED; side += 2) {
    const PetscInt other = Neighbor(draw, NodeOf(draw, i), 0, side);

    if (other < 0) continue;
    rows[n]      = Index(draw, other, FieldOf(draw, i));
    weights[n++] = MASS_COUPLING * run->mass[i];
  }
  return n;
}

static PetscErrorCode Mix(Run *run, PetscReal factor, const PetscScalar own[], Vec out)
{
  PetscScalar *f;

  PetscFunctionBeginUser;
  run->work += WORK_OF_CALL + WORK_OF_ENTRY * (PetscLogDouble)run->draw->size;
  PetscCall(VecGetArrayWrite(out, &f));
  for (PetscInt i = run->first; i < run->end; i++) {
    PetscInt    rows[3];
    PetscReal   weights[3];
    PetscScalar sum = 0;

    for (PetscInt k = 0, n = Mixture(run, i, rows, weights); k < n; k++) sum += weights[k] * own[rows[k]];
    f[i - run->first] = factor * sum;
  }
  PetscCall(VecRestoreArrayWrite(out, &f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  Run            *run  = ctx;
  const WaveDraw *draw = run->draw;
  const PetscReal sine = PetscSinReal(draw->frequency * t / draw->timeUnit);

  PetscFunctionBeginUser;
  PetscCall(Unscale(run, u, run->y));
  for (PetscInt i = 0; i < draw->size; i++) {
    const Row  *row = &draw->rows[i];
    PetscScalar sum = 0;

    for (PetscInt e = 0; e < row->n; e++) sum += row->value[e] * run->y[row->column[e]];
    run->slope[i] = sum;
  }
  for (PetscInt node = 0; node < Nodes(draw); node++) {
    const PetscScalar source = run->y[Index(draw, node, draw->source)];

    run->slope[Index(draw, node, draw->driven)] += sine * draw->forcing[node] - draw->cubic * source * source * source;
  }
  PetscCall(Mix(run, 1 / draw->timeUnit, run->slope, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec f, void *ctx)
{
  Run *run = ctx;

  PetscFunctionBeginUser;
  PetscCall(Unscale(run, udot, run->slope));
  PetscCall(Mix(run, 1, run->slope, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to row i of J the weight times the derivative of one of the draw's own equations */
static PetscErrorCode AddDerivative(const Run *run, PetscInt i, PetscInt own, PetscReal weight)
{
  const WaveDraw *draw = run->draw;
  const Row      *row  = &draw->rows[own];
  PetscScalar     values[MAX_ENTRIES];

  PetscFunctionBeginUser;
  for (PetscInt e = 0; e < row->n; e++) values[e] = weight * row->value[e] * run->inverseScale[row->column[e]];
  PetscCall(MatSetValues(run->J, 1, &i, row->n, row->column, values, ADD_VALUES));
  if (draw->cubic == 0 || FieldOf(draw, own) != draw->driven) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt source = Index(draw, NodeOf(draw, own), draw->source);

  PetscCall(MatSetValue(run->J, i, source, -3 * draw->cubic * weight * run->y[source] * run->y[source] * run->inverseScale[source], ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  Run *run = ctx;

  PetscFunctionBeginUser;
  PetscCall(Unscale(run, u, run->y));
  PetscCall(MatZeroEntries(run->J));
  for (PetscInt i = run->first; i < run->end; i++) {
    PetscInt  rows[3];
    PetscReal weights[3];

    for (PetscInt k = 0, n = Mixture(run, i, rows, weights); k < n; k++) PetscCall(AddDerivative(run, i, rows[k], weights[k] / run->draw->timeUnit));
  }
  run->work += WORK_OF_ENTRY * (WORK_OF_CALL + WORK_OF_ENTRY * (PetscLogDouble)run->draw->size);
  PetscCall(Assemble(run->J));
  if (J != run->J) PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat J, Mat P, void *ctx)
{
  const Run *run = ctx;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(P));
  for (PetscInt i = run->first; i < run->end; i++) {
    PetscInt  rows[3];
    PetscReal weights[3];

    for (PetscInt k = 0, n = Mixture(run, i, rows, weights); k < n; k++) PetscCall(MatSetValue(P, i, rows[k], shift * weights[k] * run->inverseScale[rows[k]], ADD_VALUES));
  }
  PetscCall(Assemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyShell(Mat shell, Vec v, Vec product)
{
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &J));
  PetscCall(MatMult(J, v, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LimitWork(TS ts)
{
  Run           *run;
  PetscLogDouble work;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &run));
  PetscCall(PetscGetFlops(&work));
  work -= run->flopsBefore;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &work, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  if (work + run->work <= MAX_WORK) PetscFunctionReturn(PETSC_SUCCESS);
  run->exhausted = PETSC_TRUE;
  PetscCall(TSSetMaxSteps(ts, 0));
  PetscCall(TSSetMaxStepRejections(ts, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step may span the whole interval, so the work is watched within it too */
static PetscErrorCode WatchSubstep(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *ctx)
{
  Run *run = ctx;

  PetscFunctionBeginUser;
  run->work += WORK_OF_CALL * (PetscLogDouble)dimension;
  PetscCall(LimitWork(run->ts));
  if (run->exhausted) PetscCall(PhiSolverSetMaxSubsteps(phi, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA is cut along y alone, so that its ordering is the draw's */
static PetscErrorCode CreateState(Run *run)
{
  const WaveDraw *draw = run->draw;

  PetscFunctionBeginUser;
  if (draw->grid) {
    const DMBoundaryType boundary = draw->periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
    DM                   grid;

    if (draw->ny == 1) PetscCall(DMDACreate1d(PETSC_COMM_WORLD, boundary, draw->nx, draw->fields, 1, NULL, &grid));
    else PetscCall(DMDACreate2d(PETSC_COMM_WORLD, boundary, boundary, DMDA_STENCIL_STAR, draw->nx, draw->ny, 1, PETSC_DECIDE, draw->fields, 1, NULL, NULL, &grid));
    PetscCall(DMSetUp(grid));
    PetscCall(TSSetDM(run->ts, grid));
    PetscCall(DMCreateGlobalVector(grid, &run->u));
    PetscCall(DMDestroy(&grid));
  } else {
    PetscCall(VecCreate(PETSC_COMM_WORLD, &run->u));
    PetscCall(VecSetSizes(run->u, PETSC_DECIDE, draw->size));
    PetscCall(VecSetBlockSize(run->u, draw->interleaved ? draw->fields : 1));
    PetscCall(VecSetType(run->u, VECSTANDARD));
  }
  PetscCall(VecGetOwnershipRange(run->u, &run->first, &run->end));
  for (PetscInt i = 0; i < draw->size; i++) {
    const PetscReal scale = run->scaled ? draw->scale[i] : 1;

    run->inverseScale[i] = 1 / scale;
    run->mass[i]         = draw->inertia ? scale * draw->mass[i] : scale;
  }
  for (PetscInt i = run->first; i < run->end; i++) PetscCall(VecSetValue(run->u, i, draw->initial[i] / run->inverseScale[i], INSERT_VALUES));
  PetscCall(AssembleVector(run->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(const Run *run, PetscInt entries, Mat *A)
{
  const PetscInt rows = run->end - run->first, size = run->draw->size;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, size, size, PetscMin(entries, rows), NULL, PetscMin(entries, size - rows), NULL, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCallbacks(Run *run)
{
  const WaveDraw *draw  = run->draw;
  const PetscInt  rows  = run->end - run->first;
  Mat             shell = NULL, M = NULL;

  PetscFunctionBeginUser;
  PetscCall(TSSetRHSFunction(run->ts, NULL, RHSFunction, run));
  if (draw->inertia) PetscCall(TSSetIFunction(run->ts, NULL, IFunction, run));
  if (draw->given == GIVEN_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (draw->inertia) {
    PetscCall(CreateMatrix(run, 3, &M));
    PetscCall(TSSetIJacobian(run->ts, M, M, IJacobian, run));
  }
  PetscCall(CreateMatrix(run, 3 * MAX_ENTRIES, &run->J));
  if (draw->given == GIVEN_SHELL) {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, draw->size, draw->size, run->J, &shell));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))MultiplyShell));
  }
  PetscCall(TSSetRHSJacobian(run->ts, shell ? shell : run->J, shell ? shell : run->J, RHSJacobian, run));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scalar absolute tolerance is the least of those that the entries ask for */
static PetscErrorCode SetTolerances(Run *run)
{
  const WaveDraw *draw  = run->draw;
  PetscReal       least = PETSC_MAX_REAL;
  PetscScalar    *entries;
  Vec             atol;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(run->u, &atol));
  PetscCall(VecGetArrayWrite(atol, &entries));
  for (PetscInt i = 0; i < draw->size; i++) {
    const PetscReal entry = draw->tolerance * draw->floor[FieldOf(draw, i)] / run->inverseScale[i];

    least = PetscMin(least, entry);
    if (i >= run->first && i < run->end) entries[i - run->first] = entry;
  }
  PetscCall(VecRestoreArrayWrite(atol, &entries));
  PetscCall(TSSetTolerances(run->ts, draw->vectorTolerance ? PETSC_DEFAULT : least, draw->vectorTolerance ? atol : NULL, draw->tolerance, NULL));
  PetscCall(VecDestroy(&atol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMethod(Run *run, PetscBool peer)
{
  PhiSolver phi;

  PetscFunctionBeginUser;
  PetscCall(TSSetType(run->ts, peer ? TSRK : StepperTypes[run->draw->type]));
  if (peer) {
    PetscCall(TSRKSetType(run->ts, TSRK5DP));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TSExpGetPhiSolver(run->ts, &phi));
  if (run->draw->phi != PHI_DEFAULT) PetscCall(PhiSolverSetType(phi, run->draw->phi == PHI_KIOPS ? PHISOLVERKIOPS : PHISOLVERRATIONAL));
  PetscCall(PhiSolverMonitorSet(phi, WatchSubstep, run, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root mean square of the differences, in tolerances; each entry counts as the largest of its field along the way */
static PetscReal Distance(const WaveDraw *draw, const PetscScalar a[], const PetscScalar b[])
{
  PetscReal distance = 0;

  for (PetscInt i = 0; i < draw->size; i++) {
    const PetscInt field = FieldOf(draw, i);

    distance = hypot(distance, PetscAbsScalar(a[i] - b[i]) / (draw->tolerance * (draw->floor[field] + draw->amplitude[field])));
  }
  return distance / PetscSqrtReal((PetscReal)draw->size);
}

/* Leaves the answer in run->y, and gives the error that it may have */
static PetscErrorCode Solve(Run *run, PetscBool peer, Outcome *outcome, PetscReal *allowed, char result[PETSC_MAX_PATH_LEN])
{
  const WaveDraw *draw = run->draw;
  PetscInt        steps;

  PetscFunctionBeginUser;
  run->work      = 0;
  run->exhausted = PETSC_FALSE;
  PetscCall(PetscGetFlops(&run->flopsBefore));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &run->ts));
  PetscCall(SetMethod(run, peer));
  PetscCall(CreateState(run));
  PetscCall(SetCallbacks(run));
  PetscCall(SetTolerances(run));
  PetscCall(TSSetApplicationContext(run->ts, run));
  PetscCall(TSSetPostStep(run->ts, LimitWork));
  PetscCall(TSSetMaxTime(run->ts, draw->end * draw->timeUnit));
  PetscCall(TSSetTimeStep(run->ts, draw->firstStep * draw->timeUnit));
  PetscCall(TSSetExactFinalTime(run->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetErrorIfStepFails(run->ts, PETSC_FALSE));
  PetscCall(TSSetFromOptions(run->ts));

  PetscCall(SolveToOutcome(run->ts, run->u, run->draw->seed, outcome, result));
  if (run->exhausted && *outcome == OUTCOME_REFUSED) *outcome = OUTCOME_UNFINISHED;
  PetscCall(TSGetStepNumber(run->ts, &steps));
  *allowed = ALLOWED_ERROR + ALLOWED_PER_STEP * (PetscReal)steps;
  if (*outcome == OUTCOME_RIGHT) {
    PetscCall(Unscale(run, run->u, run->y));
    for (PetscInt i = 0; i < draw->size; i++) run->slope[i] = draw->final[i];
    PetscCall(JudgeError(run->ts, Distance(draw, run->y, run->slope), *allowed, outcome, result));
  }
  PetscCall(TSDestroy(&run->ts));
  PetscCall(MatDestroy(&run->J));
  PetscCall(VecDestroy(&run->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves again with no scales. The two answers may differ by no more than the better one may be off, and the draw counts as the worse outcome. */
static PetscErrorCode SolveTwin(const Run *run, PetscBool peer, PetscReal allowed, Outcome *outcome, char result[PETSC_MAX_PATH_LEN])
{
  static Run twin;
  Outcome    twinOutcome;
  PetscReal  twinAllowed;
  char       twinResult[PETSC_MAX_PATH_LEN] = "";
  size_t     length;

  PetscFunctionBeginUser;
  twin.draw = run->draw;
  PetscCall(Solve(&twin, peer, &twinOutcome, &twinAllowed, twinResult));
  PetscCall(PetscStrlcat(result, "; unscaled, ", PETSC_MAX_PATH_LEN));
  PetscCall(PetscStrlcat(result, twinResult, PETSC_MAX_PATH_LEN));
  *outcome = PetscMax(*outcome, twinOutcome);
  if (*outcome != OUTCOME_RIGHT) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal distance = Distance(run->draw, run->y, twin.y);

  if (distance > PetscMin(allowed, twinAllowed)) *outcome = OUTCOME_WRONG;
  PetscCall(PetscStrlen(result, &length));
  PetscCall(PetscSNPrintf(result + length, PETSC_MAX_PATH_LEN - length, "; %.2g apart", (double)distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const WaveDraw *d, PetscBool peer, Outcome outcome, const char result[])
{
  static const char *const families[] = {"springs", "hidden", "acoustic", "schroedinger", "advection", "shift"}, *const meshes[] = {"uniform", "refined", "contrast"};
  static const char *const dampings[] = {"", ",light", ",heavy", ",viscous"}, *const starts[] = {"pulse", "spiked", "rough"}, *const givens[] = {"aij", "shell", "none"};
  static const char *const inertias[] = {"none", "diagonal", "coupled"}, *const units[] = {"own", "physical", "fields", "entries"},
                           *const phis[] = {"default", "kiops", "rational"};

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s seed %" PetscInt_FMT ": %s phi=%s %s,%s%s%s%s%s %s n=%" PetscInt_FMT "x%" PetscInt_FMT "x%" PetscInt_FMT "%s%s",
                        OutcomeNames[outcome], d->seed, peer ? TSRK : StepperTypes[d->type], phis[d->phi], families[d->family], meshes[d->mesh], dampings[d->damping],
                        d->periodic ? ",periodic" : "", d->frequency > 0 ? ",forced" : "", d->cubic > 0 ? ",cubic" : "", starts[d->start], d->nx, d->ny, d->fields,
                        d->interleaved ? "" : ",stacked", d->grid ? ",dmda" : ""));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " J=%s M=%s units=%s rho*t=%.0f", givens[d->given], inertias[d->inertia], units[d->units], (double)(d->radius * d->end)));
  if (d->relaxation > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " k*t=%.0e", (double)(d->relaxation * d->end)));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " tol=%.0e%s: %s\n", (double)d->tolerance, d->vectorTolerance ? ",vector" : "", result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySeed(PetscInt seed, PetscBool peer, PetscBool verbose, PetscInt counts[OUTCOME_COUNT])
{
  static WaveDraw draw;
  static Run      run = {.draw = &draw, .scaled = PETSC_TRUE};
  Outcome         outcome;
  PetscReal       allowed;
  char            result[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBeginUser;
  DrawWaves(seed, peer, &draw);
  if (peer) {
    draw.inertia   = INERTIA_NONE;
    draw.firstStep = 1e-2 / PetscMax(draw.radius, draw.relaxation);
  }
  PetscCall(Solve(&run, peer, &outcome, &allowed, result));
  if (draw.twin) PetscCall(SolveTwin(&run, peer, allowed, &outcome, result));
  counts[outcome]++;
  if (verbose || outcome == OUTCOME_WRONG) PetscCall(Describe(&draw, peer, outcome, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TrySeeds(argc, argv, TrySeed);
}
