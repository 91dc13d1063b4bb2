#include <algebra/algebra.h>
#include <algebra/matrices.h>

/* A may be NULL here and in MatIsStored() */
PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A holds its entries itself, so that it can be duplicated and converted */
PetscErrorCode MatIsStored(Mat A, PetscBool *stored)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, stored, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A square shell for vectors like model */
PetscErrorCode MatCreateProductShell(Vec model, PetscErrorCode (*multiply)(Mat, Vec, Vec), void *context, Mat *shell)
{
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model, &n));
  PetscCall(VecGetSize(model, &N));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model), n, n, N, N, context, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, AnyFunction(multiply)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum += factor A, where sum, created if need be, keeps every pattern that it has seen. pattern remembers which of A's it has. */
PetscErrorCode MatAccumulate(Mat *sum, PetscScalar factor, Mat A, PetscObjectState *pattern)
{
  PetscObjectState now;
  MatInfo          have, add;
  MatStructure     structure = DIFFERENT_NONZERO_PATTERN;

  PetscFunctionBegin;
  PetscCall(MatGetNonzeroState(A, &now));
  if (!*sum) {
    PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, sum));
    PetscCall(MatSetOption(*sum, MAT_IGNORE_ZERO_ENTRIES, PETSC_FALSE));
    *pattern = now;
  }
  if (now == *pattern) {
    PetscCall(MatGetInfo(*sum, MAT_GLOBAL_SUM, &have));
    PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &add));
    structure = have.nz_used == add.nz_used ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN;
  }
  PetscCall(MatAXPY(*sum, factor, A, structure));
  *pattern = now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector of ProbeEntry() */
PetscErrorCode VecCreateProbe(Vec model, Vec *probe)
{
  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(model, probe));
  PetscCall(VecGetOwnershipRange(model, &begin, &end));
  PetscCall(VecGetArray(*probe, &entries));
  for (PetscInt i = begin; i < end; i++) entries[i - begin] = ProbeEntry(i);
  PetscCall(VecRestoreArray(*probe, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether |v - reference| is at most tolerance |reference|; v is overwritten */
PetscErrorCode VecAgreesInNorm(Vec v, Vec reference, PetscReal tolerance, PetscBool *agree)
{
  PetscReal size, distance;

  PetscFunctionBegin;
  PetscCall(VecAXPY(v, -1, reference));
  PetscCall(VecNorm(v, NORM_2, &distance));
  PetscCall(VecNorm(reference, NORM_2, &size));
  *agree = distance <= tolerance * size ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
