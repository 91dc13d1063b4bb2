/* Every difference between the supported PETSc releases, 3.18 and later */
#pragma once

#include <petscmat.h>
#include <petscviewer.h>
#include <petsc/private/petscimpl.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "epbm needs PETSc 3.18 or later"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
  #define PETSC_INT_MAX PETSC_MAX_INT
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(pointer, argument) PetscValidPointer(pointer, argument)
#endif

#if PETSC_VERSION_GE(3, 24, 0)
  #undef MPIU_BOOL
  #define MPIU_BOOL MPI_C_BOOL
#endif

/* Whether TSAdaptChoose() accepts every step because an event is being located */
#if PETSC_VERSION_LT(3, 21, 0)
  #define TSEventIsProcessing(event) ((event)->status != TSEVENT_NONE)
#else
  #define TSEventIsProcessing(event) ((event)->processing)
#endif

/* Whether the step must reach the end of an event's bracket; and the step that was planned before an event, where PETSc may lose it */
#if PETSC_VERSION_LT(3, 21, 0)
  #define TSEventIsRevisiting(event)    PETSC_FALSE
  #define TSEventInterruptedStep(event) ((event)->timestep_prev)
#else
  #define TSEventIsRevisiting(event)    ((event)->revisit_right)
  #define TSEventInterruptedStep(event) 0
#endif

/* Where a TS keeps its time span */
#if PETSC_VERSION_LT(3, 23, 0)
  #define TSSpan(ts) ((ts)->tspan)
#else
  #define TSSpan(ts) ((ts)->eval_times)
#endif

/* The time that a step may not pass under TS_EXACTFINALTIME_MATCHSTEP */
#if PETSC_VERSION_LT(3, 23, 0)
  #define TSSolutionKeptAtStart(ts) ((ts)->tspan && (ts)->tspan->spanctr == 1 && (ts)->tspan->span_times[0] == (ts)->ptime ? (ts)->tspan->vecs_sol[0] : NULL)
  #define TSNextTimeToMatch(ts)     ((ts)->tspan && (ts)->tspan->spanctr < (ts)->tspan->num_span_times ? (ts)->tspan->span_times[(ts)->tspan->spanctr] : (ts)->max_time)
#else
  #define TSNextTimeToMatch(ts)                                                                                                                                                    \
    ((ts)->eval_times && (ts)->eval_times->time_point_idx < (ts)->eval_times->num_time_points ? (ts)->eval_times->time_points[(ts)->eval_times->time_point_idx] : (ts)->max_time)
  #define TSSolutionKeptAtStart(ts) ((ts)->eval_times && (ts)->eval_times->sol_idx == 1 && (ts)->eval_times->sol_times[0] == (ts)->ptime ? (ts)->eval_times->sol_vecs[0] : NULL)
#endif

/*
  Where a release may leave a time span's upkeep to the type: the number of its times that have been passed, and the step that PETSc resumes after
  the next of them. Otherwise both are NULL.
*/
#if PETSC_VERSION_LT(3, 23, 0)
  #define TSSpanPassed(ts)      ((ts)->tspan ? &(ts)->tspan->spanctr : (PetscInt *)NULL)
  #define TSSpanResumedStep(ts) ((ts)->tspan ? &(ts)->adapt->dt_span_cached : (PetscReal *)NULL)
#else
  #define TSSpanPassed(ts)      ((PetscInt *)NULL)
  #define TSSpanResumedStep(ts) ((PetscReal *)NULL)
#endif

#if PETSC_VERSION_LT(3, 22, 0)
  #define PetscOptionsCreateViewer PetscOptionsGetViewer
  #define CallAllreduce(...)       PetscCall(MPIU_Allreduce(__VA_ARGS__))
#else
  #define CallAllreduce(...) PetscCallMPI(MPIU_Allreduce(__VA_ARGS__))
#endif

/* Gives back a viewer from PetscOptionsCreateViewer() */
#if PETSC_VERSION_GE(3, 21, 0) && PETSC_VERSION_LT(3, 22, 0)
  #define OptionsViewerDestroy PetscOptionsRestoreViewer
#else
  #define OptionsViewerDestroy PetscViewerDestroy
#endif

/* The last argument of a setfromoptions op */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

#if PETSC_VERSION_LT(3, 23, 0)
  #define ContainerFreeOnDestroy(container) PetscContainerSetUserDestroy(container, PetscContainerUserDestroyDefault)
#else
  #define ContainerFreeOnDestroy(container) PetscContainerSetCtxDestroy(container, PetscCtxDestroyDefault)
#endif

#if PETSC_VERSION_LT(3, 24, 0)
  #define AnyFunction(f) ((void (*)(void))(f))
#else
  #define AnyFunction(f) ((PetscErrorCodeFn *)(f))
#endif

#if PETSC_VERSION_LT(3, 24, 0)
  #define ColoringFunction(f) ((PetscErrorCode(*)(void))AnyFunction(f))
#else
  #define ColoringFunction(f) ((MatFDColoringFn *)(f))
#endif

/* Whether the step under way is the last that TSSetRunSteps() allows */
#if PETSC_VERSION_LT(3, 24, 0)
  #define TSRunEndsWithThisStep(ts) PETSC_FALSE
#else
  #define TSRunEndsWithThisStep(ts) ((ts)->steps + 1 - (ts)->start_step >= (ts)->run_steps)
#endif

#if PETSC_VERSION_LT(3, 22, 0)
typedef size_t SegBufferSize;
#else
typedef PetscCount       SegBufferSize;
#endif

/* The state that a preconditioner's matrix had at its last set-up */
#if defined(MatStateInvalidate)
  #define PCMatrixState(pc) ((pc)->matstate.state)
#else
  #define PCMatrixState(pc) ((pc)->matstate)
#endif

/* The failure of a preconditioner on this rank, without communication */
#if PETSC_VERSION_LT(3, 22, 0)
  #define PCGetLocalFailedReason PCGetFailedReasonRank
#else
  #define PCGetLocalFailedReason PCGetFailedReason
#endif
