/* Poses a problem, sorts its times and hands them to the type */
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>
#include <sys/host.h>

#define SAME_DIRECTION (100 * PETSC_MACHINE_EPSILON) /* the angle within which complex times share a ray */

/* Makes the work space fit vectors like model, which must be the type and layout of the last call unless PhiSolverFreeWork_Internal() came between */
PetscErrorCode PhiSolverSetUp_Internal(PhiSolver phi, Vec model)
{
  PetscFunctionBegin;
  if (!phi->model) {
    PetscCall(EPBMStartBLAS(PhiSolverComm(phi)));
    PetscCall(PetscObjectReference((PetscObject)model));
    phi->model = model;
  }
  PetscCall(AlgebraSetUp(phi->algebra, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Poses w' = A w + sum_k u_k (t / unit)^(k-1) / (k-1)!, w(0) = u_0, for times up to about the horizon.
  The unit keeps the u_k in range when the times are tiny or huge.
*/
PetscErrorCode PhiSolverPose_Internal(PhiSolver phi, PetscInt p, const Vec u[], PetscReal unit, PetscReal horizon)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k <= p; k++) PetscCall(PetscObjectReference((PetscObject)u[k]));
  for (PetscInt k = 0; k <= phi->p; k++) PetscCall(VecDestroy(&phi->given.u[k]));
  for (PetscInt k = 0; k <= p; k++) {
    phi->given.u[k] = u[k];
    if (u[k]) PetscCall(PetscObjectStateGet((PetscObject)u[k], &phi->inputState[k]));
  }
  phi->p      = p;
  phi->unit   = unit;
  phi->ray    = 0;
  phi->reason = PHI_CONVERGED_ITERATING;
  phi->solves++;
  phi->problems++;
  PetscCall(ScalingPose(phi, horizon));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool OnRay(PetscScalar t, PetscScalar ray)
{
  const PetscScalar direction = (t / PetscAbsScalar(t)) / (ray / PetscAbsScalar(ray));

  return PetscAbsScalar(direction - 1) <= SAME_DIRECTION ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode BeginRay(PhiSolver phi, PetscScalar ray)
{
  PetscFunctionBegin;
  phi->ray       = ray;
  phi->reached   = 0;
  phi->weight[0] = 1;
  for (PetscInt k = 1; k <= phi->p; k++) phi->weight[k] = k == 1 ? ray : phi->weight[k - 1] * ray / (phi->unit * (PetscReal)(k - 1));
  PetscCall(ReductionApply(phi, phi->takesMass));
  if (phi->reason > 0) PetscTryTypeMethod(phi, begin);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateStart(PhiSolver phi, Vec base, Vec w)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (phi->given.u[0]) PetscCall(VecCopy(phi->given.u[0], w));
  else PetscCall(VecZeroEntries(w));
  if (base) PetscCall(VecAXPY(w, 1, base));
  PetscCall(AlgebraNorms(phi->algebra, 1, &w, &norm));
  if (PetscIsInfOrNanReal(norm)) phi->reason = PHI_DIVERGED_NANORINF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates the pending outputs that lie in the direction of t[first], and sets their entries of pending to NULL */
static PetscErrorCode EvaluateRay(PhiSolver phi, PetscInt first, PetscInt nt, const PetscScalar t[], Vec base, Vec pending[])
{
  PetscReal  *distance, *sigma;
  PetscInt   *index, *order, n = 0;
  Vec        *outputs;
  PetscScalar farthest = 0;
  const Vec   inner    = ScalingIsActive(phi) ? NULL : base; /* the base that the type adds */

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(nt, &distance, nt, &sigma, nt, &index, nt, &order, nt, &outputs));
  for (PetscInt i = first; i < nt; i++) {
    if (!pending[i] || !OnRay(t[i], t[first])) continue;
    if (PetscAbsScalar(t[i]) > PetscAbsScalar(farthest)) farthest = t[i];
    distance[n] = PetscAbsScalar(t[i]);
    order[n]    = n;
    index[n++]  = i;
  }
  PetscCall(PetscSortRealWithPermutation(n, distance, order));
  if (phi->ray == 0 || !OnRay(farthest, phi->ray)) PetscCall(BeginRay(phi, phi->repeats ? farthest + farthest / (PetscReal)PhiSolverPieces(phi) : farthest));
  for (PetscInt i = 0; i < n; i++) {
    sigma[i]                 = distance[order[i]] / PetscAbsScalar(phi->ray);
    outputs[i]               = pending[index[order[i]]];
    pending[index[order[i]]] = NULL;
  }
  phi->reached = 0;
  if (phi->reason > 0) PetscUseTypeMethod(phi, evaluate, n, sigma, inner, outputs);
  if (phi->reason > 0) phi->reached = sigma[n - 1];
  for (PetscInt i = 0; i < n && sigma[i] <= phi->reached; i++) {
    if (!phi->takesMass) PetscCall(ReductionComplete(phi, sigma[i], inner, outputs[i]));
    PetscCall(ScalingUndo(phi, outputs[i]));
    if (base != inner) PetscCall(VecAXPY(outputs[i], 1, base));
  }
  PetscCall(PetscFree5(distance, sigma, index, order, outputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w_i = base + w(t_i), where base may be NULL and the times may be complex, to phi->rtol and phi->atol as they are */
PetscErrorCode PhiSolverEvaluateOnce_Internal(PhiSolver phi, PetscInt nt, const PetscScalar t[], Vec base, Vec w[])
{
  Vec *pending;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Solve, phi, 0, 0, 0));
  /* After a failure the implementation's state is of no use */
  if (phi->reason < 0) phi->ray = 0;
  phi->reason         = PHI_CONVERGED_TOL;
  phi->substepsAtCall = phi->substeps;
  phi->productsAtCall = phi->products;
  PetscCall(PetscMalloc1(nt, &pending));
  for (PetscInt i = 0; i < nt; i++) {
    pending[i] = t[i] == 0 ? NULL : w[i];
    if (!pending[i]) PetscCall(EvaluateStart(phi, base, w[i]));
  }
  for (PetscInt i = 0; i < nt && phi->reason > 0; i++)
    if (pending[i]) PetscCall(EvaluateRay(phi, i, nt, t, base, pending));
  PetscCall(PetscFree(pending));
  phi->timeReached = phi->reached * PetscRealPart(phi->ray);
  /* They are counted in one place */
  phi->algebra->reductions += phi->reduced->reductions;
  phi->reduced->reductions = 0;
  PetscCall(PetscLogEventEnd(PHI_Solve, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same to the given tolerances, with a report. As in any time step, these bound the errors that are made, and not what later times make of them. */
PetscErrorCode PhiSolverEvaluate_Internal(PhiSolver phi, PetscInt nt, const PetscScalar t[], Vec base, Vec w[])
{
  PetscFunctionBegin;
  phi->rtol = phi->given.rtol * ScalingLeast(phi);
  phi->atol = phi->given.atol;
  PetscCall(PhiSolverEvaluateOnce_Internal(phi, nt, t, base, w));
  PetscCall(PhiSolverReport_Internal(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}
