/* The phi-functions of a complex number */
#include <method/phifunctions.h>

#define NEGLIGIBLE_TERM (PETSC_MACHINE_EPSILON / 16) /* ends the series, with a margin for the later terms and for a sum below 1 */

/* e^z - 1 without cancellation near the multiples of 2 pi i */
static PetscComplex ExpMinusOne(PetscReal x, PetscReal y, PetscComplex exponential)
{
  if (PetscAbsReal(x) > 1) return exponential - 1;
  return PetscCMPLX((PetscReal)expm1((double)x) * PetscCosReal(y) - 2 * PetscSqr(PetscSinReal(y / 2)), PetscImaginaryPartComplex(exponential));
}

/* k! phi_k(z) = sum_j z^j k! / (k + j)!, whose terms fall from the first on if |z| <= k */
static PetscComplex Series(PetscInt k, PetscComplex z, PetscReal size)
{
  PetscComplex sum   = 1;
  PetscInt     terms = 0;

  for (PetscReal bound = 1; bound > NEGLIGIBLE_TERM;) bound *= size / (PetscReal)(k + ++terms);
  for (; terms > 0; terms--) sum = 1 + z * sum * (1 / (PetscReal)(k + terms));
  return sum;
}

/*
  scaled[k] = k! phi_k(z) for k = 0 to p. They obey scaled[k - 1] = 1 + z scaled[k] / k, which damps errors if it is run upwards
  while k <= |z|, and downwards, from the series, for the rest.
*/
void PhiFunctions(PetscInt p, PetscComplex z, PetscComplex scaled[])
{
  const PetscReal size    = PetscAbsComplex(z);
  const PetscInt  upwards = size < (PetscReal)p ? (PetscInt)size : p;

  scaled[0] = PetscExpComplex(z);
  if (upwards > 0) {
    const PetscComplex inverse = PetscConjComplex(z) / size / size;

    scaled[1] = ExpMinusOne(PetscRealPartComplex(z), PetscImaginaryPartComplex(z), scaled[0]) * inverse;
    for (PetscInt k = 2; k <= upwards; k++) scaled[k] = (PetscReal)k * (scaled[k - 1] - 1) * inverse;
  }
  if (upwards < p) scaled[p] = Series(p, z, size);
  for (PetscInt k = p; k > upwards + 1; k--) scaled[k - 1] = 1 + z * scaled[k] / (PetscReal)k;
}
