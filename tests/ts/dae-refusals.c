/* What is no DAE of index 1, or has no consistent values, ends with the cause before the first step */
// RUN: ranks=1,2 fails="index" -hidden
// RUN: fails="index" -hidden -mixed
// RUN: fails="index" -hidden -ts_adapt_type none
// RUN: ranks=1,2 fails="ignores u'" -no_derivative
// RUN: fails="consistent" -no_root
#include "ts/dae.h"

static PetscBool indexTwo, noDerivative, noRoot;

/* x' = z - x and y' = w - 2 y, with w = y and a constraint that is z = 2 x, x = 0.6 cos t or z^2 = -1 */
static PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec udot, Vec f, void *dae)
{
  PetscReal v[DAE_SIZE], dot[DAE_SIZE] = {0};

  PetscFunctionBeginUser;
  PetscCall(DaeRead(dae, u, v));
  if (!noDerivative) PetscCall(DaeRead(dae, udot, dot));
  PetscReal residual[] = {dot[0] + v[0] - v[2], dot[1] + 2 * v[1] - v[3], v[2] - 2 * v[0], v[3] - v[1]};
  if (indexTwo) residual[2] = v[0] - 0.6 * PetscCosReal(t);
  if (noRoot) residual[2] = v[2] * v[2] + 1;
  PetscCall(DaeWrite(dae, residual, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stop(TS ts)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_PLIB, "A step was taken");
}

static PetscErrorCode Test(Stepping stepping)
{
  Dae dae;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-hidden", &indexTwo));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_derivative", &noDerivative));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_root", &noRoot));
  PetscCall(PetscOptionsSetValue(NULL, "-no_jacobian", NULL));
  PetscCall(DaeCreate(&dae));
  PetscCall(TSSetIFunction(dae.ts, NULL, Residual, &dae));
  PetscCall(TSSetPostStep(dae.ts, Stop));
  PetscCall(TSSolve(dae.ts, dae.u));
  PetscCall(DaeDestroy(&dae));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
