/* The inner loops. This file is compiled once for each instruction set, which KERNEL_ISA names. */
#include <kernels/lane.h>

#define SLICE_LANES (SLICE_ROWS / LANE_ROWS)
#define EACH_LANE   _Pragma("GCC unroll 16") for (PetscInt l = 0; l < SLICE_LANES; l++)

#define GROUP_INPUTS 4    /* inputs of a combination that are held in registers */
#define GROUP_LEFT   3    /* likewise the left factors of inner products */
#define CHUNK_ROWS   1024 /* rows of its outputs that stay in cache while the inputs pass */

INLINE void AddGathered(const PackedMatrix *A, int32_t first, int32_t last, const PetscScalar *from, Lane sum[])
{
  for (int32_t k = first; k < last; k++) {
    const int32_t     *columns = A->columns + (size_t)A->terms[k].where * SLICE_ROWS;
    const PetscScalar *values  = A->values + (size_t)A->terms[k].values * SLICE_ROWS;

    EACH_LANE sum[l] += LaneTimes(Load(values, l, SLICE_ROWS), Gather(from, columns + (size_t)l * LANE_ROWS));
  }
}

INLINE void MultiplySlice(const Product *p, const PackedMatrix *A, PetscInt row, PetscInt rows, Lane dots[DOT_COUNT])
{
  Lane y[SLICE_LANES];

  if (A) {
    const SliceStart *start = A->starts + (size_t)row / SLICE_ROWS;

    EACH_LANE y[l] = (Lane){0};
    for (int32_t k = start->diagonal; k < start->local; k++) {
      const PetscScalar *values = A->values + (size_t)A->terms[k].values * SLICE_ROWS, *x = p->x + row + A->terms[k].where;

      EACH_LANE y[l] += LaneTimes(Load(values, l, SLICE_ROWS), Load(x, l, SLICE_ROWS));
    }
    if (PetscUnlikely(start->local < start[1].diagonal)) {
      AddGathered(A, start->local, start->ghost, p->x, y);
      AddGathered(A, start->ghost, start[1].diagonal, p->ghost, y);
    }
  } else {
    EACH_LANE y[l] = Load(p->y + row, l, rows);
  }
  EACH_LANE y[l] = LaneScale(p->scale, y[l]);
  for (PetscInt k = 0; k < p->nterms; k++) EACH_LANE y[l] += LaneScale(p->weight[k], Load(p->term[k] + row, l, rows));
  EACH_LANE
  {
    const Lane x = Load(p->x + row, l, rows), previous = Load(p->previous + row, l, rows);

    Store(p->y + row, l, rows, y[l]);
    dots[DOT_YY] += LaneDot(y[l], y[l]);
    dots[DOT_XY] += LaneDot(x, y[l]);
    dots[DOT_PY] += LaneDot(previous, y[l]);
    dots[DOT_XX] += LaneDot(x, x);
    dots[DOT_PX] += LaneDot(previous, x);
  }
}

static void Multiply(const Product *product, PetscInt begin, PetscInt end, PetscScalar dots[DOT_COUNT])
{
  /* Local copies, which the stores to y cannot alias */
  const Product      p               = *product;
  const PackedMatrix A               = p.A ? *p.A : (PackedMatrix){0};
  Lane               sums[DOT_COUNT] = {0};
  PetscInt           row             = begin;

  if (A.starts)
    for (; row + SLICE_ROWS <= end; row += SLICE_ROWS) {
      if (SliceIsAmong(&A, row, p.slices)) MultiplySlice(&p, &A, row, SLICE_ROWS, sums);
    }
  else
    for (; row + SLICE_ROWS <= end; row += SLICE_ROWS) MultiplySlice(&p, NULL, row, SLICE_ROWS, sums);
  if (row < end && (!A.starts || SliceIsAmong(&A, row, p.slices))) MultiplySlice(&p, p.A, row, end - row, sums);
  for (PetscInt i = 0; i < DOT_COUNT; i++) dots[i] += LaneSum(sums[i]);
}

static void Dot(const PetscScalar a[], const PetscScalar b[], PetscInt begin, PetscInt end, PetscScalar *sum)
{
  Lane     sums[SLICE_LANES] = {0};
  PetscInt row               = begin;

  for (; row + SLICE_ROWS <= end; row += SLICE_ROWS) EACH_LANE sums[l] += LaneDot(Load(a + row, l, SLICE_ROWS), Load(b + row, l, SLICE_ROWS));
  EACH_LANE *sum += LaneSum(sums[l]);
  for (; row < end; row++) *sum += PetscConj(a[row]) * b[row];
}

/* Adds to the sums of count left factors from first on */
INLINE void InnerGroup(const InnerProducts *p, PetscInt nright, PetscInt first, PetscInt count, PetscInt begin, PetscInt end, PetscScalar sums[])
{
  Lane     partial[KERNEL_MAX_RIGHT][GROUP_LEFT] = {0};
  PetscInt row                                   = begin;

  for (; row + LANE_ROWS <= end; row += LANE_ROWS)
    for (PetscInt i = 0; i < nright; i++)
      for (PetscInt j = 0; j < count; j++) partial[i][j] += LaneDot(Load(p->left[first + j] + row, 0, LANE_ROWS), Load(p->right[i] + row, 0, LANE_ROWS));
  for (PetscInt i = 0; i < nright; i++)
    for (PetscInt j = 0; j < count; j++) {
      PetscScalar sum = LaneSum(partial[i][j]);

      for (PetscInt last = row; last < end; last++) sum += PetscConj(p->left[first + j][last]) * p->right[i][last];
      sums[i * p->nleft + first + j] += sum;
    }
}

