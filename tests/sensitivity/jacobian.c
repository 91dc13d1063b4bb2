/*
  Gradients are right whatever Jacobian the program gives, and a right one is kept. The problem is M u' = transport + reaction on a ring.
  The answers come from Runge-Kutta steps on plain arrays, which use no Jacobian.
*/
// RUN: ranks=1,2 -group given
// RUN: traps=off -group wrong
// RUN: ranks=2 speed=slow traps=off -group wrong
// RUN: -group shells
// RUN: ranks=2 speed=slow -group shells
// RUN: -group mass
// RUN: ranks=2 speed=slow -group mass
// RUN: -group awkward
// RUN: ranks=2 speed=slow -group awkward
// RUN: speed=slow -group large
// RUN: ranks=2 speed=slow -group grids
// RUN: speed=slow traps=off -group wrong -phi_type rational -sensitivity_phi_type rational
// RUN: fails="it is missing for all or a part of F" -group refused -only 0
// RUN: ranks=2 speed=slow fails="the one given is wrong" fails="MATOP_MULT_TRANSPOSE" -group refused -only 1
// RUN: speed=slow fails="the one given is wrong" -group refused -only 2
// RUN: speed=slow fails="this one is not symmetric" -group refused -only 3
// RUN: speed=slow fails="the one given is wrong" -group refused -only 4
#include "support/solve.h"
#include <petscdmda.h>

#define LARGE     2002 /* too many unknowns for a J column by column */
#define LARGEST   4116 /* enough for differences on a stencil */
#define END       ((PetscReal)0.5)
#define TOLERANCE 1e-8
#define FAR       3 /* the distance of the neighbour in the reaction */

enum { TRANSPORT = 1, REACTION = 2, BOTH = 3 };

typedef enum { RIGHT, MISSING, HALVED, SLIGHTLY_OFF, ONE_ROW_OFF, OFF_AT_FIRST, OFF_AT_LAST, OFF_MIDWAY, NAN_MIDWAY, NARROW, TRANSPOSED, CACHING } Fault;
typedef enum { AIJ, BAIJ, DENSE, SHELL, SHELL_TRANSPOSED_ONLY, SHELL_PLAIN_ONLY } Storage;
typedef enum { IDENTITY, DIAGONAL, SYMMETRIC, LOPSIDED } MassForm;

/* An equation u' = f(u) for each unknown alone, in place of the ring */
typedef struct {
  PetscReal (*f)(PetscReal), (*slope)(PetscReal), (*start)(PetscInt);
  PetscReal size; /* below which the tolerance is absolute */
} Law;

typedef struct {
  const char *name;
  const char *source[2]; /* what -ts_view must say of J, for the adjoint and, if that differs, for the forward sensitivities */
  PetscInt    n;         /* 12 unless given */
  int         implicit;  /* the terms in the IFunction */
  Fault       faults[2]; /* of the RHSJacobian and the IJacobian */
  Storage     storage;
  MassForm    mass;
  const Law  *law;
  PetscReal   end;      /* END unless given */
  PetscBool   late;     /* the far neighbour counts only in the second half of the time */
  PetscInt    stencil;  /* the width of a DMDA's, if there is one */
  PetscReal   relative; /* a tighter tolerance, for unknowns that are far larger than their changes */
} Case;

/* The RHSFunction or the IFunction, with the point of its last Jacobian */
typedef struct {
  const Case *c;
  PetscBool   implicit;
  PetscReal   t, shift;
  PetscScalar u[LARGEST];
} Side;

static const PetscInt Offsets[] = {-1, 0, 1, FAR};
#define WIDTH 4

static PetscInt Neighbor(const Case *c, PetscInt i, PetscInt k)
{
  return (i + Offsets[k] + c->n) % c->n;
}

static PetscReal MassEntry(const Case *c, PetscInt i, PetscInt k)
{
  static const PetscReal beside[][WIDTH] = {{0}, {0}, {0.1, 0, 0.1}, {0.15, 0, -0.05}};

  return Offsets[k] ? beside[c->mass][k] : c->mass == IDENTITY ? 1 : 1 + (PetscReal)(i % 3) / 2;
}

