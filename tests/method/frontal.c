/* Any KSP can name the multifrontal solver. It solves symmetric and other matrices to rounding, again after their entries change, and reports a zero pivot. */
// RUN: ranks=1 -pc_type lu -pc_factor_mat_solver_type epbm -ksp_view prints="used to perform factorization: epbm"
// RUN: ranks=1 -pc_type lu -pc_factor_mat_solver_type epbm -pc_factor_mat_ordering_type natural
// RUN: ranks=2 -pc_type redundant -redundant_pc_factor_mat_solver_type epbm
#include "check.h"
#include "support/solve.h"

#define SIDE 30

/* Diffusion and advection on a square grid */
static PetscErrorCode Fill(Mat A, PetscReal diagonal, PetscReal wind)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt columns[] = {i, i % SIDE ? i - 1 : -1, (i + 1) % SIDE ? i + 1 : -1, i - SIDE, i + SIDE < SIDE * SIDE ? i + SIDE : -1};

    PetscCall(MatSetValues(A, 1, &i, 5, columns, (PetscScalar[]){diagonal, -1 - wind, -1 + wind, -1, -1}, INSERT_VALUES));
  }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  KSPConvergedReason reason;
  KSP                ksp;
  Mat                A;
  Vec                x, b, exact;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIDE * SIDE, SIDE * SIDE, 5, NULL, 5, NULL, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(VecSetSeeded(exact, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  for (PetscInt k = 0; k < 4; k++) {
    PetscCall(Fill(A, 4 + (PetscReal)k, k % 2 ? 0.5 : 0));
    PetscCall(MatMult(A, exact, b));
    PetscCall(KSPSolve(ksp, b, x));
    CheckVecClose(x, exact, 1e-12);
  }
  PetscCall(Fill(A, 0, 0));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(PetscFPTrapPop());
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  CheckTrue(reason == KSP_DIVERGED_PC_FAILED);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&exact));
  PetscCall(PetscFinalize());
  return 0;
}
