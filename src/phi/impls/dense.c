/* PHISOLVERDENSE: every rank holds the whole augmented operator, and SLEPc's FN takes its exponential */
#include <phi/impls/augmented.h>
#include <sys/host.h>
#include <slepcfn.h>

#define LARGEST_SIZE 2000                                         /* every rank stores n^2 entries and does work of order n^3 */
#define LARGEST_NORM PetscPowReal(PETSC_MAX_REAL, (PetscReal)0.1) /* FN forms powers of the matrix before it scales it; up to the tenth they stay finite */

typedef struct {
  Augmented augmented;
  FN        exponential;
  Mat       matrix, flow; /* sequential */
  PetscReal norm;         /* of the matrix, by columns */
} PhiSolver_Dense;

static PetscErrorCode PhiSolverReset_Dense(PhiSolver phi)
{
  PhiSolver_Dense *dense = (PhiSolver_Dense *)phi->data;

  PetscFunctionBegin;
  PetscCall(AugmentedReset(&dense->augmented));
  PetscCall(FNDestroy(&dense->exponential));
  PetscCall(MatDestroy(&dense->matrix));
  PetscCall(MatDestroy(&dense->flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the rank's part of v in its place in an array of the global size */
static PetscErrorCode PlacePart(Vec v, PetscScalar whole[])
{
  const PetscScalar *part;
  PetscInt           begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &begin, &end));
  PetscCall(VecGetArrayRead(v, &part));
  PetscCall(PetscArraycpy(whole + begin, part, end - begin));
  PetscCall(VecRestoreArrayRead(v, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By products with the unit vectors, which any Mat can do */
static PetscErrorCode GatherOperator(PhiSolver phi, PetscInt n)
{
  PhiSolver_Dense *dense = (PhiSolver_Dense *)phi->data;
  Vec              unit, column = dense->augmented.result;
  PetscScalar     *entries, *part;
  PetscInt         begin, end;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(column, &unit));
  PetscCall(VecGetOwnershipRange(unit, &begin, &end));
  PetscCall(MatDenseGetArray(dense->matrix, &entries));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(VecGetArrayWrite(unit, &part));
    for (PetscInt i = begin; i < end; i++) part[i - begin] = i == j ? 1 : 0;
    PetscCall(VecRestoreArrayWrite(unit, &part));
    PetscCall(MatMult(dense->augmented.matrix, unit, column));
    PetscCall(PlacePart(column, entries + (size_t)j * (size_t)n));
  }
  PetscCall(AlgebraSum(phi->algebra, n * n, entries));
  /* FN reports neither NaN nor overflow */
  dense->norm = 0;
  for (PetscInt j = 0; j < n; j++) {
    PetscReal sum = 0;

    for (PetscInt i = 0; i < n; i++) sum += PetscAbsScalar(entries[j * n + i]);
    if (!(sum <= dense->norm) && !PetscIsNanReal(dense->norm)) dense->norm = sum;
  }
  if (!(dense->norm < LARGEST_NORM)) phi->reason = PHI_DIVERGED_NANORINF;
  PetscCall(MatDenseRestoreArray(dense->matrix, &entries));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverBegin_Dense(PhiSolver phi)
{
  PhiSolver_Dense *dense = (PhiSolver_Dense *)phi->data;
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &n));
  PetscCheck(n <= LARGEST_SIZE, PhiSolverComm(phi), PETSC_ERR_SUP, "-phi_type dense is for at most %d unknowns, not %" PetscInt_FMT ": use -phi_type kiops", LARGEST_SIZE, n);
  if (!dense->exponential) {
    PetscCall(EPBMStartSLEPc());
    PetscCall(FNCreate(PETSC_COMM_SELF, &dense->exponential));
    PetscCall(FNSetType(dense->exponential, FNEXP));
  }
  n += phi->p;
  PetscCall(AugmentedBegin(phi, &dense->augmented));
  PetscCall(MatDestroy(&dense->matrix));
  PetscCall(MatDestroy(&dense->flow));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, NULL, &dense->matrix));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, NULL, &dense->flow));
  PetscCall(GatherOperator(phi, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverEvaluate_Dense(PhiSolver phi, PetscInt nt, const PetscReal sigma[], Vec base, Vec w[])
{
  PhiSolver_Dense   *dense = (PhiSolver_Dense *)phi->data;
  const PetscScalar *flow;
  PetscScalar       *start, *x, *y, *result;
  const PetscInt     pieces = PhiSolverPieces(phi);
  PetscInt           n, begin, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(dense->matrix, &n, NULL));
  PetscCall(VecGetOwnershipRange(phi->model, &begin, &end));
  PetscCall(PetscCalloc3(n, &start, n, &x, n, &y));
  PetscCall(PlacePart(dense->augmented.start, start));
  PetscCall(AlgebraSum(phi->algebra, n, start));
  for (PetscInt k = 0; k < nt && phi->reason > 0; k++) {
    if (!dense->augmented.zero) {
      PetscCall(PetscLogEventBegin(PHI_Dense, phi, 0, 0, 0));
      PetscCall(FNSetScale(dense->exponential, sigma[k] / (PetscReal)pieces, 1));
      PetscCall(FNEvaluateFunctionMat(dense->exponential, dense->matrix, dense->flow));
      PetscCall(PetscLogEventEnd(PHI_Dense, phi, 0, 0, 0));
    }
    PetscCall(MatDenseGetArrayRead(dense->flow, &flow));
    PetscCall(PetscArraycpy(y, start, n));
    for (PetscInt piece = 0; piece < pieces; piece++) {
      PetscCall(PetscArraycpy(x, y, n));
      PetscCall(PetscArrayzero(y, n));
      for (PetscInt j = 0; j < n; j++)
        for (PetscInt i = 0; i < n; i++) y[i] += flow[j * n + i] * x[j];
    }
    PetscCall(VecGetArray(w[k], &result));
    PetscCall(PetscArraycpy(result, y + begin, end - begin));
    PetscCall(VecRestoreArray(w[k], &result));
    PetscCall(MatDenseRestoreArrayRead(dense->flow, &flow));
    PetscCall(PhiSolverFinishOutput_Internal(phi, sigma[k], sigma[k] * dense->norm, 0, n, base, w[k]));
  }
  PetscCall(PetscFree3(start, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERDENSE - One dense exponential of the augmented operator for each time, for at most 2000 unknowns

  Level: intermediate

  Note:
  The result is accurate to a rounding of |t A|. The tolerances only say whether that is enough.

.seealso: `PhiSolver`, `PhiSolverSetType()`, `PHISOLVERKIOPS`
M*/
PetscErrorCode PhiSolverCreate_Dense(PhiSolver phi)
{
  PhiSolver_Dense *dense;

  PetscFunctionBegin;
  PetscCall(PetscNew(&dense));
  phi->data          = dense;
  phi->balances      = PETSC_TRUE;
  phi->ops->begin    = PhiSolverBegin_Dense;
  phi->ops->evaluate = PhiSolverEvaluate_Dense;
  phi->ops->reset    = PhiSolverReset_Dense;
  PetscFunctionReturn(PETSC_SUCCESS);
}
