static const char help[] = "Recovers the coefficients of the advection-diffusion-reaction equation\n\n\
  u_t = epsilon (u_xx + u_yy) + delta (u_x + u_y) + gamma u (u - 1/2) (1 - u)\n\n\
from its solution at t = 0.01. The problem is that of adr.c, on 48 x 48 points. TAO minimises the mean square of the misfit,\n\
and each gradient takes one adjoint solve. The unknowns are the logarithms of the coefficients over their first guesses,\n\
which gives them one scale and keeps their signs. Try\n\n\
  inverse -tao_monitor\n\
  inverse -truth 0.05,-4,150 -guess 0.01,-8,100\n\
  inverse -tao_max_it 1 -tao_test_gradient -tao_fd_delta 1e-4\n\
  inverse -ts_type rk -ts_rk_type 4 -ts_dt 1e-4\n\n";

#include <petscdmda.h>
#include <petsctao.h>
#include <slepcsys.h>
#include <epbm.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

enum { EPSILON, DELTA, GAMMA, COEFFICIENTS };

typedef struct {
  PetscReal  guess[COEFFICIENTS], coefficients[COEFFICIENTS];
  PetscReal  firstStep;
  TS         ts;
  Mat        diffusion, advection;
  Vec        u, observed, lambda, mu;
  VecScatter toAll; /* from the unknowns of TAO to a copy of them on every rank */
  Vec        unknowns;
} Model;

static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a zero normal derivative, a point outside the square mirrors the inner neighbour */
static PetscInt Mirror(PetscInt i, PetscInt points)
{
  return i < 0 ? 1 : i == points ? points - 2 : i;
}

