/* Very stiff problems get a matrix however they are posed, and differences replace the program's Jacobian only where their rounding is harmless */
// RUN: ranks=1,2 -case cahn-hilliard
// RUN: ranks=1,2 -case cahn-hilliard -no_jacobian -most_steps 60
// RUN: -case cahn-hilliard -points 4096 -epsilon 1e-5 -end 1e-4 -tolerance 1e-8 -most_steps 80
// RUN: ranks=1,2 -case staggered prints="with coloring"
// RUN: ranks=1,2 -case staggered -snes_fd_color prints="with coloring"
// RUN: ranks=1,2 -case cells prints="the pattern found"
// RUN: -case cells -cells 800 prints="the pattern found"
// RUN: ranks=1,2 -case nest -fieldsplit_pc_type redundant prints="type: fieldsplit"
#include <epbm.h>
#include <petscdmda.h>
#include <petscdmstag.h>
#include "check.h"

static PetscErrorCode Solve(TS ts, PetscReal end, PetscReal rtol, PetscReal atol, PetscInt mostSteps, Vec u)
{
  TSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most_steps", &mostSteps, NULL));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetTolerances(ts, atol, NULL, rtol, NULL));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetMaxSteps(ts, mostSteps));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSView(ts, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(TSGetConvergedReason(ts, &reason));
  CheckTrue(reason == TS_CONVERGED_TIME);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFunctions(TS ts, PetscInt most)
{
  PetscInt functions;

  PetscFunctionBeginUser;
  PetscCall(TSExpGetCounts(ts, &functions, NULL, NULL, NULL));
  CheckAtMost(functions, most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u_t = (u^3 - u - epsilon u_xx)_xx */
static PetscErrorCode CahnHilliard(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *epsilon)
{
  const PetscReal    scale = (PetscReal)info->mx * (PetscReal)info->mx;
  const PetscScalar *u     = in;
  PetscScalar       *f = out, w[3] = {0};

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    for (PetscInt j = i - 1; j <= i + 1; j++) w[j - i + 1] = u[j] * u[j] * u[j] - u[j] - *(PetscReal *)epsilon * scale * (u[j - 1] - 2 * u[j] + u[j + 1]);
    f[i] = scale * (w[0] - 2 * w[1] + w[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CahnHilliardJacobian(DMDALocalInfo *info, PetscReal t, void *in, Mat A, Mat P, void *epsilon)
{
  const PetscReal    scale = (PetscReal)info->mx * (PetscReal)info->mx, second[] = {0, 1, -2, 1, 0}, fourth[] = {1, -4, 6, -4, 1};
  const PetscScalar *u = in;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
    for (PetscInt k = 0; k < 5; k++) {
      const PetscScalar entry = scale * (second[k] * (3 * u[i + k - 2] * u[i + k - 2] - 1) - *(PetscReal *)epsilon * scale * fourth[k]);

      PetscCall(MatSetValuesStencil(P, 1, &(MatStencil){.i = i}, 1, &(MatStencil){.i = i + k - 2}, &entry, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean is conserved */
static PetscErrorCode CheckCahnHilliard(TS ts)
{
  PetscReal    epsilon = 9e-4, end = 0.02, tolerance = 1e-5;
  PetscInt     points     = 8000, first, last;
  PetscBool    noJacobian = PETSC_FALSE;
  PetscScalar *entries, mean;
  DM           da;
  Vec          u;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-epsilon", &epsilon, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &end, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-no_jacobian", &noJacobian, NULL));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, points, 1, 2, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(TSSetDM(ts, da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, CahnHilliard, &epsilon));
  if (!noJacobian) PetscCall(DMDATSSetRHSJacobianLocal(da, CahnHilliardJacobian, &epsilon));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(VecGetOwnershipRange(u, &first, &last));
  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = 0.1 + 0.5 * PetscCosReal(4 * PETSC_PI * i / points) + 0.2 * PetscCosReal(2 * PETSC_PI * i / points);
  PetscCall(VecRestoreArray(u, &entries));
  PetscCall(Solve(ts, end, tolerance, tolerance, 30, u));
  PetscCall(VecMean(u, &mean));
  /* Differences keep it only to the tolerance of each step */
  CheckClose(mean, 0.1, (noJacobian ? 10 : 0.01) * tolerance);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { STAGGERED_CELLS = 2000 };

#define STAGGERED_DIFFUSION 100

/* u_t = D u_xx - u^2 on the elements of a periodic grid */
static PetscErrorCode Staggered(TS ts, PetscReal t, Vec y, Vec F, void *unused)
{
  const PetscScalar **u;
  PetscScalar       **f;
  PetscInt            first, n;
  DM                  dm;
  Vec                 local[2];

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &dm));
  for (PetscInt k = 0; k < 2; k++) PetscCall(DMGetLocalVector(dm, &local[k]));
  PetscCall(DMGlobalToLocal(dm, y, INSERT_VALUES, local[0]));
  PetscCall(DMStagGetCorners(dm, &first, NULL, NULL, &n, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMStagVecGetArrayRead(dm, local[0], (void *)&u));
  PetscCall(DMStagVecGetArray(dm, local[1], &f));
  for (PetscInt i = first; i < first + n; i++) f[i][0] = STAGGERED_DIFFUSION * PetscSqr((PetscReal)STAGGERED_CELLS) * (u[i - 1][0] - 2 * u[i][0] + u[i + 1][0]) - u[i][0] * u[i][0];
  PetscCall(DMStagVecRestoreArray(dm, local[1], &f));
  PetscCall(DMStagVecRestoreArrayRead(dm, local[0], (void *)&u));
  PetscCall(DMLocalToGlobal(dm, local[1], INSERT_VALUES, F));
  for (PetscInt k = 0; k < 2; k++) PetscCall(DMRestoreLocalVector(dm, &local[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The roughness is gone before the reaction has moved the mean m, which then decays like m / (1 + m t) */
static PetscErrorCode CheckStaggered(TS ts)
{
  PetscScalar mean;
  DM          dm;
  Vec         u, exact;

  PetscFunctionBeginUser;
  PetscCall(DMStagCreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, STAGGERED_CELLS, 0, 1, DMSTAG_STENCIL_BOX, 1, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetRHSFunction(ts, NULL, Staggered, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(VecSetSeeded(u, 1));
  PetscCall(VecScale(u, 0.1));
  PetscCall(VecShift(u, 1));
  PetscCall(VecMean(u, &mean));
  PetscCall(VecSet(exact, mean / (1 + mean)));
  PetscCall(Solve(ts, 1, 1e-6, 1e-6, 100, u));
  CheckVecClose(u, exact, 1e-5);
  PetscCall(CheckFunctions(ts, 1100));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Robertson's reactions in a row of cells that exchange with their neighbours */
static PetscErrorCode Cells(TS ts, PetscReal t, Vec y, Vec F, void *exchange)
{
  const PetscScalar *u;
  PetscScalar       *f;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(MatMult((Mat)exchange, y, F));
  PetscCall(VecGetLocalSize(y, &n));
  PetscCall(VecGetArrayRead(y, &u));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt i = 0; i < n; i += 3) {
    const PetscScalar first = 0.04 * u[i] - 1e4 * u[i + 1] * u[i + 2], second = 3e7 * u[i + 1] * u[i + 1];

    f[i] -= first;
    f[i + 1] += first - second;
    f[i + 2] += second;
  }
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(y, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rate tridiag(1, -2, 1) on each of the fields, with no flux through the ends, plus a diagonal */
static PetscErrorCode CreateExchange(PetscInt cells, PetscInt fields, PetscReal rate, PetscReal diagonal, Mat *A)
{
  const PetscInt size = fields * cells;
  PetscInt       rows = PETSC_DECIDE, first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnershipBlock(PETSC_COMM_WORLD, fields, &rows, &(PetscInt){size}));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, size, size, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValue(*A, i, i, diagonal, ADD_VALUES));
    for (PetscInt j = i - fields; j <= i + fields; j += 2 * fields) {
      if (j < 0 || j >= size) continue;
      PetscCall(MatSetValue(*A, i, j, rate, ADD_VALUES));
      PetscCall(MatSetValue(*A, i, i, -rate, ADD_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against bdf, with coloured differences on the true pattern */
static PetscErrorCode CheckCells(TS ts)
{
  PetscInt     cells = 30, first, end;
  PetscScalar *entries;
  TS           bdf;
  Mat          exchange, pattern;
  Vec          u, expected;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(CreateExchange(cells, 3, 1e-3, 0, &exchange));
  PetscCall(MatCreateVecs(exchange, &u, &expected));
  PetscCall(MatDuplicate(exchange, MAT_DO_NOT_COPY_VALUES, &pattern));
  PetscCall(MatSetOption(pattern, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = first; i < end; i++) {
    entries[i - first] = i % 3 ? 0 : 1 + SeededReal(1, i) / 2;
    for (PetscInt j = i / 3 * 3; j < i / 3 * 3 + 3; j++) PetscCall(MatSetValue(pattern, i, j, 0, INSERT_VALUES));
  }
  PetscCall(VecRestoreArray(u, &entries));
  PetscCall(MatAssemblyBegin(pattern, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(pattern, MAT_FINAL_ASSEMBLY));
  PetscCall(VecCopy(u, expected));
  PetscCall(TSSetRHSFunction(ts, NULL, Cells, exchange));
  PetscCall(Solve(ts, 1e4, 1e-6, 1e-10, 2000, u));
  PetscCall(CheckFunctions(ts, 40000 + 100 * cells));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &bdf));
  PetscCall(TSSetRHSFunction(bdf, NULL, Cells, exchange));
  PetscCall(TSSetIJacobian(bdf, pattern, pattern, TSComputeIJacobianDefaultColor, NULL));
  PetscCall(TSSetType(bdf, TSBDF));
  PetscCall(TSBDFSetOrder(bdf, 4));
  PetscCall(TSSetTolerances(bdf, 1e-11, NULL, 1e-7, NULL));
  PetscCall(TSSetTimeStep(bdf, 1e-8));
  PetscCall(TSSetMaxTime(bdf, 1e4));
  PetscCall(TSSetMaxSNESFailures(bdf, -1));
  PetscCall(TSSetExactFinalTime(bdf, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSolve(bdf, expected));
  CheckVecClose(u, expected, 2e-5);
  PetscCall(TSDestroy(&bdf));
  PetscCall(MatDestroy(&exchange));
  PetscCall(MatDestroy(&pattern));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M u' + K u, where both matrices have two equal diagonal blocks */
typedef struct {
  Mat M, K;
} Blocks;

static PetscErrorCode NestResidual(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  const Blocks *blocks = context;
  Vec          *parts[3];

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 3; k++) PetscCall(VecNestGetSubVecs((Vec[]){u, rate, F}[k], NULL, &parts[k]));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatMult(blocks->K, parts[0][k], parts[2][k]));
    PetscCall(MatMultAdd(blocks->M, parts[1][k], parts[2][k], parts[2][k]));
  }
  PetscCall(VecAssemblyBegin(F));
  PetscCall(VecAssemblyEnd(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NestJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, Mat P, void *context)
{
  const Blocks *blocks = context;
  Mat           block;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatNestGetSubMat(P, k, k, &block));
    PetscCall(MatCopy(blocks->K, block, SAME_NONZERO_PATTERN));
    PetscCall(MatAXPY(block, shift, blocks->M, SAME_NONZERO_PATTERN));
  }
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nested vectors and matrices, a consistent mass and a field split. Both matrices keep constants, so the mean decays like exp(-t), and all else at once. */
static PetscErrorCode CheckNest(TS ts)
{
  Blocks      blocks;
  PetscScalar mean;
  Mat         diagonal[4] = {NULL}, A;
  Vec         parts[2], exact[2], u;
  IS          fields[2];
  SNES        snes;
  KSP         ksp;
  PC          pc;

  PetscFunctionBeginUser;
  PetscCall(CreateExchange(100, 1, 1.0 / 6, 1, &blocks.M));
  PetscCall(CreateExchange(100, 1, -1e6, 1, &blocks.K));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatDuplicate(blocks.K, MAT_COPY_VALUES, &diagonal[k ? 3 : 0]));
    PetscCall(MatCreateVecs(blocks.K, &parts[k], &exact[k]));
    PetscCall(VecSetSeeded(parts[k], k));
    PetscCall(VecShift(parts[k], 2));
    PetscCall(VecMean(parts[k], &mean));
    PetscCall(VecSet(exact[k], mean * PetscExpReal(-1)));
  }
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, diagonal, &A));
  PetscCall(MatNestSetVecType(A, VECNEST));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, parts, &u));
  PetscCall(TSSetSolution(ts, u));
  PetscCall(TSSetIFunction(ts, NULL, NestResidual, &blocks));
  PetscCall(TSSetIJacobian(ts, A, A, NestJacobian, &blocks));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFIELDSPLIT));
  PetscCall(MatNestGetISs(A, fields, NULL));
  for (PetscInt k = 0; k < 2; k++) PetscCall(PCFieldSplitSetIS(pc, NULL, fields[k]));
  PetscCall(Solve(ts, 1, 1e-6, 1e-6, 50, u));
  for (PetscInt k = 0; k < 2; k++) {
    CheckVecClose(parts[k], exact[k], 1e-5);
    PetscCall(VecDestroy(&parts[k]));
    PetscCall(VecDestroy(&exact[k]));
    PetscCall(MatDestroy(&diagonal[k ? 3 : 0]));
  }
  PetscCall(MatDestroy(&blocks.M));
  PetscCall(MatDestroy(&blocks.K));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const names[]            = {"cahn-hilliard", "staggered", "cells", "nest"};
  PetscErrorCode (*const checks[])(TS) = {CheckCahnHilliard, CheckStaggered, CheckCells, CheckNest};
  PetscInt which                       = 0;
  TS       ts;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-case", names, PETSC_STATIC_ARRAY_LENGTH(names), &which, NULL));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(checks[which](ts));
  PetscCall(TSDestroy(&ts));
  PetscCall(PetscFinalize());
  return 0;
}
