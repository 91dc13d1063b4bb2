// RUN: -ts_trajectory_type memory
// RUN: -ts_trajectory_type memory -interpolate -case long
// RUN: -ts_trajectory_type memory -ts_adapt_type none -ts_dt 0.25 -case pulses
// RUN: -ts_trajectory_type memory -ts_adapt_dt_max 0.03 -sensitivity_phi_type rational -case stiff
// RUN: speed=slow -ts_trajectory_type memory -ts_adapt_type none -ts_dt 0.02 -case stiff
// RUN: speed=slow ranks=2 -ts_trajectory_type memory
// RUN: speed=slow -ts_trajectory_type memory -ts_trajectory_solution_only 0 -interpolate
/* Gradients and integrals against closed forms, where the program's steps say little about what they need */
#include "sensitivity/closed.h"

#define AGREEMENT 1e-6
#define STIFF     1e9
#define WIDTH     0.01 /* of the Gaussian pulse */
#define FREQUENCY 6e3

#define Exp PetscExpComplex
#define Sin PetscSinComplex
#define Cos PetscCosComplex

#define FORMULA(name, a, b, r)                                                                                                                                                     \
  static void name(PetscReal t, const PetscComplex x[INPUTS], PetscComplex y[OUTPUTS])                                                                                             \
  {                                                                                                                                                                                \
    y[RATE_A]    = (a);                                                                                                                                                            \
    y[RATE_B]    = (b);                                                                                                                                                            \
    y[INTEGRAND] = (r);                                                                                                                                                            \
  }

static PetscComplex Ramp(PetscComplex z)
{
  return PetscRealPartComplex(z) > 0 ? z : 0;
}

/* The integral of 1 + cos 9t */
static PetscReal Clock(PetscReal t)
{
  return t + PetscSinReal(9 * t) / 9;
}

/* Several periods in one exact step */
FORMULA(Long, x[P] * x[B], -x[P] * x[A], x[Q] * x[A])
FORMULA(LongSolution, x[A] * Cos(x[P] * t) + x[B] * Sin(x[P] * t), x[B] * Cos(x[P] * t) - x[A] * Sin(x[P] * t), x[Q] * (x[A] * Sin(x[P] * t) + x[B] * (1 - Cos(x[P] * t))) / x[P])

/* The solution is zero throughout, and so is the column of p, while J and the source of q vary */
FORMULA(Rest, -x[P] * (1 + PetscCosReal(9 * t)) * x[A], x[Q] * PetscSinReal(20 * t), x[B])
FORMULA(RestSolution, x[A] * Exp(-x[P] * Clock(t)), x[B] + x[Q] * (1 - PetscCosReal(20 * t)) / 20, x[B] * t + x[Q] * (t - PetscSinReal(20 * t) / 20) / 20)

/* a follows b after a layer */
static PetscComplex Slaved(const PetscComplex x[INPUTS])
{
  return STIFF * x[B] / (x[P] - x[Q]);
}

FORMULA(Stiff, STIFF *x[B] - x[P] * x[A], -x[Q] * x[B], x[A])
FORMULA(StiffSolution, Slaved(x) * Exp(-x[Q] * t), x[B] * Exp(-x[Q] * t), (x[A] - Slaved(x)) / x[P] + Slaved(x) * (1 - Exp(-x[Q] * t)) / x[Q])

/* The adjoint of the integral and the column of q are zero until their sources set in */
FORMULA(Kinks, -x[P], x[Q] * Ramp(t - 0.4) - x[B], 1e4 * Ramp(x[A] - 0.5) * Ramp(x[A] - 0.5))
FORMULA(KinksSolution, x[A] - x[P] * t, x[B] * Exp(-t) + x[Q] * (t - 1.4 + Exp(0.4 - t)), 1e4 * (x[A] - 0.5) * (x[A] - 0.5) * (x[A] - 0.5) / (3 * x[P]))

/* Likewise with jumps, which the solution does not feel at q = 0 */
FORMULA(Jumps, -x[P] * x[A], t > 0.4 ? x[Q] : 0, t < 0.3 ? x[A] : 0)
FORMULA(JumpsSolution, x[A] * Exp(-x[P] * t), x[B] + x[Q] * (t - 0.4), x[A] * (1 - Exp(-0.3 * x[P])) / x[P])

FORMULA(StiffJump, -x[P] * x[A], (t > 0.4 ? x[Q] : 0) - STIFF * x[B], t < 0.3 ? x[B] : 0)
FORMULA(StiffJumpSolution, x[A] * Exp(-x[P] * t), x[Q] / STIFF, x[B] / STIFF)

