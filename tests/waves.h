/*
  Nonlinear waves on a two-dimensional DMDA, for the tests and the benchmark:

    wave            u_tt = Lap u - u^3 in (u, u_t), on the unit square with fixed edges
    wave-refined    the same on a mesh whose cells shrink towards the walls x = 0 and y = 0
    schroedinger    i psi_t = -Lap psi + |psi|^2 psi in real and imaginary parts, periodic on [0, 2 pi)^2
    shallow-water   rotating, in depth and momenta on a periodic C grid of the unit square; it has no Jacobian
*/
#pragma once

#include <petscdmda.h>
#include <petscts.h>
#include "support/entries.h"

#define WAVE_REFINEMENT 100.0 /* the widest cell of the refined mesh over the narrowest */

/* The mean depth and the speed of the flow are 1 */
#define WATER_FROUDE   0.03
#define WATER_GRAVITY  (1 / (WATER_FROUDE * WATER_FROUDE))
#define WATER_CORIOLIS 30.0 /* a Rossby number of 0.2 */
#define WATER_RIPPLE   0.01 /* the velocity in the gravity wave */

typedef struct {
  PetscScalar u, v;
} WavePair;

/* The depth at the centre of a cell, and the momenta h u on its west face and h v on its south face */
typedef struct {
  PetscScalar h, p, q;
} WaterCell;

typedef struct Wave Wave;

typedef struct {
  const char *name;
  PetscInt    fields, points;
  PetscReal   side, end;
  PetscReal   refinement; /* of a mesh with fixed edges; 0 if it is periodic */
  PetscBool   box;
  PetscInt    withinPoint[4], betweenPoints[4]; /* the couplings of two fields */
  void (*initial)(const Wave *wave, PetscReal x, PetscReal y, PetscScalar u[]);
  PetscReal (*frequency)(const Wave *wave); /* a bound on the spectral radius of the Jacobian */
  PetscErrorCode (*function)(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *wave);
  PetscErrorCode (*jacobian)(DMDALocalInfo *info, PetscReal t, void *u, Mat A, Mat B, void *wave);
} WaveProblem;

struct Wave {
  const WaveProblem *problem;
  PetscReal          spacing;       /* the least */
  PetscReal         *x;             /* the nodes, in either direction */
  PetscReal         *below, *above; /* the weights of a node's neighbours in the second derivative */
  PetscScalar       *fluxes;        /* five grid lines of work space */
};

/* Sets F to zero on the fixed edges, and gives the range of the rank's other points */
static inline void WaveFixEdges(const DMDALocalInfo *info, WavePair *const f[], PetscInt first[2], PetscInt last[2])
{
  first[0] = PetscMax(info->xs, 1);
  first[1] = PetscMax(info->ys, 1);
  last[0]  = PetscMin(info->xs + info->xm, info->mx - 1);
  last[1]  = PetscMin(info->ys + info->ym, info->my - 1);
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    if (j < first[1] || j >= last[1])
      for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[j][i] = (WavePair){0};
    if (info->xs == 0) f[j][0] = (WavePair){0};
    if (info->xs + info->xm == info->mx) f[j][info->mx - 1] = (WavePair){0};
  }
}

