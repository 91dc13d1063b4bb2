/*
  Scaling and squaring in which every square is kept, as a table of the matrices exp(2^k delta H) - I, one for each level k.

  Going up its levels samples c(s) evenly in each octave of time, which gives the integral of the defect's magnitude and the longest
  acceptable substep from one exponential; any other time is a sum of levels. SLEPc's FN would need one exponential for each time.
  Leaving out the identity keeps slow modes accurate beside very stiff ones.
*/
#include <phi/impls/kiops/flow.h>

#define SAMPLES         16                                      /* of c(s) each time s doubles, so that a substep ends within 1/16 of the longest acceptable one */
#define MAX_LEVELS      200                                     /* bounds the squarings and their memory; a longer horizon is cut short */
#define USUAL_LEVELS    12                                      /* reserved in advance for a long recurrence; more are allocated on demand */
#define NEGLIGIBLE_TERM (PETSC_MACHINE_EPSILON / 4)             /* ends Taylor's series, with a margin for the sum of the later terms */
#define SMALLEST_ENTRY  (PetscSqrtReal(1 / PETSC_MAX_REAL) * 4) /* the product of two smaller entries could be denormal, and slow */

#define SADDLE_ITERATIONS   12
#define SADDLE_DISTANCE     ((PetscReal)0.02) /* in the exponent, at which the saddle point counts as found */
#define SADDLE_STEP         ((PetscReal)8)    /* the most that an iteration multiplies or divides it by */
#define FACTORS_A_LOGARITHM 8                 /* few enough for their product to stay in range */

static PetscInt TopRow(const Flow *flow, PetscInt column, PetscInt power)
{
  return PetscMax(column - power * flow->band, 0);
}

static PetscInt EndRow(const Flow *flow, PetscInt column, PetscInt power)
{
  return PetscMin(column + power + 1, flow->m);
}

static PetscScalar *Level(const Flow *flow, PetscInt k)
{
  return flow->table + (size_t)k * (size_t)flow->ld * (size_t)flow->m;
}

