/* Expansions in scaled variables */
#include <algebra/matrices.h>
#include <ts/driver/scaling.h>

#define LARGEST_DRIFT 64 /* of the weights against each other before D follows them; it costs the phi solver two digits, and a new D a factorisation */

enum { SCALE, SCALE_INVERSE, SCALE_NEXT, SCALE_WORK, SCALE_COUNT };

PetscErrorCode ScalingReset(VariableScaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&scaling->A.scaled));
  PetscCall(MatDestroy(&scaling->M.scaled));
  if (scaling->vecs) PetscCall(VecDestroyVecs(SCALE_COUNT, &scaling->vecs));
  for (PetscInt k = 0; k <= MAX_POINTS; k++) PetscCall(VecDestroy(&scaling->terms[k]));
  *scaling = (VariableScaling){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Powers of two scale without rounding, so the large entries of a stiff J still cancel */
static PetscErrorCode RoundDown(Vec v)
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] = PetscPowReal(2, PetscFloorReal(PetscLog2Real(PetscRealPart(entries[i]))));
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks for a D near these positive weights. The current expansion may still be evaluated, so a new D waits for the next. */
PetscErrorCode ScalingPropose(VariableScaling *scaling, Algebra algebra, Vec weights)
{
  PetscReal largest;

  PetscFunctionBegin;
  if (!scaling->vecs) PetscCall(AlgebraCreateVecs(algebra, weights, SCALE_COUNT, &scaling->vecs));
  scaling->wanted = scaling->pending = PETSC_TRUE;
  if (scaling->active) {
    PetscCall(VecPointwiseMult(scaling->vecs[SCALE_WORK], weights, scaling->vecs[SCALE_INVERSE]));
    PetscCall(VecMin(scaling->vecs[SCALE_WORK], NULL, &scaling->margin));
    PetscCall(VecMax(scaling->vecs[SCALE_WORK], NULL, &largest));
    if (largest / LARGEST_DRIFT <= scaling->margin) scaling->pending = PETSC_FALSE;
  }
  if (scaling->pending) PetscCall(VecCopy(weights, scaling->vecs[SCALE_NEXT]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks for unscaled variables from the next expansion on */
void ScalingWithdraw(VariableScaling *scaling)
{
  scaling->wanted  = PETSC_FALSE;
  scaling->pending = scaling->active;
}

/* A new solve forgets the failures of the last */
void ScalingBeginStep(VariableScaling *scaling, PetscBool first)
{
  if (first) scaling->wait = scaling->pause = 0;
  else if (scaling->wait > 0) scaling->wait--;
}

static PetscErrorCode MultiplyScaled(Mat shell, Vec x, Vec y)
{
  ScaledMatrix *matrix;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &matrix));
  PetscCall(VecPointwiseMult(matrix->vecs[SCALE_WORK], x, matrix->vecs[SCALE]));
  PetscCall(MatMult(matrix->source, matrix->vecs[SCALE_WORK], y));
  PetscCall(VecPointwiseMult(y, y, matrix->vecs[SCALE_INVERSE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored matrix is copied, so that it can be packed and factored */
static PetscErrorCode ScaleMatrix(ScaledMatrix *matrix, Vec vecs[])
{
  PetscObjectId    id      = 0;
  PetscObjectState pattern = 0;
  PetscBool        stored = PETSC_FALSE, aij = PETSC_FALSE;

  PetscFunctionBegin;
  if (matrix->source) {
    PetscCall(PetscObjectGetId((PetscObject)matrix->source, &id));
    PetscCall(MatIsStored(matrix->source, &stored));
    PetscCall(MatIsAIJ(matrix->source, &aij));
  }
  if (stored) PetscCall(MatGetNonzeroState(matrix->source, &pattern));
  if (id != matrix->id || pattern != matrix->pattern || (stored && !aij)) PetscCall(MatDestroy(&matrix->scaled));
  matrix->id      = id;
  matrix->pattern = pattern;
  matrix->vecs    = vecs;
  if (!stored) {
    if (matrix->source && !matrix->scaled) PetscCall(MatCreateProductShell(vecs[SCALE], MultiplyScaled, matrix, &matrix->scaled));
    if (matrix->scaled) PetscCall(PetscObjectStateIncrease((PetscObject)matrix->scaled));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (matrix->scaled) PetscCall(MatCopy(matrix->source, matrix->scaled, SAME_NONZERO_PATTERN));
  else PetscCall(MatConvert(matrix->source, aij ? MATSAME : MATAIJ, MAT_INITIAL_MATRIX, &matrix->scaled));
  PetscCall(MatDiagonalScale(matrix->scaled, vecs[SCALE_INVERSE], vecs[SCALE]));
  PetscCall(MatSetOption(matrix->scaled, MAT_SPD, PETSC_FALSE));
  PetscCall(MatSetOption(matrix->scaled, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(matrix->scaled, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdoptProposal(VariableScaling *scaling)
{
  PetscFunctionBegin;
  scaling->pending = PETSC_FALSE;
  scaling->active  = scaling->wanted;
  if (!scaling->active) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(scaling->vecs[SCALE_NEXT], scaling->vecs[SCALE]));
  PetscCall(RoundDown(scaling->vecs[SCALE]));
  PetscCall(VecCopy(scaling->vecs[SCALE], scaling->vecs[SCALE_INVERSE]));
  PetscCall(VecReciprocal(scaling->vecs[SCALE_INVERSE]));
  scaling->margin = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PhiSolverRenewOperators_Internal() in the variables in use */
PetscErrorCode ScalingRenewOperators(VariableScaling *scaling, PhiSolver phi, Mat A, Mat M, Inverse inverse, const GivenPreconditioner *preconditioner)
{
  PetscFunctionBegin;
  scaling->A.source       = A;
  scaling->M.source       = M;
  scaling->inverse        = inverse;
  scaling->preconditioner = preconditioner;
  if (scaling->active) {
    PetscCall(ScaleMatrix(&scaling->A, scaling->vecs));
    PetscCall(ScaleMatrix(&scaling->M, scaling->vecs));
    PetscCall(PhiSolverRenewOperators_Internal(phi, scaling->A.scaled, scaling->M.scaled, NULL, NULL));
  } else PetscCall(PhiSolverRenewOperators_Internal(phi, A, M, inverse, preconditioner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PhiSolverPose_Internal() likewise, in the variables last asked for */
PetscErrorCode ScalingPose(VariableScaling *scaling, PhiSolver phi, PetscInt p, const Vec u[], PetscReal unit)
{
  Vec scaled[MAX_POINTS + 1] = {NULL};

  PetscFunctionBegin;
  if (scaling->pending) {
    PetscCall(AdoptProposal(scaling));
    PetscCall(ScalingRenewOperators(scaling, phi, scaling->A.source, scaling->M.source, scaling->inverse, scaling->preconditioner));
  }
  for (PetscInt k = 0; scaling->active && k <= p; k++) {
    if (!u[k]) continue;
    if (!scaling->terms[k]) PetscCall(VecDuplicate(u[k], &scaling->terms[k]));
    scaled[k] = scaling->terms[k];
    PetscCall(VecPointwiseMult(scaled[k], u[k], scaling->vecs[SCALE_INVERSE]));
  }
  PetscCall(PhiSolverPose_Internal(phi, p, scaling->active ? scaled : u, unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PhiSolverEvaluate_Internal() with unscaled base and results. D^-1 J D may be far from normal, so a failure ends the scaling. The cause may pass,
  as when D was fitted to entries that were only rounding errors, so it is tried again after a pause that doubles.
*/
PetscErrorCode ScalingEvaluate(VariableScaling *scaling, PhiSolver phi, PetscInt n, const PetscScalar s[], Vec base, Vec y[])
{
  PetscFunctionBegin;
  PetscCall(PhiSolverEvaluate_Internal(phi, n, s, scaling->active ? NULL : base, y));
  if (!scaling->active) PetscFunctionReturn(PETSC_SUCCESS);
  if (phi->reason < 0) {
    PetscCall(PetscInfo(phi, "Going back to unscaled variables\n"));
    scaling->wait = scaling->pause = 2 * scaling->pause + 1;
    ScalingWithdraw(scaling);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(ScalingUndo(scaling, y[i]));
    if (base) PetscCall(VecAXPY(y[i], 1, base));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = D^-1 v */
PetscErrorCode ScalingApply(const VariableScaling *scaling, Vec v)
{
  PetscFunctionBegin;
  if (scaling->active) PetscCall(VecPointwiseMult(v, v, scaling->vecs[SCALE_INVERSE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = D v */
PetscErrorCode ScalingUndo(const VariableScaling *scaling, Vec v)
{
  PetscFunctionBegin;
  if (scaling->active) PetscCall(VecPointwiseMult(v, v, scaling->vecs[SCALE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
