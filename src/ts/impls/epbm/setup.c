/* The methods and vectors of TSEPBM, and the choice of q */
#include <method/stability.h>
#include <ts/impls/epbm/epbm.h>

#define FIXED_STEP_NODES 4 /* order 5, and stable at the steps that a user is likely to try */
#define LOWEST_NODES     3 /* of the automatic choice; with fewer, F_t is not held exactly */
#define HIGHEST_NODES    8 /* with more, the extrapolation to the next block costs more steps than the order saves */
#define FIRST_NODES      4 /* the most that one sweep of the start reaches; the first steps are short, and q rises during them */

/* The automatic q may reach (the vectors allowed - RESERVED_VECTORS) / VECTORS_PER_NODE: a node takes two, and wants a larger Krylov space */
#define RESERVED_VECTORS 10
#define VECTORS_PER_NODE 7

/* The most nodes that pay grow linearly with the digits asked for, as a method's best order does: 4 at 1e-3, 7 at 1e-7 */
#define NODES_AT_NO_DIGITS ((PetscReal)3.2)
#define NODES_PER_DIGIT    ((PetscReal)0.55)

/*
  A node pays if it divides the defect by NODE_GAIN. Where the error comes from the stages, as a sensitivity above STAGE_SENSITIVITY shows,
  it must gain more, since it also makes their extrapolation several times worse. So q falls where stability limits the step.
*/
#define NODE_GAIN           2
#define SENSITIVE_NODE_GAIN 8
#define STAGE_SENSITIVITY   8

/* The benefit at which q rises and falls: the gap keeps it from oscillating. It does not fall for an error that is too small to limit the step. */
#define RAISING_BENEFIT  ((PetscReal)0.6)
#define LOWERING_BENEFIT ((PetscReal)-0.3)
#define NEGLIGIBLE_ERROR ((PetscReal)0.01)

/* Where each solve takes one step, more nodes cannot lengthen it. q is then the lowest whose error is below this. */
#define AMPLE_ERROR ((PetscReal)0.1)

