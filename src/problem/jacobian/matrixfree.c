/* One difference of F for each product. MATMFFD is not used because its steps depend on the units of the solution and it has no central differences. */
#include <algebra/matrices.h>
#include <problem/jacobian/source.h>

/* One-sided differences are good to the root of the rounding unit, central ones to its power 2/3; they are used when the former leave no digit to spare */
#define ONE_SIDED_ACCURACY (10 * PETSC_SQRT_MACHINE_EPSILON)

typedef struct {
  PetscBool confined; /* a product at this point has met the edge of the domain */
  PetscReal rate;     /* the largest growth of a vector by M^-1 J in a product so far */
} MatrixFree;

/* The root mean square of v_i / shift_i, or the largest; zero if the shifts are */
static PetscErrorCode MeasureInShifts(Point *point, Vec v, PetscBool largest, PetscReal *size)
{
  const PetscScalar *entries, *shift;
  PetscScalar       *ratio;
  PetscInt           rows, N;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetSize(v, &N));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(VecGetArrayRead(point->shift, &shift));
  PetscCall(VecGetArrayWrite(point->shifted, &ratio));
  if (rows && shift[0] == 0) PetscCall(PetscArrayzero(ratio, rows));
  else
    for (PetscInt i = 0; i < rows; i++) ratio[i] = entries[i] / PetscRealPart(shift[i]);
  PetscCall(VecRestoreArrayWrite(point->shifted, &ratio));
  PetscCall(VecRestoreArrayRead(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCall(AlgebraNorms(point->callbacks->algebra, 1, &point->shifted, size));
  if (largest && !PetscIsInfOrNanReal(*size)) PetscCall(VecNorm(point->shifted, NORM_INFINITY, size));
  else *size /= PetscSqrtReal((PetscReal)PetscMax(N, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of a product is relative to the fastest mode, and falls on the slow ones too */
static PetscBool NeedsCentral(Source source)
{
  const JacobianNeeds *needs = &source->point->needs;

  return needs->accuracy < PetscMax(ONE_SIDED_ACCURACY, PETSC_SQRT_MACHINE_EPSILON * ((MatrixFree *)source->data)->rate * needs->step) ? PETSC_TRUE : PETSC_FALSE;
}

/* Learns the rate from a product, unless that is not finite */
static PetscErrorCode NoteRate(Source source, Vec v, Vec product, PetscBool *finite)
{
  Point      *point   = source->point;
  MatrixFree *data    = (MatrixFree *)source->data;
  const Vec   inverse = MassRowInverse(point->mass);
  PetscReal   norms[2];

  PetscFunctionBegin;
  if (inverse) PetscCall(VecPointwiseMult(point->shifted, product, inverse));
  PetscCall(AlgebraNorms(point->callbacks->algebra, 2, (Vec[]){inverse ? point->shifted : product, v}, norms));
  *finite = PetscIsInfOrNanReal(norms[0]) ? PETSC_FALSE : PETSC_TRUE;
  if (*finite) data->rate = PetscMax(data->rate, norms[0] / norms[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A difference along v itself, whose size in shifts is given. Fails if that leaves the domain. */
static PetscErrorCode DifferenceAlong(Source source, Vec v, PetscReal size, PetscBool central, Vec product, PetscBool *done)
{
  Point          *point   = source->point;
  const Algebra   algebra = point->callbacks->algebra;
  const PetscReal step = (central ? PetscCbrtReal(PETSC_MACHINE_EPSILON) : PETSC_SQRT_MACHINE_EPSILON) / POINT_SHIFT / size, span = central ? 2 * step : step;
  Vec             behind = central ? point->difference : point->value;

  PetscFunctionBegin;
  for (PetscInt side = central ? -1 : 1; side <= 1; side += 2) {
    PetscCall(AlgebraCombine(algebra, 1, &point->shifted, 2, (Vec[]){point->y, v}, (PetscScalar[]){1, (PetscReal)side * step}, NULL));
    PetscCall(PointAllows(point, point->shifted, done));
    if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PointEvaluate(point, source->parts, point->time, point->y, side > 0 ? product : behind));
  }
  PetscCall(AlgebraCombine(algebra, 1, &product, 2, (Vec[]){product, behind}, (PetscScalar[]){1 / span, -1 / span}, NULL));
  PetscCall(NoteRate(source, v, product, done));
  if (!*done) PetscCall(PointDistrustShifts(point, &(PetscBool){PETSC_FALSE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* shifted = y + step v in the entries that this moves the way of their shifts, and y in the others */
static PetscErrorCode ShiftOneWay(Point *point, PetscReal step, Vec v)
{
  const PetscScalar *entries, *shift, *y;
  PetscScalar       *shifted;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(VecGetArrayRead(point->shift, &shift));
  PetscCall(VecGetArrayRead(point->y, &y));
  PetscCall(VecGetArrayWrite(point->shifted, &shifted));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscBool along = (PetscRealPart(entries[i]) < 0) == (PetscRealPart(shift[i]) < 0) ? PETSC_TRUE : PETSC_FALSE;

    shifted[i] = along == (step > 0) ? y[i] + step * entries[i] : y[i];
  }
  PetscCall(VecRestoreArrayWrite(point->shifted, &shifted));
  PetscCall(VecRestoreArrayRead(point->y, &y));
  PetscCall(VecRestoreArrayRead(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With v = a + b, the parts along and against the shifts, J v = (F(y + s a) - F(y - s b)) / s, and both points are in the domain */
static PetscErrorCode DifferenceInParts(Source source, Vec v, PetscReal size, Vec product)
{
  Point *point = source->point;

  PetscFunctionBegin;
  PetscCall(ShiftOneWay(point, 1 / size, v));
  PetscCall(PointShiftedValue(point, source->parts, product));
  PetscCall(ShiftOneWay(point, -1 / size, v));
  PetscCall(PointShiftedValue(point, source->parts, point->difference));
  PetscCall(VecAXPY(product, -1, point->difference));
  PetscCall(VecScale(product, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Source source, Vec v, PetscBool confined, Vec product, PetscBool *done)
{
  PetscReal size = 0;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  PetscCall(MeasureInShifts(source->point, v, confined, &size));
  /* The user's function is not shown what is not finite */
  if (PetscIsInfOrNanReal(size)) PetscCall(VecCopy(source->point->shifted, product));
  else if (size < ALGEBRA_SMALLEST_SAFE) PetscCall(VecZeroEntries(product));
  else if (confined) PetscCall(DifferenceInParts(source, v, size, product));
  else {
    const PetscBool central = NeedsCentral(source);

    PetscCall(DifferenceAlong(source, v, size, central, product, done));
    /* This product may be the first to show how stiff the problem is */
    if (*done && !central && NeedsCentral(source)) PetscCall(DifferenceAlong(source, v, size, PETSC_TRUE, product, done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Differences(Mat A, Vec v, Vec product)
{
  Source      source;
  MatrixFree *data;
  PetscBool   done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &source));
  data = (MatrixFree *)source->data;
  if (!data->confined) PetscCall(Multiply(source, v, PETSC_FALSE, product, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  data->confined = PETSC_TRUE;
  PetscCall(Multiply(source, v, PETSC_TRUE, product, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_MatrixFree(Source source)
{
  PetscFunctionBegin;
  ((MatrixFree *)source->data)->confined = PETSC_FALSE;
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
  PetscCall(SourceCreate(&MatrixFreeOps, sizeof(MatrixFree), point, parts, source));
  PetscCall(MatCreateProductShell(point->y, MatMult_Differences, *source, &(*source)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
