/* Differences column by column, for a DAE of unknown pattern: its steps need a matrix, and one without the zeros is cheap to factor */
#include <algebra/matrices.h>
#include <problem/jacobian/source.h>

static PetscErrorCode Difference(void *context, Vec unit, Vec column)
{
  const Source source = (Source)context;
  Point       *point  = source->point;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(point->shifted, point->shift, unit));
  PetscCall(VecAXPY(point->shifted, 1, point->y));
  PetscCall(PointShiftedValue(point, source->parts, column));
  PetscCall(VecAXPY(column, -1, point->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Columns(Source source)
{
  Point           *point   = source->point;
  PetscBool        again   = PETSC_TRUE;
  PetscObjectState pattern = PATTERN_UNSEEN;
  PetscReal        norm;
  Mat              found = NULL;

  PetscFunctionBegin;
  PetscCall(PointBeginDifferences(point, source->parts, SHIFTS_FINE));
  while (again) {
    PetscCall(MatDestroy(&found));
    PetscCall(MatAssembleByColumns(Difference, source, point->y, &found));
    PetscCall(PointDivideColumns(point, found));
    PetscCall(MatNorm(found, NORM_FROBENIUS, &norm));
    if (!PetscIsInfOrNanReal(norm)) break;
    PetscCall(PointDistrustShifts(point, &again));
  }
  PetscCall(MatZeroEntries(source->A));
  PetscCall(MatAccumulate(&source->A, 1, found, &pattern));
  PetscCall(MatDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Columns(Source source, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "by differences of the %s, column by column", PartsNames[source->parts]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SourceOps ColumnsOps = {.kind = SOURCE_COLUMNS, .update = Update_Columns, .view = View_Columns};

PetscErrorCode SourceCreateColumns(Point *point, Parts parts, Source *source)
{
  PetscInt size;

  PetscFunctionBegin;
  *source = NULL;
  PetscCall(VecGetSize(point->y, &size));
  if (!MassIsSingular(point->mass) || size > MOST_COLUMNS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SourceCreate(&ColumnsOps, 1, point, parts, source));
  PetscCall(VecZeroEntries(point->difference));
  PetscCall(MatCreateDiagonalAIJ(point->difference, &(*source)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
