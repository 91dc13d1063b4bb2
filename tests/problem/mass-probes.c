/* The mass matrix is found at any scale, with a modest u' and no floating-point exception, and a dependence on u' is seen whatever its sign */
// RUN: ranks=1,2
#include "problem/manufactured.h"
#include "support/solve.h"

typedef enum { LINEAR, ONE_SIDED, SATURATING, ONE_SIDED_LATER } Inertia;

/* mass inertia(u') + rate (u - rest) = 0 in each row */
typedef struct {
  Inertia   inertia;
  PetscReal mass, rate, start, rest;
  PetscReal fastest; /* the largest |u'| passed */
} Decay;

static PetscScalar Inert(Inertia inertia, PetscReal t, PetscScalar velocity)
{
  if (inertia == SATURATING) return velocity + PetscTanhReal(PetscRealPart(velocity));
  if (inertia == ONE_SIDED || (inertia == ONE_SIDED_LATER && t > 0)) return PetscRealPart(velocity) > 0 ? velocity : 2 * velocity;
  return velocity;
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *context)
{
  Decay             *decay = context;
  const PetscScalar *u, *v;
  PetscScalar       *f;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArrayRead(V, &v));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt i = 0; i < n; i++) {
    f[i]           = decay->mass * Inert(decay->inertia, t, v[i]) + decay->rate * u[i] - decay->rate * decay->rest;
    decay->fastest = PetscMax(decay->fastest, PetscAbsScalar(v[i]));
  }
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(V, &v));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDecay(Decay decay)
{
  const PetscReal exact = decay.rest + (decay.start - decay.rest) * PetscExpReal(-decay.rate / decay.mass), step = 1e-3;
  TS              ts;
  Vec             u;
  PetscScalar     sum;
  Caught          caught;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3, &u));
  PetscCall(VecSet(u, decay.start));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetIFunction(ts, NULL, Residual, &decay));
  PetscCall(TSSetTimeStep(ts, step));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-9 * exact, NULL, 1e-9, NULL));
  Catch(TSSolve(ts, u), &caught);
  CheckTrue(caught.code == (decay.inertia == LINEAR ? PETSC_SUCCESS : PETSC_ERR_SUP));
  if (decay.inertia == LINEAR) {
    PetscCall(VecSum(u, &sum));
    CheckClose(sum / (3 * exact), 1, 1e-7);
    CheckAtMost(decay.fastest, 1e9 * PetscMax(decay.start, decay.rest) / step);
  }
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Decay decays[] = {
  {.mass = 2, .rate = 2, .start = 1},
  {.mass = 2, .rate = 2, .start = 1e26},
  {.mass = 2, .rate = 2, .start = 1e28},
  {.mass = 3e-20, .rate = 3e-20, .start = 1e-20},
  {.mass = 0.3, .rate = 1, .start = 1e26, .rest = 1e26},
  {.mass = 0.3, .rate = 1e6, .start = 1, .rest = 1},
  {.inertia = ONE_SIDED, .mass = 1, .rate = 1, .start = 1},
  {.inertia = ONE_SIDED_LATER, .mass = 1, .rate = 1, .start = 1},
  {.inertia = SATURATING, .mass = 1, .rate = 1, .start = 1},
};

static const Form trapped[] = {
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = DIAGONAL},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT, .stiffness = 10},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = ROTATION, .stiffness = 0.1},
  {.sides = IMPLICIT_ONLY, .iJacobian = SHELL, .mass = CONSISTENT, .stiffness = 10},
  {.sides = IMPLICIT_ONLY, .mass = CONSISTENT, .stiffness = 10},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  FOR_EACH(k, decays) PetscCall(CheckDecay(decays[k]));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  CHECK_FORMS(trapped, SMALL, FEW_STEPS);
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFinalize());
  return 0;
}
