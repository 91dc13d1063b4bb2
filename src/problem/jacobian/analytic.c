/*
  In complex scalars F(y + d) = F(y) + A d + B conj(d) + O(d^2). If F is not analytic, as |u|^2 u is not, B is not zero and no matrix is
  its Jacobian. A Krylov method combines vectors with complex weights, so products that include B make its result wrong by more than
  it estimates. J is then A alone, and B stays in the remainder, where the estimate of the step sees it.
*/
#include <problem/jacobian/point.h>

#if defined(PETSC_USE_COMPLEX)

  #define LEAST_SHARE  ((PetscReal)1e-7)             /* of B beside A; a smaller one is lost in the rounding of the second probe */
  #define ROUNDING     (100 * PETSC_MACHINE_EPSILON) /* of F, beside its size */
  #define SECOND_PROBE ((PetscReal)1 / 16)           /* of the first; B conj(d) shrinks in proportion, and curvature, rounding and jumps do not */
  #define AGREEMENT    ((PetscReal)1 / 8)            /* of the two probes; a power of u at its branch point misses it unless the exponent is within 0.05 of 1 */

/* A problem that is real in a complex build stays real, so it does not matter that its F may drop imaginary parts */
static PetscErrorCode IsReal(Point *point, Vec F, PetscBool *real)
{
  PetscReal norms[2];

  PetscFunctionBegin;
  PetscCall(VecCopy(point->y, point->shifted));
  PetscCall(VecCopy(F, point->difference));
  PetscCall(VecImaginaryPart(point->shifted));
  PetscCall(VecImaginaryPart(point->difference));
  PetscCall(AlgebraNorms(point->callbacks->algebra, 2, (Vec[]){point->shifted, point->difference}, norms));
  *real = norms[0] == 0 && norms[1] == 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (F(y + factor probe) - F(y)) / factor, in shifts, unless the program refuses that point; the probe is point->work[2] */
static PetscErrorCode QuotientAlong(Point *point, Vec F, PetscScalar factor, Vec quotient, PetscBool *allowed)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(point->shifted, factor, point->work[2], point->y));
  PetscCall(PointAllows(point, point->shifted, allowed));
  if (!*allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PointFunction(point, point->shifted, quotient));
  PetscCall(VecAXPY(quotient, -1, F));
  PetscCall(VecPointwiseDivide(quotient, quotient, point->shift));
  PetscCall(VecScale(quotient, 1 / factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The quotient along the probe less that along i times the probe, which is 2 B probe; the latter quotient is left in point->difference */
static PetscErrorCode Mismatch(Point *point, Vec F, PetscReal length, Vec mismatch, PetscBool *allowed)
{
  PetscFunctionBegin;
  PetscCall(QuotientAlong(point, F, length, mismatch, allowed));
  if (*allowed) PetscCall(QuotientAlong(point, F, length * PETSC_i, point->difference, allowed));
  if (*allowed) PetscCall(VecAXPY(mismatch, -1, point->difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifts times rough factors between 0 and 1 */
static PetscErrorCode SetProbe(Point *point, Vec probe)
{
  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBegin;
  PetscCall(VecCopy(point->shift, probe));
  PetscCall(VecGetOwnershipRange(probe, &begin, &end));
  PetscCall(VecGetArray(probe, &entries));
  for (PetscInt i = begin; i < end; i++) entries[i - begin] *= PetscSqr(ProbeEntry(i) / 2);
  PetscCall(VecRestoreArray(probe, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets point->nonanalytic if B is not zero at the point, from three values of F, or five where there is a doubt. Overwrites all the point's work vectors. */
PetscErrorCode PointCheckAnalytic(Point *point)
{
  const Algebra algebra = point->callbacks->algebra;
  const Vec     F = point->value, far = point->work[0], near = point->work[1];
  PetscReal     norms[3], disagreement;
  PetscBool     real = PETSC_FALSE, allowed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PointFunction(point, point->y, F));
  PetscCall(IsReal(point, F, &real));
  if (real) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PointKnowShifts(point));
  PetscCall(VecNorm(point->shift, NORM_INFINITY, norms));
  if (norms[0] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetProbe(point, point->work[2]));
  PetscCall(Mismatch(point, F, 1, far, &allowed));
  if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseDivide(near, F, point->shift));
  PetscCall(AlgebraNorms(algebra, 3, (Vec[]){far, point->difference, near}, norms));
  if (PetscIsInfOrNanReal(norms[0] + norms[1] + norms[2]) || norms[0] <= LEAST_SHARE * norms[1] + ROUNDING * norms[2]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Mismatch(point, F, SECOND_PROBE, near, &allowed));
  if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(near, -1, far));
  PetscCall(VecNorm(near, NORM_2, &disagreement));
  if (PetscIsInfOrNanReal(disagreement) || disagreement > AGREEMENT * norms[0]) PetscFunctionReturn(PETSC_SUCCESS);
  point->nonanalytic = PETSC_TRUE;
  if (!point->turned) PetscCall(VecDuplicate(point->y, &point->turned));
  PetscCall(PetscInfo(point->callbacks->ts, "F is not analytic at time %g: differences along v and i v are %g apart, beside a size of %g\n", (double)point->time, (double)norms[0],
                      (double)norms[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

PetscErrorCode PointCheckAnalytic(Point *point)
{
  return PETSC_SUCCESS;
}

#endif
