#include <algebra/matrices.h>
#include <ts/driver/projector.h>

#define SHIFT         ((PetscReal)1e-6)  /* gamma times the fastest rate: its cube is below rounding, yet M - gamma J keeps ten digits of J */
#define LARGEST_SHIFT ((PetscReal)1e-4)  /* the same, as measured, above which gamma is cut */
#define MOST_CUTS     3                  /* each by up to SHIFT */
#define MOST_SWEEPS   12                 /* boundary rows need three or four; more cost as much as a solve with factors */
#define SWEEP_ERROR   ((PetscReal)1e-12) /* relative; the next correction removes it */
#define PROJECTIONS   2                  /* with I - Z; each takes a factor SHIFT off the differential part of a correction */
#define INDEX_GROWTH  ((PetscReal)0.5)   /* the power of 1 / gamma in gamma (M - gamma J)^-1 is the index less 1, so this lies halfway between index 1 and 2 */
#define INDEX_RATIO   16                 /* of two gammas at which it is compared */
#define INDEX_RETREAT 1000               /* of gamma; index 2 is then as well conditioned as index 1 was */

/* What an iterative solver is held to */
#define PROBE_RTOL      ((PetscReal)0.01) /* where only a size is wanted */
#define CORRECTION_RTOL SHIFT             /* no less is left of a correction anyway */
#define CORRECTION_ATOL ((PetscReal)1e-4) /* of the tolerance; a tenth of what ends the iteration */

enum { PROJECTOR_PIVOTS, PROJECTOR_RESIDUAL, PROJECTOR_PRODUCT, PROJECTOR_RIGHT, PROJECTOR_IMAGE, PROJECTOR_PROBE, PROJECTOR_COUNT };

static Mass MassOf(const Projector *projector)
{
  return ProblemMass(DriverOf(projector->ts)->problem);
}

static Mat OperatorOf(const Projector *projector)
{
  return JacobianOperator(DriverOf(projector->ts)->jacobian);
}

