#include <algebra/matrices.h>
#include <problem/parameters.h>
#include <ts/sensitivity/adjoint.h>
#include <ts/sensitivity/cost.h>
#include <ts/sensitivity/quadrature.h>

typedef struct {
  DenseOutput *dense;
  PetscInt     index;
  const Path  *path; /* of y */
  Vec          lambda, mu, y, workLikeMu;
  Vec          rounding; /* of D^T y, at the end of the last step */
} Cost;

static PetscErrorCode Source(void *context, PetscReal t, Vec b)
{
  const Cost *cost = (const Cost *)context;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(b));
  PetscCall(CostAddStateGradient(cost->dense, cost->index, t, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -mu' */
static PetscErrorCode ParameterRate(void *context, PetscReal t, Vec rate)
{
  const Cost   *cost   = (const Cost *)context;
  const TS      ts     = cost->dense->ts;
  const Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  PetscCall(DenseOutputMoveParameters(cost->dense, t));
  PetscCall(PathEvaluate(cost->path, driver->algebra, t, cost->y, NULL));
  PetscCall(ParametersMultiplyTranspose(driver->problem, cost->y, rate, cost->workLikeMu));
  if (ts->quadraturets) PetscCall(CostAddParameterGradient(cost->dense, cost->index, t, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrateParameterRate(void *context, const Path *path, PetscReal from, PetscReal to)
{
  Cost *cost = (Cost *)context;

  PetscFunctionBegin;
  cost->path = path;
  PetscCall(QuadratureAdd(cost->dense, &(Integrand){{ParameterRate, cost}, path, cost->rounding}, from, to, cost->mu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest ratio of the entries, or for a field that of the largest ones, up to the inverse of a rounding */
static PetscErrorCode LargestRatio(Algebra algebra, Vec numerators, Vec denominators, PetscReal *ratio)
{
  const PetscScalar *above, *below;
  PetscReal          largest[3] = {0}; /* numerator, denominator, ratio */
  PetscInt           n, entries;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(numerators, &n));
  PetscCall(VecGetSize(numerators, &entries));
  PetscCall(VecGetArrayRead(numerators, &above));
  PetscCall(VecGetArrayRead(denominators, &below));
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal a = PetscAbsScalar(above[j]), b = PetscAbsScalar(below[j]);

    if (PetscIsInfOrNanReal(a + b) || a <= ALGEBRA_SMALLEST_SAFE) continue;
    largest[0] = PetscMax(largest[0], a);
    largest[1] = PetscMax(largest[1], b);
    largest[2] = PetscMax(largest[2], a / (b + PETSC_MACHINE_EPSILON * a));
  }
  PetscCall(VecRestoreArrayRead(denominators, &below));
  PetscCall(VecRestoreArrayRead(numerators, &above));
  PetscCall(AlgebraReduce(algebra, 3, largest, MPIU_MAX));
  *ratio = entries > FIELD_ENTRIES && largest[0] > 0 ? largest[0] / (largest[1] + PETSC_MACHINE_EPSILON * largest[0]) : largest[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |D^T x|, entry by entry; x is overwritten */
static PetscErrorCode Effect(const Cost *cost, Vec x, Vec effect)
{
  PetscFunctionBegin;
  PetscCall(ParametersMultiplyTranspose(DriverOf(cost->dense->ts)->problem, x, effect, cost->workLikeMu));
  PetscCall(VecAbs(effect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  For a probe r and the time T that remains, these are compared: T |y| D^T r, the effect on mu of absolute errors; T D^T (r y), that of relative ones; and mu
  with its own change T D^T y. A component that is nearly at a steady state has a tiny y, but its row of D = dF/dp may be as large as its rate.
  At an equilibrium y has only what is conserved, and D^T y cancels.
*/
static PetscErrorCode FindLeverage(void *context, PetscReal t, Vec y, Leverage *leverage)
{
  enum { ABSOLUTE, RELATIVE, OWN, EFFECTS };
  const Cost     *cost   = (const Cost *)context;
  const Driver   *driver = DriverOf(cost->dense->ts);
  const PetscReal span   = cost->dense->to - PetscMin(driver->pulses.origin, cost->dense->from);
  PetscReal       size;
  Vec             probe, *effects;

  PetscFunctionBegin;
  PetscCall(DenseOutputMoveParameters(cost->dense, t));
  PetscCall(VecNorm(y, NORM_INFINITY, &size));
  PetscCall(VecCreateProbe(y, &probe));
  PetscCall(VecDuplicateVecs(cost->mu, EFFECTS, &effects));
  PetscCall(VecCopy(y, cost->y));
  PetscCall(Effect(cost, cost->y, effects[OWN]));
  PetscCall(VecPointwiseMult(cost->y, probe, y));
  PetscCall(Effect(cost, cost->y, effects[RELATIVE]));
  /* One probe may cancel by chance */
  PetscCall(VecPointwiseDivide(cost->y, y, probe));
  PetscCall(VecPointwiseDivide(cost->y, cost->y, probe));
  PetscCall(Effect(cost, cost->y, cost->rounding));
  PetscCall(VecAXPBY(cost->rounding, INTEGRAND_ROUNDING, INTEGRAND_ROUNDING, effects[RELATIVE]));
  PetscCall(Effect(cost, probe, effects[ABSOLUTE]));
  PetscCall(VecScale(effects[ABSOLUTE], span * size));
  PetscCall(VecCopy(cost->mu, cost->workLikeMu));
  PetscCall(VecAbs(cost->workLikeMu));
  PetscCall(VecAYPX(effects[RELATIVE], span, cost->workLikeMu));
  PetscCall(VecAYPX(effects[OWN], span, cost->workLikeMu));
  PetscCall(LargestRatio(driver->algebra, effects[ABSOLUTE], effects[RELATIVE], &leverage->absolute));
  PetscCall(LargestRatio(driver->algebra, effects[RELATIVE], effects[OWN], &leverage->cancellation));
  PetscCall(VecDestroyVecs(EFFECTS, &effects));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecClone(Vec v, Vec *clone)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, clone));
  PetscCall(VecCopy(v, *clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdjointAdvance(Linearized linearized, DenseOutput *dense)
{
  const TS ts = dense->ts;
  Cost    *costs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ts->numcost, &costs));
  for (PetscInt i = 0; i < ts->numcost; i++) {
    Cost *cost = &costs[i];

    *cost = (Cost){.dense = dense, .index = i};
    PetscCall(VecClone(ts->vecs_sensi[i], &cost->lambda));
    if (ts->vecs_sensip) {
      PetscCall(VecClone(ts->vecs_sensip[i], &cost->mu));
      PetscCall(VecDuplicate(cost->mu, &cost->workLikeMu));
      PetscCall(VecDuplicate(cost->mu, &cost->rounding));
      PetscCall(VecDuplicate(ts->vec_sol, &cost->y));
    }
    PetscCall(LinearizedAdvance(linearized, i, &(Column){ts->quadraturets ? Source : NULL, cost->mu ? IntegrateParameterRate : NULL, cost->mu ? FindLeverage : NULL, cost, 0, NULL},
                                cost->lambda));
    PetscCall(VecDestroy(&cost->workLikeMu));
    PetscCall(VecDestroy(&cost->rounding));
    PetscCall(VecDestroy(&cost->y));
  }
  for (PetscInt i = 0; i < ts->numcost; i++) {
    if (ts->reason >= 0) PetscCall(VecCopy(costs[i].lambda, ts->vecs_sensi[i]));
    if (ts->reason >= 0 && ts->vecs_sensip) PetscCall(VecCopy(costs[i].mu, ts->vecs_sensip[i]));
    PetscCall(VecDestroy(&costs[i].lambda));
    PetscCall(VecDestroy(&costs[i].mu));
  }
  PetscCall(PetscFree(costs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
