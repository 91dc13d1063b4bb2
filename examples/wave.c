static const char help[] = "Solves the sine-Gordon equation u_tt = u_xx + u_yy - sin u on the periodic square [-10, 10]^2, as a second-order system.\n"
                           "It starts at rest from the ring u = 4 atan exp(3 - r), which collapses and radiates waves, and prints how far the energy has drifted. Try\n\n"
                           "  wave -ts_rtol 1e-10 -ts_atol 1e-10\n"
                           "  wave -ts_type alpha2 -ts_dt 0.05\n"
                           "  wave -da_refine 1 -ts_view_solution vtk:wave.vts\n\n";

#include <epbm.h>
#include <petscdmda.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#define SIDE   ((PetscReal)20)
#define RADIUS 3

/* 1 / h^2 for a direction with that many points */
static PetscReal Weight(PetscInt points)
{
  return PetscSqr((PetscReal)points / SIDE);
}

/* A borrowed copy of u with its ghost points; DMRestoreLocalVector() gives it back */
static PetscErrorCode GetGhosted(DM grid, Vec u, Vec *ghosted)
{
  PetscFunctionBeginUser;
  PetscCall(DMGetLocalVector(grid, ghosted));
  PetscCall(DMGlobalToLocal(grid, u, INSERT_VALUES, *ghosted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u_tt - u_xx - u_yy + sin u */
static PetscErrorCode FormI2Function(TS ts, PetscReal t, Vec position, Vec velocity, Vec acceleration, Vec residual, void *grid)
{
  DMDALocalInfo       info;
  Vec                 ghosted;
  const PetscScalar **u, **a;
  PetscScalar       **r;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(GetGhosted(grid, position, &ghosted));
  PetscCall(DMDAVecGetArrayRead(grid, ghosted, &u));
  PetscCall(DMDAVecGetArrayRead(grid, acceleration, &a));
  PetscCall(DMDAVecGetArray(grid, residual, &r));
  const PetscReal x = Weight(info.mx), y = Weight(info.my);
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
      r[j][i] = a[j][i] - x * (u[j][i - 1] - 2 * u[j][i] + u[j][i + 1]) - y * (u[j - 1][i] - 2 * u[j][i] + u[j + 1][i]) + PetscSinScalar(u[j][i]);
  }
  PetscCall(DMDAVecRestoreArray(grid, residual, &r));
  PetscCall(DMDAVecRestoreArrayRead(grid, acceleration, &a));
  PetscCall(DMDAVecRestoreArrayRead(grid, ghosted, &u));
  PetscCall(DMRestoreLocalVector(grid, &ghosted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative of the residual by u, plus shiftV times that by u_t, which is zero, plus shiftA times that by u_tt */
static PetscErrorCode FormI2Jacobian(TS ts, PetscReal t, Vec position, Vec velocity, Vec acceleration, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *grid)
{
  DMDALocalInfo       info;
  const PetscScalar **u;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMDAVecGetArrayRead(grid, position, &u));
  const PetscReal x = Weight(info.mx), y = Weight(info.my);
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const MatStencil  points[] = {{.j = j, .i = i}, {.j = j, .i = i - 1}, {.j = j, .i = i + 1}, {.j = j - 1, .i = i}, {.j = j + 1, .i = i}};
      const PetscScalar values[] = {shiftA + 2 * (x + y) + PetscCosScalar(u[j][i]), -x, -x, -y, -y};

      PetscCall(MatSetValuesStencil(P, 1, points, 5, points, values, INSERT_VALUES));
    }
  }
  PetscCall(DMDAVecRestoreArrayRead(grid, position, &u));
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  if (J != P) {
    PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormRing(DM grid, Vec position)
{
  DMDALocalInfo info;
  PetscScalar **u;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCheck(info.mx >= 3 && info.my >= 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-da_grid_x %" PetscInt_FMT " -da_grid_y %" PetscInt_FMT ": the grid needs at least 3 points in each direction", info.mx, info.my);
  PetscCall(DMDAVecGetArray(grid, position, &u));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal x = SIDE * (PetscReal)i / (PetscReal)info.mx - SIDE / 2, y = SIDE * (PetscReal)j / (PetscReal)info.my - SIDE / 2;

      u[j][i] = 4 * PetscAtanReal(PetscExpReal(RADIUS - PetscHypotReal(x, y)));
    }
  }
  PetscCall(DMDAVecRestoreArray(grid, position, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of (u_t^2 + u_x^2 + u_y^2) / 2 + 1 - cos u. With one-sided differences the equations on the grid keep it exactly, so a drift is the time stepper's. */
static PetscErrorCode MeasureEnergy(DM grid, Vec position, Vec velocity, PetscReal *energy)
{
  DMDALocalInfo       info;
  Vec                 ghosted;
  const PetscScalar **u;
  PetscReal           potential = 0, speed;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(GetGhosted(grid, position, &ghosted));
  PetscCall(DMDAVecGetArrayRead(grid, ghosted, &u));
  const PetscReal x = Weight(info.mx), y = Weight(info.my);
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
      potential += PetscRealPart((x * PetscSqr(u[j][i + 1] - u[j][i]) + y * PetscSqr(u[j + 1][i] - u[j][i])) / 2 + 1 - PetscCosScalar(u[j][i]));
  }
  PetscCall(DMDAVecRestoreArrayRead(grid, ghosted, &u));
  PetscCall(DMRestoreLocalVector(grid, &ghosted));
  PetscCallMPI(MPI_Allreduce(&potential, energy, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(VecNorm(velocity, NORM_2, &speed));
  *energy = (*energy + speed * speed / 2) / PetscSqrtReal(x * y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  DM        grid;
  TS        ts;
  Vec       u, v;
  PetscInt  steps;
  PetscReal t, before, after, size;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());

  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 100, 100, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMDASetUniformCoordinates(grid, -SIDE / 2, SIDE / 2, -SIDE / 2, SIDE / 2, 0, 0));
  PetscCall(DMCreateGlobalVector(grid, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  PetscCall(VecDuplicate(u, &v));
  PetscCall(FormRing(grid, u));
  PetscCall(VecZeroEntries(v));
  PetscCall(MeasureEnergy(grid, u, v, &before));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, grid));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetI2Function(ts, NULL, FormI2Function, grid));
  PetscCall(TSSetI2Jacobian(ts, NULL, NULL, FormI2Jacobian, grid));
  PetscCall(TS2SetSolution(ts, u, v));
  PetscCall(TSSetTimeStep(ts, 0.05));
  PetscCall(TSSetMaxTime(ts, 10));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-7, NULL, 1e-7, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(VecNorm(u, NORM_INFINITY, &size));
  PetscCall(MeasureEnergy(grid, u, v, &after));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "steps      %" PetscInt_FMT " to t = %g\n", steps, (double)t));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "amplitude  %.8f\n", (double)size));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "energy     %.8f at the start, relative drift %.2e\n", (double)before, (double)((after - before) / before)));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
