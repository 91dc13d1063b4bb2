#pragma once

#include <phi/internal.h>

PETSC_INTERN PetscErrorCode PhiSolverEvaluateVerified_Internal(PhiSolver phi, PetscInt nt, const PetscReal t[], Vec w[]);
