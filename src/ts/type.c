/* The TS operations and the public functions that all exponential types share */
#include <ts/driver.h>

/* Frees all that depends on the problem or the parameters; the next step sets it up again and restarts */
PetscErrorCode DriverInvalidate(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!driver->phi->model && !driver->nstores) PetscFunctionReturn(PETSC_SUCCESS);
  driver->filterProducts += driver->filter ? driver->filter->products : 0;
  PetscCall(PhiSolverDestroy(&driver->filter));
  PetscCall(PhiSolverReset(driver->phi));
  PetscCall(SplitReset(&driver->split));
  for (PetscInt i = 0; i < driver->nstores; i++) PetscCall(VecDestroyVecs(driver->stores[i].n, &driver->stores[i].vecs));
  driver->nstores = 0;
  driver->vecs    = NULL;
  driver->history = HISTORY_NONE;
  driver->anchor  = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_Exp(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(DriverInvalidate(ts));
  PetscCall(PhiSolverDestroy(&driver->phi));
  PetscCall(KSPDestroy(&driver->split.mass.ksp));
  PetscCall(PetscFree(driver->inheritedPrefix));
  PetscCall(PetscFree(driver->data));
  PetscCall(PetscFree(ts->data));
  /* The adaptor outlives a change of type, and ours does not suit PETSc's */
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTEXP, &ours));
  if (ours) PetscCall(TSAdaptSetType(ts->adapt, TSADAPTBASIC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSEvaluateWLTE_Exp(TS ts, NormType type, PetscInt *order, PetscReal *error)
{
  PetscFunctionBegin;
  if (order) *order = DriverOf(ts)->order;
  *error = DriverOf(ts)->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetFromOptions_Exp(TS ts, OptionItems PetscOptionsObject)
{
  Driver   *driver = DriverOf(ts);
  PhiSolver phi;
  PetscInt  count;
  PetscBool set;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Exponential integrator options");
  PetscCall(driver->scheme->setfromoptions(ts, PetscOptionsObject));
  PetscCall(PetscOptionsInt("-ts_exp_jacobian_lag", "Steps between Jacobians, -1 to decide as the run goes", "TSExpSetJacobianLag", driver->renewal.lag, &count, &set));
  if (set) PetscCall(TSExpSetJacobianLag(ts, count));
  PetscCall(PetscOptionsInt("-ts_exp_max_vectors", "Memory beyond the Jacobian, in vectors of the solution's size", "TSExpSetMaxVectors", driver->maxVectors, &count, &set));
  if (set) PetscCall(TSExpSetMaxVectors(ts, count));
  PetscOptionsHeadEnd();
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSView_Exp(TS ts, PetscViewer viewer)
{
  Driver   *driver = DriverOf(ts);
  PetscInt  functions, jacobians, products, reductions;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  /* PETSc 3.18 goes on to view the adaptor without creating it */
  PetscCall(TSGetAdapt(ts, &ts->adapt));
  PetscCall(driver->scheme->view(ts, viewer));
  PetscCall(SplitView(&driver->split, viewer));
  PetscCall(TSExpGetCounts(ts, &functions, &jacobians, &products, &reductions));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "  totals: starts=%" PetscInt_FMT ", functions=%" PetscInt_FMT ", Jacobians=%" PetscInt_FMT ", products=%" PetscInt_FMT ", reductions=%" PetscInt_FMT "\n",
    driver->restarts, functions, jacobians, products, reductions));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PhiSolverView(driver->phi, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes ts an exponential type with the given scheme, whose data start as dataSize zero bytes */
PetscErrorCode DriverCreate(TS ts, const Scheme *scheme, size_t dataSize)
{
  Driver *driver;
  SNES    snes;
  char   *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&driver));
  PetscCall(PetscCalloc1(dataSize, &data));
  ts->data            = driver;
  driver->scheme      = scheme;
  driver->data        = data;
  driver->error       = -1;
  driver->renewal.lag = PETSC_DECIDE;
  driver->maxVectors  = 100;
  /* The SNES solves nothing, but holds the user's matrices and Jacobian options */
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(PhiSolverCreate(TSComm(ts), &driver->phi));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)driver->phi, (PetscObject)ts, 1));
  driver->algebra = driver->split.algebra = driver->phi->algebra;
  driver->split.ts                        = ts;

  ts->default_adapt_type  = TSADAPTEXP;
  ts->ops->setup          = DriverInvalidate;
  ts->ops->reset          = DriverInvalidate;
  ts->ops->destroy        = TSDestroy_Exp;
  ts->ops->step           = TSStep_Exp;
  ts->ops->rollback       = TSRollBack_Exp;
  ts->ops->interpolate    = TSInterpolate_Exp;
  ts->ops->evaluatewlte   = TSEvaluateWLTE_Exp;
  ts->ops->setfromoptions = TSSetFromOptions_Exp;
  ts->ops->view           = TSView_Exp;
  ts->ops->adjointsetup   = SplitRefuseAdjoint;
  ts->ops->forwardsetup   = SplitRefuseAdjoint;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The driver if ts has the given scheme, or any for NULL. Otherwise a setter does nothing and a getter, which requires it, fails, as with PETSc's own. */
