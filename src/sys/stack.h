/*
  A debugging PETSc records the calls in progress in an array of 64, and its allocator copies that record without minding the bound.
  An integrator within an integrator within an optimiser goes deeper. So CallOnNewStack() is PetscCall() with an empty record for the call.
*/
#pragma once

#include <petscsys.h>

#if defined(PETSC_USE_DEBUG) && !defined(PETSC_HAVE_THREADSAFETY)
  #define CallOnNewStack(call)                                                                                                                                                     \
    do {                                                                                                                                                                           \
      const PetscStack outerStack = petscstack;                                                                                                                                    \
      PetscErrorCode   innerError;                                                                                                                                                 \
                                                                                                                                                                                   \
      petscstack.currentsize = 0;                                                                                                                                                  \
      innerError             = (call);                                                                                                                                             \
      petscstack             = outerStack;                                                                                                                                         \
      PetscCall(innerError);                                                                                                                                                       \
    } while (0)
#else
  #define CallOnNewStack(call) PetscCall(call)
#endif
