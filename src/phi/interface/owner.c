/* For an object that owns a PhiSolver, such as a time stepper. A suggestion yields to the user's setting, and does not count as one. */
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>

#define MOST_STEPS_AHEAD 1e6 /* as good as endless */
#define EXPECTED_GROWTH  100 /* of a step, as the first transients decay */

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

/* The values are not checked: one that has overflowed must fail the step, not raise an error about an option. The absolute one refers to the scaled variables. */
PetscErrorCode PhiSolverSuggestTolerances_Internal(PhiSolver phi, PetscReal rtol, PetscReal atol)
{
  PetscFunctionBegin;
  if (phi->tolerancesSet) PetscFunctionReturn(PETSC_SUCCESS);
  phi->given.rtol = rtol;
  phi->given.atol = atol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative errors from rounding that the owner can live with, even where they exceed the tolerance: in a projection of A, and in solves */
void PhiSolverTolerateRounding_Internal(PhiSolver phi, PetscReal projection, PetscReal noise)
{
  phi->toleratedProjection = PetscMax(projection, HARMLESS_ROUNDING);
  phi->toleratedNoise      = PetscMax(noise, HARMLESS_ROUNDING);
}

/* For a time stepper with this step and this much time ahead, which may be huge */
void PhiSolverSetOutlook_Internal(PhiSolver phi, PetscReal step, PetscReal ahead, PetscBool adaptive)
{
  const PetscReal steps = ahead / MOST_STEPS_AHEAD < step ? PetscMax(ahead / step, 1) : MOST_STEPS_AHEAD;

  ShiftedSetOutlook(phi->shifted, (ShiftedOutlook){.problems = steps, .gamma = BEST_SHIFT * step * (adaptive ? PetscMin(steps, EXPECTED_GROWTH) : 1)});
}

/* Call whenever the entries have changed. M may be NULL; inverse solves with it, and is borrowed. See ScalingSetPreconditioner() for the rest. */
PetscErrorCode PhiSolverRenewOperators_Internal(PhiSolver phi, Mat A, Mat M, Inverse inverse, const GivenPreconditioner *preconditioner, Mat attachments)
{
  PetscFunctionBegin;
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetMassMatrix(phi, M));
  ReductionBorrowInverse(phi, inverse);
  ShiftedSetRegularMass(phi->shifted, inverse ? PETSC_TRUE : PETSC_FALSE);
  PetscCall(ScalingSetPreconditioner(phi, preconditioner, attachments));
  PetscCall(ScalingRenew(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rational method has been named, or may be chosen */
PetscErrorCode PhiSolverMayBeRational_Internal(PhiSolver phi, PetscBool *may)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)phi, may, PHISOLVERRATIONAL, PHISOLVERGALERKIN, PHISOLVERAUTO, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
