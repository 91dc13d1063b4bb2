#include <algebra/algebra.h>
#include <algebra/matrices.h>
#include <petsc/private/matimpl.h>

#define MODEL_KEY "EPBMModel"

/* Whether A is of the plain AIJ type, which our own matrices have. A may be NULL, here and in the next two. */
PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether its compressed rows can be read in place: it is of that type or of one derived from it */
PetscErrorCode MatHasRows(Mat A, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, has, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A holds its entries itself: it can count them, be duplicated, and be converted to AIJ by its rows or by a function of its own */
PetscErrorCode MatIsStored(Mat A, PetscBool *stored)
{
  PetscErrorCode (*convert)(Mat, MatType, MatReuse, Mat *) = NULL;
  char name[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  *stored = PETSC_FALSE;
  if (!A || !A->ops->getinfo || !A->ops->duplicate) PetscFunctionReturn(PETSC_SUCCESS);
  if (!A->ops->getrow) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "MatConvert_%s_mpiaij_C", ((PetscObject)A)->type_name));
    PetscCall(PetscObjectQueryFunction((PetscObject)A, name, &convert));
  }
  *stored = A->ops->getrow || convert ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() may take a parallel BAIJ matrix apart and set its entries again, which loses some if new locations are ignored. So it gets a copy. */
PetscErrorCode MatCopyToAIJ(Mat A, Mat *aij)
{
  PetscBool fragile;
  Mat       copy = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIBAIJ, &fragile));
  if (fragile) {
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
    PetscCall(MatSetOption(copy, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  }
  PetscCall(MatConvert(copy ? copy : A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Product(Mat shell, Vec *right, Vec *left)
{
  Vec model;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)shell, MODEL_KEY, (PetscObject *)&model));
  if (right) PetscCall(VecDuplicate(model, right));
  if (left) PetscCall(VecDuplicate(model, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A square shell for vectors like model, which are those that it creates too */
PetscErrorCode MatCreateProductShell(Vec model, PetscErrorCode (*multiply)(Mat, Vec, Vec), void *context, Mat *shell)
{
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model, &n));
  PetscCall(VecGetSize(model, &N));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model), n, n, N, N, context, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, AnyFunction(multiply)));
  PetscCall(PetscObjectCompose((PetscObject)*shell, MODEL_KEY, (PetscObject)model));
  PetscCall(MatShellSetOperation(*shell, MATOP_CREATE_VECS, AnyFunction(MatCreateVecs_Product)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AccumulateAIJ(Mat *sum, PetscScalar factor, Mat A, PetscObjectState *pattern)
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

/* sum += factor A for a stored A, where sum is AIJ, is created if need be, and keeps every pattern that it has seen. pattern remembers which of A's it has. */
PetscErrorCode MatAccumulate(Mat *sum, PetscScalar factor, Mat A, PetscObjectState *pattern)
{
  PetscBool aij;
  Mat       converted = NULL;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, &aij));
  if (!aij) {
    PetscCall(MatCopyToAIJ(A, &converted));
    *pattern = PATTERN_UNSEEN;
  }
  PetscCall(AccumulateAIJ(sum, factor, aij ? A : converted, pattern));
  PetscCall(MatDestroy(&converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks a result as failed. VecSet() refuses such a value. */
PetscErrorCode VecSetNotFinite(Vec v)
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] = NAN;
  PetscCall(VecRestoreArray(v, &entries));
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

/* Entries of either sign and of sizes from 1/2 to 1, the same however the ranks share the rows; each draw is independent of the others */
PetscErrorCode VecSetRandomSigned(Vec v, PetscInt draw)
{
  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &begin, &end));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = begin; i < end; i++) {
    const PetscReal centred = DrawEntry(draw, i) - (PetscReal)1.5;

    entries[i - begin] = centred + (centred < 0 ? (PetscReal)-0.5 : (PetscReal)0.5);
  }
  PetscCall(VecRestoreArray(v, &entries));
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
