/*
  The widest level of a breadth-first search stands for the largest separator of nested dissection, which decides the cost of a factorisation.
  The same search over the strong entries alone tells whether incomplete LU will be nearly exact.
*/
#include "survey.h"

/* Fitted to the exact counts for stencils of 5 to 27 points in two and three dimensions, with w the widest level */
#define FILL_PER_LEVEL     0.8 /* entries of the factors for each entry of the matrix and each halving of w */
#define FILL_OF_SEPARATORS 11  /* and this many times w^2 */
#define WORK_OF_SEPARATORS 5   /* multiply-adds, over w^3 */
#define HUB_DEGREE         10  /* over the root of the size: a row this long is eliminated last and adds little fill, as in AMD */
#define THIN_FILL          2   /* strong entries whose band is at most this many times the matrix form pieces that ILU nearly solves */
#define STRONG             1   /* |gamma a_ij| / |m_ii| above which an entry is strong */
#define MOST_COUPLING      1e4 /* for one entry: beyond it the size of the grid sets the iterations, and algebraic rows have no m_ii */
#define LOOK_AHEAD         16  /* rows of a level lie far apart in memory; this many take about as long as fetching one */
#define FAR_FACTOR         10  /* change of gamma or of the norm after which other entries are strong */

typedef struct {
  PetscInt           n;
  const PetscInt    *start, *neighbour;
  const PetscScalar *value; /* if not NULL, only entries above the threshold of their row are followed */
  const PetscReal   *threshold;
  PetscReal          mostBand; /* a sweep stops once the band of its piece is larger */
  PetscInt          *mark, *queue, stamp;
  PetscBool          oneWay; /* an entry led into a piece that had been finished */
} Search;

typedef struct {
  PetscInt size, entries, width, depth;
} Piece;

static PetscReal Band(Piece piece)
{
  return (PetscReal)piece.size * (PetscReal)PetscMin(2 * piece.width - 1, piece.size);
}

/* Visits what can be reached from the seed among the vertices with the mark `fresh` */
static Piece Sweep(Search *search, PetscInt seed, PetscInt fresh)
{
  const PetscInt  hub = (PetscInt)(HUB_DEGREE * PetscSqrtReal((PetscReal)search->n)), stamp = ++search->stamp;
  PetscInt *const mark = search->mark, *const queue = search->queue;
  Piece piece = {.size = 1};

  queue[0]   = seed;
  mark[seed] = stamp;
  for (PetscInt head = 0; head < piece.size && Band(piece) <= search->mostBand; piece.depth++) {
    const PetscInt levelEnd = piece.size;

    piece.width = PetscMax(piece.width, levelEnd - head);
    for (; head < levelEnd; head++) {
      const PetscInt i = queue[head], begin = search->start[i], end = search->start[i + 1];

      if (head + LOOK_AHEAD < piece.size) __builtin_prefetch(search->neighbour + search->start[queue[head + LOOK_AHEAD]]);
      piece.entries += end - begin;
      if (end - begin > hub) continue;
      for (PetscInt k = begin; k < end; k++) {
        const PetscInt j = search->neighbour[k];

        if (mark[j] == stamp || (search->value && PetscAbsScalar(search->value[k]) <= search->threshold[i])) continue;
        if (mark[j] == fresh) {
          mark[j]             = stamp;
          queue[piece.size++] = j;
        } else search->oneWay = PETSC_TRUE;
      }
    }
  }
  return piece;
}

/* The lesser of a band and of nested dissection */
static Fill GuessFill(PetscReal n, PetscReal entries, PetscReal w)
{
  const PetscReal band = n * PetscMin(2 * w + 1, n), dissected = FILL_PER_LEVEL * entries * PetscLog2Real(w + 1) + FILL_OF_SEPARATORS * w * w;
  const PetscReal fill = PetscMax(entries, PetscMin(band, dissected)), evenly = fill * fill / (4 * n);

  return (Fill){fill, band <= dissected ? evenly : evenly + WORK_OF_SEPARATORS * w * w * w};
}

/* Adds up the fill of the connected pieces, and returns the largest. Each entry of the matrix is listed `listings` times. */
static Piece SweepAll(Search *search, PetscReal listings, Fill *fill)
{
  Piece largest = {0};

  *fill = (Fill){0, 0};
  for (PetscInt i = 0; i < search->n; i++) search->mark[i] = 0;
  for (PetscInt seed = 0; seed < search->n; seed++) {
    if (search->mark[seed]) continue;
    Piece piece = Sweep(search, seed, 0);

    /* From the far end the levels are narrower, unless the seed was at an end itself */
    if (piece.width > 2) {
      const Piece again = Sweep(search, search->queue[piece.size - 1], search->stamp);

      if (again.size < piece.size) search->oneWay = PETSC_TRUE;
      else if (again.width < piece.width) piece = again;
    }
    const Fill part = GuessFill((PetscReal)piece.size, PetscMax((PetscReal)piece.entries / listings, (PetscReal)piece.size), (PetscReal)piece.width);

    fill->entries += part.entries;
    fill->operations += part.operations;
    if (piece.size > largest.size) largest = piece;
  }
  return largest;
}

