/* Whatever is asked for, memory stays far below that of a dense matrix */
// RUN: ranks=1,2 -malloc_debug
#include "problem/manufactured.h"

static const Form forms[] = {
  {.sides = RHS_ONLY},
  {.rhsJacobian = NO_MATRIX},
  {.options = "-snes_fd"},
  {.options = "-snes_fd_color"},
  {.options = "-ts_fd_color"},
  {.grid = GRID, .matType = MATDENSE},
  {.sides = IMEX, .iJacobian = NO_MATRIX, .rhsJacobian = NO_MATRIX},
  {.sides = IMPLICIT_ONLY, .iJacobian = NO_MATRIX, .mass = CONSISTENT},
};

static PetscErrorCode CheckMemory(Form form)
{
  const PetscInt n = 3000;
  PetscLogDouble peak;
  Manufactured   model;

  PetscFunctionBeginUser;
  form.stiffness = 1;
  PetscCall(ManufacturedCreate(form, n, &model));
  PetscCall(CheckSolution(&model, 0.01, 1e-6));
  PetscCall(ManufacturedDestroy(&model));
  PetscCall(PetscMallocGetMaximumUsage(&peak));
  CheckTrue(peak > 0);
  CheckAtMost(peak / (double)(n * sizeof(PetscScalar)), n / 10.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  FOR_EACH(k, forms) PetscCall(CheckMemory(forms[k]));
  PetscCall(PetscFinalize());
  return 0;
}
