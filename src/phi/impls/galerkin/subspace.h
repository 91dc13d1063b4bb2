/*
  The space V that is kept, and the problem projected on it. Its vectors have norm 1 but are not orthogonalised unless they are nearly dependent:
  a preconditioned residual is about orthogonal to V in the inner product of M - gamma A, which is the one that the projection needs.
*/
#pragma once

#include <phi/internal.h>

#define SUBSPACE_WORK 4 /* the products of a new vector with A, M and their adjoints */

/* Small matrices are stored by columns of length room */
typedef struct {
  PetscInt room, kept, m; /* the most vectors, those that a compression leaves, and those in use */
  Vec     *vecs, *V, *work;
  Vec     *inputs;
  Vec      rows; /* the factors of ShiftedCreateRowWeights(), which A, M and the u_k stand multiplied by in the projection; or NULL */
  Algebra  mass; /* multiplies with M */

  PetscObjectState version;                  /* of the operators that are projected */
  PetscBool        hermitian[2];             /* A and M */
  PetscScalar     *factor;                   /* upper triangular, with factor^H factor = V^H V */
  PetscScalar     *A, *M;                    /* V^H A V and V^H M V */
  PetscScalar     *start, *forcing;          /* u_0 = V start, and column k - 1 is V^H u_k */
  PetscReal        norms[PHI_MAX_INDEX + 1]; /* of the u_k */
  PetscScalar     *dots;

  PetscInt     nsnapshots;
  PetscScalar *snapshots; /* coordinates of recent solutions, weighted by their age */
} Subspace;

PETSC_INTERN PetscErrorCode SubspaceSetUp(PhiSolver phi, Subspace *space, PetscInt vectors);
PETSC_INTERN PetscErrorCode SubspaceReset(Subspace *space);
PETSC_INTERN PetscErrorCode SubspacePose(PhiSolver phi, Subspace *space, PetscBool full);
PETSC_INTERN PetscErrorCode SubspaceExtend(PhiSolver phi, Subspace *space, PetscReal norm, PetscScalar coordinates[]);
PETSC_INTERN PetscErrorCode SubspaceRemember(Subspace *space, const PetscScalar y[]);
PETSC_INTERN PetscReal      SubspaceNorm(const Subspace *space, const PetscScalar y[]);
PETSC_INTERN PetscErrorCode SubspaceResidual(PhiSolver phi, Subspace *space, const PetscScalar y[], const PetscScalar rate[], const PetscScalar powers[], Vec *residual);
PETSC_INTERN PetscErrorCode SubspaceCombine(PhiSolver phi, Subspace *space, PetscInt n, const PetscScalar y[], Vec base, Vec out[]);

static inline PetscScalar *SubspaceColumn(const Subspace *space, PetscScalar matrix[], PetscInt j)
{
  return matrix + (size_t)j * (size_t)space->room;
}
