/*
  An orthonormal Krylov basis of Z = (MM - g AA)^-1 MM, for the augmented matrices

    MM = [ M  0 ]    AA = [ ray A  B ]    with B_k = weight_k u_k / eta and N the derivative of the monomials,
         [ 0  I ]         [   0    N ]

  whose flow carries [x(sigma); eta (1, sigma, ..., sigma^(p-1))]. The last p entries of a vector, its tail, are kept on every rank
  and found by recurrence. So an iteration is one product with M and one solve with M - g ray A, and M is never inverted.
*/
#pragma once

#include <phi/internal.h>

typedef struct {
  PetscInt     room; /* the largest dimension */
  Vec         *vecs, *V;
  Vec          start, rhs; /* the first is the caller's to fill */
  PetscScalar *tails, *H, *weights;
  Vec         *inputs;
  PetscReal   *errors; /* of the solve that gave each column */

  PetscInt  p; /* without trailing zeros */
  PetscReal forcing, norms[PHI_MAX_INDEX + 1];
  PetscReal shares[PHI_MAX_INDEX]; /* the weights of the tail in the inner product: each entry counts as much as the terms that it drives */
  PetscReal origin, g, eta;
  Vec       x; /* the solution at the origin, or NULL for zero */
  PetscReal xNorm;
  PetscReal scale; /* the start is scale V_0; known after the first iteration */
  PetscInt  m;
  PetscReal loss; /* the factor by which rounding may have spoilt the orthogonality */
  PetscBool exhausted;
  PetscBool strict; /* the solves have proved too rough: none is loosened, and all are polished */
} Basis;

PETSC_INTERN PetscErrorCode BasisSetUp(PhiSolver phi, Basis *basis, PetscInt room);
PETSC_INTERN PetscErrorCode BasisReset(Basis *basis);
PETSC_INTERN PetscErrorCode BasisPose(PhiSolver phi, Basis *basis);
PETSC_INTERN void           BasisRestart(Basis *basis, PetscReal origin, Vec x, PetscReal norm);
PETSC_INTERN PetscErrorCode BasisExtend(PhiSolver phi, Basis *basis, PetscReal tolerance);
PETSC_INTERN PetscErrorCode BasisCombine(PhiSolver phi, Basis *basis, PetscInt n, const PetscScalar c[], Vec base, Vec out[], PetscReal norms[]);

static inline PetscScalar *BasisColumn(const Basis *basis, PetscInt j)
{
  return basis->H + (size_t)j * (size_t)(basis->room + 1);
}
