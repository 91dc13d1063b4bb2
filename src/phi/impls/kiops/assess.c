/* The error of a Krylov space: its tolerance, a forecast and a check of it, and when to look again */
#include <phi/impls/kiops/kiops.h>

/* Where rounding makes a smaller error pointless */
#define ROUNDING_DIVISOR   100 /* no error is sought below the rounding of the start, or of a product, divided by this */
#define SHELL_CANCELLATION 100 /* terms from inexact products may be this many times the start; a basis that is not orthogonal needs that much */

/* When to check the error next */
#define GROWTH_SHARE     0.6               /* of the iterations that seem to be missing; convergence speeds up, so all of them would overshoot */
#define GROWTH_DIVISOR   3                 /* between checks the dimension grows by at most this part of itself, which bounds the wasted products */
#define FORECAST_DIVISOR 8                 /* likewise between forecasts, which cost little */
#define FORECAST_MARGIN  ((PetscReal)1.05) /* the least factor by which a check is expected to exceed its forecast */

/* A rough model of the costs, in units of the work of one iteration on one row */
#define CHECK_FIXED_COST     3000             /* of a check of any dimension */
#define CHECK_COLUMN_COST    500              /* of the series and the samples, for each column of H */
#define DENSE_SPEEDUP        16               /* multiply-adds of a squaring, which runs in cache, in one unit */
#define SINGLE_ROW_COST      ((PetscReal)0.5) /* of an iteration in single precision */
#define ITERATION_FIXED_COST 1000             /* of the calls and the reduction of an iteration */

/* Rounding is relative to each entry, so a flow that amplifies the small ones may need less; each repeat of a call seeks that */
static PetscReal Floor(PhiSolver phi)
{
  return PETSC_MACHINE_EPSILON / PetscPowRealInt(ROUNDING_DIVISOR, 1 + PhiSolverRoot(phi)->repeats);
}

PetscReal KIOPSTolerance(PhiSolver phi)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;

  return PetscMax(PetscMax(phi->atol, phi->rtol * kiops->size), Floor(phi) * kiops->space.scale);
}

/* How much the terms of the result may exceed the start. Their errors are those of the products, and a shell's may be differences, good to half of the digits. */
static PetscReal LargestCancellation(PhiSolver phi)
{
  const PetscReal tolerance = KIOPSTolerance(phi) / ((PhiSolver_KIOPS *)phi->data)->space.scale;

  if (PhiSolverMultiplier(phi)->packed) return PetscMax(tolerance, HARMLESS_ROUNDING) / PETSC_MACHINE_EPSILON;
  return PetscMax(tolerance / PETSC_SQRT_MACHINE_EPSILON, SHELL_CANCELLATION);
}

static void Project(PhiSolver phi)
{
  const Space *space = &((PhiSolver_KIOPS *)phi->data)->space;
  Flow        *flow  = &((PhiSolver_KIOPS *)phi->data)->flow;

  flow->loops     = phi->algebra->kernels.loops;
  flow->H         = space->H;
  flow->ldh       = space->ldh;
  flow->single    = space->precise;
  flow->m         = space->m;
  flow->band      = PetscMin(space->window, space->m) - 1;
  flow->depth     = space->powers;
  flow->amplifies = phi->balances;
}

/* The norm of the defect, over the last coefficient and the scale */
static PetscReal LastCoupling(const Space *space)
{
  return PetscRealPart(SpaceColumn(space, space->m - 1)[space->m]) * PetscSqrtReal(space->squares[space->m]);
}

