#include <algebra/rows.h>
#include <algebra/symmetry.h>

#define PRODUCT_ROUNDING  (8 * PETSC_MACHINE_EPSILON)        /* of an inner product with a random vector, relative to the norm of the other */
#define ASSEMBLY_ROUNDING (1000 * PETSC_MACHINE_EPSILON)     /* of a row; an algebraic one has no mass to set its skew part against */
#define UNEVEN_SHARE      ((PetscReal)0.25)                  /* of the rows; a boundary has fewer */
#define LESS_SKEW         10                                 /* the factor by which weights must lower the skew part */
#define LEAST_WEIGHT      (PETSC_SQRT_MACHINE_EPSILON / 100) /* beside the largest; a weighted sum would lose a row with less to rounding */
#define DIAGONAL_EXCESS   8                                  /* of a mass matrix's diagonal over its eigenvalues: that of trilinear elements */

/*
  About the Frobenius norms of A - A^H and A + A^H, from two products with random vectors; 0 for one that is lost in rounding, and huge if A is not finite.
  hermitian may be NULL.
*/
PetscErrorCode MatEstimateAsymmetry(Mat A, Vec work[3], PetscReal *skew, PetscReal *hermitian)
{
  PetscScalar dots[2];
  PetscReal   norm, parts[2];

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecSetRandomSigned(work[k], k));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatMult(A, work[k], work[2]));
    PetscCall(VecDot(work[2], work[1 - k], &dots[k]));
  }
  PetscCall(VecNorm(work[2], NORM_2, &norm));
  for (PetscInt k = 0; k < 2; k++) {
    parts[k] = PetscAbsScalar(dots[0] + (k ? 1 : -1) * PetscConj(dots[1]));
    if (PetscIsInfOrNanReal(parts[k] + norm)) parts[k] = PETSC_MAX_REAL * PETSC_MACHINE_EPSILON;
    else if (parts[k] <= PRODUCT_ROUNDING * norm) parts[k] = 0;
  }
  PetscCall(PetscFPTrapPop());
  *skew = parts[0];
  if (hermitian) *hermitian = parts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix and its transpose, with the same pattern, and the logarithms of a diagonal similarity */
typedef struct {
  Mat        copy, transposed;
  Rows       a[2], t[2];
  PetscSF    halo;
  PetscReal *scale[2]; /* of the rank's own columns, and of the others */
  PetscInt  *root[2];  /* the global row from which each scale was found */
  PetscInt  *stack;
} Pair;

/* scale_j - scale_i for which entry k of a block is as large as its opposite; false if no scale makes them equal */
static PetscBool FindStep(const Pair *pair, PetscInt b, PetscInt k, PetscReal *step)
{
  const PetscScalar forth = pair->a[b].value[k], back = pair->t[b].value[k];

  if (!(PetscRealPart(forth * back) > 0)) return PETSC_FALSE;
  *step = PetscLogReal(PetscAbsScalar(back / forth)) / 2;
  return PETSC_TRUE;
}

/* Passes the scale of a row on to all rows of this rank that are joined to it and have a later root */
static void Spread(Pair *pair, PetscInt row)
{
  PetscInt  depth = 0;
  PetscReal step;

  for (pair->stack[depth++] = row; depth;) {
    const PetscInt i = pair->stack[--depth];

    for (PetscInt k = pair->a->start[i]; k < pair->a->start[i + 1]; k++) {
      const PetscInt j = pair->a->column[k];

      if (pair->root[0][j] <= pair->root[0][i] || !FindStep(pair, 0, k, &step)) continue;
      pair->root[0][j]     = pair->root[0][i];
      pair->scale[0][j]    = pair->scale[0][i] + step;
      pair->stack[depth++] = j;
    }
  }
}

