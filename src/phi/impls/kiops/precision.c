/* When the recurrence may go on in single precision. The estimate checks the choice, and SpaceToDouble() takes it back. */
#include <algebra/single.h>
#include <phi/impls/kiops/kiops.h>

#define SINGLE_ROUNDING ((PetscReal)6e-8) /* of a product, relative to the largest entry of the matrix; stiffness damps most of it, which is ignored */
#define SINGLE_SPREAD   30                /* the norm of all later coefficients is expected to be at most so many times the last one */
#define LARGEST_NOISE   1                 /* a noisier product would come near the range of a float, and no polynomial covers such a span anyway */

/* The rounding of a product in single precision, relative to the vector; 0 if that precision is of no use */
static PetscErrorCode KnowNoise(PhiSolver phi)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  PetscReal        largest;

  PetscFunctionBegin;
  PetscCall(AlgebraOperatorToSingle(PhiSolverMultiplier(phi), &largest));
  kiops->noise = SINGLE_ROUNDING * PetscAbsScalar(phi->ray) * largest;
  if (!(kiops->noise > PETSC_MACHINE_EPSILON && kiops->noise < LARGEST_NOISE)) kiops->noise = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on in single precision if its rounding seems harmless. The error that is left is excess tolerances, and is the last entry of H times the last coefficient. */
PetscErrorCode KIOPSConsiderSingle(PhiSolver phi, PetscReal excess)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  Space           *space = &kiops->space;

  PetscFunctionBegin;
  if (!SpaceMayGoSingle(phi, space) || !(excess > 0 && excess < SINGLE_SHARE / (SINGLE_SPREAD * SINGLE_ROUNDING))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowNoise(phi));
  if (kiops->noise > 0 && SINGLE_SPREAD * kiops->noise * excess < SINGLE_SHARE * PetscRealPart(SpaceColumn(space, space->m - 1)[space->m])) PetscCall(SpaceToSingle(phi, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For oscillations the coefficients c at the end of a substep are the largest of all its times. So they tell how many of its vectors needed full precision. */
PetscErrorCode KIOPSCountPreciseVectors(PhiSolver phi, const PetscScalar c[], PetscReal rate)
{
  PhiSolver_KIOPS *kiops  = (PhiSolver_KIOPS *)phi->data;
  const Space     *space  = &kiops->space;
  PetscReal        square = 0;

  PetscFunctionBegin;
  kiops->precise = space->m;
  if (!space->mayGoSingle && !SpaceIsSingle(space)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowNoise(phi));
  for (; kiops->noise > 0 && kiops->precise > space->powers + 2; kiops->precise--) {
    square += PetscSqr(PetscAbsScalar(c[kiops->precise - 1])) * space->squares[kiops->precise - 1];
    if (kiops->noise * PetscSqrtReal(square) * space->scale > SINGLE_SHARE * rate) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
