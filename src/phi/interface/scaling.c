#include <algebra/balance.h>
#include <algebra/matrices.h>
#include <phi/interface/scaling.h>
#include <sys/policy.h>

#define LARGEST_DRIFT    64 /* of the weights against each other before W follows them; it costs two digits, and a new W a factorisation */
#define HORIZON_MARGIN   16 /* over the time of the problem that B is found for, so that it serves the longer steps that follow */
#define LONGEST_INTERVAL 64 /* in operators of a sequence, between two searches for B */

enum { SCALE, SCALE_INVERSE, SCALE_WORK, SCALE_WEIGHTS, SCALE_FOLLOWED, SCALE_COUNT };

typedef struct {
  Mat              source; /* borrowed; may be NULL */
  Mat              scaled; /* D^-1 source D */
  PetscObjectId    id;     /* of the source that was copied, */
  PetscObjectState pattern;
  Vec             *vecs; /* those of the scaling */
} ScaledMatrix;

struct _n_Scaling {
  Vec         *vecs; /* NULL until they are needed */
  Vec          terms[PHI_MAX_INDEX + 1];
  ScaledMatrix A, M;

  PetscBool follows, balanced; /* whether W and B differ from the identity */
  PetscReal least;             /* entry of B */
  PetscReal horizon;           /* up to which B holds; 0 if a new one is due */
  PetscInt  operators;         /* seen so far */
  Backoff   search;            /* for a new B, in operators */

  PetscBool weighted, wanted, drifted; /* there are weights; W is to follow them; and they are far from it */
  PetscReal smallestWeight, margin;

  GivenPreconditioner preconditioner; /* for the unscaled matrices */
  Mat                 unscaled;       /* the matrix that it was set up for */
  PetscObjectId       unscaledId;     /* of the one that that is a copy of */
  Mat                 attachments;
};

typedef struct _n_Scaling *PhiScaling;

