/* When the recurrence may go on in single precision. The estimate checks the choice, and SpaceUnround() takes it back. */
#include <algebra/rounded.h>
#include <phi/impls/kiops/kiops.h>

#define SINGLE_ROUNDING ((PetscReal)6e-8) /* of a product, relative to the largest entry of the matrix; stiffness damps most of it, which is ignored */
#define ROUNDED_SPREAD  10                /* the norm of all later coefficients is expected to be at most so many times the last one */
#define LARGEST_NOISE   1                 /* a noisier product would come near the range of a float, and no polynomial covers such a span anyway */

/* The rounding of a product in single precision, relative to the vector; 0 if that precision is of no use */
static PetscErrorCode KnowNoise(PhiSolver phi)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  PetscReal        largest;

  PetscFunctionBegin;
  PetscCall(AlgebraRoundOperator(PhiSolverMultiplier(phi), &largest));
  kiops->noise = SINGLE_ROUNDING * PetscAbsScalar(phi->ray) * largest;
  if (!(kiops->noise > PETSC_MACHINE_EPSILON && kiops->noise < LARGEST_NOISE)) kiops->noise = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on in single precision if its rounding seems harmless. The error that is left is excess tolerances, and is the last entry of H times the last coefficient. */
PetscErrorCode KIOPSConsiderRounding(PhiSolver phi, PetscReal excess)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  Space           *space = &kiops->space;

  PetscFunctionBegin;
  if (!SpaceMayRound(phi, space) || !(excess > 0 && excess < ROUNDED_SHARE / (ROUNDED_SPREAD * SINGLE_ROUNDING))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowNoise(phi));
  if (kiops->noise > 0 && ROUNDED_SPREAD * kiops->noise * excess < ROUNDED_SHARE * PetscRealPart(SpaceColumn(space, space->m - 1)[space->m])) PetscCall(SpaceRound(phi, space));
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
  if (!space->roundable && !SpaceIsRounded(space)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowNoise(phi));
  for (; kiops->noise > 0 && kiops->precise > space->powers + 2; kiops->precise--) {
    square += PetscSqr(PetscAbsScalar(c[kiops->precise - 1])) * space->squares[kiops->precise - 1];
    if (kiops->noise * PetscSqrtReal(square) * space->scale > ROUNDED_SHARE * rate) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