static const PetscReal Transport[WIDTH] = {5, -8, 3, 0};

static PetscReal Coupling(const Case *c, PetscReal t)
{
  return c->late ? PetscPowRealInt(PetscMax(2 * t / END - 1, 0), 4) : 1;
}

static PetscScalar Rate(const Case *c, int terms, PetscReal t, const PetscScalar u[], PetscInt i)
{
  PetscScalar sum = 0;

  if (c->law) return c->law->f(PetscRealPart(u[i]));
  for (PetscInt k = 0; k < WIDTH && terms & TRANSPORT; k++) sum += Transport[k] * u[Neighbor(c, i, k)];
  if (terms & REACTION) sum += (1 + t) * u[i] * (1 - u[i] * u[i]) + Coupling(c, t) * PetscSqr(u[Neighbor(c, i, WIDTH - 1)]) / 2;
  return sum;
}

static int Terms(const Side *side)
{
  return side->implicit ? side->c->implicit : BOTH & ~side->c->implicit;
}

static PetscReal DiagonalError(Fault fault, PetscReal t, PetscInt rowsLeft)
{
  const PetscReal inWindow = PetscMax(END / 4 - PetscAbsReal(t - END / 2), 0);

  if (fault == SLIGHTLY_OFF) return 2e-5;
  if (fault == ONE_ROW_OFF) return rowsLeft == 2 ? 1e-2 : 0;
  if (fault == OFF_AT_FIRST) return PetscMax(END / 2 - t, 0);
  if (fault == OFF_AT_LAST) return PetscMax(t - END / 2, 0);
  if (fault == OFF_MIDWAY) return inWindow;
  return fault == NAN_MIDWAY && inWindow > 0 ? NAN : 0;
}

/* What the program claims for the entry of row i and its neighbour k */
static PetscScalar Entry(const Side *side, PetscInt i, PetscInt k)
{
  const Case       *c     = side->c;
  const Fault       fault = c->faults[side->implicit];
  const PetscScalar u     = side->u[Neighbor(c, i, k)];
  PetscScalar       entry = Terms(side) & TRANSPORT ? Transport[fault == TRANSPOSED && k < WIDTH - 1 ? 2 - k : k] : 0;

  if (Terms(side) & REACTION && Offsets[k] == 0) entry += (1 + side->t) * (1 - 3 * u * u);
  if (Terms(side) & REACTION && Offsets[k] == FAR && fault != NARROW) entry += Coupling(c, side->t) * u;
  if (c->law) entry = Offsets[k] ? 0 : c->law->slope(PetscRealPart(u));
  if (fault == HALVED) entry /= 2;
  if (Offsets[k] == 0) entry += DiagonalError(fault, side->t, c->n - i);
  return side->implicit ? side->shift * MassEntry(c, i, k) - entry : entry;
}

