/*
  The step driver that all exponential types share. It owns the problem, the phi solver, rejections and restarts.
  A type adds a Scheme, which writes a step in terms of expansions: solutions of M y' = J (y - anchor) + p(s) for a polynomial p
  made from remainders N = F - J (Y - anchor). In the partitioned form with a posed L, F and N are both the nonlinear term, and y' = L y + p(s).
*/
#pragma once

#include <epbm.h>
#include <method/panel.h>
#include <method/weights.h>
#include <phi/interface/scaling.h>
#include <problem/firstorder.h>
#include <ts/driver/looks.h>
#include <ts/driver/stiffness.h>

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
  ACCURACY_SOLUTION, /* of a value that the solution is made of */
  ACCURACY_STAGE     /* of a value that only F is evaluated at, where errors count much less */
} Accuracy;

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

/* The memory beyond the Jacobian, in vectors of the solution's size */
#define DEFAULT_VECTORS 100 /* leaves a Krylov space of about 50, beyond which it saves few products */
#define FEWEST_VECTORS  40  /* what the smallest method and Krylov space need */
#define AMPLE_VECTORS   60  /* with fewer, what only saves time is better spent on the Krylov basis */

typedef struct {
  PetscInt n;
  Vec     *vecs;
} Store;

#define LATE_STAGE ((PetscReal)0.8) /* the fraction of a step at which the errors of extrapolated stages weigh most */

/* When the Jacobian is renewed */
typedef struct {
  PetscInt   lag;  /* the user's, or PETSC_DECIDE */
  PetscReal  time; /* of the Jacobian */
  PetscInt   age;  /* in accepted steps; -1 if there is no Jacobian */
  PetscBool  preferDifferences;
  StencilUse stencil;    /* in this step */
  PetscBool  needsExact; /* the scheme loses its order with an old Jacobian */
  PetscBool  due, always;
  PetscBool  ahead;       /* a new J may be taken at a stage */
  PetscReal  checkedStep; /* at which this J last proved true, or 0 */
  PetscBool  overstated;  /* the last attempt has found it so */
  PetscBool  trusted;     /* J is known to be true and nothing else writes to it, so it is not checked */
} Renewal;

/* The solution at the inner nodes of a panel that spans the step */
typedef struct {
  Vec      *vecs;
  PetscBool asked, expected; /* of the last step, and of this one */
  PetscBool formed;          /* by the last attempt */
} Samples;

/* Of the layer above */
typedef struct _n_Sensitivities *Sensitivities;

