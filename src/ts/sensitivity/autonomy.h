/* If F does not depend on t, J changes only with the solution, which the dense output resolves. The sensitivities then need not look for pulses, at a new J each. */
#pragma once

#include <ts/sensitivity/dense.h>

/*
  Call before the TS of a column crosses the dense output. F is compared in time as closely as that TS would look; a source may have pulses of its own.
  This overwrites the scratch vectors of the program's TS.
*/
PETSC_INTERN PetscErrorCode AutonomySpareLooks(DenseOutput *dense, PetscBool hasSource, TS solver);
PETSC_INTERN PetscErrorCode AutonomyView(TS solver, PetscViewer viewer);
