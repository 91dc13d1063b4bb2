/* dF/dp, from the program's RHSJacobianP and IJacobianP, for the F of the Problem. The latter includes (dM/dp) u'. */
#pragma once

#include <problem/problem.h>

/* What is known of whether the JacobianP callbacks rely on those of the Jacobian having run at the same point. Starts as zeros. */
typedef struct {
  PetscBool relies;
  PetscInt  calls, due;
  PetscReal times[2]; /* two at which the callbacks may be called; the owner keeps them current */
} CallOrder;

PETSC_INTERN PetscBool      ParametersArePosed(TS ts);
PETSC_INTERN PetscErrorCode ParametersMove(Problem problem, CallOrder *order, PetscReal t, Vec u, Vec rate);
PETSC_INTERN PetscErrorCode ParametersMultiplyTranspose(Problem problem, Vec x, Vec y, Vec workLikeY);
PETSC_INTERN PetscErrorCode ParametersGetColumn(Problem problem, PetscInt index, Vec column);
PETSC_INTERN PetscErrorCode ParametersCombineColumns(Problem problem, Vec sum);
