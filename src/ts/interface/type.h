#pragma once

#include <ts/driver/driver.h>

PETSC_INTERN PetscErrorCode TSCreate_Exp(TS ts, const Scheme *scheme);
