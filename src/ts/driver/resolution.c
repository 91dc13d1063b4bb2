/* What any scheme's step is checked for beyond its own estimate: what the time and the events can resolve, and a blow-up */
#include <ts/driver/driver.h>

#define LARGEST_BEND         ((PetscReal)0.05) /* of the solution's path in a step, over its chord: a turn by 0.4 radians */
#define LARGEST_EXCESS       10                /* of the bend; PETSc's adaptors shorten a step no more than tenfold */
#define SUSPECT_GROWTH       10                /* in one step, which a method that follows the solution seldom sees */
#define SINGULAR_STEP_DIGITS 1000              /* the solution over the error that a step across a singularity may make */

/*
  PETSc finds an event by a change of sign between two steps, and a step that is exact may span whole oscillations.
  So with events the path of the solution is kept nearly straight within a step, unless it hardly moves.
*/
static PetscErrorCode LimitBend(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  Driver   *driver  = DriverOf(ts);
  Vec      *scratch = driver->vecs + VEC_SCRATCH;
  PetscReal norms[3], excess;

  PetscFunctionBegin;
  PetscCall(driver->scheme->interpolate(ts, 1, &(PetscScalar){h / 2}, &scratch[2]));
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraCombine(driver->algebra, 2, scratch, 3, (Vec[]){driver->vecs[VEC_START], scratch[2], y}, (PetscScalar[]){-0.5, 1, -0.5, -1, 0, 1}, NULL));
  PetscCall(WeightedNorms(ts, 3, (Vec[]){scratch[0], scratch[1], y}, y, norms));
  excess = PetscMax(norms[0], norms[1]) < PETSC_MAX_REAL ? norms[0] / (LARGEST_BEND * norms[1] + PetscSqrtReal(norms[2]) + 1) : LARGEST_EXCESS;
  *error = PetscMax(*error, PetscPowRealInt(PetscMin(excess, LARGEST_EXCESS), driver->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverCorrectError(TS ts, PetscReal h, Vec y, PetscReal *error)
{
  const Driver *driver = DriverOf(ts);
  PetscReal     size;

  PetscFunctionBegin;
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (h > ShortestStep(driver->time)) {
    PetscCall(WeightsAddCancellation(ts, y, error));
    if (ts->event) PetscCall(LimitBend(ts, h, y, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A singularity of F cannot be located more finely than this, so the step over it passes if it keeps three digits. One at a blow-up does not. */
  PetscCall(WeightedNorms(ts, 1, &y, y, &size));
  if (size < PETSC_MAX_REAL) *error /= 1 + size / SINGULAR_STEP_DIGITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A fixed step has no estimate, and an unstable one may stay finite to the end. It fails if it takes the solution far beyond all earlier ones
  to where F is nothing like the slope that it assumed: the remainder there exceeds both terms of J (y - anchor) + p.
*/
PetscErrorCode DriverCheckBlowUp(TS ts, Vec y)
{
  Driver   *driver  = DriverOf(ts);
  Vec      *scratch = driver->vecs + VEC_SCRATCH;
  PetscReal size, norms[MAX_POINTS + 2], assumed = 0;
  Vec       all[MAX_POINTS + 2] = {scratch[0], scratch[1]};

  PetscFunctionBegin;
  if (driver->failure || driver->weights.largest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraNorms(driver->algebra, 1, &y, &size));
  if (size / SUSPECT_GROWTH <= driver->weights.largest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemFunction(driver->problem, driver->endTime, y, scratch[1]));
  PetscCall(ExpansionRemainder(ts, y, scratch[1], scratch[0]));
  PetscCall(VecAXPY(scratch[1], -1, scratch[0]));
  PetscCall(PetscArraycpy(all + 2, driver->expansion.terms, driver->expansion.nterms));
  PetscCall(AlgebraNorms(driver->algebra, driver->expansion.nterms + 2, all, norms));
  for (PetscInt k = 1; k < driver->expansion.nterms + 2; k++) assumed += norms[k];
  if (PetscIsInfOrNanReal(norms[0]) || norms[0] / SUSPECT_GROWTH > assumed) {
    PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": the fixed step is unstable\n", ts->steps));
    driver->failure = FAILURE_PHI;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
