/* However a problem is posed, a solve that reports success is right. -first and -seeds choose the draws, and -verbose prints them all.
   -peer gives the draws without pulses to bdf, adaptive and with the exact Jacobian, to show that the bound is fair.
   -driven solves them in pieces, step by step and with idle callbacks. Some of the wrong Jacobians make F overflow. */
// RUN: traps=off -seeds 60
// RUN: ranks=2 traps=off -first 60 -seeds 15
// RUN: traps=off -first 1000 -seeds 40 -driven
// RUN: ranks=2 traps=off -first 1040 -seeds 10 -driven
// RUN: traps=off -seeds 20 -peer
// RUN: traps=off prints="1 right" -first 2176 -seeds 1 -phi_kernel none
// RUN: traps=off -first 2176 -seeds 1
// RUN: traps=off prints="1 right" -first 2491 -seeds 1
// RUN: traps=off prints="1 right" -first 2616 -seeds 1
// RUN: traps=off prints="1 right" -first 6284 -seeds 1
// RUN: traps=off prints="1 right" -first 6302 -seeds 1
// RUN: traps=off prints="1 right" -first 8806 -seeds 1
// RUN: traps=off prints="1 right" -first 31222 -seeds 1
// RUN: traps=off prints="1 right" -first 31364 -seeds 1
// RUN: traps=off prints="1 right" -first 50494 -seeds 1
// RUN: traps=off prints="1 right" -first 50137 -seeds 1
// RUN: ranks=1,2 traps=off prints="1 right" -first 697 -seeds 1
// RUN: traps=off prints="1 right" -first 11244 -seeds 1
// RUN: traps=off prints="1 right" prints="may spoil a fixed step" -first 32683 -seeds 1
// RUN: speed=slow traps=off -first 100 -seeds 600
#include <epbm.h>
#include <petscdmda.h>
#include "ts/random.h"
#include "support/solve.h"

#define ALLOWED_ERROR   100  /* tolerances: local errors add up, and no law magnifies them much */
#define FIXED_TOLERANCE 1e-5 /* fixed steps are exact on these linear problems, but for the errors of J and of the phi solver */
#define MAX_STEPS       2000 /* several times what bdf takes */
#define MAX_ROWS        2e6  /* of F, in one solve: keeps a large problem that crawls short */

typedef struct {
  DecoupledDraw draw;
  TS            ts;
  Vec           u;
  PetscInt      first, end, evaluations;
  PetscScalar   state[DRAW_MAX_SIZE], rate[DRAW_MAX_SIZE]; /* every rank's copies of u and u' */
} Run;

