/*
  Chooses the solver. Each has a price, the work of a solve with its share of the set-up: guessed from the survey at first, then corrected by counts.
  The cheapest is used, and left when it fails or its regret would pay for a switch.
*/
#include "state.h"
#include <sys/policy.h>
#include <petscdm.h>

#define SOLVES_PER_SET_UP         25              /* two or three steps of a time integration */
#define SOLVES_PER_PRECONDITIONER 55              /* likewise five, with a kept space */
#define MOST_GATHERED             (16 * MEGABYTE) /* of factors that each of several ranks makes for itself, while any other solver is left */
#define SOLVES_IN_ALL             200             /* over which one-off costs are spread, unless fewer are left */
#define SMALL_FILL                3               /* entries of the factors over those of the matrix, up to which nothing can do much better */
#define DOUBT_IN_FILL             3               /* a guess this far above the memory bound is believed without a count, while other solvers remain */
#define TRIAL_PRICES              3               /* one solve may take this many times the price of the next solver, since tolerances vary */
#define LEAST_TRIAL               12              /* iterations, before which nothing can be said of convergence */
#define HOPELESS                  300             /* iterations after which the program's own preconditioner is left */
#define UNFINISHED                2               /* a solve that was cut short is taken to need this many times its iterations */
#define TINY_SHIFT                1e-3            /* of gamma A against M, below which dependent rows of M cost even a direct solve its digits */
#define NEW_COUNT_WEIGHT          0.3             /* in the running mean of the iterations */

static PetscReal PriceOf(Shifted shifted, ShiftedCost cost)
{
  const PetscReal left = shifted->outlook.problems > 0 ? USUAL_SOLVES * shifted->outlook.problems : SOLVES_IN_ALL;

  return cost.first / PetscMin(left, SOLVES_IN_ALL) + cost.setUp / PetscMin(left, cost.projected ? SOLVES_PER_PRECONDITIONER : SOLVES_PER_SET_UP) + cost.solve;
}

/* The guess of the fill is mostly too low, and the analysis that corrects it is lost if another solver is then chosen */
static PetscReal Price(Shifted shifted, SolverKind solver)
{
  return (SolverIsDirect(solver) && !shifted->direct.analysed ? SWITCH_MARGIN : 1) * PriceOf(shifted, SolverCost(shifted, solver));
}

