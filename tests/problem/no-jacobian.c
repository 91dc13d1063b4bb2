/* Without a Jacobian, a small system and one on a grid are coloured, and any other is matrix-free */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form small[] = {
  {.views = {"J: by differences of the RHSFunction, with coloring"}},
  {.grid = PERIODIC_GRID, .views = {"with coloring"}},
  {.rhsJacobian = NO_MATRIX, .views = {"J: from the RHSJacobian"}},
  {.sides = IMPLICIT_ONLY, .views = {"J: by differences of the IFunction, with coloring"}},
};

static const Form large[] = {
  {.views = {"J: by differences of the RHSFunction, matrix-free"}},
  {.rhsJacobian = NO_MATRIX, .views = {"matrix-free"}},
  {.grid = GRID, .views = {"with coloring", "path: tuned"}},
  {.grid = GRID, .matType = MATBAIJ, .views = {"with coloring", "path: tuned"}},
  {.grid = PERIODIC_GRID, .views = {"with coloring"}},
  {.sides = IMPLICIT_ONLY, .views = {"J: by differences of the IFunction, matrix-free"}},
  {.sides = IMPLICIT_ONLY, .grid = GRID, .views = {"with coloring"}},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(small, SMALL, FEW_STEPS);
  CHECK_FORMS(large, LARGE, FEW_STEPS);
  PetscCall(PetscFinalize());
  return 0;
}
