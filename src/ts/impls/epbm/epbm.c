/* TSEPBM: the type, its options and its view */
#include <ts/impls/epbm/epbm.h>

static PetscErrorCode SetFamilyFromOptions(TS ts, OptionItems PetscOptionsObject)
{
  const BlockChoice *choice = &((TS_EPBM *)DriverOf(ts)->data)->choice;
  PetscReal          values[MAX_NODES + 1];
  PetscInt           endpoints[MAX_NODES + 1], n = MAX_NODES + 1;
  PetscEnum          option;
  PetscBool          set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsEnum("-ts_epbm_node_type", "Where the nodes lie", "TSEPBMSetNodeType", TSEPBMNodeTypes, (PetscEnum)choice->nodeType, &option, &set));
  if (set) PetscCall(TSEPBMSetNodeType(ts, (TSEPBMNodeType)option));
  PetscCall(PetscArraycpy(values, choice->values, MAX_NODES));
  values[MAX_NODES] = 0;
  PetscCall(PetscOptionsRealArray("-ts_epbm_node_values", "Nodes of your own, ascending in [-1, 1]", "TSEPBMSetNodeValues", values, &n, &set));
  if (set) PetscCall(TSEPBMSetNodeValues(ts, n, values));
  PetscCall(PetscOptionsEnum("-ts_epbm_strategy", "Nodes that the propagator interpolates", "TSEPBMSetStrategy", TSEPBMStrategies, (PetscEnum)choice->strategy, &option, &set));
  if (set) PetscCall(TSEPBMSetStrategy(ts, (TSEPBMStrategy)option));
  PetscCall(PetscOptionsEnum("-ts_epbm_iterator_strategy", "Nodes that the iterator interpolates", "TSEPBMSetIteratorStrategy", TSEPBMStrategies, (PetscEnum)choice->iterator,
                             &option, &set));
  if (set) PetscCall(TSEPBMSetIteratorStrategy(ts, (TSEPBMStrategy)option));
  PetscCall(PetscOptionsInt("-ts_epbm_strategy_index", "First node that is interpolated (l), -1 for the usual one", "TSEPBMSetStrategyIndex", choice->l, &n, &set));
  if (set) PetscCall(TSEPBMSetStrategyIndex(ts, n));
  for (n = 0; n <= MAX_NODES; n++) endpoints[n] = n < choice->nendpoints ? choice->endpoints[n] : 1;
  PetscCall(PetscOptionsIntArray("-ts_epbm_endpoints", "Node that each output, or all, is integrated from", "TSEPBMSetEndpoints", endpoints, &n, &set));
  if (set) PetscCall(TSEPBMSetEndpoints(ts, n, endpoints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions_EPBM(TS ts, OptionItems PetscOptionsObject)
{
  const BlockChoice *choice = &((TS_EPBM *)DriverOf(ts)->data)->choice;
  PetscReal          alpha;
  PetscInt           count;
  PetscBool          set;

  PetscFunctionBegin;
  PetscCall(SetFamilyFromOptions(ts, PetscOptionsObject));
  PetscCall(PetscOptionsInt("-ts_epbm_nodes", "Number of nodes (q), -1 to choose by the tolerance", "TSEPBMSetNodes", choice->q, &count, &set));
  if (set) PetscCall(TSEPBMSetNodes(ts, count));
  PetscCall(PetscOptionsReal("-ts_epbm_alpha", "Extrapolation factor: the step over the node radius", "TSEPBMSetAlpha", choice->alpha, &alpha, &set));
  if (set) PetscCall(TSEPBMSetAlpha(ts, alpha));
  PetscCall(PetscOptionsInt("-ts_epbm_iterations", "Iterations after each step (kappa)", "TSEPBMSetIterations", choice->kappa, &count, &set));
  if (set) PetscCall(TSEPBMSetIterations(ts, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_EPBM(TS ts, PetscViewer viewer)
{
  const TS_EPBM     *epbm   = (TS_EPBM *)DriverOf(ts)->data;
  const BlockChoice *choice = &epbm->choice;
  const char        *type   = TSEPBMNodeTypes[choice->nodeType];

  PetscFunctionBegin;
  if (choice->q != PETSC_DECIDE) PetscCall(PetscViewerASCIIPrintf(viewer, "  nodes: q=%" PetscInt_FMT ", %s\n", choice->q, type));
  else if (epbm->q) PetscCall(PetscViewerASCIIPrintf(viewer, "  nodes: q=%" PetscInt_FMT " in the last step (automatic), %s\n", epbm->q, type));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  nodes: q automatic, %s\n", type));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  extrapolation factor: alpha=%g, iterations: kappa=%" PetscInt_FMT "\n", (double)choice->alpha, choice->kappa));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  strategy: %s, iterator: %s, index l=%" PetscInt_FMT "\n", TSEPBMStrategies[choice->strategy], TSEPBMStrategies[choice->iterator],
                                   BlockChoiceIndex(choice)));
  for (PetscInt j = 0; j < choice->nendpoints; j++) {
    if (choice->nendpoints == 1) PetscCall(PetscViewerASCIIPrintf(viewer, "  endpoint: node %" PetscInt_FMT "\n", choice->endpoints[0]));
    else PetscCall(PetscViewerASCIIPrintf(viewer, "  endpoint of output %" PetscInt_FMT ": node %" PetscInt_FMT "\n", j + 1, choice->endpoints[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Create_EPBM(TS ts)
{
  ((TS_EPBM *)DriverOf(ts)->data)->choice = BlockChoiceLegendre(PETSC_DECIDE);
}

static PetscBool cited = PETSC_FALSE;

/*MC
  TSEPBM - Exponential polynomial block methods, for stiff problems without a preconditioner

  Options Database Keys:
+ -ts_epbm_nodes <q>          - the number of nodes
. -ts_epbm_alpha <alpha>      - the extrapolation factor
- -ts_epbm_iterations <kappa> - iterations after each step

  Level: beginner

  Note:
  The step is adaptive unless `-ts_adapt_type none` is given. Call `EPBMInitializePackage()` first, or load the library with `-dll_append`.

.seealso: `TSSetType()`, `TSEPBMSetNodes()`, `TSEPBMSetNodeType()`, `TSEPBMSetStrategy()`, `TSExpGetPhiSolver()`
M*/
const Scheme SchemeEPBM = {
  .size           = sizeof(TS_EPBM),
  .create         = Create_EPBM,
  .setup          = SetUp_EPBM,
  .begin          = Begin_EPBM,
  .attempt        = Attempt_EPBM,
  .estimate       = Estimate_EPBM,
  .interpolate    = Interpolate_EPBM,
  .stability      = Stability_EPBM,
  .setfromoptions = SetFromOptions_EPBM,
  .view           = View_EPBM,
  .cited          = &cited,
  .citation       = "@article{buvoli2021epbm,\n"
                    "  author  = {Tommaso Buvoli},\n"
                    "  title   = {Exponential Polynomial Block Methods},\n"
                    "  journal = {SIAM Journal on Scientific Computing},\n"
                    "  volume  = {43},\n"
                    "  number  = {3},\n"
                    "  pages   = {A1692--A1722},\n"
                    "  year    = {2021}\n}\n",
};