/* out = M udot + sign F(t, u), where udot may be NULL */
static PetscErrorCode Residual(Run *run, PetscReal t, Vec u, Vec udot, PetscReal sign, Vec out)
{
  PetscScalar *f, gradient[2];

  PetscFunctionBeginUser;
  run->evaluations++;
  PetscCall(GatherEntries(u, run->state));
  if (udot) PetscCall(GatherEntries(udot, run->rate));
  PetscCall(VecGetArrayWrite(out, &f));
  for (PetscInt i = run->first; i < run->end; i++) {
    const Pair  pair = PairOf(&run->draw, i);
    PetscScalar sum  = sign != 0 ? sign * DrawSlope(&run->draw, &pair, i, t, run->state, gradient) : 0;

    for (PetscInt j = 0; udot && j < pair.size; j++) sum += pair.mass[i % 2][j] * run->rate[pair.first + j];
    f[i - run->first] = sum;
  }
  PetscCall(VecRestoreArrayWrite(out, &f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P = shift M + sign J, with the draw's fault in J. A dropped entry is missing from the pattern too, unless it is on the diagonal. */
static PetscErrorCode Linearise(Run *run, PetscReal t, Vec u, PetscReal shift, PetscReal sign, Mat J, Mat P)
{
  PetscScalar gradient[2];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(u, run->state));
  for (PetscInt i = run->first; i < run->end; i++) {
    const Pair pair = PairOf(&run->draw, i);

    (void)DrawSlope(&run->draw, &pair, i, t, run->state, gradient);
    for (PetscInt j = 0; j < pair.size; j++) {
      const PetscReal fault = JacobianFault(&run->draw, i, pair.first + j), mass = pair.mass[i % 2][j];

      if (fault != 0 || mass != 0) PetscCall(MatSetValue(P, i, pair.first + j, shift * mass + sign * fault * gradient[j], INSERT_VALUES));
    }
  }
  PetscCall(AssembleJacobian(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec u, Vec f, void *run)
{
  return Residual(run, t, u, NULL, 1, f);
}

static PetscErrorCode IFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec f, void *run)
{
  return Residual(run, t, u, udot, ((Run *)run)->draw.split ? 0 : -1, f);
}

static PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *run)
{
  return Linearise(run, t, u, 0, 1, J, P);
}

static PetscErrorCode IJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat J, Mat P, void *run)
{
  return Linearise(run, t, u, shift, ((Run *)run)->draw.split ? 0 : -1, J, P);
}

static PetscErrorCode LimitWork(TS ts)
{
  Run *run;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &run));
  if ((PetscReal)run->evaluations * (PetscReal)run->draw.size > MAX_ROWS) PetscCall(TSSetMaxSteps(ts, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateState(Run *run)
{
  PetscFunctionBeginUser;
  if (run->draw.grid) {
    DM grid;

    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, run->draw.size, 1, 1, NULL, &grid));
    PetscCall(DMSetUp(grid));
    PetscCall(TSSetDM(run->ts, grid));
    PetscCall(DMCreateGlobalVector(grid, &run->u));
    PetscCall(DMDestroy(&grid));
  } else PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, run->draw.size, &run->u));
  PetscCall(VecGetOwnershipRange(run->u, &run->first, &run->end));
  for (PetscInt i = run->first; i < run->end; i++) PetscCall(VecSetValue(run->u, i, DrawState(&run->draw, i, PETSC_FALSE), INSERT_VALUES));
  PetscCall(AssembleVector(run->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCallbacks(Run *run)
{
  const DecoupledDraw *draw = &run->draw;
  const PetscInt       rows = run->end - run->first;
  Mat                  left = NULL, right = NULL;

  PetscFunctionBeginUser;
  if (draw->inertia) PetscCall(TSSetIFunction(run->ts, NULL, IFunction, run));
  if (draw->split) PetscCall(TSSetRHSFunction(run->ts, NULL, RHSFunction, run));
  if (draw->ijacobian) {
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, draw->size, draw->size, 2, NULL, 1, NULL, &left));
    PetscCall(TSSetIJacobian(run->ts, left, left, IJacobian, run));
  }
  if (draw->split && draw->given < GIVEN_NONE) {
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, draw->size, draw->size, 2, NULL, 1, NULL, &right));
    PetscCall(TSSetRHSJacobian(run->ts, right, right, RHSJacobian, run));
  }
  PetscCall(MatDestroy(&left));
  PetscCall(MatDestroy(&right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The absolute tolerance is the relative one times this */
static PetscReal Floor(const DecoupledDraw *draw, PetscInt row)
{
  if (draw->family == FAMILY_DECAY) return 0;
  return draw->vectorTolerance ? draw->entries[row].scale : draw->smallest;
}

static PetscErrorCode SetTolerances(Run *run)
{
  const DecoupledDraw *draw = &run->draw;
  Vec                  atol = NULL;
  PetscScalar         *entries;

  PetscFunctionBeginUser;
  if (draw->vectorTolerance) {
    PetscCall(VecDuplicate(run->u, &atol));
    PetscCall(VecGetArrayWrite(atol, &entries));
    for (PetscInt i = run->first; i < run->end; i++) entries[i - run->first] = draw->tolerance * Floor(draw, i);
    PetscCall(VecRestoreArrayWrite(atol, &entries));
  }
  PetscCall(TSSetTolerances(run->ts, atol ? PETSC_DEFAULT : draw->tolerance * Floor(draw, 0), atol, draw->tolerance, NULL));
  PetscCall(VecDestroy(&atol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default line search assumes entries of moderate size */
static PetscErrorCode ConfigurePeer(TS ts)
{
  SNES           snes;
  SNESLineSearch search;

  PetscFunctionBeginUser;
  PetscCall(TSBDFSetOrder(ts, 5));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHNONE));
  PetscCall(TSSetMaxSNESFailures(ts, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(Run *run, PetscBool peer)
{
  const DecoupledDraw *draw = &run->draw;

  PetscFunctionBeginUser;
  run->evaluations = 0;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &run->ts));
  PetscCall(TSSetType(run->ts, peer ? TSBDF : StepperTypes[draw->type]));

  PetscCall(CreateState(run));
  PetscCall(SetCallbacks(run));
  PetscCall(SetTolerances(run));
  if (peer) PetscCall(ConfigurePeer(run->ts));
  PetscCall(TSSetApplicationContext(run->ts, run));
  PetscCall(TSSetPostStep(run->ts, LimitWork));
  PetscCall(TSSetMaxTime(run->ts, draw->end));
  PetscCall(TSSetMaxSteps(run->ts, MAX_STEPS));
  PetscCall(TSSetTimeStep(run->ts, draw->firstStep));
  PetscCall(TSSetExactFinalTime(run->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetErrorIfStepFails(run->ts, PETSC_FALSE));
  if (draw->fixedSteps) PetscCall(UseFixedStep(run->ts, draw->end / (PetscReal)draw->fixedSteps));
  if (draw->given == GIVEN_SNES_MF) PetscCall(PetscOptionsSetValue(NULL, "-snes_mf", NULL));
  PetscCall(TSSetFromOptions(run->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root mean square of the errors, in tolerances. An entry's scale stands for its size along the way.
   In pure decay the error is relative to the final value, and one tolerance is allowed for each factor of e. */
static PetscErrorCode MeasureError(Run *run, PetscReal *error)
{
  const DecoupledDraw *draw      = &run->draw;
  const PetscReal      tolerance = draw->fixedSteps ? FIXED_TOLERANCE : draw->tolerance;

  PetscFunctionBeginUser;
  *error = 0;
  PetscCall(GatherEntries(run->u, run->state));
  for (PetscInt i = 0; i < draw->size; i++) {
    const PetscReal exact = DrawState(draw, i, PETSC_TRUE);
    const PetscReal size  = draw->family == FAMILY_DECAY ? exact * (1 + draw->entries[i].rate * draw->end) : draw->entries[i].scale;

    *error = hypot(*error, PetscAbsScalar(run->state[i] - exact) / (tolerance * (Floor(draw, i) + size)));
  }
  *error /= PetscSqrtReal((PetscReal)draw->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Run *run, Outcome *outcome, char result[PETSC_MAX_PATH_LEN])
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(SolveToOutcome(run->ts, run->u, run->draw.seed, outcome, result));
  if (*outcome != OUTCOME_RIGHT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureError(run, &error));
  PetscCall(JudgeError(run->ts, error, ALLOWED_ERROR, outcome, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Run *run, Outcome outcome, const char result[])
{
  static const char *const families[] = {"decay", "linear", "square", "smooth", "any-law", "one-law"};
  static const char *const givens[] = {"exact", "scaled", "holes", "huge-row", "none", "snes_mf"}, *const inertias[] = {"none", "diagonal", "block"};
  const DecoupledDraw *d = &run->draw;
  TSType               type;

  PetscFunctionBeginUser;
  PetscCall(TSGetType(run->ts, &type));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s seed %" PetscInt_FMT ": %s %s %s n=%" PetscInt_FMT "%s J=%s", OutcomeNames[outcome], d->seed, type,
                        d->fixedSteps ? "fixed" : "adaptive", families[d->family], d->size, d->grid ? ",dmda" : "", givens[d->given]));
  if (d->given == GIVEN_SCALED || d->given == GIVEN_HUGE_ROW) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "*%.1e", (double)d->factor));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " M=%s%s%s rates=%.0e..%.0e end=%.0e scales=%.0e..%.0e tol=%.0e%s: %s\n", inertias[d->inertia], d->split ? "" : ",implicit",
                        d->ijacobian ? ",ijacobian" : "", (double)d->slowest, (double)d->fastest, (double)d->end, (double)d->smallest, (double)d->largest, (double)d->tolerance,
                        d->vectorTolerance ? ",vector" : "", result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* bdf does not estimate the error of its first step, so that one must be short */
static void SuitPeer(DecoupledDraw *draw)
{
  draw->given      = GIVEN_EXACT;
  draw->split      = (PetscBool)!draw->inertia;
  draw->ijacobian  = (PetscBool)!draw->split;
  draw->fixedSteps = 0;
  draw->firstStep  = 1e-5 / PetscMax(draw->fastest, Frequency(draw));
}

static PetscErrorCode TrySeed(PetscInt seed, PetscBool peer, PetscBool verbose, PetscInt counts[OUTCOME_COUNT])
{
  static Run run;
  Outcome    outcome;
  char       result[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBeginUser;
  DrawProblem(seed, &run.draw);
  if (peer && HasPulse(&run.draw)) PetscFunctionReturn(PETSC_SUCCESS);
  if (peer) SuitPeer(&run.draw);
  PetscCall(Pose(&run, peer));
  PetscCall(Solve(&run, &outcome, result));
  counts[outcome]++;
  if (verbose || outcome == OUTCOME_WRONG) PetscCall(Describe(&run, outcome, result));
  PetscCall(PetscOptionsClearValue(NULL, "-snes_mf"));
  PetscCall(TSDestroy(&run.ts));
  PetscCall(VecDestroy(&run.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TrySeeds(argc, argv, TrySeed);
}