static PetscErrorCode MakeRoom(Flow *flow, size_t needed)
{
  PetscFunctionBegin;
  if (needed > flow->tableRoom) {
    flow->tableRoom = 2 * needed;
    PetscCall(PetscRealloc(flow->tableRoom * sizeof(PetscScalar), &flow->table));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table of a long recurrence is as large as a vector, and so is allocated before it is needed */
PetscErrorCode FlowReserve(Flow *flow, PetscInt m)
{
  PetscFunctionBegin;
  PetscCall(MakeRoom(flow, (size_t)USUAL_LEVELS * (size_t)m * (size_t)m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call after setting the matrix. flow->horizon may come out shorter than asked. */
PetscErrorCode FlowSetHorizon(Flow *flow, PetscReal horizon)
{
  PetscReal term = 1;

  PetscFunctionBegin;
  flow->ld = (flow->m + SLICE_ROWS - 1) / SLICE_ROWS * SLICE_ROWS;
  if (flow->ld > flow->workRoom) {
    PetscCall(PetscFree2(flow->work, flow->columns));
    flow->workRoom = flow->ld;
    PetscCall(PetscMalloc2(4 * flow->ld, &flow->work, 2 * flow->ld, &flow->columns));
  }
  flow->norm = 0;
  for (PetscInt j = 0; j < flow->m; j++) {
    PetscReal sum = 0;

    for (PetscInt i = TopRow(flow, j, 1); i < EndRow(flow, j, 1); i++) sum += PetscAbsScalar(flow->H[j * flow->ldh + i]);
    flow->norm = PetscMax(flow->norm, sum);
  }
  flow->horizon = horizon;
  flow->delta   = horizon / (2 * SAMPLES);
  for (flow->levels = 0; flow->delta * flow->norm > 1; flow->delta /= 2) {
    if (flow->levels < MAX_LEVELS) flow->levels++;
    else flow->horizon /= 2;
  }
  for (flow->terms = 0; term > NEGLIGIBLE_TERM; flow->terms++) term *= flow->delta * flow->norm / (PetscReal)(flow->terms + 2);
  flow->terms += flow->depth;
  flow->nformed = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* c = exp(s H) c by Taylor's series, for s <= delta */
static void AdvanceBySeries(const Flow *flow, PetscReal s, PetscScalar c[])
{
  PetscScalar *term = flow->work, *next = flow->work + flow->ld;

  for (PetscInt i = 0; i < flow->m; i++) term[i] = c[i];
  for (PetscInt k = 1; k <= flow->terms; k++) {
    for (PetscInt i = 0; i < flow->m; i++) next[i] = 0;
    for (PetscInt j = 0; j < flow->m; j++)
      for (PetscInt i = TopRow(flow, j, 1); i < EndRow(flow, j, 1); i++) next[i] += flow->H[j * flow->ldh + i] * term[j];
    for (PetscInt i = 0; i < flow->m; i++) {
      term[i] = s / (PetscReal)k * next[i];
      c[i] += term[i];
    }
  }
}

/* Level 0 by Horner's rule, D <- (I + D) delta H / k, each pass widening the band by that of H; level 1 is its scratch space */
static void FirstLevel(const Flow *flow)
{
  for (PetscInt k = flow->terms, power = 0; k >= 1; k--, power++) {
    for (PetscInt j = 0; j < flow->m; j++) {
      PetscScalar *restrict to = Level(flow, (k - 1) % 2) + (size_t)j * (size_t)flow->ld;

      for (PetscInt i = TopRow(flow, j, power + 1); i < EndRow(flow, j, power + 1); i++) to[i] = 0;
      for (PetscInt l = TopRow(flow, j, 1); l < EndRow(flow, j, 1); l++) {
        const PetscScalar *restrict from = Level(flow, k % 2) + (size_t)l * (size_t)flow->ld;
        const PetscScalar factor         = flow->delta / (PetscReal)k * flow->H[j * flow->ldh + l];
        const PetscInt    end            = EndRow(flow, l, power);

        for (PetscInt i = TopRow(flow, l, power); i < end; i++) to[i] += factor * from[i];
        to[l] += factor;
      }
    }
  }
}

static void PointToColumns(const Flow *flow, PetscInt k, PetscScalar *columns[])
{
  for (PetscInt j = 0; j < flow->m; j++) columns[j] = Level(flow, k) + (size_t)j * (size_t)flow->ld;
}

/* Makes sure that level k exists, and points flow->columns to it */
static PetscErrorCode FormLevels(Flow *flow, PetscInt k)
{
  const size_t    size     = (size_t)flow->ld * (size_t)flow->m;
  const PetscReal smallest = SMALLEST_ENTRY;
  PetscScalar   **in = flow->columns, **out = flow->columns + flow->ld;

  PetscFunctionBegin;
  PetscCall(MakeRoom(flow, (size_t)(k + 2) * size));
  for (; flow->nformed <= k; flow->nformed++) {
    PetscScalar *level = Level(flow, flow->nformed);

    PointToColumns(flow, flow->nformed, out);
    if (flow->nformed) {
      const PetscScalar *below = level - size;

      /* (I + D)^2 - I = D^2 + 2 D, without the entries whose products would be denormal, and slow */
      PointToColumns(flow, flow->nformed - 1, in);
      flow->loops->combine(&(Combination){flow->m, flow->m, flow->ld, out, (const PetscScalar *const *)in, below, INSERT_VALUES}, 0, flow->ld, NULL);
      for (size_t i = 0; i < size; i++) {
        const PetscScalar entry = level[i] + 2 * below[i];

        level[i] = PetscAbsReal(PetscRealPart(entry)) + PetscAbsReal(PetscImaginaryPart(entry)) < smallest ? 0 : entry;
      }
      PetscCall(PetscLogFlops(2.0 * flow->m * flow->m * flow->m));
    } else {
      PetscCall(PetscArrayzero(level, 2 * size));
      FirstLevel(flow);
    }
  }
  PointToColumns(flow, k, in);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances one or two vectors, which lie flow->ld apart in c, by the level that flow->columns points to */
static void Advance(const Flow *flow, PetscInt n, PetscScalar c[])
{
  PetscScalar *const changes[2] = {flow->work, flow->work + flow->ld};

  flow->loops->combine(&(Combination){n, flow->m, flow->ld, changes, (const PetscScalar *const *)flow->columns, c, INSERT_VALUES}, 0, flow->ld, NULL);
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt i = 0; i < flow->m; i++) c[k * flow->ld + i] += changes[k][i];
}

static PetscReal NormFrom(const Flow *flow, PetscInt first, const PetscScalar c[])
{
  PetscReal square = 0;

  for (PetscInt i = first; i < flow->m; i++) square += PetscRealPart(c[i] * PetscConj(c[i]));
  return PetscSqrtReal(square);
}

/*
  Integrates |c_m(s)|, to which the defect is proportional, by the trapezoidal rule, and finds the last sample s at which the integral is at most rate * s.
  With stopEarly it returns, without the total, once no later sample can qualify. It does so too once c is above flow->largest.

  The flow of A carries the defect on, and may amplify it. So the integral is multiplied by the most that the flow of H has amplified the last two
  basis vectors so far, which the defect is most like. For a wave one of them is a displacement and the other a velocity.
*/
PetscErrorCode FlowIntegrateDefect(Flow *flow, PetscReal rate, PetscBool stopEarly, FlowDefect *defect)
{
  const PetscInt m = flow->m;
  PetscScalar   *c = flow->work + 2 * (size_t)flow->ld, *error = c + flow->ld;
  PetscReal      integral = 0, single = 0, before = m == 1 ? 1 : 0, step = flow->delta, growth = 1;

  PetscFunctionBegin;
  *defect = (FlowDefect){0};
  PetscCall(PetscArrayzero(c, 2 * flow->ld));
  c[0] = 1;
  if (m > flow->depth + 1) error[m - 2] = error[m - 1] = 1 / PETSC_SQRT2;
  else error[m - 1] = 1;
  for (PetscInt level = 0; level <= flow->levels; level++, step *= 2) {
    PetscCall(FormLevels(flow, level));
    for (PetscInt sample = level ? SAMPLES + 1 : 1; sample <= 2 * SAMPLES; sample++) {
      const PetscReal s = (PetscReal)sample * step;
      PetscReal       now;

      Advance(flow, flow->amplifies ? 2 : 1, c);
      now = PetscAbsScalar(c[m - 1]);
      integral += step * (before + now) / 2;
      before = now;
      single += step * NormFrom(flow, flow->single, c);
      if (flow->amplifies) growth = PetscMax(growth, NormFrom(flow, 0, error));
      if (PetscIsInfOrNanReal(growth * integral) || NormFrom(flow, flow->depth, c) > flow->largest || (stopEarly && growth * integral > rate * flow->horizon))
        PetscFunctionReturn(PETSC_SUCCESS);
      if (growth * integral <= rate * s) *defect = (FlowDefect){s, growth * integral, growth * single, 0};
    }
  }
  defect->total = growth * integral;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivatives of -log(C(z) / z), where C(z) = e_m^T (z - H)^-1 e_1 is the Laplace transform of c_m */
typedef struct {
  PetscReal logarithm; /* of |C(z) / z| */
  PetscReal slope, curvature;
} Transform;

/* C is the product of the subdiagonal over that of the pivots d of z - H. False if a pivot shows an eigenvalue near z or beyond it. */
static PetscBool TransformAt(const Flow *flow, PetscReal z, Transform *transform)
{
  PetscScalar inverse = 0, slope = 0, curvature = 0; /* 1 / d, d' / d and -d'' / d */
  PetscReal   product = 1 / z;

  *transform = (Transform){0, 1 / z, 1 / (z * z)};
  for (PetscInt j = 0; j < flow->m; j++) {
    const PetscScalar *column = flow->H + (size_t)j * (size_t)flow->ldh, below = j ? column[j - flow->ldh] : 1;
    const PetscScalar  coupling = j ? column[j - 1] * below * inverse : 0, pivot = z - column[j] - coupling;

    if (!(PetscRealPart(pivot) > PETSC_SMALL * z)) return PETSC_FALSE;
    inverse   = 1 / pivot;
    curvature = coupling * (curvature + 2 * slope * slope) * inverse;
    slope     = (1 + coupling * slope) * inverse;
    transform->slope += PetscRealPart(slope);
    transform->curvature += PetscRealPart(slope * slope + curvature);
    product *= PetscAbsScalar(below * inverse);
    if (j % FACTORS_A_LOGARITHM && j + 1 < flow->m) continue;
    transform->logarithm += PetscLogReal(product);
    product = 1;
  }
  return transform->slope > 0 && transform->curvature > 0 ? PETSC_TRUE : PETSC_FALSE;
}

/*
  The integral of c_m up to t for a tridiagonal H, in O(m) operations, by the saddle point of the inverse transform of C(z) / z on the real axis; 0 if none is found.
  It is within a tenth for a real spectrum, and too small for a c_m that oscillates. So it only tells when FlowIntegrateDefect() is worth its O(m^3).
*/
PetscReal FlowForecastDefect(const Flow *flow, PetscReal t)
{
  PetscReal z = (PetscReal)(flow->m + 1) / t;
  Transform transform;

  for (PetscInt i = 0; flow->band <= 1 && i < SADDLE_ITERATIONS && TransformAt(flow, z, &transform); i++) {
    const PetscReal distance = PetscSqr(transform.slope - t) / (2 * transform.curvature); /* by which the exponent is above its least */

    if (distance < SADDLE_DISTANCE) {
      const PetscReal integral = PetscExpReal(z * t + transform.logarithm - distance) / PetscSqrtReal(2 * PETSC_PI * transform.curvature);

      return integral < PETSC_MAX_REAL ? integral : 0;
    }
    /* Newton's method for log(slope) = log(t), in log(z) */
    z *= PetscClipInterval(PetscPowReal(transform.slope / t, transform.slope / (z * transform.curvature)), 1 / SADDLE_STEP, SADDLE_STEP);
  }
  return 0;
}

/* c = exp(s H) e_1 for s from 0 to the horizon */
PetscErrorCode FlowEvaluate(Flow *flow, PetscReal s, PetscScalar c[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(c, flow->m));
  c[0] = 1;
  for (PetscInt level = flow->levels; level >= 0; level--) {
    const PetscReal step  = flow->delta * PetscPowRealInt(2, level);
    const PetscInt  count = (PetscInt)(s / step);

    if (count > 0) PetscCall(FormLevels(flow, level));
    for (PetscInt i = 0; i < count; i++) Advance(flow, 1, c);
    s -= (PetscReal)count * step;
  }
  if (s > 0) AdvanceBySeries(flow, s, c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlowReset(Flow *flow)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(flow->table));
  PetscCall(PetscFree2(flow->work, flow->columns));
  *flow = (Flow){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
