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

/* Makes a call whose error is expected: it is not reported, and a debugging PETSc's record loses the calls that it has left open */
#if PetscDefined(USE_DEBUG) && !PetscDefined(HAVE_THREADSAFETY)
  #define StackDepth petscstack.currentsize
#else
  #define StackDepth ((int){0})
#endif
#define CallReturningError(code, ...)                                                                                                                                              \
  do {                                                                                                                                                                             \
    const int depth_ = StackDepth;                                                                                                                                                 \
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));                                                                                                               \
    (code)     = __VA_ARGS__;                                                                                                                                                      \
    StackDepth = depth_;                                                                                                                                                           \
    PetscCall(PetscPopErrorHandler());                                                                                                                                             \
  } while (0)
