#include <algebra/matrices.h>
#include <ts/sensitivity/tolerance.h>

#define UNLIKE_UNITS      100                             /* the ratio of the program's weights from which they count; below it the plain norm loses at most two digits */
#define SMALLEST_UNIT     PetscSqr(PETSC_MACHINE_EPSILON) /* relative to the largest, in place of a weight of zero */
#define RESPONSE_SHARE    ((PetscReal)1e-3)               /* the response is a guess, and too large for a source that is brief or oscillates */
#define SMALLEST_SIZE     ((PetscReal)1e-30)              /* of a column that is zero, with no source in sight */
#define NOTABLE_GROWTH    2                               /* of the source, for its response to be estimated again */
#define UNRESOLVED        16                              /* shortest steps, within which a jump of the source is not located */
#define DEEPEST_FALL      50                              /* of the column in one step; a step seldom uses up so much of its tolerance */
#define PLANNED_FALL      ((PetscReal)15)                 /* leaves a margin to that */
#define HARMLESS_LEVERAGE 30                              /* errors in the small entries of a column are seldom near its tolerance */
#define MANY_STEPS        4                               /* in a dense output, after which noise is looked for, and again each time that they have doubled */
#define NOISE_REACH       1000                            /* steps over which it is; in those that noise has cut short the roundings hardly differ */
#define NOISE_GAIN        20                              /* by which the extrapolation in an error estimate magnifies it */

#define AT_REST       ((PetscReal)1e-3)            /* a column that moves by less in a step may be at an equilibrium */
#define RATE_ROUNDING (32 * PETSC_MACHINE_EPSILON) /* of J x, beside its terms as a probe shows them */

enum { VEC_INVERSE_UNITS, VEC_WORK, TOLERANCE_VECS };

