/* The two rules by which the library changes its mind. Both work on counts, so ranks agree and runs repeat. */
#pragma once

#include <sys/compat.h>

/* Exponential back-off, for a check or an attempt that seldom pays. Time is any count, such as that of the steps. Starts as zeros. */
typedef struct {
  PetscInt due, interval;
} Backoff;

static inline PetscBool BackoffIsDue(const Backoff *backoff, PetscInt now)
{
  return now >= backoff->due ? PETSC_TRUE : PETSC_FALSE;
}

/* Doubles the interval, within these bounds */
static inline void BackoffDelay(Backoff *backoff, PetscInt now, PetscInt shortest, PetscInt longest)
{
  backoff->interval = backoff->interval > longest / 2 ? longest : PetscMax(2 * backoff->interval, shortest);
  backoff->due      = now + PetscMin(backoff->interval, PETSC_INT_MAX - now);
}

#define SWITCH_MARGIN ((PetscReal)1.3) /* by which another method must seem cheaper; the costs are known no better */

/*
  The break-even rule for switching methods: one is kept until its regret, the work that it has taken beyond the other's, would have paid for the switch.
  With true costs that takes at most twice the work of the best choice in hindsight. This gives the regret after a further piece of work.
*/
static inline PetscReal RegretAfter(PetscReal regret, PetscReal cost, PetscReal otherCost)
{
  return PetscMax(regret + cost - SWITCH_MARGIN * otherCost, 0);
}
