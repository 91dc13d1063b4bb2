/*
  Vectors of a type that is not PETSc's plain one stay on their device: a step that renews nothing takes no host array.
  The problem is M u' = L u + u - u^3 + b sin t on a line, with shells for L and J. Its solution must be that on plain vectors.
*/
// RUN: ranks=1,2 -phi_type kiops
// RUN: -phi_type kiops -ts_adapt_wnormtype infinity -ts_adapt_max_ignore 1e-3 -ts_atol 0
// RUN: -phi_type kiops -ts_adapt_type none -ts_dt 0.05
// RUN: -phi_type kiops -mass
// RUN: -phi_type kiops -jacobian 0
// RUN: -phi_type galerkin -phi_pc_type none -mass -diffusion 20
// RUN: -phi_type rational -phi_pc_type none -diffusion 20
// RUN: -diagonal -diffusion 2 -ts_adapt_type none -ts_dt 0.0625
// RUN: -size 2000 -jacobian 0 -diffusion 0.1 -omits -ts_adapt_dt_max 0.01 -ts_view prints="is left out"
#include "support/counted.h"
#include "support/solve.h"

typedef struct {
  Mat       L;
  Vec       source, mass, slopes, work;
  PetscReal diffusion;
  PetscBool hasMass, hasJacobian, diagonal, omits;
  PetscInt  size, accesses, steps;
} Model;

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const Model *model = context;

  PetscFunctionBeginUser;
  OnDevice(MatMult(model->L, u, f));
  PetscCall(VecPointwiseMult(model->work, u, u));
  PetscCall(VecPointwiseMult(model->work, model->work, u));
  PetscCall(VecMAXPY(f, 3, (PetscScalar[]){1, -1, PetscSinReal(3 * t)}, (Vec[]){u, model->work, model->source}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassTerm(TS ts, PetscReal t, Vec u, Vec rate, Vec f, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, rate, ((Model *)context)->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat J, Vec x, Vec y)
{
  Model *model;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(J, &model));
  PetscCall(VecPointwiseMult(y, x, model->slopes));
  OnDevice(MatMultAdd(model->L, x, y, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVecs(Mat J, Vec *right, Vec *left)
{
  Model *model;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(J, &model));
  if (right) PetscCall(VecDuplicate(model->slopes, right));
  if (left) PetscCall(VecDuplicate(model->slopes, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *context)
{
  const Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(model->slopes, u, u));
  PetscCall(VecScale(model->slopes, -3));
  PetscCall(VecShift(model->slopes, 1));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scaling and the preconditioner are renewed while the step grows, which has ended by the second half */
static PetscErrorCode Count(TS ts)
{
  Model    *model;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &model));
  PetscCall(TSGetTime(ts, &t));
  if (t > 1) {
    model->steps++;
    model->accesses += hostAccesses;
  }
  hostAccesses = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Model *model, Vec u)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end - first, end - first, model->size, model->size, 3, NULL, 2, NULL, &model->L));
  for (PetscInt i = first; i < end; i++) {
    const PetscScalar off = model->diagonal ? 0 : model->diffusion;

    PetscCall(MatSetValues(model->L, 1, &i, 3, (PetscInt[]){i - 1, i, i + 1 < model->size ? i + 1 : -1}, (PetscScalar[]){off, -2 * model->diffusion, off}, INSERT_VALUES));
  }
  PetscCall(Assemble(model->L));
  PetscCall(VecDuplicate(u, &model->source));
  PetscCall(VecDuplicate(u, &model->mass));
  PetscCall(VecDuplicate(u, &model->slopes));
  PetscCall(VecDuplicate(u, &model->work));
  PetscCall(VecSetSeeded(u, 1));
  PetscCall(VecScale(u, 0.1));
  PetscCall(VecShift(u, 0.5));
  PetscCall(VecCopy(u, model->source));
  PetscCall(VecAXPBY(model->mass, 2, 0, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Model *model, Vec u)
{
  PetscInt rows;
  TS       ts;
  Mat      J;
  TSAdapt  adapt;

  PetscFunctionBeginUser;
  PetscCall(SetUp(model, u));
  PetscCall(VecGetLocalSize(u, &rows));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, model->size, model->size, model, &J));
  PetscCall(MatShellSetOperation(J, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatShellSetOperation(J, MATOP_CREATE_VECS, (void (*)(void))CreateVecs));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetApplicationContext(ts, model));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, model));
  if (model->hasMass) PetscCall(TSSetIFunction(ts, NULL, MassTerm, model));
  if (model->hasJacobian) PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, model));
  if (model->diagonal) PetscCall(VecSet(model->slopes, -2 * model->diffusion));
  if (model->diagonal) PetscCall(TSExpSetLinearDiagonal(ts, model->slopes));
  if (!model->omits) PetscCall(TSExpSetJacobianLag(ts, 1000));
  PetscCall(TSSetPostStep(ts, Count));
  PetscCall(TSSetMaxTime(ts, 2));
  PetscCall(TSSetTimeStep(ts, 1e-3));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-7, NULL, 1e-7, NULL));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetStepLimits(adapt, 0, 0.1));
  PetscCall(TSSetFromOptions(ts));
  model->accesses = model->steps = 0;
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&model->L));
  PetscCall(VecDestroy(&model->source));
  PetscCall(VecDestroy(&model->mass));
  PetscCall(VecDestroy(&model->slopes));
  PetscCall(VecDestroy(&model->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Model model = {.size = 40, .diffusion = 400, .hasJacobian = PETSC_TRUE};
  Vec   u, plain, copy;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-size", &model.size, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-diffusion", &model.diffusion, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-mass", &model.hasMass, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-jacobian", &model.hasJacobian, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-diagonal", &model.diagonal, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-omits", &model.omits, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, model.size, &plain));
  PetscCall(Solve(&model, plain));
  PetscCall(VecCreateCounted(PETSC_COMM_WORLD, PETSC_DECIDE, model.size, &u));
  PetscCall(Solve(&model, u));
  CheckTrue(model.steps > 8);
  CheckAtMost(model.accesses, 0);

  /* The count works */
  PetscCall(VecDuplicate(plain, &copy));
  PetscCall(VecCopy(u, copy));
  PetscCall(VecSetSeeded(u, 0));
  CheckTrue(hostAccesses > 0);
  CheckVecClose(copy, plain, 1e-6);
  PetscCall(VecDestroy(&copy));
  PetscCall(VecDestroy(&plain));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFinalize());
  return 0;
}
