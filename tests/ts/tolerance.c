/* With default options the error is within 100 times the tolerance, and at most one step in six is rejected */
// RUN: -problem adr-linearity -points 200
// RUN: -problem adr-nonlinearity -points 100
// RUN: ranks=1,2 -problem allen-cahn -points 64
// RUN: ranks=1,2 -problem brusselator -points 48
#include "ts/grid.h"

static PetscErrorCode Test(Stepping stepping)
{
  char     name[64] = "adr-linearity";
  PetscInt points   = PETSC_DEFAULT;
  Vec      reference;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(GridReference(name, points, &reference));
  for (PetscInt digits = 4; digits <= 10; digits++) {
    const PetscReal tolerance = PetscPowRealInt(0.1, digits);
    PetscInt        steps, rejected;
    PetscReal       error;
    TS              ts;
    Vec             u;

    PetscCall(GridCreateAdaptive(name, points, tolerance, &ts, &u));
    PetscCall(SolveToEnd(ts, u));
    PetscCall(VecRelativeError(u, reference, NORM_INFINITY, &error));
    PetscCall(TSGetStepNumber(ts, &steps));
    PetscCall(TSGetStepRejections(ts, &rejected));
    PetscCall(PetscInfo(NULL, "%s at %g: error %.1e, %" PetscInt_FMT " steps, %" PetscInt_FMT " rejected\n", name, (double)tolerance, (double)error, steps, rejected));
    CheckAtMost(error, 100 * tolerance);
    CheckAtMost(6 * rejected, steps + rejected);
    PetscCall(TSDestroy(&ts));
    PetscCall(VecDestroy(&u));
  }
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
