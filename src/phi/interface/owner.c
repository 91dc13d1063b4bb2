/* For an object that owns a PhiSolver, such as a time stepper. A suggestion yields to the user's setting, and does not count as one. */
#include <phi/internal.h>

/* The Algebra is borrowed */
PetscErrorCode PhiSolverGetAlgebra_Internal(PhiSolver phi, Algebra *algebra)
{
  PetscFunctionBegin;
  *algebra = phi->algebra;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A second solver for the same operator, which shares the Algebra of phi and so its packed matrix. It is diagonal if phi is, and otherwise has the default type.
  Resetting either solver, or changing its type, resets the Algebra of both.
*/
PetscErrorCode PhiSolverCreateCompanion_Internal(PhiSolver phi, PhiSolver *companion)
{
  PetscBool diagonal;

  PetscFunctionBegin;
  PetscCall(PhiSolverCreate(PhiSolverComm(phi), companion));
  PetscCall(PetscObjectTypeCompare((PetscObject)phi, PHISOLVERDIAGONAL, &diagonal));
  if (diagonal) PetscCall(PhiSolverSetType(*companion, PHISOLVERDIAGONAL));
  PetscCall(AlgebraDestroy(&(*companion)->algebra));
  PetscCall(AlgebraReference(phi->algebra));
  (*companion)->algebra = phi->algebra;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PhiSolverSuggestType_Internal(PhiSolver phi, PhiSolverType type)
{
  PetscFunctionBegin;
  if (phi->typeSet) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverSetType(phi, type));
  phi->typeSet = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PhiSolverSuggestMaxDimension_Internal(PhiSolver phi, PetscInt dimension)
{
  PetscFunctionBegin;
  if (phi->dimensionSet) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverSetMaxDimension(phi, dimension));
  phi->dimensionSet = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values are not checked: one that has overflowed must fail the step, not raise an error about an option */
PetscErrorCode PhiSolverSuggestTolerances_Internal(PhiSolver phi, PetscReal rtol, PetscReal atol)
{
  PetscFunctionBegin;
  if (phi->tolerancesSet) PetscFunctionReturn(PETSC_SUCCESS);
  phi->rtol = rtol;
  phi->atol = atol;
  PetscFunctionReturn(PETSC_SUCCESS);
}
