/*
  Holds the results of a type to the tolerance, by evidence that does not come from its projection.

  A type estimates the errors that it makes; the flow then carries them to the outputs. What that may amplify them by is bounded from the entries of A, or
  else measured on a random vector, and the type's tolerance is divided by it. If the product of the two still exceeds the tolerance of a result, the
  problem is solved again, more tightly and with other substeps, until it does not or two results agree.
*/
#include <algebra/matrices.h>
#include <algebra/symmetry.h>
#include <phi/interface/scaling.h>
#include <phi/interface/verify.h>

#define HARMLESS_GAIN   2                                     /* the estimates are bounds, and seldom come this near to the errors */
#define ACCEPTED_GAIN   1000                                  /* of a bound from the entries; three more digits cost less than a measurement */
#define LARGEST_GAIN    (1 / PetscSqr(PETSC_MACHINE_EPSILON)) /* stands for all that is larger, or unknown */
#define PROBE_ERROR     ((PetscReal)0.01)                     /* of the random vector's flow, beside the size 1 that each mode has in it */
#define DATA_ROUNDING   (100 * PETSC_MACHINE_EPSILON)         /* no result is held to less than this part of the data */
#define SUM_ROUNDING    (10 * PETSC_MACHINE_EPSILON)          /* of a substep's result */
#define TIGHTENING      100                                   /* of the tolerance from one pass to the next, so that their difference is the error of the first */
#define AGREEMENT       ((PetscReal)0.25)                     /* of the tolerance; two roundings that are both larger seldom come so near by chance */
#define MOST_PASSES     5                                     /* the k-th has a k-th of the dimension: a short recurrence spreads its rounding less */
#define LEAST_DIMENSION 6

/* Fractions of the time; an oscillation is not at its node in all of them, and a transient that peaks earlier is over before the result is due */
static const PetscReal probeTimes[] = {0.04, 0.23, 0.61, 1};

#define PROBE_TIMES ((PetscInt)PETSC_STATIC_ARRAY_LENGTH(probeTimes))

typedef struct {
  PetscInt     n;
  PetscScalar *t;
  PetscReal   *errors;   /* that the type has made up to each time, in the scaled variables */
  PetscReal   *allowed;  /* in each result */
  PetscReal    reached;  /* by the last substep */
  PetscReal    total;    /* of the errors up to there */
  PetscReal    gain;     /* from an error in the scaled variables to one in a result */
  PetscBool    decaying; /* A is normal and amplifies nothing, so errors decay as the solution does */
  PetscReal    data, scaledData;
} Verification;