FORMULA(Pulses, -x[P] * x[A], t > 0.61 && t < 0.64 ? x[Q] : 0, x[A] * PetscExpReal(-PetscMin(PetscSqr((t - 0.37) / WIDTH) / 2, 600)))
FORMULA(PulsesSolution, x[A] * Exp(-x[P] * t), x[B] + 0.03 * x[Q], x[A] * WIDTH * PetscSqrtReal(2 * PETSC_PI) * Exp(x[P] * (x[P] * WIDTH * WIDTH / 2 - 0.37)))

/* b is 1e18 times as large as a, and q is 1e23 times as large as p. At a = 0 only the sensitivities move. */
static PetscComplex Yield(PetscReal t, const PetscComplex x[INPUTS])
{
  return 1e9 * x[Q] * x[A] * (1 - Exp(-1e14 * x[P] * Clock(t))) / (1e14 * x[P]);
}

FORMULA(Scaled, -1e14 * x[P] * (1 + PetscCosReal(9 * t)) * x[A], 1e9 * x[Q] * (1 + PetscCosReal(9 * t)) * x[A], 1e9 * x[Q] * (1 + PetscCosReal(9 * t)) * x[A])
FORMULA(ScaledSolution, x[A] * Exp(-1e14 * x[P] * Clock(t)), x[B] + Yield(t, x), Yield(t, x))

/* The small component has the harder sensitivities, and the small entry of mu the harder integrand */
FORMULA(Apart, x[P] * PetscCosReal(40 * t) - x[A], 1e12 * x[P] - x[B], 1e12 * x[P] + (t > 0.3 ? 1e-9 * x[Q] : 0))
FORMULA(ApartSolution, x[A] * Exp(-t) + x[P] * (Cos(40 * t) + 40 * Sin(40 * t) - Exp(-t)) / 1601, x[B] * Exp(-t) + 1e12 * x[P] * (1 - Exp(-t)),
        1e12 * x[P] * t + 1e-9 * x[Q] * (t - 0.3))

/* The source of p is nothing but rounding, and so is that of the adjoint of the integral */
static PetscComplex Nothing(PetscComplex z)
{
  return 3 * (z + 0.1) - 3 * z - 0.3;
}

FORMULA(Noise, x[P] * Nothing(x[B]), -x[Q] * x[B], x[A] * Nothing(x[B]))
FORMULA(NoiseSolution, x[A], x[B] * Exp(-x[Q] * t), 0)

/* A thousand periods in the integrand alone */
FORMULA(Fast, -x[P] * x[A], -x[P] * x[B], x[Q] * (1 + PetscCosReal(FREQUENCY * t)))
FORMULA(FastSolution, x[A] * Exp(-x[P] * t), x[B] * Exp(-x[P] * t), x[Q] * (t + PetscSinReal(FREQUENCY * t) / FREQUENCY))

/* The gradient falls by eleven digits, within very few steps of the program */
FORMULA(Fall, -x[P] * (1 + t / 1000) * x[A], -x[P] * (1 + t / 1000) * x[B], 0)
FORMULA(FallSolution, x[A] * Exp(-x[P] * t * (1 + t / 2000)), x[B] * Exp(-x[P] * t * (1 + t / 2000)), 0)

/* Of a, b and the integral */
typedef PetscScalar Gradients[OUTPUTS][INPUTS];

static PetscErrorCode Solve(const Case *c, TS ts, Vec u)
{
  PetscScalar expected[OUTPUTS], got[2];
  PetscInt    steps;
  Vec         integrals;

  PetscFunctionBeginUser;
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetStepNumber(ts, &steps));
  CheckTrue(!c->mostSteps || steps <= c->mostSteps);
  PetscCall(TSGetCostIntegral(ts, &integrals));
  PetscCall(GatherEntries(integrals, got));
  Differentiate(c, c->solution, c->duration, NULL, INPUTS, expected);
  CheckClose(got[1], expected[INTEGRAND], AGREEMENT * PetscAbsScalar(expected[INTEGRAND]) + 1e-14);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the output, which is a or b, and of the integral */
