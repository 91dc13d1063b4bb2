/* A constant, regular mass matrix is found and solved with, whether or not an IJacobian holds it */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = SCALAR, .views = {"mass matrix: diagonal", "path: tuned"}},
  {.sides = IMPLICIT_ONLY, .mass = SCALAR, .views = {"mass matrix: diagonal"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = OWN_MATRIX, .mass = DIAGONAL, .views = {"mass matrix: diagonal", "path: tuned"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = SHELL, .mass = DIAGONAL, .views = {"mass matrix: diagonal"}},
  {.sides = IMPLICIT_ONLY, .grid = GRID, .mass = DIAGONAL, .views = {"mass matrix: diagonal", "with coloring"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 100, .views = {"mass matrix: assembled from the IJacobian", "(mass_)"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 10, .matType = MATSBAIJ, .views = {"mass matrix: assembled"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 10, .matType = MATDENSE, .views = {"mass matrix: assembled"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 10, .views = {"mass matrix: assembled"}},

  {.sides = IMPLICIT_ONLY, .iJacobian = SHELL, .mass = CONSISTENT, .stiffness = 10, .views = {"mass matrix: applied through the IFunction"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = ROTATION, .stiffness = 0.1, .views = {"mass matrix: assembled"}},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, SMALL, FEW_STEPS);
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  /* Without a Jacobian only a small system has a pattern to find M in */
  PetscCall(CheckForm((Form){.sides = IMPLICIT_ONLY, .mass = CONSISTENT, .stiffness = 10, .views = {"mass matrix: assembled from the IFunction"}}, SMALL, FEW_STEPS));
  PetscCall(CheckForm((Form){.sides = IMPLICIT_ONLY, .mass = CONSISTENT, .stiffness = 10, .views = {"mass matrix: applied through the IFunction"}}, LARGE, FEW_STEPS));
  PetscCall(PetscFinalize());
  return 0;
}
