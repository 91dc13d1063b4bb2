/* A problem, a solver for it, and the checks of its results */
#pragma once

#include "phi/exact.h"
#include <epbmphi.h>
#include "support/text.h"

#define MAX_INDEX 32
#define MAX_TIMES 100

typedef struct {
  const char     *name;
  PhiSolverType   type;
  PhiSolverKernel kernel;
  PetscInt        padding; /* rows of zeros, since a system that fits into the space is always orthogonalised fully */
} Method;

enum { TUNED, GENERAL, TUNED_PADDED, GENERAL_PADDED, KIOPS_METHODS, DENSE = KIOPS_METHODS, MFN, RATIONAL, RATIONAL_PADDED, ALL_METHODS };

static const Method methods[ALL_METHODS] = {
  {"tuned", PHISOLVERKIOPS, PHI_KERNEL_AUTO, 0},          {"general", PHISOLVERKIOPS, PHI_KERNEL_NONE, 0},
  {"tuned, padded", PHISOLVERKIOPS, PHI_KERNEL_AUTO, 67}, {"general, padded", PHISOLVERKIOPS, PHI_KERNEL_NONE, 67},
  {"dense", PHISOLVERDENSE, PHI_KERNEL_AUTO, 0},          {"mfn", PHISOLVERMFN, PHI_KERNEL_AUTO, 0},
  {"rational", PHISOLVERRATIONAL, PHI_KERNEL_AUTO, 0},    {"rational, general, padded", PHISOLVERRATIONAL, PHI_KERNEL_NONE, 67},
};

typedef struct {
  Matrix        matrix;
  const Method *method;
  Mat           A;
  PhiSolver     phi;
  PetscInt      p, nt;
  PetscReal     t[MAX_TIMES];
  Vec           u[MAX_INDEX + 1], w[MAX_TIMES], exact[MAX_TIMES];
} PhiTrial;

typedef struct {
  PetscInt solves, substeps, products, reductions;
} Counts;

