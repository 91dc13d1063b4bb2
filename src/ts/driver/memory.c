#include <ts/driver/driver.h>

#define OTHER_VECTORS 19 /* the work space of the problem and of a DM, and the packed Jacobian of a small stencil */

/* Whatever the scheme takes, the Krylov space gets a third of the memory less a few vectors, up to a dimension at which substeps are efficient */
#define ASSURED_SHARE     3
#define ASSURED_DEDUCTION 5
#define LARGEST_ASSURED   40
#define LARGEST_DIMENSION 400 /* beyond it the projected problem costs more than the products saved */

void MemorySetLimit(TS ts, PetscInt vectors)
{
  DriverOf(ts)->memory.maxVectors = vectors;
}

/* Vectors like the solution, for a scheme's set-up; the driver frees them */
PetscErrorCode MemoryCreateVecs(TS ts, PetscInt n, Vec *vecs[])
{
  Memory *memory = &DriverOf(ts)->memory;

  PetscFunctionBegin;
  PetscCheck(memory->nstores < MAX_STORES, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many stores of vectors");
  PetscCall(AlgebraCreateVecs(DriverOf(ts)->algebra, ts->vec_sol, n, vecs));
  memory->counts[memory->nstores]   = n;
  memory->stores[memory->nstores++] = *vecs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the Krylov basis the memory that is left */
PetscErrorCode MemoryShare(TS ts)
{
  const Driver  *driver  = DriverOf(ts);
  const PetscInt assured = PetscMin(driver->memory.maxVectors / ASSURED_SHARE - ASSURED_DEDUCTION, LARGEST_ASSURED);
  PetscInt       left    = driver->memory.maxVectors - OTHER_VECTORS;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < driver->memory.nstores; i++) left -= driver->memory.counts[i];
  if (driver->adaptive) left -= PhiSolverFilterDimension(left * FILTER_DIVISOR / (FILTER_DIVISOR + 1)) + 1;
  PetscCall(PhiSolverSuggestMaxDimension_Internal(driver->phi, PetscClipInterval(left - 1, assured, LARGEST_DIMENSION)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MemoryFree(TS ts)
{
  Memory *memory = &DriverOf(ts)->memory;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < memory->nstores; i++) PetscCall(VecDestroyVecs(memory->counts[i], &memory->stores[i]));
  memory->nstores = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
