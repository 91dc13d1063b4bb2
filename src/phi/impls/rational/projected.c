/*
  The flow is that of squaring.c, with W = tau (I - H) ((1 - tau) H + tau I)^-1 and tau = delta / g.

  The error of V c is q(Z) v_(m+1), where q(z) = (f(z) - sum_j c_j pi_j(z)) / pi_m(z) and the pi_j are the polynomials of the Arnoldi process.
  Its estimate is the largest |q| where the spectrum may lie: on the real axis, beyond each Ritz value in its direction, and on the edge of the enclosure.
  That is a bound for a normal operator; for others it is multiplied by the growth that the projected flow shows.
*/
#include <phi/impls/rational/projected.h>
#include <algebra/ritz.h>

#define TABLE_RANGE 64 /* of the times that one table serves; the error of its first level grows with them */

#define AMPLIFYING_NORM 100                                             /* of H; it is at most 1 for a flow that amplifies nothing */
#define RITZ_ROUNDING   (100 * PETSC_MACHINE_EPSILON)                   /* relative to H; a smaller Ritz value is taken for zero */
#define FLOW_ROUNDING   (64 * PETSC_MACHINE_EPSILON)                    /* of c; the estimate cannot see below it */
#define LARGEST_GROWTH  ((PetscReal)0.4 * PetscLogReal(PETSC_MAX_REAL)) /* the exponent up to which squares of c stay in range */
#define SPURIOUS_GROWTH 50                                              /* an exponent above it, from a Ritz value within the noise of zero, is an artefact */
#define LARGEST_VALUE   PetscSqrtReal(PetscSqrtReal(PETSC_MAX_REAL))    /* of a polynomial, before all are scaled down */

/* q is smooth, and varies fastest where f leaves zero */
static const PetscReal realSamples[] = {1e-5, 1e-3, 0.01, 0.03, 0.06, 0.1, 0.16, 0.24, 0.35, 0.48, 0.63, 0.78, 0.92};
/* Ritz values approach the edge of the spectrum from within */
static const PetscReal beyondRitz[] = {1.3, 2.5};

#define EDGE_SAMPLES 3                /* in each octave of the enclosure, on either side of the real axis */
#define DEPHASING    ((PetscReal)0.3) /* a difference of frequency, times g, that amounts to about a quarter turn within the time; q peaks that near to a Ritz value */

#define MOST_SAMPLES(room)                                                                                                                                                         \
  ((PetscInt)(PETSC_STATIC_ARRAY_LENGTH(realSamples) + (PETSC_STATIC_ARRAY_LENGTH(beyondRitz) + 2) * (size_t)(room)) + 2 + 2 * EDGE_SAMPLES * ENCLOSURE_OCTAVES)