static PetscErrorCode IFunction(TS ts, PetscReal t, Vec U, Vec velocity, Vec F, void *context)
{
  Side       *side = (Side *)context;
  PetscScalar u[LARGEST], v[LARGEST], f[LARGEST];

  PetscFunctionBeginUser;
  PetscCall(GatherEntries(U, u));
  if (side->c->faults[side->implicit] == CACHING) PetscCall(PetscArraycpy(side->u, u, side->c->n));
  if (velocity) PetscCall(GatherEntries(velocity, v));
  for (PetscInt i = 0; i < side->c->n; i++) {
    f[i] = (velocity ? -1 : 1) * Rate(side->c, Terms(side), t, u, i);
    for (PetscInt k = 0; velocity && k < WIDTH; k++) f[i] += MassEntry(side->c, i, k) * v[Neighbor(side->c, i, k)];
  }
  PetscCall(ScatterEntries(f, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec U, Vec F, void *side)
{
  return IFunction(ts, t, U, NULL, F, side);
}

static PetscErrorCode IJacobian(TS ts, PetscReal t, Vec U, Vec velocity, PetscReal shift, Mat A, Mat B, void *context)
{
  Side          *side  = (Side *)context;
  const PetscInt width = side->c->faults[side->implicit] == NARROW ? WIDTH - 1 : WIDTH;
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  side->t     = t;
  side->shift = shift;
  if (side->c->faults[side->implicit] != CACHING) PetscCall(GatherEntries(U, side->u));
  PetscCall(VecGetOwnershipRange(U, &begin, &end));
  for (PetscInt i = begin; i < end && side->c->storage < SHELL; i++)
    for (PetscInt k = 0; k < width; k++) PetscCall(MatSetValue(A, i, Neighbor(side->c, i, k), Entry(side, i, k), INSERT_VALUES));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec U, Mat A, Mat B, void *side)
{
  return IJacobian(ts, t, U, NULL, 0, A, B, side);
}

static PetscErrorCode Product(Mat A, PetscBool transposed, Vec X, Vec Y)
{
  Side       *side;
  PetscScalar x[LARGEST], y[LARGEST];

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &side));
  PetscCall(GatherEntries(X, x));
  PetscCall(PetscArrayzero(y, side->c->n));
  for (PetscInt i = 0; i < side->c->n; i++)
    for (PetscInt k = 0; k < WIDTH; k++) {
      const PetscInt j = Neighbor(side->c, i, k);

      y[transposed ? j : i] += Entry(side, i, k) * x[transposed ? i : j];
    }
  PetscCall(ScatterEntries(y, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  return Product(A, PETSC_FALSE, x, y);
}

static PetscErrorCode MultiplyTransposed(Mat A, Vec x, Vec y)
{
  return Product(A, PETSC_TRUE, x, y);
}

static PetscErrorCode Pose(TS ts, Side *side)
{
  const Case *c = side->c;
  Mat         A;

  PetscFunctionBeginUser;
  if (!Terms(side) && !(side->implicit && c->mass)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(side->implicit ? TSSetIFunction(ts, NULL, IFunction, side) : TSSetRHSFunction(ts, NULL, RHSFunction, side));
  if (c->faults[side->implicit] == MISSING) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->storage == AIJ) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, c->n, c->n, WIDTH, NULL, WIDTH, NULL, &A));
  else if (c->storage == BAIJ) PetscCall(MatCreateBAIJ(PETSC_COMM_WORLD, 2, PETSC_DECIDE, PETSC_DECIDE, c->n, c->n, WIDTH, NULL, WIDTH, NULL, &A));
  else if (c->storage == DENSE) PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, c->n, c->n, NULL, &A));
  else PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, c->n, c->n, side, &A));
  if (c->storage == SHELL || c->storage == SHELL_PLAIN_ONLY) PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))Multiply));
  if (c->storage == SHELL || c->storage == SHELL_TRANSPOSED_ONLY) PetscCall(MatShellSetOperation(A, MATOP_MULT_TRANSPOSE, (void (*)(void))MultiplyTransposed));
  PetscCall(side->implicit ? TSSetIJacobian(ts, A, A, IJacobian, side) : TSSetRHSJacobian(ts, A, A, RHSJacobian, side));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Start(const Case *c, PetscInt i)
{
  return c->law ? c->law->start(i) : 0.5 + 0.4 * PetscSinReal((PetscReal)i);
}

/* The direction of the forward sensitivity, and the weights of the cost */
static PetscReal Direction(PetscInt i)
{
  return 1 + SeededReal(1, i) / 2;
}

static PetscReal Weight(PetscInt i)
{
  return 1 + SeededReal(2, i) / 2;
}

