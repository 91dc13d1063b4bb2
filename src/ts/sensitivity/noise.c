#include <ts/sensitivity/noise.h>

#define SPACING PETSC_SQRT_MACHINE_EPSILON /* of the samples, relative to the interval: their roundings differ, yet a smooth function has no third difference */
#define PLACES  2                          /* a jump spoils the difference at only one of them */
#define SAMPLES 4

PetscErrorCode NoiseRaise(const TimeFunction *function, PetscReal from, PetscReal to, PetscReal resolution, Vec noise)
{
  const PetscReal    places[PLACES] = {0.382, 0.707}, binomials[SAMPLES] = {1, -3, 3, -1};
  const PetscReal    spacing = PetscMax(SPACING * (to - from), resolution);
  const PetscScalar *a, *b;
  PetscScalar       *entries;
  PetscInt           n;
  Vec               *vecs;

  PetscFunctionBegin;
  if (SAMPLES * spacing >= (1 - places[PLACES - 1]) * (to - from)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(noise, PLACES + 1, &vecs));
  for (PetscInt i = 0; i < PLACES; i++) {
    PetscCall(VecZeroEntries(vecs[i]));
    for (PetscInt j = 0; j < SAMPLES; j++) {
      PetscCall(function->evaluate(function->context, from + places[i] * (to - from) + (PetscReal)j * spacing, vecs[PLACES]));
      PetscCall(VecAXPY(vecs[i], binomials[j], vecs[PLACES]));
    }
  }
  PetscCall(VecGetLocalSize(noise, &n));
  PetscCall(VecGetArrayRead(vecs[0], &a));
  PetscCall(VecGetArrayRead(vecs[1], &b));
  PetscCall(VecGetArray(noise, &entries));
  for (PetscInt i = 0; i < n; i++)
    if (!PetscIsInfOrNanScalar(a[i] + b[i])) entries[i] = PetscMax(PetscRealPart(entries[i]), PetscMin(PetscAbsScalar(a[i]), PetscAbsScalar(b[i])));
  PetscCall(VecRestoreArray(noise, &entries));
  PetscCall(VecRestoreArrayRead(vecs[1], &b));
  PetscCall(VecRestoreArrayRead(vecs[0], &a));
  PetscCall(VecDestroyVecs(PLACES + 1, &vecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
