/* The driver's vectors, and how the memory allowed is shared out */
#include <ts/driver/driver.h>

#define OTHER_VECTORS 19 /* the work space of the problem and of a DM, and the packed Jacobian of a small stencil */

/* The filter needs only a rough result: it gets a twelfth of the memory, within the range in which a Krylov space resolves its damping */
#define FILTER_SHARE    12
#define SMALLEST_FILTER 4
#define LARGEST_FILTER  16

/* Whatever the scheme takes, the Krylov space gets a third of the memory less a few vectors, up to a dimension at which substeps are efficient */
#define ASSURED_SHARE     3
#define ASSURED_DEDUCTION 5
#define LARGEST_ASSURED   40
#define LARGEST_DIMENSION 400 /* beyond it the projected problem costs more than the products saved */

/* Vectors like the solution, for a scheme's set-up; the driver frees them */
PetscErrorCode DriverCreateVecs(TS ts, PetscInt n, Vec *vecs[])
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  PetscCheck(driver->nstores < (PetscInt)PETSC_STATIC_ARRAY_LENGTH(driver->stores), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many stores of vectors");
  PetscCall(AlgebraCreateVecs(driver->algebra, ts->vec_sol, n, vecs));
  driver->stores[driver->nstores++] = (Store){n, *vecs};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt DriverFilterDimension(const Driver *driver)
{
  return PetscClipInterval(driver->maxVectors / FILTER_SHARE, SMALLEST_FILTER, LARGEST_FILTER);
}

/* Gives the Krylov basis the memory that is left */
PetscErrorCode DriverShareMemory(TS ts)
{
  const Driver  *driver  = DriverOf(ts);
  const PetscInt assured = PetscMin(driver->maxVectors / ASSURED_SHARE - ASSURED_DEDUCTION, LARGEST_ASSURED);
  PetscInt       left    = driver->maxVectors - OTHER_VECTORS - (driver->adaptive ? DriverFilterDimension(driver) + 1 : 0);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < driver->nstores; i++) left -= driver->stores[i].n;
  PetscCall(PhiSolverSuggestMaxDimension_Internal(driver->phi, PetscClipInterval(left - 1, assured, LARGEST_DIMENSION)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that depends on the problem or the parameters; the next step sets it up again and restarts */
PetscErrorCode DriverInvalidate(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (!PhiSolverIsSetUp_Internal(driver->phi) && !driver->nstores) PetscFunctionReturn(PETSC_SUCCESS);
  driver->filterProducts += driver->filter ? driver->filter->products : 0;
  PetscCall(PhiSolverDestroy(&driver->filter));
  PetscCall(PhiSolverReset(driver->phi));
  PetscCall(DriverForgetSamples(driver));
  PetscCall(ProblemReset(driver->problem));
  for (PetscInt i = 0; i < driver->nstores; i++) PetscCall(VecDestroyVecs(driver->stores[i].n, &driver->stores[i].vecs));
  driver->nstores = 0;
  driver->vecs    = NULL;
  driver->history = HISTORY_NONE;
  driver->anchor  = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
