/* u' = A u for an assembled A, posed as any other problem would be, and judged against a known answer. -no_jacobian withholds A. */
#pragma once

#include "ts/ode-trial.h"

#define LINEAR_ALLOWED_ERROR 100 /* tolerances, as nothing damps the local errors of a wave */
#define LINEAR_ALLOWED_WORK  1.5 /* of the default over that of kiops: room to find out which method suits */

typedef struct {
  Mat       A;
  Vec       start, exact;
  PetscReal end, tolerance;
} Linear;

static inline PetscErrorCode LinearFunction(TS ts, PetscReal t, Vec u, Vec f, void *A)
{
  return MatMult((Mat)A, u, f);
}

static inline PetscErrorCode LinearJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *A)
{
  return MatCopy((Mat)A, P, SAME_NONZERO_PATTERN);
}

/* The matrix has room for so many entries in a row; it and both vectors are then the caller's to set */
static inline PetscErrorCode LinearCreate(PetscInt size, PetscInt blockSize, PetscInt entries, Linear *linear)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, &linear->A));
  PetscCall(MatSetSizes(linear->A, PETSC_DECIDE, PETSC_DECIDE, size, size));
  PetscCall(MatSetBlockSize(linear->A, blockSize));
  PetscCall(MatSetType(linear->A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(linear->A, entries, NULL));
  PetscCall(MatMPIAIJSetPreallocation(linear->A, entries, NULL, entries, NULL));
  PetscCall(MatSetOption(linear->A, MAT_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(MatCreateVecs(linear->A, &linear->start, &linear->exact));
  PetscCall(VecSetOption(linear->start, VEC_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(VecSetOption(linear->exact, VEC_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank may set every entry */
static inline PetscErrorCode LinearSetState(Linear *linear, PetscInt row, PetscReal start, PetscReal exact)
{
  PetscFunctionBeginUser;
  PetscCall(VecSetValue(linear->start, row, start, INSERT_VALUES));
  PetscCall(VecSetValue(linear->exact, row, exact, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root mean square of the error, in tolerances */
static inline PetscErrorCode LinearMeasureError(const Linear *linear, Vec u, PetscReal *error)
{
  Vec      weight, ratio;
  PetscInt size;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &weight));
  PetscCall(VecDuplicate(u, &ratio));
  PetscCall(VecCopy(linear->exact, weight));
  PetscCall(VecAbs(weight));
  PetscCall(VecShift(weight, 1));
  PetscCall(VecWAXPY(ratio, -1, linear->exact, u));
  PetscCall(VecPointwiseDivide(ratio, ratio, weight));
  PetscCall(VecNorm(ratio, NORM_2, error));
  PetscCall(VecGetSize(u, &size));
  *error /= linear->tolerance * PetscSqrtReal((PetscReal)size);
  PetscCall(VecDestroy(&weight));
  PetscCall(VecDestroy(&ratio));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with the phi type, or with what the options say if it is NULL. The work is the logged flops of all ranks: unlike products, they count solves and projections too. */
static inline PetscErrorCode LinearSolve(const Linear *linear, PhiSolverType type, PetscLogDouble *work)
{
  TS             ts;
  Vec            u;
  PetscBool      withheld;
  PetscLogDouble before;
  PetscReal      error;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, LinearFunction, linear->A));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_jacobian", &withheld));
  if (!withheld) {
    Mat J;

    PetscCall(MatDuplicate(linear->A, MAT_DO_NOT_COPY_VALUES, &J));
    PetscCall(TSSetRHSJacobian(ts, J, J, LinearJacobian, linear->A));
    PetscCall(MatDestroy(&J));
  }
  PetscCall(TSSetTolerances(ts, linear->tolerance, NULL, linear->tolerance, NULL));
  PetscCall(TSSetMaxTime(ts, linear->end));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  if (type) {
    PhiSolver phi;

    PetscCall(TSExpGetPhiSolver(ts, &phi));
    PetscCall(PhiSolverSetType(phi, type));
  }
  PetscCall(VecDuplicate(linear->start, &u));
  PetscCall(VecCopy(linear->start, u));
  PetscCall(PetscGetFlops(&before));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(PetscGetFlops(work));
  *work -= before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, work, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(LinearMeasureError(linear, u, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.2g tolerances off after %.2g flops\n", (double)error, *work));
  CheckAtMost(error, LINEAR_ALLOWED_ERROR);
  PetscCall(VecDestroy(&u));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assembles, solves at -tolerance, checks and destroys. With -against_kiops the work must be about that of kiops. */
static inline PetscErrorCode LinearFinish(Linear *linear)
{
  PetscLogDouble work, kiopsWork;
  PetscBool      compare;

  PetscFunctionBeginUser;
  PetscCall(Assemble(linear->A));
  PetscCall(AssembleVector(linear->start));
  PetscCall(AssembleVector(linear->exact));
  linear->tolerance = 1e-4;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &linear->tolerance, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-against_kiops", &compare));
  PetscCall(LinearSolve(linear, NULL, &work));
  if (compare) {
    PetscCall(LinearSolve(linear, PHISOLVERKIOPS, &kiopsWork));
    CheckAtMost(work, LINEAR_ALLOWED_WORK * kiopsWork);
  }
  PetscCall(MatDestroy(&linear->A));
  PetscCall(VecDestroy(&linear->start));
  PetscCall(VecDestroy(&linear->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}
