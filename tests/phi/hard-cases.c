/* A chain that is far from normal, and a master equation, against closed forms */
// RUN: requires=real traps=off -chain
// RUN: requires=complex speed=slow traps=off -chain
// RUN: ranks=2 requires=real traps=off -chain
// RUN: ranks=1,2 -master 100
// RUN: -master 100 -phi_type rational
#include "phi/phi-trial.h"

#define CHAIN_LENGTH 100

/* -I + 2 N, with N the lower shift */
static PetscScalar Chain(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return i == j ? -1 : 2 * (i == j + 1);
}

/* exp(-mean) (factor mean)^k / k! */
static PetscReal Poisson(PetscReal mean, PetscReal factor, PetscInt k)
{
  return PetscExpReal((PetscReal)k * PetscLogReal(factor * mean) - mean - lgamma((double)k + 1));
}

/* The reference type may fail where it says so */
static PetscErrorCode SolveChain(PhiSolverType type, PetscBool productOnly, PetscReal t, PetscBool mustSucceed)
{
  const Method             method = {type, type, PHI_KERNEL_AUTO, 0};
  PhiTrial                 trial;
  PhiSolverConvergedReason reason;
  PetscInt                 first, end;
  Mat                      shell;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateUnit(FORMULA(Chain, CHAIN_LENGTH, 1), &method, 1, t, &trial));
  PetscCall(MatCreateProductOnly(trial.A, &shell));
  if (productOnly) PetscCall(PhiSolverSetOperator(trial.phi, shell));
  PetscCall(MatGetOwnershipRange(trial.A, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(trial.exact[0], i, Poisson(t, 2, i), INSERT_VALUES));
  PetscCall(AssembleVector(trial.exact[0]));
  PetscCall(PhiSolverSolve(trial.phi, 0, trial.u, 1, &t, trial.w));
  PetscCall(PhiSolverGetConvergedReason(trial.phi, &reason));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s%s to %g: %s\n", type, productOnly ? " on a shell" : "", (double)t, PhiSolverConvergedReasons[reason]));
  if (mustSucceed) PetscCall(PhiTrialCheckReason(&trial, PHI_CONVERGED_TOL));
  if (reason > 0) PetscCall(PhiTrialCheck(&trial));
  PetscCall(MatDestroy(&shell));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChain(void)
{
  const PhiSolverType types[] = {PHISOLVERAUTO, PHISOLVERKIOPS, PHISOLVERDENSE, PHISOLVERRATIONAL, PHISOLVERMFN};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(types); k++)
    for (PetscInt shell = 0; shell < (k == 3 ? 1 : 2); shell++) {
      PetscCall(SolveChain(types[k], (PetscBool)shell, 20, PETSC_TRUE));
      PetscCall(SolveChain(types[k], (PetscBool)shell, 250, (PetscBool)(k != 4)));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X is born at the rate 60, X and Y turn into each other at 1e4, and both die at 1. No transition leaves the n x n states. */
static PetscErrorCode CreateMasterEquation(PetscInt n, Mat *A)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, 6, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt state = first; state < end; state++) {
    const PetscInt  x = state % n, y = state / n, to[5][2] = {{x + 1, y}, {x - 1, y + 1}, {x + 1, y - 1}, {x - 1, y}, {x, y - 1}};
    const PetscReal rates[5] = {60, 1e4 * (PetscReal)x, 1e4 * (PetscReal)y, (PetscReal)x, (PetscReal)y};

    for (PetscInt k = 0; k < 5; k++) {
      if (rates[k] == 0 || to[k][0] >= n || to[k][1] >= n) continue;
      PetscCall(MatSetValue(*A, to[k][1] * n + to[k][0], state, rates[k], ADD_VALUES));
      PetscCall(MatSetValue(*A, state, state, -rates[k], ADD_VALUES));
    }
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From no molecules the law stays a product of Poisson laws, whose means sum to 60 in the end */
static PetscErrorCode CheckMasterEquation(PetscInt n)
{
  const PetscReal t = 1e4, meanY = 60 * 1e4 / (2e4 + 1);
  PhiSolver       phi;
  Mat             A;
  Vec             u, w, exact;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateMasterEquation(n, &A));
  PetscCall(MatCreateVecs(A, &u, &w));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(VecSetValue(u, i, i == 0, INSERT_VALUES));
    PetscCall(VecSetValue(exact, i, Poisson(60 - meanY, 1, i % n) * Poisson(meanY, 1, i / n), INSERT_VALUES));
  }
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(AssembleVector(k ? u : exact));
  }
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetErrorIfNotConverged(phi, PETSC_TRUE));
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscCall(PhiSolverSolve(phi, 0, &u, 1, &t, &w));
  CheckVecClose(w, exact, 1e-8);
  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&w));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt  states = 0;
  PetscBool chain;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-chain", &chain));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-master", &states, NULL));
  PetscCall(chain ? CheckChain() : CheckMasterEquation(states));
  PetscCall(PetscFinalize());
  return 0;
}
