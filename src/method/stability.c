#include <method/phifunctions.h>
#include <method/stability.h>

/* PETSc 3.18 declares a LAPACK callback without its parameters */
#pragma GCC diagnostic ignored "-Wstrict-prototypes"
#include <sys/blas.h>

/* Row j gives value j in terms of the values that the step starts from */
typedef struct {
  PetscComplex row[MAX_BLOCK][MAX_BLOCK];
} Amplification;

/* LAPACK is called with PetscScalar, so a real build takes A + i B as [A, -B; B, A], which adds only the conjugate eigenvalues */
static PetscErrorCode SpectralRadius(PetscInt n, const Amplification *M, PetscReal *radius)
{
  enum { ROOM = 2 * MAX_BLOCK };
  const PetscBLASInt size = (PetscBLASInt)(PetscDefined(USE_COMPLEX) ? n : 2 * n), room = ROOM, one = 1, length = 4 * ROOM;
  PetscScalar        A[ROOM][ROOM], values[ROOM], work[4 * ROOM], unused;
  PetscReal          more[2 * ROOM], sum = 0;
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < n; j++) {
      sum += PetscAbsComplex(M->row[i][j]);
      A[i][j] = A[n + i][n + j] = (PetscScalar)M->row[i][j];
      A[n + i][j]               = PetscImaginaryPartComplex(M->row[i][j]);
      A[i][n + j]               = -A[n + i][j];
    }
  *radius = PETSC_MAX_REAL;
  if (PetscIsInfOrNanReal(sum)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &size, A[0], &room, values, &unused, &one, &unused, &one, work, &length, more, &info));
#else
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &size, A[0], &room, values, more, &unused, &one, &unused, &one, work, &length, &info));
#endif
  PetscCall(PetscFPTrapPop());
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's geev failed with %d", (int)info);
  *radius = 0;
  for (PetscInt i = 0; i < size; i++) *radius = PetscMax(*radius, PetscHypotReal(PetscAbsScalar(values[i]), PetscDefined(USE_COMPLEX) ? 0 : more[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For y' = z1 y + z2 P(t), with P through n points and weights from DerivativeWeights(): y(t) = (returned value) y(0) + sum_j shares[j] P(point j) */
static PetscComplex IntegrateWeights(PetscInt n, const PetscScalar weights[], PetscScalar t, PetscComplex z1, PetscComplex z2, PetscComplex shares[])
{
  PetscComplex scaled[MAX_POINTS + 1], power = z2;

  PhiFunctions(n, t * z1, scaled);
  for (PetscInt j = 0; j < n; j++) shares[j] = 0;
  for (PetscInt k = 0; k < n; k++) {
    power *= t / (PetscReal)(k + 1);
    for (PetscInt j = 0; j < n; j++) shares[j] += power * scaled[k + 1] * weights[k * n + j];
  }
  return scaled[0];
}

/* Applies one sweep, whose outputs lie shift after its inputs */
static void Sweep(const BlockMethod *method, const Recipe recipes[], PetscReal shift, PetscComplex z1, PetscComplex z2, Amplification *M)
{
  const Amplification in   = *M;
  const PetscInt      size = method->size;
  PetscScalar         times[MAX_BLOCK], weights[MAX_POINTS * MAX_POINTS];
  PetscComplex        shares[MAX_POINTS];

  for (PetscInt j = 0; j < size; j++) times[j] = shift + method->c[j];
  for (PetscInt j = 0, n = 0; j < size; j++) {
    const Recipe   recipe = recipes[j];
    const PetscInt inputs = size - recipe.firstInput;
    PetscComplex   factor;

    if (!j || !RecipeEqual(recipe, recipes[j - 1])) n = RecipeWeights(recipe, size, method->c, times, weights);
    factor = IntegrateWeights(n, weights, times[j] - method->c[recipe.endpoint], z1, z2, shares);
    for (PetscInt i = 0; i < size; i++) {
      M->row[j][i] = factor * in.row[recipe.endpoint][i];
      for (PetscInt k = 0; k < n; k++) M->row[j][i] += shares[k] * (k < inputs ? in.row[recipe.firstInput + k][i] : M->row[recipe.firstOutput + k - inputs][i]);
    }
  }
}

PetscErrorCode BlockStability(const BlockMethod *method, PetscInt kappa, PetscComplex z1, PetscComplex z2, PetscReal *radius)
{
  Amplification M = {{{0}}};

  PetscFunctionBegin;
  for (PetscInt j = 0; j < method->size; j++) M.row[j][j] = 1;
  Sweep(method, method->propagator, 1, z1, z2, &M);
  for (PetscInt i = 0; method->added && i < method->size; i++) {
    M.row[0][i] = 0;
    for (PetscInt j = 1; j < method->size; j++) M.row[0][i] += method->average[j - 1] * M.row[j][i];
  }
  for (PetscInt k = 0; k < kappa; k++) Sweep(method, method->iterator, 0, z1, z2, &M);
  PetscCall(SpectralRadius(method->size, &M, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdamsStability(PetscInt order, PetscComplex z1, PetscComplex z2, PetscReal *radius)
{
  Amplification M                = {{{0}}};
  PetscScalar   times[MAX_BLOCK] = {0}, weights[MAX_BLOCK * MAX_BLOCK];
  PetscComplex  factor;

  PetscFunctionBegin;
  for (PetscInt j = 1; j < order; j++) {
    times[j]        = -(PetscReal)j;
    M.row[j][j - 1] = 1;
  }
  DerivativeWeights(order, times, 0, weights);
  factor = IntegrateWeights(order, weights, 1, z1, z2, M.row[0]);
  M.row[0][0] += factor;
  PetscCall(SpectralRadius(order, &M, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ETDRK4Stability(PetscComplex z1, PetscComplex z2)
{
  PetscComplex half[2], shares[3], a, b, c, factor;
  PetscScalar  weights[9];
  PetscReal    radius;

  PhiFunctions(1, z1 / 2, half);
  a = half[0] + half[1] * z2 / 2;
  b = half[0] + half[1] * z2 / 2 * a;
  c = half[0] * a + half[1] * z2 / 2 * (2 * b - 1);
  DerivativeWeights(3, (PetscScalar[]){0, 0.5, 1}, 0, weights);
  factor = IntegrateWeights(3, weights, 1, z1, z2, shares);
  radius = PetscAbsComplex(factor + shares[0] + shares[1] * (a + b) / 2 + shares[2] * c);
  return PetscIsInfOrNanReal(radius) ? PETSC_MAX_REAL : radius;
}
