/* The constraints hold at steps, at interpolated times and in a time span, also after a start, an event or a callback that breaks them */
// RUN: ranks=1,2
// RUN: ranks=1,2 -mixed
// RUN: ranks=1,2 -imex
// RUN: ranks=1,2 -no_jacobian
// RUN: -mixed -imex -no_jacobian
// RUN: -ts_type eab
// RUN: -ts_type esdc
// RUN: -ts_type exprk
#include "ts/dae.h"

/* Two constraints, each with the weight atol + rtol |u| for |u| up to 2, in a norm that averages over four entries */
#define CONSTRAINT_ERROR (10 * TRIAL_TOLERANCE)

typedef enum { CASE_CONSISTENT, CASE_INCONSISTENT, CASE_SPAN, CASE_EVENT, CASE_CALLBACK, CASE_COUNT } Case;

typedef struct {
  Dae      dae;
  Case     which;
  PetscInt kicks;
} Watch;

static PetscErrorCode Check(const Dae *dae, PetscReal t, Vec u)
{
  DaeError error = {0};

  PetscFunctionBeginUser;
  PetscCall(DaeMeasure(dae, t, u, &error));
  CheckAtMost(error.differential, TRIAL_ERROR);
  CheckAtMost(error.algebraic, TRIAL_ERROR);
  CheckAtMost(error.constraint, CONSTRAINT_ERROR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shrinks x and y, and leaves z and w behind */
static PetscErrorCode Kick(Watch *watch, PetscReal t, Vec u)
{
  Dae *dae = &watch->dae;

  PetscFunctionBeginUser;
  PetscCall(Check(dae, t, u));
  PetscCall(DaeRead(dae, u, dae->anchor));
  for (PetscInt i = 0; i < DAE_DIFFERENTIAL; i++) dae->anchor[i] *= 0.5;
  dae->anchorTime = t;
  PetscCall(DaeWrite(dae, dae->anchor, u));
  watch->kicks++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStep(TS ts)
{
  const PetscReal fractions[] = {0.03, 0.3, 0.5, 0.9};
  Watch          *watch;
  PetscReal       start, t;
  Vec             u, between;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &watch));
  PetscCall(TSGetPrevTime(ts, &start));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetSolution(ts, &u));
  if (watch->dae.anchorTime == t) PetscFunctionReturn(PETSC_SUCCESS); /* an event has just changed u */
  PetscCall(Check(&watch->dae, t, u));
  PetscCall(VecDuplicate(u, &between));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fractions); i++) {
    const PetscReal time = start + fractions[i] * (t - start);

    PetscCall(TSInterpolate(ts, time, between));
    PetscCall(Check(&watch->dae, time, between));
  }
  PetscCall(VecDestroy(&between));
  if (watch->which == CASE_CALLBACK && !watch->kicks && t > DAE_END / 4) PetscCall(Kick(watch, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The algebraic z rises through this level once before the kick, and not again before the end */
static PetscErrorCode ReachLevel(TS ts, PetscReal t, Vec u, EventValue value[], void *ctx)
{
  PetscReal v[DAE_SIZE];

  PetscFunctionBeginUser;
  PetscCall(DaeRead(&((Watch *)ctx)->dae, u, v));
  value[0] = v[2] - 0.85;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Act(TS ts, PetscInt count, PetscInt which[], PetscReal t, Vec u, PetscBool forward, void *watch)
{
  PetscFunctionBeginUser;
  CheckClose(t, PetscLogReal(8.5) / 2, 1e-5);
  PetscCall(Kick(watch, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Case which)
{
  PetscReal       span[] = {0, 0.013, 0.7, 0.71, DAE_END};
  const PetscInt  times  = PETSC_STATIC_ARRAY_LENGTH(span);
  const PetscReal off[]  = {0.6, 0.2, 2, -1.5};
  Watch           watch  = {.which = which};
  Dae            *dae    = &watch.dae;

  PetscFunctionBeginUser;
  PetscCall(DaeCreate(dae));
  PetscCall(TSSetApplicationContext(dae->ts, &watch));
  PetscCall(TSSetPostStep(dae->ts, CheckStep));
  if (which == CASE_INCONSISTENT) PetscCall(DaeWrite(dae, off, dae->u));
  if (which == CASE_SPAN) PetscCall(TSSetTimeSpan(dae->ts, times, span));
  if (which == CASE_EVENT) PetscCall(TSSetEventHandler(dae->ts, 1, &(PetscInt){1}, &(PetscBool){PETSC_FALSE}, ReachLevel, Act, &watch));
  PetscCall(SolveToEnd(dae->ts, dae->u));
  PetscCall(Check(dae, DAE_END, dae->u));
  CheckTrue(watch.kicks == (which == CASE_EVENT || which == CASE_CALLBACK));
  if (which == CASE_SPAN) {
    PetscInt count;
    Vec     *solutions;

    PetscCall(TSGetEvaluationSolutions(dae->ts, &count, NULL, &solutions));
    CheckTrue(count == times);
    for (PetscInt i = 0; i < times; i++) PetscCall(Check(dae, span[i], solutions[i]));
  }
  PetscCall(DaeDestroy(dae));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  for (int which = 0; which < CASE_COUNT; which++) PetscCall(Solve((Case)which));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
