/*
  How far, and which way, a difference moves each entry. To first order,
    |shift_i| = SHIFT max(|y_i|, min(share * size of its field, max(atol_i / SHIFT, atol_i / rtol_i)))
  A small entry is shifted further than its own size asks, against the rounding of F, but only as far as the tolerances call it small.
*/
#include <problem/jacobian/point.h>
#include <sys/host.h>

#define STEP_SHARE      10                     /* a field that starts at zero counts as a tenth of its change in a step */
#define EVEN_RANGE      1024                   /* by which a shift may grow to equal the others of its field; three digits of a difference are left */
#define SHARE_OF_SYSTEM ((PetscReal)1e-4)      /* the entries of a small system, such as concentrations, differ much in size */
#define SHARE_OF_FIELD  ((PetscReal)1e-2 / 16) /* those on a grid less so */
#define FIELD_SHARE     ((PetscReal)1e-2)      /* likewise for a longer formula; rounding then costs a column two digits */
#define ENTRY_SHARE     ((PetscReal)1e-6)      /* where a short shift still shows in the field's last digits */

typedef enum { WAY_UP, WAY_INWARD, WAY_DOWN, WAY_OF_F, WAY_COUNT } Way;

typedef struct {
  PetscInt  n, rows;
  PetscReal size[MAX_FIELDS], highest[MAX_FIELDS], lowest[MAX_FIELDS]; /* the last two of the real parts */
} Fields;

