/* Derivatives by differences: coloured matrices, matrix-free products, and a check of the user's Jacobian */
#include <split/split.h>
#include <petscdmda.h>

static PetscErrorCode DifferencedParts(Split *split, Vec y, Vec value)
{
  PetscFunctionBegin;
  PetscCall(SplitParts(split, split->differenced, split->time, y, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The colouring's own vectors lack the ghost entries, blocks and DM that a callback may rely on */
static PetscErrorCode ColoredParts(void *context, Vec y, Vec value, void *unused)
{
  Split *split = (Split *)context;

  PetscFunctionBegin;
  if (y != split->work[WORK_BASE]) PetscCall(DifferencedParts(split, y, split->work[WORK_DIFFERENCE]));
  PetscCall(VecCopy(split->work[y == split->work[WORK_BASE] ? WORK_BASE_VALUE : WORK_DIFFERENCE], value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFullPattern(Vec model, Mat *A)
{
  PetscScalar zeros[SPLIT_SMALL_SIZE] = {0};
  PetscInt    columns[SPLIT_SMALL_SIZE], begin, end, N;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(model, &begin, &end));
  PetscCall(VecGetSize(model, &N));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)model), end - begin, end - begin, N, N, end - begin, NULL, N - (end - begin), NULL, A));
  for (PetscInt j = 0; j < N; j++) columns[j] = j;
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValues(*A, 1, &i, N, columns, zeros, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsColorable(Mat A, PetscBool *colorable)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, colorable, MATSEQAIJ, MATMPIAIJ, ""));
  if (*colorable) PetscCall(MatAssembled(A, colorable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever type the user's own matrices have */
static PetscErrorCode CreateAIJ(DM dm, Mat *A)
{
  MatType type;
  char   *kept;

  PetscFunctionBegin;
  PetscCall(DMGetMatType(dm, &type));
  PetscCall(PetscStrallocpy(type, &kept));
  PetscCall(DMSetMatType(dm, MATAIJ));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMSetMatType(dm, kept));
  PetscCall(PetscFree(kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA colours by itself unless it is periodic, when it refuses most sizes */
static PetscErrorCode ColorByDM(DM dm, Mat *A, ISColoring *colors)
{
  DMBoundaryType boundary[3] = {DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE};
  PetscBool      grid, colorable;

  PetscFunctionBegin;
  PetscCall(CreateAIJ(dm, A));
  PetscCall(IsColorable(*A, &colorable));
  if (!colorable) PetscCall(MatDestroy(A));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &grid));
  if (grid) PetscCall(DMDAGetInfo(dm, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &boundary[0], &boundary[1], &boundary[2], NULL));
  for (PetscInt d = 0; d < 3; d++)
    if (boundary[d] == DM_BOUNDARY_PERIODIC) grid = PETSC_FALSE;
  if (colorable && grid) PetscCall(DMCreateColoring(dm, IS_COLORING_GLOBAL, colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ColorByPattern(Mat A, MatColoringType type, ISColoring *colors)
{
  MatColoring coloring;

  PetscFunctionBegin;
  PetscCall(MatColoringCreate(A, &coloring));
  PetscCall(MatColoringSetDistance(coloring, 2));
  PetscCall(MatColoringSetType(coloring, type));
  PetscCall(MatColoringApply(coloring, colors));
  PetscCall(MatColoringDestroy(&coloring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up colouring if a pattern is known: a full one for a small system, the DM's, or on request that of the user's matrix */
PetscErrorCode SplitSetUpColoring(Split *split, PetscBool requested)
{
  JacobianTerm *term   = &split->terms[TERM_COLORED];
  ISColoring    colors = NULL;
  Mat           users  = NULL;
  PetscBool     plain, offered, colorable = PETSC_FALSE;
  PetscInt      size;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)split->work[WORK_BASE], &plain, VECSEQ, VECMPI, ""));
  if (!plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(split->work[WORK_BASE], &size));
  PetscCall(DMHasColoring(split->ts->dm, &offered));
  /* The matrix of an IMEX program may have the pattern of one part only */
  if (requested && split->parts != (PART_IMPLICIT | PART_EXPLICIT)) PetscCall(SNESGetJacobian(split->ts->snes, NULL, &users, NULL, NULL));
  if (users) PetscCall(IsColorable(users, &colorable));
  /* The entries of a small system, such as concentrations, differ more in size than those of a field */
  split->smallEntry = size <= SPLIT_SMALL_SIZE ? (PetscReal)1e-4 : (PetscReal)1e-2;
  if (size <= SPLIT_SMALL_SIZE) {
    PetscCall(CreateFullPattern(split->work[WORK_BASE], &term->A));
    PetscCall(ColorByPattern(term->A, MATCOLORINGNATURAL, &colors));
  } else if (offered) PetscCall(ColorByDM(split->ts->dm, &term->A, &colors));
  else if (colorable) PetscCall(MatDuplicate(users, MAT_DO_NOT_COPY_VALUES, &term->A));
  if (!term->A) PetscFunctionReturn(PETSC_SUCCESS);
  if (!colors) PetscCall(ColorByPattern(term->A, MATCOLORINGGREEDY, &colors));
  term->sign    = 1;
  term->pattern = -1;
  PetscCall(MatFDColoringCreate(term->A, colors, &split->coloring));
  PetscCall(MatFDColoringSetType(split->coloring, MATMFFD_DS));
  PetscCall(MatFDColoringSetFunction(split->coloring, ColoringFunction(ColoredParts), NULL));
  PetscCall(MatFDColoringSetUp(term->A, colors, split->coloring));
  PetscCall(ISColoringDestroy(&colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the differencing step from the size of the solution or, where that starts at zero, of its change in a step */
PetscErrorCode SplitBeginDifferencing(Split *split, PetscReal h, PetscReal accuracy)
{
  const NormType type = split->coloring ? NORM_INFINITY : NORM_2;
  const Vec      base = split->work[WORK_BASE], value = split->work[WORK_BASE_VALUE];
  Vec            slope = value;
  PetscReal      size, speed;

  PetscFunctionBegin;
  PetscCall(DifferencedParts(split, base, value));
  if (split->differenced != split->parts || split->mass.kind != MASS_IDENTITY) {
    slope = split->work[WORK_DIFFERENCE];
    PetscCall(SplitFunction(split, split->time, base, slope));
  }
  PetscCall(VecNorm(base, type, &size));
  PetscCall(VecNorm(slope, type, &speed));
  size = PetscMax(size, h * speed / 10);
  if (!(size > 0) || PetscIsInfReal(size)) size = 1;
  /* One-sided differences are good to the root of the rounding unit, central ones to its power 2/3 */
  split->central = accuracy < 10 * PETSC_SQRT_MACHINE_EPSILON ? PETSC_TRUE : PETSC_FALSE;
  split->shift   = size * (split->central ? PetscCbrtReal(PETSC_MACHINE_EPSILON) : PETSC_SQRT_MACHINE_EPSILON);
  if (split->coloring) PetscCall(MatFDColoringSetParameters(split->coloring, PETSC_SQRT_MACHINE_EPSILON, split->smallEntry * size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MATMFFD is not used because its steps depend on the units of the solution and it has no central differences */
PetscErrorCode SplitDifferenceProduct(Split *split, Vec v, Vec product)
{
  Vec       shifted = split->work[WORK_SHIFTED], behind = split->work[split->central ? WORK_DIFFERENCE : WORK_BASE_VALUE];
  PetscReal norm, step, span;

  PetscFunctionBegin;
  PetscCall(AlgebraNorms(split->algebra, 1, &v, &norm));
  /* The user's function is not shown what is not finite */
  if (PetscIsInfOrNanReal(norm) || norm < ALGEBRA_SMALLEST_SAFE * split->shift) {
    PetscCall(VecCopy(v, product));
    if (!PetscIsInfOrNanReal(norm)) PetscCall(VecZeroEntries(product));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  step = split->shift / norm;
  span = split->central ? 2 * step : step;
  for (PetscInt side = split->central ? -1 : 1; side <= 1; side += 2) {
    PetscCall(AlgebraCombine(split->algebra, 1, &shifted, 2, (Vec[]){split->work[WORK_BASE], v}, (PetscScalar[]){1, (PetscReal)side * step}, NULL));
    PetscCall(DifferencedParts(split, shifted, side > 0 ? product : behind));
  }
  PetscCall(AlgebraCombine(split->algebra, 1, &product, 2, (Vec[]){product, behind}, (PetscScalar[]){1 / span, -1 / span}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From 1 to 2 with no pattern, and the same however the ranks share the rows */
static PetscReal ProbeEntry(PetscInt row)
{
  uint64_t bits = ((uint64_t)row + 1) * UINT64_C(0x9E3779B97F4A7C15);

  bits = (bits ^ bits >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
  return 1 + (PetscReal)(bits >> 40) / (PetscReal)(1 << 24);
}

PetscErrorCode SplitCreateProbe(Vec model, Vec *probe)
{
  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(model, probe));
  PetscCall(VecGetOwnershipRange(model, &begin, &end));
  PetscCall(VecGetArray(*probe, &entries));
  for (PetscInt i = begin; i < end; i++) entries[i - begin] = ProbeEntry(i);
  PetscCall(VecRestoreArray(*probe, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether |v - reference| is at most tolerance |reference|; v is overwritten */
PetscErrorCode SplitAgreeInNorm(Vec v, Vec reference, PetscReal tolerance, PetscBool *agree)
{
  PetscReal size, distance;

  PetscFunctionBegin;
  PetscCall(VecAXPY(v, -1, reference));
  PetscCall(VecNorm(v, NORM_2, &distance));
  PetscCall(VecNorm(reference, NORM_2, &size));
  *agree = distance <= tolerance * size ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Compares one product with a difference of F. Gives the share of the rows in which J is more than factor times the true one, and makes
  a difference within the time span. floor is the size below which entries of the solution do not count.
*/
static PetscErrorCode ShareOverstated(Split *split, PetscReal factor, PetscReal span, PetscReal floor, Vec scratch[2], PetscReal *share)
{
  Vec                base = split->work[WORK_BASE], shift = split->work[WORK_INCREMENT], product = split->work[WORK_REMAINDER], before = scratch[0], after = scratch[1];
  const PetscScalar *y, *v, *Jv, *F0, *F1;
  PetscScalar       *entries, rows = 0;
  PetscInt           begin, end, size;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(base, &begin, &end));
  PetscCall(VecGetArrayRead(base, &y));
  PetscCall(VecGetArray(shift, &entries));
  for (PetscInt i = 0; i < end - begin; i++) entries[i] = PETSC_SQRT_MACHINE_EPSILON * ProbeEntry(begin + i) * (PetscAbsScalar(y[i]) + floor);
  PetscCall(VecRestoreArray(shift, &entries));
  PetscCall(VecRestoreArrayRead(base, &y));
  PetscCall(AlgebraSetOperator(split->algebra, split->J));
  PetscCall(AlgebraMultiply(split->algebra, 1, shift, 0, NULL, NULL, product, NULL, NULL));
  split->products++;
  PetscCall(AlgebraCombine(split->algebra, 1, &before, 2, (Vec[]){base, shift}, (PetscScalar[]){1, 1}, NULL));
  PetscCall(SplitFunction(split, split->time, before, after));
  PetscCall(SplitFunction(split, split->time, base, before));
  PetscCall(VecGetArrayRead(shift, &v));
  PetscCall(VecGetArrayRead(product, &Jv));
  PetscCall(VecGetArrayRead(before, &F0));
  PetscCall(VecGetArrayRead(after, &F1));
  for (PetscInt i = 0; i < end - begin; i++)
    if (!(PetscAbsScalar(Jv[i]) <= factor * PetscAbsScalar(F1[i] - F0[i]) + PetscAbsScalar(v[i]) / span + 100 * PETSC_MACHINE_EPSILON * PetscAbsScalar(F0[i]))) rows += 1;
  PetscCall(VecRestoreArrayRead(after, &F1));
  PetscCall(VecRestoreArrayRead(before, &F0));
  PetscCall(VecRestoreArrayRead(product, &Jv));
  PetscCall(VecRestoreArrayRead(shift, &v));
  PetscCall(AlgebraSum(split->algebra, 1, &rows));
  PetscCall(VecGetSize(base, &size));
  *share = PetscRealPart(rows) / (PetscReal)PetscMax(size, 1);
  if (*share > 0) PetscCall(PetscInfo(split->ts, "The Jacobian is over %g times the differences of F in %g rows\n", (double)factor, (double)PetscRealPart(rows)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some row of J is too large by an amount that matters in a step of size h. Such a J damps errors that the problem does not. */
PetscErrorCode SplitCheckJacobian(Split *split, PetscReal h, PetscReal floor, Vec scratch[2], PetscBool *overstated)
{
  PetscReal share;

  PetscFunctionBegin;
  PetscCall(ShareOverstated(split, 2, h, floor, scratch, &share));
  *overstated = share > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A Jacobian that is far too large holds the solution back in each of very many steps, and those errors add up. It is then given up for
  differences. The test is made at ever longer intervals, and is one that a merely rough Jacobian or a kink in F passes.
*/
PetscErrorCode SplitReviewJacobian(Split *split, PetscReal h, PetscReal accuracy, PetscBool *givenUp)
{
  const PetscInt count = ++split->linearizations;
  PetscReal      size, share;

  PetscFunctionBegin;
  *givenUp = PETSC_FALSE;
  if (count < 8 || (count & (count - 1)) || !(accuracy > 0) || split->differenced == split->parts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(split->work[WORK_BASE], NORM_INFINITY, &size));
  PetscCall(ShareOverstated(split, 16, 100 * h, accuracy * size, (Vec[]){split->work[WORK_SHIFTED], split->work[WORK_DIFFERENCE]}, &share));
  *givenUp = split->distrusted = share >= (PetscReal)0.125 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
