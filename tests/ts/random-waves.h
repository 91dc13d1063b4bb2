/*
  Seeded oscillating and non-normal problems on a row or a grid of nodes. In their own units they are

    y' = A y - c y_source^3 + g sin(frequency t),

  where the last two terms act on one field. The reference is a Taylor series in t, summed to rounding in each of many steps.
  A relaxing field w' = -k (w - x) + x' may be far too stiff for that, and has the closed form w = x + (w - x)(0) exp(-k t).
*/
#pragma once

#include "ts/outcome.h"

#define MAX_SIZE           4800
#define MAX_FIELDS         3
#define MAX_ENTRIES        10  /* in a row of A */
#define MAX_SPAN           2e4 /* the spectral radius times the final time */
#define MIN_SPAN           3.0
#define MAX_NONLINEAR_SPAN 400.0
#define MAX_EFFORT         1.5e6 /* that times the size: a draw then takes about a tenth of a second */
#define MAX_GROWTH         7.0   /* the logarithm of what a chain -I + c N may amplify */
#define TAYLOR_ORDER       24

typedef enum { FAMILY_SPRINGS, FAMILY_HIDDEN, FAMILY_ACOUSTIC, FAMILY_SCHROEDINGER, FAMILY_ADVECTION, FAMILY_SHIFT } Family;
typedef enum { MESH_UNIFORM, MESH_REFINED, MESH_CONTRAST, MESH_COUNT } Mesh;
typedef enum { DAMPING_NONE, DAMPING_LIGHT, DAMPING_HEAVY, DAMPING_VISCOUS, DAMPING_COUNT } Damping;
typedef enum { START_PULSE, START_SPIKED, START_ROUGH, START_COUNT } Start;
typedef enum { GIVEN_AIJ, GIVEN_SHELL, GIVEN_NONE } Given;
typedef enum { INERTIA_NONE, INERTIA_DIAGONAL, INERTIA_COUPLED } Inertia;
typedef enum { UNITS_OWN, UNITS_PHYSICAL, UNITS_FIELDS, UNITS_ENTRIES, UNITS_COUNT } Units;
typedef enum { PHI_DEFAULT, PHI_KIOPS, PHI_RATIONAL } Phi;

typedef struct {
  PetscInt  n, column[MAX_ENTRIES];
  PetscReal value[MAX_ENTRIES];
} Row;

typedef struct {
  PetscInt  seed, type, nx, ny, fields, size;
  Family    family;
  Mesh      mesh;
  Damping   damping;
  Start     start;
  Given     given;
  Inertia   inertia;
  Units     units;
  Phi       phi;
  PetscBool interleaved, periodic, grid, vectorTolerance, twin; /* grid: on a DMDA; twin: solved again with no scales */
  PetscInt  driven, source;                                     /* fields */
  PetscReal cubic, frequency, relaxation;                       /* c, and k; 0 if the term is absent */
  PetscReal radius, end, timeUnit, tolerance, firstStep;        /* the radius is a bound, and leaves the relaxation out */
  PetscReal amplitude[MAX_FIELDS], floor[MAX_FIELDS];           /* the largest entry along the way, and the size below which the error is absolute */
  Row       rows[MAX_SIZE];
  PetscReal forcing[MAX_SIZE], initial[MAX_SIZE], final[MAX_SIZE];
  PetscReal scale[MAX_SIZE], mass[MAX_SIZE]; /* the TS solves for scale y, and multiplies each equation by mass */
} WaveDraw;

enum { RELAXING_FIELD = 2 };

static inline PetscInt Nodes(const WaveDraw *draw)
{
  return draw->nx * draw->ny;
}

static inline PetscInt Index(const WaveDraw *draw, PetscInt node, PetscInt field)
{
  return draw->interleaved ? node * draw->fields + field : field * Nodes(draw) + node;
}

static inline PetscInt NodeOf(const WaveDraw *draw, PetscInt index)
{
  return draw->interleaved ? index / draw->fields : index % Nodes(draw);
}

