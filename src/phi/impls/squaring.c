/*
  With W = I - (I - delta S)^-1, the generating function of the Laguerre polynomials gives

    exp(a delta S) = (I - W) sum_k L_k(a) W^k.

  Cut off, that is accurate for slow modes and zero for infinitely stiff ones. Squaring it, with every square kept, reaches any time.
*/
#include <phi/impls/squaring.h>
#include <sys/blas.h>

#define TERMS         8    /* of the series; with FEWEST_STEPS they reach rounding on the whole negative axis */
#define FEWEST_STEPS  256  /* of length delta, in the shortest time of a table */
#define STEPS_A_DEPTH 64   /* and for each power of t in the forcing, whose errors no eigenvalue shows */
#define MOST_STEPS    1e14 /* for oscillating modes; by then the rounding of W has spoilt them */

PetscErrorCode SquaringSetUp(Squaring *squaring, PetscInt room)
{
  const size_t n = (size_t)room;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n * n, &squaring->W, n * n + 4 * n, &squaring->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SquaringReset(Squaring *squaring)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(squaring->W, squaring->work));
  PetscCall(PetscFree(squaring->table));
  *squaring = (Squaring){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* exp(a delta S) = sum_k coefficients_k W^k, for k up to TERMS */
static void SeriesCoefficients(PetscReal a, PetscReal coefficients[TERMS + 1])
{
  PetscReal before = 0, laguerre = 1;

  for (PetscInt k = 0; k < TERMS; k++) {
    const PetscReal next = (((PetscReal)(2 * k + 1) - a) * laguerre - (PetscReal)k * before) / (PetscReal)(k + 1);

    coefficients[k] = laguerre - before;
    before          = laguerre;
    laguerre        = next;
  }
  coefficients[TERMS] = -before;
}

/* Whether that many steps to the time s give a mode to rounding: the series must be accurate for it, or else the mode and its approximation both gone */
static PetscBool Resolves(PetscComplex rate, PetscReal s, PetscReal steps, const PetscReal coefficients[TERMS + 1])
{
  const PetscComplex x        = rate * s / steps;
  const PetscReal    exponent = s * PetscRealPartComplex(rate), rounding = PetscLogReal(PETSC_MACHINE_EPSILON);
  PetscComplex       w, sum                                              = 0;

  if (x == 0) return PETSC_TRUE;
  if (PetscRealPartComplex(x) > (PetscReal)0.5) return PETSC_FALSE;
  w = x / (x - 1);
  if (PetscAbsComplex(w) < (PetscReal)0.25) return TERMS * PetscLogReal(PetscAbsComplex(w)) + PetscLogReal(steps) + PetscMin(exponent, 0) <= rounding ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt k = TERMS; k >= 0; k--) sum = sum * w + coefficients[k];
  return exponent <= rounding && PetscAbsComplex(sum) <= PetscExpReal(rounding / steps) ? PETSC_TRUE : PETSC_FALSE;
}

/* The steps of length delta to the time s that the powers of t in a forcing need, up to the given one */
PetscReal SquaringFewestSteps(PetscInt depth)
{
  return PetscMax(FEWEST_STEPS, (PetscReal)(STEPS_A_DEPTH * depth));
}

/* The steps, from the given number on, that a mode needs to the time s; or 0 if there are too many */
PetscReal SquaringStepsForMode(PetscComplex rate, PetscReal s, PetscReal steps)
{
  PetscReal coefficients[TERMS + 1];

  SeriesCoefficients(1, coefficients);
  while (steps > 0 && !Resolves(rate, s, steps, coefficients)) steps = steps < MOST_STEPS ? 2 * steps : 0;
  return steps;
}

