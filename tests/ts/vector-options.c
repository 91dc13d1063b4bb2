/* The vectors that a function gets have the options and the composed functions of the solution */
// RUN: ranks=1,2
#include "support/entries.h"
#include <epbm.h>

#define ROWS 6

static PetscErrorCode Marker(Vec v)
{
  return PETSC_SUCCESS;
}

/* u' = 1 - u, where every rank adds the source to every row, and to the row -1 */
static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  PetscErrorCode (*marker)(Vec);

  PetscFunctionBeginUser;
  PetscCall(PetscObjectQueryFunction((PetscObject)F, "Marker_C", &marker));
  CheckTrue(marker == Marker);
  PetscCall(VecCopy(u, F));
  PetscCall(VecScale(F, -1));
  for (PetscInt i = -1; i < ROWS; i++) PetscCall(VecSetValue(F, i, 1, ADD_VALUES));
  PetscCall(AssembleVector(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(TSType type)
{
  TS  ts;
  Vec u, exact;

  PetscFunctionBeginUser;
  PetscCall(VecCreate(PETSC_COMM_WORLD, &u));
  PetscCall(VecSetSizes(u, PETSC_DECIDE, ROWS));
  /* In later releases VecDuplicate() of a VECSEQ drops the options */
  PetscCall(VecSetType(u, VECMPI));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(VecSetOption(u, VEC_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(VecSetOption(u, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  PetscCall(PetscObjectComposeFunction((PetscObject)u, "Marker_C", Marker));
  PetscCall(VecSet(u, 0));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, type));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, NULL));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetTolerances(ts, 1e-7, NULL, 1e-7, NULL));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSolve(ts, u));
  PetscCall(VecSet(exact, 1 - PetscExpReal(-1)));
  CheckVecClose(u, exact, 1e-4);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TSType types[] = {TSRK, TSEPBM, TSEAB, TSESDC, TSEXPRK};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(Test(types[i]));
  PetscCall(PetscFinalize());
  return 0;
}
