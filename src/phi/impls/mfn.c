/* PHISOLVERMFN: SLEPc's MFN on the augmented operator */
#include <algebra/matrices.h>
#include <phi/impls/augmented.h>
#include <sys/host.h>
#include <slepcmfn.h>

#define LARGEST_PROJECTION 3000              /* MFN's projected matrix grows with each restart */
#define LEAST_REMAINDER    ((PetscReal)0.01) /* of the start; a piece that leaves more is accepted at any tolerance */

typedef struct {
  Augmented augmented;
  MFN       mfn;
  PetscReal largest, last; /* of the corrections that its restarts have added, relative to the start */
} PhiSolver_MFN;

/* Notes the corrections, and stops MFN, which would go on restarting after an overflow */
static PetscErrorCode Watch(MFN mfn, PetscInt restarts, PetscReal error, void *context)
{
  PhiSolver_MFN *reference = (PhiSolver_MFN *)((PhiSolver)context)->data;

  PetscFunctionBegin;
  if (PetscIsInfOrNanReal(error)) {
    ((PhiSolver)context)->reason = PHI_DIVERGED_NANORINF;
    PetscCall(MFNSetTolerances(mfn, PETSC_MACHINE_EPSILON, 1));
  } else {
    reference->largest = PetscMax(reference->largest, error);
    reference->last    = error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverBegin_MFN(PhiSolver phi)
{
  PhiSolver_MFN *reference = (PhiSolver_MFN *)phi->data;
  FN             exponential;
  PetscInt       n;

  PetscFunctionBegin;
  PetscCall(AugmentedBegin(phi, &reference->augmented));
  if (!reference->mfn) {
    PetscCall(EPBMStartSLEPc());
    PetscCall(MFNCreate(PhiSolverComm(phi), &reference->mfn));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)reference->mfn, (PetscObject)phi, 1));
    PetscCall(MFNSetOptionsPrefix(reference->mfn, ((PetscObject)phi)->prefix));
    PetscCall(MFNAppendOptionsPrefix(reference->mfn, "phi_"));
    PetscCall(MFNMonitorSet(reference->mfn, Watch, phi, NULL));
    PetscCall(MFNGetFN(reference->mfn, &exponential));
    PetscCall(FNSetType(exponential, FNEXP));
  }
  PetscCall(MatGetSize(reference->augmented.matrix, &n, NULL));
  PetscCall(MFNSetOperator(reference->mfn, reference->augmented.matrix));
  PetscCall(MFNSetDimensions(reference->mfn, PetscMin(phi->maxDimension, n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MFN answers NaN with an error, so products are tried first. That with a probe tells the size of the operator. */
static PetscErrorCode CheckProduct(PhiSolver phi, PetscReal *startNorm, PetscReal *stiffness)
{
  const Augmented *augmented = &((PhiSolver_MFN *)phi->data)->augmented;
  PetscScalar      square;
  Vec              probe;

  PetscFunctionBegin;
  PetscCall(VecNorm(augmented->start, NORM_2, startNorm));
  PetscCall(MatMult(augmented->matrix, augmented->start, augmented->result));
  PetscCall(VecDot(augmented->result, augmented->result, &square));
  if (PetscIsInfOrNanScalar(square)) phi->reason = PHI_DIVERGED_NANORINF;
  PetscCall(VecCreateProbe(augmented->start, &probe));
  PetscCall(MatMult(augmented->matrix, probe, augmented->result));
  PetscCall(VecNorm(augmented->result, NORM_INFINITY, stiffness));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Advances the augmented start, whose norm is given, to sigma. MFN stops at a correction below its tolerance, so it takes for decayed what its first
  space has not resolved. Such a piece of the time is halved, until something is left of it.
*/
static PetscErrorCode Advance(PhiSolver phi, PetscReal sigma, PetscReal norm, PetscReal *error)
{
  PhiSolver_MFN     *reference = (PhiSolver_MFN *)phi->data;
  const Vec          result    = reference->augmented.result;
  const PetscReal    longest = sigma / (PetscReal)PhiSolverPieces(phi), negligible = norm * PetscSqr(PetscSqr(PETSC_MACHINE_EPSILON));
  PetscReal          piece = longest, tolerance, after;
  PetscInt           dimension;
  MFNConvergedReason reason;
  FN                 exponential;
  Vec                x;

  PetscFunctionBegin;
  PetscCall(MFNGetTolerances(reference->mfn, &tolerance, NULL));
  PetscCall(MFNGetFN(reference->mfn, &exponential));
  PetscCall(MFNGetDimensions(reference->mfn, &dimension));
  PetscCall(VecDuplicate(result, &x));
  PetscCall(VecCopy(reference->augmented.start, x));
  /* Watch() notices an overflow */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  for (PetscInt taken = 1; phi->reason > 0 && sigma > 0 && norm > negligible; taken++) {
    if (piece > sigma * (1 - PETSC_SQRT_MACHINE_EPSILON)) piece = sigma;
    reference->largest = reference->last = 0;
    PetscCall(FNSetScale(exponential, piece, 1));
    PetscCall(MFNSolve(reference->mfn, x, result));
    PetscCall(MFNGetConvergedReason(reference->mfn, &reason));
    PetscCall(VecNorm(result, NORM_2, &after));
    if (phi->reason > 0 && (reason < 0 || taken > phi->maxSubsteps)) phi->reason = PHI_DIVERGED_ITS;
    if (after <= PetscMin(tolerance, LEAST_REMAINDER) * norm) piece /= 2;
    else {
      *error += norm * (PetscMin(reference->last, tolerance) + PETSC_MACHINE_EPSILON * (PetscReal)dimension * reference->largest);
      PetscCall(VecCopy(result, x));
      sigma -= piece;
      piece = PetscMin(2 * piece, longest);
      norm  = after;
    }
  }
  PetscCall(PetscFPTrapPop());
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverEvaluate_MFN(PhiSolver phi, PetscInt nt, const PetscReal sigma[], Vec base, Vec w[])
{
  PhiSolver_MFN   *reference = (PhiSolver_MFN *)phi->data;
  const Augmented *augmented = &reference->augmented;
  PetscInt         dimension;
  PetscReal        norm, stiffness = 0;

  PetscFunctionBegin;
  PetscCall(CheckProduct(phi, &norm, &stiffness));
  PetscCall(MFNSetTolerances(reference->mfn, PetscMax(PetscMax(phi->rtol, norm > 0 ? phi->atol / norm : 0), PETSC_MACHINE_EPSILON),
                             PetscMin(phi->maxSubsteps, LARGEST_PROJECTION / phi->maxDimension)));
  PetscCall(MFNSetFromOptions(reference->mfn));
  PetscCall(MFNGetDimensions(reference->mfn, &dimension));
  for (PetscInt k = 0; k < nt && phi->reason > 0; k++) {
    PetscReal error = 0;

    /* Rounding that will spoil the result is known beforehand, unless the result may decay below atol */
    if (!augmented->zero) PetscCall(PhiSolverCheckRounding_Internal(phi, sigma[k] * stiffness, phi->atol > 0 ? 0 : 1, phi->rtol));
    /* MFN refuses a zero vector */
    if (augmented->zero) PetscCall(VecZeroEntries(augmented->result));
    else PetscCall(Advance(phi, sigma[k], norm, &error));
    PetscCall(AugmentedCopyHead(augmented->result, w[k]));
    if (phi->reason > 0) PetscCall(PhiSolverFinishOutput_Internal(phi, sigma[k], sigma[k] * stiffness, error, dimension, base, w[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverView_MFN(PhiSolver phi, PetscViewer viewer)
{
  const PhiSolver_MFN *reference = (PhiSolver_MFN *)phi->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (reference->mfn) PetscCall(MFNView(reference->mfn, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverReset_MFN(PhiSolver phi)
{
  PhiSolver_MFN *reference = (PhiSolver_MFN *)phi->data;

  PetscFunctionBegin;
  PetscCall(MFNDestroy(&reference->mfn));
  PetscCall(AugmentedReset(&reference->augmented));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERMFN - SLEPc's `MFN` on the augmented operator, one solve for each time; a reference for `PHISOLVERKIOPS`

  Level: intermediate

  Note:
  The `MFN` has the prefix `phi_`. Its dimension is `-phi_max_dimension` and its most restarts `-phi_max_substeps`, up to 3000 products.

.seealso: `PhiSolver`, `PhiSolverSetType()`
M*/
PetscErrorCode PhiSolverCreate_MFN(PhiSolver phi)
{
  PhiSolver_MFN *reference;

  PetscFunctionBegin;
  PetscCall(PetscNew(&reference));
  phi->data          = reference;
  phi->balances      = PETSC_TRUE;
  phi->ops->begin    = PhiSolverBegin_MFN;
  phi->ops->evaluate = PhiSolverEvaluate_MFN;
  phi->ops->view     = PhiSolverView_MFN;
  phi->ops->reset    = PhiSolverReset_MFN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