/* C = A B + beta C, with n columns */
static PetscErrorCode Multiply(PetscInt m, PetscInt columns, const PetscScalar A[], const PetscScalar B[], PetscScalar beta, PetscScalar C[])
{
  const PetscBLASInt rows = (PetscBLASInt)m, n = (PetscBLASInt)columns;
  const PetscScalar  one = 1;

  PetscFunctionBegin;
  PetscCallBLAS("BLASgemm", BLASgemm_("N", "N", &rows, &n, &rows, &one, A, &rows, B, &rows, &beta, C, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = sum_(k>0) coefficients_k W^k in, by Horner's rule; in is the identity if it is NULL */
static PetscErrorCode ApplySeries(const Squaring *squaring, const PetscReal coefficients[TERMS + 1], const PetscScalar in[], PetscScalar out[])
{
  const PetscInt m = squaring->m, columns = in ? 1 : m;
  PetscScalar   *partial = squaring->work;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(out, m * columns));
  for (PetscInt k = TERMS; k >= 1; k--) {
    PetscCall(PetscArraycpy(partial, out, m * columns));
    for (PetscInt i = 0; i < m; i++) partial[in ? i : i * m + i] += coefficients[k] * (in ? in[i] : 1);
    PetscCall(Multiply(m, columns, squaring->W, partial, 0, out));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes sure that level k exists. Leaving out the identity keeps slow modes accurate: (I + D)^2 - I = D^2 + 2 D. */
static PetscErrorCode FormLevels(Squaring *squaring, PetscInt k)
{
  const PetscInt m = squaring->m;
  PetscReal      coefficients[TERMS + 1];

  PetscFunctionBegin;
  if ((k + 1) * m * m > squaring->tableRoom) {
    squaring->tableRoom = 2 * (k + 1) * m * m;
    PetscCall(PetscRealloc((size_t)squaring->tableRoom * sizeof(PetscScalar), &squaring->table));
  }
  for (; squaring->nformed <= k; squaring->nformed++) {
    PetscScalar *level = SquaringLevel(squaring, squaring->nformed), *below = SquaringLevel(squaring, PetscMax(squaring->nformed - 1, 0));

    if (squaring->nformed) {
      PetscCall(PetscArraycpy(level, below, m * m));
      PetscCall(Multiply(m, m, below, below, 2, level));
    } else {
      SeriesCoefficients(1, coefficients);
      PetscCall(ApplySeries(squaring, coefficients, NULL, level));
    }
    PetscCall(PetscLogFlops(2.0 * m * m * m * (squaring->nformed ? 1 : TERMS)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* c = exp(s S) c. Whole levels come first, since they remove the stiff modes, for which the series of the rest is of no use */
PetscErrorCode SquaringFlow(Squaring *squaring, PetscReal s, PetscScalar c[])
{
  const PetscInt m      = squaring->m;
  PetscScalar   *change = squaring->work + (size_t)m * (size_t)m;
  PetscReal      left   = s / squaring->delta, coefficients[TERMS + 1];

  PetscFunctionBegin;
  for (PetscInt k = (PetscInt)PetscLog2Real(left); k >= 0; k--) {
    const PetscReal steps = PetscPowRealInt(2, k);

    if (left < steps) continue;
    PetscCall(FormLevels(squaring, k));
    PetscCall(Multiply(m, 1, SquaringLevel(squaring, k), c, 0, change));
    for (PetscInt i = 0; i < m; i++) c[i] += change[i];
    left -= steps;
  }
  if (left == 0) PetscFunctionReturn(PETSC_SUCCESS);
  SeriesCoefficients(left, coefficients);
  PetscCall(ApplySeries(squaring, coefficients, c, change));
  for (PetscInt i = 0; i < m; i++) c[i] += change[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rate = S c for a c from SquaringFlow(), which has only slow modes: delta S = -(W + W^2 + ...) */
PetscErrorCode SquaringRate(const Squaring *squaring, const PetscScalar c[], PetscScalar rate[])
{
  PetscReal coefficients[TERMS + 1];

  PetscFunctionBegin;
  for (PetscInt k = 0; k <= TERMS; k++) coefficients[k] = -1 / squaring->delta;
  PetscCall(ApplySeries(squaring, coefficients, c, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
