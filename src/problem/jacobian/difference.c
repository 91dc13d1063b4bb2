/* Difference quotients of F in one direction */
#include <problem/jacobian/point.h>

#define MAX_NODES 5 /* of a one-sided formula of order four */

/* f'(0) = sum over k > 0 of weight_k (f(node_k) - f(node_0)), so that a row that does not depend on the direction gives exactly zero */
typedef struct {
  PetscInt  n;
  PetscReal nodes[MAX_NODES], weights[MAX_NODES];
} Formula;

/* By half of the order */
static const Formula Central[]  = {{0}, {2, {-1, 1}, {0, 0.5}}, {4, {-1, 1, -2, 2}, {0, 8 / (PetscReal)12, 1 / (PetscReal)12, -1 / (PetscReal)12}}};
static const Formula OneSided[] = {{2, {0, 1}, {0, 1}}, {3, {0, 1, 2}, {0, 2, -0.5}}, {5, {0, 1, 2, 3, 4}, {0, 4, -3, 4 / (PetscReal)3, -0.25}}};

static PetscErrorCode Apply(Point *point, Parts parts, const Formula *formula, PetscReal length, Vec v, Vec derivative, PetscReal *gain)
{
  const Algebra   algebra = point->callbacks->algebra;
  const PetscBool known   = formula == OneSided ? PETSC_TRUE : PETSC_FALSE;
  const Vec       first   = known ? point->value : point->difference;
  PetscBool       allowed = PETSC_TRUE;
  PetscReal       norm = 0, sum = 0, sizes = 0;

  PetscFunctionBegin;
  for (PetscInt k = known ? 1 : 0; k < formula->n; k++) {
    Vec value = k > 1 ? point->value : derivative;

    PetscCall(AlgebraCombine(algebra, 1, &point->shifted, 2, (Vec[]){point->y, v}, (PetscScalar[]){1, formula->nodes[k] * length}, NULL));
    if (!point->outside) PetscCall(PointAllows(point, point->shifted, &allowed));
    if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PointEvaluate(point, parts, point->time, point->y, k ? value : first));
    if (!k) continue;
    PetscCall(AlgebraCombine(algebra, 1, &value, 2, (Vec[]){value, first}, (PetscScalar[]){1, -1}, &norm));
    if (PetscIsInfOrNanReal(norm)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(k > 1 ? VecAXPY(derivative, formula->weights[k] / length, value) : VecScale(derivative, formula->weights[k] / length));
    sum += formula->weights[k];
    sizes += PetscAbsReal(formula->weights[k]);
  }
  *gain = (PetscAbsReal(sum) + sizes) / PetscAbsReal(length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The derivative of the parts along v. Order 1 needs their value from PointBeginDifferences(); any other leaves one nearby in point->difference.
  gain, unless NULL, gets the factor from the rounding of F to that of the result. If no shifts stay in the domain of F both are zero, and point->failed is set.
*/
PetscErrorCode PointDifference(Point *point, Parts parts, Quotient quotient, Vec v, Vec derivative, PetscReal *gain)
{
  const PetscInt  index = quotient.order / 2;
  const PetscBool any   = quotient.side == SIDE_ANY ? PETSC_TRUE : PETSC_FALSE;
  PetscReal       found = 0;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (any || quotient.side == SIDE_CENTRAL) PetscCall(Apply(point, parts, &Central[index], quotient.length, v, derivative, &found));
  if (found == 0 && (any || quotient.side == SIDE_AHEAD)) PetscCall(Apply(point, parts, &OneSided[index], quotient.length, v, derivative, &found));
  if (found == 0 && (any || quotient.side == SIDE_BEHIND)) PetscCall(Apply(point, parts, &OneSided[index], -quotient.length, v, derivative, &found));
  PetscCall(PetscFPTrapPop());
  if (found == 0) {
    point->failed = PETSC_TRUE;
    PetscCall(VecZeroEntries(derivative));
  }
  if (gain) *gain = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns derivatives along the shifts into those by the unknowns, with the shifts that are left after rounding */
PetscErrorCode PointDivideColumns(Point *point, Mat A)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(point->shifted, 1, point->shift, point->y));
  PetscCall(VecAXPY(point->shifted, -1, point->y));
  PetscCall(VecReciprocal(point->shifted));
  PetscCall(MatDiagonalScale(A, NULL, point->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
