/* Every solver for M - gamma A finds a known x to the tolerance, or says that it has not */
// RUN: ranks=1,2 -case direct
// RUN: ranks=1,2 -case iterative
// RUN: ranks=1,2 -case traps
// RUN: ranks=1,2 -case kinds
// RUN: ranks=1,2 -case singular
// RUN: ranks=1,2 -case frontal
// RUN: -case view -phi_ksp_type bcgs -phi_pc_type sor prints="type: bcgs" prints="type: sor" prints="  linear solves: set-ups=1, solves=1, iterations="
#include <phi/shifted/state.h>
#include "check.h"

/* Diffusion without flux through the walls, on a grid with some fields in each cell */
typedef struct {
  PetscInt  side, dimension, fields;
  PetscReal drift, reaction;
  PetscBool lopsided; /* the first rank owns all rows */
} Grid;

typedef struct {
  Mat     A, M;
  Vec     owner;
  Shifted shifted;
} System;

static PetscErrorCode CreateOperator(Grid grid, Mat *A)
{
  const PetscInt fields = PetscMax(grid.fields, 1), N = fields * PetscPowInt(grid.side, grid.dimension), room = 7 + fields;
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD,
                         !grid.lopsided    ? PETSC_DECIDE
                         : PetscGlobalRank ? 0
                                           : N,
                         !grid.lopsided    ? PETSC_DECIDE
                         : PetscGlobalRank ? 0
                                           : N,
                         N, N, room, NULL, room, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    for (PetscInt d = 0, stride = fields; d < grid.dimension; d++, stride *= grid.side)
      for (PetscInt step = -1; step <= 1; step += 2) {
        const PetscInt    to     = i / stride % grid.side + step;
        const PetscScalar weight = 1 + grid.drift * ((PetscReal)step + SeededScalar(1, i) / 2);

        if (to < 0 || to >= grid.side) continue;
        PetscCall(MatSetValue(*A, i, i + step * stride, weight, ADD_VALUES));
        PetscCall(MatSetValue(*A, i, i, -weight, ADD_VALUES));
      }
    for (PetscInt f = 0; f < fields; f++) PetscCall(MatSetValue(*A, i, i - i % fields + f, grid.reaction * (f == i % fields ? 1 - (PetscReal)fields : 1), ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Grid grid, System *system)
{
  Algebra algebra;

  PetscFunctionBeginUser;
  *system = (System){0};
  PetscCall(CreateOperator(grid, &system->A));
  PetscCall(MatCreateVecs(system->A, &system->owner, NULL));
  PetscCall(AlgebraCreate(PETSC_COMM_WORLD, &algebra));
  PetscCall(ShiftedCreate((PetscObject)system->owner, algebra, &system->shifted));
  PetscCall(AlgebraDestroy(&algebra));
  PetscCall(ShiftedSetFromOptions(system->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(System *system)
{
  PetscFunctionBeginUser;
  PetscCall(ShiftedDestroy(&system->shifted));
  PetscCall(MatDestroy(&system->A));
  PetscCall(MatDestroy(&system->M));
  PetscCall(VecDestroy(&system->owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for a known x, with vectors like the owner. solver is the one that must succeed, or SOLVER_NONE if the solve may also fail. */
static PetscErrorCode Solve(System *system, PetscObjectState version, PetscScalar gamma, PetscReal tolerance, SolverKind solver)
{
  Vec       known, b, x;
  PetscReal estimate, error;

  PetscFunctionBeginUser;
  PetscCall(VecCreateProbe(system->owner, &known));
  PetscCall(VecDuplicate(known, &b));
  PetscCall(VecDuplicate(known, &x));
  PetscCall(system->M ? MatMult(system->M, known, x) : VecCopy(known, x));
  PetscCall(MatMult(system->A, known, b));
  PetscCall(VecAYPX(b, -gamma, x));
  PetscCall(ShiftedSetOperators(system->shifted, system->A, system->M, version));
  PetscCall(ShiftedSetShift(system->shifted, gamma));
  CheckTrue(ShiftedGetShift(system->shifted) == gamma);
  PetscCall(ShiftedSolve(system->shifted, b, x, tolerance, &estimate));
  if (solver) {
    CheckClose(system->shifted->solver, solver, 0);
    CheckTrue(estimate >= 0 && estimate <= tolerance);
  }
  if (estimate >= 0) {
    PetscCall(VecAXPY(x, -1, known));
    PetscCall(VecNorm(x, NORM_2, &error));
    CheckAtMost(error, 3 * PetscMax(estimate, tolerance));
  }
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M = 0 and A = a matrix that exchanges neighbouring rows, with this on its diagonal */
static PetscErrorCode CheckPivoting(PetscInt n, PetscReal diagonal)
{
  System   system;
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCall(Begin((Grid){.side = n, .dimension = 1}, &system));
  PetscCall(MatDuplicate(system.A, MAT_DO_NOT_COPY_VALUES, &system.M));
  PetscCall(MatScale(system.A, 0));
  PetscCall(MatGetOwnershipRange(system.A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    PetscCall(MatSetValue(system.M, i, i ^ 1, 1 + SeededScalar(2, i) / 3, INSERT_VALUES));
    PetscCall(MatSetValue(system.M, i, i, i % 2 ? 1 : diagonal, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(system.M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(system.M, MAT_FINAL_ASSEMBLY));
  PetscCall(Solve(&system, 1, 1, 1e-10, diagonal == 0 ? SOLVER_PIVOTING : SOLVER_NONE));
  CheckTrue(!system.shifted->exhausted);
  PetscCall(End(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDirect(void)
{
  const Grid grids[] = {{.side = 1, .dimension = 1},
                        {.side = 500, .dimension = 1, .fields = 2, .drift = 0.1, .reaction = 3},
                        {.side = 40, .dimension = 2},
                        {.side = 40, .dimension = 2, .fields = 1, .drift = 0.3},
                        {.side = 20, .dimension = 2, .fields = 3, .drift = 0.2, .reaction = 1},
                        {.side = 8, .dimension = 3, .drift = 0.1},
                        {.side = 30, .dimension = 2, .lopsided = PETSC_TRUE}};
  System     system;
  PetscInt   before, after;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(grids); k++) {
    PetscCall(Begin(grids[k], &system));
    PetscCall(Solve(&system, 1, 1e3, 1e-8, SOLVER_DIRECT));
    PetscCall(MatScale(system.A, 2));
    PetscCall(Solve(&system, 2, 1e3 + 10 * SeededScalar(3, 0), 1e-8, SOLVER_DIRECT));
    PetscCall(MatDuplicate(system.A, MAT_COPY_VALUES, &system.M));
    PetscCall(MatShift(system.M, 50));
    PetscCall(MatScale(system.M, 1e-4));
    PetscCall(Solve(&system, 3, 10, 1e-8, SOLVER_DIRECT));
    PetscCall(End(&system));
  }
  /* So stiff that the residual says nothing: only the first solves pay for a correction */
  PetscCall(Begin((Grid){.side = 40, .dimension = 2}, &system));
  for (PetscInt k = 0; k < 3; k++) PetscCall(Solve(&system, 1, 1e9, 1e-5, SOLVER_DIRECT));
  PetscCall(ShiftedGetCounts(system.shifted, NULL, NULL, &before));
  PetscCall(Solve(&system, 1, 1e9, 1e-5, SOLVER_DIRECT));
  PetscCall(ShiftedGetCounts(system.shifted, NULL, NULL, &after));
  CheckTrue(after == before + 1);
  PetscCall(End(&system));
  PetscCall(CheckPivoting(40, 0));
  PetscCall(CheckPivoting(2000, 0));
  PetscCall(CheckPivoting(40, 1e-30));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpGiven(void *context, PetscScalar gamma, Mat P)
{
  PetscFunctionBeginUser;
  *(PetscScalar *)context = gamma;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyGiven(void *context, Vec r, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(x, *(PetscScalar *)context, 0, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIterative(void)
{
  PetscScalar               seen;
  const GivenPreconditioner given = {SetUpGiven, ApplyGiven, NULL, &seen};
  System                    system;

  PetscFunctionBeginUser;
  /* Stiff chemistry with weak diffusion; then the diffusion matters too */
  PetscCall(Begin((Grid){.side = 24, .dimension = 2, .fields = 6, .drift = 0, .reaction = 1e7}, &system));
  PetscCall(Solve(&system, 1, 1e-3, 1e-6, SOLVER_ILU));
  PetscCall(Solve(&system, 1, 1e3, 1e-2, SOLVER_DIRECT));
  PetscCall(End(&system));

  /* The factors would take more than the bound */
  PetscCall(Begin((Grid){.side = 16, .dimension = 3}, &system));
  PetscCall(ShiftedSetMaxMemory(system.shifted, 3));
  PetscCall(Solve(&system, 1, 0.1, 1e-8, SOLVER_ILU));
  PetscCall(Solve(&system, 1, 1e4, 1e-7, SOLVER_NONE));
  CheckTrue(!system.shifted->exhausted && !system.shifted->direct.name);
  for (size_t i = 0; i < (system.shifted->ranks > 1 ? 3 : 2); i++) {
    const SolverKind solver = (SolverKind[]){SOLVER_MULTIGRID, SOLVER_RELAXING, SOLVER_SUBDOMAINS}[i];

    if (solver == SOLVER_SUBDOMAINS) PetscCall(ShiftedSetMaxMemory(system.shifted, 20));
    for (SolverKind other = SOLVER_DIRECT; other < SOLVER_COUNT; other++) system.shifted->records[other].failed = other == solver ? PETSC_FALSE : PETSC_TRUE;
    for (PetscInt k = 1; k <= 2; k++) PetscCall(Solve(&system, 1, 100 * (PetscReal)k, 1e-7, solver));
  }
  PetscCall(End(&system));

  /* The program's preconditioner is kept until it is hopeless */
  PetscCall(Begin((Grid){.side = 2000, .dimension = 1}, &system));
  PetscCall(ShiftedSetGivenPreconditioner(system.shifted, &given));
  PetscCall(Solve(&system, 1, 2, 1e-8, SOLVER_GIVEN));
  CheckTrue(seen == 2);
  PetscCall(Solve(&system, 1, 1e6, 1e-6, SOLVER_DIRECT));
  PetscCall(End(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTraps(void)
{
  const char *const traps[]  = {"-phi_ksp_type preonly -phi_pc_type jacobi", "-phi_ksp_rtol 0.1 -phi_pc_type jacobi", "-phi_ksp_type preonly",
                                "-phi_ksp_type gmres -phi_ksp_max_it 3", "-phi_pc_type redundant -phi_redundant_pc_type cholesky"};
  const PetscReal   gammas[] = {0.1, 1e3, 1e12};
  System            system;
  Vec               x;
  PetscReal         error;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(traps); k++) {
    PetscOptions options;

    PetscCall(PetscOptionsCreate(&options));
    PetscCall(PetscOptionsInsertString(options, traps[k]));
    PetscCall(PetscOptionsPush(options));
    PetscCall(Begin((Grid){.side = 12, .dimension = 2, .drift = 0.01}, &system));
    for (size_t g = 0; g < PETSC_STATIC_ARRAY_LENGTH(gammas); g++) {
      /* The rounding in b alone moves x by eps gamma */
      PetscCall(Solve(&system, 1, gammas[g], 1e-9 + 1e-14 * gammas[g], SOLVER_NONE));
      CheckTrue(g > 0 || !system.shifted->exhausted);
    }
    PetscCall(End(&system));
    PetscCall(PetscOptionsPop());
    PetscCall(PetscOptionsDestroy(&options));
  }

  /* A singular matrix, entries that are not numbers, and the recovery from both */
  PetscCall(Begin((Grid){.side = 20, .dimension = 1}, &system));
  PetscCall(MatCreateVecs(system.A, &x, NULL));
  PetscCall(VecSet(system.owner, 1));
  PetscCall(MatShift(system.A, 1));
  PetscCall(ShiftedSetOperators(system.shifted, system.A, NULL, 1));
  PetscCall(ShiftedSetShift(system.shifted, 1));
  PetscCall(ShiftedSolve(system.shifted, system.owner, x, 1e-8, &error));
  CheckTrue(error < 0);
  PetscCall(Solve(&system, 1, 0.5, 1e-10, SOLVER_DIRECT));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(MatShift(system.A, NAN));
  PetscCall(Solve(&system, 2, 0.5, 1e-10, SOLVER_NONE));
  CheckTrue(system.shifted->exhausted);
  PetscCall(PetscFPTrapPop());
  PetscCall(MatZeroEntries(system.A));
  PetscCall(Solve(&system, 3, 0.5, 1e-10, SOLVER_DIRECT));
  PetscCall(VecDestroy(&x));
  PetscCall(End(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKinds(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ, MATDENSE, MATSHELL};
  System        system;
  PetscBool     practical;
  PetscReal     norm;
  Vec           plain;
  Mat           aij;
  KSP           ksp;
  PC            pc;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    const PetscBool stored = k / 2 < 3 ? PETSC_TRUE : PETSC_FALSE;

    PetscCall(Begin((Grid){.side = 30, .dimension = 1}, &system));
    aij = system.A;
    PetscCall(MatSetOption(aij, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatSetOption(aij, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(MatConvert(aij, types[k / 2], MAT_INITIAL_MATRIX, &system.A));
    PetscCall(MatDestroy(&aij));
    plain = system.owner;
    if (k % 2) PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, &plain, &system.owner));
    PetscCall(Solve(&system, 1, 20, 1e-9, stored ? SOLVER_DIRECT : SOLVER_PLAIN));
    PetscCall(ShiftedIsPractical(system.shifted, &practical));
    PetscCall(ShiftedGetNorm(system.shifted, &norm));
    CheckTrue(practical == stored);
    CheckClose(norm, 4, stored ? 0 : 2);
    PetscCall(End(&system));
    if (k % 2) PetscCall(VecDestroy(&plain));
  }

  /* A new pattern, and a type from the program that outlasts it and a reset */
  PetscCall(Begin((Grid){.side = 64, .dimension = 1}, &system));
  for (PetscInt k = 0; k < 5; k++) {
    PetscCall(MatDestroy(&system.A));
    PetscCall(CreateOperator(k % 2 ? (Grid){.side = 8, .dimension = 2} : (Grid){.side = 64, .dimension = 1}, &system.A));
    if (k == 2) {
      PetscCall(ShiftedGetKSP(system.shifted, &ksp));
      PetscCall(KSPGetPC(ksp, &pc));
      PetscCall(PCSetType(pc, PCBJACOBI));
    }
    if (k == 4) PetscCall(ShiftedReset(system.shifted));
    PetscCall(Solve(&system, k, 1e3, 1e-9, k < 2 ? SOLVER_DIRECT : SOLVER_USER));
  }
  PetscCall(End(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckView(void)
{
  System system;

  PetscFunctionBeginUser;
  PetscCall(Begin((Grid){.side = 10, .dimension = 2}, &system));
  PetscCall(Solve(&system, 1, 1, 1e-9, SOLVER_USER));
  PetscCall(ShiftedView(system.shifted, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(End(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Half of the rows form an elliptic constraint, or M is a Laplacian whose rows add up to zero. Only rounding may keep a solve from the tolerance. */
static PetscErrorCode CheckSingularMass(PetscBool zeroRows, PetscBool direct)
{
  const PetscReal shifts[] = {1e-10, 1e-5, 1, 1e4};
  System          system;
  PetscInt        begin, end;

  PetscFunctionBeginUser;
  PetscCall(Begin((Grid){.side = 30, .dimension = 2}, &system));
  PetscCall(MatDuplicate(system.A, zeroRows ? MAT_DO_NOT_COPY_VALUES : MAT_COPY_VALUES, &system.M));
  PetscCall(MatScale(system.M, -1));
  PetscCall(MatGetOwnershipRange(system.A, &begin, &end));
  for (PetscInt i = begin; zeroRows && i < end; i++) PetscCall(MatSetValue(system.M, i, i, i % 30 < 15 ? 1 : 0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(system.M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(system.M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(system.A, -0.01));
  if (!direct) PetscCall(ShiftedSetMaxMemory(system.shifted, 0));
  for (size_t k = zeroRows ? 0 : 1; k < PETSC_STATIC_ARRAY_LENGTH(shifts); k++) {
    PetscCall(Solve(&system, 1, shifts[k], 1e-6, direct ? SOLVER_DIRECT : SOLVER_NONE));
    CheckTrue(ShiftedMayBeSingular(system.shifted) && !system.shifted->exhausted);
  }
  PetscCall(End(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSingular(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) PetscCall(CheckSingularMass((PetscBool)(k % 2), (PetscBool)(k / 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multifrontal factors meet loose and tight tolerances, with and without symmetry */
static PetscErrorCode CheckFrontal(void)
{
  System system;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(Begin((Grid){.side = 90, .dimension = 2, .drift = 0.1 * k}, &system));
    for (int shift = 1; shift <= 2; shift++) {
      for (int digits = 0; digits <= 8; digits++) PetscCall(Solve(&system, 1, 300 * shift, PetscPowRealInt(0.1, digits), SOLVER_DIRECT));
      CheckTrue(system.shifted->direct.frontal && system.shifted->direct.symmetric == !k);
    }
    PetscCall(End(&system));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const names[]              = {"direct", "iterative", "traps", "kinds", "view", "singular", "frontal"};
  PetscErrorCode (*const checks[])(void) = {CheckDirect, CheckIterative, CheckTraps, CheckKinds, CheckView, CheckSingular, CheckFrontal};
  PetscInt which                         = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PhiSolverInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-case", names, PETSC_STATIC_ARRAY_LENGTH(names), &which, NULL));
  PetscCall(checks[which]());
  PetscCall(PetscFinalize());
  return 0;
}
