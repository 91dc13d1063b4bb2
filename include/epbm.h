/* Exponential time steppers for PETSc's TS */
#pragma once

#include <petscts.h>
#include <epbmphi.h>

#define EPBM_VERSION_MAJOR    0
#define EPBM_VERSION_MINOR    1
#define EPBM_VERSION_SUBMINOR 0

#define TSEPBM "epbm"

EPBM_EXTERN PetscErrorCode EPBMInitializePackage(void);

/* What all exponential types share */
EPBM_EXTERN PetscErrorCode TSExpGetPhiSolver(TS ts, PhiSolver *phi);
EPBM_EXTERN PetscErrorCode TSExpGetCounts(TS ts, PetscInt *functions, PetscInt *jacobians, PetscInt *products, PetscInt *reductions);

EPBM_EXTERN PetscErrorCode TSEPBMSetNodes(TS ts, PetscInt q);
EPBM_EXTERN PetscErrorCode TSEPBMGetNodes(TS ts, PetscInt *q);
EPBM_EXTERN PetscErrorCode TSEPBMSetAlpha(TS ts, PetscReal alpha);
EPBM_EXTERN PetscErrorCode TSEPBMGetAlpha(TS ts, PetscReal *alpha);
EPBM_EXTERN PetscErrorCode TSEPBMSetIterations(TS ts, PetscInt kappa);
EPBM_EXTERN PetscErrorCode TSEPBMGetIterations(TS ts, PetscInt *kappa);
