/* What the parts of the benchmark's solver program share */
#pragma once

#include <epbm.h>
#include <petscdmda.h>
#include "assembled.h"
#include "check.h"
#include "waves.h"

#if defined(HAVE_CVODE) && !defined(PETSC_USE_COMPLEX) && defined(PETSC_USE_REAL_DOUBLE)
  #define USE_SUNDIALS
#endif

#if !defined(BENCH_DIRECTORY)
  #define BENCH_DIRECTORY "."
#endif

/* LINEAR_LU preconditions a Krylov method with lagged factors; LINEAR_DIRECT takes their solution as it is */
typedef enum { LINEAR_NONE, LINEAR_ILU, LINEAR_LU, LINEAR_MG, LINEAR_AMG, LINEAR_DIRECT } LinearSolver;

/* One solve: what is asked for, then what it took */
typedef struct {
  const char  *problem;
  PetscInt     points;
  char         method[32], variant[32];
  LinearSolver linear;
  PetscReal    tolerance, timeLimit; /* no limit if zero */
  PetscBool    fromOptions;
  Assembled    model; /* its problem is NULL where the problem is on a DMDA */
  Wave         wave;  /* its problem is NULL but for those of waves.h */

  PetscLogDouble start, seconds, peakBytes, rankSeconds, rankBytes, allreduces, messages;
  PetscReal      reached; /* the fraction of the time interval */
  PetscBool      cutOff, failed;
  PetscInt       steps, rejections, functions, jacobians, products, reductions, iterations;
} TimedTrial;

static inline PetscBool TimedTrialIsDAE(const TimedTrial *trial)
{
  const AssembledProblem *problem = AssembledFind(trial->problem);

  return (PetscBool)(problem && problem->dae);
}

static inline const char *TimedTrialStatus(const TimedTrial *trial)
{
  if (trial->failed) return "failed";
  return trial->cutOff ? "cut" : "done";
}

/* Steps grow gently, since stages overflow far beyond the stability limit, which PETSc treats as an error */
static inline PetscErrorCode SetRungeKutta(TS ts, TSRKType type)
{
  TSAdapt adapt;

  PetscFunctionBeginUser;
  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, type));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetClip(adapt, 0.1, 3));
  PetscCall(TSSetMaxStepRejections(ts, 50));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode  TimedTrialSetSolver(TimedTrial *trial, const char solver[]);
PetscErrorCode  TimedTrialCheckClock(TimedTrial *trial, MPI_Comm comm);
PetscErrorCode  SetPreconditioner(const TimedTrial *trial, TS ts, KSP ksp);
MatOrderingType FastestOrdering(const TimedTrial *trial);
PetscErrorCode  SolveWithTS(TimedTrial *trial, TS ts, Vec u);
PetscErrorCode  SolveWithRKC(TimedTrial *trial, TS ts, Vec u);
PetscErrorCode  SolveWithROCK4(TimedTrial *trial, TS ts, Vec u);
PetscErrorCode  SolveWithCVODE(TimedTrial *trial, TS ts, Vec u);
PetscErrorCode  SolveWithIDA(TimedTrial *trial, TS ts, Vec u);

PetscErrorCode MemoryUseHeapOnly(void);
PetscErrorCode MemoryStartAfresh(PetscLogDouble *resident);
PetscErrorCode MemoryGetPeak(PetscLogDouble *peak);

PetscErrorCode ReferenceGetDirectory(char directory[PETSC_MAX_PATH_LEN]);
PetscErrorCode ReferenceRead(const char path[], Vec u);
PetscErrorCode ReferenceWrite(const char path[], Vec u);
