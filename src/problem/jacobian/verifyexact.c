/*
  J v is compared with differences of F, row by row. A rough v shows every entry. A smooth one hides stiff diffusion, and so shows a weak term beside it.
  With only J^T at hand, a few weighted sums w^T J v take the place of the rows.

  A right J usually passes at the cost of six values of F. A row that disagrees is in doubt, and is tried at other lengths of the shift. J is wrong if at
  some length the error stands well above the spread of differences from either side and along parts of v, and no other length comes much closer.
  At a kink or in noise there is no such length, and J passes.
*/
#include <algebra/matrices.h>
#include <problem/jacobian/verify.h>

#define ALLOWED_ERROR 10                          /* times the accuracy; the errors of the steps add up to about as much */
#define ROUNDING      (2 * PETSC_MACHINE_EPSILON) /* of a row of F, relative to its terms */
#define NOISE_MARGIN  4                           /* by which an error must exceed the spread of the differences */
#define SPLITS        6                           /* of v in two; that so many agree by chance is rare even among millions of rows */
#define MUCH_CLOSER   ((PetscReal)0.03)           /* to J v than a difference at another length, which is then at fault */
#define LONGEST_SHIFT ((PetscReal)0.05)           /* of the sizes, so that a formula's last node keeps the sign of an entry */
#define KINK_REACH    8                           /* times a short shift; a kink within that shift then shows in every rough direction */
#define TERM_PROBES   2                           /* products that tell the size of a row's terms; one may cancel by chance */
#define SUMS          2                           /* with a smooth and a rough w */

/* A difference at this share of the length that has moved by this share of the error shows no derivative. That covers powers of x up to 0.95. */
#define SINGULAR_LENGTH ((PetscReal)1e-2)
#define SINGULAR_CHANGE ((PetscReal)0.25)

#define SHORTEST_SHIFT (ROUNDING / (MUCH_CLOSER * MUCH_CLOSER)) /* one that is nearly lost gives few digits, which may equal a wrong J v */

/* Times the first length. F may bend on a scale far below the sizes, or rounding may swallow the shift. */
static const PetscReal Lengths[] = {1, 1e-2, 1e-4, 1e-6, 1e-8, 1e2, 1e4};

enum { ROUGH, SMOOTH, DIRECTIONS };
enum { VEC_DIRECTION, VEC_WEIGHT = VEC_DIRECTION + DIRECTIONS, VEC_TERMS = VEC_WEIGHT + SUMS, VEC_PART, VEC_IMAGE, VEC_OTHER, VEC_COUNT };

typedef struct {
  PetscReal allowed; /* at the first length */
  PetscReal closest; /* the least error at any length */
  PetscReal excess;  /* of the error over what is allowed at the present length; not positive once the row is cleared */
  PetscBool doubted; /* in the present direction */
  PetscBool exempt;  /* has been in doubt in the rough direction, so the longer shifts of the smooth one tell nothing */
} RowState;

struct _n_Verifier {
  Point       *point;
  Vec         *vecs;
  PetscInt     rows, seed;
  Origin       origin;
  PetscBool    summed;
  PetscInt     n; /* of the rows or sums compared */
  PetscScalar *predicted[DIRECTIONS], *found, *again;
  RowState    *state;
};

