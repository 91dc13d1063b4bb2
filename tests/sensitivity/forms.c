// RUN: -ts_trajectory_type memory
// RUN: ranks=2 -ts_trajectory_type memory -every 7
// RUN: speed=slow ranks=2 -ts_trajectory_type memory
// RUN: -ts_trajectory_type memory -ts_adapt_type none -ts_dt 0.02 -every 4
// RUN: -ts_trajectory_type memory -every 99 -sensitivity_ts_monitor -ts_view prints="  1 TS " prints="forward sensitivities: relative accuracy=1e-08"
// RUN: speed=slow -ts_trajectory_type memory -ts_trajectory_solution_only 0 -sensitivity_phi_type rational
// RUN: speed=slow ranks=3 -ts_trajectory_type memory -ts_trajectory_solution_only 1 -every 7
/* Each way to pose a nonlinear, time-dependent PDE: the adjoint and the forward sensitivities against central differences, and against each other */
#include "sensitivity/burgers.h"

#define AGREEMENT 1e-6

/* The largest difference, relative to the largest entry */
static PetscReal Distance(PetscInt n, const PetscScalar got[], const PetscScalar expected[])
{
  PetscReal sum = 0, size = 0;

  for (PetscInt i = 0; i < n; i++) {
    sum += PetscAbsScalar(got[i] - expected[i]);
    size = PetscMax(size, PetscAbsScalar(expected[i]));
  }
  return size > 0 ? sum / size : sum;
}

