/* With the least memory allowed, a replayed Krylov basis gives the right answer with fewer products than substeps of the same storage */
// RUN: ranks=1,2
// RUN: -phi_threads 2
#include "ts/grid.h"

enum { POINTS = 200 };

static PetscErrorCode Solve(PetscBool substeps, PetscInt *dimension, Vec *u, PetscInt *products)
{
  TS        ts;
  PhiSolver phi;

  PetscFunctionBeginUser;
  PetscCall(GridCreateAdaptive("allen-cahn", POINTS, 1e-7, &ts, u));
  PetscCall(TSExpSetMaxVectors(ts, 40));
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverSetType(phi, PHISOLVERKIOPS));
  if (substeps) PetscCall(PhiSolverSetMaxDimension(phi, *dimension));
  PetscCall(SolveToEnd(ts, *u));
  PetscCall(PhiSolverGetMaxDimension(phi, dimension));
  PetscCall(TSExpGetCounts(ts, NULL, NULL, products, NULL));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  Vec       replayed, substepped;
  PetscInt  dimension, fewer, more;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(Solve(PETSC_FALSE, &dimension, &replayed, &fewer));
  PetscCall(Solve(PETSC_TRUE, &dimension, &substepped, &more));
  PetscCall(VecRelativeError(replayed, substepped, NORM_INFINITY, &error));
  CheckAtMost(error, 2e-6);
  CheckAtMost(fewer, 0.8 * (double)more);
  PetscCall(VecDestroy(&replayed));
  PetscCall(VecDestroy(&substepped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
