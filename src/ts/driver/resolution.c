/* Corrections of any scheme's error estimate for what the time and the events can resolve */
#include <ts/driver/driver.h>

#define LARGEST_BEND         ((PetscReal)0.05) /* of the solution's path in a step, over its chord: a turn by 0.4 radians */
#define LARGEST_EXCESS       10                /* of the bend; PETSc's adaptors shorten a step no more than tenfold */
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
  PetscCall(driver->scheme->interpolate(ts, h / 2, scratch[2]));
  if (driver->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraCombine(driver->algebra, 2, scratch, 3, (Vec[]){driver->vecs[VEC_START], scratch[2], y}, (PetscScalar[]){-0.5, 1, -0.5, -1, 0, 1}, NULL));
  PetscCall(DriverWeightedNorms(ts, 3, (Vec[]){scratch[0], scratch[1], y}, y, norms));
  excess = norms[0] / (LARGEST_BEND * norms[1] + PetscSqrtReal(norms[2]) + 1);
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
    if (ts->event) PetscCall(LimitBend(ts, h, y, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A singularity of F cannot be located more finely than this, so the step over it passes if it keeps three digits. One at a blow-up does not. */
  PetscCall(DriverWeightedNorms(ts, 1, &y, y, &size));
  if (size < PETSC_MAX_REAL) *error /= 1 + size / SINGULAR_STEP_DIGITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
