/* Every stepper solves a very stiff problem by shift and invert, however it is posed, and takes the preconditioner that the program has set up */
// RUN: ranks=1,2
// RUN: -ts_type eab -most_steps 400
// RUN: -ts_type esdc
// RUN: -ts_type exprk -most_steps 4000
#include "problem/manufactured.h"

/* An explicit method would take 1e7 steps. eab is of a lower order than epbm, and exprk loses its order with a J from differences. */
#define VERY_STIFF .stiffness = 1e7

static PetscInt mostSteps = 2 * FEW_STEPS;

static const Form forms[] = {
  {.rhsJacobian = OWN_MATRIX, VERY_STIFF, .views = {"type: rational"}},
  {.rhsJacobian = OWN_MATRIX, .matType = MATBAIJ, VERY_STIFF, .views = {"type: rational"}},
  {.grid = GRID, VERY_STIFF, .views = {"type: rational", "with coloring"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .matType = MATDENSE, .mass = DIAGONAL, VERY_STIFF, .views = {"type: rational"}},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, VERY_STIFF, .views = {"type: rational"}},
  {.sides = IMPLICIT_ONLY, .grid = GRID, .mass = CONSISTENT, VERY_STIFF, .views = {"type: rational", "assembled from the IFunction"}},
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .rhsJacobian = OWN_MATRIX, VERY_STIFF, .views = {"type: rational"}},
  /* The explicit part is matrix-free, so the IJacobian is only a preconditioner */
  {.sides = IMEX, .iJacobian = OWN_MATRIX, .mass = DIAGONAL, VERY_STIFF, .views = {"type: rational", "matrix-free"}},
  {.rhsJacobian = OWN_MATRIX, VERY_STIFF, .options = "-pc_type asm -sub_pc_type lu", .views = {"type: rational", "type: asm"}},
  {.rhsJacobian = OWN_MATRIX, VERY_STIFF, .options = "-pc_type asm -phi_pc_type redundant", .views = {"type: rational", "type: redundant"}},
  {.rhsJacobian = OWN_MATRIX, .stiffness = 100, .options = "-phi_type rational -phi_ksp_type gmres -phi_ksp_rtol 1e-2 -phi_pc_type jacobi", .views = {"type: jacobi"}},
};

typedef struct {
  Manufactured *model;
  Mat           P;
  KSP           ksp;
  PetscInt      setUps;
} Shell;

/* As a program would: from the shift that its IJacobian was last called with */
static PetscErrorCode SetUpShell(PC pc)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &shell));
  PetscCall(MatCopy(shell->model->L, shell->P, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(shell->P, -1));
  PetscCall(MatAXPY(shell->P, shell->model->implicit.shift, shell->model->M, DIFFERENT_NONZERO_PATTERN));
  CheckTrue(shell->model->implicit.shift > 0);
  shell->setUps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyShell(PC pc, Vec r, Vec x)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &shell));
  PetscCall(KSPSolve(shell->ksp, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShell(void)
{
  Manufactured model;
  Shell        shell = {&model, NULL, NULL, 0};
  SNES         snes;
  KSP          ksp;
  PC           pc;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate((Form){.sides = IMPLICIT_ONLY, .iJacobian = SHELL, .mass = DIAGONAL, VERY_STIFF, .views = {"type: rational"}}, LARGE, &model));
  PetscCall(MatDuplicate(model.L, MAT_COPY_VALUES, &shell.P));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &shell.ksp));
  PetscCall(KSPSetOperators(shell.ksp, shell.P, shell.P));
  PetscCall(KSPSetType(shell.ksp, KSPPREONLY));
  PetscCall(KSPGetPC(shell.ksp, &pc));
  PetscCall(PCSetType(pc, PCREDUNDANT));
  PetscCall(TSGetSNES(model.ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, &shell));
  PetscCall(PCShellSetSetUp(pc, SetUpShell));
  PetscCall(PCShellSetApply(pc, ApplyShell));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(CheckSteps(&model, mostSteps));
  PetscCall(CheckView(&model));
  CheckTrue(shell.setUps > 1);
  PetscCall(KSPDestroy(&shell.ksp));
  PetscCall(MatDestroy(&shell.P));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most_steps", &mostSteps, NULL));
  CHECK_FORMS(forms, LARGE, mostSteps);
  PetscCall(CheckShell());
  PetscCall(PetscFinalize());
  return 0;
}
