// RUN: ranks=1,2 -ts_trajectory_type memory -diffusion 1e-5 -expect kiops
// RUN: -ts_trajectory_type memory -diffusion 0.1 -points 4096 -expect rational
// RUN: speed=slow ranks=2 -ts_trajectory_type memory -diffusion 0.1 -points 4096 -expect rational
/*
  u_t = p u_xx - c u_x - q u on a periodic grid, from rough data, with the cost w . u(T) for a rough w. Fourier's modes give the gradients.
  The sensitivities must choose shift and invert where the problem is very stiff, and the tuned kernels where it is not.
*/
#include "support/solve.h"
#include <petscdmda.h>

#define SPEED    0.02
#define DECAY    0.7
#define END_TIME 1.0

typedef struct {
  PetscInt  n;
  PetscReal diffusion;
  DM        dm;
} Grid;

static void Stencil(const Grid *grid, PetscScalar weights[3])
{
  const PetscReal n = (PetscReal)grid->n, coupling = grid->diffusion * n * n;

  weights[0] = coupling + SPEED * n;
  weights[1] = -2 * coupling - SPEED * n - DECAY;
  weights[2] = coupling;
}

static PetscErrorCode Convolve(const Grid *grid, const PetscScalar weights[3], Vec U, Vec F)
{
  const PetscScalar *u;
  PetscScalar       *f;
  PetscInt           first, count;
  Vec                local;

  PetscFunctionBeginUser;
  PetscCall(DMGetLocalVector(grid->dm, &local));
  PetscCall(DMGlobalToLocal(grid->dm, U, INSERT_VALUES, local));
  PetscCall(DMDAGetCorners(grid->dm, &first, NULL, NULL, &count, NULL, NULL));
  PetscCall(VecGetArrayRead(local, &u));
  PetscCall(VecGetArrayWrite(F, &f));
  for (PetscInt i = 0; i < count; i++) f[i] = weights[0] * u[i] + weights[1] * u[i + 1] + weights[2] * u[i + 2];
  PetscCall(VecRestoreArrayWrite(F, &f));
  PetscCall(VecRestoreArrayRead(local, &u));
  PetscCall(DMRestoreLocalVector(grid->dm, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec F, void *grid)
{
  PetscScalar weights[3];

  Stencil(grid, weights);
  return Convolve(grid, weights, u, F);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat same, void *grid)
{
  PetscScalar weights[3];
  PetscInt    count;

  PetscFunctionBeginUser;
  Stencil(grid, weights);
  PetscCall(VecGetLocalSize(u, &count));
  for (PetscInt i = 1; i <= count; i++) PetscCall(MatSetValuesLocal(J, 1, &i, 3, (PetscInt[]){i - 1, i, i + 1}, weights, INSERT_VALUES));
  PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By log p and log q */
static PetscErrorCode ByParameters(TS ts, PetscReal t, Vec u, Mat D, void *context)
{
  const Grid       *grid          = context;
  const PetscReal   coupling      = grid->diffusion * PetscSqr((PetscReal)grid->n);
  const PetscScalar weights[2][3] = {{coupling, -2 * coupling, coupling}, {0, -DECAY, 0}};
  Vec               column;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < 2; j++) {
    PetscCall(MatDenseGetColumnVecWrite(D, j, &column));
    PetscCall(Convolve(grid, weights[j], u, column));
    PetscCall(MatDenseRestoreColumnVecWrite(D, j, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The initial value, or w: a box and some noise */
static PetscReal Data(const Grid *grid, PetscInt which, PetscInt i)
{
  return (3 * i / grid->n == which ? 1 : 0) + SeededReal(which, i) / 10;
}

static PetscErrorCode CreateData(const Grid *grid, PetscInt which, Vec *v)
{
  PetscScalar *all;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(grid->n, &all));
  for (PetscInt i = 0; i < grid->n; i++) all[i] = Data(grid, which, i);
  PetscCall(DMCreateGlobalVector(grid->dm, v));
  PetscCall(ScatterEntries(all, *v));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* lambda starts as zeros */
static PetscErrorCode SumModes(const Grid *grid, PetscScalar lambda[], PetscScalar mu[2])
{
  const PetscInt n = grid->n;
  PetscComplex  *roots;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &roots));
  for (PetscInt k = 0; k < n; k++) roots[k] = PetscExpComplex(PetscCMPLX(0, 2 * PETSC_PI * (PetscReal)k / (PetscReal)n));
  mu[0] = mu[1] = 0;
  for (PetscInt k = 0; k < n; k++) {
    const PetscReal    diffusion = -grid->diffusion * PetscSqr(2 * (PetscReal)n * PetscSinReal(PETSC_PI * (PetscReal)k / (PetscReal)n));
    const PetscComplex rate      = diffusion - DECAY - SPEED * (PetscReal)n * (1 - roots[(n - k) % n]);
    PetscComplex       u = 0, w = 0;

    if (PetscRealPartComplex(rate) * END_TIME < -50) continue;
    for (PetscInt i = 0; i < n; i++) {
      u += Data(grid, 0, i) * roots[(n - k) * i % n];
      w += Data(grid, 1, i) * roots[k * i % n];
    }
    w *= PetscExpComplex(rate * END_TIME) / (PetscReal)n;
    for (PetscInt i = 0; i < n; i++) lambda[i] += PetscRealPartComplex(w * roots[(n - k) * i % n]);
    mu[0] += END_TIME * diffusion * PetscRealPartComplex(w * u);
    mu[1] -= END_TIME * DECAY * PetscRealPartComplex(w * u);
  }
  PetscCall(PetscFree(roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each phi solver of a sensitivity in the view, which ends with that of the program, has the type; one that takes products has the tuned path too */
static PetscErrorCode CheckView(TS ts, const char type[])
{
  PetscBool products = strcmp(type, PHISOLVERKIOPS) ? PETSC_FALSE : PETSC_TRUE, within = PETSC_FALSE;
  PetscInt  typed = 0, tuned = 0, solvers = 0;
  char      view[VIEW_LENGTH] = "";

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)ts, view));
  for (const char *line = strtok(view, "\n"); line; line = strtok(NULL, "\n")) {
    if (strstr(line, " sensitivities:")) solvers = -1;
    if (strstr(line, "PhiSolver Object")) within = solvers++ < 0 ? PETSC_TRUE : PETSC_FALSE;
    if (within && strstr(line, "type: ") && strstr(line, type)) typed++;
    if (within && strstr(line, "path: tuned")) tuned++;
  }
  CheckTrue(PetscGlobalRank || typed == 2);
  CheckTrue(PetscGlobalRank || !products || tuned == 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTS(Grid *grid, TS *ts)
{
  Mat J, D;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSSetDM(*ts, grid->dm));
  PetscCall(DMCreateMatrix(grid->dm, &J));
  PetscCall(CreateDense(grid->n, 2, &D));
  PetscCall(TSSetRHSFunction(*ts, NULL, Function, grid));
  PetscCall(TSSetRHSJacobian(*ts, J, J, Jacobian, grid));
  PetscCall(TSSetRHSJacobianP(*ts, D, ByParameters, grid));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&D));
  PetscCall(TSSetTimeStep(*ts, 0.01));
  PetscCall(TSSetMaxTime(*ts, END_TIME));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSSetSaveTrajectory(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGradients(const Grid *grid, Vec lambda, Vec mu, Mat S)
{
  PetscScalar *all, expected[2], adjoint[2], forward;
  PetscReal    error;
  Vec          v, column;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(grid->n, &all));
  PetscCall(SumModes(grid, all, expected));
  PetscCall(GatherEntries(mu, adjoint));
  PetscCall(CreateData(grid, 1, &v));
  for (PetscInt j = 0; j < 2; j++) {
    PetscCall(MatDenseGetColumnVecRead(S, j, &column));
    PetscCall(VecTDot(column, v, &forward));
    PetscCall(MatDenseRestoreColumnVecRead(S, j, &column));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "parameter %" PetscInt_FMT ": adjoint %.1e, forward %.1e\n", j, (double)PetscAbsScalar(adjoint[j] / expected[j] - 1),
                          (double)PetscAbsScalar(forward / expected[j] - 1)));
    CheckClose(adjoint[j] / expected[j], 1, 1e-6);
    CheckClose(forward / expected[j], 1, 1e-6);
  }
  PetscCall(ScatterEntries(all, v));
  PetscCall(VecRelativeError(lambda, v, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "initial value: %.1e\n", (double)error));
  CheckAtMost(error, 1e-6);
  PetscCall(VecDestroy(&v));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Grid grid     = {.n = 512};
  char type[32] = "";
  TS   ts;
  Vec  u, lambda, mu;
  Mat  S;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &grid.n, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-diffusion", &grid.diffusion, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-expect", type, sizeof(type), NULL));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, grid.n, 1, 1, NULL, &grid.dm));
  PetscCall(DMSetUp(grid.dm));
  PetscCall(CreateTS(&grid, &ts));
  PetscCall(CreateData(&grid, 0, &u));
  PetscCall(CreateData(&grid, 1, &lambda));
  PetscCall(CreateVector(2, &mu));
  PetscCall(VecZeroEntries(mu));
  PetscCall(CreateDense(grid.n, 2, &S));
  PetscCall(TSForwardSetSensitivities(ts, 2, S));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSSetCostGradients(ts, 1, &lambda, &mu));
  PetscCall(TSAdjointSolve(ts));
  PetscCall(CheckGradients(&grid, lambda, mu, S));
  PetscCall(CheckView(ts, type));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&S));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&lambda));
  PetscCall(VecDestroy(&mu));
  PetscCall(DMDestroy(&grid.dm));
  PetscCall(PetscFinalize());
  return 0;
}