INLINE void InnerChunks(const InnerProducts *p, PetscInt nright, PetscInt begin, PetscInt end, PetscScalar sums[])
{
  for (PetscInt from = begin; from < end; from += CHUNK_ROWS) {
    const PetscInt to    = PetscMin(from + CHUNK_ROWS, end);
    PetscInt       first = 0;

    for (; first + GROUP_LEFT <= p->nleft; first += GROUP_LEFT) InnerGroup(p, nright, first, GROUP_LEFT, from, to, sums);
    for (; first < p->nleft; first++) InnerGroup(p, nright, first, 1, from, to, sums);
  }
}

static void Inner(const InnerProducts *p, PetscInt begin, PetscInt end, PetscScalar sums[])
{
  if (p->nright == 1) InnerChunks(p, 1, begin, end, sums);
  else if (p->nright == 2) InnerChunks(p, 2, begin, end, sums);
  else if (p->nright == 3) InnerChunks(p, 3, begin, end, sums);
  else InnerChunks(p, KERNEL_MAX_RIGHT, begin, end, sums);
}

/* Adds the inputs first to first + count - 1 to every output; the first group starts the outputs */
INLINE void CombineSlice(const Combination *c, PetscInt nout, const PetscScalar *const in[], PetscInt first, PetscInt count, PetscInt row, PetscInt rows)
{
  Lane x[GROUP_INPUTS][SLICE_LANES];

  for (PetscInt k = 0; k < count; k++) EACH_LANE x[k][l] = Load(in[k] + row, l, rows);
  for (PetscInt i = 0; i < nout; i++) {
    const PetscScalar *weight = c->weight + (size_t)i * (size_t)c->stride + first;
    PetscScalar       *out    = c->out[i] + row;
    Lane               sum[SLICE_LANES];

    EACH_LANE sum[l] = first || c->mode == ADD_VALUES ? Load(out, l, rows) : (Lane){0};
    for (PetscInt k = 0; k < count; k++) EACH_LANE sum[l] += LaneScale(weight[k], x[k][l]);
    EACH_LANE Store(out, l, rows, sum[l]);
  }
}

INLINE void CombineGroup(const Combination *combination, PetscInt first, PetscInt count, PetscInt begin, PetscInt end)
{
  const Combination  c = *combination;
  const PetscScalar *in[GROUP_INPUTS];
  PetscInt           row = begin;

  for (PetscInt k = 0; k < count; k++) in[k] = c.in[first + k];
  for (; row + SLICE_ROWS <= end; row += SLICE_ROWS) CombineSlice(&c, c.nout, in, first, count, row, SLICE_ROWS);
  if (row < end) CombineSlice(&c, c.nout, in, first, count, row, end - row);
}

/* Runs from the last chunk to the first, so that it starts on what a product left in cache, and leaves there what the next one starts on */
static void Combine(const Combination *c, PetscInt begin, PetscInt end, PetscScalar squares[])
{
  for (PetscInt from = begin + (end - begin - 1) / CHUNK_ROWS * CHUNK_ROWS; from >= begin; from -= CHUNK_ROWS) {
    const PetscInt to = PetscMin(from + CHUNK_ROWS, end);

    for (PetscInt first = 0; first < c->nin; first += GROUP_INPUTS) {
      const PetscInt count = c->nin - first;

      if (count == 1) CombineGroup(c, first, 1, from, to);
      else if (count == 2) CombineGroup(c, first, 2, from, to);
      else if (count == 3) CombineGroup(c, first, 3, from, to);
      else CombineGroup(c, first, GROUP_INPUTS, from, to);
    }
    for (PetscInt i = 0; squares && i < c->nout; i++) Dot(c->out[i], c->out[i], from, to, &squares[i]);
  }
}

INLINE void ScaleSlice(const Scaling *s, PetscInt i, PetscInt row, PetscInt rows, Lane *square)
{
  Lane sum[SLICE_LANES] = {0};

  /* The highest terms are the smallest, and so are added first */
  for (PetscInt k = s->nin - 1; k >= 0; k--) {
    const PetscScalar *table = s->table[i] + (size_t)k * (size_t)s->stride + row;

    if (s->in[k]) EACH_LANE sum[l] += LaneTimes(Load(table, l, rows), Load(s->in[k] + row, l, rows));
  }
  if (s->base) EACH_LANE sum[l] += Load(s->base + row, l, rows);
  EACH_LANE  Store(s->out[i] + row, l, rows, sum[l]);
  EACH_LANE *square += LaneDot(sum[l], sum[l]);
}

static void Scale(const Scaling *scaling, PetscInt begin, PetscInt end, PetscScalar squares[])
{
  const Scaling s = *scaling;

  for (PetscInt from = begin; from < end; from += CHUNK_ROWS)
    for (PetscInt i = 0; i < s.nout; i++) {
      const PetscInt to     = PetscMin(from + CHUNK_ROWS, end);
      Lane           square = {0};
      PetscInt       row    = from;

      for (; row + SLICE_ROWS <= to; row += SLICE_ROWS) ScaleSlice(&s, i, row, SLICE_ROWS, &square);
      if (row < to) ScaleSlice(&s, i, row, to - row, &square);
      squares[i] += LaneSum(square);
    }
}

const Loops PetscConcat(Loops, KERNEL_ISA) = {PetscStringize(KERNEL_ISA), Multiply, Combine, Dot, Inner, Scale};
