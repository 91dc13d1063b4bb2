/* Differences on a DMDA's stencil give a Jacobian as good as the program's, on grids of every kind, and give way where F reaches beyond the stencil */
// RUN: ranks=1,2
#include <petscdmda.h>
#include "support/solve.h"

typedef struct {
  PetscInt        dimension, points, fields, width;
  DMBoundaryType  boundary;
  DMDAStencilType shape;
  PetscReal       pull;   /* towards the mean, which couples all points */
  PetscInt        colors; /* if not 0, fills couple the fields only within a point, and this many colours are expected */
} Grid;

typedef struct {
  Grid     grid;
  Mat      L;
  PetscInt jacobians;
} Problem;

/* A diffusion along every link of the stencil, with weights that differ from link to link */
static PetscErrorCode CreateDiffusion(DM da, Mat *L)
{
  PetscInt begin, end, n;
  Mat      pattern;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(da, &pattern));
  PetscCall(DMCreateMatrix(da, L));
  PetscCall(MatGetOwnershipRange(*L, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    const PetscInt *columns;
    PetscScalar     values[64], sum = 0;

    PetscCall(MatGetRow(pattern, i, &n, &columns, NULL));
    for (PetscInt k = 0; k < n; k++) sum += values[k] = (3000 + 1000 * SeededReal(i + columns[k], i > columns[k] ? i : columns[k])) / (PetscReal)n;
    for (PetscInt k = 0; k < n; k++) values[k] -= columns[k] == i ? sum : 0;
    PetscCall(MatSetValues(*L, 1, &i, n, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(pattern, i, &n, &columns, NULL));
  }
  PetscCall(Assemble(*L));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L u - u^2 + pull (mean - u) */
static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const Problem *problem = context;
  PetscScalar    mean;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecAXPBY(f, -problem->grid.pull, -1, u));
  PetscCall(MatMultAdd(problem->L, u, f, f));
  PetscCall(VecMean(u, &mean));
  PetscCall(VecShift(f, problem->grid.pull * mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *context)
{
  Problem *problem = context;

  PetscFunctionBeginUser;
  problem->jacobians++;
  PetscCall(MatCopy(problem->L, P, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(P, -0.5));
  PetscCall(MatDiagonalSet(P, u, ADD_VALUES));
  PetscCall(MatScale(P, -2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckColors(TS ts, PetscInt colors)
{
  char expected[32];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(expected, sizeof(expected), "(%" PetscInt_FMT " colors", colors));
  PetscCall(CheckViewHas((PetscObject)ts, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Problem *problem, DM da, PetscBool differences, Vec u, PetscInt *steps)
{
  TS        ts;
  PhiSolver phi;

  PetscFunctionBeginUser;
  problem->jacobians = 0;
  PetscCall(VecSetSeeded(u, 1));
  PetscCall(VecShift(u, 2));
  /* So that the fields have different shifts */
  if (problem->grid.colors) PetscCall(VecStrideScale(u, 1, 8));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSEPBM));
  /* With a type named, every step uses the Jacobian, so their number shows how good it is */
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverSetType(phi, PHISOLVERKIOPS));
  PetscCall(TSExpSetPreferDifferences(ts, differences));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, problem));
  PetscCall(TSSetRHSJacobian(ts, NULL, NULL, Jacobian, problem));
  PetscCall(TSSetTolerances(ts, 1e-6, NULL, 1e-6, NULL));
  PetscCall(TSSetTimeStep(ts, 1e-4));
  PetscCall(TSSetMaxTime(ts, 0.1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetStepNumber(ts, steps));
  if (differences && problem->grid.colors) PetscCall(CheckColors(ts, problem->grid.colors));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGrid(Grid grid)
{
  Problem  problem = {.grid = grid};
  DM       da;
  Vec      given, differenced;
  PetscInt steps[2] = {0};

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &da));
  PetscCall(DMSetDimension(da, grid.dimension));
  PetscCall(DMDASetSizes(da, grid.points, grid.dimension > 1 ? grid.points : 1, grid.dimension > 2 ? grid.points : 1));
  PetscCall(DMDASetDof(da, grid.fields));
  PetscCall(DMDASetStencilWidth(da, grid.width));
  PetscCall(DMDASetStencilType(da, grid.shape));
  PetscCall(DMDASetBoundaryType(da, grid.boundary, grid.dimension > 1 ? grid.boundary : DM_BOUNDARY_NONE, DM_BOUNDARY_NONE));
  PetscCall(DMSetUp(da));
  if (grid.colors) {
    PetscInt within[9], between[9];

    for (PetscInt k = 0; k < grid.fields * grid.fields; k++) within[k] = 1, between[k] = k % (grid.fields + 1) == 0;
    PetscCall(DMDASetBlockFills(da, within, between));
  }
  PetscCall(CreateDiffusion(da, &problem.L));
  PetscCall(DMCreateGlobalVector(da, &given));
  PetscCall(VecDuplicate(given, &differenced));
  PetscCall(Solve(&problem, da, PETSC_FALSE, given, &steps[0]));
  CheckTrue(problem.jacobians > 0);
  PetscCall(Solve(&problem, da, PETSC_TRUE, differenced, &steps[1]));
  CheckTrue((problem.jacobians > 0) == (grid.pull > 0));
  CheckAtMost(steps[1], steps[0] + 2);
  CheckVecClose(differenced, given, 1e-5);
  PetscCall(VecDestroy(&given));
  PetscCall(VecDestroy(&differenced));
  PetscCall(MatDestroy(&problem.L));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Grid grids[] = {
    {1, 4099, 1, 2, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_BOX, 0, 0}, {2, 65, 1, 1, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 0, 0},
    {2, 64, 1, 1, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 0, 0},  {2, 47, 2, 1, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, 0, 0},
    {3, 17, 1, 1, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 0, 0},      {2, 64, 1, 1, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 100, 0},
    {2, 47, 2, 1, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 0, 6},      {2, 40, 3, 1, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 0, 8},
  };

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(grids); i++) PetscCheck(!CheckGrid(grids[i]), PETSC_COMM_SELF, PETSC_ERR_PLIB, "That was grid %zu", i);
  PetscCall(PetscFinalize());
  return 0;
}