/* The excess that Check() is likely to find; 0 if only that can tell, or if the products are not packed, and so dear beside it */
static PetscErrorCode Forecast(PhiSolver phi, PetscReal span, PetscReal rate, PetscReal *excess)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  const Space           *space = &kiops->space;

  PetscFunctionBegin;
  *excess = 0;
  if (!PhiSolverMultiplier(phi)->packed || space->exhausted || space->cancelled || space->m == space->limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  *excess = PetscMin(FlowForecastDefect(&kiops->flow, span) * LastCoupling(space) * space->scale / (rate * span), 1 / PetscSqr(Floor(phi)));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Finds how far, up to span, the error stays below rate * s, and by what factor it misses that at span: 0 if that is not known.
  noisy tells that the single-precision vectors spoil that reach.
*/
static PetscErrorCode Check(PhiSolver phi, PetscReal span, PetscReal rate, PetscReal *reach, PetscReal *excess, PetscBool *noisy)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  const Space     *space = &kiops->space;
  Flow            *flow  = &kiops->flow;
  const PetscBool  full  = space->m == space->limit ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Dense, phi, 0, 0, 0));
  PetscCall(FlowSetHorizon(flow, span));
  *reach       = flow->horizon;
  *excess      = 0;
  *noisy       = PETSC_FALSE;
  kiops->error = 0;
  if (!space->exhausted) {
    const PetscReal last = LastCoupling(space);
    /* Shorter substeps cannot bring the defect below the rounding of a product */
    const PetscReal allowed = PetscMax(rate / space->scale, full ? Floor(phi) * flow->norm : 0) / last;
    FlowDefect      defect;

    /* In a basis that is orthogonal, or Lanczos's, large coefficients mean a large result */
    if (space->window >= space->m || SpaceSeemsHermitian(space)) flow->largest = PETSC_MAX_REAL;
    else flow->largest = LargestCancellation(phi) / PetscSqrtReal(space->squares[space->m]);
    /* A spurious Ritz value may make the flow overflow, which only limits the reach */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(FlowIntegrateDefect(flow, allowed, full, &defect));
    while (full && defect.reach == 0 && flow->delta > PETSC_MACHINE_EPSILON * span / (1 + span * flow->norm)) {
      PetscCall(FlowSetHorizon(flow, flow->delta));
      PetscCall(FlowIntegrateDefect(flow, allowed, full, &defect));
    }
    *reach       = defect.reach;
    *excess      = defect.total / (allowed * span);
    kiops->error = defect.integral * last * space->scale;
    if (SpaceIsSingle(space)) {
      const PetscReal noise = kiops->noise * defect.single * space->unit * space->scale;

      *noisy       = noise <= SINGLE_SHARE * rate * *reach ? PETSC_FALSE : PETSC_TRUE;
      kiops->error = PetscMax(kiops->error, noise);
    }
    PetscCall(PetscFPTrapPop());
  }
  PetscCall(PetscLogEventEnd(PHI_Dense, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost of a check at this dimension, in iterations, from rough counts of operations that are the same on all ranks */
static PetscErrorCode CheckCost(PhiSolver phi, PetscReal *iterations)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  const PetscReal        m     = (PetscReal)kiops->space.m;
  PetscInt               size;
  PetscMPIInt            ranks;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  PetscCallMPI(MPI_Comm_size(PhiSolverComm(phi), &ranks));
  *iterations = (CHECK_FIXED_COST + CHECK_COLUMN_COST * m + (PetscReal)kiops->flow.levels * m * m * m / DENSE_SPEEDUP) /
                (ITERATION_FIXED_COST + (SpaceIsSingle(&kiops->space) ? SINGLE_ROW_COST : 1) * (PetscReal)size / (PetscReal)ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the space, unless it is forecast to fail */
PetscErrorCode KIOPSAssess(PhiSolver phi, PetscReal span, PetscReal rate, Assessment *known)
{
  PetscReal forecast = 0;

  PetscFunctionBegin;
  Project(phi);
  PetscCall(Forecast(phi, span, rate, &forecast));
  *known = (Assessment){.excess = PetscMax(known->bias, FORECAST_MARGIN) * forecast, .bias = known->bias};
  if (known->excess > 1) PetscFunctionReturn(PETSC_SUCCESS);
  known->checked = PETSC_TRUE;
  PetscCall(Check(phi, span, rate, &known->reach, &known->excess, &known->noisy));
  if (forecast > 0 && known->excess > 0) known->bias = known->excess / forecast;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dimension at which to look again, when so many iterations seem to be missing */
PetscErrorCode KIOPSNextDimension(PhiSolver phi, PetscBool checked, PetscReal more, PetscInt *dimension)
{
  const PetscInt m    = ((PhiSolver_KIOPS *)phi->data)->space.m;
  PetscReal      cost = 0;

  PetscFunctionBegin;
  if (checked) PetscCall(CheckCost(phi, &cost));
  *dimension = m + 1 + (PetscInt)PetscMin(PetscMax((PetscReal)GROWTH_SHARE * more, cost), (PetscReal)m / (checked ? GROWTH_DIVISOR : FORECAST_DIVISOR) + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
