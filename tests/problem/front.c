/*
  Heat spreads from a box on a line of cells, at a fixed step and with matrix-free differences. Ahead of the front the solution falls through all
  orders of magnitude, and an absolute tolerance, which a fixed step does not need, must not spoil the products. The sine modes give the answer.
*/
// RUN: ranks=1,2 -snes_mf -ts_atol 1e-20
// RUN: -snes_mf -ts_atol 0
// RUN: -snes_mf -ts_atol 1e-14
// RUN: -snes_mf -ts_atol 1e-20 -ts_type exprk
#include <epbm.h>
#include <petscdmda.h>
#include "support/solve.h"

#define CELLS     400
#define BOX_START 20
#define BOX_END   40
#define DIFFUSION 1e4
#define END       0.1
#define STEPS     20

static PetscErrorCode Function(DMDALocalInfo *info, PetscReal t, void *state, void *slope, void *context)
{
  const PetscScalar *u = state;
  PetscScalar       *f = slope;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[i] = DIFFUSION * ((i > 0 ? u[i - 1] : 0) + (i < CELLS - 1 ? u[i + 1] : 0) - 2 * u[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Mode(PetscInt k, PetscInt i)
{
  return PetscSinReal(PETSC_PI * (PetscReal)(k * (i + 1)) / (CELLS + 1));
}

static PetscReal Exact(PetscInt i)
{
  PetscReal sum = 0;

  for (PetscInt k = 1; k <= CELLS; k++) {
    const PetscReal decay = 4 * DIFFUSION * END * PetscSqr(PetscSinReal(PETSC_PI * (PetscReal)k / (2 * (CELLS + 1))));

    for (PetscInt j = BOX_START; j < BOX_END && decay < 40; j++) sum += PetscExpReal(-decay) * Mode(k, j) * Mode(k, i);
  }
  return 2 * sum / (CELLS + 1);
}

int main(int argc, char **argv)
{
  PetscInt first, end;
  DM       da;
  TS       ts;
  Vec      u, exact;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, CELLS, 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Function, NULL));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(VecSetValue(u, i, i >= BOX_START && i < BOX_END ? 1 : 0, INSERT_VALUES));
    PetscCall(VecSetValue(exact, i, Exact(i), INSERT_VALUES));
  }
  PetscCall(AssembleVector(u));
  PetscCall(AssembleVector(exact));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetMaxTime(ts, END));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(UseFixedStep(ts, END / STEPS));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  CheckVecClose(u, exact, 1e-5);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
