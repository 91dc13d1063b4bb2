/*
  The step of a block method.

  A step computes only output 0, the new solution. The other outputs wait for the next step, when its size is known, and then come from the
  same projection, continued to exactly the next nodes. So any ratio of steps works, and the last step forms no block at all.
*/
#include <ts/impls/epbm/epbm.h>

#define PROBE_TIME ((PetscReal)0.618)            /* in steps; near the golden ratio, so that no forcing with a period that fits the step looks constant */
#define SAME_VALUE (100 * PETSC_MACHINE_EPSILON) /* the rounding of F */

typedef enum {
  SWEEP_PROPAGATOR,
  SWEEP_ITERATOR,
  SWEEP_RESIZE /* to other nodes of the same step, all from the recipe of output 0 */
} SweepKind;

static TS_EPBM *EPBMOf(TS ts)
{
  return (TS_EPBM *)DriverOf(ts)->data;
}

static PetscReal NodeTime(const Block *block, PetscInt j)
{
  return block->method->imaginary ? block->time : block->time + PetscRealPart(block->method->c[j]) * block->radius;
}

/* F at those nodes from first to end that lack it */
static PetscErrorCode EvaluateNodes(TS ts, Block *block, PetscInt first, PetscInt end)
{
  const PetscInt stamp = DriverOf(ts)->expansion.anchorStamp;
  PetscReal      times[MAX_BLOCK];
  Vec            Y[MAX_BLOCK], F[MAX_BLOCK];
  PetscInt       n = 0;

  PetscFunctionBegin;
  for (PetscInt j = first; j < end; j++) {
    if (block->evaluated[j]) continue;
    times[n]              = NodeTime(block, j);
    Y[n]                  = block->Y[j];
    F[n++]                = block->F[j];
    block->evaluated[j]   = PETSC_TRUE;
    block->anchorStamp[j] = stamp - 1;
  }
  PetscCall(DriverFunctions(ts, n, times, Y, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renews J at the node nearest to LATE_STAGE, of those from first on */
static PetscErrorCode LinearizeLate(TS ts, Block *block, PetscInt first)
{
  const PetscReal late    = block->time + LATE_STAGE * ts->time_step;
  PetscInt        nearest = first;

  PetscFunctionBegin;
  for (PetscInt j = first + 1; j < block->method->size; j++) {
    if (PetscAbsReal(NodeTime(block, j) - late) < PetscAbsReal(NodeTime(block, nearest) - late)) nearest = j;
  }
  PetscCall(EvaluateNodes(ts, block, first, block->method->size));
  PetscCall(ExpansionLinearizeAtStage(ts, NodeTime(block, nearest), block->Y[nearest], block->F[nearest]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the remainders of the nodes from first to end, at the driver's anchor */
static PetscErrorCode GatherRemainders(TS ts, Block *block, PetscInt first, PetscInt end, Vec N[])
{
  const PetscInt stamp = DriverOf(ts)->expansion.anchorStamp;

  PetscFunctionBegin;
  PetscCall(EvaluateNodes(ts, block, first, end));
  for (PetscInt j = end - 1; j >= first; j--) {
    if (block->anchorStamp[j] != stamp) PetscCall(ExpansionRemainder(ts, block->Y[j], block->F[j], block->N[j]));
    block->anchorStamp[j] = stamp;
    N[j - first]          = block->N[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the recipe's expansion the driver's; the next block lies shift after this one */
static PetscErrorCode Expand(TS ts, Recipe recipe, PetscReal shift)
{
  TS_EPBM       *epbm  = EPBMOf(ts);
  Block         *block = epbm->block, *next = epbm->next;
  const PetscInt size = block->method->size;
  PetscScalar    outputs[MAX_BLOCK], weights[MAX_POINTS * MAX_POINTS];
  Vec            N[MAX_POINTS];
  PetscInt       n;

  PetscFunctionBegin;
  if (epbm->expanded && RecipeEqual(recipe, epbm->recipe)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The stages of a start are too rough to take J at */
  if (JacobianWantsStage(DriverOf(ts)->jacobian) && DriverOf(ts)->history != HISTORY_NONE && !block->evaluated[size - 1] && recipe.firstInput < size)
    PetscCall(LinearizeLate(ts, block, recipe.firstInput));
  PetscCall(ExpansionAnchor(ts, NodeTime(block, recipe.endpoint), block->Y[recipe.endpoint]));
  PetscCall(GatherRemainders(ts, block, recipe.firstInput, size, N));
  PetscCall(GatherRemainders(ts, next, recipe.firstOutput, recipe.endOutput, N + size - recipe.firstInput));
  for (PetscInt j = recipe.firstOutput; j < recipe.endOutput; j++) outputs[j] = (shift + next->method->c[j] * next->radius) / block->radius;
  n = RecipeWeights(recipe, size, block->method->c, outputs, weights);
  PetscCall(ExpansionPose(ts, block->Y[recipe.endpoint], n, N, n, weights, block->radius, block->terms));
  epbm->recipe   = recipe;
  epbm->expanded = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* n outputs of one recipe, at the given times after the start of the block */
static PetscErrorCode Integrate(TS ts, Recipe recipe, PetscReal shift, Accuracy accuracy, PetscInt n, PetscScalar times[], Vec Y[])
{
  const Block      *block    = EPBMOf(ts)->block;
  const PetscScalar endpoint = block->method->c[recipe.endpoint] * block->radius;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) times[i] = PetscAbsScalar(times[i] - endpoint) <= PETSC_SMALL * PetscAbsScalar(endpoint) ? 0 : times[i] - endpoint;
  /* An output that is an input, as with Chebyshev nodes and the last endpoint, needs no expansion */
  if (n == 1 && times[0] == 0) PetscCall(VecCopy(block->Y[recipe.endpoint], Y[0]));
  else {
    PetscCall(Expand(ts, recipe, shift));
    PetscCall(ExpansionEvaluate(ts, accuracy, n, times, Y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PlaceBlock(TS ts, Block *block, PetscInt q, PetscReal time, PetscReal radius)
{
  block->method = &EPBMOf(ts)->methods[q];
  block->time   = time;
  block->radius = radius;
  block->Y[0]   = DriverOf(ts)->vecs[VEC_START];
  for (PetscInt j = 0; j < MAX_BLOCK; j++) block->evaluated[j] = PETSC_FALSE;
}

/* Fills the next block, but for its node 0; consecutive outputs with one recipe share a projection */
static PetscErrorCode FillNext(TS ts, SweepKind kind, PetscReal shift)
{
  const Block       *block   = EPBMOf(ts)->block;
  Block             *next    = EPBMOf(ts)->next;
  const BlockMethod *method  = block->method;
  const Recipe      *recipes = kind == SWEEP_ITERATOR ? method->iterator : method->propagator;
  const PetscBool    single  = kind == SWEEP_RESIZE || next->method != method ? PETSC_TRUE : PETSC_FALSE;
  PetscScalar        times[MAX_BLOCK];

  PetscFunctionBegin;
  for (PetscInt first = 1, end = 1; first < next->method->size; first = end) {
    const Recipe recipe = recipes[single ? 0 : first];

    for (; end < next->method->size && (single || RecipeEqual(recipes[end], recipe)); end++) times[end] = shift + next->method->c[end] * next->radius;
    PetscCall(Integrate(ts, recipe, shift, ACCURACY_STAGE, end - first, times + first, next->Y + first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With J = 0 an output costs no projection, so each can use the values of F at those before it: it integrates the polynomial through the latest,
  among them that at the start of the step. With few values this is several times as stable as extrapolating over a whole step.
  Only F is kept of each output. The last step must have had J = 0 too, so that its remainders are values of F.
*/
static PetscErrorCode FillNextInTurn(TS ts)
{
  const Driver  *driver = DriverOf(ts);
  const Block   *block  = EPBMOf(ts)->block;
  Block         *next   = EPBMOf(ts)->next;
  const Vec      stage  = driver->vecs[VEC_SCRATCH];
  const PetscInt size   = next->method->size;
  PetscScalar    x[2 * MAX_BLOCK];
  Vec            F[2 * MAX_BLOCK];
  PetscReal      times[MAX_BLOCK];
  PetscInt       known = 0;

  PetscFunctionBegin;
  PetscCall(DriverKnowStartSlope(ts));
  for (PetscInt j = 1; j < block->method->size; j++) {
    x[known]   = (block->method->c[j] * block->radius - driver->step) / next->radius;
    F[known++] = block->F[j];
  }
  x[known]   = 0;
  F[known++] = driver->vecs[VEC_START_SLOPE];
  for (PetscInt j = 1; j < size; j++) {
    const PetscInt n = PetscMin(PetscMin(StiffnessValues(ts), size - 1), known);

    times[j] = NodeTime(next, j);
    PetscCall(ExpansionQuadrature(ts, n, x + known - n, F + known - n, next->radius, next->method->c[j], stage));
    PetscCall(DriverFunctions(ts, 1, &times[j], &stage, &next->F[j]));
    next->evaluated[j] = PETSC_TRUE;
    x[known]           = next->method->c[j];
    F[known++]         = next->F[j];
  }
  PetscCall(DriverNoteNodes(ts, size - 1, times + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeNext(TS_EPBM *epbm)
{
  Block *old = epbm->block;

  epbm->block    = epbm->next;
  epbm->next     = old;
  epbm->expanded = PETSC_FALSE;
}

/* Replaces the block by one with q nodes that starts at the driver's time */
static PetscErrorCode Sweep(TS ts, SweepKind kind, PetscInt q, PetscReal radius)
{
  const Driver *driver = DriverOf(ts);
  TS_EPBM      *epbm   = EPBMOf(ts);

  PetscFunctionBegin;
  PlaceBlock(ts, epbm->next, q, driver->time, radius);
  if (kind == SWEEP_PROPAGATOR && driver->fillsInTurn && driver->expansion.polynomial && driver->stiffness.omitted) PetscCall(FillNextInTurn(ts));
  /* With an added node the last step has needed the whole block already */
  else if (kind != SWEEP_PROPAGATOR || !epbm->block->method->added) PetscCall(FillNext(ts, kind, kind == SWEEP_PROPAGATOR ? driver->step : 0));
  TakeNext(epbm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The paper starts from the initial value at every node and iterates q times. Under error control the early iterations take fewer nodes:
  with an exact Jacobian each gains two orders, and the estimate catches a start that is too rough.
*/
static PetscErrorCode Start(TS ts, PetscReal radius)
{
  const Driver *driver = DriverOf(ts);
  TS_EPBM      *epbm   = EPBMOf(ts);
  Block        *block  = epbm->block;
  PetscInt      q      = epbm->ramps ? 2 : epbm->q;

  PetscFunctionBegin;
  PlaceBlock(ts, block, q, driver->time, radius);
  epbm->expanded = PETSC_FALSE;
  for (PetscInt j = 1; j < block->method->size; j++) PetscCall(VecCopy(block->Y[0], block->Y[j]));
  for (PetscInt i = 0; !epbm->ramps && i < q; i++) PetscCall(Sweep(ts, SWEEP_ITERATOR, q, radius));
  for (q = PetscMin(4 - epbm->q % 2, epbm->q); epbm->ramps && q <= epbm->q; q += 2) PetscCall(Sweep(ts, SWEEP_ITERATOR, q, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Imaginary nodes would need F at complex times */
static PetscErrorCode CheckAutonomous(TS ts, PetscReal h)
{
  Driver   *driver  = DriverOf(ts);
  Vec      *scratch = driver->vecs + VEC_SCRATCH;
  const Vec start   = driver->vecs[VEC_START];
  PetscReal norms[2];

  PetscFunctionBegin;
  PetscCall(DriverFunctions(ts, 2, (PetscReal[]){driver->time, driver->time + PROBE_TIME * h}, (Vec[]){start, start}, scratch));
  PetscCall(AlgebraCombine(driver->algebra, 1, scratch, 2, scratch, (PetscScalar[]){1, -1}, NULL));
  PetscCall(AlgebraNorms(driver->algebra, 2, scratch, norms));
  PetscCheck(!(norms[0] > SAME_VALUE * norms[1]), TSComm(ts), PETSC_ERR_SUP,
             "-ts_epbm_node_type %s is for autonomous problems, but F depends on t near time %g: use legendre nodes", TSEPBMNodeTypes[EPBMOf(ts)->choice.nodeType],
             (double)driver->time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Output 0, and on the way to it the samples that the driver expects, if interpolation would take them from the same expansion */
static PetscErrorCode ReachEnd(TS ts, const BlockMethod *method, PetscReal h, Vec y)
{
  PetscScalar times[PANEL_NODES];
  Vec         outputs[PANEL_NODES];
  PetscInt    n = 0;

  PetscFunctionBegin;
  if (RecipeEqual(method->propagator[0], method->iterator[0])) PetscCall(SamplesClaim(ts, h, &n, times, outputs));
  times[n]   = h;
  outputs[n] = y;
  PetscCall(Integrate(ts, method->propagator[0], h, ACCURACY_SOLUTION, n + 1, times, outputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Attempt_EPBM(TS ts, History history, PetscReal h, Vec y)
{
  const Driver      *driver = DriverOf(ts);
  TS_EPBM           *epbm   = EPBMOf(ts);
  const BlockMethod *method = &epbm->methods[epbm->q];
  const PetscReal    reach  = PetscRealPart(method->c[method->size - 1]);
  PetscReal          radius = h;

  PetscFunctionBegin;
  if (method->imaginary) PetscCall(CheckAutonomous(ts, h));
  /* Where the step is free to vary, so is the radius, and nodes beyond the step can be kept before the final time */
  if (driver->adaptive && ts->exact_final_time == TS_EXACTFINALTIME_MATCHSTEP && reach > 1 && driver->endTime <= ts->max_time)
    radius = PetscMin(h, (ts->max_time - driver->time) / reach);
  if (method->fixedStep && (history == HISTORY_REDO || PetscAbsReal(h - driver->step) > PETSC_SMALL * h)) history = HISTORY_NONE;
  if (history == HISTORY_NONE) PetscCall(Start(ts, radius));
  else {
    PetscCall(Sweep(ts, history == HISTORY_ADVANCE ? SWEEP_PROPAGATOR : SWEEP_RESIZE, epbm->q, radius));
    for (PetscInt i = 0; i < epbm->choice.kappa; i++) PetscCall(Sweep(ts, SWEEP_ITERATOR, epbm->q, radius));
  }
  if (method->added) {
    PlaceBlock(ts, epbm->next, epbm->q, driver->endTime, radius);
    PetscCall(FillNext(ts, SWEEP_PROPAGATOR, h));
    if (!driver->failure) PetscCall(AlgebraCombine(driver->algebra, 1, &y, method->size - 1, epbm->next->Y + 1, method->average, NULL));
  } else PetscCall(ReachEnd(ts, method, h, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Interpolate_EPBM(TS ts, PetscInt n, const PetscScalar s[], Vec y[])
{
  PetscScalar times[MAX_POINTS];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(times, s, n));
  PetscCall(Integrate(ts, EPBMOf(ts)->block->method->iterator[0], 0, ACCURACY_SOLUTION, n, times, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
