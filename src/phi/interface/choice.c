/*
  The default rents before it buys: the polynomial method stays until what it has lost against the rational one, with the products that are plainly
  ahead, would have paid for the first factorisation. All costs are counts, in the units of ShiftedCost, so ranks agree and runs repeat.
*/
#include <algebra/matrices.h>
#include <phi/interface/choice.h>
#include <phi/interface/condensation.h>

/* A polynomial iteration, with its share of the outputs and of the projected problem */
#define ROW_COST       5
#define ENTRY_COST     ((PetscReal)0.4) /* packed; otherwise 1 */
#define SHELL_COST     10               /* for a row, as nothing is known of it */
#define ITERATION_COST 6000

/* A rational problem */
#define USUAL_SOLVES   11     /* whatever the stiffness, at the tolerances of a time stepper */
#define BASIS_COST     10     /* for a row, of the orthogonalisation and the outputs, with each solve */
#define PROJECTED_COST 150000 /* of the dense work */
#define SETUP_LIFE     3      /* problems that a factorisation serves */

#define FEWEST_PRODUCTS  30               /* in a problem; no rational one is cheaper, so up to here nothing is analysed */
#define MEMORY           ((PetscReal)0.7) /* the weight of the past in the measured cost */
#define WARNING_PRODUCTS 10000            /* in a problem: a hundred times what a solver with a matrix would need */
#define GROSS_ROUNDING   ((PetscReal)0.1) /* of an exponent; beyond it even a result that has decayed means nothing */

struct _n_Choice {
  struct _PhiSolverOps parkedOps;
  void                *parked; /* the data of kiops, while the rational method runs */
  const char          *cause;  /* of the last change */
  const char          *wish;   /* why the method in use is handing over, or NULL */
  PetscInt             changes;
  PetscBool            warned;

  /* Of the present problem */
  PetscBool settled; /* it has changed its method, and can change back only once */
  PetscBool spoilt;  /* by the polynomial method's rounding */
  PetscInt  productsAtStart, solvesAtStart;
  PetscReal workAtStart;

  PetscReal iteration;           /* the cost of a polynomial one, or 0 if it is not known yet */
  PetscReal loss;                /* of the polynomial method so far */
  PetscReal idealLoss;           /* the same against solves without fill, which needs no look at the matrix */
  PetscReal predicted, measured; /* the cost of a rational problem; 0 if it was not asked for in this problem, or never seen */
  PetscReal products, stiffness; /* the least that a polynomial problem took when it was left, and its |t A| */
  PetscInt  size;
  PetscReal rows, entries; /* of a rank */
};

typedef struct _n_Choice Choice;

