/* Checks a problem, sorts its times and hands them to the implementation */
#include <algebra/matrices.h>
#include <algebra/state.h>
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>

#define SAME_DIRECTION (100 * PETSC_MACHINE_EPSILON) /* the angle within which complex times share a ray */

/* Makes the work space fit vectors like model, which must be the type and layout of the last call unless PhiSolverFreeWork_Internal() came between */
PetscErrorCode PhiSolverSetUp_Internal(PhiSolver phi, Vec model)
{
  PetscFunctionBegin;
  if (!phi->model) {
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
  phi->p    = p;
  phi->unit = unit;
  phi->ray  = 0;
  phi->solves++;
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
  if (phi->ray == 0 || !OnRay(farthest, phi->ray)) PetscCall(BeginRay(phi, farthest));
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

/* w_i = base + w(t_i), where base may be NULL and the times may be complex */
PetscErrorCode PhiSolverEvaluate_Internal(PhiSolver phi, PetscInt nt, const PetscScalar t[], Vec base, Vec w[])
{
  Vec *pending;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Solve, phi, 0, 0, 0));
  /* After a failure the implementation's state is of no use */
  if (phi->reason < 0) phi->ray = 0;
  phi->reason         = PHI_CONVERGED_TOL;
  phi->rtol           = phi->given.rtol * ScalingLeast(phi);
  phi->atol           = phi->given.atol;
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
  /* They are counted in one place */
  phi->algebra->reductions += phi->reduced->reductions;
  phi->reduced->reductions = 0;
  PetscCall(PetscLogEventEnd(PHI_Solve, phi, 0, 0, 0));
  PetscCall(PhiSolverReport_Internal(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local sizes are compared on all ranks together, so that all of them stop */
static PetscErrorCode CheckVectors(PhiSolver phi, const char name[], PetscInt n, const Vec v[], Vec like)
{
  PetscInt rows, columns, size, misfit = 0;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(phi->given.A, &rows, &columns));
  PetscCall(MatGetSize(phi->given.A, &size, NULL));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt  length;
    PetscBool sameType;

    if (!v[i]) continue;
    PetscCall(VecGetSize(v[i], &length));
    PetscCheck(length == size, PhiSolverComm(phi), PETSC_ERR_ARG_SIZ,
               "The sizes differ: %s[%" PetscInt_FMT "] has size %" PetscInt_FMT ", but the operator has size %" PetscInt_FMT, name, i, length, size);
    PetscCall(VecGetLocalSize(v[i], &length));
    if (length != rows || length != columns) misfit = i + 1;
    PetscCall(PetscObjectTypeCompare((PetscObject)v[i], ((PetscObject)like)->type_name, &sameType));
    PetscCheck(sameType, PhiSolverComm(phi), PETSC_ERR_ARG_INCOMP, "%s[%" PetscInt_FMT "] has type %s, but all vectors must have one type, here %s", name, i,
               ((PetscObject)v[i])->type_name, ((PetscObject)like)->type_name);
  }
  CallAllreduce(MPI_IN_PLACE, &misfit, 1, MPIU_INT, MPI_MAX, PhiSolverComm(phi));
  PetscCheck(!misfit, PhiSolverComm(phi), PETSC_ERR_ARG_SIZ, "The local sizes differ: %s[%" PetscInt_FMT "] must be distributed like the rows and columns of the operator", name,
             misfit - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitWorkSpace(PhiSolver phi, Vec like)
{
  PetscFunctionBegin;
  if (phi->model) {
    PetscLayout was, is;
    PetscBool   sameType, sameLayout, nest;

    PetscCall(PetscObjectTypeCompare((PetscObject)like, ((PetscObject)phi->model)->type_name, &sameType));
    PetscCall(PetscObjectTypeCompare((PetscObject)like, VECNEST, &nest));
    PetscCall(VecGetLayout(phi->model, &was));
    PetscCall(VecGetLayout(like, &is));
    PetscCall(PetscLayoutCompare(was, is, &sameLayout));
    /* Two nested vectors with one layout may still be divided into different blocks */
    if (!sameType || !sameLayout || (nest && like != phi->model)) PetscCall(PhiSolverFreeWork_Internal(phi));
  }
  PetscCall(PhiSolverSetUp_Internal(phi, like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMass(PhiSolver phi)
{
  PetscInt own[2], mass[2], misfit;

  PetscFunctionBegin;
  if (!phi->given.M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(phi->given.A, &own[0], &own[1]));
  PetscCall(MatGetLocalSize(phi->given.M, &mass[0], &mass[1]));
  misfit = own[0] != mass[0] || own[1] != mass[1];
  CallAllreduce(MPI_IN_PLACE, &misfit, 1, MPIU_INT, MPI_MAX, PhiSolverComm(phi));
  PetscCall(MatGetSize(phi->given.A, &own[0], NULL));
  PetscCall(MatGetSize(phi->given.M, &mass[0], &mass[1]));
  PetscCheck(!misfit, PhiSolverComm(phi), PETSC_ERR_ARG_SIZ,
             "The mass matrix is %" PetscInt_FMT " x %" PetscInt_FMT ", but must have the operator's size, %" PetscInt_FMT ", and its layout", mass[0], mass[1], own[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes the states of the matrices. For a new problem, a change of them, which a shell need not show, makes a new version. */
static PetscErrorCode NoteMatrices(PhiSolver phi, PetscBool newProblem)
{
  const Mat         matrices[2] = {phi->given.A, phi->given.M};
  PetscObjectState *noted[2]    = {&phi->operatorState, &phi->given.massState};
  PetscBool         changed     = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2 && matrices[i]; i++) {
    const PetscObjectState before = *noted[i];
    PetscBool              stored;

    PetscCall(newProblem ? MatGetTrueState(matrices[i], noted[i]) : PetscObjectStateGet((PetscObject)matrices[i], noted[i]));
    PetscCall(MatIsStored(matrices[i], &stored));
    if (newProblem && (!stored || *noted[i] != before)) changed = PETSC_TRUE;
  }
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  ScalingDoubt(phi);
  PetscCall(ScalingRenew(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutputs(PhiSolver phi, PetscInt nt, const PetscReal t[], const Vec w[], PetscInt p, const Vec u[])
{
  PetscFunctionBegin;
  PetscCheck(nt >= 0, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "The number of times nt = %" PetscInt_FMT " must not be negative", nt);
  PetscCheck(!nt || (t && w), PhiSolverComm(phi), PETSC_ERR_ARG_NULL, "The arrays t and w must not be NULL");
  for (PetscInt i = 0; i < nt; i++) {
    PetscCheck(!PetscIsInfOrNanReal(t[i]), PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "The time t[%" PetscInt_FMT "] = %g must be finite", i, (double)t[i]);
    PetscCheck(w[i], PhiSolverComm(phi), PETSC_ERR_ARG_NULL, "The output w[%" PetscInt_FMT "] must not be NULL", i);
    for (PetscInt k = 0; k <= p; k++)
      PetscCheck(w[i] != u[k], PhiSolverComm(phi), PETSC_ERR_ARG_IDN, "The output w[%" PetscInt_FMT "] and the input u[%" PetscInt_FMT "] must not be the same vector", i, k);
    for (PetscInt j = 0; j < i; j++)
      PetscCheck(w[i] != w[j], PhiSolverComm(phi), PETSC_ERR_ARG_IDN, "The outputs w[%" PetscInt_FMT "] and w[%" PetscInt_FMT "] must not be the same vector", j, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSolve - Computes w_i = sum_{k=0}^p t_i^k phi_k(t_i A) u_k

  Collective

  Input Parameters:
+ phi - the solver
. p   - the highest index, from 0 to 32
. u   - p + 1 vectors; `NULL` stands for zero
. nt  - the number of times
- t   - the times, in any order and of either sign

  Output Parameter:
. w - one vector for each time, none of them an input

  Level: beginner

  Notes:
  All times of one sign share one projection.

  A failure is no error unless `PhiSolverSetErrorIfNotConverged()` says so: check `PhiSolverGetConvergedReason()`.

.seealso: `PhiSolver`, `PhiSolverSetOperator()`, `PhiSolverEvaluate()`, `PhiSolverSetTolerances()`
@*/
PetscErrorCode PhiSolverSolve(PhiSolver phi, PetscInt p, const Vec u[], PetscInt nt, const PetscReal t[], Vec w[])
{
  Vec       like    = NULL;
  PetscReal horizon = 0;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(phi->given.A, PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "There is no operator: call PhiSolverSetOperator() first");
  PetscCheck(p >= 0 && p <= PHI_MAX_INDEX, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "The highest index p = %" PetscInt_FMT " must be from 0 to %d", p, PHI_MAX_INDEX);
  PetscCheck(u, PhiSolverComm(phi), PETSC_ERR_ARG_NULL, "The array u must not be NULL");
  PetscCall(CheckOutputs(phi, nt, t, w, p, u));
  for (PetscInt k = 0; k <= p && !like; k++) like = u[k];
  if (!like && nt) like = w[0];
  PetscCheck(like, PhiSolverComm(phi), PETSC_ERR_ARG_NULL, "At least one input or output vector is needed");
  PetscCall(CheckVectors(phi, "u", p + 1, u, like));
  PetscCall(FitWorkSpace(phi, like));
  PetscCall(CheckMass(phi));
  PetscCall(NoteMatrices(phi, PETSC_TRUE));
  for (PetscInt i = 0; i < nt; i++) horizon = PetscMax(horizon, PetscAbsReal(t[i]));
  PetscCall(PhiSolverPose_Internal(phi, p, u, 1, horizon));
  PetscCall(NoteMatrices(phi, PETSC_FALSE));
  PetscCall(PhiSolverEvaluate(phi, nt, t, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverEvaluate - Computes the result of the last `PhiSolverSolve()` at further times

  Collective

  Input Parameters:
+ phi - the solver
. nt  - the number of times
- t   - the times, in any order and of either sign

  Output Parameter:
. w - one vector for each time

  Level: intermediate

  Note:
  The operator and the vectors u_k must be as they were. With `PHISOLVERKIOPS` a time in the last substep needs no new projection,
  a later one continues the projection, and an earlier one repeats it.

.seealso: `PhiSolver`, `PhiSolverSolve()`
@*/
PetscErrorCode PhiSolverEvaluate(PhiSolver phi, PetscInt nt, const PetscReal t[], Vec w[])
{
  PetscObjectState state;
  PetscScalar     *times;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(phi->p >= 0, PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "There is nothing to evaluate: call PhiSolverSolve() first");
  PetscCall(PetscObjectStateGet((PetscObject)phi->given.A, &state));
  PetscCheck(state == phi->operatorState, PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "The operator has changed since PhiSolverSolve()");
  if (phi->given.M) PetscCall(PetscObjectStateGet((PetscObject)phi->given.M, &state));
  PetscCheck(!phi->given.M || state == phi->given.massState, PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "The mass matrix has changed since PhiSolverSolve()");
  for (PetscInt k = 0; k <= phi->p; k++) {
    if (!phi->given.u[k]) continue;
    PetscCall(PetscObjectStateGet((PetscObject)phi->given.u[k], &state));
    PetscCheck(state == phi->inputState[k], PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "The input u[%" PetscInt_FMT "] has changed since PhiSolverSolve()", k);
  }
  PetscCall(CheckOutputs(phi, nt, t, w, phi->p, phi->given.u));
  PetscCall(CheckVectors(phi, "w", nt, w, phi->model));
  PetscCall(PetscMalloc1(nt, &times));
  for (PetscInt i = 0; i < nt; i++) times[i] = t[i];
  PetscCall(PhiSolverEvaluate_Internal(phi, nt, times, NULL, w));
  PetscCall(PetscFree(times));
  /* MatMult() may raise the state of a shell matrix, which the next call must not take for a change */
  PetscCall(NoteMatrices(phi, PETSC_FALSE));
  PetscCheck(phi->reason > 0 || !phi->errorIfNotConverged, PhiSolverComm(phi), PETSC_ERR_NOT_CONVERGED, "PhiSolver has not converged: %s at time %g",
             PhiSolverConvergedReasons[phi->reason], (double)(phi->reached * PetscRealPart(phi->ray)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetConvergedReason - Tells how the last `PhiSolverSolve()` or `PhiSolverEvaluate()` ended

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. reason - positive on success; the same on all ranks

  Options Database Key:
. -phi_converged_reason - prints it after each call

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverConvergedReason`, `PhiSolverGetTimeReached()`
@*/
PetscErrorCode PhiSolverGetConvergedReason(PhiSolver phi, PhiSolverConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(reason, 2);
  *reason = phi->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetTimeReached - Tells how far the last call came

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. t - the outputs between 0 and this time are valid, also after a failure

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverGetConvergedReason()`, `PhiSolverSetMaxSubsteps()`
@*/
PetscErrorCode PhiSolverGetTimeReached(PhiSolver phi, PetscReal *t)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(t, 2);
  *t = phi->reached * PetscRealPart(phi->ray);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetCounts - Gets the work done since the solver was created

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameters:
+ solves     - the problems posed
. substeps   - the Krylov spaces or dense exponentials
. products   - the products with the operator
- reductions - the global reductions, without those inside SLEPc and the checks of the arguments

  Level: intermediate

  Note:
  Any output may be `NULL`.

.seealso: `PhiSolver`, `PhiSolverView()`
@*/
PetscErrorCode PhiSolverGetCounts(PhiSolver phi, PetscInt *solves, PetscInt *substeps, PetscInt *products, PetscInt *reductions)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  if (solves) *solves = phi->solves;
  if (substeps) *substeps = phi->substeps;
  if (products) *products = phi->products;
  if (reductions) *reductions = phi->algebra->reductions;
  PetscFunctionReturn(PETSC_SUCCESS);
}
