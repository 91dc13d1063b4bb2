/* Each component is held to its own tolerance, even one that is tiny beside the others */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

#define CAPACITY 1e-9

/* A large, slow logistic growth beside a tiny, fast one */
static OdeSlope TwoScalesSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{u[0] * (1 - u[0]), p * u[1] * (1 - u[1] / CAPACITY)}, {{1 - 2 * u[0], 0}, {0, p * (1 - 2 * u[1] / CAPACITY)}}};
}

static const Ode twoScales = {"two scales", 2, 10, 0.5, {0.1, 0.01 * CAPACITY}, TwoScalesSlope, NULL};

/* The accuracy is that asked of the tiny component, relative to its capacity */
static PetscErrorCode CheckAccuracy(PetscBool relative, PetscReal accuracy, PetscInt *steps)
{
  const PetscReal loose = 1e-3, entries[ODE_MAX_SIZE] = {loose, relative ? accuracy : accuracy * CAPACITY};
  PetscReal       u[ODE_MAX_SIZE] = {0};
  OdeTrial        trial;
  Vec             tolerances;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&twoScales, STEPPING_ADAPTIVE, &trial));
  PetscCall(VecDuplicate(trial.u, &tolerances));
  PetscCall(ScatterReals(entries, tolerances));
  if (relative) PetscCall(TSSetTolerances(trial.ts, 0, NULL, loose, tolerances));
  else PetscCall(TSSetTolerances(trial.ts, loose, tolerances, 0, NULL));
  PetscCall(VecDestroy(&tolerances));
  PetscCall(SolveToEnd(trial.ts, trial.u));
  PetscCall(GatherReals(trial.u, u));
  CheckClose(u[0], LogisticAfter(twoScales.end, 0.1), loose);
  CheckClose(u[1] / CAPACITY, LogisticAfter(twoScales.parameter * twoScales.end, 0.01), 100 * accuracy);
  PetscCall(TSGetStepNumber(trial.ts, steps));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscBool relative[] = {PETSC_FALSE, PETSC_TRUE};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(relative); i++) {
    PetscInt few, many;

    PetscCall(CheckAccuracy(relative[i], 1e-4, &few));
    PetscCall(CheckAccuracy(relative[i], 1e-9, &many));
    CheckTrue(few < many);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
