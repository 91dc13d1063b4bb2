/* What the seeded property tests share: random choices, the outcome of a solve, and the loop over -seeds from -first */
#pragma once

#include <epbm.h>
#include "check.h"

/* Refused is with an error or a negative reason; unfinished is beyond the test's bound on steps or work, or the reach of its reference */
typedef enum { OUTCOME_RIGHT, OUTCOME_REFUSED, OUTCOME_UNFINISHED, OUTCOME_WRONG, OUTCOME_COUNT } Outcome;

static const char *const OutcomeNames[] = {"right", "refused", "unfinished", "WRONG"};

typedef struct {
  PetscInt seed, drawn;
} Dice;

static inline PetscReal Uniform(Dice *dice, PetscReal low, PetscReal high)
{
  return low + (high - low) * (SeededReal(dice->seed, dice->drawn++) + 1) / 2;
}

static inline PetscReal Decades(Dice *dice, PetscReal low, PetscReal high)
{
  return PetscPowReal(10, Uniform(dice, low, high));
}

static inline PetscInt Choice(Dice *dice, PetscInt count)
{
  return (PetscInt)Uniform(dice, 0, (PetscReal)count);
}

static inline PetscBool OneIn(Dice *dice, PetscInt count)
{
  return (PetscBool)(Choice(dice, count) == 0);
}

/* The body of main(). trySeed adds the outcome of its draw to the counts. */
static inline int TrySeeds(int argc, char **argv, PetscErrorCode (*trySeed)(PetscInt seed, PetscBool peer, PetscBool verbose, PetscInt counts[OUTCOME_COUNT]))
{
  PetscInt  first = 0, seeds = 60, counts[OUTCOME_COUNT] = {0};
  PetscBool peer = PETSC_FALSE, verbose = PETSC_FALSE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-peer", &peer, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-verbose", &verbose, NULL));
  for (PetscInt seed = first; seed < first + seeds; seed++) PetscCall(trySeed(seed, peer, verbose, counts));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " right, %" PetscInt_FMT " failed clearly, %" PetscInt_FMT " unfinished, %" PetscInt_FMT " wrong\n",
                        counts[OUTCOME_RIGHT], counts[OUTCOME_REFUSED], counts[OUTCOME_UNFINISHED], counts[OUTCOME_WRONG]));
  CheckTrue(counts[OUTCOME_WRONG] == 0);
  CheckTrue(counts[OUTCOME_RIGHT] + counts[OUTCOME_REFUSED] + counts[OUTCOME_UNFINISHED] > 0);
  if (seeds >= 10) CheckTrue(counts[OUTCOME_RIGHT] > counts[OUTCOME_REFUSED] + counts[OUTCOME_UNFINISHED]); /* giving up on everything does not pass */
  PetscCall(PetscFinalize());
  return 0;
}
