#include <algebra/matrices.h>
#include <problem/jacobian/operator.h>

static PetscErrorCode MatMult_Sum(Mat J, Vec v, Vec product)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(J, &sum));
  if (!sum->n) PetscCall(VecZeroEntries(product));
  for (PetscInt i = 0; i < sum->n; i++) {
    const Source source = sum->sources[i];
    const Vec    term   = i ? sum->point->work[2] : product;

    PetscCall(MatMult(sum->copied[i] ? sum->copies[i] : source->A, v, term));
    PetscCall(i ? VecAXPY(product, source->sign, term) : VecScale(product, source->sign));
  }
  PetscCall(MassScale(sum->point->mass, product));
  if (sum->shift != 0 && !sum->copied[0]) {
    const Mat M = MassMatrix(sum->point->mass);

    if (M) PetscCall(MatMult(M, v, sum->point->work[2]));
    PetscCall(VecAXPY(product, sum->shift, M ? sum->point->work[2] : v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTranspose_Sum(Mat J, Vec v, Vec product)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(J, &sum));
  PetscCall(VecCopy(v, sum->point->work[1]));
  PetscCall(MassScale(sum->point->mass, sum->point->work[1]));
  PetscCall(VecZeroEntries(product));
  for (PetscInt i = 0; i < sum->n; i++) {
    PetscCall(MatMultTranspose(sum->copied[i] ? sum->copies[i] : sum->sources[i]->A, sum->point->work[1], sum->point->work[2]));
    PetscCall(VecAXPY(product, sum->sources[i]->sign, sum->point->work[2]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the sources that the sum holds the cheapest form that they allow */
PetscErrorCode SumJoin(Sum *sum, PetscBool overwritten)
{
  const Point   *point               = sum->point;
  const MassKind mass                = MassGetKind(point->mass);
  PetscBool      stored[MAX_SOURCES] = {PETSC_FALSE};

  PetscFunctionBegin;
  sum->form = sum->n ? SUM_ASSEMBLED : SUM_SHELL;
  for (PetscInt i = 0; i < sum->n; i++) {
    PetscCall(MatIsStored(sum->sources[i]->A, &stored[i]));
    if (!stored[i]) sum->form = SUM_SHELL;
    sum->patterns[i] = PATTERN_UNSEEN;
  }
  if (sum->n == 1 && sum->sources[0]->sign == 1 && mass != MASS_DIAGONAL && !(overwritten && sum->sources[0]->ops->watch)) {
    sum->form = SUM_IN_PLACE;
    sum->J    = sum->sources[0]->A;
    PetscCall(PetscObjectReference((PetscObject)sum->J));
  }
  if (sum->form != SUM_SHELL) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < sum->n; i++) {
    const PetscBool refilled = i + 1 < sum->n && sum->sources[i]->A == sum->sources[i + 1]->A ? PETSC_TRUE : PETSC_FALSE;

    sum->copied[i] = stored[i] && sum->sources[i]->ops->watch && (overwritten || refilled) ? PETSC_TRUE : PETSC_FALSE;
  }
  PetscCall(MatCreateProductShell(point->y, MatMult_Sum, sum, &sum->J));
  if (point->transposed) PetscCall(MatShellSetOperation(sum->J, MATOP_MULT_TRANSPOSE, AnyFunction(MatMultTranspose_Sum)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes J the derivative at the point */
PetscErrorCode SumUpdate(Sum *sum)
{
  PetscFunctionBegin;
  sum->shift = 0;
  if (sum->form == SUM_ASSEMBLED && sum->J) PetscCall(MatZeroEntries(sum->J));
  for (PetscInt i = 0; i < sum->n; i++) {
    const Source source = sum->sources[i];

    PetscCall(SourceUpdate(source));
    if (sum->form == SUM_ASSEMBLED) PetscCall(MatAccumulate(&sum->J, source->sign, source->A, &sum->patterns[i]));
    if (sum->copies[i]) PetscCall(MatZeroEntries(sum->copies[i]));
    if (sum->copied[i]) PetscCall(MatAccumulate(&sum->copies[i], 1, source->A, &sum->patterns[i]));
  }
  if (sum->form == SUM_ASSEMBLED) PetscCall(MassScaleRows(sum->point->mass, sum->J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the matrices of a given IJacobian, at the shift, as a preconditioner may need them. J stays the same. */
PetscErrorCode SumShiftGiven(Sum *sum, Source given, PetscReal shift)
{
  const Point *point = sum->point;

  PetscFunctionBegin;
  PetscCall(CallbacksIJacobian(point->callbacks, point->time, point->y, shift, given->A, given->B));
  if (given != sum->approximation) sum->shift = shift;
  /* A callback need not assemble a shell, and a PC is set up again only for a new state */
  PetscCall(PetscObjectStateIncrease((PetscObject)given->B));
  PetscCall(SumWatch(sum, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes the state of the matrices that J refers to or, with changed, asks whether one has been written to since */
PetscErrorCode SumWatch(Sum *sum, PetscBool *changed)
{
  PetscFunctionBegin;
  if (changed) *changed = PETSC_FALSE;
  for (PetscInt i = 0; i < sum->n && !(changed && *changed); i++)
    if (sum->form != SUM_ASSEMBLED && !sum->copied[i] && sum->sources[i]->ops->watch) PetscCall(sum->sources[i]->ops->watch(sum->sources[i], changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves only the point */
PetscErrorCode SumReset(Sum *sum)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&sum->J));
  for (PetscInt i = 0; i < sum->n; i++) {
    PetscCall(SourceDestroy(&sum->sources[i]));
    PetscCall(MatDestroy(&sum->copies[i]));
  }
  PetscCall(SourceDestroy(&sum->approximation));
  *sum = (Sum){.point = sum->point};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first source of a kind, or NULL */
Source SumFind(const Sum *sum, SourceKind kind)
{
  for (PetscInt i = 0; i < sum->n; i++)
    if (sum->sources[i]->kind == kind) return sum->sources[i];
  return NULL;
}
