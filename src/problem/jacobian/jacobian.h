/*
  The operator J = dF/du, from whichever sources suit the problem. F and J have a diagonal mass matrix divided out.
  The steps have one instance, which may be inexact and old: any J gives a consistent step. A gradient is only as right as its J, and has an exact instance.
*/
#pragma once

#include <problem/mass.h>

typedef struct _n_Jacobian *Jacobian;

/* What the time stepper tells of an attempt */
typedef struct {
  PetscReal time, size, lastSize;
  PetscReal accuracy;    /* the tolerance relative to the solution; 0 at a fixed step */
  PetscReal sensitivity; /* of the last attempt's error to its stages */
  PetscReal stepsAhead;  /* at the present size */
  PetscReal motion;      /* of the solution in this step, in tolerances; 0 if not known */
  PetscInt  order;       /* of the error estimate */
  PetscBool adaptive;
  PetscBool restarting;  /* the method has no history */
  PetscBool frugal;      /* memory is short */
  PetscBool omitted;     /* the attempt is to have J = 0 */
  PetscBool needsExact;  /* the method loses its order with any other J */
  PetscBool needsMatrix; /* the steps solve with it */
  PetscBool doubted;     /* before the attempt: the last was rejected; after it: it has failed */
  PetscBool inherited;   /* J is from before a turn of the program, so an error of it may not be its source's */
} JacobianStep;

/* Where J is compared with F */
typedef struct {
  PetscReal time;
  Vec       y, F;  /* F may be NULL if it is not known */
  Vec       other; /* the other end of the step, or NULL */
  PetscReal step;
  Vec      *scratch; /* two */
} JacobianSite;

/* The user's */
typedef struct {
  PetscInt  lag; /* or PETSC_DECIDE */
  PetscBool preferDifferences;
  PetscBool trusted; /* J is known to be true and nothing else writes to it, so it is not verified */
} JacobianSettings;

#define LATE_STAGE ((PetscReal)0.8) /* the fraction of a step at which the errors of extrapolated stages weigh most */

/* jacobian.c */
PETSC_INTERN PetscErrorCode    JacobianCreate(Callbacks *callbacks, Mass mass, PhiSolver phi, Jacobian *jacobian);
PETSC_INTERN PetscErrorCode    JacobianSetUp(Jacobian jacobian, PetscBool partitioned, Mat linear, Vec model);
PETSC_INTERN PetscErrorCode    JacobianReset(Jacobian jacobian);
PETSC_INTERN PetscErrorCode    JacobianDestroy(Jacobian *jacobian);
PETSC_INTERN PetscErrorCode    JacobianView(Jacobian jacobian, PetscViewer viewer);
PETSC_INTERN JacobianSettings *JacobianGetSettings(Jacobian jacobian);
PETSC_INTERN void              JacobianGetCounts(Jacobian jacobian, PetscInt *updates, PetscInt *products);
PETSC_INTERN Mat               JacobianOperator(Jacobian jacobian);
PETSC_INTERN PetscBool         JacobianIsOmitted(Jacobian jacobian);
PETSC_INTERN PetscReal         JacobianErrorWeight(Jacobian jacobian);
PETSC_INTERN PetscErrorCode    JacobianSubtract(Jacobian jacobian, Vec anchor, Vec y, Vec F, Vec remainder);

/* lag.c, for steps */
PETSC_INTERN PetscErrorCode JacobianGetRequestedLag(Jacobian jacobian, const JacobianStep *step, PetscInt *lag);
PETSC_INTERN PetscErrorCode JacobianPlan(Jacobian jacobian, JacobianStep step);
PETSC_INTERN PetscBool      JacobianWantsStage(Jacobian jacobian);
PETSC_INTERN PetscBool      JacobianIsNeverLagged(Jacobian jacobian);
PETSC_INTERN PetscErrorCode JacobianUpdate(Jacobian jacobian, PetscReal t, Vec y, PetscBool moved, PetscBool advancing, PetscBool *renewed);
PETSC_INTERN void           JacobianAdvance(Jacobian jacobian);
PETSC_INTERN void           JacobianInvalidate(Jacobian jacobian);
PETSC_INTERN PetscErrorCode JacobianResume(Jacobian jacobian, PetscBool *lost);
PETSC_INTERN PetscBool      JacobianMayBeKept(Jacobian jacobian);
PETSC_INTERN PetscErrorCode JacobianKeepIfRight(Jacobian jacobian, const JacobianSite *site);
PETSC_INTERN PetscErrorCode JacobianWatch(Jacobian jacobian, PetscBool *lost);
PETSC_INTERN PetscErrorCode JacobianVerify(Jacobian jacobian, Vec end, Vec scratch[2], const JacobianStep *step, PetscBool *lost);
PETSC_INTERN PetscErrorCode JacobianVerifyDamping(Jacobian jacobian, const JacobianSite *site, PetscReal error, PetscBool *isTrue);

/* tangent.c, for gradients. All that is asked of a transposed instance concerns J^T. */
PETSC_INTERN PetscErrorCode JacobianCreateExact(Jacobian steps, Vec model, PetscBool transposed, PetscReal accuracy, Jacobian *jacobian);
PETSC_INTERN PetscErrorCode JacobianMove(Jacobian jacobian, PetscReal t, Vec u);
PETSC_INTERN PetscErrorCode JacobianMultiply(Jacobian jacobian, Vec x, Vec y);
PETSC_INTERN PetscErrorCode JacobianVerifyExact(Jacobian jacobian, PetscBool *replaced);
PETSC_INTERN PetscErrorCode JacobianCopy(Jacobian jacobian, Mat *A);
