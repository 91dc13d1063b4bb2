/*
  u' = u_xx - u p + f with 0 = p_xx + u + g, or with -no_potential p' on the left, from values that break the constraints.
  The boundary rows depend on t, and those of u are nonlinear. The forcing makes a given function solve the discrete equations.
*/
// RUN: ranks=1,2
// RUN: ranks=1,2 -no_potential
// RUN: ranks=1,2 -no_jacobian
// RUN: ranks=1,2 -no_jacobian -no_potential
#include <petscdmda.h>
#include "ts/ode-trial.h"

#define POINTS  60
#define INVERSE ((PetscReal)(POINTS - 1) * (POINTS - 1)) /* 1 / dx^2 */

typedef struct {
  PetscScalar u, p;
} Node;

static PetscReal potentialMass;

static Node Exact(PetscReal t, PetscInt i)
{
  const PetscReal x = (PetscReal)i / (POINTS - 1);

  return (Node){PetscSinReal(3 * x + 2 * t), PetscCosReal(2 * x - t)};
}

static Node ExactRate(PetscReal t, PetscInt i)
{
  const PetscReal x = (PetscReal)i / (POINTS - 1);

  return (Node){2 * PetscCosReal(3 * x + 2 * t), PetscSinReal(2 * x - t)};
}

static PetscBool OnBoundary(PetscInt i)
{
  return (PetscBool)(i == 0 || i == POINTS - 1);
}

static Node Unforced(PetscInt i, const Node *v, Node rate)
{
  if (OnBoundary(i)) return (Node){v->u + v->u * v->u * v->u, v->p};
  return (Node){rate.u - INVERSE * (v[-1].u - 2 * v->u + v[1].u) + v->u * v->p, potentialMass * rate.p - INVERSE * (v[-1].p - 2 * v->p + v[1].p) - v->u};
}

static PetscErrorCode Residual(DMDALocalInfo *info, PetscReal t, void *state, void *rates, void *residuals, void *ctx)
{
  const Node *v = state, *rate = rates;
  Node       *f = residuals;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    const Node exact[] = {Exact(t, i - 1), Exact(t, i), Exact(t, i + 1)};
    const Node own = Unforced(i, &v[i], rate[i]), forcing = Unforced(i, &exact[1], ExactRate(t, i));

    f[i] = (Node){own.u - forcing.u, own.p - forcing.p};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(DMDALocalInfo *info, PetscReal t, void *state, void *rates, PetscReal shift, Mat J, Mat P, void *ctx)
{
  const Node *v = state;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    const PetscInt    columns[]  = {i - 1, i, i + 1};
    const PetscScalar boundary[] = {1 + 3 * v[i].u * v[i].u, 0, 0, 1};
    const PetscScalar inside[]   = {-INVERSE, 0, shift + 2 * INVERSE + v[i].p, v[i].u, -INVERSE, 0, 0, -INVERSE, -1, potentialMass * shift + 2 * INVERSE, 0, -INVERSE};

    if (OnBoundary(i)) PetscCall(MatSetValuesBlocked(P, 1, &i, 1, &i, boundary, INSERT_VALUES));
    else PetscCall(MatSetValuesBlocked(P, 1, &i, 3, columns, inside, INSERT_VALUES));
  }
  PetscCall(Assemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The exact solution, with an offset in its algebraic components */
static PetscErrorCode Fill(DM da, PetscReal t, PetscReal offset, Vec u)
{
  PetscInt first, count;
  Node    *v;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetCorners(da, &first, NULL, NULL, &count, NULL, NULL));
  PetscCall(DMDAVecGetArray(da, u, &v));
  for (PetscInt i = first; i < first + count; i++) {
    v[i] = Exact(t, i);
    if (OnBoundary(i)) v[i].u += offset;
    if (OnBoundary(i) || potentialMass == 0) v[i].p += offset;
  }
  PetscCall(DMDAVecRestoreArray(da, u, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt checkedSteps;

/* At the middle and the end of the step */
static PetscErrorCode CheckStep(TS ts)
{
  PetscReal start, t;
  Vec       u, exact, middle;
  DM        da;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(TSGetPrevTime(ts, &start));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(VecDuplicate(u, &middle));
  PetscCall(Fill(da, t, 0, exact));
  CheckVecClose(u, exact, TRIAL_ERROR);
  PetscCall(TSInterpolate(ts, (start + t) / 2, middle));
  PetscCall(Fill(da, (start + t) / 2, 0, exact));
  CheckVecClose(middle, exact, TRIAL_ERROR);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&middle));
  checkedSteps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscBool noPotential, noJacobian;
  PetscInt  steps;
  DM        da;
  TS        ts;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_potential", &noPotential));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_jacobian", &noJacobian));
  potentialMass = noPotential ? 1 : 0;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, POINTS, 2, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(Fill(da, 0, 1, u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(DMDATSSetIFunctionLocal(da, INSERT_VALUES, Residual, NULL));
  if (!noJacobian) PetscCall(DMDATSSetIJacobianLocal(da, Jacobian, NULL));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetMaxSteps(ts, TRIAL_STEPS * 5));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, TRIAL_TOLERANCE, NULL, TRIAL_TOLERANCE, NULL));
  PetscCall(TSSetPostStep(ts, CheckStep));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSGetStepNumber(ts, &steps));
  CheckTrue(checkedSteps == steps);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