PetscErrorCode ProjectedSetUp(Projected *projected, PetscInt room)
{
  const size_t n = (size_t)room, samples = (size_t)MOST_SAMPLES(room);

  PetscFunctionBegin;
  projected->room = room;
  PetscCall(SquaringSetUp(&projected->squaring, room));
  PetscCall(PetscMalloc3(n, &projected->ritz, samples, &projected->samples, samples * (n + 1), &projected->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectedReset(Projected *projected)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(projected->ritz, projected->samples, projected->values));
  PetscCall(SquaringReset(&projected->squaring));
  *projected = (Projected){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Entry(const Projected *projected, PetscInt i, PetscInt j)
{
  return projected->H[(size_t)j * (size_t)projected->ldh + (size_t)i];
}

static PetscComplex Rate(const Projected *projected, PetscComplex z)
{
  return (1 - 1 / z) / projected->g;
}

/* Whether a Ritz value stands for a mode that is gone at once, at the time s */
static PetscBool IsInfinitelyStiff(const Projected *projected, PetscComplex z, PetscReal s)
{
  const PetscReal size = PetscAbsComplex(z);

  if (size <= RITZ_ROUNDING * projected->norm || size < 1 / LARGEST_VALUE) return PETSC_TRUE;
  return size <= projected->noise && s * PetscRealPartComplex(Rate(projected, z)) > SPURIOUS_GROWTH ? PETSC_TRUE : PETSC_FALSE;
}

/* Sets the dimension to 0 if LAPACK fails */
PetscErrorCode ProjectedFindRitzValues(Projected *projected)
{
  PetscBool found;

  PetscFunctionBegin;
  projected->norm = 0;
  for (PetscInt j = 0; j < projected->m; j++)
    for (PetscInt i = 0; i < PetscMin(j + 2, projected->m); i++) projected->norm = PetscMax(projected->norm, PetscAbsScalar(Entry(projected, i, j)));
  PetscCall(FindRitzValues(projected->m, projected->H, projected->ldh, projected->squaring.work, projected->ritz, &found));
  if (!found) projected->m = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalue of S that a Ritz value stands for; 0 if it is lost in rounding */
PetscComplex ProjectedRitzRate(const Projected *projected, PetscInt j)
{
  return PetscAbsComplex(projected->ritz[j]) > RITZ_ROUNDING * projected->norm ? Rate(projected, projected->ritz[j]) : 0;
}

static void AddSample(Projected *projected, PetscComplex rate)
{
  Sample            *sample = &projected->samples[projected->nsamples];
  PetscComplex      *pi     = projected->values + (size_t)projected->nsamples * (size_t)(projected->room + 1);
  const PetscComplex pole   = 1 - projected->g * rate;
  PetscComplex       z;

  if (pole == 0) return;
  z       = 1 / pole;
  *sample = (Sample){rate, 1, pi};
  pi[0]   = 1;
  for (PetscInt j = 0; j < projected->m; j++) {
    const PetscReal below = PetscRealPart(Entry(projected, j + 1, j));
    PetscComplex    sum   = z * pi[j];
    PetscReal       size;

    for (PetscInt i = 0; i <= j; i++) sum -= Entry(projected, i, j) * pi[i];
    size = PetscAbsReal(PetscRealPartComplex(sum)) + PetscAbsReal(PetscImaginaryPartComplex(sum));
    if (size / LARGEST_VALUE > below) {
      for (PetscInt i = 0; i <= j; i++) pi[i] *= below / size;
      sample->one *= below / size;
    }
    pi[j + 1] = sum / (size / LARGEST_VALUE > below ? size : below);
  }
  projected->nsamples++;
}

/* Whether the norm of the Arnoldi polynomials, at the z of this rate, is above the bound. The space must not be invariant. */
PetscBool ProjectedPolynomialsExceed(Projected *projected, PetscComplex rate, PetscReal bound)
{
  const Sample *sample = projected->samples;
  PetscReal     square = 0;

  projected->nsamples = 0;
  AddSample(projected, rate);
  for (PetscInt j = 0; projected->nsamples && j <= projected->m; j++) square += PetscSqr(PetscAbsComplex(sample->pi[j]));
  return PetscSqrtReal(square) > bound * PetscAbsComplex(sample->one) ? PETSC_TRUE : PETSC_FALSE;
}

/* If the enclosure has modes of that signed frequency which are not well damped; unit is the time that the rates of S refer to */
static void AddEdgeSample(Projected *projected, const Enclosure *enclosure, PetscReal unit, PetscReal frequency)
{
  const PetscReal size = PetscAbsReal(frequency), damping = size > 0 ? EnclosureDamping(enclosure, size / unit) : WELL_DAMPED;

  if (damping < WELL_DAMPED) AddSample(projected, PetscCMPLX(-damping * size, frequency));
}

static void ChooseSamples(Projected *projected, const Enclosure *enclosure, PetscReal unit)
{
  const PetscInt  m     = projected->m;
  const PetscReal below = PetscRealPart(Entry(projected, m, m - 1));

  projected->nsamples = 0;
  if (below == 0) return;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(realSamples); k++) AddSample(projected, Rate(projected, realSamples[k]));
  for (PetscInt j = 0; j < m; j++) {
    PetscComplex rate;

    if (IsInfinitelyStiff(projected, projected->ritz[j], projected->g)) continue;
    rate = Rate(projected, projected->ritz[j]);
    /* The real samples cover what only decays, and a real problem is symmetric */
    if (PetscAbsReal(PetscImaginaryPartComplex(rate)) < -PetscRealPartComplex(rate) / 4 || (!PetscDefined(USE_COMPLEX) && PetscImaginaryPartComplex(rate) < 0)) continue;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(beyondRitz); k++)
      AddSample(projected, PetscRealPartComplex(rate) > 0 ? PetscCMPLX(PetscRealPartComplex(rate) + beyondRitz[k] - 1, beyondRitz[k] * PetscImaginaryPartComplex(rate))
                                                          : beyondRitz[k] * rate);
    for (PetscInt side = -1; side <= 1; side += 2) AddEdgeSample(projected, enclosure, unit, PetscImaginaryPartComplex(rate) + (PetscReal)side * DEPHASING / projected->g);
  }
  for (PetscInt k = 0; k < EDGE_SAMPLES * ENCLOSURE_OCTAVES; k++) {
    const PetscReal frequency = enclosure->highest * unit * PetscPowReal(2, -((PetscReal)k + (PetscReal)0.5) / EDGE_SAMPLES);

    if (frequency * projected->g < DEPHASING) break;
    for (PetscInt side = PetscDefined(USE_COMPLEX) ? -1 : 1; side <= 1; side += 2) AddEdgeSample(projected, enclosure, unit, (PetscReal)side * frequency);
  }
  /* A fast oscillation that has only just entered the space has no Ritz value yet. It would have this one, if Z turned the last vector into the next. */
  for (PetscInt side = PetscDefined(USE_COMPLEX) ? -1 : 1; side <= 1 && below > 1 / LARGEST_VALUE; side += 2) {
    const PetscComplex z = Entry(projected, m - 1, m - 1) + PetscCMPLX(0, (PetscReal)side * below), rate = z == 0 ? 0 : Rate(projected, z);

    AddSample(projected, PetscCMPLX(PetscMin(PetscRealPartComplex(rate), 0), PetscImaginaryPartComplex(rate)));
  }
}

/* H must stay as it is while it is in use; a zero below its last column means that the space is invariant */
void ProjectedSetPolynomials(Projected *projected, const PetscScalar H[], PetscInt ldh, PetscInt m, PetscReal g)
{
  projected->H   = H;
  projected->ldh = ldh;
  projected->m   = m;
  projected->g   = g;
}

/* Call between that and ProjectedEvaluate() */
PetscErrorCode ProjectedPrepare(Projected *projected, PetscInt depth, PetscReal noise, const Enclosure *enclosure, PetscReal unit)
{
  PetscFunctionBegin;
  projected->depth    = depth;
  projected->noise    = noise;
  projected->shortest = 0;
  PetscCall(ProjectedFindRitzValues(projected));
  if (projected->m) ChooseSamples(projected, enclosure, unit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves ((1 - tau) H + tau I) W = tau (I - H) by elimination with pivoting, which a Hessenberg matrix keeps to neighbouring rows */
static PetscBool FormW(Projected *projected)
{
  const PetscInt  m   = projected->m;
  const PetscReal tau = projected->squaring.delta / projected->g;
  PetscScalar    *K = projected->squaring.work, *W = projected->squaring.W;

  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) {
      const PetscScalar h = i <= j + 1 ? Entry(projected, i, j) : 0;

      W[j * m + i] = tau * ((i == j ? 1 : 0) - h);
      K[j * m + i] = h + W[j * m + i];
    }
  for (PetscInt i = 0; i + 1 < m; i++) {
    const PetscInt    pivot = PetscAbsScalar(K[i * m + i + 1]) > PetscAbsScalar(K[i * m + i]) ? i + 1 : i, other = 2 * i + 1 - pivot;
    const PetscScalar factor = K[i * m + pivot] == 0 ? 0 : K[i * m + other] / K[i * m + pivot];

    for (PetscInt j = 0; j < 2 * m; j++) {
      PetscScalar      *column = j < m ? K + (size_t)j * (size_t)m : W + (size_t)(j - m) * (size_t)m;
      const PetscScalar upper = column[pivot], lower = column[other] - factor * upper;

      column[i]     = upper;
      column[i + 1] = lower;
    }
  }
  for (PetscInt i = m - 1; i >= 0; i--) {
    if (K[i * m + i] == 0) return PETSC_FALSE;
    for (PetscInt j = 0; j < m; j++) {
      const PetscScalar entry = W[j * m + i] /= K[i * m + i];

      for (PetscInt k = 0; k < i; k++) W[j * m + k] -= K[i * m + k] * entry;
    }
  }
  return PETSC_TRUE;
}

static PetscBool BeginTable(Projected *projected, PetscReal s)
{
  PetscReal steps = SquaringFewestSteps(projected->depth);

  for (PetscInt j = 0; j < projected->m; j++)
    if (!IsInfinitelyStiff(projected, projected->ritz[j], s)) steps = SquaringStepsForMode(Rate(projected, projected->ritz[j]), s, steps);
  projected->squaring.m       = projected->m;
  projected->squaring.delta   = steps > 0 ? s / steps : 0;
  projected->squaring.nformed = 0;
  projected->shortest         = steps > 0 && FormW(projected) ? s : 0;
  return projected->shortest > 0 ? PETSC_TRUE : PETSC_FALSE;
}

static PetscReal Truncation(const Projected *projected, PetscReal s, const PetscScalar c[], PetscReal size)
{
  PetscReal largest = 0;

  for (const Sample *sample = projected->samples; sample < projected->samples + projected->nsamples; sample++) {
    const PetscComplex exponent = s * sample->rate;
    const PetscReal    last     = PetscAbsComplex(sample->pi[projected->m]);
    PetscComplex       misfit   = sample->one * PetscExpComplex(exponent - PetscMax(PetscRealPartComplex(exponent) - LARGEST_GROWTH, 0));
    PetscReal          noise    = 0;

    for (PetscInt j = 0; j < projected->m; j++) {
      misfit -= c[j] * sample->pi[j];
      noise += PetscAbsReal(PetscRealPartComplex(sample->pi[j])) + PetscAbsReal(PetscImaginaryPartComplex(sample->pi[j]));
    }
    if (last > 1 / LARGEST_VALUE) largest = PetscMax(largest, (PetscAbsComplex(misfit) - FLOW_ROUNDING * size * noise) / last);
  }
  return largest;
}

/* The most by which the levels up to the time s amplify the last two basis vectors, which the next is most like */
static PetscReal Growth(const Projected *projected, PetscReal s)
{
  const PetscInt m      = projected->m;
  PetscReal      square = 1;

  for (PetscInt k = 0; k < projected->squaring.nformed && projected->squaring.delta * PetscPowRealInt(2, k) <= s; k++)
    for (PetscInt j = PetscMax(m - 2, 0); j < m; j++) {
      PetscReal sum = 0;

      for (PetscInt i = 0; i < m; i++) sum += PetscSqr(PetscAbsScalar(SquaringLevel(&projected->squaring, k)[j * m + i] + (i == j ? 1 : 0)));
      square = PetscMax(square, sum);
    }
  return PetscSqrtReal(square);
}

/* c = c(s) for s > 0. Ascending times share their work. */
PetscErrorCode ProjectedEvaluate(Projected *projected, PetscReal s, PetscScalar c[], ProjectedError *error)
{
  PetscReal size = 0;

  PetscFunctionBegin;
  *error = (ProjectedError){PETSC_FALSE, 0, 0};
  if (!projected->m) PetscFunctionReturn(PETSC_SUCCESS);
  /* Only an operator that amplifies has a large H, whose rounding may hide any mode, also from the test for an invariant space */
  if (projected->norm > AMPLIFYING_NORM) error->rounding = PETSC_MACHINE_EPSILON * projected->norm * PetscMax(s / projected->g, 1);
  for (PetscInt j = 0; j < projected->m; j++) {
    const PetscComplex z = projected->ritz[j];
    PetscReal          exponent;

    if (IsInfinitelyStiff(projected, z, s)) continue;
    exponent = s * PetscRealPartComplex(Rate(projected, z));
    if (exponent > LARGEST_GROWTH) PetscFunctionReturn(PETSC_SUCCESS);
    /* |f'(z)| times the rounding of z, without the growth, which the result shares */
    error->rounding = PetscMax(error->rounding, PETSC_MACHINE_EPSILON * projected->norm * s / projected->g / PetscSqr(PetscAbsComplex(z)) * PetscExpReal(PetscMin(exponent, 0)));
  }
  if (!(s >= projected->shortest && s <= TABLE_RANGE * projected->shortest) && !BeginTable(projected, s)) PetscFunctionReturn(PETSC_SUCCESS);
  /* A spurious mode near the pole of the series may overflow, which only means that this dimension is of no use */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PetscArrayzero(c, projected->m));
  c[0] = 1;
  PetscCall(SquaringFlow(&projected->squaring, s, c));
  for (PetscInt j = 0; j < projected->m; j++) size += PetscAbsScalar(c[j]);
  if (!PetscIsInfOrNanReal(size * size)) error->truncation = Truncation(projected, s, c, size) * Growth(projected, s);
  error->bounded = PetscIsInfOrNanReal(size * size + error->truncation) ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}
