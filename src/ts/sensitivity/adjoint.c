#include <problem/derivatives/parameters.h>
#include <ts/sensitivity/adjoint.h>
#include <ts/sensitivity/cost.h>
#include <ts/sensitivity/quadrature.h>

typedef struct {
  Course     *course;
  PetscInt    index;
  const Path *path; /* of y */
  Vec         lambda, mu, y, workLikeMu;
} Cost;

static PetscErrorCode Source(void *context, PetscReal t, Vec b)
{
  const Cost *cost = (const Cost *)context;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(b));
  PetscCall(CostAddStateGradient(cost->course, cost->index, t, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -mu' */
static PetscErrorCode ParameterRate(void *context, PetscReal t, Vec rate)
{
  const Cost   *cost   = (const Cost *)context;
  const TS      ts     = cost->course->ts;
  const Driver *driver = DriverOf(ts);
  Vec           u, velocity = NULL;

  PetscFunctionBegin;
  PetscCall(CourseGet(cost->course, t, &u, ts->ijacobianp ? &velocity : NULL));
  PetscCall(ParametersMove(driver->problem, t, u, velocity));
  PetscCall(PathEvaluate(cost->path, driver->algebra, t, cost->y, NULL));
  PetscCall(ParametersMultiplyTranspose(driver->problem, cost->y, rate, cost->workLikeMu));
  if (ts->quadraturets) PetscCall(CostAddParameterGradient(cost->course, cost->index, t, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrateParameterRate(void *context, const Path *path, PetscReal from, PetscReal to)
{
  Cost *cost = (Cost *)context;

  PetscFunctionBegin;
  cost->path = path;
  PetscCall(QuadratureAdd(cost->course, &(Integrand){{ParameterRate, cost}, path}, from, to, cost->mu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecClone(Vec v, Vec *clone)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, clone));
  PetscCall(VecCopy(v, *clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdjointAdvance(Linearized linearized, Course *course)
{
  const TS ts = course->ts;
  Cost    *costs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ts->numcost, &costs));
  for (PetscInt i = 0; i < ts->numcost; i++) {
    Cost *cost = &costs[i];

    *cost = (Cost){.course = course, .index = i};
    PetscCall(VecClone(ts->vecs_sensi[i], &cost->lambda));
    if (ts->vecs_sensip) {
      PetscCall(VecClone(ts->vecs_sensip[i], &cost->mu));
      PetscCall(VecDuplicate(cost->mu, &cost->workLikeMu));
      PetscCall(VecDuplicate(ts->vec_sol, &cost->y));
    }
    PetscCall(LinearizedAdvance(linearized, i, &(Column){ts->quadraturets ? Source : NULL, cost->mu ? IntegrateParameterRate : NULL, cost}, cost->lambda));
    PetscCall(VecDestroy(&cost->workLikeMu));
    PetscCall(VecDestroy(&cost->y));
  }
  for (PetscInt i = 0; i < ts->numcost; i++) {
    if (ts->reason >= 0) PetscCall(VecCopy(costs[i].lambda, ts->vecs_sensi[i]));
    if (ts->reason >= 0 && costs[i].mu) PetscCall(VecCopy(costs[i].mu, ts->vecs_sensip[i]));
    PetscCall(VecDestroy(&costs[i].lambda));
    PetscCall(VecDestroy(&costs[i].mu));
  }
  PetscCall(PetscFree(costs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
