/* The entries of a Stencil, from differences of F colour by colour */
#include <problem/jacobian/grid.h>
#include <sys/host.h>

#define NOISE      (2 * PETSC_SQRT_MACHINE_EPSILON) /* of an entry, from the rounding of F */
#define KNOWN_BITS 8                                /* the table of entries met so far has 2^8 places, and stays in the fastest cache */
#define CHUNK      512                              /* entries that are denoised together, in the fastest cache */
#define SAMPLE     16                               /* of them may enter the table: about a period of the rows of a small stencil */

/* A hash of the leading 13 bits of the mantissa, after an offset that keeps round numbers away from the edge of their bucket */
static inline int32_t Bucket(PetscScalar entry)
{
  const union {
    double   value;
    uint64_t bits;
  } number = {(double)PetscRealPart(entry)};

  return (int32_t)(((uint32_t)(number.bits >> 32) + 0x2B) / 128 * UINT32_C(0x9E3779B1) >> (32 - KNOWN_BITS));
}

static inline PetscBool IsNoise(PetscScalar entry, PetscScalar seen, PetscReal noise)
{
  return PetscAbsScalar(entry - seen) <= noise * PetscAbsScalar(entry) ? PETSC_TRUE : PETSC_FALSE;
}

/*
  Entries that differ only by noise are made equal, so that a constant coefficient is still packed once. known is a hash table by the leading digits.
  A value that is common shows in a sample, so the other entries only read the table, and need not wait for each other.
*/
WIDE_LOOPS static void Denoise(PetscScalar known[restrict], PetscReal noise, PetscInt n, PetscScalar entries[restrict])
{
  for (PetscInt first = 0; first < n; first += CHUNK) {
    const PetscInt end = first + PetscMin(CHUNK, n - first);

    for (PetscInt i = PetscMax(first, end - SAMPLE); i < end; i++)
      if (!IsNoise(entries[i], known[Bucket(entries[i])], noise)) known[Bucket(entries[i])] = entries[i];
    for (PetscInt i = first; i < end; i++) {
      const PetscScalar entry = entries[i], seen = known[Bucket(entry)];

      entries[i] = IsNoise(entry, seen, noise) ? seen : entry;
    }
  }
}

/* Makes equal the entries that differ by at most that share of themselves */
void StencilDenoise(const Stencil *stencil, PetscReal noise)
{
  PetscScalar known[1 << KNOWN_BITS] = {0};

  Denoise(known, noise, stencil->own.start[stencil->rows], stencil->own.value);
  Denoise(known, noise, stencil->ghost.start[stencil->rows], stencil->ghost.value);
}

/* Of the sizes of each row's entries, times the weight of their column's field */
void StencilSumRows(const Stencil *stencil, const PetscReal weights[], PetscReal sums[])
{
  const StencilRows own = stencil->own, ghost = stencil->ghost;

  for (PetscInt i = 0; i < stencil->rows; i++) {
    PetscReal sum = 0;

    for (PetscInt c = 0; c < stencil->colors; c++) {
      const StencilPlace place = stencil->place[(size_t)c * (size_t)stencil->rows + (size_t)i];

      if (place.index == PLACE_NONE) continue;
      sum += weights[place.field] * PetscAbsScalar(place.index < PLACE_GHOST ? own.value[own.start[i] + place.index] : ghost.value[ghost.start[i] + place.index - PLACE_GHOST]);
    }
    sums[i] = sum;
  }
}

/* Gives the sum of their sizes */
WIDE_LOOPS static PetscReal Subtract(PetscInt n, const PetscScalar after[], const PetscScalar before[], PetscScalar entries[restrict])
{
  PetscReal sum = 0;

#pragma omp simd reduction(+ : sum)
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar difference = after[i] - before[i];

    sum += PetscAbsReal(PetscRealPart(difference)) + PetscAbsReal(PetscImaginaryPart(difference));
    entries[i] = difference;
  }
  return sum;
}

/* Stores the differences times the scale of their column's field, or as they are if scales is NULL; denoised unless known is NULL. Gives the sum of their sizes. */
static PetscReal StoreDifferences(const Stencil *stencil, PetscInt color, const PetscReal scales[], const PetscScalar after[], const PetscScalar before[], PetscScalar known[])
{
  const StencilPlace *places = stencil->place + (size_t)color * (size_t)stencil->rows;
  const StencilRows   own = stencil->own, ghost = stencil->ghost;
  PetscReal           sum = 0;

  for (PetscInt first = 0, rows = stencil->rows; first < rows; first += CHUNK) {
    const PetscInt n = PetscMin(CHUNK, rows - first);
    PetscScalar    differences[CHUNK];

    sum += Subtract(n, after + first, before + first, differences);
    if (known) Denoise(known, NOISE, n, differences);
    for (PetscInt i = first; i < first + n; i++) {
      const StencilPlace place = places[i];
      const PetscScalar  entry = scales ? scales[place.field] * differences[i - first] : differences[i - first];

      if (PetscLikely(place.index < PLACE_GHOST)) own.value[own.start[i] + place.index] = entry;
      else if (place.index != PLACE_NONE) ghost.value[ghost.start[i] + place.index - PLACE_GHOST] = entry;
    }
  }
  return sum;
}

