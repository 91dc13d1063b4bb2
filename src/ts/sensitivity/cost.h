/* The integrand r of the costs, and its derivatives, from the TS that TSCreateQuadratureTS() gives */
#pragma once

#include <ts/sensitivity/dense.h>

/* Adds the integral of r across the dense output to the solution of that TS */
PETSC_INTERN PetscErrorCode CostIntegrate(DenseOutput *dense);

/* sum += the derivative of one cost's integrand at the time, by the solution or by the parameters */
PETSC_INTERN PetscErrorCode CostAddStateGradient(DenseOutput *dense, PetscInt cost, PetscReal t, Vec sum);
PETSC_INTERN PetscErrorCode CostAddParameterGradient(DenseOutput *dense, PetscInt cost, PetscReal t, Vec sum);

/* The derivative of each integrand by one parameter, on every rank, given that of the solution */
PETSC_INTERN PetscErrorCode CostDifferentiate(DenseOutput *dense, PetscInt parameter, PetscReal t, Vec sensitivity, Vec derivatives);
