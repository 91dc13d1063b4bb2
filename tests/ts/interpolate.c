/* TSInterpolate is as accurate as the steps, and exact inside a long step of a linear equation */
// RUN: ranks=1,2
// RUN: -ts_epbm_nodes 5 -ts_epbm_iterations 1
// RUN: -ts_epbm_nodes 6 -ts_epbm_alpha 1
// RUN: -ts_type eab -ts_eab_order 5
// RUN: -ts_type esdc -ts_esdc_nodes 5
// RUN: -ts_type exprk
// RUN: -ts_type exprk -ts_exprk_type etdrk4 -ts_adapt_type none -linear_part
// RUN: -linear_part
#include "ts/ode-trial.h"

static OdeSlope TwoRatesSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{1 - 0.2 * u[0], 1 - 30 * u[1]}, {{-0.2, 0}, {0, -30}}};
}

static void TwoRatesFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  u[0] = RelaxedAfter(1, 0.2, t - t0, u[0]);
  u[1] = RelaxedAfter(1, 30, t - t0, u[1]);
}

static const Ode twoRates = {"two rates", 2, 0, 20, {0, 0}, TwoRatesSlope, TwoRatesFlow};

static PetscErrorCode CheckInside(const OdeTrial *trial, PetscReal *t)
{
  const PetscReal fractions[] = {0.05, 0.35, 1, 0.001, 0};
  PetscReal       start;
  Vec             v;

  PetscFunctionBeginUser;
  PetscCall(TSGetPrevTime(trial->ts, &start));
  PetscCall(TSGetTime(trial->ts, t));
  PetscCall(VecDuplicate(trial->u, &v));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fractions); i++) {
    const PetscReal inside = PetscMin(start + fractions[i] * (*t - start), *t);

    PetscCall(TSInterpolate(trial->ts, inside, v));
    PetscCall(OdeTrialCheck(trial, inside, v));
  }
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  OdeTrial  trial;
  PetscReal t;
  PetscBool partitioned;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&twoRates, STEPPING_FIXED, &trial));
  PetscCall(TSSetTimeStep(trial.ts, 20));
  PetscCall(TSExpGetPartitioned(trial.ts, &partitioned));
  if (!partitioned) {
    PetscCall(TSStep(trial.ts));
    PetscCall(CheckInside(&trial, &t));
    CheckTrue(t == 20);
  }
  PetscCall(OdeTrialDestroy(&trial));

  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  for (t = 0; t < 1.5;) {
    PetscCall(TSStep(trial.ts));
    PetscCall(CheckInside(&trial, &t));
  }
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
