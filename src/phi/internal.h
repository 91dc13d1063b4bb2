/* What the rest of the library uses of PhiSolver beyond its public interface */
#pragma once

#include <sys/compat.h>
#include <epbm/private/phiimpl.h>
#include <algebra/inverse.h>
#include <phi/shifted/shifted.h>

/* Relative rounding up to this is never a failure, nor a ground to change the method: an operator with |t A| of ten thousand is hardly stiff */
#define HARMLESS_ROUNDING (1e4 * PETSC_MACHINE_EPSILON)

/* The shift, over the time to be covered, at which the rational method needs the fewest solves */
#define BEST_SHIFT ((PetscReal)0.2)

_Static_assert(PHI_MAX_INDEX <= ALGEBRA_MAX_TERMS, "A product must take all forcing terms at once");

PETSC_INTERN PetscLogEvent     PHI_Solve, PHI_Iterate, PHI_Dense, PHI_Output;
PETSC_INTERN PetscFunctionList PhiSolverList;

PETSC_INTERN PetscErrorCode PhiSolverCreate_Auto(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_KIOPS(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_Rational(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_Galerkin(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_Dense(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_Diagonal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_MFN(PhiSolver phi);

PETSC_INTERN PetscErrorCode PhiSolverSetUp_Internal(PhiSolver phi, Vec model);
PETSC_INTERN PetscErrorCode PhiSolverFreeWork_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverFreeBasis_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverPose_Internal(PhiSolver phi, PetscInt p, const Vec u[], PetscReal unit, PetscReal horizon);
PETSC_INTERN PetscErrorCode PhiSolverEvaluateOnce_Internal(PhiSolver phi, PetscInt nt, const PetscScalar t[], Vec base, Vec w[]);
PETSC_INTERN PetscErrorCode PhiSolverEvaluate_Internal(PhiSolver phi, PetscInt nt, const PetscScalar t[], Vec base, Vec w[]);
PETSC_INTERN PetscErrorCode PhiSolverReport_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverForcingSize_Internal(PhiSolver phi, PetscReal *start, PetscReal *forcing, PetscReal norms[]);
PETSC_INTERN PetscErrorCode PhiSolverFinishOutput_Internal(PhiSolver phi, PetscReal sigma, PetscReal stiffness, PetscReal error, PetscInt dimension, Vec base, Vec w);
PETSC_INTERN PetscErrorCode PhiSolverReview_Internal(PhiSolver phi, PhiSolverProgress progress);
PETSC_INTERN PetscErrorCode PhiSolverPoll_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCheckRounding_Internal(PhiSolver phi, PetscReal stiffness, PetscReal size, PetscReal tolerance);

PETSC_INTERN PetscErrorCode PhiSolverCreateChild_Internal(PhiSolver phi, PhiSolverType type, PhiSolver *child);
PETSC_INTERN void           PhiSolverInformChild_Internal(PhiSolver child);

PETSC_INTERN PetscErrorCode PhiSolverCreateCompanion_Internal(PhiSolver phi, PhiSolver *companion);
PETSC_INTERN PetscErrorCode PhiSolverSuggestType_Internal(PhiSolver phi, PhiSolverType type);
PETSC_INTERN PetscErrorCode PhiSolverSuggestMaxDimension_Internal(PhiSolver phi, PetscInt dimension);
PETSC_INTERN PetscErrorCode PhiSolverSuggestTolerances_Internal(PhiSolver phi, PetscReal rtol, PetscReal atol);
PETSC_INTERN void           PhiSolverTolerateRounding_Internal(PhiSolver phi, PetscReal projection, PetscReal noise);
PETSC_INTERN void           PhiSolverSetOutlook_Internal(PhiSolver phi, PetscReal step, PetscReal ahead, PetscBool adaptive);
PETSC_INTERN PetscErrorCode PhiSolverRenewOperators_Internal(PhiSolver phi, Mat A, Mat M, Inverse inverse, const GivenPreconditioner *preconditioner, Mat attachments);
PETSC_INTERN PetscErrorCode PhiSolverMayBeRational_Internal(PhiSolver phi, PetscBool *may);

PETSC_INTERN PetscErrorCode PhiSolverUpdateShifted_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverChooseShift_Internal(PhiSolver phi, PetscReal span, PetscInt p, PetscReal *g);
PETSC_INTERN PetscErrorCode PhiSolverSetShift_Internal(PhiSolver phi, PetscScalar gamma);
PETSC_INTERN PetscErrorCode PhiSolverShiftedSolve_Internal(PhiSolver phi, PetscScalar gamma, Vec b, Vec x, PetscReal tolerance, PetscReal *error);
PETSC_INTERN PetscErrorCode PhiSolverFilter_Internal(PhiSolver phi, Mat S, PetscReal s, Vec g, PetscReal tolerance, Vec x, PetscReal *divisor);
PETSC_INTERN PetscErrorCode PhiSolverResolve_Internal(PhiSolver phi, PetscReal s, Vec d, PetscReal tolerance, Vec x, Vec work);
PETSC_INTERN PetscErrorCode PhiSolverResolveByShift_Internal(PhiSolver phi, PetscReal s, Vec d, PetscReal tolerance, Vec x, Vec work);
PETSC_INTERN PetscErrorCode PhiSolverRefactorCost_Internal(PhiSolver phi, PetscReal t, PetscReal *solves);

/* The filter needs only a rough result: it gets a part of the solver's dimension, within the range in which a Krylov space resolves its damping */
#define FILTER_DIVISOR  6
#define SMALLEST_FILTER 4
#define LARGEST_FILTER  16

static inline PetscInt PhiSolverFilterDimension(PetscInt dimension)
{
  return PetscClipInterval(dimension / FILTER_DIVISOR, SMALLEST_FILTER, LARGEST_FILTER);
}

/* M^-1 A, after an evaluation by a method that is not rational */
static inline Mat PhiSolverReducedOperator_Internal(PhiSolver phi)
{
  return phi->A;
}

/* The Algebra for products with phi->A */
static inline Algebra PhiSolverMultiplier(PhiSolver phi)
{
  return phi->A && phi->A == phi->reduced->A ? phi->reduced : phi->algebra;
}

/* Whether the method in use solves with M - gamma A */
static inline PetscBool PhiSolverIsRational_Internal(PhiSolver phi)
{
  return phi->inUse->takesMass;
}

/* Whether it does that by single applications of a preconditioner */
static inline PetscBool PhiSolverIsGalerkin_Internal(PhiSolver phi)
{
  return phi->inUse->projects;
}

/* The solver that the user sees */
static inline PhiSolver PhiSolverRoot(PhiSolver phi)
{
  return phi->parent ? phi->parent : phi;
}

static inline void PhiSolverInformParent_Internal(PhiSolver child)
{
  child->parent->substeps = child->substeps;
  child->parent->products = child->products;
}

static inline PetscBool PhiSolverIsSetUp_Internal(PhiSolver phi)
{
  return phi->model ? PETSC_TRUE : PETSC_FALSE;
}

static inline MPI_Comm PhiSolverComm(PhiSolver phi)
{
  return PetscObjectComm((PetscObject)phi);
}

/* A repeated call must round otherwise than those before it, so it takes at least this many substeps, unless a smaller dimension has that effect */
static inline PetscInt PhiSolverPieces(PhiSolver phi)
{
  return 2 * PhiSolverRoot(phi)->repeats + 1;
}
