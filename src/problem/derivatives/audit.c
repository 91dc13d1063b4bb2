/*
  J v is compared with differences of F, row by row. A rough v shows every entry. A smooth one hides stiff diffusion, and so shows a weak term beside it.
  With only J^T at hand, a few weighted sums w^T J v take the place of the rows.

  A right J usually passes at the cost of six values of F. A row that disagrees is a suspect, and further differences then tell whether they themselves
  can be trusted there: from either side, at other lengths, and along parts of v. At a kink or in noise they cannot, and J is not blamed.
*/
#include <algebra/matrices.h>
#include <problem/derivatives/audit.h>
#include <problem/derivatives/quotient.h>

#define ALLOWED_ERROR 10                          /* times the accuracy; the errors of the steps add up to about as much */
#define ROUNDING      (2 * PETSC_MACHINE_EPSILON) /* of a row of F, relative to its terms */
#define NOISE_MARGIN  4                           /* by which an error must exceed the spread of the differences */
#define SPLITS        6                           /* of v in two; that so many agree by chance is rare even among millions of rows */
#define MUCH_CLOSER   ((PetscReal)0.03)           /* to J v than the first difference: then its length was at fault */
#define LONGEST_SHIFT ((PetscReal)0.05)           /* of the sizes, so that a formula's last node keeps the sign of an entry */
#define TERM_PROBES   2                           /* products that tell the size of a row's terms; one may cancel by chance */
#define SUMS          2                           /* with a smooth and a rough w */

static const PetscReal OtherLengths[] = {1e-2, 1e-4, 1e-6, 1e-8, 1e3}; /* times the first */

enum { ROUGH, SMOOTH, DIRECTIONS };
enum { VEC_DIRECTION, VEC_WEIGHT = VEC_DIRECTION + DIRECTIONS, VEC_TERMS = VEC_WEIGHT + SUMS, VEC_PART, VEC_IMAGE, VEC_OTHER, VEC_COUNT };

struct _n_Audit {
  Point       *point;
  PetscReal    accuracy;
  Vec         *vecs;
  PetscInt     rows, seed;
  PetscBool    summed;
  PetscInt     n; /* of the rows or sums compared */
  PetscScalar *claimed[DIRECTIONS], *found, *again;
  PetscReal   *excess; /* of the error over what is allowed; not positive once the row is cleared */
};

