// RUN: ranks=1,2 prints="updates of the whole stencil: 1;" prints="no looks for pulses"
// RUN: -u 0 prints="updates of the whole stencil: 1;"
// RUN: -pulse 1 -u 0 -v 0
// RUN: speed=slow -pulse 1 -v 0 prints="by central differences"
// RUN: speed=slow ranks=1,3 -swell 1 prints="by central differences"
// RUN: speed=slow ranks=1,2 -swell 1e-4 -ts_trajectory_solution_only 1 prints="by central differences"
/*
  What spares work on a semilinear or an autonomous problem must notice when it is neither.
    u' = D(t) Lap u - u^2,  v' = D(t) Lap v + (u + a(t)) v
  The solution is uniform in space and so shows nothing of D, nor of a where v = 0. A Fourier mode of the gradient is known exactly, and depends on both.
*/
#include <epbm.h>
#include <petscdmda.h>
#include "check.h"

#define POINTS      50
#define DIFFUSION   0.02
#define PULSE_TIME  0.57
#define PULSE_WIDTH 0.008
#define SWELL_START 0.4

typedef struct {
  PetscScalar u, v;
} Fields;

typedef struct {
  PetscReal pulse, swell; /* the integrals over time of a, and of D / DIFFUSION - 1 */
} Coefficients;

static PetscErrorCode Function(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *context)
{
  const Coefficients *model = context;
  const PetscReal     x = (t - PULSE_TIME) / PULSE_WIDTH, a = PetscAbsReal(x) < 10 ? model->pulse * PetscExpReal(-x * x) / (PULSE_WIDTH * PetscSqrtReal(PETSC_PI)) : 0;
  const PetscReal     late = PetscMax(t - SWELL_START, 0) / (1 - SWELL_START);
  const PetscReal     D    = DIFFUSION * POINTS * POINTS * (1 + model->swell * 5 * PetscPowRealInt(late, 4) / (1 - SWELL_START));
  Fields            **y = in, **f = out;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const Fields c = y[j][i];

      f[j][i].u = D * ((y[j][i - 1].u + y[j][i + 1].u) + (y[j - 1][i].u + y[j + 1][i].u) - 4 * c.u) - c.u * c.u;
      f[j][i].v = D * ((y[j][i - 1].v + y[j][i + 1].v) + (y[j - 1][i].v + y[j + 1][i].v) - 4 * c.v) + (c.u + a) * c.v;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMode(DM da, PetscInt waves, Fields amplitude, Vec mode)
{
  DMDALocalInfo info;
  Fields      **y;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArray(da, mode, &y));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal wave = PetscCosReal(2 * PETSC_PI * (PetscReal)(waves * (i + j)) / POINTS);

      y[j][i] = (Fields){amplitude.u * wave, amplitude.v * wave};
    }
  PetscCall(DMDAVecRestoreArray(da, mode, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At time 1, u = u0 / (1 + u0) and v = v0 (1 + u0) exp(pulse). This is the gradient of the sum of both, along one wave. */
static Fields ExactGradient(const Coefficients *model, PetscReal u0, PetscReal v0)
{
  const PetscReal decay = PetscExpReal(-DIFFUSION * (1 + model->swell) * 8 * PetscSqr(POINTS * PetscSinReal(PETSC_PI / POINTS))), growth = PetscExpReal(model->pulse);

  return (Fields){decay * (1 / PetscSqr(1 + u0) + v0 * growth), decay * (1 + u0) * growth};
}

int main(int argc, char **argv)
{
  Coefficients model = {0};
  PetscReal    u0 = 1, v0 = 0.5;
  DM           da;
  TS           ts;
  TSTrajectory trajectory;
  Vec          y, gradient, exact;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-pulse", &model.pulse, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-swell", &model.swell, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-u", &u0, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-v", &v0, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, POINTS, POINTS, PETSC_DECIDE, PETSC_DECIDE, 2, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Function, &model));
  PetscCall(DMCreateGlobalVector(da, &y));
  PetscCall(VecDuplicate(y, &gradient));
  PetscCall(VecDuplicate(y, &exact));
  PetscCall(SetMode(da, 0, (Fields){u0, v0}, y));
  PetscCall(SetMode(da, 1, (Fields){1, 1}, gradient));
  PetscCall(SetMode(da, 1, ExactGradient(&model, u0, v0), exact));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-7, NULL, 1e-7, NULL));
  PetscCall(TSSetSaveTrajectory(ts));
  PetscCall(TSGetTrajectory(ts, &trajectory));
  PetscCall(TSTrajectorySetType(trajectory, ts, TSTRAJECTORYMEMORY));
  PetscCall(TSTrajectorySetSolutionOnly(trajectory, PETSC_FALSE));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, y));
  PetscCall(TSSetCostGradients(ts, 1, &gradient, NULL));
  PetscCall(TSAdjointSolve(ts));
  PetscCall(TSView(ts, PETSC_VIEWER_STDOUT_WORLD));
  CheckVecClose(gradient, exact, 1e-6);

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&gradient));
  PetscCall(VecDestroy(&exact));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
