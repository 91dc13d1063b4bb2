/* A shell Jacobian that reads what the function last wrote is no fixed operator, and is replaced by differences */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.rhsJacobian = SHELL, .shellFollows = PETSC_TRUE, .views = {"J: by differences"}},
  {.rhsJacobian = SHELL, .shellFollows = PETSC_TRUE, .options = "-ts_adapt_type none -ts_dt 0.02 -ts_epbm_nodes 6"},
  {.sides = IMPLICIT_ONLY, .iJacobian = SHELL, .shellFollows = PETSC_TRUE, .views = {"J: by differences"}},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, SMALL, FEW_STEPS);
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  PetscCall(PetscFinalize());
  return 0;
}