static inline PetscErrorCode WaveUniformFunction(DMDALocalInfo *info, PetscReal t, void *state, void *slope, void *ctx)
{
  WavePair *const *w = state, *const *f = slope;
  const PetscReal  second = 1 / PetscSqr(((const Wave *)ctx)->spacing);
  PetscInt         first[2], last[2];

  PetscFunctionBeginUser;
  WaveFixEdges(info, f, first, last);
  for (PetscInt j = first[1]; j < last[1]; j++) {
    const WavePair *south = w[j - 1], *line = w[j], *north = w[j + 1];
    WavePair *restrict out = f[j];

    for (PetscInt i = first[0]; i < last[0]; i++) {
      const PetscScalar u = line[i].u;

      out[i] = (WavePair){line[i].v, second * (line[i - 1].u + line[i + 1].u + south[i].u + north[i].u - 4 * u) - u * u * u};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode WaveRefinedFunction(DMDALocalInfo *info, PetscReal t, void *state, void *slope, void *ctx)
{
  WavePair *const *w = state, *const *f = slope;
  const PetscReal *below = ((const Wave *)ctx)->below, *above = ((const Wave *)ctx)->above;
  PetscInt         first[2], last[2];

  PetscFunctionBeginUser;
  WaveFixEdges(info, f, first, last);
  for (PetscInt j = first[1]; j < last[1]; j++) {
    const WavePair *south = w[j - 1], *line = w[j], *north = w[j + 1];
    const PetscReal down = below[j], up = above[j];
    WavePair *restrict out = f[j];

    for (PetscInt i = first[0]; i < last[0]; i++) {
      const PetscScalar u = line[i].u;

      out[i] = (WavePair){line[i].v, below[i] * (line[i - 1].u - u) + above[i] * (line[i + 1].u - u) + down * (south[i].u - u) + up * (north[i].u - u) - u * u * u};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One row: the weights of the other field on the five-point star, from south to north, and the diagonal entry */
static inline PetscErrorCode WaveSetRow(Mat J, PetscInt i, PetscInt j, PetscInt c, const PetscScalar values[6])
{
  const PetscInt   other     = 1 - c;
  const MatStencil columns[] = {{.j = j - 1, .i = i, .c = other}, {.j = j, .i = i - 1, .c = other}, {.j = j, .i = i, .c = other},
                                {.j = j, .i = i + 1, .c = other}, {.j = j + 1, .i = i, .c = other}, {.j = j, .i = i, .c = c}};

  PetscFunctionBeginHot;
  PetscCall(MatSetValuesStencil(J, 1, &columns[5], 6, columns, values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode WaveJacobian(DMDALocalInfo *info, PetscReal t, void *state, Mat A, Mat B, void *ctx)
{
  WavePair *const *w     = state;
  const PetscReal *below = ((const Wave *)ctx)->below, *above = ((const Wave *)ctx)->above;

  PetscFunctionBeginUser;
  for (PetscInt j = PetscMax(info->ys, 1); j < PetscMin(info->ys + info->ym, info->my - 1); j++) {
    for (PetscInt i = PetscMax(info->xs, 1); i < PetscMin(info->xs + info->xm, info->mx - 1); i++) {
      const PetscScalar centre = -below[i] - above[i] - below[j] - above[j] - 3 * w[j][i].u * w[j][i].u;

      PetscCall(MatSetValuesStencil(B, 1, &(MatStencil){.j = j, .i = i, .c = 0}, 1, &(MatStencil){.j = j, .i = i, .c = 1}, &(PetscScalar){1}, INSERT_VALUES));
      PetscCall(WaveSetRow(B, i, j, 1, (PetscScalar[]){below[j], below[i], centre, above[i], above[j], 0}));
    }
  }
  PetscCall(AssembleJacobian(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pulse at rest, which is 1e-7 or less at the edges */
static inline void WaveStart(const Wave *wave, PetscReal x, PetscReal y, PetscScalar u[])
{
  u[0] = PetscExpReal(-100 * (PetscSqr(x - 0.4) + PetscSqr(y - 0.45)));
  u[1] = 0;
}

/* Gershgorin's bound, from the node next to the corner */
static inline PetscReal WaveFrequency(const Wave *wave)
{
  return 2 * PetscSqrtReal(wave->below[1] + wave->above[1]);
}

static inline PetscErrorCode SchroedingerFunction(DMDALocalInfo *info, PetscReal t, void *state, void *slope, void *ctx)
{
  WavePair *const *w = state, *const *f = slope;
  const PetscReal  second = 1 / PetscSqr(((const Wave *)ctx)->spacing);
  const PetscInt   last   = info->xs + info->xm;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    const WavePair *south = w[j - 1], *line = w[j], *north = w[j + 1];
    WavePair *restrict out = f[j];

    for (PetscInt i = info->xs; i < last; i++) {
      const PetscScalar u = line[i].u, v = line[i].v, density = u * u + v * v;

      out[i].u = density * v - second * (line[i - 1].v + line[i + 1].v + south[i].v + north[i].v - 4 * v);
      out[i].v = second * (line[i - 1].u + line[i + 1].u + south[i].u + north[i].u - 4 * u) - density * u;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SchroedingerJacobian(DMDALocalInfo *info, PetscReal t, void *state, Mat A, Mat B, void *ctx)
{
  WavePair *const *w = state;
  const PetscReal  s = 1 / PetscSqr(((const Wave *)ctx)->spacing);

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const PetscScalar u = w[j][i].u, v = w[j][i].v;

      PetscCall(WaveSetRow(B, i, j, 0, (PetscScalar[]){-s, -s, 4 * s + u * u + 3 * v * v, -s, -s, 2 * u * v}));
      PetscCall(WaveSetRow(B, i, j, 1, (PetscScalar[]){s, s, -4 * s - 3 * u * u - v * v, s, s, -2 * u * v}));
    }
  }
  PetscCall(AssembleJacobian(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A packet that moves along x */
static inline void SchroedingerStart(const Wave *wave, PetscReal x, PetscReal y, PetscScalar u[])
{
  const PetscReal amplitude = 2 * PetscExpReal(-2 - PetscCosReal(x) - PetscCosReal(y));

  u[0] = amplitude * PetscCosReal(x);
  u[1] = amplitude * PetscSinReal(x);
}

/* The nonlinear term adds at most 3 |psi|^2, and |psi| is at most 2 at the start */
static inline PetscReal SchroedingerFrequency(const Wave *wave)
{
  return 8 / PetscSqr(wave->spacing) + 12;
}

/* The flux of a momentum along its own direction, at the centre between two faces */
static inline PetscScalar WaterNormalFlux(PetscScalar behind, PetscScalar ahead, PetscScalar h)
{
  return 0.25 * PetscSqr(behind + ahead) / h + 0.5 * WATER_GRAVITY * h * h;
}

/* h u v at the south-west corner of cell i */
static inline PetscScalar WaterCrossFlux(const WaterCell south[], const WaterCell line[], PetscInt i)
{
  return (south[i].p + line[i].p) * (line[i - 1].q + line[i].q) / (south[i - 1].h + south[i].h + line[i - 1].h + line[i].h);
}

/* Each flux is computed once: those on the north side of a grid line are kept for the next */
static inline PetscErrorCode WaterFunction(DMDALocalInfo *info, PetscReal t, void *state, void *slope, void *ctx)
{
  WaterCell *const *w = state, *const *f = slope;
  const Wave       *wave  = ctx;
  const PetscReal   first = 1 / wave->spacing, rotation = WATER_CORIOLIS / 4;
  const PetscInt    n      = info->xm;
  const ptrdiff_t   length = info->mx + 1;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys - 1; j < info->ys + info->ym; j++) {
    const WaterCell *line = w[j] + info->xs, *north = w[j + 1] + info->xs;
    const ptrdiff_t  now = (j + 2) % 2, before = 1 - now;
    PetscScalar     *xx = wave->fluxes, *yy = xx + (1 + now) * length, *xy = xx + (3 + now) * length;

    for (PetscInt i = 0; i < n; i++) yy[i] = WaterNormalFlux(line[i].q, north[i].q, line[i].h);
    for (PetscInt i = 0; i <= n; i++) xy[i] = WaterCrossFlux(line, north, i);
    if (j < info->ys) continue;
    const WaterCell   *south   = w[j - 1] + info->xs;
    const PetscScalar *yySouth = xx + (1 + before) * length, *xySouth = xx + (3 + before) * length;
    WaterCell         *out = f[j] + info->xs;

    for (PetscInt i = 0; i <= n; i++) xx[i] = WaterNormalFlux(line[i - 1].p, line[i].p, line[i - 1].h);
    for (PetscInt i = 0; i < n; i++) {
      out[i].h = first * (line[i].p - line[i + 1].p + line[i].q - north[i].q);
      out[i].p = first * (xx[i] - xx[i + 1] + xySouth[i] - xy[i]) + rotation * (line[i - 1].q + line[i].q + north[i - 1].q + north[i].q);
      out[i].q = first * (yySouth[i] - yy[i] + xySouth[i] - xySouth[i + 1]) - rotation * (south[i].p + south[i + 1].p + line[i].p + line[i + 1].p);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two sizes of eddy, so that the flow is not steady */
static inline PetscReal WaterStream(PetscReal x, PetscReal y)
{
  const PetscReal k = 2 * PETSC_PI;

  return (0.7 * PetscSinReal(k * x) * PetscSinReal(k * y) + 0.15 * PetscCosReal(k * (2 * x + y))) / k;
}

/* Eddies in geostrophic balance, and a gravity wave along x; (x, y) is the south-west corner of the cell */
static inline void WaterStart(const Wave *wave, PetscReal x, PetscReal y, PetscScalar u[])
{
  const PetscReal d = wave->spacing, corner = WaterStream(x, y);

  u[0] = 1 + WATER_CORIOLIS / WATER_GRAVITY * WaterStream(x + d / 2, y + d / 2) + WATER_FROUDE * WATER_RIPPLE * PetscCosReal(2 * PETSC_PI * (x + d / 2));
  u[1] = (corner - WaterStream(x, y + d)) / d + WATER_RIPPLE * PetscCosReal(2 * PETSC_PI * x);
  u[2] = (WaterStream(x + d, y) - corner) / d;
}

static inline PetscReal WaterFrequency(const Wave *wave)
{
  return 2 * PETSC_SQRT2 * (1 / WATER_FROUDE + 1) / wave->spacing;
}

#define WAVE_MEMBRANE .fields = 2, .side = 1, .withinPoint = {1, 1, 1, 1}, .betweenPoints = {0, 0, 1, 0}, .initial = WaveStart, .frequency = WaveFrequency, .jacobian = WaveJacobian

/* NULL if there is none of that name */
static inline const WaveProblem *WaveFind(const char name[])
{
  // clang-format off
  static const WaveProblem all[] = {
    {.name = "wave", .points = 128, .end = 2, .refinement = 1, .function = WaveUniformFunction, WAVE_MEMBRANE},
    {.name = "wave-refined", .points = 64, .end = 1, .refinement = WAVE_REFINEMENT, .function = WaveRefinedFunction, WAVE_MEMBRANE},
    {.name = "schroedinger", .fields = 2, .points = 128, .side = 2 * PETSC_PI, .end = 1, .withinPoint = {1, 1, 1, 1}, .betweenPoints = {0, 1, 1, 0},
     .initial = SchroedingerStart, .frequency = SchroedingerFrequency, .function = SchroedingerFunction, .jacobian = SchroedingerJacobian},
    {.name = "shallow-water", .fields = 3, .points = 64, .side = 1, .end = 0.5, .box = PETSC_TRUE, .initial = WaterStart, .frequency = WaterFrequency, .function = WaterFunction}};
  // clang-format on

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(all); i++)
    if (!strcmp(name, all[i].name)) return &all[i];
  return NULL;
}

/* The cells grow geometrically from 0. A periodic mesh has one more of them. */
static inline void WaveSetMesh(Wave *wave, PetscInt points)
{
  const WaveProblem *p      = wave->problem;
  const PetscInt     cells  = p->refinement > 0 ? points - 1 : points;
  const PetscReal    growth = p->refinement > 0 ? PetscPowReal(p->refinement, 1 / (PetscReal)(cells - 1)) : 1;
  PetscReal         *x      = wave->x;

  x[0] = 0;
  for (PetscInt i = 0; i < cells; i++) x[i + 1] = x[i] + PetscPowRealInt(growth, i);
  wave->spacing = p->side / x[cells];
  for (PetscInt i = 0; i <= cells; i++) x[i] *= wave->spacing;
  for (PetscInt i = 1; i < cells; i++) {
    wave->below[i] = 2 / ((x[i + 1] - x[i - 1]) * (x[i] - x[i - 1]));
    wave->above[i] = 2 / ((x[i + 1] - x[i - 1]) * (x[i + 1] - x[i]));
  }
}

static inline PetscErrorCode WaveSetInitial(const Wave *wave, DM da, Vec u)
{
  DMDALocalInfo  info;
  PetscScalar ***array;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(VecZeroEntries(u));
  PetscCall(DMDAVecGetArrayDOF(da, u, &array));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      if (wave->problem->refinement > 0 && (i == 0 || j == 0 || i == info.mx - 1 || j == info.my - 1)) continue;
      wave->problem->initial(wave, wave->x[i], wave->x[j], array[j][i]);
    }
  }
  PetscCall(DMDAVecRestoreArrayDOF(da, u, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As ProblemCreate(). The TS refers to wave, which WaveDestroy() frees after it. */
static inline PetscErrorCode WaveCreate(MPI_Comm comm, const char name[], PetscInt points, Wave *wave, TS *ts, Vec *u)
{
  const WaveProblem *p = WaveFind(name);
  DM                 da;

  PetscFunctionBeginUser;
  PetscCheck(p, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown problem %s", name);
  if (points == PETSC_DEFAULT) points = p->points;
  PetscCheck(points >= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "A grid needs at least 3 points in each direction, not %" PetscInt_FMT, points);
  const DMBoundaryType boundary = p->refinement > 0 ? DM_BOUNDARY_NONE : DM_BOUNDARY_PERIODIC;

  wave->problem = p;
  PetscCall(PetscCalloc4(points + 1, &wave->x, points, &wave->below, points, &wave->above, 5 * ((size_t)points + 1), &wave->fluxes));
  WaveSetMesh(wave, points);
  PetscCall(DMDACreate2d(comm, boundary, boundary, p->box ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR, points, points, PETSC_DECIDE, PETSC_DECIDE, p->fields, 1, NULL, NULL, &da));
  if (p->fields == 2) PetscCall(DMDASetBlockFills(da, p->withinPoint, p->betweenPoints));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, u));
  PetscCall(WaveSetInitial(wave, da, *u));

  PetscCall(TSCreate(comm, ts));
  PetscCall(TSSetDM(*ts, da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, p->function, wave));
  if (p->jacobian) PetscCall(DMDATSSetRHSJacobianLocal(da, p->jacobian, wave));
  PetscCall(DMDestroy(&da));
  PetscCall(TSSetMaxTime(*ts, p->end));
  PetscCall(TSSetTimeStep(*ts, p->end / 1000));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode WaveDestroy(Wave *wave)
{
  PetscFunctionBeginUser;
  if (wave->problem) PetscCall(PetscFree4(wave->x, wave->below, wave->above, wave->fluxes));
  wave->problem = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
