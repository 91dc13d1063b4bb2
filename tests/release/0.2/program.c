/* A user's program, written against release 0.2. It must go on building and working as it stands. */
#include <epbm.h>

#define SIZE 8
#define MASS 3.0

#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is false", #condition)

/* M u' = -rate K u + source, where K is the identity or has the rows (1, 0), (-2, 1) in each pair of entries */
typedef struct {
  Mat       M, K;
  PetscReal rate, source;
} System;

/* The entries of v are in turn even and odd */
static PetscErrorCode ExpectPairs(Vec v, PetscReal even, PetscReal odd, PetscReal tolerance)
{
  const PetscScalar *entries;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt i = first; i < last; i++) {
    const PetscReal value = i % 2 ? odd : even, error = PetscAbsScalar(entries[i - first] - value);

    PetscCheck(error <= tolerance, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Off by %g from %g", (double)error, (double)value);
  }
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(0);
}

/* The block diagonal matrix whose blocks have the rows (a, b) and (c, d) */
static PetscErrorCode CreateBlocks(PetscScalar a, PetscScalar b, PetscScalar c, PetscScalar d, Mat *A)
{
  const PetscScalar block[2][2] = {{a, b}, {c, d}};
  PetscInt          first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 2, NULL, 1, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValues(*A, 1, &i, 2, (PetscInt[]){i - i % 2, i - i % 2 + 1}, block[i % 2], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* The settings hold on a solver whose type nobody has named */
static PetscErrorCode TuneDefault(PhiSolver phi)
{
  PetscBool mixed     = PETSC_TRUE;
  PetscReal megabytes = 0;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverKIOPSSetMixedPrecision(phi, PETSC_FALSE));
  PetscCall(PhiSolverRationalSetMaxMemory(phi, 64));
  PetscCall(PhiSolverKIOPSGetMixedPrecision(phi, &mixed));
  PetscCall(PhiSolverRationalGetMaxMemory(phi, &megabytes));
  Expect(!mixed && megabytes == 64);
  PetscFunctionReturn(0);
}

/* M w' = A w, w(0) = 1, where each row of M sums to MASS and each of A to -2, beside a mode of about the given stiffness. The type NULL is the default. */
static PetscErrorCode Relax(PhiSolverType type, PetscReal stiffness)
{
  const PetscReal          end = 1, middle = 0.5;
  PhiSolver                phi;
  PhiSolverConvergedReason reason;
  Mat                      A, M, kept;
  Vec                      u, w;

  PetscFunctionBeginUser;
  PetscCall(CreateBlocks(-2 - stiffness, stiffness, stiffness, -2 - stiffness, &A));
  PetscCall(CreateBlocks(MASS - 1, 1, 1, MASS - 1, &M));
  PetscCall(MatCreateVecs(A, &u, &w));
  PetscCall(VecSet(u, 1));

  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  if (type) PetscCall(PhiSolverSetType(phi, type));
  else PetscCall(TuneDefault(phi));
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetMassMatrix(phi, M));
  PetscCall(PhiSolverGetMassMatrix(phi, &kept));
  Expect(kept == M);
  if (type && !strcmp(type, PHISOLVERRATIONAL)) {
    KSP ksp;
    PC  pc;

    PetscCall(PhiSolverRationalGetKSP(phi, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCBJACOBI));
  }
  PetscCall(PhiSolverSetTolerances(phi, 1e-9, 1e-12));
  PetscCall(PhiSolverSolve(phi, 0, &u, 1, &end, &w));
  PetscCall(PhiSolverGetConvergedReason(phi, &reason));
  Expect(reason == PHI_CONVERGED_TOL);
  PetscCall(ExpectPairs(w, PetscExpReal(-2 * end / MASS), PetscExpReal(-2 * end / MASS), 1e-7));
  PetscCall(PhiSolverEvaluate(phi, 1, &middle, &w));
  PetscCall(ExpectPairs(w, PetscExpReal(-2 * middle / MASS), PetscExpReal(-2 * middle / MASS), 1e-7));

  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(0);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec velocity, Vec F, void *ctx)
{
  const System *system = ctx;

  PetscFunctionBeginUser;
  PetscCall(MatMult(system->K, u, F));
  PetscCall(VecScale(F, system->rate));
  PetscCall(VecShift(F, -system->source));
  PetscCall(MatMultAdd(system->M, velocity, F, F));
  PetscFunctionReturn(0);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Vec velocity, PetscReal shift, Mat A, Mat B, void *ctx)
{
  const System *system = ctx;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(B));
  PetscCall(MatAXPY(B, system->rate, system->K, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(B, shift, system->M, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(0);
}

/* The one parameter is the source */
static PetscErrorCode BySource(TS ts, PetscReal t, Vec u, Vec velocity, PetscReal shift, Mat A, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(A));
  for (PetscInt i = 0; i < SIZE; i++) PetscCall(MatSetValue(A, i, 0, -1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* From u = 1 at t = 0 to t = 1 */
static PetscErrorCode Pose(TSType type, System *system, TS *ts, Vec *u)
{
  Mat       J;
  PhiSolver phi;
  PetscInt  looks = -1;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(system->K, u, NULL));
  PetscCall(VecSet(*u, 1));
  PetscCall(MatDuplicate(system->K, MAT_DO_NOT_COPY_VALUES, &J));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, type));
  PetscCall(TSSetSolution(*ts, *u));
  PetscCall(TSSetIFunction(*ts, NULL, Residual, system));
  PetscCall(TSSetIJacobian(*ts, J, J, Jacobian, system));
  PetscCall(MatDestroy(&J));
  PetscCall(TSSetTimeStep(*ts, 0.05));
  PetscCall(TSSetMaxTime(*ts, 1));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSExpSetLooks(*ts, 20));
  PetscCall(TSExpGetLooks(*ts, &looks));
  Expect(looks == 20);
  PetscCall(TSExpGetPhiSolver(*ts, &phi));
  PetscCall(TuneDefault(phi));
  PetscFunctionReturn(0);
}

