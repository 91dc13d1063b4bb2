/*
  The fourth difference of five equidistant samples leaves next to nothing of a smooth function, but has 70 times the variance of independent errors.
  A jump spoils only the differences that span it, and a layer only those near it, so the smaller estimate of two places counts.
*/
#include <sys/compat.h>
#include <ts/sensitivity/noise.h>

#define SAMPLES 5
#define SPACING ((PetscReal)1e-8) /* of the interval: the solution changes by many roundings, and an oscillation with 1e4 periods in it still leaves only 1e-12 */

static const PetscReal weights[SAMPLES] = {1, -4, 6, -4, 1}, varianceGain = 70;
static const PetscReal places[] = {0.382, 0.786}; /* no simple fractions, where a program might switch or two panels meet */

PetscErrorCode NoiseEstimate(PetscErrorCode (*add)(void *context, PetscReal t, Vec sum), void *context, PetscReal from, PetscReal to, Vec like, Noise *noise)
{
  /* A power of two, of which all times are multiples, so that rounding leaves them equidistant */
  const PetscReal spacing = PetscPowReal(2, PetscCeilReal(PetscLog2Real(SPACING * PetscAbsReal(to - from))));
  Vec             value, difference;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(like, &value));
  PetscCall(VecDuplicate(like, &difference));
  *noise = (Noise){.level = PETSC_MAX_REAL};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(places); k++) {
    const PetscReal first = PetscFloorReal((from + places[k] * (to - from)) / spacing);
    PetscReal       size, level;

    PetscCall(VecZeroEntries(difference));
    for (PetscInt j = 0; j < SAMPLES; j++) {
      PetscCall(VecZeroEntries(value));
      PetscCall(add(context, (first + (PetscReal)j) * spacing, value));
      PetscCall(VecAXPY(difference, weights[j], value));
    }
    PetscCall(VecNorm(value, NORM_INFINITY, &size));
    PetscCall(VecNorm(difference, NORM_INFINITY, &level));
    if (PetscIsInfOrNanReal(level)) size = level = 0;
    noise->size  = PetscMax(noise->size, size);
    noise->level = PetscMin(noise->level, level / PetscSqrtReal(varianceGain));
  }
  PetscCall(VecDestroy(&value));
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}
