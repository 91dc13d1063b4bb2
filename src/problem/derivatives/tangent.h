/*
  The true J = dF/du, for sensitivities. A step tolerates any J, but a gradient is only as right as J is.
  F, J and M are those of the Problem, so a diagonal mass matrix is divided out. All that is asked of a transposed Tangent concerns J^T and M^T.
*/
#pragma once

#include <problem/problem.h>

typedef struct _n_Tangent *Tangent;

/* For a Problem that is set up; accuracy is the relative error that the gradient may have. preferDifferences is -ts_exp_prefer_differences. */
PETSC_INTERN PetscErrorCode TangentCreate(Problem problem, Vec model, PetscBool transposed, PetscReal accuracy, PetscBool preferDifferences, Tangent *tangent);
PETSC_INTERN PetscErrorCode TangentDestroy(Tangent *tangent);
PETSC_INTERN PetscErrorCode TangentView(Tangent tangent, PetscViewer viewer);

/* Evaluates J at a copy of u. A J that is found wrong is replaced; if no right one is to be had, that is an error. */
PETSC_INTERN PetscErrorCode TangentMove(Tangent tangent, PetscReal t, Vec u);
PETSC_INTERN PetscErrorCode TangentMultiply(Tangent tangent, Vec x, Vec y);

/* Compares the present J with F, unless that has been done. Tells whether a J that was handed out since the last call has proved wrong. */
PETSC_INTERN PetscErrorCode TangentCheck(Tangent tangent, PetscBool *replaced);

/* Makes A, which is NULL at first, an operator that stays the present J when the Tangent moves. It is AIJ if J is stored then, and must not outlive the Tangent. */
PETSC_INTERN PetscErrorCode TangentFreeze(Tangent tangent, Mat *A);

/* A borrowed AIJ matrix or a shell; NULL for the identity */
PETSC_INTERN PetscErrorCode TangentGetMass(Tangent tangent, Mat *M);