/* M is so dominant that these sweeps solve with it to rounding */
static void Velocity(const Case *c, PetscReal t, const PetscScalar u[], PetscScalar v[])
{
  PetscScalar f[LARGEST];

  for (PetscInt i = 0; i < c->n; i++) v[i] = (f[i] = Rate(c, BOTH, t, u, i)) / MassEntry(c, i, 1);
  for (PetscInt sweep = 0; c->mass > DIAGONAL && sweep < 20; sweep++)
    for (PetscInt i = 0; i < c->n; i++) v[i] = (f[i] - MassEntry(c, i, 0) * v[Neighbor(c, i, 0)] - MassEntry(c, i, 2) * v[Neighbor(c, i, 2)]) / MassEntry(c, i, 1);
}

static void Integrate(const Case *c, PetscReal shift, PetscScalar u[])
{
  const PetscInt  steps = c->law && c->n < LARGE ? 20000 : (PetscInt)(400 * c->end);
  const PetscReal h = c->end / (PetscReal)steps, nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
  PetscScalar     before[LARGEST], stage[LARGEST], v[LARGEST]                          = {0};

  for (PetscInt i = 0; i < c->n; i++) u[i] = Start(c, i) + shift * Direction(i);
  for (PetscInt step = 0; step < steps; step++)
    for (PetscInt s = 0; s < 4; s++) {
      for (PetscInt i = 0; i < c->n && !s; i++) before[i] = u[i];
      for (PetscInt i = 0; i < c->n; i++) stage[i] = before[i] + nodes[s] * h * v[i];
      Velocity(c, ((PetscReal)step + nodes[s]) * h, stage, v);
      for (PetscInt i = 0; i < c->n; i++) u[i] += h * weights[s] / 6 * v[i];
    }
}

/* The derivative of u(END) in the direction. Under a law, du(END)/du(0) is f(u(END)) / f(u(0)), or exp(f' END) at rest. */
static void Expect(const Case *c, PetscScalar derivative[])
{
  const PetscReal shift = 1e-5;
  PetscScalar     behind[LARGEST];

  Integrate(c, c->law ? 0 : shift, derivative);
  if (!c->law) Integrate(c, -shift, behind);
  for (PetscInt i = 0; i < c->n; i++) {
    if (!c->law) derivative[i] = (derivative[i] - behind[i]) / (2 * shift);
    else if (c->law->f(Start(c, i)) == 0) derivative[i] = Direction(i) * PetscExpReal(c->end * c->law->slope(Start(c, i)));
    else derivative[i] = Direction(i) * c->law->f(PetscRealPart(derivative[i])) / c->law->f(Start(c, i));
  }
}

