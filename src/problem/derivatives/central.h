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
