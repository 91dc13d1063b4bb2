#include <ts/sensitivity/cost.h>
#include <ts/sensitivity/quadrature.h>

static PetscErrorCode EvaluateIntegrand(void *context, PetscReal t, Vec value)
{
  DenseOutput *dense = (DenseOutput *)context;
  Vec          u;

  PetscFunctionBegin;
  PetscCall(DenseOutputGet(dense, t, &u, NULL));
  PetscCall(VecZeroEntries(value));
  PetscCall(TSComputeRHSFunction(dense->ts->quadraturets, t, u, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CostIntegrate(DenseOutput *dense)
{
  PetscFunctionBegin;
  PetscCall(QuadratureAdd(dense, &(Integrand){{EvaluateIntegrand, dense}, NULL, NULL}, dense->from, dense->to, dense->ts->quadraturets->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of a dense matrix on this rank */
typedef struct {
  const PetscScalar *entries;
  size_t             rowStride, costStride;
} Gradients;

/* As in PETSc's own types, a derivative is a dense matrix with a column for each cost. Those read only its array, so a single row serves for one cost. */
static PetscErrorCode GradientsGet(Mat A, const char setter[], PetscInt n, PetscInt costs, Gradients *gradients)
{
  PetscInt  rows, allRows, columns, lda;
  PetscBool dense, lying;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The matrix of %s on the quadrature TS has the type %s, but must be dense", setter, ((PetscObject)A)->type_name);
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &allRows, &columns));
  lying = costs == 1 && allRows == 1 && rows == 1 && columns == n ? PETSC_TRUE : PETSC_FALSE;
  PetscCheck(lying || (rows == n && columns >= costs), PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The matrix of %s on the quadrature TS has %" PetscInt_FMT " rows on this rank and %" PetscInt_FMT " columns, but needs the %" PetscInt_FMT
             " rows of a gradient and a column for each of %" PetscInt_FMT " costs",
             setter, rows, columns, n, costs);
  PetscCall(MatDenseGetLDA(A, &lda));
  *gradients = (Gradients){.rowStride = lying ? (size_t)lda : 1, .costStride = (size_t)lda};
  PetscCall(MatDenseGetArrayRead(A, &gradients->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar GradientsAt(const Gradients *gradients, PetscInt row, PetscInt cost)
{
  return gradients->entries[(size_t)row * gradients->rowStride + (size_t)cost * gradients->costStride];
}

static PetscErrorCode AddGradient(Mat A, const char setter[], PetscInt costs, PetscInt cost, Vec sum)
{
  Gradients    gradients = {0};
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sum, &n));
  PetscCall(GradientsGet(A, setter, n, costs, &gradients));
  PetscCall(VecGetArray(sum, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] += GradientsAt(&gradients, i, cost);
  PetscCall(VecRestoreArray(sum, &entries));
  PetscCall(MatDenseRestoreArrayRead(A, &gradients.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeByState(DenseOutput *dense, PetscReal t, Mat *A)
{
  const TS quadrature = dense->ts->quadraturets;
  Vec      u;

  PetscFunctionBegin;
  *A = quadrature->Arhs;
  PetscCheck(*A, TSComm(dense->ts), PETSC_ERR_ARG_WRONGSTATE, "The gradient of a cost integral needs TSSetRHSJacobian(), with a matrix, on the quadrature TS");
  PetscCall(DenseOutputGet(dense, t, &u, NULL));
  /* PETSc skips the callback if the time and the vector are those of its last call */
  quadrature->rhsjacobian.time = PETSC_MIN_REAL;
  PetscCall(TSComputeRHSJacobian(quadrature, t, u, *A, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL without a callback: the integrand then does not depend on the parameters */
static PetscErrorCode ComputeByParameters(DenseOutput *dense, PetscReal t, Mat *A)
{
  const TS quadrature = dense->ts->quadraturets;
  Vec      u;

  PetscFunctionBegin;
  *A = quadrature->rhsjacobianp ? quadrature->Jacprhs : NULL;
  if (!*A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseOutputGet(dense, t, &u, NULL));
  PetscCall(TSComputeRHSJacobianP(quadrature, t, u, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CostAddStateGradient(DenseOutput *dense, PetscInt cost, PetscReal t, Vec sum)
{
  Mat A = NULL;

  PetscFunctionBegin;
  PetscCall(ComputeByState(dense, t, &A));
  PetscCall(AddGradient(A, "TSSetRHSJacobian()", dense->ts->numcost, cost, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CostAddParameterGradient(DenseOutput *dense, PetscInt cost, PetscReal t, Vec sum)
{
  Mat A = NULL;

  PetscFunctionBegin;
  /* PETSc's own types call the two in this order, and one callback may fill both matrices */
  if (dense->ts->quadraturets->rhsjacobianp) PetscCall(ComputeByState(dense, t, &A));
  PetscCall(ComputeByParameters(dense, t, &A));
  if (A) PetscCall(AddGradient(A, "TSSetRHSJacobianP()", dense->ts->numcost, cost, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the parameter's row of dr/dp on one rank, whether the matrix is distributed or every rank has all of it */
static PetscErrorCode AddParameterRow(TS ts, Mat A, PetscInt parameter, PetscInt costs, PetscScalar sums[])
{
  Gradients   gradients = {0};
  PetscInt    first, end;
  PetscMPIInt rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(TSComm(ts), &rank));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(GradientsGet(A, "TSSetRHSJacobianP()", end - first, costs, &gradients));
  for (PetscInt cost = 0; cost < costs && parameter >= first && parameter < end && (ranks > 1 || !rank); cost++) sums[cost] += GradientsAt(&gradients, parameter - first, cost);
  PetscCall(MatDenseRestoreArrayRead(A, &gradients.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CostDifferentiate(DenseOutput *dense, PetscInt parameter, PetscReal t, Vec sensitivity, Vec derivatives)
{
  Gradients          gradients = {0};
  const PetscScalar *x;
  PetscScalar       *sums;
  PetscInt           n, costs;
  Mat                A = NULL;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sensitivity, &n));
  PetscCall(VecGetLocalSize(derivatives, &costs));
  PetscCall(VecZeroEntries(derivatives));
  PetscCall(VecGetArray(derivatives, &sums));
  PetscCall(ComputeByState(dense, t, &A));
  PetscCall(GradientsGet(A, "TSSetRHSJacobian()", n, costs, &gradients));
  PetscCall(VecGetArrayRead(sensitivity, &x));
  for (PetscInt cost = 0; cost < costs; cost++)
    for (PetscInt i = 0; i < n; i++) sums[cost] += GradientsAt(&gradients, i, cost) * x[i];
  PetscCall(VecRestoreArrayRead(sensitivity, &x));
  PetscCall(MatDenseRestoreArrayRead(A, &gradients.entries));
  PetscCall(ComputeByParameters(dense, t, &A));
  if (A) PetscCall(AddParameterRow(dense->ts, A, parameter, costs, sums));
  PetscCall(AlgebraSum(DriverOf(dense->ts)->algebra, costs, sums));
  PetscCall(VecRestoreArray(derivatives, &sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
