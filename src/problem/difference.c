/* Derivatives by differences: coloured matrices and matrix-free products */
#include <problem/split.h>

#define STENCIL_SMALLEST_SIZE 4096 /* below it no way of forming the Jacobian takes long */
#define STENCIL_CHEAP_COLORS  16   /* values of F that cost less than a matrix assembled entry by entry */

static PetscErrorCode DifferencedParts(void *context, Vec y, Vec value)
{
  Split *split = (Split *)context;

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

/* The exact Jacobian of a linear problem allows far longer steps, and one that is constant or not AIJ may cost nothing */
static PetscErrorCode IsWorthReplacing(const Split *split, PetscBool *worth)
{
  PetscErrorCode (*function)(TS, PetscReal, Vec, Vec, void *);
  PetscErrorCode (*jacobian)(TS, PetscReal, Vec, Mat, Mat, void *);
  PetscErrorCode (*implicitJacobian)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
  const TS ts = split->ts;
  Mat      A  = ts->Arhs;

  PetscFunctionBegin;
  PetscCall(DMTSGetRHSFunction(ts->dm, &function, NULL));
  PetscCall(DMTSGetRHSJacobian(ts->dm, &jacobian, NULL));
  PetscCall(DMTSGetIJacobian(ts->dm, &implicitJacobian, NULL));
  *worth = split->stencilPreferred;
  if (ts->problem_type == TS_LINEAR || function == TSComputeRHSFunctionLinear || jacobian == TSComputeRHSJacobianConstant || implicitJacobian == TSComputeIJacobianConstant)
    *worth = PETSC_FALSE;
  if (!A) PetscCall(SNESGetJacobian(ts->snes, &A, NULL, NULL, NULL));
  if (A && *worth) PetscCall(PetscObjectTypeCompareAny((PetscObject)A, worth, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the pattern from a DMDA if that suits: for the differenced parts or, replacing the user's Jacobians, for all */
PetscErrorCode SplitTryStencil(Split *split, PetscBool replacing)
{
  JacobianTerm *term  = &split->terms[TERM_COLORED];
  PetscBool     suits = split->stencilAllowed && !split->stencilFailed && split->algebra->plainArrays ? PETSC_TRUE : PETSC_FALSE;
  PetscInt      size, blockSize;
  DMDALocalInfo info;

  PetscFunctionBegin;
  if (suits) PetscCall(PetscObjectTypeCompare((PetscObject)split->ts->dm, DMDA, &suits));
  if (suits && replacing) PetscCall(IsWorthReplacing(split, &suits));
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(split->work[WORK_BASE], &size));
  PetscCall(VecGetBlockSize(split->work[WORK_BASE], &blockSize));
  PetscCall(DMDAGetLocalInfo(split->ts->dm, &info));
  if (size < STENCIL_SMALLEST_SIZE || blockSize != info.dof || size != info.mx * info.my * info.mz * info.dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StencilCreate(split->ts->dm, replacing ? STENCIL_CHEAP_COLORS : STENCIL_MAX_COLORS, &split->stencil, &term->A));
  term->sign    = 1;
  term->pattern = -1;
  if (term->A && replacing) split->differenced = split->parts;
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
  PetscCall(SplitTryStencil(split, PETSC_FALSE));
  if (!plain || term->A) PetscFunctionReturn(PETSC_SUCCESS);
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

PetscErrorCode SplitFillColored(Split *split)
{
  const Mat A    = split->terms[TERM_COLORED].A;
  Vec      *work = split->work;

  PetscFunctionBegin;
  if (split->coloring) PetscCall(MatFDColoringApply(A, split->coloring, work[WORK_BASE], split));
  else PetscCall(StencilFill(&split->stencil, split->size, work[WORK_BASE], work[WORK_BASE_VALUE], (Vec[]){work[WORK_SHIFTED], work[WORK_DIFFERENCE]}, DifferencedParts, split, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the differencing step from the size of the solution or, where that starts at zero, of its change in a step */
PetscErrorCode SplitBeginDifferencing(Split *split, PetscReal h, PetscReal accuracy)
{
  const NormType type = SplitIsMatrixFree(split) ? NORM_2 : NORM_INFINITY;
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
  split->size    = size;
  if (split->coloring) PetscCall(MatFDColoringSetParameters(split->coloring, PETSC_SQRT_MACHINE_EPSILON, split->smallEntry * size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MATMFFD is not used because its steps depend on the units of the solution and it has no central differences */
PetscErrorCode SplitDifferenceProduct(Split *split, Vec v, Vec product)
{
  Vec             shifted = split->work[WORK_SHIFTED], behind = split->work[split->central ? WORK_DIFFERENCE : WORK_BASE_VALUE];
  const PetscReal shift = split->size * (split->central ? PetscCbrtReal(PETSC_MACHINE_EPSILON) : PETSC_SQRT_MACHINE_EPSILON);
  PetscReal       norm, step, span;

  PetscFunctionBegin;
  PetscCall(AlgebraNorms(split->algebra, 1, &v, &norm));
  /* The user's function is not shown what is not finite */
  if (PetscIsInfOrNanReal(norm) || norm < ALGEBRA_SMALLEST_SAFE * shift) {
    PetscCall(VecCopy(v, product));
    if (!PetscIsInfOrNanReal(norm)) PetscCall(VecZeroEntries(product));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  step = shift / norm;
  span = split->central ? 2 * step : step;
  for (PetscInt side = split->central ? -1 : 1; side <= 1; side += 2) {
    PetscCall(AlgebraCombine(split->algebra, 1, &shifted, 2, (Vec[]){split->work[WORK_BASE], v}, (PetscScalar[]){1, (PetscReal)side * step}, NULL));
    PetscCall(DifferencedParts(split, shifted, side > 0 ? product : behind));
  }
  PetscCall(AlgebraCombine(split->algebra, 1, &product, 2, (Vec[]){product, behind}, (PetscScalar[]){1 / span, -1 / span}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
