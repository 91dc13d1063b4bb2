#include <problem/callbacks.h>

enum {
  VEC_ZERO, /* the u' of g */
  VEC_WORK,
  VEC_COUNT
};

const char *const PartsNames[] = {"", "IFunction", "RHSFunction", "IFunction and RHSFunction"};

PetscErrorCode GetPosed(TS ts, Posed *posed)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMTSGetRHSFunction(dm, &posed->rhsFunction, NULL));
  PetscCall(DMTSGetRHSJacobian(dm, &posed->rhsJacobian, NULL));
  PetscCall(DMTSGetIFunction(dm, &posed->iFunction, NULL));
  PetscCall(DMTSGetIJacobian(dm, &posed->iJacobian, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallbacksSetUp(Callbacks *callbacks, Parts parts, Vec model)
{
  PetscFunctionBegin;
  callbacks->parts = parts;
  CallbacksForgetStage(callbacks);
  if (!callbacks->vecs) PetscCall(AlgebraCreateVecs(callbacks->algebra, model, VEC_COUNT, &callbacks->vecs));
  if (parts & PARTS_IMPLICIT) PetscCall(VecZeroEntries(callbacks->vecs[VEC_ZERO]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallbacksReset(Callbacks *callbacks)
{
  PetscFunctionBegin;
  if (callbacks->vecs) PetscCall(VecDestroyVecs(VEC_COUNT, &callbacks->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the next call of a function run the pre-stage hook, whatever its time */
void CallbacksForgetStage(Callbacks *callbacks)
{
  callbacks->stageTime = PETSC_MIN_REAL;
}

/* Programs prepare what their callbacks need at a time in the pre-stage hook */
PetscErrorCode CallbacksPreStage(Callbacks *callbacks, PetscReal t)
{
  PetscFunctionBegin;
  if (t != callbacks->stageTime) PetscCall(TSPreStage(callbacks->ts, t));
  callbacks->stageTime = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the given parts of G - g. Callbacks get a zeroed vector, as some leave the rows of fixed boundary values alone. */
PetscErrorCode CallbacksSum(Callbacks *callbacks, Parts parts, PetscReal t, Vec y, Vec sum)
{
  const Vec implicit = parts & PARTS_EXPLICIT ? callbacks->vecs[VEC_WORK] : sum;

  PetscFunctionBegin;
  PetscCall(CallbacksPreStage(callbacks, t));
  if (parts & PARTS_EXPLICIT) {
    PetscCall(VecZeroEntries(sum));
    PetscCall(TSComputeRHSFunction(callbacks->ts, t, y, sum));
  }
  if (parts & PARTS_IMPLICIT) {
    PetscCall(VecZeroEntries(implicit));
    PetscCall(TSComputeIFunction(callbacks->ts, t, y, callbacks->vecs[VEC_ZERO], implicit, PETSC_TRUE));
    if (implicit == sum) PetscCall(VecScale(sum, -1));
    else PetscCall(AlgebraCombine(callbacks->algebra, 1, &sum, 2, (Vec[]){sum, implicit}, (PetscScalar[]){1, -1}, NULL));
  }
  callbacks->evaluations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M u' + g at u' = speed direction */
PetscErrorCode CallbacksIFunction(Callbacks *callbacks, PetscReal t, Vec y, PetscReal speed, Vec direction, Vec residual)
{
  Vec velocity = callbacks->vecs[VEC_WORK];

  PetscFunctionBegin;
  PetscCall(CallbacksPreStage(callbacks, t));
  PetscCall(AlgebraCombine(callbacks->algebra, 1, &velocity, 1, &direction, &(PetscScalar){speed}, NULL));
  PetscCall(VecZeroEntries(residual));
  PetscCall(TSComputeIFunction(callbacks->ts, t, y, velocity, residual, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* shift M + dg/du */
PetscErrorCode CallbacksIJacobian(Callbacks *callbacks, PetscReal t, Vec y, PetscReal shift, Mat A, Mat B)
{
  PetscFunctionBegin;
  PetscCall(TSComputeIJacobian(callbacks->ts, t, y, callbacks->vecs[VEC_ZERO], shift, A, B, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An implicit type that ran before has left shift I - J in the matrices */
static PetscErrorCode Unshift(TS ts, Mat A, Mat B)
{
  const Mat matrices[2] = {A, B};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < (A == B ? 1 : 2); i++) {
    if (ts->rhsjacobian.shift != 0) PetscCall(MatShift(matrices[i], -ts->rhsjacobian.shift));
    if (ts->rhsjacobian.scale == -1) PetscCall(MatScale(matrices[i], -1));
  }
  ts->rhsjacobian.shift = 0;
  ts->rhsjacobian.scale = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* dG/du */
PetscErrorCode CallbacksRHSJacobian(Callbacks *callbacks, PetscReal t, Vec y, Mat A, Mat B)
{
  const TS ts = callbacks->ts;

  PetscFunctionBegin;
  PetscCall(Unshift(ts, A, B));
  /* PETSc skips the callback if the time and the vector are those of its last call, though an event may have changed the problem since */
  ts->rhsjacobian.time = PETSC_MIN_REAL;
  PetscCall(TSComputeRHSJacobian(ts, t, y, A, B));
  ts->rhsjacobian.time = PETSC_MIN_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices that the SNES would give a Jacobian's callback; none if they are matrix-free or would have to be created large and dense */
PetscErrorCode CallbacksGetSNESMatrices(Callbacks *callbacks, Mat *A, Mat *B)
{
  const TS  ts = callbacks->ts;
  PetscBool noDM, matrixFree;
  PetscInt  size;
  SNES      snes;

  PetscFunctionBegin;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetJacobian(snes, A, B, NULL, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->dm, DMSHELL, &noDM));
  PetscCall(VecGetSize(callbacks->vecs[VEC_WORK], &size));
  if (!*B && !(noDM && (*A || size > SMALL_SYSTEM_SIZE))) PetscCall(TSGetIJacobian(ts, A, B, NULL, NULL));
  if (!*B) *B = *A;
  if (!*A) *A = *B;
  PetscCall(PetscObjectTypeCompare((PetscObject)*A, MATMFFD, &matrixFree));
  if (matrixFree) *A = *B = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