/* The line of -ts_view about the sensitivities' J must end with the text */
static PetscErrorCode CheckSource(TS ts, const char text[])
{
  char view[VIEW_LENGTH] = "", *line;

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)ts, view));
  if (PetscGlobalRank) PetscFunctionReturn(PETSC_SUCCESS);
  line = strstr(view, "sensitivities: relative");
  CheckTrue(line && (line = strstr(line, "J: ")));
  line[strcspn(line, "\n")] = 0;
  PetscCheck(strlen(line) >= strlen(text) && !strcmp(line + strlen(line) - strlen(text), text), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected \"%s\", got \"%s\"", text, line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Case *c, PetscReal (*entry)(PetscInt), Vec v)
{
  PetscScalar all[LARGEST];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < c->n; i++) all[i] = entry ? entry(i) : Start(c, i);
  PetscCall(ScatterEntries(all, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAdjoint(TS ts, const Side *side, Vec u, const PetscScalar expected[])
{
  const Case  *c = side->c;
  PetscScalar  lambda[LARGEST], got = 0, sum = 0;
  TSTrajectory trajectory;

  PetscFunctionBeginUser;
  PetscCall(TSSetSaveTrajectory(ts));
  PetscCall(TSGetTrajectory(ts, &trajectory));
  PetscCall(TSTrajectorySetType(trajectory, ts, TSTRAJECTORYMEMORY));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(Fill(c, Weight, u));
  PetscCall(TSSetCostGradients(ts, 1, &u, NULL));
  PetscCall(TSAdjointSolve(ts));
  PetscCall(GatherEntries(u, lambda));
  for (PetscInt i = 0; i < c->n; i++) {
    got += lambda[i] * Direction(i);
    sum += Weight(i) * expected[i];
  }
  CheckClose(got, sum, 50 * TOLERANCE * PetscAbsScalar(sum));
  PetscCall(CheckSource(ts, c->source[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForward(TS ts, const Side *side, Vec v, const PetscScalar expected[])
{
  const Case *c = side->c;
  Mat         S;
  Vec         column;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, c->n, 1, NULL, &S));
  PetscCall(MatDenseGetColumnVecWrite(S, 0, &column));
  PetscCall(Fill(c, Direction, column));
  PetscCall(MatDenseRestoreColumnVecWrite(S, 0, &column));
  PetscCall(Assemble(S));
  PetscCall(TSForwardSetSensitivities(ts, 1, S));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ScatterEntries(expected, v));
  PetscCall(MatDenseGetColumnVecRead(S, 0, &column));
  CheckVecClose(column, v, 50 * TOLERANCE);
  PetscCall(MatDenseRestoreColumnVecRead(S, 0, &column));
  PetscCall(CheckSource(ts, c->source[c->source[1] ? 1 : 0]));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSolution(TS ts, const Case *c)
{
  DM  dm = NULL;
  Vec u;

  PetscFunctionBeginUser;
  if (c->stencil) {
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, c->n, 1, c->stencil, NULL, &dm));
    PetscCall(DMSetUp(dm));
    PetscCall(TSSetDM(ts, dm));
    /* The stencil serves a gradient only if it has served the steps, which would need no Jacobian here */
    if (c->faults[0] == MISSING) PetscCall(TSExpSetJacobianLag(ts, 1));
  }
  PetscCall(dm ? DMCreateGlobalVector(dm, &u) : VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, c->n, &u));
  PetscCall(Fill(c, NULL, u));
  PetscCall(TSSetSolution(ts, u));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Case c)
{
  static Side sides[2];
  PetscScalar expected[LARGEST];
  Vec         work;
  TS          ts;

  PetscFunctionBeginUser;
  if (!c.n) c.n = 12;
  if (c.end == 0) c.end = END;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", c.name));
  Expect(&c, expected);
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, c.n, &work));
  for (PetscInt forward = 1; forward >= 0; forward--) {
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetType(ts, TSEPBM));
    PetscCall(SetSolution(ts, &c));
    for (PetscInt s = 0; s < 2; s++) {
      sides[s] = (Side){.c = &c, .implicit = s ? PETSC_TRUE : PETSC_FALSE};
      PetscCall(Pose(ts, &sides[s]));
    }
    PetscCall(TSSetMaxTime(ts, c.end));
    PetscCall(TSSetTimeStep(ts, c.end / 100));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
    PetscCall(TSSetTolerances(ts, TOLERANCE * (c.law ? c.law->size : 1), NULL, c.relative > 0 ? c.relative : TOLERANCE, NULL));
    PetscCall((forward ? CheckForward : CheckAdjoint)(ts, sides, work, expected));
    PetscCall(TSDestroy(&ts));
  }
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One unknown starts on the kink, one just beside it, and some cross it */
static PetscReal Kink(PetscReal u)
{
  return -1 - 3 * PetscMax(u, 0);
}

static PetscReal KinkSlope(PetscReal u)
{
  return u > 0 ? -3 : 0;
}

static PetscReal KinkStart(PetscInt i)
{
  return i == 1 ? -1e-7 : (PetscReal)(i % 4) * (PetscReal)i / 8;
}

/* Bends at 1e-8, where some unknowns are, while the others are near 1 */
static PetscReal Saturation(PetscReal u)
{
  return -u * (1 + 2e-8 / (1e-8 + PetscAbsReal(u)));
}

static PetscReal SaturationSlope(PetscReal u)
{
  return -1 - 2 * PetscSqr(1e-8 / (1e-8 + PetscAbsReal(u)));
}

static PetscReal MixedStart(PetscInt i)
{
  return (1 + (PetscReal)(i % 12) / 10) * (i % 2 ? 1e-8 : 1);
}

