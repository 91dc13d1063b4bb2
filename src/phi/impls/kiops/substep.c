/*
  Chooses the dimensions and substeps, after Gaudreault, Rainwater and Tokman, "KIOPS: A fast adaptive Krylov subspace solver for
  exponential integrators", J. Comput. Phys. 372, 2018.

  The space grows until the integral of the defect's magnitude is within the tolerance; only a full space takes a shorter substep.
  Nothing is carried from one problem to the next, so equal problems give equal bits.
*/
#include <phi/impls/kiops/kiops.h>
#include <algebra/ritz.h>

#define ROUNDING_MARGIN    100 /* by which the rounding of a sum that cancels must stay below the tolerance */
#define HARMLESS_GROWTH    4   /* terms this many times the start lose two bits when they cancel, which any tolerance allows */
#define LENGTH_GROWTH      2   /* at most, from one substep of an oscillation to the next; looking further takes more squarings */
#define TRUNCATION_SHARE   0.1 /* of the unused tolerance, spent on shortening a replay; more costs a time stepper extra steps */
#define FEWEST_TO_CLASSIFY 8   /* orthogonalised vectors, before H says where the spectrum lies */
#define FEWEST_REPLACED    4   /* substeps that must lie ahead for one long, replayed space to take fewer products */

/* The relative tolerance refers to the norm of the result, which is known only afterwards */
#define ASSUMED_DECAY 2 /* that norm is assumed to be this many times smaller than the last one known, so that few substeps are redone */
#define REDO_FACTOR   2 /* a substep is redone only if its tolerance proves this many times too loose */

/* When to give up before -phi_max_substeps is reached */
#define FEWEST_TO_JUDGE 10 /* substeps; the first ones, in a transient, may be far shorter than the rest */
#define HOPELESS_FACTOR 10 /* by which the substeps that seem to be needed must exceed the limit */

static PetscErrorCode StartSubstep(PhiSolver phi, PetscReal origin, Vec x, PetscReal norm)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  Space           *space = &kiops->space;
  PetscBool        powers;

  PetscFunctionBegin;
  kiops->pastRtol = origin > 0 ? PetscMax(kiops->pastRtol, phi->rtol) : 0;
  kiops->pastAtol = origin > 0 ? PetscMax(kiops->pastAtol, phi->atol) : 0;
  PetscCall(SpaceStart(phi, space, origin, x, norm));
  /*
    After p plain powers the tails are zero, so that the iterations no longer read the u_k, and those with a symmetric A are Lanczos's.
    The price is cancellation, which is affordable only if products are exact to rounding.
  */
  powers = PhiSolverMultiplier(phi)->packed && space->window <= 2 && 2 * space->p < space->nstored - 1 ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(SpaceRewind(phi, space, powers ? space->p : 0, kiops->mixedPrecision));
  kiops->length = origin > 0 ? origin - kiops->origin : 0;
  kiops->origin = kiops->covered = origin;
  kiops->size                    = (origin > 0 && norm > 0 ? norm : space->scale) / ASSUMED_DECAY;
  phi->substeps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(PhiSolver phi)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  Space           *space = &kiops->space;
  PetscReal        norm;
  PetscInt         size;

  PetscFunctionBegin;
  PetscCall(SpaceSetUp(phi, space));
  if (space->ldh > space->nstored) PetscCall(FlowReserve(&kiops->flow, space->ldh - 1));
  PetscCall(PhiSolverForcingSize_Internal(phi, &norm, &space->eta, space->norms));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (space->p = space->eta > 0 ? phi->p : 0; space->p && space->norms[space->p] == 0;) space->p--;
  /* Only full orthogonalisation notices that it has exhausted a small space, and is then exact for any stiffness */
  PetscCall(VecGetSize(phi->model, &size));
  space->window = kiops->orthogonalization == PHI_KIOPS_FULL || size < space->nstored - space->p ? space->nstored : kiops->orthogonalization;
  PetscCall(StartSubstep(phi, 0, phi->u[0], norm));
  kiops->started = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The longest substep, up to span, in which the terms s^j V_j / j! of the plain powers cancel harmlessly; 0 if that is much less than the space could cover without them */