PetscErrorCode ChoiceCreate(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&phi->choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChoiceDestroy(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(phi->choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* So that the parameters of kiops can be set while the other method runs; NULL otherwise */
void *ChoiceParkedData(PhiSolver phi)
{
  return phi->choice->parked;
}

static PetscErrorCode IsAutomatic(PhiSolver phi, PetscBool *automatic)
{
  PetscFunctionBegin;
  *automatic = phi->choice->parked ? PETSC_TRUE : PETSC_FALSE;
  if (!*automatic && !phi->typeSet) PetscCall(PetscObjectTypeCompare((PetscObject)phi, PHISOLVERKIOPS, automatic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartCounting(PhiSolver phi)
{
  Choice *choice = phi->choice;

  PetscFunctionBegin;
  choice->productsAtStart = phi->products;
  choice->workAtStart     = ShiftedGetWork(phi->shifted);
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, &choice->solvesAtStart, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method that is left frees its vectors, so the two share one allowance of memory */
static PetscErrorCode Change(PhiSolver phi, const char cause[])
{
  PetscErrorCode (*create)(PhiSolver);
  Choice *choice = phi->choice;

  PetscFunctionBegin;
  PetscTryTypeMethod(phi, reset);
  if (choice->parked) {
    PetscTryTypeMethod(phi, destroy);
    PetscCall(PetscFree(phi->data));
    *phi->ops      = choice->parkedOps;
    phi->data      = choice->parked;
    phi->takesMass = PETSC_FALSE;
    choice->parked = NULL;
  } else {
    choice->parkedOps = *phi->ops;
    choice->parked    = phi->data;
    PetscCall(PetscMemzero(phi->ops, sizeof(*phi->ops)));
    PetscCall(PetscFunctionListFind(PhiSolverList, PHISOLVERRATIONAL, &create));
    PetscCall((*create)(phi));
  }
  PetscCall(PetscObjectChangeTypeName((PetscObject)phi, choice->parked ? PHISOLVERRATIONAL : PHISOLVERKIOPS));
  if (cause) PetscCall(PetscInfo(phi, "Changing to %s in solve %" PetscInt_FMT ", because %s\n", ((PetscObject)phi)->type_name, phi->solves, cause));
  choice->cause = cause;
  choice->changes++;
  choice->loss    = 0;
  choice->settled = PETSC_TRUE;
  PetscCall(StartCounting(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes back to kiops, and forgets all that was learnt */
PetscErrorCode ChoiceReset(PhiSolver phi)
{
  PetscFunctionBegin;
  if (phi->choice->parked) {
    PetscCall(Change(phi, NULL));
    phi->ray = 0;
  }
  *phi->choice = (Choice){.warned = phi->choice->warned};
  PetscCall(StartCounting(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChoiceView(PhiSolver phi, PetscViewer viewer)
{
  const Choice *choice    = phi->choice;
  PetscBool     automatic = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(IsAutomatic(phi, &automatic));
  if (choice->cause) PetscCall(PetscViewerASCIIPrintf(viewer, "  chosen because %s; changes of type: %" PetscInt_FMT "\n", choice->cause, choice->changes));
  else if (automatic) PetscCall(PetscViewerASCIIPrintf(viewer, "  chosen at the start, and kept while it is the cheaper\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowIterationCost(PhiSolver phi)
{
  Choice     *choice = phi->choice;
  PetscMPIInt ranks;
  PetscBool   stored;
  MatInfo     info;

  PetscFunctionBegin;
  if (choice->iteration > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(phi->model, &choice->size));
  PetscCallMPI(MPI_Comm_size(PhiSolverComm(phi), &ranks));
  PetscCall(MatIsStored(phi->posed.A, &stored));
  if (stored) PetscCall(MatGetInfo(phi->posed.A, MAT_GLOBAL_MAX, &info));
  choice->rows      = (PetscReal)choice->size / (PetscReal)ranks;
  choice->entries   = stored ? (PetscReal)info.nz_used : SHELL_COST * choice->rows;
  choice->iteration = ITERATION_COST + ROW_COST * choice->rows + choice->entries * (stored && PhiSolverMultiplier(phi)->packed ? ENTRY_COST : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rows, and not the calls, make up the cost of an iteration. The number of ranks has no say, so that it does not change the method. */
PetscErrorCode ChoiceIsLarge(PhiSolver phi, PetscBool *large)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  *large = size > ITERATION_COST / ROW_COST ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost of products and of work by ShiftedGetWork(), in values of a function of which as little is known as of a shell */
PetscErrorCode ChoiceCostInFunctions(PhiSolver phi, PetscInt products, PetscReal work, PetscReal *cost)
{
  const Choice *choice = phi->choice;

  PetscFunctionBegin;
  *cost = 0;
  if (!phi->posed.A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowIterationCost(phi));
  *cost = ((PetscReal)products * choice->iteration + work) / (ITERATION_COST + (ROW_COST + SHELL_COST) * choice->rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RationalWork(PhiSolver phi, PetscReal *work)
{
  const Choice *choice = phi->choice;
  PetscInt      solves;

  PetscFunctionBegin;
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, &solves, NULL));
  *work = ShiftedGetWork(phi->shifted) - choice->workAtStart + (PetscReal)(solves - choice->solvesAtStart) * BASIS_COST * choice->rows + PROJECTED_COST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal RationalProblemCost(const Choice *choice, ShiftedCost cost)
{
  return USUAL_SOLVES * (cost.solve + BASIS_COST * choice->rows) + cost.setUp / SETUP_LIFE + PROJECTED_COST;
}

/* What the products of one problem cost beyond the most favourable rational solution */
static PetscReal IdealLoss(const Choice *choice, PetscReal products)
{
  return products * choice->iteration - CHOICE_MARGIN * RationalProblemCost(choice, ShiftedIdealCost(choice->rows, choice->entries));
}

/* Settles the accounts of one problem, before the next is posed. One that changed its method has paid for more than is usual. */
PetscErrorCode ChoiceEndProblem(PhiSolver phi)
{
  Choice         *choice   = phi->choice;
  PetscReal       work     = 0;
  const PetscReal products = (PetscReal)(phi->products - choice->productsAtStart);

  PetscFunctionBegin;
  if (!choice->parked && choice->iteration > 0) choice->idealLoss = PetscMax(choice->idealLoss + IdealLoss(choice, products), 0);
  if (choice->parked && !choice->settled) {
    PetscCall(RationalWork(phi, &work));
    choice->measured = choice->measured > 0 ? MEMORY * choice->measured + (1 - MEMORY) * work : work;
  } else if (choice->predicted > 0) choice->loss = PetscMax(choice->loss + products * choice->iteration - CHOICE_MARGIN * choice->predicted, 0);
  choice->predicted = 0;
  choice->settled = choice->spoilt = PETSC_FALSE;
  PetscCall(StartCounting(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stiffness(PhiSolver phi, PetscScalar t, PetscReal *stiffness)
{
  PetscFunctionBegin;
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  PetscCall(ShiftedGetNorm(phi->shifted, stiffness));
  *stiffness *= PetscAbsScalar(t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the polynomial method may hand over; if only a matrix is lacking and cause is not NULL, says so once */
static PetscErrorCode MayLeavePolynomial(PhiSolver phi, const char cause[], PetscBool *may)
{
  Choice *choice = phi->choice;

  PetscFunctionBegin;
  PetscCall(IsAutomatic(phi, may));
  if (choice->settled) *may = PETSC_FALSE;
  if (!*may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  PetscCall(ShiftedIsPractical(phi->shifted, may));
  if (*may || !cause || choice->warned) PetscFunctionReturn(PETSC_SUCCESS);
  choice->warned = PETSC_TRUE;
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
  return phi->choice->size + phi->p <= phi->maxDimension ? (PetscReal)(phi->choice->size + phi->p) : FEWEST_PRODUCTS + 2 * stiffness;
}

/* Whether a problem up to the time t would cost the polynomial method clearly less than the rational one has been taking, with no harm from rounding */
static PetscErrorCode AreProductsCheaper(PhiSolver phi, PetscScalar t, PetscBool *cheaper)
{
  const Choice *choice    = phi->choice;
  PetscReal     stiffness = 0, products;

  PetscFunctionBegin;
  *cheaper = PETSC_FALSE;
  if (choice->measured == 0 || choice->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowIterationCost(phi));
  PetscCall(Stiffness(phi, t, &stiffness));
  if (PETSC_MACHINE_EPSILON * stiffness > HARMLESS_ROUNDING && !(choice->products > 0 && stiffness <= choice->stiffness)) PetscFunctionReturn(PETSC_SUCCESS);
  products = MostProducts(phi, stiffness);
  if (choice->products > 0 && choice->stiffness > 0) {
    /* Products grow at least like the root of the stiffness, and at most in proportion */
    const PetscReal ratio = stiffness / choice->stiffness;

    products = PetscMin(products, choice->products * PetscMax(ratio, PetscSqrtReal(ratio)));
  }
  if (CHOICE_MARGIN * products * choice->iteration <= choice->measured) PetscCall(IsMassFree(phi, cheaper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before a problem, or a new direction of it, as far as the time ray */
PetscErrorCode ChoiceBegin(PhiSolver phi, PetscScalar ray)
{
  Choice     *choice = phi->choice;
  const char *cause  = NULL;
  PetscBool   change = PETSC_FALSE, practical, massFree = PETSC_TRUE;

  PetscFunctionBegin;
  if (choice->parked) {
    PetscCall(PhiSolverUpdateShifted_Internal(phi));
    PetscCall(ShiftedIsPractical(phi->shifted, &practical));
    if (practical) PetscCall(AreProductsCheaper(phi, ray, &change));
    else cause = "there is no longer a matrix to solve with";
    if (change) cause = "products have become cheaper than solves";
  } else PetscCall(IsMassFree(phi, &massFree));
  if (!massFree) {
    /* Each product would need a solve with M, which costs about as much as one with M - gamma A */
    PetscCall(MayLeavePolynomial(phi, NULL, &change));
    if (change) cause = "there is a mass matrix";
  }
  if (!cause) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Change(phi, cause));
  choice->settled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void HandOver(PhiSolver phi, const char cause[])
{
  phi->choice->wish = cause;
  phi->reason       = PHI_DIVERGED_ITS;
}

/* Call whenever the polynomial method finds that it needs more products */
PetscErrorCode ChoiceReviewPolynomial(PhiSolver phi, PetscReal productsAhead)
{
  Choice         *choice   = phi->choice;
  const PetscReal products = (PetscReal)(phi->products - choice->productsAtStart) + productsAhead;
  PetscBool       may      = PETSC_FALSE;
  ShiftedCost     cost;

  PetscFunctionBegin;
  if (products > FEWEST_PRODUCTS) PetscCall(MayLeavePolynomial(phi, products > WARNING_PRODUCTS ? "one step takes over ten thousand products" : NULL, &may));
  if (!may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowIterationCost(phi));
  /* A prediction surveys the matrix, which costs tens of products. It waits until solves without fill would have paid. */
  cost = ShiftedIdealCost(choice->rows, choice->entries);
  if (choice->idealLoss + PetscMax(IdealLoss(choice, products), productsAhead * choice->iteration) <= cost.first + cost.setUp && choice->loss == 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftedPredict(phi->shifted, BEST_SHIFT * phi->ray, &cost));
  choice->predicted = PetscMax(RationalProblemCost(choice, cost), choice->measured);
  if (products * choice->iteration <= CHOICE_MARGIN * choice->predicted || choice->loss + productsAhead * choice->iteration <= cost.first + cost.setUp)
    PetscFunctionReturn(PETSC_SUCCESS);
  choice->products = products;
  PetscCall(Stiffness(phi, phi->ray, &choice->stiffness));
  HandOver(phi, "solves cost less than the products that the stiffness needs");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call whenever the rational method needs another space, as it does for oscillations. It hands over once it has spent the most that products would cost. */
PetscErrorCode ChoiceReviewRational(PhiSolver phi)
{
  Choice   *choice = phi->choice;
  PetscReal work = 0, stiffness = 0;
  PetscBool massFree;

  PetscFunctionBegin;
  if (!choice->parked || choice->spoilt) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowIterationCost(phi));
  PetscCall(RationalWork(phi, &work));
  PetscCall(Stiffness(phi, phi->ray, &stiffness));
  if (work <= MostProducts(phi, stiffness) * choice->iteration) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsMassFree(phi, &massFree));
  if (!massFree) PetscFunctionReturn(PETSC_SUCCESS);
  choice->measured = work;
  HandOver(phi, "shift and invert converges slowly, as it does for oscillations");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  For any type that projects or exponentiates A itself, which moves every eigenvalue of t A, the slow ones too, by a rounding of the stiffness |t A|.
  size is that of the result, or 0 if it is not known yet.
*/
PetscErrorCode ChoiceCheckRounding(PhiSolver phi, PetscReal stiffness, PetscReal size, PetscReal tolerance)
{
  const PetscReal rounding = PETSC_MACHINE_EPSILON * stiffness;
  PetscBool       may      = PETSC_FALSE;

  PetscFunctionBegin;
  if (rounding <= HARMLESS_ROUNDING || (rounding < GROSS_ROUNDING && rounding * size <= tolerance)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MayLeavePolynomial(phi, rounding > phi->toleratedProjection ? "rounding exceeds the tolerance" : NULL, &may));
  if (may) {
    phi->choice->spoilt   = PETSC_TRUE;
    phi->choice->products = 0;
    HandOver(phi, "the rounding of a polynomial would exceed the tolerance");
  } else if (rounding > phi->toleratedProjection) phi->reason = PHI_DIVERGED_ROUNDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the method if it has handed over, or has failed where the other need not */
PetscErrorCode ChoiceAfterEvaluation(PhiSolver phi, PetscBool *changed)
{
  Choice     *choice = phi->choice;
  const char *cause  = choice->wish;
  PetscBool   may    = PETSC_FALSE;

  PetscFunctionBegin;
  choice->wish = NULL;
  if (!cause && !choice->parked && phi->reason == PHI_DIVERGED_ITS) PetscCall(MayLeavePolynomial(phi, NULL, &may));
  if (may) cause = "the polynomial method ran out of substeps";
  if (!cause && choice->parked && !choice->spoilt && phi->reason < 0 && phi->reason != PHI_DIVERGED_NANORINF) {
    cause = "shift and invert failed";
    PetscCall(RationalWork(phi, &choice->measured));
  }
  *changed = cause ? PETSC_TRUE : PETSC_FALSE;
  if (!cause) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Change(phi, cause));
  phi->reason = PHI_CONVERGED_TOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
