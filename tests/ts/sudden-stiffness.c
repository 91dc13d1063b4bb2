/* A relaxation that is switched on at a very high rate costs few products and steps, at any tolerance. F may overflow in a step across the switch. */
// RUN: ranks=1,2 traps=off
#include <petscdmda.h>
#include "support/solve.h"

#define SIDE      65 /* enough for single precision, with which a space is not filled before it is checked */
#define DIFFUSION (1e-3 * SIDE * SIDE)
#define RATE      3e8
#define SWITCH    1
#define END       1.5

#define MOST_PRODUCTS 5000 /* a polynomial in the stiff J takes twenty times as many in one step */
#define MOST_STEPS    1000 /* explicit ones would be a hundred million */

static PetscReal Forcing(PetscInt i, PetscInt j, PetscReal t)
{
  return PetscSinReal(2 * PETSC_PI * (PetscReal)i / SIDE) * PetscSinReal(2 * PETSC_PI * (PetscReal)j / SIDE) * PetscSinReal(3 * t);
}

/* The relaxation pulls the solution to 1 + Forcing() / 2 */
static PetscErrorCode Function(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *ctx)
{
  PetscScalar **u = in, **f = out;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const PetscReal g = Forcing(i, j, t);

      f[j][i] = DIFFUSION * (u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] - 4 * u[j][i]) + u[j][i] * (1 - u[j][i]) + g;
      if (t > SWITCH) f[j][i] -= RATE * (u[j][i] - 1 - g / 2);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bump at the start, and later the target of the relaxation */
static PetscErrorCode SetState(DM grid, PetscReal t, Vec u)
{
  DMDALocalInfo info;
  PetscScalar **x;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMDAVecGetArray(grid, u, &x));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
      x[j][i] = t > 0 ? 1 + Forcing(i, j, t) / 2 : 0.5 + PetscExpReal(-60 * (PetscSqr((PetscReal)i / SIDE - 0.5) + PetscSqr((PetscReal)j / SIDE - 0.5)));
  }
  PetscCall(DMDAVecRestoreArray(grid, u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(PetscReal tolerance)
{
  PetscReal error;
  PetscInt  products, steps;
  DM        grid;
  TS        ts;
  Vec       u, target;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, SIDE, SIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &u));
  PetscCall(SetState(grid, 0, u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetDM(ts, grid));
  PetscCall(DMDATSSetRHSFunctionLocal(grid, INSERT_VALUES, Function, NULL));
  PetscCall(TSSetMaxTime(ts, END));
  PetscCall(TSSetMaxSteps(ts, MOST_STEPS));
  PetscCall(TSSetTimeStep(ts, 0.003));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSExpGetCounts(ts, NULL, NULL, &products, NULL));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " steps, %" PetscInt_FMT " products\n", steps, products));
  CheckTrue(products < MOST_PRODUCTS);
  PetscCall(VecDuplicate(u, &target));
  PetscCall(SetState(grid, END, target));
  PetscCall(VecAXPY(target, -1, u));
  PetscCall(VecNorm(target, NORM_INFINITY, &error));
  /* The other terms, of size below 3, hold the solution off the target */
  CheckClose(error, 0, 3 / RATE + 10 * tolerance);
  PetscCall(VecDestroy(&target));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  PetscCall(Solve(1e-10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
