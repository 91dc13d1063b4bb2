#include <algebra/matrices.h>
#include <problem/jacobian/impls/semilinear.h>
#include <sys/host.h>

#define ROUNDING    (16 * PETSC_MACHINE_EPSILON) /* of the differences that a check combines, relative to the terms of a row of F */
#define ROUGH_SHARE ((PetscReal)0.8)             /* of the shifts, as the most in the rough direction; the least is half of it */
#define NO_SLOT     (-1)

struct _n_Semilinear {
  Source         source;
  const Stencil *stencil;
  PetscReal      shifts[STENCIL_MAX_COLORS]; /* that E was taken with, or zeros */
  Vec           *directions, *images;        /* the latter by E */
  PetscInt      *slots;                      /* [f * rows + i]: where the stencil keeps the entry of B in row i and field f */
  PetscReal     *terms;                      /* the size of those of each row of F */
  PetscScalar   *expected;                   /* B times the rough direction */
};

PetscErrorCode SemilinearCreate(Source source, const Stencil *stencil, Semilinear *semilinear)
{
  const Algebra  algebra = source->point->callbacks->algebra;
  const PetscInt rows = stencil->rows, fields = stencil->fields;
  Semilinear     created;

  PetscFunctionBegin;
  PetscCall(PetscNew(&created));
  *created = (struct _n_Semilinear){.source = source, .stencil = stencil};
  PetscCall(AlgebraCreateVecs(algebra, source->point->y, fields + 1, &created->directions));
  PetscCall(AlgebraCreateVecs(algebra, source->point->y, fields + 1, &created->images));
  PetscCall(PetscMalloc3((size_t)rows * (size_t)fields, &created->slots, rows, &created->terms, rows, &created->expected));
  for (size_t i = 0; i < (size_t)rows * (size_t)fields; i++) created->slots[i] = NO_SLOT;
  for (PetscInt point = 0; point < rows; point += fields)
    for (PetscInt i = point; i < point + fields; i++)
      for (PetscInt k = stencil->own.start[i]; k < stencil->own.start[i + 1]; k++) {
        const PetscInt field = stencil->own.column[k] - point;

        if (field >= 0 && field < fields) created->slots[(size_t)field * (size_t)rows + (size_t)i] = k;
      }
  *semilinear = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SemilinearDestroy(Semilinear *semilinear)
{
  PetscFunctionBegin;
  if (!*semilinear) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs((*semilinear)->stencil->fields + 1, &(*semilinear)->directions));
  PetscCall(VecDestroyVecs((*semilinear)->stencil->fields + 1, &(*semilinear)->images));
  PetscCall(PetscFree3((*semilinear)->slots, (*semilinear)->terms, (*semilinear)->expected));
  PetscCall(PetscFree(*semilinear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SemilinearForget(Semilinear semilinear)
{
  semilinear->shifts[0] = 0;
}

/* Direction k shifts field k, and the one after the fields is the rough one */
static PetscErrorCode SetDirection(Semilinear semilinear, PetscInt k)
{
  const PetscInt rows = semilinear->stencil->rows, fields = semilinear->stencil->fields;
  PetscScalar   *entries;
  PetscInt       begin;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(semilinear->directions[k], &begin, NULL));
  PetscCall(VecGetArrayWrite(semilinear->directions[k], &entries));
  for (PetscInt f = 0; f < fields; f++)
    for (PetscInt i = f; i < rows; i += fields) entries[i] = semilinear->shifts[f] * (k == fields ? ROUGH_SHARE / 2 * ProbeEntry(begin + i) : (PetscReal)(f == k));
  PetscCall(VecRestoreArrayWrite(semilinear->directions[k], &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes E from the matrix, which then has no B until all fields are stored */
static PetscErrorCode Learn(Semilinear semilinear, const PetscReal shifts[])
{
  const Stencil *stencil = semilinear->stencil;
  PetscReal      sizes[STENCIL_MAX_COLORS];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(semilinear->shifts, shifts, stencil->fields));
  for (PetscInt f = 0; f < stencil->fields; f++) sizes[f] = PetscAbsReal(shifts[f]) / (2 * UNIFORM_SHIFT);
  StencilSumRows(stencil, sizes, semilinear->terms);
  for (size_t i = 0; i < (size_t)stencil->rows * (size_t)stencil->fields; i++)
    if (semilinear->slots[i] != NO_SLOT) stencil->own.value[semilinear->slots[i]] = 0;
  /* This cannot harm the product with a smooth vector, since B makes up the sums of the rows */
  StencilDenoise(stencil, ROUNDING / UNIFORM_SHIFT);
  PetscCall(PetscObjectStateIncrease((PetscObject)semilinear->source->A));
  for (PetscInt k = 0; k <= stencil->fields; k++) {
    PetscCall(SetDirection(semilinear, k));
    PetscCall(MatMult(semilinear->source->A, semilinear->directions[k], semilinear->images[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From J times the direction of the field */
static PetscErrorCode Store(Semilinear semilinear, PetscInt field, Vec product)
{
  const PetscInt     rows = semilinear->stencil->rows, fields = semilinear->stencil->fields, *slots = semilinear->slots + (size_t)field * (size_t)rows;
  const PetscReal    inverse = 1 / semilinear->shifts[field];
  PetscScalar       *values = semilinear->stencil->own.value, *expected = semilinear->expected;
  const PetscScalar *a, *image, *rough;

  PetscFunctionBegin;
  if (!field) PetscCall(PetscArrayzero(expected, rows));
  PetscCall(VecGetArrayRead(product, &a));
  PetscCall(VecGetArrayRead(semilinear->images[field], &image));
  PetscCall(VecGetArrayRead(semilinear->directions[fields], &rough));
  for (PetscInt row = 0; row < fields; row++)
    for (PetscInt i = row; i < rows; i += fields) {
      const PetscScalar entry = (a[i] - image[i]) * inverse;

      if (slots[i] == NO_SLOT) continue;
      values[slots[i]] = entry;
      expected[i] += entry * rough[i - row + field];
    }
  PetscCall(VecRestoreArrayRead(semilinear->directions[fields], &rough));
  PetscCall(VecRestoreArrayRead(semilinear->images[field], &image));
  PetscCall(VecRestoreArrayRead(product, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a rank's rows. The excess over rounding is a sum, so that it keeps what is not finite. */
typedef struct {
  PetscReal excess, largest;
} Mismatch;

WIDE_LOOPS static Mismatch Compare(const Semilinear semilinear, const PetscScalar a[], const PetscScalar F[], const PetscScalar rough[], const PetscScalar image[])
{
  const PetscScalar *expected = semilinear->expected;
  const PetscReal   *terms    = semilinear->terms;
  const PetscInt     rows     = semilinear->stencil->rows;
  PetscReal          sum = 0, largest = 0;

#pragma omp simd reduction(+ : sum) reduction(max : largest)
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal error = PetscAbsScalar(a[i] - image[i] - expected[i]), relative = error / PetscAbsScalar(rough[i]);
    const PetscReal excess = error - 2 * ROUNDING * (terms[i] + PetscAbsScalar(F[i]));

    sum += excess + PetscAbsReal(excess);
    largest = PetscMax(largest, relative);
  }
  return (Mismatch){sum, largest};
}

/* From J times the rough direction, and a value of F nearby */
static PetscErrorCode Check(Semilinear semilinear, Vec product, Vec F, PetscReal *error)
{
  const PetscInt     k = semilinear->stencil->fields;
  const PetscScalar *a, *b, *rough, *image;
  Mismatch           mismatch;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(product, &a));
  PetscCall(VecGetArrayRead(F, &b));
  PetscCall(VecGetArrayRead(semilinear->directions[k], &rough));
  PetscCall(VecGetArrayRead(semilinear->images[k], &image));
  mismatch = Compare(semilinear, a, b, rough, image);
  PetscCall(VecRestoreArrayRead(semilinear->images[k], &image));
  PetscCall(VecRestoreArrayRead(semilinear->directions[k], &rough));
  PetscCall(VecRestoreArrayRead(F, &b));
  PetscCall(VecRestoreArrayRead(product, &a));
  /* Truncation goes with the square of the shift, so two lengths differ by only a part of it */
  *error = mismatch.excess == 0 ? mismatch.largest / (1 - ROUGH_SHARE * ROUGH_SHARE) : PETSC_MAX_REAL;
  PetscCall(AlgebraReduce(semilinear->source->point->callbacks->algebra, 1, error, MPIU_MAX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SemilinearUpdate(Semilinear semilinear, PetscReal *error)
{
  const Source   source = semilinear->source;
  const PetscInt fields = semilinear->stencil->fields;
  Point         *point  = source->point;
  PetscBool      same;

  PetscFunctionBegin;
  *error = PETSC_MAX_REAL;
  PetscCall(PetscArraycmp(point->fieldShifts, semilinear->shifts, fields, &same));
  if (!same) PetscCall(Learn(semilinear, point->fieldShifts));
  for (PetscInt k = 0; k <= fields && !point->failed; k++) {
    PetscCall(PointDifference(point, source->parts, source->quotient, semilinear->directions[k], point->work[0], NULL));
    if (!point->failed) PetscCall(k < fields ? Store(semilinear, k, point->work[0]) : Check(semilinear, point->work[0], point->difference, error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
