/* Under error control the nodes of a step serve twice: a new Jacobian is taken at a late one, and F is not looked at between close ones */
// RUN: ranks=1,2
#include "support/entries.h"
#include <epbm.h>

#define SIZE      200 /* too many for a Jacobian at every step */
#define TOLERANCE ((PetscReal)PetscSqrtReal(PETSC_SQRT_MACHINE_EPSILON) / 100)
#define END       4
#define LATE      ((PetscReal)0.6) /* of a step; any block of three or more nodes has one beyond it */

typedef struct {
  PetscInt functions, jacobians, late;
} Calls;

/* u' = -u^3, whose solution from u(0) = 1 is 1 / sqrt(1 + 2 t) */
static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  PetscFunctionBeginUser;
  ((Calls *)ctx)->functions++;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecPointwiseMult(f, f, u));
  PetscCall(VecScale(f, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  Calls             *calls = ctx;
  const PetscScalar *x;
  PetscReal          start, h;
  PetscInt           begin, end;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &start));
  PetscCall(TSGetTimeStep(ts, &h));
  calls->jacobians++;
  if (t > start + LATE * h && t < start + h) calls->late++;
  PetscCall(VecGetOwnershipRange(u, &begin, &end));
  PetscCall(VecGetArrayRead(u, &x));
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValue(J, i, i, -3 * x[i - begin] * x[i - begin], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const char options[], Calls *calls)
{
  TS  ts;
  Mat J;
  Vec u, exact;

  PetscFunctionBeginUser;
  *calls = (Calls){0};
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 1, NULL, 0, NULL, &J));
  PetscCall(MatCreateVecs(J, &u, &exact));
  PetscCall(VecSet(u, 1));
  PetscCall(VecSet(exact, 1 / PetscSqrtReal(1 + 2 * END)));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, calls));
  PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, calls));
  PetscCall(TSSetMaxTime(ts, END));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, TOLERANCE, NULL, TOLERANCE, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  CheckVecClose(u, exact, 10 * TOLERANCE);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Calls looking, blind;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  /* A step spans up to 2.5 of the 50 parts of the solve, and five nodes leave no gap longer than 0.34 steps */
  PetscCall(Solve("-phi_type kiops -ts_epbm_nodes 5 -ts_dt 0.01 -ts_adapt_dt_max 0.2 -ts_exp_looks 50", &looking));
  PetscCall(Solve("-ts_exp_looks 0", &blind));
  CheckTrue(looking.functions == blind.functions);
  /* Only the start has no stages yet */
  CheckTrue(looking.jacobians > 2 && looking.late == looking.jacobians - 1);
  PetscCall(PetscFinalize());
  return 0;
}
