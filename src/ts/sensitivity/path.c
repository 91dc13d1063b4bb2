#include <ts/sensitivity/path.h>

#define MOST_PANELS    4096 /* of a step: over a thousand periods of an oscillation, or a hundred layers */
#define SHORTEST_PANEL 64   /* in roundings of the time; its nodes are then still distinct */

PetscErrorCode PathReset(Path *path)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < path->room; i++) PetscCall(VecDestroyVecs(PANEL_NODES, &path->panels[i].values));
  if (path->tails) PetscCall(VecDestroyVecs(PANEL_TAILS, &path->tails));
  PetscCall(PetscFree(path->panels));
  *path = (Path){.reversed = path->reversed, .stamp = path->stamp + 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PathClear(Path *path)
{
  path->n = 0;
  path->stamp++;
}

/* The panel after those in use */
static PetscErrorCode NextPanel(Path *path, TS ts, Panel **panel)
{
  PetscFunctionBegin;
  if (path->n == path->room) {
    PetscCall(PetscRealloc((size_t)(path->room + 1) * sizeof(Panel), &path->panels));
    PetscCall(AlgebraCreateVecs(DriverOf(ts)->algebra, ts->vec_sol, PANEL_NODES, &path->panels[path->room].values));
    path->room++;
  }
  *panel = &path->panels[path->n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void UsePanel(Path *path, PetscReal from, PetscReal to)
{
  path->panels[path->n].from = path->reversed ? -from : from;
  path->panels[path->n++].to = path->reversed ? -to : to;
  path->stamp++;
}

/* Whether the polynomial is within the share of the tolerance, or as near as rounding allows */
static PetscErrorCode IsResolved(Path *path, TS ts, PetscReal share, PetscReal from, PetscReal to, const Vec values[PANEL_NODES], PetscBool *resolved)
{
  const Algebra algebra = DriverOf(ts)->algebra;
  const Vec     middle  = values[PANEL_NODES / 2];
  PetscScalar   weights[PANEL_TAILS * PANEL_NODES];
  PetscReal     norms[PANEL_TAILS + 1];

  PetscFunctionBegin;
  if (!path->tails) PetscCall(AlgebraCreateVecs(algebra, ts->vec_sol, PANEL_TAILS, &path->tails));
  PanelTailWeights(weights);
  PanelAllowForRounding(from, to, PANEL_TAILS, weights);
  PetscCall(AlgebraCombine(algebra, PANEL_TAILS, path->tails, PANEL_NODES, values, weights, NULL));
  PetscCall(WeightedNorms(ts, PANEL_TAILS + 1, (Vec[]){path->tails[0], path->tails[1], middle}, middle, norms));
  *resolved = PetscMax(norms[0], norms[1]) <= PetscMax(share, PANEL_NODES * PETSC_MACHINE_EPSILON * norms[PANEL_TAILS]) ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution at the nodes of a panel within the step that the TS has just taken */
PetscErrorCode SampleLastStep(TS ts, PetscReal from, PetscReal to, Vec values[PANEL_NODES])
{
  PetscReal times[PANEL_NODES];
  PetscBool recalled;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < PANEL_NODES; j++) times[j] = PanelTime(from, to, j);
  PetscCall(SamplesRecall(ts, from, to, values, &recalled));
  if (recalled) PetscCall(DriverInterpolate(ts, 2, (PetscReal[]){from, to}, (Vec[]){values[0], values[PANEL_NODES - 1]}));
  else PetscCall(DriverInterpolate(ts, PANEL_NODES, times, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the step that the TS has just taken, to within the share of its tolerance. A panel that fails is halved, and one after a success may double. */
PetscErrorCode PathAppendStep(Path *path, TS ts, PetscReal share)
{
  const Driver   *driver = DriverOf(ts);
  const PetscReal end = driver->endTime, shortest = SHORTEST_PANEL * PETSC_MACHINE_EPSILON * PetscMax(PetscMax(PetscAbsReal(end), PetscAbsReal(driver->time)), driver->step);
  const PetscInt  first = path->n;
  PetscReal       from = driver->time, length = end - from;

  PetscFunctionBegin;
  while (from < end) {
    const PetscReal to       = end - from - length < shortest ? end : from + length;
    PetscBool       resolved = PETSC_FALSE;
    Panel          *panel    = NULL;

    PetscCheck(path->n - first < MOST_PANELS, TSComm(ts), PETSC_ERR_NOT_CONVERGED,
               "Sensitivities need the solution as at most %d polynomials a step, but those reach only from time %g to %g of the step to %g: set -ts_adapt_dt_max", MOST_PANELS,
               (double)driver->time, (double)from, (double)end);
    PetscCall(NextPanel(path, ts, &panel));
    PetscCall(SampleLastStep(ts, from, to, panel->values));
    PetscCall(IsResolved(path, ts, share, from, to, panel->values, &resolved));
    if (resolved || to - from < 4 * shortest) {
      UsePanel(path, from, to);
      length = 2 * (to - from);
      from   = to;
    } else length = (to - from) / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a copy of the values, if they resolve the solution likewise */
PetscErrorCode PathAppendPanel(Path *path, TS ts, PetscReal share, PetscReal from, PetscReal to, const Vec values[PANEL_NODES], PetscBool *resolved)
{
  Panel *panel = NULL;

  PetscFunctionBegin;
  PetscCall(IsResolved(path, ts, share, from, to, values, resolved));
  if (!*resolved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NextPanel(path, ts, &panel));
  for (PetscInt j = 0; j < PANEL_NODES; j++) PetscCall(VecCopy(values[j], panel->values[j]));
  UsePanel(path, from, to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution and, unless rate is NULL, its derivative. A time outside the path counts as its nearer end. */
PetscErrorCode PathEvaluate(const Path *path, Algebra algebra, PetscReal t, Vec value, Vec rate)
{
  PetscInt     low = 0, high = path->n - 1;
  PetscScalar  weights[2 * PANEL_NODES];
  const Panel *panel;
  PetscReal    x;

  PetscFunctionBegin;
  PetscCheck(path->n, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The path is empty");
  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (path->reversed ? t < path->panels[middle].to : t > path->panels[middle].to) low = middle + 1;
    else high = middle;
  }
  panel = &path->panels[low];
  x     = PetscClipInterval((t - panel->from) / (panel->to - panel->from), 0, 1);
  PanelValueWeights(x, weights);
  if (rate) PanelSlopeWeights(x, weights + PANEL_NODES);
  for (PetscInt j = 0; rate && j < PANEL_NODES; j++) weights[PANEL_NODES + j] /= panel->to - panel->from;
  PanelAllowForRounding(panel->from, panel->to, rate ? 2 : 1, weights);
  PetscCall(AlgebraCombine(algebra, rate ? 2 : 1, (Vec[]){value, rate}, PANEL_NODES, panel->values, weights, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first time after t, but no later than end, at which two panels meet */
PetscReal PathNextBreak(const Path *path, PetscReal t, PetscReal end)
{
  for (PetscInt i = 0; i + 1 < path->n; i++)
    if (path->panels[i].to > t) end = PetscMin(end, path->panels[i].to);
  return end;
}
