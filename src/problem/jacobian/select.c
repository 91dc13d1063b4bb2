/*
  For a gradient a source that fails its verification is never used again. A step tolerates any J, so there only one that is far too large goes at once:
  it holds the solution back in each of very many steps, and those errors add up. So does a wrong one at a fixed step. One that is merely inexact may
  cost steps, but so may the next source, as at a kink in F. So the next gets a trial, and stays if the steps grow.
*/
#include <algebra/matrices.h>
#include <problem/jacobian/select.h>
#include <petsc/private/dmimpl.h>

#define CHEAP_COLORS 16 /* values of F that cost less than a matrix assembled entry by entry */

#define FIRST_INTERVAL   4   /* steps from the first verification to the second, under error control */
#define LONGEST_INTERVAL 64  /* steps between verifications */
#define STRICT_STEPS     25  /* that count as one where an inexact source is not worth keeping */
#define LONGEST_SPAN     1e7 /* steps, for a method that needs the exact J; its errors add up over all that lie ahead */
#define FORGIVING_ORDER  5   /* each order beyond it extrapolates further, and about halves the error of J that limits the step */
#define TRIAL_STEPS      8   /* in which the step control finds the new size; and the least before a trial */
#define TRIAL_GAIN       2   /* in the size of the step, which pays for differences */
#define WORTHWHILE_STEPS 50  /* that must lie ahead for a trial to pay */
#define TRIAL_PATIENCE   3   /* times the steps so far, before a failed trial is repeated: a transient may have held it back */

/* The rounding of first-order differences is about 1e-8 of the fastest rate, and falls on the slow modes too. Times the step, it must stay below this. */
#define HARMLESS_NOISE ((PetscReal)1e-3)

/* Error control settles on the step at which the rounding of products is about the tolerance. A step that still grows would pass any trial. */
#define NOISE_SHARE    ((PetscReal)0.25) /* of the tolerance, from which on rounding is suspected */
#define SETTLED_GROWTH ((PetscReal)1.5)  /* of a step that has settled, from one verification to the next */

/* Matrix-free products after which the pattern is searched for. The search takes two values of F for each unknown, and so is a small part of the work. */
#define SEARCH_PRODUCTS_A_ROW 10
#define SEARCH_PRODUCTS       10000

enum {
  FORMULA_FORWARD,
  FORMULA_LONG,
  FORMULA_SHORT,
  FORMULA_OWN_SIZES,
  FORMULA_SHORT_HIGH_ORDER, /* this and the next are for an F that varies on a scale far below the unknowns, as when these have a large offset */
  FORMULA_SHORTEST,
  FORMULA_LAST_RESORT, /* for an F whose kinks the solution crosses, where any differences are wrong for a moment */
  FORMULAS
};

/* What the options of the SNES ask for */
typedef enum { ASKED_NOTHING, ASKED_DIFFERENCES, ASKED_COLORING, ASKED_MATRIX_FREE, ASKED_MATRIX_FREE_OPERATOR } Asked;

