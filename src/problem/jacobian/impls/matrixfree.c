/* One difference of F for each product. MATMFFD is not used because its steps depend on the units of the solution and it has no central differences. */
#include <algebra/matrices.h>
#include <problem/jacobian/impls/source.h>

/* One-sided differences are good to the root of the rounding unit, central ones to its power 2/3; they are used when the former leave no digit to spare */
#define ONE_SIDED_ACCURACY (10 * PETSC_SQRT_MACHINE_EPSILON)

/* By which the small entries may shorten a difference at a fixed step; the large ones then lose three digits to rounding */
#define LARGEST_SHORTENING 1e3

typedef struct {
  PetscBool confined; /* a product at this point has met the edge of the domain */
} MatrixFree;

/* The root mean square of v_i / shift_i, or the largest; zero if the shifts are */
static PetscErrorCode MeasureInShifts(Point *point, Vec v, PetscBool largest, PetscReal *size)
{
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v, &N));
  PetscCall(point->stuck ? VecZeroEntries(point->shifted) : VecPointwiseDivide(point->shifted, v, point->shift));
  PetscCall(AlgebraNorms(point->callbacks->algebra, 1, &point->shifted, size));
  if (largest && !PetscIsInfOrNanReal(*size)) PetscCall(VecNorm(point->shifted, NORM_INFINITY, size));
  else *size /= PetscSqrtReal((PetscReal)PetscMax(N, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An entry with a tiny shift, as ahead of a front, may make a difference so short that the large entries of v round away. Error control answers that with
  a shorter step. A fixed step cannot, so there the size is bounded by what it would be if all shifts were their mean, weighted by v.
*/
static PetscErrorCode LimitShortening(Point *point, Vec v, PetscReal *size)
{
  PetscReal norms[2];
  PetscInt  N;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v, &N));
  PetscCall(VecPointwiseMult(point->shifted, v, point->shift));
  PetscCall(AlgebraNorms(point->callbacks->algebra, 2, (Vec[]){v, point->shifted}, norms));
  if (norms[1] > ALGEBRA_SMALLEST_SAFE) *size = PetscMin(*size, LARGEST_SHORTENING * (norms[0] / norms[1]) * norms[0] / PetscSqrtReal((PetscReal)N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of a product is relative to the fastest mode, and falls on the slow ones too */
static PetscBool NeedsCentral(Source source)
{
  const Point *point = source->point;

  return source->quotient.order > 1 || point->accuracy < PetscMax(ONE_SIDED_ACCURACY, PETSC_SQRT_MACHINE_EPSILON * source->rate * point->step) ? PETSC_TRUE : PETSC_FALSE;
}

/* Learns the rate from a product */
static PetscErrorCode NoteRate(Source source, Vec v, Vec product)
{
  Point    *point   = source->point;
  const Vec inverse = MassRowInverse(point->mass);
  PetscReal norms[2];

  PetscFunctionBegin;
  if (inverse) PetscCall(VecPointwiseMult(point->shifted, product, inverse));
  PetscCall(AlgebraNorms(point->callbacks->algebra, 2, (Vec[]){inverse ? point->shifted : product, v}, norms));
  if (!PetscIsInfOrNanReal(norms[0])) source->rate = PetscMax(source->rate, norms[0] / norms[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A difference along v itself, whose size in shifts is given; point->failed tells if that leaves the domain */
static PetscErrorCode DifferenceAlong(Source source, Vec v, PetscReal size, PetscBool central, Vec product)
{
  Quotient quotient = {1, PETSC_SQRT_MACHINE_EPSILON, SIDE_AHEAD, SHIFTS_COARSE};

  PetscFunctionBegin;
  if (central) {
    quotient      = source->quotient.order > 1 ? source->quotient : QUOTIENT_SHORT;
    quotient.side = SIDE_CENTRAL;
  }
  quotient.length = quotient.length / FORWARD_SHIFT / size;
  PetscCall(PointDifference(source->point, source->parts, quotient, v, product, NULL));
  PetscCall(NoteRate(source, v, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of v that have the sign of their shifts times the given one, and zeros for the others */
static PetscErrorCode TakePart(Point *point, PetscReal sign, Vec v, Vec part)
{
  const PetscScalar *entries, *shift;
  PetscScalar       *taken;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(VecGetArrayRead(point->shift, &shift));
  PetscCall(VecGetArrayWrite(part, &taken));
  for (PetscInt i = 0; i < rows; i++) taken[i] = ((PetscRealPart(entries[i]) < 0) == (PetscRealPart(shift[i]) < 0)) == (sign > 0) ? entries[i] : 0;
  PetscCall(VecRestoreArrayWrite(part, &taken));
  PetscCall(VecRestoreArrayRead(point->shift, &shift));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With v = a + b, the parts along and against the shifts, y + s a and y - s b are both in the domain */
static PetscErrorCode DifferenceInParts(Source source, Vec v, PetscReal size, Vec product)
{
  Point    *point = source->point;
  const Vec part  = point->difference;

  PetscFunctionBegin;
  PetscCall(TakePart(point, 1, v, part));
  PetscCall(PointDifference(point, source->parts, (Quotient){1, 1 / size, SIDE_AHEAD, SHIFTS_COARSE}, part, product, NULL));
  PetscCall(TakePart(point, -1, v, part));
  PetscCall(PointDifference(point, source->parts, (Quotient){1, 1 / size, SIDE_BEHIND, SHIFTS_COARSE}, part, part, NULL));
  PetscCall(VecAXPY(product, 1, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Source source, Vec v, Vec product)
{
  const PetscBool confined = ((MatrixFree *)source->data)->confined;
  Point          *point    = source->point;
  Quotient        quotient = source->quotient;
  PetscReal       size     = 0;

  PetscFunctionBegin;
  PetscCall(MeasureInShifts(point, v, confined || point->exact ? PETSC_TRUE : PETSC_FALSE, &size));
  /* The user's function is not shown what is not finite */
  if (PetscIsInfOrNanReal(size)) PetscCall(VecSetNotFinite(product));
  else if (size < ALGEBRA_SMALLEST_SAFE) PetscCall(VecZeroEntries(product));
  else if (point->exact) {
    quotient.length /= size;
    PetscCall(PointDifference(point, source->parts, quotient, v, product, NULL));
    if (point->failed) PetscCall(VecSetNotFinite(product));
  } else if (confined) PetscCall(DifferenceInParts(source, v, size, product));
  else {
    const PetscBool central = NeedsCentral(source);

    if (point->accuracy == 0) PetscCall(LimitShortening(point, v, &size));
    PetscCall(DifferenceAlong(source, v, size, central, product));
    /* This product may be the first to show how stiff the problem is */
    if (!point->failed && !central && NeedsCentral(source)) PetscCall(DifferenceAlong(source, v, size, PETSC_TRUE, product));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Differences(Mat A, Vec v, Vec product)
{
  Source      source;
  MatrixFree *data;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &source));
  data = (MatrixFree *)source->data;
  source->products++;
  PetscCall(Multiply(source, v, product));
  if (!source->point->failed || source->point->exact || data->confined) PetscFunctionReturn(PETSC_SUCCESS);
  data->confined = PETSC_TRUE;
  PetscCall(PointProbeShifts(source->point, &(PetscBool){PETSC_FALSE}));
  PetscCall(Multiply(source, v, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_MatrixFree(Source source)
{
  PetscFunctionBegin;
  ((MatrixFree *)source->data)->confined = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_MatrixFree(Source source)
{
  PetscFunctionBegin;
  if (!source->point->exact) source->quotient.shifts = SHIFTS_COARSE;
  PetscCall(MatCreateProductShell(source->point->y, MatMult_Differences, source, &source->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SourceOps MatrixFreeOps = {.size = sizeof(MatrixFree), .setup = SetUp_MatrixFree, .update = Update_MatrixFree};
