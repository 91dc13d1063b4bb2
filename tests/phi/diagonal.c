/* The diagonal type gives each phi-function to rounding for arguments of every size and direction, and follows a change of the matrix */
// RUN: ranks=1,2
// RUN: prints="computed: 2" -only_tables -phi_view
// RUN: ranks=1,2 fails="diagonal operator" -off_diagonal
#include <epbmphi.h>
#include <complex.h>
#include "support/entries.h"

enum { ROWS = 400, HIGHEST = 12 };

/* Sizes from 1e-20 to 1e6, densest where the algorithm changes; 0 and a zero of phi_1 too */
static PetscScalar Argument(PetscInt i)
{
  const PetscReal size = i % 2 ? PetscPowReal(10, 13 * SeededReal(1, i) - 7) : 8 * (1 + SeededReal(1, i));
  PetscScalar     z    = SeededScalar(2, i);

  if (i == 0) return 0;
#if defined(PETSC_USE_COMPLEX)
  if (i == 1) return 2 * PETSC_PI * PETSC_i;
  if (i % 5 == 0) return size * PETSC_i;
#endif
  z *= size / PetscAbsScalar(z);
  return PetscRealPart(z) > 20 ? -z : z;
}

/* In extended precision: the series where it cancels little, and the recurrence elsewhere */
static PetscScalar Reference(PetscInt k, PetscScalar argument)
{
  const long double _Complex z = argument;
  long double _Complex sum = 0, term = 1;

  if (k && PetscAbsScalar(argument) <= PetscMax(k, 4)) {
    for (PetscInt j = 1; j <= k; j++) term /= j;
    for (PetscInt j = k + 1; j < 150; term *= z / j++) sum += term;
    return (PetscScalar)sum;
  }
  sum = cexpl(z);
  for (PetscInt j = 1; j <= k; term /= j++) sum = (sum - term) / z;
  return (PetscScalar)sum;
}

/* Near a zero of phi_k with k > 1 the error is relative to the function's size around there */
static PetscErrorCode CheckFunction(PhiSolver phi, PetscInt p, PetscInt k, PetscReal scale, Vec ones, Vec w)
{
  Vec                u[HIGHEST + 1] = {NULL};
  const PetscScalar *values;
  PetscInt           begin, end;

  PetscFunctionBeginUser;
  u[k] = ones;
  PetscCall(PhiSolverSolve(phi, p, u, 1, &(PetscReal){1}, &w));
  PetscCall(VecGetOwnershipRange(w, &begin, &end));
  PetscCall(VecGetArrayRead(w, &values));
  for (PetscInt i = begin; i < end; i++) {
    const PetscScalar z = scale * Argument(i), expected = Reference(k, z);
    const PetscReal   around = k > 1 && PetscRealPart(z) > 0 ? PetscAbsScalar(Reference(k, -PetscAbsScalar(z))) : 0;

    CheckClose(values[i - begin], expected, i == 1 ? 1e-15 : 30 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsScalar(expected), around) + 1e-290);
  }
  PetscCall(VecRestoreArrayRead(w, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PhiSolver                phi;
  PhiSolverConvergedReason reason;
  Mat                      A;
  Vec                      ones, w;
  PetscInt                 begin, end;
  PetscBool                offDiagonal, onlyTables;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-off_diagonal", &offDiagonal));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-only_tables", &onlyTables));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, 2, NULL, 1, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValue(A, i, i, Argument(i), INSERT_VALUES));
  if (offDiagonal && !begin) PetscCall(MatSetValue(A, 0, ROWS - 1, 1e-9, INSERT_VALUES));
  PetscCall(Assemble(A));
  PetscCall(MatCreateVecs(A, &ones, &w));
  PetscCall(VecSet(ones, 1));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetType(phi, PHISOLVERDIAGONAL));
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetFromOptions(phi));

  for (PetscInt p = onlyTables ? HIGHEST : 0; p <= HIGHEST; p++)
    for (PetscInt k = 0; k <= p; k++) PetscCall(CheckFunction(phi, p, k, 1, ones, w));
  PetscCall(MatScale(A, 0.25));
  PetscCall(CheckFunction(phi, 3, 2, 0.25, ones, w));
  if (!onlyTables) {
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(PhiSolverEvaluate(phi, 1, &(PetscReal){-1}, &w));
    PetscCall(PetscFPTrapPop());
    PetscCall(PhiSolverGetConvergedReason(phi, &reason));
    CheckTrue(reason == PHI_DIVERGED_NANORINF);
  }

  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&w));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