static inline PetscInt FieldOf(const WaveDraw *draw, PetscInt index)
{
  return draw->interleaved ? index % draw->fields : index / Nodes(draw);
}

/* The next node along axis 0 or 1 on the side -1 or 1; -1 beyond a wall */
static inline PetscInt Neighbor(const WaveDraw *draw, PetscInt node, PetscInt axis, PetscInt side)
{
  const PetscInt n = axis ? draw->ny : draw->nx, stride = axis ? draw->nx : 1, at = node / stride % n, next = at + side;

  if (!draw->periodic && (next < 0 || next >= n)) return -1;
  return node + ((next + n) % n - at) * stride;
}

/* Adds to an entry of A, unless a node is a wall */
static inline void Couple(WaveDraw *draw, PetscInt node, PetscInt field, PetscInt other, PetscInt otherField, PetscReal value)
{
  if (node < 0 || other < 0 || value == 0) return;
  Row           *row    = &draw->rows[Index(draw, node, field)];
  const PetscInt column = Index(draw, other, otherField);
  PetscInt       k      = 0;

  while (k < row->n && row->column[k] != column) k++;
  if (k == row->n) row->value[row->n++] = 0;
  row->column[k] = column;
  row->value[k] += value;
}

/* The widths of the n + 1 cells along each axis, and how stiff each is */
typedef struct {
  PetscReal width[2][MAX_SIZE + 1], modulus[2][MAX_SIZE + 1];
} Cells;

/* A refined mesh halves its cells towards one place on each axis. A contrast is in every other cell, or at random. */
static inline void DrawCells(Dice *dice, const WaveDraw *draw, Cells *cells)
{
  const PetscReal finest = Decades(dice, -2, -0.5), contrast = Uniform(dice, 1, 6);
  const PetscBool alternating = OneIn(dice, 2);

  for (PetscInt axis = 0; axis < 2; axis++) {
    const PetscInt n = axis ? draw->ny : draw->nx, place = Choice(dice, n + 1);

    for (PetscInt i = 0; i <= n; i++) {
      const PetscReal refined = finest * PetscPowRealInt(2, PetscMin(PetscAbsInt(i - place), 10));

      cells->width[axis][i]   = draw->mesh == MESH_REFINED ? PetscMin(1, refined) : 1;
      cells->modulus[axis][i] = draw->mesh == MESH_CONTRAST ? PetscPowReal(10, alternating ? contrast * (PetscReal)(i % 2) : Uniform(dice, 0, contrast)) : 1;
    }
  }
}

/* Along an axis: the width that belongs to a node, and the stiffness of the cell on one side of it */
static inline PetscReal Share(const WaveDraw *draw, const Cells *cells, PetscInt node, PetscInt axis)
{
  const PetscInt i = axis ? node / draw->nx : node % draw->nx;

  return (cells->width[axis][i] + cells->width[axis][i + 1]) / 2;
}

static inline PetscReal Spring(const WaveDraw *draw, const Cells *cells, PetscInt node, PetscInt axis, PetscInt side)
{
  const PetscInt i = (axis ? node / draw->nx : node % draw->nx) + (side > 0);

  return cells->modulus[axis][i] / cells->width[axis][i];
}

static inline PetscInt Axes(const WaveDraw *draw)
{
  return draw->ny > 1 ? 2 : 1;
}

/* Adds to one field the factor times the Laplacian of another, and gives Gershgorin's bound on that Laplacian */
static inline PetscReal AddLaplacian(WaveDraw *draw, const Cells *cells, PetscInt field, PetscInt from, PetscReal factor)
{
  PetscReal bound = 0;

  for (PetscInt node = 0; node < Nodes(draw); node++) {
    PetscReal sum = 0;

    for (PetscInt k = 0; k < 2 * Axes(draw); k++) {
      const PetscInt  axis = k / 2, side = k % 2 ? 1 : -1;
      const PetscReal weight = Spring(draw, cells, node, axis, side) / Share(draw, cells, node, axis);

      Couple(draw, node, field, Neighbor(draw, node, axis, side), from, factor * weight);
      sum += weight;
    }
    Couple(draw, node, field, node, from, -factor * sum);
    bound = PetscMax(bound, 2 * sum);
  }
  return bound;
}