typedef struct {
  const Scheme *scheme;
  void         *data; /* the scheme's */
  Problem       problem;
  FirstOrder    firstOrder; /* of a second-order system */
  Sensitivities sensitivities;
  PhiSolver     phi, filter;
  char         *inheritedPrefix; /* what phi was last given of the prefix of the TS */
  Algebra       algebra;
  Vec          *vecs; /* NULL until the first step */
  Store         stores[3];
  PetscInt      nstores;
  PetscInt      maxVectors; /* the memory that the user allows */

  PetscBool adaptive, partitioned;
  PetscInt  order;
  PetscReal error;     /* of the last attempt; -1 without an estimate */
  PetscReal tolerance; /* the TS tolerances in this step, as a 2-norm */
  PetscReal accuracy;  /* and relative to the solution */
  PetscReal smallestTolerance;
  PetscReal largest;                 /* at a fixed step, the largest norm of the solution since the last restart */
  PetscReal sensitivity;             /* the defect at the end of the last attempt over that at its start */
  PetscReal decay;                   /* the polynomial's highest Legendre coefficient over the defect at the start: the factor by which one node fewer would raise the error */
  PetscReal stageSlack;              /* the error that a stage may have, in tolerances */
  PetscInt  filterPause, filterWait; /* steps for which the filter is skipped after it has changed nothing, and those still to skip */
  PetscInt  filterProducts;          /* of earlier filters */

  History   history;             /* for the next attempt */
  Failure   failure;             /* once set, the functions for expansions do nothing */
  PetscReal time, step, endTime; /* of the last attempt */
  PetscInt  spanPassed;          /* the times of a time span that lay behind its start */
  PetscBool slopeKnown, endSlopeKnown;
  PetscBool jumped;   /* the last attempt only solved the constraints at its end, and has no expansion */
  PetscBool finished; /* the last step ended a solve, after which the user may change anything */
  PetscInt  events, restarts;
  Looks     looks;
  PetscBool pulseless; /* F is known to hide no pulse in this step, and is not looked at */
  Samples   samples;

  PetscInt  scalingPause, scalingWait; /* steps in which the variables are not scaled by the weights after that has failed, and those left of them */
  PetscReal largestEntry;              /* of the start */
  PetscReal phiWeight;                 /* the smallest weight that tolerance allows for */

  Stiffness        stiffness;
  PetscBool        fillsInTurn; /* with J = 0 the scheme forms each stage from the latest StiffnessValues() values of F */
  Renewal          renewal;
  Vec              anchor; /* borrowed */
  PetscObjectState anchorState;
  PetscInt         anchorStamp; /* changes with the anchor and with J, and so outdates remainders */

  Vec       origin; /* of the current expansion; borrowed */
  PetscInt  nterms;
  Vec       terms[MAX_POINTS];
  PetscReal unit;
  PetscBool polynomial; /* it has J = 0 */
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

/* memory.c */
PETSC_INTERN PetscErrorCode DriverCreateVecs(TS ts, PetscInt n, Vec *vecs[]);
PETSC_INTERN PetscErrorCode DriverShareMemory(TS ts);
PETSC_INTERN PetscInt       DriverFilterDimension(const Driver *driver);
PETSC_INTERN PetscErrorCode DriverInvalidate(TS ts);

/* access.c */
PETSC_INTERN PetscErrorCode TSEvaluateWLTE_Exp(TS ts, NormType type, PetscInt *order, PetscReal *error);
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

/* expansion.c */
PETSC_INTERN PetscErrorCode DriverCheckStage(TS ts, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode DriverNoteNodes(TS ts, PetscInt n, const PetscReal t[]);
PETSC_INTERN PetscErrorCode DriverFunctions(TS ts, PetscInt n, const PetscReal t[], const Vec y[], Vec F[]);
PETSC_INTERN PetscErrorCode DriverKnowStartSlope(TS ts);
PETSC_INTERN PetscErrorCode DriverLinearizeAtStage(TS ts, PetscReal t, Vec y, Vec F);
PETSC_INTERN PetscErrorCode DriverAnchor(TS ts, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode DriverRemainder(TS ts, Vec y, Vec F, Vec N);
PETSC_INTERN PetscErrorCode DriverExpand(TS ts, Vec origin, PetscInt n, const Vec N[], PetscInt nterms, const PetscScalar weights[], PetscReal unit, Vec terms[]);
PETSC_INTERN PetscErrorCode DriverQuadrature(TS ts, PetscInt n, const PetscScalar x[], const Vec F[], PetscReal unit, PetscScalar s, Vec y);
PETSC_INTERN PetscErrorCode DriverEvaluate(TS ts, Accuracy accuracy, PetscInt n, const PetscScalar s[], Vec y[]);
PETSC_INTERN PetscErrorCode DriverSolutionsAt(TS ts, PetscInt n, const PetscScalar s[], Vec y[]);

/* samples.c */
PETSC_INTERN PetscErrorCode DriverForgetSamples(Driver *driver);
PETSC_INTERN void           DriverExpectSamples(Driver *driver, PetscBool newSolve);
PETSC_INTERN PetscErrorCode DriverClaimSamples(TS ts, PetscReal h, PetscInt *n, PetscScalar s[], Vec y[]);
PETSC_INTERN PetscErrorCode DriverRecallSamples(Driver *driver, PetscReal from, PetscReal to, Vec values[PANEL_NODES], PetscBool *recalled);

/* renewal.c */
PETSC_INTERN PetscErrorCode RenewalRequestedLag(TS ts, PetscInt *lag);
PETSC_INTERN PetscErrorCode RenewalPlan(TS ts, PetscBool rejected);
PETSC_INTERN PetscBool      RenewalWantsStage(const Driver *driver);
PETSC_INTERN PetscErrorCode RenewalRun(TS ts, PetscReal t, Vec y, PetscBool moved, PetscBool *renewed);

/* trust.c */
PETSC_INTERN void           DriverTrustJacobian(TS ts);
PETSC_INTERN PetscErrorCode DriverReviewJacobian(TS ts, Vec y, PetscBool doubted, PetscBool *replaced);
PETSC_INTERN PetscErrorCode DriverIsDampingTrue(TS ts, Vec y, PetscReal error, PetscBool *isTrue);

/* norms.c */
PETSC_INTERN PetscErrorCode DriverSetTolerance(TS ts);
PETSC_INTERN PetscReal      DriverPhiTolerance(TS ts);
PETSC_INTERN PetscErrorCode DriverSuspectScaling(TS ts);
PETSC_INTERN PetscErrorCode DriverReviewTolerance(TS ts, Vec y, PetscInt redone, PetscBool *redo);
PETSC_INTERN PetscErrorCode DriverCancellationError(TS ts, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode DriverWeightedNorms(TS ts, PetscInt n, const Vec v[], Vec y, PetscReal norms[]);
PETSC_INTERN PetscErrorCode DriverRateNorms(TS ts, PetscInt n, const Vec F[], Vec y, PetscReal norms[]);

/* estimate.c */
PETSC_INTERN PetscErrorCode DriverSetUpFilter(TS ts);
PETSC_INTERN void           DriverForgetEstimates(Driver *driver);
PETSC_INTERN PetscReal      DriverTimeOfDefect(const Driver *driver, PetscReal h, PetscInt order);
PETSC_INTERN PetscErrorCode DriverErrorOfDefect(TS ts, PetscReal s, Vec defect, PetscReal rate, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode DriverDefectEstimate(TS ts, PetscReal h, Vec y, PetscReal *error);

/* consistent.c */
PETSC_INTERN PetscErrorCode DriverMakeConsistent(TS ts, PetscReal t, Vec y, PetscBool checkIndex, PetscReal *moved);

/* constraints.c */
PETSC_INTERN PetscErrorCode DriverStartConsistently(TS ts, PetscBool checkIndex, PetscBool *found);
PETSC_INTERN PetscErrorCode DriverCrossJump(TS ts, PetscReal first);
PETSC_INTERN PetscReal      DriverStepAfterJump(TS ts, PetscReal first, PetscReal next);

/* first.c */
PETSC_INTERN PetscErrorCode DriverLimitFirstStep(TS ts, PetscReal *h);

/* resolution.c */
PETSC_INTERN PetscErrorCode DriverCorrectError(TS ts, PetscReal h, Vec y, PetscReal *error);
PETSC_INTERN PetscErrorCode DriverCheckBlowUp(TS ts, Vec y);
