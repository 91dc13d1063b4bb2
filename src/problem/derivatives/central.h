/* J by central differences of F on a DMDA's stencil, with long shifts: far cheaper than a program's assembly, and accurate where F is smooth */
#pragma once

#include <problem/problem.h>

typedef struct _n_Central *Central;

/* Gives NULL if such differences do not suit the problem, or would not be cheap */
PETSC_INTERN PetscErrorCode CentralCreate(Problem problem, Vec model, Central *central);
PETSC_INTERN PetscErrorCode CentralDestroy(Central *central);
PETSC_INTERN PetscErrorCode CentralView(Central central, PetscViewer viewer);

/* J is a borrowed AIJ matrix, the same one each time and with a fixed pattern; NULL if F cannot be evaluated around u */
PETSC_INTERN PetscErrorCode CentralUpdate(Central central, PetscReal t, Vec u, Mat *J);

/* Of a row of that J, with each field in units of its size, if the update has compared it with F; or else PETSC_MAX_REAL */
PETSC_INTERN PetscReal CentralError(Central central);
