/*
  Builds J = M^-1 (dG/du - dg/du) from the user's Jacobians, differencing the parts that they do not cover.
  The user's matrices are only ever filled by the user's callbacks: signs, sums and the mass matrix go into a copy or a shell.
*/
#include <problem/split.h>

PetscErrorCode SplitResetJacobian(Split *split)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&split->J));
  PetscCall(MatFDColoringDestroy(&split->coloring));
  for (PetscInt i = 0; i < TERM_COUNT; i++) {
    PetscCall(MatDestroy(&split->terms[i].A));
    PetscCall(MatDestroy(&split->terms[i].B));
    PetscCall(MatDestroy(&split->terms[i].copy));
    PetscCall(VecDestroy(&split->terms[i].probe));
    PetscCall(VecDestroy(&split->terms[i].image));
  }
  PetscCall(StencilDestroy(&split->stencil));
  split->differenced = 0;
  split->summed      = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetTerm(Split *split, TermIndex index, Mat A, Mat B, PetscScalar sign)
{
  JacobianTerm *term = &split->terms[index];
  PetscInt      rows, columns, size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, &columns));
  PetscCall(VecGetSize(split->work[WORK_BASE], &size));
  PetscCheck(rows == size && columns == size, SplitComm(split), PETSC_ERR_ARG_SIZ,
             "The Jacobian is %" PetscInt_FMT " x %" PetscInt_FMT ", but must be square and of the solution's size, %" PetscInt_FMT, rows, columns, size);
  *term = (JacobianTerm){.A = A, .B = B ? B : A, .sign = sign, .pattern = -1};
  PetscCall(PetscObjectReference((PetscObject)term->A));
  PetscCall(PetscObjectReference((PetscObject)term->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsAIJ(Mat A, PetscBool *aij)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A holds its entries itself, so that it can be duplicated and its state tells of every change */
PetscErrorCode SplitIsStored(Mat A, PetscBool *stored)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, stored, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices that the SNES would give the callback; none if they are matrix-free or would have to be created large and dense */
PetscErrorCode SplitGetSNESMatrices(Split *split, Mat *A, Mat *B)
{
  PetscBool noDM, matrixFree;
  PetscInt  size;
  SNES      snes;

  PetscFunctionBegin;
  PetscCall(TSGetSNES(split->ts, &snes));
  PetscCall(SNESGetJacobian(snes, A, B, NULL, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)split->ts->dm, DMSHELL, &noDM));
  PetscCall(VecGetSize(split->work[WORK_BASE], &size));
  if (!*B && !(noDM && (*A || size > SPLIT_SMALL_SIZE))) PetscCall(TSGetIJacobian(split->ts, A, B, NULL, NULL));
  if (!*B) *B = *A;
  if (!*A) *A = *B;
  PetscCall(PetscObjectTypeCompare((PetscObject)*A, MATMFFD, &matrixFree));
  if (matrixFree) *A = *B = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseImplicitTerm(Split *split, DM dm)
{
  PetscErrorCode (*function)(TS, PetscReal, Vec, Vec, Vec, void *);
  PetscErrorCode (*jacobian)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
  Mat       A = NULL, B = NULL;
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(DMTSGetIFunction(dm, &function, NULL));
  PetscCall(DMTSGetIJacobian(dm, &jacobian, NULL));
  /* These two helpers mean that there is only a mass matrix, and a shift of 0 would ruin it */
  if (function == TSComputeIFunctionLinear || jacobian == TSComputeIJacobianConstant) PetscFunctionReturn(PETSC_SUCCESS);
  if (jacobian) PetscCall(SplitGetSNESMatrices(split, &A, &B));
  PetscCall(IsAIJ(A, &aij));
  if (A && (aij || !split->overwritten)) PetscCall(SetTerm(split, TERM_IMPLICIT, A, B, -1));
  else split->differenced |= PART_IMPLICIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An RHSJacobian that came without a matrix gets one of its own, as under an implicit type: each callback may set only the entries of its part */
static PetscErrorCode SeparateExplicitTerm(Split *split)
{
  const JacobianTerm *implicit = &split->terms[TERM_IMPLICIT];
  PetscBool           assembled;
  Mat                 A;

  PetscFunctionBegin;
  PetscCall(MatAssembled(implicit->A, &assembled));
  if (!assembled) PetscCall(TSComputeIJacobian(split->ts, split->time, split->work[WORK_BASE], split->work[WORK_ZERO], 0, implicit->A, implicit->B, PETSC_TRUE));
  PetscCall(MatDuplicate(implicit->A, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(SetTerm(split, TERM_EXPLICIT, A, A, 1));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseExplicitTerm(Split *split, DM dm)
{
  PetscErrorCode (*jacobian)(TS, PetscReal, Vec, Mat, Mat, void *);
  PetscErrorCode (*implicitJacobian)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
  Mat       A = split->ts->Arhs, B = split->ts->Brhs;
  PetscBool aij = PETSC_FALSE, stored, matrixFree;

  PetscFunctionBegin;
  PetscCall(DMTSGetRHSJacobian(dm, &jacobian, NULL));
  PetscCall(DMTSGetIJacobian(dm, &implicitJacobian, NULL));
  PetscCall(SplitIsStored(split->terms[TERM_IMPLICIT].A, &stored));
  if (jacobian && !A && !B && stored) {
    PetscCall(SeparateExplicitTerm(split));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (jacobian && !A && !B && implicitJacobian != TSComputeIJacobianConstant) PetscCall(SplitGetSNESMatrices(split, &A, &B));
  if (!A) A = B;
  if (A) PetscCall(IsAIJ(A, &aij));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMFFD, &matrixFree));
  /* A matrix that something else fills too serves only if it is copied at once */
  if (jacobian && A && !matrixFree && (aij || !(split->overwritten || A == split->terms[TERM_IMPLICIT].A))) PetscCall(SetTerm(split, TERM_EXPLICIT, A, B, 1));
  else split->differenced |= PART_EXPLICIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseTerms(Split *split)
{
  PetscErrorCode (*solverJacobian)(SNES, Vec, Mat, Mat, void *);
  PetscErrorCode (*implicitJacobian)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
  const PetscInt parts = split->partitioned ? PART_IMPLICIT : split->parts;
  PetscBool      matrixFree, matrixFreeOperator, colored;
  SNES           snes;
  DM             dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(split->ts, &dm));
  PetscCall(TSGetSNES(split->ts, &snes));
  PetscCall(SNESGetUseMatrixFree(snes, &matrixFreeOperator, &matrixFree));
  PetscCall(SNESGetJacobian(snes, NULL, NULL, &solverJacobian, NULL));
  PetscCall(DMTSGetIJacobian(dm, &implicitJacobian, NULL));
  colored = solverJacobian == SNESComputeJacobianDefaultColor || implicitJacobian == TSComputeIJacobianDefaultColor ? PETSC_TRUE : PETSC_FALSE;
  if (split->distrusted || matrixFree || matrixFreeOperator || colored || solverJacobian == SNESComputeJacobianDefault) split->differenced = parts;
  else {
    PetscCall(SplitTryStencil(split, PETSC_TRUE));
    if (split->differenced) PetscFunctionReturn(PETSC_SUCCESS);
    if (parts & PART_IMPLICIT) PetscCall(ChooseImplicitTerm(split, dm));
    if (parts & PART_EXPLICIT) PetscCall(ChooseExplicitTerm(split, dm));
  }
  if (split->differenced && !matrixFree && !matrixFreeOperator) PetscCall(SplitSetUpColoring(split, colored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Composite(Mat J, Vec v, Vec product)
{
  Split *split;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(J, &split));
  if (SplitIsMatrixFree(split)) PetscCall(SplitDifferenceProduct(split, v, product));
  else PetscCall(VecZeroEntries(product));
  for (PetscInt i = 0; i < TERM_COUNT; i++) {
    const JacobianTerm *term = &split->terms[i];

    if (!term->A) continue;
    PetscCall(MatMult(term->copy ? term->copy : term->A, v, split->work[WORK_PRODUCT]));
    PetscCall(VecAXPY(product, term->sign, split->work[WORK_PRODUCT]));
  }
  PetscCall(MassSolve(&split->mass, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitCreateShell(Split *split, PetscErrorCode (*multiply)(Mat, Vec, Vec), Mat *shell)
{
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(split->work[WORK_BASE], &n));
  PetscCall(VecGetSize(split->work[WORK_BASE], &N));
  PetscCall(MatCreateShell(SplitComm(split), n, n, N, N, split, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, AnyFunction(multiply)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* J is the one matrix there is, or a sum of AIJ matrices, which keeps the tuned path, or else a shell */
static PetscErrorCode ChooseOperator(Split *split)
{
  const JacobianTerm *last  = NULL;
  PetscInt            count = 0;
  PetscBool           aij, assembled = SplitIsMatrixFree(split) ? PETSC_FALSE : PETSC_TRUE;

  PetscFunctionBegin;
  split->summed = assembled && split->mass.kind != MASS_GENERAL ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt i = 0; i < TERM_COUNT; i++) {
    if (!split->terms[i].A) continue;
    last = &split->terms[i];
    count++;
    PetscCall(IsAIJ(last->A, &aij));
    if (!aij) split->summed = PETSC_FALSE;
  }
  if (assembled && count == 1 && last->sign == 1 && split->mass.kind == MASS_IDENTITY && !split->overwritten) {
    split->summed = PETSC_FALSE;
    split->J      = last->A;
    PetscCall(PetscObjectReference((PetscObject)split->J));
  } else if (!split->summed || !count) {
    split->summed = PETSC_FALSE;
    PetscCall(SplitCreateShell(split, MatMult_Composite, &split->J));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An implicit type that ran before has left shift I - J in the matrices */
static PetscErrorCode Unshift(TS ts, const JacobianTerm *term)
{
  const Mat matrices[2] = {term->A, term->B};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < (term->A == term->B ? 1 : 2); i++) {
    if (ts->rhsjacobian.shift != 0) PetscCall(MatShift(matrices[i], -ts->rhsjacobian.shift));
    if (ts->rhsjacobian.scale == -1) PetscCall(MatScale(matrices[i], -1));
  }
  ts->rhsjacobian.shift = 0;
  ts->rhsjacobian.scale = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillTerm(Split *split, TermIndex index)
{
  const TS            ts   = split->ts;
  const JacobianTerm *term = &split->terms[index];
  const Vec           base = split->work[WORK_BASE];

  PetscFunctionBegin;
  if (index == TERM_IMPLICIT) PetscCall(TSComputeIJacobian(ts, split->time, base, split->work[WORK_ZERO], 0, term->A, term->B, PETSC_TRUE));
  else if (index == TERM_EXPLICIT) {
    PetscCall(Unshift(ts, term));
    /* Or PETSc might take the last one for current, though an event has changed the problem */
    ts->rhsjacobian.time = PETSC_MIN_REAL;
    PetscCall(TSComputeRHSJacobian(ts, split->time, base, term->A, term->B));
    ts->rhsjacobian.time = PETSC_MIN_REAL;
  } else PetscCall(SplitFillColored(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum += factor A, where sum, created if need be, keeps every pattern that it has seen */
static PetscErrorCode Accumulate(Mat *sum, PetscScalar factor, JacobianTerm *term)
{
  PetscObjectState pattern;
  MatInfo          have, add;
  MatStructure     structure = DIFFERENT_NONZERO_PATTERN;

  PetscFunctionBegin;
  PetscCall(MatGetNonzeroState(term->A, &pattern));
  if (!*sum) {
    PetscCall(MatDuplicate(term->A, MAT_DO_NOT_COPY_VALUES, sum));
    PetscCall(MatSetOption(*sum, MAT_IGNORE_ZERO_ENTRIES, PETSC_FALSE));
    term->pattern = pattern;
  }
  if (pattern == term->pattern) {
    PetscCall(MatGetInfo(*sum, MAT_GLOBAL_SUM, &have));
    PetscCall(MatGetInfo(term->A, MAT_GLOBAL_SUM, &add));
    structure = have.nz_used == add.nz_used ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN;
  }
  PetscCall(MatAXPY(*sum, factor, term->A, structure));
  term->pattern = pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildOperator(Split *split, PetscReal h, PetscReal accuracy)
{
  PetscFunctionBegin;
  if (!split->J) {
    PetscCall(ChooseTerms(split));
    PetscCall(ChooseOperator(split));
  } else if (split->summed) PetscCall(MatZeroEntries(split->J));
  if (split->differenced) PetscCall(SplitBeginDifferencing(split, h, accuracy));
  for (PetscInt i = 0; i < TERM_COUNT; i++) {
    JacobianTerm *term = &split->terms[i];
    PetscBool     aij;

    if (!term->A) continue;
    PetscCall(FillTerm(split, (TermIndex)i));
    PetscCall(IsAIJ(term->A, &aij));
    if (split->summed) PetscCall(Accumulate(&split->J, term->sign, term));
    else if (aij && split->J != term->A && (split->overwritten || (i == TERM_IMPLICIT && term->A == split->terms[TERM_EXPLICIT].A))) {
      if (term->copy) PetscCall(MatZeroEntries(term->copy));
      PetscCall(Accumulate(&term->copy, 1, term));
    }
  }
  if (split->summed && split->mass.kind == MASS_DIAGONAL) PetscCall(MatDiagonalScale(split->J, split->mass.inverse, NULL));
  PetscCall(SplitWatchMatrices(split, NULL));
  split->jacobians++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes split->J the Jacobian at (t, y). h is the size of the coming step and accuracy the relative error that differencing may have. */
PetscErrorCode SplitLinearize(Split *split, PetscReal t, Vec y, PetscReal h, PetscReal accuracy)
{
  PetscBool givenUp;

  PetscFunctionBegin;
  split->time = t;
  if (split->linear) {
    if (!split->J) PetscCall(PetscObjectReference((PetscObject)split->linear));
    split->J = split->linear;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(y, split->work[WORK_BASE]));
  PetscCall(SplitPreStage(split, t));
  PetscCall(BuildOperator(split, h, accuracy));
  PetscCall(SplitReviewJacobian(split, h, accuracy, &givenUp));
  if (givenUp) {
    PetscCall(SplitResetJacobian(split));
    PetscCall(BuildOperator(split, h, accuracy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell may read data that the user's function writes, and so change with every value of F. That shows only in a product. */
static PetscErrorCode WatchProduct(Split *split, JacobianTerm *term, PetscBool note, PetscBool *same)
{
  PetscBool stored;

  PetscFunctionBegin;
  *same = PETSC_TRUE;
  PetscCall(SplitIsStored(term->A, &stored));
  if (stored) PetscFunctionReturn(PETSC_SUCCESS);
  if (!term->probe) {
    PetscCall(SplitCreateProbe(split->work[WORK_BASE], &term->probe));
    PetscCall(VecDuplicate(term->probe, &term->image));
  }
  PetscCall(MatMult(term->A, term->probe, note ? term->image : split->work[WORK_PRODUCT]));
  split->products++;
  if (!note) PetscCall(SplitAgreeInNorm(split->work[WORK_PRODUCT], term->image, 100 * PETSC_MACHINE_EPSILON, same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Notes the state of the user's matrices, or with changed, asks whether one that J refers to has been written to since: by a function that
  assembles it, as TSComputeRHSFunctionLinear() does, or by a monitor. Then J is dropped, and from now on it is a copy, or differenced.
*/
PetscErrorCode SplitWatchMatrices(Split *split, PetscBool *changed)
{
  PetscObjectState total = 0, state;
  PetscBool        same  = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = TERM_IMPLICIT; i <= TERM_EXPLICIT; i++) {
    if (!split->terms[i].A || split->summed || split->overwritten) continue;
    PetscCall(PetscObjectStateGet((PetscObject)split->terms[i].A, &state));
    total += state;
    if (same) PetscCall(WatchProduct(split, &split->terms[i], changed ? PETSC_FALSE : PETSC_TRUE, &same));
  }
  if (changed) *changed = split->J && (total != split->watchedState || !same) ? PETSC_TRUE : PETSC_FALSE;
  split->watchedState = total;
  if (changed && *changed) {
    PetscCall(PetscInfo(split->ts, "The Jacobian matrix changes outside its callback: no longer using it in place\n"));
    split->overwritten = PETSC_TRUE;
    PetscCall(SplitResetJacobian(split));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
