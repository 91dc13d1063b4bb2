/* The public functions that solve, with the checks of their arguments */
#include <algebra/matrices.h>
#include <algebra/state.h>
#include <phi/interface/scaling.h>
#include <phi/interface/verify.h>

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
  if (phi->unfinished) PetscCall(PhiSolverFreeWork_Internal(phi));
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

static PetscErrorCode CheckAssembled(PhiSolver phi, Mat A, const char name[])
{
  PetscBool stored, assembled = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatIsStored(A, &stored));
  if (stored) PetscCall(MatAssembled(A, &assembled));
  PetscCheck(assembled, PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "The %s is not assembled: call MatAssemblyBegin() and MatAssemblyEnd()", name);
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
  ScalingInvalidate(phi);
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
  PetscCall(CheckAssembled(phi, phi->given.A, "operator"));
  PetscCall(CheckAssembled(phi, phi->given.M, "mass matrix"));
  PetscCall(NoteMatrices(phi, PETSC_TRUE));
  for (PetscInt i = 0; i < nt; i++) horizon = PetscMax(horizon, PetscAbsReal(t[i]));
  phi->unfinished = PETSC_TRUE;
  PetscCall(PhiSolverPose_Internal(phi, p, u, 1, horizon));
  phi->unfinished = PETSC_FALSE;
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

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(phi->p >= 0 && !phi->unfinished, PhiSolverComm(phi), PETSC_ERR_ARG_WRONGSTATE, "There is nothing to evaluate: call PhiSolverSolve() first");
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
  phi->unfinished = PETSC_TRUE;
  PetscCall(PhiSolverEvaluateVerified_Internal(phi, nt, t, w));
  phi->unfinished = PETSC_FALSE;
  /* MatMult() may raise the state of a shell matrix, which the next call must not take for a change */
  PetscCall(NoteMatrices(phi, PETSC_FALSE));
  PetscCheck(phi->reason > 0 || !phi->errorIfNotConverged, PhiSolverComm(phi), PETSC_ERR_NOT_CONVERGED, "PhiSolver has not converged: %s at time %g",
             PhiSolverConvergedReasons[phi->reason], (double)phi->timeReached);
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
  *t = phi->timeReached;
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
