/* A program that knows PETSc alone, and takes its TS type from the options */
#include <petscts.h>

#if defined(CLAIM_NEXT_RELEASE)
/* Takes the place of PETSc's function, for the libraries that this program loads too */
PetscErrorCode PetscGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor, PetscInt *release)
{
  if (major) *major = PETSC_VERSION_MAJOR;
  if (minor) *minor = PETSC_VERSION_MINOR + 1;
  if (subminor) *subminor = 0;
  if (release) *release = 1;
  return (PetscErrorCode)0;
}
#endif

int main(int argc, char **argv)
{
  TS ts;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSDestroy(&ts));
  PetscCall(PetscFinalize());
  return 0;
}
