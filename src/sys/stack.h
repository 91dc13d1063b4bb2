/*
  A debugging PETSc records the calls in progress in an array of 64, and its allocator copies that record without minding the bound.
  A nested preconditioner within a step goes deeper, as does a step within an adjoint. So CallOnNewStack() is PetscCall() with an empty record for the call.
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
