#include <problem/callbacks.h>
#include <petsc/private/pcimpl.h>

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
  PetscCall(DMTSGetRHSFunction(dm, &posed->rhsFunction, &posed->contexts[0]));
  PetscCall(DMTSGetRHSJacobian(dm, &posed->rhsJacobian, &posed->contexts[1]));
  PetscCall(DMTSGetIFunction(dm, &posed->iFunction, &posed->contexts[2]));
  PetscCall(DMTSGetIJacobian(dm, &posed->iJacobian, &posed->contexts[3]));
  PetscCall(DMTSGetI2Function(dm, &posed->i2Function, &posed->i2Contexts[0]));
  PetscCall(DMTSGetI2Jacobian(dm, &posed->i2Jacobian, &posed->i2Contexts[1]));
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

/* Leaves true only what is true on every rank */
PetscErrorCode CallbacksAllAgree(Callbacks *callbacks, PetscBool *answer)
{
  PetscReal refused = *answer ? 0 : 1;

  PetscFunctionBegin;
  PetscCall(AlgebraReduce(callbacks->algebra, 1, &refused, MPIU_MAX));
  *answer = refused > 0 ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSFunctionDomainError(), whose callback may judge its own rank's entries alone */
PetscErrorCode CallbacksInDomain(Callbacks *callbacks, PetscReal t, Vec y, PetscBool *allowed)
{
  PetscFunctionBegin;
  PetscCall(TSFunctionDomainError(callbacks->ts, t, y, allowed));
  if (callbacks->ts->functiondomainerror) PetscCall(CallbacksAllAgree(callbacks, allowed));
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

/*
  PETSc keeps the shift of an implicit type, but not which matrix has it, and TSReset() or a new matrix does not clear it.
  The preconditioner knows: it holds that matrix until a reset, and its state even then. The matrix is also older than the type's stage vector.
*/
static PetscErrorCode IsShifted(TS ts, Mat B, PetscBool *shifted)
{
  PetscObjectState state;
  PetscObjectId    id;
  KSP              ksp;
  PC               pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(ts->snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectStateGet((PetscObject)B, &state));
  PetscCall(PetscObjectGetId((PetscObject)B, &id));
  if (pc->pmat) *shifted = pc->pmat == B && (ts->rhsjacobian.reuse || state == PCMatrixState(pc)) ? PETSC_TRUE : PETSC_FALSE;
  else *shifted = state == PCMatrixState(pc) && id < ts->rhsjacobian.Xid ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An implicit type that ran before has left shift I - J in the matrices of the RHSJacobian, which F may use too */
PetscErrorCode CallbacksUnshift(Callbacks *callbacks)
{
  const TS  ts          = callbacks->ts;
  const Mat matrices[2] = {ts->Brhs ? ts->Brhs : ts->Arhs, ts->Arhs};
  PetscBool shifted     = PETSC_FALSE, matrixFree;

  PetscFunctionBegin;
  /* A shift always comes with the sign, which some releases forget alone */
  if (ts->rhsjacobian.shift == 0 && ts->rhsjacobian.scale != -1) PetscFunctionReturn(PETSC_SUCCESS);
  if (matrices[0]) PetscCall(IsShifted(ts, matrices[0], &shifted));
  PetscCall(CallbacksAllAgree(callbacks, &shifted));
  PetscCall(SNESGetUseMatrixFree(ts->snes, NULL, &matrixFree));
  for (PetscInt i = 0; shifted && i < (matrixFree || !matrices[1] || matrices[0] == matrices[1] ? 1 : 2); i++) {
    PetscCall(MatShift(matrices[i], -ts->rhsjacobian.shift));
    PetscCall(MatScale(matrices[i], -1));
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
  /* PETSc skips the callback if the time and the vector are those of its last call, though an event may have changed the problem since */
  ts->rhsjacobian.time = PETSC_MIN_REAL;
  PetscCall(TSComputeRHSJacobian(ts, t, y, A, B));
  ts->rhsjacobian.time = PETSC_MIN_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices that the SNES would give a Jacobian's callback; NULL for one that is matrix-free or would have to be created large and dense */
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
  PetscCall(VecGetSize(ts->vec_sol, &size));
  if (!*B && !(noDM && (*A || size > SMALL_SYSTEM_SIZE))) PetscCall(TSGetIJacobian(ts, A, B, NULL, NULL));
  if (!*B) *B = *A;
  if (!*A) *A = *B;
  PetscCall(PetscObjectTypeCompare((PetscObject)*A, MATMFFD, &matrixFree));
  if (matrixFree && *B == *A) *B = NULL;
  if (matrixFree) *A = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
