/*
  The step driver that all exponential types share. It owns the problem, the phi solver, rejections and restarts.
  A type adds a Scheme, which writes a step in terms of expansions: solutions of M y' = J (y - anchor) + p(s) for a polynomial p
  made from remainders N = F - J (Y - anchor). In the partitioned form with a posed L, F and N are both the nonlinear term, and y' = L y + p(s).
*/
#pragma once

#include <algebra/pointwise.h>
#include <method/weights.h>
#include <phi/interface/scaling.h>
#include <problem/firstorder.h>
#include <ts/driver/estimate.h>
#include <ts/driver/expansion.h>
#include <ts/driver/memory.h>
#include <ts/driver/norms.h>
#include <ts/driver/pulses.h>
#include <ts/driver/samples.h>
#include <ts/driver/stiffness.h>
#include <ts/driver/weights.h>

/* What a scheme's data from its last attempt are worth */
typedef enum {
  HISTORY_NONE,    /* nothing: it must start itself */
  HISTORY_ADVANCE, /* that attempt was accepted, and this one starts where it ended */
  HISTORY_REDO     /* this one starts where that one did */
} History;

typedef struct {
  size_t size; /* of the scheme's data, which start as zeros */
  /* Sets the defaults of the parameters */
  void (*create)(TS ts);
  /* Checks the parameters, sets driver->order and creates vectors, before the first step and again after any change */
  PetscErrorCode (*setup)(TS ts);
  /* May set driver->order anew for the first step after a restart, when the tolerance is known; or NULL */
  PetscErrorCode (*begin)(TS ts);
  /* A step of size h from driver->start at driver->time, into y */
  PetscErrorCode (*attempt)(TS ts, History history, PetscReal h, Vec y);
  /* The weighted error of that attempt, whose power of h is driver->order */
  PetscErrorCode (*estimate)(TS ts, PetscReal h, Vec y, PetscReal *error);
  /* The solution at driver->time + s_i, within the last step, for at most MAX_POINTS times */
  PetscErrorCode (*interpolate)(TS ts, PetscInt n, const PetscScalar s[], Vec y[]);
  /* The spectral radius of a step on u' = z1 u + z2 u with z1 as the linear part; NULL if it is not known */
  PetscErrorCode (*stability)(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius);
  PetscErrorCode (*setfromoptions)(TS ts, OptionItems PetscOptionsObject);
  PetscErrorCode (*view)(TS ts, PetscViewer viewer);
  const char *citation;
  PetscBool  *cited;
} Scheme;

typedef enum {
  FAILURE_NONE,
  FAILURE_DOMAIN, /* the user's checks refuse a stage */
  FAILURE_PHI     /* NaN, overflow or too much work */
} Failure;

typedef enum {
  VEC_EARLIER, /* the start of the step before, which that step's expansion refers to */
  VEC_START,
  VEC_END,
  VEC_START_SLOPE, /* F there, if it is known */
  VEC_END_SLOPE,
  VEC_SCRATCH,
  VEC_COUNT = VEC_SCRATCH + 3
} VecIndex;

/* Of the layer above */
typedef struct _n_Sensitivities *Sensitivities;

typedef struct {
  const Scheme *scheme;
  void         *data; /* the scheme's */
  Problem       problem;
  Jacobian      jacobian;   /* the problem's */
  FirstOrder    firstOrder; /* of a second-order system */
  Sensitivities sensitivities;
  PhiSolver     phi;
  char         *inheritedPrefix; /* what phi was last given of the prefix of the TS */
  Algebra       algebra;
  Vec          *vecs; /* NULL until the first step */
  PetscBool     adaptive, partitioned;

  /* The scheme sets these */
  PetscInt  order;
  PetscBool needsExact;  /* it loses its order with an old Jacobian */
  PetscBool fillsInTurn; /* with J = 0 it forms each stage from the latest StiffnessValues() values of F */

  /* Of the last attempt; written in this folder only */
  History   history; /* for the next */
  Failure   failure; /* once set, the functions for expansions do nothing */
  PetscReal error;   /* -1 without an estimate */
  PetscReal time, step, endTime;
  PetscReal nodes[MAX_POINTS]; /* in order; see DriverNoteNodes() */
  PetscInt  nnodes;
  PetscInt  spanPassed; /* the times of a time span that lay behind its start */
  PetscBool slopeKnown, endSlopeKnown;
  PetscBool jumped;       /* it only solved the constraints at its end, and has no expansion */
  PetscBool projected;    /* its end was moved onto the constraints, so its history is no use */
  PetscBool relinearized; /* and its expansion is gone */
  PetscBool finished;     /* it ended a solve, after which the user may change anything */
  PetscReal planned;      /* the size that the adaptor chose for the next step; 0 in a new run */
  PetscInt  restarts;

  /* Of what happens between the steps; see restart.c */
  PetscObjectState solutionState;
  PetscBool        accessed;        /* the program has had write access to the solution since the last step */
  PetscBool        interrupted;     /* it has had its turn in this run without a visible change */
  PetscBool        massAssumed;     /* a further solve has begun, and M is not yet checked */
  PetscBool        functionAssumed; /* nor F */
  Backoff          comparison;      /* of F, by the count of */
  PetscInt         resumptions, events;

  /* Each part is written by the file of its name only */
  Memory    memory;
  Weights   weights;
  Expansion expansion;
  Estimate  estimate;
  Stiffness stiffness;
  Pulses    pulses;
  Samples   samples;
} Driver;

