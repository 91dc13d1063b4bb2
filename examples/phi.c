static const char help[] = "Uses PhiSolver alone: solves the heat equation w' = A w + u_1, w(0) = u_0, on -n points, and compares with the closed form.\n";

#include <epbmphi.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

/* The second difference on (0, 1) with zero boundary values */
static PetscErrorCode CreateLaplacian(PetscInt n, Mat *A)
{
  const PetscReal c = PetscSqr((PetscReal)(n + 1));
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValues(*A, 1, &i, i + 1 < n ? 3 : 2, (PetscInt[]){i - 1, i, i + 1}, (PetscScalar[]){c, -2 * c, c}, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = a exp(tA) s + b t phi_1(tA) s, where s is the sum of the eigenvectors sin(k pi x) / k */
static PetscErrorCode SumModes(PetscReal a, PetscReal b, PetscReal t, Vec v)
{
  PetscInt     n, first, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v, &n));
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecZeroEntries(v));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt k = 1; k <= n; k++) {
    const PetscReal angle = PETSC_PI * (PetscReal)k / (PetscReal)(n + 1), lambda = -PetscSqr(2 * (PetscReal)(n + 1) * PetscSinReal(angle / 2));
    const PetscReal decay = PetscExpReal(t * lambda), amplitude = (a * decay + b * (decay - 1) / lambda) / (PetscReal)k;

    for (PetscInt i = first; i < end; i++) entries[i - first] += amplitude * PetscSinReal(angle * (PetscReal)(i + 1));
  }
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscReal t[] = {0.001, 0.01}, source = 20;
  PhiSolver       phi;
  Mat             A;
  Vec             u[2], w[2], exact;
  PetscInt        n = 200, products;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCheck(n > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-n %" PetscInt_FMT " must be positive", n);
  PetscCall(CreateLaplacian(n, &A));
  for (int i = 0; i < 2; i++) PetscCall(MatCreateVecs(A, &u[i], &w[i]));
  PetscCall(SumModes(1, 0, 0, u[0]));
  PetscCall(SumModes(source, 0, 0, u[1]));

  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetErrorIfNotConverged(phi, PETSC_TRUE));
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscCall(PhiSolverSolve(phi, 1, u, 2, t, w));

  PetscCall(VecDuplicate(w[0], &exact));
  for (int i = 0; i < 2; i++) {
    PetscReal norm, error, rtol, atol;

    PetscCall(SumModes(1, source, t[i], exact));
    PetscCall(VecNorm(exact, NORM_2, &norm));
    PetscCall(VecAXPY(exact, -1, w[i]));
    PetscCall(VecNorm(exact, NORM_2, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "t = %g: relative error %.1e\n", (double)t[i], (double)(error / norm)));
    PetscCall(PhiSolverGetTolerances(phi, &rtol, &atol));
    PetscCheck(error <= PetscMax(atol, PetscMax(rtol, 1e-12) * norm), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The error is above the tolerance");
  }
  PetscCall(PhiSolverGetCounts(phi, NULL, NULL, &products, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " products\n", products));

  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&exact));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(VecDestroy(&w[i]));
  }
  PetscCall(PetscFinalize());
  return 0;
}