/*
  With one projection for all outputs a block is used once, so its F and N can overwrite the other block, and its terms its own values.
  Other methods keep everything.
*/
static PetscErrorCode CreateBlocks(TS ts)
{
  Driver            *driver = DriverOf(ts);
  TS_EPBM           *epbm   = (TS_EPBM *)driver->data;
  const BlockMethod *method = &epbm->methods[epbm->highest];
  /* Node 0 needs vectors only if it is interpolated */
  const PetscInt first = PetscMin(method->iterator[0].firstInput, 1), size = method->size - first, banks = method->shared ? 2 : 8;
  Vec           *storage;

  PetscFunctionBegin;
  PetscCall(MemoryCreateVecs(ts, banks * size, &storage));
  for (PetscInt b = 0; b < 2; b++) {
    Block *block = &epbm->blocks[b];

    for (PetscInt j = 0; j < size; j++) {
      block->Y[first + j] = storage[b * size + j];
      block->F[first + j] = storage[(method->shared ? 1 - b : 2 + b) * size + j];
      block->N[first + j] = method->shared ? block->F[first + j] : storage[(4 + b) * size + j];
    }
    block->terms = storage + (size_t)(method->shared ? b : 6) * (size_t)size;
  }
  epbm->block = &epbm->blocks[0];
  epbm->next  = &epbm->blocks[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetUp_EPBM(TS ts)
{
  Driver            *driver = DriverOf(ts);
  TS_EPBM           *epbm   = (TS_EPBM *)driver->data;
  const BlockChoice *choice = &epbm->choice;
  const PetscBool    plain = choice->nodeType < TS_EPBM_USER && BlockChoiceIndex(choice) == 2 && !choice->nendpoints && choice->strategy == TS_EPBM_PMFC ? PETSC_TRUE : PETSC_FALSE;
  const char        *fixed;

  PetscFunctionBegin;
  epbm->lowest = epbm->highest = choice->q == PETSC_DECIDE ? FIXED_STEP_NODES : choice->q;
  if (choice->q == PETSC_DECIDE && driver->adaptive && plain) {
    epbm->lowest  = LOWEST_NODES;
    epbm->highest = PetscClipInterval((driver->memory.maxVectors - RESERVED_VECTORS) / VECTORS_PER_NODE, FIXED_STEP_NODES, HIGHEST_NODES);
  }
  epbm->q = epbm->highest;
  /* Under error control the start works its way up from two nodes, which needs the true Jacobian */
  epbm->ramps = driver->adaptive && plain && !driver->partitioned ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt q = epbm->ramps ? 2 : epbm->lowest; q <= epbm->highest; q++) PetscCall(BlockMethodBuild(TSComm(ts), choice, q, &epbm->methods[q]));
  fixed = epbm->methods[epbm->highest].fixedStep;
  PetscCheck(!fixed || !driver->adaptive, TSComm(ts), PETSC_ERR_SUP, "This block method has no variable-step form, because %s: give -ts_adapt_type none and a step size", fixed);
  PetscCall(CreateBlocks(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most nodes that pay at the tolerance */
static PetscInt NodesForTolerance(const Driver *driver)
{
  const TS_EPBM  *epbm   = (const TS_EPBM *)driver->data;
  const PetscReal digits = -PetscLog10Real(PetscMax(driver->weights.accuracy, PETSC_MACHINE_EPSILON));

  return PetscClipInterval((PetscInt)(NODES_AT_NO_DIGITS + NODES_PER_DIGIT * digits), epbm->lowest, epbm->highest);
}

PetscErrorCode Begin_EPBM(TS ts)
{
  Driver   *driver = DriverOf(ts);
  TS_EPBM  *epbm   = (TS_EPBM *)driver->data;
  PetscBool threaded;

  PetscFunctionBegin;
  /* The nodes must lie strictly inside the step, and a program that lets threads evaluate F wants them all at once */
  PetscCall(ProblemIsThreaded(driver->problem, &threaded));
  driver->fillsInTurn = epbm->ramps && epbm->choice.nodeType == TS_EPBM_LEGENDRE && !threaded ? PETSC_TRUE : PETSC_FALSE;

  /* A step that was planned before the restart was planned for the q of that time */
  epbm->q       = PetscClipInterval(driver->planned > 0 ? epbm->q : FIRST_NODES, epbm->lowest, NodesForTolerance(driver));
  epbm->benefit = 0;
  driver->order = epbm->q - BlockChoiceIndex(&epbm->choice) + 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With J from the start of the step the remainder of an autonomous F begins with s^2. A line through that leaves a third of its own highest
  coefficient as the defect, however short the step, while one more node holds it exactly. So there any decay speaks for that node.
*/
static PetscReal GainThatPays(const Driver *driver)
{
  if (driver->estimate.sensitivity > STAGE_SENSITIVITY) return SENSITIVE_NODE_GAIN;
  return driver->expansion.nterms == 2 && JacobianIsNeverLagged(driver->jacobian) && !driver->expansion.polynomial ? 1 : NODE_GAIN;
}

PetscErrorCode Estimate_EPBM(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  Driver  *driver = DriverOf(ts);
  TS_EPBM *epbm   = (TS_EPBM *)driver->data;

  PetscFunctionBegin;
  PetscCall(EstimateFromDefects(ts, h, y, error));
  epbm->benefit         = (epbm->benefit + PetscLogReal(driver->estimate.decay / GainThatPays(driver))) / 2;
  const PetscBool ample = driver->finished && driver->endTime >= ts->max_time && *error < AMPLE_ERROR ? PETSC_TRUE : PETSC_FALSE;
  /* Two nodes do if F has shown no dependence on t */
  const PetscInt lowest = ample && epbm->ramps && epbm->lowest < epbm->highest && !driver->pulses.varies ? 2 : epbm->lowest;

  if (ample) {
    if (*error * driver->estimate.decay < AMPLE_ERROR) epbm->q--;
  } else if (epbm->benefit > RAISING_BENEFIT || (epbm->benefit<LOWERING_BENEFIT && * error> NEGLIGIBLE_ERROR)) {
    epbm->q += epbm->benefit > 0 ? 1 : -1;
    epbm->benefit = 0;
  }
  epbm->q = PetscClipInterval(epbm->q, lowest, NodesForTolerance(driver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Stability_EPBM(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius)
{
  const BlockChoice *choice = &((const TS_EPBM *)DriverOf(ts)->data)->choice;
  BlockMethod        method;

  PetscFunctionBegin;
  PetscCall(BlockMethodBuild(PETSC_COMM_SELF, choice, choice->q == PETSC_DECIDE ? FIXED_STEP_NODES : choice->q, &method));
  PetscCall(BlockStability(&method, choice->kappa, z1, z2, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}
