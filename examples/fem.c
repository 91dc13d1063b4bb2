static const char help[] = "Solves u_t = u_xx + u on (0, 1), with u = 0 at both ends, by linear finite elements: M u' + (K - M) u = 0.\n"
                           "Only the interior nodes are unknowns, so the mass matrix M is regular.\n"
                           "  -da_grid_x <n>  the number of interior nodes\n\n";

#include <epbm.h>
#include <petscdmda.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

typedef struct {
  Mat M, A; /* the mass matrix, and K - M */
} Problem;

/* The weak form of mass u v + stiffness u_x v_x; each rank adds the element to the left of each of its nodes, and the last rank one more */
static PetscErrorCode Assemble(DM grid, PetscReal mass, PetscReal stiffness, Mat *A)
{
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMCreateMatrix(grid, A));
  const PetscInt    end = info.xs + info.xm == info.mx ? info.mx + 1 : info.xs + info.xm;
  const PetscReal   h   = 1 / (PetscReal)(info.mx + 1);
  const PetscScalar own = mass * h / 3 + stiffness / h, other = mass * h / 6 - stiffness / h, element[4] = {own, other, other, own};
  for (PetscInt e = info.xs; e < end; e++) {
    /* A negative index leaves out a node on the boundary */
    const PetscInt nodes[2] = {e - 1, e < info.mx ? e : -1};

    PetscCall(MatSetValues(*A, 2, nodes, 2, nodes, element, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormIFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec residual, void *context)
{
  const Problem *problem = context;

  PetscFunctionBeginUser;
  PetscCall(MatMult(problem->M, udot, residual));
  PetscCall(MatMultAdd(problem->A, u, residual, residual));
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

/*
  The solution from the sum of the modes sin(k pi x), k = 1 and 3. In the PDE each grows at the rate 1 - (k pi)^2.
  The elements keep its shape, and replace (k pi)^2 by 6 (1 - cos(k pi h)) / (h^2 (2 + cos(k pi h))).
*/
static PetscErrorCode ClosedForm(DM grid, PetscBool discrete, PetscReal t, Vec u)
{
  DMDALocalInfo info;
  PetscScalar  *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(VecZeroEntries(u));
  PetscCall(DMDAVecGetArray(grid, u, &values));
  for (PetscInt k = 1; k <= 3; k += 2) {
    const PetscReal h = 1 / (PetscReal)(info.mx + 1), wave = (PetscReal)k * PETSC_PI, cosine = PetscCosReal(wave * h);
    const PetscReal rate = 1 - (discrete ? 6 * (1 - cosine) / (h * h * (2 + cosine)) : wave * wave);

    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) values[i] += PetscExpReal(rate * t) * PetscSinReal(wave * h * (PetscReal)(i + 1));
  }
  PetscCall(DMDAVecRestoreArray(grid, u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureError(DM grid, PetscBool discrete, PetscReal t, Vec u, PetscReal *error)
{
  Vec difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &difference));
  PetscCall(ClosedForm(grid, discrete, t, difference));
  PetscCall(VecAXPY(difference, -1, u));
  PetscCall(VecNorm(difference, NORM_INFINITY, error));
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Problem   problem;
  DM        grid;
  TS        ts;
  Vec       u;
  PetscInt  steps;
  PetscReal t, timeError, wholeError;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());

  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 99, 1, 1, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(Assemble(grid, 1, 0, &problem.M));
  PetscCall(Assemble(grid, -1, 1, &problem.A));
  PetscCall(DMCreateGlobalVector(grid, &u));
  PetscCall(ClosedForm(grid, PETSC_TRUE, 0, u));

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
  PetscCall(MeasureError(grid, PETSC_TRUE, t, u, &timeError));
  PetscCall(MeasureError(grid, PETSC_FALSE, t, u, &wholeError));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " steps, error in time %.1e, in time and space %.2e\n", steps, (double)timeError, (double)wholeError));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&problem.M));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
