/*
  Whether to use the Jacobian at all. Where it does not lengthen the steps, J = 0 saves its set-up and all products.
  Either way is kept until its regret would pay for a switch, whose price doubles each time. Costs are counts, in values of F.
*/
#include <phi/interface/cost.h>
#include <ts/driver/driver.h>

/* A reach is a step times the spectral radius */
#define BLOCK_REACH   ((PetscReal)0.5) /* up to which stages are stable that are extrapolated over a whole step */
#define IN_TURN_REACH 8                /* likewise for those formed in turn from n values of F, times 2^n */
#define PROBE_REACH   ((PetscReal)0.1) /* far above rounding, yet an Euler step is still near the solution */

/* Multiples of the stable reach. The radius that is measured may be half of the true one, or more than that of the modes that are present. */
#define UNSTABLE_SHARE 3                /* no explicit step is stable beyond it */
#define USUAL_SHARE    ((PetscReal)0.6) /* what the adaptor settles on where stability limits the step */
#define BOUND_SHARE    ((PetscReal)0.4) /* from here on stability may be what limits it */

/* Stages in turn take a value of F for every two digits that are asked for, from 5.5 digits on a third */
#define VALUES_PER_DIGIT    ((PetscReal)0.5)
#define VALUES_AT_NO_DIGITS ((PetscReal)0.25)
#define FEWEST_VALUES       2 /* one would gain no stability */
#define MOST_VALUES         5 /* with more, stability would limit even the steps of a problem that is not stiff */

#define NEARLY_LINEAR ((PetscReal)0.1) /* see IsNearlyLinear(); J then takes a digit off the error */
#define LONG_RUN      200              /* stable explicit steps; a run of so many can afford to try J, and a stiff one then loses nothing */

#define JACOBIAN_COST  4                /* of storing and packing one, beyond the values of F that it takes */
#define FIRST_PRICE    15               /* of a change: about the set-up of a source of J, or the steps that a wrong change spoils */
#define FAINT_HOPE     ((PetscReal)0.1) /* the share of the work that J is expected to save once it has saved nothing */
#define MOST_DOUBLINGS 20               /* of the price, which keeps it finite */

#define SHORTEST_WINDOW 4  /* attempts, to average over rejections and Jacobians */
#define LONGEST_WINDOW  16 /* a review then costs a hundredth of the work */
#define DOUBTED_STEP    2  /* rejections of one explicit step, at which stiffness may have set in */
#define SETTLED_GROWTH  2  /* of the step over the mean of a window; beyond it the mean says little of what is ahead */

/* The most values of F that a stage formed in turn should interpolate: each raises its order by one, and halves the stable step */
PetscInt StiffnessValues(TS ts)
{
  const PetscReal digits = -PetscLog10Real(PetscMax(DriverOf(ts)->weights.accuracy, PETSC_MACHINE_EPSILON));

  return PetscClipInterval((PetscInt)(VALUES_AT_NO_DIGITS + VALUES_PER_DIGIT * digits), FEWEST_VALUES, MOST_VALUES);
}

static PetscReal StableReach(TS ts)
{
  return DriverOf(ts)->fillsInTurn ? IN_TURN_REACH / PetscPowRealInt(2, StiffnessValues(ts)) : BLOCK_REACH;
}

