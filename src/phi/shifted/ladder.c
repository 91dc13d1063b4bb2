/*
  Chooses the rung. Each has a price, the work of a solve with its share of the set-up: guessed from the survey at first, then corrected by counts.
  The cheapest is used, and left when it fails or has wasted as much as a change would cost.
*/
#include "state.h"

#define SOLVES_PER_SET_UP 25   /* two or three steps of a time integration */
#define SOLVES_IN_ALL     200  /* over which one-off costs are spread */
#define SMALL_FILL        3    /* entries of the factors over those of the matrix, up to which nothing can do much better */
#define WORTH_A_CHANGE    0.75 /* of the present price; the prices are no more accurate than that */
#define DOUBT_IN_FILL     3    /* a guess this far above the memory bound is believed without a count, while other rungs remain */
#define TRIAL_PRICES      3    /* one solve may take this many times the price of the next rung, since tolerances vary */
#define LEAST_TRIAL       12   /* iterations, before which nothing can be said of convergence */
#define HOPELESS          300  /* iterations after which the program's own preconditioner is left */
#define UNFINISHED        2    /* a solve that was cut short is taken to need this many times its iterations */
#define TINY_SHIFT        1e-3 /* of gamma A against M, below which dependent rows of M cost even a direct solve its digits */
#define NEW_COUNT_WEIGHT  0.3  /* in the running mean of the iterations */

static PetscReal Price(Shifted shifted, Rung rung)
{
  const ShiftedCost cost = RungCost(shifted, rung);

  return cost.first / SOLVES_IN_ALL + cost.setUp / SOLVES_PER_SET_UP + cost.solve;
}