/* Adds the error of a substep to the results after its start, in proportion to how far into it they lie. Those of a kept space all start at 0. */
static PetscErrorCode Record(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *context)
{
  Verification   *check = (Verification *)context;
  const PetscBool anew  = check->reached == 0 || t / check->reached <= 1 || PhiSolverIsGalerkin_Internal(phi) ? PETSC_TRUE : PETSC_FALSE;
  const PetscReal from  = anew ? 0 : check->reached;

  PetscFunctionBegin;
  if (t == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (substep > 0) phi->pastError = anew || check->decaying ? 0 : check->total;
  for (PetscInt i = 0; i < check->n; i++) {
    const PetscReal share = (PetscRealPart(check->t[i]) - from) / (t - from);

    if (share > 0) check->errors[i] = phi->pastError + PetscMin(share, 1) * error;
  }
  check->reached = t;
  check->total   = phi->pastError + error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest norm, in the user's variables, that the flow gives a vector of random signs in the scaled ones. That is about its Frobenius norm. */
static PetscErrorCode MeasureGain(PhiSolver phi, PetscReal horizon, Vec vecs[], PetscReal *gain)
{
  const PetscInt p = phi->p, substeps = phi->substeps;
  const Vec      start = phi->posed.u[0];
  PetscScalar    times[PROBE_TIMES];
  PetscReal      norms[PROBE_TIMES];
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  PetscCall(VecSetRandomSigned(vecs[PROBE_TIMES], 0));
  for (PetscInt i = 0; i < PROBE_TIMES; i++) times[i] = probeTimes[i] * horizon;
  phi->p          = 0;
  phi->posed.u[0] = vecs[PROBE_TIMES];
  phi->atol       = PROBE_ERROR;
  phi->rtol       = PROBE_ERROR / PetscSqrtReal((PetscReal)size);
  phi->ray        = 0;
  phi->silent     = PETSC_TRUE;
  PhiSolverTolerateRounding_Internal(phi, PROBE_ERROR, PROBE_ERROR);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PhiSolverEvaluateOnce_Internal(phi, PROBE_TIMES, times, NULL, vecs));
  if (phi->reason > 0) PetscCall(AlgebraNorms(phi->algebra, PROBE_TIMES, vecs, norms));
  PetscCall(PetscFPTrapPop());
  *gain = phi->reason > 0 ? 1 : LARGEST_GAIN;
  for (PetscInt i = 0; phi->reason > 0 && i < PROBE_TIMES; i++) *gain = PetscClipInterval(norms[i], *gain, LARGEST_GAIN);
  PetscCall(PetscInfo(phi, "Up to the time %g the flow amplifies errors by at most about %g\n", (double)horizon, (double)*gain));
  phi->p          = p;
  phi->posed.u[0] = start;
  phi->substeps   = substeps;
  phi->ray        = 0;
  phi->silent     = PETSC_FALSE;
  phi->problems++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundGain(PhiSolver phi, PetscReal sign, Vec work[], PhiSolverAmplification *known)
{
  PetscReal skew = 1, hermitian = 1;
  PetscBool stored;

  PetscFunctionBegin;
  *known = (PhiSolverAmplification){.version = phi->posed.version, .rate = -1};
  if (phi->posed.M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsStored(phi->posed.A, &stored));
  if (stored) PetscCall(MatBoundGrowthRate(phi->posed.A, sign, &known->rate));
  if (known->rate == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatEstimateAsymmetry(phi->posed.A, work, &skew, &hermitian));
  known->normal = skew == 0 || hermitian == 0 ? PETSC_TRUE : PETSC_FALSE;
  if (hermitian == 0) known->rate = 0;
  if (skew > 0 || !stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(phi->posed.A, work[0]));
  PetscCall(VecScale(work[0], sign));
  PetscCall(VecMax(work[0], NULL, &known->leastRate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the gain to that of the times up to the horizon. What was measured serves the same problem at earlier times, and others at the same time. */
static PetscErrorCode KnowGain(PhiSolver phi, PetscReal horizon, PetscBool continued, Verification *check)
{
  PhiSolverAmplification *known = &phi->amplification[horizon < 0 ? 1 : 0];
  const PetscReal         time  = PetscAbsReal(horizon);
  Vec                    *vecs  = NULL;
  PetscReal               gain;

  PetscFunctionBegin;
  if (known->version != phi->posed.version) {
    PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, PROBE_TIMES + 1, &vecs));
    PetscCall(BoundGain(phi, horizon / time, vecs, known));
  }
  if (known->rate == PETSC_MAX_REAL) gain = 1; /* A is not finite, which the type will report */
  else if (known->leastRate > PetscLogReal(LARGEST_GAIN) / time) gain = LARGEST_GAIN;
  else if (known->rate >= 0 && known->rate / PetscLogReal(ACCEPTED_GAIN) <= 1 / time) gain = PetscExpReal(known->rate * time);
  else {
    if (time > known->horizon || (time < known->horizon && !continued)) {
      if (!vecs) PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, PROBE_TIMES + 1, &vecs));
      PetscCall(MeasureGain(phi, horizon, vecs, &known->gain));
      known->horizon = time;
    }
    gain = known->gain;
  }
  if (vecs) PetscCall(VecDestroyVecs(PROBE_TIMES + 1, &vecs));
  if (gain > HARMLESS_GAIN) check->gain = PetscMax(check->gain, gain);
  if (gain > HARMLESS_GAIN || !known->normal) check->decaying = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest of the terms t^k u_k / k! */
static PetscErrorCode SizeOfData(PhiSolver phi, const Vec u[], PetscReal t, PetscReal *size)
{
  PetscReal norms[PHI_MAX_INDEX + 1], factor = 1;

  PetscFunctionBegin;
  PetscCall(AlgebraNorms(phi->algebra, phi->p + 1, u, norms));
  *size = 0;
  for (PetscInt k = 0; k <= phi->p; factor *= t / (PetscReal)++k)
    if (norms[k] != 0 && !(norms[k] * factor <= *size) && !PetscIsNanReal(*size)) *size = norms[k] * factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the error that each result may have, and gives the least of them. bounded tells whether the estimates keep within them. */
static PetscErrorCode Judge(PhiSolver phi, Verification *check, const Vec w[], PetscReal *least, PetscBool *bounded)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  *least = PETSC_MAX_REAL;
  /* A large gain multiplies rounding on both sides of an error in A, which no estimate covers */
  *bounded = check->gain <= ACCEPTED_GAIN ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt i = 0; i < check->n; i++) {
    PetscReal norm, rounding = 0;

    PetscCall(AlgebraNorms(phi->algebra, 1, &w[i], &norm));
    check->allowed[i] = PetscMax(PetscMax(phi->given.atol, PetscMax(phi->given.rtol, HARMLESS_ROUNDING) * norm), DATA_ROUNDING * check->data);
    if (check->t[i] == 0) continue;
    /* On the way the solution may have grown as the random vector did */
    if (check->gain > 1 || ScalingIsActive(phi)) rounding = SUM_ROUNDING * PetscMax(norm, check->scaledData * PetscMax(check->gain / PetscSqrtReal((PetscReal)size), 1));
    if (check->gain * (check->errors[i] + rounding) > HARMLESS_GAIN * check->allowed[i]) *bounded = PETSC_FALSE;
    *least = PetscMin(*least, check->allowed[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The earlier results are overwritten */
static PetscErrorCode Agree(PhiSolver phi, const Verification *check, const Vec w[], Vec earlier[], PetscBool *agree)
{
  PetscFunctionBegin;
  *agree = PETSC_TRUE;
  for (PetscInt i = 0; i < check->n && *agree; i++) {
    PetscReal distance;

    PetscCall(AlgebraCombine(phi->algebra, 1, &earlier[i], 2, (Vec[]){earlier[i], w[i]}, (PetscScalar[]){1, -1}, &distance));
    PetscCall(PetscInfo(phi, "The last two results are %g tolerances apart\n", (double)(distance / check->allowed[i])));
    *agree = distance <= AGREEMENT * check->allowed[i] ? PETSC_TRUE : PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem is begun again, with a type that has forgotten its vectors */
static PetscErrorCode SetDimension(PhiSolver phi, PetscInt dimension)
{
  PetscFunctionBegin;
  phi->maxDimension = dimension;
  phi->problems++;
  PetscCall(PhiSolverFreeBasis_Internal(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(PhiSolver phi, Verification *check, Vec w[])
{
  const PetscInt  dimension = phi->maxDimension;
  const PetscReal margin    = check->gain < 1 / PETSC_MACHINE_EPSILON ? check->gain : TIGHTENING; /* no tolerance makes up for a larger gain; only agreement can */
  Vec            *earlier   = NULL;
  PetscBool       right     = PETSC_FALSE;
  PetscReal       least     = 0;

  PetscFunctionBegin;
  phi->rtol = phi->given.rtol * ScalingLeast(phi) / margin;
  phi->atol = phi->given.atol / margin;
  /* Whether rounding matters at a tolerance that is tighter than the user's is for Judge() to say */
  PhiSolverTolerateRounding_Internal(phi, phi->rtol < phi->given.rtol ? phi->given.rtol : 0, phi->rtol < phi->given.rtol ? phi->given.rtol : 0);
  for (PetscInt pass = 1; !right; pass++) {
    check->reached = 0;
    PetscCall(PhiSolverEvaluateOnce_Internal(phi, check->n, check->t, NULL, w));
    if (phi->reason < 0) break;
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(Judge(phi, check, w, &least, &right));
    if (!right && earlier) PetscCall(Agree(phi, check, w, earlier, &right));
    PetscCall(PetscFPTrapPop());
    if (!right && pass == MOST_PASSES) phi->reason = PHI_DIVERGED_ROUNDING;
    if (right || phi->reason < 0) break;
    PetscCall(PetscInfo(phi, "The errors of pass %" PetscInt_FMT " may have grown beyond the tolerance: solving again\n", pass));
    if (!earlier) PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, check->n, &earlier));
    for (PetscInt i = 0; i < check->n; i++) PetscCall(VecCopy(w[i], earlier[i]));
    phi->rtol = 0;
    phi->atol = least / check->gain / PetscPowRealInt(TIGHTENING, pass);
    PhiSolverTolerateRounding_Internal(phi, PetscMax(phi->given.rtol, PROBE_ERROR), PetscMax(phi->given.rtol, PROBE_ERROR));
    phi->repeats = pass;
    PetscCall(SetDimension(phi, PetscMax(dimension / (pass + 1), PetscMin(LEAST_DIMENSION + phi->p, dimension))));
  }
  if (earlier) {
    /* What a failed pass has reached was not verified */
    if (phi->reason < 0) phi->timeReached = 0;
    PetscCall(SetDimension(phi, dimension));
    PetscCall(VecDestroyVecs(check->n, &earlier));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Verify(PhiSolver phi, Verification *check, Vec w[])
{
  const PetscInt  substeps = phi->substeps, products = phi->products;
  const PetscBool continued   = phi->reason != PHI_CONVERGED_ITERATING ? PETSC_TRUE : PETSC_FALSE;
  PetscReal       horizons[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < check->n; i++) {
    horizons[0] = PetscMax(horizons[0], PetscRealPart(check->t[i]));
    horizons[1] = PetscMin(horizons[1], PetscRealPart(check->t[i]));
  }
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (phi->balances) PetscCall(SizeOfData(phi, phi->given.u, PetscMax(horizons[0], -horizons[1]), &check->data));
  if (ScalingIsActive(phi)) PetscCall(SizeOfData(phi, phi->posed.u, PetscMax(horizons[0], -horizons[1]), &check->scaledData));
  else check->scaledData = check->data;
  PetscCall(PetscFPTrapPop());
  if (PetscIsInfOrNanReal(check->data) || check->data == 0) PetscCall(PhiSolverEvaluate_Internal(phi, check->n, check->t, NULL, w));
  else {
    for (PetscInt k = 0; k < 2; k++)
      if (horizons[k] != 0) PetscCall(KnowGain(phi, horizons[k], continued, check));
    phi->recorder = (PhiSolverMonitorEntry){.call = Record, .ctx = check};
    PetscCall(Solve(phi, check, w));
    phi->recorder       = (PhiSolverMonitorEntry){0};
    phi->substepsAtCall = substeps;
    phi->productsAtCall = products;
    PetscCall(PhiSolverReport_Internal(phi));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w_i = w(t_i), to the user's tolerances */
PetscErrorCode PhiSolverEvaluateVerified_Internal(PhiSolver phi, PetscInt nt, const PetscReal t[], Vec w[])
{
  const PetscInt dimension = phi->maxDimension, p = phi->p;
  Verification   check = {.n = nt, .gain = 1, .decaying = PETSC_TRUE};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nt, &check.t, nt, &check.errors, nt, &check.allowed));
  for (PetscInt i = 0; i < nt; i++) check.t[i] = t[i];
  code = Verify(phi, &check, w);
  /* An error in a callback may have ended that anywhere, and on this rank alone, so nothing here is collective */
  phi->maxDimension = dimension;
  phi->p            = p;
  phi->recorder     = (PhiSolverMonitorEntry){0};
  phi->silent       = PETSC_FALSE;
  phi->repeats      = 0;
  PetscCall(PetscFree3(check.t, check.errors, check.allowed));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
