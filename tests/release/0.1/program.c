/* A user's program, written against release 0.1. It must go on building and working as it stands. */
#include <epbm.h>
#include <epbm/private/phiimpl.h>

#define SIZE  8
#define TERMS 40

#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is false", #condition)

static PetscErrorCode ExpectEntries(Vec v, PetscReal value, PetscReal tolerance)
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(VecShift(v, -value));
  PetscCall(VecNorm(v, NORM_INFINITY, &error));
  PetscCheck(error <= tolerance, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Off by %g from %g", (double)error, (double)value);
  PetscFunctionReturn(0);
}

/* u' = u (1 - u) */
static PetscErrorCode Logistic(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecAYPX(f, -1, u));
  PetscFunctionReturn(0);
}

/* The settings of kiops hold on a solver whose type nobody has named */
static PetscErrorCode TuneDefault(PhiSolver phi)
{
  PetscInt length = -1, dimension = -1;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverKIOPSSetOrthogonalization(phi, PHI_KIOPS_FULL));
  PetscCall(PhiSolverKIOPSSetFirstDimension(phi, 3));
  PetscCall(PhiSolverKIOPSGetOrthogonalization(phi, &length));
  PetscCall(PhiSolverKIOPSGetFirstDimension(phi, &dimension));
  Expect(length == PHI_KIOPS_FULL && dimension == 3);
  PetscFunctionReturn(0);
}

static PetscErrorCode Integrate(TSType type)
{
  TS        ts;
  Vec       u;
  PhiSolver phi;
  PetscInt  functions, jacobians, products, reductions;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, SIZE, &u));
  PetscCall(VecSet(u, 0.1));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, type));
  PetscCall(TSSetRHSFunction(ts, NULL, Logistic, NULL));
  PetscCall(TSSetTimeStep(ts, 0.05));
  PetscCall(TSSetMaxTime(ts, 2));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSEPBMSetNodes(ts, 5));
  PetscCall(TSEABSetOrder(ts, 5));
  PetscCall(TSESDCSetNodes(ts, 5));
  PetscCall(TSExpRKSetType(ts, TS_EXPRK_EPIRK4S3));
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(TuneDefault(phi));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(ExpectEntries(u, 1 / (1 + 9 * PetscExpReal(-2.0)), 1e-6));
  PetscCall(TSExpGetCounts(ts, &functions, &jacobians, &products, &reductions));
  Expect(functions > 0);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(0);
}

/* The series x(sigma) = sum_j c_j sigma^j, where c_0 = u_0 and j c_j = ray A c_(j-1) + weight_j u_j */
static PetscErrorCode Evaluate_Taylor(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[])
{
  Vec coefficient, product;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(phi->A, &coefficient, &product));
  PetscCall(VecCopy(phi->u[0], coefficient));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecCopy(coefficient, w[i]));
    if (base) PetscCall(VecAXPY(w[i], 1, base));
  }
  for (PetscInt j = 1; j < TERMS; j++) {
    PetscCall(MatMult(phi->A, coefficient, product));
    PetscCall(VecAXPBY(coefficient, phi->ray / (PetscReal)j, 0, product));
    if (j <= phi->p && phi->u[j]) PetscCall(VecAXPY(coefficient, phi->weight[j] / (PetscReal)j, phi->u[j]));
    for (PetscInt i = 0; i < n; i++) PetscCall(VecAXPY(w[i], PetscPowRealInt(sigma[i], j), coefficient));
  }
  phi->substeps++;
  PetscCall(PhiSolverMonitor(phi, sigma[n - 1], TERMS, 0));
  PetscCall(VecDestroy(&coefficient));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(0);
}

static PetscErrorCode Create_Taylor(PhiSolver phi)
{
  PetscFunctionBeginUser;
  phi->ops->evaluate = Evaluate_Taylor;
  PetscFunctionReturn(0);
}

/* w' = -2 w + 1, w(0) = 1, so that w(t) = (1 + exp(-2 t)) / 2. The type NULL is the default. */
static PetscErrorCode Relax(PhiSolverType type)
{
  const PetscReal          end = 1, middle = 0.5;
  PhiSolver                phi;
  PhiSolverConvergedReason reason;
  Mat                      A;
  Vec                      u[2], w;
  PetscInt                 first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 1, NULL, 0, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(A, i, i, -2, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &u[0], &w));
  PetscCall(VecDuplicate(w, &u[1]));
  PetscCall(VecSet(u[0], 1));
  PetscCall(VecSet(u[1], 1));

  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  if (type) PetscCall(PhiSolverSetType(phi, type));
  else PetscCall(TuneDefault(phi));
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetTolerances(phi, 1e-10, 1e-12));
  PetscCall(PhiSolverSolve(phi, 1, u, 1, &end, &w));
  PetscCall(PhiSolverGetConvergedReason(phi, &reason));
  Expect(reason == PHI_CONVERGED_TOL && PhiSolverConvergedReasons[reason]);
  PetscCall(ExpectEntries(w, (1 + PetscExpReal(-2 * end)) / 2, 1e-8));
  PetscCall(PhiSolverEvaluate(phi, 1, &middle, &w));
  PetscCall(ExpectEntries(w, (1 + PetscExpReal(-2 * middle)) / 2, 1e-8));

  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u[0]));
  PetscCall(VecDestroy(&u[1]));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const TSType        steppers[] = {TSEPBM, TSEAB, TSESDC, TSEXPRK};
  const PhiSolverType solvers[]  = {NULL, PHISOLVERKIOPS, PHISOLVERDENSE, PHISOLVERDIAGONAL, PHISOLVERMFN, "taylor"};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PhiSolverRegister("taylor", Create_Taylor));
  for (size_t i = 0; i < sizeof(solvers) / sizeof(solvers[0]); i++) PetscCall(Relax(solvers[i]));
  PetscCall(EPBMInitializePackage());
  for (size_t i = 0; i < sizeof(steppers) / sizeof(steppers[0]); i++) PetscCall(Integrate(steppers[i]));
  PetscCall(PetscFinalize());
  return 0;
}
