/*
  PHISOLVERAUTO: hands each problem to one of its children, the polynomial method kiops or one that works with M - gamma A.
  That is the rational method, or galerkin where its solves would be iterative; the costs below are of whichever of the two would be used.

  The polynomial method stays until its regret against the rational one, with the products that are plainly ahead, would have paid for the
  first factorisation. A child reports its progress as it works; to change, the review gives it a negative reason, and the other takes the outputs that are left.
*/
#include <phi/interface/condensation.h>
#include <phi/interface/cost.h>
#include <phi/interface/reduction.h>

/* A rational problem */
#define BASIS_COST     10     /* for a row, of the orthogonalisation and the outputs, with each solve */
#define PROJECTED_COST 150000 /* of the dense work */
#define SETUP_LIFE     3      /* problems that a factorisation serves */

/* Near the imaginary axis the rational method wins only if the fast modes are absent from the data, which takes a trial to find out */
#define TRIAL_SOLVES    120 /* for the examination of the spectrum and two spaces, each with its own set-up */
#define TRIAL_SETUPS    3
#define SOLVES_A_RADIAN 10               /* of the data's typical frequency; the frequencies that must be resolved are several times higher */
#define TRIAL_SHARE     ((PetscReal)0.1) /* of the polynomial method's work, that trials may waste */

#define FORESEEN_PROBLEMS 3 /* of those that are left in a run, which are taken to need no fewer products than the present one */

/* A kept space */
#define FEWEST_VECTORS 24 /* with fewer, it is compressed too often */
#define FIRST_PAUSE    8  /* in problems, after it has failed */
#define KEPT_PATIENCE  15 /* times the predicted cost of a problem; the first takes several, as its space starts empty */

#define FEWEST_PRODUCTS  30               /* in a problem; no rational one is cheaper, so up to here nothing is analysed */
#define MEMORY           ((PetscReal)0.7) /* the weight of the past in the measured cost */
#define CAREFUL_REPEATS  2                /* of a call whose results disagree; then products are preferred at any cost, as their rounding spreads less than that of solves */
#define WARNING_PRODUCTS 10000            /* in a problem: a hundred times what a solver with a matrix would need */

/* What has been learnt of the costs; starts as zeros */
typedef struct {
  const char *cause; /* of the last change */
  const char *wish;  /* why the child in use is being stopped, or NULL */
  PetscInt    changes;

  /* Of the present problem */
  PetscInt  problem;
  PetscBool settled; /* it has changed its method, and can change back only once */
  PetscBool spoilt;  /* by the polynomial method's rounding */
  PetscInt  productsAtStart, solvesAtStart;
  PetscReal workAtStart;

  ProductCost product;             /* its iteration is 0 until it is known */
  PetscReal   regret;              /* of the polynomial method so far */
  PetscReal   idealRegret;         /* the same against solves without fill, which needs no look at the matrix */
  PetscReal   predicted, measured; /* the cost of a rational problem; 0 if it was not asked for in this problem, or never seen */
  PetscReal   products, stiffness; /* the least that a polynomial problem took when it was left, and its |t A| */

  Backoff   unsuited; /* of the kept space, in problems */
  PetscReal budget;   /* for its work in the present problem */

  PetscBool oscillatory;   /* the polynomial method has found it so, when it was last reviewed */
  PetscReal spent, wasted; /* by that method on oscillations, and by trials of the other */
} Choice;

typedef struct {
  PhiSolver polynomial, rational, galerkin;
  Choice    choice;
  PetscBool warned;
} PhiSolver_Auto;

static Choice *ChoiceOf(PhiSolver phi)
{
  return &((PhiSolver_Auto *)phi->data)->choice;
}

