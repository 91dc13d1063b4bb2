#pragma once

#include <epbm.h>
#include <problem/callbacks.h>

PETSC_INTERN PetscLogEvent EXP_Threads;

PETSC_INTERN PetscErrorCode ArrayFunctionPose(TS ts, TSExpArrayFunction *function, void *context);
PETSC_INTERN PetscErrorCode CallbacksAreThreaded(const Callbacks *callbacks, PetscBool *threaded);
PETSC_INTERN PetscErrorCode CallbacksSumInThreads(Callbacks *callbacks, PetscInt n, const PetscReal t[], const Vec y[], Vec F[]);
