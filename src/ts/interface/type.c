/* The TS operations that all exponential types share */
#include <ts/driver/restart.h>
#include <ts/driver/secondorder.h>
#include <ts/interface/type.h>
#include <ts/sensitivity/sensitivities.h>

static PetscErrorCode TSReset_Exp(TS ts)
{
  PetscFunctionBegin;
  PetscCall(SensitivitiesReset(ts));
  PetscCall(DriverInvalidate(ts));
  PetscCall(SecondOrderReset(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_Exp(TS ts)
{
  Driver   *driver = DriverOf(ts);
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(SensitivitiesDestroy(ts));
  PetscCall(DriverInvalidate(ts));
  PetscCall(SecondOrderReset(ts));
  PetscCall(PhiSolverDestroy(&driver->phi));
  PetscCall(ProblemDestroy(&driver->problem));
  PetscCall(PetscFree(driver->inheritedPrefix));
  PetscCall(PetscFree(driver->data));
  PetscCall(PetscFree(ts->data));
  /* The adaptor outlives a change of type, and ours does not suit PETSc's. A TS that is being destroyed has no references, and may share its adaptor with a clone. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTEXP, &ours));
  if (ours && ((PetscObject)ts)->refct > 0) PetscCall(TSAdaptSetType(ts->adapt, TSADAPTBASIC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gradients of a second-order system are refused where those of others are computed */
static PetscErrorCode TSStep_AnyOrder(TS ts)
{
  PetscFunctionBegin;
  PetscCall(DriverWatchSolution(ts, PETSC_TRUE));
  PetscCall(ts->vec_dot && !ts->adjoint_solve ? SecondOrderStep(ts) : TSStep_Sensitivities(ts));
  PetscCall(DriverWatchSolution(ts, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSRollBack_AnyOrder(TS ts)
{
  PetscFunctionBegin;
  PetscCall(DriverOf(ts)->firstOrder.ts ? SecondOrderRollBack(ts) : TSRollBack_Sensitivities(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSInterpolate_Exp(TS ts, PetscReal t, Vec y)
{
  PetscFunctionBegin;
  /* PETSc 3.18 passes NULL on from TSSolve(ts, NULL) */
  if (!y) y = ts->vec_sol;
  if (t == ts->ptime) PetscCall(VecCopy(ts->vec_sol, y));
  else PetscCall(DriverOf(ts)->firstOrder.ts ? SecondOrderInterpolate(ts, t, y) : DriverInterpolate(ts, 1, &t, &y));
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
  PetscCall(PetscOptionsInt("-ts_exp_jacobian_lag", "Steps between Jacobians, -1 to decide as the run goes", "TSExpSetJacobianLag", JacobianGetSettings(driver->jacobian)->lag,
                            &count, &set));
  if (set) PetscCall(TSExpSetJacobianLag(ts, count));
  PetscCall(PetscOptionsInt("-ts_exp_max_vectors", "Memory beyond the Jacobian, in vectors of the solution's size", "TSExpSetMaxVectors", driver->memory.maxVectors, &count, &set));
  if (set) PetscCall(TSExpSetMaxVectors(ts, count));
  PetscCall(PetscOptionsInt("-ts_exp_looks", "Parts of the time span in each of which F is evaluated, 0 for no search", "TSExpSetLooks", driver->pulses.count, &count, &set));
  if (set) PetscCall(TSExpSetLooks(ts, count));
  PetscCall(PetscOptionsBool("-ts_exp_autonomous", "F does not depend on t", "TSExpSetAutonomous", driver->pulses.autonomous, &flag, &set));
  if (set) PetscCall(TSExpSetAutonomous(ts, flag));
  PetscCall(PetscOptionsBool("-ts_exp_prefer_differences", "Difference F on a DMDA where that is cheaper than the Jacobian given", "TSExpSetPreferDifferences",
                             JacobianGetSettings(driver->jacobian)->preferDifferences, &flag, &set));
  if (set) PetscCall(TSExpSetPreferDifferences(ts, flag));
  PetscCall(ProblemGetPartitioned(driver->problem, &flag));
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
  /* PETSc goes on to view the adaptor without creating it */
  PetscCall(TSGetAdapt(ts, &ts->adapt));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(driver->scheme->view(ts, viewer));
  PetscCall(ProblemView(driver->problem, viewer));
  PetscCall(StiffnessView(ts, viewer));
  if (driver->adaptive) PetscCall(PulsesView(ts, viewer));
  PetscCall(TSExpGetCounts(ts, &functions, &jacobians, &products, &reductions));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "  totals: starts=%" PetscInt_FMT ", functions=%" PetscInt_FMT ", Jacobians=%" PetscInt_FMT ", products=%" PetscInt_FMT ", reductions=%" PetscInt_FMT "\n",
    driver->restarts, functions, jacobians, products, reductions));
  PetscCall(SensitivitiesView(ts, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PhiSolverView(driver->phi, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSView() writes the adaptor after the type, and leaves it to the type to read. Releases up to 0.2 wrote none for a TS that had none yet. */
static PetscErrorCode TSLoad_Exp(TS ts, PetscViewer viewer)
{
  PetscInt  next = 0;
  PetscBool collective;
  int       file;

  PetscFunctionBegin;
  PetscCall(PetscViewerBinaryGetUseMPIIO(viewer, &collective));
  if (!collective) {
    PetscCall(PetscViewerBinaryRead(viewer, &next, 1, NULL, PETSC_INT));
    PetscCall(PetscViewerBinaryGetDescriptor(viewer, &file));
    PetscCall(PetscBinarySynchronizedSeek(PetscObjectComm((PetscObject)viewer), file, -(off_t)sizeof(next), PETSC_BINARY_SEEK_CUR, &(off_t){0}));
  }
  PetscCall(TSGetAdapt(ts, &ts->adapt));
  if (next != DM_FILE_CLASSID) PetscCall(TSAdaptLoad(ts->adapt, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes ts an exponential type with the given scheme */
PetscErrorCode TSCreate_Exp(TS ts, const Scheme *scheme)
{
  Driver *driver;
  SNES    snes;
  char   *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&driver));
  PetscCall(PetscCalloc1(scheme->size, &data));
  ts->data       = driver;
  driver->scheme = scheme;
  driver->data   = data;
  driver->error  = -1;
  MemorySetLimit(ts, DEFAULT_VECTORS);
  PulsesSetLooks(ts, DEFAULT_LOOKS);
  /* The SNES solves nothing, but holds the user's matrices and Jacobian options */
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(PhiSolverCreate(TSComm(ts), &driver->phi));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)driver->phi, (PetscObject)ts, 1));
  driver->algebra = driver->phi->algebra;
  PetscCall(ProblemCreate(ts, driver->phi, &driver->problem));
  driver->jacobian = ProblemJacobian(driver->problem);

  ts->default_adapt_type  = TSADAPTEXP;
  ts->ops->setup          = TSReset_Exp;
  ts->ops->reset          = TSReset_Exp;
  ts->ops->destroy        = TSDestroy_Exp;
  ts->ops->step           = TSStep_AnyOrder;
  ts->ops->rollback       = TSRollBack_AnyOrder;
  ts->ops->interpolate    = TSInterpolate_Exp;
  ts->ops->evaluatewlte   = TSEvaluateWLTE_Exp;
  ts->ops->setfromoptions = TSSetFromOptions_Exp;
  ts->ops->view           = TSView_Exp;
  ts->ops->load           = TSLoad_Exp;
  PetscCall(SensitivitiesCreate(ts));
  scheme->create(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}
