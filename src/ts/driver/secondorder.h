#pragma once

#include <ts/driver/driver.h>

PETSC_INTERN PetscErrorCode SecondOrderStep(TS ts);
PETSC_INTERN PetscErrorCode SecondOrderRollBack(TS ts);
PETSC_INTERN PetscErrorCode SecondOrderInterpolate(TS ts, PetscReal t, Vec u);
PETSC_INTERN PetscErrorCode SecondOrderReset(TS ts);
