#include <problem/jacobian/point.h>

#define POINT_VECTORS 7
#define STEP_SHARE    10 /* a solution that starts at zero counts as a tenth of its change in a step */

PetscErrorCode PointSetUp(Point *point, Vec model)
{
  Vec *const members[POINT_VECTORS] = {&point->y, &point->work[0], &point->work[1], &point->value, &point->shifted, &point->difference, &point->work[2]};

  PetscFunctionBegin;
  if (!point->vecs) PetscCall(AlgebraCreateVecs(point->callbacks->algebra, model, POINT_VECTORS, &point->vecs));
  for (PetscInt i = 0; i < POINT_VECTORS; i++) *members[i] = point->vecs[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointReset(Point *point)
{
  PetscFunctionBegin;
  if (point->vecs) PetscCall(VecDestroyVecs(POINT_VECTORS, &point->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointMove(Point *point, PetscReal t, Vec y, const JacobianNeeds *needs)
{
  PetscFunctionBegin;
  point->time  = t;
  point->needs = *needs;
  PetscCall(VecCopy(y, point->y));
  PetscCall(CallbacksPreStage(point->callbacks, t));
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

/* Sets the value of the parts, and the size of the solution in the given norm */
PetscErrorCode PointBeginDifferences(Point *point, Parts parts, NormType type)
{
  Vec       slope = point->value;
  PetscReal size, speed;

  PetscFunctionBegin;
  PetscCall(CallbacksSum(point->callbacks, parts, point->time, point->y, point->value));
  if (parts != point->callbacks->parts || MassGetKind(point->mass) != MASS_IDENTITY) {
    slope = point->difference;
    PetscCall(PointFunction(point, point->y, slope));
    if (MassRoughInverse(point->mass)) PetscCall(VecPointwiseMult(slope, slope, MassRoughInverse(point->mass)));
  }
  PetscCall(VecNorm(point->y, type, &size));
  PetscCall(VecNorm(slope, type, &speed));
  size        = PetscMax(size, point->needs.step * speed / STEP_SHARE);
  point->size = size > 0 && !PetscIsInfReal(size) ? size : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
