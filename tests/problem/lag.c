/* A lag sets how often the Jacobian is evaluated, and costs no accuracy */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static PetscErrorCode CheckLag(Sides sides, const char options[], PetscInt lag)
{
  const Form   form = {.sides = sides, .iJacobian = sides == RHS_ONLY ? NO_JACOBIAN : OWN_MATRIX, .rhsJacobian = OWN_MATRIX, .options = options};
  Manufactured model;
  PetscInt     steps, jacobians;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate(form, LARGE, &model));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(TSGetStepNumber(model.ts, &steps));
  PetscCall(TSExpGetCounts(model.ts, NULL, &jacobians, NULL, NULL));
  CheckTrue(jacobians >= steps / lag);
  CheckTrue(lag == 1 || jacobians <= steps / lag + 1);
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (Sides sides = RHS_ONLY; sides <= IMEX; sides += IMEX) {
    PetscCall(CheckLag(sides, "-ts_exp_jacobian_lag 1", 1));
    PetscCall(CheckLag(sides, "-ts_exp_jacobian_lag 3", 3));
    PetscCall(CheckLag(sides, "-snes_lag_jacobian 4", 4));
    PetscCall(CheckLag(sides, "-snes_lag_jacobian 4 -ts_exp_jacobian_lag 2", 2));
    PetscCall(CheckLag(sides, "-snes_lag_jacobian -2", PETSC_MAX_INT));
  }
  PetscCall(PetscFinalize());
  return 0;
}
