/*
  A step that is exact grows without bound, and its nodes may all miss a pulse in the forcing. So F is looked at in between, in three stages
  of rising cost: whether F(t, y) at the step's end value y depends on t at all; whether it is rough in t; and what the true defect is there.
*/
#include <algebra/matrices.h>
#include <ts/driver/driver.h>

#define PROJECTIONS        2                /* one sum with random signs may cancel, two hardly do */
#define ROUGH              ((PetscReal)0.5) /* a difference over the one of the order below: at least 1 at a spike or jump, frequency times spacing if smooth */
#define DEFECT_COST        2                /* in samples, with an F of ordinary cost */
#define SAMPLE_ROUNDING    (100 * PETSC_MACHINE_EPSILON)
#define UNKNOWN_ERROR      100 /* stands for that of a defect which J cannot weigh, and about halves the step */
#define FEWEST_DIFFERENCES 4   /* two are equal for any pulse that is symmetric in the step, which would pass as smooth */

typedef struct {
  PetscReal from, to; /* the part of the step that lies within the solve */
  PetscReal gap;      /* the longest time that may go unseen */
  PetscReal duration; /* for which a defect that is found is taken to act */
  PetscInt  nnodes;
  PetscReal nodes[MAX_POINTS]; /* the attempt's, which a look would overwrite; none in a DAE, where J may have hidden what they saw */
} Window;

void PulsesSetLooks(TS ts, PetscInt count)
{
  DriverOf(ts)->pulses.count = count;
}

void PulsesSetAutonomous(TS ts, PetscBool autonomous)
{
  DriverOf(ts)->pulses.autonomous = autonomous;
}