/* Of one field of a wave whose frequencies reach up to the radius. A viscous term in a velocity is Kelvin and Voigt's. */
static inline void AddDamping(Dice *dice, WaveDraw *draw, const Cells *cells, PetscInt field, PetscReal span)
{
  const PetscReal laplacian = AddLaplacian(draw, cells, field, field, 0);
  PetscReal       rate      = 0;

  if (draw->damping == DAMPING_LIGHT) rate = draw->radius / span * Decades(dice, -2, 0.5);
  else if (draw->damping != DAMPING_NONE) rate = draw->radius * Decades(dice, -2, 1);
  if (draw->damping == DAMPING_VISCOUS) (void)AddLaplacian(draw, cells, field, field, rate / laplacian);
  else
    for (PetscInt node = 0; node < Nodes(draw); node++) Couple(draw, node, field, node, field, -rate);
  draw->radius = PetscMax(draw->radius, rate);
}

/* p' = -div q and q' = -grad p, with the flux q in the cell ahead of each node */
static inline void AddAcoustics(WaveDraw *draw, const Cells *cells)
{
  for (PetscInt node = 0; node < Nodes(draw); node++) {
    for (PetscInt axis = 0; axis < Axes(draw); axis++) {
      const PetscReal spring = Spring(draw, cells, node, axis, 1), share = Share(draw, cells, node, axis);

      Couple(draw, node, 0, node, 1 + axis, -1 / share);
      Couple(draw, node, 0, Neighbor(draw, node, axis, -1), 1 + axis, 1 / share);
      Couple(draw, node, 1 + axis, node, 0, spring);
      Couple(draw, node, 1 + axis, Neighbor(draw, node, axis, 1), 0, -spring);
    }
  }
}

/* Central differences, and a diffusion that gives a cell Peclet number from 0.1 to 1000, or none */
static inline void AddAdvection(Dice *dice, WaveDraw *draw, const Cells *cells)
{
  const PetscReal diffusion = OneIn(dice, 6) ? 0 : Decades(dice, -3, 1);
  PetscReal       fastest   = 0;

  for (PetscInt node = 0; node < Nodes(draw); node++) {
    for (PetscInt axis = 0; axis < Axes(draw); axis++) {
      const PetscReal rate = 1 / Share(draw, cells, node, axis);

      Couple(draw, node, 0, Neighbor(draw, node, axis, -1), 0, rate / 2);
      /* At an open end the difference is one-sided, so that what arrives there leaves */
      const PetscInt ahead = Neighbor(draw, node, axis, 1);

      Couple(draw, node, 0, ahead < 0 ? node : ahead, 0, -rate / 2);
      fastest = PetscMax(fastest, rate);
    }
  }
  draw->radius = (PetscReal)Axes(draw) * fastest + diffusion * AddLaplacian(draw, cells, 0, 0, diffusion);
}