static PetscBool MayFit(Shifted shifted, Rung rung, PetscBool lastResort)
{
  const PetscBool pivoting = rung == RUNG_PIVOTING ? PETSC_TRUE : PETSC_FALSE;
  const Direct   *direct   = &shifted->direct;
  PetscReal       bytes;

  if (rung == RUNG_SUBDOMAINS) bytes = lastResort ? 0 : DirectBytes(shifted->survey.block, PETSC_FALSE);
  else if (shifted->direct.analysed) bytes = PetscMax(direct->bytes, pivoting ? DirectBytes(direct->fill, pivoting) : 0);
  else if (lastResort) bytes = DirectBytes((Fill){shifted->pencil.entries * shifted->survey.size / shifted->pencil.rows, 0}, pivoting);
  else bytes = DirectBytes(shifted->survey.whole, pivoting) / DOUBT_IN_FILL;
  return bytes <= ShiftedMaxBytes(shifted) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool IsOpen(Shifted shifted, Rung rung, PetscBool lastResort)
{
  const PetscBool zeros = shifted->pencil.zeroOnDiagonal, needsPivots = zeros || shifted->records[RUNG_DIRECT].failed ? PETSC_TRUE : PETSC_FALSE;

  if (!shifted->pencil.stored || shifted->records[rung].failed || shifted->records[rung].tooLarge) return PETSC_FALSE;
  if (RungIsDirect(rung)) return needsPivots == (rung == RUNG_PIVOTING) ? MayFit(shifted, rung, lastResort) : PETSC_FALSE;
  if (rung == RUNG_SUBDOMAINS) return shifted->ranks > 1 ? MayFit(shifted, rung, lastResort) : PETSC_FALSE;
  return !zeros || (rung == RUNG_ILU && lastResort) ? PETSC_TRUE : PETSC_FALSE;
}

/* The best of the automatic rungs but one */
static Rung Cheapest(Shifted shifted, Rung except)
{
  const Fill      fill = shifted->direct.analysed ? shifted->direct.fill : shifted->survey.whole;
  const PetscBool thin = fill.entries <= SMALL_FILL * shifted->pencil.entries ? PETSC_TRUE : PETSC_FALSE;
  Rung            best = RUNG_NONE;

  for (int lastResort = 0; lastResort < 2 && !best; lastResort++)
    for (Rung rung = RUNG_DIRECT; rung < RUNG_COUNT; rung++) {
      if (rung == except || !IsOpen(shifted, rung, (PetscBool)lastResort)) continue;
      if (RungIsDirect(rung) && thin) return rung;
      if (!best || Price(shifted, rung) < Price(shifted, best)) best = rung;
    }
  return best;
}

static PetscErrorCode Choose(Shifted shifted, Rung *rung)
{
  const Rung present = shifted->rung;
  PetscBool  user;

  PetscFunctionBegin;
  PetscCall(RungsUserChosePC(shifted, &user));
  if (user) *rung = RUNG_USER;
  else if (shifted->given.apply && (!shifted->records[RUNG_GIVEN].failed || !shifted->pencil.stored)) *rung = RUNG_GIVEN;
  else if (!shifted->pencil.stored) *rung = RUNG_PLAIN;
  else {
    *rung = Cheapest(shifted, RUNG_NONE);
    if (*rung && present >= RUNG_DIRECT && IsOpen(shifted, present, PETSC_TRUE) && Price(shifted, *rung) > WORTH_A_CHANGE * Price(shifted, present)) *rung = present;
  }
  if (shifted->records[*rung].failed) *rung = RUNG_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Reason(Shifted shifted, Rung rung)
{
  if (rung == RUNG_USER) return "set by the program or by options";
  if (rung == RUNG_GIVEN) return "the program has set it up";
  if (rung == RUNG_PLAIN) return "there is no stored matrix";
  if (rung == RUNG_PIVOTING) return shifted->pencil.zeroOnDiagonal ? "the diagonal has zeros" : "elimination without pivoting failed";
  if (shifted->records[shifted->rung].failed) return "the solver before it failed";
  if (!RungIsDirect(rung) && !MayFit(shifted, shifted->pencil.zeroOnDiagonal ? RUNG_PIVOTING : RUNG_DIRECT, PETSC_FALSE)) return "the least work within the memory bound";
  return shifted->rung ? "the least work by the iterations counted" : "the least work predicted";
}

/* Sets up the best rung that can be set up, unless one is ready. If there is none, the ladder is exhausted. */
PetscErrorCode LadderPrepare(Shifted shifted)
{
  PetscFunctionBegin;
  while (!shifted->ready && !shifted->exhausted) {
    Rung rung;

    PetscCall(Choose(shifted, &rung));
    if (!rung) {
      PetscCall(PetscInfo(shifted->owner, "No linear solver is left to try\n"));
      shifted->exhausted = PETSC_TRUE;
      break;
    }
    if (!RungIsDirect(rung) && !shifted->pencil.singular) {
      PetscCall(PencilExamineMass(&shifted->pencil));
      if (shifted->pencil.singular) continue;
    }
    const ShiftedCost cost = RungCost(shifted, rung);

    shifted->work += cost.first;
    if (RungIsDirect(rung) && !shifted->direct.analysed) {
      PetscCall(DirectAnalyse(&shifted->direct, shifted->pencil.P, ShiftedMaxBytes(shifted)));
      PetscCall(PetscInfo(shifted->owner, "A factorisation needs at least %g entries (guessed: %g), %g multiply-adds (%g) and %g MB, of %g allowed\n",
                          (double)shifted->direct.fill.entries, (double)shifted->survey.whole.entries, (double)shifted->direct.fill.operations,
                          (double)shifted->survey.whole.operations, (double)shifted->direct.bytes / (1024 * 1024), (double)shifted->megabytes));
      continue;
    }
    if (rung != shifted->rung) {
      shifted->reason     = Reason(shifted, rung);
      shifted->rung       = rung;
      shifted->configured = PETSC_FALSE;
      shifted->regret     = 0;
      PetscCall(PetscInfo(shifted->owner, "Linear solver: %s (%s); work of a set-up %g, of a solve %g\n", RungName(rung), shifted->reason, (double)cost.setUp, (double)cost.solve));
    }
    PetscCall(RungSetUp(shifted, &shifted->ready));
    shifted->corrections = (Corrections){0};
    shifted->work += cost.setUp;
    shifted->setUps++;
    if (!shifted->ready) PetscCall(LadderAfterFailure(shifted, 0, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that the next solve may take. A patient one is not cut short for the sake of another rung. */
PetscErrorCode LadderLimit(Shifted shifted, PetscBool patient, PetscInt *maxIterations)
{
  const Rung rung = shifted->rung, next = RungIsDirect(rung) || rung == RUNG_USER ? RUNG_NONE : Cheapest(shifted, rung);

  PetscFunctionBegin;
  *maxIterations = MOST_ITERATIONS;
  if (RungIsDirect(rung) || (next && rung == RUNG_GIVEN)) *maxIterations = HOPELESS;
  else if (next && !patient) *maxIterations = (PetscInt)PetscClipInterval(TRIAL_PRICES * Price(shifted, next) / RungIterationCost(shifted, rung), LEAST_TRIAL, MOST_ITERATIONS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LadderAfterSuccess(Shifted shifted, PetscInt iterations)
{
  const Rung      rung     = shifted->rung;
  const PetscReal surprise = (PetscReal)PetscMax(iterations, 1) / RungGuessIterations(shifted, rung);
  Record         *record   = &shifted->records[rung];

  PetscFunctionBegin;
  record->surprise = record->surprise > 0 ? record->surprise + NEW_COUNT_WEIGHT * (surprise - record->surprise) : surprise;
  if (rung < RUNG_ILU) PetscFunctionReturn(PETSC_SUCCESS);
  const Rung next = Cheapest(shifted, rung);

  if (!next) PetscFunctionReturn(PETSC_SUCCESS);
  /* Otherwise the change waits for the next set-up, when it is free */
  shifted->regret = PetscMax(0, shifted->regret + RungCost(shifted, rung).solve - RungCost(shifted, next).solve);
  if (shifted->regret > RungCost(shifted, next).setUp && Price(shifted, next) <= WORTH_A_CHANGE * Price(shifted, rung)) shifted->ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* cutShort says that the solve ended at the limit from LadderLimit() */
PetscErrorCode LadderAfterFailure(Shifted shifted, PetscInt iterations, PetscBool cutShort)
{
  const Rung rung   = shifted->rung;
  Record    *record = &shifted->records[rung];
  Rung       next   = RUNG_NONE;

  PetscFunctionBegin;
  PetscCall(PetscInfo(shifted->owner, "Linear solver: %s %s after %" PetscInt_FMT " iterations\n", RungName(rung), cutShort ? "was stopped" : "failed", iterations));
  if (cutShort) record->surprise = PetscMax(record->surprise, UNFINISHED * (PetscReal)iterations / RungGuessIterations(shifted, rung));
  if (!cutShort || rung < RUNG_ILU || iterations >= MOST_ITERATIONS) record->failed = PETSC_TRUE;
  /* What defeats elimination with pivoting is singular */
  if (rung == RUNG_PIVOTING && shifted->direct.exact) shifted->exhausted = PETSC_TRUE;
  PetscCall(Choose(shifted, &next));
  if (next != rung) shifted->ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the survey up to date, and forgets what no longer holds */
static PetscErrorCode Look(Shifted shifted, PetscScalar gamma)
{
  PetscFunctionBegin;
  PetscCall(PencilInspect(&shifted->pencil));
  if (shifted->survey.pattern != shifted->pencil.pattern) {
    PetscCall(DirectReset(&shifted->direct));
    for (Rung rung = RUNG_NONE; rung < RUNG_COUNT; rung++) shifted->records[rung].failed = shifted->records[rung].tooLarge = PETSC_FALSE;
    shifted->configured = shifted->pencil.zeroOnDiagonal = PETSC_FALSE;
    /* A PC cannot take a matrix with a new pattern for its old one */
    if (shifted->rung == RUNG_USER) PetscCall(KSPReset(shifted->ksp));
  }
  if (shifted->pencil.finite && (shifted->pencil.dependent || PetscAbsScalar(gamma) * shifted->pencil.norm < TINY_SHIFT)) PetscCall(PencilExamineMass(&shifted->pencil));
  PetscCall(SurveyUpdate(&shifted->survey, &shifted->pencil, gamma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The costs of the solver that would be chosen for this shift */
PetscErrorCode ShiftedPredict(Shifted shifted, PetscScalar gamma, ShiftedCost *cost)
{
  Rung rung;

  PetscFunctionBegin;
  PetscCall(Look(shifted, gamma));
  PetscCall(Choose(shifted, &rung));
  *cost = RungCost(shifted, rung ? rung : shifted->rung ? shifted->rung : RUNG_ILU);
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
    for (Rung rung = RUNG_NONE; rung < RUNG_COUNT; rung++) shifted->records[rung].failed = PETSC_FALSE;
  PetscCall(PencilForm(pencil, gamma));
  shifted->current   = PETSC_TRUE;
  shifted->ready     = PETSC_FALSE;
  shifted->exhausted = pencil->finite && !PetscIsInfOrNanScalar(gamma) && pencil->typicalMass > 0 ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(LadderPrepare(shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
