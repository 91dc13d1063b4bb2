static const char help[] = "Solves u' = u (1 - u), u(0) = 0.1, with an installed epbm. See the makefile and CMakeLists.txt beside this file.\n";

#include <epbm.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

static PetscErrorCode Logistic(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecAYPX(f, -1.0, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  TS        ts;
  TSType    type;
  Vec       u;
  PetscReal value;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 1, PETSC_DETERMINE, &u));
  PetscCall(VecSet(u, 0.1));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, Logistic, NULL));
  PetscCall(TSSetMaxTime(ts, 2.0));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-9, NULL, 1e-9, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetType(ts, &type));
  PetscCall(VecNorm(u, NORM_INFINITY, &value));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: u(2) = %.8f\n", type, (double)value));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFinalize());
  return 0;
}
