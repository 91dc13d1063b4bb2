/*
  Whatever the type of the program's matrix, and whatever it has attached to that, to its DM or to its preconditioner, the solves get it.
  A charge q and its potential p on a periodic grid: q' = D Lap q + Lap p, and 0 = Lap p - s p + q or, with -relaxed, p' on the left. Each Fourier mode decays alone.
*/
// RUN: ranks=1,2 -points 46 -phi_pc_type fieldsplit
// RUN: ranks=1,2 -points 46 -pc_type fieldsplit
// RUN: ranks=1,2 -points 46 -phi_pc_type gamg -near_null_space
// RUN: ranks=1,2 -phi_pc_type gamg -near_null_space -units 1e6 -phi_mg_levels_pc_type pbjacobi -phi_pc_gamg_agg_nsmooths 0
// RUN: ranks=1,2 -phi_pc_type vpbjacobi -variable_blocks -diffusion 1e-2 -relaxed -phi_type rational
// RUN: ranks=1,2 -pc_type vpbjacobi -variable_blocks -diffusion 1e-2 -relaxed -phi_type rational -units 1e6
// RUN: ranks=1,2 -screening 0
// RUN: ranks=1,2 -screening 0 -points 46 -units 1e6
// RUN: ranks=1,2 -screening 0 -phi_rational_max_memory 0
// RUN: ranks=1,2 -screening 0 -pc_type gamg
// RUN: ranks=1,2 -dm_mat_type aijperm
// RUN: ranks=1,2 -dm_mat_type aijsell
// RUN: ranks=1,2 -dm_mat_type sell
// RUN: ranks=1,2 -dm_mat_type aijperm -relaxed -diffusion 1e6 -explicit prints="type: rational"
// RUN: ranks=1,2 -dm_mat_type aijsell -relaxed -diffusion 1e6 -explicit prints="type: rational"
// RUN: ranks=1,2 -dm_mat_type sell -relaxed -diffusion 1e6 -explicit prints="type: rational"
// RUN: ranks=1,2 -pc_type mg -pc_mg_levels 3 -after_bdf prints="type: mg"
// RUN: ranks=1,2 -phi_pc_type mg -phi_pc_mg_levels 3 prints="levels=3"
// RUN: ranks=1,2 -pc_type ksp -ksp_type fgmres -ksp_pc_type mg -ksp_pc_mg_levels 3 prints="levels=3"
// RUN: ranks=1,2 -pc_type composite -pc_composite_pcs mg,jacobi -pc_composite_type multiplicative -sub_0_pc_mg_levels 3 prints="levels=3"
// RUN: ranks=1,2 -pc_type fieldsplit -fieldsplit_pc_type mg -fieldsplit_pc_mg_levels 3 prints="levels=3"
// RUN: ranks=1,2 -snes_mf_operator -pc_type redundant -relaxed -diffusion 1e3 prints="matrix-free"
// RUN: ranks=1,2 -snes_mf_operator -pc_type redundant -relaxed -diffusion 1e3 -explicit prints="matrix-free"
#include <epbm.h>
#include <petscdmda.h>
#include "check.h"

#define END            0.05
#define MOST_STEPS     30
#define MOST_FUNCTIONS 3000

typedef struct {
  PetscScalar q, p;
} Fields;

typedef struct {
  PetscReal diffusion, screening;
  PetscReal units; /* of p */
  PetscBool relaxed;
} Charge;

