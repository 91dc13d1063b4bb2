/* One difference of F for each product. MATMFFD is not used because its steps depend on the units of the solution and it has no central differences. */
#include <algebra/matrices.h>
#include <problem/jacobian/source.h>

/* One-sided differences are good to the root of the rounding unit, central ones to its power 2/3; they are used when the former leave no digit to spare */
#define ONE_SIDED_ACCURACY (10 * PETSC_SQRT_MACHINE_EPSILON)

static PetscErrorCode MatMult_Differences(Mat A, Vec v, Vec product)
{
  Source    source;
  Point    *point;
  Algebra   algebra;
  PetscBool central;
  PetscReal shift, norm, step, span;
  Vec       behind;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &source));
  point   = source->point;
  algebra = point->callbacks->algebra;
  central = point->needs.accuracy < ONE_SIDED_ACCURACY ? PETSC_TRUE : PETSC_FALSE;
  behind  = central ? point->difference : point->value;
  shift   = point->size * (central ? PetscCbrtReal(PETSC_MACHINE_EPSILON) : PETSC_SQRT_MACHINE_EPSILON);
  PetscCall(AlgebraNorms(algebra, 1, &v, &norm));
  /* The user's function is not shown what is not finite */
  if (PetscIsInfOrNanReal(norm) || norm < ALGEBRA_SMALLEST_SAFE * shift) {
    PetscCall(VecCopy(v, product));
    if (!PetscIsInfOrNanReal(norm)) PetscCall(VecZeroEntries(product));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  step = shift / norm;
  span = central ? 2 * step : step;
  for (PetscInt side = central ? -1 : 1; side <= 1; side += 2) {
    PetscCall(AlgebraCombine(algebra, 1, &point->shifted, 2, (Vec[]){point->y, v}, (PetscScalar[]){1, (PetscReal)side * step}, NULL));
    PetscCall(CallbacksSum(point->callbacks, source->parts, point->time, point->shifted, side > 0 ? product : behind));
  }
  PetscCall(AlgebraCombine(algebra, 1, &product, 2, (Vec[]){product, behind}, (PetscScalar[]){1 / span, -1 / span}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_MatrixFree(Source source)
{
  PetscFunctionBegin;
  PetscCall(PointBeginDifferences(source->point, source->parts, SHIFTS_COARSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_MatrixFree(Source source, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "by differences of the %s, matrix-free", PartsNames[source->parts]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SourceOps MatrixFreeOps = {.kind = SOURCE_MATRIX_FREE, .update = Update_MatrixFree, .view = View_MatrixFree};

PetscErrorCode SourceCreateMatrixFree(Point *point, Parts parts, Source *source)
{
  PetscFunctionBegin;
  PetscCall(SourceCreate(&MatrixFreeOps, 0, point, parts, source));
  PetscCall(MatCreateProductShell(point->y, MatMult_Differences, *source, &(*source)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
