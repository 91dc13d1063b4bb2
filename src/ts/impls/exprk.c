/* TSEXPRK: two exponential Runge-Kutta methods of order 4 */
#include <method/stability.h>
#include <ts/impls/schemes.h>

#define PROBE_SPACING ((PetscReal)1 / 16) /* of the differences in t, in steps */

static const char *const TSExpRKTypes[] = {"epirk4s3", "etdrk4", "TSExpRKType", "TS_EXPRK_", NULL};

typedef struct {
  TSExpRKType type;
  Vec        *Y, *N, *terms; /* 3, 3 and 4 */
} TS_ExpRK;

static TS_ExpRK *ExpRKOf(TS ts)
{
  return (TS_ExpRK *)DriverOf(ts)->data;
}

static PetscErrorCode SetUp_ExpRK(TS ts)
{
  Driver         *driver = DriverOf(ts);
  TS_ExpRK       *rk     = ExpRKOf(ts);
  const PetscBool epirk  = rk->type == TS_EXPRK_EPIRK4S3 ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(epirk || !driver->adaptive, TSComm(ts), PETSC_ERR_SUP, "-ts_exprk_type etdrk4 has no error estimate: give -ts_adapt_type none and a step size, or use -ts_type epbm");
  PetscCheck(!epirk || !driver->partitioned, TSComm(ts), PETSC_ERR_SUP,
             "-ts_exprk_type epirk4s3 needs the exact Jacobian, and so has no partitioned form: give -ts_exprk_type etdrk4 or -ts_exp_partitioned false");
  PetscCall(MemoryCreateVecs(ts, 10, &rk->Y));
  rk->N              = rk->Y + 3;
  rk->terms          = rk->N + 3;
  driver->order      = 5;
  driver->needsExact = epirk;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* h dF/dt at the start, by a one-sided difference of third order within the step. If F is the same at the first probe, it is taken not to depend on t. */
static PetscErrorCode TimeDerivative(TS ts, PetscReal h, Vec derivative)
{
  const Driver   *driver = DriverOf(ts);
  const Vec       start = driver->vecs[VEC_START], slope = driver->vecs[VEC_START_SLOPE];
  Vec            *F = ExpRKOf(ts)->N;
  const PetscReal d = PROBE_SPACING, times[] = {driver->time + d * h, driver->time + 2 * d * h, driver->time + 3 * d * h};
  PetscScalar     weights[16];
  PetscBool       autonomous;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DriverFunctions(ts, 1, times, &start, F));
  PetscCall(VecEqual(F[0], slope, &autonomous));
  if (autonomous) PetscCall(VecZeroEntries(derivative));
  else {
    PetscCall(DriverFunctions(ts, 2, times + 1, (Vec[]){start, start}, F + 1));
    DerivativeWeights(4, (PetscScalar[]){0, d, 2 * d, 3 * d}, 0, weights);
    PetscCall(AlgebraCombine(driver->algebra, 1, &derivative, 4, (Vec[]){slope, F[0], F[1], F[2]}, weights + 4, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With G = h dF/dt and r(c) = N(c) - F - c G at the stages c = 1/8 and 1/9 of the linearised problem, the step adds
  h phi_3 (-1024 r(1/8) + 1458 r(1/9)) + h phi_4 (27648 r(1/8) - 34992 r(1/9)) to the solution of that problem.
*/
static PetscErrorCode StepEPIRK4s3(TS ts, PetscReal h, Vec y)
{
  static const PetscScalar weights[] = {1, 0, 0, 0, 0, 1, 0, 0, 1024 - 1458, 128 - 162, -1024, 1458, 34992 - 27648, 3888 - 3456, 27648, -34992};
  const Driver            *driver    = DriverOf(ts);
  TS_ExpRK                *rk        = ExpRKOf(ts);
  const Vec                start = driver->vecs[VEC_START], in[] = {driver->vecs[VEC_START_SLOPE], rk->Y[2], rk->N[0], rk->N[1]};

  PetscFunctionBegin;
  PetscCall(TimeDerivative(ts, h, rk->Y[2]));
  PetscCall(ExpansionPose(ts, start, 2, in, 2, (PetscScalar[]){1, 0, 0, 1}, h, rk->terms));
  PetscCall(ExpansionEvaluate(ts, ACCURACY_SOLUTION, 2, (PetscScalar[]){h / 8, h / 9}, rk->Y));
  PetscCall(DriverFunctions(ts, 2, (PetscReal[]){driver->time + h / 8, driver->time + h / 9}, rk->Y, rk->N));
  for (PetscInt i = 0; i < 2; i++) PetscCall(ExpansionRemainder(ts, rk->Y[i], rk->N[i], rk->N[i]));
  PetscCall(ExpansionPose(ts, start, 4, in, 4, weights, h, rk->terms));
  PetscCall(ExpansionSolutionsAt(ts, 1, &(PetscScalar){h}, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stage i of ETDRK4 is half a step of exponential Euler from the origin, forced by a combination; it lies at c h */
static PetscErrorCode HalfStep(TS ts, PetscInt i, Vec origin, PetscInt n, const Vec in[], const PetscScalar weights[], PetscReal c, PetscReal h, Vec F)
{
  TS_ExpRK *rk = ExpRKOf(ts);

  PetscFunctionBegin;
  PetscCall(ExpansionPose(ts, origin, n, in, 1, weights, h, rk->terms));
  PetscCall(ExpansionSolutionsAt(ts, 1, &(PetscScalar){h / 2}, &rk->Y[i]));
  PetscCall(DriverFunctions(ts, 1, &(PetscReal){DriverOf(ts)->time + c * h}, &rk->Y[i], &F));
  PetscCall(ExpansionRemainder(ts, rk->Y[i], F, rk->N[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stages a and b are forced by N(y) and N(a), and c, which goes on from a, by 2 N(b) - N(y). The step integrates the parabola through them. */
static PetscErrorCode StepETDRK4(TS ts, PetscReal h, Vec y)
{
  static const PetscScalar weights[] = {1, 0, 0, 0, -3, 2, 2, -1, 4, -4, -4, 4};
  const Driver            *driver    = DriverOf(ts);
  TS_ExpRK                *rk        = ExpRKOf(ts);
  const Vec                start = driver->vecs[VEC_START], slopeOfA = driver->vecs[VEC_SCRATCH + 1], N[] = {driver->vecs[VEC_START_SLOPE], rk->N[0], rk->N[1], rk->N[2]};

  PetscFunctionBegin;
  PetscCall(HalfStep(ts, 0, start, 1, &N[0], weights, 0.5, h, slopeOfA));
  PetscCall(HalfStep(ts, 1, start, 1, &N[1], weights, 0.5, h, N[2]));
  PetscCall(HalfStep(ts, 2, rk->Y[0], 4, (Vec[]){slopeOfA, N[1], N[2], N[0]}, (PetscScalar[]){1, -1, 2, -1}, 1, h, N[3]));
  PetscCall(ExpansionPose(ts, start, 4, N, 3, weights, h, rk->terms));
  PetscCall(ExpansionSolutionsAt(ts, 1, &(PetscScalar){h}, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt_ExpRK(TS ts, History history, PetscReal h, Vec y)
{
  const Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  /*
    The stages of a DAE meet the linearised constraints. If the start does not, the remainders jump, and the large weights of EPIRK4s3
    return that defect multiplied. Error control keeps it small; a fixed step must remove it.
  */
  if (history == HISTORY_ADVANCE && !driver->adaptive && DriverSolvesDAE(driver) && ExpRKOf(ts)->type == TS_EXPRK_EPIRK4S3) PetscCall(DriverRemoveDrift(ts));
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(ExpansionAnchor(ts, driver->time, driver->vecs[VEC_START]));
  PetscCall(ExpRKOf(ts)->type == TS_EXPRK_EPIRK4S3 ? StepEPIRK4s3(ts, h, y) : StepETDRK4(ts, h, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stability_ExpRK(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius)
{
  PetscFunctionBegin;
  PetscCheck(ExpRKOf(ts)->type == TS_EXPRK_ETDRK4, PETSC_COMM_SELF, PETSC_ERR_SUP, "-ts_exprk_type epirk4s3 has no partitioned form, and so no stability function: use etdrk4");
  *radius = ETDRK4Stability(z1, z2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions_ExpRK(TS ts, OptionItems PetscOptionsObject)
{
  PetscEnum type;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsEnum("-ts_exprk_type", "Exponential Runge-Kutta method", "TSExpRKSetType", TSExpRKTypes, (PetscEnum)ExpRKOf(ts)->type, &type, &set));
  if (set) PetscCall(TSExpRKSetType(ts, (TSExpRKType)type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_ExpRK(TS ts, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  method: %s\n", TSExpRKTypes[ExpRKOf(ts)->type]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Create_ExpRK(TS ts)
{
  ExpRKOf(ts)->type = TS_EXPRK_EPIRK4S3;
}

static PetscBool cited = PETSC_FALSE;

/*MC
  TSEXPRK - The exponential Runge-Kutta methods EPIRK4s3 and ETDRK4

  Options Database Key:
. -ts_exprk_type <epirk4s3,etdrk4> - the method

  Level: intermediate

.seealso: `TSEPBM`, `TSExpRKSetType()`, `TSExpSetLinearOperator()`
M*/
const Scheme SchemeExpRK = {
  .size           = sizeof(TS_ExpRK),
  .create         = Create_ExpRK,
  .setup          = SetUp_ExpRK,
  .attempt        = Attempt_ExpRK,
  .estimate       = EstimateFromDefects,
  .interpolate    = ExpansionSolutionsAt,
  .stability      = Stability_ExpRK,
  .setfromoptions = SetFromOptions_ExpRK,
  .view           = View_ExpRK,
  .cited          = &cited,
  .citation       = "@article{cox2002etd,\n"
                    "  author  = {S. M. Cox and P. C. Matthews},\n"
                    "  title   = {Exponential Time Differencing for Stiff Systems},\n"
                    "  journal = {Journal of Computational Physics},\n"
                    "  volume  = {176},\n"
                    "  pages   = {430--455},\n"
                    "  year    = {2002}\n}\n"
                    "@article{michels2017stiffly,\n"
                    "  author  = {Dominik L. Michels and Vu Thai Luan and Mayya Tokman},\n"
                    "  title   = {A Stiffly Accurate Integrator for Elastodynamic Problems},\n"
                    "  journal = {ACM Transactions on Graphics},\n"
                    "  volume  = {36},\n"
                    "  year    = {2017}\n}\n",
};

/*@
  TSExpRKSetType - Sets the exponential Runge-Kutta method

  Logically Collective

  Input Parameters:
+ ts   - the time stepper
- type - `TS_EXPRK_EPIRK4S3`, the default, or `TS_EXPRK_ETDRK4`, for which the step is fixed by default

  Options Database Key:
. -ts_exprk_type <epirk4s3,etdrk4> - the method

  Level: intermediate

.seealso: `TSEXPRK`, `TSExpRKGetType()`
@*/
PetscErrorCode TSExpRKSetType(TS ts, TSExpRKType type)
{
  TS_ExpRK *rk = NULL;

  PetscFunctionBegin;
  PetscCheck(type == TS_EXPRK_EPIRK4S3 || type == TS_EXPRK_ETDRK4, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_exprk_type %d must be epirk4s3 or etdrk4", (int)type);
  PetscCall(DriverChangeData(ts, TSEXPRK, &rk));
  if (rk) rk->type = type;
  if (rk) ts->default_adapt_type = type == TS_EXPRK_ETDRK4 ? TSADAPTNONE : TSADAPTEXP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpRKGetType - Gets the exponential Runge-Kutta method

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. type - as it was set

  Level: intermediate

.seealso: `TSEXPRK`, `TSExpRKSetType()`
@*/
PetscErrorCode TSExpRKGetType(TS ts, TSExpRKType *type)
{
  const TS_ExpRK *rk = NULL;

  PetscFunctionBegin;
  PetscCall(DriverReadData(ts, TSEXPRK, &rk));
  *type = rk->type;
  PetscFunctionReturn(PETSC_SUCCESS);
}
