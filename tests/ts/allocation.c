/* After the first step nothing of the solution's size is allocated; the runner's -malloc_dump turns the bookkeeping on */
// RUN: ranks=1,2
// RUN: -ts_exp_prefer_differences false -ts_exp_max_vectors 40
#include "ts/grid.h"

enum { POINTS = 160, MARK = 0 };

static PetscErrorCode Test(Stepping stepping)
{
  TS             ts;
  Vec            u;
  PetscInt       rows;
  PetscLogDouble before, most;

  PetscFunctionBeginUser;
  PetscCall(GridCreateAdaptive("allen-cahn", POINTS, 1e-6, &ts, &u));
  PetscCall(VecGetLocalSize(u, &rows));
  PetscCall(TSSetSolution(ts, u));
  PetscCall(TSStep(ts));
  PetscCall(PetscMallocGetCurrentUsage(&before));
  CheckTrue(before > 30.0 * (double)rows * sizeof(PetscScalar));
  PetscCall(PetscMallocPushMaximumUsage(MARK));
  for (PetscInt step = 0; step < 6; step++) PetscCall(TSStep(ts));
  PetscCall(PetscMallocPopMaximumUsage(MARK, &most));
  CheckAtMost(most - before, (double)rows * sizeof(PetscScalar) / 2);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
