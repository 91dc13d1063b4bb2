/* If F does not depend on t, J changes only with the solution, which the course resolves. The sensitivities then need not look for pulses, at a new J each. */
#pragma once

#include <ts/sensitivity/course.h>

/*
  Call before the TS of a column crosses the course. F is compared in time as closely as that TS would look; a source may have pulses of its own.
  This overwrites the scratch vectors of the program's TS.
*/
PETSC_INTERN PetscErrorCode AutonomySpareLooks(Course *course, PetscBool hasSource, TS solver);
PETSC_INTERN PetscErrorCode AutonomyView(TS solver, PetscViewer viewer);
