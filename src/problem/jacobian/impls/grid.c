/* The colours and the pattern of a Stencil */
#include <problem/jacobian/impls/grid.h>
#include <sys/host.h>
#include <petsc/private/dmdaimpl.h>

#define MOST_SHARED 16 /* colours that fields may share; the search for them grows with the fourth power */

/* Field f of point (i, j, k) has the colour (weight . (i, j, k) + fieldWeight f) mod modulus, and no two columns of a row share one */
typedef struct {
  PetscInt        size[3], width, fields;
  const PetscInt *centerFill, *otherFill; /* from DMDASetBlockFills(), or NULL */
  PetscBool       periodic[3];
  PetscInt        npoints, offset[STENCIL_MAX_COLORS][3];
  PetscInt        modulus, weight[3], fieldWeight;
} Grid;

/* Leaves npoints above the room for them if the stencil is too large */
static PetscErrorCode DescribeGrid(DM da, Grid *grid)
{
  DMDALocalInfo info;
  PetscInt      reachY, reachZ;

  PetscFunctionBegin;
  PetscCall(DMDAGetLocalInfo(da, &info));
  *grid = (Grid){.size = {info.mx, info.my, info.mz}, .width = info.sw, .fields = info.dof, .centerFill = ((DM_DA *)da->data)->dfill, .otherFill = ((DM_DA *)da->data)->ofill};
  for (PetscInt d = 0; d < 3; d++) grid->periodic[d] = d < info.dim && (DMBoundaryType[]){info.bx, info.by, info.bz}[d] == DM_BOUNDARY_PERIODIC ? PETSC_TRUE : PETSC_FALSE;
  reachY = info.dim > 1 ? info.sw : 0;
  reachZ = info.dim > 2 ? info.sw : 0;
  for (PetscInt k = -reachZ; k <= reachZ; k++)
    for (PetscInt j = -reachY; j <= reachY; j++)
      for (PetscInt i = -info.sw; i <= info.sw; i++) {
        if (info.st == DMDA_STENCIL_STAR && (i != 0) + (j != 0) + (k != 0) > 1) continue;
        if (grid->npoints < STENCIL_MAX_COLORS) PetscCall(PetscArraycpy(grid->offset[grid->npoints], ((PetscInt[]){i, j, k}), 3));
        grid->npoints++;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What coordinate x in direction d adds to the colour; x may lie beyond a periodic boundary */
static PetscInt ColorPart(const Grid *grid, PetscInt d, PetscInt x)
{
  if (grid->periodic[d]) x = (x % grid->size[d] + grid->size[d]) % grid->size[d];
  return (x % grid->modulus + grid->modulus) * grid->weight[d] % grid->modulus;
}

/* A fill lists the fields that each field is coupled to, in compressed rows; without one all are coupled */
static PetscInt CountCoupled(const Grid *grid, const PetscInt fill[], PetscInt field)
{
  return fill ? fill[field + 1] - fill[field] : grid->fields;
}

static PetscInt Coupled(const PetscInt fill[], PetscInt field, PetscInt e)
{
  return fill ? fill[fill[field] + e] : e;
}

static PetscInt FieldColor(const Grid *grid, PetscInt pointColor, PetscInt field)
{
  return (pointColor + grid->fieldWeight * field) % grid->modulus;
}

static PetscBool ColorsDifferInRow(const Grid *grid, const PetscInt at[3], PetscInt field)
{
  uint64_t seen = 0;

  for (PetscInt p = 0; p < grid->npoints; p++) {
    const PetscInt *fill  = 2 * p + 1 == grid->npoints ? grid->centerFill : grid->otherFill;
    PetscInt        color = 0;

    for (PetscInt d = 0; d < 3; d++) color += ColorPart(grid, d, at[d] + grid->offset[p][d]);
    for (PetscInt e = 0; e < CountCoupled(grid, fill, field); e++) {
      const uint64_t bit = (uint64_t)1 << FieldColor(grid, color, Coupled(fill, field, e));

      if (seen & bit) return PETSC_FALSE;
      seen |= bit;
    }
  }
  return PETSC_TRUE;
}

/* Whether no row has a colour twice. Only wrapping breaks the regular pattern, so the stencils around the origin stand for all. */
static PetscBool ColorsDiffer(const Grid *grid)
{
  const PetscInt side = 2 * grid->width + 1;

  for (PetscInt corner = 0; corner < side * side * side; corner++) {
    const PetscInt at[3] = {grid->width - corner % side, grid->width - corner / side % side, grid->width - corner / side / side};

    for (PetscInt field = 0; field < grid->fields; field++)
      if (!ColorsDifferInRow(grid, at, field)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Tries the moduli and weights that are multiples of step. With step = fields each field has colours of its own. */
static PetscBool TryColorings(Grid *grid, PetscInt step, PetscInt mostColors)
{
  grid->weight[0] = step;
  for (grid->modulus = grid->npoints * step; grid->modulus <= mostColors; grid->modulus += step)
    for (grid->fieldWeight = 1; grid->fieldWeight <= (step < grid->fields ? grid->modulus / 2 : 1); grid->fieldWeight++)
      for (grid->weight[2] = 0; grid->weight[2] < (grid->size[2] > 1 ? grid->modulus : 1); grid->weight[2] += step)
        for (grid->weight[1] = 0; grid->weight[1] < grid->modulus; grid->weight[1] += step)
          if (ColorsDiffer(grid)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Fields that are not coupled between points can share colours: two on a star of five points need 6 instead of 10 */
static PetscBool FindColoring(Grid *grid, PetscInt mostColors)
{
  Grid shared = *grid;

  if (!TryColorings(grid, grid->fields, mostColors)) return PETSC_FALSE;
  if (grid->otherFill && grid->fields > 1 && TryColorings(&shared, 1, PetscMin(grid->modulus - 1, MOST_SHARED))) *grid = shared;
  return PETSC_TRUE;
}

typedef struct {
  PetscInt  point; /* its global number */
  PetscInt  color;
  PetscBool center;
} Neighbor;

typedef struct {
  const Grid     *grid;
  const PetscInt *global;                             /* numbers of the ghosted points */
  PetscInt        first[3], length[3], *colorPart[3]; /* of the ghosted box; a part is -1 outside the grid */
  PetscInt        firstPoint, endPoint;
} Layout;

/* The stencil of the point at a place in the ghosted box, in the order of the columns */
static PetscInt FindNeighbors(const Layout *layout, const PetscInt at[3], Neighbor neighbors[])
{
  const Grid *grid = layout->grid;
  PetscInt    n    = 0;

  for (PetscInt p = 0; p < grid->npoints; p++) {
    const PetscInt i = at[0] + grid->offset[p][0], j = at[1] + grid->offset[p][1], k = at[2] + grid->offset[p][2];
    const PetscInt a = layout->colorPart[0][i], b = layout->colorPart[1][j], c = layout->colorPart[2][k];
    Neighbor       added;
    PetscInt       to = n;

    if ((a | b | c) < 0) continue;
    added = (Neighbor){layout->global[(k * layout->length[1] + j) * layout->length[0] + i], a + b + c, 2 * p + 1 == grid->npoints ? PETSC_TRUE : PETSC_FALSE};
    for (; to > 0 && neighbors[to - 1].point > added.point; to--) neighbors[to] = neighbors[to - 1];
    neighbors[to] = added;
    n++;
  }
  return n;
}

static void AppendRow(const Layout *layout, PetscInt n, const Neighbor neighbors[], PetscInt field, PetscInt row, Stencil *stencil)
{
  const Grid    *grid   = layout->grid;
  const PetscInt fields = stencil->fields, rows = stencil->rows;
  PetscInt       own = 0, ghost = 0, *ownColumns = stencil->own.column + stencil->own.start[row], *ghostColumns = stencil->ghost.column + stencil->ghost.start[row];

  for (const Neighbor *neighbor = neighbors; neighbor < neighbors + n; neighbor++) {
    const PetscInt *fill = neighbor->center ? grid->centerFill : grid->otherFill;

    if (neighbor->center) stencil->color[row] = (uint8_t)FieldColor(grid, neighbor->color, field);
    for (PetscInt e = 0; e < CountCoupled(grid, fill, field); e++) {
      const PetscInt other = Coupled(fill, field, e);
      StencilPlace  *place = &stencil->place[(size_t)FieldColor(grid, neighbor->color, other) * (size_t)rows + (size_t)row];

      if (neighbor->point >= layout->firstPoint && neighbor->point < layout->endPoint) {
        *place            = (StencilPlace){(uint8_t)own, (uint8_t)other};
        ownColumns[own++] = (neighbor->point - layout->firstPoint) * fields + other;
      } else {
        *place                = (StencilPlace){(uint8_t)(PLACE_GHOST + ghost), (uint8_t)other};
        ghostColumns[ghost++] = neighbor->point * fields + other;
      }
    }
  }
  stencil->own.start[row + 1]   = stencil->own.start[row] + own;
  stencil->ghost.start[row + 1] = stencil->ghost.start[row] + ghost;
}

static void RepeatRows(StencilRows *rows, PetscInt first, PetscInt end, PetscInt period)
{
  PetscInt *const start = rows->start, *const column = rows->column;
  const PetscInt entries = start[first] - start[first - period];

  for (PetscInt i = first + 1; i <= end; i++) start[i] = start[i - period] + entries;
  for (PetscInt k = start[first], last = start[end]; k < last; k++) column[k] = column[k - entries] + period;
}

static void RepeatItems(void *items, size_t size, PetscInt first, PetscInt end, PetscInt period)
{
  char *const bytes = (char *)items;

  for (PetscInt i = first; i < end; i += i - first + period)
    memcpy(bytes + (size_t)i * size, bytes + (size_t)(first - period) * size, (size_t)PetscMin(i - first + period, end - i) * size);
}

/* The rows of the points from `at` on in the x direction. Away from the ends of the line they repeat with the colours. */
static void AppendLine(const Layout *layout, const PetscInt at[3], PetscInt points, PetscInt row, Stencil *stencil)
{
  const Grid    *grid  = layout->grid;
  const PetscInt cycle = grid->modulus / grid->weight[0], from = grid->width + cycle, to = points - grid->width, fields = grid->fields, period = cycle * fields;
  Neighbor       neighbors[STENCIL_MAX_COLORS];

  for (PetscInt i = 0; i < points;) {
    if (i == from && from < to) {
      const PetscInt first = row + from * fields, end = row + to * fields;

      RepeatRows(&stencil->own, first, end, period);
      RepeatRows(&stencil->ghost, first, end, period);
      RepeatItems(stencil->color, sizeof(*stencil->color), first, end, period);
      for (PetscInt c = 0; c < stencil->colors; c++) RepeatItems(stencil->place + (size_t)c * (size_t)stencil->rows, sizeof(StencilPlace), first, end, period);
      i = to;
    } else {
      const PetscInt n = FindNeighbors(layout, (PetscInt[]){at[0] + i, at[1], at[2]}, neighbors);

      for (PetscInt field = 0; field < fields; field++) AppendRow(layout, n, neighbors, field, row + i * fields + field, stencil);
      i++;
    }
  }
}

static PetscErrorCode BuildPattern(DM da, const Grid *grid, Stencil *stencil)
{
  Layout                 layout = {.grid = grid};
  ISLocalToGlobalMapping map;
  PetscInt               from[3], count[3], *parts[3], row = 0;

  PetscFunctionBegin;
  PetscCall(DMDAGetCorners(da, &from[0], &from[1], &from[2], &count[0], &count[1], &count[2]));
  PetscCall(DMDAGetGhostCorners(da, &layout.first[0], &layout.first[1], &layout.first[2], &layout.length[0], &layout.length[1], &layout.length[2]));
  layout.firstPoint = ((DM_DA *)da->data)->base / grid->fields;
  layout.endPoint   = layout.firstPoint + stencil->rows / grid->fields;
  for (PetscInt d = 0; d < 3; d++) {
    PetscCall(PetscMalloc1((size_t)layout.length[d] + 2 * (size_t)grid->width, &parts[d]));
    layout.colorPart[d] = parts[d] + grid->width;
    for (PetscInt i = -grid->width, x = layout.first[d] + i; i < layout.length[d] + grid->width; i++, x++)
      layout.colorPart[d][i] = grid->periodic[d] || (x >= 0 && x < grid->size[d]) ? ColorPart(grid, d, x) : -1;
    from[d] -= layout.first[d];
  }
  PetscCall(DMGetLocalToGlobalMapping(da, &map));
  PetscCall(ISLocalToGlobalMappingGetBlockIndices(map, &layout.global));
  stencil->own.start[0] = stencil->ghost.start[0] = 0;
  for (PetscInt k = from[2]; k < from[2] + count[2]; k++)
    for (PetscInt j = from[1]; j < from[1] + count[1]; j++, row += count[0] * grid->fields) AppendLine(&layout, (PetscInt[]){from[0], j, k}, count[0], row, stencil);
  PetscCall(ISLocalToGlobalMappingRestoreBlockIndices(map, &layout.global));
  for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree(parts[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the matrix, which lives on the stencil's arrays; or NULL if that many colours are too few */
PetscErrorCode StencilCreate(DM da, PetscInt mostColors, Stencil *stencil, Mat *A)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)da);
  StencilRows   *own = &stencil->own, *ghost = &stencil->ghost;
  Grid           grid;
  PetscInt       count[3], rows;
  PetscMPIInt    ranks;
  size_t         room;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(DescribeGrid(da, &grid));
  if (!FindColoring(&grid, mostColors)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetCorners(da, NULL, NULL, NULL, &count[0], &count[1], &count[2]));
  rows     = count[0] * count[1] * count[2] * grid.fields;
  *stencil = (Stencil){.colors = grid.modulus, .fields = grid.fields, .rows = rows};
  /* Pages that stay unused are never touched */
  room = (size_t)rows * (size_t)(grid.npoints * grid.fields);
  PetscCall(PetscMalloc6(rows, &stencil->color, (size_t)rows * (size_t)stencil->colors, &stencil->place, rows + 1, &own->start, rows + 1, &ghost->start, room, &own->column, room,
                         &ghost->column));
  if (!grid.otherFill) EPBMWillFill(own->column, room * sizeof(PetscInt));
  for (size_t i = 0, n = (size_t)rows * (size_t)stencil->colors; i < n; i++) stencil->place[i] = (StencilPlace){PLACE_NONE, 0};
  PetscCall(BuildPattern(da, &grid, stencil));
  PetscCall(PetscMalloc2(own->start[rows] + 1, &own->value, ghost->start[rows] + 1, &ghost->value));
  EPBMWillFill(own->value, (size_t)own->start[rows] * sizeof(PetscScalar));
  PetscCall(PetscArrayzero(own->value, own->start[rows] + 1));
  PetscCall(PetscArrayzero(ghost->value, ghost->start[rows] + 1));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) PetscCall(MatCreateSeqAIJWithArrays(comm, rows, rows, own->start, own->column, own->value, A));
  else
    PetscCall(
      MatCreateMPIAIJWithSplitArrays(comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, own->start, own->column, own->value, ghost->start, ghost->column, ghost->value, A));
  PetscCall(MatSetBlockSize(*A, grid.fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilDestroy(Stencil *stencil)
{
  PetscFunctionBegin;
  PetscCall(PetscFree6(stencil->color, stencil->place, stencil->own.start, stencil->ghost.start, stencil->own.column, stencil->ghost.column));
  PetscCall(PetscFree2(stencil->own.value, stencil->ghost.value));
  stencil->colors = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
