/* A Jacobian whose pattern has holes, or that is too large in one row or has become so, costs neither accuracy nor many steps.
   On two ranks the holes make a first attempt overflow. */
// RUN:
// RUN: ranks=2 traps=off
// RUN: speed=slow -all
// RUN: speed=slow ranks=2 traps=off -all
#include <petscdmcomposite.h>
#include <petscdmda.h>
#include "support/solve.h"

enum { POINTS = 4098 };

static PetscErrorCode Run(TS ts, Vec u, PetscReal end, PetscReal tolerance, PetscReal fixedStep, PetscInt mostSteps)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetMaxSteps(ts, mostSteps));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  if (fixedStep > 0) PetscCall(UseFixedStep(ts, fixedStep));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u_t = 0.01 u_xx + 2000 (1 - mean u) */
static PetscErrorCode PulledToMean(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *unused)
{
  const PetscScalar *u = in;
  PetscScalar       *f = out, sum = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) sum += u[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[i] = 0.01 * POINTS * POINTS * (u[i - 1] - 2 * u[i] + u[i + 1]) + 2000 * (1 - sum / POINTS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMean(PetscReal fixedStep)
{
  DM           da;
  TS           ts;
  Vec          u;
  PetscScalar *entries;
  PetscInt     first, end;
  PetscReal    largest;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, POINTS, 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = 1 + PetscCosReal(2 * PETSC_PI * (PetscReal)i / POINTS) / 2;
  PetscCall(VecRestoreArray(u, &entries));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, PulledToMean, NULL));
  PetscCall(Run(ts, u, 1, 1e-4, fixedStep, 200));
  PetscCall(VecNorm(u, NORM_INFINITY, &largest));
  CheckClose(largest, 1.3369128, 1e-4);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u' = -1e4 (u + v) - u and v' = -1e4 (u + v) - v, where each rank has its u before its v */
static PetscErrorCode Exchange(TS ts, PetscReal t, Vec y, Vec F, void *unused)
{
  const PetscScalar *u;
  PetscScalar       *f;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(y, &n));
  PetscCall(VecGetArrayRead(y, &u));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt i = 0; i < n; i++) f[i] = -1e4 * (u[i] + u[(i + n / 2) % n]) - u[i];
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(y, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckComposite(void)
{
  DM        pack, da;
  TS        ts;
  Vec       y, u, v;
  PetscReal largest;

  PetscFunctionBeginUser;
  PetscCall(DMCompositeCreate(PETSC_COMM_WORLD, &pack));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 50, 1, 1, NULL, &da));
    PetscCall(DMSetUp(da));
    PetscCall(DMCompositeAddDM(pack, da));
    PetscCall(DMDestroy(&da));
  }
  PetscCall(DMCreateGlobalVector(pack, &y));
  PetscCall(DMCompositeGetAccess(pack, y, &u, &v));
  PetscCall(VecSet(u, 1));
  PetscCall(VecSet(v, 0));
  PetscCall(DMCompositeRestoreAccess(pack, y, &u, &v));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, pack));
  PetscCall(TSSetRHSFunction(ts, NULL, Exchange, NULL));
  PetscCall(Run(ts, y, 1, 1e-7, 0, 100));
  PetscCall(VecNorm(y, NORM_INFINITY, &largest));
  CheckClose(largest, PetscExpReal(-1) / 2, 1e-6);
  PetscCall(VecDestroy(&y));
  PetscCall(DMDestroy(&pack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u_i' = 1 - k (u_i - t), whose solution from 0 is t. From t = 0.5 on k falls from 1e8 to 0 and the source is 2, if switched. The Jacobian's first row may be spoilt. */
typedef struct {
  PetscBool switched;
  PetscReal firstRow;
} Tracking;

static PetscReal Pull(const Tracking *tracking, PetscReal t)
{
  return !tracking->switched ? 1 : t < 0.5 ? 1e8 : 0;
}

static PetscErrorCode Track(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  const PetscReal k = Pull(context, t);

  PetscFunctionBeginUser;
  PetscCall(VecSet(F, k > 0 ? 1 + k * t : 2));
  PetscCall(VecAXPY(F, -k, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrackJacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *context)
{
  const Tracking *tracking = context;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(B, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(B, i, i, -Pull(tracking, t) * (i ? 1 : tracking->firstRow), INSERT_VALUES));
  PetscCall(Assemble(B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTracking(Tracking tracking, PetscReal fixedStep)
{
  TS        ts;
  Mat       J;
  Vec       u;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 200, 200, 1, NULL, 0, NULL, &J));
  PetscCall(MatCreateVecs(J, &u, NULL));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, Track, &tracking));
  PetscCall(TSSetRHSJacobian(ts, J, J, TrackJacobian, &tracking));
  PetscCall(Run(ts, u, 1, 1e-6, fixedStep, 200));
  PetscCall(VecShift(u, tracking.switched ? -1.5 : -1));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  CheckAtMost(error, 1e-4);
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal fixedStep = stepping == STEPPING_FIXED ? 0.01 : 0;
  PetscBool       all;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-all", &all));
  /* At a fixed step this stiff problem without a matrix is solved to rounding, which is slow */
  if (all || stepping != STEPPING_FIXED) PetscCall(CheckMean(fixedStep));
  PetscCall(CheckTracking((Tracking){PETSC_FALSE, 1e9}, fixedStep));
  if (stepping == STEPPING_FIXED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckComposite());
  PetscCall(CheckTracking((Tracking){PETSC_TRUE, 1}, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
