/* What the types share */
#include <phi/interface/choice.h>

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

/* For the types that reach each output in one substep: adds the base, checks the result and reports the substep. stiffness is |t A|. */
PetscErrorCode PhiSolverFinishOutput_Internal(PhiSolver phi, PetscReal sigma, PetscReal stiffness, PetscInt dimension, Vec base, Vec w)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(AlgebraNorms(phi->algebra, 1, &w, &norm));
  if (base) PetscCall(VecAXPY(w, 1, base));
  phi->substeps++;
  if (PetscIsInfOrNanReal(norm)) phi->reason = PHI_DIVERGED_NANORINF;
  else PetscCall(ChoiceCheckRounding(phi, stiffness, norm, PetscMax(phi->atol, phi->rtol * norm)));
  if (phi->reason > 0) phi->reached = sigma;
  PetscCall(PhiSolverMonitor(phi, sigma, dimension, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
