/* The operator half of an Algebra: products with a packed copy of an AIJ matrix, or with any other Mat */
#include <algebra/algebra.h>
#include <algebra/rows.h>

PetscLogEvent ALGEBRA_Pack;

static PetscErrorCode ForgetHalo(Algebra algebra)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&algebra->halo));
  PetscCall(PetscFree2(algebra->ghostColumns, algebra->ghostValues));
  algebra->nghosts = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraForgetOperator(Algebra algebra)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&algebra->A));
  PetscCall(PackedMatrixReset(&algebra->matrix));
  PetscCall(PetscFree(algebra->single.allocation));
  algebra->single = (SingleOperator){0};
  PetscCall(ForgetHalo(algebra));
  algebra->current = algebra->packed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateHalo(Algebra algebra, const Rows *ghost)
{
  PetscBool   same = PETSC_FALSE;
  PetscScalar changed;
  PetscInt    nghosts;

  PetscFunctionBegin;
  PetscCall(MatGetSize(ghost->matrix, NULL, &nghosts));
  if (algebra->halo && nghosts == algebra->nghosts) PetscCall(PetscArraycmp(ghost->global, algebra->ghostColumns, nghosts, &same));
  changed = same ? 0 : 1;
  PetscCall(AlgebraSum(algebra, 1, &changed));
  if (changed == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForgetHalo(algebra));
  PetscCall(PetscMalloc2(nghosts, &algebra->ghostColumns, nghosts, &algebra->ghostValues));
  PetscCall(PetscArraycpy(algebra->ghostColumns, ghost->global, nghosts));
  PetscCall(RowsCreateHalo(algebra->A, ghost, &algebra->nghosts, &algebra->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pack(Algebra algebra)
{
  Rows own, ghost;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ALGEBRA_Pack, algebra->A, 0, 0, 0));
  PetscCall(RowsGet(algebra->A, &own, &ghost));
  PetscCall(ghost.matrix ? UpdateHalo(algebra, &ghost) : ForgetHalo(algebra));
  PetscCall(PackedMatrixFill(&algebra->matrix, own.n, &(CompressedRows){own.start, own.column, own.value},
                             ghost.matrix ? &(CompressedRows){ghost.start, ghost.column, ghost.value} : NULL));
  algebra->single.current = PETSC_FALSE;
  PetscCall(RowsRestore(&own, &ghost));
  PetscCall(PetscLogEventEnd(ALGEBRA_Pack, algebra->A, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes A, as it is now, the operator of the products. Call after AlgebraSetUp(). */
PetscErrorCode AlgebraSetOperator(Algebra algebra, Mat A)
{
  PetscObjectState state;
  PetscBool        aij, assembled;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  if (algebra->current && A == algebra->A && state == algebra->state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(&algebra->A));
  algebra->A     = A;
  algebra->state = state;
  PetscCall(MatHasRows(A, &aij));
  PetscCall(MatAssembled(A, &assembled));
  PetscCheck(assembled || !aij, algebra->comm, PETSC_ERR_ARG_WRONGSTATE, "The operator is not assembled: call MatAssemblyBegin() and MatAssemblyEnd()");
  algebra->packed = aij && algebra->plainArrays ? PETSC_TRUE : PETSC_FALSE;
  if (algebra->packed) PetscCall(Pack(algebra));
  algebra->current = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyArrays(Algebra algebra, Product product, Vec x, const Vec term[], Vec y, Vec previous, PetscScalar dots[DOT_COUNT])
{
  const PetscScalar *terms[ALGEBRA_MAX_TERMS];
  PetscInt           rows;

  PetscFunctionBegin;
  product.term  = terms;
  product.ghost = algebra->ghostValues;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &product.x));
  PetscCall(VecGetArrayRead(previous, &product.previous));
  for (PetscInt k = 0; k < product.nterms; k++) PetscCall(VecGetArrayRead(term[k], &terms[k]));
  PetscCall(VecGetArray(y, &product.y));
  if (product.A && algebra->halo) {
    PetscScalar first[DOT_COUNT];

    PetscCall(PetscSFBcastBegin(algebra->halo, MPIU_SCALAR, product.x, algebra->ghostValues, MPI_REPLACE));
    product.slices = SLICES_WITHOUT_GHOSTS;
    KernelsMultiply(&algebra->kernels, &product, rows, first);
    PetscCall(PetscSFBcastEnd(algebra->halo, MPIU_SCALAR, product.x, algebra->ghostValues, MPI_REPLACE));
    product.slices = SLICES_WITH_GHOSTS;
    KernelsMultiply(&algebra->kernels, &product, rows, dots);
    for (PetscInt i = 0; i < DOT_COUNT; i++) dots[i] += first[i];
  } else KernelsMultiply(&algebra->kernels, &product, rows, dots);
  PetscCall(VecRestoreArray(y, &product.y));
  for (PetscInt k = 0; k < product.nterms; k++) PetscCall(VecRestoreArrayRead(term[k], &terms[k]));
  PetscCall(VecRestoreArrayRead(previous, &product.previous));
  PetscCall(VecRestoreArrayRead(x, &product.x));
  PetscCall(PetscLogFlops(2.0 * rows * (product.nterms + DOT_COUNT) + (product.A ? 2.0 * SLICE_ROWS * (PetscLogDouble)product.A->nterms : 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DotVecs(Algebra algebra, Vec y, Vec x, Vec previous, PetscScalar dots[DOT_COUNT])
{
  /* No vector is passed twice, since VecMDot() may treat its arguments as equally spaced columns of one matrix */
  const PetscInt count   = previous == x ? 2 : 3;
  const Vec      left[3] = {y, x, previous};
  PetscBool      nest;

  PetscFunctionBegin;
  /* VecMDotBegin() needs the local part of each inner product, which VECNEST does not give */
  PetscCall(PetscObjectTypeCompare((PetscObject)y, VECNEST, &nest));
  if (nest) {
    PetscCall(VecMDot(y, count, left, &dots[DOT_YY]));
    PetscCall(VecMDot(x, count - 1, left + 1, &dots[DOT_XX]));
  } else {
    PetscCall(VecMDotBegin(y, count, left, &dots[DOT_YY]));
    PetscCall(VecMDotBegin(x, count - 1, left + 1, &dots[DOT_XX]));
    PetscCall(VecMDotEnd(y, count, left, &dots[DOT_YY]));
    PetscCall(VecMDotEnd(x, count - 1, left + 1, &dots[DOT_XX]));
  }
  if (previous == x) {
    dots[DOT_PY] = dots[DOT_XY];
    dots[DOT_PX] = dots[DOT_XX];
  }
  algebra->reductions += nest ? 2 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  y = scale A x + sum_k weight_k term_k, with at most ALGEBRA_MAX_TERMS terms. Only with a packed operator may y be one of them.
  dots, unless NULL, gets the inner products of y, x and previous (x if NULL) from one reduction.
*/
PetscErrorCode AlgebraMultiply(Algebra algebra, PetscScalar scale, Vec x, PetscInt nterms, const Vec term[], const PetscScalar weight[], Vec y, Vec previous,
                               PetscScalar dots[DOT_COUNT])
{
  PetscScalar unused[DOT_COUNT];

  PetscFunctionBegin;
  if (!previous) previous = x;
  if (!algebra->packed) PetscCall(MatMult(algebra->A, x, y));
  if (algebra->plainArrays) {
    const Product product = {.A = algebra->packed ? &algebra->matrix : NULL, .scale = scale, .nterms = nterms, .weight = weight};

    PetscCall(MultiplyArrays(algebra, product, x, term, y, previous, dots ? dots : unused));
    if (dots) PetscCall(AlgebraSum(algebra, DOT_COUNT, dots));
  } else {
    PetscCall(VecScale(y, scale));
    if (nterms) PetscCall(VecMAXPY(y, nterms, weight, (Vec *)term));
    if (dots) PetscCall(DotVecs(algebra, y, x, previous, dots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