PetscErrorCode PulsesView(TS ts, PetscViewer viewer)
{
  const Pulses *pulses = &DriverOf(ts)->pulses;

  PetscFunctionBegin;
  if (pulses->autonomous && !pulses->varies) PetscCall(PetscViewerASCIIPrintf(viewer, "  no looks for pulses, as F is declared autonomous\n"));
  else
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  looks for pulses: %" PetscInt_FMT "%s\n", pulses->count, pulses->autonomous ? ", as F depends on t though it is declared not to" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PulsesExclude(TS ts, PetscBool excluded)
{
  DriverOf(ts)->pulses.excluded = excluded;
}

/* Before each attempt */
void PulsesBegin(TS ts, PetscBool retry)
{
  Pulses *pulses = &DriverOf(ts)->pulses;

  if (!pulses->begun || (!ts->steps && !retry) || ts->ptime < pulses->origin)
    *pulses = (Pulses){.count = pulses->count, .autonomous = pulses->autonomous, .begun = PETSC_TRUE, .origin = ts->ptime, .excluded = pulses->excluded};
}

/* The fewest equal parts that are no longer than the gap */
static PetscInt CountParts(const Window *window, PetscReal length)
{
  return (PetscInt)PetscCeilReal(length / window->gap);
}

static PetscReal TimeOfPart(PetscReal from, PetscReal to, PetscInt k, PetscInt parts)
{
  return k == parts ? to : from + (to - from) * (PetscReal)k / (PetscReal)parts;
}

/* Sets differs if this rank's part of F(t, y) is not that at the end of the step */
static PetscErrorCode Compare(TS ts, PetscReal t, Vec y, PetscBool *differs)
{
  const Driver *driver = DriverOf(ts);
  PetscBool     same;

  PetscFunctionBegin;
  PetscCall(DriverKnowEndSlope(ts));
  PetscCall(ProblemFunction(driver->problem, t, y, driver->vecs[VEC_SCRATCH]));
  PetscCall(AlgebraEqual(driver->algebra, driver->vecs[VEC_SCRATCH], driver->vecs[VEC_END_SLOPE], &same));
  if (!same) *differs = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count of the times that fill the gaps between the nodes; and, unless t is NULL, number k of them */
static PetscInt FillGaps(const Window *window, PetscInt k, PetscReal *t)
{
  PetscReal from  = window->from;
  PetscInt  count = 0;

  for (PetscInt i = 0; i <= window->nnodes; i++) {
    const PetscReal to    = i < window->nnodes ? PetscClipInterval(window->nodes[i], from, window->to) : window->to;
    const PetscInt  parts = PetscMax(CountParts(window, to - from), 1);

    if (t && k >= count && k < count + parts - 1) *t = TimeOfPart(from, to, k - count + 1, parts);
    count += parts - 1;
    from = to;
  }
  return count;
}

/* Finds whether F depends on t in the gaps. One that is declared not to is tried at a single time, and ever more rarely. */
static PetscErrorCode LookForDependence(TS ts, const Window *window, PetscInt missing, Vec y)
{
  Driver   *driver  = DriverOf(ts);
  Pulses   *pulses  = &driver->pulses;
  PetscBool differs = PETSC_FALSE;
  PetscReal t       = 0, any;

  PetscFunctionBegin;
  if (pulses->autonomous && !BackoffIsDue(&pulses->check, ts->steps)) PetscFunctionReturn(PETSC_SUCCESS);
  BackoffDelay(&pulses->check, ts->steps, 2, PETSC_INT_MAX);
  for (PetscInt k = 0; k < (pulses->autonomous ? 1 : missing); k++) {
    (void)FillGaps(window, k, &t);
    PetscCall(Compare(ts, t, y, &differs));
  }
  any = differs ? 1 : 0;
  PetscCall(AlgebraReduce(driver->algebra, 1, &any, MPIU_MAX));
  pulses->varies = any > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A defect in an algebraic row moves the solution at once, by about itself over the row of J. That is as much as a rate does in the duration. */
static PetscErrorCode WeighConstraints(TS ts, const Window *window, Vec factors)
{
  const Driver *driver = DriverOf(ts);
  const Vec     lumped = MassLumpedInverse(ProblemMass(driver->problem));
  Vec          *spare;

  PetscFunctionBegin;
  PetscCall(AlgebraGetSpare(driver->algebra, factors, &spare));
  PetscCall(AlgebraSetDraw(driver->algebra, 0, spare[0]));
  PetscCall(MatMult(JacobianOperator(driver->jacobian), spare[0], factors));
  PetscCall(VecSizes(lumped, spare[0]));
  PetscCall(VecMarkAbove(spare[0], 0, spare[1]));
  PetscCall(VecShift(spare[0], -1));
  PetscCall(VecPointwiseMult(factors, factors, spare[0]));
  PetscCall(VecReciprocal(factors));
  PetscCall(VecAYPX(factors, -1 / window->duration, lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vectors whose product with a rate has about the size of its WeightedRateNorms(). This overwrites the first scratch vector. */
static PetscErrorCode MakeProbes(TS ts, const Window *window, Vec y, Vec probes[PROJECTIONS])
{
  const Driver   *driver  = DriverOf(ts);
  const Vec       factors = DriverSolvesDAE(driver) ? driver->vecs[VEC_SCRATCH] : MassLumpedInverse(ProblemMass(driver->problem));
  const PetscReal scale   = 1 / WeightsUnitNorm(ts);
  Vec            *spare;

  PetscFunctionBegin;
  if (DriverSolvesDAE(driver)) PetscCall(WeighConstraints(ts, window, factors));
  /* The floor keeps the products finite where the tolerance vanishes */
  PetscCall(WeightsForm(ts, y, 1 / PetscSqrtReal(PETSC_MAX_REAL), probes[0]));
  PetscCall(AlgebraGetSpare(driver->algebra, y, &spare));
  for (PetscInt p = PROJECTIONS - 1; p >= 0; p--) {
    PetscCall(AlgebraSetDraw(driver->algebra, p, spare[0]));
    PetscCall(VecMarkAbove(spare[0], 1.5, spare[1]));
    PetscCall(VecShift(spare[0], -0.5));
    PetscCall(VecPointwiseDivide(probes[p], spare[0], probes[0]));
    PetscCall(VecScale(probes[p], 2 * scale));
    if (factors) PetscCall(VecPointwiseMult(probes[p], probes[p], factors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* samples[k * PROJECTIONS + p] = probe p times F(t_k, y), for k from 0 to parts */
static PetscErrorCode Sample(TS ts, const Window *window, Vec y, PetscInt parts, PetscScalar samples[])
{
  Driver *driver  = DriverOf(ts);
  Vec    *scratch = driver->vecs + VEC_SCRATCH;

  PetscFunctionBegin;
  PetscCall(MakeProbes(ts, window, y, scratch + 1));
  for (PetscInt k = 0; k <= parts; k++) {
    const PetscReal t     = TimeOfPart(window->from, window->to, k, parts);
    const PetscBool known = t == driver->endTime && driver->endSlopeKnown ? PETSC_TRUE : PETSC_FALSE;

    if (!known) PetscCall(ProblemFunction(driver->problem, t, y, scratch[0]));
    PetscCall(AlgebraDots(driver->algebra, 1, known ? &driver->vecs[VEC_END_SLOPE] : scratch, PROJECTIONS, scratch + 1, samples + (size_t)k * PROJECTIONS));
  }
  /* F need not be defined at each pair of t and y; the true defect decides about the spike that this leaves */
  for (PetscInt i = 0; i < (parts + 1) * PROJECTIONS; i++)
    if (PetscIsInfOrNanScalar(samples[i])) samples[i] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sample after which the samples change most */
static PetscInt Steepest(PetscInt parts, const PetscScalar samples[])
{
  PetscInt best = 0;

  for (PetscInt i = 1; i < parts * PROJECTIONS; i++) {
    if (PetscAbsScalar(samples[i + PROJECTIONS] - samples[i]) > PetscAbsScalar(samples[best + PROJECTIONS] - samples[best])) best = i;
  }
  return best / PROJECTIONS;
}

/*
  Turns the samples into their differences of order n, and tells whether those are both too large for the tolerance and too uneven for a smooth F.
  A constraint is weighed by its row of J, which may be what has changed. So in a DAE all that exceeds rounding is too large.
*/
static PetscBool IsRough(const Window *window, PetscBool dae, PetscInt parts, PetscInt n, PetscScalar d[])
{
  PetscReal largest = 0, change = 0, rounding = 0;

  for (PetscInt i = 0; i < (parts + 1) * PROJECTIONS; i++) rounding = PetscMax(rounding, PetscAbsScalar(d[i]));
  rounding *= SAMPLE_ROUNDING * PetscPowRealInt(2, n);
  for (PetscInt order = 1; order <= n; order++) {
    for (PetscInt i = 0; i < (parts + 1 - order) * PROJECTIONS; i++) d[i] = d[i + PROJECTIONS] - d[i];
  }
  for (PetscInt i = 0; i < (parts + 1 - n) * PROJECTIONS; i++) {
    largest = PetscMax(largest, PetscAbsScalar(d[i]));
    if (i >= PROJECTIONS) change = PetscMax(change, PetscAbsScalar(d[i] - d[i - PROJECTIONS]));
  }
  return (change * window->duration > 1 || (dae && change > rounding)) && change > ROUGH * largest ? PETSC_TRUE : PETSC_FALSE;
}

/* How much of the differences d a spike at sample k explains: their component along the alternating binomials that it would leave */
static PetscReal Suspicion(PetscInt parts, PetscInt n, const PetscScalar d[], PetscInt k)
{
  PetscScalar dots[PROJECTIONS] = {0};
  PetscReal   binomial = 1, square = 0, sum = 0;

  for (PetscInt j = 0; j <= PetscMin(n, k); j++) {
    if (k - j <= parts - n) {
      for (PetscInt p = 0; p < PROJECTIONS; p++) dots[p] += binomial * d[(k - j) * PROJECTIONS + p];
      square += PetscSqr(binomial);
    }
    binomial *= (PetscReal)(j - n) / (PetscReal)(j + 1);
  }
  for (PetscInt p = 0; p < PROJECTIONS; p++) sum += PetscAbsScalar(dots[p]);
  return sum / PetscSqrtReal(square);
}

/* The inner sample that is most suspect */
static PetscInt Likeliest(PetscInt parts, PetscInt n, const PetscScalar d[])
{
  PetscInt best = 1;

  for (PetscInt k = 2; k < parts; k++) {
    if (Suspicion(parts, n, d, k) > Suspicion(parts, n, d, best)) best = k;
  }
  return best;
}

/* Raises the error if the defect N(y(t)) - p(t) would alone reject the step. Interpolation leaves every scheme's expansion from the step's start posed. */
static PetscErrorCode CheckDefect(TS ts, const Window *window, PetscReal t, Vec y, PetscReal *error)
{
  Driver         *driver = DriverOf(ts);
  const PetscReal s      = t - driver->time;
  const Vec       defect = driver->vecs[VEC_SCRATCH], value = driver->vecs[VEC_SCRATCH + 2];
  Vec             in[MAX_POINTS + 1]      = {driver->vecs[VEC_SCRATCH + 1]};
  PetscScalar     weights[MAX_POINTS + 1] = {1, -1};
  PetscReal       rate, found = 0;

  PetscFunctionBegin;
  if (driver->failure || *error > 1 || t <= window->from || t >= window->to) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(driver->scheme->interpolate(ts, 1, &(PetscScalar){s}, (Vec[]){value}));
  PetscCall(DriverFunctions(ts, 1, &t, &value, in));
  PetscCall(ExpansionRemainder(ts, value, in[0], in[0]));
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(in + 1, driver->expansion.terms, driver->expansion.nterms));
  for (PetscInt k = 1; k < driver->expansion.nterms; k++) weights[k + 1] = weights[k] * s / (driver->expansion.unit * (PetscReal)k);
  PetscCall(AlgebraCombine(driver->algebra, 1, (Vec[]){defect}, driver->expansion.nterms + 1, in, weights, NULL));
  PetscCall(WeightedRateNorms(ts, 1, &defect, y, &rate));
  if (rate <= 1 / window->duration && !DriverSolvesDAE(driver)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EstimateErrorOfDefect(ts, window->duration, defect, rate, y, &found));
  if (found <= 1 && !driver->failure && !driver->expansion.polynomial) {
    const JacobianSite site = {t, y, NULL, NULL, window->duration, driver->vecs + VEC_SCRATCH};
    PetscBool          isTrue;

    /* J has damped the defect, but may not hold at this time */
    PetscCall(JacobianVerifyDamping(driver->jacobian, &site, DriverSolvesDAE(driver) ? PETSC_MAX_REAL : rate * window->duration, &isTrue));
    if (!isTrue) found = UNKNOWN_ERROR;
  }
  if (found <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": the step has missed a change of F at time %g\n", ts->steps, (double)t));
  *error = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Remember(Pulses *pulses, PetscReal t)
{
  pulses->nfound = PetscMin(pulses->nfound + 1, MAX_PULSES);
  for (PetscInt i = pulses->nfound - 1; i > 0; i--) pulses->found[i] = pulses->found[i - 1];
  pulses->found[0] = t;
}

/* Takes the true defect at the missing times if they are few. Otherwise samples F evenly, which needs no interpolation, and takes it where F is rough. */
static PetscErrorCode Search(TS ts, const Window *window, PetscInt missing, Vec y, PetscReal *error)
{
  Driver        *driver = DriverOf(ts);
  const PetscInt n = driver->expansion.nterms, parts = PetscMax(CountParts(window, window->to - window->from), n + FEWEST_DIFFERENCES - 1);
  PetscScalar   *samples;
  PetscInt       steepest, likeliest = 0;

  PetscFunctionBegin;
  if (DEFECT_COST * missing <= parts) {
    for (PetscInt k = 0; k < missing && *error <= 1; k++) {
      PetscReal t = 0;

      (void)FillGaps(window, k, &t);
      PetscCall(CheckDefect(ts, window, t, y, error));
      if (*error > 1) Remember(&driver->pulses, t);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1((parts + 1) * PROJECTIONS, &samples));
  PetscCall(Sample(ts, window, y, parts, samples));
  steepest = Steepest(parts, samples);
  if (IsRough(window, DriverSolvesDAE(driver), parts, n, samples)) likeliest = Likeliest(parts, n, samples);
  PetscCall(PetscFree(samples));
  /* A large jump is where the samples are steepest, a small one only shows in the differences; either has its defect on one side only */
  const PetscInt suspects[] = {steepest, steepest + 1, likeliest, likeliest - 1, likeliest + 1};

  for (size_t i = 0; likeliest && i < PETSC_STATIC_ARRAY_LENGTH(suspects) && *error <= 1; i++) {
    const PetscReal t = TimeOfPart(window->from, window->to, suspects[i], parts);

    PetscCall(CheckDefect(ts, window, t, y, error));
    if (*error > 1) Remember(&driver->pulses, t);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the error of an attempt that ends at y, if it would pass although it has stepped over something. This overwrites the scratch vectors. */
PetscErrorCode PulsesSearch(TS ts, Vec y, PetscReal *error)
{
  Driver  *driver = DriverOf(ts);
  Pulses  *pulses = &driver->pulses;
  Window   window = {.from = driver->time, .to = PetscMin(driver->endTime, ts->max_time), .nnodes = DriverSolvesDAE(driver) ? 0 : driver->nnodes};
  PetscInt missing;

  PetscFunctionBegin;
  if (!pulses->count || driver->pulses.excluded || driver->failure || *error > 1 || ts->max_time >= PETSC_MAX_REAL || window.to <= window.from) PetscFunctionReturn(PETSC_SUCCESS);
  window.gap      = (ts->max_time - pulses->origin) / (PetscReal)pulses->count;
  window.duration = PetscMin(window.gap, (window.to - window.from) / (PetscReal)(driver->expansion.nterms + 1));
  PetscCall(PetscArraycpy(window.nodes, driver->nodes, window.nnodes));
  missing = FillGaps(&window, 0, NULL);
  if (missing && !pulses->varies) PetscCall(LookForDependence(ts, &window, missing, y));
  for (PetscInt i = 0; i < pulses->nfound; i++) PetscCall(CheckDefect(ts, &window, pulses->found[i], y, error));
  if (missing && pulses->varies && !driver->failure && *error <= 1) PetscCall(Search(ts, &window, missing, y, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