static PetscErrorCode Adjoint(Case *c, PetscInt output, Gradients gradients)
{
  PetscBool interpolate = PETSC_FALSE;
  TS        ts, quadrature;
  Vec       u, lambda[2], mu[2];

  PetscFunctionBeginUser;
  PetscCall(CaseCreateTS(c, &ts, &quadrature, &u));
  PetscCall(TSSetSaveTrajectory(ts));
  /* PETSc refuses this with forward sensitivities */
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-interpolate", &interpolate, NULL));
  if (interpolate) PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_INTERPOLATE));
  PetscCall(Solve(c, ts, u));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(CreatePair(!k && output == A ? 1 : 0, !k && output == B ? 1 : 0, &lambda[k]));
    PetscCall(CreatePair(0, 0, &mu[k]));
  }
  PetscCall(TSSetCostGradients(ts, 2, lambda, mu));
  PetscCall(TSAdjointSolve(ts));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(GatherEntries(lambda[k], gradients[k ? INTEGRAND : output] + A));
    PetscCall(GatherEntries(mu[k], gradients[k ? INTEGRAND : output] + P));
    PetscCall(VecDestroy(&lambda[k]));
    PetscCall(VecDestroy(&mu[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forward(Case *c, Gradients gradients)
{
  PetscScalar column[2], ofIntegral[INPUTS];
  TS          ts, quadrature;
  Mat         S, integrals;
  Vec         u;

  PetscFunctionBeginUser;
  PetscCall(CaseCreateTS(c, &ts, &quadrature, &u));
  PetscCall(CasePoseForward(ts, quadrature, &S, &integrals));
  PetscCall(Solve(c, ts, u));
  PetscCall(GatherColumn(integrals, 1, ofIntegral));
  for (PetscInt j = 0; j < INPUTS; j++) {
    PetscCall(GatherColumn(S, j, column));
    for (PetscInt i = 0; i < OUTPUTS; i++) gradients[i][(j + P) % INPUTS] = i == INTEGRAND ? ofIntegral[j] : column[i];
  }
  PetscCall(MatDestroy(&S));
  PetscCall(MatDestroy(&integrals));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest error in an output's gradient relative to its largest entry, with the inputs in their units. One that should vanish may be rounding. */
static PetscReal Error(const Case *c, Gradients got)
{
  PetscReal worst = 0;

  for (PetscInt i = 0; i < OUTPUTS; i++) {
    PetscScalar expected[OUTPUTS];
    PetscReal   size = 0, error = 0;

    for (PetscInt j = 0; j < INPUTS; j++) {
      Differentiate(c, c->solution, c->duration, NULL, j, expected);
      size = PetscMax(size, Unit(c, j) * PetscAbsScalar(expected[i]));
      error += Unit(c, j) * PetscAbsScalar(got[i][j] - expected[i]);
    }
    error /= size > 0 ? size : 1e-8;
    if (!(error <= worst)) worst = error;
  }
  return worst;
}

static PetscErrorCode CheckCase(Case *c)
{
  Gradients adjoint, forward;

  PetscFunctionBeginUser;
  PetscCall(Adjoint(c, A, adjoint));
  PetscCall(Adjoint(c, B, adjoint));
  PetscCall(Forward(c, forward));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: adjoint %.1e, forward %.1e\n", c->name, (double)Error(c, adjoint), (double)Error(c, forward)));
  CheckAtMost(Error(c, adjoint), AGREEMENT);
  CheckAtMost(Error(c, forward), AGREEMENT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  /* clang-format off */
  Case cases[] = {
    {"long",        Long,      LongSolution,      {1, 0.5, 2, 3},           .duration = 20, .mostSteps = 6},
    {"rest",        Rest,      RestSolution,      {0, 0, 2, 0},             .duration = 2,  .mostSteps = 6},
    {"stiff",       Stiff,     StiffSolution,     {3, 1, STIFF, 2},         .duration = 1,  .units = {[P] = STIFF}},
    {"kinks",       Kinks,     KinksSolution,     {1, 1, 0.8, 0},           .duration = 1},
    {"jumps",       Jumps,     JumpsSolution,     {1, 1, 2, 0},             .duration = 1},
    {"late-jumps",  Jumps,     JumpsSolution,     {1, 1, 2, 0},             .duration = 1,  .start = 1e5},
    {"stiff-jump",  StiffJump, StiffJumpSolution, {1, 0, 2, 0},             .duration = 1},
    {"pulses",      Pulses,    PulsesSolution,    {1, 1, 2, 0},             .duration = 1,  .mostSteps = 6},
    {"scaled",      Scaled,    ScaledSolution,    {1e-12, 1e6, 2e-14, 1e9}, .duration = 1,  .units = {1e-12, 1e6, 1e-14, 1e9}},
    {"scaled-rest", Scaled,    ScaledSolution,    {0, 1e6, 2e-14, 1e9},     .duration = 1,  .units = {1e-12, 1e6, 1e-14, 1e9}},
    {"apart",       Apart,     ApartSolution,     {1e-12, 1, 0, 1},         .duration = 1,  .units = {1e-12, 1, 1e-12, 1e9}},
    {"noise",       Noise,     NoiseSolution,     {1, 1, 2, 1},             .duration = 1},
    {"fast",        Fast,      FastSolution,      {1, 1, 2, 1},             .duration = 1},
    {"fall",        Fall,      FallSolution,      {0, 0, 25, 0},            .duration = 1,  .mostSteps = 6},
  };
  /* clang-format on */
  char     only[32] = "";
  PetscInt checked  = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", only, sizeof(only), NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    if (only[0] && strcmp(only, cases[i].name) != 0) continue;
    PetscCall(CheckCase(&cases[i]));
    checked++;
  }
  CheckTrue(checked > 0);
  PetscCall(PetscFinalize());
  return 0;
}
