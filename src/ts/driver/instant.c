#include <algebra/matrices.h>
#include <ts/driver/instant.h>

#define INSTANT         ((PetscReal)1e-6)  /* gamma times the fastest rate: its cube is below rounding, yet M - gamma J keeps ten digits of J */
#define LONGEST_INSTANT ((PetscReal)1e-4)  /* the same, as measured, above which gamma is cut */
#define MOST_CUTS       3                  /* each by up to INSTANT */
#define MOST_SWEEPS     12                 /* boundary rows need three or four; more cost as much as a solve with factors */
#define SWEEP_ERROR     ((PetscReal)1e-12) /* relative; the next correction removes it */
#define PROJECTIONS     2                  /* with I - Z; each takes a factor INSTANT off the differential part of a correction */
#define INDEX_RATIO     16                 /* of two gammas. gamma (M - gamma J)^-1 grows by its power index - 1, */
#define INDEX_GROWTH    4                  /* so this lies halfway between index 1 and 2 */
#define INDEX_RETREAT   1000               /* of gamma; index 2 is then as well conditioned as index 1 was */

enum { INSTANT_PIVOTS, INSTANT_RESIDUAL, INSTANT_PRODUCT, INSTANT_RIGHT, INSTANT_IMAGE, INSTANT_PROBE, INSTANT_COUNT };

static Mass MassOf(const Instant *instant)
{
  return ProblemMass(DriverOf(instant->ts)->problem);
}

static Mat OperatorOf(const Instant *instant)
{
  return ProblemOperator(DriverOf(instant->ts)->problem);
}

