/* Differences by PETSc's colouring, on a full pattern for a small system, on the DM's, or on that of the program's matrix */
#include <algebra/matrices.h>
#include <problem/jacobian/source.h>
#include <petscdmda.h>

/* The fraction of the largest entry below which all entries are shifted alike. Those of a small system, such as concentrations, differ more in size. */
#define SMALL_ENTRY_OF_SYSTEM ((PetscReal)1e-4)
#define SMALL_ENTRY_OF_FIELD  ((PetscReal)1e-2)

typedef struct {
  MatFDColoring differences;
  PetscReal     smallEntry;
} Coloring;

/* The colouring's own vectors lack the ghost entries, blocks and DM that a callback may rely on */
static PetscErrorCode Evaluate(void *context, Vec y, Vec value, void *unused)
{
  const Source source = (Source)context;
  const Point *point  = source->point;

  PetscFunctionBegin;
  if (y != point->y) PetscCall(CallbacksSum(point->callbacks, source->parts, point->time, y, point->difference));
  PetscCall(VecCopy(y == point->y ? point->value : point->difference, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Coloring(Source source)
{
  const Coloring *coloring = (Coloring *)source->data;
  Point          *point    = source->point;

  PetscFunctionBegin;
  PetscCall(PointBeginDifferences(point, source->parts, NORM_INFINITY));
  PetscCall(MatFDColoringSetParameters(coloring->differences, PETSC_SQRT_MACHINE_EPSILON, coloring->smallEntry * point->size));
  PetscCall(MatFDColoringApply(source->A, coloring->differences, point->y, source));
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

/* requested tells that the user has asked for colouring, and so vouches for the pattern of the program's matrix */
PetscErrorCode SourceCreateColoring(Point *point, Parts parts, PetscBool requested, Source *source)
{
  const TS   ts     = point->callbacks->ts;
  ISColoring colors = NULL;
  Mat        A = NULL, users = NULL;
  PetscBool  plain, offered, colorable = PETSC_FALSE;
  PetscInt   size;
  Coloring  *coloring;

  PetscFunctionBegin;
  *source = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)point->y, &plain, VECSEQ, VECMPI, ""));
  if (!plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(point->y, &size));
  PetscCall(DMHasColoring(ts->dm, &offered));
  /* The matrix of an IMEX program may have the pattern of one part only */
  if (requested && point->callbacks->parts != PARTS_BOTH) PetscCall(SNESGetJacobian(ts->snes, NULL, &users, NULL, NULL));
  if (users) PetscCall(IsColorable(users, &colorable));
  if (size <= SMALL_SYSTEM_SIZE) {
    PetscCall(CreateFullPattern(point->y, &A));
    PetscCall(ColorByPattern(A, MATCOLORINGNATURAL, &colors));
  } else if (offered) PetscCall(ColorByDM(ts->dm, &A, &colors));
  else if (colorable) PetscCall(MatDuplicate(users, MAT_DO_NOT_COPY_VALUES, &A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  if (!colors) PetscCall(ColorByPattern(A, MATCOLORINGGREEDY, &colors));
  PetscCall(SourceCreate(&ColoringOps, sizeof(Coloring), point, parts, source));
  (*source)->A         = A;
  coloring             = (Coloring *)(*source)->data;
  coloring->smallEntry = size <= SMALL_SYSTEM_SIZE ? SMALL_ENTRY_OF_SYSTEM : SMALL_ENTRY_OF_FIELD;
  PetscCall(MatFDColoringCreate(A, colors, &coloring->differences));
  PetscCall(MatFDColoringSetType(coloring->differences, MATMFFD_DS));
  PetscCall(MatFDColoringSetFunction(coloring->differences, ColoringFunction(Evaluate), NULL));
  PetscCall(MatFDColoringSetUp(A, colors, coloring->differences));
  PetscCall(ISColoringDestroy(&colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
