/* A matrix of differences: by PETSc's colouring of a pattern or, with none, column by column */
#include <algebra/rows.h>
#include <problem/jacobian/impls/source.h>
#include <petscdmda.h>

#define PATTERN_OFFSET ((PetscReal)1e-2) /* of the sizes; takes the point away from one, such as zero, where entries vanish by chance */

typedef struct {
  MatFDColoring coloring;
  Vec           origin;
} Colored;

/* The derivative along z, which is in units of the shifts. PETSc's own vectors lack the ghost entries, blocks and DM that a callback may rely on. */
static PetscErrorCode Along(void *context, Vec z, Vec derivative)
{
  const Source source = (Source)context;
  Point       *point  = source->point;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(point->work[0], point->shift, z));
  PetscCall(PointDifference(point, source->parts, source->quotient, point->work[0], point->work[1], NULL));
  PetscCall(VecCopy(point->work[1], derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AlongColor(void *context, Vec z, Vec derivative, void *unused)
{
  PetscFunctionBegin;
  PetscCall(z == ((Colored *)((Source)context)->data)->origin ? VecZeroEntries(derivative) : Along(context, z, derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the columns to the sum, or destroys that if they have too many entries */
static PetscErrorCode AddColumns(Source source, Mat *sum)
{
  PetscObjectState pattern = PATTERN_UNSEEN;
  Mat              found;

  PetscFunctionBegin;
  PetscCall(MatAssembleByColumns(Along, source, source->point->y, source->mostColors, &found));
  PetscCall(found ? MatAccumulate(sum, 1, found, &pattern) : MatDestroy(sum));
  PetscCall(MatDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Colored(Source source)
{
  const Colored *colored = (Colored *)source->data;

  PetscFunctionBegin;
  if (colored->coloring) PetscCall(MatFDColoringApply(source->A, colored->coloring, colored->origin, source));
  else {
    PetscCall(MatZeroEntries(source->A));
    PetscCall(AddColumns(source, &source->A));
  }
  PetscCall(PointDivideColumns(source->point, source->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of the columns at the point and beside it */
static PetscErrorCode FindPattern(Source source, Mat *pattern)
{
  Point    *point = source->point;
  PetscBool allowed;
  Vec       other;

  PetscFunctionBegin;
  PetscCall(PointBeginDifferences(point, source->parts, source->quotient.shifts));
  PetscCall(AddColumns(source, pattern));
  point->failed = PETSC_FALSE;
  if (!*pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateProbe(point->y, &other));
  PetscCall(PointGetSizes(point, SHIFTS_FIELD, point->work[0]));
  PetscCall(VecPointwiseMult(other, other, point->work[0]));
  PetscCall(VecAYPX(other, PATTERN_OFFSET, point->y));
  PetscCall(PointAllows(point, other, &allowed));
  if (allowed) {
    PetscCall(VecSwap(other, point->y));
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(PointBeginDifferences(point, source->parts, source->quotient.shifts));
    PetscCall(PetscFPTrapPop());
    PetscCall(AddColumns(source, pattern));
    PetscCall(VecSwap(other, point->y));
  }
  point->failed = PETSC_FALSE;
  PetscCall(VecDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFullPattern(Vec model, Mat *A)
{
  PetscScalar zeros[SMALL_SYSTEM_SIZE] = {0};
  PetscInt    columns[SMALL_SYSTEM_SIZE], begin, end, N;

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

/* A DMDA colours by itself unless it is periodic, when it refuses most sizes */
static PetscErrorCode ColorByGrid(DM dm, ISColoring *colors)
{
  DMBoundaryType boundary[3] = {DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE};
  PetscBool      grid;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &grid));
  if (grid) PetscCall(DMDAGetInfo(dm, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &boundary[0], &boundary[1], &boundary[2], NULL));
  for (PetscInt d = 0; d < 3; d++)
    if (boundary[d] == DM_BOUNDARY_PERIODIC) grid = PETSC_FALSE;
  if (grid) PetscCall(DMCreateColoring(dm, IS_COLORING_GLOBAL, colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM's if it has a colouring; else that of the program's matrices, if they may be used; else that of any DM that has one */
static PetscErrorCode GetPattern(Source source, Mat *pattern, ISColoring *colors)
{
  Callbacks *callbacks = source->point->callbacks;
  PetscBool  offered;

  PetscFunctionBegin;
  PetscCall(DMHasColoring(callbacks->ts->dm, &offered));
  if (!offered && source->ownPattern) PetscCall(CallbacksCreatePattern(callbacks, pattern));
  if (!*pattern && callbacks->reduced && callbacks->reduced->pattern) PetscCall(MatGetAIJ(callbacks->reduced->pattern, pattern));
  if (!*pattern) PetscCall(DMCreatePattern(callbacks->ts->dm, source->point->y, pattern));
  if (*pattern) PetscCall(ColorByGrid(callbacks->ts->dm, colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Colored(Source source)
{
  Colored   *colored = (Colored *)source->data;
  Point     *point   = source->point;
  ISColoring colors  = NULL;
  Mat        pattern = NULL;
  PetscBool  plain;
  PetscInt   size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(point->y, &size));
  if (source->kind == SOURCE_COLUMNS && size <= MOST_COLUMNS) {
    PetscCall(VecZeroEntries(point->difference));
    PetscCall(MatCreateDiagonalAIJ(point->difference, &source->A));
  }
  PetscCall(PetscObjectTypeCompareAny((PetscObject)point->y, &plain, VECSEQ, VECMPI, ""));
  if (source->kind == SOURCE_COLUMNS || !plain) PetscFunctionReturn(PETSC_SUCCESS);
  if (source->kind == SOURCE_FOUND && size > SMALL_SYSTEM_SIZE) PetscCall(FindPattern(source, &pattern));
  if (source->kind == SOURCE_COLORED) PetscCall(size <= SMALL_SYSTEM_SIZE ? CreateFullPattern(point->y, &pattern) : GetPattern(source, &pattern, &colors));
  if (!pattern) PetscFunctionReturn(PETSC_SUCCESS);
  if (!colors) PetscCall(MatColorPattern(&pattern, size <= SMALL_SYSTEM_SIZE ? MATCOLORINGNATURAL : MATCOLORINGGREEDY, &colors));
  PetscCall(ISColoringGetColors(colors, NULL, &source->colors, NULL));
  if (source->colors <= source->mostColors) {
    PetscCall(MatCreateUnitDifferences(pattern, colors, AlongColor, &colored->coloring));
    PetscCall(MatCreateVecs(pattern, &colored->origin, NULL));
    PetscCall(VecZeroEntries(colored->origin));
    source->A = pattern;
  } else PetscCall(MatDestroy(&pattern));
  PetscCall(ISColoringDestroy(&colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Colored(Source source)
{
  PetscFunctionBegin;
  PetscCall(MatFDColoringDestroy(&((Colored *)source->data)->coloring));
  PetscCall(VecDestroy(&((Colored *)source->data)->origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SourceOps ColoredOps = {.size = sizeof(Colored), .setup = SetUp_Colored, .update = Update_Colored, .destroy = Destroy_Colored};