/* second (d^2/dx^2 + d^2/dy^2) + first (d/dx + d/dy), by central differences */
static PetscErrorCode CreateOperator(DM da, PetscReal second, PetscReal first, Mat *A)
{
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMCreateMatrix(da, A));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal   nx = (PetscReal)(info.mx - 1), ny = (PetscReal)(info.my - 1), x2 = second * nx * nx, y2 = second * ny * ny, x1 = first * nx / 2, y1 = first * ny / 2;
      const PetscScalar values[] = {-2 * (x2 + y2), x2 - x1, x2 + x1, y2 - y1, y2 + y1};
      const MatStencil  points[] = {{.j = j, .i = i},
                                    {.j = j, .i = Mirror(i - 1, info.mx)},
                                    {.j = j, .i = Mirror(i + 1, info.mx)},
                                    {.j = Mirror(j - 1, info.my), .i = i},
                                    {.j = Mirror(j + 1, info.my), .i = i}};

      PetscCall(MatSetValuesStencil(*A, 1, points, 5, points, values, ADD_VALUES));
    }
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term of F that belongs to one coefficient. It is also the derivative of F by the logarithm of that coefficient. */
static PetscErrorCode FormTerm(const Model *model, PetscInt coefficient, Vec state, Vec term)
{
  const PetscScalar *u;
  PetscScalar       *f;
  PetscInt           n;

  PetscFunctionBeginUser;
  if (coefficient == GAMMA) {
    PetscCall(VecGetLocalSize(state, &n));
    PetscCall(VecGetArrayRead(state, &u));
    PetscCall(VecGetArrayWrite(term, &f));
    for (PetscInt i = 0; i < n; i++) f[i] = u[i] * (u[i] - 0.5) * (1 - u[i]);
    PetscCall(VecRestoreArrayWrite(term, &f));
    PetscCall(VecRestoreArrayRead(state, &u));
  } else PetscCall(MatMult(coefficient == EPSILON ? model->diffusion : model->advection, state, term));
  PetscCall(VecScale(term, model->coefficients[coefficient]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormFunction(TS ts, PetscReal t, Vec u, Vec F, void *ctx)
{
  DM  da;
  Vec term;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMGetGlobalVector(da, &term));
  PetscCall(VecZeroEntries(F));
  for (PetscInt k = 0; k < COEFFICIENTS; k++) {
    PetscCall(FormTerm(ctx, k, u, term));
    PetscCall(VecAXPY(F, 1, term));
  }
  PetscCall(DMRestoreGlobalVector(da, &term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormJacobian(TS ts, PetscReal t, Vec state, Mat J, Mat P, void *ctx)
{
  const Model       *model = ctx;
  const PetscScalar *u;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(model->diffusion, P, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(P, model->coefficients[EPSILON]));
  PetscCall(MatAXPY(P, model->coefficients[DELTA], model->advection, SAME_NONZERO_PATTERN));
  PetscCall(MatGetOwnershipRange(P, &first, &end));
  PetscCall(VecGetArrayRead(state, &u));
  for (PetscInt i = 0; i < end - first; i++) PetscCall(MatSetValue(P, first + i, first + i, model->coefficients[GAMMA] * (3 * u[i] * (1 - u[i]) - 0.5), ADD_VALUES));
  PetscCall(VecRestoreArrayRead(state, &u));
  PetscCall(Assemble(P));
  if (J != P) PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormParameterJacobian(TS ts, PetscReal t, Vec u, Mat A, void *ctx)
{
  Vec column;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < COEFFICIENTS; k++) {
    PetscCall(MatDenseGetColumnVecWrite(A, k, &column));
    PetscCall(FormTerm(ctx, k, u, column));
    PetscCall(MatDenseRestoreColumnVecWrite(A, k, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the initial value to the final time, with the current coefficients */
static PetscErrorCode Solve(const Model *model, Vec solution)
{
  DM            da;
  DMDALocalInfo info;
  PetscScalar **u;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(model->ts, &da));
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArrayWrite(da, solution, &u));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal x = (PetscReal)i / (PetscReal)(info.mx - 1), y = (PetscReal)j / (PetscReal)(info.my - 1);

      u[j][i] = 256 * PetscSqr(x * y * (1 - x) * (1 - y)) + 0.3;
    }
  }
  PetscCall(DMDAVecRestoreArrayWrite(da, solution, &u));
  PetscCall(TSSetTime(model->ts, 0));
  PetscCall(TSSetStepNumber(model->ts, 0));
  PetscCall(TSSetTimeStep(model->ts, model->firstStep));
  PetscCall(TSSolve(model->ts, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoefficients(Model *model, Vec unknowns)
{
  const PetscScalar *x;

  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(model->toAll, unknowns, model->unknowns, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(model->toAll, unknowns, model->unknowns, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(model->unknowns, &x));
  for (PetscInt k = 0; k < COEFFICIENTS; k++) model->coefficients[k] = model->guess[k] * PetscExpReal(PetscRealPart(x[k]));
  PetscCall(VecRestoreArrayRead(model->unknowns, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost is |u(T) - observed|^2 / n. The adjoint starts from its derivatives by u(T), in lambda, and by the unknowns, in mu. */
static PetscErrorCode FormCostAndGradient(Tao tao, Vec unknowns, PetscReal *cost, Vec gradient, void *ctx)
{
  Model    *model = ctx;
  PetscReal misfit;
  PetscInt  n;

  PetscFunctionBeginUser;
  PetscCall(SetCoefficients(model, unknowns));
  PetscCall(Solve(model, model->u));
  PetscCall(VecWAXPY(model->lambda, -1, model->observed, model->u));
  PetscCall(VecNorm(model->lambda, NORM_2, &misfit));
  PetscCall(VecGetSize(model->u, &n));
  *cost = misfit * misfit / (PetscReal)n;

  PetscCall(VecScale(model->lambda, 2 / (PetscReal)n));
  PetscCall(VecZeroEntries(model->mu));
  PetscCall(TSSetCostGradients(model->ts, 1, &model->lambda, &model->mu));
  PetscCall(TSAdjointSolve(model->ts));
  PetscCall(VecCopy(model->mu, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpModel(DM da, Model *model)
{
  MPI_Comm      comm = PetscObjectComm((PetscObject)da);
  DMDALocalInfo info;
  Mat           A;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCheck(info.mx >= 3 && info.my >= 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-da_grid_x %" PetscInt_FMT " -da_grid_y %" PetscInt_FMT ": the grid needs at least 3 points in each direction", info.mx, info.my);
  PetscCall(CreateOperator(da, 1, 0, &model->diffusion));
  PetscCall(CreateOperator(da, 0, 1, &model->advection));
  PetscCall(DMCreateGlobalVector(da, &model->u));
  PetscCall(VecDuplicate(model->u, &model->observed));
  PetscCall(VecDuplicate(model->u, &model->lambda));
  PetscCall(MatCreateDense(comm, info.xm * info.ym, PETSC_DECIDE, PETSC_DETERMINE, COEFFICIENTS, NULL, &A));
  PetscCall(Assemble(A));
  PetscCall(MatCreateVecs(A, &model->mu, NULL));
  PetscCall(VecScatterCreateToAll(model->mu, &model->toAll, &model->unknowns));

  PetscCall(TSCreate(comm, &model->ts));
  PetscCall(TSSetDM(model->ts, da));
  PetscCall(TSSetType(model->ts, TSEPBM));
  PetscCall(TSSetRHSFunction(model->ts, NULL, FormFunction, model));
  PetscCall(TSSetRHSJacobian(model->ts, NULL, NULL, FormJacobian, model));
  PetscCall(TSSetRHSJacobianP(model->ts, A, FormParameterJacobian, model));
  PetscCall(MatDestroy(&A));
  PetscCall(TSSetMaxTime(model->ts, 0.01));
  PetscCall(TSSetTimeStep(model->ts, 1e-4));
  PetscCall(TSSetExactFinalTime(model->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(model->ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSSetFromOptions(model->ts));
  PetscCall(TSGetTimeStep(model->ts, &model->firstStep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From now on each solve keeps its steps, for the adjoint solve that must follow it */
static PetscErrorCode SaveTrajectory(TS ts)
{
  TSTrajectory trajectory;

  PetscFunctionBeginUser;
  PetscCall(TSSetSaveTrajectory(ts));
  PetscCall(TSGetTrajectory(ts, &trajectory));
  PetscCall(TSTrajectorySetType(trajectory, ts, TSTRAJECTORYMEMORY));
  PetscCall(TSTrajectorySetSolutionOnly(trajectory, PETSC_FALSE));
  PetscCall(TSTrajectorySetFromOptions(trajectory, ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResetModel(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&model->ts));
  PetscCall(MatDestroy(&model->diffusion));
  PetscCall(MatDestroy(&model->advection));
  PetscCall(VecDestroy(&model->u));
  PetscCall(VecDestroy(&model->observed));
  PetscCall(VecDestroy(&model->lambda));
  PetscCall(VecDestroy(&model->mu));
  PetscCall(VecDestroy(&model->unknowns));
  PetscCall(VecScatterDestroy(&model->toAll));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCoefficients(const char option[], PetscReal p[COEFFICIENTS])
{
  PetscReal given[COEFFICIENTS + 1]; /* with room to notice one too many */
  PetscInt  n = COEFFICIENTS + 1;
  PetscBool set;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, option, given, &n, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(n == COEFFICIENTS, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ, "%s needs three numbers: epsilon,delta,gamma", option);
  PetscCheck(given[EPSILON] > 0 && given[DELTA] != 0 && given[GAMMA] != 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "%s %g,%g,%g: epsilon must be positive, and the others must not be zero", option, (double)given[EPSILON], (double)given[DELTA], (double)given[GAMMA]);
  PetscCall(PetscArraycpy(p, given, COEFFICIENTS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char *const names[COEFFICIENTS] = {"epsilon", "delta", "gamma"};

  PetscReal          truth[COEFFICIENTS] = {1e-2, -10, 100}, cost;
  Model              model               = {.guess = {3e-2, -6, 50}};
  DM                 da;
  Tao                tao;
  TaoConvergedReason reason;
  Vec                unknowns;
  PetscInt           iterations;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscCall(GetCoefficients("-truth", truth));
  PetscCall(GetCoefficients("-guess", model.guess));
  for (PetscInt k = 0; k < COEFFICIENTS; k++)
    PetscCheck(model.guess[k] * truth[k] > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-guess gives %s as %g, which must have the sign of the true %g", names[k],
               (double)model.guess[k], (double)truth[k]);
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 48, 48, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(SetUpModel(da, &model));
  PetscCall(PetscArraycpy(model.coefficients, truth, COEFFICIENTS));
  PetscCall(Solve(&model, model.observed));
  PetscCall(SaveTrajectory(model.ts));

  PetscCall(VecDuplicate(model.mu, &unknowns));
  PetscCall(VecZeroEntries(unknowns));
  PetscCall(TaoCreate(PETSC_COMM_WORLD, &tao));
  PetscCall(TaoSetType(tao, TAOLMVM));
  PetscCall(TaoSetSolution(tao, unknowns));
  PetscCall(TaoSetObjectiveAndGradient(tao, NULL, FormCostAndGradient, &model));
  PetscCall(TaoSetTolerances(tao, 1e-9, 0, 0));
  PetscCall(TaoSetFromOptions(tao));
  PetscCall(TaoSolve(tao));

  PetscCall(TaoGetSolutionStatus(tao, &iterations, &cost, NULL, NULL, NULL, &reason));
  PetscCall(SetCoefficients(&model, unknowns));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s after %" PetscInt_FMT " iterations, with misfit %.1e\n", TaoConvergedReasons[reason], iterations, (double)PetscSqrtReal(cost)));
  for (PetscInt k = 0; k < COEFFICIENTS; k++)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-8s % .7e   true % .7e   guess % .7e\n", names[k], (double)model.coefficients[k], (double)truth[k], (double)model.guess[k]));

  PetscCall(TaoDestroy(&tao));
  PetscCall(VecDestroy(&unknowns));
  PetscCall(ResetModel(&model));
  PetscCall(DMDestroy(&da));
  PetscCall(SlepcFinalize());
  return reason > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