/* 1 or 0. A comparison would become a branch around the arithmetic that uses it, and keep the loop from being vectorised. */
static inline PetscReal HasColor(uint8_t color, PetscInt c)
{
  return (PetscReal)((256 - (color ^ (int)c)) >> 8);
}

WIDE_LOOPS static PetscErrorCode ShiftColor(const Stencil *stencil, PetscInt c, Point *point)
{
  const uint8_t     *color = stencil->color;
  const PetscInt     rows  = stencil->rows;
  const PetscScalar *y, *shift;
  PetscScalar       *shifted;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(point->y, &y));
  PetscCall(VecGetArrayRead(point->shift, &shift));
  PetscCall(VecGetArrayWrite(point->shifted, &shifted));
  for (PetscInt i = 0; i < rows; i++) shifted[i] = y[i] + shift[i] * HasColor(color[i], c);
  PetscCall(VecRestoreArrayWrite(point->shifted, &shifted));
  PetscCall(VecRestoreArrayRead(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(point->y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With even shifts, one over their length in each field */
static PetscErrorCode GetScales(const Stencil *stencil, const Point *point, PetscReal scales[])
{
  const PetscScalar *shift;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(point->shift, &shift));
  for (PetscInt f = 0; f < PetscMin(stencil->fields, stencil->rows); f++) scales[f] = 1 / PetscRealPart(shift[f]);
  PetscCall(VecRestoreArrayRead(point->shift, &shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills A with the derivative of the parts, after PointBeginDifferences() */
PetscErrorCode StencilFill(Stencil *stencil, Point *point, Parts parts, Mat A, PetscBool *finite)
{
  PetscScalar known[1 << KNOWN_BITS] = {0}, sum = 0;
  PetscReal   scales[STENCIL_MAX_COLORS];

  PetscFunctionBegin;
  if (point->even) PetscCall(GetScales(stencil, point, scales));
  for (PetscInt c = 0; c < stencil->colors; c++) {
    const PetscScalar *before, *after;

    PetscCall(ShiftColor(stencil, c, point));
    PetscCall(PointShiftedValue(point, parts, point->difference));
    PetscCall(VecGetArrayRead(point->value, &before));
    PetscCall(VecGetArrayRead(point->difference, &after));
    sum += StoreDifferences(stencil, c, point->even ? scales : NULL, after, before, point->even ? known : NULL);
    PetscCall(VecRestoreArrayRead(point->difference, &after));
    PetscCall(VecRestoreArrayRead(point->value, &before));
  }
  if (!point->even) {
    PetscCall(PointDivideColumns(point, A));
    StencilDenoise(stencil, NOISE);
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscCall(AlgebraSum(point->callbacks->algebra, 1, &sum));
  *finite = PetscIsInfOrNanScalar(sum) ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

WIDE_LOOPS static PetscErrorCode ShiftFields(const Stencil *stencil, PetscInt c, const PetscReal shifts[], Vec y, Vec shifted)
{
  const uint8_t     *color = stencil->color;
  const PetscInt     rows = stencil->rows, period = CHUNK / stencil->fields * stencil->fields;
  const PetscScalar *from;
  PetscScalar       *to;
  PetscReal          repeated[CHUNK];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < CHUNK; i++) repeated[i] = shifts[i % stencil->fields];
  PetscCall(VecGetArrayRead(y, &from));
  PetscCall(VecGetArrayWrite(shifted, &to));
  for (PetscInt first = 0; first < rows; first += period)
    for (PetscInt i = first, end = PetscMin(rows, first + period); i < end; i++) to[i] = from[i] + repeated[i - first] * HasColor(color[i], c);
  PetscCall(VecRestoreArrayWrite(shifted, &to));
  PetscCall(VecRestoreArrayRead(y, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* shifted = y, plus the shift of its field in each unknown of the colour */
PetscErrorCode StencilShift(const Stencil *stencil, PetscInt c, const PetscReal shifts[], Vec y, Vec shifted)
{
  PetscFunctionBegin;
  PetscCall(ShiftFields(stencil, c, shifts, y, shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the columns of the colour after - before, times the scale of their field. Adds to sum what is finite only if the rank's entries are. */
PetscErrorCode StencilStore(const Stencil *stencil, PetscInt c, const PetscReal scales[], Vec after, Vec before, PetscScalar *sum)
{
  const PetscScalar *a, *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(after, &a));
  PetscCall(VecGetArrayRead(before, &b));
  *sum += StoreDifferences(stencil, c, scales, a, b, NULL);
  PetscCall(VecRestoreArrayRead(before, &b));
  PetscCall(VecRestoreArrayRead(after, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}