/* Replaces the solver by a new one */
static inline PetscErrorCode PhiTrialSetMethod(PhiTrial *trial, const Method *method)
{
  PetscFunctionBeginUser;
  trial->method = method;
  PetscCall(PhiSolverDestroy(&trial->phi));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &trial->phi));
  PetscCall(PhiSolverSetType(trial->phi, method->type));
  PetscCall(PhiSolverSetKernel(trial->phi, method->kernel));
  PetscCall(PhiSolverSetOperator(trial->phi, trial->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the given number of rows on this rank, and no inputs or times yet */
static inline PetscErrorCode PhiTrialCreateOnRows(Matrix matrix, const Method *method, PetscInt rows, PhiTrial *trial)
{
  const PetscInt n = matrix.n + method->padding;

  PetscFunctionBeginUser;
  *trial = (PhiTrial){.matrix = matrix};
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, n, n, 5, NULL, 5, NULL, &trial->A));
  PetscCall(MatSetFromMatrix(trial->A, &matrix));
  PetscCall(PhiTrialSetMethod(trial, method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PhiTrialCreate(Matrix matrix, const Method *method, PhiTrial *trial)
{
  return PhiTrialCreateOnRows(matrix, method, PETSC_DECIDE, trial);
}

static inline PetscErrorCode PhiTrialDestroy(PhiTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(PhiSolverDestroy(&trial->phi));
  PetscCall(MatDestroy(&trial->A));
  for (PetscInt k = 0; k <= MAX_INDEX; k++) PetscCall(VecDestroy(&trial->u[k]));
  for (PetscInt i = 0; i < MAX_TIMES; i++) {
    PetscCall(VecDestroy(&trial->w[i]));
    PetscCall(VecDestroy(&trial->exact[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u_0 to u_p are random */
static inline PetscErrorCode PhiTrialSetRandom(PhiTrial *trial, PetscInt p)
{
  PetscFunctionBeginUser;
  trial->p = p;
  for (PetscInt k = 0; k <= p; k++) {
    if (!trial->u[k]) PetscCall(MatCreateVecs(trial->A, &trial->u[k], NULL));
    PetscCall(VecSetSeeded(trial->u[k], 100 + 40 * trial->matrix.seed + k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u_0 to u_p hold the value in the rows from first to last, counted from 1, and zero elsewhere */
static inline PetscErrorCode PhiTrialSetRows(PhiTrial *trial, PetscInt p, PetscInt first, PetscInt last, PetscScalar value)
{
  PetscInt     begin, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialSetRandom(trial, p));
  PetscCall(MatGetOwnershipRange(trial->A, &begin, &end));
  for (PetscInt k = 0; k <= p; k++) {
    PetscCall(VecGetArrayWrite(trial->u[k], &entries));
    for (PetscInt i = begin; i < end; i++) entries[i - begin] = i + 1 >= first && i < last ? value : 0;
    PetscCall(VecRestoreArrayWrite(trial->u[k], &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outputs start as NaN, which shows one that is read or left unwritten */
static inline PetscErrorCode PhiTrialSetTimes(PhiTrial *trial, PetscInt nt, const PetscReal t[])
{
  PetscScalar *entries;
  PetscInt     rows;

  PetscFunctionBeginUser;
  trial->nt = nt;
  PetscCall(MatGetLocalSize(trial->A, &rows, NULL));
  for (PetscInt i = 0; i < nt; i++) {
    trial->t[i] = t[i];
    if (!trial->w[i]) PetscCall(MatCreateVecs(trial->A, &trial->w[i], &trial->exact[i]));
    PetscCall(VecGetArrayWrite(trial->w[i], &entries));
    for (PetscInt j = 0; j < rows; j++) entries[j] = NAN;
    PetscCall(VecRestoreArrayWrite(trial->w[i], &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the times and computes the reference at each */
static inline PetscErrorCode PhiTrialExpect(PhiTrial *trial, PetscInt nt, const PetscReal t[])
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialSetTimes(trial, nt, t));
  for (PetscInt i = 0; i < nt; i++) PetscCall(ExactCombination(&trial->matrix, trial->p, trial->u, t[i], trial->exact[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = e_row, at one time */
static inline PetscErrorCode PhiTrialCreateUnit(Matrix matrix, const Method *method, PetscInt row, PetscReal t, PhiTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreate(matrix, method, trial));
  PetscCall(PhiTrialSetRows(trial, 0, row, row, 1));
  PetscCall(PhiTrialSetTimes(trial, 1, &t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random inputs, with the reference at one time */
static inline PetscErrorCode PhiTrialCreateRandom(Matrix matrix, const Method *method, PetscInt p, PetscReal t, PhiTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreate(matrix, method, trial));
  PetscCall(PhiTrialSetRandom(trial, p));
  PetscCall(PhiTrialExpect(trial, 1, &t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PhiTrialCheckReason(const PhiTrial *trial, PhiSolverConvergedReason expected)
{
  PhiSolverConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverGetConvergedReason(trial->phi, &reason));
  PetscCheck(reason == expected, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s, %s, p = %" PetscInt_FMT ": the reason is %s, not %s", trial->matrix.name, trial->method->name, trial->p,
             PhiSolverConvergedReasons[reason], PhiSolverConvergedReasons[expected]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PhiTrialSolveWithReason(PhiTrial *trial, PhiSolverConvergedReason expected)
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialSetTimes(trial, trial->nt, trial->t));
  PetscCall(PhiSolverSolve(trial->phi, trial->p, trial->u, trial->nt, trial->t, trial->w));
  PetscCall(PhiTrialCheckReason(trial, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PhiTrialSolve(PhiTrial *trial)
{
  return PhiTrialSolveWithReason(trial, PHI_CONVERGED_TOL);
}

static inline PetscErrorCode PhiTrialGetCounts(const PhiTrial *trial, Counts *counts)
{
  return PhiSolverGetCounts(trial->phi, &counts->solves, &counts->substeps, &counts->products, &counts->reductions);
}

/* The error must be within what the solver promises for a result like v; no result is better than the rounding of u_0 */
static inline PetscErrorCode PhiTrialCheckError(const PhiTrial *trial, PetscInt output, Vec v, PetscReal error)
{
  PetscReal rtol, atol, norm, start = 0;
  PetscInt  dimension;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverGetTolerances(trial->phi, &rtol, &atol));
  PetscCall(PhiSolverGetMaxDimension(trial->phi, &dimension));
  PetscCall(VecNorm(v, NORM_2, &norm));
  if (trial->u[0]) PetscCall(VecNorm(trial->u[0], NORM_2, &start));
  PetscCheck(!PetscIsInfOrNanReal(norm) && error <= PetscMax(PetscMax(atol, rtol * norm), PETSC_MACHINE_EPSILON * start), PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%s, %s, p = %" PetscInt_FMT ", dimension %" PetscInt_FMT ", t = %g: error %g at a norm of %g, with rtol %g and atol %g", trial->matrix.name, trial->method->name,
             trial->p, dimension, (double)trial->t[output], (double)error, (double)norm, (double)rtol, (double)atol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares one entry of an output; rows are counted from 1 */
static inline PetscErrorCode PhiTrialCheckEntry(const PhiTrial *trial, PetscInt output, PetscInt row, PetscScalar expected)
{
  PetscInt n;
  Wide    *whole;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(trial->w[output], &n));
  PetscCall(PetscCalloc1(n, &whole));
  PetscCall(VecGatherWide(trial->w[output], 1, whole));
  PetscCall(PhiTrialCheckError(trial, output, trial->w[output], PetscAbsScalar((PetscScalar)whole[row - 1] - expected)));
  PetscCall(PetscFree(whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares every output with its reference */
static inline PetscErrorCode PhiTrialCheck(const PhiTrial *trial)
{
  PetscReal error, norm;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < trial->nt; i++) {
    PetscCall(VecRelativeError(trial->w[i], trial->exact[i], NORM_2, &error));
    PetscCall(VecNorm(trial->exact[i], NORM_2, &norm));
    PetscCall(PhiTrialCheckError(trial, i, trial->exact[i], norm > 0 ? error * norm : error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PhiTrialSolveAndCheck(PhiTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialSolve(trial));
  PetscCall(PhiTrialCheck(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, and compares the leading entries of the first output */
static inline PetscErrorCode PhiTrialSolveFor(PhiTrial *trial, PetscInt n, const PetscScalar expected[])
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialSolve(trial));
  for (PetscInt i = 0; i < n; i++) PetscCall(PhiTrialCheckEntry(trial, 0, i + 1, expected[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* kiops and rational, which choose their dimension by the tolerance */
static inline PetscBool IsAdaptive(const Method *method)
{
  return method != &methods[DENSE] && method != &methods[MFN] ? PETSC_TRUE : PETSC_FALSE;
}

/* The body of main(): runs the test with the first count methods */
static inline int RunMethods(int argc, char **argv, PetscErrorCode (*test)(const Method *), int count)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int i = 0; i < count; i++) PetscCall(test(&methods[i]));
  PetscCall(PetscFinalize());
  return 0;
}
