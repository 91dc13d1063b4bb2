/* A singular M of index 1 is solved however it is posed, from values that break the constraints */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = ZERO_ROW, .views = {"mass matrix: diagonal, singular"}},
  {.sides = IMEX, .mass = ZERO_ROW},
  {.sides = IMEX, .mass = ZERO_ROW, .grid = GRID},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = EQUAL_ROWS, .views = {"IJacobian, singular"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = EQUAL_ROWS, .matType = MATDENSE},
  {.sides = IMPLICIT_ONLY, .mass = EQUAL_ROWS},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = ZERO_ROW, .options = "-ts_type esdc"},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = EQUAL_ROWS, .options = "-ts_type eab"},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = ZERO_ROW, .options = "-ts_type exprk"},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = EQUAL_ROWS, .options = "-ts_adapt_type none -ts_dt 0.02"},
};

/* Moves the solution along the kernel of M */
static PetscErrorCode Spoil(Manufactured *model)
{
  const PetscBool zeroRow = model->form.mass == ZERO_ROW ? PETSC_TRUE : PETSC_FALSE;
  PetscMPIInt     rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (!rank) PetscCall(VecSetValues(model->u, zeroRow ? 1 : 2, (PetscInt[]){zeroRow ? 7 : 2, 3}, (PetscScalar[]){50, -50}, ADD_VALUES));
  PetscCall(AssembleVector(model->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Form form, PetscInt n)
{
  Manufactured model;

  PetscFunctionBeginUser;
  form.stiffness = 10;
  PetscCall(ManufacturedCreate(form, n, &model));
  for (PetscInt part = 1; part <= 2; part++) {
    PetscCall(Spoil(&model));
    PetscCall(CheckSolution(&model, 0.2 * (PetscReal)part, 1e-6));
  }
  PetscCall(CheckSteps(&model, FEW_STEPS));
  PetscCall(CheckView(&model));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  FOR_EACH(k, forms) PetscCheck(!Check(forms[k], SMALL), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Form %zu fails when small", k);
  FOR_EACH(k, forms) PetscCheck(!Check(forms[k], LARGE), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Form %zu fails when large", k);
  PetscCall(PetscFinalize());
  return 0;
}
