/* The program's matrices serve an implicit type after epbm, and epbm after an implicit type */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.rhsJacobian = OWN_MATRIX},
  {.rhsJacobian = NO_MATRIX, .grid = GRID},
  {.sides = RHS_ONLY},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 100},
  {.sides = IMEX, .iJacobian = NO_MATRIX, .rhsJacobian = NO_MATRIX, .grid = GRID, .mass = DIAGONAL},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = OWN_MATRIX},
};

static PetscErrorCode CheckInTurn(Form form, PetscBool reuse)
{
  Manufactured model;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate(form, LARGE, &model));
  PetscCall(TSRHSJacobianSetReuse(model.ts, reuse));
  PetscCall(CheckTypesInTurn(&model, Exact));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  FOR_EACH(k, forms) PetscCall(CheckInTurn(forms[k], PETSC_FALSE));
  PetscCall(CheckInTurn(forms[0], PETSC_TRUE));
  PetscCall(PetscFinalize());
  return 0;
}
