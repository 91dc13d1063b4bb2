#include <problem/jacobian/source.h>

/* A source with no matrix yet, whose data are dataSize zero bytes */
PetscErrorCode SourceCreate(const SourceOps *ops, size_t dataSize, Point *point, Parts parts, Source *source)
{
  char *data;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(dataSize, &data));
  PetscCall(PetscNew(source));
  **source = (struct _n_Source){.ops = ops, .data = data, .point = point, .parts = parts, .sign = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SourceDestroy(Source *source)
{
  PetscFunctionBegin;
  if (!*source) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&(*source)->A));
  PetscCall(MatDestroy(&(*source)->B));
  if ((*source)->ops->destroy) PetscCall((*source)->ops->destroy(*source));
  PetscCall(PetscFree((*source)->data));
  PetscCall(PetscFree(*source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
