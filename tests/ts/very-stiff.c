/* Problems too stiff for a polynomial are solved on the defaults, to their tolerance and in a bounded number of steps */
// RUN: ranks=1,2 -case decay
// RUN: ranks=1,2 -case e5
// RUN: ranks=1,2 -case stretched
// RUN: ranks=1,2 -case cells
// RUN: ranks=1,2 -case fourth-order
// RUN: -case decay -ts_type esdc
// RUN: -case e5 -ts_type esdc
// RUN: ranks=1,2 -case stretched -ts_type esdc
// RUN: -case cells -ts_type esdc
// RUN: -case fourth-order -ts_type esdc
// RUN: -case decay -ts_type exprk
// RUN: -case e5 -ts_type exprk
// RUN: ranks=1,2 -case stretched -ts_type exprk
// RUN: -case cells -ts_type exprk
// RUN: -case fourth-order -ts_type exprk
// RUN: -case decay -ts_type eab
// RUN: -case e5 -ts_type eab
// RUN: ranks=1,2 -case stretched -ts_type eab
// RUN: -case cells -ts_type eab
// RUN: -case fourth-order -ts_type eab
#include "support/solve.h"

#define MAX_SIZE   160
#define BAND       3 /* entries of J on each side of the diagonal, cyclically */
#define MAX_STEPS  3000
#define TOLERANCES 30 /* allowed for the error at the end, in each component */

typedef struct {
  PetscReal f[MAX_SIZE], J[MAX_SIZE][MAX_SIZE];
} Slope;

typedef struct {
  const char *name;
  PetscInt    size;
  PetscReal   end, rtol, atol;
  PetscReal (*initial)(PetscInt i);
  void (*slope)(const PetscReal u[], Slope *s); /* s starts as zero */
  PetscInt  known;                              /* how many leading components are expected; with none, bdf gives all */
  PetscReal expected[3];
} Case;

typedef struct {
  const Case *problem;
  PetscReal   u[MAX_SIZE];
  Slope       slope;
} System;

/* Moves rate * u[from] from one unknown to another */
static void Transfer(const PetscReal u[], PetscInt from, PetscInt to, PetscReal rate, Slope *s)
{
  s->f[from] -= rate * u[from];
  s->f[to] += rate * u[from];
  s->J[from][from] -= rate;
  s->J[to][from] += rate;
}

/* Draws u[i] towards u[neighbor] */
static void Relax(const PetscReal u[], PetscInt i, PetscInt neighbor, PetscReal rate, Slope *s)
{
  s->f[i] += rate * (u[neighbor] - u[i]);
  s->J[i][i] -= rate;
  s->J[i][neighbor] += rate;
}

static PetscReal DecayStart(PetscInt i)
{
  return i == 0;
}

static void DecaySlope(const PetscReal u[], Slope *s)
{
  Transfer(u, 0, 1, 1e-9, s);
  Transfer(u, 1, 2, 1e8, s);
}

static PetscReal E5Start(PetscInt i)
{
  return i == 0 ? 1.76e-3 : 0;
}

/* E5 of the Test Set for IVP Solvers; it keeps y2 - y3 - y4 = 0 */
static void E5Slope(const PetscReal y[], Slope *s)
{
  const PetscReal A = 7.89e-10, B = 1.1e7, C = 1130, MC = 1.13e9;
  const PetscReal first[] = {-A - B * y[2], 0, -B * y[0], 0}, second[] = {A, -MC * y[2], -MC * y[1], 0}, fourth[] = {B * y[2], 0, B * y[0], -C};

  s->f[0] = -A * y[0] - B * y[0] * y[2];
  s->f[1] = A * y[0] - MC * y[1] * y[2];
  s->f[3] = B * y[0] * y[2] - C * y[3];
  s->f[2] = s->f[1] - s->f[3];
  for (PetscInt j = 0; j < 4; j++) {
    s->J[0][j] = first[j];
    s->J[1][j] = second[j];
    s->J[2][j] = second[j] - fourth[j];
    s->J[3][j] = fourth[j];
  }
}

static PetscReal StretchedStart(PetscInt i)
{
  return 0;
}

/* u_t = u_xx on [0, 1] with u = 1 at 0 and no flux at 1, on 100 cells that grow by a tenth */
static void StretchedSlope(const PetscReal u[], Slope *s)
{
  const PetscReal growth = 1.1;
  PetscReal       width  = (growth - 1) / (PetscPowRealInt(growth, 100) - 1);

  s->f[0]    = 2 * (1 - u[0]) / (width * width);
  s->J[0][0] = -2 / (width * width);
  for (PetscInt i = 0; i + 1 < 100; i++) {
    const PetscReal distance = (1 + growth) * width / 2;

    Relax(u, i, i + 1, 1 / (distance * width), s);
    width *= growth;
    Relax(u, i + 1, i, 1 / (distance * width), s);
  }
}

static PetscReal CellsStart(PetscInt i)
{
  return i % 3 ? 0 : 1 + PetscCosReal(PETSC_PI * (PetscReal)i / 87) / 2;
}

