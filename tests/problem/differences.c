/* Differences suit entries of any size, and keep to the domain of F */
// RUN: ranks=1,2 traps=off
#include <petscdmda.h>
#include "ts/ode-trial.h"

#define GRID_POINTS 4100 /* enough for the stencil */

typedef enum { SQUARE, BALANCE, EDGE } Equation;

typedef struct {
  Equation  equation;
  PetscInt  points;   /* of two fields each */
  PetscReal start[2]; /* the same at all points */
  PetscReal end, atol;
  PetscBool guarded; /* a callback tells the domain, and F raises an error outside */
} Case;

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  const Case        *c = context;
  const PetscScalar *y;
  PetscScalar       *f;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(u, &rows));
  PetscCall(VecGetArrayRead(u, &y));
  PetscCall(VecGetArrayWrite(F, &f));
  for (PetscInt i = 0; i < rows; i += 2) {
    const PetscReal a = PetscRealPart(y[i]), b = PetscRealPart(y[i + 1]);

    if (c->equation == EDGE) {
      CheckTrue(!c->guarded || (a <= 1 && b >= 0));
      f[i]     = -(1 - a) * PetscSqrtReal(1 - a) - 1;
      f[i + 1] = b * PetscSqrtReal(b) + 1;
    } else {
      f[i]     = c->equation == SQUARE ? 0 : -0.1 * a;
      f[i + 1] = c->equation == SQUARE ? -b * b : 1e-15 * a - 1e15 * b * b;
    }
  }
  PetscCall(VecRestoreArrayWrite(F, &f));
  PetscCall(VecRestoreArrayRead(u, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt domainChecks;

static PetscErrorCode InDomain(TS ts, PetscReal t, Vec u, PetscBool *inside)
{
  const PetscScalar *y;
  PetscInt           rows;
  int                outside = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(u, &rows));
  PetscCall(VecGetArrayRead(u, &y));
  for (PetscInt i = 0; i < rows; i += 2)
    if (PetscRealPart(y[i]) > 1 || PetscRealPart(y[i + 1]) < 0) outside = 1;
  PetscCall(VecRestoreArrayRead(u, &y));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outside, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ts)));
  domainChecks++;
  *inside = outside ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w' = 1 + w^1.5 from zero, by the classical Runge-Kutta method; EDGE has the solution (1 - w, w) */
static PetscReal EdgeDistance(PetscReal t)
{
  const PetscInt  steps = 2000;
  const PetscReal h     = t / (PetscReal)steps;
  PetscReal       w     = 0;

  for (PetscInt n = 0; n < steps; n++) {
    const PetscReal a = 1 + PetscPowReal(w, 1.5), b = 1 + PetscPowReal(w + h / 2 * a, 1.5), c = 1 + PetscPowReal(w + h / 2 * b, 1.5), d = 1 + PetscPowReal(w + h * c, 1.5);

    w += h / 6 * (a + 2 * b + 2 * c + d);
  }
  return w;
}

static PetscErrorCode Solve(Case c, const char options[], Stepping stepping, PetscReal expected)
{
  PetscOptions database;
  TS           ts;
  DM           da;
  Vec          u;
  PetscMPIInt  ranks;
  PetscReal    low, high;

  PetscFunctionBeginUser;
  PetscCall(PushOptions(options, &database));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, PetscMax(c.points, ranks), 2, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &u));
  for (PetscInt f = 0; f < 2; f++) PetscCall(VecStrideSet(u, f, c.start[f]));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, &c));
  if (c.guarded) PetscCall(TSSetFunctionDomainError(ts, InDomain));
  PetscCall(TSSetMaxTime(ts, c.end));
  PetscCall(TSSetMaxSteps(ts, TRIAL_STEPS));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, c.atol, NULL, 1e-6, NULL));
  PetscCall(TSSetTimeStep(ts, 1e-3));
  if (stepping == STEPPING_FIXED) PetscCall(UseFixedStep(ts, c.end / 50));
  PetscCall(TSSetFromOptions(ts));
  domainChecks = 0;
  PetscCall(SolveToEnd(ts, u));
  CheckTrue(!c.guarded || domainChecks > 0);
  PetscCall(VecStrideMin(u, 1, NULL, &low));
  PetscCall(VecStrideMax(u, 1, NULL, &high));
  CheckClose(low, expected, 5e-5 * expected);
  CheckClose(high, expected, 5e-5 * expected);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(PopOptions(&database));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const struct {
    PetscInt    points;
    const char *options;
  } sources[] = {{1, ""}, {100, ""}, {GRID_POINTS / 2, ""}, {1, "-snes_mf"}, {100, "-snes_mf"}};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < sizeof(sources) / sizeof(sources[0]); k++) {
    const PetscInt points  = sources[k].points;
    const char    *options = sources[k].options;

    PetscCall(PetscInfo(NULL, "Source %zu\n", k));
    PetscCall(Solve((Case){SQUARE, points, {1e14, 1}, 1, 1e-6, PETSC_FALSE}, options, stepping, 0.5));
    PetscCall(Solve((Case){SQUARE, points, {1e18, 1}, 1, 1e-6, PETSC_FALSE}, options, stepping, 0.5));
    /* The second entry follows sqrt(1e-30 x) at once, and lags by 2.5e-17 */
    if (stepping == STEPPING_ADAPTIVE) PetscCall(Solve((Case){BALANCE, points, {1e6, 1e-11}, 10, 1e-20, PETSC_FALSE}, options, stepping, 1e-12 * PetscExpReal(-0.5) + 2.5e-17));
    PetscCall(Solve((Case){EDGE, points, {1, 0}, 0.5, 1e-6, PETSC_TRUE}, options, stepping, EdgeDistance(0.5)));
    PetscCall(Solve((Case){EDGE, points, {1, 0}, 0.5, 1e-6, PETSC_FALSE}, options, stepping, EdgeDistance(0.5)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
