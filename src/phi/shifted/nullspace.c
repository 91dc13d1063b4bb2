/*
  A null space that the program has attached to A, such as the constant in a potential, makes M - gamma A singular if M has it too.
  Then one unknown for each of its vectors is pinned, by a term on the diagonal: P becomes regular, so that any solver suits it, and the equations
  of those rows, which follow from the others, are left out of residuals. The null space is removed from the solution afterwards.
*/
#include "pencil.h"

#define MASS_ROUNDING (1000 * PETSC_MACHINE_EPSILON) /* of M v, relative to |M| |v| */

/* The basis in the variables of the pencil, or none unless M annihilates it */
static PetscErrorCode GetBasis(const Pencil *pencil, PetscInt *n, Vec *basis[])
{
  MatNullSpace space = NULL;
  const Vec   *given;
  PetscBool    constant;
  PetscReal    size, left = 0;
  Vec          image;

  PetscFunctionBegin;
  *n = 0;
  if (pencil->attachments && pencil->M) PetscCall(MatGetNullSpace(pencil->attachments, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &constant, n, &given));
  if (!*n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(given[0], *n, basis));
  PetscCall(VecDuplicate(given[0], &image));
  for (PetscInt k = 0; k < *n && left == 0; k++) {
    PetscCall(pencil->scale ? VecPointwiseDivide((*basis)[k], given[k], pencil->scale) : VecCopy(given[k], (*basis)[k]));
    PetscCall(MatMult(pencil->M, (*basis)[k], image));
    PetscCall(VecNorm((*basis)[k], NORM_INFINITY, &size));
    PetscCall(VecNorm(image, NORM_INFINITY, &left));
    if (left <= MASS_ROUNDING * pencil->normM * size) left = 0;
  }
  PetscCall(VecDestroy(&image));
  if (left == 0 && !constant) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(*n, basis));
  *n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1 at the first of the largest entries of v, and 0 elsewhere */
static PetscErrorCode MarkLargest(Vec v, Vec unit)
{
  PetscScalar *entries;
  PetscInt     row, first, end;

  PetscFunctionBegin;
  PetscCall(VecCopy(v, unit));
  PetscCall(VecAbs(unit));
  PetscCall(VecMax(unit, &row, &(PetscReal){0}));
  PetscCall(VecZeroEntries(unit));
  PetscCall(VecGetOwnershipRange(unit, &first, &end));
  PetscCall(VecGetArray(unit, &entries));
  if (first <= row && row < end) entries[row - first] = 1;
  PetscCall(VecRestoreArray(unit, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After P has been formed. The rows are those of Gaussian elimination on the basis, and each pin doubles its diagonal entry, or has the size of gamma A. */
PetscErrorCode PencilPin(Pencil *pencil)
{
  PetscInt n;
  Vec     *basis = NULL, unit, diagonal;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&pencil->pins));
  PetscCall(VecDestroy(&pencil->unpinned));
  PetscCall(GetBasis(pencil, &n, &basis));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(basis[0], &unit));
  PetscCall(VecDuplicate(unit, &diagonal));
  PetscCall(VecDuplicate(unit, &pencil->pins));
  PetscCall(VecDuplicate(unit, &pencil->unpinned));
  PetscCall(VecSet(pencil->unpinned, 1));
  PetscCall(VecZeroEntries(pencil->pins));
  PetscCall(pencil->stored ? MatGetDiagonal(pencil->P, diagonal) : VecZeroEntries(diagonal));
  for (PetscInt k = 0; k < n; k++) {
    PetscScalar pivot, entry;

    PetscCall(MarkLargest(basis[k], unit));
    PetscCall(VecDot(basis[k], unit, &pivot));
    for (PetscInt j = k + 1; j < n; j++) {
      PetscCall(VecDot(basis[j], unit, &entry));
      PetscCall(VecAXPY(basis[j], -entry / pivot, basis[k]));
    }
    PetscCall(VecDot(diagonal, unit, &entry));
    PetscCall(VecAXPY(pencil->pins, entry != 0 ? entry : pencil->gamma * pencil->normA, unit));
    PetscCall(VecAXPY(pencil->unpinned, -1, unit));
  }
  if (pencil->stored) PetscCall(MatDiagonalSet(pencil->P, pencil->pins, ADD_VALUES));
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroyVecs(n, &basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a solution, orthogonally in the program's variables; or, if the program has given that too, the null space of the transpose from a right-hand side */
PetscErrorCode PencilRemoveNullSpace(const Pencil *pencil, PetscBool transposed, Vec v)
{
  MatNullSpace space;

  PetscFunctionBegin;
  PetscCall(transposed ? MatGetTransposeNullSpace(pencil->attachments, &space) : MatGetNullSpace(pencil->attachments, &space));
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->scale) PetscCall(VecPointwiseMult(v, v, pencil->scale));
  PetscCall(MatNullSpaceRemove(space, v));
  if (pencil->scale) PetscCall(VecPointwiseDivide(v, v, pencil->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
