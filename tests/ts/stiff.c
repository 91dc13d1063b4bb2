/* Three classic stiff systems are each solved in fewer than 1000 steps on the defaults */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static OdeSlope RobertsonSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  const PetscReal slow = 0.04 * u[0] - 1e4 * u[1] * u[2], fast = 3e7 * u[1] * u[1];

  return (OdeSlope){{-slow, slow - fast, fast}, {{-0.04, 1e4 * u[2], 1e4 * u[1]}, {0.04, -1e4 * u[2] - 6e7 * u[1], -1e4 * u[1]}, {0, 6e7 * u[1], 0}}};
}

static OdeSlope OregonatorSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  const PetscReal s = 77.27, q = 8.375e-6, w = 0.161, x = u[0], y = u[1], z = u[2];

  return (OdeSlope){{s * (x + y - x * y - q * x * x), (z - y - x * y) / s, w * (x - z)}, {{s * (1 - y - 2 * q * x), s * (1 - x), 0}, {-y / s, -(1 + x) / s, 1 / s}, {w, 0, -w}}};
}

static OdeSlope VanDerPolSlope(PetscReal mu, PetscReal t, const PetscReal u[])
{
  const PetscReal damping = 1 - u[0] * u[0];

  return (OdeSlope){{u[1], mu * (damping * u[1] - u[0])}, {{0, 1}, {-mu * (2 * u[0] * u[1] + 1), mu * damping}}};
}

static const Ode robertson  = {"Robertson", 3, 0, 1e11, {1, 0, 0}, RobertsonSlope, NULL};
static const Ode oregonator = {"Oregonator", 3, 0, 360, {1, 2, 3}, OregonatorSlope, NULL};

/* The bound is on the error relative to the largest component */
static PetscErrorCode CheckSolution(const Ode *ode, const PetscReal expected[ODE_MAX_SIZE], PetscReal bound)
{
  OdeTrial  trial;
  Vec       reference;
  PetscInt  steps, rejected;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(ode, STEPPING_ADAPTIVE, &trial));
  PetscCall(TSSetTimeStep(trial.ts, 1e-3));
  PetscCall(TSSetMaxSteps(trial.ts, 999));
  PetscCall(SolveToEnd(trial.ts, trial.u));
  PetscCall(VecDuplicate(trial.u, &reference));
  PetscCall(ScatterReals(expected, reference));
  PetscCall(VecRelativeError(trial.u, reference, NORM_INFINITY, &error));
  PetscCall(TSGetStepNumber(trial.ts, &steps));
  PetscCall(TSGetStepRejections(trial.ts, &rejected));
  PetscCall(PetscInfo(NULL, "%s to %g: error %.1e, %" PetscInt_FMT " steps, %" PetscInt_FMT " rejected\n", ode->name, (double)ode->end, (double)error, steps, rejected));
  CheckAtMost(error, bound);
  PetscCall(VecDestroy(&reference));
  PetscCall(OdeTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It starts on the slow manifold, from which it first jumps at about t = 0.8 */
static PetscErrorCode CheckVanDerPol(PetscReal end, PetscReal bound)
{
  const PetscReal mu        = 1000;
  const Ode       vanDerPol = {"van der Pol", 2, mu, end, {2, -2.0 / 3 + 10 / (81 * mu) - 292 / (2187 * mu * mu)}, VanDerPolSlope, NULL};
  PetscReal       expected[ODE_MAX_SIZE];
  OdeTrial        trial;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialBegin(PETSC_COMM_SELF, &vanDerPol, PETSC_DECIDE, STEPPING_ADAPTIVE, &trial));
  PetscCall(TSSetTimeStep(trial.ts, 1e-4));
  PetscCall(SolveForReference(trial.ts, trial.u));
  PetscCall(GatherReals(trial.u, expected));
  PetscCall(OdeTrialDestroy(&trial));
  PetscCall(CheckSolution(&vanDerPol, expected, bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  /* The reference solutions of ROBER and OREGO in the Test Set for IVP Solvers (F. Mazzia and C. Magherini, University of Bari) */
  const PetscReal robertsonEnd[] = {2.083340149701e-8, 8.333360770335e-14, 0.9999999791665}, oregonatorEnd[] = {1.000814870319, 1228.178521550, 132.0554942847};

  PetscFunctionBeginUser;
  PetscCall(CheckSolution(&robertson, robertsonEnd, 10 * TRIAL_TOLERANCE));
  PetscCall(CheckSolution(&oregonator, oregonatorEnd, 2e-5));
  PetscCall(CheckVanDerPol(0.5, TRIAL_ERROR));
  PetscCall(CheckVanDerPol(2, 2e-5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
