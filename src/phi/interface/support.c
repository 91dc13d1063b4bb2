/* What the types share */
#include <phi/internal.h>

#define GROSS_ROUNDING ((PetscReal)0.1) /* of an exponent; beyond it even a result that has decayed means nothing */

/* The norms of u_0 and of the largest forcing term, in the units of the ray; norms gets those of all u_k. Sets the reason if one is not finite. */
PetscErrorCode PhiSolverForcingSize_Internal(PhiSolver phi, PetscReal *start, PetscReal *forcing, PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(AlgebraNorms(phi->algebra, phi->p + 1, phi->u, norms));
  *start   = norms[0];
  *forcing = 0;
  for (PetscInt k = 0; k <= phi->p; k++) {
    const PetscReal size = norms[k] > 0 ? norms[k] * PetscAbsScalar(phi->weight[k]) : norms[k];

    if (PetscIsInfOrNanReal(size)) phi->reason = PHI_DIVERGED_NANORINF;
    else if (k) *forcing = PetscMax(*forcing, size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call whenever more work proves necessary. A parent may then stop the solver, by a negative reason. */
PetscErrorCode PhiSolverReview_Internal(PhiSolver phi, PhiSolverProgress progress)
{
  PetscFunctionBegin;
  PetscCall(PhiSolverPoll_Internal(phi));
  if (!phi->parent) PetscFunctionReturn(PETSC_SUCCESS);
  PhiSolverInformParent_Internal(phi);
  PetscUseTypeMethod(phi->parent, review, &progress);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  For any type that projects or exponentiates A itself, which moves every eigenvalue of t A, the slow ones too, by a rounding of the stiffness |t A|.
  size is that of the result, or 0 if it is not known yet.
*/
PetscErrorCode PhiSolverCheckRounding_Internal(PhiSolver phi, PetscReal stiffness, PetscReal size, PetscReal tolerance)
{
  const PetscReal rounding = PETSC_MACHINE_EPSILON * stiffness;

  PetscFunctionBegin;
  if (rounding <= HARMLESS_ROUNDING || (rounding < GROSS_ROUNDING && rounding * size <= tolerance)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverReview_Internal(phi, (PhiSolverProgress){.rounding = rounding}));
  if (phi->reason > 0 && rounding > phi->toleratedProjection) phi->reason = PHI_DIVERGED_ROUNDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the types that reach each output in one substep: adds the base, checks the result and reports the substep. stiffness is |t A|, and error what is known of that besides rounding. */
PetscErrorCode PhiSolverFinishOutput_Internal(PhiSolver phi, PetscReal sigma, PetscReal stiffness, PetscReal error, PetscInt dimension, Vec base, Vec w)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(AlgebraNorms(phi->algebra, 1, &w, &norm));
  if (base) PetscCall(VecAXPY(w, 1, base));
  phi->substeps++;
  if (PetscIsInfOrNanReal(norm)) phi->reason = PHI_DIVERGED_NANORINF;
  else PetscCall(PhiSolverCheckRounding_Internal(phi, stiffness, norm, PetscMax(phi->atol, phi->rtol * norm)));
  if (phi->reason > 0) phi->reached = sigma;
  PetscCall(PhiSolverMonitor(phi, sigma, dimension, phi->reason > 0 ? error + PETSC_MACHINE_EPSILON * stiffness * norm : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