/* Is not defined below zero, where some unknowns rest */
static PetscReal Power(PetscReal u)
{
  return u < -1e-12 ? NAN : -u - u * PetscSqrtReal(PetscAbsReal(u));
}

static PetscReal PowerSlope(PetscReal u)
{
  return -1 - 1.5 * PetscSqrtReal(PetscAbsReal(u));
}

static PetscReal SomeZero(PetscInt i)
{
  return (PetscReal)(i % 3);
}

static PetscReal AllZero(PetscInt i)
{
  return 0;
}

/* Loses six digits to cancellation */
static PetscReal Noisy(PetscReal u)
{
  const volatile PetscReal large = 1e6 - u * u;

  return large - 1e6 - u;
}

static PetscReal NoisySlope(PetscReal u)
{
  return -2 * u - 1;
}

/* Its term in u is lost in rounding once the unknowns have decayed */
static PetscReal Decay(PetscReal u)
{
  return 1 - PetscExpReal(u);
}

static PetscReal DecaySlope(PetscReal u)
{
  return -PetscExpReal(u);
}

static PetscReal Decayed(PetscInt i)
{
  return 1e-20 * (PetscReal)i;
}

/* Varies on a scale far below the unknowns */
static PetscReal Offset(PetscReal u)
{
  return PetscSinReal(u - 1e4) + 2;
}

static PetscReal OffsetSlope(PetscReal u)
{
  return PetscCosReal(u - 1e4);
}

static PetscReal OffsetStart(PetscInt i)
{
  return 1e4 + (PetscReal)i;
}

#define FROM_RHS   "J: from the RHSJacobian"
#define FROM_I     "J: from the IJacobian"
#define FROM_BOTH  "J: from the IJacobian, and from the RHSJacobian"
#define COLORED    "with coloring"
#define FOUND      "with coloring of the pattern found"
#define ON_STENCIL "stencil (see -ts_exp_prefer_differences)"
#define REPLACED   ", as the Jacobian given is wrong"

static const Case Given[] = {
  {.name = "reads what F has stored", .source = {FROM_RHS}, .faults = {CACHING}},
  {.name = "right", .source = {FROM_RHS}},
  {.name = "dense", .source = {FROM_RHS}, .storage = DENSE},
  {.name = "blocks", .source = {FROM_RHS}, .storage = BAIJ},
  {.name = "implicit", .source = {FROM_I}, .implicit = BOTH},
  {.name = "IMEX", .source = {FROM_BOTH}, .implicit = TRANSPORT},
  {.name     = "IMEX without an RHSJacobian",
   .source   = {"from the IJacobian, and by central differences of the RHSFunction, of order 4, " COLORED},
   .implicit = TRANSPORT,
   .faults   = {MISSING}},
  {.name = "missing", .source = {COLORED}, .faults = {MISSING}},
};

static const Case Wrong[] = {
  {.name = "pattern too narrow later", .source = {COLORED REPLACED}, .faults = {NARROW}, .late = PETSC_TRUE},
  {.name = "halved", .source = {COLORED REPLACED}, .faults = {HALVED}},
  {.name = "slightly off", .source = {COLORED REPLACED}, .faults = {SLIGHTLY_OFF}},
  {.name = "one row off", .source = {COLORED REPLACED}, .n = 80, .faults = {ONE_ROW_OFF}},
  {.name = "off at first", .source = {COLORED REPLACED}, .faults = {OFF_AT_FIRST}},
  {.name = "off at last", .source = {COLORED REPLACED}, .faults = {OFF_AT_LAST}},
  {.name = "off midway", .source = {COLORED REPLACED}, .faults = {OFF_MIDWAY}},
  {.name = "not finite midway", .source = {COLORED REPLACED}, .faults = {NAN_MIDWAY}},
  {.name = "transposed", .source = {COLORED REPLACED}, .faults = {TRANSPOSED}},
  {.name = "narrow pattern", .source = {FOUND REPLACED}, .n = 80, .faults = {NARROW}},
  {.name = "missing, with no pattern", .source = {FOUND}, .n = 80, .faults = {MISSING}},
  {.name = "IMEX with a wrong IJacobian", .source = {COLORED REPLACED}, .implicit = TRANSPORT, .faults = {RIGHT, HALVED}},
};