PetscErrorCode ScalingCreate(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&phi->scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingReset(PhiSolver phi)
{
  const PhiScaling scaling = phi->scaling;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&scaling->A.scaled));
  PetscCall(MatDestroy(&scaling->M.scaled));
  PetscCall(MatDestroy(&scaling->unscaled));
  PetscCall(MatDestroy(&scaling->attachments));
  if (scaling->vecs) PetscCall(VecDestroyVecs(SCALE_COUNT, &scaling->vecs));
  for (PetscInt k = 0; k <= PHI_MAX_INDEX; k++) PetscCall(VecDestroy(&scaling->terms[k]));
  *scaling     = (struct _n_Scaling){0};
  phi->posed.A = phi->given.A;
  phi->posed.M = phi->given.M;
  phi->posed.version++;
  PetscCall(ShiftedSetGivenPreconditioner(phi->shifted, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingDestroy(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(phi->scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingView(PhiSolver phi, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (phi->scaling->follows) PetscCall(PetscViewerASCIIPrintf(viewer, "  the unknowns are scaled by their tolerances\n"));
  if (phi->scaling->balanced) PetscCall(PetscViewerASCIIPrintf(viewer, "  the operator is balanced, by factors that differ up to %g-fold\n", (double)(1 / phi->scaling->least)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ScalingIsActive(PhiSolver phi)
{
  return phi->scaling->follows || phi->scaling->balanced ? PETSC_TRUE : PETSC_FALSE;
}

/* W, or NULL for the identity */
Vec ScalingFollowed(PhiSolver phi)
{
  return phi->scaling->follows ? phi->scaling->vecs[SCALE_FOLLOWED] : NULL;
}

/* The smallest entry of B: a relative tolerance times this holds in the user's variables too */
PetscReal ScalingLeast(PhiSolver phi)
{
  return phi->scaling->balanced ? phi->scaling->least : 1;
}

/* The smallest weight in the scaled variables */
PetscReal ScalingMargin(PhiSolver phi)
{
  return phi->scaling->margin;
}

/* v = D^-1 v */
PetscErrorCode ScalingApply(PhiSolver phi, Vec v)
{
  PetscFunctionBegin;
  if (ScalingIsActive(phi)) PetscCall(VecPointwiseMult(v, v, phi->scaling->vecs[SCALE_INVERSE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = D v */
PetscErrorCode ScalingUndo(PhiSolver phi, Vec v)
{
  PetscFunctionBegin;
  if (ScalingIsActive(phi)) PetscCall(VecPointwiseMult(v, v, phi->scaling->vecs[SCALE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowVecs(PhiSolver phi)
{
  PetscFunctionBegin;
  if (!phi->scaling->vecs) PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, SCALE_COUNT, &phi->scaling->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindMargin(PhiSolver phi)
{
  const PhiScaling scaling = phi->scaling;

  PetscFunctionBegin;
  if (scaling->weighted && ScalingIsActive(phi)) {
    PetscCall(VecPointwiseMult(scaling->vecs[SCALE_WORK], scaling->vecs[SCALE_WEIGHTS], scaling->vecs[SCALE_INVERSE]));
    PetscCall(VecMin(scaling->vecs[SCALE_WORK], NULL, &scaling->margin));
  } else if (!scaling->follows) scaling->margin = scaling->smallestWeight;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The positive weights of the owner's errors, which may be NULL unless W is to follow them, and the smallest of them.
  The present problem may still be evaluated, so D changes only with the next.
*/
PetscErrorCode ScalingSetWeights(PhiSolver phi, Vec weights, PetscReal smallest, PetscBool follow)
{
  const PhiScaling scaling = phi->scaling;
  PetscReal        low, high;

  PetscFunctionBegin;
  scaling->weighted       = weights ? PETSC_TRUE : PETSC_FALSE;
  scaling->wanted         = follow;
  scaling->drifted        = PETSC_FALSE;
  scaling->smallestWeight = smallest;
  if (weights) {
    PetscCall(KnowVecs(phi));
    PetscCall(VecCopy(weights, scaling->vecs[SCALE_WEIGHTS]));
  }
  PetscCall(FindMargin(phi));
  if (!follow || !scaling->follows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseDivide(scaling->vecs[SCALE_WORK], weights, scaling->vecs[SCALE_FOLLOWED]));
  PetscCall(VecMin(scaling->vecs[SCALE_WORK], NULL, &low));
  PetscCall(VecMax(scaling->vecs[SCALE_WORK], NULL, &high));
  scaling->drifted = high / LARGEST_DRIFT > low ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next operator may be unlike the last, and so is examined anew */
void ScalingInvalidate(PhiSolver phi)
{
  phi->posed.sequence++;
  phi->scaling->horizon = 0;
  phi->scaling->search  = (Backoff){0};
}

/* It is copied. attachments has the block sizes, null spaces and DM in the place of the operator. Either may be NULL; they take effect in ScalingRenew(). */
PetscErrorCode ScalingSetPreconditioner(PhiSolver phi, const GivenPreconditioner *preconditioner, Mat attachments)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)attachments));
  PetscCall(MatDestroy(&phi->scaling->attachments));
  phi->scaling->attachments    = attachments;
  phi->scaling->preconditioner = preconditioner ? *preconditioner : (GivenPreconditioner){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Scaled(void *context, PetscScalar gamma, Mat P)
{
  const PhiScaling scaling = (PhiScaling)context;

  PetscFunctionBegin;
  if (P) {
    if (((PetscObject)P)->id != scaling->unscaledId) PetscCall(MatDestroy(&scaling->unscaled));
    scaling->unscaledId = ((PetscObject)P)->id;
    if (scaling->unscaled) PetscCall(MatCopy(P, scaling->unscaled, SAME_NONZERO_PATTERN));
    else PetscCall(MatDuplicate(P, MAT_COPY_VALUES, &scaling->unscaled));
    PetscCall(MatInheritStructure(scaling->attachments, NULL, scaling->unscaled));
    PetscCall(MatDiagonalScale(scaling->unscaled, scaling->vecs[SCALE], scaling->vecs[SCALE_INVERSE]));
  }
  PetscCall(scaling->preconditioner.setUp(scaling->preconditioner.context, gamma, P ? scaling->unscaled : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Scaled(void *context, Vec r, Vec x)
{
  const PhiScaling scaling = (PhiScaling)context;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(scaling->vecs[SCALE_WORK], r, scaling->vecs[SCALE]));
  PetscCall(scaling->preconditioner.apply(scaling->preconditioner.context, scaling->vecs[SCALE_WORK], x));
  PetscCall(VecPointwiseMult(x, x, scaling->vecs[SCALE_INVERSE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Scaled(void *context, PetscViewer viewer)
{
  const GivenPreconditioner *preconditioner = &((PhiScaling)context)->preconditioner;

  PetscFunctionBegin;
  if (preconditioner->view) PetscCall(preconditioner->view(preconditioner->context, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Scaled(Mat shell, Vec x, Vec y)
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
static PetscErrorCode ScaleMatrix(ScaledMatrix *matrix, Mat source, Vec vecs[])
{
  PetscObjectId    id      = 0;
  PetscObjectState pattern = 0;
  PetscBool        stored, aij;

  PetscFunctionBegin;
  if (source) PetscCall(PetscObjectGetId((PetscObject)source, &id));
  PetscCall(MatIsStored(source, &stored));
  PetscCall(MatIsAIJ(source, &aij));
  if (stored) PetscCall(MatGetNonzeroState(source, &pattern));
  if (id != matrix->id || pattern != matrix->pattern || (stored && !aij)) PetscCall(MatDestroy(&matrix->scaled));
  *matrix = (ScaledMatrix){source, matrix->scaled, id, pattern, vecs};
  if (!stored) {
    if (source && !matrix->scaled) PetscCall(MatCreateProductShell(vecs[SCALE], MatMult_Scaled, matrix, &matrix->scaled));
    if (matrix->scaled) PetscCall(PetscObjectStateIncrease((PetscObject)matrix->scaled));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (matrix->scaled) PetscCall(MatCopy(source, matrix->scaled, SAME_NONZERO_PATTERN));
  else PetscCall(aij ? MatDuplicate(source, MAT_COPY_VALUES, &matrix->scaled) : MatCopyToAIJ(source, &matrix->scaled));
  PetscCall(MatDiagonalScale(matrix->scaled, vecs[SCALE_INVERSE], vecs[SCALE]));
  PetscCall(MatSetOption(matrix->scaled, MAT_SPD, PETSC_FALSE));
  PetscCall(MatSetOption(matrix->scaled, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(matrix->scaled, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PoseMatrices(PhiSolver phi)
{
  const PhiScaling          scaling = phi->scaling;
  const PetscBool           active  = ScalingIsActive(phi);
  const GivenPreconditioner scaled  = {SetUp_Scaled, Apply_Scaled, View_Scaled, scaling};

  PetscFunctionBegin;
  PetscCall(ScaleMatrix(&scaling->A, active ? phi->given.A : NULL, scaling->vecs));
  PetscCall(ScaleMatrix(&scaling->M, active ? phi->given.M : NULL, scaling->vecs));
  phi->A = phi->posed.A = active ? scaling->A.scaled : phi->given.A;
  phi->posed.M          = active ? scaling->M.scaled : phi->given.M;
  phi->posed.version++;
  PetscCall(ShiftedSetAttachments(phi->shifted, scaling->attachments ? scaling->attachments : phi->given.A, active ? scaling->vecs[SCALE] : NULL));
  PetscCall(ShiftedSetGivenPreconditioner(phi->shifted, active && scaling->preconditioner.apply ? &scaled : &scaling->preconditioner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call whenever the entries of the given matrices have changed */
PetscErrorCode ScalingRenew(PhiSolver phi)
{
  const PhiScaling scaling = phi->scaling;

  PetscFunctionBegin;
  if (BackoffIsDue(&scaling->search, ++scaling->operators)) scaling->horizon = 0;
  PetscCall(PoseMatrices(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets D anew, for W as it is and a B that holds up to the horizon */
static PetscErrorCode Rescale(PhiSolver phi, PetscReal horizon, PetscBool changed)
{
  const PhiScaling scaling = phi->scaling;
  const Vec        W       = ScalingFollowed(phi);
  Vec              D       = NULL;
  PetscBool        same    = PETSC_FALSE;

  PetscFunctionBegin;
  if (phi->balances && horizon > 0) PetscCall(MatFindBalance(phi->given.A, phi->given.M, phi->model, W, horizon, &D, &phi->products));
  if (D) {
    PetscCall(VecMin(D, NULL, &scaling->least));
    if (W) PetscCall(VecPointwiseMult(D, D, W));
    if (scaling->balanced) PetscCall(VecEqual(D, scaling->vecs[SCALE], &same));
  }
  if (D ? !same : scaling->balanced) changed = PETSC_TRUE;
  scaling->balanced = D ? PETSC_TRUE : PETSC_FALSE;
  scaling->horizon  = horizon;
  if (BackoffIsDue(&scaling->search, scaling->operators)) BackoffDelay(&scaling->search, scaling->operators, 1, LONGEST_INTERVAL);
  if (changed && ScalingIsActive(phi)) {
    PetscCall(KnowVecs(phi));
    PetscCall(VecCopy(D ? D : W, scaling->vecs[SCALE]));
    PetscCall(VecCopy(D ? D : W, scaling->vecs[SCALE_INVERSE]));
    PetscCall(VecReciprocal(scaling->vecs[SCALE_INVERSE]));
  }
  PetscCall(VecDestroy(&D));
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(phi, "New scaling in solve %" PetscInt_FMT ": balancing factors differ up to %g-fold\n", phi->solves, (double)(1 / ScalingLeast(phi))));
  PetscCall(FindMargin(phi));
  PetscCall(PoseMatrices(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the given vectors, after renewing D if that is due for a problem of this length */
PetscErrorCode ScalingPose(PhiSolver phi, PetscReal horizon)
{
  const PhiScaling scaling    = phi->scaling;
  const PetscBool  newWeights = scaling->wanted != scaling->follows || scaling->drifted ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  scaling->follows = scaling->wanted;
  scaling->drifted = PETSC_FALSE;
  if (newWeights && scaling->follows) {
    PetscCall(VecCopy(scaling->vecs[SCALE_WEIGHTS], scaling->vecs[SCALE_FOLLOWED]));
    PetscCall(VecRoundToPowersOfTwo(scaling->vecs[SCALE_FOLLOWED], 1 / PETSC_SQRT2));
  }
  if (newWeights || horizon > scaling->horizon) PetscCall(Rescale(phi, HORIZON_MARGIN * PetscMin(horizon, PETSC_MAX_REAL / HORIZON_MARGIN), newWeights));
  for (PetscInt k = 0; k <= phi->p; k++) {
    phi->posed.u[k] = phi->given.u[k];
    if (!phi->given.u[k] || !ScalingIsActive(phi)) continue;
    if (!scaling->terms[k]) PetscCall(VecDuplicate(phi->given.u[k], &scaling->terms[k]));
    PetscCall(VecPointwiseMult(scaling->terms[k], phi->given.u[k], scaling->vecs[SCALE_INVERSE]));
    phi->posed.u[k] = scaling->terms[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