/* Sets A and the bound on its spectrum. The span is that bound times the final time. */
static inline void DrawOperator(Dice *dice, WaveDraw *draw, PetscReal span)
{
  static Cells cells;

  DrawCells(dice, draw, &cells);
  for (PetscInt i = 0; i < draw->size; i++) draw->rows[i].n = 0;
  if (draw->family <= FAMILY_HIDDEN) {
    for (PetscInt node = 0; node < Nodes(draw); node++) Couple(draw, node, 0, node, 1, 1);
    draw->radius = PetscSqrtReal(AddLaplacian(draw, &cells, 1, 0, 1));
  } else if (draw->family == FAMILY_ACOUSTIC) {
    AddAcoustics(draw, &cells);
    draw->radius = PetscSqrtReal(AddLaplacian(draw, &cells, 0, 0, 0));
  } else if (draw->family == FAMILY_SCHROEDINGER) {
    (void)AddLaplacian(draw, &cells, 0, 1, -1);
    draw->radius = AddLaplacian(draw, &cells, 1, 0, 1);
  } else if (draw->family == FAMILY_ADVECTION) AddAdvection(dice, draw, &cells);
  else {
    /* |exp(t A)| <= exp((c - 1) t), and t <= span / 2 if c >= 1 */
    const PetscReal c = 1 + Uniform(dice, -0.3, 1) * PetscMin(2 * MAX_GROWTH / span, 3);

    for (PetscInt node = 0; node < Nodes(draw); node++) {
      Couple(draw, node, 0, node, 0, -1);
      Couple(draw, node, 0, Neighbor(draw, node, 0, -1), 0, c);
    }
    draw->radius = 1 + c;
  }
  if (draw->fields > 1) AddDamping(dice, draw, &cells, draw->family == FAMILY_ACOUSTIC ? 0 : 1, span);
  draw->end = span / draw->radius;
}

static inline void DrawStart(Dice *dice, WaveDraw *draw)
{
  const PetscReal centreX = Uniform(dice, 0, 0.7), centreY = Uniform(dice, 0.2, 0.8), width = Decades(dice, -1.5, -0.5) + 1 / (PetscReal)draw->nx;
  const PetscReal force = draw->frequency > 0 ? Uniform(dice, 1, 5) / PetscPowRealInt(draw->end, draw->family <= FAMILY_HIDDEN ? 2 : 1) : 0;
  const PetscInt  spike = Choice(dice, Nodes(draw));

  for (PetscInt i = 0; i < draw->size; i++) draw->initial[i] = 0;
  for (PetscInt node = 0; node < Nodes(draw); node++) {
    const PetscInt  i = node % draw->nx, j = node / draw->nx;
    const PetscReal x = ((PetscReal)i + 0.5) / (PetscReal)draw->nx - centreX, y = draw->ny > 1 ? ((PetscReal)j + 0.5) / (PetscReal)draw->ny - centreY : 0;
    const PetscReal pulse = PetscExpReal(-(x * x + y * y) / (width * width));

    draw->initial[Index(draw, node, 0)] = draw->start == START_ROUGH ? Uniform(dice, -1, 1) : pulse + (draw->start == START_SPIKED && node == spike ? 0.01 : 0);
    if (draw->family == FAMILY_HIDDEN) draw->initial[Index(draw, node, RELAXING_FIELD)] = Uniform(dice, -1, 1);
    draw->forcing[node] = force * pulse;
  }
}

/* The coefficient k + 1 of the series in s of y(t + s / radius), from those before it; square holds the series of y_source^2 */
static inline void NextCoefficient(const WaveDraw *draw, PetscReal t, PetscInt k, PetscReal series[][MAX_SIZE], PetscReal square[][MAX_SIZE])
{
  const PetscReal sine   = PetscSinReal(draw->frequency * t + (PetscReal)k * PETSC_PI / 2) * PetscPowRealInt(draw->frequency / draw->radius, k) / tgamma((double)k + 1);
  const PetscReal factor = 1 / (draw->radius * (PetscReal)(k + 1));
  const PetscInt  nodes = Nodes(draw), stride = draw->interleaved ? draw->fields : 1;
  PetscReal      *driven = series[k + 1] + Index(draw, 0, draw->driven);

  for (PetscInt i = 0; i < draw->size; i++) {
    const Row *row = &draw->rows[i];
    PetscReal  sum = 0;

    for (PetscInt e = 0; e < row->n; e++) sum += row->value[e] * series[k][row->column[e]];
    series[k + 1][i] = factor * sum;
  }
  for (PetscInt node = 0; node < nodes; node++) driven[(ptrdiff_t)node * stride] += factor * sine * draw->forcing[node];
  if (draw->cubic == 0) return;
  for (PetscInt node = 0; node < nodes; node++) {
    const PetscInt source = Index(draw, node, draw->source);
    PetscReal      second = 0, third = 0;

    for (PetscInt j = 0; j <= k; j++) second += series[j][source] * series[k - j][source];
    square[k][node] = second;
    for (PetscInt j = 0; j <= k; j++) third += square[j][node] * series[k - j][source];
    driven[(ptrdiff_t)node * stride] -= factor * draw->cubic * third;
  }
}