/* Makes opposite entries equal along a spanning forest, and so everywhere if any diagonal similarity does */
static PetscErrorCode Symmetrize(Pair *pair, Mat A)
{
  const Rows *others = &pair->a[1];
  PetscInt    begin, changed = 1;
  PetscReal   step;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &begin, NULL));
  for (PetscInt i = 0; i < pair->a->n; i++) pair->root[0][i] = begin + i;
  for (PetscInt i = 0; i < pair->a->n; i++)
    if (pair->root[0][i] == begin + i) Spread(pair, i);
  while (changed) {
    PetscCall(PetscSFBcastBegin(pair->halo, MPIU_REAL, pair->scale[0], pair->scale[1], MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(pair->halo, MPIU_REAL, pair->scale[0], pair->scale[1], MPI_REPLACE));
    PetscCall(PetscSFBcastBegin(pair->halo, MPIU_INT, pair->root[0], pair->root[1], MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(pair->halo, MPIU_INT, pair->root[0], pair->root[1], MPI_REPLACE));
    changed = 0;
    for (PetscInt i = 0; i < others->n; i++)
      for (PetscInt k = others->start[i]; k < others->start[i + 1]; k++) {
        if (pair->root[1][others->column[k]] >= pair->root[0][i] || !FindStep(pair, 1, k, &step)) continue;
        pair->root[0][i]  = pair->root[1][others->column[k]];
        pair->scale[0][i] = pair->scale[1][others->column[k]] - step;
        Spread(pair, i);
        changed = 1;
      }
    CallAllreduce(MPI_IN_PLACE, &changed, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest row sum of the skew part of the scaled matrix, over that row's diagonal entry of M; m has no matrix for the identity */
static PetscErrorCode SkewNorm(const Pair *pair, Mat A, const Rows m[2], PetscReal *norm)
{
  PetscFunctionBegin;
  *norm = 0;
  for (PetscInt i = 0; i < pair->a->n; i++) {
    const PetscReal mass = m->matrix ? PetscRealPart(RowsDiagonal(m, i)) : 1;
    PetscReal       sum  = 0;

    for (PetscInt b = 0; b < 2 && pair->a[b].matrix; b++)
      for (PetscInt k = pair->a[b].start[i]; k < pair->a[b].start[i + 1]; k++) {
        const PetscReal step = pair->scale[b][pair->a[b].column[k]] - pair->scale[0][i], factor = step == 0 ? 1 : PetscExpReal(step);

        sum += PetscAbsScalar(pair->a[b].value[k] * factor - PetscConj(pair->t[b].value[k]) / factor) / 2;
      }
    if (mass == 0 && sum <= ASSEMBLY_ROUNDING * (RowsSum(&pair->a[0], i) + RowsSum(&pair->a[1], i))) sum = 0;
    if (m->matrix && mass < PetscMax(RowsLargest(&m[0], i), RowsLargest(&m[1], i))) *norm = PETSC_MAX_REAL;
    else if (sum != 0) *norm = sum / mass < PETSC_MAX_REAL ? PetscMax(*norm, sum / mass) : PETSC_MAX_REAL;
  }
  CallAllreduce(MPI_IN_PLACE, norm, 1, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool RowsHaveOnePattern(const Rows *a, const Rows *b)
{
  for (PetscInt i = 0; i <= a->n; i++)
    if (a->start[i] != b->start[i]) return PETSC_FALSE;
  for (PetscInt k = 0; k < RowsCount(a); k++)
    if (a->column[k] != b->column[k] || (a->global && a->global[a->column[k]] != b->global[b->column[k]])) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* A stored A as AIJ, and its transpose, both on the union of their patterns */
static PetscErrorCode CreateWithTranspose(Mat A, Mat *copy, Mat *transposed)
{
  PetscBool same = PETSC_TRUE;
  Rows      a[2], t[2];
  Mat       aij;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(A, copy));
  PetscCall(MatTranspose(*copy, MAT_INITIAL_MATRIX, transposed));
  PetscCall(RowsGet(*copy, &a[0], &a[1]));
  PetscCall(RowsGet(*transposed, &t[0], &t[1]));
  for (PetscInt b = 0; b < 2 && a[b].matrix && same; b++) same = RowsHaveOnePattern(&a[b], &t[b]);
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(RowsRestore(&t[0], &t[1]));
  CallAllreduce(MPI_IN_PLACE, &same, 1, MPIU_BOOL, MPI_LAND, PetscObjectComm((PetscObject)A));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  aij = *copy;
  PetscCall(MatDestroy(transposed));
  PetscCall(MatCreateSymmetricPattern(aij, copy));
  PetscCall(MatAXPY(*copy, 1, aij, SUBSET_NONZERO_PATTERN));
  PetscCall(MatTranspose(*copy, MAT_INITIAL_MATRIX, transposed));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scales start as 0 */
static PetscErrorCode PairCreate(Mat A, Pair *pair)
{
  PetscInt nghosts;

  PetscFunctionBegin;
  PetscCall(CreateWithTranspose(A, &pair->copy, &pair->transposed));
  PetscCall(RowsGet(pair->copy, &pair->a[0], &pair->a[1]));
  PetscCall(RowsGet(pair->transposed, &pair->t[0], &pair->t[1]));
  PetscCall(RowsCreateHalo(pair->copy, &pair->a[1], &nghosts, &pair->halo));
  PetscCall(PetscCalloc5(pair->a->n, &pair->scale[0], nghosts, &pair->scale[1], pair->a->n, &pair->root[0], nghosts, &pair->root[1], pair->a->n, &pair->stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairDestroy(Pair *pair)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(pair->scale[0], pair->scale[1], pair->root[0], pair->root[1], pair->stack));
  PetscCall(PetscSFDestroy(&pair->halo));
  PetscCall(RowsRestore(&pair->t[0], &pair->t[1]));
  PetscCall(RowsRestore(&pair->a[0], &pair->a[1]));
  PetscCall(MatDestroy(&pair->transposed));
  PetscCall(MatDestroy(&pair->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundByEntries(Mat A, Mat M, PetscReal enough, PetscReal *bound)
{
  Mat       mass = NULL;
  Pair      pair;
  Rows      m[2];
  PetscReal symmetrized = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(PairCreate(A, &pair));
  PetscCall(MatGetAIJ(M, &mass));
  PetscCall(RowsGet(mass, &m[0], &m[1]));
  PetscCall(SkewNorm(&pair, pair.copy, m, bound));
  if (M && *bound < PETSC_MAX_REAL / DIAGONAL_EXCESS) *bound *= DIAGONAL_EXCESS;
  if (!M && *bound > enough) {
    PetscCall(Symmetrize(&pair, pair.copy));
    PetscCall(SkewNorm(&pair, pair.copy, m, &symmetrized));
  }
  *bound = PetscMin(*bound, symmetrized);
  PetscCall(RowsRestore(&m[0], &m[1]));
  PetscCall(MatDestroy(&mass));
  PetscCall(PairDestroy(&pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the sums of many rows differ from those of their columns. With advection at a constant speed they do not. */
static PetscErrorCode IsUneven(Mat A, PetscBool *uneven)
{
  Vec                ones, sums;
  Mat                aij = NULL;
  Rows               a[2];
  const PetscScalar *differences;
  PetscInt           counts[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(MatCreateVecs(aij, &ones, &sums));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(aij, ones, sums));
  PetscCall(VecScale(sums, -1));
  PetscCall(MatMultTransposeAdd(aij, ones, sums, sums));
  PetscCall(RowsGet(aij, &a[0], &a[1]));
  PetscCall(VecGetArrayRead(sums, &differences));
  for (; counts[0] < a->n; counts[0]++)
    if (PetscAbsScalar(differences[counts[0]]) > ASSEMBLY_ROUNDING * (RowsSum(&a[0], counts[0]) + RowsSum(&a[1], counts[0]))) counts[1]++;
  PetscCall(VecRestoreArrayRead(sums, &differences));
  PetscCall(RowsRestore(&a[0], &a[1]));
  CallAllreduce(MPI_IN_PLACE, counts, 2, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)A));
  *uneven = (PetscReal)counts[1] > UNEVEN_SHARE * (PetscReal)counts[0] ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&sums));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Factors of the rows of a stored A that make it nearly symmetric, as the volumes of the cells do for differences on a graded mesh. A Galerkin projection
  needs them to keep diffusion dissipative. They are like the model, which may be NULL, and at most 1; or NULL if there are none or none are needed.
*/
PetscErrorCode MatCreateSymmetrizer(Mat A, Vec model, Vec *weights)
{
  const Rows   identity[2] = {{0}, {0}};
  Pair         pair;
  PetscBool    uneven = PETSC_FALSE;
  PetscReal    before, after, least = PETSC_MAX_REAL;
  PetscScalar *entries;

  PetscFunctionBegin;
  *weights = NULL;
  PetscCall(IsUneven(A, &uneven));
  if (!uneven) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PairCreate(A, &pair));
  PetscCall(SkewNorm(&pair, pair.copy, identity, &before));
  PetscCall(Symmetrize(&pair, pair.copy));
  PetscCall(SkewNorm(&pair, pair.copy, identity, &after));
  if (after < before / LESS_SKEW) {
    for (PetscInt i = 0; i < pair.a->n; i++) least = PetscMin(least, pair.scale[0][i]);
    CallAllreduce(MPI_IN_PLACE, &least, 1, MPIU_REAL, MPIU_MIN, PetscObjectComm((PetscObject)A));
    PetscCall(model ? VecDuplicate(model, weights) : MatCreateVecs(A, NULL, weights));
    PetscCall(VecGetArrayWrite(*weights, &entries));
    for (PetscInt i = 0; i < pair.a->n; i++) entries[i] = PetscMax(PetscExpReal(2 * (least - pair.scale[0][i])), LEAST_WEIGHT);
    PetscCall(VecRestoreArrayWrite(*weights, &entries));
  }
  PetscCall(PairDestroy(&pair));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A bound on |Im lambda| for the eigenvalues of M^-1 A, or PETSC_MAX_REAL. By Bendixson's theorem the skew part of A gives one, after any similarity,
  if M is definite. That is assumed of a stored Hermitian M whose diagonal is the largest entry of each row. No effort is spent on a bound below enough.
*/
PetscErrorCode MatBoundFrequency(Mat A, Mat M, PetscReal enough, Vec work[3], PetscReal *bound)
{
  PetscBool stored, definite = PETSC_TRUE;
  PetscReal skew = 0;

  PetscFunctionBegin;
  *bound = PETSC_MAX_REAL;
  if (M) PetscCall(MatIsStored(M, &definite));
  if (M && definite) PetscCall(MatEstimateAsymmetry(M, work, &skew, NULL));
  if (!definite || skew > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsStored(A, &stored));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (stored) PetscCall(BoundByEntries(A, M, enough, bound));
  else if (!M) PetscCall(MatEstimateAsymmetry(A, work, &skew, NULL));
  if (!stored && !M && skew == 0) *bound = 0;
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The lesser of the logarithmic norms of sign A by rows and by columns, for a stored A: exp(t sign A) amplifies by at most exp(t rate),
  in the maximum norm or in the 1-norm. It is huge if A is not finite.
*/
PetscErrorCode MatBoundGrowthRate(Mat A, PetscReal sign, PetscReal *rate)
{
  Mat        aij = NULL;
  Rows       a[2];
  PetscReal *sums[2], rates[2] = {0, 0};
  PetscInt   nghosts;
  PetscSF    halo;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(RowsGet(aij, &a[0], &a[1]));
  PetscCall(RowsCreateHalo(aij, &a[1], &nghosts, &halo));
  PetscCall(PetscCalloc2(a->n, &sums[0], nghosts, &sums[1]));
  for (PetscInt i = 0; i < a->n; i++) {
    PetscReal row = 0;

    for (PetscInt b = 0; b < 2 && a[b].matrix; b++)
      for (PetscInt k = a[b].start[i]; k < a[b].start[i + 1]; k++) {
        const PetscReal term = !b && a[b].column[k] == i ? sign * PetscRealPart(a[b].value[k]) : PetscAbsScalar(a[b].value[k]);

        row += term;
        sums[b][a[b].column[k]] += term;
      }
    if (PetscIsInfOrNanReal(row)) rates[0] = rates[1] = PETSC_MAX_REAL;
    else rates[0] = PetscMax(rates[0], row);
  }
  PetscCall(PetscSFReduceBegin(halo, MPIU_REAL, sums[1], sums[0], MPIU_SUM));
  PetscCall(PetscSFReduceEnd(halo, MPIU_REAL, sums[1], sums[0], MPIU_SUM));
  for (PetscInt j = 0; j < a->n; j++) rates[1] = PetscMax(sums[0][j], rates[1]);
  CallAllreduce(MPI_IN_PLACE, rates, 2, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)A));
  *rate = PetscMin(rates[0], rates[1]);
  PetscCall(PetscFree2(sums[0], sums[1]));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(MatDestroy(&aij));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}
