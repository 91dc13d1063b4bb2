#include <algebra/matrices.h>
#include <phi/interface/condensation.h>
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>

struct _n_Reduction {
  Inverse          own, borrowed;
  PetscObjectState version; /* that the own one is for, or 0 */
  PetscBool        regular;
  PetscBool        eliminated; /* in the present problem */
  Mat              A;
  Vec              u[PHI_MAX_INDEX + 1];
};

PetscErrorCode ReductionCreate(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&phi->reduction));
  PetscCall(AlgebraCreate(PhiSolverComm(phi), &phi->reduced));
  PetscCall(InverseCreate((PetscObject)phi, "phi_mass_", &phi->reduction->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionReset(PhiSolver phi)
{
  struct _n_Reduction *reduction = phi->reduction;

  PetscFunctionBegin;
  phi->A = phi->posed.A;
  PetscCall(InverseReset(reduction->own));
  PetscCall(CondensationDestroy(phi));
  PetscCall(AlgebraReset(phi->reduced));
  PetscCall(MatDestroy(&reduction->A));
  for (PetscInt k = 0; k <= PHI_MAX_INDEX; k++) PetscCall(VecDestroy(&reduction->u[k]));
  *reduction = (struct _n_Reduction){.own = reduction->own};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionDestroy(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(InverseDestroy(&phi->reduction->own));
  PetscCall(AlgebraDestroy(&phi->reduced));
  PetscCall(PetscFree(phi->reduction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionView(PhiSolver phi, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (phi->reduction->eliminated) PetscCall(PetscViewerASCIIPrintf(viewer, "  the mass matrix is diagonal, and is eliminated with any boundary rows\n"));
  PetscCall(InverseView(phi->reduction->own, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an owner that solves with the unscaled mass matrix itself */
void ReductionBorrowInverse(PhiSolver phi, Inverse inverse)
{
  phi->reduction->borrowed = inverse;
}

static PetscErrorCode DivideByMass(PhiSolver phi, Vec v)
{
  const Inverse borrowed = phi->reduction->borrowed;

  PetscFunctionBegin;
  if (borrowed && ScalingIsActive(phi)) {
    PetscCall(ScalingUndo(phi, v));
    PetscCall(InverseApplyToUnlike(borrowed, v));
    PetscCall(ScalingApply(phi, v));
  } else PetscCall(InverseApply(borrowed ? borrowed : phi->reduction->own, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Reduced(Mat A, Vec v, Vec product)
{
  PhiSolver phi;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &phi));
  PetscCall(MatMult(phi->posed.A, v, product));
  PetscCall(DivideByMass(phi, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(PhiSolver phi)
{
  Vec *reduced = phi->reduction->u;

  PetscFunctionBegin;
  PetscCall(CondensationGetOperator(phi, &phi->A));
  for (PetscInt k = 0; k <= phi->p; k++) {
    if (!phi->u[k]) continue;
    if (!reduced[k]) PetscCall(VecDuplicate(phi->model, &reduced[k]));
    PetscCall(k ? CondensationReduceForcing(phi, phi->u[k], reduced[k]) : CondensationReduceStart(phi, phi->u[k], reduced[k]));
    phi->u[k] = reduced[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the output at sigma the entries that the type was not shown */
PetscErrorCode ReductionComplete(PhiSolver phi, PetscReal sigma, Vec base, Vec w)
{
  PetscScalar weight[PHI_MAX_INDEX];

  PetscFunctionBegin;
  if (!phi->reduction->eliminated) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < phi->p; k++) weight[k] = k ? weight[k - 1] * sigma * phi->ray / (phi->unit * (PetscReal)k) : 1;
  PetscCall(CondensationComplete(phi, phi->p, phi->posed.u + 1, weight, base, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the matrices and vectors that the type works on, or the reason if M cannot be divided out */
PetscErrorCode ReductionApply(PhiSolver phi, PetscBool takesMass)
{
  struct _n_Reduction *reduction = phi->reduction;

  PetscFunctionBegin;
  phi->A = phi->posed.A;
  phi->M = takesMass ? phi->posed.M : NULL;
  PetscCall(PetscArraycpy(phi->u, phi->posed.u, phi->p + 1));
  reduction->eliminated = PETSC_FALSE;
  if (ScalingIsActive(phi) && !takesMass && !phi->posed.M) PetscCall(AlgebraSetOperatorBeside(phi->reduced, phi->algebra, phi->model, phi->A));
  if (phi->M == phi->posed.M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CondensationIsPossible(phi, &reduction->eliminated));
  if (reduction->eliminated) {
    PetscCall(Eliminate(phi));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!reduction->borrowed && reduction->version != phi->posed.version) PetscCall(InverseSetMatrix(reduction->own, phi->posed.M, phi->model, PETSC_TRUE, &reduction->regular));
  reduction->version = phi->posed.version;
  if (!reduction->borrowed && !reduction->regular) {
    PetscCall(PetscInfo(phi, "The mass matrix is singular, or the KSP with the prefix phi_mass_ does not solve with it\n"));
    phi->reason = PHI_DIVERGED_LINEAR_SOLVE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!reduction->A) PetscCall(MatCreateProductShell(phi->model, MatMult_Reduced, phi, &reduction->A));
  phi->A = reduction->A;
  for (PetscInt k = 1; k <= phi->p; k++) {
    if (!phi->u[k]) continue;
    if (!reduction->u[k]) PetscCall(VecDuplicate(phi->model, &reduction->u[k]));
    PetscCall(VecCopy(phi->u[k], reduction->u[k]));
    PetscCall(DivideByMass(phi, reduction->u[k]));
    phi->u[k] = reduction->u[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