static inline void RaiseToLargest(const WaveDraw *draw, const PetscReal y[], PetscReal largest[MAX_FIELDS])
{
  for (PetscInt field = 0; field < draw->fields; field++)
    for (PetscInt node = 0; node < Nodes(draw); node++) largest[field] = PetscMax(largest[field], PetscAbsReal(y[Index(draw, node, field)]));
}

/* The s at which the last two terms fall to rounding in every field. The frequencies are at most 1, so that 2 is safe for a mode that has yet to appear. */
static inline PetscReal TaylorStep(const WaveDraw *draw, PetscReal series[][MAX_SIZE])
{
  PetscReal size[MAX_FIELDS] = {0}, s = 2;

  RaiseToLargest(draw, series[1], size);
  for (PetscInt k = TAYLOR_ORDER - 1; k <= TAYLOR_ORDER; k++) {
    PetscReal term[MAX_FIELDS] = {0};

    RaiseToLargest(draw, series[k], term);
    for (PetscInt field = 0; field < draw->fields; field++) {
      const PetscReal rounding = PETSC_MACHINE_EPSILON * PetscMax(draw->amplitude[field], size[field]);

      if (rounding > 0 && term[field] * PetscPowRealInt(s, k) > rounding) s = PetscPowReal(rounding / term[field], 1 / (PetscReal)k);
    }
  }
  return s;
}

/* Sets the final state and the amplitudes. The relaxing field, whose rows are still empty, stays as it is. */
static inline void SumTaylorSeries(WaveDraw *draw)
{
  static PetscReal series[TAYLOR_ORDER + 1][MAX_SIZE], square[TAYLOR_ORDER][MAX_SIZE];
  const PetscReal  span = draw->radius * draw->end;

  for (PetscInt i = 0; i < draw->size; i++) series[0][i] = draw->initial[i];
  for (PetscInt field = 0; field < draw->fields; field++) draw->amplitude[field] = 0;
  RaiseToLargest(draw, series[0], draw->amplitude);
  for (PetscReal left = span; left > 0;) {
    for (PetscInt k = 0; k < TAYLOR_ORDER; k++) NextCoefficient(draw, (span - left) / draw->radius, k, series, square);
    const PetscReal longest = TaylorStep(draw, series), s = PetscMin(longest, left);

    for (PetscInt k = TAYLOR_ORDER; k > 0; k--)
      for (PetscInt i = 0; i < draw->size; i++) series[k - 1][i] += s * series[k][i];
    RaiseToLargest(draw, series[0], draw->amplitude);
    left -= s;
  }
  for (PetscInt i = 0; i < draw->size; i++) draw->final[i] = series[0][i];
}

static inline void AddRelaxation(WaveDraw *draw)
{
  for (PetscInt node = 0; node < Nodes(draw); node++) {
    const PetscInt  x = Index(draw, node, 0), w = Index(draw, node, RELAXING_FIELD);
    const PetscReal k = draw->relaxation * (0.55 + 0.45 * SeededReal(~draw->seed, node));

    Couple(draw, node, RELAXING_FIELD, node, RELAXING_FIELD, -k);
    Couple(draw, node, RELAXING_FIELD, node, 0, k);
    Couple(draw, node, RELAXING_FIELD, node, 1, 1);
    draw->final[w] = draw->final[x] + (draw->initial[w] - draw->initial[x]) * PetscExpReal(-k * draw->end);
  }
  draw->amplitude[RELAXING_FIELD] = PetscMax(draw->amplitude[RELAXING_FIELD], draw->amplitude[0]);
}

