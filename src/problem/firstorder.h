/*
  The first-order form of the program's R(t, u, u', u'') = G(t, u), posed on a TS of its own in the pairs y = (u, v):

    u' - v = 0,   R(t, u, v, v') = G(t, u).

  As for TSALPHA2, R is the I2Function, or else the IFunction with u'' in the place of u', or else u''; G is the RHSFunction, or zero.
*/
#pragma once

#include <problem/pairs.h>
#include <problem/problem.h>

typedef struct {
  TS         ts;      /* has no type and takes no steps by itself; NULL until the form is posed */
  Callbacks  program; /* of the program's TS */
  Posed      posed;
  Reduced    reduced;
  Vec        u, v, du, dv, value; /* like the program's solution */
  Vec        y;                   /* like that of ts */
  PairsBlock stiffness, damping;  /* dR/du, and dR/du' + shift dR/du'' */
  PairsBlock forcing;             /* dG/du */
  PetscBool  shared;              /* the Jacobians of R and G fill the same matrix */
} FirstOrder;

PETSC_INTERN PetscErrorCode FirstOrderPose(FirstOrder *form, TS program, Algebra algebra);
PETSC_INTERN PetscErrorCode FirstOrderIsCurrent(FirstOrder *form, PetscBool *current);
PETSC_INTERN PetscErrorCode FirstOrderUpdate(FirstOrder *form);
PETSC_INTERN PetscErrorCode FirstOrderReset(FirstOrder *form);