static inline Driver *DriverOf(TS ts)
{
  return (Driver *)ts->data;
}

static inline PetscBool DriverSolvesDAE(const Driver *driver)
{
  return MassIsSingular(ProblemMass(driver->problem));
}

/* Whether the coming step begins a further solve, before which the program may have changed anything */
static inline PetscBool DriverIsResuming(TS ts)
{
  return (DriverOf(ts)->finished && !ts->steprollback) || ts->solvetime == ts->ptime ? PETSC_TRUE : PETSC_FALSE;
}

static inline void DriverFail(Driver *driver)
{
  driver->failure = FAILURE_PHI;
}

/* Makes the next step check the problem, as that of a further solve does */
static inline void DriverEndSolve(Driver *driver)
{
  driver->finished = PETSC_TRUE;
}

/* To the end of the solve, and at least a step */
static inline PetscReal DriverTimeAhead(TS ts)
{
  return ts->max_time < PETSC_MAX_REAL ? PetscClipInterval(ts->max_time - ts->ptime, ts->time_step, ts->time_step / PETSC_MACHINE_EPSILON)
                                       : ts->time_step * (PetscReal)(ts->max_steps - ts->steps);
}

/* A few roundings of the time */
static inline PetscReal ShortestStep(PetscReal t)
{
  return 4 * PETSC_MACHINE_EPSILON * PetscAbsReal(t);
}

static inline MPI_Comm TSComm(TS ts)
{
  return PetscObjectComm((PetscObject)ts);
}

PETSC_INTERN PetscLogEvent EXP_Start, EXP_Estimate;

PETSC_INTERN PetscErrorCode TSAdaptCreate_Exp(TSAdapt adapt);

/* access.c */
PETSC_INTERN PetscErrorCode TSEvaluateWLTE_Exp(TS ts, NormType type, PetscInt *order, PetscReal *error);
PETSC_INTERN PetscErrorCode DriverInvalidate(TS ts);
PETSC_INTERN PetscErrorCode DriverFind(TS ts, TSType type, PetscBool required, Driver **driver);
PETSC_INTERN PetscErrorCode DriverReadData(TS ts, TSType type, void *data);
PETSC_INTERN PetscErrorCode DriverChangeData(TS ts, TSType type, void *data);

/* step.c */
PETSC_INTERN PetscErrorCode TSStep_Exp(TS ts);
PETSC_INTERN PetscErrorCode TSRollBack_Exp(TS ts);
PETSC_INTERN PetscErrorCode DriverInterpolate(TS ts, PetscInt n, const PetscReal t[], Vec y[]);

/* attempt.c */
PETSC_INTERN PetscErrorCode DriverWatchJacobian(TS ts, PetscBool *lost);
PETSC_INTERN PetscErrorCode DriverAttempt(TS ts, PetscBool retry);

/* stages.c */
PETSC_INTERN PetscErrorCode DriverCheckStage(TS ts, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode DriverNoteNodes(TS ts, PetscInt n, const PetscReal t[]);
PETSC_INTERN PetscErrorCode DriverFunctions(TS ts, PetscInt n, const PetscReal t[], const Vec y[], Vec F[]);
PETSC_INTERN PetscErrorCode DriverKnowStartSlope(TS ts);
PETSC_INTERN PetscErrorCode DriverKnowEndSlope(TS ts);
PETSC_INTERN JacobianStep   DriverDescribeStep(TS ts, PetscBool doubted);

/* consistent.c */
PETSC_INTERN PetscErrorCode DriverMakeConsistent(TS ts, PetscReal t, Vec y, PetscBool checkIndex, PetscReal *moved);

/* constraints.c */
PETSC_INTERN PetscErrorCode DriverStartConsistently(TS ts, PetscBool checkIndex, PetscBool *found);
PETSC_INTERN PetscErrorCode DriverCrossJump(TS ts, PetscReal first);
PETSC_INTERN PetscErrorCode DriverCheckConstraints(TS ts);
PETSC_INTERN PetscErrorCode DriverRemoveDrift(TS ts);
PETSC_INTERN PetscReal      DriverStepAfterJump(TS ts, PetscReal first, PetscReal next);

/* first.c */
PETSC_INTERN PetscErrorCode DriverLimitFirstStep(TS ts, PetscReal *h);

/* resolution.c */
PETSC_INTERN PetscErrorCode DriverCorrectError(TS ts, PetscReal h, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode DriverCheckBlowUp(TS ts, Vec y);
