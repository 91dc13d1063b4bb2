/* The operator J = dF/du, from whichever sources suit the problem */
#pragma once

#include <phi/shifted/shifted.h>
#include <problem/mass.h>

/* Whether differences on a DMDA's stencil may be used: they are cheap, but too rough for a fixed step */
typedef enum {
  STENCIL_NEVER,
  STENCIL_IF_NONE_GIVEN,
  STENCIL_PREFERRED /* even to the program's Jacobians */
} StencilUse;

/* What the time stepper asks of a Jacobian */
typedef struct {
  PetscReal  step;     /* the size of the coming one */
  PetscReal  accuracy; /* the tolerance relative to the solution; 0 at a fixed step */
  StencilUse stencil;
} JacobianNeeds;

/* Where J is compared with F */
typedef struct {
  PetscReal time;
  Vec       y, F;  /* F may be NULL if it is not known */
  Vec       other; /* the other end of the step, or NULL */
  PetscReal step;
  Vec      *scratch; /* two */
} JacobianSite;

/* How the solve is going */
typedef struct {
  PetscReal stepsAhead; /* at the present size */
  PetscReal motion;     /* of the solution in this step, in tolerances; 0 if not known */
  PetscInt  order;      /* of the error estimate */
  PetscBool adaptive;
  PetscBool needsExact;  /* the method loses its order with any other J */
  PetscBool needsMatrix; /* the steps solve with it */
  PetscBool doubted;     /* the attempt has failed, or has found J overstated */
} JacobianProgress;

typedef struct _n_Jacobian *Jacobian;

PETSC_INTERN PetscErrorCode JacobianCreate(Callbacks *callbacks, Mass mass, Jacobian *jacobian);
PETSC_INTERN PetscErrorCode JacobianSetUp(Jacobian jacobian, PetscBool partitioned, Vec model);
PETSC_INTERN PetscErrorCode JacobianReset(Jacobian jacobian);
PETSC_INTERN PetscErrorCode JacobianDestroy(Jacobian *jacobian);
PETSC_INTERN PetscErrorCode JacobianView(Jacobian jacobian, PetscViewer viewer);
PETSC_INTERN void           JacobianGetCounts(Jacobian jacobian, PetscInt *updates, PetscInt *products);

PETSC_INTERN PetscErrorCode JacobianUpdate(Jacobian jacobian, PetscReal t, Vec y, const JacobianNeeds *needs);
PETSC_INTERN Mat            JacobianOperator(Jacobian jacobian);
PETSC_INTERN PetscErrorCode JacobianGetPreconditioner(Jacobian jacobian, const GivenPreconditioner **preconditioner);
PETSC_INTERN PetscBool      JacobianIsMatrixFree(Jacobian jacobian);
PETSC_INTERN PetscBool      JacobianIsOnStencil(Jacobian jacobian);
PETSC_INTERN PetscReal      JacobianErrorWeight(Jacobian jacobian);
PETSC_INTERN PetscErrorCode JacobianSubtract(Jacobian jacobian, Vec anchor, Vec y, Vec F, Vec remainder);
PETSC_INTERN PetscErrorCode JacobianWatch(Jacobian jacobian, PetscBool *lost);
PETSC_INTERN PetscErrorCode JacobianIsOverstated(Jacobian jacobian, const JacobianSite *site, PetscBool *overstated);
PETSC_INTERN PetscErrorCode JacobianReview(Jacobian jacobian, const JacobianSite *site, const JacobianProgress *progress, PetscBool *replaced);
