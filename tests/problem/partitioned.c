/* The linear part may be an IMEX program's implicit one, or be posed as a matrix or a shell; other types then solve the same problem */
// RUN: ranks=1,2
// RUN: fails="has an IFunction" -add_to_ifunction
#include "problem/manufactured.h"

#define PARTITIONED "-ts_exp_partitioned"

static const Form forms[] = {
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = OWN_MATRIX, .options = PARTITIONED, .views = {"kept from the start, from the IJacobian\n", "Jacobians=1,"}},
  {.sides = IMEX, .grid = GRID, .options = PARTITIONED, .views = {"kept from the start, by differences of the IFunction, with coloring"}},
  {.sides = IMEX, .iJacobian = SHELL, .mass = DIAGONAL, .options = PARTITIONED},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .options = PARTITIONED},
};

/* Only the reaction is the RHSFunction */
static PetscErrorCode Pose(PetscBool shell, Manufactured *model)
{
  Mat L, got;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreateBare((Form){.views = {"partitioned into L u and N", "Jacobians=0,"}}, LARGE, model));
  model->explicit = (Side){.sign = 1, .reaction = PETSC_TRUE};
  PetscCall(CreateSide(model, NO_JACOBIAN, &model->explicit));
  PetscCall(TSSetRHSFunction(model->ts, NULL, RHSFunction, &model->explicit));
  if (shell) PetscCall(MatCreateTranspose(model->L, &L));
  else PetscCall(MatDuplicate(model->L, MAT_COPY_VALUES, &L));
  PetscCall(TSExpSetLinearOperator(model->ts, L));
  PetscCall(TSExpGetLinearOperator(model->ts, &got));
  CheckTrue(got == L);
  PetscCall(MatDestroy(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPosed(PetscBool shell)
{
  Manufactured model;
  Mat          L;

  PetscFunctionBeginUser;
  PetscCall(Pose(shell, &model));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(CheckSteps(&model, FEW_STEPS));
  PetscCall(CheckView(&model));
  if (!shell) {
    /* The forcing is made from the model's L, so the solution stays if both change */
    PetscCall(TSExpGetLinearOperator(model.ts, &L));
    PetscCall(MatScale(L, 0.5));
    PetscCall(MatScale(model.L, 0.5));
    PetscCall(CheckSolution(&model, 1.5, 1e-6));
    PetscCall(CheckTypesInTurn(&model, Exact));
  }
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Manufactured model;
  PetscBool    conflict;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-add_to_ifunction", &conflict));
  if (conflict) {
    PetscCall(ManufacturedCreate(forms[0], SMALL, &model));
    PetscCall(TSExpSetLinearOperator(model.ts, model.L));
  }
  CHECK_FORMS(forms, LARGE, 2 * FEW_STEPS);
  PetscCall(CheckPosed(PETSC_FALSE));
  PetscCall(CheckPosed(PETSC_TRUE));
  PetscCall(PetscFinalize());
  return 0;
}
