#include <algebra/matrices.h>
#include <problem/derivatives/differenced.h>

#define PATTERN_OFFSET ((PetscReal)1e-2) /* of the sizes; takes the point away from one, such as zero, where entries vanish by chance */

/* The point's shift holds the sizes, and its first work vector the direction */
typedef struct {
  Differencing  how;
  MatFDColoring coloring;
  Vec           origin;
} Differenced;

/* The derivative along z, which is in units of the sizes */
static PetscErrorCode Along(void *context, Vec z, Vec derivative)
{
  const Source        source = (Source)context;
  const Differencing *how    = &((Differenced *)source->data)->how;
  Point              *point  = source->point;
  PetscReal           gain;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(point->work[0], point->shift, z));
  PetscCall(QuotientEvaluate(point, source->parts, how->quotient, point->work[0], derivative, &gain));
  if (gain == 0) *how->failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AlongColor(void *context, Vec z, Vec derivative, void *unused)
{
  PetscFunctionBegin;
  if (z == ((Differenced *)((Source)context)->data)->origin) PetscCall(VecZeroEntries(derivative));
  else PetscCall(Along(context, z, derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Differenced(Mat A, Vec x, Vec product)
{
  Source    source;
  Vec       z;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &source));
  z = source->point->work[1];
  PetscCall(VecPointwiseDivide(z, x, source->point->shift));
  PetscCall(VecNorm(z, NORM_INFINITY, &norm));
  if (PetscIsInfOrNanReal(norm)) PetscCall(VecSetNotFinite(product));
  else if (norm < ALGEBRA_SMALLEST_SAFE) PetscCall(VecZeroEntries(product));
  else {
    PetscCall(VecScale(z, 1 / norm));
    PetscCall(Along(source, z, product));
    PetscCall(*((Differenced *)source->data)->how.failed ? VecSetNotFinite(product) : VecScale(product, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddColumns(Source source, Mat *sum)
{
  PetscObjectState pattern = PATTERN_UNSEEN;
  Mat              found;

  PetscFunctionBegin;
  PetscCall(MatAssembleByColumns(Along, source, source->point->y, &found));
  PetscCall(MatAccumulate(sum, 1, found, &pattern));
  PetscCall(MatDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Differenced(Source source)
{
  const Differenced *differenced = (Differenced *)source->data;
  Point             *point       = source->point;

  PetscFunctionBegin;
  PetscCall(QuotientSizes(point, differenced->how.sizes, point->shift));
  if (differenced->how.layout == LAYOUT_PRODUCTS) PetscFunctionReturn(PETSC_SUCCESS);
  if (differenced->coloring) PetscCall(MatFDColoringApply(source->A, differenced->coloring, differenced->origin, source));
  else {
    PetscCall(MatZeroEntries(source->A));
    PetscCall(AddColumns(source, &source->A));
  }
  PetscCall(VecReciprocal(point->shift));
  PetscCall(MatDiagonalScale(source->A, NULL, point->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Differenced(Source source, PetscViewer viewer)
{
  const char *const   layouts[LAYOUT_COUNT] = {"with coloring", "with coloring of the pattern found", "column by column", "matrix-free"};
  const Differencing *how                   = &((Differenced *)source->data)->how;

  PetscFunctionBegin;
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "by central differences of the %s, of order %" PetscInt_FMT ", %s", PartsNames[source->parts], how->quotient.order, layouts[how->layout]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Differenced(Source source)
{
  PetscFunctionBegin;
  PetscCall(MatFDColoringDestroy(&((Differenced *)source->data)->coloring));
  PetscCall(VecDestroy(&((Differenced *)source->data)->origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SourceOps DifferencedOps = {.kind = SOURCE_COLUMNS, .update = Update_Differenced, .view = View_Differenced, .destroy = Destroy_Differenced};

/* Of the columns at the point and beside it */
static PetscErrorCode FindPattern(Source source, Mat *pattern)
{
  Point *point = source->point;
  Vec    offset;

  PetscFunctionBegin;
  PetscCall(QuotientSizes(point, SIZES_FIELD, point->shift));
  PetscCall(AddColumns(source, pattern));
  PetscCall(VecCreateProbe(point->y, &offset));
  PetscCall(VecPointwiseMult(offset, offset, point->shift));
  PetscCall(VecAYPX(offset, PATTERN_OFFSET, point->y));
  PetscCall(VecSwap(offset, point->y));
  PetscCall(AddColumns(source, pattern));
  PetscCall(VecSwap(offset, point->y));
  PetscCall(VecDestroy(&offset));
  *((Differenced *)source->data)->how.failed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Color(Source source, Mat pattern)
{
  Differenced *differenced = (Differenced *)source->data;

  PetscFunctionBegin;
  PetscCall(ColoringCreate(source->point, pattern, AlongColor, &source->A, &differenced->coloring, &differenced->origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SourceCreateDifferenced(Point *point, Parts parts, const Differencing *how, Source *source)
{
  Mat       found = NULL;
  PetscInt  size;
  PetscBool colored;

  PetscFunctionBegin;
  PetscCall(VecGetSize(point->y, &size));
  PetscCall(DMHasColoring(point->callbacks->ts->dm, &colored));
  PetscCall(SourceCreate(&DifferencedOps, sizeof(Differenced), point, parts, source));
  ((Differenced *)(*source)->data)->how = *how;
  if (how->layout == LAYOUT_KNOWN_PATTERN) PetscCall(Color(*source, how->pattern));
  /* A small system and a DM that colours would not use the pattern */
  if (how->layout == LAYOUT_FOUND_PATTERN && size > SMALL_SYSTEM_SIZE && size <= MOST_COLUMNS && !colored) {
    PetscCall(FindPattern(*source, &found));
    PetscCall(Color(*source, found));
    PetscCall(MatDestroy(&found));
  }
  if (how->layout == LAYOUT_COLUMNS && size <= MOST_COLUMNS) {
    PetscCall(VecZeroEntries(point->difference));
    PetscCall(MatCreateDiagonalAIJ(point->difference, &(*source)->A));
  }
  if (how->layout == LAYOUT_PRODUCTS && !point->transposed) PetscCall(MatCreateProductShell(point->y, MatMult_Differenced, *source, &(*source)->A));
  if (!(*source)->A) PetscCall(SourceDestroy(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