static PetscErrorCode DriverFind(TS ts, const Scheme *scheme, PetscBool required, Driver **driver)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  *driver = ts->ops->step == TSStep_Exp && (!scheme || DriverOf(ts)->scheme == scheme) ? DriverOf(ts) : NULL;
  PetscCheck(*driver || !required, TSComm(ts), PETSC_ERR_ARG_WRONG, "This function is not for a TS of type %s",
             ((PetscObject)ts)->type_name ? ((PetscObject)ts)->type_name : "unset");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a getter: data is the address of a pointer that is set to the scheme's data */
PetscErrorCode DriverReadData(TS ts, const Scheme *scheme, void *data)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, scheme, PETSC_TRUE, &driver));
  PetscCall(PetscMemcpy(data, &driver->data, sizeof(void *)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a setter: likewise, but the pointer is left alone for another type, and the method restarts with its new parameters */
PetscErrorCode DriverChangeData(TS ts, const Scheme *scheme, void *data)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, scheme, PETSC_FALSE, &driver));
  if (driver) {
    PetscCall(DriverInvalidate(ts));
    PetscCall(DriverReadData(ts, scheme, data));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vectors like the solution, for a scheme's set-up; the driver frees them */
PetscErrorCode DriverCreateVecs(TS ts, PetscInt n, Vec *vecs[])
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  PetscCheck(driver->nstores < (PetscInt)PETSC_STATIC_ARRAY_LENGTH(driver->stores), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many stores of vectors");
  PetscCall(AlgebraCreateVecs(driver->algebra, ts->vec_sol, n, vecs));
  driver->stores[driver->nstores++] = (Store){n, *vecs};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetPhiSolver - Gets the `PhiSolver` of an exponential time stepper

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. phi - the solver, borrowed; it has the prefix of `ts` unless it is given its own

  Level: intermediate

.seealso: `TSEPBM`, `PhiSolver`
@*/
PetscErrorCode TSExpGetPhiSolver(TS ts, PhiSolver *phi)
{
  Driver   *driver;
  PetscBool inherited;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscCall(PetscStrcmp(((PetscObject)driver->phi)->prefix, driver->inheritedPrefix, &inherited));
  if (inherited) {
    PetscCall(PhiSolverSetOptionsPrefix(driver->phi, ((PetscObject)ts)->prefix));
    PetscCall(PetscFree(driver->inheritedPrefix));
    PetscCall(PetscStrallocpy(((PetscObject)ts)->prefix, &driver->inheritedPrefix));
  }
  PetscCall(PetscObjectSetOptions((PetscObject)driver->phi, ((PetscObject)ts)->options));
  *phi = driver->phi;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetMassKSP - Gets the `KSP` that solves with a mass matrix that is not diagonal

  Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. ksp - the solver, borrowed; its prefix is that of `ts` followed by `mass_`

  Level: advanced

.seealso: `TSEPBM`, `TSSetIFunction()`
@*/
PetscErrorCode TSExpGetMassKSP(TS ts, KSP *ksp)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscCall(MassGetKSP(&driver->split, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetCounts - Gets the work done since the type was set

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameters:
+ functions  - evaluations of F, those for differences included
. jacobians  - linearisations
. products   - products with the Jacobian or the linear part
- reductions - global reductions, without those inside PETSc's and the user's functions

  Level: intermediate

  Note:
  Any output may be `NULL`. All are 0 for a type that is not exponential.

.seealso: `TSEPBM`, `PhiSolverGetCounts()`
@*/
PetscErrorCode TSExpGetCounts(TS ts, PetscInt *functions, PetscInt *jacobians, PetscInt *products, PetscInt *reductions)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  if (functions) *functions = driver ? driver->split.functions : 0;
  if (jacobians) *jacobians = driver ? driver->split.jacobians : 0;
  if (products) *products = driver ? driver->split.products + driver->phi->products + driver->filterProducts + (driver->filter ? driver->filter->products : 0) : 0;
  if (reductions) *reductions = driver ? driver->algebra->reductions : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetJacobianLag - Sets for how many steps a Jacobian is kept

  Logically Collective

  Input Parameters:
+ ts  - the time stepper
- lag - at least 1, or `PETSC_DECIDE`, the default

  Options Database Key:
. -ts_exp_jacobian_lag <lag> - the number of steps

  Level: advanced

  Note:
  `PETSC_DECIDE` follows `-snes_lag_jacobian` if that is not 1. Otherwise it means 1 at a fixed step, and under error control as many as prove harmless.

.seealso: `TSEPBM`, `TSExpGetJacobianLag()`
@*/
PetscErrorCode TSExpSetJacobianLag(TS ts, PetscInt lag)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  PetscCheck(lag >= 1 || lag == PETSC_DECIDE, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_exp_jacobian_lag %" PetscInt_FMT " must be at least 1, or -1 to decide as the run goes",
             lag);
  if (driver) driver->renewal.lag = lag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetJacobianLag - Gets for how many steps a Jacobian is kept

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. lag - the value

  Level: advanced

.seealso: `TSEPBM`, `TSExpSetJacobianLag()`
@*/
PetscErrorCode TSExpGetJacobianLag(TS ts, PetscInt *lag)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  *lag = driver->renewal.lag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetMaxVectors - Sets the memory that the stepper may take beyond the Jacobian

  Logically Collective

  Input Parameters:
+ ts      - the time stepper
- vectors - in vectors of the solution's size, at least 40; the default is 100

  Options Database Key:
. -ts_exp_max_vectors <vectors> - the number

  Level: intermediate

  Note:
  The Krylov basis gets what the method leaves, but at least a quarter of the number, up to 40; `-phi_max_dimension` overrides that.
  With less memory the automatic q of `TSEPBM` stays lower.

.seealso: `TSEPBM`, `TSExpGetMaxVectors()`, `PhiSolverSetMaxDimension()`
@*/
PetscErrorCode TSExpSetMaxVectors(TS ts, PetscInt vectors)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  PetscCheck(vectors >= 40, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_exp_max_vectors %" PetscInt_FMT " must be at least 40", vectors);
  if (driver && vectors != driver->maxVectors) {
    PetscCall(DriverInvalidate(ts));
    driver->maxVectors = vectors;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetMaxVectors - Gets the memory that the stepper may take beyond the Jacobian

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. vectors - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSExpSetMaxVectors()`
@*/
PetscErrorCode TSExpGetMaxVectors(TS ts, PetscInt *vectors)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  *vectors = driver->maxVectors;
  PetscFunctionReturn(PETSC_SUCCESS);
}
