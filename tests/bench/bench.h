/* What the parts of the benchmark's solver program share */
#pragma once

#include <epbm.h>
#include <petscdmda.h>
#include "check.h"

typedef enum { LINEAR_NONE, LINEAR_ILU, LINEAR_LU, LINEAR_MG } LinearSolver;

/* One solve: what is asked for, then what it took */
typedef struct {
  const char  *problem;
  PetscInt     points;
  char         method[32];
  LinearSolver linear;
  PetscReal    tolerance, timeLimit; /* no limit if zero */
  PetscBool    fromOptions;

  PetscLogDouble start, seconds, peakBytes, allreduces, messages;
  PetscReal      reached; /* the fraction of the time interval */
  PetscBool      cutOff, failed;
  PetscInt       steps, rejections, functions, jacobians, products, reductions;
} Trial;

PetscErrorCode TrialCheckClock(Trial *trial, MPI_Comm comm);
PetscErrorCode SetPreconditioner(KSP ksp, DM da, LinearSolver linear);
PetscErrorCode SolveWithTS(Trial *trial, TS ts, Vec u);
PetscErrorCode SolveWithCVODE(Trial *trial, TS ts, Vec u);

PetscErrorCode MemoryUseHeapOnly(void);
PetscErrorCode MemoryStartAfresh(PetscLogDouble *resident);
PetscErrorCode MemoryGetPeak(PetscLogDouble *peak);
