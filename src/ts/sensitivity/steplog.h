/*
  What an adjoint must know of each step beyond what a TSTrajectory keeps. A trajectory counts on a method that repeats its steps exactly,
  and on stages that hold whatever the program did to the solution between two of them.
*/
#pragma once

#include <sys/compat.h>

typedef struct {
  PetscReal from, to;
  PetscReal end;       /* of the step's DenseOutput */
  PetscBool stored;    /* the trajectory has been given the step */
  PetscBool restarted; /* the solution or F may have changed at its start */
  PetscBool paused;    /* a further solve follows it, perhaps of another problem */
  PetscBool moved;     /* its start is not the solution that the trajectory has for the step before */
  Vec       start;     /* then that start, if there was room for it */
} StepRecord;

/* Starts as zeros */
typedef struct {
  PetscInt    first; /* the number of the step before the first entry */
  PetscInt    n, room;
  PetscInt    starts; /* that are kept */
  StepRecord *entries;
} StepLog;

PETSC_INTERN PetscErrorCode StepLogReset(StepLog *log);

/* A step has the number that the TS has after it. NULL if it is not known. */
PETSC_INTERN StepRecord *StepLogFind(const StepLog *log, PetscInt step);

/* A blank entry. Later ones are dropped, and so are earlier ones that do not lead up to it. */
PETSC_INTERN PetscErrorCode StepLogOpen(StepLog *log, PetscInt step, StepRecord **entry);
PETSC_INTERN PetscErrorCode StepLogKeepStart(StepLog *log, StepRecord *entry, Vec start);
