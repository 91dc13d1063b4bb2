/* The KSP of the mass matrix takes options under its prefix, and settings through TSExpGetMassKSP() */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const Form forms[] = {
  {.sides     = IMPLICIT_ONLY,
   .iJacobian = OWN_MATRIX,
   .mass      = CONSISTENT,
   .stiffness = 10,
   .options   = "-mass_ksp_type cg -mass_pc_type jacobi",
   .views     = {"type: cg", "type: jacobi"}},
  {.sides = IMPLICIT_ONLY, .mass = CONSISTENT, .stiffness = 10, .options = "-mass_ksp_type cg", .views = {"type: cg"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = NEARLY_DIAGONAL, .stiffness = 1, .options = "-mass_pc_type jacobi", .views = {"type: gmres", "type: jacobi"}},
};

static const Form consistent = {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 10};

static PetscErrorCode CheckSettingsLast(void)
{
  Manufactured model;
  KSP          ksp;
  PC           pc;
  PetscInt     iterations;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate(consistent, LARGE, &model));
  PetscCall(TSExpGetMassKSP(model.ts, &ksp));
  PetscCall(KSPSetType(ksp, KSPBCGS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSOR));
  PetscCall(CheckSolution(&model, 0.5, 1e-6));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(KSPGetTotalIterations(ksp, &iterations));
  CheckTrue(iterations > 0);
  model.form.views[0] = "type: bcgs";
  model.form.views[1] = "type: sor";
  PetscCall(CheckView(&model));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPrefix(void)
{
  Manufactured model;
  Form         form = consistent;

  PetscFunctionBeginUser;
  form.options  = "-heat_mass_ksp_type cg";
  form.views[0] = "(heat_mass_)";
  form.views[1] = "type: cg";
  PetscCall(ManufacturedCreate(form, SMALL, &model));
  PetscCall(TSSetOptionsPrefix(model.ts, "heat_"));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(CheckView(&model));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factorisation chosen for one solve is not forced on the next, which has no entries to factor */
static PetscErrorCode CheckDefaultsAreRenewed(void)
{
  Manufactured model;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate(consistent, SMALL, &model));
  PetscCall(CheckSolution(&model, 0.5, 1e-6));
  PetscCall(TSSetIJacobian(model.ts, NULL, NULL, TSComputeIJacobianDefaultColor, NULL));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  CHECK_FORMS(forms, LARGE, FEW_STEPS);
  PetscCall(CheckSettingsLast());
  PetscCall(CheckPrefix());
  PetscCall(CheckDefaultsAreRenewed());
  PetscCall(PetscFinalize());
  return 0;
}
