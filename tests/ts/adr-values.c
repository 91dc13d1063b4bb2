/* At a tight tolerance the ADR solutions are those of a Runge-Kutta method of order 8, to 1e-10 */
// RUN: ranks=1,2
#include "ts/grid.h"

/* Zero on the ranks that do not own the point */
static PetscErrorCode ValueAt(DM da, Vec u, PetscInt i, PetscInt j, PetscScalar *value)
{
  DMDALocalInfo info;
  PetscScalar **array;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArrayRead(da, u, &array));
  *value = i >= info.xs && i < info.xs + info.xm && j >= info.ys && j < info.ys + info.ym ? array[j][i] : 0;
  PetscCall(DMDAVecRestoreArrayRead(da, u, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckValues(const char name[], PetscReal min, PetscReal max, PetscReal mean, PetscReal sample)
{
  TS          ts;
  DM          da;
  Vec         u;
  PetscReal   lowest, highest;
  PetscScalar sum, own, value;

  PetscFunctionBeginUser;
  PetscCall(GridCreateAdaptive(name, 200, 1e-12, &ts, &u));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(VecMin(u, NULL, &lowest));
  PetscCall(VecMax(u, NULL, &highest));
  PetscCall(VecSum(u, &sum));
  PetscCall(TSGetDM(ts, &da));
  PetscCall(ValueAt(da, u, 140, 140, &own));
  PetscCallMPI(MPI_Allreduce(&own, &value, 1, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  CheckClose(lowest, min, 1e-10);
  CheckClose(highest, max, 1e-10);
  CheckClose(sum / (200 * 200), mean, 1e-10);
  CheckClose(value, sample, 1e-10);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  PetscCall(CheckValues("adr-linearity", 0.255532842095, 1.128773467164, 0.558714304831, 1.070488817343));
  PetscCall(CheckValues("adr-nonlinearity", 0.008615639017, 1.001029542433, 0.475431488355, 0.996650924689));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
