/* Differences by PETSc's colouring, on a full pattern for a small system, on the DM's, or on that of the program's matrix */
#include <algebra/matrices.h>
#include <problem/jacobian/source.h>
#include <petscdmda.h>

typedef struct {
  MatFDColoring differences;
  Vec           origin;
} Coloring;

/* PETSc differentiates z -> F(y + shift z) at 0, with unit steps. Its own vectors lack the ghost entries, blocks and DM that a callback may rely on. */
static PetscErrorCode Evaluate(void *context, Vec z, Vec value, void *unused)
{
  const Source source = (Source)context;
  Point       *point  = source->point;

  PetscFunctionBegin;
  if (z == ((Coloring *)source->data)->origin) {
    PetscCall(VecCopy(point->value, value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecPointwiseMult(point->shifted, point->shift, z));
  PetscCall(VecAXPY(point->shifted, 1, point->y));
  PetscCall(PointShiftedValue(point, source->parts, point->difference));
  PetscCall(VecCopy(point->difference, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Coloring(Source source)
{
  const Coloring *coloring = (Coloring *)source->data;
  Point          *point    = source->point;
  PetscBool       again    = PETSC_TRUE;
  PetscReal       norm;

  PetscFunctionBegin;
  PetscCall(PointBeginDifferences(point, source->parts, SHIFTS_FINE));
  while (again) {
    PetscCall(MatFDColoringApply(source->A, coloring->differences, coloring->origin, source));
    PetscCall(PointDivideColumns(point, source->A));
    PetscCall(MatMult(source->A, point->shift, point->difference));
    PetscCall(VecNorm(point->difference, NORM_1, &norm));
    if (!PetscIsInfOrNanReal(norm)) break;
    PetscCall(PointDistrustShifts(point, &again));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Coloring(Source source, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "by differences of the %s, with coloring", PartsNames[source->parts]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Coloring(Source source)
{
  PetscFunctionBegin;
  PetscCall(MatFDColoringDestroy(&((Coloring *)source->data)->differences));
  PetscCall(VecDestroy(&((Coloring *)source->data)->origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SourceOps ColoringOps = {.kind = SOURCE_COLORING, .update = Update_Coloring, .view = View_Coloring, .destroy = Destroy_Coloring};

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

static PetscErrorCode IsColorable(Mat A, PetscBool *colorable)
{
  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, colorable));
  if (*colorable) PetscCall(MatAssembled(A, colorable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM's matrix as AIJ, whatever type the user's own matrices have; NULL if that gives no pattern */
PetscErrorCode DMCreatePattern(DM dm, Mat *A)
{
  MatType   type;
  char     *kept;
  PetscBool colorable;

  PetscFunctionBegin;
  PetscCall(DMGetMatType(dm, &type));
  PetscCall(PetscStrallocpy(type, &kept));
  PetscCall(DMSetMatType(dm, MATAIJ));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMSetMatType(dm, kept));
  PetscCall(PetscFree(kept));
  PetscCall(IsColorable(*A, &colorable));
  if (!colorable) PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA colours by itself unless it is periodic, when it refuses most sizes */
static PetscErrorCode ColorByDM(DM dm, Mat *A, ISColoring *colors)
{
  DMBoundaryType boundary[3] = {DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE};
  PetscBool      grid;

  PetscFunctionBegin;
  PetscCall(DMCreatePattern(dm, A));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &grid));
  if (grid) PetscCall(DMDAGetInfo(dm, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &boundary[0], &boundary[1], &boundary[2], NULL));
  for (PetscInt d = 0; d < 3; d++)
    if (boundary[d] == DM_BOUNDARY_PERIODIC) grid = PETSC_FALSE;
  if (*A && grid) PetscCall(DMCreateColoring(dm, IS_COLORING_GLOBAL, colors));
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

/*
  A and the colouring that fills it by unit steps from the origin; A is NULL if there is no pattern.
  pattern, which may be NULL, serves if the system is large and no DM colours it.
*/
PetscErrorCode ColoringCreate(Point *point, Mat pattern, PetscErrorCode (*evaluate)(void *, Vec, Vec, void *), Mat *A, MatFDColoring *differences, Vec *origin)
{
  const TS   ts     = point->callbacks->ts;
  ISColoring colors = NULL;
  PetscBool  plain, offered, colorable = PETSC_FALSE;
  PetscInt   size;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)point->y, &plain, VECSEQ, VECMPI, ""));
  if (!plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(point->y, &size));
  PetscCall(DMHasColoring(ts->dm, &offered));
  if (pattern) PetscCall(IsColorable(pattern, &colorable));
  if (size <= SMALL_SYSTEM_SIZE) {
    PetscCall(CreateFullPattern(point->y, A));
    PetscCall(ColorByPattern(*A, MATCOLORINGNATURAL, &colors));
  } else if (offered) PetscCall(ColorByDM(ts->dm, A, &colors));
  else if (colorable) PetscCall(MatCreateSymmetricPattern(pattern, A));
  if (!*A) PetscFunctionReturn(PETSC_SUCCESS);
  if (!colors) PetscCall(ColorByPattern(*A, MATCOLORINGGREEDY, &colors));
  PetscCall(MatFDColoringCreate(*A, colors, differences));
  PetscCall(MatFDColoringSetType(*differences, MATMFFD_DS));
  PetscCall(MatFDColoringSetParameters(*differences, 1, 1));
  PetscCall(MatFDColoringSetFunction(*differences, ColoringFunction(evaluate), NULL));
  PetscCall(MatFDColoringSetUp(*A, colors, *differences));
  PetscCall(ISColoringDestroy(&colors));
  PetscCall(MatCreateVecs(*A, origin, NULL));
  PetscCall(VecZeroEntries(*origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SourceCreateColoringLike(Point *point, Parts parts, Mat pattern, Source *source)
{
  Coloring coloring;
  Mat      A;

  PetscFunctionBegin;
  *source = NULL;
  PetscCall(ColoringCreate(point, pattern, Evaluate, &A, &coloring.differences, &coloring.origin));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SourceCreate(&ColoringOps, sizeof(Coloring), point, parts, source));
  (*source)->A                 = A;
  *(Coloring *)(*source)->data = coloring;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* requested tells that the user has asked for colouring, and so vouches for the pattern of the program's matrix */
PetscErrorCode SourceCreateColoring(Point *point, Parts parts, PetscBool requested, Source *source)
{
  Mat users = point->callbacks->reduced ? point->callbacks->reduced->pattern : NULL;

  PetscFunctionBegin;
  /* The matrix of an IMEX program may have the pattern of one part only */
  if (requested && point->callbacks->parts != PARTS_BOTH) PetscCall(SNESGetJacobian(point->callbacks->ts->snes, NULL, &users, NULL, NULL));
  PetscCall(SourceCreateColoringLike(point, parts, users, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