static const Case Shells[] = {
  {.name = "shell reads what F has stored", .source = {FROM_RHS}, .faults = {CACHING}, .storage = SHELL},
  {.name = "shell", .source = {FROM_RHS}, .storage = SHELL},
  {.name = "transposed product only", .source = {FROM_RHS, FOUND}, .n = 80, .storage = SHELL_TRANSPOSED_ONLY},
  {.name = "implicit, transposed product only", .source = {FROM_I, COLORED}, .implicit = BOTH, .storage = SHELL_TRANSPOSED_ONLY},
  {.name = "plain product only", .source = {COLORED, FROM_RHS}, .storage = SHELL_PLAIN_ONLY},
  {.name = "IMEX shells", .source = {FROM_BOTH}, .implicit = TRANSPORT, .storage = SHELL, .mass = DIAGONAL},
  {.name = "shell slightly off", .source = {COLORED REPLACED}, .faults = {SLIGHTLY_OFF}, .storage = SHELL},
  {.name = "shell transposed", .source = {COLORED REPLACED}, .faults = {TRANSPOSED}, .storage = SHELL},
  {.name = "shell off at first", .source = {COLORED REPLACED}, .faults = {OFF_AT_FIRST}, .storage = SHELL},
};

static const Case Masses[] = {
  {.name = "diagonal mass", .source = {FROM_BOTH}, .implicit = TRANSPORT, .mass = DIAGONAL},
  {.name = "diagonal mass, wrong", .source = {COLORED REPLACED}, .implicit = BOTH, .faults = {RIGHT, SLIGHTLY_OFF}, .mass = DIAGONAL},
  {.name = "lopsided mass", .source = {FROM_I}, .implicit = BOTH, .mass = LOPSIDED},
  {.name = "lopsided mass alone in the IFunction", .source = {FROM_BOTH}, .mass = LOPSIDED},
  {.name = "lopsided mass, no Jacobians", .source = {COLORED}, .implicit = TRANSPORT, .faults = {MISSING, MISSING}, .mass = LOPSIDED},
  {.name = "lopsided mass in a shell", .source = {FROM_I}, .implicit = BOTH, .storage = SHELL, .mass = LOPSIDED},
};

static const Case Awkward[] = {
  {.name = "kink", .source = {FROM_RHS}, .law = &(const Law){Kink, KinkSlope, KinkStart, 1}},
  {.name = "kink, shell", .source = {FROM_RHS}, .storage = SHELL, .law = &(const Law){Kink, KinkSlope, KinkStart, 1}},
  {.name = "scales", .source = {FROM_RHS}, .law = &(const Law){Saturation, SaturationSlope, MixedStart, 1e-9}},
  {.name = "scales, shell", .source = {FROM_RHS}, .storage = SHELL, .law = &(const Law){Saturation, SaturationSlope, MixedStart, 1e-9}},
  {.name = "scales, missing", .source = {COLORED}, .faults = {MISSING}, .law = &(const Law){Saturation, SaturationSlope, MixedStart, 1e-9}},
  {.name = "edge of the domain", .source = {FROM_RHS}, .law = &(const Law){Power, PowerSlope, SomeZero, 1}},
  {.name = "all zero", .source = {FROM_RHS}, .law = &(const Law){Noisy, NoisySlope, AllZero, 1}},
  {.name = "all zero, wrong", .source = {REPLACED}, .faults = {HALVED}, .law = &(const Law){Noisy, NoisySlope, AllZero, 1}},
  {.name = "noise", .source = {FROM_RHS}, .law = &(const Law){Noisy, NoisySlope, SomeZero, 1}},
  {.name = "offset", .source = {FROM_RHS}, .law = &(const Law){Offset, OffsetSlope, OffsetStart, 1}, .relative = 1e-10},
  {.name = "offset, wrong", .source = {REPLACED}, .faults = {ONE_ROW_OFF}, .law = &(const Law){Offset, OffsetSlope, OffsetStart, 1}, .relative = 1e-10},
  {.name = "decayed", .source = {FROM_RHS}, .law = &(const Law){Decay, DecaySlope, Decayed, 1}},
  {.name = "decayed, missing", .source = {COLORED}, .faults = {MISSING}, .law = &(const Law){Decay, DecaySlope, Decayed, 1}},
  {.name = "kink, missing", .source = {COLORED}, .faults = {MISSING}, .law = &(const Law){Kink, KinkSlope, KinkStart, 1}},
  {.name = "offset, missing", .source = {COLORED}, .faults = {MISSING}, .law = &(const Law){Offset, OffsetSlope, OffsetStart, 1}, .relative = 1e-10},
};

