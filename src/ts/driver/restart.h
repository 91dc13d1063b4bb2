/* What the program may have changed between two steps, and what of the method's state survives that */
#pragma once

#include <ts/driver/driver.h>

/* Why the method starts anew, the weightiest last */
typedef enum {
  RESTART_NONE,
  RESTART_DOUBT, /* not yet a cause: the program has had its turn, and F will tell */
  RESTART_REQUEST,
  RESTART_SOLUTION,
  RESTART_FUNCTION,
  RESTART_LINEAR_PART,
  RESTART_EVENT,
  RESTART_TIME,
  RESTART_CALLBACKS,
  RESTART_NEW_SOLVE
} Restart;

PETSC_INTERN PetscErrorCode DriverGoOn(TS ts, Restart *cause);
PETSC_INTERN PetscErrorCode DriverConfirmMass(TS ts, PetscBool *redo);
PETSC_INTERN PetscErrorCode DriverFinishStep(TS ts);
PETSC_INTERN PetscErrorCode DriverWatchSolution(TS ts, PetscBool stepping);
