/* The error that a defect causes, by whichever method is in use */
#include <phi/interface/condensation.h>

#define WORTH_FILTERING 10               /* tolerances; that is half of the error that a step may make, and below it a filter gains less than it costs */
#define FILTER_RTOL     ((PetscReal)0.5) /* a factor of two in an error changes a step little */
#define FILTER_SHARE    ((PetscReal)0.2) /* of the tolerance, since the filter errs towards too little */

static PetscErrorCode CreateFilter(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscCall(PhiSolverCreateCompanion_Internal(phi, &phi->filter));
  PhiSolverTolerateRounding_Internal(phi->filter, FILTER_RTOL, FILTER_RTOL);
  PetscCall(PhiSolverSetMaxDimension(phi->filter, PhiSolverFilterDimension(phi->maxDimension)));
  PetscCall(PhiSolverSetMaxSubsteps(phi->filter, 1));
  PetscCall(PhiSolverSetUp_Internal(phi->filter, phi->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  x / divisor = 2 s phi_2(2 s S) g, which meets s (I - s S)^-1 g for small and for large s S. One small Krylov space is spent on it; if that reaches
  only part of the time, the damping up to there is an upper bound. The divisor is 0 after a failure.
*/
PetscErrorCode PhiSolverFilter_Internal(PhiSolver phi, Mat S, PetscReal s, Vec g, PetscReal tolerance, Vec x, PetscReal *divisor)
{
  PhiSolver filter;

  PetscFunctionBegin;
  if (!phi->filter) PetscCall(CreateFilter(phi));
  filter           = phi->filter;
  filter->products = 0;
  PetscCall(PhiSolverSuggestTolerances_Internal(filter, FILTER_RTOL, tolerance));
  PetscCall(PhiSolverSetOperator(filter, S));
  PetscCall(PhiSolverPose_Internal(filter, 2, (Vec[]){NULL, NULL, g}, 2 * s, 0));
  PetscCall(PhiSolverEvaluate_Internal(filter, 1, &(PetscScalar){2 * s}, NULL, &x));
  phi->products += filter->products;
  *divisor = filter->reason > 0 || filter->reason == PHI_DIVERGED_ITS ? PetscSqr(filter->reached) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets x by the filter, unless that is no less than s g, whose norm is given */
static PetscErrorCode Damp(PhiSolver phi, PetscReal s, Vec g, PetscReal undamped, PetscReal tolerance, Vec x, PetscBool *damped)
{
  PetscReal norm = 0, divisor;
  Mat       S;

  PetscFunctionBegin;
  PetscCall(CondensationGetOperator(phi, &S));
  PetscCall(PhiSolverFilter_Internal(phi, S, s, g, tolerance, x, &divisor));
  if (divisor > 0) PetscCall(AlgebraNorms(phi->algebra, 1, &x, &norm));
  if (norm == 0 || PetscMax(norm, tolerance) >= undamped * divisor) PetscFunctionReturn(PETSC_SUCCESS);
  /* The filter cannot vouch for less than its tolerance */
  PetscCall(VecScale(x, PetscMax(norm, tolerance) / norm / divisor));
  *damped = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x is about s (M - s A)^-1 d, or not finite if a solve fails; d is overwritten. Where boundary rows are eliminated nothing is factorised, and x may be too large. */
PetscErrorCode PhiSolverResolve_Internal(PhiSolver phi, PetscReal s, Vec d, PetscReal tolerance, Vec x, Vec work)
{
  PetscBool eliminated = PETSC_FALSE, damped = PETSC_FALSE;
  PetscReal norm;

  PetscFunctionBegin;
  if (!PhiSolverIsRational_Internal(phi)) PetscCall(CondensationIsPossible(phi, &eliminated));
  if (!eliminated) {
    PetscCall(PhiSolverResolveByShift_Internal(phi, s, d, tolerance, x, work));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CondensationReduceForcing(phi, d, work));
  PetscCall(AlgebraNorms(phi->algebra, 1, &work, &norm));
  if (!PetscIsInfOrNanReal(norm) && s * norm > WORTH_FILTERING * tolerance) PetscCall(Damp(phi, s, work, s * norm, FILTER_SHARE * tolerance, x, &damped));
  if (!damped) PetscCall(AlgebraCombine(phi->algebra, 1, &x, 1, &work, &(PetscScalar){s}, NULL));
  PetscCall(CondensationComplete(phi, 1, &d, &(PetscScalar){1}, NULL, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
