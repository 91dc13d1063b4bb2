/*
  The continuous adjoint. For a cost with the integrand r, the gradients lambda by the solution and mu by the parameters obey

    -M^T y' = J^T y + dr/du,   lambda = M^T y,   -mu' = (dF/dp)^T y + dr/dp

  backwards in time. A discrete adjoint would need second derivatives of F, since J is part of the method.
*/
#pragma once

#include <ts/sensitivity/linearized.h>

/* Carries the cost gradients of the TS from the end of the dense output to its start. If that fails they stay as they are. */
PETSC_INTERN PetscErrorCode AdjointAdvance(Linearized linearized, DenseOutput *dense);
