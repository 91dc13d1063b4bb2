#include <problem/jacobian/point.h>

#define POINT_VECTORS 8

PetscErrorCode PointSetUp(Point *point, Vec model)
{
  Vec *const members[POINT_VECTORS] = {&point->y, &point->work[0], &point->work[1], &point->value, &point->shifted, &point->difference, &point->work[2], &point->shift};

  PetscFunctionBegin;
  if (!point->vecs) PetscCall(AlgebraCreateVecs(point->callbacks->algebra, model, POINT_VECTORS, &point->vecs));
  for (PetscInt i = 0; i < POINT_VECTORS; i++) *members[i] = point->vecs[i];
  point->probed = point->probeAlways = point->shiftsKnown = point->nonanalytic = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointReset(Point *point)
{
  PetscFunctionBegin;
  if (point->vecs) PetscCall(VecDestroyVecs(POINT_VECTORS, &point->vecs));
  PetscCall(VecDestroy(&point->turned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointMove(Point *point, PetscReal t, Vec y)
{
  PetscBool inside = PETSC_TRUE;

  PetscFunctionBegin;
  point->time        = t;
  point->shiftsKnown = point->failed = PETSC_FALSE;
  PetscCall(VecCopy(y, point->y));
  PetscCall(CallbacksPreStage(point->callbacks, t));
  if (point->exact) PetscCall(PointAllows(point, point->y, &inside));
  point->outside = inside ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole of F, at the point's time */
PetscErrorCode PointFunction(Point *point, Vec y, Vec F)
{
  PetscFunctionBegin;
  PetscCall(CallbacksSum(point->callbacks, point->callbacks->parts, point->time, y, F));
  PetscCall(MassScale(point->mass, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_COMPLEX)
/* For A and B see analytic.c. With w = (1 + i) / 2 and d = shifted - y, w F(y + conj(w) d) + conj(w) F(y + w d) = F(y) + A d + O(d^2), as 2 w conj(w) = 1 and w^2 + conj(w)^2 = 0 */
static PetscErrorCode EvaluateWithoutConjugate(Point *point, Parts parts, PetscReal t, Vec y, Vec value)
{
  const PetscScalar w = PetscCMPLX(0.5, 0.5);

  PetscFunctionBegin;
  PetscCall(VecAXPY(point->shifted, -1, y));
  PetscCall(VecWAXPY(point->turned, PetscConj(w), point->shifted, y));
  PetscCall(VecAYPX(point->shifted, w, y));
  PetscCall(CallbacksSum(point->callbacks, parts, t, point->turned, value));
  PetscCall(CallbacksSum(point->callbacks, parts, t, point->shifted, point->turned));
  PetscCall(VecAXPBY(value, PetscConj(w), w, point->turned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* The parts at point->shifted, for a difference from y. If F is not analytic the term in B is left out, and point->shifted is overwritten. */
PetscErrorCode PointEvaluate(Point *point, Parts parts, PetscReal t, Vec y, Vec value)
{
  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  if (point->nonanalytic) {
    PetscCall(EvaluateWithoutConjugate(point, parts, t, y, value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  PetscCall(CallbacksSum(point->callbacks, parts, t, point->shifted, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
