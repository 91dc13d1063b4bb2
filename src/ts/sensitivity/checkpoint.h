/*
  Stands between a TS and the operations set and get of its TSTrajectory.

  For an adjoint the type memory is a stack, with habits that suit only one solve by a method that repeats itself. It drops a step that has a
  converged reason, taking it for the last. It recomputes steps before the event handler has switched F back, and handles their events again.
  So it is given a step only once it is known whether another follows, and is asked for one only within the adjoint step.
*/
#pragma once

#include <ts/driver/driver.h>
#include <ts/sensitivity/steplog.h>

/* Starts as zeros */
typedef struct {
  StepLog       log;
  PetscObjectId trajectory; /* that the step log belongs to */
  PetscObjectId foreign;    /* a trajectory that another type has used; a stack keeps that type's number of stages */
  PetscInt      waiting;    /* the step that the stack has yet to be given, or 0 */
  PetscInt      fetched;    /* the step that the adjoint has last asked for; 0 once a solve has gone on */
  Vec           given;      /* the solution that the trajectory was last given, unless it keeps stages */
  PetscInt      givenStep;
} Checkpointer;

PETSC_INTERN PetscErrorCode CheckpointerAttach(Checkpointer *checkpointer, TS ts);
PETSC_INTERN PetscErrorCode CheckpointerDetach(TS ts);
PETSC_INTERN PetscErrorCode CheckpointerReset(Checkpointer *checkpointer);
PETSC_INTERN PetscErrorCode CheckpointerIsStack(const Checkpointer *checkpointer, TS ts, PetscBool *stack);

/* Around each step of a solve; the latter only if it has succeeded */
PETSC_INTERN PetscErrorCode CheckpointerBeginStep(Checkpointer *checkpointer, TS ts);
PETSC_INTERN PetscErrorCode CheckpointerEndStep(Checkpointer *checkpointer, TS ts, PetscReal end);

/* Stops with a message unless an adjoint can have the step */
PETSC_INTERN PetscErrorCode CheckpointerFind(Checkpointer *checkpointer, TS ts, PetscInt step, const StepRecord **entry);

/*
  Asks a stack for the step, which it answers with stages or by taking steps of the TS; any other trajectory for the solution before the step.
  The times of the TS are then those of the stack's answer, and equal if it has made none.
*/
PETSC_INTERN PetscErrorCode CheckpointerFetch(Checkpointer *checkpointer, TS ts, PetscInt step);
