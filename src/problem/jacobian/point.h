/* The point at which the problem is linearised, and what all sources of J share there */
#pragma once

#include <problem/jacobian/jacobian.h>

typedef struct {
  Callbacks    *callbacks;
  Mass          mass;
  JacobianNeeds needs;
  PetscReal     time;
  Vec          *vecs;
  Vec           y;                   /* a copy of the solution, since a program's shell matrix may keep a pointer to it */
  Vec           value;               /* of the differenced parts at y */
  Vec           shifted, difference; /* where a difference evaluates, and what it finds */
  Vec           work[3];
  PetscReal     size; /* of the solution, which the shifts of differences are relative to */
  PetscInt      products;
} Point;

PETSC_INTERN PetscErrorCode PointSetUp(Point *point, Vec model);
PETSC_INTERN PetscErrorCode PointReset(Point *point);
PETSC_INTERN PetscErrorCode PointMove(Point *point, PetscReal t, Vec y, const JacobianNeeds *needs);
PETSC_INTERN PetscErrorCode PointFunction(Point *point, Vec y, Vec F);
PETSC_INTERN PetscErrorCode PointBeginDifferences(Point *point, Parts parts, NormType type);
