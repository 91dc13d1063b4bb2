/* Checks of a Jacobian, each by one product */
#include <problem/jacobian/check.h>

#define ROUNDING_OF_F     (100 * PETSC_MACHINE_EPSILON) /* what a sum of a row's terms may lose */
#define OVERSTATED_FACTOR 2                             /* up to it a row damps errors about as the problem does */
#define REVIEW_SPAN       100                           /* steps within which an error in J must matter for its source to be given up */
#define REVIEW_INTERVAL   8                             /* updates between checks, which then cost little beside them */
#define STENCIL_ERROR     ((PetscReal)0.01)             /* of a row of differences, and the share of rows that may have more */
#define STENCIL_FLOOR     ((PetscReal)1e-6)             /* of the solution; smaller entries drown in the shifts of the stencil */
#define GIVEN_FACTOR      16                            /* by which a row that is given must be too large; a rough one or a kink in F stays below */
#define GIVEN_SHARE       ((PetscReal)0.125)            /* of the rows; fewer hold the solution back too little to pay for differences */

/*
  Compares one product with a difference of F. Gives the share of the rows in which J is off by more than a factor, and by enough to matter
  within the time span: too large for a factor above 1, and wrong by that fraction for a smaller one.
  floor is the size below which entries of the solution do not count.
*/
static PetscErrorCode ShareOff(const Sum *sum, PetscReal factor, PetscReal span, PetscReal floor, Vec scratch[2], PetscReal *share)
{
  Point             *point   = sum->point;
  const Algebra      algebra = point->callbacks->algebra;
  Vec                base = point->y, shift = point->work[0], product = point->work[1], before = scratch[0], after = scratch[1];
  const PetscScalar *y, *v, *Jv, *F0, *F1, *inverse = NULL;
  const Vec          rough = MassRoughInverse(point->mass);
  PetscScalar       *entries, rows = 0;
  PetscInt           begin, end, size;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(base, &begin, &end));
  PetscCall(VecGetArrayRead(base, &y));
  PetscCall(VecGetArray(shift, &entries));
  for (PetscInt i = 0; i < end - begin; i++) entries[i] = PETSC_SQRT_MACHINE_EPSILON * ProbeEntry(begin + i) * (PetscAbsScalar(y[i]) + floor);
  PetscCall(VecRestoreArray(shift, &entries));
  PetscCall(VecRestoreArrayRead(base, &y));
  PetscCall(AlgebraSetOperator(algebra, sum->J));
  PetscCall(AlgebraMultiply(algebra, 1, shift, 0, NULL, NULL, product, NULL, NULL));
  point->products++;
  PetscCall(AlgebraCombine(algebra, 1, &before, 2, (Vec[]){base, shift}, (PetscScalar[]){1, 1}, NULL));
  PetscCall(PointFunction(point, before, after));
  PetscCall(PointFunction(point, base, before));
  PetscCall(VecGetArrayRead(shift, &v));
  PetscCall(VecGetArrayRead(product, &Jv));
  PetscCall(VecGetArrayRead(before, &F0));
  PetscCall(VecGetArrayRead(after, &F1));
  if (rough) PetscCall(VecGetArrayRead(rough, &inverse));
  for (PetscInt i = 0; i < end - begin; i++)
    if (!(PetscAbsScalar(factor > 1 ? Jv[i] : Jv[i] - (F1[i] - F0[i])) <=
          factor * PetscAbsScalar(F1[i] - F0[i]) + PetscAbsScalar(rough && inverse[i] != 0 ? v[i] / inverse[i] : v[i]) / span + ROUNDING_OF_F * PetscAbsScalar(F0[i])))
      rows += 1;
  if (rough) PetscCall(VecRestoreArrayRead(rough, &inverse));
  PetscCall(VecRestoreArrayRead(after, &F1));
  PetscCall(VecRestoreArrayRead(before, &F0));
  PetscCall(VecRestoreArrayRead(product, &Jv));
  PetscCall(VecRestoreArrayRead(shift, &v));
  PetscCall(AlgebraSum(algebra, 1, &rows));
  PetscCall(VecGetSize(base, &size));
  *share = PetscRealPart(rows) / (PetscReal)PetscMax(size, 1);
  if (*share > 0)
    PetscCall(PetscInfo(point->callbacks->ts, "The Jacobian is off by a factor of over %g from differences of F in %g rows\n", (double)factor, (double)PetscRealPart(rows)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some row of J is too large by an amount that matters in a step of size h. Such a J damps errors that the problem does not. */
PetscErrorCode CheckOverstated(const Sum *sum, PetscReal h, PetscReal floor, Vec scratch[2], PetscBool *overstated)
{
  PetscReal share = 0;

  PetscFunctionBegin;
  PetscCall(ShareOff(sum, OVERSTATED_FACTOR, h, floor, scratch, &share));
  *overstated = share > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A Jacobian that is far too large holds the solution back in each of very many steps, and those errors add up. It is then ruled out.
  The test is made at ever longer intervals, and is one that a merely rough Jacobian or a kink in F passes.
  Differences on a stencil are held to a stricter one from the start, as there are other ways to a Jacobian.
*/
PetscErrorCode CheckSources(const Sum *sum, PetscInt updates, Experience *experience, PetscBool *failed)
{
  const Point    *point   = sum->point;
  const Source    stencil = SumFind(sum, SOURCE_STENCIL);
  const PetscReal span = REVIEW_SPAN * point->needs.step, accuracy = point->needs.accuracy;
  Vec             scratch[2] = {point->shifted, point->difference};
  PetscReal       size, share;

  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  if (stencil && stencil->parts == point->callbacks->parts && (updates == 1 || updates % REVIEW_INTERVAL == 0)) {
    PetscCall(ShareOff(sum, STENCIL_ERROR, span, PetscMax(accuracy, STENCIL_FLOOR) * point->size, scratch, &share));
    *failed = experience->ruledOut[SOURCE_STENCIL] = share > STENCIL_ERROR ? PETSC_TRUE : PETSC_FALSE;
  }
  if (updates < REVIEW_INTERVAL || (updates & (updates - 1)) || !(accuracy > 0) || !SumFind(sum, SOURCE_GIVEN)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(point->y, NORM_INFINITY, &size));
  PetscCall(ShareOff(sum, GIVEN_FACTOR, span, accuracy * size, scratch, &share));
  *failed = experience->ruledOut[SOURCE_GIVEN] = share >= GIVEN_SHARE ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