static PetscErrorCode SurveyPattern(Survey *survey, const Pencil *pencil, const Rows own[2], Search *search)
{
  const Rows *fuller = RowsCount(&own[1]) > RowsCount(&own[0]) ? &own[1] : &own[0];
  Fill        block, whole = {0, 0};
  PetscReal   depth = 0;
  Piece       largest;

  PetscFunctionBegin;
  search->start     = fuller->start;
  search->neighbour = fuller->column;
  largest           = SweepAll(search, 1, &block);
  if (search->oneWay) {
    Graph graph;

    PetscCall(GraphCreate(1, fuller, &graph));
    search->start     = graph.start;
    search->neighbour = graph.neighbour;
    largest           = SweepAll(search, 2, &block);
    PetscCall(GraphDestroy(&graph));
  }
  /* The busiest ranks extrapolate from their blocks: the width of a grid is a power of its size */
  if ((PetscReal)search->n == pencil->rows) {
    const PetscReal parts = survey->size / pencil->rows, w = (PetscReal)largest.width;

    whole = (Fill){parts * block.entries, parts * block.operations};
    depth = (PetscReal)largest.depth;
    if (parts > 1 && largest.size > 1 && 2 * largest.size > search->n) {
      const PetscReal wider = PetscPowReal(parts, PetscLogReal(w) / PetscLogReal((PetscReal)largest.size));

      whole = GuessFill(survey->size, parts * pencil->entries, wider * w);
      depth *= parts / wider;
    }
  }
  PetscReal most[5] = {whole.entries, whole.operations, block.entries, block.operations, depth};

  CallAllreduce(MPI_IN_PLACE, most, 5, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)pencil->A));
  survey->whole = (Fill){most[0], most[1]};
  survey->block = (Fill){most[2], most[3]};
  survey->depth = most[4];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyEntries(Survey *survey, const Pencil *pencil, const Rows own[2], Search *search)
{
  enum { WEAK, STRONGER, BAND, ENTRIES, COUNT };
  const Rows *a           = &own[0];
  PetscReal   sums[COUNT] = {0}, *threshold;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(a->n, &threshold));
  for (PetscInt i = 0; i < a->n; i++) {
    const PetscReal mass = pencil->M ? PetscAbsScalar(RowsDiagonal(&own[1], i)) : 1, scale = mass > 0 ? survey->gamma / mass : 0;

    threshold[i]    = STRONG * mass / survey->gamma;
    search->mark[i] = 0;
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      const PetscReal size = PetscAbsScalar(a->value[k]);

      if (a->column[k] == i) continue;
      if (size <= threshold[i]) sums[WEAK] += scale * size;
      else sums[STRONGER] += mass > 0 ? PetscMin(scale * size, MOST_COUPLING) : MOST_COUPLING;
    }
  }
  search->start     = a->start;
  search->neighbour = a->column;
  search->value     = a->value;
  search->threshold = threshold;
  /* Beyond this the band is too large whatever the other ranks find */
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pencil->A), &ranks));
  search->mostBand = THIN_FILL * (PetscReal)ranks * pencil->entries;
  for (PetscInt seed = 0; seed < a->n && sums[STRONGER] > 0 && sums[BAND] <= search->mostBand; seed++)
    if (!search->mark[seed]) sums[BAND] += Band(Sweep(search, seed, 0));
  sums[ENTRIES] = (PetscReal)PetscMax(RowsCount(a), a->n);
  PetscCall(PetscFree(threshold));
  CallAllreduce(MPI_IN_PLACE, sums, COUNT, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)pencil->A));
  survey->coupling = (sums[WEAK] + (sums[BAND] <= THIN_FILL * sums[ENTRIES] ? 0 : sums[STRONGER])) / survey->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool FarApart(PetscReal a, PetscReal b)
{
  return a > FAR_FACTOR * b || b > FAR_FACTOR * a ? PETSC_TRUE : PETSC_FALSE;
}

/* Call after PencilInspect() */
PetscErrorCode SurveyUpdate(Survey *survey, const Pencil *pencil, PetscScalar gamma)
{
  const PetscReal size   = PetscAbsScalar(gamma);
  Search          search = {.mostBand = PETSC_MAX_REAL};
  Rows            own[2];
  PetscInt        N;

  PetscFunctionBegin;
  if (survey->pattern == pencil->pattern && !FarApart(size, survey->gamma) && !FarApart(pencil->norm, survey->norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(pencil->A, &N, NULL));
  survey->size     = (PetscReal)PetscMax(N, 1);
  survey->gamma    = size;
  survey->norm     = pencil->norm;
  survey->coupling = pencil->finite ? size * pencil->norm / 2 : 0;
  if (pencil->stored) {
    PetscCall(RowsGet(pencil->aijA, &own[0], NULL));
    PetscCall(RowsGet(pencil->aijM, &own[1], NULL));
    search.n = own->n;
    PetscCall(PetscMalloc2(search.n, &search.mark, search.n, &search.queue));
    if (survey->pattern != pencil->pattern) PetscCall(SurveyPattern(survey, pencil, own, &search));
    if (size > 0 && pencil->finite) PetscCall(SurveyEntries(survey, pencil, own, &search));
    PetscCall(PetscFree2(search.mark, search.queue));
    PetscCall(RowsRestore(&own[0], NULL));
    PetscCall(RowsRestore(&own[1], NULL));
  } else survey->depth = survey->size;
  survey->pattern = pencil->pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}
