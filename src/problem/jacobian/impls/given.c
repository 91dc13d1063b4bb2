/* The program's IJacobian or RHSJacobian. Its matrices are only ever filled by its own callbacks. */
#include <algebra/matrices.h>
#include <algebra/state.h>
#include <problem/jacobian/impls/source.h>

#define SAME_PRODUCT (100 * PETSC_MACHINE_EPSILON) /* a shell that has not changed repeats its product to rounding */

typedef struct {
  PetscObjectState state;        /* of A when it was last noted */
  Vec              probe, image; /* v and A v, if A can change while its state does not */
} Given;

static PetscErrorCode Update_Given(Source source)
{
  const Point *point = source->point;

  PetscFunctionBegin;
  /* Newton's method evaluates F before its Jacobian, which may therefore read what F has stored */
  if (point->exact) PetscCall(CallbacksSum(point->callbacks, source->parts, point->time, point->y, point->value));
  if (source->parts == PARTS_IMPLICIT) PetscCall(CallbacksIJacobian(point->callbacks, point->time, point->y, 0, source->A, source->B));
  else PetscCall(CallbacksRHSJacobian(point->callbacks, point->time, point->y, source->A, source->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function may assemble the matrix, as TSComputeRHSFunctionLinear() does. A shell may read data that the function writes, which shows only in a product. */
static PetscErrorCode Watch_Given(Source source, PetscBool *changed)
{
  Given           *given = (Given *)source->data;
  Point           *point = source->point;
  PetscObjectState state;
  PetscBool        stored, same = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatGetTrueState(source->A, &state));
  PetscCall(MatIsStored(source->A, &stored));
  if (!stored) {
    if (!given->probe) {
      PetscCall(VecCreateProbe(point->y, &given->probe));
      PetscCall(VecDuplicate(given->probe, &given->image));
    }
    PetscCall(MatMult(source->A, given->probe, changed ? point->work[2] : given->image));
    point->products++;
    if (changed) PetscCall(VecAgreesInNorm(point->work[2], given->image, SAME_PRODUCT, &same));
  }
  if (changed) *changed = state != given->state || !same ? PETSC_TRUE : PETSC_FALSE;
  given->state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Given(Source source)
{
  Given *given = (Given *)source->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&given->probe));
  PetscCall(VecDestroy(&given->image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseMatrices(Source source, Mat A, Mat B)
{
  PetscInt rows, columns, size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, &columns));
  PetscCall(VecGetSize(source->point->y, &size));
  PetscCheck(rows == size && columns == size, CallbacksComm(source->point->callbacks), PETSC_ERR_ARG_SIZ,
             "The Jacobian is %" PetscInt_FMT " x %" PetscInt_FMT ", but must be square and of the solution's size, %" PetscInt_FMT, rows, columns, size);
  source->A    = A;
  source->B    = B ? B : A;
  source->sign = source->parts == PARTS_IMPLICIT ? -1 : 1;
  PetscCall(PetscObjectReference((PetscObject)source->A));
  PetscCall(PetscObjectReference((PetscObject)source->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An RHSJacobian that came without a matrix gets one of its own, as under an implicit type: each callback may set only the entries of its part */
static PetscErrorCode UseMatrixLike(Source source, Source implicit)
{
  PetscBool assembled;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(MatAssembled(implicit->A, &assembled));
  if (!assembled) PetscCall(Update_Given(implicit));
  PetscCall(MatDuplicate(implicit->A, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(UseMatrices(source, A, A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell may have only one of the two products. One that has neither may still get the plain one from its callback. */
static PetscErrorCode HasProduct(Mat A, PetscBool transposed, PetscBool *has)
{
  PetscBool plain = PETSC_FALSE, adjoint = PETSC_FALSE, known, symmetric;

  PetscFunctionBegin;
  if (((PetscObject)A)->type_name) PetscCall(MatHasOperation(A, MATOP_MULT, &plain));
  if (((PetscObject)A)->type_name) PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &adjoint));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  *has = (transposed ? adjoint || (plain && known && symmetric) : plain || !adjoint) ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one part */
static PetscErrorCode SetUp_Given(Source source)
{
  Callbacks   *callbacks = source->point->callbacks;
  const Source implicit  = source->implicit;
  Mat          A = NULL, B = NULL;
  Posed        posed;
  PetscBool    stored, matrixFree, usable;

  PetscFunctionBegin;
  PetscCall(GetPosed(callbacks->ts, &posed));
  if (source->parts == PARTS_IMPLICIT && posed.iJacobian && posed.iJacobian != TSComputeIJacobianDefaultColor) PetscCall(CallbacksGetSNESMatrices(callbacks, &A, &B));
  if (source->parts == PARTS_EXPLICIT && posed.rhsJacobian) {
    A = callbacks->ts->Arhs;
    B = callbacks->ts->Brhs;
    PetscCall(MatIsStored(implicit ? implicit->A : NULL, &stored));
    if (!A && !B && implicit && stored) {
      PetscCall(UseMatrixLike(source, implicit));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (!A && !B && posed.iJacobian != TSComputeIJacobianConstant) PetscCall(CallbacksGetSNESMatrices(callbacks, &A, &B));
    if (!A) A = B;
    if (implicit && A == implicit->A) source->copiedOnly = PETSC_TRUE;
  }
  if (source->approximate && B) A = B;
  PetscCall(MatIsStored(A, &stored));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMFFD, &matrixFree));
  usable = stored;
  if (A && !stored && !matrixFree && !source->copiedOnly) PetscCall(HasProduct(A, source->point->transposed, &usable));
  if (usable) PetscCall(UseMatrices(source, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SourceOps GivenOps = {.size = sizeof(Given), .setup = SetUp_Given, .update = Update_Given, .destroy = Destroy_Given, .watch = Watch_Given};
