#include <problem/derivatives/central.h>

PetscErrorCode CentralCreate(Problem problem, Vec model, Central *central)
{
  PetscFunctionBegin;
  *central = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralDestroy(Central *central)
{
  PetscFunctionBegin;
  *central = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralUpdate(Central central, PetscReal t, Vec u, Mat *J)
{
  PetscFunctionBegin;
  *J = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
