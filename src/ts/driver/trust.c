/* When the Jacobian is checked against F */
#include <ts/driver/driver.h>

#define TRUSTED_ERROR    30 /* tolerances; a step that would be off by more without J's damping has that damping checked, however lately it was */
#define RECHECKED_GROWTH 2  /* of the step since the last check, at which smaller errors of J begin to matter */

void DriverTrustJacobian(TS ts)
{
  DriverOf(ts)->renewal.trusted = PETSC_TRUE;
}

/*
  Lets the Jacobian judge its source, if that is due or there is a doubt. y is the end of the attempt, or NULL if that has failed.
  If the source is replaced, the attempt must be made again. This overwrites two of the scratch vectors.
*/
PetscErrorCode DriverReviewJacobian(TS ts, Vec y, PetscBool doubted, PetscBool *replaced)
{
  Driver            *driver = DriverOf(ts);
  const PetscReal    h      = ts->time_step;
  const JacobianSite site   = {.other = y, .step = h, .scratch = driver->vecs + VEC_SCRATCH};
  const PetscReal    ahead  = ts->max_time < PETSC_MAX_REAL ? PetscMin(ts->max_time - ts->ptime, h / PETSC_MACHINE_EPSILON) / h : (PetscReal)(ts->max_steps - ts->steps);
  PetscReal          motion = 0;

  PetscFunctionBegin;
  *replaced = PETSC_FALSE;
  if (driver->polynomial || driver->renewal.trusted) PetscFunctionReturn(PETSC_SUCCESS);
  if (y && driver->adaptive && driver->renewal.needsExact) {
    PetscCall(VecWAXPY(site.scratch[0], -1, driver->vecs[VEC_START], y));
    PetscCall(DriverWeightedNorms(ts, 1, site.scratch, y, &motion));
  }
  PetscCall(JacobianReview(ProblemJacobian(driver->problem), &site,
                           &(JacobianProgress){ahead, motion, driver->order, driver->adaptive, driver->renewal.needsExact, PhiSolverIsRational_Internal(driver->phi), doubted},
                           replaced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Whether J damps no more than the problem does at the end y of the attempt, so that an estimate may count on it. Without that damping the
  error would be the one given. This overwrites two of the scratch vectors.
*/
PetscErrorCode DriverIsDampingTrue(TS ts, Vec y, PetscReal error, PetscBool *isTrue)
{
  Driver         *driver  = DriverOf(ts);
  Renewal        *renewal = &driver->renewal;
  const PetscBool due     = ts->time_step > RECHECKED_GROWTH * renewal->checkedStep ? PETSC_TRUE : PETSC_FALSE;
  JacobianSite    site    = {driver->endTime, y, driver->endSlopeKnown ? driver->vecs[VEC_END_SLOPE] : NULL, NULL, ts->time_step, driver->vecs + VEC_SCRATCH};

  PetscFunctionBegin;
  if (due) {
    site.other           = driver->vecs[VEC_START];
    renewal->checkedStep = ts->time_step;
  }
  if (due || error > TRUSTED_ERROR) PetscCall(JacobianIsOverstated(ProblemJacobian(driver->problem), &site, &renewal->overstated));
  if (renewal->overstated) renewal->checkedStep = 0;
  *isTrue = renewal->overstated ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
