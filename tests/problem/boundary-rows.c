// RUN: ranks=1,2
/* u_t = u_xx / 10 - u^3 + f, with a Dirichlet row on the left and a Robin row on the right, is solved with nothing factorised */
#include "support/entries.h"
#include <epbm.h>

enum { N = 30 };

typedef struct {
  Mat L, M;
  Vec exact, work;
} Rod;

static PetscBool IsBoundary(PetscInt i)
{
  return i == 0 || i == N - 1 ? PETSC_TRUE : PETSC_FALSE;
}

/* The solution cos(x + 3 t), or its derivative */
static PetscErrorCode Exact(PetscReal t, PetscBool derivative, Vec u)
{
  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &begin, &end));
  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = begin; i < end; i++) entries[i - begin] = derivative ? -3 * PetscSinReal((PetscReal)i / N + 3 * t) : PetscCosReal((PetscReal)i / N + 3 * t);
  PetscCall(VecRestoreArray(u, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r += sign (L u + u^3) */
static PetscErrorCode AddTerms(const Rod *rod, PetscReal sign, Vec u, Vec r)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(rod->work, u, u));
  PetscCall(VecPointwiseMult(rod->work, rod->work, u));
  PetscCall(MatMultAdd(rod->L, u, rod->work, rod->work));
  PetscCall(VecAXPY(r, sign, rod->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec slope, Vec r, void *context)
{
  const Rod *rod = (const Rod *)context;

  PetscFunctionBeginUser;
  PetscCall(Exact(t, PETSC_TRUE, rod->exact));
  PetscCall(VecAYPX(rod->exact, -1, slope));
  PetscCall(MatMult(rod->M, rod->exact, r));
  PetscCall(Exact(t, PETSC_FALSE, rod->exact));
  PetscCall(AddTerms(rod, 1, u, r));
  PetscCall(AddTerms(rod, -1, rod->exact, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Vec slope, PetscReal shift, Mat J, Mat P, void *context)
{
  const Rod *rod = (const Rod *)context;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(rod->L, J, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(J, shift, rod->M, SUBSET_NONZERO_PATTERN));
  PetscCall(VecPointwiseMult(rod->work, u, u));
  PetscCall(VecScale(rod->work, 3));
  PetscCall(MatDiagonalSet(J, rod->work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RodCreate(Rod *rod)
{
  const PetscScalar rate = N * N / 10.0;
  PetscInt          begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 3, NULL, 2, NULL, &rod->L));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 1, NULL, 0, NULL, &rod->M));
  PetscCall(MatGetOwnershipRange(rod->L, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    const PetscScalar  inner[] = {-rate, 2 * rate, -rate}, robin[] = {-N, N + 1, 0}, dirichlet[] = {0, 1, 0};
    const PetscScalar *outer = i ? robin : dirichlet;

    PetscCall(MatSetValues(rod->L, 1, &i, 3, (PetscInt[]){i - 1, i, i < N - 1 ? i + 1 : -1}, IsBoundary(i) ? outer : inner, INSERT_VALUES));
    PetscCall(MatSetValue(rod->M, i, i, IsBoundary(i) ? 0 : 1, INSERT_VALUES));
  }
  PetscCall(Assemble(rod->L));
  PetscCall(Assemble(rod->M));
  PetscCall(MatCreateVecs(rod->L, &rod->exact, &rod->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Rod *rod, PetscReal tolerance)
{
  TS        ts;
  PhiSolver phi;
  KSP       ksp;
  Mat       J;
  Vec       u;
  PetscBool solved;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(rod->L, MAT_COPY_VALUES, &J));
  PetscCall(VecDuplicate(rod->exact, &u));
  PetscCall(Exact(0, PETSC_FALSE, u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetIFunction(ts, NULL, Residual, rod));
  PetscCall(TSSetIJacobian(ts, J, J, Jacobian, rod));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_INTERPOLATE));
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSExpGetPhiSolver(ts, &phi));

  PetscCall(TSSolve(ts, u));
  PetscCall(Exact(1, PETSC_FALSE, rod->exact));
  CheckVecClose(u, rod->exact, 10 * tolerance);
  PetscCall(PhiSolverRationalGetKSP(phi, &ksp));
  PetscCall(KSPGetOperatorsSet(ksp, &solved, NULL));
  CheckTrue(!solved);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Rod rod;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(RodCreate(&rod));
  PetscCall(Solve(&rod, 1e-4));
  PetscCall(Solve(&rod, 1e-8));
  PetscCall(MatDestroy(&rod.L));
  PetscCall(MatDestroy(&rod.M));
  PetscCall(VecDestroy(&rod.exact));
  PetscCall(VecDestroy(&rod.work));
  PetscCall(PetscFinalize());
  return 0;
}
