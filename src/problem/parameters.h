/* dF/dp, from the program's RHSJacobianP and IJacobianP, for the F of the Problem. The latter includes (dM/dp) u'. */
#pragma once

#include <problem/problem.h>

PETSC_INTERN PetscBool      ParametersArePosed(TS ts);
PETSC_INTERN PetscErrorCode ParametersMove(Problem problem, PetscReal t, Vec u, Vec rate);
PETSC_INTERN PetscErrorCode ParametersMultiplyTranspose(Problem problem, Vec x, Vec y, Vec workLikeY);
PETSC_INTERN PetscErrorCode ParametersGetColumn(Problem problem, PetscInt index, Vec column);
