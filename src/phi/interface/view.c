/* What a PhiSolver prints: its view, its monitors and its reason */
#include <phi/interface/reduction.h>
#include <phi/interface/scaling.h>

static const char *const reasonNames[] = {
  "DIVERGED_LINEAR_SOLVE", "DIVERGED_ROUNDING", "DIVERGED_NANORINF", "DIVERGED_ITS", "CONVERGED_ITERATING", "CONVERGED_TOL", "PhiSolverConvergedReason", "PHI_", NULL};
const char *const *const PhiSolverConvergedReasons = reasonNames - PHI_DIVERGED_LINEAR_SOLVE;

/*@C
  PhiSolverView - Prints the method, its parameters, the path that ran and the work done

  Collective

  Input Parameters:
+ phi    - the solver
- viewer - an ASCII viewer, or `NULL` for standard output; others are left alone

  Options Database Key:
. -phi_view - views the solver after each call

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverGetCounts()`
@*/
PetscErrorCode PhiSolverView(PhiSolver phi, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PhiSolverComm(phi), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)phi, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  tolerances: relative=%g, absolute=%g\n", (double)phi->given.rtol, (double)phi->given.atol));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  maximum dimension=%" PetscInt_FMT ", maximum substeps=%" PetscInt_FMT "\n", phi->maxDimension, phi->maxSubsteps));
  PetscTryTypeMethod(phi, view, viewer);
  PetscCall(ShiftedView(phi->shifted, viewer));
  PetscCall(ScalingView(phi, viewer));
  PetscCall(ReductionView(phi, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  totals: solves=%" PetscInt_FMT ", substeps=%" PetscInt_FMT ", products=%" PetscInt_FMT ", reductions=%" PetscInt_FMT "\n",
                                   phi->solves, phi->substeps, phi->products, phi->algebra->reductions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Acts on -phi_converged_reason and -phi_view */
PetscErrorCode PhiSolverReport_Internal(PhiSolver phi)
{
  PetscFunctionBegin;
  if (phi->reasonViewer) {
    PetscCall(PetscViewerASCIIAddTab(phi->reasonViewer, ((PetscObject)phi)->tablevel));
    PetscCall(PetscViewerASCIIPrintf(phi->reasonViewer, "Phi solve %s due to %s: time %g, substeps %" PetscInt_FMT ", products %" PetscInt_FMT "\n",
                                     phi->reason > 0 ? "converged" : "did not converge", PhiSolverConvergedReasons[phi->reason], (double)phi->timeReached,
                                     phi->substeps - phi->substepsAtCall, phi->products - phi->productsAtCall));
    PetscCall(PetscViewerASCIISubtractTab(phi->reasonViewer, ((PetscObject)phi)->tablevel));
  }
  if (phi->viewViewer) {
    PetscCall(PetscViewerPushFormat(phi->viewViewer, phi->viewFormat));
    PetscCall(PhiSolverView(phi, phi->viewViewer));
    PetscCall(PetscViewerPopFormat(phi->viewViewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interpreter composes here the function that looks for its signals, since none of its code runs during a solve. That function's error ends the solve. */
PetscErrorCode PhiSolverPoll_Internal(PhiSolver phi)
{
  PetscErrorCode (*poll)(void) = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)PhiSolverRoot(phi), "PhiSolverPoll_C", &poll));
  if (poll) PetscCall(poll());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverMonitor - Calls the monitors; for implementations, after a substep

  Collective

  Input Parameters:
+ phi       - the solver
. sigma     - the time reached, as a fraction of the ray
. dimension - of the space that the substep used
- error     - its estimated error

  Level: developer

.seealso: `PhiSolver`, `PhiSolverMonitorSet()`, `PhiSolverRegister()`
@*/
PetscErrorCode PhiSolverMonitor(PhiSolver phi, PetscReal sigma, PetscInt dimension, PetscReal error)
{
  const PetscInt  substep = phi->substeps - phi->substepsAtCall;
  const PetscReal t       = sigma * PetscRealPart(phi->ray);

  PetscFunctionBegin;
  if (phi->parent) PhiSolverInformParent_Internal(phi);
  phi = PhiSolverRoot(phi);
  PetscCall(PhiSolverPoll_Internal(phi));
  if (phi->silent) PetscFunctionReturn(PETSC_SUCCESS);
  if (phi->recorder.call) PetscCall(phi->recorder.call(phi, substep, t, dimension, error, phi->recorder.ctx));
  if (phi->monitorViewer) {
    PetscCall(PetscViewerASCIIAddTab(phi->monitorViewer, ((PetscObject)phi)->tablevel));
    PetscCall(PetscViewerASCIIPrintf(phi->monitorViewer, "%3" PetscInt_FMT " Phi substep to time %g, dimension %" PetscInt_FMT ", estimated error %.3e\n", substep, (double)t,
                                     dimension, (double)error));
    PetscCall(PetscViewerASCIISubtractTab(phi->monitorViewer, ((PetscObject)phi)->tablevel));
  }
  for (PetscInt i = 0; i < phi->nmonitors; i++) PetscCall(phi->monitors[i].call(phi, substep, t, dimension, error, phi->monitors[i].ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PhiSolverMonitorSet - Adds a function that is called after each substep

  Logically Collective

  Input Parameters:
+ phi     - the solver
. monitor - gets the number of the substep in this call (0 for one that is continued), the time reached, the dimension and the estimated error
. ctx     - passed to `monitor`
- destroy - frees the context, given its address; may be `NULL`

  Options Database Key:
. -phi_monitor - prints a line for each substep

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverMonitorCancel()`
@*/
PetscErrorCode PhiSolverMonitorSet(PhiSolver phi, PetscErrorCode (*monitor)(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *ctx),
                                   void     *ctx, PetscErrorCode (*destroy)(void **ctx))
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(monitor, PhiSolverComm(phi), PETSC_ERR_ARG_NULL, "The monitor must not be NULL");
  PetscCheck(phi->nmonitors < PHI_MAX_MONITORS, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "Too many monitors: at most %d are allowed", PHI_MAX_MONITORS);
  phi->monitors[phi->nmonitors++] = (PhiSolverMonitorEntry){monitor, destroy, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverMonitorCancel - Removes all monitors, that of `-phi_monitor` too

  Logically Collective

  Input Parameter:
. phi - the solver

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverMonitorSet()`
@*/
PetscErrorCode PhiSolverMonitorCancel(PhiSolver phi)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  for (PetscInt i = 0; i < phi->nmonitors; i++)
    if (phi->monitors[i].destroy) PetscCall(phi->monitors[i].destroy(&phi->monitors[i].ctx));
  phi->nmonitors = 0;
  PetscCall(OptionsViewerDestroy(&phi->monitorViewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