PetscErrorCode ProjectorCreate(TS ts, Projector *projector)
{
  PetscFunctionBegin;
  *projector = (Projector){.ts = ts};
  PetscCall(VecDuplicateVecs(ts->vec_sol, PROJECTOR_COUNT, &projector->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectorDestroy(Projector *projector)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(PROJECTOR_COUNT, &projector->vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry, or a failure if one is not finite */
static PetscErrorCode Size(Projector *projector, Vec v, PetscReal *size)
{
  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_1, size));
  if (PetscIsInfOrNanReal(*size)) projector->failed = PETSC_TRUE;
  *size = 0;
  if (!projector->failed) PetscCall(VecNorm(v, NORM_INFINITY, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries of both signs, so that the fastest modes are in it */
static PetscErrorCode MakeProbe(Projector *projector)
{
  Vec probe;

  PetscFunctionBegin;
  PetscCall(VecCreateProbe(projector->vecs[PROJECTOR_PROBE], &probe));
  PetscCall(VecSet(projector->vecs[PROJECTOR_PROBE], -3));
  PetscCall(VecAXPY(projector->vecs[PROJECTOR_PROBE], 2, probe));
  PetscCall(VecShift(projector->vecs[PROJECTOR_PROBE], ROUGHLY_EQUAL));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetGamma(Projector *projector, PetscReal gamma)
{
  const Vec pivots = projector->vecs[PROJECTOR_PIVOTS], work = projector->vecs[PROJECTOR_PRODUCT];
  PetscReal smallest;

  PetscFunctionBegin;
  projector->gamma = gamma;
  if (!projector->relaxes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(MassMatrix(MassOf(projector)), pivots));
  PetscCall(MatGetDiagonal(OperatorOf(projector), work));
  PetscCall(VecAXPY(pivots, -gamma, work));
  PetscCall(VecCopy(pivots, work));
  PetscCall(VecAbs(work));
  PetscCall(VecMin(work, NULL, &smallest));
  if (smallest > 0) PetscCall(VecReciprocal(pivots));
  else projector->relaxes = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a diagonal M and boundary rows the matrix is nearly triangular, and Jacobi's iteration spares the factorisation */
static PetscErrorCode Relax(Projector *projector, Vec b, Vec x)
{
  const Vec pivots = projector->vecs[PROJECTOR_PIVOTS], r = projector->vecs[PROJECTOR_RESIDUAL], product = projector->vecs[PROJECTOR_PRODUCT];
  PetscReal size, change;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(x, b, pivots));
  PetscCall(VecNorm(x, NORM_2, &size));
  for (PetscInt sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    PetscCall(MatMult(MassMatrix(MassOf(projector)), x, r));
    PetscCall(MatMult(OperatorOf(projector), x, product));
    PetscCall(VecAXPBYPCZ(r, 1, projector->gamma, -1, b, product));
    PetscCall(VecPointwiseMult(r, r, pivots));
    PetscCall(VecAXPY(x, 1, r));
    PetscCall(VecNorm(r, NORM_2, &change));
    if (PetscIsInfOrNanReal(change)) break;
    if (!sweep) size += change;
    if (change <= SWEEP_ERROR * size) PetscFunctionReturn(PETSC_SUCCESS);
  }
  projector->relaxes = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (M - gamma J)^-1 times the right side, which is overwritten */
static PetscErrorCode Solve(Projector *projector, PetscBool probing, Vec x)
{
  Driver   *driver = DriverOf(projector->ts);
  const Vec b      = projector->vecs[PROJECTOR_RIGHT];
  PetscReal size;
  PetscBool solved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Size(projector, b, &size));
  if (size > 0 && projector->relaxes) PetscCall(Relax(projector, b, x));
  if (size > 0 && !projector->relaxes) {
    PetscCall(ScalingApply(driver->phi, b));
    PetscCall(PhiSolverSetShift_Internal(driver->phi, projector->gamma));
    PetscCall(ShiftedSolveRoughly(driver->phi->shifted, b, x, probing ? PROBE_RTOL : CORRECTION_RTOL, probing ? 0 : CORRECTION_ATOL * WeightsPhiTolerance(projector->ts), &solved));
    PetscCall(ScalingUndo(driver->phi, x));
  }
  if (!solved) projector->failed = PETSC_TRUE;
  if (size > 0) PetscCall(Size(projector, x, &size));
  if (size == 0) PetscCall(VecZeroEntries(x));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image = Z v; they may be the same */
static PetscErrorCode Project(Projector *projector, PetscBool probing, Vec v, Vec image)
{
  PetscFunctionBegin;
  PetscCall(MatMult(MassMatrix(MassOf(projector)), v, projector->vecs[PROJECTOR_RIGHT]));
  PetscCall(Solve(projector, probing, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = gamma (M - gamma J)^-1 F; they may be the same */
static PetscErrorCode Respond(Projector *projector, PetscBool probing, Vec F, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecAXPBY(projector->vecs[PROJECTOR_RIGHT], projector->gamma, 0, F));
  PetscCall(Solve(projector, probing, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of J miss rates that arise through the constraints, as in a mixed form of a fourth-order equation. On the tangent space I - Z is about -gamma times them. */
static PetscErrorCode Shorten(Projector *projector)
{
  const Vec tangent = projector->vecs[PROJECTOR_PROBE], moved = projector->vecs[PROJECTOR_IMAGE];
  PetscReal size, change;

  PetscFunctionBegin;
  for (PetscInt cuts = 0; cuts < MOST_CUTS; cuts++) {
    PetscCall(MakeProbe(projector));
    /* At index 2 only the second product lies in that space */
    for (PetscInt k = 0; k < 2; k++) PetscCall(Project(projector, PETSC_TRUE, tangent, tangent));
    /* Z - I = gamma (M - gamma J)^-1 J, which a rough solve gives without cancellation */
    PetscCall(MatMult(OperatorOf(projector), tangent, moved));
    PetscCall(Respond(projector, PETSC_TRUE, moved, moved));
    PetscCall(MatMult(MassMatrix(MassOf(projector)), tangent, projector->vecs[PROJECTOR_RIGHT]));
    PetscCall(Size(projector, projector->vecs[PROJECTOR_RIGHT], &size));
    PetscCall(MatMult(MassMatrix(MassOf(projector)), moved, projector->vecs[PROJECTOR_RIGHT]));
    PetscCall(Size(projector, projector->vecs[PROJECTOR_RIGHT], &change));
    if (change <= LARGEST_SHIFT * size) break;
    PetscCall(SetGamma(projector, projector->gamma * SHIFT * PetscMax(size / change, 1)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renews the Jacobian at (t, y), and chooses gamma for it */
PetscErrorCode ProjectorLinearize(Projector *projector, PetscReal t, Vec y)
{
  const TS  ts    = projector->ts;
  const Vec rates = projector->vecs[PROJECTOR_IMAGE];
  PetscReal rate;
  PetscBool renewed, stored;

  PetscFunctionBegin;
  JacobianInvalidate(DriverOf(ts)->jacobian);
  PetscCall(JacobianPlan(DriverOf(ts)->jacobian, DriverDescribeStep(ts, PETSC_FALSE)));
  PetscCall(JacobianUpdate(DriverOf(ts)->jacobian, t, y, PETSC_TRUE, PETSC_FALSE, &renewed));
  PetscCall(MatIsStored(OperatorOf(projector), &stored));
  projector->relaxes = stored && MassIsDiagonal(MassOf(projector)) ? PETSC_TRUE : PETSC_FALSE;
  projector->failed  = PETSC_FALSE;
  PetscCall(MakeProbe(projector));
  PetscCall(MatMult(OperatorOf(projector), projector->vecs[PROJECTOR_PROBE], rates));
  PetscCall(VecPointwiseMult(rates, rates, MassLumpedInverse(MassOf(projector))));
  PetscCall(Size(projector, rates, &rate));
  if (projector->failed) PetscFunctionReturn(PETSC_SUCCESS);
  /* Without any rate the step is the only scale of time */
  PetscCall(SetGamma(projector, SHIFT / (rate > 0 ? rate : 1 / ts->time_step)));
  PetscCall(Shorten(projector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* gamma (M - gamma J)^-1 stays bounded as gamma falls if, and only if, the index is at most 1. Its derivative by log gamma is Z times it, which usually settles the matter without a new shift. */
static PetscErrorCode ResponseGrows(Projector *projector, PetscReal gamma, PetscBool *grows)
{
  const Vec response = projector->vecs[PROJECTOR_IMAGE];
  PetscReal sizes[2];

  PetscFunctionBegin;
  PetscCall(MakeProbe(projector));
  PetscCall(SetGamma(projector, gamma));
  PetscCall(Respond(projector, PETSC_TRUE, projector->vecs[PROJECTOR_PROBE], response));
  PetscCall(Size(projector, response, &sizes[0]));
  PetscCall(Project(projector, PETSC_TRUE, response, response));
  PetscCall(Size(projector, response, &sizes[1]));
  *grows = PETSC_FALSE;
  if (sizes[1] <= INDEX_GROWTH * sizes[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetGamma(projector, gamma / INDEX_RATIO));
  PetscCall(Respond(projector, PETSC_TRUE, projector->vecs[PROJECTOR_PROBE], response));
  PetscCall(Size(projector, response, &sizes[1]));
  *grows = sizes[1] > PetscPowReal(INDEX_RATIO, INDEX_GROWTH) * sizes[0] ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small penalty looks like index 2 until gamma is far below it. So short a gamma is of use only beside rows of M that are exactly zero. */
static PetscErrorCode SeekPenalty(Projector *projector, PetscReal gamma, PetscBool *higher)
{
  const Vec sizes = projector->vecs[PROJECTOR_IMAGE];
  PetscReal smallest;

  PetscFunctionBegin;
  PetscCall(VecCopy(MassLumpedInverse(MassOf(projector)), sizes));
  PetscCall(VecAbs(sizes));
  PetscCall(VecMin(sizes, NULL, &smallest));
  if (smallest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ResponseGrows(projector, gamma * SHIFT, higher));
  if (projector->failed) *higher = PETSC_TRUE;
  projector->failed = PETSC_FALSE;
  if (!*higher) PetscCall(Shorten(projector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectorHasHigherIndex(Projector *projector, PetscBool *higher)
{
  const PetscReal gamma = projector->gamma;

  PetscFunctionBegin;
  *higher = PETSC_FALSE;
  /* Where the sweeps converge, the algebraic rows can be solved for their own unknowns */
  if (projector->relaxes || gamma == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!projector->failed) PetscCall(ResponseGrows(projector, gamma, higher));
  if (!projector->failed) {
    if (*higher) PetscCall(SeekPenalty(projector, gamma, higher));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* The condition of M - gamma J is about gamma to the power -index, so a higher index may be why the solves have failed */
  projector->failed = PETSC_FALSE;
  PetscCall(ResponseGrows(projector, gamma * INDEX_RETREAT, higher));
  projector->failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Newton's correction for the constraints, within the kernel of M. That of a backward Euler step, gamma (M - gamma J)^-1 F, meets the linearised
  constraints exactly, and I - Z removes its differential part without disturbing them.
*/
PetscErrorCode ProjectorCorrection(Projector *projector, Vec F, Vec correction)
{
  PetscFunctionBegin;
  PetscCall(Respond(projector, PETSC_FALSE, F, correction));
  for (PetscInt k = 0; k < PROJECTIONS; k++) {
    PetscCall(Project(projector, PETSC_FALSE, correction, projector->vecs[PROJECTOR_IMAGE]));
    PetscCall(VecAXPY(correction, -1, projector->vecs[PROJECTOR_IMAGE]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution of M rate = F that is tangent to the constraints: Z (M - gamma J)^-1 F. It is zero if the solves fail. */
PetscErrorCode ProjectorRate(Projector *projector, Vec F, Vec rate)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(F, projector->vecs[PROJECTOR_RIGHT]));
  PetscCall(Solve(projector, PETSC_TRUE, rate));
  PetscCall(Project(projector, PETSC_TRUE, rate, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
