/* With an implicit and an explicit part, J covers both, whichever of their Jacobians are given */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.sides = IMEX, .views = {"F: from the IFunction and RHSFunction", "J: by differences of the IFunction and RHSFunction"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .views = {"J: from the IJacobian, and by differences of the RHSFunction"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .grid = GRID, .views = {"RHSFunction, with coloring", "path: tuned"}},
  {.sides = IMEX, .rhsJacobian = OWN_MATRIX, .views = {"J: from the RHSJacobian, and by differences of the IFunction"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = OWN_MATRIX, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = SHARED_MATRIX, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = SHARED_MATRIX, .mass = CONSISTENT, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = SHARED_MATRIX, .matType = MATBAIJ},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = NO_MATRIX, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
  {.sides = IMEX, .iJacobian = NO_MATRIX, .rhsJacobian = NO_MATRIX, .grid = GRID, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
  {.sides = IMEX, .iJacobian = SHELL, .rhsJacobian = OWN_MATRIX, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = SHELL, .views = {"J: from the IJacobian, and from the RHSJacobian\n"}},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, SMALL, FEW_STEPS);
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  PetscCall(PetscFinalize());
  return 0;
}
