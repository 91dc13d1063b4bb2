/*
  Model problems for the tests and the benchmark. Each field of each of them obeys

    u_t = D Lap(u^m) + V (d/dx + d/dy + d/dz) u^n + reaction(u) + forcing(t, x)

  on a square or cube. The grid includes the boundary, differences are central, and ghost points mirror the interior.
  The exception is the problem of limiter.h, which is periodic.
*/
#pragma once

#include <petscdmda.h>
#include <petscts.h>
#include "limiter.h"
#include "support/entries.h"

#if !defined(PETSC_SUCCESS) && PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#define PROBLEM_MAX_FIELDS 2

/* Expanded with a constant Problem, the shared loops compile to what one would write for that equation alone */
#define PROBLEM_EXPANDED static inline __attribute__((always_inline))

typedef struct {
  PetscScalar value[PROBLEM_MAX_FIELDS];
  PetscScalar derivative[PROBLEM_MAX_FIELDS][PROBLEM_MAX_FIELDS];
} ProblemReaction;

typedef struct {
  const char *name;
  PetscInt    dim, fields, points;
  PetscReal   lower, upper, end;
  PetscReal   diffusion[PROBLEM_MAX_FIELDS], velocity, rate;
  PetscInt    m, n;
  PetscBool   limited; /* finite volumes, with no Jacobian and no coefficients here */
  ProblemReaction (*reaction)(PetscReal rate, const PetscScalar u[]);
  void (*forcing)(const DMDALocalInfo *info, PetscReal t, PetscInt j, PetscScalar f[]); /* adds to grid line j; may be NULL */
  PetscReal (*initial)(PetscInt field, const PetscReal x[]);
  PetscErrorCode (*function)(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx);
  PetscErrorCode (*jacobian)(DMDALocalInfo *info, PetscReal t, void *u, Mat A, Mat B, void *ctx);
} Problem;

PROBLEM_EXPANDED PetscScalar ProblemPower(PetscScalar u, PetscInt exponent)
{
  PetscScalar power = 1;

  for (PetscInt e = 0; e < exponent; e++) power *= u;
  return power;
}

PROBLEM_EXPANDED PetscReal ProblemSpacing(const Problem *p, const DMDALocalInfo *info)
{
  return (p->upper - p->lower) / (PetscReal)(p->limited ? info->mx : info->mx - 1);
}

PROBLEM_EXPANDED PetscInt ProblemMirror(PetscInt i, PetscInt points)
{
  if (i < 0) return 1;
  return i < points ? i : points - 2;
}

PROBLEM_EXPANDED PetscScalar *ProblemLine(const Problem *p, void *array, PetscInt j, PetscInt k)
{
  return p->dim == 3 ? ((PetscScalar ***)array)[k][j] : ((PetscScalar **)array)[j];
}

/* F at points first..last-1 of a line; west and east are the offsets to their neighbours, beside[] the adjacent lines */
PROBLEM_EXPANDED void ProblemSweep(const Problem *p, PetscReal h, PetscInt first, PetscInt last, PetscInt west, PetscInt east, const PetscScalar *u,
                                   const PetscScalar *const beside[4], PetscScalar *restrict f)
{
  const PetscReal second = 1 / (h * h), central = p->velocity / (2 * h);

  for (PetscInt i = first; i < last; i++) {
    const ProblemReaction reaction = p->reaction(p->rate, &u[(ptrdiff_t)i * p->fields]);

    for (PetscInt c = 0; c < p->fields; c++) {
      const PetscInt    e      = i * p->fields + c;
      const PetscScalar low[3] = {u[e + west * p->fields], beside[0][e], beside[2][e]}, high[3] = {u[e + east * p->fields], beside[1][e], beside[3][e]};
      PetscScalar       curvature = -2 * (PetscReal)p->dim * ProblemPower(u[e], p->m), slope = 0;

      for (PetscInt d = 0; d < p->dim; d++) {
        curvature += ProblemPower(low[d], p->m) + ProblemPower(high[d], p->m);
        slope += ProblemPower(high[d], p->n) - ProblemPower(low[d], p->n);
      }
      f[e] = p->diffusion[c] * second * curvature + reaction.value[c];
      if (p->n) f[e] += central * slope;
    }
  }
}

