/* The Jacobian is left out while the problem is not stiff, taken up when it becomes so, and left out again */
// RUN: ranks=1,2
#include "support/solve.h"

#define SIZE 1500

/* u_i' = g_i' - k(t) (u_i - g_i) + c (g_i^2 - u_i^2) is solved by g_i = 2 + sin(t + i / SIZE). The stiffness k is a bump on a floor. */
typedef struct {
  PetscReal floor, bump, c, end;
} Case;

static PetscReal Exact(PetscInt i, PetscReal t)
{
  return 2 + PetscSinReal(t + (PetscReal)i / SIZE);
}

static PetscReal Rate(const Case *c, PetscReal t)
{
  return c->floor + (t < 6 ? c->bump * PetscExpReal(-8 * PetscSqr(t - 3)) : 0);
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  const Case        *c = ctx;
  const PetscReal    k = Rate(c, t);
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArrayWrite(f, &y));
  for (PetscInt i = 0; i < end - first; i++) {
    const PetscReal g = Exact(first + i, t);

    y[i] = PetscCosReal(t + (PetscReal)(first + i) / SIZE) - k * (x[i] - g) + c->c * (g * g - x[i] * x[i]);
  }
  PetscCall(VecRestoreArrayWrite(f, &y));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetExact(PetscReal t, Vec u)
{
  PetscScalar *x;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayWrite(u, &x));
  for (PetscInt i = first; i < end; i++) x[i - first] = Exact(i, t);
  PetscCall(VecRestoreArrayWrite(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  steps, products, functions;
  PetscReal first, last; /* the ends of the first and last steps that took products, or -1 */
} Record;

/* Checks the middle of each step, which takes in its start and its expansion */
static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  Record   *record = ctx;
  PetscInt  products;
  PetscReal before, error;
  Vec       middle, exact;

  PetscFunctionBeginUser;
  if (!step) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetPrevTime(ts, &before));
  PetscCall(VecDuplicate(u, &middle));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(TSInterpolate(ts, (before + t) / 2, middle));
  PetscCall(SetExact((before + t) / 2, exact));
  PetscCall(VecAXPY(middle, -1, exact));
  PetscCall(VecNorm(middle, NORM_INFINITY, &error));
  CheckClose(error, 0, 1e-4);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&middle));
  PetscCall(TSExpGetCounts(ts, NULL, NULL, &products, NULL));
  if (products > record->products) *record = (Record){.products = products, .first = record->products ? record->first : t, .last = t};
  record->steps = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Case c, const char text[], Record *record)
{
  PetscOptions options;
  TS           ts;
  Vec          u;

  PetscFunctionBeginUser;
  *record = (Record){.first = -1, .last = -1};
  PetscCall(PushOptions(text, &options));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, SIZE, &u));
  PetscCall(SetExact(0, u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, &c));
  PetscCall(TSSetMaxTime(ts, c.end));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-6, NULL, 1e-6, NULL));
  PetscCall(TSMonitorSet(ts, Monitor, record, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  CheckTrue(record->steps > 0);
  PetscCall(TSExpGetCounts(ts, &record->functions, NULL, NULL, NULL));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(PopOptions(&options));
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " steps, with products from %g to %g\n", record->steps, (double)record->first, (double)record->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const Case mild = {0, 0, 0.1, 6}, stiff = {1e4, 0, 0.1, 1}, linear = {0.5, 0, 0, 6}, passing = {0, 2e3, 0.1, 60}, damped = {40, 0, 0.1, 3};
  Record     chosen, named;

  PetscFunctionBeginUser;
  PetscCall(Solve(mild, "", &chosen));
  CheckTrue(chosen.products == 0);
  /* The steps are further apart than these looks, but their nodes are not, so no look is taken */
  PetscCall(Solve(mild, "-ts_exp_looks 25", &chosen));
  PetscCall(Solve(mild, "-ts_exp_looks 0", &named));
  CheckTrue(chosen.steps < 25 && chosen.functions == named.functions);
  /* Stages that are extrapolated over a whole step are stable up to h k = 0.62 at best, and would need 190 steps */
  PetscCall(Solve(damped, "-ts_atol 2e-5 -ts_rtol 2e-5", &chosen));
  CheckTrue(chosen.products == 0 && chosen.steps < 95);
  PetscCall(Solve(mild, "-ts_exp_jacobian_lag 2", &named));
  CheckTrue(named.first > 0 && named.first <= 0.01);
  PetscCall(Solve(linear, "-ts_atol 1e-9 -ts_rtol 1e-9", &chosen));
  CheckTrue(chosen.first > 0 && chosen.first <= 0.01);
  PetscCall(Solve(stiff, "", &chosen));
  PetscCall(Solve(stiff, "-phi_type kiops", &named));
  CheckTrue(chosen.first == named.first && chosen.steps == named.steps);
  /* Without J the bump alone would take over 2000 steps */
  PetscCall(Solve(passing, "", &chosen));
  PetscCall(Solve(passing, "-phi_type kiops", &named));
  CheckTrue(chosen.first > 1 && chosen.first < 3 && chosen.last > 3 && chosen.last < 40 && chosen.steps < 2 * named.steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
