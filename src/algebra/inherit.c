/* What a program attaches to a matrix for the sake of its preconditioner, carried over to the matrices that we form from it */
#include <algebra/matrices.h>
#include <petsc/private/matimpl.h>

/* The orthonormal basis of the space divided by scale */
static PetscErrorCode ScaleNullSpace(MatNullSpace space, Vec scale, MatNullSpace *scaled)
{
  const Vec *given;
  PetscBool  constant;
  PetscInt   n, total;
  Vec       *basis;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceGetVecs(space, &constant, &n, &given));
  total = constant ? n + 1 : n;
  PetscCall(VecDuplicateVecs(scale, total, &basis));
  for (PetscInt k = 0; k < total; k++) {
    PetscCall(k < n ? VecCopy(given[k], basis[k]) : VecSet(basis[k], 1));
    PetscCall(VecPointwiseDivide(basis[k], basis[k], scale));
    /* Twice is enough for any scale */
    for (PetscInt j = 0; j < 2 * k; j++) {
      PetscScalar dot;

      PetscCall(VecDot(basis[k], basis[j % k], &dot));
      PetscCall(VecAXPY(basis[k], -dot, basis[j % k]));
    }
    PetscCall(VecNormalize(basis[k], NULL));
  }
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)scale), PETSC_FALSE, total, basis, scaled));
  PetscCall(VecDestroyVecs(total, &basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Block sizes and the near null space. `to` is similar to `from` by the diagonal scale, which may be NULL; so may `from`. */
PetscErrorCode MatInheritStructure(Mat from, Vec scale, Mat to)
{
  const PetscInt *sizes, *own;
  PetscInt        n, present;
  MatNullSpace    near;

  PetscFunctionBegin;
  if (!from || from == to || from->rmap->N != to->rmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  if (from->rmap->bs > 1 && to->rmap->bs <= 1 && !to->rmap->mapping) PetscCall(MatSetBlockSize(to, from->rmap->bs));
  PetscCall(MatGetVariableBlockSizes(from, &n, &sizes));
  PetscCall(MatGetVariableBlockSizes(to, &present, &own));
  if (sizes && !present) PetscCall(MatSetVariableBlockSizes(to, n, (PetscInt *)sizes));
  if (!from->nearnullsp) PetscFunctionReturn(PETSC_SUCCESS);
  if (scale) PetscCall(ScaleNullSpace(from->nearnullsp, scale, &near));
  PetscCall(MatSetNearNullSpace(to, scale ? near : from->nearnullsp));
  if (scale) PetscCall(MatNullSpaceDestroy(&near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null spaces too */
PetscErrorCode MatInherit(Mat from, Mat to)
{
  PetscFunctionBegin;
  if (!from || from->rmap->N != to->rmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatInheritStructure(from, NULL, to));
  if (from->nullsp) PetscCall(MatSetNullSpace(to, from->nullsp));
  if (from->transnullsp) PetscCall(MatSetTransposeNullSpace(to, from->transnullsp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
