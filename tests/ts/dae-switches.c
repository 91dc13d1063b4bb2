/* Constraints whose Jacobian changes by many orders at a switch, or is singular for an instant */
// RUN: ranks=1,2 -case switch
// RUN: -case switch -no_jacobian
// RUN: -case switch -ts_type eab
// RUN: -case switch -ts_type esdc
// RUN: -case switch -ts_type exprk
// RUN: ranks=1,2 -case reversal
// RUN: -case reversal -no_jacobian
// RUN: ranks=1,2 -case rest
// RUN: -case rest -no_jacobian
#include "ts/small.h"

/* A source of 24 V behind a switch, whose conductances before and after t = 1 are the context, charges a leaking capacitor through 10 Ohm */
static SmallSlope Circuit(const void *context, PetscReal t, const PetscReal u[])
{
  const PetscReal g = ((const PetscReal *)context)[t < 1 ? 0 : 1], x = u[0], v = u[1];

  return (SmallSlope){{(v - x) / 10 - x / 100, g * (24 - v) - (v - x) / 10}, {{-0.11, 0.1}, {0.1, -g - 0.1}}};
}

static PetscErrorCode TestSwitch(PetscReal before, PetscReal after)
{
  const PetscReal g[]   = {before, after};
  Small           small = {2, Circuit, g, .mass = {0.1}};
  PetscReal       x     = 0;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2; k++) {
    const PetscReal series = 1 / (10 + 1 / g[k]), level = 24 * series / (series + 0.01);

    x = level + (x - level) * PetscExpReal(-10 * (series + 0.01));
  }
  PetscCall(SmallCreate(&small, 2, 1e-6));
  PetscCall(SolveToEnd(small.ts, small.u));
  PetscCall(SmallCheck(&small, (PetscReal[SMALL_SIZE]){x, (24 * after + x / 10) / (after + 0.1)}, 3e-4));
  PetscCall(SmallDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two tanks and a turbulent pipe, whose flow q reverses */
static SmallSlope Tanks(const void *context, PetscReal t, const PetscReal u[])
{
  const PetscReal q = u[2];

  return (SmallSlope){{PetscSinReal(t) - q, q, u[0] - u[1] - q * PetscAbsReal(q)}, {{0, 0, -1}, {0, 0, 1}, {1, -1, -2 * PetscAbsReal(q)}}};
}

/* The start is forgotten long before the end, but for the total */
static PetscErrorCode TestTanks(PetscReal level)
{
  Small    small = {3, Tanks, .mass = {1, 1}, .initial = {level, 0, level}};
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(SmallCreate(&small, 10, 1e-6));
  PetscCall(SolveToEnd(small.ts, small.u));
  PetscCall(SmallCheck(&small, (PetscReal[SMALL_SIZE]){1.3987028 - (1 - level) / 2, 1.4403687 - (1 - level) / 2, -0.2041223}, 3e-5));
  PetscCall(TSGetStepNumber(small.ts, &steps));
  CheckAtMost(steps, 600);
  PetscCall(SmallDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const char *const cases[] = {"switch", "reversal", "rest"};
  PetscInt          which   = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-case", cases, PETSC_STATIC_ARRAY_LENGTH(cases), &which, NULL));
  if (which) PetscCall(TestTanks(which == 1 ? 1 : 0));
  for (PetscInt digits = 1; !which && digits <= 13; digits += 4) {
    const PetscReal g = PetscPowRealInt(10, digits);

    PetscCall(TestSwitch(g, 1 / g));
    PetscCall(TestSwitch(1 / g, g));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
