/*
  A solve with iterative refinement, which also gives its error. Residuals come from A and M themselves, since P may have lost M to rounding.
  For a dissipative A the error is at most about |r| / |M|. A very stiff A keeps r far above that, and the correction P^-1 r is then the estimate.
  A singular M gives no such bound. Then only corrections count, and residuals are weighed row by row so that no constraint is overlooked.

*/
#include "state.h"

#define SAFETY           0.5  /* share of the tolerance that a Krylov method aims at: its own residual drifts from the true one */
#define ROUNDING         10   /* a residual below this many times eps |P| |x| is at rounding level */
#define LOOSEST_FLOOR    1e-4 /* a Krylov method can reduce a residual so far at any stiffness that refinement can cope with */
#define LOOSEST_RTOL     0.1  /* less would not be told from stagnation */
#define PROGRESS         0.5  /* corrections that shrink more slowly have stagnated */
#define SLOWEST          0.9  /* a solver that leaves more of its right-hand side is useless */
#define SMALL_CORRECTION 1e-3 /* relative to x; factors that need a larger one may be blind to a part of the error */
#define SAMPLES          2    /* corrections measured for each factorisation */
#define SCATTER          2    /* by how much the correction varies between right-hand sides */
#define WIDE_MARGIN      1000 /* by which the errors seen must lie below the tolerance for the factors to be trusted with less evidence */
#define SINGULAR_RTOL    1e-5 /* for each pass if M is singular: a correction must be accurate to stand for the error */
#define DIRECT_PASSES    8    /* factors that need more are unstable */
#define MOST_PASSES      60   /* enough for all digits at PROGRESS */

typedef struct {
  PetscReal tolerance;
  PetscInt  limit, iterations, passes;
  PetscReal previous; /* the estimate from the last correction */
  PetscBool over;
  PetscReal error;    /* negative until the solve has succeeded */
  PetscBool cutShort; /* by the limit */
} Attempt;

