/* The operations of a TS for adjoints, forward sensitivities and cost integrals */
#pragma once

#include <ts/driver/driver.h>

/* Sets those operations, and the step and the rollback, which they take part in */
PETSC_INTERN PetscErrorCode SensitivitiesCreate(TS ts);
PETSC_INTERN PetscErrorCode SensitivitiesReset(TS ts);
PETSC_INTERN PetscErrorCode SensitivitiesDestroy(TS ts);
PETSC_INTERN PetscErrorCode SensitivitiesView(TS ts, PetscViewer viewer);
PETSC_INTERN PetscErrorCode TSStep_Sensitivities(TS ts);
PETSC_INTERN PetscErrorCode TSRollBack_Sensitivities(TS ts);
