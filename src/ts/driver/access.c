/* How the public functions reach the driver and the data of a scheme */
#include <ts/driver/driver.h>

/* The operation by which an exponential type is recognised */
PetscErrorCode TSEvaluateWLTE_Exp(TS ts, NormType type, PetscInt *order, PetscReal *error)
{
  PetscFunctionBegin;
  if (order) *order = DriverOf(ts)->order;
  *error = DriverOf(ts)->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that depends on the problem or the parameters; the next step sets it up again and restarts */
PetscErrorCode DriverInvalidate(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!PhiSolverIsSetUp_Internal(driver->phi) && !driver->memory.nstores) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverReset(driver->phi));
  PetscCall(SamplesReset(ts));
  PetscCall(ProblemReset(driver->problem));
  PetscCall(MemoryFree(ts));
  driver->vecs    = NULL;
  driver->history = HISTORY_NONE;
  ExpansionForgetAnchor(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The driver if ts has the given type, or any exponential one for NULL. Otherwise a setter does nothing and a getter, which requires it, fails, as with PETSc's own. */
PetscErrorCode DriverFind(TS ts, TSType type, PetscBool required, Driver **driver)
{
  PetscBool same = PETSC_TRUE;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  if (type) PetscCall(PetscObjectTypeCompare((PetscObject)ts, type, &same));
  *driver = ts->ops->evaluatewlte == TSEvaluateWLTE_Exp && same ? DriverOf(ts) : NULL;
  PetscCheck(*driver || !required, TSComm(ts), PETSC_ERR_ARG_WRONG, "This function is not for a TS of type %s",
             ((PetscObject)ts)->type_name ? ((PetscObject)ts)->type_name : "unset");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a getter: data is the address of a pointer that is set to the scheme's data */
PetscErrorCode DriverReadData(TS ts, TSType type, void *data)
{
  Driver *driver = NULL;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, type, PETSC_TRUE, &driver));
  PetscCall(PetscMemcpy(data, &driver->data, sizeof(void *)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a setter: likewise, but the pointer is left alone for another type, and the method restarts with its new parameters */
PetscErrorCode DriverChangeData(TS ts, TSType type, void *data)
{
  Driver *driver = NULL;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, type, PETSC_FALSE, &driver));
  if (driver) {
    PetscCall(DriverInvalidate(ts));
    PetscCall(DriverReadData(ts, type, data));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
