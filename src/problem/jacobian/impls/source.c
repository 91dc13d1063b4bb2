#include <problem/jacobian/impls/source.h>

/* Gives NULL if the request does not suit the problem */
PetscErrorCode SourceCreate(const struct _n_Source *request, Source *source)
{
  const SourceOps *const ops[SOURCE_KINDS] = {&GivenOps, &StencilOps, &ColoredOps, &ColoredOps, &ColoredOps, &MatrixFreeOps};
  char                  *data;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ops[request->kind]->size, &data));
  PetscCall(PetscNew(source));
  **source         = *request;
  (*source)->ops   = ops[request->kind];
  (*source)->data  = data;
  (*source)->sign  = 1;
  (*source)->error = PETSC_MAX_REAL;
  PetscCall((*source)->ops->setup(*source));
  if (!(*source)->A) PetscCall(SourceDestroy(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SourceDestroy(Source *source)
{
  PetscFunctionBegin;
  if (!*source) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&(*source)->A));
  PetscCall(MatDestroy(&(*source)->B));
  if ((*source)->ops->destroy) PetscCall((*source)->ops->destroy(*source));
  PetscCall(PetscFree((*source)->data));
  PetscCall(PetscFree(*source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* First-order differences that leave the domain of F get a second try, with shifts that have been tested */
PetscErrorCode SourceUpdate(Source source)
{
  Point    *point = source->point;
  PetscBool again = PETSC_FALSE;

  PetscFunctionBegin;
  source->updates++;
  if (source->kind != SOURCE_GIVEN) PetscCall(PointBeginDifferences(point, source->parts, source->quotient.shifts));
  PetscCall(source->ops->update(source));
  if (point->failed && source->quotient.order == 1) PetscCall(PointProbeShifts(point, &again));
  if (again) PetscCall(source->ops->update(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As part of a line */
PetscErrorCode SourceView(Source source, PetscViewer viewer)
{
  const char *const layouts[SOURCE_KINDS] = {NULL, "with coloring", "with coloring", "with coloring of the pattern found", "column by column", "matrix-free"};
  const char *const parts                 = PartsNames[source->parts];
  const PetscInt    order                 = source->quotient.order;

  PetscFunctionBegin;
  if (source->kind == SOURCE_GIVEN) PetscCall(PetscViewerASCIIPrintf(viewer, "from the %s", source->parts == PARTS_IMPLICIT ? "IJacobian" : "RHSJacobian"));
  else if (order == 1) PetscCall(PetscViewerASCIIPrintf(viewer, "by differences of the %s, %s", parts, layouts[source->kind]));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "by central differences of the %s, of order %" PetscInt_FMT ", %s", parts, order, layouts[source->kind]));
  if (source->kind == SOURCE_STENCIL)
    PetscCall(PetscViewerASCIIPrintf(viewer, " (%" PetscInt_FMT " colors) of the DMDA's stencil (see -ts_exp_prefer_differences)", source->colors));
  if (source->partialUpdates)
    PetscCall(PetscViewerASCIIPrintf(viewer, "; updates of the whole stencil: %" PetscInt_FMT "; of only the coupling within each point: %" PetscInt_FMT,
                                     source->updates - source->partialUpdates, source->partialUpdates));
  PetscFunctionReturn(PETSC_SUCCESS);
}
