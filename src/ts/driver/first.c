/* The size of the first step */
#include <ts/driver/driver.h>

#define PROBE_FRACTION 100                           /* of the step, or of the time in which the solution changes by its size; and the cut of a probe that fails */
#define MOST_PROBES    10                            /* cover twenty orders of magnitude */
#define PROBE_NOISE    (1e6 * PETSC_MACHINE_EPSILON) /* a second difference below this fraction of F may be rounding in a stiff F */
#define PROBE_MARGIN   4                             /* probes within the time scale, for a second difference to be a derivative */

/* The weighted norms of the second difference of F along its own direction, with the given step, and of F at its far end */
static PetscErrorCode SecondDifference(TS ts, PetscReal step, PetscReal norms[2])
{
  Driver   *driver  = DriverOf(ts);
  Vec      *scratch = driver->vecs + VEC_SCRATCH;
  const Vec start = driver->vecs[VEC_START], slope = driver->vecs[VEC_START_SLOPE], lumped = MassLumpedInverse(ProblemMass(driver->problem));

  PetscFunctionBegin;
  for (PetscInt i = 1; i <= 2; i++) {
    const PetscReal s = (PetscReal)i * step, t = driver->time + s;
    PetscBool       allowed;

    if (lumped) PetscCall(VecPointwiseMult(scratch[0], slope, lumped));
    PetscCall(AlgebraCombine(driver->algebra, 1, &scratch[0], 2, (Vec[]){lumped ? scratch[0] : slope, start}, (PetscScalar[]){s, 1}, NULL));
    PetscCall(ProblemInDomain(driver->problem, t, scratch[0], &allowed));
    norms[0] = PETSC_MAX_REAL;
    if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(ProblemFunction(driver->problem, t, scratch[0], scratch[i]));
  }
  PetscCall(AlgebraCombine(driver->algebra, 1, &scratch[1], 3, (Vec[]){scratch[1], scratch[2], slope}, (PetscScalar[]){-2, 1, 1}, NULL));
  PetscCall(WeightedRateNorms(ts, 2, scratch + 1, start, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Shortens a first step that would surely be rejected. What is linear in t and y is integrated exactly, so the time scale is that on which
  the second derivative of F along the solution matters: tau^2 = |F| / |F''|. The error is then about tau |F| (h / tau)^order.
*/
PetscErrorCode DriverLimitFirstStep(TS ts, PetscReal *h)
{
  Driver   *driver   = DriverOf(ts);
  PetscReal sizes[2] = {0}, norms[2] = {0}, step = *h / PROBE_FRACTION;

  PetscFunctionBegin;
  PetscCall(DriverKnowStartSlope(ts));
  PetscCall(WeightedNorms(ts, 1, &driver->vecs[VEC_START], driver->vecs[VEC_START], &sizes[0]));
  PetscCall(WeightedRateNorms(ts, 1, &driver->vecs[VEC_START_SLOPE], driver->vecs[VEC_START], &sizes[1]));
  if (sizes[0] == PETSC_MAX_REAL || sizes[1] == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  if (sizes[0] > 1 && step * sizes[1] > sizes[0] / PROBE_FRACTION) step = sizes[0] / (PROBE_FRACTION * sizes[1]);
  for (PetscInt tries = 0; tries < MOST_PROBES; tries++, step /= PROBE_FRACTION) {
    PetscReal speed, scale;

    PetscCall(SecondDifference(ts, step, norms));
    if (norms[0] == PETSC_MAX_REAL || norms[1] == PETSC_MAX_REAL) continue;
    speed = PetscMax(sizes[1], norms[1]);
    /* Rounding, or too little to matter within the step */
    if (norms[0] <= PROBE_NOISE * speed || norms[0] * PetscSqr(*h / step) * *h < 1) break;
    scale = step * PetscSqrtReal(speed / norms[0]);
    /*
      A time scale as short as the probe means that the difference is no derivative, so a shorter probe is tried. Where F starts at zero
      every probe gives such a scale, and the search ends once the difference would move the solution by less than the tolerance.
    */
    if (scale < PROBE_MARGIN * step && norms[0] * step > 1) continue;
    /* A solution that moves by less than the tolerance within that scale may be followed further */
    scale = PetscMax(scale, scale * PetscPowReal(scale * speed, (PetscReal)-1 / 3));
    *h    = PetscMin(*h, PetscMax(scale * PetscPowReal(PetscMax(scale * speed, 1), -1 / (PetscReal)driver->order), ts->adapt->dt_min));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
