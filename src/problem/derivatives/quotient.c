#include <problem/derivatives/quotient.h>

#define MAX_FIELDS  64                /* larger blocks count as one field */
#define MAX_NODES   5                 /* of a one-sided formula of order four */
#define FIELD_SHARE ((PetscReal)1e-2) /* of its field's size, as the least of an entry; rounding then costs its column two digits */
#define ENTRY_SHARE ((PetscReal)1e-6) /* likewise, where a short shift still shows in the field's last digits */

/* f'(0) = sum of weight f(node) / divisor */
typedef struct {
  PetscInt  n;
  PetscReal divisor, nodes[MAX_NODES], weights[MAX_NODES];
} Formula;

/* Of order two and four */
static const Formula Centered[] = {{2, 2, {-1, 1}, {-1, 1}}, {4, 12, {-1, 1, -2, 2}, {-8, 8, 1, -1}}};
static const Formula OneSided[] = {{3, 2, {0, 1, 2}, {-3, 4, -1}}, {5, 12, {0, 1, 2, 3, 4}, {-25, 48, -36, 16, -3}}};

/* The size at which the absolute tolerance takes over from the relative one. A field that has decayed below it may be lost beside the constants in F. */
static PetscErrorCode ToleratedSize(TS ts, PetscReal *size)
{
  PetscFunctionBegin;
  *size = ts->atol;
  if (ts->vatol) PetscCall(VecMin(ts->vatol, NULL, size));
  *size /= PetscMax(ts->rtol, PETSC_SQRT_MACHINE_EPSILON);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LeastSize(Sizes kind, PetscReal field, PetscReal tolerated)
{
  if (kind != SIZES_OWN) return (kind == SIZES_FIELD ? FIELD_SHARE : ENTRY_SHARE) * PetscMax(field, tolerated);
  return tolerated > ALGEBRA_SMALLEST_SAFE ? PetscMin(ENTRY_SHARE * field, tolerated) : ENTRY_SHARE * field;
}

PetscErrorCode QuotientSizes(Point *point, Sizes kind, Vec sizes)
{
  PetscReal          largest[MAX_FIELDS] = {0}, whole = 0, tolerated;
  const PetscScalar *y;
  PetscScalar       *entries;
  PetscInt           rows, fields;

  PetscFunctionBegin;
  PetscCall(ToleratedSize(point->callbacks->ts, &tolerated));
  PetscCall(VecGetLocalSize(point->y, &rows));
  PetscCall(VecGetBlockSize(point->y, &fields));
  if (fields < 1 || fields > MAX_FIELDS) fields = 1;
  PetscCall(VecGetArrayRead(point->y, &y));
  for (PetscInt f = 0; f < fields; f++)
    for (PetscInt i = f; i < rows; i += fields) largest[f] = PetscMax(largest[f], PetscAbsScalar(y[i]));
  PetscCall(AlgebraReduce(point->callbacks->algebra, fields, largest, MPIU_MAX));
  for (PetscInt f = 0; f < fields; f++) whole = PetscMax(whole, largest[f]);
  if (whole < ALGEBRA_SMALLEST_SAFE) whole = 1;
  PetscCall(VecGetArrayWrite(sizes, &entries));
  for (PetscInt f = 0; f < fields; f++) {
    const PetscReal least = LeastSize(kind, largest[f] < ALGEBRA_SMALLEST_SAFE ? whole : largest[f], tolerated);

    for (PetscInt i = f; i < rows; i += fields) entries[i] = PetscMax(PetscAbsScalar(y[i]), least);
  }
  PetscCall(VecRestoreArrayWrite(sizes, &entries));
  PetscCall(VecRestoreArrayRead(point->y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first value is taken from the others, so that a row that does not depend on v gives exactly zero */
static PetscErrorCode Apply(Point *point, Parts parts, const Formula *formula, PetscReal length, PetscBool bounded, Vec v, Vec derivative, PetscReal *gain)
{
  PetscBool allowed = PETSC_TRUE;
  PetscReal norm, sum = 0;

  PetscFunctionBegin;
  *gain = 0;
  PetscCall(VecZeroEntries(derivative));
  for (PetscInt k = 0; k < formula->n; k++) {
    const PetscReal weight = formula->weights[k] / (formula->divisor * length);

    PetscCall(VecWAXPY(point->shifted, formula->nodes[k] * length, v, point->y));
    if (bounded) PetscCall(PointAllows(point, point->shifted, &allowed));
    if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(CallbacksSum(point->callbacks, parts, point->time, point->shifted, k ? point->difference : point->value));
    sum += PetscAbsReal(weight);
    if (!k) continue;
    PetscCall(VecAXPY(point->difference, -1, point->value));
    PetscCall(VecAXPY(derivative, weight, point->difference));
  }
  PetscCall(VecNorm(derivative, NORM_1, &norm));
  if (!PetscIsInfOrNanReal(norm)) *gain = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuotientEvaluate(Point *point, Parts parts, Quotient quotient, Vec v, Vec derivative, PetscReal *gain)
{
  const PetscInt index = quotient.order / 2 - 1;
  PetscBool      bounded;

  PetscFunctionBegin;
  *gain = 0;
  /* An interpolated solution may itself lie just outside the domain */
  PetscCall(PointAllows(point, point->y, &bounded));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (quotient.side == SIDE_BOTH) PetscCall(Apply(point, parts, &Centered[index], quotient.length, bounded, v, derivative, gain));
  if (*gain == 0 && quotient.side != SIDE_BEHIND) PetscCall(Apply(point, parts, &OneSided[index], quotient.length, bounded, v, derivative, gain));
  if (*gain == 0 && quotient.side != SIDE_AHEAD) PetscCall(Apply(point, parts, &OneSided[index], -quotient.length, bounded, v, derivative, gain));
  PetscCall(PetscFPTrapPop());
  if (*gain == 0) PetscCall(VecZeroEntries(derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}
