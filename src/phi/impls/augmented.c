#include <phi/impls/augmented.h>

/* Copies the head, which is all but the tail, to or from an augmented vector; on each rank its entries come first */
PetscErrorCode AugmentedCopyHead(Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;
  PetscInt           m, n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &m));
  PetscCall(VecGetLocalSize(to, &n));
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  PetscCall(PetscArraycpy(target, source, PetscMin(m, n)));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type that uses this must have its Augmented as the first member of phi->data */
static PetscErrorCode MatMult_Augmented(Mat matrix, Vec in, Vec out)
{
  PhiSolver          phi;
  const Augmented   *augmented;
  const PetscScalar *source;
  PetscScalar       *target, tail[PHI_MAX_INDEX] = {0}, weight[PHI_MAX_INDEX];
  Vec                term[PHI_MAX_INDEX];
  PetscInt           head, all, nterms = 0;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(matrix, &phi));
  augmented = (const Augmented *)phi->data;
  PetscCall(VecGetLocalSize(augmented->x, &head));
  PetscCall(VecGetLocalSize(in, &all));
  PetscCall(VecGetArrayRead(in, &source));
  for (PetscInt k = 0; k < all - head; k++) tail[k] = source[head + k];
  PetscCall(VecRestoreArrayRead(in, &source));
  if (phi->p) PetscCall(AlgebraSum(phi->algebra, phi->p, tail));
  for (PetscInt k = 0; k < phi->p; k++) {
    if (!phi->u[k + 1] || augmented->eta == 0) continue;
    term[nterms]     = phi->u[k + 1];
    weight[nterms++] = tail[k] * (phi->weight[k + 1] / augmented->eta);
  }
  PetscCall(AugmentedCopyHead(in, augmented->x));
  PetscCall(MatMult(phi->A, augmented->x, augmented->y));
  PetscCall(VecScale(augmented->y, phi->ray));
  if (nterms) PetscCall(VecMAXPY(augmented->y, nterms, weight, term));
  PetscCall(AugmentedCopyHead(augmented->y, out));
  PetscCall(VecGetArray(out, &target));
  for (PetscInt k = 0; k < all - head; k++) target[head + k] = k ? (PetscReal)k * tail[k - 1] : 0;
  PetscCall(VecRestoreArray(out, &target));
  phi->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AugmentedSetUp(PhiSolver phi, Augmented *augmented)
{
  PetscInt    head, size, had = -1;
  PetscMPIInt rank, ranks;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  if (augmented->matrix) PetscCall(MatGetSize(augmented->matrix, &had, NULL));
  if (had == size + phi->p) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AugmentedReset(augmented));
  PetscCall(VecGetLocalSize(phi->model, &head));
  PetscCallMPI(MPI_Comm_rank(PhiSolverComm(phi), &rank));
  PetscCallMPI(MPI_Comm_size(PhiSolverComm(phi), &ranks));
  if (rank == ranks - 1) head += phi->p;
  PetscCall(MatCreateShell(PhiSolverComm(phi), head, head, size + phi->p, size + phi->p, phi, &augmented->matrix));
  PetscCall(MatShellSetOperation(augmented->matrix, MATOP_MULT, AnyFunction(MatMult_Augmented)));
  PetscCall(MatCreateVecs(augmented->matrix, &augmented->start, &augmented->result));
  PetscCall(VecDuplicate(phi->model, &augmented->x));
  PetscCall(VecDuplicate(phi->model, &augmented->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the operator and the start for the solver's problem, or the reason if its data are not finite */
PetscErrorCode AugmentedBegin(PhiSolver phi, Augmented *augmented)
{
  PetscReal    norm, norms[PHI_MAX_INDEX + 1];
  PetscScalar *start;
  PetscInt     head, all;

  PetscFunctionBegin;
  PetscCall(AugmentedSetUp(phi, augmented));
  PetscCall(PhiSolverForcingSize_Internal(phi, &norm, &augmented->eta, norms));
  augmented->zero = norm == 0 && augmented->eta == 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(VecZeroEntries(augmented->start));
  if (phi->u[0]) PetscCall(AugmentedCopyHead(phi->u[0], augmented->start));
  PetscCall(VecGetLocalSize(augmented->x, &head));
  PetscCall(VecGetLocalSize(augmented->start, &all));
  PetscCall(VecGetArray(augmented->start, &start));
  if (all > head) start[head] = augmented->eta;
  PetscCall(VecRestoreArray(augmented->start, &start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AugmentedReset(Augmented *augmented)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&augmented->matrix));
  PetscCall(VecDestroy(&augmented->start));
  PetscCall(VecDestroy(&augmented->result));
  PetscCall(VecDestroy(&augmented->x));
  PetscCall(VecDestroy(&augmented->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
