/* Each entry meets its own tolerance at the end, however far it has fallen and however large the others are */
// RUN: ranks=1,2 -case chain -cells 1 -fp_trap
// RUN: ranks=1,2 -case chain -cells 100 -fp_trap
// RUN: ranks=1,2 -case fields -fp_trap
// RUN: ranks=1,2 -case fields -diffusion 1e8
// RUN: ranks=1,2 -case fields -spike
// RUN: -case fields -shell
// RUN: -case fields -mass
// RUN: -case fields -mass -diffusion 1e8
// RUN: -case chain -cells 100 -ts_type exprk
// RUN: -case fields -diffusion 1e8 -ts_type esdc
// RUN: -case fields -ts_type eab
#include "ts/ode-trial.h"

#define RTOL       1e-6
#define TOLERANCES 30 /* allowed for the error at the end, in each entry */
#define LARGE      1e14
#define OVERLAP    0.2 /* the entries of M beside its diagonal */

/* u' = A u, or M u' = A u, with the unknowns of a cell together */
typedef struct {
  PetscBool chain, mass, shell, spike;
  PetscInt  cells, fields;
  PetscReal diffusion;
  Mat       A, M;
} System;

/* a' = -k a, b' = k a - 100 b, c' = 100 b from (1, 0, 0), with another k in each cell */
static PetscReal ChainRate(const System *system, PetscInt cell)
{
  return 1 - (PetscReal)cell / (PetscReal)(2 * system->cells);
}

static PetscReal Chain(const System *system, PetscInt cell, PetscInt field, PetscReal t)
{
  const PetscReal k = ChainRate(system, cell), a = PetscExpReal(-k * t), b = k * (a - PetscExpReal(-PetscMin(100 * t, 600))) / (100 - k);

  return field == 0 ? a : field == 1 ? b : 1 - a - b;
}

/* Two fields on a ring, which diffuse and decay at their own rates */
static PetscReal Diffusion(const System *system, PetscInt field)
{
  return field ? system->diffusion : 1;
}

static PetscReal Decay(PetscInt field)
{
  return field ? 1 : 0.125;
}

/* The large field from a start that is zero but in the first cell: exp(-2 t) I_n(2 t) at the distance n, by the Bessel function's series */
static PetscReal Spike(PetscInt distance, PetscReal t)
{
  PetscReal term = LARGE * PetscExpReal(-(2 + Decay(0)) * t), sum = 0;

  for (PetscInt k = 1; k <= distance; k++) term *= t / (PetscReal)k;
  for (PetscInt k = 1; term > PETSC_MACHINE_EPSILON * sum; k++) {
    sum += term;
    term *= t * t / (PetscReal)(k * (k + distance));
  }
  return sum;
}

static PetscReal Fields(const System *system, PetscInt cell, PetscInt field, PetscReal t)
{
  PetscReal sum = 0;

  if (system->spike && !field) return Spike(PetscMin(cell, system->cells - cell), t);
  for (PetscInt mode = 0; mode < system->cells / 2; mode++) {
    const PetscReal angle = 2 * PETSC_PI * (PetscReal)mode / (PetscReal)system->cells;
    const PetscReal rate  = (Decay(field) + 4 * Diffusion(system, field) * PetscSqr(PetscSinReal(angle / 2))) / (system->mass ? 1 + 2 * OVERLAP * PetscCosReal(angle) : 1);

    sum += PetscExpReal(-PetscMin(rate * t, 600)) * PetscCosReal(angle * (PetscReal)(cell + mode)) / (mode ? (PetscReal)(8 * mode) : 1);
  }
  return field ? sum : LARGE * sum;
}

static PetscReal Exact(const System *system, PetscInt row, PetscReal t)
{
  return (system->chain ? Chain : Fields)(system, row / system->fields, row % system->fields, t);
}

static PetscErrorCode CreateMatrix(const System *system, PetscBool mass, Mat *A)
{
  const PetscInt size = system->cells * system->fields;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt field = i % system->fields;

    if (system->chain) {
      const PetscReal rates[] = {ChainRate(system, i / 3), 100, 0};

      PetscCall(MatSetValue(*A, i, i, -rates[field], INSERT_VALUES));
      if (field) PetscCall(MatSetValue(*A, i, i - 1, rates[field - 1], INSERT_VALUES));
    } else {
      const PetscReal side = mass ? OVERLAP : Diffusion(system, field), middle = mass ? 1 : -2 * side - Decay(field);

      PetscCall(MatSetValues(*A, 1, &i, 3, (PetscInt[]){(i + size - 2) % size, i, (i + 2) % size}, (PetscScalar[]){side, middle, side}, INSERT_VALUES));
    }
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *system)
{
  return MatMult(((System *)system)->A, u, f);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *ctx)
{
  const System *system = ctx;

  return system->shell ? PETSC_SUCCESS : MatCopy(system->A, J, SAME_NONZERO_PATTERN);
}

static PetscErrorCode MassFunction(TS ts, PetscReal t, Vec u, Vec rate, Vec f, void *system)
{
  return MatMult(((System *)system)->M, rate, f);
}

static PetscErrorCode MassJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat J, Mat P, void *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatCopy(((System *)system)->M, J, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(J, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(System *system, TS ts)
{
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(TSSetRHSFunction(ts, NULL, Function, system));
  if (system->shell) PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &system->A, &J));
  else PetscCall(CreateMatrix(system, PETSC_FALSE, &J));
  PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, system));
  PetscCall(MatDestroy(&J));
  if (!system->mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateMatrix(system, PETSC_TRUE, &system->M));
  PetscCall(CreateMatrix(system, PETSC_TRUE, &J));
  PetscCall(TSSetIFunction(ts, NULL, MassFunction, system));
  PetscCall(TSSetIJacobian(ts, J, J, MassJacobian, system));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(System *system)
{
  const PetscReal time = system->chain ? 50 : 3, atol = system->chain ? 0 : 1e-6;
  TS              ts;
  Vec             u;
  PetscScalar    *entries;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(system, PETSC_FALSE, &system->A));
  PetscCall(MatCreateVecs(system->A, &u, NULL));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = Exact(system, i, 0);
  PetscCall(VecRestoreArray(u, &entries));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(Pose(system, ts));
  PetscCall(TSSetMaxTime(ts, time));
  PetscCall(TSSetMaxSteps(ts, TRIAL_STEPS));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, atol, NULL, RTOL, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));

  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal exact = Exact(system, i, time);

    CheckClose(PetscRealPart(entries[i - first]), exact, TOLERANCES * (atol + RTOL * PetscAbsReal(exact)));
  }
  PetscCall(VecRestoreArray(u, &entries));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&system->A));
  PetscCall(MatDestroy(&system->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  System system   = {.cells = 150, .diffusion = 50};
  char   name[16] = "";

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", name, sizeof(name), NULL));
  PetscCall(PetscStrcmp(name, "chain", &system.chain));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &system.cells, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-diffusion", &system.diffusion, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-mass", &system.mass, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shell", &system.shell, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-spike", &system.spike, NULL));
  system.fields = system.chain ? 3 : 2;
  PetscCall(Check(&system));
  PetscCall(PetscFinalize());
  return 0;
}