/* Of the rank's part of each field: the largest magnitude, the highest entry and minus the lowest */
WIDE_LOOPS static PetscErrorCode FindRanges(const Fields *fields, Vec v, PetscReal ranges[][3])
{
  const PetscInt     rows = fields->rows, n = fields->n;
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt f = 0; f < n; f++) {
    PetscReal imaginary = 0, highest = PETSC_MIN_REAL, lowest = PETSC_MAX_REAL;

#pragma omp simd reduction(max : imaginary, highest) reduction(min : lowest)
    for (PetscInt i = f; i < rows; i += n) {
      const PetscReal re = PetscRealPart(entries[i]), im = PetscAbsReal(PetscImaginaryPart(entries[i]));

      imaginary = PetscMax(imaginary, im);
      highest   = PetscMax(highest, re);
      lowest    = PetscMin(lowest, re);
    }
    ranges[f][0] = PetscMax(imaginary, PetscMax(highest, -lowest));
    ranges[f][1] = highest;
    ranges[f][2] = -lowest;
    if (PetscIsInfOrNanReal(ranges[f][0])) ranges[f][0] = 0;
  }
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field that is zero takes the size of the whole solution, and that takes 1. slope may be NULL. */
static PetscErrorCode MeasureFields(Point *point, Vec slope, Fields *fields)
{
  const TS ts = point->callbacks->ts;
  /* An algebraic unknown has no slope to tell its size, and may be about to leave a zero that was solved for to the tolerance only */
  const PetscReal zero = PetscMax(MassIsSingular(point->mass) && !ts->vatol ? ts->atol : 0, point->exact ? ALGEBRA_SMALLEST_SAFE : 0);
  PetscReal       ranges[MAX_FIELDS][3], slopes[MAX_FIELDS][3], whole = 0;

  PetscFunctionBegin;
  *fields = (Fields){0};
  PetscCall(VecGetLocalSize(point->y, &fields->rows));
  PetscCall(VecGetBlockSize(point->y, &fields->n));
  if (fields->n < 1 || fields->n > MAX_FIELDS) fields->n = 1;
  PetscCall(FindRanges(fields, point->y, ranges));
  if (slope) PetscCall(FindRanges(fields, slope, slopes));
  for (PetscInt f = 0; slope && f < fields->n; f++) ranges[f][0] = PetscMax(ranges[f][0], point->step / STEP_SHARE * slopes[f][0]);
  PetscCall(AlgebraReduce(point->callbacks->algebra, 3 * fields->n, &ranges[0][0], MPIU_MAX));
  for (PetscInt f = 0; f < fields->n; f++) whole = PetscMax(whole, ranges[f][0]);
  if (whole <= zero) whole = 1;
  for (PetscInt f = 0; f < fields->n; f++) {
    fields->size[f]    = ranges[f][0] > zero ? ranges[f][0] : whole;
    fields->highest[f] = ranges[f][1];
    fields->lowest[f]  = -ranges[f][2];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a longer formula. tolerated is the size at which the absolute tolerance takes over; a field that has decayed below it may be lost beside the constants in F. */
static PetscReal LeastSize(Shifts kind, PetscReal field, PetscReal tolerated)
{
  if (kind != SHIFTS_OWN) return (kind == SHIFTS_FIELD ? FIELD_SHARE : ENTRY_SHARE) * PetscMax(field, tolerated);
  return tolerated > ALGEBRA_SMALLEST_SAFE ? PetscMin(ENTRY_SHARE * field, tolerated) : ENTRY_SHARE * field;
}

/* Of the kind SHIFTS_FIELD, SHIFTS_ENTRY or SHIFTS_OWN */
PetscErrorCode PointGetSizes(Point *point, Shifts kind, Vec sizes)
{
  const TS           ts        = point->callbacks->ts;
  PetscReal          tolerated = ts->atol;
  const PetscScalar *y;
  PetscScalar       *entries;
  Fields             fields;

  PetscFunctionBegin;
  if (ts->vatol) PetscCall(VecMin(ts->vatol, NULL, &tolerated));
  PetscCall(MeasureFields(point, NULL, &fields));
  PetscCall(VecGetArrayRead(point->y, &y));
  PetscCall(VecGetArrayWrite(sizes, &entries));
  for (PetscInt f = 0; f < fields.n; f++) {
    const PetscReal least = LeastSize(kind, fields.size[f], tolerated / PetscMax(ts->rtol, PETSC_SQRT_MACHINE_EPSILON));

    for (PetscInt i = f; i < fields.rows; i += fields.n) entries[i] = PetscMax(PetscAbsScalar(y[i]), least);
  }
  PetscCall(VecRestoreArrayWrite(sizes, &entries));
  PetscCall(VecRestoreArrayRead(point->y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* point->shift keeps those of the last point if they are the same */
static PetscErrorCode SetUniformShifts(Point *point)
{
  Fields fields;

  PetscFunctionBegin;
  PetscCall(MeasureFields(point, NULL, &fields));
  point->nearZero = PETSC_FALSE;
  for (PetscInt f = 0; f < fields.n; f++) {
    const PetscReal length   = PetscPowReal(2, PetscFloorReal(PetscLog2Real(UNIFORM_SHIFT * fields.size[f]) + (PetscReal)0.5));
    const PetscBool negative = -fields.lowest[f] > fields.highest[f] ? PETSC_TRUE : PETSC_FALSE;
    const PetscReal nearest = negative ? -fields.highest[f] : fields.lowest[f], shift = negative ? -2 * length : 2 * length;

    if (nearest >= 0 && nearest <= length) point->nearZero = PETSC_TRUE;
    if (!point->even || shift != point->fieldShifts[f]) PetscCall(VecStrideSet(point->shift, f, shift));
    point->fieldShifts[f] = shift;
  }
  point->even = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* min(most, max(atol / SHIFT, atol / rtol)) */
static inline PetscReal SmallSize(PetscReal atol, PetscReal rtol, PetscReal most)
{
  const PetscReal divisor = PetscMin(rtol, FORWARD_SHIFT);

  if (atol <= 0) return 0;
  return atol >= most * divisor ? most : atol / divisor;
}

/* Sets positive shifts, and gives the rank's least in each field. With a slope, an entry counts as no smaller than its share of the change in a step. */
static PetscErrorCode SetLengths(Point *point, const Fields *fields, Vec slope, PetscReal share, PetscReal least[])
{
  const TS           ts = point->callbacks->ts;
  const PetscScalar *y, *atols = NULL, *rtols = NULL, *slopes = NULL;
  PetscScalar       *shift;

  PetscFunctionBegin;
  if (ts->vatol) PetscCall(VecGetArrayRead(ts->vatol, &atols));
  if (ts->vrtol) PetscCall(VecGetArrayRead(ts->vrtol, &rtols));
  if (slope) PetscCall(VecGetArrayRead(slope, &slopes));
  PetscCall(VecGetArrayRead(point->y, &y));
  PetscCall(VecGetArrayWrite(point->shift, &shift));
  for (PetscInt f = 0; f < fields->n; f++) {
    const PetscReal most  = share * fields->size[f];
    PetscReal       small = SmallSize(ts->atol, ts->rtol, most), shortest = PETSC_MAX_REAL;

    for (PetscInt i = f; i < fields->rows; i += fields->n) {
      PetscReal size;

      if (atols || rtols) small = SmallSize(atols ? PetscRealPart(atols[i]) : ts->atol, rtols ? PetscRealPart(rtols[i]) : ts->rtol, most);
      size = PetscMax(PetscAbsScalar(y[i]), small);
      if (slopes) size = PetscMax(size, PetscMin(point->step / STEP_SHARE * PetscAbsScalar(slopes[i]), most));
      size     = PetscMax(FORWARD_SHIFT * (size > 0 ? size : most), ALGEBRA_SMALLEST_SAFE);
      shortest = PetscMin(shortest, size);
      shift[i] = size;
    }
    least[f] = shortest;
  }
  PetscCall(VecRestoreArrayWrite(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(point->y, &y));
  if (slope) PetscCall(VecRestoreArrayRead(slope, &slopes));
  if (ts->vrtol) PetscCall(VecRestoreArrayRead(ts->vrtol, &rtols));
  if (ts->vatol) PetscCall(VecRestoreArrayRead(ts->vatol, &atols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each field that allows it one shift: a power of two, which adds exactly */
static PetscErrorCode MakeEven(Point *point, const Fields *fields, PetscReal least[])
{
  PetscScalar *shift;

  PetscFunctionBegin;
  PetscCall(AlgebraReduce(point->callbacks->algebra, fields->n, least, MPIU_MIN));
  PetscCall(VecGetArray(point->shift, &shift));
  point->even = PETSC_TRUE;
  for (PetscInt f = 0; f < fields->n; f++) {
    const PetscReal length = PetscPowReal(2, PetscCeilReal(PetscLog2Real(PetscMax(FORWARD_SHIFT * fields->size[f], least[f]))));

    point->fieldShifts[f] = length;
    if (length / EVEN_RANGE > least[f]) point->even = PETSC_FALSE;
    else
      for (PetscInt i = f; i < fields->rows; i += fields->n) shift[i] = length;
  }
  PetscCall(VecRestoreArray(point->shift, &shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets way to the middle of each field's range less y. A field that is constant but for a shift heads for zero. */
static PetscErrorCode FindInward(Point *point, Vec way)
{
  Fields             fields;
  const PetscScalar *y;
  PetscScalar       *entries;

  PetscFunctionBegin;
  PetscCall(MeasureFields(point, NULL, &fields));
  PetscCall(VecGetArrayRead(point->y, &y));
  PetscCall(VecGetArrayWrite(way, &entries));
  for (PetscInt i = 0; i < fields.rows; i++) {
    const PetscInt  f    = i % fields.n;
    const PetscReal high = fields.highest[f], low = fields.lowest[f];

    entries[i] = (high - low > 2 * FORWARD_SHIFT * fields.size[f] ? (high + low) / 2 : 0) - y[i];
  }
  PetscCall(VecRestoreArrayWrite(way, &entries));
  PetscCall(VecRestoreArrayRead(point->y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Turn(Point *point, Way way)
{
  Vec                guide = point->difference;
  const PetscScalar *signs;
  PetscScalar       *shift;
  PetscInt           rows;

  PetscFunctionBegin;
  if (way == WAY_INWARD) PetscCall(FindInward(point, guide));
  else if (way == WAY_OF_F) PetscCall(PointFunction(point, point->y, guide));
  else PetscCall(VecSet(guide, way == WAY_UP ? 1 : -1));
  PetscCall(VecGetLocalSize(guide, &rows));
  PetscCall(VecGetArrayRead(guide, &signs));
  PetscCall(VecGetArray(point->shift, &shift));
  for (PetscInt i = 0; i < rows; i++) shift[i] = PetscRealPart(signs[i]) < 0 ? -PetscAbsScalar(shift[i]) : PetscAbsScalar(shift[i]);
  PetscCall(VecRestoreArray(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(guide, &signs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StaysInside(Point *point, PetscBool probing, PetscBool *inside)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(point->shifted, 1, point->shift, point->y));
  PetscCall(PointAllows(point, point->shifted, inside));
  if (!*inside || !probing) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PointFunction(point, point->shifted, point->difference));
  PetscCall(VecNorm(point->difference, NORM_1, &norm));
  if (PetscIsInfOrNanReal(norm)) *inside = PETSC_FALSE, point->probeAlways = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns shifts that point up the first way that stays in the domain. If none does they are zero, and so is the derivative found. */
static PetscErrorCode Orient(Point *point)
{
  const PetscBool probing = point->probeAlways || !point->probed ? PETSC_TRUE : PETSC_FALSE;
  PetscBool       inside  = PETSC_TRUE;

  PetscFunctionBegin;
  point->probed = point->shiftsKnown = PETSC_TRUE;
  if (probing || point->callbacks->ts->functiondomainerror) PetscCall(StaysInside(point, probing, &inside));
  for (Way way = WAY_INWARD; !inside && way < WAY_COUNT; way++) {
    point->even = PETSC_FALSE;
    PetscCall(Turn(point, way));
    PetscCall(StaysInside(point, probing, &inside));
  }
  point->stuck = inside ? PETSC_FALSE : PETSC_TRUE;
  if (inside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(point->callbacks->ts, "No shift of the solution stays in the domain of F: differences give zero\n"));
  PetscCall(VecZeroEntries(point->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetShifts(Point *point, Vec slope, Shifts kind)
{
  Fields    fields;
  PetscReal least[MAX_FIELDS], share = 1;
  PetscInt  size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(point->y, &size));
  if (kind == SHIFTS_FINE) share = size <= SMALL_SYSTEM_SIZE ? SHARE_OF_SYSTEM : SHARE_OF_FIELD;
  PetscCall(MeasureFields(point, slope, &fields));
  /* Error control shortens a step that outruns the shifts of its Jacobian, and a fixed step cannot be shortened */
  PetscCall(SetLengths(point, &fields, point->accuracy == 0 ? slope : NULL, share, least));
  point->even = PETSC_FALSE;
  if (kind == SHIFTS_EVEN) PetscCall(MakeEven(point, &fields, least));
  PetscCall(Orient(point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the shifts unless differences at this point have; may overwrite shifted and difference */
PetscErrorCode PointKnowShifts(Point *point)
{
  PetscFunctionBegin;
  if (!point->shiftsKnown) PetscCall(SetShifts(point, NULL, SHIFTS_FINE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the shifts and, for first-order ones, the value of the parts */
PetscErrorCode PointBeginDifferences(Point *point, Parts parts, Shifts kind)
{
  Vec slope = point->value;

  PetscFunctionBegin;
  if (kind > SHIFTS_EVEN) {
    point->shiftsKnown = point->stuck = PETSC_FALSE;
    if (kind != SHIFTS_UNIFORM) point->even = PETSC_FALSE;
    PetscCall(kind == SHIFTS_UNIFORM ? SetUniformShifts(point) : PointGetSizes(point, kind, point->shift));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CallbacksSum(point->callbacks, parts, point->time, point->y, point->value));
  if (parts != point->callbacks->parts || MassGetKind(point->mass) != MASS_IDENTITY) {
    slope = point->difference;
    PetscCall(PointFunction(point, point->y, slope));
    if (MassLumpedInverse(point->mass)) PetscCall(VecPointwiseMult(slope, slope, MassLumpedInverse(point->mass)));
  }
  PetscCall(SetShifts(point, slope, kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For differences that were not finite: from now on values of F test the shifts. Tells whether that is new, so that another try may do better. */
PetscErrorCode PointProbeShifts(Point *point, PetscBool *again)
{
  PetscFunctionBegin;
  *again = point->probeAlways ? PETSC_FALSE : PETSC_TRUE;
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  point->probeAlways = PETSC_TRUE;
  point->failed      = PETSC_FALSE;
  PetscCall(Turn(point, WAY_UP));
  PetscCall(Orient(point));
  PetscFunctionReturn(PETSC_SUCCESS);
}
