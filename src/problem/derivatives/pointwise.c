#include <algebra/matrices.h>
#include <problem/derivatives/pointwise.h>
#include <sys/host.h>

#define ROUNDING    (16 * PETSC_MACHINE_EPSILON) /* of the differences that a check combines, relative to the terms of a row of F */
#define ROUGH_SHARE ((PetscReal)0.8)             /* of the shifts, as the most in the rough direction; the least is half of it */
#define NO_SLOT     (-1)

struct _n_Pointwise {
  Algebra        algebra;
  const Stencil *stencil;
  Mat            J;
  PetscReal      shifts[STENCIL_MAX_COLORS];
  Vec           *directions, *images; /* the latter by E */
  PetscInt      *slots;               /* [f * rows + i]: where the stencil keeps the entry of B in row i and field f */
  PetscReal     *terms;               /* the size of those of each row of F */
  PetscScalar   *expected;            /* B times the rough direction */
};

PetscErrorCode PointwiseCreate(Algebra algebra, const Stencil *stencil, Mat J, Vec model, Pointwise *pointwise)
{
  const PetscInt rows = stencil->rows, fields = stencil->fields;
  Pointwise      created;

  PetscFunctionBegin;
  PetscCall(PetscNew(&created));
  *created = (struct _n_Pointwise){.algebra = algebra, .stencil = stencil, .J = J};
  PetscCall(AlgebraCreateVecs(algebra, model, fields + 1, &created->directions));
  PetscCall(AlgebraCreateVecs(algebra, model, fields + 1, &created->images));
  PetscCall(PetscMalloc3((size_t)rows * (size_t)fields, &created->slots, rows, &created->terms, rows, &created->expected));
  for (size_t i = 0; i < (size_t)rows * (size_t)fields; i++) created->slots[i] = NO_SLOT;
  for (PetscInt point = 0; point < rows; point += fields)
    for (PetscInt i = point; i < point + fields; i++)
      for (PetscInt k = stencil->own.start[i]; k < stencil->own.start[i + 1]; k++) {
        const PetscInt field = stencil->own.column[k] - point;

        if (field >= 0 && field < fields) created->slots[(size_t)field * (size_t)rows + (size_t)i] = k;
      }
  *pointwise = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointwiseDestroy(Pointwise *pointwise)
{
  PetscFunctionBegin;
  if (!*pointwise) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs((*pointwise)->stencil->fields + 1, &(*pointwise)->directions));
  PetscCall(VecDestroyVecs((*pointwise)->stencil->fields + 1, &(*pointwise)->images));
  PetscCall(PetscFree3((*pointwise)->slots, (*pointwise)->terms, (*pointwise)->expected));
  PetscCall(PetscFree(*pointwise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec PointwiseDirection(Pointwise pointwise, PetscInt k)
{
  return pointwise->directions[k];
}

static PetscErrorCode SetDirection(Pointwise pointwise, PetscInt k)
{
  const PetscInt rows = pointwise->stencil->rows, fields = pointwise->stencil->fields;
  PetscScalar   *entries;
  PetscInt       begin;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(pointwise->directions[k], &begin, NULL));
  PetscCall(VecGetArrayWrite(pointwise->directions[k], &entries));
  for (PetscInt f = 0; f < fields; f++)
    for (PetscInt i = f; i < rows; i += fields) entries[i] = pointwise->shifts[f] * (k == fields ? ROUGH_SHARE / 2 * ProbeEntry(begin + i) : (PetscReal)(f == k));
  PetscCall(VecRestoreArrayWrite(pointwise->directions[k], &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointwiseLearn(Pointwise pointwise, const PetscReal shifts[], PetscReal share)
{
  const Stencil *stencil = pointwise->stencil;
  PetscReal      sizes[STENCIL_MAX_COLORS];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(pointwise->shifts, shifts, stencil->fields));
  for (PetscInt f = 0; f < stencil->fields; f++) sizes[f] = PetscAbsReal(shifts[f]) / share;
  StencilSumRows(stencil, sizes, pointwise->terms);
  for (size_t i = 0; i < (size_t)stencil->rows * (size_t)stencil->fields; i++)
    if (pointwise->slots[i] != NO_SLOT) stencil->own.value[pointwise->slots[i]] = 0;
  /* This cannot harm the product with a smooth vector, since B makes up the sums of the rows */
  StencilDenoise(stencil, ROUNDING / share);
  PetscCall(PetscObjectStateIncrease((PetscObject)pointwise->J));
  for (PetscInt k = 0; k <= stencil->fields; k++) {
    PetscCall(SetDirection(pointwise, k));
    PetscCall(MatMult(pointwise->J, pointwise->directions[k], pointwise->images[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointwiseStore(Pointwise pointwise, PetscInt field, PetscReal scale, Vec after, Vec before)
{
  const PetscInt     rows = pointwise->stencil->rows, fields = pointwise->stencil->fields, *slots = pointwise->slots + (size_t)field * (size_t)rows;
  const PetscReal    inverse = 1 / pointwise->shifts[field];
  PetscScalar       *values = pointwise->stencil->own.value, *expected = pointwise->expected;
  const PetscScalar *a, *b, *image, *rough;

  PetscFunctionBegin;
  if (!field) PetscCall(PetscArrayzero(expected, rows));
  PetscCall(VecGetArrayRead(after, &a));
  PetscCall(VecGetArrayRead(before, &b));
  PetscCall(VecGetArrayRead(pointwise->images[field], &image));
  PetscCall(VecGetArrayRead(pointwise->directions[fields], &rough));
  for (PetscInt row = 0; row < fields; row++)
    for (PetscInt i = row; i < rows; i += fields) {
      const PetscScalar entry = (scale * (a[i] - b[i]) - image[i]) * inverse;

      if (slots[i] == NO_SLOT) continue;
      values[slots[i]] = entry;
      expected[i] += entry * rough[i - row + field];
    }
  PetscCall(VecRestoreArrayRead(pointwise->directions[fields], &rough));
  PetscCall(VecRestoreArrayRead(pointwise->images[field], &image));
  PetscCall(VecRestoreArrayRead(before, &b));
  PetscCall(VecRestoreArrayRead(after, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a rank's rows. The excess over rounding is a sum, so that it keeps what is not finite. */
typedef struct {
  PetscReal excess, largest;
} Mismatch;

WIDE_LOOPS static Mismatch Compare(const Pointwise pointwise, PetscReal scale, const PetscScalar a[], const PetscScalar b[], const PetscScalar rough[], const PetscScalar image[])
{
  const PetscScalar *expected = pointwise->expected;
  const PetscReal   *terms    = pointwise->terms;
  const PetscInt     rows     = pointwise->stencil->rows;
  PetscReal          sum = 0, largest = 0;

#pragma omp simd reduction(+ : sum) reduction(max : largest)
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal error = PetscAbsScalar(scale * (a[i] - b[i]) - image[i] - expected[i]), relative = error / PetscAbsScalar(rough[i]);
    const PetscReal excess = error - ROUNDING * (terms[i] + PetscAbsScalar(a[i]));

    sum += excess + PetscAbsReal(excess);
    largest = PetscMax(largest, relative);
  }
  return (Mismatch){sum, largest};
}

PetscErrorCode PointwiseCheck(Pointwise pointwise, PetscReal scale, Vec after, Vec before, PetscReal *error)
{
  const PetscInt     k = pointwise->stencil->fields;
  const PetscScalar *a, *b, *rough, *image;
  Mismatch           mismatch;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(after, &a));
  PetscCall(VecGetArrayRead(before, &b));
  PetscCall(VecGetArrayRead(pointwise->directions[k], &rough));
  PetscCall(VecGetArrayRead(pointwise->images[k], &image));
  mismatch = Compare(pointwise, scale, a, b, rough, image);
  PetscCall(VecRestoreArrayRead(pointwise->images[k], &image));
  PetscCall(VecRestoreArrayRead(pointwise->directions[k], &rough));
  PetscCall(VecRestoreArrayRead(before, &b));
  PetscCall(VecRestoreArrayRead(after, &a));
  /* Truncation goes with the square of the shift, so two lengths differ by only a part of it */
  *error = mismatch.excess == 0 ? mismatch.largest / (1 - ROUGH_SHARE * ROUGH_SHARE) : PETSC_MAX_REAL;
  PetscCall(AlgebraReduce(pointwise->algebra, 1, error, MPIU_MAX));
  PetscFunctionReturn(PETSC_SUCCESS);
}