PetscErrorCode VerifierCreate(Point *point, Verifier *verifier)
{
  Verifier created;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&created));
  *created = (struct _n_Verifier){.point = point};
  PetscCall(VecDuplicateVecs(point->y, VEC_COUNT, &created->vecs));
  PetscCall(VecGetLocalSize(point->y, &created->rows));
  n = PetscMax(created->rows, SUMS);
  PetscCall(PetscMalloc5(n, &created->predicted[ROUGH], n, &created->predicted[SMOOTH], n, &created->found, n, &created->again, n, &created->state));
  *verifier = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerifierDestroy(Verifier *verifier)
{
  PetscFunctionBegin;
  if (!*verifier) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(VEC_COUNT, &(*verifier)->vecs));
  PetscCall(PetscFree5((*verifier)->predicted[ROUGH], (*verifier)->predicted[SMOOTH], (*verifier)->found, (*verifier)->again, (*verifier)->state));
  PetscCall(PetscFree(*verifier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rough = v times numbers between low and low + width, which are new at each call and the same on any number of ranks */
static PetscErrorCode Roughen(Verifier verifier, Vec v, PetscReal low, PetscReal width, Vec rough)
{
  const PetscInt period = 1 << 20; /* keeps the index from overflowing */
  PetscScalar   *entries;
  PetscInt       begin;

  PetscFunctionBegin;
  verifier->seed = (PetscInt)((ProbeEntry(verifier->seed) - 1) * (PetscReal)period) + verifier->seed % period + 1;
  PetscCall(VecCopy(v, rough));
  PetscCall(VecGetOwnershipRange(rough, &begin, NULL));
  PetscCall(VecGetArray(rough, &entries));
  for (PetscInt i = 0; i < verifier->rows; i++) entries[i] *= low + width * (ProbeEntry((begin + i) ^ verifier->seed) - 1);
  PetscCall(VecRestoreArray(rough, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of v, or its weighted sums */
static PetscErrorCode Observe(Verifier verifier, Vec v, PetscScalar observed[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  if (verifier->summed) PetscCall(VecMTDot(v, SUMS, verifier->vecs + VEC_WEIGHT, observed));
  else {
    PetscCall(VecGetArrayRead(v, &entries));
    PetscCall(PetscArraycpy(observed, entries, verifier->rows));
    PetscCall(VecRestoreArrayRead(v, &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the size of the terms to that of an image, which is overwritten */
static PetscErrorCode NoteTerms(Verifier verifier, Vec image)
{
  PetscFunctionBegin;
  PetscCall(VecAbs(image));
  PetscCall(VecAXPY(verifier->vecs[VEC_TERMS], 1, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the directions, and notes what J makes of them. They are positive, so that a difference can stay above a bound of zero. */
static PetscErrorCode Predict(Verifier verifier, Mat J)
{
  Vec *const vecs = verifier->vecs, *const directions = vecs + VEC_DIRECTION, *const weights = vecs + VEC_WEIGHT;

  PetscFunctionBegin;
  PetscCall(PointGetSizes(verifier->point, SHIFTS_FIELD, directions[SMOOTH]));
  PetscCall(PointGetSizes(verifier->point, verifier->origin == ORIGIN_LAST_RESORT ? SHIFTS_FIELD : SHIFTS_ENTRY, vecs[VEC_OTHER]));
  PetscCall(Roughen(verifier, vecs[VEC_OTHER], (PetscReal)0.25, 1, directions[ROUGH]));
  PetscCall(VecZeroEntries(vecs[VEC_TERMS]));
  if (verifier->summed) {
    PetscCall(VecCopy(directions[SMOOTH], weights[0]));
    PetscCall(VecReciprocal(weights[0]));
    PetscCall(Roughen(verifier, weights[0], -1, 2, weights[1]));
    for (PetscInt k = 0; k < SUMS; k++) {
      PetscCall(MatMultTranspose(J, weights[k], vecs[VEC_IMAGE]));
      for (PetscInt d = 0; d < DIRECTIONS; d++) PetscCall(VecTDot(vecs[VEC_IMAGE], directions[d], &verifier->predicted[d][k]));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt d = 0; d < DIRECTIONS; d++) {
    PetscCall(MatMult(J, directions[d], vecs[VEC_IMAGE]));
    PetscCall(Observe(verifier, vecs[VEC_IMAGE], verifier->predicted[d]));
  }
  for (PetscInt k = 0; k < TERM_PROBES; k++) {
    PetscCall(Roughen(verifier, vecs[VEC_OTHER], -1, 2, vecs[VEC_PART]));
    PetscCall(MatMult(J, vecs[VEC_PART], vecs[VEC_IMAGE]));
    PetscCall(NoteTerms(verifier, vecs[VEC_IMAGE]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Verifier verifier, Quotient quotient, Vec v, Vec derivative, PetscReal *gain)
{
  PetscFunctionBegin;
  PetscCall(PointDifference(verifier->point, verifier->point->callbacks->parts, quotient, v, derivative, gain));
  PetscCall(MassScale(verifier->point->mass, derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Span(const Point *point)
{
  return PetscAbsReal(point->callbacks->ts->max_time) + PetscAbsReal(point->time);
}

/* Whether the source has bounded its own error, by enough to need no verification */
static PetscBool IsKnownRight(const Sum *sum)
{
  const Point    *point = sum->point;
  const PetscReal error = sum->n == 1 ? sum->sources[0]->error : PETSC_MAX_REAL;

  return MassGetKind(point->mass) == MASS_IDENTITY && Span(point) > 0 && error < PETSC_MAX_REAL && error <= ALLOWED_ERROR * point->accuracy / Span(point) ? PETSC_TRUE
                                                                                                                                                          : PETSC_FALSE;
}

/*
  The error that each row may have, for the difference just taken: its rounding, and the accuracy's share of the row or of v / T.
  Over the span T of the solve, an error E in J changes a gradient by about T E at most.
*/
static PetscErrorCode Allow(Verifier verifier, PetscInt direction, PetscReal gain, Vec allowance)
{
  Point             *point   = verifier->point;
  const Vec          inverse = MassLumpedInverse(point->mass);
  const PetscReal    span    = Span(point);
  const PetscScalar *terms, *F, *image;
  PetscScalar       *entries;

  PetscFunctionBegin;
  PetscCall(MassScale(point->mass, point->difference));
  PetscCall(inverse ? VecPointwiseDivide(allowance, verifier->vecs[VEC_DIRECTION + direction], inverse) : VecCopy(verifier->vecs[VEC_DIRECTION + direction], allowance));
  PetscCall(VecGetArrayRead(verifier->vecs[VEC_TERMS], &terms));
  PetscCall(VecGetArrayRead(verifier->vecs[VEC_IMAGE], &image));
  PetscCall(VecGetArrayRead(point->difference, &F));
  PetscCall(VecGetArray(allowance, &entries));
  for (PetscInt i = 0; i < verifier->rows; i++) {
    const PetscReal size = PetscAbsScalar(direction == ROUGH ? terms[i] : image[i]) + (span > 0 ? PetscAbsScalar(entries[i]) / span : 0);

    entries[i] = ALLOWED_ERROR * verifier->point->accuracy * size + ROUNDING * gain * (PetscAbsScalar(terms[i]) + PetscAbsScalar(F[i]));
  }
  PetscCall(VecRestoreArray(allowance, &entries));
  PetscCall(VecRestoreArrayRead(point->difference, &F));
  PetscCall(VecRestoreArrayRead(verifier->vecs[VEC_IMAGE], &image));
  PetscCall(VecRestoreArrayRead(verifier->vecs[VEC_TERMS], &terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnySuspect(Verifier verifier, PetscBool *suspect)
{
  PetscBool clear = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < verifier->n; i++)
    if (!(verifier->state[i].excess <= 0)) clear = PETSC_FALSE;
  PetscCall(CallbacksAllAgree(verifier->point->callbacks, &clear));
  *suspect = clear ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the difference in found, and the error that each row may have in again. If F cannot be evaluated, J passes. */
static PetscErrorCode Measure(Verifier verifier, PetscInt direction, Quotient quotient, PetscBool first)
{
  Vec *const vecs = verifier->vecs;
  PetscReal  gain, norm;

  PetscFunctionBegin;
  PetscCall(Differentiate(verifier, quotient, vecs[VEC_DIRECTION + direction], vecs[VEC_IMAGE], &gain));
  if (gain == 0) {
    PetscCall(PetscArraycpy(verifier->found, verifier->predicted[direction], verifier->n));
    PetscCall(PetscArrayzero(verifier->again, verifier->n));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Observe(verifier, vecs[VEC_IMAGE], verifier->found));
  if (direction == ROUGH && first) PetscCall(NoteTerms(verifier, vecs[VEC_IMAGE]));
  PetscCall(Allow(verifier, direction, gain, vecs[VEC_OTHER]));
  if (!verifier->summed) PetscCall(Observe(verifier, vecs[VEC_OTHER], verifier->again));
  for (PetscInt k = 0; verifier->summed && k < SUMS; k++) {
    PetscCall(VecPointwiseMult(vecs[VEC_PART], vecs[VEC_OTHER], vecs[VEC_WEIGHT + k]));
    PetscCall(VecNorm(vecs[VEC_PART], NORM_2, &norm));
    verifier->again[k] = norm + ALLOWED_ERROR * verifier->point->accuracy * PetscAbsScalar(verifier->found[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative along v once more: in the first two trials from either side, and then as the sum of those along two random parts of v */
static PetscErrorCode Repeat(Verifier verifier, PetscInt trial, Quotient quotient, Vec v, PetscReal *gain)
{
  Vec *const vecs = verifier->vecs;

  PetscFunctionBegin;
  if (trial < 2) {
    quotient.side = trial ? SIDE_BEHIND : SIDE_AHEAD;
    PetscCall(Differentiate(verifier, quotient, v, vecs[VEC_IMAGE], gain));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  quotient.length *= ProbeEntry(trial);
  PetscCall(Roughen(verifier, v, 0, 1, vecs[VEC_PART]));
  PetscCall(Differentiate(verifier, quotient, vecs[VEC_PART], vecs[VEC_IMAGE], gain));
  PetscCall(VecAYPX(vecs[VEC_PART], -1, v));
  if (*gain > 0) PetscCall(Differentiate(verifier, quotient, vecs[VEC_PART], vecs[VEC_OTHER], gain));
  PetscCall(VecAXPY(vecs[VEC_IMAGE], 1, vecs[VEC_OTHER]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the rows that disagree at the first length */
static PetscErrorCode FindDisagreement(Verifier verifier, PetscInt direction, Quotient quotient, PetscBool *doubt)
{
  PetscFunctionBegin;
  PetscCall(Measure(verifier, direction, quotient, PETSC_TRUE));
  for (PetscInt i = 0; i < verifier->n; i++) {
    RowState *row = &verifier->state[i];

    row->allowed = PetscRealPart(verifier->again[i]);
    row->closest = PetscAbsScalar(verifier->predicted[direction][i] - verifier->found[i]);
    row->excess  = direction == SMOOTH && row->exempt ? 0 : row->closest - row->allowed;
    row->exempt = row->doubted = row->excess <= 0 ? PETSC_FALSE : PETSC_TRUE;
  }
  PetscCall(AnySuspect(verifier, doubt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Rescale(Quotient *quotient, PetscReal factor)
{
  quotient->length = PetscMin(factor * quotient->length, LONGEST_SHIFT);
  return quotient->length >= SHORTEST_SHIFT ? PETSC_TRUE : PETSC_FALSE;
}

/* Ends the doubt about the rows that agree at another length */
static PetscErrorCode ClearByLength(Verifier verifier, PetscInt direction, Quotient first, PetscBool *doubt)
{
  PetscReal gain;

  PetscFunctionBegin;
  for (size_t k = 1; k < PETSC_STATIC_ARRAY_LENGTH(Lengths) && *doubt; k++) {
    Quotient quotient = first;

    if (!Rescale(&quotient, Lengths[k]) || (Lengths[k] > 1 && verifier->origin != ORIGIN_PROGRAM)) continue;
    PetscCall(Differentiate(verifier, quotient, verifier->vecs[VEC_DIRECTION + direction], verifier->vecs[VEC_IMAGE], &gain));
    PetscCall(Observe(verifier, verifier->vecs[VEC_IMAGE], verifier->again));
    for (PetscInt i = 0; i < verifier->n; i++) {
      RowState *row = &verifier->state[i];

      /* Zero may only say that the shift was lost, or left the domain */
      if (verifier->again[i] != 0) row->closest = PetscMin(row->closest, PetscAbsScalar(verifier->again[i] - verifier->predicted[direction][i]));
      if (row->closest <= row->allowed) row->doubted = PETSC_FALSE;
      if (!row->doubted) row->excess = 0;
    }
    PetscCall(AnySuspect(verifier, doubt));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where F has an infinite derivative, as x^0.7 has at 0, the differences grow as the shift falls. No J is right there, and none wrong. */
static PetscErrorCode ClearSingular(Verifier verifier, PetscInt direction, Quotient quotient, PetscBool *wrong)
{
  PetscReal gain;

  PetscFunctionBegin;
  if (!Rescale(&quotient, SINGULAR_LENGTH)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Differentiate(verifier, quotient, verifier->vecs[VEC_DIRECTION + direction], verifier->vecs[VEC_IMAGE], &gain));
  if (gain == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Observe(verifier, verifier->vecs[VEC_IMAGE], verifier->again));
  for (PetscInt i = 0; i < verifier->n; i++)
    if (PetscAbsScalar(verifier->again[i] - verifier->found[i]) > SINGULAR_CHANGE * PetscAbsScalar(verifier->predicted[direction][i] - verifier->found[i]))
      verifier->state[i].excess = 0;
  PetscCall(AnySuspect(verifier, wrong));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the error of a row in doubt exceeds the spread of the differences of this length by the margin */
static PetscErrorCode ExceedsSpread(Verifier verifier, PetscInt direction, Quotient quotient, PetscReal margin, PetscBool *wrong)
{
  PetscReal gain;

  PetscFunctionBegin;
  PetscCall(Measure(verifier, direction, quotient, PETSC_FALSE));
  for (PetscInt i = 0; i < verifier->n; i++) {
    RowState       *row   = &verifier->state[i];
    const PetscReal error = PetscAbsScalar(verifier->predicted[direction][i] - verifier->found[i]);

    row->excess = !row->doubted || row->closest < MUCH_CLOSER * error ? 0 : error - PetscRealPart(verifier->again[i]);
  }
  PetscCall(AnySuspect(verifier, wrong));
  if (*wrong) PetscCall(ClearSingular(verifier, direction, quotient, wrong));
  for (PetscInt trial = 0; trial < 2 + SPLITS && *wrong; trial++) {
    PetscCall(Repeat(verifier, trial, quotient, verifier->vecs[VEC_DIRECTION + direction], &gain));
    if (gain == 0) continue;
    PetscCall(Observe(verifier, verifier->vecs[VEC_IMAGE], verifier->again));
    for (PetscInt i = 0; i < verifier->n; i++)
      if (verifier->state[i].excess <= margin * PetscAbsScalar(verifier->again[i] - verifier->found[i])) verifier->state[i].excess = 0;
    PetscCall(AnySuspect(verifier, wrong));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shorter shift may lose one term of a row and keep a kink in another, so it needs the wider margin */
static PetscErrorCode VerifyAlong(Verifier verifier, PetscInt direction, Quotient first, PetscBool *wrong)
{
  PetscBool doubt = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindDisagreement(verifier, direction, first, &doubt));
  PetscCall(ClearByLength(verifier, direction, first, &doubt));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(Lengths) && doubt && !*wrong; k++) {
    Quotient quotient = first;

    if (!Rescale(&quotient, Lengths[k]) || Lengths[k] > 1 || (k && verifier->origin == ORIGIN_LAST_RESORT)) continue;
    PetscCall(ExceedsSpread(verifier, direction, quotient, k ? 1 / MUCH_CLOSER : NOISE_MARGIN, wrong));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerifyForGradient(Verifier verifier, const Sum *sum, Origin origin, PetscBool *right)
{
  Quotient  quotients[DIRECTIONS] = {QUOTIENT_SHORT, QUOTIENT_LONG};
  PetscBool stored, wrong = PETSC_FALSE;

  PetscFunctionBegin;
  *right = IsKnownRight(sum);
  if (*right) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsStored(sum->J, &stored));
  if (origin == ORIGIN_LAST_RESORT) quotients[ROUGH].length *= KINK_REACH;
  verifier->origin = origin;
  verifier->summed = verifier->point->transposed && !stored ? PETSC_TRUE : PETSC_FALSE;
  verifier->n      = verifier->summed ? SUMS : verifier->rows;
  /* A wrong J need not be finite */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Predict(verifier, sum->J));
  for (PetscInt direction = 0; direction < DIRECTIONS && !wrong; direction++) PetscCall(VerifyAlong(verifier, direction, quotients[direction], &wrong));
  PetscCall(PetscFPTrapPop());
  *right = wrong ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
