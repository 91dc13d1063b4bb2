// RUN: traps=off ranks=1,2 -ts_trajectory_type memory
// RUN: traps=off -ts_trajectory_type memory -spoil_integrand fails="is not finite between the times"
// RUN: -ts_trajectory_type memory -too_fast speed=slow fails="varies too fast to be integrated"
/* A sensitivity that is not finite ends the solve with a negative reason, and leaves what was known before */
#include "sensitivity/closed.h"

#define BAD_FROM 0.5
#define BAD_TO   0.6

static PetscBool spoilIntegrand, tooFast;

static PetscBool IsBad(PetscReal t)
{
  return t > BAD_FROM && t < BAD_TO ? PETSC_TRUE : PETSC_FALSE;
}

static void Decay(PetscReal t, const PetscComplex x[INPUTS], PetscComplex y[OUTPUTS])
{
  y[RATE_A]    = -x[P] * x[A];
  y[RATE_B]    = -x[Q] * x[B];
  y[INTEGRAND] = spoilIntegrand && IsBad(t) ? NAN : x[A];
  if (tooFast) y[INTEGRAND] = PetscCosReal(1e9 * t);
}

/* On the last rank alone */
static PetscErrorCode Spoil(PetscReal t, Mat D)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(D, &first, &end));
  if (IsBad(t) && first < end && end == 2) PetscCall(MatSetValue(D, 1, 1, NAN, INSERT_VALUES));
  PetscCall(Assemble(D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoiltByParameters(TS ts, PetscReal t, Vec u, Mat D, void *c)
{
  PetscFunctionBeginUser;
  PetscCall(RatesByParameters(ts, t, u, D, c));
  PetscCall(Spoil(t, D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoiltByState(TS ts, PetscReal t, Vec u, Mat D, Mat same, void *c)
{
  PetscFunctionBeginUser;
  PetscCall(IntegrandByState(ts, t, u, D, same, c));
  PetscCall(Spoil(t, D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Case *c, TS *ts, TS *quadrature, Vec *u)
{
  TSAdapt adapt;

  PetscFunctionBeginUser;
  PetscCall(CaseCreateTS(c, ts, quadrature, u));
  PetscCall(TSSetErrorIfStepFails(*ts, PETSC_FALSE));
  PetscCall(TSGetAdapt(*ts, &adapt));
  PetscCall(TSAdaptSetStepLimits(adapt, 0, 0.2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution, the integral and all their sensitivities are left at one time before the fault */
static PetscErrorCode CheckForward(Case *c)
{
  const PetscReal   p = c->inputs[P];
  PetscScalar       got[INPUTS];
  TSConvergedReason reason;
  PetscReal         t;
  TS                ts, quadrature;
  Mat               S, integrals, D;
  Vec               u, integral;

  PetscFunctionBeginUser;
  PetscCall(Create(c, &ts, &quadrature, &u));
  PetscCall(CreateDense(2, 2, &D));
  PetscCall(TSSetRHSJacobianP(ts, D, SpoiltByParameters, c));
  PetscCall(CasePoseForward(ts, quadrature, &S, &integrals));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetTime(ts, &t));
  CheckTrue(reason < 0 && t > 0 && t <= BAD_FROM);
  PetscCall(GatherEntries(u, got));
  CheckClose(got[A], PetscExpReal(-p * t), 1e-7);
  PetscCall(GatherColumn(S, 0, got));
  CheckClose(got[A], -t * PetscExpReal(-p * t), 1e-7);
  PetscCall(TSGetCostIntegral(ts, &integral));
  PetscCall(GatherEntries(integral, got));
  CheckClose(got[1], (1 - PetscExpReal(-p * t)) / p, 1e-7);
  PetscCall(GatherColumn(integrals, 1, got));
  CheckClose(got[2], (1 - PetscExpReal(-p * t)) / p, 1e-7);
  PetscCall(MatDestroy(&S));
  PetscCall(MatDestroy(&integrals));
  PetscCall(MatDestroy(&D));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second cost fails, from its final value or its integrand. The first, which is a, keeps the gradient of a time that the second has reached. */
static PetscErrorCode CheckAdjoint(Case *c, PetscScalar final)
{
  PetscScalar       byState[2], byParameters[2];
  TSConvergedReason reason;
  PetscReal         covered;
  TS                ts, quadrature;
  Mat               D;
  Vec               u, lambda[2], mu[2];

  PetscFunctionBeginUser;
  PetscCall(Create(c, &ts, &quadrature, &u));
  PetscCall(CreateDense(2, 2, &D));
  PetscCall(TSSetRHSJacobian(quadrature, D, D, SpoiltByState, c));
  PetscCall(TSSetSaveTrajectory(ts));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(CreatePair(k ? 0 : 1, k ? final : 0, &lambda[k]));
    PetscCall(CreatePair(0, 0, &mu[k]));
  }
  PetscCall(TSSetCostGradients(ts, 2, lambda, mu));
  PetscCall(TSAdjointSolve(ts));
  PetscCall(TSGetConvergedReason(ts, &reason));
  CheckTrue(reason < 0);
  PetscCall(GatherEntries(lambda[0], byState));
  PetscCall(GatherEntries(mu[0], byParameters));
  covered = -PetscLogReal(PetscRealPart(byState[A])) / c->inputs[P];
  CheckTrue(final == 0 ? covered > 0 && covered <= c->duration - BAD_TO : covered == 0);
  CheckClose(byParameters[0], -covered * PetscExpReal(-c->inputs[P] * c->duration), 1e-7);
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&lambda[k]));
    PetscCall(VecDestroy(&mu[k]));
  }
  PetscCall(MatDestroy(&D));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Case decay = {.rates = Decay, .inputs = {1, 1, 2, 3}, .duration = 1};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-spoil_integrand", &spoilIntegrand, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-too_fast", &tooFast, NULL));
  PetscCall(CheckForward(&decay));
  PetscCall(CheckAdjoint(&decay, 0));
  PetscCall(CheckAdjoint(&decay, NAN));
  PetscCall(CheckAdjoint(&decay, INFINITY));
  PetscCall(PetscFinalize());
  return 0;
}
