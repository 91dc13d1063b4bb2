/* The driver's vectors, and how the memory allowed is shared out */
#pragma once

#include <epbm.h>

/* The memory beyond the Jacobian, in vectors of the solution's size */
#define DEFAULT_VECTORS 100 /* leaves a Krylov space of about 50, beyond which it saves few products */
#define FEWEST_VECTORS  40  /* what the smallest method and Krylov space need */
#define AMPLE_VECTORS   60  /* with fewer, what only saves time is better spent on the Krylov basis */

#define MAX_STORES 3 /* one for the driver and two for a scheme */

typedef struct {
  PetscInt maxVectors; /* that the user allows */
  PetscInt nstores, counts[MAX_STORES];
  Vec     *stores[MAX_STORES];
} Memory;

PETSC_INTERN void           MemorySetLimit(TS ts, PetscInt vectors);
PETSC_INTERN PetscErrorCode MemoryCreateVecs(TS ts, PetscInt n, Vec *vecs[]);
PETSC_INTERN PetscErrorCode MemoryShare(TS ts);
PETSC_INTERN PetscErrorCode MemoryFree(TS ts);