static PetscErrorCode GetAsked(TS ts, Asked *asked)
{
  PetscErrorCode (*jacobian)(SNES, Vec, Mat, Mat, void *);
  PetscBool matrixFree, matrixFreeOperator;
  Posed     posed;

  PetscFunctionBegin;
  PetscCall(GetPosed(ts, &posed));
  PetscCall(SNESGetUseMatrixFree(ts->snes, &matrixFreeOperator, &matrixFree));
  PetscCall(SNESGetJacobian(ts->snes, NULL, NULL, &jacobian, NULL));
  if (matrixFree || matrixFreeOperator) *asked = matrixFreeOperator ? ASKED_MATRIX_FREE_OPERATOR : ASKED_MATRIX_FREE;
  else if (jacobian == SNESComputeJacobianDefaultColor || posed.iJacobian == TSComputeIJacobianDefaultColor) *asked = ASKED_COLORING;
  else *asked = jacobian == SNESComputeJacobianDefault ? ASKED_DIFFERENCES : ASKED_NOTHING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a source, if the request suits the problem, and takes its parts from those that are left */
static PetscErrorCode Take(struct _n_Source request, Sum *sum, Parts *left)
{
  PetscFunctionBegin;
  PetscCall(SourceCreate(&request, &sum->sources[sum->n]));
  if (sum->sources[sum->n]) *left = (Parts)(*left & ~sum->sources[sum->n++]->parts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The exact Jacobian of a linear problem allows far longer steps than differences, and one that is constant or not AIJ may cost nothing */
static PetscErrorCode IsWorthReplacing(TS ts, const Posed *posed, PetscBool *worth)
{
  Mat A = ts->Arhs;

  PetscFunctionBegin;
  *worth = (posed->rhsJacobian || posed->iJacobian) && ts->problem_type != TS_LINEAR && posed->rhsFunction != TSComputeRHSFunctionLinear &&
               posed->rhsJacobian != TSComputeRHSJacobianConstant && posed->iJacobian != TSComputeIJacobianConstant
             ? PETSC_TRUE
             : PETSC_FALSE;
  if (!A) PetscCall(SNESGetJacobian(ts->snes, &A, NULL, NULL, NULL));
  if (A && *worth) PetscCall(MatHasRows(A, worth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's Jacobians, or differences on a stencil where those are cheaper */
static PetscErrorCode TakeGiven(const Selection *selection, Sum *sum, Parts *left)
{
  Point    *point   = sum->point;
  PetscBool replace = selection->stencil == STENCIL_PREFERRED && !selection->findings.ruledOut[SOURCE_STENCIL] && !selection->findings.stiff ? PETSC_TRUE : PETSC_FALSE;
  Posed     posed;

  PetscFunctionBegin;
  PetscCall(GetPosed(point->callbacks->ts, &posed));
  if (replace && !point->exact) PetscCall(IsWorthReplacing(point->callbacks->ts, &posed, &replace));
  if (replace) PetscCall(Take((struct _n_Source){SOURCE_STENCIL, point, *left, .mostColors = point->exact ? PETSC_INT_MAX : CHEAP_COLORS}, sum, left));
  /* These two helpers mean that the IFunction is only a mass matrix, which a shift of 0 would ruin */
  if (posed.iFunction == TSComputeIFunctionLinear || posed.iJacobian == TSComputeIJacobianConstant) *left = (Parts)(*left & ~PARTS_IMPLICIT);
  for (Parts part = PARTS_IMPLICIT; part <= PARTS_EXPLICIT; part++)
    if (*left & part) PetscCall(Take((struct _n_Source){SOURCE_GIVEN, point, part, .implicit = sum->sources[0], .copiedOnly = selection->overwritten}, sum, left));
  /* The program's matrix may get its pattern only from its callback */
  if (point->exact && *left && sum->n) PetscCall(SourceUpdate(sum->sources[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayDifference(const Selection *selection, const Point *point, SourceKind kind, Asked asked, PetscInt size)
{
  if (selection->findings.ruledOut[kind] || (asked >= ASKED_MATRIX_FREE && kind < SOURCE_COLUMNS)) return PETSC_FALSE;
  if (kind == SOURCE_STENCIL) return selection->stencil != STENCIL_NEVER && selection->findings.formula == FORMULA_FORWARD && !point->exact ? PETSC_TRUE : PETSC_FALSE;
  if (kind == SOURCE_FOUND) return selection->mostColors || (point->exact && size <= MOST_COLUMNS && !point->callbacks->ts->dm->ops->getcoloring) ? PETSC_TRUE : PETSC_FALSE;
  /* The steps of a DAE need a matrix */
  if (kind == SOURCE_COLUMNS) return point->exact || MassIsSingular(point->mass) ? PETSC_TRUE : PETSC_FALSE;
  return kind == SOURCE_COLORED || !point->transposed ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode TakeDifferences(Selection *selection, Asked asked, Sum *sum, Parts *left)
{
  const Quotient   own = {4, QUOTIENT_LONG.length, SIDE_ANY, SHIFTS_OWN}, high = {4, QUOTIENT_SHORT.length, SIDE_ANY, SHIFTS_FIELD};
  const Quotient   formulas[FORMULAS] = {QUOTIENT_FORWARD, QUOTIENT_LONG, QUOTIENT_SHORT, own, high, {2, PETSC_SQRT_MACHINE_EPSILON, SIDE_ANY, SHIFTS_FIELD}, QUOTIENT_SHORT};
  Point           *point              = sum->point;
  Findings        *findings           = &selection->findings;
  struct _n_Source request            = {.point = point, .parts = *left, .quotient = formulas[point->exact ? PetscMax(findings->formula, FORMULA_LONG) : findings->formula]};
  PetscInt         size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(point->y, &size));
  /* The matrix of an IMEX program may have the pattern of one part only */
  request.ownPattern = point->exact || findings->ruledOut[SOURCE_GIVEN] || (asked == ASKED_COLORING && point->callbacks->parts != PARTS_BOTH) ? PETSC_TRUE : PETSC_FALSE;
  for (request.kind = SOURCE_STENCIL; *left && request.kind < SOURCE_KINDS; request.kind++) {
    if (!MayDifference(selection, point, request.kind, asked, size)) continue;
    request.mostColors = request.kind == SOURCE_FOUND && !point->exact ? selection->mostColors : PETSC_INT_MAX;
    PetscCall(Take(request, sum, left));
    if (*left && request.kind == SOURCE_FOUND) findings->ruledOut[SOURCE_FOUND] = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the sum, which has only its point, sources that together cover the parts. For a gradient there may be none left, which is an error. */
PetscErrorCode SelectSources(Selection *selection, Parts parts, Sum *sum)
{
  Point    *point    = sum->point;
  Findings *findings = &selection->findings;
  Asked     asked    = ASKED_NOTHING;
  Parts     left     = parts;

  PetscFunctionBegin;
  if (!point->exact) PetscCall(GetAsked(point->callbacks->ts, &asked));
  if (asked == ASKED_NOTHING && !findings->ruledOut[SOURCE_GIVEN]) PetscCall(TakeGiven(selection, sum, &left));
  PetscCall(TakeDifferences(selection, asked, sum, &left));
  if (left && left != parts) {
    /* The fault may lie with the part that is given */
    *findings = (Findings){.ruledOut = {[SOURCE_GIVEN] = PETSC_TRUE}};
    left      = parts;
    PetscCall(SumReset(sum));
    PetscCall(TakeDifferences(selection, asked, sum, &left));
  }
  PetscCheck(!left, CallbacksComm(point->callbacks), PETSC_ERR_USER,
             "A gradient by -ts_type %s needs the true Jacobian, but %s, and at time %g differences give no right one either. Give TSSetRHSJacobian() or TSSetIJacobian() "
             "the exact one, as a matrix or as a shell with %s. Differences need a smooth F, and beyond %d unknowns the whole pattern, from a DM or an assembled matrix",
             CallbacksTypeName(point->callbacks), findings->cause ? "the one given is wrong" : "it is missing for all or a part of F", (double)point->time,
             point->transposed ? "MATOP_MULT_TRANSPOSE" : "MATOP_MULT", MOST_COLUMNS);
  for (Parts part = PARTS_IMPLICIT; asked == ASKED_MATRIX_FREE_OPERATOR && !sum->approximation && part <= PARTS_EXPLICIT; part++)
    if (parts & part) PetscCall(SourceCreate(&(struct _n_Source){SOURCE_GIVEN, point, part, .approximate = PETSC_TRUE}, &sum->approximation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a gradient: the differences in the sum, or NULL */
static Source Differences(const Sum *sum)
{
  return sum->n && sum->sources[sum->n - 1]->kind != SOURCE_GIVEN ? sum->sources[sum->n - 1] : NULL;
}

Origin SelectionOrigin(const Selection *selection, const Sum *sum)
{
  if (!Differences(sum)) return ORIGIN_PROGRAM;
  return selection->findings.formula == FORMULA_LAST_RESORT ? ORIGIN_LAST_RESORT : ORIGIN_DIFFERENCES;
}

/* For a gradient whose J is not right enough: each kind of differences tries each formula */
void SelectionReject(Selection *selection, const Sum *sum)
{
  const Source differences = Differences(sum);
  Findings    *findings    = &selection->findings;

  findings->formula = PetscMax(findings->formula, FORMULA_LONG) + 1;
  if (differences && differences->kind != SOURCE_STENCIL && findings->formula < FORMULAS) return;
  findings->formula                                                  = FORMULA_LONG;
  findings->ruledOut[differences ? differences->kind : SOURCE_GIVEN] = PETSC_TRUE;
  if (!differences) findings->cause = ", as the Jacobian given is wrong";
}

/* For a step: the source that answers for an error in the sum, or NULL if differences of F for each column or product are all there is */
static Source Suspect(const Sum *sum)
{
  return sum->n && sum->sources[0]->kind < SOURCE_COLUMNS ? sum->sources[0] : NULL;
}

/* Rules out the suspect, or its long formula, unless that would leave no matrix where one must stay */
static PetscErrorCode RuleOut(Selection *selection, const Sum *sum, PetscBool keepMatrix, PetscBool *done)
{
  const Findings before = selection->findings;
  Sum            next   = {.point = sum->point};

  PetscFunctionBegin;
  if (Suspect(sum)->quotient.order > 1) selection->findings.formula = FORMULA_FORWARD;
  else selection->findings.ruledOut[Suspect(sum)->kind] = PETSC_TRUE;
  if (keepMatrix) PetscCall(SelectSources(selection, sum->point->callbacks->parts, &next));
  *done = SumFind(&next, SOURCE_MATRIX_FREE) ? PETSC_FALSE : PETSC_TRUE;
  if (!*done) selection->findings = before;
  PetscCall(SumReset(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveUp(Selection *selection, const Sum *sum, const Verdict *verdict, const JacobianStep *step, PetscBool *replaced)
{
  const PetscBool given = Suspect(sum)->kind == SOURCE_GIVEN ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  /* Our own differences are too large in single rows only at a kink, where a product by differences is no better */
  PetscCall(RuleOut(selection, sum, step->adaptive && step->needsMatrix && !verdict->smoothly && !given ? PETSC_TRUE : PETSC_FALSE, replaced));
  if (!*replaced) PetscFunctionReturn(PETSC_SUCCESS);
  selection->stepBefore = 0;
  if (given) selection->findings.cause = verdict->overstated ? ", as the Jacobian given is far too large" : ", as the Jacobian given is wrong";
  else if (!selection->findings.cause) selection->findings.cause = ", as F is not smooth or reaches beyond the pattern";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the next source or, for noisy differences, of a longer formula. A trial whose source is inexact too leads to a further one; both are judged against the first source. */
static PetscErrorCode BeginTrial(Selection *selection, const Sum *sum, PetscInt steps, PetscBool noisy, const JacobianStep *step, PetscBool *replaced)
{
  PetscFunctionBegin;
  if (selection->stepBefore == 0) selection->before = selection->findings;
  *replaced = noisy;
  if (noisy) selection->findings.formula = FORMULA_LONG;
  else PetscCall(RuleOut(selection, sum, step->needsMatrix, replaced));
  if (!*replaced) BackoffDelay(&selection->trial, steps, TRIAL_PATIENCE * steps, PETSC_INT_MAX);
  else {
    if (selection->stepBefore == 0) selection->stepBefore = step->size;
    selection->findings.cause = ", as an inexact Jacobian was costing steps";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool TrialFails(Selection *selection, PetscInt steps, PetscReal step)
{
  const PetscReal before = selection->stepBefore;

  selection->stepBefore = 0;
  if (step >= TRIAL_GAIN * before) return PETSC_FALSE;
  selection->findings = selection->before;
  BackoffDelay(&selection->trial, steps, TRIAL_PATIENCE * steps, PETSC_INT_MAX);
  return PETSC_TRUE;
}

/*
  How many steps the verification takes for one, so that it finds smaller errors. In a method that needs the exact J, an error E in it costs about
  h E (y(t + h) - y(t)) in every step ahead, and error control does not see the sum.
*/
static PetscReal StepsAsOne(const JacobianStep *step, PetscBool strict)
{
  if (step->needsExact) return PetscClipInterval(step->stepsAhead * PetscClipInterval(step->motion, 1, LONGEST_SPAN), PetscSqr(STRICT_STEPS), LONGEST_SPAN);
  if (strict) return STRICT_STEPS;
  return step->adaptive ? PetscPowRealInt(2, PetscMax(step->order - FORGIVING_ORDER, 0)) : 1;
}

/* What the rounding of central matrix-free differences may cost in a step, relative to the solution */
static PetscReal NoiseOfProducts(Source source, const JacobianStep *step)
{
  return PetscSqr(QUOTIENT_SHORT.length) * source->rate * step->size;
}

/* Whether the rounding of the short formula matters, at the stiffness that was last measured. Products by differences turn central by themselves. */
static PetscBool IsNoisy(const Selection *selection, Source source, const JacobianStep *step)
{
  if (!source || source->quotient.order != 1) return PETSC_FALSE;
  const PetscBool products = source->kind == SOURCE_MATRIX_FREE ? PETSC_TRUE : PETSC_FALSE;

  if (products && step->adaptive)
    return NoiseOfProducts(source, step) > NOISE_SHARE * step->accuracy && step->size < SETTLED_GROWTH * selection->stepVerified ? PETSC_TRUE : PETSC_FALSE;
  return PETSC_SQRT_MACHINE_EPSILON * (products ? source->rate : selection->rate) * step->size > HARMLESS_NOISE ? PETSC_TRUE : PETSC_FALSE;
}

/* At a fixed step nothing would tell that even the long formula has failed */
static PetscErrorCode WarnOfNoise(Selection *selection, const Sum *sum, const JacobianStep *step)
{
  const Source products = SumFind(sum, SOURCE_MATRIX_FREE);

  PetscFunctionBegin;
  if (step->adaptive || selection->warned || !products || NoiseOfProducts(products, step) <= HARMLESS_NOISE) PetscFunctionReturn(PETSC_SUCCESS);
  selection->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(CallbacksComm(sum->point->callbacks), PETSC_STDERR,
                         "Warning from epbm: the problem is so stiff that the rounding of matrix-free differences may spoil a fixed step. "
                         "Give a Jacobian or a DM that colours, or use error control.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The changes that need no verification: from a stencil to the program's Jacobians, and from matrix-free products to a pattern */
static PetscErrorCode ReviewCosts(Selection *selection, const Sum *sum, const JacobianStep *step, PetscBool *replaced)
{
  const Source source = sum->sources[0];
  PetscInt     size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(sum->point->y, &size));
  if (source->kind == SOURCE_STENCIL && source->mostColors == CHEAP_COLORS && IsNoisy(selection, source, step)) {
    selection->findings.stiff = *replaced = PETSC_TRUE;
    selection->findings.cause             = ", as the problem is too stiff for differences";
  } else if (source->kind == SOURCE_MATRIX_FREE && !selection->mostColors && source->products >= SEARCH_PRODUCTS && source->products / SEARCH_PRODUCTS_A_ROW >= size) {
    Asked asked = ASKED_NOTHING;

    PetscCall(GetAsked(sum->point->callbacks->ts, &asked));
    selection->mostColors = PetscMax(source->products / source->updates, 1);
    *replaced             = asked < ASKED_MATRIX_FREE ? PETSC_TRUE : PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an estimate noise costs accuracy and not steps, so there is nothing to try */
static void LengthenFormula(Selection *selection, PetscBool *replaced)
{
  if (selection->findings.lengthened) return;
  selection->findings.formula    = FORMULA_LONG;
  selection->findings.lengthened = *replaced = PETSC_TRUE;
  selection->findings.cause                  = ", as the problem is too stiff for shorter differences";
}

/* Under error control the second verification is followed by an equal interval, which ends at the first step that may begin a trial */
static void Reschedule(Backoff *verification, PetscInt steps, PetscBool adaptive, PetscBool strict)
{
  if (adaptive && !strict && steps < FIRST_INTERVAL) verification->due = FIRST_INTERVAL;
  else BackoffDelay(verification, steps, adaptive ? FIRST_INTERVAL : 1, LONGEST_INTERVAL);
}

/* A stencil that stands in for the program's Jacobian gives way to that instead */
static PetscBool WantsLongerFormula(const Selection *selection, Source source, PetscInt size, const JacobianStep *step)
{
  return (size > SMALL_SYSTEM_SIZE || !step->adaptive) && IsNoisy(selection, source, step) && source->mostColors != CHEAP_COLORS ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool TrialMayPay(const Selection *selection, PetscInt steps, const JacobianStep *step)
{
  return steps >= TRIAL_STEPS && step->stepsAhead > WORTHWHILE_STEPS && step->adaptive && BackoffIsDue(&selection->trial, steps) ? PETSC_TRUE : PETSC_FALSE;
}

/* A new source is verified at once, or at the end of its trial, where it may be replaced again */
static void EndVerification(Selection *selection, PetscInt steps, PetscReal step, PetscBool due, PetscBool *replaced)
{
  if (due) selection->stepVerified = step;
  if (*replaced) selection->verification.due = selection->stepBefore > 0 ? steps + TRIAL_STEPS : steps;
  else if (due && selection->stepBefore > 0) *replaced = TrialFails(selection, steps, step);
}

static PetscErrorCode ReviewErrors(Selection *selection, const Sum *sum, const JacobianSite *site, const JacobianStep *step, PetscBool *replaced)
{
  const PetscInt steps   = sum->point->callbacks->ts->steps - selection->firstStep;
  const Source   suspect = Suspect(sum);
  /* A stencil only saves time over the other sources */
  const PetscBool strict  = suspect && (suspect->kind == SOURCE_STENCIL || step->needsExact) ? PETSC_TRUE : PETSC_FALSE;
  const PetscBool due     = BackoffIsDue(&selection->verification, steps);
  JacobianSite    seen    = *site;
  Verdict         verdict = {0};
  PetscBool       noisy;
  PetscInt        size;

  PetscFunctionBegin;
  if (!due && !step->doubted) PetscFunctionReturn(PETSC_SUCCESS);
  if (due) Reschedule(&selection->verification, steps, step->adaptive, strict);
  seen.step *= StepsAsOne(step, strict);
  if (suspect) PetscCall(VerifyForStep(sum, &seen, &verdict));
  if (verdict.rate > 0) selection->rate = verdict.rate;
  PetscCall(VecGetSize(site->y, &size));
  noisy = WantsLongerFormula(selection, suspect ? suspect : SumFind(sum, SOURCE_MATRIX_FREE), size, step);
  if (verdict.inexact && step->inherited) *replaced = PETSC_TRUE;
  else if (verdict.overstated || (verdict.wrong && !step->adaptive) || (verdict.inexact && strict)) PetscCall(GiveUp(selection, sum, &verdict, step, replaced));
  else if (noisy && !step->adaptive) LengthenFormula(selection, replaced);
  else if ((verdict.inexact || noisy) && due && TrialMayPay(selection, steps, step))
    PetscCall(BeginTrial(selection, sum, steps, verdict.inexact ? PETSC_FALSE : noisy, step, replaced));
  EndVerification(selection, steps, step->size, due, replaced);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an attempt at a step. If a source is replaced, the sum must be set up again. */
PetscErrorCode SelectionReview(Selection *selection, const Sum *sum, const JacobianSite *site, const JacobianStep *step, PetscBool *replaced)
{
  const TS ts = sum->point->callbacks->ts;

  PetscFunctionBegin;
  PetscCall(ReviewErrors(selection, sum, site, step, replaced));
  if (!*replaced && sum->n) PetscCall(ReviewCosts(selection, sum, step, replaced));
  if (!*replaced) PetscCall(WarnOfNoise(selection, sum, step));
  if (*replaced) PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": changing the source of the Jacobian%s\n", ts->steps, selection->findings.cause ? selection->findings.cause : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
