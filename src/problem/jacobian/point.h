/* The point at which F is differentiated, and finite differences there */
#pragma once

#include <problem/mass.h>

#define MAX_FIELDS 64 /* larger blocks count as one field */

/* Of a first-order shift to its entry; above the usual root, so that rounding leaves equal entries of J nearly equal */
#define FORWARD_SHIFT (16 * PETSC_SQRT_MACHINE_EPSILON)

/* Of a uniform shift to its field. At this cube root, 2^-15 in double precision, truncation balances the rounding of terms that are a hundred times their sum. */
#define UNIFORM_SHIFT PetscCbrtReal(128 * PETSC_MACHINE_EPSILON)

/* How far each entry is shifted. One that is small in its field counts as larger, against the rounding of the terms beside it. */
typedef enum {
  /* FORWARD_SHIFT times the size, signed so that y plus any fraction of each entry is in the domain of F; zero if there is no such choice */
  SHIFTS_FINE,   /* follow the entries far below the size of their field */
  SHIFTS_COARSE, /* follow them only where the tolerances ask for it */
  SHIFTS_EVEN,   /* and are the same throughout a field if they can be */
  /* The sizes themselves, for a longer formula */
  SHIFTS_FIELD,  /* at least a hundredth of the field */
  SHIFTS_ENTRY,  /* at least a millionth */
  SHIFTS_OWN,    /* down to the tolerance, for unknowns with different units */
  SHIFTS_UNIFORM /* twice UNIFORM_SHIFT times the field, as a power of two that points away from zero */
} Shifts;

typedef enum {
  SIDE_ANY, /* central if the domain of F allows it, and else one-sided, of the same order */
  SIDE_CENTRAL,
  SIDE_AHEAD,
  SIDE_BEHIND
} Side;

/* A difference quotient */
typedef struct {
  PetscInt  order;  /* 1, 2 or 4 */
  PetscReal length; /* of the shortest shift, in units of the direction */
  Side      side;
  Shifts    shifts;
} Quotient;

/* The lengths balance the truncation and the rounding. The long one is the more accurate where F is smooth; the short one meets fewer kinks. */
#define QUOTIENT_FORWARD ((Quotient){1, 1, SIDE_AHEAD, SHIFTS_FINE})
#define QUOTIENT_SHORT   ((Quotient){2, PetscCbrtReal(PETSC_MACHINE_EPSILON), SIDE_ANY, SHIFTS_FIELD})
#define QUOTIENT_LONG    ((Quotient){4, PetscPowReal(PETSC_MACHINE_EPSILON, (PetscReal)0.2), SIDE_ANY, SHIFTS_FIELD})

typedef struct {
  Callbacks *callbacks;
  Mass       mass;
  PetscBool  exact;      /* J is for a gradient */
  PetscBool  transposed; /* the products wanted are those with J^T */
  PetscReal  step;       /* the size of the coming one */
  PetscReal  accuracy;   /* the tolerance relative to the solution; 0 at a fixed step */
  PetscInt   products;

  PetscReal time;
  Vec      *vecs;
  Vec       y;                   /* a copy of the solution, since a program's shell matrix may keep a pointer to it */
  Vec       value;               /* of the differenced parts at y, for first-order quotients; work space of others */
  Vec       shifted, difference; /* where a quotient evaluates, and a value that it finds */
  Vec       work[3];
  PetscBool outside; /* y is not in the domain of F, as an interpolated solution may not be */
  PetscBool failed;  /* a quotient at this point has found no shifts in that domain */

  Vec       shift;
  PetscReal fieldShifts[MAX_FIELDS]; /* if they are even */
  PetscBool even;                    /* each field has one shift */
  PetscBool nearZero;                /* a field of one sign comes within its uniform shift of zero, where the domain of F is likely to end */
  PetscBool shiftsKnown;             /* they are first-order ones, for this point */
  PetscBool stuck;                   /* no shifts stay in the domain, and so they are zero */
  PetscBool probed;                  /* a value of F has tested them in this solve */
  PetscBool probeAlways;             /* since F was not finite at a shift */

  PetscBool nonanalytic; /* F has been found so in this solve */
  Vec       turned;      /* work space of its differences then */
} Point;

/* point.c */
PETSC_INTERN PetscErrorCode PointSetUp(Point *point, Vec model);
PETSC_INTERN PetscErrorCode PointReset(Point *point);
PETSC_INTERN PetscErrorCode PointMove(Point *point, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode PointFunction(Point *point, Vec y, Vec F);
PETSC_INTERN PetscErrorCode PointEvaluate(Point *point, Parts parts, PetscReal t, Vec y, Vec value);

/* shifts.c */
PETSC_INTERN PetscErrorCode PointGetSizes(Point *point, Shifts kind, Vec sizes);
PETSC_INTERN PetscErrorCode PointKnowShifts(Point *point);
PETSC_INTERN PetscErrorCode PointBeginDifferences(Point *point, Parts parts, Shifts kind);
PETSC_INTERN PetscErrorCode PointProbeShifts(Point *point, PetscBool *again);

/* difference.c */
PETSC_INTERN PetscErrorCode PointDifference(Point *point, Parts parts, Quotient quotient, Vec v, Vec derivative, PetscReal *gain);
PETSC_INTERN PetscErrorCode PointDivideColumns(Point *point, Mat A);

/* analytic.c */
PETSC_INTERN PetscErrorCode PointCheckAnalytic(Point *point);

static inline PetscErrorCode PointAllows(Point *point, Vec y, PetscBool *allowed)
{
  return CallbacksInDomain(point->callbacks, point->time, y, allowed);
}
