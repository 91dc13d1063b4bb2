/*
  How far, and which way, a difference moves each entry:
    |shift_i| = SHIFT max(|y_i|, min(share * size of its field, max(atol_i / SHIFT, atol_i / rtol_i)))
  A small entry is shifted further than its own size asks, against the rounding of F, but only as far as the tolerances call it small.
*/
#include <problem/jacobian/point.h>
#include <sys/host.h>

#define MAX_FIELDS      64                     /* larger blocks count as one field */
#define STEP_SHARE      10                     /* a field that starts at zero counts as a tenth of its change in a step */
#define EVEN_RANGE      1024                   /* by which a shift may grow to equal the others of its field; three digits of a difference are left */
#define SHARE_OF_SYSTEM ((PetscReal)1e-4)      /* the entries of a small system, such as concentrations, differ much in size */
#define SHARE_OF_FIELD  ((PetscReal)1e-2 / 16) /* those on a grid less so */

typedef enum { WAY_UP, WAY_INWARD, WAY_DOWN, WAY_OF_F, WAY_COUNT } Way;

typedef struct {
  PetscInt  n, rows;
  PetscReal size[MAX_FIELDS];
} Fields;

/* Raises largest[f] to the factor times the largest magnitude in the rank's part of field f */
WIDE_LOOPS static PetscErrorCode RaiseToLargest(const Fields *fields, Vec v, PetscReal factor, PetscReal largest[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt f = 0; f < fields->n; f++) {
    PetscReal most = 0;

#pragma omp simd reduction(max : most)
    for (PetscInt i = f; i < fields->rows; i += fields->n) {
      const PetscReal size = PetscAbsScalar(entries[i]);

      most = PetscMax(most, size);
    }
    if (!PetscIsInfOrNanReal(most)) largest[f] = PetscMax(largest[f], factor * most);
  }
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* slope may be NULL */
static PetscErrorCode MeasureFields(Point *point, Vec slope, Fields *fields)
{
  const TS ts = point->callbacks->ts;
  /* An algebraic unknown has no slope to tell its size, and may be about to leave a zero that was solved for to the tolerance only */
  const PetscReal zero  = MassIsSingular(point->mass) && !ts->vatol ? PetscMax(ts->atol, 0) : 0;
  PetscReal       whole = 0;

  PetscFunctionBegin;
  *fields = (Fields){0};
  PetscCall(VecGetLocalSize(point->y, &fields->rows));
  PetscCall(VecGetBlockSize(point->y, &fields->n));
  if (fields->n < 1 || fields->n > MAX_FIELDS) fields->n = 1;
  PetscCall(RaiseToLargest(fields, point->y, 1, fields->size));
  if (slope) PetscCall(RaiseToLargest(fields, slope, point->needs.step / STEP_SHARE, fields->size));
  PetscCall(AlgebraReduce(point->callbacks->algebra, fields->n, fields->size, MPIU_MAX));
  for (PetscInt f = 0; f < fields->n; f++) whole = PetscMax(whole, fields->size[f]);
  point->size = whole > zero ? whole : 1;
  for (PetscInt f = 0; f < fields->n; f++)
    if (fields->size[f] <= zero) fields->size[f] = point->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* min(most, max(atol / SHIFT, atol / rtol)) */
static inline PetscReal SmallSize(PetscReal atol, PetscReal rtol, PetscReal most)
{
  const PetscReal divisor = PetscMin(rtol, POINT_SHIFT);

  if (atol <= 0) return 0;
  return atol >= most * divisor ? most : atol / divisor;
}

/* Sets positive shifts, and gives the rank's least in each field */
static PetscErrorCode SetLengths(Point *point, const Fields *fields, PetscReal share, PetscReal least[])
{
  const TS           ts = point->callbacks->ts;
  const PetscScalar *y, *atols = NULL, *rtols = NULL;
  PetscScalar       *shift;

  PetscFunctionBegin;
  if (ts->vatol) PetscCall(VecGetArrayRead(ts->vatol, &atols));
  if (ts->vrtol) PetscCall(VecGetArrayRead(ts->vrtol, &rtols));
  PetscCall(VecGetArrayRead(point->y, &y));
  PetscCall(VecGetArrayWrite(point->shift, &shift));
  for (PetscInt f = 0; f < fields->n; f++) {
    const PetscReal most  = share * fields->size[f];
    PetscReal       small = SmallSize(ts->atol, ts->rtol, most), shortest = PETSC_MAX_REAL;

    for (PetscInt i = f; i < fields->rows; i += fields->n) {
      PetscReal size;

      if (atols || rtols) small = SmallSize(atols ? PetscRealPart(atols[i]) : ts->atol, rtols ? PetscRealPart(rtols[i]) : ts->rtol, most);
      size     = PetscMax(PetscAbsScalar(y[i]), small);
      size     = PetscMax(POINT_SHIFT * (size > 0 ? size : most), ALGEBRA_SMALLEST_SAFE);
      shortest = PetscMin(shortest, size);
      shift[i] = size;
    }
    least[f] = shortest;
  }
  PetscCall(VecRestoreArrayWrite(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(point->y, &y));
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
    const PetscReal length = PetscPowReal(2, PetscCeilReal(PetscLog2Real(PetscMax(POINT_SHIFT * fields->size[f], least[f]))));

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
  PetscReal          ends[2 * MAX_FIELDS]; /* of each field, the highest entry and minus the lowest */
  const PetscScalar *y;
  PetscScalar       *entries;

  PetscFunctionBegin;
  PetscCall(MeasureFields(point, NULL, &fields));
  PetscCall(VecGetArrayRead(point->y, &y));
  for (PetscInt k = 0; k < 2 * fields.n; k++) {
    ends[k] = PETSC_MIN_REAL;
    for (PetscInt i = k / 2; i < fields.rows; i += fields.n) ends[k] = PetscMax(ends[k], PetscRealPart(k % 2 ? -y[i] : y[i]));
  }
  PetscCall(AlgebraReduce(point->callbacks->algebra, 2 * fields.n, ends, MPIU_MAX));
  PetscCall(VecGetArrayWrite(way, &entries));
  for (PetscInt i = 0; i < fields.rows; i++) {
    const PetscInt  f = i % fields.n, k = 2 * f;
    const PetscReal high = ends[k], low = -ends[k + 1];

    entries[i] = (high - low > 2 * POINT_SHIFT * fields.size[f] ? (high + low) / 2 : 0) - y[i];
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
  if (PetscIsInfOrNanReal(norm)) *inside = PETSC_FALSE, point->wary = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns shifts that point up the first way that stays in the domain. If none does they are zero, and so is the derivative found. */
static PetscErrorCode Orient(Point *point)
{
  const PetscBool probing = point->wary || !point->probed ? PETSC_TRUE : PETSC_FALSE;
  PetscBool       inside  = PETSC_TRUE;

  PetscFunctionBegin;
  point->probed = point->shiftsKnown = PETSC_TRUE;
  if (probing || PointHasDomain(point)) PetscCall(StaysInside(point, probing, &inside));
  for (Way way = WAY_INWARD; !inside && way < WAY_COUNT; way++) {
    point->even = PETSC_FALSE;
    PetscCall(Turn(point, way));
    PetscCall(StaysInside(point, probing, &inside));
  }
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
  PetscCall(SetLengths(point, &fields, share, least));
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

/* Sets the value of the parts, and the shifts */
PetscErrorCode PointBeginDifferences(Point *point, Parts parts, Shifts kind)
{
  Vec slope = point->value;

  PetscFunctionBegin;
  PetscCall(CallbacksSum(point->callbacks, parts, point->time, point->y, point->value));
  if (parts != point->callbacks->parts || MassGetKind(point->mass) != MASS_IDENTITY) {
    slope = point->difference;
    PetscCall(PointFunction(point, point->y, slope));
    if (MassRoughInverse(point->mass)) PetscCall(VecPointwiseMult(slope, slope, MassRoughInverse(point->mass)));
  }
  PetscCall(SetShifts(point, slope, kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For differences that were not finite: from now on values of F test the shifts. Tells whether that is new, so that another try may do better. */
PetscErrorCode PointDistrustShifts(Point *point, PetscBool *again)
{
  PetscFunctionBegin;
  *again = point->wary ? PETSC_FALSE : PETSC_TRUE;
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  point->wary = PETSC_TRUE;
  PetscCall(Turn(point, WAY_UP));
  PetscCall(Orient(point));
  PetscFunctionReturn(PETSC_SUCCESS);
}
