/* A Jacobian that the program gives is used, in either form and in any type of matrix */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.rhsJacobian = OWN_MATRIX, .views = {"F: from the RHSFunction\n", "J: from the RHSJacobian\n"}},
  {.rhsJacobian = OWN_MATRIX, .views = {"path: tuned"}},
  {.rhsJacobian = OWN_MATRIX, .matType = MATBAIJ, .views = {"J: from the RHSJacobian\n"}},
  {.rhsJacobian = OWN_MATRIX, .matType = MATDENSE, .views = {"J: from the RHSJacobian\n"}},
  {.rhsJacobian = NO_MATRIX, .grid = GRID, .views = {"J: from the RHSJacobian\n"}},
  {.rhsJacobian = SHELL, .views = {"J: from the RHSJacobian\n", "path: general"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .views = {"F: from the IFunction\n", "J: from the IJacobian\n"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .views = {"path: tuned"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .matType = MATBAIJ, .views = {"J: from the IJacobian\n"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .matType = MATDENSE, .views = {"J: from the IJacobian\n"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = NO_MATRIX, .grid = GRID, .views = {"J: from the IJacobian\n"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = SHELL, .views = {"J: from the IJacobian\n"}},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, SMALL, FEW_STEPS);
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  PetscCall(PetscFinalize());
  return 0;
}
