/* TSEAB: a step is the expansion of the polynomial through the remainders at the last points of the solution, wherever those lie */
#include <method/stability.h>
#include <ts/impls/epbm/epbm.h>

#define DEFAULT_ORDER 4 /* as in the paper's comparisons */
#define HIGHEST_ORDER 8 /* the stability region shrinks with the order, and beyond this is of no use */

typedef struct {
  TS_EPBM   starter; /* takes the steps until there are enough points; first, since its functions take the scheme's data for it */
  PetscInt  order;
  PetscInt  known; /* points, the newest first */
  PetscReal ago[HIGHEST_ORDER];
  Vec       Y[HIGHEST_ORDER], F[HIGHEST_ORDER], *N, *terms;
} TS_EAB;

static TS_EAB *EABOf(TS ts)
{
  return (TS_EAB *)DriverOf(ts)->data;
}

static PetscErrorCode SetUp_EAB(TS ts)
{
  TS_EAB        *eab   = EABOf(ts);
  const PetscInt order = eab->order;
  Vec           *storage;

  PetscFunctionBegin;
  eab->starter.choice = BlockChoiceLegendre(PetscMax(order, 2));
  PetscCall(SetUp_EPBM(ts));
  PetscCall(MemoryCreateVecs(ts, 4 * order, &storage));
  PetscCall(PetscArraycpy(eab->Y, storage, order));
  PetscCall(PetscArraycpy(eab->F, storage + order, order));
  eab->N     = storage + 2 * (size_t)order;
  eab->terms = eab->N + order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the start of this step the newest point */
static PetscErrorCode Remember(TS ts, History history)
{
  const Driver *driver = DriverOf(ts);
  TS_EAB       *eab    = EABOf(ts);

  PetscFunctionBegin;
  if (history == HISTORY_NONE) eab->known = 1;
  else if (history == HISTORY_ADVANCE) {
    const Vec Y = eab->Y[eab->order - 1], F = eab->F[eab->order - 1];

    for (PetscInt j = eab->order - 1; j > 0; j--) {
      eab->ago[j] = eab->ago[j - 1] + driver->step;
      eab->Y[j]   = eab->Y[j - 1];
      eab->F[j]   = eab->F[j - 1];
    }
    eab->Y[0]  = Y;
    eab->F[0]  = F;
    eab->known = PetscMin(eab->known + 1, eab->order);
  }
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(VecCopy(driver->vecs[VEC_START_SLOPE], eab->F[0]));
  if (!ProblemOmitsLinearPart(driver->problem)) PetscCall(VecCopy(driver->vecs[VEC_START], eab->Y[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt_EAB(TS ts, History history, PetscReal h, Vec y)
{
  const Driver *driver = DriverOf(ts);
  TS_EAB       *eab    = EABOf(ts);
  const Vec     start  = driver->vecs[VEC_START];
  PetscScalar   times[HIGHEST_ORDER], weights[HIGHEST_ORDER * HIGHEST_ORDER];
  Vec           N[HIGHEST_ORDER];

  PetscFunctionBegin;
  PetscCall(Remember(ts, history));
  if (eab->known < eab->order) {
    PetscCall(Attempt_EPBM(ts, history, h, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ExpansionAnchor(ts, driver->time, start));
  for (PetscInt j = 0; j < eab->order; j++) {
    times[j] = -eab->ago[j] / h;
    N[j]     = j && !ProblemOmitsLinearPart(driver->problem) ? eab->N[j] : eab->F[j];
    if (N[j] != eab->F[j]) PetscCall(ExpansionRemainder(ts, eab->Y[j], eab->F[j], N[j]));
  }
  DerivativeWeights(eab->order, times, 0, weights);
  PetscCall(ExpansionPose(ts, start, eab->order, N, eab->order, weights, h, eab->terms));
  PetscCall(ExpansionSolutionsAt(ts, 1, &(PetscScalar){h}, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The driver takes the mean of the defect for 1 / (order + 1) of its last value. With past points it has the shape of the product of the s + ago_j,
  whose mean is a larger part: 251 / 720 at order 4 and a constant step.
*/
static PetscErrorCode Estimate_EAB(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  const TS_EAB *eab                      = EABOf(ts);
  PetscReal     shape[HIGHEST_ORDER + 1] = {1}, mean = 0; /* coefficients of the powers of s / h */

  PetscFunctionBegin;
  PetscCall(EstimateFromDefects(ts, h, y, error));
  if (eab->known < eab->order || DriverOf(ts)->failure) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < eab->order; j++)
    for (PetscInt k = j + 1; k >= 0; k--) shape[k] = (eab->ago[j] * shape[k] + (k ? h * shape[k - 1] : 0)) / (h + eab->ago[j]);
  for (PetscInt k = 0; k <= eab->order; k++) mean += shape[k] / (PetscReal)(k + 1);
  *error *= mean * (PetscReal)(eab->order + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stability_EAB(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius)
{
  PetscFunctionBegin;
  PetscCall(AdamsStability(EABOf(ts)->order, z1, z2, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions_EAB(TS ts, OptionItems PetscOptionsObject)
{
  PetscInt  order;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-ts_eab_order", "Order, and number of past values", "TSEABSetOrder", EABOf(ts)->order, &order, &set));
  if (set) PetscCall(TSEABSetOrder(ts, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_EAB(TS ts, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  order: %" PetscInt_FMT "\n", EABOf(ts)->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Create_EAB(TS ts)
{
  EABOf(ts)->order = DEFAULT_ORDER;
}

static PetscBool cited = PETSC_FALSE;

/*MC
  TSEAB - Exponential Adams-Bashforth methods: one value of F and one projection in each step

  Options Database Key:
. -ts_eab_order <order> - from 1 to 8

  Level: intermediate

  Note:
  The first order - 1 steps after each start are those of `TSEPBM` with as many nodes. The step is adaptive unless `-ts_adapt_type none` is given.

.seealso: `TSEPBM`, `TSEABSetOrder()`, `TSExpSetLinearOperator()`
M*/
const Scheme SchemeEAB = {
  .size           = sizeof(TS_EAB),
  .create         = Create_EAB,
  .setup          = SetUp_EAB,
  .begin          = Begin_EPBM,
  .attempt        = Attempt_EAB,
  .estimate       = Estimate_EAB,
  .interpolate    = ExpansionSolutionsAt,
  .stability      = Stability_EAB,
  .setfromoptions = SetFromOptions_EAB,
  .view           = View_EAB,
  .cited          = &cited,
  .citation       = "@article{beylkin1998elp,\n"
                    "  author  = {Gregory Beylkin and James M. Keiser and Lev Vozovoi},\n"
                    "  title   = {A New Class of Time Discretization Schemes for the Solution of Nonlinear {PDEs}},\n"
                    "  journal = {Journal of Computational Physics},\n"
                    "  volume  = {147},\n"
                    "  pages   = {362--387},\n"
                    "  year    = {1998}\n}\n",
};

/*@
  TSEABSetOrder - Sets the order of exponential Adams-Bashforth

  Logically Collective

  Input Parameters:
+ ts    - the time stepper
- order - from 1 to 8; the default is 4

  Options Database Key:
. -ts_eab_order <order> - the order

  Level: intermediate

.seealso: `TSEAB`, `TSEABGetOrder()`
@*/
PetscErrorCode TSEABSetOrder(TS ts, PetscInt order)
{
  TS_EAB *eab = NULL;

  PetscFunctionBegin;
  PetscCheck(order >= 1 && order <= HIGHEST_ORDER, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_eab_order %" PetscInt_FMT " must be from 1 to %d", order, HIGHEST_ORDER);
  PetscCall(DriverChangeData(ts, TSEAB, &eab));
  if (eab) eab->order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSEABGetOrder - Gets the order of exponential Adams-Bashforth

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. order - as it was set

  Level: intermediate

.seealso: `TSEAB`, `TSEABSetOrder()`
@*/
PetscErrorCode TSEABGetOrder(TS ts, PetscInt *order)
{
  const TS_EAB *eab = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEAB, &eab));
  *order = eab->order;
  PetscFunctionReturn(PETSC_SUCCESS);
}