static PetscErrorCode Destroy(System *system, TS *ts, Vec *u)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(ts));
  PetscCall(VecDestroy(u));
  PetscCall(MatDestroy(&system->M));
  PetscCall(MatDestroy(&system->K));
  PetscFunctionReturn(0);
}

/* Each entry obeys MASS u' = -2 u + 1, so that u(1) = (1 + exp(-2 / MASS)) / 2 */
static PetscErrorCode PoseWithMass(TSType type, System *system, TS *ts, Vec *u)
{
  PetscFunctionBeginUser;
  *system = (System){.rate = 2, .source = 1};
  PetscCall(CreateBlocks(MASS - 1, 1, 1, MASS - 1, &system->M));
  PetscCall(CreateBlocks(1, 0, 0, 1, &system->K));
  PetscCall(Pose(type, system, ts, u));
  PetscFunctionReturn(0);
}

static PetscErrorCode IntegrateWithMass(TSType type)
{
  const PetscReal exact = (1 + PetscExpReal(-2 / MASS)) / 2;
  System          system;
  TS              ts;
  Vec             u;

  PetscFunctionBeginUser;
  PetscCall(PoseWithMass(type, &system, &ts, &u));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(ExpectPairs(u, exact, exact, 1e-6));
  PetscCall(Destroy(&system, &ts, &u));
  PetscFunctionReturn(0);
}

/* x' = -x and 0 = 2 x - z, from a z that is not consistent */
static PetscErrorCode IntegrateDAE(void)
{
  System system = {.rate = 1};
  TS     ts;
  Vec    u;

  PetscFunctionBeginUser;
  PetscCall(CreateBlocks(1, 0, 0, 0, &system.M));
  PetscCall(CreateBlocks(1, 0, -2, 1, &system.K));
  PetscCall(Pose(TSEPBM, &system, &ts, &u));
  PetscCall(TSSolve(ts, u));
  PetscCall(ExpectPairs(u, PetscExpReal(-1.0), 2 * PetscExpReal(-1.0), 1e-6));
  PetscCall(Destroy(&system, &ts, &u));
  PetscFunctionReturn(0);
}

/* The derivatives of u(1) by the source, forwards, or of the sum of its entries by u(0) and the source, backwards */
static PetscErrorCode Differentiate(PetscBool forwards)
{
  const PetscReal byStart = PetscExpReal(-2 / MASS), bySource = (1 - byStart) / 2;
  System          system;
  TS              ts;
  TSTrajectory    trajectory;
  Mat             P, S;
  Vec             u, lambda, mu;

  PetscFunctionBeginUser;
  PetscCall(PoseWithMass(TSEPBM, &system, &ts, &u));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, 1, NULL, &P));
  PetscCall(BySource(ts, 0, u, u, 0, P, NULL));
  PetscCall(MatDuplicate(P, MAT_DO_NOT_COPY_VALUES, &S));
  PetscCall(MatCreateVecs(P, &mu, &lambda));
  PetscCall(TSSetIJacobianP(ts, P, BySource, NULL));
  if (forwards) {
    PetscCall(TSForwardSetSensitivities(ts, 1, S));
    PetscCall(TSSolve(ts, u));
    PetscCall(MatGetColumnVector(S, lambda, 0));
    PetscCall(ExpectPairs(lambda, bySource, bySource, 1e-6));
  } else {
    PetscCall(TSSetSaveTrajectory(ts));
    PetscCall(TSGetTrajectory(ts, &trajectory));
    PetscCall(TSTrajectorySetType(trajectory, ts, TSTRAJECTORYMEMORY));
    PetscCall(TSTrajectorySetSolutionOnly(trajectory, PETSC_FALSE));
    PetscCall(TSSolve(ts, u));
    PetscCall(VecSet(lambda, 1));
    PetscCall(VecSet(mu, 0));
    PetscCall(TSSetCostGradients(ts, 1, &lambda, &mu));
    PetscCall(TSAdjointSolve(ts));
    PetscCall(ExpectPairs(lambda, byStart, byStart, 1e-6));
    PetscCall(ExpectPairs(mu, SIZE * bySource, 0, 1e-6));
  }
  PetscCall(Destroy(&system, &ts, &u));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&S));
  PetscCall(VecDestroy(&lambda));
  PetscCall(VecDestroy(&mu));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const TSType        steppers[] = {TSEPBM, TSEAB, TSESDC, TSEXPRK};
  const PhiSolverType solvers[]  = {NULL, PHISOLVERKIOPS, PHISOLVERRATIONAL, PHISOLVERDENSE, PHISOLVERMFN};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (size_t i = 0; i < sizeof(solvers) / sizeof(solvers[0]); i++) PetscCall(Relax(solvers[i], 1));
  PetscCall(Relax(PHISOLVERRATIONAL, 1e5));
  PetscCall(EPBMInitializePackage());
  for (size_t i = 0; i < sizeof(steppers) / sizeof(steppers[0]); i++) PetscCall(IntegrateWithMass(steppers[i]));
  PetscCall(IntegrateDAE());
  PetscCall(Differentiate(PETSC_TRUE));
  PetscCall(Differentiate(PETSC_FALSE));
  PetscCall(PetscFinalize());
  return 0;
}