/* Robertson's reactions in 30 cells in a row */
static void CellsSlope(const PetscReal u[], Slope *s)
{
  for (PetscInt i = 0; i < 90; i += 3) {
    const PetscReal slow = 0.04 * u[i] - 1e4 * u[i + 1] * u[i + 2], fast = 3e7 * u[i + 1] * u[i + 1];
    const PetscReal dslow[] = {0.04, -1e4 * u[i + 2], -1e4 * u[i + 1]}, dfast[] = {0, 6e7 * u[i + 1], 0};

    s->f[i]     = -slow;
    s->f[i + 1] = slow - fast;
    s->f[i + 2] = fast;
    for (PetscInt c = 0; c < 3; c++) {
      s->J[i][i + c]     = -dslow[c];
      s->J[i + 1][i + c] = dslow[c] - dfast[c];
      s->J[i + 2][i + c] = dfast[c];
    }
  }
  for (PetscInt i = 3; i < 90; i++) {
    Relax(u, i, i - 3, 1e-3, s);
    Relax(u, i - 3, i, 1e-3, s);
  }
}

static PetscReal FourthOrderStart(PetscInt i)
{
  return PetscAbsInt(i - MAX_SIZE / 2) < MAX_SIZE / 8 ? 1 : -0.5;
}

/* u_t = -u_xxxx on the periodic unit interval */
static void FourthOrderSlope(const PetscReal u[], Slope *s)
{
  const PetscReal scale = PetscPowRealInt(MAX_SIZE, 4);

  for (PetscInt i = 0; i < MAX_SIZE; i++) {
    for (PetscInt side = -1; side <= 1; side += 2) {
      Relax(u, i, (i + side + MAX_SIZE) % MAX_SIZE, 4 * scale, s);
      Relax(u, i, (i + 2 * side + MAX_SIZE) % MAX_SIZE, -scale, s);
    }
  }
}

static const Case cases[] = {
  {"decay", 3, 1e9, 1e-6, 1e-12, DecayStart, DecaySlope, 3, {0.36787944117, 3.6787944e-18, 0.63212055883}},
  {"e5", 4, 1e5, 1e-6, 1.1e-24, E5Start, E5Slope, 2, {7.481321e-6, 2.373478e-12}},
  {"stretched", 100, 0.1, 1e-6, 1e-6, StretchedStart, StretchedSlope, 0, {0}},
  {"cells", 90, 1e4, 1e-6, 1e-10, CellsStart, CellsSlope, 0, {0}},
  {"fourth-order", MAX_SIZE, 5e-4, 1e-6, 1e-6, FourthOrderStart, FourthOrderSlope, 0, {0}},
};

/* Leaves all of u, and the slope there, on every rank */
static PetscErrorCode Evaluate(System *system, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, system->u));
  PetscCall(PetscMemzero(&system->slope, sizeof(system->slope)));
  system->problem->slope(system->u, &system->slope);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  System *system = ctx;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(system, u));
  PetscCall(ScatterReals(system->slope.f, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  System  *system = ctx;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(system, u));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    for (PetscInt offset = -BAND; offset <= BAND; offset++) {
      const PetscInt j = (i + offset + system->problem->size) % system->problem->size;

      PetscCall(MatSetValue(P, i, j, system->slope.J[i][j], INSERT_VALUES));
    }
  }
  PetscCall(Assemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseAccurateBDF(TS ts, const Case *problem)
{
  SNES snes;
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  PetscCall(TSSetType(ts, TSBDF));
  PetscCall(TSBDFSetOrder(ts, 5));
  PetscCall(TSSetTolerances(ts, 1e-4 * problem->atol, NULL, 1e-4 * problem->rtol, NULL));
  PetscCall(TSSetTimeStep(ts, 1e-14 * problem->end));
  PetscCall(TSSetMaxSteps(ts, 10 * MAX_STEPS));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESSetType(snes, SNESKSPONLY));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Case *problem, PetscBool forReference, PetscReal solution[])
{
  MPI_Comm     comm = forReference ? PETSC_COMM_SELF : PETSC_COMM_WORLD;
  System      *system;
  TS           ts;
  Mat          J;
  Vec          u;
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&system));
  system->problem = problem;
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, problem->size, problem->size, 2 * BAND + 1, NULL, 2 * BAND, NULL, &J));
  PetscCall(MatCreateVecs(J, &u, NULL));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayWrite(u, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = problem->initial(i);
  PetscCall(VecRestoreArrayWrite(u, &entries));

  PetscCall(TSCreate(comm, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, system));
  PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, system));
  PetscCall(TSSetMaxTime(ts, problem->end));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  if (forReference) PetscCall(UseAccurateBDF(ts, problem));
  else {
    PetscCall(TSSetType(ts, TSEPBM));
    PetscCall(TSSetTolerances(ts, problem->atol, NULL, problem->rtol, NULL));
    PetscCall(TSSetMaxSteps(ts, MAX_STEPS));
    PetscCall(TSSetFromOptions(ts));
  }
  PetscCall(SolveToEnd(ts, u));
  PetscCall(Evaluate(system, u));
  PetscCall(PetscArraycpy(solution, system->u, problem->size));

  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFree(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Case *problem)
{
  PetscReal        got[MAX_SIZE] = {0}, reference[MAX_SIZE] = {0};
  const PetscReal *expected = problem->known ? problem->expected : reference;

  PetscFunctionBeginUser;
  if (!problem->known) PetscCall(Solve(problem, PETSC_TRUE, reference));
  PetscCall(Solve(problem, PETSC_FALSE, got));
  for (PetscInt i = 0; i < (problem->known ? problem->known : problem->size); i++)
    CheckClose(got[i], expected[i], TOLERANCES * (problem->atol + problem->rtol * PetscAbsReal(expected[i])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char     name[32] = "";
  PetscInt checked  = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", name, sizeof(name), NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    if (*name && strcmp(name, cases[i].name) != 0) continue;
    PetscCall(Check(&cases[i]));
    checked++;
  }
  CheckTrue(checked > 0);
  PetscCall(PetscFinalize());
  return 0;
}
