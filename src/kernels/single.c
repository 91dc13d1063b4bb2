/* Like loops.c, this file is compiled once for each instruction set */
#include <kernels/single.h>
#include <string.h>
#if defined(__x86_64__)
  #include <xmmintrin.h>
#endif

#if defined(__AVX512F__)
  #define LANE_ROWS 16
#elif defined(__AVX2__)
  #define LANE_ROWS 8
#else
  #define LANE_ROWS 4
#endif
typedef float Lane __attribute__((vector_size(LANE_ROWS * sizeof(float))));

#define SLICE_LANES (SLICE_ROWS / LANE_ROWS)
#define EACH_LANE   _Pragma("GCC unroll 16") for (PetscInt l = 0; l < SLICE_LANES; l++)
#define INLINE      static inline __attribute__((always_inline))

#define GROUP_INPUTS 4   /* inputs of a sum that are held in registers */
#define CHUNK_ROWS   512 /* rows whose sums stay in cache, and whose inner products keep their digits in single precision */

/* A solution that decays in space soon leaves the normal range of a float, where an x86 processor is up to a hundred times slower */
static unsigned int FlushToZero(void)
{
#if defined(__x86_64__)
  const unsigned int state = _mm_getcsr();

  _mm_setcsr(state | _MM_FLUSH_ZERO_ON | _MM_MASK_MASK);
  return state;
#else
  return 0;
#endif
}

static void RestoreState(PETSC_UNUSED unsigned int state)
{
#if defined(__x86_64__)
  _mm_setcsr(state);
#endif
}

/* Lane l of a slice of which only the first rows exist */
INLINE Lane Load(const float *from, PetscInt l, PetscInt rows)
{
  const PetscInt count = PetscMin(rows - l * LANE_ROWS, LANE_ROWS);
  Lane           lane  = {0};

  if (count > 0) memcpy(&lane, from + (size_t)l * LANE_ROWS, (size_t)count * sizeof(float));
  return lane;
}

INLINE void Store(float *to, PetscInt l, PetscInt rows, Lane lane)
{
  const PetscInt count = PetscMin(rows - l * LANE_ROWS, LANE_ROWS);

  if (count > 0) memcpy(to + (size_t)l * LANE_ROWS, &lane, (size_t)count * sizeof(float));
}

static void Round(const void *rounding, PetscInt begin, PetscInt end, PETSC_UNUSED PetscScalar unused[])
{
  const Rounding     r     = *(const Rounding *)rounding;
  const unsigned int state = FlushToZero();

  for (PetscInt i = begin; i < end; i++) r.to[i] = (float)(r.factor * PetscRealPart(r.from[i]));
  RestoreState(state);
}

INLINE void AddGathered(const SingleProduct *p, const PackedMatrix *A, int32_t first, int32_t last, const float *from, Lane sum[])
{
  for (int32_t k = first; k < last; k++) {
    const int32_t *columns = A->columns + (size_t)A->terms[k].where * SLICE_ROWS;
    const float   *values  = p->values + (size_t)A->terms[k].values * SLICE_ROWS;

    EACH_LANE
    {
      Lane gathered = {0};

      _Pragma("GCC unroll 16") for (PetscInt i = 0; i < LANE_ROWS; i++) gathered[i] = from[columns[l * LANE_ROWS + i]];
      sum[l] += Load(values, l, SLICE_ROWS) * gathered;
    }
  }
}

INLINE void MultiplySlice(const SingleProduct *p, const PackedMatrix *A, PetscInt row, PetscInt rows, Lane dots[DOT_COUNT])
{
  const SliceStart *start = A->starts + (size_t)row / SLICE_ROWS;
  Lane              y[SLICE_LANES];

  EACH_LANE y[l] = (Lane){0};
  for (const SliceTerm *term = A->terms + start->diagonal, *last = A->terms + start->local; term < last; term++) {
    const float *values = p->values + (size_t)term->values * SLICE_ROWS, *x = p->x + row + term->where;

    EACH_LANE y[l] += Load(values, l, SLICE_ROWS) * Load(x, l, SLICE_ROWS);
  }
  if (PetscUnlikely(start->local < start[1].diagonal)) {
    AddGathered(p, A, start->local, start->ghost, p->x, y);
    AddGathered(p, A, start->ghost, start[1].diagonal, p->ghost, y);
  }
  EACH_LANE
  {
    const Lane x = Load(p->x + row, l, rows), previous = Load(p->previous + row, l, rows);

    y[l] *= p->scale;
    Store(p->y + row, l, rows, y[l]);
    dots[DOT_YY] += y[l] * y[l];
    dots[DOT_XY] += x * y[l];
    dots[DOT_PY] += previous * y[l];
    dots[DOT_XX] += x * x;
    dots[DOT_PX] += previous * x;
  }
}