/* A program that names a phi solver or a lag, or declares the problem linear, wants J */
static PetscErrorCode HasChoice(TS ts, PetscBool *has)
{
  const Driver      *driver = DriverOf(ts);
  const JacobianStep step   = DriverDescribeStep(ts, PETSC_FALSE);
  PetscInt           lag;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (!driver->adaptive || driver->phi->typeSet || ts->problem_type == TS_LINEAR || MassMatrix(ProblemMass(driver->problem))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JacobianGetRequestedLag(driver->jacobian, &step, &lag));
  if (!lag) PetscCall(ProductCostIsOfRows(driver->phi, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F at the start's time and at y, less F at the start, with its 2-norm; that is PETSC_MAX_REAL if y is not allowed or F not finite */
static PetscErrorCode ChangeOfF(TS ts, Vec y, Vec change, PetscReal *norm)
{
  Driver   *driver = DriverOf(ts);
  PetscBool allowed;

  PetscFunctionBegin;
  *norm = PETSC_MAX_REAL;
  PetscCall(ProblemInDomain(driver->problem, driver->time, y, &allowed));
  if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemFunction(driver->problem, driver->time, y, change));
  PetscCall(AlgebraCombine(driver->algebra, 1, &change, 2, (Vec[]){change, driver->vecs[VEC_START_SLOPE]}, (PetscScalar[]){1, -1}, norm));
  if (PetscIsInfOrNanReal(*norm)) *norm = PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  |J v| in the maximum norm, for random v_i in [0, 1). That is between half of |J| and all of it, however few rows are stiff, and no entry is made negative.
  It is huge if F fails there.
*/
static PetscErrorCode MeasureRadius(TS ts)
{
  Driver         *driver  = DriverOf(ts);
  Vec            *scratch = driver->vecs + VEC_SCRATCH;
  const PetscReal size = PetscMax(driver->weights.largestEntry, driver->weights.smallest), delta = PETSC_SQRT_MACHINE_EPSILON * (size > ALGEBRA_SMALLEST_SAFE ? size : 1);
  PetscReal       norm;

  PetscFunctionBegin;
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(AlgebraSetDraw(driver->algebra, 0, scratch[0]));
  PetscCall(VecShift(scratch[0], -1));
  PetscCall(VecAYPX(scratch[0], delta, driver->vecs[VEC_START]));
  PetscCall(ChangeOfF(ts, scratch[0], scratch[1], &norm));
  if (norm < PETSC_MAX_REAL) PetscCall(VecNorm(scratch[1], NORM_INFINITY, &norm));
  driver->stiffness.radius = norm < PetscSqrtReal(PETSC_MAX_REAL) * PetscMin(delta, 1) ? norm / delta : PetscSqrtReal(PETSC_MAX_REAL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether |F''(F, F)| |F| is far below |J F|^2, which are the two parts of the solution's third derivative. J removes the second from the error. */
static PetscErrorCode IsNearlyLinear(TS ts, PetscReal s, PetscBool *linear)
{
  Driver   *driver  = DriverOf(ts);
  Vec      *scratch = driver->vecs + VEC_SCRATCH;
  const Vec slope   = driver->vecs[VEC_START_SLOPE];
  PetscReal changes[2], second, speed;

  PetscFunctionBegin;
  *linear = PETSC_FALSE;
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(AlgebraCombine(driver->algebra, 1, scratch, 2, (Vec[]){driver->vecs[VEC_START], slope}, (PetscScalar[]){1, (PetscReal)(i + 1) * s}, NULL));
    PetscCall(ChangeOfF(ts, scratch[0], scratch[i + 1], &changes[i]));
    if (changes[i] == PETSC_MAX_REAL || changes[i] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AlgebraCombine(driver->algebra, 1, scratch + 1, 2, scratch + 1, (PetscScalar[]){-2, 1}, &second));
  PetscCall(AlgebraNorms(driver->algebra, 1, &slope, &speed));
  *linear = second / changes[0] * speed < NEARLY_LINEAR * changes[0] ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Tally Count(TS ts)
{
  const Driver *driver = DriverOf(ts);
  Tally         tally  = {.time = driver->time, .solverWork = ShiftedGetWork(driver->phi->shifted), .attempts = driver->stiffness.attempts};

  ProblemGetCounts(driver->problem, &tally.functions, &tally.jacobians, &tally.products);
  tally.products += driver->phi->products;
  return tally;
}

static PetscErrorCode Choose(TS ts, PetscBool omitted, const char cause[])
{
  Driver    *driver    = DriverOf(ts);
  Stiffness *stiffness = &driver->stiffness;

  PetscFunctionBegin;
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": going on %s the Jacobian, because %s; the spectral radius is about %g\n", ts->steps, omitted ? "without" : "with", cause,
                      (double)stiffness->radius));
  if (stiffness->cause) stiffness->changes++;
  stiffness->omitted = omitted;
  stiffness->cause   = cause;
  stiffness->wasted  = omitted ? stiffness->regret : 0;
  stiffness->regret  = 0;
  stiffness->window  = SHORTEST_WINDOW;
  stiffness->opened  = Count(ts);
  JacobianInvalidate(driver->jacobian);
  EstimateReset(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool RunIsLong(TS ts)
{
  return DriverOf(ts)->stiffness.radius * DriverTimeAhead(ts) > LONG_RUN * StableReach(ts) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool StepIsUnstable(TS ts)
{
  return DriverOf(ts)->stiffness.radius * ts->time_step > UNSTABLE_SHARE * StableReach(ts) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode ChooseAtStart(TS ts)
{
  Stiffness *stiffness = &DriverOf(ts)->stiffness;
  PetscBool  linear    = PETSC_FALSE;

  PetscFunctionBegin;
  stiffness->reach = USUAL_SHARE * StableReach(ts);
  PetscCall(MeasureRadius(ts));
  if (StepIsUnstable(ts) || RunIsLong(ts)) {
    PetscCall(Choose(ts, PETSC_FALSE, "the problem is stiff at the start"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Where explicit steps may be longer than that, a short run does not repay the set-up of J even so */
  if (StableReach(ts) <= BLOCK_REACH) PetscCall(IsNearlyLinear(ts, PROBE_REACH / PetscMax(stiffness->radius, 1 / DriverTimeAhead(ts)), &linear));
  PetscCall(Choose(ts, linear ? PETSC_FALSE : PETSC_TRUE, linear ? "the problem is nearly linear at the start" : "the problem is not stiff at the start"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Price(const Stiffness *stiffness)
{
  return FIRST_PRICE * PetscPowRealInt(2, PetscMin(stiffness->changes, MOST_DOUBLINGS)) + stiffness->wasted;
}

/* After attempts without J that have cost work and covered span, in steps of about h */
static PetscErrorCode ReviewOmission(TS ts, PetscReal work, PetscReal span, PetscReal h)
{
  Stiffness      *stiffness = &DriverOf(ts)->stiffness;
  const PetscReal known     = stiffness->jacobianRate > 0 ? work - SWITCH_MARGIN * stiffness->jacobianRate * span : 0;
  PetscReal       hoped     = 0;

  PetscFunctionBegin;
  stiffness->reach = h * stiffness->radius;
  if (PetscMax(h, ts->time_step) * stiffness->radius > BOUND_SHARE * StableReach(ts) && RunIsLong(ts)) hoped = stiffness->jacobianRate == 0 ? work : FAINT_HOPE * work;
  stiffness->regret = known > 0 || hoped > 0 ? stiffness->regret + PetscMax(known, hoped) : 0;
  /* The rest of the run must be able to repay the change */
  if (stiffness->regret > Price(stiffness) && PetscMax(known, hoped) * DriverTimeAhead(ts) > Price(stiffness) * span)
    PetscCall(Choose(ts, PETSC_FALSE, known > hoped ? "steps without it have cost more" : "stability limits the step"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise with J. An explicit attempt takes about as many values of F as its order, and is no longer than one with J. */
static PetscErrorCode ReviewUse(TS ts, PetscReal work, PetscReal span, PetscReal h)
{
  Driver         *driver    = DriverOf(ts);
  Stiffness      *stiffness = &driver->stiffness;
  const PetscReal predicted = (PetscReal)driver->order * span * PetscMax(1 / h, stiffness->radius / PetscMax(stiffness->reach, PETSC_SMALL));

  PetscFunctionBegin;
  stiffness->jacobianRate = work / span;
  stiffness->regret       = ts->time_step > SETTLED_GROWTH * h ? 0 : RegretAfter(stiffness->regret, work, predicted);
  if (stiffness->regret > 0) stiffness->window = SHORTEST_WINDOW;
  if (stiffness->regret > Price(stiffness)) PetscCall(Choose(ts, PETSC_TRUE, "it does not lengthen the steps enough to pay for itself"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Settles the accounts since the last review */
static PetscErrorCode Review(TS ts)
{
  Driver         *driver    = DriverOf(ts);
  Stiffness      *stiffness = &driver->stiffness;
  const Tally     now = Count(ts), then = stiffness->opened;
  const PetscReal span = now.time - then.time, h = span / (PetscReal)(now.attempts - then.attempts);
  PetscReal       work = 0;

  PetscFunctionBegin;
  stiffness->opened = now;
  if (span <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  stiffness->window = PetscMin(2 * stiffness->window, LONGEST_WINDOW);
  if (!stiffness->omitted) PetscCall(ProductCostInFunctions(driver->phi, now.products - then.products, PetscMax(now.solverWork - then.solverWork, 0), &work));
  work += (PetscReal)(now.functions - then.functions) + JACOBIAN_COST * (PetscReal)(now.jacobians - then.jacobians);
  PetscCall(MeasureRadius(ts));
  PetscCall(stiffness->omitted ? ReviewOmission(ts, work, span, h) : ReviewUse(ts, work, span, h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Plan(TS ts, PetscInt rejections)
{
  const Stiffness *stiffness = &DriverOf(ts)->stiffness;

  PetscFunctionBegin;
  if (!stiffness->cause) PetscCall(ChooseAtStart(ts));
  else if (!rejections && stiffness->attempts - stiffness->opened.attempts >= stiffness->window) PetscCall(Review(ts));
  else if (stiffness->omitted && rejections >= DOUBTED_STEP) PetscCall(MeasureRadius(ts));
  /* Once J has been measured, a step that merely overshoots is left to the adaptor */
  if (stiffness->omitted && (stiffness->jacobianRate == 0 || rejections >= DOUBTED_STEP) && StepIsUnstable(ts))
    PetscCall(Choose(ts, PETSC_FALSE, "the step would be unstable without it"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a new solve */
void StiffnessReset(TS ts)
{
  DriverOf(ts)->stiffness = (Stiffness){0};
}

/* Call before each attempt, with the number that this step has had. This overwrites the scratch vectors. */
PetscErrorCode StiffnessPlan(TS ts, PetscInt rejections)
{
  Driver    *driver    = DriverOf(ts);
  Stiffness *stiffness = &driver->stiffness;
  PetscBool  has;

  PetscFunctionBegin;
  PetscCall(HasChoice(ts, &has));
  if (!has) {
    if (stiffness->omitted) JacobianInvalidate(driver->jacobian);
    *stiffness = (Stiffness){0};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* F need not be finite at a probe */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Plan(ts, rejections));
  PetscCall(PetscFPTrapPop());
  stiffness->attempts++;
  if (stiffness->omitted) stiffness->explicitAttempts++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StiffnessView(TS ts, PetscViewer viewer)
{
  const Stiffness *stiffness = &DriverOf(ts)->stiffness;

  PetscFunctionBegin;
  if (!stiffness->cause) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the Jacobian is %s, because %s\n", stiffness->omitted ? "left out" : "in use", stiffness->cause));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  attempts without it: %" PetscInt_FMT " of %" PetscInt_FMT "; changes: %" PetscInt_FMT "\n", stiffness->explicitAttempts,
                                   stiffness->attempts, stiffness->changes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