static PetscErrorCode Solve(TS ts, PetscScalar u[POINTS])
{
  Vec solution;

  PetscFunctionBeginUser;
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSGetSolution(ts, &solution));
  PetscCall(TSSolve(ts, solution));
  PetscCall(GatherEntries(solution, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIntegrals(const Burgers *model, TS ts)
{
  const Outputs reference = ReferenceSolve(model);
  PetscScalar   got[MOST_COSTS];
  Vec           integrals;

  PetscFunctionBeginUser;
  PetscCall(TSGetCostIntegral(ts, &integrals));
  PetscCall(GatherEntries(integrals, got));
  CheckAtMost(Distance(model->costs, got, reference.integrals), AGREEMENT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adjoint(Burgers *model, PetscBool integrateForwards, PetscScalar gradients[MOST_COSTS][INPUTS])
{
  Vec         lambda[MOST_COSTS], mu[MOST_COSTS];
  PetscScalar u[POINTS];
  TS          ts, quadrature;

  PetscFunctionBeginUser;
  PetscCall(BurgersCreateTS(model, &ts));
  PetscCall(BurgersPoseParameters(model, ts));
  if (model->integrals) PetscCall(BurgersPoseIntegrals(model, ts, integrateForwards, PETSC_TRUE, &quadrature));
  PetscCall(TSSetSaveTrajectory(ts));
  PetscCall(Solve(ts, u));
  for (PetscInt k = 0; k < model->costs; k++) {
    for (PetscInt j = 0; j < PARAMETERS; j++) gradients[k][j] = j == k % PARAMETERS ? 0.1 : 0;
    for (PetscInt i = 0; i < POINTS; i++) gradients[k][PARAMETERS + i] = 2 * CostWeight(k, i) * u[i];
    PetscCall(CreateVector(PARAMETERS, &mu[k]));
    PetscCall(CreateVector(POINTS, &lambda[k]));
    PetscCall(ScatterEntries(gradients[k], mu[k]));
    PetscCall(ScatterEntries(gradients[k] + PARAMETERS, lambda[k]));
  }
  PetscCall(TSSetCostGradients(ts, model->costs, lambda, mu));
  PetscCall(TSAdjointSolve(ts));
  if (model->integrals) PetscCall(CheckIntegrals(model, ts));
  PetscCall(TSDestroy(&ts));
  for (PetscInt k = 0; k < model->costs; k++) {
    PetscCall(GatherEntries(mu[k], gradients[k]));
    PetscCall(GatherEntries(lambda[k], gradients[k] + PARAMETERS));
    PetscCall(VecDestroy(&mu[k]));
    PetscCall(VecDestroy(&lambda[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the first inputs. Checks those of the solution, and gives the gradients of the costs. */
static PetscErrorCode Forward(Burgers *model, PetscInt inputs, const Outputs derivatives[INPUTS], PetscScalar gradients[MOST_COSTS][INPUTS])
{
  PetscScalar u[POINTS], column[POINTS];
  PetscInt    first, end;
  TS          ts, quadrature;
  Mat         S, Q;

  PetscFunctionBeginUser;
  PetscCall(BurgersCreateTS(model, &ts));
  PetscCall(BurgersPoseParameters(model, ts));
  PetscCall(CreateDense(POINTS, inputs, &S));
  PetscCall(CreateDense(inputs, model->costs, &Q));
  PetscCall(MatGetOwnershipRange(S, &first, &end));
  for (PetscInt i = first; i < end && PARAMETERS + i < inputs; i++) PetscCall(MatSetValue(S, i, PARAMETERS + i, 1, INSERT_VALUES));
  PetscCall(Assemble(S));
  PetscCall(TSForwardSetSensitivities(ts, inputs, S));
  if (model->integrals) PetscCall(BurgersPoseIntegrals(model, ts, PETSC_TRUE, PETSC_TRUE, &quadrature));
  if (model->integrals) PetscCall(TSForwardSetSensitivities(quadrature, inputs, Q));
  PetscCall(Solve(ts, u));
  if (model->integrals) PetscCall(CheckIntegrals(model, ts));
  for (PetscInt k = 0; k < model->costs; k++) {
    PetscCall(GatherColumn(Q, k, gradients[k]));
    gradients[k][k % PARAMETERS] += 0.1;
  }
  for (PetscInt j = 0; j < inputs; j++) {
    PetscCall(GatherColumn(S, j, column));
    CheckAtMost(Distance(POINTS, column, derivatives[j].u), 1e-5);
    for (PetscInt k = 0; k < model->costs; k++)
      for (PetscInt i = 0; i < POINTS; i++) gradients[k][j] += 2 * CostWeight(k, i) * u[i] * column[i];
  }
  PetscCall(MatDestroy(&S));
  PetscCall(MatDestroy(&Q));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForm(Burgers model, PetscBool integrateForwards, PetscInt inputs)
{
  Outputs     derivatives[INPUTS];
  PetscScalar adjoint[MOST_COSTS][INPUTS], forward[MOST_COSTS][INPUTS], expected[INPUTS];

  PetscFunctionBeginUser;
  BurgersSetInputs(&model);
  ReferenceDifferentiate(&model, derivatives);
  PetscCall(Adjoint(&model, integrateForwards, adjoint));
  PetscCall(Forward(&model, inputs, derivatives, forward));
  for (PetscInt k = 0; k < model.costs; k++) {
    for (PetscInt j = 0; j < INPUTS; j++) expected[j] = derivatives[j].costs[k];
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mass %d, implicit terms %d and %d, cost %" PetscInt_FMT ": adjoint %.1e, forward %.1e\n", (int)model.mass, model.implicit,
                          model.implicitParameters, k, (double)Distance(INPUTS, adjoint[k], expected), (double)Distance(inputs, forward[k], expected)));
    CheckAtMost(Distance(PARAMETERS, adjoint[k], expected), AGREEMENT);
    CheckAtMost(Distance(POINTS, adjoint[k] + PARAMETERS, expected + PARAMETERS), AGREEMENT);
    CheckAtMost(Distance(inputs, forward[k], expected), AGREEMENT);
    CheckAtMost(Distance(inputs, forward[k], adjoint[k]), AGREEMENT);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With no derivative of the integrand, and no trajectory; a DAE is no obstacle then */
static PetscErrorCode CheckIntegralsAlone(MassKind mass, TSType type)
{
  Burgers     model = {.mass = mass, .implicit = mass == MASS_NONE ? 0 : TERM_ALL, .costs = 3, .integrals = PETSC_TRUE};
  PetscScalar u[POINTS];
  TS          ts, quadrature;

  PetscFunctionBeginUser;
  BurgersSetInputs(&model);
  PetscCall(BurgersCreateTS(&model, &ts));
  PetscCall(TSSetType(ts, type));
  PetscCall(BurgersPoseIntegrals(&model, ts, PETSC_TRUE, PETSC_FALSE, &quadrature));
  PetscCall(Solve(ts, u));
  PetscCall(CheckIntegrals(&model, ts));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const int     imex    = TERM_MASS | TERM_TRANSPORT;
  const Burgers forms[] = {
    {.mass = MASS_NONE, .implicit = 0, .implicitParameters = 0, .costs = 2, .integrals = PETSC_TRUE},
    {.mass = MASS_NONE, .implicit = TERM_ALL, .implicitParameters = 0, .costs = 1, .integrals = PETSC_FALSE},
    {.mass = MASS_NONE, .implicit = imex, .implicitParameters = imex, .costs = 1, .integrals = PETSC_TRUE},
    {.mass = MASS_DIAGONAL, .implicit = TERM_ALL, .implicitParameters = TERM_ALL, .costs = 1, .integrals = PETSC_TRUE},
    {.mass = MASS_GENERAL, .implicit = imex, .implicitParameters = imex, .costs = MOST_COSTS, .integrals = PETSC_TRUE},
    {.mass = MASS_DIAGONAL, .implicit = imex, .implicitParameters = imex, .costs = 2, .integrals = PETSC_FALSE},
    {.mass = MASS_SYMMETRIC, .implicit = TERM_ALL, .implicitParameters = TERM_ALL, .costs = 1, .integrals = PETSC_FALSE},
    {.mass = MASS_GENERAL, .implicit = TERM_MASS, .implicitParameters = TERM_MASS, .costs = 1, .integrals = PETSC_TRUE},
  };
  PetscInt every = 1;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-every", &every, NULL));
  for (PetscInt i = 0; i < (PetscInt)PETSC_STATIC_ARRAY_LENGTH(forms); i += every)
    PetscCall(CheckForm(forms[i], i % 2 ? PETSC_FALSE : PETSC_TRUE, i % 4 ? PARAMETERS : PARAMETERS + 2));
  PetscCall(PetscOptionsClearValue(NULL, "-ts_trajectory_type"));
  PetscCall(CheckIntegralsAlone(MASS_NONE, TSEPBM));
  PetscCall(CheckIntegralsAlone(MASS_SINGULAR, TSEPBM));
  PetscCall(CheckIntegralsAlone(MASS_NONE, TSEXPRK));
  PetscCall(PetscFinalize());
  return 0;
}