PetscErrorCode AuditCreate(Point *point, PetscReal accuracy, Audit *audit)
{
  Audit    created;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&created));
  *created = (struct _n_Audit){.point = point, .accuracy = accuracy};
  PetscCall(VecDuplicateVecs(point->y, VEC_COUNT, &created->vecs));
  PetscCall(VecGetLocalSize(point->y, &created->rows));
  n = PetscMax(created->rows, SUMS);
  PetscCall(PetscMalloc5(n, &created->claimed[ROUGH], n, &created->claimed[SMOOTH], n, &created->found, n, &created->again, n, &created->excess));
  *audit = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AuditDestroy(Audit *audit)
{
  PetscFunctionBegin;
  if (!*audit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(VEC_COUNT, &(*audit)->vecs));
  PetscCall(PetscFree5((*audit)->claimed[ROUGH], (*audit)->claimed[SMOOTH], (*audit)->found, (*audit)->again, (*audit)->excess));
  PetscCall(PetscFree(*audit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rough = v times numbers between low and low + width, which are new at each call and the same on any number of ranks */
static PetscErrorCode Roughen(Audit audit, Vec v, PetscReal low, PetscReal width, Vec rough)
{
  const PetscInt period = 1 << 20; /* keeps the index from overflowing */
  PetscScalar   *entries;
  PetscInt       begin;

  PetscFunctionBegin;
  audit->seed = (PetscInt)((ProbeEntry(audit->seed) - 1) * (PetscReal)period) + audit->seed % period + 1;
  PetscCall(VecCopy(v, rough));
  PetscCall(VecGetOwnershipRange(rough, &begin, NULL));
  PetscCall(VecGetArray(rough, &entries));
  for (PetscInt i = 0; i < audit->rows; i++) entries[i] *= low + width * (ProbeEntry((begin + i) ^ audit->seed) - 1);
  PetscCall(VecRestoreArray(rough, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of v, or its weighted sums */
static PetscErrorCode Observe(Audit audit, Vec v, PetscScalar observed[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  if (audit->summed) PetscCall(VecMTDot(v, SUMS, audit->vecs + VEC_WEIGHT, observed));
  else {
    PetscCall(VecGetArrayRead(v, &entries));
    PetscCall(PetscArraycpy(observed, entries, audit->rows));
    PetscCall(VecRestoreArrayRead(v, &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the size of the terms to that of an image, which is overwritten */
static PetscErrorCode NoteTerms(Audit audit, Vec image)
{
  PetscFunctionBegin;
  PetscCall(VecAbs(image));
  PetscCall(VecAXPY(audit->vecs[VEC_TERMS], 1, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the directions, and notes what J makes of them. They are positive, so that a difference can stay above a bound of zero. */
static PetscErrorCode Claim(Audit audit, Mat J)
{
  Vec *const vecs = audit->vecs, *const directions = vecs + VEC_DIRECTION, *const weights = vecs + VEC_WEIGHT;

  PetscFunctionBegin;
  PetscCall(QuotientSizes(audit->point, SIZES_FIELD, directions[SMOOTH]));
  PetscCall(QuotientSizes(audit->point, SIZES_OWN, vecs[VEC_OTHER]));
  PetscCall(Roughen(audit, vecs[VEC_OTHER], (PetscReal)0.25, 1, directions[ROUGH]));
  PetscCall(VecZeroEntries(vecs[VEC_TERMS]));
  if (audit->summed) {
    PetscCall(VecCopy(directions[SMOOTH], weights[0]));
    PetscCall(VecReciprocal(weights[0]));
    PetscCall(Roughen(audit, weights[0], -1, 2, weights[1]));
    for (PetscInt k = 0; k < SUMS; k++) {
      PetscCall(MatMultTranspose(J, weights[k], vecs[VEC_IMAGE]));
      for (PetscInt d = 0; d < DIRECTIONS; d++) PetscCall(VecTDot(vecs[VEC_IMAGE], directions[d], &audit->claimed[d][k]));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt d = 0; d < DIRECTIONS; d++) {
    PetscCall(MatMult(J, directions[d], vecs[VEC_IMAGE]));
    PetscCall(Observe(audit, vecs[VEC_IMAGE], audit->claimed[d]));
  }
  for (PetscInt k = 0; k < TERM_PROBES; k++) {
    PetscCall(Roughen(audit, vecs[VEC_OTHER], -1, 2, vecs[VEC_PART]));
    PetscCall(MatMult(J, vecs[VEC_PART], vecs[VEC_IMAGE]));
    PetscCall(NoteTerms(audit, vecs[VEC_IMAGE]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Audit audit, Quotient quotient, Vec v, Vec derivative, PetscReal *gain)
{
  PetscFunctionBegin;
  PetscCall(QuotientEvaluate(audit->point, audit->point->callbacks->parts, quotient, v, derivative, gain));
  PetscCall(MassScale(audit->point->mass, derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The error that each row may have, for the difference just taken: its rounding, and the accuracy's share of the row or of v / T.
  Over the span T of the solve, an error E in J changes a gradient by about T E at most.
*/
static PetscErrorCode Allow(Audit audit, PetscInt direction, PetscReal gain, Vec allowance)
{
  Point             *point   = audit->point;
  const Vec          inverse = MassRoughInverse(point->mass);
  const PetscReal    span    = PetscAbsReal(point->callbacks->ts->max_time) + PetscAbsReal(point->time);
  const PetscScalar *terms, *F, *image;
  PetscScalar       *entries;

  PetscFunctionBegin;
  PetscCall(MassScale(point->mass, point->value));
  PetscCall(inverse ? VecPointwiseDivide(allowance, audit->vecs[VEC_DIRECTION + direction], inverse) : VecCopy(audit->vecs[VEC_DIRECTION + direction], allowance));
  PetscCall(VecGetArrayRead(audit->vecs[VEC_TERMS], &terms));
  PetscCall(VecGetArrayRead(audit->vecs[VEC_IMAGE], &image));
  PetscCall(VecGetArrayRead(point->value, &F));
  PetscCall(VecGetArray(allowance, &entries));
  for (PetscInt i = 0; i < audit->rows; i++) {
    const PetscReal size = PetscAbsScalar(direction == ROUGH ? terms[i] : image[i]) + (span > 0 ? PetscAbsScalar(entries[i]) / span : 0);

    entries[i] = ALLOWED_ERROR * audit->accuracy * size + ROUNDING * gain * (PetscAbsScalar(terms[i]) + PetscAbsScalar(F[i]));
  }
  PetscCall(VecRestoreArray(allowance, &entries));
  PetscCall(VecRestoreArrayRead(point->value, &F));
  PetscCall(VecRestoreArrayRead(audit->vecs[VEC_IMAGE], &image));
  PetscCall(VecRestoreArrayRead(audit->vecs[VEC_TERMS], &terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnySuspect(Audit audit, PetscBool *suspect)
{
  PetscBool clear = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < audit->n; i++)
    if (!(audit->excess[i] <= 0)) clear = PETSC_FALSE;
  PetscCall(CallbacksAllAgree(audit->point->callbacks, &clear));
  *suspect = clear ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accuse(Audit audit, PetscInt direction, Quotient quotient, PetscBool *suspect)
{
  Vec *const vecs = audit->vecs;
  PetscReal  gain, norm;

  PetscFunctionBegin;
  *suspect = PETSC_FALSE;
  PetscCall(Differentiate(audit, quotient, vecs[VEC_DIRECTION + direction], vecs[VEC_IMAGE], &gain));
  if (gain == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Observe(audit, vecs[VEC_IMAGE], audit->found));
  if (direction == ROUGH) PetscCall(NoteTerms(audit, vecs[VEC_IMAGE]));
  PetscCall(Allow(audit, direction, gain, vecs[VEC_OTHER]));
  if (!audit->summed) PetscCall(Observe(audit, vecs[VEC_OTHER], audit->again));
  for (PetscInt k = 0; audit->summed && k < SUMS; k++) {
    PetscCall(VecPointwiseMult(vecs[VEC_PART], vecs[VEC_OTHER], vecs[VEC_WEIGHT + k]));
    PetscCall(VecNorm(vecs[VEC_PART], NORM_2, &norm));
    audit->again[k] = norm + ALLOWED_ERROR * audit->accuracy * PetscAbsScalar(audit->found[k]);
  }
  for (PetscInt i = 0; i < audit->n; i++) audit->excess[i] = PetscAbsScalar(audit->claimed[direction][i] - audit->found[i]) - PetscRealPart(audit->again[i]);
  PetscCall(AnySuspect(audit, suspect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative along v once more: in the first two trials from either side, and then as the sum of those along two random parts of v */
static PetscErrorCode Repeat(Audit audit, PetscInt trial, Quotient quotient, Vec v, PetscReal *gain)
{
  Vec *const vecs = audit->vecs;

  PetscFunctionBegin;
  if (trial < 2) {
    quotient.side = trial ? SIDE_BEHIND : SIDE_AHEAD;
    PetscCall(Differentiate(audit, quotient, v, vecs[VEC_IMAGE], gain));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  quotient.length *= ProbeEntry(trial);
  PetscCall(Roughen(audit, v, 0, 1, vecs[VEC_PART]));
  PetscCall(Differentiate(audit, quotient, vecs[VEC_PART], vecs[VEC_IMAGE], gain));
  PetscCall(VecAYPX(vecs[VEC_PART], -1, v));
  if (*gain > 0) PetscCall(Differentiate(audit, quotient, vecs[VEC_PART], vecs[VEC_OTHER], gain));
  PetscCall(VecAXPY(vecs[VEC_IMAGE], 1, vecs[VEC_OTHER]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears the rows whose error is within the spread of the differences */
static PetscErrorCode ClearByNoise(Audit audit, PetscInt direction, Quotient quotient, PetscBool *suspect)
{
  PetscReal gain;

  PetscFunctionBegin;
  for (PetscInt trial = 0; trial < 2 + SPLITS && *suspect; trial++) {
    PetscCall(Repeat(audit, trial, quotient, audit->vecs[VEC_DIRECTION + direction], &gain));
    if (gain == 0) continue;
    PetscCall(Observe(audit, audit->vecs[VEC_IMAGE], audit->again));
    for (PetscInt i = 0; i < audit->n; i++)
      if (audit->excess[i] <= NOISE_MARGIN * PetscAbsScalar(audit->again[i] - audit->found[i])) audit->excess[i] = 0;
    PetscCall(AnySuspect(audit, suspect));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears the rows where another length bears J out: F may bend on a scale far below the sizes, or rounding may have swallowed the shift */
static PetscErrorCode ClearByLength(Audit audit, PetscInt direction, Quotient quotient, PetscBool *suspect)
{
  const PetscScalar *claimed = audit->claimed[direction];
  PetscReal          gain;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(OtherLengths) && *suspect; k++) {
    const Quotient other = {quotient.order, PetscMin(OtherLengths[k] * quotient.length, LONGEST_SHIFT), SIDE_BOTH};

    /* A shift that is nearly lost gives zero, or few digits, which may equal a wrong J v */
    if (other.length < ROUNDING / PetscSqr(MUCH_CLOSER)) continue;
    PetscCall(Differentiate(audit, other, audit->vecs[VEC_DIRECTION + direction], audit->vecs[VEC_IMAGE], &gain));
    if (gain == 0) continue;
    PetscCall(Observe(audit, audit->vecs[VEC_IMAGE], audit->again));
    for (PetscInt i = 0; i < audit->n; i++)
      if (audit->again[i] != 0 && PetscAbsScalar(audit->again[i] - claimed[i]) < MUCH_CLOSER * PetscAbsScalar(audit->found[i] - claimed[i])) audit->excess[i] = 0;
    PetscCall(AnySuspect(audit, suspect));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AuditJacobian(Audit audit, Mat J, PetscBool *right)
{
  const Quotient quotients[DIRECTIONS] = {QUOTIENT_SHORT, QUOTIENT_LONG};
  PetscBool      stored, suspect = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatIsStored(J, &stored));
  audit->summed = audit->point->transposed && !stored ? PETSC_TRUE : PETSC_FALSE;
  audit->n      = audit->summed ? SUMS : audit->rows;
  /* A wrong J need not be finite */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Claim(audit, J));
  for (PetscInt direction = 0; direction < DIRECTIONS && !suspect; direction++) {
    PetscCall(Accuse(audit, direction, quotients[direction], &suspect));
    PetscCall(ClearByNoise(audit, direction, quotients[direction], &suspect));
    PetscCall(ClearByLength(audit, direction, quotients[direction], &suspect));
  }
  PetscCall(PetscFPTrapPop());
  *right = suspect ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
