/*
  A Krylov space of the augmented operator

    [ ray A  B ]   with B_k = weight_k u_k / eta and N the derivative of the monomials,
    [   0    N ]

  whose flow carries [x(sigma); eta (1, sigma, ..., sigma^(p-1))]. The last p entries of a vector, its tail, are kept on every rank.
  Whatever the basis V is, (operator) V_m = V_(m+1) H holds, and so the defect of scale V_m exp(s H) e_1 is known exactly.

  For a Hermitian A the time that a space covers grows like m^2, so substeps of a fixed dimension cost in proportion to |A| and not to its root.
  There the three-term recurrence may run on beyond the vectors that are stored, overwriting the last few in turn: these are the ring.
  To form the outputs the overwritten vectors are computed again from H, as in two-pass Lanczos: this is the replay.

  The later vectors have small coefficients, and so need few digits. From some point on they may be computed in single precision,
  and stored two in the place of one. The relation with H then holds to within that rounding, which is a second part of the defect.
*/
#pragma once

#include <phi/internal.h>

typedef struct {
  PetscInt     nstored;    /* vectors of storage */
  PetscInt     singleRoom; /* the most that rounding may raise room to */
  PetscInt     longest;    /* the largest dimension that may be replayed */
  PetscInt     ldh;        /* the distance between the columns of H */
  Vec         *V;          /* owns its first nstored entries; the later ones repeat the ring */
  float      **single;     /* V_j / unit, from j = precise - 1 on */
  PetscScalar *tails, *H, *work;
  PetscReal   *squares; /* of the norms of the basis vectors, tails included */

  PetscInt  p;                        /* the highest k with a nonzero u_k */
  PetscReal eta;                      /* the norm of the largest forcing term */
  PetscReal norms[PHI_MAX_INDEX + 1]; /* of the u_k */
  PetscReal scale;                    /* the start of the substep is scale V_0 */
  PetscBool zeroStart;                /* V_0 is only a tail */
  PetscInt  window;                   /* how many vectors a new one is orthogonalised against */
  PetscInt  powers;                   /* the first vectors that are plain powers of the operator: 0 or p */
  PetscInt  room;                     /* the largest dimension that is stored whole */
  PetscInt  kept;                     /* the vectors before the ring */
  PetscInt  precise;                  /* the last vector in full precision; PETSC_INT_MAX while none is in single precision */
  PetscReal unit;                     /* about the norm of the single-precision vectors */
  PetscBool mayGoSingle;              /* rounding may yet begin */
  PetscInt  m, limit;                 /* the dimension, and its bound in this substep */
  PetscInt  newest;                   /* the last vector that was made or replayed */
  PetscBool replayable;               /* the recurrence may run on beyond room */
  PetscBool exhausted;                /* the space is invariant, so the projection is exact */
  PetscBool cancelled;                /* the last vector was nearly in the span of the others */

  PetscInt singleProducts; /* of all problems */
} Space;

PETSC_INTERN PetscErrorCode SpaceSetUp(PhiSolver phi, Space *space);
PETSC_INTERN PetscErrorCode SpaceReset(Space *space);
PETSC_INTERN PetscErrorCode SpaceStart(PhiSolver phi, Space *space, PetscReal sigma, Vec x, PetscReal norm);
PETSC_INTERN PetscErrorCode SpaceRewind(PhiSolver phi, Space *space, PetscInt powers, PetscBool mixed);
PETSC_INTERN PetscBool      SpaceMayGoSingle(PhiSolver phi, const Space *space);
PETSC_INTERN PetscErrorCode SpaceToSingle(PhiSolver phi, Space *space);
PETSC_INTERN PetscErrorCode SpaceToDouble(PhiSolver phi, Space *space);
PETSC_INTERN PetscErrorCode SpaceExtend(PhiSolver phi, Space *space);
PETSC_INTERN PetscErrorCode SpaceCombine(PhiSolver phi, Space *space, PetscInt n, const PetscScalar c[], PetscReal slack, PetscInt nbased, Vec base, Vec out[], PetscReal norms[]);
PETSC_INTERN PetscBool      SpaceSeemsOscillatory(const Space *space);
PETSC_INTERN PetscReal      SpaceDataFrequency(const Space *space);
PETSC_INTERN PetscBool      SpaceSeemsHermitian(const Space *space);

static inline PetscScalar *SpaceColumn(const Space *space, PetscInt j)
{
  return space->H + (size_t)j * (size_t)space->ldh;
}

static inline PetscBool SpaceIsSingle(const Space *space)
{
  return space->precise < PETSC_INT_MAX ? PETSC_TRUE : PETSC_FALSE;
}