static void Multiply(const void *product, PetscInt begin, PetscInt end, PetscScalar dots[])
{
  /* Local copies, which the stores to y cannot alias */
  const SingleProduct p                            = *(const SingleProduct *)product;
  const PackedMatrix  A                            = *p.A;
  const unsigned int  state                        = FlushToZero();
  double              totals[DOT_COUNT][LANE_ROWS] = {{0}};

  for (PetscInt from = begin; from < end; from += CHUNK_ROWS) {
    const PetscInt to              = PetscMin(from + CHUNK_ROWS, end);
    Lane           sums[DOT_COUNT] = {0};
    float          parts[DOT_COUNT][LANE_ROWS];
    PetscInt       row = from;

    for (; row + SLICE_ROWS <= to; row += SLICE_ROWS) {
      if (SliceIsAmong(&A, row, p.slices)) MultiplySlice(&p, &A, row, SLICE_ROWS, sums);
    }
    if (row < to && SliceIsAmong(&A, row, p.slices)) MultiplySlice(&p, &A, row, to - row, sums);
    _Pragma("GCC unroll 16") for (PetscInt i = 0; i < DOT_COUNT; i++) Store(parts[i], 0, LANE_ROWS, sums[i]);
    for (PetscInt i = 0; i < DOT_COUNT; i++)
      for (PetscInt k = 0; k < LANE_ROWS; k++) totals[i][k] += parts[i][k];
  }
  for (PetscInt i = 0; i < DOT_COUNT; i++)
    for (PetscInt k = 0; k < LANE_ROWS; k++) dots[i] += (PetscReal)totals[i][k];
  RestoreState(state);
}

INLINE void RecurSlice(const SingleRecurrence *r, PetscInt row, PetscInt rows)
{
  EACH_LANE Store(r->y + row, l, rows, r->weight[0] * Load(r->y + row, l, rows) + r->weight[1] * Load(r->x + row, l, rows) + r->weight[2] * Load(r->previous + row, l, rows));
}

/* Backwards, so that it starts on what a product left in cache, and leaves there what the next one starts on */
static void Recur(const void *recurrence, PetscInt begin, PetscInt end, PETSC_UNUSED PetscScalar unused[])
{
  const SingleRecurrence r     = *(const SingleRecurrence *)recurrence;
  const unsigned int     state = FlushToZero();
  const PetscInt         whole = end - (end - begin) % SLICE_ROWS;

  if (whole < end) RecurSlice(&r, whole, end - whole);
  for (PetscInt row = whole - SLICE_ROWS; row >= begin; row -= SLICE_ROWS) RecurSlice(&r, row, SLICE_ROWS);
  RestoreState(state);
}

INLINE void AddSlice(const SingleSum *s, const float *const in[], PetscInt first, PetscInt count, PetscInt row, PetscInt rows, float sums[][CHUNK_ROWS])
{
  Lane x[GROUP_INPUTS][SLICE_LANES];

  for (PetscInt k = 0; k < count; k++) EACH_LANE x[k][l] = Load(in[k] + row, l, rows);
  for (PetscInt i = 0; i < s->nout; i++) {
    const float *weight = s->weight + (size_t)i * (size_t)s->nin + first;
    Lane         sum[SLICE_LANES];

    EACH_LANE sum[l] = first ? Load(sums[i] + row, l, SLICE_ROWS) : (Lane){0};
    for (PetscInt k = 0; k < count; k++) EACH_LANE sum[l] += weight[k] * x[k][l];
    EACH_LANE Store(sums[i] + row, l, SLICE_ROWS, sum[l]);
  }
}

/* Adds count inputs to the sums of the chunk that starts at from; the first group starts them */
INLINE void AddGroup(const SingleSum *s, PetscInt first, PetscInt count, PetscInt from, PetscInt rows, float sums[][CHUNK_ROWS])
{
  const float *in[GROUP_INPUTS];
  PetscInt     row = 0;

  for (PetscInt k = 0; k < count; k++) in[k] = s->in[first + k] + from;
  for (; row + SLICE_ROWS <= rows; row += SLICE_ROWS) {
    /* The processor cannot follow so many streams by itself */
    for (PetscInt k = 0; k < count; k++) __builtin_prefetch(in[k] + row + CHUNK_ROWS, 0, 2);
    AddSlice(s, in, first, count, row, SLICE_ROWS, sums);
  }
  if (row < rows) AddSlice(s, in, first, count, row, rows - row, sums);
}

static void Add(const void *sum, PetscInt begin, PetscInt end, PetscScalar squares[])
{
  const SingleSum      s                                    = *(const SingleSum *)sum;
  _Alignas(Lane) float sums[KERNEL_MAX_OUTPUTS][CHUNK_ROWS] = {{0}};

  for (PetscInt from = begin; from < end && s.nin > 0; from += CHUNK_ROWS) {
    const PetscInt     rows  = PetscMin(CHUNK_ROWS, end - from);
    const unsigned int state = FlushToZero();
    PetscInt           first = 0;

    for (; first + GROUP_INPUTS <= s.nin; first += GROUP_INPUTS) AddGroup(&s, first, GROUP_INPUTS, from, rows, sums);
    for (; first < s.nin; first++) AddGroup(&s, first, 1, from, rows, sums);
    RestoreState(state);
    for (PetscInt i = 0; i < s.nout; i++) {
      PetscScalar    *out    = s.out[i] + from;
      const PetscReal factor = s.factor[i];
      PetscReal       square = 0;

#pragma omp simd reduction(+ : square)
      for (PetscInt k = 0; k < rows; k++) {
        out[k] += factor * (PetscReal)sums[i][k];
        square += PetscSqr(PetscRealPart(out[k]));
      }
      squares[i] += square;
    }
  }
}

const SingleLoops PetscConcat(SingleLoops, KERNEL_ISA) = {Round, Multiply, Recur, Add};
