/* Single applications of the preconditioner B, for a method that iterates by itself, and what they may understate */
#include "state.h"
#include <algebra/pointwise.h>
#include <algebra/ritz.h>

#define FEWEST_STEPS   3 /* of the Arnoldi process; fewer would take a smoother alone for a good multigrid cycle */
#define MOST_STEPS     12
#define STEPS_SQUARED  3  /* over the condition number that they show, at which that is no longer limited by their number */
#define GOOD_CONDITION 10 /* of B P, up to which a preconditioned residual stands for the error */
#define DIGITS         8  /* of the solves that the selection counts iterations for */

static PetscErrorCode Apply(Shifted shifted, Vec r, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SolverPrecondition(shifted, r, x));
  shifted->work += SolverApplicationCost(shifted, shifted->solver);
  shifted->iterations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of the Arnoldi process for B P, which sets the extreme magnitudes of its Ritz values; both are 0 if it fails. done tells that the space is invariant. */
static PetscErrorCode ArnoldiStep(Shifted shifted, PetscInt k, Vec V[], PetscScalar H[], PetscReal range[2], PetscBool *done)
{
  PetscScalar *column = H + (size_t)k * (MOST_STEPS + 1), weights[MOST_STEPS + 1] = {1}, work[MOST_STEPS * (MOST_STEPS + 3)];
  PetscComplex values[MOST_STEPS];
  Vec          inputs[MOST_STEPS + 1] = {V[k + 1]};
  PetscReal    norm;
  PetscBool    found = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatMult(shifted->pencil.P, V[k], shifted->vecs[VEC_RESIDUAL]));
  PetscCall(Apply(shifted, shifted->vecs[VEC_RESIDUAL], V[k + 1]));
  PetscCall(AlgebraDots(shifted->algebra, 1, &V[k + 1], k + 1, V, column));
  for (PetscInt i = 0; i <= k; i++) {
    inputs[i + 1]  = V[i];
    weights[i + 1] = -column[i];
  }
  PetscCall(AlgebraCombine(shifted->algebra, 1, &V[k + 1], k + 2, inputs, weights, &norm));
  column[k + 1] = norm;
  if (!PetscIsInfOrNanReal(norm)) PetscCall(FindRitzValues(k + 1, H, MOST_STEPS + 1, work, values, &found));
  range[0] = found ? -PETSC_MAX_REAL : 0;
  range[1] = 0;
  for (PetscInt i = 0; found && i <= k; i++) {
    range[0] = PetscMax(range[0], -PetscAbsComplex(values[i]));
    range[1] = PetscMax(range[1], PetscAbsComplex(values[i]));
  }
  PetscCall(AlgebraReduce(shifted->algebra, 2, range, MPIU_MAX));
  range[0] *= -1;
  *done = range[0] > 0 && norm > ROUGHLY_EQUAL * range[0] ? PETSC_FALSE : PETSC_TRUE;
  if (!*done) PetscCall(VecScale(V[k + 1], 1 / norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Sets the gain and the condition number of B P by its Ritz values, from a probe with a smooth and a rough part. If the least of them does not settle,
  B is taken to do no more for the slowest modes than a division by |P|. The gain is 0 if B is of no use.
*/
static PetscErrorCode MeasureGain(Shifted shifted)
{
  PetscScalar H[MOST_STEPS * (MOST_STEPS + 1)];
  PetscReal   range[2] = {0, 0};
  PetscBool   settled  = PETSC_FALSE;
  Vec        *V;

  PetscFunctionBegin;
  PetscCall(AlgebraCreateVecs(shifted->algebra, shifted->vecs[0], MOST_STEPS + 1, &V));
  PetscCall(AlgebraSetDraw(shifted->algebra, 0, V[0]));
  PetscCall(VecShift(V[0], -1.2)); /* which leaves a mean as large as the spread */
  PetscCall(VecNormalize(V[0], NULL));
  for (PetscInt steps = 1; steps <= MOST_STEPS && !settled; steps++) {
    PetscCall(ArnoldiStep(shifted, steps - 1, V, H, range, &settled));
    if (steps >= FEWEST_STEPS && STEPS_SQUARED * range[1] <= (PetscReal)(steps * steps) * range[0]) settled = PETSC_TRUE;
  }
  PetscCall(VecDestroyVecs(MOST_STEPS + 1, &V));
  shifted->condition = range[0] > 0 ? range[1] / range[0] : 1;
  if (!settled) shifted->condition = PetscMax(shifted->condition, PetscAbsScalar(shifted->pencil.gamma) * shifted->pencil.norm);
  shifted->gain = range[0] > 0 ? shifted->condition / range[1] : 0;
  PetscCall(PetscInfo(shifted->owner, "With %s the condition number is %s %g\n", SolverName(shifted->solver), settled ? "about" : "taken to be", (double)shifted->condition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures each set-up, and lets the selection change the solver by the iterations that a Krylov method would take with that condition number */
static PetscErrorCode Prepare(Shifted shifted)
{
  PetscFunctionBegin;
  for (PetscInt tries = 0;; tries++) {
    PetscCall(SelectionPrepare(shifted));
    if (shifted->exhausted || shifted->gain > 0) break;
    PetscCall(MeasureGain(shifted));
    const PetscReal root = PetscMin(PetscSqrtReal(shifted->condition), MOST_ITERATIONS);

    if (shifted->gain == 0) PetscCall(SelectionAfterFailure(shifted, FEWEST_STEPS, PETSC_FALSE));
    else if (tries < SOLVER_COUNT) PetscCall(SelectionAfterEstimate(shifted, root > 1 ? PetscMax(DIGITS / PetscLog10Real((root + 1) / (root - 1)), 1) : 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift of a B that serves the present operators, though it may be from earlier ones; or 0 */
PetscErrorCode ShiftedGetPreconditionerShift(Shifted shifted, PetscScalar *gamma)
{
  PetscFunctionBegin;
  if (!shifted->current && !shifted->compared) {
    shifted->near = PETSC_FALSE;
    if (shifted->ready && shifted->gain > 0) PetscCall(PencilIsNearFormed(&shifted->pencil, &shifted->near));
    shifted->compared = PETSC_TRUE;
  }
  *gamma = shifted->current || (shifted->near && shifted->ready) ? shifted->pencil.gamma : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = B r, where x is not r, and r may be overwritten. P^-1 r is taken to be at most gain times as large as x; the gain is 0 if there is no B. */
PetscErrorCode ShiftedPrecondition(Shifted shifted, Vec r, Vec x, PetscReal *gain)
{
  PetscFunctionBegin;
  PetscCheck(shifted->current || shifted->near, PetscObjectComm(shifted->owner), PETSC_ERR_ORDER, "The shift has not been set for these operators");
  PetscCall(ShiftedPrepareProducts(shifted, r));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Prepare(shifted));
  *gain = shifted->exhausted ? 0 : shifted->gain;
  if (*gain > 0) {
    if (shifted->pencil.pins) PetscCall(PencilRemoveNullSpace(&shifted->pencil, PETSC_TRUE, r));
    if (shifted->pencil.pins) PetscCall(VecPointwiseMult(r, r, shifted->pencil.unpinned));
    PetscCall(Apply(shifted, r, x));
    if (shifted->pencil.pins) PetscCall(PencilRemoveNullSpace(&shifted->pencil, PETSC_FALSE, x));
  }
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  x is about P^-1 b, to the larger of the two tolerances, for an owner that iterates or needs only a size. With a good preconditioner the preconditioned residual
  stands for the error, and one pass of the Krylov method does. Otherwise this is ShiftedSolve() to rounding.
*/
PetscErrorCode ShiftedSolveRoughly(Shifted shifted, Vec b, Vec x, PetscReal rtol, PetscReal atol, PetscBool *solved)
{
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscReal          gain = 0, size = 0, error = 0;
  PetscInt           iterations;

  PetscFunctionBegin;
  if (shifted->solver >= SOLVER_ILU && shifted->pencil.singular) {
    PetscCall(ShiftedPrepareProducts(shifted, b));
    PetscCall(VecCopy(b, shifted->vecs[VEC_CONSISTENT]));
    PetscCall(ShiftedPrecondition(shifted, shifted->vecs[VEC_CONSISTENT], x, &gain));
  }
  if (gain > 0 && shifted->condition < GOOD_CONDITION && shifted->solver >= SOLVER_ILU) PetscCall(AlgebraNorms(shifted->algebra, 1, &x, &size));
  if (size > 0 && gain * size <= atol) reason = KSP_CONVERGED_ATOL;
  else if (size > 0 && !PetscIsInfOrNanReal(size)) {
    PetscCall(SolverApply(shifted, shifted->vecs[VEC_CONSISTENT], x, PetscMax(rtol / shifted->condition, atol / (gain * size)), KRYLOV_RESTART, &iterations, &reason));
    if (shifted->pencil.pins) PetscCall(PencilRemoveNullSpace(&shifted->pencil, PETSC_FALSE, x));
    shifted->iterations += iterations;
    shifted->work += (PetscReal)iterations * SolverIterationCost(shifted, shifted->solver);
  }
  if (reason <= 0) PetscCall(ShiftedSolve(shifted, b, x, 0, &error));
  else shifted->solves++;
  *solved = reason > 0 || error >= 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
