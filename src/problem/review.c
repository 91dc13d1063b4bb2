/* Checks of a Jacobian, each by one product */
#include <problem/split.h>

PetscErrorCode SplitCreateProbe(Vec model, Vec *probe)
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
PetscErrorCode SplitAgreeInNorm(Vec v, Vec reference, PetscReal tolerance, PetscBool *agree)
{
  PetscReal size, distance;

  PetscFunctionBegin;
  PetscCall(VecAXPY(v, -1, reference));
  PetscCall(VecNorm(v, NORM_2, &distance));
  PetscCall(VecNorm(reference, NORM_2, &size));
  *agree = distance <= tolerance * size ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Compares one product with a difference of F. Gives the share of the rows in which J is off by more than a factor, and by enough to matter
  within the time span: too large for a factor above 1, and wrong by that fraction for a smaller one.
  floor is the size below which entries of the solution do not count.
*/
static PetscErrorCode ShareOff(Split *split, PetscReal factor, PetscReal span, PetscReal floor, Vec scratch[2], PetscReal *share)
{
  Vec                base = split->work[WORK_BASE], shift = split->work[WORK_INCREMENT], product = split->work[WORK_REMAINDER], before = scratch[0], after = scratch[1];
  const PetscScalar *y, *v, *Jv, *F0, *F1;
  PetscScalar       *entries, rows = 0;
  PetscInt           begin, end, size;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(base, &begin, &end));
  PetscCall(VecGetArrayRead(base, &y));
  PetscCall(VecGetArray(shift, &entries));
  for (PetscInt i = 0; i < end - begin; i++) entries[i] = PETSC_SQRT_MACHINE_EPSILON * ProbeEntry(begin + i) * (PetscAbsScalar(y[i]) + floor);
  PetscCall(VecRestoreArray(shift, &entries));
  PetscCall(VecRestoreArrayRead(base, &y));
  PetscCall(AlgebraSetOperator(split->algebra, split->J));
  PetscCall(AlgebraMultiply(split->algebra, 1, shift, 0, NULL, NULL, product, NULL, NULL));
  split->products++;
  PetscCall(AlgebraCombine(split->algebra, 1, &before, 2, (Vec[]){base, shift}, (PetscScalar[]){1, 1}, NULL));
  PetscCall(SplitFunction(split, split->time, before, after));
  PetscCall(SplitFunction(split, split->time, base, before));
  PetscCall(VecGetArrayRead(shift, &v));
  PetscCall(VecGetArrayRead(product, &Jv));
  PetscCall(VecGetArrayRead(before, &F0));
  PetscCall(VecGetArrayRead(after, &F1));
  for (PetscInt i = 0; i < end - begin; i++)
    if (!(PetscAbsScalar(factor > 1 ? Jv[i] : Jv[i] - (F1[i] - F0[i])) <=
          factor * PetscAbsScalar(F1[i] - F0[i]) + PetscAbsScalar(v[i]) / span + 100 * PETSC_MACHINE_EPSILON * PetscAbsScalar(F0[i])))
      rows += 1;
  PetscCall(VecRestoreArrayRead(after, &F1));
  PetscCall(VecRestoreArrayRead(before, &F0));
  PetscCall(VecRestoreArrayRead(product, &Jv));
  PetscCall(VecRestoreArrayRead(shift, &v));
  PetscCall(AlgebraSum(split->algebra, 1, &rows));
  PetscCall(VecGetSize(base, &size));
  *share = PetscRealPart(rows) / (PetscReal)PetscMax(size, 1);
  if (*share > 0) PetscCall(PetscInfo(split->ts, "The Jacobian is off by a factor of over %g from differences of F in %g rows\n", (double)factor, (double)PetscRealPart(rows)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some row of J is too large by an amount that matters in a step of size h. Such a J damps errors that the problem does not. */
PetscErrorCode SplitCheckJacobian(Split *split, PetscReal h, PetscReal floor, Vec scratch[2], PetscBool *overstated)
{
  PetscReal share = 0;

  PetscFunctionBegin;
  if (!split->linear) PetscCall(ShareOff(split, 2, h, floor, scratch, &share));
  *overstated = share > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A Jacobian that is far too large holds the solution back in each of very many steps, and those errors add up. It is then given up for
  differences. The test is made at ever longer intervals, and is one that a merely rough Jacobian or a kink in F passes.
  Differences on a stencil are held to a stricter one from the start, as there are other ways to a Jacobian.
*/
PetscErrorCode SplitReviewJacobian(Split *split, PetscReal h, PetscReal accuracy, PetscBool *givenUp)
{
  const PetscInt count      = ++split->linearizations;
  Vec            scratch[2] = {split->work[WORK_SHIFTED], split->work[WORK_DIFFERENCE]};
  PetscReal      size, share;

  PetscFunctionBegin;
  *givenUp = PETSC_FALSE;
  if (split->partitioned) PetscFunctionReturn(PETSC_SUCCESS);
  if (split->stencil.colors && split->differenced == split->parts && (count == 1 || count % 8 == 0)) {
    PetscCall(ShareOff(split, (PetscReal)0.01, 100 * h, PetscMax(accuracy, (PetscReal)1e-6) * split->size, scratch, &share));
    *givenUp = split->stencilFailed = share > (PetscReal)0.01 ? PETSC_TRUE : PETSC_FALSE;
  }
  if (count < 8 || (count & (count - 1)) || !(accuracy > 0) || split->differenced == split->parts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(split->work[WORK_BASE], NORM_INFINITY, &size));
  PetscCall(ShareOff(split, 16, 100 * h, accuracy * size, scratch, &share));
  *givenUp = split->distrusted = share >= (PetscReal)0.125 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
