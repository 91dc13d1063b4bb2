static const char help[] = "Solves u_t = u_xx + u on (0, 1), with u = 0 at both ends, by linear finite elements: M u' + (K - M) u = 0.\n"
                           "Only the interior nodes are unknowns, so the mass matrix M is regular.\n"
                           "  -boundary_rows  make the ends unknowns too, with the equations u = b(t); then M is singular\n"
                           "  -da_grid_x <n>  the number of unknowns\n\n";

#include <epbm.h>
#include <petscdmda.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

typedef struct {
  DM        grid;
  PetscBool boundaryRows;
  PetscInt  elements, first; /* the nodes are 0 to elements, and unknown i is at node first + i */
  Mat       M, A;            /* the mass matrix, and K - M; in a boundary row, 0 and 1 on the diagonal */
} Problem;

/*
  The sum of the modes sin(k pi x + phase), k = 1 and 3, at an unknown; with a phase it is not zero at the ends. In the PDE each mode grows at the rate 1 - (k pi)^2.
  The elements keep its shape, and replace (k pi)^2 by 6 (1 - cos(k pi h)) / (h^2 (2 + cos(k pi h))).
*/
static PetscReal Modes(const Problem *problem, PetscBool discrete, PetscReal t, PetscInt i)
{
  const PetscReal h = 1 / (PetscReal)problem->elements, phase = problem->boundaryRows ? 1 : 0;
  PetscReal       sum = 0;

  for (PetscInt k = 1; k <= 3; k += 2) {
    const PetscReal wave = (PetscReal)k * PETSC_PI, cosine = PetscCosReal(wave * h);
    const PetscReal rate = 1 - (discrete ? 6 * (1 - cosine) / (h * h * (2 + cosine)) : wave * wave);

    sum += PetscExpReal(rate * t) * PetscSinReal(wave * h * (PetscReal)(problem->first + i) + phase);
  }
  return sum;
}

/* The weak form of mass u v + stiffness u_x v_x; each rank fills its own rows from the elements on both sides. A boundary row has only the given diagonal. */
static PetscErrorCode Assemble(const Problem *problem, PetscReal mass, PetscReal stiffness, PetscReal diagonal, Mat *A)
{
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(problem->grid, &info));
  PetscCall(DMCreateMatrix(problem->grid, A));
  const PetscReal   h   = 1 / (PetscReal)problem->elements;
  const PetscScalar own = mass * h / 3 + stiffness / h, other = mass * h / 6 - stiffness / h, row[3] = {other, 2 * own, other};
  for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
    /* A negative index leaves out a node that is not an unknown */
    const PetscInt columns[3] = {i - 1, i, i + 1 < info.mx ? i + 1 : -1};

    if (problem->boundaryRows && (i == 0 || i == info.mx - 1)) PetscCall(MatSetValue(*A, i, i, diagonal, INSERT_VALUES));
    else PetscCall(MatSetValues(*A, 1, &i, 3, columns, row, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the residual of a boundary row from u into u - b(t), with b from the closed form */
static PetscErrorCode SubtractBoundaryValues(const Problem *problem, PetscReal t, Vec residual)
{
  DMDALocalInfo info;
  PetscScalar  *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(problem->grid, &info));
  PetscCall(DMDAVecGetArray(problem->grid, residual, &values));
  if (info.xs == 0) values[0] -= Modes(problem, PETSC_TRUE, t, 0);
  if (info.xs + info.xm == info.mx) values[info.mx - 1] -= Modes(problem, PETSC_TRUE, t, info.mx - 1);
  PetscCall(DMDAVecRestoreArray(problem->grid, residual, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormIFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec residual, void *context)
{
  const Problem *problem = context;

  PetscFunctionBeginUser;
  PetscCall(MatMult(problem->M, udot, residual));
  PetscCall(MatMultAdd(problem->A, u, residual, residual));
  if (problem->boundaryRows) PetscCall(SubtractBoundaryValues(problem, t, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormIJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat J, Mat P, void *context)
{
  const Problem *problem = context;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(problem->A, P, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(P, shift, problem->M, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClosedForm(const Problem *problem, PetscBool discrete, PetscReal t, Vec u)
{
  DMDALocalInfo info;
  PetscScalar  *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(problem->grid, &info));
  PetscCall(DMDAVecGetArray(problem->grid, u, &values));
  for (PetscInt i = info.xs; i < info.xs + info.xm; i++) values[i] = Modes(problem, discrete, t, i);
  PetscCall(DMDAVecRestoreArray(problem->grid, u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureError(const Problem *problem, PetscBool discrete, PetscReal t, Vec u, PetscReal *error)
{
  Vec difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &difference));
  PetscCall(ClosedForm(problem, discrete, t, difference));
  PetscCall(VecAXPY(difference, -1, u));
  PetscCall(VecNorm(difference, NORM_INFINITY, error));
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Problem   problem = {0};
  DM        grid;
  TS        ts;
  Vec       u;
  PetscInt  unknowns, steps;
  PetscReal t, timeError, wholeError;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());

  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 99, 1, 1, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &u));
  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-boundary_rows", &problem.boundaryRows, NULL));
  PetscCheck(!problem.boundaryRows || unknowns >= 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "With -boundary_rows, -da_grid_x must be at least 3, not %" PetscInt_FMT,
             unknowns);
  problem.grid     = grid;
  problem.first    = problem.boundaryRows ? 0 : 1;
  problem.elements = unknowns - 1 + 2 * problem.first;
  PetscCall(Assemble(&problem, 1, 0, 0, &problem.M));
  PetscCall(Assemble(&problem, -1, 1, 1, &problem.A));
  PetscCall(ClosedForm(&problem, PETSC_TRUE, 0, u));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, grid));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetIFunction(ts, NULL, FormIFunction, &problem));
  PetscCall(TSSetIJacobian(ts, NULL, NULL, FormIJacobian, &problem));
  PetscCall(TSSetTimeStep(ts, 1e-3));
  PetscCall(TSSetMaxTime(ts, 0.05));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(MeasureError(&problem, PETSC_TRUE, t, u, &timeError));
  PetscCall(MeasureError(&problem, PETSC_FALSE, t, u, &wholeError));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " steps, error in time %.1e, in time and space %.2e\n", steps, (double)timeError, (double)wholeError));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&problem.M));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
