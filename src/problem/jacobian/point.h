/* The point at which the problem is linearised, and what all sources of J share there */
#pragma once

#include <problem/jacobian/jacobian.h>

/* Of a shift to its entry; above the usual root, so that rounding leaves equal entries of J nearly equal */
#define POINT_SHIFT (16 * PETSC_SQRT_MACHINE_EPSILON)

typedef enum {
  SHIFTS_FINE,   /* follow the entries far below the size of their field */
  SHIFTS_COARSE, /* follow them only where the tolerances ask for it */
  SHIFTS_EVEN    /* and are the same throughout a field if they can be */
} Shifts;

typedef struct {
  Callbacks    *callbacks;
  Mass          mass;
  JacobianNeeds needs;
  PetscBool     transposed; /* the products wanted are those with J^T */
  PetscReal     time;
  Vec          *vecs;
  Vec           y;                   /* a copy of the solution, since a program's shell matrix may keep a pointer to it */
  Vec           value;               /* of the differenced parts at y */
  Vec           shifted, difference; /* where a difference evaluates, and what it finds */
  Vec           work[3];
  PetscReal     size; /* of the solution, which the shifts of differences are relative to */
  PetscInt      products;
  Vec           shift;       /* signed, so that y plus any fraction of each entry is in the domain of F; zero if there is no such choice */
  PetscBool     shiftsKnown; /* at this point */
  PetscBool     even;        /* each field has one shift */
  PetscBool     probed;      /* a value of F has tested the shifts in this solve */
  PetscBool     wary;        /* F was not finite at a shift, so one does at every point */
  PetscBool     nonanalytic; /* F has been found so in this solve; see analytic.c */
  Vec           turned;      /* work space of its differences then */
} Point;

PETSC_INTERN PetscErrorCode PointSetUp(Point *point, Vec model);
PETSC_INTERN PetscErrorCode PointReset(Point *point);
PETSC_INTERN PetscErrorCode PointMove(Point *point, PetscReal t, Vec y, const JacobianNeeds *needs);
PETSC_INTERN PetscErrorCode PointFunction(Point *point, Vec y, Vec F);
PETSC_INTERN PetscErrorCode PointAllows(Point *point, Vec y, PetscBool *allowed);
PETSC_INTERN PetscErrorCode PointEvaluate(Point *point, Parts parts, PetscReal t, Vec y, Vec value);
PETSC_INTERN PetscErrorCode PointShiftedValue(Point *point, Parts parts, Vec value);
PETSC_INTERN PetscErrorCode PointDivideColumns(Point *point, Mat A);

/* In shifts.c */
PETSC_INTERN PetscErrorCode PointKnowShifts(Point *point);
PETSC_INTERN PetscErrorCode PointBeginDifferences(Point *point, Parts parts, Shifts kind);
PETSC_INTERN PetscErrorCode PointDistrustShifts(Point *point, PetscBool *again);

static inline PetscBool PointHasDomain(const Point *point)
{
  return point->callbacks->ts->functiondomainerror ? PETSC_TRUE : PETSC_FALSE;
}
