/* Differences on the stencil of a DMDA, which grid.c colours and stores */
#include <algebra/matrices.h>
#include <problem/jacobian/grid.h>
#include <problem/jacobian/source.h>

#define SMALLEST_SIZE 4096 /* below it no way of forming the Jacobian takes long */
#define CHEAP_COLORS  16   /* values of F that cost less than a matrix assembled entry by entry */

static PetscErrorCode Update_Stencil(Source source)
{
  Point    *point = source->point;
  PetscBool finite, again = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PointBeginDifferences(point, source->parts, SHIFTS_EVEN));
  while (again) {
    PetscCall(StencilFill((Stencil *)source->data, point, source->parts, source->A, &finite));
    if (finite) break;
    PetscCall(PointDistrustShifts(point, &again));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Stencil(Source source, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "by differences of the %s, with coloring of the DMDA's stencil (%" PetscInt_FMT " colors; see -ts_exp_prefer_differences)",
                                   PartsNames[source->parts], ((Stencil *)source->data)->colors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Stencil(Source source)
{
  PetscFunctionBegin;
  PetscCall(StencilDestroy((Stencil *)source->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SourceOps StencilOps = {.kind = SOURCE_STENCIL, .update = Update_Stencil, .view = View_Stencil, .destroy = Destroy_Stencil};

/* The exact Jacobian of a linear problem allows far longer steps, and one that is constant or not AIJ may cost nothing */
static PetscErrorCode IsWorthReplacing(TS ts, PetscBool *worth)
{
  Posed posed;
  Mat   A = ts->Arhs;

  PetscFunctionBegin;
  PetscCall(GetPosed(ts, &posed));
  *worth = ts->problem_type != TS_LINEAR && posed.rhsFunction != TSComputeRHSFunctionLinear && posed.rhsJacobian != TSComputeRHSJacobianConstant &&
               posed.iJacobian != TSComputeIJacobianConstant
             ? PETSC_TRUE
             : PETSC_FALSE;
  if (!A) PetscCall(SNESGetJacobian(ts->snes, &A, NULL, NULL, NULL));
  if (A && *worth) PetscCall(MatIsAIJ(A, worth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* replacing tells that the program may have Jacobians, so that this one must be the cheaper */
PetscErrorCode SourceCreateStencil(Point *point, Parts parts, PetscBool replacing, Source *source)
{
  const TS      ts    = point->callbacks->ts;
  PetscBool     suits = point->callbacks->algebra->plainArrays;
  PetscInt      size, blockSize;
  DMDALocalInfo info;

  PetscFunctionBegin;
  *source = NULL;
  if (suits) PetscCall(PetscObjectTypeCompare((PetscObject)ts->dm, DMDA, &suits));
  if (suits && replacing) PetscCall(IsWorthReplacing(ts, &suits));
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(point->y, &size));
  PetscCall(VecGetBlockSize(point->y, &blockSize));
  PetscCall(DMDAGetLocalInfo(ts->dm, &info));
  if (size < SMALLEST_SIZE || blockSize != info.dof || size != info.mx * info.my * info.mz * info.dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SourceCreate(&StencilOps, sizeof(Stencil), point, parts, source));
  PetscCall(StencilCreate(ts->dm, replacing ? CHEAP_COLORS : STENCIL_MAX_COLORS, (Stencil *)(*source)->data, &(*source)->A));
  if (!(*source)->A) PetscCall(SourceDestroy(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
