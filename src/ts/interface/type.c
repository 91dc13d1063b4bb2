/* The TS operations that all exponential types share */
#include <ts/driver/driver.h>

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
  PetscBool flag, set;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Exponential integrator options");
  PetscCall(driver->scheme->setfromoptions(ts, PetscOptionsObject));
  PetscCall(PetscOptionsInt("-ts_exp_jacobian_lag", "Steps between Jacobians, -1 to decide as the run goes", "TSExpSetJacobianLag", driver->renewal.lag, &count, &set));
  if (set) PetscCall(TSExpSetJacobianLag(ts, count));
  PetscCall(PetscOptionsInt("-ts_exp_max_vectors", "Memory beyond the Jacobian, in vectors of the solution's size", "TSExpSetMaxVectors", driver->maxVectors, &count, &set));
  if (set) PetscCall(TSExpSetMaxVectors(ts, count));
  PetscCall(PetscOptionsBool("-ts_exp_prefer_differences", "Difference F on a DMDA where that is cheaper than the Jacobian given", "TSExpSetPreferDifferences",
                             driver->renewal.preferDifferences, &flag, &set));
  if (set) PetscCall(TSExpSetPreferDifferences(ts, flag));
  PetscCall(SplitIsPartitioned(&driver->split, &flag));
  PetscCall(PetscOptionsBool("-ts_exp_partitioned", "Keep the linear or implicit part in place of the Jacobian", "TSExpSetPartitioned", flag, &flag, &set));
  if (set) PetscCall(TSExpSetPartitioned(ts, flag));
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
  ts->data           = driver;
  driver->scheme     = scheme;
  driver->data       = data;
  driver->error      = -1;
  driver->renewal    = (Renewal){.lag = PETSC_DECIDE, .preferDifferences = PETSC_TRUE};
  driver->maxVectors = 100;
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
PetscErrorCode DriverFind(TS ts, const Scheme *scheme, PetscBool required, Driver **driver)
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
