/*
  Balancing, after E. E. Osborne, "On pre-conditioning of matrices", J. ACM 7, 1960, in the maximum norm and with all rows changed at once.

  An entry a_ij passes an error in x_j on to x_i for as long as the faster of the two takes to change by itself, and at most up to the horizon t.
  Its gain is therefore |a_ij| / max(|a_ii|, |a_jj|, 1 / t). Only gains above 1 are balanced, so diffusion and kinetics are left as they are.
  With a mass matrix each row is divided by its diagonal entry, and the rows and columns without one are left out.
*/
#include <algebra/algebra.h>
#include <algebra/balance.h>
#include <algebra/rows.h>

#define WORTH_BALANCING 10                              /* the factor by which some unknown must be off its scale; less does not pay for a copy of the matrix */
#define BALANCED        2                               /* the ratio of a row's gain to its column's at which the sweeps end */
#define MOST_SWEEPS     40                              /* each about halves the digits by which neighbours are off */
#define PROBES          4                               /* of a shell; that a row's terms cancel to a hundredth in all of them has odds of a millionth */
#define SMALLEST_FACTOR PetscSqr(PETSC_MACHINE_EPSILON) /* of B; beyond it the unknowns cannot be told from zero beside each other, and norms could overflow */

/* v_i = the power of two nearest to factor v_i */
PetscErrorCode VecRoundToPowersOfTwo(Vec v, PetscReal factor)
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = 0; i < n; i++) {
    int exponent;

    (void)frexp((double)(PetscRealPart(entries[i]) * factor * PETSC_SQRT2), &exponent);
    entries[i] = (PetscReal)ldexp(1, exponent - 1);
  }
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat        A;
  Vec        model;
  PetscInt   n;
  PetscReal  slowest;     /* 1 / t */
  PetscReal *inverseMass; /* 0 in an algebraic row; NULL for the identity */
  PetscReal *scale;       /* D, which starts as W; NULL while it is the identity */
  PetscBool  changed;
} Balance;

static PetscReal InverseMass(const Balance *balance, PetscInt i)
{
  return balance->inverseMass ? balance->inverseMass[i] : 1;
}