/* r = b - M x + gamma A x. Its norm is in the units of x: divided by the typical mass, or weighed if M is singular. */
static PetscErrorCode Residual(Shifted shifted, Vec b, Vec x, Vec r, PetscReal *normR, PetscReal *normX)
{
  Pencil           *pencil   = &shifted->pencil;
  const Vec         terms[2] = {b, pencil->M ? shifted->vecs[VEC_PRODUCT] : x}, both[2] = {r, x};
  const PetscScalar weights[2] = {1, -1};
  PetscScalar       dots[DOT_COUNT];
  PetscReal         norms[2];

  PetscFunctionBegin;
  if (pencil->M) PetscCall(MatMult(pencil->M, x, terms[1]));
  PetscCall(AlgebraMultiply(shifted->algebra, pencil->gamma, x, 2, terms, weights, r, NULL, dots));
  norms[0] = PetscSqrtReal(PetscAbsScalar(dots[DOT_YY]));
  norms[1] = PetscSqrtReal(PetscAbsScalar(dots[DOT_XX]));
  if (pencil->pins) PetscCall(VecPointwiseMult(r, r, pencil->unpinned));
  if (pencil->pins || PetscIsInfOrNanReal(norms[0] + norms[1]) || PetscMin(norms[0], norms[1]) < ALGEBRA_SMALLEST_SAFE) PetscCall(AlgebraNorms(shifted->algebra, 2, both, norms));
  if (pencil->singular && !PetscIsInfOrNanReal(norms[0])) {
    PetscCall(PencilWeigh(pencil, PETSC_FALSE, r, terms[1]));
    PetscCall(AlgebraNorms(shifted->algebra, 1, &terms[1], normR));
  } else *normR = norms[0] / pencil->typicalMass;
  *normX = norms[1];
  shifted->work += ResidualCost(shifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Relative to x, in the norm of Residual() */
static PetscReal RoundingInP(const Pencil *pencil)
{
  return ROUNDING * PETSC_MACHINE_EPSILON * (pencil->singular ? pencil->weighedNorm : (pencil->normM + PetscAbsScalar(pencil->gamma) * pencil->normA) / pencil->typicalMass);
}

/* The error for a unit of residual. A constraint may be elliptic, with a condition number of the square of the grid's depth. */
static PetscReal Gain(Shifted shifted)
{
  if (!shifted->pencil.singular) return 1;
  return PetscMax(1, shifted->pencil.stored ? PetscSqr(shifted->survey.depth) : shifted->survey.size);
}

static PetscReal KrylovTolerance(const Pencil *pencil, PetscReal wanted, PetscReal normR)
{
  if (pencil->singular) return SINGULAR_RTOL;
  return wanted < LOOSEST_RTOL * normR ? PetscMax(wanted / normR, PetscMin(RoundingInP(pencil), LOOSEST_FLOOR)) : LOOSEST_RTOL;
}

/* x is about P^-1 r, unless usable is false */
static PetscErrorCode Apply(Shifted shifted, Attempt *attempt, Vec r, PetscReal normR, Vec x, PetscBool *usable)
{
  const PetscReal    rtol = KrylovTolerance(&shifted->pencil, SAFETY * attempt->tolerance, normR);
  KSPConvergedReason reason;
  PetscInt           iterations;

  PetscFunctionBegin;
  PetscCall(SolverApply(shifted, r, x, rtol, PetscMax(attempt->limit - attempt->iterations, 1), &iterations, &reason));
  attempt->iterations += iterations;
  shifted->work += (PetscReal)iterations * SolverIterationCost(shifted, shifted->solver);
  /* After a breakdown, or at a limit of the user's, the true residual decides */
  *usable = reason > 0 || reason == KSP_DIVERGED_ITS || reason == KSP_DIVERGED_BREAKDOWN ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of an unrefined direct solve from the corrections to earlier ones, if it is small enough or cannot be improved; else -1 */
static PetscReal KnownError(const Corrections *seen, PetscReal normX, PetscReal tolerance)
{
  const PetscReal error = SCATTER * seen->first * normX;

  if (seen->samples && WIDE_MARGIN * error <= tolerance) return error;

  return seen->samples >= SAMPLES && (error <= tolerance || seen->first <= SCATTER * seen->floor) ? error : -1;
}

/* Adds the correction for the residual to x. The estimate is that of x before, and negative if the solver is of no use. */
static PetscErrorCode Correct(Shifted shifted, Attempt *attempt, PetscBool factors, PetscReal normR, PetscReal normX, Vec x, PetscReal *estimate)
{
  const Vec r = shifted->vecs[VEC_RESIDUAL], d = shifted->vecs[VEC_CORRECTION];
  PetscReal left = 0, normD;
  PetscBool usable;

  PetscFunctionBegin;
  *estimate = -1;
  PetscCall(Apply(shifted, attempt, r, normR, d, &usable));
  if (!usable) PetscFunctionReturn(PETSC_SUCCESS);
  /* Unless stable factors made d, what it leaves of r is part of the error. That is free of the rounding in P x. */
  if (factors) PetscCall(AlgebraNorms(shifted->algebra, 1, &d, &normD));
  else PetscCall(Residual(shifted, r, d, shifted->vecs[VEC_REMAINDER], &left, &normD));
  if (PetscIsInfOrNanReal(left + normD) || left > SLOWEST * normR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(x, 1, d));
  *estimate = normD + left * Gain(shifted);
  if (factors && normD > SMALL_CORRECTION * normX) *estimate = PetscMax(normD, normR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides from the error estimated by a correction whether the attempt is over */
static void Judge(Shifted shifted, Attempt *attempt, PetscBool rounding, PetscReal estimate, PetscReal normX)
{
  const PetscBool direct   = HasFactors(shifted);
  const PetscBool last     = (PetscBool)(++attempt->passes >= (direct ? DIRECT_PASSES : MOST_PASSES));
  const PetscBool slow     = (PetscBool)(attempt->passes > 1 && estimate > PROGRESS * attempt->previous);
  const PetscBool stagnant = (PetscBool)(rounding && (last || slow || estimate <= PETSC_MACHINE_EPSILON * normX));
  Corrections    *seen     = &shifted->corrections;

  if (direct && rounding && attempt->passes == 1) {
    seen->first = PetscMax(seen->first, estimate / normX);
    seen->samples++;
  }
  if (direct && stagnant) seen->floor = PetscMax(seen->floor, estimate / normX);
  /* Stagnation at an error as large as x itself is the mark of a singular matrix */
  if (estimate <= attempt->tolerance || (stagnant && estimate < normX)) attempt->error = estimate;
  attempt->over     = (PetscBool)(attempt->error >= 0 || stagnant || last);
  attempt->previous = estimate;
}

/* Checks x, and corrects it if that is needed */
static PetscErrorCode Pass(Shifted shifted, Attempt *attempt, Vec b, Vec x)
{
  PetscReal normR, normX, estimate = -1;

  PetscFunctionBegin;
  attempt->over = PETSC_TRUE;
  PetscCall(Residual(shifted, b, x, shifted->vecs[VEC_RESIDUAL], &normR, &normX));
  if (PetscIsInfOrNanReal(normR + normX)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool singular = shifted->pencil.singular;
  const PetscBool rounding = (PetscBool)(normR <= RoundingInP(&shifted->pencil) * normX), factors = (PetscBool)(rounding && HasFactors(shifted));

  if (normR == 0 || (!singular && normR <= attempt->tolerance)) attempt->error = normR;
  else if (factors && attempt->passes == 0) attempt->error = PetscMin(singular ? PETSC_MAX_REAL : normR, KnownError(&shifted->corrections, normX, attempt->tolerance));
  if (attempt->error >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (attempt->iterations < attempt->limit) PetscCall(Correct(shifted, attempt, factors, normR, normX, x, &estimate));
  if (estimate >= 0) Judge(shifted, attempt, rounding, estimate, normX);
  else if (attempt->iterations >= attempt->limit) attempt->cutShort = PETSC_TRUE;
  else if (rounding && normR * Gain(shifted) < normX) attempt->error = normR * Gain(shifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves on the present solver */
static PetscErrorCode Refine(Shifted shifted, Attempt *attempt, Vec b, PetscReal normB, Vec x)
{
  PetscBool usable;

  PetscFunctionBegin;
  PetscCall(Apply(shifted, attempt, b, normB / shifted->pencil.typicalMass, x, &usable));
  while (usable && !attempt->over) PetscCall(Pass(shifted, attempt, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Others share the algebra, and it knows new entries only by the state of the matrix */
PetscErrorCode ShiftedPrepareProducts(Shifted shifted, Vec b)
{
  const Algebra    algebra = shifted->algebra;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(AlgebraSetUp(algebra, b));
  if (!shifted->vecs) PetscCall(AlgebraCreateVecs(algebra, b, WORK_VECS, &shifted->vecs));
  PetscCall(PetscObjectStateGet((PetscObject)shifted->pencil.A, &state));
  if (shifted->repack) {
    PetscReal unnoticed = algebra->A == shifted->pencil.A && state == shifted->packedState;

    PetscCall(AlgebraReduce(algebra, 1, &unnoticed, MPIU_MAX));
    if (unnoticed > 0) PetscCall(AlgebraForgetOperator(algebra));
  }
  shifted->repack      = PETSC_FALSE;
  shifted->packedState = state;
  PetscCall(AlgebraSetOperator(algebra, shifted->pencil.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  x = (M - gamma A)^-1 b, where x is not b. tolerance bounds the 2-norm of the error in x, and error is an estimate of that: above the
  tolerance only if rounding allows no less, and negative if the solve failed. A is left as the operator of the algebra.
*/
PetscErrorCode ShiftedSolve(Shifted shifted, Vec b, Vec x, PetscReal tolerance, PetscReal *error)
{
  PetscReal normB;

  PetscFunctionBegin;
  PetscCheck(shifted->current, PetscObjectComm(shifted->owner), PETSC_ERR_ORDER, "The shift has not been set for these operators");
  shifted->solves++;
  *error = -1;
  PetscCall(ShiftedPrepareProducts(shifted, b));
  if (shifted->pencil.pins) {
    PetscCall(VecCopy(b, shifted->vecs[VEC_CONSISTENT]));
    b = shifted->vecs[VEC_CONSISTENT];
    PetscCall(PencilRemoveNullSpace(&shifted->pencil, PETSC_TRUE, b));
  }
  PetscCall(AlgebraNorms(shifted->algebra, 1, &b, &normB));
  if (PetscIsInfOrNanReal(normB)) PetscFunctionReturn(PETSC_SUCCESS);
  if (normB == 0) {
    *error = 0;
    PetscCall(VecZeroEntries(x));
  }
  for (PetscInt tries = 0; *error < 0; tries++) {
    Attempt attempt = {.tolerance = tolerance, .error = -1};

    PetscCall(SelectionPrepare(shifted));
    if (shifted->exhausted) break;
    PetscCall(SelectionLimit(shifted, tries >= SOLVER_COUNT ? PETSC_TRUE : PETSC_FALSE, &attempt.limit));
    PetscCall(Refine(shifted, &attempt, b, normB, x));
    shifted->iterations += attempt.iterations;
    *error = attempt.error;
    PetscCall(*error >= 0 ? SelectionAfterSuccess(shifted, attempt.iterations) : SelectionAfterFailure(shifted, attempt.iterations, attempt.cutShort));
  }
  if (shifted->pencil.pins && *error >= 0) PetscCall(PencilRemoveNullSpace(&shifted->pencil, PETSC_FALSE, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