static PetscBool MayFit(Shifted shifted, SolverKind solver, PetscBool lastResort)
{
  const PetscBool pivoting = solver == SOLVER_PIVOTING ? PETSC_TRUE : PETSC_FALSE;
  const PetscBool gathered = shifted->ranks > 1 && SolverIsDirect(solver) && !lastResort ? PETSC_TRUE : PETSC_FALSE;
  const Direct   *direct   = &shifted->direct;
  PetscReal       bytes;

  if (solver == SOLVER_DISTRIBUTED) bytes = DirectBytes(shifted->survey.whole, PETSC_TRUE) / (PetscReal)shifted->ranks;
  else if (solver == SOLVER_SUBDOMAINS) bytes = lastResort ? 0 : DirectBytes(shifted->survey.block, PETSC_FALSE);
  else if (shifted->direct.analysed) bytes = PetscMax(direct->bytes, pivoting ? DirectBytes(direct->fill, pivoting) : 0);
  else if (lastResort) bytes = DirectBytes((Fill){shifted->pencil.entries * shifted->survey.size / shifted->pencil.rows, 0}, pivoting);
  else bytes = DirectBytes(shifted->survey.whole, pivoting) / (gathered ? 1 : DOUBT_IN_FILL);
  return bytes <= ShiftedMaxBytes(shifted) && (!gathered || bytes <= MOST_GATHERED) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool IsOpen(Shifted shifted, SolverKind solver, PetscBool lastResort)
{
  const PetscBool zeros = shifted->pencil.zeroOnDiagonal, needsPivots = zeros || shifted->records[SOLVER_DIRECT].failed ? PETSC_TRUE : PETSC_FALSE;

  if (!shifted->pencil.stored || shifted->records[solver].failed || shifted->records[solver].tooLarge) return PETSC_FALSE;
  if (SolverIsDirect(solver)) return needsPivots == (solver == SOLVER_PIVOTING) ? MayFit(shifted, solver, lastResort) : PETSC_FALSE;
  if (solver == SOLVER_DISTRIBUTED && (!SolverDistributedPackage() || MayFit(shifted, needsPivots ? SOLVER_PIVOTING : SOLVER_DIRECT, PETSC_FALSE))) return PETSC_FALSE;
  if (solver == SOLVER_DISTRIBUTED || solver == SOLVER_SUBDOMAINS) return shifted->ranks > 1 ? MayFit(shifted, solver, lastResort) : PETSC_FALSE;
  if (solver == SOLVER_GEOMETRIC && !shifted->grid) return PETSC_FALSE;
  return !zeros || (solver == SOLVER_ILU && lastResort) ? PETSC_TRUE : PETSC_FALSE;
}

/* The best of the automatic solvers but one */
static SolverKind Cheapest(Shifted shifted, SolverKind except)
{
  const Fill      fill = shifted->direct.analysed ? shifted->direct.fill : shifted->survey.whole;
  const PetscBool thin = fill.entries <= SMALL_FILL * shifted->pencil.entries ? PETSC_TRUE : PETSC_FALSE;
  SolverKind      best = SOLVER_NONE;

  for (int lastResort = 0; lastResort < 2 && !best; lastResort++)
    for (SolverKind solver = SOLVER_DIRECT; solver < SOLVER_COUNT; solver++) {
      if (solver == except || !IsOpen(shifted, solver, (PetscBool)lastResort)) continue;
      if (SolverIsDirect(solver) && thin) return solver;
      if (!best || Price(shifted, solver) < Price(shifted, best)) best = solver;
    }
  return best;
}

static PetscErrorCode Choose(Shifted shifted, SolverKind *solver)
{
  const SolverKind present = shifted->solver;
  PetscBool        user;

  PetscFunctionBegin;
  PetscCall(SolverUserChosePC(shifted, &user));
  if (user) *solver = SOLVER_USER;
  else if (shifted->given.apply && (!shifted->records[SOLVER_GIVEN].failed || !shifted->pencil.stored)) *solver = SOLVER_GIVEN;
  else if (!shifted->pencil.stored) *solver = SOLVER_PLAIN;
  else {
    *solver = Cheapest(shifted, SOLVER_NONE);
    if (*solver && present >= SOLVER_DIRECT && IsOpen(shifted, present, PETSC_TRUE) && SWITCH_MARGIN * Price(shifted, *solver) > Price(shifted, present)) *solver = present;
  }
  if (shifted->records[*solver].failed) *solver = SOLVER_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Reason(Shifted shifted, SolverKind solver)
{
  if (solver == SOLVER_USER) return "set by the program or by options";
  if (solver == SOLVER_GIVEN) return "the program has set it up";
  if (solver == SOLVER_PLAIN) return "there is no stored matrix";
  if (shifted->records[SOLVER_DIRECT].tooLarge) return "no memory is left for a factorisation";
  if (solver == SOLVER_PIVOTING) return shifted->pencil.zeroOnDiagonal ? "the diagonal has zeros" : "elimination without pivoting failed";
  if (shifted->records[shifted->solver].failed) return "the solver before it failed";
  if (!SolverIsDirect(solver) && !MayFit(shifted, shifted->pencil.zeroOnDiagonal ? SOLVER_PIVOTING : SOLVER_DIRECT, PETSC_FALSE)) return "the least work within the memory bound";
  return shifted->solver ? "the least work by the iterations counted" : "the least work predicted";
}

/* Closes a solver for which a rank has no room */
static PetscErrorCode CheckRoom(Shifted shifted, SolverKind solver)
{
  PetscBool room;

  PetscFunctionBegin;
  PetscCall(AlgebraHasRoom(shifted->algebra, solver < SOLVER_DIRECT || (solver == shifted->solver && shifted->configured) ? 0 : SolverBytes(shifted, solver), &room));
  if (room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(shifted->owner, "Linear solver: no memory is left for %s\n", SolverName(solver)));
  shifted->records[solver].tooLarge = PETSC_TRUE;
  PetscCall(DirectRelease(&shifted->direct));
  if (shifted->warned || Cheapest(shifted, SOLVER_NONE)) PetscFunctionReturn(PETSC_SUCCESS);
  shifted->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(PetscObjectComm(shifted->owner), PETSC_STDERR,
                         "Warning from epbm: too little memory is left for any linear solver that works. Use more ranks, or lower -ts_exp_max_vectors.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Shifted shifted)
{
  const Direct *direct = &shifted->direct;

  PetscFunctionBegin;
  PetscCall(DirectAnalyse(&shifted->direct, shifted->pencil.P, ShiftedMaxBytes(shifted)));
  PetscCall(PetscInfo(shifted->owner, "A factorisation needs at least %g entries (guessed: %g), %g multiply-adds (%g) and %g MB, of %g allowed\n", (double)direct->fill.entries,
                      (double)shifted->survey.whole.entries, (double)direct->fill.operations, (double)shifted->survey.whole.operations, (double)(direct->bytes / MEGABYTE),
                      (double)shifted->megabytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the best solver that can be set up, unless one is ready. If there is none, they are exhausted. */
PetscErrorCode SelectionPrepare(Shifted shifted)
{
  PetscFunctionBegin;
  while (!shifted->ready && !shifted->exhausted) {
    SolverKind solver = SOLVER_NONE;

    PetscCall(Choose(shifted, &solver));
    if (!solver) {
      PetscCall(PetscInfo(shifted->owner, "No linear solver is left to try\n"));
      shifted->exhausted = PETSC_TRUE;
      break;
    }
    if (!SolverIsDirect(solver) && !shifted->pencil.singular) {
      PetscCall(PencilExamineMass(&shifted->pencil));
      if (shifted->pencil.singular) continue;
    }
    PetscCall(CheckRoom(shifted, solver));
    if (shifted->records[solver].tooLarge) continue;
    const ShiftedCost cost = SolverCost(shifted, solver);

    shifted->work += cost.first;
    if (SolverIsDirect(solver) && !shifted->direct.P) {
      PetscCall(Analyse(shifted));
      continue;
    }
    if (!SolverIsDirect(solver)) PetscCall(DirectRelease(&shifted->direct));
    if (solver != shifted->solver) {
      shifted->reason     = Reason(shifted, solver);
      shifted->solver     = solver;
      shifted->configured = PETSC_FALSE;
      shifted->regret     = 0;
      PetscCall(
        PetscInfo(shifted->owner, "Linear solver: %s (%s); work of a set-up %g, of a solve %g\n", SolverName(solver), shifted->reason, (double)cost.setUp, (double)cost.solve));
    }
    PetscCall(SolverSetUp(shifted, &shifted->ready));
    shifted->corrections = (Corrections){0};
    shifted->gain        = 0;
    shifted->work += cost.setUp;
    shifted->setUps++;
    if (!shifted->ready) PetscCall(SelectionAfterFailure(shifted, 0, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that the next solve may take. A patient one is not cut short for the sake of another solver. */
PetscErrorCode SelectionLimit(Shifted shifted, PetscBool patient, PetscInt *maxIterations)
{
  const SolverKind solver = shifted->solver, next = SolverIsDirect(solver) || solver == SOLVER_DISTRIBUTED || solver == SOLVER_USER ? SOLVER_NONE : Cheapest(shifted, solver);

  PetscFunctionBegin;
  *maxIterations = MOST_ITERATIONS;
  if (SolverIsDirect(solver) || solver == SOLVER_DISTRIBUTED || (next && solver == SOLVER_GIVEN)) *maxIterations = HOPELESS;
  else if (next && !patient)
    *maxIterations =
      (PetscInt)PetscClipInterval(TRIAL_PRICES * PriceOf(shifted, SolverCostOfSolves(shifted, next)) / SolverIterationCost(shifted, solver), LEAST_TRIAL, MOST_ITERATIONS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectionAfterSuccess(Shifted shifted, PetscInt iterations)
{
  const SolverKind solver     = shifted->solver;
  const PetscReal  correction = (PetscReal)PetscMax(iterations, 1) / SolverGuessIterations(shifted, solver);
  Record          *record     = &shifted->records[solver];

  PetscFunctionBegin;
  record->correction = record->correction > 0 ? record->correction + NEW_COUNT_WEIGHT * (correction - record->correction) : correction;
  if (solver < SOLVER_ILU) PetscFunctionReturn(PETSC_SUCCESS);
  const SolverKind next = Cheapest(shifted, solver);

  if (!next) PetscFunctionReturn(PETSC_SUCCESS);
  /* Otherwise the change waits for the next set-up, when it is free */
  shifted->regret = RegretAfter(shifted->regret, SolverCost(shifted, solver).solve, SolverCost(shifted, next).solve);
  if (shifted->regret > SolverCost(shifted, next).setUp && SWITCH_MARGIN * Price(shifted, next) <= Price(shifted, solver)) shifted->ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For iterations that were estimated before any solve */
PetscErrorCode SelectionAfterEstimate(Shifted shifted, PetscReal iterations)
{
  SolverKind next = SOLVER_NONE;

  PetscFunctionBegin;
  shifted->records[shifted->solver].correction =
    PetscMin(iterations, MOST_ITERATIONS) * (shifted->pencil.singular ? SINGULAR_PASSES : 1) / SolverGuessIterations(shifted, shifted->solver);
  PetscCall(Choose(shifted, &next));
  if (next != shifted->solver) shifted->ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* cutShort says that the solve ended at the limit from SelectionLimit() */
PetscErrorCode SelectionAfterFailure(Shifted shifted, PetscInt iterations, PetscBool cutShort)
{
  const SolverKind solver = shifted->solver;
  Record          *record = &shifted->records[solver];
  SolverKind       next   = SOLVER_NONE;

  PetscFunctionBegin;
  PetscCall(PetscInfo(shifted->owner, "Linear solver: %s %s after %" PetscInt_FMT " iterations\n", SolverName(solver), cutShort ? "was stopped" : "failed", iterations));
  if (cutShort) record->correction = PetscMax(record->correction, UNFINISHED * (PetscReal)iterations / SolverGuessIterations(shifted, solver));
  if (!cutShort || solver < SOLVER_ILU || iterations >= MOST_ITERATIONS) record->failed = PETSC_TRUE;
  /* What defeats elimination with pivoting is singular */
  if (solver == SOLVER_PIVOTING && shifted->direct.exact) shifted->exhausted = PETSC_TRUE;
  PetscCall(Choose(shifted, &next));
  if (next != solver) shifted->ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGrid(Shifted shifted)
{
  PetscBool can;

  PetscFunctionBegin;
  shifted->grid = NULL;
  if (shifted->pencil.attachments) PetscCall(MatGetDM(shifted->pencil.attachments, &shifted->grid));
  PetscCall(DMCanCoarsen(shifted->grid, shifted->pencil.A, &can));
  if (!can) shifted->grid = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the survey up to date, and forgets what no longer holds */
static PetscErrorCode Look(Shifted shifted, PetscScalar gamma)
{
  PetscFunctionBegin;
  PetscCall(PencilInspect(&shifted->pencil));
  if (shifted->survey.pattern != shifted->pencil.pattern) {
    PetscCall(DirectReset(&shifted->direct));
    PetscCall(FindGrid(shifted));
    for (SolverKind solver = SOLVER_NONE; solver < SOLVER_COUNT; solver++) shifted->records[solver].failed = shifted->records[solver].tooLarge = PETSC_FALSE;
    shifted->configured = shifted->pencil.zeroOnDiagonal = PETSC_FALSE;
    /* A PC cannot take a matrix with a new pattern for its old one */
    if (shifted->solver == SOLVER_USER) PetscCall(KSPReset(shifted->ksp));
  }
  if (shifted->pencil.finite && (shifted->pencil.dependent || PetscAbsScalar(gamma) * shifted->pencil.norm < TINY_SHIFT)) PetscCall(PencilExamineMass(&shifted->pencil));
  PetscCall(SurveyUpdate(&shifted->survey, &shifted->pencil, gamma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The costs of the solver that would be chosen for this shift */
PetscErrorCode ShiftedPredict(Shifted shifted, PetscScalar gamma, ShiftedCost *cost)
{
  SolverKind solver = SOLVER_NONE;
  PetscBool  krylov;

  PetscFunctionBegin;
  PetscCall(Look(shifted, gamma));
  PetscCall(Choose(shifted, &solver));
  PetscCall(SolverUserChoseKSP(shifted, &krylov));
  if (!solver) solver = shifted->solver ? shifted->solver : SOLVER_ILU;
  *cost = krylov ? SolverCostOfSolves(shifted, solver) : SolverCost(shifted, solver);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assembles and sets up, unless that has been done for this shift and version. A failure shows in ShiftedSolve(). */
PetscErrorCode ShiftedSetShift(Shifted shifted, PetscScalar gamma)
{
  Pencil *pencil = &shifted->pencil;

  PetscFunctionBegin;
  if (shifted->current && gamma == pencil->gamma) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Look(shifted, gamma));
  /* If everything failed, the matrix was at fault and not the solvers */
  if (shifted->exhausted)
    for (SolverKind solver = SOLVER_NONE; solver < SOLVER_COUNT; solver++) shifted->records[solver].failed = PETSC_FALSE;
  PetscCall(PencilForm(pencil, gamma));
  shifted->current   = PETSC_TRUE;
  shifted->ready     = PETSC_FALSE;
  shifted->exhausted = pencil->finite && !PetscIsInfOrNanScalar(gamma) && pencil->typicalMass > 0 ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(SelectionPrepare(shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
