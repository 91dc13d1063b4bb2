/*
  Circuits whose constraints switch by up to 16 orders, at times that the TS is not told. Each branch is a source E behind a conductance g(t), and a leaking capacitor:
    C x' = (v - x) / R - x / L,    0 = g (E - v) - (v - x) / R.
  The options are those of random.c.
*/
// RUN: traps=off -seeds 40
// RUN: traps=off -first 40 -seeds 40 -driven
// RUN: ranks=2 traps=off -first 80 -seeds 10 -driven
// RUN: traps=off prints="1 right" -first 797 -seeds 1 -driven
// RUN: speed=slow traps=off -first 100 -seeds 500 -driven
#include "ts/outcome.h"
#include "ts/small.h"

#define MOST_PHASES   5
#define ALLOWED_ERROR 100 /* tolerances */

typedef struct {
  PetscReal source, resistance, leak, conductances[MOST_PHASES];
  PetscReal unit; /* of the constraint's equation */
} Branch;

typedef struct {
  PetscInt  branches, phases;
  PetscReal starts[MOST_PHASES + 1];
  Branch    branch[SMALL_SIZE / 2];
} Circuit;

static SmallSlope Slope(const void *context, PetscReal t, const PetscReal u[])
{
  const Circuit *circuit = context;
  SmallSlope     slope   = {0};
  PetscInt       phase   = 0;

  while (phase + 1 < circuit->phases && t >= circuit->starts[phase + 1]) phase++;
  for (PetscInt i = 0; i < 2 * circuit->branches; i += 2) {
    const Branch   *b = &circuit->branch[i / 2];
    const PetscReal g = b->conductances[phase], x = u[i], v = u[i + 1], through = 1 / b->resistance;

    slope.f[i]                   = (v - x) * through - x / b->leak;
    slope.f[i + 1]               = b->unit * (g * (b->source - v) - (v - x) * through);
    slope.jacobian[i][i]         = -through - 1 / b->leak;
    slope.jacobian[i][i + 1]     = through;
    slope.jacobian[i + 1][i]     = b->unit * through;
    slope.jacobian[i + 1][i + 1] = -b->unit * (g + through);
  }
  return slope;
}

static void Draw(Dice *dice, PetscReal end, Circuit *circuit, Small *small)
{
  *circuit = (Circuit){.branches = 1 + Choice(dice, SMALL_SIZE / 2), .phases = 2 + Choice(dice, MOST_PHASES - 1)};
  *small   = (Small){2 * circuit->branches, Slope, circuit, .noJacobian = OneIn(dice, 3)};
  for (PetscInt k = 1; k <= circuit->phases; k++) circuit->starts[k] = k < circuit->phases ? end * ((PetscReal)k + Uniform(dice, -0.4, 0.4)) / (PetscReal)circuit->phases : end;
  for (PetscInt i = 0; i < circuit->branches; i++) {
    Branch *b = &circuit->branch[i];

    b->source     = Uniform(dice, 1, 30);
    b->resistance = Decades(dice, -1, 3);
    b->leak       = b->resistance * Decades(dice, 0, 2);
    b->unit       = OneIn(dice, 2) ? 1 : Decades(dice, -4, 4);
    for (PetscInt k = 0; k < circuit->phases; k++) b->conductances[k] = k && OneIn(dice, 3) ? b->conductances[k - 1] : Decades(dice, -8, 8) / b->resistance;
    small->mass[2 * (size_t)i]    = end / b->resistance * Decades(dice, -4, 1);
    small->initial[2 * (size_t)i] = Uniform(dice, 0, b->source);
  }
}

/* The largest, in tolerances at the size of the source */
static PetscReal Error(const Circuit *circuit, const Small *small, const PetscReal u[], PetscReal tolerance)
{
  PetscReal error = 0;

  for (PetscInt i = 0; i < small->size; i += 2) {
    const Branch *b = &circuit->branch[i / 2];
    PetscReal     x = small->initial[i], series = 0;

    for (PetscInt k = 0; k < circuit->phases; k++) {
      series                = 1 / (b->resistance + 1 / b->conductances[k]);
      const PetscReal total = series + 1 / b->leak, level = b->source * series / total;

      x = level + (x - level) * PetscExpReal(-total / small->mass[i] * (circuit->starts[k + 1] - circuit->starts[k]));
    }
    error = PetscMax(error, hypot(u[i] - x, u[i + 1] - x - (b->source - x) * series * b->resistance) / (tolerance * (1 + b->source)));
  }
  return error;
}

static PetscErrorCode TrySeed(PetscInt seed, PetscBool peer, PetscBool verbose, PetscInt counts[OUTCOME_COUNT])
{
  Dice            dice = {.seed = seed};
  const PetscReal end = Decades(&dice, -3, 3), tolerance = Decades(&dice, -8, -4);
  const TSType    type = StepperTypes[OneIn(&dice, 2) ? 0 : Choice(&dice, 4)];
  Circuit         circuit;
  Small           small;
  TSAdapt         adapt;
  Outcome         outcome;
  PetscReal       u[SMALL_SIZE]              = {0};
  char            result[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBeginUser;
  Draw(&dice, end, &circuit, &small);
  PetscCall(SmallCreate(&small, end, tolerance));
  PetscCall(TSSetType(small.ts, type));
  /* A change of type leaves PETSc's adaptor */
  PetscCall(TSGetAdapt(small.ts, &adapt));
  if (OneIn(&dice, 2)) PetscCall(TSAdaptSetType(adapt, TSADAPTEXP));
  PetscCall(TSSetErrorIfStepFails(small.ts, PETSC_FALSE));
  PetscCall(SolveToOutcome(small.ts, small.u, seed, &outcome, result));
  PetscCall(GatherReals(small.u, u));
  if (outcome == OUTCOME_RIGHT) PetscCall(JudgeError(small.ts, Error(&circuit, &small, u, tolerance), ALLOWED_ERROR, &outcome, result));
  counts[outcome]++;
  if (verbose || outcome == OUTCOME_WRONG)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s seed %" PetscInt_FMT ": %s n=%" PetscInt_FMT "%s tol=%.0e: %s\n", OutcomeNames[outcome], seed, type, small.size,
                          small.noJacobian ? " J=none" : "", (double)tolerance, result));
  PetscCall(SmallDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TrySeeds(argc, argv, TrySeed);
}
