/* PETSc's helpers for linear problems work, with a matrix that depends on t too, and leave the matrices fit for an implicit type */
// RUN: ranks=1,2
#include "problem/manufactured.h"

/* M u' = c(t) L u, with c = 1 or 1 + t, keeps the shape of an eigenvector of M and L */
static PetscErrorCode Decayed(const Manufactured *model, PetscReal t, Vec u)
{
  const PetscReal cosine = PetscCosReal(PETSC_PI / (PetscReal)(model->n + 1)), mass = model->form.mass == CONSISTENT ? (2 + cosine) / 3 : 1;

  PetscFunctionBeginUser;
  PetscCall(VecCopy(model->a, u));
  PetscCall(VecScale(u, PetscExpReal(2 * model->form.stiffness * (cosine - 1) / mass * (model->form.rhsJacobian ? t + t * t / 2 : t))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GrowingMatrix(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *context)
{
  Side *side = context;

  side->sign = 1 + t;
  return RHSJacobian(ts, t, u, A, B, side);
}

static PetscErrorCode CheckLinear(Form form, PetscInt n)
{
  Manufactured model;
  Side        *side = &model.explicit;

  PetscFunctionBeginUser;
  form.stiffness = (PetscReal)(n * n) / 20;
  PetscCall(ManufacturedCreateBare(form, n, &model));
  PetscCall(TSSetProblemType(model.ts, TS_LINEAR));
  *side = (Side){.sign = 1, .diffusion = PETSC_TRUE};
  PetscCall(CreateSide(&model, form.rhsJacobian ? form.rhsJacobian : OWN_MATRIX, side));
  PetscCall(RHSJacobian(model.ts, 0, model.u, side->A, side->A, side));
  if (form.mass) {
    PetscCall(TSSetIFunction(model.ts, NULL, TSComputeIFunctionLinear, NULL));
    PetscCall(TSSetIJacobian(model.ts, model.M, model.M, TSComputeIJacobianConstant, NULL));
  }
  PetscCall(TSSetRHSFunction(model.ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(model.ts, side->A, side->A, form.rhsJacobian ? GrowingMatrix : TSComputeRHSJacobianConstant, side));
  PetscCall(Decayed(&model, 0.5, model.out));
  PetscCall(CheckSolutionIsOut(&model, 0.5, 1e-6));
  PetscCall(CheckSteps(&model, FEW_STEPS));
  PetscCall(CheckView(&model));
  /* PETSc's implicit types spoil the mass matrix of its own helper, and cannot factor a shell */
  if (!form.mass && form.rhsJacobian != SHELL) PetscCall(CheckTypesInTurn(&model, Decayed));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Form forms[] = {
  {.views = {"J: from the RHSJacobian\n", "path: tuned"}},
  {.rhsJacobian = OWN_MATRIX, .views = {"J: from the RHSJacobian\n", "path: tuned"}},
  {.rhsJacobian = OWN_MATRIX, .matType = MATBAIJ},
  {.rhsJacobian = SHELL},
  {.mass = CONSISTENT, .views = {"J: from the RHSJacobian\n", "mass matrix: assembled"}},
  {.rhsJacobian = OWN_MATRIX, .mass = CONSISTENT},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  FOR_EACH(k, forms)
  {
    PetscCall(CheckLinear(forms[k], SMALL));
    PetscCall(CheckLinear(forms[k], LARGE));
  }
  PetscCall(PetscFinalize());
  return 0;
}