/* In physical units a velocity has those of the displacement over the time */
static inline void DrawUnits(Dice *dice, WaveDraw *draw)
{
  const PetscReal spread = draw->units == UNITS_ENTRIES ? Uniform(dice, 0, 6) : 0, massCentre = Uniform(dice, -6, 6), massSpread = Uniform(dice, 0, 2);
  PetscReal       unit[MAX_FIELDS];

  draw->timeUnit = draw->units == UNITS_OWN ? 1 : Decades(dice, -9, 5);
  for (PetscInt field = 0; field < MAX_FIELDS; field++) unit[field] = draw->units == UNITS_OWN ? 1 : Decades(dice, -9, 9);
  if (draw->units == UNITS_PHYSICAL && draw->family <= FAMILY_HIDDEN) unit[1] = unit[0] / draw->timeUnit;
  if (draw->units == UNITS_PHYSICAL && draw->family == FAMILY_ACOUSTIC) unit[2] = unit[1];
  if (draw->units == UNITS_PHYSICAL && draw->family == FAMILY_SCHROEDINGER) unit[1] = unit[0];
  for (PetscInt i = 0; i < draw->size; i++) {
    draw->scale[i] = unit[FieldOf(draw, i)] * Decades(dice, -spread, spread);
    draw->mass[i]  = Decades(dice, massCentre - massSpread, massCentre + massSpread);
  }
}

/* The sizes lie on both sides of those at which the library changes its ways */
static inline void DrawShape(Dice *dice, WaveDraw *draw)
{
  static const PetscInt sizes[] = {2, 3, 4, 8, 20, 40, 58, 62, 66, 72, 130, 400, 1150, 1300, 2500, 4400};
  const PetscInt        size    = sizes[Choice(dice, PETSC_STATIC_ARRAY_LENGTH(sizes))];
  const PetscBool       plane   = (PetscBool)(size >= 40 && draw->family != FAMILY_SHIFT && OneIn(dice, 2));

  if (draw->family >= FAMILY_ADVECTION) draw->fields = 1;
  else draw->fields = draw->family == FAMILY_HIDDEN || (draw->family == FAMILY_ACOUSTIC && plane) ? 3 : 2;
  const PetscInt nodes = PetscMax(size / draw->fields, 1);

  draw->ny          = plane ? (PetscInt)PetscSqrtReal((PetscReal)nodes) : 1;
  draw->nx          = nodes / draw->ny;
  draw->size        = Nodes(draw) * draw->fields;
  draw->periodic    = (PetscBool)(draw->family == FAMILY_ADVECTION && nodes > 2 && OneIn(dice, 2));
  draw->grid        = (PetscBool)(size >= 40 && draw->inertia != INERTIA_COUPLED && OneIn(dice, size > 4096 ? 2 : 4));
  draw->interleaved = (PetscBool)(OneIn(dice, 2) || draw->grid);
}

