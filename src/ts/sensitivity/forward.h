/* Forward sensitivities S = du/dp, from M S' = J S + dF/dp, and those of the cost integrals */
#pragma once

#include <ts/sensitivity/linearized.h>

/* Carries the sensitivities of the TS, and of its quadrature TS, from the start of the dense output to its end. If that fails, some may have been carried. */
PETSC_INTERN PetscErrorCode ForwardAdvance(Linearized linearized, DenseOutput *dense);
