/*
  TSESDC: exponential Euler from node to node, then sweeps of corrections. With P the polynomial through the remainders of the sweep before,
  a sweep goes on from the new value Y_i by w' = J w + F(Y_i) + P(t_i + s) - P(t_i).
*/
#include <method/block.h>
#include <ts/impls/schemes.h>

#define DEFAULT_NODES 4   /* for order 4, as the other types have by default */
#define MOST_NODES    8   /* the highest order in the paper's comparisons */
#define MOST_SWEEPS   100 /* far more than convergence takes; only a guard against a typing error */

typedef struct {
  PetscInt    nodes, sweeps;
  PetscScalar c[MOST_NODES];                                /* in [0, 1] */
  PetscScalar weights[MOST_NODES][MOST_NODES * MOST_NODES]; /* of the derivatives of P at each node */
  Vec         Y[MOST_NODES], F[MOST_NODES], N[MOST_NODES];  /* node 0 is the driver's */
  Vec        *terms;
  PetscReal   h; /* of the last attempt, which the driver may interpolate in before it notes the step */
} TS_ESDC;

static TS_ESDC *ESDCOf(TS ts)
{
  return (TS_ESDC *)DriverOf(ts)->data;
}

static PetscInt Sweeps(const TS_ESDC *esdc)
{
  return esdc->sweeps == PETSC_DECIDE ? esdc->nodes - 1 : esdc->sweeps;
}