static PetscErrorCode GetMagnitudes(Vec v, PetscReal *magnitudes[])
{
  const PetscScalar *entries;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(PetscMalloc1(n + 1, magnitudes));
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt i = 0; i < n; i++) (*magnitudes)[i] = PetscAbsScalar(entries[i]);
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of a shell with a positive vector stands in for its diagonal */
static PetscErrorCode FindInverseMass(Balance *balance, Mat M)
{
  Vec       diagonal, probe = NULL;
  PetscBool stored;

  PetscFunctionBegin;
  PetscCall(MatIsStored(M, &stored));
  PetscCall(VecDuplicate(balance->model, &diagonal));
  if (!stored) PetscCall(VecCreateProbe(diagonal, &probe));
  PetscCall(stored ? MatGetDiagonal(M, diagonal) : MatMult(M, probe, diagonal));
  PetscCall(VecReciprocal(diagonal));
  PetscCall(GetMagnitudes(diagonal, &balance->inverseMass));
  PetscCall(VecDestroy(&probe));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowScale(Balance *balance)
{
  PetscFunctionBegin;
  if (balance->scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(balance->n + 1, &balance->scale));
  for (PetscInt i = 0; i < balance->n; i++) balance->scale[i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MaxOverRanks(const Balance *balance, PetscReal *value)
{
  PetscFunctionBegin;
  CallAllreduce(MPI_IN_PLACE, value, 1, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)balance->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a row of the unscaled matrix has an entry far above its own diagonal one, which takes one pass and no memory */
static PetscErrorCode HasLargeGain(const Balance *balance, const Rows a[2], PetscBool *has)
{
  PetscReal found = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < balance->n && found == 0; i++) {
    const PetscReal largest = PetscMax(RowsLargest(&a[0], i), RowsLargest(&a[1], i)) / PetscSqr(WORTH_BALANCING), diagonal = PetscAbsScalar(RowsDiagonal(a, i));

    if (largest > diagonal && largest * InverseMass(balance, i) > balance->slowest) found = 1;
  }
  PetscCall(MaxOverRanks(balance, &found));
  *has = found > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the columns of one block of a matrix */
typedef struct {
  PetscReal *time; /* 1 / max(|a_jj|, 1 / t), or 0 for an algebraic unknown */
  PetscReal *scale, *gain;
} Columns;

/* Raises the largest gains of the rows and columns by those of one block */
static void FindGains(const Balance *balance, const Rows *block, const PetscReal time[], Columns columns, PetscReal rowGain[])
{
  for (PetscInt i = 0; block->matrix && i < block->n; i++) {
    const PetscReal factor = InverseMass(balance, i) / balance->scale[i];

    for (PetscInt k = block->start[i]; k < block->start[i + 1]; k++) {
      const PetscInt  j    = block->column[k];
      const PetscReal gain = PetscAbsScalar(block->value[k]) * PetscMin(time[i], columns.time[j]) * (factor * columns.scale[j]);

      rowGain[i]      = PetscMax(rowGain[i], gain);
      columns.gain[j] = PetscMax(columns.gain[j], gain);
    }
  }
}

static PetscErrorCode SweepEntries(Balance *balance, const Rows a[2])
{
  const PetscInt n = balance->n;
  Columns        own, ghost;
  PetscReal     *rowGain;
  PetscInt       nghosts;
  PetscSF        halo;

  PetscFunctionBegin;
  PetscCall(KnowScale(balance));
  PetscCall(RowsCreateHalo(balance->A, &a[1], &nghosts, &halo));
  PetscCall(PetscMalloc6(n, &rowGain, n, &own.time, n, &own.gain, nghosts, &ghost.time, nghosts, &ghost.scale, nghosts, &ghost.gain));
  own.scale = balance->scale;
  for (PetscInt i = 0; i < n; i++) own.time[i] = InverseMass(balance, i) > 0 ? 1 / PetscMax(PetscAbsScalar(RowsDiagonal(a, i)) * InverseMass(balance, i), balance->slowest) : 0;
  PetscCall(PetscSFBcastBegin(halo, MPIU_REAL, own.time, ghost.time, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, MPIU_REAL, own.time, ghost.time, MPI_REPLACE));
  for (PetscInt sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    PetscReal worst = 1;

    PetscCall(PetscSFBcastBegin(halo, MPIU_REAL, own.scale, ghost.scale, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(halo, MPIU_REAL, own.scale, ghost.scale, MPI_REPLACE));
    for (PetscInt i = 0; i < n; i++) rowGain[i] = own.gain[i] = 1;
    PetscCall(PetscArrayzero(ghost.gain, nghosts));
    FindGains(balance, &a[0], own.time, own, rowGain);
    FindGains(balance, &a[1], own.time, ghost, rowGain);
    PetscCall(PetscSFReduceBegin(halo, MPIU_REAL, ghost.gain, own.gain, MPIU_MAX));
    PetscCall(PetscSFReduceEnd(halo, MPIU_REAL, ghost.gain, own.gain, MPIU_MAX));
    for (PetscInt i = 0; i < n; i++) {
      rowGain[i] /= own.gain[i];
      worst = rowGain[i] < PETSC_MAX_REAL ? PetscMax(worst, rowGain[i]) : PETSC_MAX_REAL;
    }
    PetscCall(MaxOverRanks(balance, &worst));
    if (worst == PETSC_MAX_REAL) balance->changed = PETSC_FALSE;
    if (worst == PETSC_MAX_REAL || worst <= (sweep ? BALANCED : PetscSqr(WORTH_BALANCING))) break;
    /* The fourth root balances a pair of unknowns in one sweep */
    for (PetscInt i = 0; i < n; i++) own.scale[i] *= PetscSqrtReal(PetscSqrtReal(rowGain[i]));
    balance->changed = PETSC_TRUE;
  }
  PetscCall(PetscFree6(rowGain, own.time, own.gain, ghost.time, ghost.scale, ghost.gain));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BalanceEntries(Balance *balance)
{
  Mat       aij = NULL;
  Rows      a[2];
  PetscBool suspect = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(balance->A, &aij));
  PetscCall(RowsGet(aij, &a[0], &a[1]));
  if (!balance->scale) PetscCall(HasLargeGain(balance, a, &suspect));
  if (suspect) PetscCall(SweepEntries(balance, a));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image is about |D^-1 A D| sizes, from products with random signs; sizes may be NULL for ones */
static PetscErrorCode MultiplyMagnitudes(const Balance *balance, PetscInt firstDraw, const PetscReal sizes[], Vec work[2], PetscReal image[])
{
  const PetscScalar *y;
  PetscScalar       *x;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(image, balance->n));
  for (PetscInt draw = firstDraw; draw < firstDraw + PROBES; draw++) {
    PetscCall(VecSetRandomSigned(work[0], draw));
    PetscCall(VecGetArray(work[0], &x));
    for (PetscInt i = 0; i < balance->n; i++) x[i] *= InverseMass(balance, i) > 0 ? balance->scale[i] * (sizes ? sizes[i] : 1) : 0;
    PetscCall(VecRestoreArray(work[0], &x));
    PetscCall(MatMult(balance->A, work[0], work[1]));
    PetscCall(VecGetArrayRead(work[1], &y));
    for (PetscInt i = 0; i < balance->n; i++) image[i] += PetscAbsScalar(y[i]) * (InverseMass(balance, i) / PROBES) / balance->scale[i];
    PetscCall(VecRestoreArrayRead(work[1], &y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A shell shows its rows but not its columns. With r = |A| 1 and s = |A| r, the rate near row i is the root of s_i.
  An unknown whose r_i is far above that rate is scaled by their ratio.
*/
static PetscErrorCode BalanceProducts(Balance *balance, PetscInt *products)
{
  PetscReal *first, *second;
  Vec       *work;

  PetscFunctionBegin;
  PetscCall(KnowScale(balance));
  PetscCall(VecDuplicateVecs(balance->model, 2, &work));
  PetscCall(PetscMalloc2(balance->n, &first, balance->n, &second));
  for (PetscInt sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    PetscReal worst = 0;

    PetscCall(MultiplyMagnitudes(balance, 2 * sweep * PROBES, NULL, work, first));
    PetscCall(MultiplyMagnitudes(balance, (2 * sweep + 1) * PROBES, first, work, second));
    *products += 2 * PROBES;
    for (PetscInt i = 0; i < balance->n; i++) {
      const PetscReal excess = first[i] / PetscMax(PetscSqrtReal(second[i]), balance->slowest);

      worst = first[i] + second[i] < PETSC_MAX_REAL ? PetscMax(worst, excess) : PETSC_MAX_REAL;
      if (excess > WORTH_BALANCING) balance->scale[i] *= excess;
    }
    PetscCall(MaxOverRanks(balance, &worst));
    if (worst == PETSC_MAX_REAL) balance->changed = PETSC_FALSE;
    if (worst == PETSC_MAX_REAL || worst <= WORTH_BALANCING) break;
    balance->changed = PETSC_TRUE;
  }
  PetscCall(PetscFree2(first, second));
  PetscCall(VecDestroyVecs(2, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B = D / W, in powers of two up to 1 */
static PetscErrorCode CreateFactors(const Balance *balance, Vec W, Vec *B)
{
  PetscScalar *entries;
  PetscReal    largest;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(balance->model, B));
  PetscCall(VecGetArray(*B, &entries));
  for (PetscInt i = 0; i < balance->n; i++) entries[i] = balance->scale[i];
  PetscCall(VecRestoreArray(*B, &entries));
  if (W) PetscCall(VecPointwiseDivide(*B, *B, W));
  PetscCall(VecMax(*B, NULL, &largest));
  PetscCall(VecShift(*B, SMALLEST_FACTOR * largest));
  PetscCall(VecRoundToPowersOfTwo(*B, 1 / largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Creates the diagonal B, like model, for which (W B)^-1 M^-1 A W B is balanced for times up to the horizon; NULL if the identity will do, or A is not finite.
  M and W may be NULL for the identity. The products that this takes are added to products.
*/
PetscErrorCode MatFindBalance(Mat A, Mat M, Vec model, Vec W, PetscReal horizon, Vec *B, PetscInt *products)
{
  Balance   balance = {.A = A, .model = model};
  PetscBool stored;

  PetscFunctionBegin;
  *B = NULL;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  balance.slowest = 1 / horizon;
  PetscCall(VecGetLocalSize(model, &balance.n));
  if (M) PetscCall(FindInverseMass(&balance, M));
  if (W) PetscCall(GetMagnitudes(W, &balance.scale));
  PetscCall(MatIsStored(A, &stored));
  PetscCall(stored ? BalanceEntries(&balance) : BalanceProducts(&balance, products));
  if (balance.changed) PetscCall(CreateFactors(&balance, W, B));
  PetscCall(PetscFree(balance.inverseMass));
  PetscCall(PetscFree(balance.scale));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}
