static const char help[] = "Embeds the stepper in a program: solves u_i' = -10^i (u_i - sin t) + cos t, u_i(0) = 0, i = 0..4, whose solution is sin t.\n";

#include <epbm.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

static PetscErrorCode FormFunction(TS ts, PetscReal t, Vec u, Vec f, void *rates)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(u, f));
  PetscCall(VecShift(f, -PetscSinReal(t)));
  PetscCall(VecPointwiseMult(f, f, rates));
  PetscCall(VecShift(f, PetscCosReal(t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *rates)
{
  PetscFunctionBeginUser;
  PetscCall(MatDiagonalSet(P, rates, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  TS        ts;
  Mat       J;
  Vec       u, rates;
  PetscInt  first, end, steps, products;
  PetscReal t, error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 5, 5, 1, NULL, 0, NULL, &J));
  PetscCall(MatCreateVecs(J, &u, &rates));
  PetscCall(VecZeroEntries(u));
  PetscCall(VecGetOwnershipRange(rates, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(rates, i, -PetscPowRealInt(10, i), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(rates));
  PetscCall(VecAssemblyEnd(rates));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSEPBMSetNodes(ts, 5));
  PetscCall(TSSetRHSFunction(ts, NULL, FormFunction, rates));
  PetscCall(TSSetRHSJacobian(ts, J, J, FormJacobian, rates));
  PetscCall(TSSetMaxTime(ts, 2.0));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSExpGetCounts(ts, NULL, NULL, &products, NULL));
  PetscCall(VecShift(u, -PetscSinReal(t)));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " steps, %" PetscInt_FMT " products, error %.1e\n", steps, products, (double)error));

  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&rates));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFinalize());
  return 0;
}
