/* Small DAEs with known solutions: jumps and pulses in a constraint, a wrong Jacobian, events and time spans; and those that cannot be solved */
// RUN: ranks=1,2
#include "support/solve.h"

typedef enum { JUMP, JUMP_AT_ZERO, PULSE, SWITCHED, EVENT, OVERSTATED, NO_ROOT, INDEX_2, INDEX_3 } Case;

typedef struct {
  Case      which;
  PetscBool mixed; /* the first equation is added to the last, so that M has no zero row */
  PetscReal level;
  PetscInt  events;
} Problem;

static PetscReal Target(const Problem *problem, PetscReal t)
{
  if (problem->which == JUMP) return t > 0.5 ? 2 : 1;
  if (problem->which == JUMP_AT_ZERO) return t > 0 ? 1 : 0;
  if (problem->which == PULSE) return t > 0.6 && t < 0.63 ? 2 : 1;
  return problem->which == OVERSTATED ? 2 * t : problem->level;
}

/* x' = z and w' = x, with z + z^3 = c + c^3 or a constraint that fails. The first rank holds all three. */
static PetscErrorCode IFunction(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *context)
{
  const Problem     *problem = context;
  const PetscReal    c       = Target(problem, t);
  const PetscScalar *u, *v;
  PetscScalar       *f;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArrayRead(V, &v));
  PetscCall(VecGetArray(F, &f));
  if (n) {
    f[0] = v[0] - u[2];
    f[1] = v[1] - u[0];
    if (problem->which == NO_ROOT) f[2] = u[2] * u[2] + 1;
    else if (problem->which >= INDEX_2) f[2] = u[problem->which - INDEX_2] - PetscSinReal(t);
    else f[2] = u[2] + u[2] * u[2] * u[2] - c - c * c * c;
    if (problem->mixed) f[2] += f[0];
  }
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(V, &v));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongJacobian(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat A, Mat B, void *context)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(MatSetValues(B, n, (PetscInt[]){0, 1, 2}, 3, (PetscInt[]){0, 1, 2}, (PetscScalar[]){shift, 0, -1, -1, shift, 0, 0, 0, 1e9}, INSERT_VALUES));
  PetscCall(Assemble(B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Entry(Vec U, PetscInt i, PetscReal *entry)
{
  PetscReal all[3] = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherReals(U, all));
  *entry = all[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SwitchHalfway(TS ts)
{
  Problem  *problem;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &problem));
  PetscCall(TSGetTime(ts, &t));
  if (t > 0.5 - 1e-12) problem->level = 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second changes its sign only when the initial value is made consistent */
static PetscErrorCode Indicators(TS ts, PetscReal t, Vec U, EventValue value[], void *unused)
{
  PetscReal x, z;

  PetscFunctionBeginUser;
  PetscCall(Entry(U, 0, &x));
  PetscCall(Entry(U, 2, &z));
  value[0] = x - 0.5;
  value[1] = z - 3;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Switch(TS ts, PetscInt count, PetscInt events[], PetscReal t, Vec U, PetscBool forward, void *problem)
{
  ((Problem *)problem)->level = 2;
  ((Problem *)problem)->events++;
  return PETSC_SUCCESS;
}

static PetscErrorCode Create(Problem *problem, TS *ts, Vec *U)
{
  PetscMPIInt rank;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  const PetscInt n = rank ? 0 : 3;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n, 3, U));
  PetscCall(VecSetValue(*U, 2, 5, INSERT_VALUES));
  PetscCall(AssembleVector(*U));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSSetApplicationContext(*ts, problem));
  PetscCall(TSSetIFunction(*ts, NULL, IFunction, problem));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, 3, 3, n, NULL, 0, NULL, &A));
  if (problem->which == OVERSTATED) PetscCall(TSSetIJacobian(*ts, A, A, WrongJacobian, NULL));
  PetscCall(MatDestroy(&A));
  PetscCall(TSSetTimeStep(*ts, 1e-3));
  PetscCall(TSSetMaxTime(*ts, 1));
  PetscCall(TSSetMaxSteps(*ts, 1000));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, 1e-7, NULL, 1e-7, NULL));
  if (problem->which == SWITCHED) PetscCall(TSSetTimeSpan(*ts, 3, (PetscReal[]){0, 0.5, 1}));
  if (problem->which == SWITCHED) PetscCall(TSSetPostStep(*ts, SwitchHalfway));
  if (problem->which == EVENT) PetscCall(TSSetEventHandler(*ts, 2, (PetscInt[]){0, 0}, (PetscBool[]){PETSC_FALSE, PETSC_FALSE}, Indicators, Switch, problem));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolved(Case which, PetscBool mixed, PetscReal expected)
{
  Problem   problem = {which, mixed, 1, 0};
  TS        ts;
  Vec       U, *kept;
  PetscReal x, z;

  PetscFunctionBeginUser;
  PetscCall(PetscInfo(NULL, "Case %d, mixed %d\n", (int)which, (int)mixed));
  PetscCall(Create(&problem, &ts, &U));
  PetscCall(SolveToEnd(ts, U));
  PetscCall(Entry(U, 0, &x));
  PetscCall(Entry(U, 2, &z));
  CheckAtMost(PetscAbsReal(x - expected), 2e-6);
  CheckAtMost(PetscAbsReal(z - Target(&problem, 1)), 1e-6);
  CheckTrue(problem.events == (which == EVENT));
  if (which == SWITCHED) {
    PetscCall(TSGetEvaluationSolutions(ts, NULL, NULL, &kept));
    PetscCall(Entry(kept[0], 0, &x));
    PetscCall(Entry(kept[0], 2, &z));
    CheckAtMost(PetscAbsReal(x), 1e-14);
    CheckAtMost(PetscAbsReal(z - 1), 1e-8);
  }
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckUnsolved(Case which, PetscBool mixed, const char cause[])
{
  Problem   problem = {which, mixed, 1, 0};
  Caught    caught;
  TS        ts;
  Vec       U;
  PetscReal z;

  PetscFunctionBeginUser;
  PetscCall(Create(&problem, &ts, &U));
  Catch(TSSolve(ts, U), &caught);
  PetscCheck(!CheckCaught(&caught, cause), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Case %d, mixed %d", (int)which, (int)mixed);
  PetscCall(Entry(U, 2, &z));
  CheckTrue(z == 5);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(CheckSolved(OVERSTATED, PETSC_FALSE, 1));
  for (PetscInt k = 0; k < 2; k++) {
    const PetscBool mixed = k ? PETSC_TRUE : PETSC_FALSE;

    PetscCall(CheckUnsolved(NO_ROOT, mixed, "No consistent values"));
    PetscCall(CheckUnsolved(INDEX_2, mixed, "higher index"));
    PetscCall(CheckUnsolved(INDEX_3, mixed, "higher index"));
    PetscCall(CheckSolved(SWITCHED, mixed, 1.5));
    PetscCall(CheckSolved(EVENT, mixed, 1.5));
    PetscCall(CheckSolved(JUMP, mixed, 1.5));
    PetscCall(CheckSolved(JUMP_AT_ZERO, mixed, 1));
    PetscCall(CheckSolved(PULSE, mixed, 1.03));
  }
  PetscCall(PetscFinalize());
  return 0;
}