PetscErrorCode ColumnToleranceReset(ColumnTolerance *tolerance)
{
  PetscFunctionBegin;
  if (tolerance->vecs) PetscCall(VecDestroyVecs(TOLERANCE_VECS, &tolerance->vecs));
  *tolerance = (ColumnTolerance){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same on all ranks. Entries that are not finite are left to the step, which fails on them. */
static PetscErrorCode Measure(const ColumnTolerance *tolerance, Vec v, PetscReal sizes[MOST_NORMS])
{
  const PetscScalar *entries, *factors;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(VecGetArrayRead(tolerance->vecs[VEC_INVERSE_UNITS], &factors));
  sizes[0] = sizes[1] = 0;
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal size = PetscAbsScalar(entries[i]);

    if (size != size || size > PETSC_MAX_REAL * SMALLEST_UNIT) continue;
    sizes[0] = PetscMax(sizes[0], size);
    if (tolerance->norms > 1) sizes[1] = PetscMax(sizes[1], size * PetscRealPart(factors[i]));
  }
  PetscCall(VecRestoreArrayRead(tolerance->vecs[VEC_INVERSE_UNITS], &factors));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCall(AlgebraReduce(DriverOf(tolerance->ts)->algebra, MOST_NORMS, sizes, MPIU_MAX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sizes of J v and of M v */
static PetscErrorCode MeasureImages(const ColumnTolerance *tolerance, Vec v, PetscReal stiff[MOST_NORMS], PetscReal heavy[MOST_NORMS])
{
  const Vec work = tolerance->vecs[VEC_WORK];

  PetscFunctionBegin;
  PetscCall(JacobianMultiply(tolerance->jacobian, v, work));
  PetscCall(Measure(tolerance, work, stiff));
  if (tolerance->M) PetscCall(MatMult(tolerance->M, v, work));
  PetscCall(Measure(tolerance, tolerance->M ? work : v, heavy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forward sensitivity has the units of the solution, and an adjoint their inverses. They are read from the program's weights, at the mean of |u| over the ends of the dense output. */
static PetscErrorCode FindUnits(ColumnTolerance *tolerance)
{
  DenseOutput *dense   = tolerance->dense;
  const TS     program = dense->ts;
  const Vec    weights = tolerance->vecs[VEC_INVERSE_UNITS], work = tolerance->vecs[VEC_WORK];
  PetscReal    smallest, largest;
  Vec          u;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(weights));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(DenseOutputGet(dense, i ? dense->to : dense->from, &u, NULL));
    PetscCall(VecCopy(u, work));
    PetscCall(VecAbs(work));
    PetscCall(VecAXPY(weights, 0.5, work));
  }
  PetscCall(program->vrtol ? VecPointwiseMult(weights, weights, program->vrtol) : VecScale(weights, program->rtol));
  PetscCall(program->vatol ? VecAXPY(weights, 1, program->vatol) : VecShift(weights, program->atol));
  PetscCall(VecMin(weights, NULL, &smallest));
  PetscCall(VecMax(weights, NULL, &largest));
  tolerance->norms = largest / UNLIKE_UNITS > PetscMax(smallest, ALGEBRA_SMALLEST_SAFE) ? 2 : 1;
  if (tolerance->norms == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(weights, 1 / largest));
  PetscCall(VecShift(weights, SMALLEST_UNIT));
  if (!tolerance->adjoint) PetscCall(VecReciprocal(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnToleranceBegin(ColumnTolerance *tolerance)
{
  const TS ts = tolerance->ts;

  PetscFunctionBegin;
  if (!tolerance->vecs) PetscCall(VecDuplicateVecs(ts->vec_sol, TOLERANCE_VECS, &tolerance->vecs));
  PetscCall(FindUnits(tolerance));
  if (tolerance->norms == 1) PetscCall(VecDestroy(&ts->vatol));
  else if (!ts->vatol) PetscCall(VecDuplicate(ts->vec_sol, &ts->vatol));
  tolerance->steps = 0;
  PetscCall(PetscArrayzero(tolerance->peak, MOST_NORMS));
  PetscCall(PetscArrayzero(tolerance->noise, MOST_NORMS));
  PetscCall(PetscArrayzero(tolerance->outlook, MOST_NORMS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Length(const ColumnTolerance *tolerance)
{
  return tolerance->dense->to - tolerance->dense->from;
}

static PetscBool StepIsUnresolved(TS ts)
{
  return ts->time_step <= UNRESOLVED * ShortestStep(ts->ptime) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscReal Size(const ColumnTolerance *tolerance, PetscInt k)
{
  return PetscMax(tolerance->size[k], RESPONSE_SHARE * tolerance->outlook[k].response);
}

/* What the noise adds up to over the dense output or, if stiffness damps that, the same share of x as it is of b */
static PetscReal NoiseError(const ColumnTolerance *tolerance, PetscInt k)
{
  const Outlook  *outlook = &tolerance->outlook[k];
  const PetscReal share   = outlook->source > 0 ? PetscMin(tolerance->noise[k], outlook->source) / outlook->source : 0;

  return NOISE_GAIN * share * PetscMin(Length(tolerance) * outlook->rate, PetscMax(tolerance->size[k], outlook->response));
}

static PetscErrorCode Apply(ColumnTolerance *tolerance)
{
  const TS           ts = tolerance->ts;
  const PetscScalar *factors;
  PetscScalar       *entries;
  PetscReal          atol[MOST_NORMS];
  PetscInt           n;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MOST_NORMS; k++) {
    atol[k] = PetscMax(ts->rtol * Size(tolerance, k) / (1 + tolerance->tightening), NoiseError(tolerance, k));
    if (StepIsUnresolved(ts)) atol[k] = PetscMax(atol[k], UNRESOLVED * ShortestStep(ts->ptime) * tolerance->outlook[k].rate);
    if (atol[k] == 0) atol[k] = ts->rtol * SMALLEST_SIZE;
  }
  ts->atol = atol[0];
  if (!ts->vatol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(ts->vatol, &n));
  PetscCall(VecGetArrayRead(tolerance->vecs[VEC_INVERSE_UNITS], &factors));
  PetscCall(VecGetArrayWrite(ts->vatol, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] = PetscMin(atol[0], atol[1] / PetscRealPart(factors[i]));
  PetscCall(VecRestoreArrayWrite(ts->vatol, &entries));
  PetscCall(VecRestoreArrayRead(tolerance->vecs[VEC_INVERSE_UNITS], &factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureNoise(ColumnTolerance *tolerance, PetscReal end)
{
  const TS  ts    = tolerance->ts;
  const Vec noise = tolerance->vecs[VEC_WORK];
  PetscReal sizes[MOST_NORMS];

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(noise));
  PetscCall(NoiseRaise(&tolerance->source, ts->ptime, PetscMin(end, ts->ptime + NOISE_REACH * ts->time_step), DenseOutputResolution(tolerance->dense), noise));
  PetscCall(Measure(tolerance, noise, sizes));
  tolerance->noisy = PETSC_FALSE;
  for (PetscInt k = 0; k < MOST_NORMS; k++) {
    tolerance->noise[k] = sizes[k];
    if (NOISE_GAIN * sizes[k] > ts->rtol * tolerance->outlook[k].source) tolerance->noisy = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnToleranceFit(ColumnTolerance *tolerance, PetscReal end)
{
  const PetscInt steps = tolerance->steps++;

  PetscFunctionBegin;
  PetscCall(Measure(tolerance, tolerance->ts->vec_sol, tolerance->size));
  /* A column that decays on would lose its digits to underflow, and no solve could meet a relative tolerance */
  if (tolerance->size[0] > 0 && tolerance->size[0] < PetscSqr(ALGEBRA_SMALLEST_SAFE)) PetscCall(VecZeroEntries(tolerance->ts->vec_sol));
  if (tolerance->source.evaluate && (steps ? steps >= MANY_STEPS && !(steps & (steps - 1)) : tolerance->noisy)) PetscCall(MeasureNoise(tolerance, end));
  for (PetscInt k = 0; k < MOST_NORMS; k++)
    if (tolerance->outlook[k].time < tolerance->ts->ptime) tolerance->outlook[k] = (Outlook){0};
  PetscCall(Apply(tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The response over a length L is about (M / L - J)^-1 b, which is estimated as if b were an eigenvector */
PetscErrorCode ColumnToleranceNoteSource(ColumnTolerance *tolerance, PetscReal time, Vec b)
{
  PetscReal source[MOST_NORMS], stiff[MOST_NORMS], heavy[MOST_NORMS];
  PetscBool grown = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Measure(tolerance, b, source));
  for (PetscInt k = 0; k < MOST_NORMS; k++)
    if (source[k] > NOTABLE_GROWTH * tolerance->outlook[k].source) grown = PETSC_TRUE;
  if (grown) PetscCall(MeasureImages(tolerance, b, stiff, heavy));
  for (PetscInt k = 0; grown && k < MOST_NORMS; k++)
    if (source[k] > tolerance->outlook[k].source && heavy[k] > 0)
      tolerance->outlook[k] = (Outlook){source[k], time, source[k] * (source[k] / heavy[k]), source[k] / (heavy[k] / source[k] / Length(tolerance) + stiff[k] / source[k])};
  if (grown || StepIsUnresolved(tolerance->ts)) PetscCall(Apply(tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At an equilibrium the rounding of J x would fall on what is conserved, and hold each step to the time in which it adds up to the tolerance */
PetscErrorCode ColumnToleranceDenoise(ColumnTolerance *tolerance, Vec x, Vec rate)
{
  const Vec          terms = tolerance->vecs[VEC_WORK];
  const PetscScalar *entries, *bounds;
  PetscReal          speed[MOST_NORMS], signal = 0;
  PetscInt           n;
  Vec                rough;

  PetscFunctionBegin;
  if (tolerance->steps < MANY_STEPS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(tolerance, rate, speed));
  if (!(speed[0] * tolerance->ts->time_step < AT_REST * tolerance->size[0])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateProbe(x, &rough));
  PetscCall(VecPointwiseMult(rough, rough, x));
  PetscCall(JacobianMultiply(tolerance->jacobian, rough, terms));
  PetscCall(VecDestroy(&rough));
  PetscCall(VecGetLocalSize(rate, &n));
  PetscCall(VecGetArrayRead(rate, &entries));
  PetscCall(VecGetArrayRead(terms, &bounds));
  for (PetscInt i = 0; i < n; i++)
    if (!(PetscAbsScalar(entries[i]) <= RATE_ROUNDING * PetscAbsScalar(bounds[i]))) signal = 1;
  PetscCall(VecRestoreArrayRead(terms, &bounds));
  PetscCall(VecRestoreArrayRead(rate, &entries));
  PetscCall(AlgebraReduce(DriverOf(tolerance->ts)->algebra, 1, &signal, MPIU_MAX));
  if (signal == 0) PetscCall(VecZeroEntries(rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnToleranceReview(ColumnTolerance *tolerance, PetscBool *kept)
{
  const TS        ts = tolerance->ts;
  const PetscReal h  = ts->ptime - ts->ptime_prev;
  PetscReal       end[MOST_NORMS], fall = 1;

  PetscFunctionBegin;
  PetscCall(Measure(tolerance, ts->vec_sol, end));
  for (PetscInt k = 0; k < MOST_NORMS; k++) {
    const PetscReal start = Size(tolerance, k), negligible = PETSC_MACHINE_EPSILON * PetscMax(tolerance->peak[k], start) + ALGEBRA_SMALLEST_SAFE;

    tolerance->peak[k] = PetscMax(tolerance->peak[k], start);
    fall               = PetscMax(fall, start / (PetscMax(end[k], RESPONSE_SHARE * tolerance->outlook[k].response) + negligible));
  }
  *kept = fall <= DEEPEST_FALL || h <= UNRESOLVED * DenseOutputResolution(tolerance->dense) ? PETSC_TRUE : PETSC_FALSE;
  if (!*kept) PetscCall(TSRollBack(ts));
  /* As if the fall were exponential */
  if (fall > 1) ts->time_step = PetscMax(PetscMin(ts->time_step, h * PetscLogReal(PLANNED_FALL) / PetscLogReal(fall)), DenseOutputResolution(tolerance->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Only stiffness makes a small entry matter, or a small component that remains where the entries cancel. So |J| times the time counts as the most; beyond that a
  leverage shows a result that is itself negligible. Such a component follows the slow ones, and its error is that of the phi solver alone.
*/
PetscErrorCode ColumnToleranceAllowForLeverage(ColumnTolerance *tolerance, PetscReal leverage, PetscReal cancellation, PetscBool *kept)
{
  const TS        ts        = tolerance->ts;
  const PetscReal before[2] = {tolerance->tightening, tolerance->cancellation / HARMLESS_LEVERAGE}, span = PetscMax(ts->max_time - ts->ptime, Length(tolerance));
  PetscReal       stiff[MOST_NORMS], heavy[MOST_NORMS], most = 0;
  Vec             probe;

  PetscFunctionBegin;
  if (PetscMax(leverage, cancellation) > HARMLESS_LEVERAGE) {
    PetscCall(VecCreateProbe(tolerance->vecs[VEC_WORK], &probe));
    PetscCall(MeasureImages(tolerance, probe, stiff, heavy));
    PetscCall(VecDestroy(&probe));
    if (heavy[0] > 0) most = span * stiff[0] / heavy[0];
  }
  tolerance->tightening   = leverage > HARMLESS_LEVERAGE ? PetscMin(leverage, most) / HARMLESS_LEVERAGE : 0;
  tolerance->cancellation = PetscMin(cancellation, most);
  ExpansionTighten(ts, tolerance->cancellation / HARMLESS_LEVERAGE);
  *kept = tolerance->tightening <= HARMLESS_LEVERAGE * (1 + before[0]) && tolerance->cancellation <= PetscSqr(HARMLESS_LEVERAGE) * (1 + before[1]) ? PETSC_TRUE : PETSC_FALSE;
  if (!*kept) PetscCall(TSRollBack(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