static const Case Grids[] = {
  {.name = "grid", .source = {ON_STENCIL}, .n = LARGEST, .faults = {MISSING}, .stencil = FAR, .end = 0.1},
  {.name = "grid, stencil too narrow", .source = {"column by column" REPLACED}, .n = 66, .faults = {HALVED}, .stencil = 1, .end = 0.1},
  {.name = "grid, scales", .source = {FROM_RHS}, .n = LARGEST, .stencil = 1, .law = &(const Law){Saturation, SaturationSlope, MixedStart, 1e-9}},
};

static const Case Large[] = {
  {.name = "large, transposed product only", .source = {FROM_RHS, "matrix-free"}, .n = LARGE, .storage = SHELL_TRANSPOSED_ONLY},
  {.name = "large, wrong", .source = {COLORED REPLACED}, .n = LARGE, .faults = {ONE_ROW_OFF}, .end = 0.1},
  {.name = "large, symmetric mass in a shell", .source = {FROM_I}, .n = LARGE, .implicit = BOTH, .storage = SHELL, .mass = SYMMETRIC, .end = 0.01},
};

/* The forward sensitivities of these are right, and then the adjoint stops */
static const Case Refused[] = {
  {.name = "large, missing", .source = {NULL, "matrix-free"}, .n = LARGE, .faults = {MISSING}},
  {.name = "large, narrow pattern", .source = {NULL, "matrix-free" REPLACED}, .n = LARGE, .faults = {NARROW}},
  {.name = "large, wrong shell", .source = {NULL, "matrix-free" REPLACED}, .n = LARGE, .faults = {ONE_ROW_OFF}, .storage = SHELL},
  {.name = "large, lopsided mass in a shell", .source = {NULL, FROM_I}, .n = LARGE, .implicit = BOTH, .storage = SHELL, .mass = LOPSIDED, .end = 0.01},
  {.name = "large, too narrow later", .source = {NULL, "matrix-free" REPLACED}, .n = LARGE, .faults = {NARROW}, .late = PETSC_TRUE},
};

#define GROUP(cases)                                                                                                                                                               \
  {                                                                                                                                                                                \
    cases, PETSC_STATIC_ARRAY_LENGTH(cases)                                                                                                                                        \
  }

int main(int argc, char **argv)
{
  const char *const names[] = {"given", "wrong", "shells", "mass", "awkward", "grids", "large", "refused"};
  const struct {
    const Case *cases;
    PetscInt    n;
  } groups[]     = {GROUP(Given), GROUP(Wrong), GROUP(Shells), GROUP(Masses), GROUP(Awkward), GROUP(Grids), GROUP(Large), GROUP(Refused)};
  PetscInt group = 0, only = -1;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-group", names, PETSC_STATIC_ARRAY_LENGTH(names), &group, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-only", &only, NULL));
  CheckTrue(only < groups[group].n);
  for (PetscInt i = 0; i < groups[group].n; i++)
    if (only < 0 || i == only) PetscCall(Run(groups[group].cases[i]));
  PetscCall(PetscFinalize());
  return 0;
}