static PetscErrorCode Function(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *context)
{
  const Charge   *c     = context;
  const PetscReal scale = (PetscReal)(info->mx * info->mx);
  Fields        **y = in, **f = out;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const PetscScalar q = scale * (y[j][i - 1].q + y[j][i + 1].q + y[j - 1][i].q + y[j + 1][i].q - 4 * y[j][i].q);
      const PetscScalar p = scale * (y[j][i - 1].p + y[j][i + 1].p + y[j - 1][i].p + y[j + 1][i].p - 4 * y[j][i].p);

      f[j][i] = (Fields){c->diffusion * q + p / c->units, p - c->screening * y[j][i].p + c->units * y[j][i].q};
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(DMDALocalInfo *info, PetscReal t, void *in, void *rates, void *out, void *context)
{
  Fields **v = rates, **f = out;

  PetscFunctionBeginUser;
  PetscCall(Function(info, t, in, out, context));
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[j][i] = (Fields){v[j][i].q - f[j][i].q, (((Charge *)context)->relaxed ? v[j][i].p : 0) - f[j][i].p};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* shift M + sign dF/du */
static PetscErrorCode Fill(const DMDALocalInfo *info, const Charge *c, PetscReal shift, PetscReal sign, Mat A, Mat P)
{
  const PetscReal w = sign * (PetscReal)(info->mx * info->mx);

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
      for (PetscInt k = 0; k < 5; k++) {
        const PetscInt    x = i + (k == 1) - (k == 2), y = j + (k == 3) - (k == 4);
        const PetscReal   l = k ? w : -4 * w, own = k ? 0 : 1;
        const MatStencil  rows[] = {{.j = j, .i = i, .c = 0}, {.j = j, .i = i, .c = 1}}, columns[] = {{.j = y, .i = x, .c = 0}, {.j = y, .i = x, .c = 1}};
        const PetscScalar block[] = {c->diffusion * l + own * shift, l / c->units, own * sign * c->units, l + own * ((c->relaxed ? shift : 0) - sign * c->screening)};

        PetscCall(MatSetValuesStencil(P, 2, rows, 2, columns, block, INSERT_VALUES));
      }
  for (PetscInt k = 0; k < (A == P ? 1 : 2); k++) {
    PetscCall(MatAssemblyBegin(k ? A : P, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(k ? A : P, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(DMDALocalInfo *info, PetscReal t, void *y, Mat A, Mat P, void *charge)
{
  return Fill(info, charge, 0, 1, A, P);
}

static PetscErrorCode ShiftedJacobian(DMDALocalInfo *info, PetscReal t, void *y, void *rates, PetscReal shift, Mat A, Mat P, void *charge)
{
  return Fill(info, charge, shift, -1, A, P);
}

/* mean + amplitude cos 2 pi (x + y) */
static PetscErrorCode SetMode(DM da, Fields mean, Fields amplitude, Vec u)
{
  DMDALocalInfo info;
  Fields      **y;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArray(da, u, &y));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal wave = PetscCosReal(2 * PETSC_PI * (PetscReal)(i + j) / (PetscReal)info.mx);

      y[j][i] = (Fields){mean.q + amplitude.q * wave, mean.p + amplitude.p * wave};
    }
  PetscCall(DMDAVecRestoreArray(da, u, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slow eigenvector of the mode, on a mean potential of 3 that only screening changes */
static PetscErrorCode SetExact(DM da, const Charge *c, PetscInt points, PetscReal t, Vec u)
{
  const PetscReal l = 8 * PetscSqr((PetscReal)points * PetscSinReal(PETSC_PI / (PetscReal)points)), a = c->diffusion * l, b = l + c->screening;
  const PetscReal rate = c->relaxed ? 2 * (a * b + l) / (a + b + PetscSqrtReal(PetscSqr(a - b) - 4 * l)) : a + l / b;
  const PetscReal p = PetscExpReal(-rate * t), q = (c->relaxed ? b - rate : b) * p;

  PetscFunctionBeginUser;
  PetscCall(SetMode(da, (Fields){0, c->screening > 0 ? 0 : 3 * c->units}, (Fields){a > b && c->relaxed ? -l * p / (a - rate) : q, c->units * p}, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attach(DM da, const Charge *c, PetscBool near, PetscBool blocks, Mat A)
{
  MatNullSpace space;
  PetscInt     rows, *sizes;
  Vec          v[2];

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(DMCreateGlobalVector(da, &v[k]));
    PetscCall(SetMode(da, (Fields){(PetscReal)k, (PetscReal)(1 - k)}, (Fields){0, 0}, v[k]));
    PetscCall(VecNormalize(v[k], NULL));
  }
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, near ? 2 : 1, v, &space));
  if (near) PetscCall(MatSetNearNullSpace(A, space));
  else if (c->screening == 0) PetscCall(MatSetNullSpace(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&v[k]));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(PetscMalloc1(rows, &sizes));
  for (PetscInt k = 0; k < rows / 4; k++) sizes[k] = 4;
  if (blocks) PetscCall(MatSetVariableBlockSizes(A, rows / 4, sizes));
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShiftedMatrix(TS ts, PetscBool near)
{
  MatNullSpace space;
  PhiSolver    phi;
  PetscInt     blockSize;
  PetscBool    shell;
  KSP          ksp;
  Mat          P;

  PetscFunctionBeginUser;
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverRationalGetKSP(phi, &ksp));
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCall(MatGetBlockSize(P, &blockSize));
  PetscCall(MatGetNearNullSpace(P, &space));
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATSHELL, &shell));
  CheckTrue(shell || blockSize == 2);
  CheckTrue(!space == !near);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Charge    charge = {.diffusion = 0.1, .screening = 1, .units = 1};
  PetscInt  points = 16, before, steps, functions;
  PetscBool near = PETSC_FALSE, blocks = PETSC_FALSE, afterBDF = PETSC_FALSE, isExplicit = PETSC_FALSE;
  DM        da;
  TS        ts;
  Mat       A;
  Vec       u, exact;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-diffusion", &charge.diffusion, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-screening", &charge.screening, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-units", &charge.units, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-relaxed", &charge.relaxed, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-explicit", &isExplicit, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-near_null_space", &near, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-variable_blocks", &blocks, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-after_bdf", &afterBDF, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, points, points, PETSC_DECIDE, PETSC_DECIDE, 2, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(Attach(da, &charge, near, blocks, A));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(isExplicit ? TSSetRHSJacobian(ts, A, A, NULL, NULL) : TSSetIJacobian(ts, A, A, NULL, NULL));
  PetscCall(isExplicit ? DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Function, &charge) : DMDATSSetIFunctionLocal(da, INSERT_VALUES, Residual, &charge));
  PetscCall(isExplicit ? DMDATSSetRHSJacobianLocal(da, Jacobian, &charge) : DMDATSSetIJacobianLocal(da, ShiftedJacobian, &charge));
  PetscCall(TSSetType(ts, afterBDF ? TSBDF : TSEPBM));
  PetscCall(TSSetTolerances(ts, 1e-6, NULL, 1e-6, NULL));
  PetscCall(TSSetTimeStep(ts, 1e-3));
  PetscCall(TSSetMaxTime(ts, END));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetMaxSteps(ts, afterBDF ? 2 : MOST_STEPS));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SetExact(da, &charge, points, 0, u));
  if (afterBDF) {
    PetscCall(TSSolve(ts, u));
    PetscCall(TSSetType(ts, TSEPBM));
    PetscCall(TSSetTime(ts, 0));
    PetscCall(TSSetMaxSteps(ts, MOST_STEPS));
    PetscCall(SetExact(da, &charge, points, 0, u));
  }
  PetscCall(TSGetStepNumber(ts, &before));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSView(ts, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSExpGetCounts(ts, &functions, NULL, NULL, NULL));
  PetscCall(SetExact(da, &charge, points, END, exact));
  CheckVecClose(u, exact, 1e-4);
  CheckTrue(before < steps && steps < MOST_STEPS);
  CheckAtMost(functions, MOST_FUNCTIONS);
  PetscCall(CheckShiftedMatrix(ts, near));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
