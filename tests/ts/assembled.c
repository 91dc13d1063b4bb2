/* The very stiff problems and the DAEs of the benchmark, on small grids, give on the defaults what bdf gives at a far tighter tolerance */
// RUN: ranks=1,2 -problem brusselator-1d -points 400
// RUN: ranks=1,2 -problem graded -points 16
// RUN: ranks=1,2 -problem fem-mass -points 17
// RUN: ranks=1,2 -problem cahn-hilliard -points 16
// RUN: ranks=1,2 -problem chemistry -points 6
// RUN: ranks=1,2 -problem boundary-rows -points 16
// RUN: ranks=1,2 -problem mixed-cahn-hilliard -points 12
// RUN: -problem graded -points 16 -ts_type esdc
// RUN: -problem fem-mass -points 17 -ts_type esdc
// RUN: -problem graded -points 16 -ts_type exprk
// RUN: -problem fem-mass -points 17 -ts_type exprk
#include "assembled.h"
#include "support/solve.h"

#define TOLERANCE 1e-7
#define REFERENCE "-ts_type bdf -ts_bdf_order 5 -ts_rtol 1e-10 -ts_atol 1e-10 -ts_dt 1e-12 -ts_max_steps 20000 -snes_type ksponly -ksp_type preonly -pc_type redundant"

static PetscErrorCode Solve(const char name[], PetscInt points, Vec *u)
{
  Assembled model;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(AssembledCreate(PETSC_COMM_WORLD, name, points, &model, &ts, u));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetTolerances(ts, TOLERANCE, NULL, TOLERANCE, NULL));
  PetscCall(TSSetMaxSteps(ts, 1000));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, *u));
  PetscCall(TSDestroy(&ts));
  PetscCall(AssembledDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char         name[32] = "graded";
  PetscInt     points   = 16;
  PetscOptions options;
  Vec          u, reference;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PushOptions(REFERENCE, &options));
  PetscCall(Solve(name, points, &reference));
  PetscCall(PopOptions(&options));
  PetscCall(Solve(name, points, &u));
  CheckVecClose(u, reference, 100 * TOLERANCE);
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&reference));
  PetscCall(PetscFinalize());
  return 0;
}
