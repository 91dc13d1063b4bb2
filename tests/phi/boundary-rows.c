// RUN: ranks=1,2,3
/* Boundary rows are eliminated, and the result is that of the rational method, which solves with the whole pencil */
#include "support/entries.h"
#include <epbmphi.h>

enum { N = 90, P = 3, TIMES = 3 };

/* Of the rows 0 and N - 1. Wrapped ones refer to the far end, and so add to the pattern; linked ones refer to each other. */
typedef enum { NONE, DIRICHLET, ROBIN, WRAPPED, LINKED } Rows;

static PetscErrorCode Fill(Mat A, Mat M, Rows rows, PetscReal rate)
{
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    const PetscBool boundary = rows != NONE && (i == 0 || i == N - 1) ? PETSC_TRUE : PETSC_FALSE;
    const PetscInt  inner = i ? N - 2 : 1, other[] = {-1, -1, inner, N - 1 - inner, N - 1 - i};

    PetscCall(MatSetValue(M, i, i, boundary ? 0 : 2 + SeededReal(1, i), INSERT_VALUES));
    PetscCall(MatSetValue(A, i, i, boundary ? -3 : -2 * rate, INSERT_VALUES));
    if (boundary) PetscCall(MatSetValue(A, i, other[rows], 1 + rate / 100, INSERT_VALUES));
    else {
      PetscCall(MatSetValue(A, i, i - 1, rate, INSERT_VALUES));
      if (i < N - 1) PetscCall(MatSetValue(A, i, i + 1, rate, INSERT_VALUES));
    }
  }
  PetscCall(Assemble(A));
  PetscCall(Assemble(M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(Rows rows)
{
  const PetscReal t[TIMES] = {0.1, 0.03, 0.07};
  PhiSolver       phi[2];
  PhiSolverType   type;
  Mat             A, M;
  Vec             model, *u, *w[2];

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 3, NULL, 2, NULL, &A));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 1, NULL, 0, NULL, &M));
  PetscCall(MatCreateVecs(A, &model, NULL));
  PetscCall(VecDuplicateVecs(model, P + 1, &u));
  for (PetscInt k = 0; k <= P; k++) PetscCall(VecSetSeeded(u[k], k + 2));
  for (PetscInt j = 0; j < 2; j++) {
    PetscCall(VecDuplicateVecs(model, TIMES, &w[j]));
    PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi[j]));
    PetscCall(PhiSolverSetOperator(phi[j], A));
    PetscCall(PhiSolverSetMassMatrix(phi[j], M));
    PetscCall(PhiSolverSetErrorIfNotConverged(phi[j], PETSC_TRUE));
  }
  PetscCall(PhiSolverSetType(phi[1], PHISOLVERRATIONAL));
  for (PetscInt rate = 20; rate <= 40; rate += 20) {
    PetscCall(Fill(A, M, rows, (PetscReal)rate));
    for (PetscInt j = 0; j < 2; j++) {
      PetscCall(PhiSolverSolve(phi[j], P, u, TIMES - 1, t, w[j]));
      PetscCall(PhiSolverEvaluate(phi[j], 1, t + TIMES - 1, w[j] + TIMES - 1));
    }
    for (PetscInt i = 0; i < TIMES; i++) CheckVecClose(w[0][i], w[1][i], 1e-7);
    PetscCall(PhiSolverGetType(phi[0], &type));
    CheckTrue(!strcmp(type, rows == LINKED ? PHISOLVERRATIONAL : PHISOLVERKIOPS));
  }
  for (PetscInt j = 0; j < 2; j++) {
    PetscCall(PhiSolverDestroy(&phi[j]));
    PetscCall(VecDestroyVecs(TIMES, &w[j]));
  }
  PetscCall(VecDestroyVecs(P + 1, &u));
  PetscCall(VecDestroy(&model));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int rows = NONE; rows <= LINKED; rows++) PetscCall(Compare((Rows)rows));
  PetscCall(PetscFinalize());
  return 0;
}
