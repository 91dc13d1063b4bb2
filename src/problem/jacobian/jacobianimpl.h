/* What the files behind jacobian.h share */
#pragma once

#include <problem/jacobian/preconditioner.h>
#include <problem/jacobian/select.h>

typedef struct {
  PetscReal time, step, accuracy; /* the first of J, the others of the coming attempt */
  PetscInt  age;                  /* in accepted steps; -1 if there is no J */
  PetscBool due, always;
  PetscBool atStage;      /* a new J may be taken there */
  PetscBool omit;         /* the next anchor takes J = 0 */
  PetscReal verifiedStep; /* at which the damping of this J last proved true, or 0 */
  PetscBool overstated;   /* the last attempt has found it so */
  PetscBool inherited;    /* see JacobianStep */
} Lag;

typedef struct {
  PetscReal  time;
  Vec        u;
  PetscInt64 move; /* the number of the one that led here */
} Place;

typedef struct {
  Verifier   verifier;
  Place      present;
  PetscInt64 loaded, verified; /* the moves that J belongs to, and at which it was last compared with F */
  PetscBool  passed;           /* the present sources have passed a verification */
  PetscBool  replaced;         /* others that had passed one were given up since */
  PetscInt   calls;            /* of the program's Jacobians, when J was loaded */
} Tangent;

struct _n_Jacobian {
  JacobianSettings settings;
  PhiSolver        phi; /* borrowed; is told of each new J. NULL for a gradient. */
  Point            point;
  Sum              sum;
  Selection        selection;
  Preconditioner   preconditioner;
  Mat              attachments; /* see CallbacksGatherAttachments() */
  PetscBool        partitioned; /* J is the derivative of the implicit part alone */
  Mat              linear;      /* the posed L, if it takes the place of J; borrowed */
  PetscBool        omitted;     /* J = 0 */
  PetscInt         updates;
  Backoff          analytic; /* of the checks that F is, in updates */
  PetscBool        warned;   /* that it is not */
  Lag              lag;
  Tangent          tangent;
};

PETSC_INTERN PetscErrorCode JacobianEvaluate(Jacobian jacobian, PetscReal t, Vec y);