PetscErrorCode InstantCreate(TS ts, Instant *instant)
{
  PetscFunctionBegin;
  *instant = (Instant){.ts = ts};
  PetscCall(VecDuplicateVecs(ts->vec_sol, INSTANT_COUNT, &instant->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InstantDestroy(Instant *instant)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(INSTANT_COUNT, &instant->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry, or a failure if one is not finite */
static PetscErrorCode Size(Instant *instant, Vec v, PetscReal *size)
{
  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_1, size));
  if (PetscIsInfOrNanReal(*size)) instant->failed = PETSC_TRUE;
  *size = 0;
  if (!instant->failed) PetscCall(VecNorm(v, NORM_INFINITY, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries of both signs, so that the fastest modes are in it */
static PetscErrorCode MakeProbe(Instant *instant)
{
  Vec probe;

  PetscFunctionBegin;
  PetscCall(VecCreateProbe(instant->vecs[INSTANT_PROBE], &probe));
  PetscCall(VecSet(instant->vecs[INSTANT_PROBE], -3));
  PetscCall(VecAXPY(instant->vecs[INSTANT_PROBE], 2, probe));
  PetscCall(VecShift(instant->vecs[INSTANT_PROBE], ROUGHLY_EQUAL));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetGamma(Instant *instant, PetscReal gamma)
{
  const Vec pivots = instant->vecs[INSTANT_PIVOTS], work = instant->vecs[INSTANT_PRODUCT];
  PetscReal smallest;

  PetscFunctionBegin;
  instant->gamma = gamma;
  if (!instant->relaxes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(MassMatrix(MassOf(instant)), pivots));
  PetscCall(MatGetDiagonal(OperatorOf(instant), work));
  PetscCall(VecAXPY(pivots, -gamma, work));
  PetscCall(VecCopy(pivots, work));
  PetscCall(VecAbs(work));
  PetscCall(VecMin(work, NULL, &smallest));
  if (smallest > 0) PetscCall(VecReciprocal(pivots));
  else instant->relaxes = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a diagonal M and boundary rows the matrix is nearly triangular, and Jacobi's iteration spares the factorisation */
static PetscErrorCode Relax(Instant *instant, Vec b, Vec x)
{
  const Vec pivots = instant->vecs[INSTANT_PIVOTS], r = instant->vecs[INSTANT_RESIDUAL], product = instant->vecs[INSTANT_PRODUCT];
  PetscReal size, change;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(x, b, pivots));
  PetscCall(VecNorm(x, NORM_2, &size));
  for (PetscInt sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    PetscCall(MatMult(MassMatrix(MassOf(instant)), x, r));
    PetscCall(MatMult(OperatorOf(instant), x, product));
    PetscCall(VecAXPBYPCZ(r, 1, instant->gamma, -1, b, product));
    PetscCall(VecPointwiseMult(r, r, pivots));
    PetscCall(VecAXPY(x, 1, r));
    PetscCall(VecNorm(r, NORM_2, &change));
    if (PetscIsInfOrNanReal(change)) break;
    if (!sweep) size += change;
    if (change <= SWEEP_ERROR * size) PetscFunctionReturn(PETSC_SUCCESS);
  }
  instant->relaxes = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (M - gamma J)^-1 times the right side, which is overwritten */
static PetscErrorCode Solve(Instant *instant, Vec x)
{
  Driver   *driver = DriverOf(instant->ts);
  const Vec b      = instant->vecs[INSTANT_RIGHT];
  PetscReal error  = 0, size;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Size(instant, b, &size));
  if (size > 0 && instant->relaxes) PetscCall(Relax(instant, b, x));
  if (size > 0 && !instant->relaxes) {
    PetscCall(ScalingApply(driver->phi, b));
    PetscCall(PhiSolverShiftedSolve_Internal(driver->phi, instant->gamma, b, x, 0, &error));
    PetscCall(ScalingUndo(driver->phi, x));
  }
  if (error < 0) instant->failed = PETSC_TRUE;
  if (size > 0) PetscCall(Size(instant, x, &size));
  if (size == 0) PetscCall(VecZeroEntries(x));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image = Z v; they may be the same */
static PetscErrorCode Project(Instant *instant, Vec v, Vec image)
{
  PetscFunctionBegin;
  PetscCall(MatMult(MassMatrix(MassOf(instant)), v, instant->vecs[INSTANT_RIGHT]));
  PetscCall(Solve(instant, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = gamma (M - gamma J)^-1 F */
static PetscErrorCode Respond(Instant *instant, Vec F, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecAXPBY(instant->vecs[INSTANT_RIGHT], instant->gamma, 0, F));
  PetscCall(Solve(instant, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of J miss rates that arise through the constraints, as in a mixed form of a fourth-order equation. On the tangent space I - Z is about -gamma times them. */
static PetscErrorCode Shorten(Instant *instant)
{
  const Vec tangent = instant->vecs[INSTANT_PROBE], moved = instant->vecs[INSTANT_IMAGE];
  PetscReal size, change;

  PetscFunctionBegin;
  for (PetscInt cuts = 0; cuts < MOST_CUTS; cuts++) {
    PetscCall(MakeProbe(instant));
    /* At index 2 only the second product lies in that space */
    for (PetscInt k = 0; k < 2; k++) PetscCall(Project(instant, tangent, tangent));
    PetscCall(Project(instant, tangent, moved));
    PetscCall(VecAXPY(moved, -1, tangent));
    PetscCall(MatMult(MassMatrix(MassOf(instant)), tangent, instant->vecs[INSTANT_RIGHT]));
    PetscCall(Size(instant, instant->vecs[INSTANT_RIGHT], &size));
    PetscCall(MatMult(MassMatrix(MassOf(instant)), moved, instant->vecs[INSTANT_RIGHT]));
    PetscCall(Size(instant, instant->vecs[INSTANT_RIGHT], &change));
    if (change <= LONGEST_INSTANT * size) break;
    PetscCall(SetGamma(instant, instant->gamma * INSTANT * PetscMax(size / change, 1)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renews the Jacobian at (t, y), and chooses gamma for it */
PetscErrorCode InstantLinearize(Instant *instant, PetscReal t, Vec y)
{
  const TS  ts    = instant->ts;
  const Vec rates = instant->vecs[INSTANT_IMAGE];
  PetscReal rate;
  PetscBool renewed, stored;

  PetscFunctionBegin;
  DriverOf(ts)->renewal.age = -1;
  PetscCall(RenewalPlan(ts, PETSC_FALSE));
  PetscCall(RenewalRun(ts, t, y, PETSC_TRUE, &renewed));
  PetscCall(MatIsStored(OperatorOf(instant), &stored));
  instant->relaxes = stored && MassIsDiagonal(MassOf(instant)) ? PETSC_TRUE : PETSC_FALSE;
  instant->failed  = PETSC_FALSE;
  PetscCall(MakeProbe(instant));
  PetscCall(MatMult(OperatorOf(instant), instant->vecs[INSTANT_PROBE], rates));
  PetscCall(VecPointwiseMult(rates, rates, MassRoughInverse(MassOf(instant))));
  PetscCall(Size(instant, rates, &rate));
  if (instant->failed) PetscFunctionReturn(PETSC_SUCCESS);
  /* Without any rate the step is the only scale of time */
  PetscCall(SetGamma(instant, INSTANT / (rate > 0 ? rate : 1 / ts->time_step)));
  PetscCall(Shorten(instant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* gamma (M - gamma J)^-1 stays bounded as gamma falls if, and only if, the index is at most 1 */
static PetscErrorCode ResponseGrows(Instant *instant, PetscReal gamma, PetscBool *grows)
{
  const Vec response = instant->vecs[INSTANT_IMAGE];
  PetscReal sizes[2];

  PetscFunctionBegin;
  PetscCall(MakeProbe(instant));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(SetGamma(instant, k ? gamma / INDEX_RATIO : gamma));
    PetscCall(Respond(instant, instant->vecs[INSTANT_PROBE], response));
    PetscCall(Size(instant, response, &sizes[k]));
  }
  *grows = sizes[1] > INDEX_GROWTH * sizes[0] ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InstantHasHigherIndex(Instant *instant, PetscBool *higher)
{
  const PetscReal gamma = instant->gamma;

  PetscFunctionBegin;
  *higher = PETSC_FALSE;
  /* Where the sweeps converge, the algebraic rows can be solved for their own unknowns */
  if (instant->relaxes || gamma == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!instant->failed) PetscCall(ResponseGrows(instant, gamma, higher));
  if (!instant->failed) PetscFunctionReturn(PETSC_SUCCESS);
  /* The condition of M - gamma J is about gamma to the power -index, so a higher index may be why the solves have failed */
  instant->failed = PETSC_FALSE;
  PetscCall(ResponseGrows(instant, gamma * INDEX_RETREAT, higher));
  instant->failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Newton's correction for the constraints, within the kernel of M. That of a backward Euler step, gamma (M - gamma J)^-1 F, meets the linearised
  constraints exactly, and I - Z removes its differential part without disturbing them.
*/
PetscErrorCode InstantCorrection(Instant *instant, Vec F, Vec correction)
{
  PetscFunctionBegin;
  PetscCall(Respond(instant, F, correction));
  for (PetscInt k = 0; k < PROJECTIONS; k++) {
    PetscCall(Project(instant, correction, instant->vecs[INSTANT_IMAGE]));
    PetscCall(VecAXPY(correction, -1, instant->vecs[INSTANT_IMAGE]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
