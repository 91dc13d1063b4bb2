/* The options that tell a SNES to difference replace the Jacobian that is given, here one that is zero */
// RUN: ranks=1
// RUN: ranks=2 speed=slow
#include "problem/manufactured.h"

static const Form forms[] = {
  {.rhsJacobian = OWN_MATRIX, .distortion = -1, .options = "-snes_mf", .views = {"matrix-free"}},
  {.rhsJacobian = OWN_MATRIX, .distortion = -1, .options = "-snes_mf_operator", .views = {"matrix-free"}},
  {.rhsJacobian = OWN_MATRIX, .distortion = -1, .options = "-snes_fd", .views = {"J: by differences"}},
  {.rhsJacobian = OWN_MATRIX, .distortion = -1, .options = "-snes_fd_color", .views = {"J: by differences"}},
  {.rhsJacobian = OWN_MATRIX, .distortion = -1, .grid = GRID, .options = "-snes_fd_color", .views = {"with coloring"}},
  {.rhsJacobian = OWN_MATRIX, .distortion = -1, .grid = GRID, .options = "-ts_fd_color", .views = {"with coloring"}},
  {.grid = GRID, .options = "-snes_mf", .views = {"matrix-free"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .distortion = -1, .options = "-snes_mf", .views = {"matrix-free"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .distortion = -1, .mass = CONSISTENT, .options = "-snes_mf_operator", .views = {"matrix-free"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .distortion = -1, .grid = GRID, .options = "-ts_fd_color", .views = {"with coloring"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .distortion = -1, .grid = GRID, .options = "-snes_fd_color", .views = {"IFunction and RHSFunction, with coloring"}},
};

/* With no DM, the pattern is that of the program's matrix */
static PetscErrorCode CheckOwnPattern(const char option[])
{
  Manufactured model;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate((Form){.rhsJacobian = OWN_MATRIX, .distortion = -1, .options = option, .views = {"with coloring"}}, LARGE, &model));
  PetscCall(RHSJacobian(model.ts, 0, model.u, model.explicit.A, model.explicit.A, &model.explicit));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(CheckSteps(&model, FEW_STEPS));
  PetscCall(CheckView(&model));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, SMALL, FEW_STEPS);
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  PetscCall(CheckOwnPattern("-snes_fd_color"));
  PetscCall(CheckOwnPattern("-ts_fd_color"));
  PetscCall(PetscFinalize());
  return 0;
}