PROBLEM_EXPANDED PetscErrorCode ProblemFunction(const Problem *p, const DMDALocalInfo *info, PetscReal t, void *u, void *f)
{
  const PetscReal h     = ProblemSpacing(p, info);
  const PetscInt  first = PetscMax(info->xs, 1), last = PetscMin(info->xs + info->xm, info->mx - 1);

  PetscFunctionBeginUser;
  for (PetscInt k = info->zs; k < info->zs + info->zm; k++) {
    for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
      const PetscScalar *line      = ProblemLine(p, u, j, k);
      const PetscScalar *beside[4] = {ProblemLine(p, u, ProblemMirror(j - 1, info->my), k), ProblemLine(p, u, ProblemMirror(j + 1, info->my), k),
                                      ProblemLine(p, u, j, ProblemMirror(k - 1, info->mz)), ProblemLine(p, u, j, ProblemMirror(k + 1, info->mz))};
      PetscScalar       *out       = ProblemLine(p, f, j, k);

      if (info->xs == 0) ProblemSweep(p, h, 0, 1, 1, 1, line, beside, out);
      ProblemSweep(p, h, first, last, -1, 1, line, beside, out);
      if (info->xs + info->xm == info->mx) ProblemSweep(p, h, last, last + 1, -1, -1, line, beside, out);
      if (p->forcing) p->forcing(info, t, j, out);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that couple a row to its neighbour on one side (-1 or 1) in direction d; a mirrored ghost point is folded in */
PROBLEM_EXPANDED PetscInt ProblemNeighbor(const Problem *p, const DMDALocalInfo *info, void *u, MatStencil row, PetscInt d, PetscInt side, MatStencil *column, PetscScalar *value)
{
  const PetscReal h     = ProblemSpacing(p, info);
  PetscInt        at[3] = {row.i, row.j, row.k};
  const PetscInt  near = at[d] + side, opposite = at[d] - side;
  PetscScalar     v;

  if (near < 0 || near >= info->mx) return 0;
  at[d]   = near;
  *column = (MatStencil){.k = at[2], .j = at[1], .i = at[0], .c = row.c};
  v       = ProblemLine(p, u, at[1], at[2])[at[0] * p->fields + row.c];
  *value  = p->diffusion[row.c] / (h * h) * (PetscReal)p->m * ProblemPower(v, p->m - 1);
  if (opposite < 0 || opposite >= info->mx) *value *= 2;
  else if (p->n) *value += (PetscReal)(side * p->n) * p->velocity / (2 * h) * ProblemPower(v, p->n - 1);
  return 1;
}

PROBLEM_EXPANDED PetscErrorCode ProblemJacobianRow(const Problem *p, const DMDALocalInfo *info, void *u, MatStencil row, Mat J)
{
  const PetscReal       h        = ProblemSpacing(p, info);
  const PetscScalar    *point    = &ProblemLine(p, u, row.j, row.k)[(ptrdiff_t)row.i * p->fields];
  const ProblemReaction reaction = p->reaction(p->rate, point);
  MatStencil            columns[6 + PROBLEM_MAX_FIELDS];
  PetscScalar           values[6 + PROBLEM_MAX_FIELDS];
  PetscInt              count = 0;

  PetscFunctionBeginHot;
  for (PetscInt d = p->dim - 1; d >= 0; d--) count += ProblemNeighbor(p, info, u, row, d, -1, &columns[count], &values[count]);
  for (PetscInt c = 0; c < p->fields; c++, count++) {
    columns[count] = (MatStencil){.k = row.k, .j = row.j, .i = row.i, .c = c};
    values[count]  = reaction.derivative[row.c][c];
    if (c == row.c) values[count] -= (PetscReal)(2 * p->dim * p->m) * p->diffusion[c] / (h * h) * ProblemPower(point[c], p->m - 1);
  }
  for (PetscInt d = 0; d < p->dim; d++) count += ProblemNeighbor(p, info, u, row, d, 1, &columns[count], &values[count]);
  PetscCall(MatSetValuesStencil(J, 1, &row, count, columns, values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROBLEM_EXPANDED PetscErrorCode ProblemJacobian(const Problem *p, const DMDALocalInfo *info, void *u, Mat A, Mat B)
{
  PetscFunctionBeginUser;
  for (PetscInt k = info->zs; k < info->zs + info->zm; k++) {
    for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
      for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
        for (PetscInt c = 0; c < p->fields; c++) PetscCall(ProblemJacobianRow(p, info, u, (MatStencil){.k = k, .j = j, .i = i, .c = c}, B));
      }
    }
  }
  PetscCall(AssembleJacobian(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline ProblemReaction ProblemBistable(PetscReal rate, const PetscScalar u[])
{
  return (ProblemReaction){{rate * u[0] * (u[0] - 0.5) * (1 - u[0])}, {{rate * (3 * u[0] * (1 - u[0]) - 0.5)}}};
}

static inline ProblemReaction ProblemDoubleWell(PetscReal rate, const PetscScalar u[])
{
  return (ProblemReaction){{rate * (u[0] - u[0] * u[0] * u[0])}, {{rate * (1 - 3 * u[0] * u[0])}}};
}

static inline ProblemReaction ProblemLogistic(PetscReal rate, const PetscScalar u[])
{
  return (ProblemReaction){{rate * u[0] * (1 - u[0])}, {{rate * (1 - 2 * u[0])}}};
}

static inline ProblemReaction ProblemInert(PetscReal rate, const PetscScalar u[])
{
  return (ProblemReaction){{0}, {{0}}};
}

static inline ProblemReaction ProblemBrusselator(PetscReal rate, const PetscScalar u[])
{
  const PetscScalar uu = u[0] * u[0], uv = u[0] * u[1];

  return (ProblemReaction){{1 + uu * u[1] - (rate + 1) * u[0], rate * u[0] - uu * u[1]}, {{2 * uv - (rate + 1), uu}, {rate - 2 * uv, -uu}}};
}

static inline ProblemReaction ProblemGrayScott(PetscReal feed, const PetscScalar u[])
{
  const PetscReal   removal = feed + 0.06;
  const PetscScalar vv = u[1] * u[1], uv = u[0] * u[1];

  return (ProblemReaction){{feed * (1 - u[0]) - u[0] * vv, u[0] * vv - removal * u[1]}, {{-feed - vv, -2 * uv}, {vv, 2 * uv - removal}}};
}

/* The membrane of Morris and Lecar, in the units of Rinzel and Ermentrout: three transcendental functions at each point */
static inline ProblemReaction ProblemMorrisLecar(PetscReal current, const PetscScalar u[])
{
  const PetscScalar v = u[0], w = u[1], x = (v - 0.1) / 0.145;
  const PetscScalar calcium = (1 + PetscTanhScalar((v + 0.01) / 0.15)) / 2, potassium = (1 + PetscTanhScalar(x)) / 2, rate = PetscCoshScalar(x / 2) / 3;

  return (ProblemReaction){{current - 0.5 * (v + 0.5) - calcium * (v - 1) - 2 * w * (v + 0.7), rate * (potassium - w)},
                           {{-0.5 - calcium - 2 * calcium * (1 - calcium) / 0.15 * (v - 1) - 2 * w, -2 * (v + 0.7)},
                            {(PetscSinhScalar(x / 2) / 6 * (potassium - w) + 2 * rate * potassium * (1 - potassium)) / 0.145, -rate}}};
}

/* On the unit square: a source that circles the centre once in unit time, and an oscillating flux through the side x = 0 */
static inline void ProblemCirclingSource(const DMDALocalInfo *info, PetscReal t, PetscInt j, PetscScalar f[])
{
  const PetscReal h = 1 / (PetscReal)(info->mx - 1), y = (PetscReal)j * h, angle = 2 * PETSC_PI * t;
  const PetscReal center = 0.5 + 0.25 * PetscCosReal(angle), dy = y - 0.5 - 0.25 * PetscSinReal(angle);

  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[i] += 5 / PetscSqr(1 + 30 * (PetscSqr((PetscReal)i * h - center) + dy * dy));
  if (info->xs == 0) f[0] += 2 / h * y * (1 - y) * PetscSinReal(2 * angle);
}

static inline PetscReal ProblemStartHill(PetscInt field, const PetscReal x[])
{
  return 256 * PetscSqr(x[0] * x[1] * (1 - x[0]) * (1 - x[1])) + 0.3;
}

static inline PetscReal ProblemStartCosines(PetscInt field, const PetscReal x[])
{
  return 0.1 + 0.1 * PetscCosReal(2 * PETSC_PI * x[0]) * PetscCosReal(2 * PETSC_PI * x[1]);
}

static inline PetscReal ProblemStartRamps(PetscInt field, const PetscReal x[])
{
  return field ? 1 + 0.8 * x[0] : 2 + x[1] / 4;
}

static inline PetscReal ProblemStartSeed(PetscInt field, const PetscReal x[])
{
  return PetscExpReal(-40 * (PetscSqr(x[0] - 0.3) + PetscSqr(x[1] - 0.4) + PetscSqr(x[2] - 0.45)));
}

static inline PetscReal ProblemStartSpot(PetscInt field, const PetscReal x[])
{
  const PetscReal v = 0.25 * PetscExpReal(-200 * PetscSqr(x[0] - 0.22) - 400 * PetscSqr(x[1] - 0.27));

  return field ? v : 1 - 2 * v;
}

static inline PetscReal ProblemStartStimulus(PetscInt field, const PetscReal x[])
{
  return field ? 0 : 0.7 * ProblemStartSeed(0, (PetscReal[]){x[0], x[1], 0.45}) - 0.35;
}

/* Defines the constant Problem `id` from its designated initialisers, with callbacks compiled for it */
#define PROBLEM_DEFINE(id, ...)                                                                                                                                                    \
  static inline PetscErrorCode id##Function(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx);                                                                        \
  static inline PetscErrorCode id##Jacobian(DMDALocalInfo *info, PetscReal t, void *u, Mat A, Mat B, void *ctx);                                                                   \
  static const Problem         id = {__VA_ARGS__, .function = id##Function, .jacobian = id##Jacobian};                                                                             \
  static inline PetscErrorCode id##Function(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx)                                                                         \
  {                                                                                                                                                                                \
    return ProblemFunction(&(id), info, t, u, f);                                                                                                                                  \
  }                                                                                                                                                                                \
  static inline PetscErrorCode id##Jacobian(DMDALocalInfo *info, PetscReal t, void *u, Mat A, Mat B, void *ctx)                                                                    \
  {                                                                                                                                                                                \
    return ProblemJacobian(&(id), info, u, A, B);                                                                                                                                  \
  }

#define PROBLEM_ADR .dim = 2, .fields = 1, .upper = 1, .m = 1, .n = 1, .reaction = ProblemBistable, .initial = ProblemStartHill

PROBLEM_DEFINE(adrLinearity, .name = "adr-linearity", PROBLEM_ADR, .points = 200, .end = 0.01, .diffusion = {0.01}, .velocity = -10, .rate = 100)
PROBLEM_DEFINE(adrNonlinearity, .name = "adr-nonlinearity", PROBLEM_ADR, .points = 200, .end = 0.01, .diffusion = {1e-4}, .velocity = -0.1, .rate = 1000)
PROBLEM_DEFINE(adrLong, .name = "adr-long", PROBLEM_ADR, .points = 400, .end = 0.1, .diffusion = {0.01}, .velocity = -10, .rate = 100)
PROBLEM_DEFINE(allenCahn, .name = "allen-cahn", .dim = 2, .fields = 1, .points = 256, .lower = -1, .upper = 1, .end = 1, .diffusion = {0.1}, .m = 1, .rate = 1,
               .reaction = ProblemDoubleWell, .initial = ProblemStartCosines)
PROBLEM_DEFINE(brusselator, .name = "brusselator", .dim = 2, .fields = 2, .points = 200, .upper = 1, .end = 1, .diffusion = {0.02, 0.02}, .m = 1, .rate = 3,
               .reaction = ProblemBrusselator, .initial = ProblemStartRamps)
PROBLEM_DEFINE(fisher3d, .name = "fisher-3d", .dim = 3, .fields = 1, .points = 64, .upper = 1, .end = 1, .diffusion = {0.07}, .m = 1, .rate = 4, .reaction = ProblemLogistic,
               .initial = ProblemStartSeed)
PROBLEM_DEFINE(forcedHeat, .name = "forced-heat", .dim = 2, .fields = 1, .points = 128, .upper = 1, .end = 1, .diffusion = {0.1}, .m = 1, .rate = 1, .reaction = ProblemDoubleWell,
               .forcing = ProblemCirclingSource, .initial = ProblemStartHill)
PROBLEM_DEFINE(porousMedium, .name = "porous-medium", .dim = 2, .fields = 1, .points = 128, .upper = 1, .end = 0.2, .diffusion = {1.0 / 3}, .m = 3, .reaction = ProblemInert,
               .initial = ProblemStartHill)
PROBLEM_DEFINE(burgers, .name = "burgers", .dim = 2, .fields = 1, .points = 192, .upper = 1, .end = 0.5, .diffusion = {0.03}, .m = 1, .velocity = -0.5, .n = 2,
               .reaction = ProblemInert, .initial = ProblemStartHill)
PROBLEM_DEFINE(grayScott, .name = "gray-scott", .dim = 2, .fields = 2, .points = 128, .upper = 0.5, .end = 200, .diffusion = {8e-5, 4e-5}, .m = 1, .rate = 0.024,
               .reaction = ProblemGrayScott, .initial = ProblemStartSpot)
PROBLEM_DEFINE(morrisLecar, .name = "morris-lecar", .dim = 2, .fields = 2, .points = 160, .upper = 1, .end = 10, .diffusion = {0.005, 0}, .m = 1, .rate = 0.07,
               .reaction = ProblemMorrisLecar, .initial = ProblemStartStimulus)

static inline PetscErrorCode ProblemLimitedFunction(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx)
{
  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) LimiterAdvect(info, (PetscScalar **)u, j, ((PetscScalar **)f)[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc colours a periodic grid of this stencil only if 5 divides its size */
static const Problem limitedAdvection = {
  .name = "limiter", .dim = 2, .fields = 1, .points = 130, .upper = 1, .end = 0.5, .limited = PETSC_TRUE, .initial = LimiterStart, .function = ProblemLimitedFunction};

static inline PetscErrorCode ProblemFind(const char name[], const Problem **problem)
{
  const Problem *const all[] = {&adrLinearity, &adrNonlinearity, &adrLong, &allenCahn, &brusselator, &fisher3d,
                                &forcedHeat,   &porousMedium,    &burgers, &grayScott, &morrisLecar, &limitedAdvection};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(all); i++) {
    *problem = all[i];
    if (!strcmp(name, all[i]->name)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown problem %s", name);
}

/* Gershgorin's bound from the columns of the Jacobian that belong to one point, taken as an interior one */
static inline PetscReal ProblemColumnSum(const Problem *p, PetscReal h, const PetscScalar u[])
{
  const ProblemReaction reaction  = p->reaction(p->rate, u);
  const PetscReal       neighbors = 2 * (PetscReal)p->dim;
  PetscReal             largest   = 0;

  for (PetscInt c = 0; c < p->fields; c++) {
    const PetscReal diffusion = p->diffusion[c] / (h * h) * (PetscReal)p->m * PetscAbsScalar(ProblemPower(u[c], p->m - 1));
    const PetscReal advection = PetscAbsScalar(p->velocity / (2 * h) * (PetscReal)p->n * ProblemPower(u[c], p->n - 1));
    PetscReal       sum       = neighbors * PetscMax(diffusion, advection);

    for (PetscInt row = 0; row < p->fields; row++) sum += PetscAbsScalar(reaction.derivative[row][c] - (row == c ? neighbors * diffusion : 0));
    largest = PetscMax(largest, sum);
  }
  return largest;
}

/* A bound on the spectral radius of the Jacobian at u */
static inline PetscErrorCode ProblemBoundSpectrum(const Problem *p, DM da, Vec u, PetscReal *radius)
{
  DMDALocalInfo      info;
  const PetscScalar *array;
  PetscInt           n;
  PetscReal          largest = 0;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  const PetscReal h = ProblemSpacing(p, &info);

  if (p->limited) {
    *radius = LIMITER_RADIUS / h;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(u, &array));
  for (PetscInt i = 0; i < n; i += p->fields) {
    const PetscReal sum = ProblemColumnSum(p, h, &array[i]);

    largest = PetscMax(largest, sum);
  }
  PetscCall(VecRestoreArrayRead(u, &array));
  PetscCallMPI(MPI_Allreduce(&largest, radius, 1, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)da)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ProblemSetInitial(const Problem *p, DM da, Vec u)
{
  DMDALocalInfo info;
  void         *array;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArray(da, u, &array));
  for (PetscInt k = info.zs; k < info.zs + info.zm; k++) {
    for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
      for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
        const PetscReal h = ProblemSpacing(p, &info), x[3] = {p->lower + (PetscReal)i * h, p->lower + (PetscReal)j * h, p->lower + (PetscReal)k * h};

        for (PetscInt c = 0; c < p->fields; c++) ProblemLine(p, array, j, k)[i * p->fields + c] = p->initial(c, x);
      }
    }
  }
  PetscCall(DMDAVecRestoreArray(da, u, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A TS for the named problem, and its initial state. points is the grid size in each direction, or PETSC_DEFAULT for the problem's own.
  The TS has its DM, its end time (to be matched exactly) and a first step of a thousandth of that; type, tolerances and options are the caller's.
*/
static inline PetscErrorCode ProblemCreate(MPI_Comm comm, const char name[], PetscInt points, TS *ts, Vec *u)
{
  const DMBoundaryType none          = DM_BOUNDARY_NONE;
  const PetscInt       withinPoint[] = {1, 1, 1, 1}, betweenPoints[] = {1, 0, 0, 1};
  const Problem       *p;
  DM                   da;

  PetscFunctionBeginUser;
  PetscCall(ProblemFind(name, &p));
  if (points == PETSC_DEFAULT) points = p->points;
  PetscCheck(points >= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "A grid needs at least 3 points in each direction, not %" PetscInt_FMT, points);
  if (p->dim == 3)
    PetscCall(DMDACreate3d(comm, none, none, none, DMDA_STENCIL_STAR, points, points, points, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, p->fields, 1, NULL, NULL, NULL, &da));
  else if (p->limited)
    PetscCall(DMDACreate2d(comm, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, points, points, PETSC_DECIDE, PETSC_DECIDE, 1, LIMITER_WIDTH, NULL, NULL, &da));
  else PetscCall(DMDACreate2d(comm, none, none, DMDA_STENCIL_STAR, points, points, PETSC_DECIDE, PETSC_DECIDE, p->fields, 1, NULL, NULL, &da));
  if (p->fields == 2) PetscCall(DMDASetBlockFills(da, withinPoint, betweenPoints));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, u));
  PetscCall(ProblemSetInitial(p, da, *u));

  PetscCall(TSCreate(comm, ts));
  PetscCall(TSSetDM(*ts, da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, p->function, NULL));
  if (p->jacobian) PetscCall(DMDATSSetRHSJacobianLocal(da, p->jacobian, NULL));
  PetscCall(DMDestroy(&da));
  PetscCall(TSSetMaxTime(*ts, p->end));
  PetscCall(TSSetTimeStep(*ts, p->end / 1000));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}