/* The kind of problem, and how the TS gets it */
static inline void DrawKind(Dice *dice, WaveDraw *draw)
{
  static const Family families[] = {FAMILY_SPRINGS,  FAMILY_SPRINGS,      FAMILY_SPRINGS,   FAMILY_HIDDEN,    FAMILY_HIDDEN,
                                    FAMILY_ACOUSTIC, FAMILY_SCHROEDINGER, FAMILY_ADVECTION, FAMILY_ADVECTION, FAMILY_SHIFT};

  draw->family  = families[Choice(dice, PETSC_STATIC_ARRAY_LENGTH(families))];
  draw->type    = OneIn(dice, 3) ? 0 : Choice(dice, 4);
  draw->given   = OneIn(dice, 4) ? GIVEN_AIJ : (Given)Choice(dice, 3);
  draw->phi     = OneIn(dice, 3) ? PHI_DEFAULT : (Phi)Choice(dice, draw->given == GIVEN_AIJ || OneIn(dice, 4) ? 3 : 2);
  draw->inertia = OneIn(dice, 2) ? INERTIA_NONE : (Inertia)Choice(dice, 3);
  draw->units   = (Units)Choice(dice, UNITS_COUNT);
  DrawShape(dice, draw);
  draw->mesh            = draw->periodic || draw->family == FAMILY_SHIFT ? MESH_UNIFORM : (Mesh)Choice(dice, MESH_COUNT);
  draw->damping         = draw->fields == 1 || OneIn(dice, 3) ? DAMPING_NONE : (Damping)Choice(dice, DAMPING_COUNT);
  draw->start           = (Start)Choice(dice, START_COUNT);
  draw->vectorTolerance = (PetscBool)(draw->units >= UNITS_FIELDS || OneIn(dice, 2));
  draw->twin            = (PetscBool)(draw->units != UNITS_OWN && draw->vectorTolerance && OneIn(dice, 3));
  draw->tolerance       = Decades(dice, -9, -3);
  draw->source          = 0;
  draw->driven          = draw->fields == 1 || draw->family == FAMILY_ACOUSTIC ? 0 : 1;
}

/* A nonlinear term makes the steps follow every wave that is present, and a solve costs several products */
static inline PetscReal DrawSpan(Dice *dice, const WaveDraw *draw, PetscBool nonlinear)
{
  const PetscBool solves  = (PetscBool)(draw->phi == PHI_RATIONAL || draw->inertia == INERTIA_COUPLED);
  const PetscReal effort  = MAX_EFFORT / (nonlinear ? 8 : 1) / (solves ? 4 : 1);
  const PetscReal longest = PetscMin((nonlinear ? MAX_NONLINEAR_SPAN : MAX_SPAN) / (solves ? 4 : 1), effort / (PetscReal)draw->size);
  PetscReal       span    = MIN_SPAN + longest * Decades(dice, -1.5, 0);

  /* After a few passages nothing is left in an open row */
  const PetscReal passages = (PetscReal)draw->nx * Uniform(dice, 1, 6);

  if (draw->fields == 1 && !draw->periodic && draw->mesh == MESH_UNIFORM) span = PetscMin(span, passages);
  return span;
}

/* Only shift and invert can afford any stiffness, and it needs a matrix; explicitOnly leaves it out of account */
static inline void DrawWaves(PetscInt seed, PetscBool explicitOnly, WaveDraw *draw)
{
  Dice *dice = &(Dice){.seed = seed};

  draw->seed = seed;
  DrawKind(dice, draw);
  const PetscBool nonlinear = OneIn(dice, 4);

  DrawOperator(dice, draw, DrawSpan(dice, draw, nonlinear));
  draw->frequency = OneIn(dice, 4) ? Uniform(dice, 1, 10) / draw->end : 0;
  draw->cubic     = nonlinear ? Uniform(dice, 0.3, 3) / PetscPowRealInt(draw->end, draw->family <= FAMILY_HIDDEN ? 2 : 1) : 0;
  draw->firstStep = draw->end * Decades(dice, -5, 0);
  DrawStart(dice, draw);
  DrawUnits(dice, draw);
  SumTaylorSeries(draw);

  const PetscBool shiftable = (PetscBool)(!explicitOnly && draw->phi != PHI_KIOPS && (draw->given == GIVEN_AIJ || (draw->given == GIVEN_NONE && draw->grid)));

  draw->relaxation = draw->family == FAMILY_HIDDEN ? draw->radius * Decades(dice, 0.5, shiftable ? 6 : 1.3) : 0;
  if (draw->family == FAMILY_HIDDEN) AddRelaxation(draw);
  /* What grows would magnify an error that is small only beside its final size */
  for (PetscInt field = 0; field < draw->fields; field++) draw->floor[field] = draw->fields == 1 ? PetscMin(draw->amplitude[0], 1) : draw->amplitude[field];
}
