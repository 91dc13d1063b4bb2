/* Callbacks get vectors like the solution, be it ghosted or nested */
// RUN: ranks=1
// RUN: ranks=2 speed=slow
#include "problem/manufactured.h"

static const Form forms[] = {
  {.storage = GHOSTED},
  {.storage = GHOSTED, .rhsJacobian = OWN_MATRIX},
  {.storage = GHOSTED, .sides = IMEX, .iJacobian = OWN_MATRIX, .mass = DIAGONAL},
  {.storage = GHOSTED, .sides = IMPLICIT_ONLY, .mass = CONSISTENT, .stiffness = 10},
  {.storage = NESTED},
  {.storage = NESTED, .rhsJacobian = SHELL},
  {.storage = NESTED, .sides = IMEX, .iJacobian = SHELL, .mass = DIAGONAL},
  {.storage = NESTED, .sides = IMPLICIT_ONLY, .iJacobian = SHELL, .mass = CONSISTENT, .stiffness = 10},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, SMALL, FEW_STEPS);
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  PetscCall(PetscFinalize());
  return 0;
}