static PetscErrorCode SetUp_ESDC(TS ts)
{
  TS_ESDC       *esdc = ESDCOf(ts);
  const PetscInt n    = esdc->nodes;
  Vec           *storage;

  PetscFunctionBegin;
  ChebyshevNodes(n, esdc->c);
  for (PetscInt i = 0; i < n; i++) esdc->c[i] = (esdc->c[i] + 1) / 2;
  for (PetscInt i = 0; i < n; i++) DerivativeWeights(n, esdc->c, esdc->c[i], esdc->weights[i]);
  PetscCall(MemoryCreateVecs(ts, 4 * n - 3, &storage));
  for (PetscInt i = 1; i < n; i++) {
    esdc->Y[i] = *storage++;
    esdc->F[i] = *storage++;
    esdc->N[i] = *storage++;
  }
  esdc->terms         = storage;
  DriverOf(ts)->order = PetscMin(n, Sweeps(esdc) + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The expansion from node i, without P in the first sweep */
static PetscErrorCode ExpandFrom(TS ts, PetscInt i, PetscBool first, PetscReal h)
{
  TS_ESDC       *esdc                                   = ESDCOf(ts);
  const PetscInt n                                      = esdc->nodes;
  PetscScalar    weights[MOST_NODES * (MOST_NODES + 1)] = {1};
  Vec            in[MOST_NODES + 1]                     = {esdc->F[i]};

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    in[j + 1] = esdc->N[j];
    for (PetscInt k = 1; k < n; k++) weights[k * (n + 1) + j + 1] = esdc->weights[i][k * n + j];
  }
  PetscCall(ExpansionPose(ts, esdc->Y[i], first ? 1 : n + 1, in, first ? 1 : n, weights, h, esdc->terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt_ESDC(TS ts, History history, PetscReal h, Vec y)
{
  const Driver  *driver = DriverOf(ts);
  TS_ESDC       *esdc   = ESDCOf(ts);
  const PetscInt last   = esdc->nodes - 1;

  PetscFunctionBegin;
  esdc->h = h;
  PetscCall(DriverKnowStartSlope(ts));
  esdc->Y[0] = driver->vecs[VEC_START];
  esdc->F[0] = esdc->N[0] = driver->vecs[VEC_START_SLOPE];
  PetscCall(ExpansionAnchor(ts, driver->time, esdc->Y[0]));
  for (PetscInt sweep = 0; sweep <= Sweeps(esdc); sweep++) {
    for (PetscInt i = 1; sweep && i <= last; i++) PetscCall(ExpansionRemainder(ts, esdc->Y[i], esdc->F[i], esdc->N[i]));
    for (PetscInt i = 1; i <= last; i++) {
      const Vec next = sweep == Sweeps(esdc) && i == last ? y : esdc->Y[i];

      PetscCall(ExpandFrom(ts, i - 1, sweep ? PETSC_FALSE : PETSC_TRUE, h));
      PetscCall(ExpansionSolutionsAt(ts, 1, &(PetscScalar){PetscRealPart(esdc->c[i] - esdc->c[i - 1]) * h}, (Vec[]){next}));
      if (next != y) PetscCall(DriverFunctions(ts, 1, &(PetscReal){driver->time + PetscRealPart(esdc->c[i]) * h}, &next, &esdc->F[i]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the last sweep changed, plus what P's highest Chebyshev term adds: the sweeps converge however poorly P fits */
static PetscErrorCode Estimate_ESDC(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  Driver        *driver = DriverOf(ts);
  const TS_ESDC *esdc   = ESDCOf(ts);
  const PetscInt last   = esdc->nodes - 1;
  Vec            change = driver->vecs[VEC_SCRATCH];
  PetscReal      norms[2], highest = 2;

  PetscFunctionBegin;
  PetscCall(AlgebraCombine(driver->algebra, 1, &change, 2, (Vec[]){y, esdc->Y[last]}, (PetscScalar[]){1, -1}, NULL));
  PetscCall(WeightedNorms(ts, 1, &change, y, &norms[0]));
  for (PetscInt k = 1; k <= last; k++) highest /= (PetscReal)(4 * k);
  PetscCall(AlgebraCombine(driver->algebra, 1, &change, 1, &esdc->terms[last], &(PetscScalar){highest}, NULL));
  PetscCall(WeightedRateNorms(ts, 1, &change, y, &norms[1]));
  PetscCall(EstimateErrorOfDefect(ts, EstimateTimeOfDefect(ts, h, esdc->nodes), change, norms[1], y, &norms[1]));
  if (norms[0] == PETSC_MAX_REAL) DriverFail(driver);
  else if (!driver->failure) *error = norms[0] + norms[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate_ESDC(TS ts, PetscInt n, const PetscScalar s[], Vec y[])
{
  PetscFunctionBegin;
  PetscCall(ExpandFrom(ts, 0, PETSC_FALSE, ESDCOf(ts)->h));
  PetscCall(ExpansionSolutionsAt(ts, n, s, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions_ESDC(TS ts, OptionItems PetscOptionsObject)
{
  PetscInt  count;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-ts_esdc_nodes", "Number of Chebyshev nodes", "TSESDCSetNodes", ESDCOf(ts)->nodes, &count, &set));
  if (set) PetscCall(TSESDCSetNodes(ts, count));
  PetscCall(PetscOptionsInt("-ts_esdc_sweeps", "Number of corrections, -1 for one less than the nodes", "TSESDCSetSweeps", ESDCOf(ts)->sweeps, &count, &set));
  if (set) PetscCall(TSESDCSetSweeps(ts, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_ESDC(TS ts, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  Chebyshev nodes: %" PetscInt_FMT ", sweeps: %" PetscInt_FMT "\n", ESDCOf(ts)->nodes, Sweeps(ESDCOf(ts))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Create_ESDC(TS ts)
{
  ESDCOf(ts)->nodes  = DEFAULT_NODES;
  ESDCOf(ts)->sweeps = PETSC_DECIDE;
}

static PetscBool cited = PETSC_FALSE;

/*MC
  TSESDC - Exponential spectral deferred correction: a one-step method with small errors and large stability regions, at a high cost per step

  Options Database Keys:
+ -ts_esdc_nodes <nodes>   - from 2 to 8
- -ts_esdc_sweeps <sweeps> - the number of corrections

  Level: intermediate

  Note:
  The order is at least the smaller of nodes and sweeps + 1. The step is adaptive unless `-ts_adapt_type none` is given.

.seealso: `TSEPBM`, `TSESDCSetNodes()`, `TSESDCSetSweeps()`, `TSExpSetLinearOperator()`
M*/
const Scheme SchemeESDC = {
  .size           = sizeof(TS_ESDC),
  .create         = Create_ESDC,
  .setup          = SetUp_ESDC,
  .attempt        = Attempt_ESDC,
  .estimate       = Estimate_ESDC,
  .interpolate    = Interpolate_ESDC,
  .setfromoptions = SetFromOptions_ESDC,
  .view           = View_ESDC,
  .cited          = &cited,
  .citation       = "@article{buvoli2020esdc,\n"
                    "  author  = {Tommaso Buvoli},\n"
                    "  title   = {A Class of Exponential Integrators Based on Spectral Deferred Correction},\n"
                    "  journal = {SIAM Journal on Scientific Computing},\n"
                    "  volume  = {42},\n"
                    "  pages   = {A1--A27},\n"
                    "  year    = {2020}\n}\n",
};

/*@
  TSESDCSetNodes - Sets the number of Chebyshev nodes in a step, both ends included

  Logically Collective

  Input Parameters:
+ ts    - the time stepper
- nodes - from 2 to 8; the default is 4

  Options Database Key:
. -ts_esdc_nodes <nodes> - the number

  Level: intermediate

.seealso: `TSESDC`, `TSESDCGetNodes()`
@*/
PetscErrorCode TSESDCSetNodes(TS ts, PetscInt nodes)
{
  TS_ESDC *esdc = NULL;

  PetscFunctionBegin;
  PetscCheck(nodes >= 2 && nodes <= MOST_NODES, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_esdc_nodes %" PetscInt_FMT " must be from 2 to %d", nodes, MOST_NODES);
  PetscCall(DriverChangeData(ts, TSESDC, &esdc));
  if (esdc) esdc->nodes = nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSESDCGetNodes - Gets the number of Chebyshev nodes in a step, both ends included

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. nodes - as it was set

  Level: intermediate

.seealso: `TSESDC`, `TSESDCSetNodes()`
@*/
PetscErrorCode TSESDCGetNodes(TS ts, PetscInt *nodes)
{
  const TS_ESDC *esdc = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSESDC, &esdc));
  *nodes = esdc->nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSESDCSetSweeps - Sets the number of corrections in a step

  Logically Collective

  Input Parameters:
+ ts     - the time stepper
- sweeps - from 1 to 100, or `PETSC_DECIDE`, the default, for one less than the nodes

  Options Database Key:
. -ts_esdc_sweeps <sweeps> - the number

  Level: intermediate

.seealso: `TSESDC`, `TSESDCGetSweeps()`
@*/
PetscErrorCode TSESDCSetSweeps(TS ts, PetscInt sweeps)
{
  TS_ESDC *esdc = NULL;

  PetscFunctionBegin;
  PetscCheck(sweeps == PETSC_DECIDE || (sweeps >= 1 && sweeps <= MOST_SWEEPS), TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE,
             "-ts_esdc_sweeps %" PetscInt_FMT " must be from 1 to %d, or -1 for one less than the nodes", sweeps, MOST_SWEEPS);
  PetscCall(DriverChangeData(ts, TSESDC, &esdc));
  if (esdc) esdc->sweeps = sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSESDCGetSweeps - Gets the number of corrections in a step

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. sweeps - as it was set

  Level: intermediate

.seealso: `TSESDC`, `TSESDCSetSweeps()`
@*/
PetscErrorCode TSESDCGetSweeps(TS ts, PetscInt *sweeps)
{
  const TS_ESDC *esdc = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSESDC, &esdc));
  *sweeps = esdc->sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
