/* The setters and getters of TSEPBM, whose data start with the BlockChoice */
#include <ts/impls/epbm/epbm.h>

/*@
  TSEPBMSetNodes - Sets the number of nodes in a block

  Logically Collective

  Input Parameters:
+ ts - the time stepper
- q  - from 2 to 12, or `PETSC_DECIDE`, the default

  Options Database Key:
. -ts_epbm_nodes <q> - the number

  Level: intermediate

  Note:
  `PETSC_DECIDE` means 4 at a fixed step; under error control q follows the tolerance and changes as the run goes.

.seealso: `TSEPBM`, `TSEPBMGetNodes()`
@*/
PetscErrorCode TSEPBMSetNodes(TS ts, PetscInt q)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(q == PETSC_DECIDE || (q >= 2 && q <= MAX_NODES), TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_epbm_nodes %" PetscInt_FMT " must be from 2 to %d, or -1 to choose by the tolerance", q, MAX_NODES);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->q = q;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetNodes - Gets the number of nodes in a block

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. q - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSEPBMSetNodes()`
@*/
PetscErrorCode TSEPBMGetNodes(TS ts, PetscInt *q)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *q = choice->q;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetAlpha - Sets the extrapolation factor, the ratio of the step to the node radius

  Logically Collective

  Input Parameters:
+ ts    - the time stepper
- alpha - positive; the default is 2, with which a block spans one step

  Options Database Key:
. -ts_epbm_alpha <alpha> - the factor

  Level: intermediate

  Note:
  Below 2 the nodes lie beyond the step, so at a fixed step F is evaluated beyond the final time.

.seealso: `TSEPBM`, `TSEPBMGetAlpha()`
@*/
PetscErrorCode TSEPBMSetAlpha(TS ts, PetscReal alpha)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(alpha > 0 && !PetscIsInfReal(alpha), TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_alpha %g must be positive and finite", (double)alpha);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->alpha = alpha;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetAlpha - Gets the extrapolation factor, the ratio of the step to the node radius

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. alpha - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSEPBMSetAlpha()`
@*/
PetscErrorCode TSEPBMGetAlpha(TS ts, PetscReal *alpha)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *alpha = choice->alpha;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetIterations - Sets how often the iterator follows each step, which makes a composite method

  Logically Collective

  Input Parameters:
+ ts    - the time stepper
- kappa - at least 0, the default

  Options Database Key:
. -ts_epbm_iterations <kappa> - the number

  Level: intermediate

.seealso: `TSEPBM`, `TSEPBMGetIterations()`
@*/
PetscErrorCode TSEPBMSetIterations(TS ts, PetscInt kappa)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(kappa >= 0, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_iterations %" PetscInt_FMT " must be at least 0", kappa);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->kappa = kappa;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetIterations - Gets how often the iterator follows each step, which makes a composite method

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. kappa - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSEPBMSetIterations()`
@*/
PetscErrorCode TSEPBMGetIterations(TS ts, PetscInt *kappa)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *kappa = choice->kappa;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetNodeType - Sets where the nodes lie

  Logically Collective

  Input Parameters:
+ ts   - the time stepper
- type - the default is `TS_EPBM_LEGENDRE`

  Options Database Key:
. -ts_epbm_node_type <legendre,chebyshev,equispaced,user,imaginary_a,imaginary_b> - the type

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMGetNodeType()`
@*/
PetscErrorCode TSEPBMSetNodeType(TS ts, TSEPBMNodeType type)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck((int)type >= TS_EPBM_LEGENDRE && type <= TS_EPBM_IMAGINARY_B, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_node_type %d must be a TSEPBMNodeType", (int)type);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->nodeType = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetNodeType - Gets where the nodes lie

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. type - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetNodeType()`
@*/
PetscErrorCode TSEPBMGetNodeType(TS ts, TSEPBMNodeType *type)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *type = choice->nodeType;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetNodeValues - Sets nodes of your own

  Logically Collective

  Input Parameters:
+ ts - the time stepper
. q  - their number, from 2 to 12
- z  - the nodes, ascending in [-1, 1]; the solution is at the first

  Options Database Key:
. -ts_epbm_node_values <z_1,...,z_q> - the nodes

  Level: advanced

  Note:
  This also sets the number of nodes, and the node type to `TS_EPBM_USER`.

.seealso: `TSEPBM`, `TSEPBMGetNodeValues()`
@*/
PetscErrorCode TSEPBMSetNodeValues(TS ts, PetscInt q, const PetscReal z[])
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(q >= 2 && q <= MAX_NODES, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_node_values has %" PetscInt_FMT " entries, but must have 2 to %d", q, MAX_NODES);
  for (PetscInt j = 0; j < q; j++) {
    PetscCheck(PetscAbsReal(z[j]) <= 1, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_node_values: the node %g must be from -1 to 1", (double)z[j]);
    PetscCheck(!j || z[j] > z[j - 1] + PETSC_SQRT_MACHINE_EPSILON, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE,
               "-ts_epbm_node_values: the nodes %g and %g coincide or descend, but must ascend", (double)z[j - 1], (double)z[j]);
  }
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (!choice) PetscFunctionReturn(PETSC_SUCCESS);
  choice->nodeType = TS_EPBM_USER;
  choice->q = choice->nvalues = q;
  for (PetscInt j = 0; j < q; j++) choice->values[j] = z[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetNodeValues - Gets nodes of your own

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameters:
+ q - as it was set
- z - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetNodeValues()`
@*/
PetscErrorCode TSEPBMGetNodeValues(TS ts, PetscInt *q, const PetscReal *z[])
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  if (q) *q = choice->nvalues;
  if (z) *z = choice->values;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetStrategy - Sets which nodes the polynomials of the propagator interpolate

  Logically Collective

  Input Parameters:
+ ts       - the time stepper
- strategy - the default is `TS_EPBM_PMFC`

  Options Database Key:
. -ts_epbm_strategy <pmfc,smfc,smvc> - the strategy

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMGetStrategy()`
@*/
PetscErrorCode TSEPBMSetStrategy(TS ts, TSEPBMStrategy strategy)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck((int)strategy >= TS_EPBM_PMFC && strategy <= TS_EPBM_SMVC, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_strategy %d must be a TSEPBMStrategy", (int)strategy);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->strategy = strategy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetStrategy - Gets which nodes the polynomials of the propagator interpolate

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. strategy - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetStrategy()`
@*/
PetscErrorCode TSEPBMGetStrategy(TS ts, TSEPBMStrategy *strategy)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *strategy = choice->strategy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetIteratorStrategy - Sets which nodes the polynomials of the iterator interpolate

  Logically Collective

  Input Parameters:
+ ts       - the time stepper
- strategy - `TS_EPBM_PMFC`, the default, or `TS_EPBM_SMFC`

  Options Database Key:
. -ts_epbm_iterator_strategy <pmfc,smfc> - the strategy

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMGetIteratorStrategy()`
@*/
PetscErrorCode TSEPBMSetIteratorStrategy(TS ts, TSEPBMStrategy strategy)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(strategy == TS_EPBM_PMFC || strategy == TS_EPBM_SMFC, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_epbm_iterator_strategy must be pmfc or smfc: in an iterator the input and output nodes coincide, and smvc would interpolate both");
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->iterator = strategy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetIteratorStrategy - Gets which nodes the polynomials of the iterator interpolate

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. strategy - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetIteratorStrategy()`
@*/
PetscErrorCode TSEPBMGetIteratorStrategy(TS ts, TSEPBMStrategy *strategy)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *strategy = choice->iterator;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetStrategyIndex - Sets the index l of the first node that the polynomials interpolate

  Logically Collective

  Input Parameters:
+ ts - the time stepper
- l  - from 1 to q, or `PETSC_DECIDE`, the default, which means 2 (1 for `TS_EPBM_IMAGINARY_B`)

  Options Database Key:
. -ts_epbm_strategy_index <l> - the index

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMGetStrategyIndex()`
@*/
PetscErrorCode TSEPBMSetStrategyIndex(TS ts, PetscInt l)
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(l == PETSC_DECIDE || (l >= 1 && l <= MAX_NODES), TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_epbm_strategy_index %" PetscInt_FMT " must be from 1 to the number of nodes, or -1 for the usual one", l);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (choice) choice->l = l;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetStrategyIndex - Gets the index l of the first node that the polynomials interpolate

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. l - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetStrategyIndex()`
@*/
PetscErrorCode TSEPBMGetStrategyIndex(TS ts, PetscInt *l)
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  *l = choice->l;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMSetEndpoints - Sets the nodes b_j that the outputs are integrated from

  Logically Collective

  Input Parameters:
+ ts - the time stepper
. n  - q, or 1 if all outputs have the same, or 0 for the default, the first node
- k  - the indices of the nodes, from 1 to q

  Options Database Key:
. -ts_epbm_endpoints <k_1,...,k_n> - the indices

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMGetEndpoints()`
@*/
PetscErrorCode TSEPBMSetEndpoints(TS ts, PetscInt n, const PetscInt k[])
{
  BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCheck(n >= 0 && n <= MAX_NODES, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_endpoints has %" PetscInt_FMT " entries, but must have 1 or one for each node", n);
  for (PetscInt j = 0; j < n; j++) PetscCheck(k[j] >= 1, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_endpoints %" PetscInt_FMT " must be from 1 to the number of nodes", k[j]);
  PetscCall(DriverChangeData(ts, TSEPBM, &choice));
  if (!choice) PetscFunctionReturn(PETSC_SUCCESS);
  choice->nendpoints = n;
  for (PetscInt j = 0; j < n; j++) choice->endpoints[j] = k[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEPBMGetEndpoints - Gets the nodes b_j that the outputs are integrated from

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameters:
+ n - as it was set
- k - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSEPBMSetEndpoints()`
@*/
PetscErrorCode TSEPBMGetEndpoints(TS ts, PetscInt *n, const PetscInt *k[])
{
  const BlockChoice *choice = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEPBM, &choice));
  if (n) *n = choice->nendpoints;
  if (k) *k = choice->endpoints;
  PetscFunctionReturn(PETSC_SUCCESS);
}
