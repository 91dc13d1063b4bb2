/* Eight nodes with ten steps are unstable on the stiff nonlinearity: the run ends with a negative reason, not with NaN */
// RUN: ranks=1,2
#include "ts/grid.h"

static PetscErrorCode Test(Stepping stepping)
{
  TS        ts;
  Vec       u;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(GridCreateFixed("adr-nonlinearity", 8, 10, &ts, &u));
  PetscCall(SolveToFailure(ts, u, &t));
  CheckTrue(t < 0.01);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
