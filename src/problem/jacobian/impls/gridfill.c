/* The entries of a Stencil, from differences of F colour by colour */
#include <problem/jacobian/impls/grid.h>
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

/* Gives the sum of their sizes; before may be NULL for zeros */
WIDE_LOOPS static PetscReal Subtract(PetscInt n, const PetscScalar after[], const PetscScalar before[], PetscScalar entries[restrict])
{
  PetscReal sum = 0;

#pragma omp simd reduction(+ : sum)
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar difference = before ? after[i] - before[i] : after[i];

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

    sum += Subtract(n, after + first, before ? before + first : NULL, differences);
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

/*
  Fills the source's matrix. A first-order difference is taken as it is stored: PointDifference() would add two passes for each colour,
  and forming J is up to a sixth of a solve.
*/
PetscErrorCode StencilFill(const Stencil *stencil, Source source)
{
  Point          *point                  = source->point;
  const PetscBool forward                = source->quotient.order == 1 ? PETSC_TRUE : PETSC_FALSE;
  const Vec       found                  = forward ? point->difference : point->work[1];
  PetscScalar     known[1 << KNOWN_BITS] = {0}, sum = 0;
  PetscReal       scales[STENCIL_MAX_COLORS];

  PetscFunctionBegin;
  for (PetscInt f = 0; point->even && f < stencil->fields; f++) scales[f] = 1 / point->fieldShifts[f];
  for (PetscInt c = 0; c < stencil->colors; c++) {
    const PetscScalar *before = NULL, *after;
    PetscBool          allowed;

    PetscCall(ShiftColor(stencil, c, point));
    if (forward) {
      PetscCall(PointAllows(point, point->shifted, &allowed));
      PetscCall(allowed ? PointEvaluate(point, source->parts, point->time, point->y, found) : VecCopy(point->value, found));
      PetscCall(VecGetArrayRead(point->value, &before));
    } else {
      PetscCall(VecWAXPY(point->work[0], -1, point->y, point->shifted));
      PetscCall(PointDifference(point, source->parts, source->quotient, point->work[0], found, NULL));
    }
    PetscCall(VecGetArrayRead(found, &after));
    sum += StoreDifferences(stencil, c, point->even ? scales : NULL, after, before, point->even && forward ? known : NULL);
    PetscCall(VecRestoreArrayRead(found, &after));
    if (forward) PetscCall(VecRestoreArrayRead(point->value, &before));
  }
  if (!point->even) {
    PetscCall(PointDivideColumns(point, source->A));
    StencilDenoise(stencil, NOISE);
  }
  PetscCall(AlgebraSum(point->callbacks->algebra, 1, &sum));
  if (PetscIsInfOrNanScalar(sum)) point->failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
