/*
  What the manual says of invariants: the relative drift of one is at most -drift.
    shallow-water, porous-medium   the total mass, which is linear
    schroedinger                   the square of the norm
    wave                           the energy
*/
/* With the exact Jacobian and double precision a linear invariant holds to rounding */
// RUN: ranks=1,2 -problem porous-medium -points 32 -drift 1e-13 -phi_kiops_mixed_precision 0
// RUN: -problem porous-medium -points 72 -drift 1e-13 -phi_type kiops -phi_kiops_mixed_precision 0 -ts_exp_prefer_differences 0
// RUN: -problem porous-medium -points 32 -drift 1e-13 -phi_kiops_mixed_precision 0 -ts_type exprk
// RUN: -problem porous-medium -points 72 -drift 1e-13 -phi_type rational -phi_pc_type lu -phi_ksp_type preonly -ts_exp_prefer_differences 0
/* With differences, or single precision, to a thousandth of the tolerance */
// RUN: ranks=1,2 -problem shallow-water -points 24 -drift 1e-7 -phi_kiops_mixed_precision 0
// RUN: ranks=1,2 -problem shallow-water -points 48 -drift 1e-7 -phi_kiops_mixed_precision 0
// RUN: -problem shallow-water -points 24 -drift 1e-7 -phi_kiops_mixed_precision 0 -snes_mf
// RUN: -problem shallow-water -points 24 -drift 1e-10 -phi_kiops_mixed_precision 0 -tolerance 1e-7
// RUN: -problem shallow-water -points 48 -drift 1e-7
// RUN: -problem shallow-water -points 24 -drift 1e-7 -phi_type rational
/* With iterative solves, to the tolerance */
// RUN: -problem porous-medium -points 32 -drift 1e-4 -phi_type rational -phi_pc_type ilu
/* Energy and norm drift by up to about a tenth of the tolerance in each of some 100 steps */
// RUN: -problem wave -points 48 -end 10 -drift 2e-3
// RUN: -problem wave -points 48 -end 10 -tolerance 1e-7 -drift 2e-6
// RUN: -problem schroedinger -points 32 -end 10 -drift 2e-3
// RUN: -problem schroedinger -points 32 -end 10 -tolerance 1e-7 -drift 2e-6
#include "problems.h"
#include "support/solve.h"
#include "waves.h"

/* Sums over the rank's points; wave->problem is NULL for the porous medium, whose edges count half */
static PetscReal SumInvariant(const Wave *wave, const DMDALocalInfo *info, const PetscScalar ***u)
{
  PetscReal sum = 0;

  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const PetscReal first = PetscRealPart(u[j][i][0]);

      if (!wave->problem) sum += first * (i == 0 || i == info->mx - 1 ? 0.5 : 1) * (j == 0 || j == info->my - 1 ? 0.5 : 1);
      else if (wave->problem->function == WaterFunction) sum += first;
      else if (wave->problem->function == SchroedingerFunction) sum += PetscSqr(first) + PetscSqr(PetscRealPart(u[j][i][1]));
      else if (i > 0 && j > 0) {
        const PetscReal gradient = PetscRealPart(PetscSqr(first - u[j][i - 1][0]) + PetscSqr(first - u[j - 1][i][0])) / PetscSqr(wave->spacing);

        sum += PetscSqr(PetscRealPart(u[j][i][1])) / 2 + gradient / 2 + PetscSqr(first * first) / 4;
      }
    }
  }
  return sum;
}

static PetscErrorCode GetInvariant(const Wave *wave, TS ts, Vec u, PetscReal *invariant)
{
  DM                   da;
  DMDALocalInfo        info;
  Vec                  local;
  const PetscScalar ***array;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMGetLocalVector(da, &local));
  PetscCall(DMGlobalToLocal(da, u, INSERT_VALUES, local));
  PetscCall(DMDAVecGetArrayDOFRead(da, local, &array));
  *invariant = SumInvariant(wave, &info, array);
  PetscCall(DMDAVecRestoreArrayDOFRead(da, local, &array));
  PetscCall(DMRestoreLocalVector(da, &local));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, invariant, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char      name[32]  = "shallow-water";
  PetscInt  points    = 24, steps;
  PetscReal tolerance = 1e-4, drift = 0, end, before, after;
  Wave      wave = {0};
  TS        ts;
  Vec       u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-drift", &drift, NULL));
  if (WaveFind(name)) PetscCall(WaveCreate(PETSC_COMM_WORLD, name, points, &wave, &ts, &u));
  else PetscCall(ProblemCreate(PETSC_COMM_WORLD, name, points, &ts, &u));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &end, NULL));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSetFromOptions(ts));

  PetscCall(GetInvariant(&wave, ts, u, &before));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(GetInvariant(&wave, ts, u, &after));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "drift %+.1e in %" PetscInt_FMT " steps\n", (double)(after / before - 1), steps));
  CheckClose(after / before, 1, drift);

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(WaveDestroy(&wave));
  PetscCall(PetscFinalize());
  return 0;
}