static PetscErrorCode StartCounting(PhiSolver phi)
{
  Choice *choice = ChoiceOf(phi);

  PetscFunctionBegin;
  choice->productsAtStart = phi->products;
  choice->workAtStart     = ShiftedGetWork(phi->shifted);
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, &choice->solvesAtStart, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The child that is left frees its vectors, so the two share one allowance of memory */
static PetscErrorCode ChangeTo(PhiSolver phi, PhiSolver child, const char cause[])
{
  Choice *choice = ChoiceOf(phi);

  PetscFunctionBegin;
  PetscUseTypeMethod(phi->inUse, reset);
  phi->inUse = child;
  if (cause) PetscCall(PetscInfo(phi, "Changing to %s in solve %" PetscInt_FMT ", because %s\n", ((PetscObject)phi->inUse)->type_name, phi->solves, cause));
  choice->cause = cause;
  choice->changes++;
  choice->regret  = 0;
  choice->settled = PETSC_TRUE;
  PetscCall(StartCounting(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The child that would work with M - gamma A */
static PetscErrorCode ChooseShifted(PhiSolver phi, PhiSolver *child)
{
  PhiSolver_Auto *self   = (PhiSolver_Auto *)phi->data;
  Choice         *choice = &self->choice;
  ShiftedCost     cost   = {0};

  PetscFunctionBegin;
  phi->projects = BackoffIsDue(&choice->unsuited, phi->problems) && !choice->oscillatory && phi->maxDimension >= FEWEST_VECTORS ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  if (phi->projects) PetscCall(ShiftedPredict(phi->shifted, BEST_SHIFT * phi->ray, &cost));
  choice->budget = cost.first + KEPT_PATIENCE * (cost.setUp + USUAL_SOLVES * cost.solve);
  *child         = cost.projected ? self->galerkin : self->rational;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the polynomial method, or to it; a kept space gives way to the rational method, for a pause that doubles */
static PetscErrorCode Change(PhiSolver phi, PetscBool toPolynomial, const char cause[])
{
  PhiSolver_Auto *self  = (PhiSolver_Auto *)phi->data;
  PhiSolver       child = self->polynomial;

  PetscFunctionBegin;
  if (!toPolynomial && phi->inUse == self->galerkin) BackoffDelay(&self->choice.unsuited, phi->problems, FIRST_PAUSE, PETSC_INT_MAX);
  if (!toPolynomial) PetscCall(ChooseShifted(phi, &child));
  PetscCall(ChangeTo(phi, child, cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes back to the polynomial method, and forgets all that was learnt */
static PetscErrorCode Forget(PhiSolver phi)
{
  PetscFunctionBegin;
  if (PhiSolverIsRational_Internal(phi)) {
    PetscCall(Change(phi, PETSC_TRUE, NULL));
    phi->ray = 0;
  }
  *ChoiceOf(phi) = (Choice){0};
  phi->projects  = PETSC_TRUE;
  PetscCall(StartCounting(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowProductCost(PhiSolver phi)
{
  PetscFunctionBegin;
  if (ChoiceOf(phi)->product.iteration == 0) PetscCall(ProductCostGet(phi, &ChoiceOf(phi)->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RationalWork(PhiSolver phi, PetscReal *work)
{
  const Choice *choice = ChoiceOf(phi);
  PetscInt      solves;

  PetscFunctionBegin;
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, &solves, NULL));
  *work = ShiftedGetWork(phi->shifted) - choice->workAtStart + (PetscReal)(solves - choice->solvesAtStart) * BASIS_COST * choice->product.rows + PROJECTED_COST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal RationalProblemCost(const Choice *choice, ShiftedCost cost)
{
  return USUAL_SOLVES * (cost.solve + BASIS_COST * choice->product.rows) + cost.setUp / SETUP_LIFE + PROJECTED_COST;
}

/* Against the most favourable rational solution, after a problem of so many products */
static PetscReal IdealRegret(const Choice *choice, PetscReal products)
{
  return RegretAfter(choice->idealRegret, products * choice->product.iteration, RationalProblemCost(choice, ShiftedIdealCost(choice->product.rows, choice->product.entries)));
}

/* Adds the costs of the last problem to what is known. One that changed its method has paid for more than is usual. */
static PetscErrorCode EndProblem(PhiSolver phi)
{
  Choice         *choice   = ChoiceOf(phi);
  const PetscBool rational = PhiSolverIsRational_Internal(phi);
  PetscReal       work     = 0;
  const PetscReal products = (PetscReal)(phi->products - choice->productsAtStart);

  PetscFunctionBegin;
  if (!rational && choice->product.iteration > 0) choice->idealRegret = IdealRegret(choice, products);
  if (!rational && choice->oscillatory) choice->spent += products * choice->product.iteration;
  if (rational && !choice->settled) {
    PetscCall(RationalWork(phi, &work));
    choice->measured = choice->measured > 0 ? MEMORY * choice->measured + (1 - MEMORY) * work : work;
  } else if (choice->predicted > 0) choice->regret = RegretAfter(choice->regret, products * choice->product.iteration, choice->predicted);
  choice->predicted = 0;
  choice->settled = choice->spoilt = PETSC_FALSE;
  choice->problem                  = phi->problems;
  PetscCall(StartCounting(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stiffness(PhiSolver phi, PetscReal *stiffness)
{
  PetscFunctionBegin;
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  PetscCall(ShiftedGetNorm(phi->shifted, stiffness));
  *stiffness *= PetscAbsScalar(phi->ray);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rational method may take over; if only a matrix is lacking and cause is not NULL, says so once */
static PetscErrorCode MayLeavePolynomial(PhiSolver phi, const char cause[], PetscBool *may)
{
  PhiSolver_Auto *self = (PhiSolver_Auto *)phi->data;

  PetscFunctionBegin;
  *may = PETSC_FALSE;
  if (self->choice.settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  PetscCall(ShiftedIsPractical(phi->shifted, may));
  if (*may || !cause || self->warned) PetscFunctionReturn(PETSC_SUCCESS);
  self->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(PhiSolverComm(phi), PETSC_STDERR,
                         "Warning from epbm: the problem is so stiff that %s, and there is no matrix to solve with. "
                         "Give an assembled operator (for a TS: a Jacobian, or a DM that colours) or a preconditioner; -phi_type kiops silences this.\n",
                         cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether there is no mass matrix, or one that the polynomial method is rid of without solves */
static PetscErrorCode IsMassFree(PhiSolver phi, PetscBool *isFree)
{
  PetscFunctionBegin;
  *isFree = PETSC_TRUE;
  if (phi->posed.M) PetscCall(CondensationIsPossible(phi, isFree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What an imaginary spectrum takes, unless the system is so small that its space is exhausted */
static PetscReal MostProducts(PhiSolver phi, PetscReal stiffness)
{
  const PetscInt whole = ChoiceOf(phi)->product.size + phi->p;

  return whole <= phi->maxDimension ? (PetscReal)whole : FEWEST_PRODUCTS + 2 * stiffness;
}

/* By what the polynomial method took when it was left: products grow at least like the root of the stiffness, and at most in proportion */
static PetscReal ExpectedProducts(PhiSolver phi, PetscReal stiffness)
{
  const Choice   *choice = ChoiceOf(phi);
  const PetscReal ratio  = choice->products > 0 && choice->stiffness > 0 ? stiffness / choice->stiffness : 0;

  if (ratio == 0) return MostProducts(phi, stiffness);
  return PetscMin(MostProducts(phi, stiffness), choice->products * (choice->oscillatory ? ratio : PetscMax(ratio, PetscSqrtReal(ratio))));
}

/* Whether the problem would cost the polynomial method clearly less than the rational one has been taking, with no harm from rounding */
static PetscErrorCode AreProductsCheaper(PhiSolver phi, PetscBool *cheaper)
{
  const Choice *choice    = ChoiceOf(phi);
  PetscReal     stiffness = 0;

  PetscFunctionBegin;
  *cheaper = PETSC_FALSE;
  if (choice->measured == 0 || choice->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowProductCost(phi));
  PetscCall(Stiffness(phi, &stiffness));
  if (PETSC_MACHINE_EPSILON * stiffness > HARMLESS_ROUNDING && !(choice->products > 0 && stiffness <= choice->stiffness)) PetscFunctionReturn(PETSC_SUCCESS);
  if (SWITCH_MARGIN * ExpectedProducts(phi, stiffness) * choice->product.iteration <= choice->measured) PetscCall(IsMassFree(phi, cheaper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginChild(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(ReductionApply(phi, phi->inUse->takesMass));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PhiSolverInformChild_Internal(phi->inUse);
  PetscUseTypeMethod(phi->inUse, begin);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverBegin_Auto(PhiSolver phi)
{
  const char *cause  = NULL;
  PetscBool   change = PETSC_FALSE, practical, massFree = PETSC_TRUE;

  PetscFunctionBegin;
  if (ChoiceOf(phi)->problem != phi->problems) PetscCall(EndProblem(phi));
  if (PhiSolverIsRational_Internal(phi)) {
    PetscCall(PhiSolverUpdateShifted_Internal(phi));
    PetscCall(ShiftedIsPractical(phi->shifted, &practical));
    if (practical) PetscCall(AreProductsCheaper(phi, &change));
    else cause = "there is no longer a matrix to solve with";
    if (change) cause = "products have become cheaper than solves";
    if (phi->repeats >= CAREFUL_REPEATS) PetscCall(IsMassFree(phi, &change));
    if (change && !cause) cause = "repeated solves disagree";
  } else PetscCall(IsMassFree(phi, &massFree));
  if (!massFree) {
    /* Each product would need a solve with M, which costs about as much as one with M - gamma A */
    PetscCall(MayLeavePolynomial(phi, NULL, &change));
    if (change) cause = "there is a mass matrix";
  }
  if (cause) {
    PetscCall(Change(phi, PhiSolverIsRational_Internal(phi), cause));
    ChoiceOf(phi)->settled = PETSC_FALSE;
  } else if (PhiSolverIsRational_Internal(phi)) {
    PhiSolver child = phi->inUse;

    PetscCall(ChooseShifted(phi, &child));
    if (child != phi->inUse) PetscCall(ChangeTo(phi, child, child->projects ? "solves would be iterative" : "solves have become direct"));
  }
  PetscCall(BeginChild(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StopChild(PhiSolver phi, const char cause[])
{
  ChoiceOf(phi)->wish = cause;
  phi->inUse->reason  = PHI_DIVERGED_ITS;
}

/* For oscillations: whether the rational method could win, and a trial of it, with all that failed before, would be a small part of the work */
static PetscBool MayTry(const Choice *choice, const PhiSolverProgress *progress, PetscReal products, ShiftedCost cost)
{
  const PetscReal solve = cost.solve + BASIS_COST * choice->product.rows + (PetscReal)PROJECTED_COST / USUAL_SOLVES, work = products * choice->product.iteration;

  if (!progress->oscillatory) return PETSC_TRUE;
  if (SOLVES_A_RADIAN * progress->phase * solve > work) return PETSC_FALSE;
  /* A trial starts from the beginning, and so loses the products that were made */
  return choice->wasted + (products - progress->productsAhead) * choice->product.iteration + cost.first + TRIAL_SETUPS * cost.setUp + TRIAL_SOLVES * solve <=
             TRIAL_SHARE * (choice->spent + work)
           ? PETSC_TRUE
           : PETSC_FALSE;
}

/* By the break-even rule; but in a run whose end is known, the problems that are left count too, and must be able to repay the set-up */
static PetscBool ChangeWouldPay(PhiSolver phi, PetscReal products, PetscReal ahead, ShiftedCost cost)
{
  const Choice   *choice = ChoiceOf(phi);
  const PetscReal left = ShiftedGetOutlook(phi->shifted).problems, loss = RegretAfter(0, products * choice->product.iteration, choice->predicted);

  if (loss == 0 || (left > 0 && ahead + (left - 1) * loss <= cost.first + cost.setUp)) return PETSC_FALSE;
  return choice->regret + ahead + PetscClipInterval(left - 1, 0, FORESEEN_PROBLEMS) * loss > cost.first + cost.setUp ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode ReviewPolynomial(PhiSolver phi, const PhiSolverProgress *progress)
{
  Choice         *choice   = ChoiceOf(phi);
  const PetscReal products = (PetscReal)(phi->products - choice->productsAtStart) + progress->productsAhead;
  PetscBool       may      = PETSC_FALSE;
  PetscReal       ahead;
  ShiftedCost     cost;

  PetscFunctionBegin;
  if (products > FEWEST_PRODUCTS && phi->repeats < CAREFUL_REPEATS)
    PetscCall(MayLeavePolynomial(phi, products > WARNING_PRODUCTS ? "one step takes over ten thousand products" : NULL, &may));
  if (!may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowProductCost(phi));
  ahead               = progress->productsAhead * choice->product.iteration;
  choice->oscillatory = progress->oscillatory;
  /* A prediction surveys the matrix, which costs tens of products. It waits until solves without fill would have paid. */
  cost = ShiftedIdealCost(choice->product.rows, choice->product.entries);
  if (PetscMax(IdealRegret(choice, products), choice->idealRegret + ahead) <= cost.first + cost.setUp && choice->regret == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!MayTry(choice, progress, products, cost)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftedPredict(phi->shifted, BEST_SHIFT * phi->ray, &cost));
  choice->predicted = PetscMax(RationalProblemCost(choice, cost), choice->measured);
  if (!ChangeWouldPay(phi, products, ahead, cost)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!MayTry(choice, progress, products, cost)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The other basis need not fit where this one was, and a linear solver takes about as much again */
  PetscCall(AlgebraHasRoom(phi->algebra, 2 * (PetscReal)phi->maxDimension * choice->product.rows * (PetscReal)sizeof(PetscScalar), &may));
  if (!may) PetscFunctionReturn(PETSC_SUCCESS);
  choice->products = products;
  if (progress->oscillatory) choice->wasted += (products - progress->productsAhead) * choice->product.iteration;
  PetscCall(Stiffness(phi, &choice->stiffness));
  StopChild(phi, "solves cost less than the products that the stiffness needs");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReviewRounding(PhiSolver phi, PetscReal rounding)
{
  PetscBool may;

  PetscFunctionBegin;
  PetscCall(MayLeavePolynomial(phi, rounding > phi->toleratedProjection ? "rounding exceeds the tolerance" : NULL, &may));
  if (!may) PetscFunctionReturn(PETSC_SUCCESS);
  ChoiceOf(phi)->spoilt   = PETSC_TRUE;
  ChoiceOf(phi)->products = 0;
  StopChild(phi, "the rounding of a polynomial would exceed the tolerance");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rational method is stopped once it has spent the most that products would cost, or sees more work ahead than they are expected to take */
static PetscErrorCode ReviewRational(PhiSolver phi, const PhiSolverProgress *progress)
{
  Choice   *choice = ChoiceOf(phi);
  PetscReal work = 0, stiffness = 0, ahead;
  PetscInt  solves;
  PetscBool massFree;

  PetscFunctionBegin;
  if (choice->spoilt) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowProductCost(phi));
  PetscCall(RationalWork(phi, &work));
  PetscCall(Stiffness(phi, &stiffness));
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, &solves, NULL));
  ahead = progress->solvesAhead * work / (PetscReal)PetscMax(solves - choice->solvesAtStart, 1);
  if (work <= MostProducts(phi, stiffness) * choice->product.iteration &&
      ahead <= (choice->oscillatory ? ExpectedProducts(phi, stiffness) : MostProducts(phi, stiffness)) * choice->product.iteration)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsMassFree(phi, &massFree));
  if (!massFree) PetscFunctionReturn(PETSC_SUCCESS);
  choice->measured = work + ahead;
  choice->wasted += work;
  StopChild(phi, "shift and invert converges slowly, as it does for oscillations");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReviewGalerkin(PhiSolver phi)
{
  if (ShiftedGetWork(phi->shifted) - ChoiceOf(phi)->workAtStart > ChoiceOf(phi)->budget) StopChild(phi, "the kept space converges slowly");
}

static PetscErrorCode PhiSolverReview_Auto(PhiSolver phi, const PhiSolverProgress *progress)
{
  PetscFunctionBegin;
  if (phi->inUse->projects) ReviewGalerkin(phi);
  else if (PhiSolverIsRational_Internal(phi)) PetscCall(ReviewRational(phi, progress));
  else if (progress->rounding > 0) PetscCall(ReviewRounding(phi, progress->rounding));
  else PetscCall(ReviewPolynomial(phi, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why the other child should go on: this one was stopped, or has failed where the other need not. Otherwise NULL. */
static PetscErrorCode FindCauseToChange(PhiSolver phi, const char *cause[])
{
  Choice   *choice = ChoiceOf(phi);
  PetscBool may    = PETSC_FALSE;

  PetscFunctionBegin;
  *cause       = choice->wish;
  choice->wish = NULL;
  if (*cause || phi->reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!PhiSolverIsRational_Internal(phi)) {
    /* Solves that have disagreed may repeat their error, and so must not be asked again */
    if (phi->reason == PHI_DIVERGED_ITS && phi->repeats < CAREFUL_REPEATS) PetscCall(MayLeavePolynomial(phi, NULL, &may));
    if (may) *cause = "the polynomial method ran out of substeps";
  } else if (phi->inUse->projects) *cause = "the kept space failed";
  else if (!choice->spoilt && phi->reason != PHI_DIVERGED_NANORINF) {
    *cause = "shift and invert failed";
    PetscCall(RationalWork(phi, &choice->measured));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverEvaluate_Auto(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[])
{
  PetscFunctionBegin;
  for (PetscInt done = 0; phi->reason > 0;) {
    const PhiSolver child = phi->inUse;
    const char     *cause;

    PhiSolverInformChild_Internal(child);
    PetscUseTypeMethod(child, evaluate, n - done, sigma + done, base, w + done);
    PhiSolverInformParent_Internal(child);
    phi->reason  = child->reason;
    phi->reached = phi->reason > 0 ? sigma[n - 1] : PetscMax(child->reached, phi->reached);
    for (; done < n && sigma[done] <= phi->reached; done++) PetscCall(ReductionComplete(phi, sigma[done], base, w[done]));
    PetscCall(FindCauseToChange(phi, &cause));
    if (!cause || done == n) break;
    PetscCall(Change(phi, child == ((PhiSolver_Auto *)phi->data)->rational ? PETSC_TRUE : PETSC_FALSE, cause));
    phi->reason  = PHI_CONVERGED_TOL;
    phi->reached = done ? sigma[done - 1] : 0;
    PetscCall(BeginChild(phi));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverGetChild_Auto(PhiSolver phi, PhiSolverType type, PhiSolver *child)
{
  const PhiSolver_Auto *self = (PhiSolver_Auto *)phi->data;
  PetscBool             polynomial, rational;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)self->polynomial, type, &polynomial));
  PetscCall(PetscObjectTypeCompare((PetscObject)self->rational, type, &rational));
  if (polynomial || rational) *child = polynomial ? self->polynomial : self->rational;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The children take the options of their parent, with no prefix of their own */
static PetscErrorCode PhiSolverSetFromOptions_Auto(PhiSolver phi)
{
  const PhiSolver polynomial = ((PhiSolver_Auto *)phi->data)->polynomial;

  PetscFunctionBegin;
  PetscCall(Forget(phi));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)polynomial, ((PetscObject)phi)->prefix));
  PetscCall(PetscObjectSetOptions((PetscObject)polynomial, ((PetscObject)phi)->options));
  PetscUseTypeMethod(polynomial, setfromoptions);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverView_Auto(PhiSolver phi, PetscViewer viewer)
{
  const Choice *choice = ChoiceOf(phi);

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  in use is the type: %s\n", ((PetscObject)phi->inUse)->type_name));
  if (choice->cause) PetscCall(PetscViewerASCIIPrintf(viewer, "  chosen because %s; changes of type: %" PetscInt_FMT "\n", choice->cause, choice->changes));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  chosen at the start, and kept while it is the cheaper\n"));
  PhiSolverInformChild_Internal(phi->inUse);
  PetscUseTypeMethod(phi->inUse, view, viewer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The choice outlives the vectors of a solver that is only idle */
static PetscErrorCode PhiSolverReset_Auto(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscUseTypeMethod(phi->inUse, reset);
  if (!PhiSolverIsSetUp_Internal(phi)) PetscCall(Forget(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverDestroy_Auto(PhiSolver phi)
{
  PhiSolver_Auto *self = (PhiSolver_Auto *)phi->data;

  PetscFunctionBegin;
  PetscCall(PhiSolverDestroy(&self->polynomial));
  PetscCall(PhiSolverDestroy(&self->rational));
  PetscCall(PhiSolverDestroy(&self->galerkin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERAUTO - Uses `PHISOLVERKIOPS`, `PHISOLVERRATIONAL` or `PHISOLVERGALERKIN`, whichever is the cheapest; the default

  Level: beginner

  Note:
  `PhiSolverGetType()` gives the one in use. The options and functions of all apply, whichever that is.

.seealso: `PhiSolver`, `PhiSolverSetType()`, `PHISOLVERKIOPS`, `PHISOLVERRATIONAL`, `PHISOLVERGALERKIN`
M*/
PetscErrorCode PhiSolverCreate_Auto(PhiSolver phi)
{
  PhiSolver_Auto *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  PetscCall(PhiSolverCreateChild_Internal(phi, PHISOLVERKIOPS, &self->polynomial));
  PetscCall(PhiSolverCreateChild_Internal(phi, PHISOLVERRATIONAL, &self->rational));
  PetscCall(PhiSolverCreateChild_Internal(phi, PHISOLVERGALERKIN, &self->galerkin));
  phi->projects            = PETSC_TRUE;
  phi->data                = self;
  phi->inUse               = self->polynomial;
  phi->takesMass           = PETSC_TRUE;
  phi->balances            = PETSC_TRUE;
  phi->ops->begin          = PhiSolverBegin_Auto;
  phi->ops->evaluate       = PhiSolverEvaluate_Auto;
  phi->ops->review         = PhiSolverReview_Auto;
  phi->ops->getchild       = PhiSolverGetChild_Auto;
  phi->ops->setfromoptions = PhiSolverSetFromOptions_Auto;
  phi->ops->view           = PhiSolverView_Auto;
  phi->ops->reset          = PhiSolverReset_Auto;
  phi->ops->destroy        = PhiSolverDestroy_Auto;
  PetscFunctionReturn(PETSC_SUCCESS);
}
