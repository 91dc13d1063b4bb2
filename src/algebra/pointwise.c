/* Entry-by-entry work in Vec operations alone, so that a vector on a device stays there */
#include <algebra/pointwise.h>

static PetscErrorCode FillDraw(PetscInt draw, Vec v)
{
  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &begin, &end));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = begin; i < end; i++) entries[i - begin] = DrawEntry(draw, i);
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ALGEBRA_SPARE vectors like model, which any function here may overwrite. The draws lie behind them. */
PetscErrorCode AlgebraGetSpare(Algebra algebra, Vec model, Vec *spare[])
{
  PetscFunctionBegin;
  if (!algebra->spare) {
    PetscCall(AlgebraCreateVecs(algebra, model, ALGEBRA_SPARE + ALGEBRA_DRAWS, &algebra->spare));
    for (PetscInt draw = 0; !algebra->plainArrays && draw < ALGEBRA_DRAWS; draw++) PetscCall(FillDraw(draw, algebra->spare[ALGEBRA_SPARE + draw]));
  }
  *spare = algebra->spare;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v_i = DrawEntry(draw, i), for a draw below ALGEBRA_DRAWS */
PetscErrorCode AlgebraSetDraw(Algebra algebra, PetscInt draw, Vec v)
{
  Vec *spare = NULL;

  PetscFunctionBegin;
  if (!algebra->plainArrays) PetscCall(AlgebraGetSpare(algebra, v, &spare));
  PetscCall(spare ? VecCopy(spare[ALGEBRA_SPARE + draw], v) : FillDraw(draw, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. A difference may be seen only by the ranks that have one, so the caller reduces the result. */
PetscErrorCode AlgebraEqual(Algebra algebra, Vec a, Vec b, PetscBool *same)
{
  const PetscScalar *x, *y;
  PetscInt           rows;

  PetscFunctionBegin;
  if (!algebra->plainArrays) {
    Vec      *spare;
    PetscReal distance;

    PetscCall(AlgebraGetSpare(algebra, a, &spare));
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(VecWAXPY(spare[0], -1, a, b));
    PetscCall(VecNorm(spare[0], NORM_1, &distance));
    PetscCall(PetscFPTrapPop());
    *same = distance == 0 ? PETSC_TRUE : PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(a, &rows));
  PetscCall(VecGetArrayRead(a, &x));
  PetscCall(VecGetArrayRead(b, &y));
  PetscCall(PetscArraycmp(x, y, rows, same));
  PetscCall(VecRestoreArrayRead(b, &y));
  PetscCall(VecRestoreArrayRead(a, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sizes = |v|; they may be the same */
PetscErrorCode VecSizes(Vec v, Vec sizes)
{
  PetscFunctionBegin;
  if (v != sizes) PetscCall(VecCopy(v, sizes));
  PetscCall(VecAbs(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = max(v - threshold, 0) for real entries. VECNEST has no VecPointwiseMax(). */
PetscErrorCode VecExcess(Vec v, PetscReal threshold, Vec work)
{
  PetscFunctionBegin;
  PetscCall(VecShift(v, -threshold));
  PetscCall(VecSizes(v, work));
  PetscCall(VecAXPBY(v, 0.5, 0.5, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = 1 where it exceeds the threshold, and 0 elsewhere */
PetscErrorCode VecMarkAbove(Vec v, PetscReal threshold, Vec work)
{
  PetscFunctionBegin;
  PetscCall(VecExcess(v, threshold, work));
  PetscCall(VecCopy(v, work));
  PetscCall(VecShift(work, 4 / PETSC_MAX_REAL));
  PetscCall(VecPointwiseDivide(v, v, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether no entry of |v| exceeds that of the bound, and all are finite. Both are overwritten. */
PetscErrorCode VecIsWithin(Vec v, Vec bound, PetscBool *within)
{
  PetscReal excess;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(VecAbs(v));
  PetscCall(VecAXPY(v, -1, bound));
  PetscCall(VecExcess(v, 0, bound));
  PetscCall(VecNorm(v, NORM_1, &excess));
  PetscCall(PetscFPTrapPop());
  *within = excess == 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