static PetscReal RoundingLimit(PhiSolver phi, PetscReal span)
{
  const Space    *space   = &((PhiSolver_KIOPS *)phi->data)->space;
  const PetscReal allowed = PetscMax(KIOPSTolerance(phi) / (ROUNDING_MARGIN * PETSC_MACHINE_EPSILON * space->scale), HARMLESS_GROWTH);
  PetscReal       limit = span, growth = 1, factorial = 1;

  for (PetscInt j = 1; j < space->powers && j < space->m + (space->exhausted ? 0 : 1); j++) {
    factorial *= (PetscReal)j;
    limit  = PetscMin(limit, PetscPowReal(allowed * factorial / PetscSqrtReal(space->squares[j]), 1 / (PetscReal)j));
    growth = PetscMax(growth, PetscSqrtReal(space->squares[j] / space->squares[j - 1]));
  }
  /* No space of dimension m covers much more than m^2 / (4 |A|) */
  return limit == span || limit >= PetscSqr((PetscReal)(space->replayable ? space->longest : space->room)) / (4 * growth) ? limit : 0;
}

/* Extends the space to the given dimension, but stops for a check if a vector nearly cancels, a sign of an invariant space; span is shortened if rounding demands it */
static PetscErrorCode Grow(PhiSolver phi, PetscInt dimension, PetscReal *span)
{
  Space    *space = &((PhiSolver_KIOPS *)phi->data)->space;
  PetscReal limit = RoundingLimit(phi, *span);
  PetscBool look  = PETSC_FALSE;

  PetscFunctionBegin;
  while (phi->reason > 0 && (limit == 0 || (space->m < PetscMin(dimension, space->limit) && !space->exhausted && !look))) {
    if (limit == 0) {
      PetscCall(PetscInfo(phi, "Plain powers would cancel too much: orthogonalising from the first vector\n"));
      PetscCall(SpaceRewind(phi, space, 0, PETSC_FALSE));
    }
    PetscCall(SpaceExtend(phi, space));
    look = space->cancelled;
    if (space->m <= space->powers || !space->powers) limit = RoundingLimit(phi, *span);
  }
  *span = limit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One substep of an oscillation is much like the last. So its space is grown with no checks, to the dimension that is given back, and in single precision where that one could have been. */
static PetscErrorCode FollowLastSubstep(PhiSolver phi, PetscReal *whole, PetscInt *dimension)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  Space           *space = &kiops->space;
  PetscReal        likely, span;

  PetscFunctionBegin;
  if (space->m || kiops->origin == 0 || !kiops->oscillatory) PetscFunctionReturn(PETSC_SUCCESS);
  likely = (PetscReal)kiops->dimension * *whole / kiops->length;
  *whole = span = PetscMin(*whole, LENGTH_GROWTH * kiops->length);
  if (space->mayGoSingle && kiops->precise < kiops->dimension && (PetscReal)(kiops->precise + FEWEST_SINGLE) < likely) {
    PetscCall(Grow(phi, kiops->precise, &span));
    if (phi->reason > 0 && space->m == kiops->precise && SpaceMayGoSingle(phi, space)) PetscCall(SpaceToSingle(phi, space));
  }
  *dimension = PetscMax(*dimension, (PetscInt)PetscMin(likely, (PetscReal)space->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets a full space grow beyond its storage if that is cheaper than the substeps ahead */
static PetscBool Lengthen(Space *space, PetscReal reach, PetscReal span)
{
  if (!space->replayable || space->exhausted || space->m > space->room || span < FEWEST_REPLACED * reach || !SpaceSeemsHermitian(space)) return PETSC_FALSE;
  space->limit = space->longest;
  return PETSC_TRUE;
}

/*
  The least number of products still to come, as far as a full space tells, or one whose span rounding has cut short.
  Near the negative axis one long space would need the root of the ratio of the times. Substeps need the ratio itself, but the first may be much shorter
  than the rest. Oscillations need it from the start.
*/
static PhiSolverProgress Progress(PhiSolver phi, PetscReal reach, PetscReal whole)
{
  const PhiSolver_KIOPS *kiops    = (PhiSolver_KIOPS *)phi->data;
  const Space           *space    = &kiops->space;
  const PetscInt         full     = kiops->origin > 0 ? space->room : space->nstored - 1;
  PhiSolverProgress      progress = {.oscillatory = kiops->oscillatory};

  if (progress.oscillatory && space->m >= FEWEST_TO_CLASSIFY) progress.phase = SpaceDataFrequency(space) * (kiops->origin + whole);
  if (reach == 0 || (space->m < full && (kiops->origin == 0 || reach < kiops->flow.horizon))) return progress;
  progress.productsAhead = (PetscReal)space->m * ((kiops->origin > 0 || progress.oscillatory ? whole / reach : PetscSqrtReal(whole / reach)) - 1);
  return progress;
}

/* By extrapolating log(excess) through the last two checks, or else as if the dimension m grew like the root of the time */
static PetscReal MissingIterations(PetscInt m, PetscInt lastDimension, PetscReal excess, PetscReal lastExcess, PetscReal reach, PetscReal span)
{
  if (excess > 0 && excess < lastExcess && m > lastDimension) return PetscLogReal(excess) / PetscLogReal(lastExcess / excess) * (PetscReal)(m - lastDimension);
  return (PetscReal)m * (reach > 0 ? PetscSqrtReal(span / reach) - 1 : 1);
}

/* Makes the space accurate up to target, or as far as the largest dimension allows */
static PetscErrorCode Cover(PhiSolver phi, PetscReal target)
{
  PhiSolver_KIOPS *kiops  = (PhiSolver_KIOPS *)phi->data;
  Space           *space  = &kiops->space;
  const PetscReal  whole  = target - kiops->origin;
  PetscReal        sought = whole, span, lastExcess = 0;
  PetscInt         dimension = PetscMax(space->m, PetscMax(kiops->firstDimension, space->p + 1)), lastDimension = 0;
  Assessment       known = {0};

  PetscFunctionBegin;
  PetscCall(FollowLastSubstep(phi, &sought, &dimension));
  while (PETSC_TRUE) {
    span = sought;
    PetscCall(Grow(phi, dimension, &span));
    if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(KIOPSAssess(phi, span, KIOPSTolerance(phi) / target, &known));
    if (known.noisy) {
      PetscCall(SpaceToDouble(phi, space));
      continue;
    }
    if (space->m >= space->powers + FEWEST_TO_CLASSIFY) kiops->oscillatory = SpaceSeemsOscillatory(space);
    PetscCall(PhiSolverCheckRounding_Internal(phi, known.reach * kiops->flow.norm, 0, KIOPSTolerance(phi)));
    if (phi->reason > 0 && known.reach < whole) PetscCall(PhiSolverReview_Internal(phi, Progress(phi, known.reach, whole)));
    if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
    if (space->m == space->limit ? !Lengthen(space, known.reach, span) : known.checked && known.reach == kiops->flow.horizon) break;
    const PetscReal more = MissingIterations(space->m, lastDimension, known.excess, lastExcess, known.reach, span);

    PetscCall(KIOPSNextDimension(phi, known.checked, more, &dimension));
    if (more >= FEWEST_SINGLE) PetscCall(KIOPSConsiderSingle(phi, known.excess));
    lastExcess    = space->m == space->room ? 0 : known.excess; /* the check of a full space stops early, so its excess is unknown */
    lastDimension = space->m;
  }
  kiops->covered = known.reach == whole ? target : PetscMin(kiops->origin + known.reach, target);
  if (kiops->covered == kiops->origin) phi->reason = PHI_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out_i = x(times_i), plus base for the first nbased, all from one pass over the basis */
static PetscErrorCode Form(PhiSolver phi, PetscInt n, const PetscReal times[], PetscInt nbased, Vec base, Vec out[], PetscReal norms[])
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  const size_t     m     = (size_t)kiops->space.m;
  PetscScalar     *c;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Output, phi, 0, 0, 0));
  PetscCall(PetscMalloc1((size_t)n * m, &c));
  for (PetscInt i = 0; i < n; i++) PetscCall(FlowEvaluate(&kiops->flow, PetscMin(times[i] - kiops->origin, kiops->flow.horizon), c + (size_t)i * m));
  /* If the space is more accurate than is now asked, a replay may omit its last vectors; not if an output starts the next substep */
  PetscCall(SpaceCombine(phi, &kiops->space, n, c, nbased < n ? 0 : TRUNCATION_SHARE * (phi->atol - kiops->error), nbased, base, out, norms));
  if (nbased < n && kiops->oscillatory) PetscCall(KIOPSCountPreciseVectors(phi, c + (size_t)(n - 1) * m, KIOPSTolerance(phi) / kiops->target));
  kiops->dimension = kiops->space.m;
  PetscCall(PetscFree(c));
  for (PetscInt i = 0; i < n; i++)
    if (PetscIsInfOrNanReal(norms[i])) phi->reason = PHI_DIVERGED_NANORINF;
  PetscCall(PetscLogEventEnd(PHI_Output, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms are known only once the outputs are formed. True if they are so much smaller than was assumed that the substep must be redone. */
static PetscBool TightenTolerance(PhiSolver phi, PetscInt n, const PetscReal times[], const PetscReal norms[])
{
  PhiSolver_KIOPS *kiops  = (PhiSolver_KIOPS *)phi->data;
  const PetscReal  before = KIOPSTolerance(phi);

  /* The error grows at most linearly over the substep, so the norm of an early output is scaled up accordingly */
  for (PetscInt i = 0; i < n; i++)
    if (times[i] > kiops->origin) kiops->size = PetscMin(kiops->size, norms[i] * (kiops->covered - kiops->origin) / (times[i] - kiops->origin));
  if (KIOPSTolerance(phi) > before / REDO_FACTOR || kiops->error <= KIOPSTolerance(phi)) return PETSC_FALSE;
  kiops->size /= ASSUMED_DECAY;
  return PETSC_TRUE;
}

/* One substep, which reaches the first ndone outputs. If ndone < n, w[ndone] gets the solution at its end, without base, and endNorm the norm of that. */
static PetscErrorCode Substep(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[], PetscInt *ndone, PetscReal *endNorm)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  PetscReal       *times, *norms;
  PetscInt         nout;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &times, n, &norms));
  do {
    if (sigma[n - 1] > kiops->covered || !kiops->space.m || kiops->error > KIOPSTolerance(phi)) PetscCall(Cover(phi, sigma[n - 1]));
    if (phi->reason < 0) break;
    for (nout = 0; nout < n && sigma[nout] <= kiops->covered; nout++) times[nout] = sigma[nout];
    *ndone = nout;
    if (nout < n) times[nout++] = kiops->covered;
    PetscCall(Form(phi, nout, times, *ndone, base, w, norms));
    *endNorm = norms[nout - 1];
  } while (phi->reason > 0 && TightenTolerance(phi, nout, times, norms));
  if (phi->reason > 0)
    PetscCall(PhiSolverCheckRounding_Internal(phi, (PetscMin(kiops->covered, sigma[n - 1]) - kiops->origin) * kiops->flow.norm, PetscMin(*endNorm, kiops->space.scale),
                                              KIOPSTolerance(phi)));
  PetscCall(PetscFree2(times, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The substeps are used up, or would be many times over if they went on like the last one */
static PetscBool OutOfWork(PhiSolver phi, PetscInt taken, PetscReal target)
{
  const PhiSolver_KIOPS *kiops  = (PhiSolver_KIOPS *)phi->data;
  const PetscReal        needed = (target - kiops->covered) / (kiops->covered - kiops->origin);

  return taken >= phi->maxSubsteps || (taken >= FEWEST_TO_JUDGE && needed > HOPELESS_FACTOR * (PetscReal)phi->maxSubsteps) ? PETSC_TRUE : PETSC_FALSE;
}

/* The present substep serves later times, unless those before it had a looser tolerance */
static PetscBool MayContinue(PhiSolver phi, PetscReal sigma)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;

  return kiops->started && sigma > kiops->origin && PetscMax(kiops->pastAtol, kiops->pastRtol * kiops->size) <= KIOPSTolerance(phi) ? PETSC_TRUE : PETSC_FALSE;
}

/* A space that is orthogonalised fully may hold any stiffness, which hides the oscillations from a look at H */
static PetscErrorCode NoteOscillation(PhiSolver phi, PetscReal sigma)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  const Space           *space = &kiops->space;
  PetscReal              phase = 0;

  PetscFunctionBegin;
  if (phi->balances && space->window > 2 && sigma * kiops->flow.norm > PETSC_PI) {
    PetscScalar  *work;
    PetscComplex *values;
    PetscBool     known;

    PetscCall(PetscMalloc2(space->m * (space->m + 3), &work, space->m, &values));
    PetscCall(FindRitzValues(space->m, space->H, space->ldh, work, values, &known));
    for (PetscInt j = 0; known && j < space->m; j++)
      if (ModeOscillates(sigma * values[j])) phase = PetscMax(phase, sigma * PetscAbsComplex(values[j]));
    PetscCall(PetscFree2(work, values));
    PetscCall(AlgebraReduce(phi->algebra, 1, &phase, MPIU_MAX));
  } else if (kiops->oscillatory && space->m >= 3) phase = sigma * SpaceDataFrequency(space);
  PhiSolverRoot(phi)->phase = phase;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PhiSolverEvaluate_KIOPS(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[])
{
  PhiSolver_KIOPS *kiops     = (PhiSolver_KIOPS *)phi->data;
  const PetscBool  continues = MayContinue(phi, sigma[0]);
  const PetscInt   first     = phi->substeps - (continues ? 1 : 0);
  PetscInt         done      = 0;

  PetscFunctionBegin;
  kiops->target = sigma[n - 1];
  PetscCall(AlgebraSetOperator(PhiSolverMultiplier(phi), phi->A));
  if (!continues) PetscCall(Start(phi));
  while (phi->reason > 0 && kiops->space.scale > 0) {
    PetscInt  more = 0;
    PetscReal norm = 0;

    PetscCall(Substep(phi, n - done, sigma + done, base, w + done, &more, &norm));
    if (phi->reason < 0) break;
    done += more;
    phi->reached = PetscMin(kiops->covered, sigma[n - 1]);
    PetscCall(PhiSolverMonitor(phi, phi->reached, kiops->space.m, kiops->error));
    if (done == n) break;
    /* The first output that was not reached keeps the solution at the time that was */
    if (OutOfWork(phi, phi->substeps - first, sigma[n - 1])) phi->reason = PHI_DIVERGED_ITS;
    else PetscCall(StartSubstep(phi, kiops->covered, w[done], norm));
  }
  if (phi->reason > 0 && done) PetscCall(NoteOscillation(phi, sigma[n - 1]));
  /* What is zero and unforced stays zero */
  for (; phi->reason > 0 && done < n; done++) PetscCall(base ? VecCopy(base, w[done]) : VecZeroEntries(w[done]));
  if (phi->reason < 0) PetscCall(PetscInfo(phi, "%s after %" PetscInt_FMT " substeps\n", PhiSolverConvergedReasons[phi->reason], phi->substeps - first));
  PetscFunctionReturn(PETSC_SUCCESS);
}
