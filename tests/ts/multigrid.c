/* On a DMDA the levels are geometric while the grid can be halved and that works, and algebraic otherwise: u' = (Laplacian with weights on its axes) u - u^3 */
// RUN: ranks=1,2,4 -points 129 -ts_view prints="type: galerkin" prints="linear solver: geometric multigrid"
// RUN: -points 96 -periodic -fields 2 -ts_view prints="linear solver: geometric multigrid"
// RUN: ranks=1,2 -dim 3 -points 25 -ts_view prints="linear solver: geometric multigrid"
// RUN: ranks=1,2 -points 131 -ts_view prints="of which 1 are coarsened geometrically"
// RUN: -points 128 -ts_view prints="linear solver: algebraic multigrid"
// RUN: -points 129 -phi_type rational -ts_max_time 0.02 -ts_view prints="linear solver: geometric multigrid"
// RUN: -dim 3 -points 25 -weights 1,1,1e-3
// RUN: -points 129 -drift 200
// RUN: ranks=2 requires=real speed=slow -points 512 -weights 0.25,0.25 -phi_rational_max_memory 1024 -ts_view prints="type: galerkin"
#include "ts/manufactured.h"
#include <petscdmda.h>

typedef struct {
  PetscInt  dim, points, fields;
  PetscBool periodic;
  PetscReal weights[3], drift;
  Mat       L;
  Vec       work;
} Model;

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(MatMult(model->L, u, f));
  PetscCall(VecPointwiseMult(model->work, u, u));
  PetscCall(VecPointwiseMult(model->work, model->work, u));
  PetscCall(VecAXPY(f, -1, model->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *context)
{
  const Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(model->L, B, SAME_NONZERO_PATTERN));
  PetscCall(VecPointwiseMult(model->work, u, u));
  PetscCall(VecScale(model->work, -3));
  PetscCall(MatDiagonalSet(B, model->work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing flows through a wall; the drift is along the first axis, by upwind differences */
static PetscErrorCode FillRow(const Model *model, MatStencil row)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2 * model->dim; k++) {
    MatStencil      columns[2] = {row, row};
    PetscInt *const moved[3]   = {&columns[1].i, &columns[1].j, &columns[1].k};
    const PetscReal weight     = model->weights[k / 2] * PetscSqr((PetscReal)model->points) + (k ? 0 : model->drift * (PetscReal)model->points);

    *moved[k / 2] += k % 2 ? 1 : -1;
    if (!model->periodic && (*moved[k / 2] < 0 || *moved[k / 2] == model->points)) continue;
    PetscCall(MatSetValuesStencil(model->L, 1, &row, 2, columns, (PetscScalar[]){-weight, weight}, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Model *model, DM da, Vec u)
{
  const PetscReal angle = 2 * PETSC_PI / (PetscReal)model->points;
  DMDALocalInfo   info;
  PetscScalar    *entries;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(VecGetArrayWrite(u, &entries));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm * info.dof; n++) {
    const PetscInt   point = n / info.dof;
    const MatStencil row   = {.i = info.xs + point % info.xm, .j = info.ys + point / info.xm % info.ym, .k = info.zs + point / info.xm / info.ym, .c = n % info.dof};

    entries[n] = PetscCosReal(angle * (PetscReal)(row.i + 2 * row.k)) * PetscCosReal(angle * (PetscReal)row.j) / (PetscReal)(1 + row.c);
    PetscCall(FillRow(model, row));
  }
  PetscCall(VecRestoreArrayWrite(u, &entries));
  PetscCall(Assemble(model->L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGrid(Model *model, DM *da)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &model->dim, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &model->points, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fields", &model->fields, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-periodic", &model->periodic, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-drift", &model->drift, NULL));
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-weights", model->weights, &(PetscInt){3}, NULL));
  const DMBoundaryType end = model->periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  const PetscInt       n   = model->points;

  if (model->dim == 2) PetscCall(DMDACreate2d(PETSC_COMM_WORLD, end, end, DMDA_STENCIL_STAR, n, n, PETSC_DECIDE, PETSC_DECIDE, model->fields, 1, NULL, NULL, da));
  else PetscCall(DMDACreate3d(PETSC_COMM_WORLD, end, end, end, DMDA_STENCIL_STAR, n, n, n, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, model->fields, 1, NULL, NULL, NULL, da));
  PetscCall(DMSetUp(*da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Model     model = {.dim = 2, .points = 129, .fields = 1, .weights = {100, 100, 100}};
  PhiSolver phi;
  DM        da;
  TS        ts;
  Vec       u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(CreateGrid(&model, &da));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(DMCreateMatrix(da, &model.L));
  PetscCall(VecDuplicate(u, &model.work));
  PetscCall(Fill(&model, da, u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverRationalSetMaxMemory(phi, 0));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, &model));
  PetscCall(TSSetRHSJacobian(ts, NULL, NULL, Jacobian, &model));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(ManufacturedSolve(ts, u));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&model.L));
  PetscCall(VecDestroy(&model.work));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
