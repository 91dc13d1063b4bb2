/* What the rest of the library uses of PhiSolver beyond its public interface */
#pragma once

#include <sys/compat.h>
#include <epbm/private/phiimpl.h>
#include <algebra/algebra.h>

_Static_assert(PHI_MAX_INDEX <= ALGEBRA_MAX_TERMS, "A product must take all forcing terms at once");

PETSC_INTERN PetscLogEvent     PHI_Solve, PHI_Iterate, PHI_Dense, PHI_Output;
PETSC_INTERN PetscFunctionList PhiSolverList;

PETSC_INTERN PetscErrorCode PhiSolverCreate_KIOPS(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_Dense(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_Diagonal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverCreate_MFN(PhiSolver phi);

PETSC_INTERN PetscErrorCode PhiSolverSetUp_Internal(PhiSolver phi, Vec model);
PETSC_INTERN PetscErrorCode PhiSolverFreeWork_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverPose_Internal(PhiSolver phi, PetscInt p, const Vec u[], PetscReal unit);
PETSC_INTERN PetscErrorCode PhiSolverEvaluate_Internal(PhiSolver phi, PetscInt nt, const PetscScalar t[], Vec base, Vec w[]);
PETSC_INTERN PetscErrorCode PhiSolverReport_Internal(PhiSolver phi);
PETSC_INTERN PetscErrorCode PhiSolverForcingSize_Internal(PhiSolver phi, PetscReal *start, PetscReal *forcing, PetscReal norms[]);
PETSC_INTERN PetscErrorCode PhiSolverFinishOutput_Internal(PhiSolver phi, PetscReal sigma, PetscInt dimension, Vec base, Vec w);

PETSC_INTERN PetscErrorCode PhiSolverGetAlgebra_Internal(PhiSolver phi, Algebra *algebra);
PETSC_INTERN PetscErrorCode PhiSolverCreateCompanion_Internal(PhiSolver phi, PhiSolver *companion);
PETSC_INTERN PetscErrorCode PhiSolverSuggestType_Internal(PhiSolver phi, PhiSolverType type);
PETSC_INTERN PetscErrorCode PhiSolverSuggestMaxDimension_Internal(PhiSolver phi, PetscInt dimension);
PETSC_INTERN PetscErrorCode PhiSolverSuggestTolerances_Internal(PhiSolver phi, PetscReal rtol, PetscReal atol);

static inline PetscBool PhiSolverIsSetUp_Internal(PhiSolver phi)
{
  return phi->model ? PETSC_TRUE : PETSC_FALSE;
}

static inline MPI_Comm PhiSolverComm(PhiSolver phi)
{
  return PetscObjectComm((PetscObject)phi);
}
