/* Gradients that only dF/dp shows, that rounding or the order of the callbacks could spoil, or whose Jacobian is infinite at the start */
// RUN: -case control
// RUN: ranks=2 requires=real -case control
// RUN: -case control -power 2
// RUN: ranks=1,2 traps=off -case steady prints="rounding"
// RUN: ranks=1,2 traps=off -case hill
// RUN: ranks=1,2 -case order -size 40
// RUN: ranks=1,2 -case order -size 4097
// RUN: -case order -size 4097 -through_context
#include "support/solve.h"

#define MOST_UNKNOWNS   3
#define MOST_PARAMETERS 100

typedef struct {
  PetscReal f[MOST_UNKNOWNS], byState[MOST_UNKNOWNS][MOST_UNKNOWNS], byParameters[MOST_UNKNOWNS][MOST_PARAMETERS];
} Slope;

/* The cost is the last unknown at the end */
typedef struct {
  PetscInt size, parameters;
  void (*slope)(PetscReal t, const PetscReal u[], Slope *slope);
  PetscReal initial[MOST_UNKNOWNS], end, rtol, atol;
} Model;

static PetscErrorCode Evaluate(const Model *model, PetscReal t, Vec u, Slope *slope)
{
  PetscReal state[MOST_UNKNOWNS] = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, state));
  PetscCall(PetscMemzero(slope, sizeof(*slope)));
  model->slope(t, state, slope);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec F, void *model)
{
  Slope slope;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(model, t, u, &slope));
  PetscCall(ScatterReals(slope.f, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Model *model, PetscReal t, Vec u, PetscBool byState, Mat D)
{
  PetscInt     first, end, lda;
  PetscScalar *entries;
  Slope        slope;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(model, t, u, &slope));
  PetscCall(MatGetOwnershipRange(D, &first, &end));
  PetscCall(MatDenseGetLDA(D, &lda));
  PetscCall(MatDenseGetArray(D, &entries));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < (byState ? model->size : model->parameters); j++) entries[j * lda + i - first] = byState ? slope.byState[i][j] : slope.byParameters[i][j];
  PetscCall(MatDenseRestoreArray(D, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByState(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *model)
{
  return Fill(model, t, u, PETSC_TRUE, J);
}

static PetscErrorCode ByParameters(TS ts, PetscReal t, Vec u, Mat D, void *model)
{
  return Fill(model, t, u, PETSC_FALSE, D);
}

static PetscErrorCode CreateTS(PetscReal end, PetscReal rtol, PetscReal atol, PetscBool adjoint, TS *ts)
{
  TSTrajectory trajectory;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSSetTimeStep(*ts, 1e-6));
  PetscCall(TSSetMaxTime(*ts, end));
  PetscCall(TSSetMaxSteps(*ts, 10000));
  PetscCall(TSSetTolerances(*ts, atol, NULL, rtol, NULL));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  if (adjoint) {
    PetscCall(TSSetSaveTrajectory(*ts));
    PetscCall(TSGetTrajectory(*ts, &trajectory));
    PetscCall(TSTrajectorySetType(trajectory, *ts, TSTRAJECTORYMEMORY));
  }
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forward and by the adjoint, each entry to a relative error */
static PetscErrorCode CheckGradient(Model *model, const PetscReal expected[], PetscReal error)
{
  PetscFunctionBeginUser;
  for (PetscInt adjoint = 0; adjoint < 2; adjoint++) {
    PetscReal gradient[MOST_PARAMETERS] = {0}, last[MOST_UNKNOWNS] = {0};
    TS        ts;
    Mat       J, D, S;
    Vec       u, lambda, mu;

    last[model->size - 1] = 1;
    PetscCall(CreateDense(model->size, model->size, &J));
    PetscCall(CreateDense(model->size, model->parameters, &D));
    PetscCall(CreateDense(model->size, model->parameters, &S));
    PetscCall(MatCreateVecs(D, &mu, &u));
    PetscCall(VecDuplicate(u, &lambda));
    PetscCall(ScatterReals(model->initial, u));
    PetscCall(ScatterReals(last, lambda));
    PetscCall(CreateTS(model->end, model->rtol, model->atol, (PetscBool)adjoint, &ts));
    PetscCall(TSSetRHSFunction(ts, NULL, Function, model));
    PetscCall(TSSetRHSJacobian(ts, J, J, ByState, model));
    PetscCall(TSSetRHSJacobianP(ts, D, ByParameters, model));
    PetscCall(adjoint ? TSSetCostGradients(ts, 1, &lambda, &mu) : TSForwardSetSensitivities(ts, model->parameters, S));
    PetscCall(SolveToEnd(ts, u));
    PetscCall(adjoint ? TSAdjointSolve(ts) : MatMultTranspose(S, lambda, mu));
    PetscCall(GatherReals(mu, gradient));
    for (PetscInt k = 0; k < model->parameters; k++) CheckClose(gradient[k], expected[k], error * PetscAbsReal(expected[k]));
    PetscCall(TSDestroy(&ts));
    PetscCall(MatDestroy(&J));
    PetscCall(MatDestroy(&D));
    PetscCall(MatDestroy(&S));
    PetscCall(VecDestroy(&u));
    PetscCall(VecDestroy(&lambda));
    PetscCall(VecDestroy(&mu));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pieces of a control are equal, or with a power above 1 ever shorter towards the start */
static PetscReal power = 1;

static PetscReal Knot(PetscInt k)
{
  return PetscPowReal((PetscReal)k / MOST_PARAMETERS, power);
}

/* u' = -u - u^3 + p_k on piece k, at p = 0 */
static void Control(PetscReal t, const PetscReal u[], Slope *slope)
{
  slope->f[0]                                                                                                     = -u[0] - u[0] * u[0] * u[0];
  slope->byState[0][0]                                                                                            = -1 - 3 * u[0] * u[0];
  slope->byParameters[0][PetscMin((PetscInt)(MOST_PARAMETERS * PetscPowReal(t, 1 / power)), MOST_PARAMETERS - 1)] = 1;
}

static PetscErrorCode TestControl(void)
{
  PetscReal expected[MOST_PARAMETERS];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-power", &power, NULL));
  for (PetscInt k = 0; k < MOST_PARAMETERS; k++) expected[k] = PetscExpReal(Knot(k + 1) - 1) - PetscExpReal(Knot(k) - 1);
  PetscCall(CheckGradient(&(Model){1, MOST_PARAMETERS, Control, {0}, 1, 1e-6, 1e-6}, expected, 1e-4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define BINDING   3e4
#define UNBINDING 7e3

/* A + B <-> C */
static void Binding(PetscReal t, const PetscReal u[], Slope *slope)
{
  for (PetscInt i = 0; i < 3; i++) {
    const PetscReal sign = i < 2 ? -1 : 1;

    slope->f[i]               = sign * (BINDING * u[0] * u[1] - UNBINDING * u[2]);
    slope->byState[i][0]      = sign * BINDING * u[1];
    slope->byState[i][1]      = sign * BINDING * u[0];
    slope->byState[i][2]      = -sign * UNBINDING;
    slope->byParameters[i][0] = sign * u[0] * u[1];
    slope->byParameters[i][1] = -sign * u[2];
  }
}

/* At the equilibrium k (1 - c) (2 - c) = r c */
static PetscErrorCode TestSteady(void)
{
  const PetscReal b = 3 + UNBINDING / BINDING, c = (b - PetscSqrtReal(b * b - 8)) / 2, slope = BINDING * (3 - 2 * c) + UNBINDING;

  PetscFunctionBeginUser;
  for (PetscInt digits = 4; digits <= 10; digits += 2) {
    const PetscReal rtol = PetscPowRealInt(10, -digits);

    PetscCall(CheckGradient(&(Model){3, 2, Binding, {1, 2, 0}, 1e8, rtol, 1e-4 * rtol}, (PetscReal[]){(1 - c) * (2 - c) / slope, -c / slope}, 100 * rtol));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x' = p_0 - p_1 x and y' = x^n / (K^n + x^n) - y, with p_2 = K and p_3 = n. The derivative by x is infinite at 0, and given as 0. */
static const PetscReal Constants[] = {1, 0.5, 0.8, 0.7};

static void Hill(PetscReal t, const PetscReal u[], Slope *slope)
{
  const PetscReal K = Constants[2], n = Constants[3], x = u[0], ratio = PetscPowReal(x / K, n), share = ratio / (1 + ratio), change = share * (1 - share);

  *slope = (Slope){{Constants[0] - Constants[1] * x, share - u[1]},
                   {{-Constants[1]}, {x > 0 ? n * change / x : 0, -1}},
                   {{1, -x}, {0, 0, -n * change / K, x > 0 ? change * PetscLogReal(x / K) : 0}}};
}

/* y(3) is the integral of exp(t - 3) share(x(t)); with t = 3 s^10 the midpoint rule gives its derivatives to eight digits */
static PetscErrorCode TestHill(void)
{
  const PetscInt  points      = 100000;
  const PetscReal rate        = Constants[1];
  PetscReal       expected[4] = {0};
  Slope           slope;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < points; i++) {
    const PetscReal s = ((PetscReal)i + 0.5) / (PetscReal)points, t = 3 * PetscPowRealInt(s, 10), weight = PetscExpReal(t - 3) * 10 * t / s / (PetscReal)points;
    const PetscReal x = -expm1(-rate * t) / rate;

    Hill(t, (PetscReal[]){x, 0}, &slope);
    expected[0] += weight * slope.byState[1][0] * x;
    expected[1] += weight * slope.byState[1][0] * (t * PetscExpReal(-rate * t) - x) / rate;
    for (PetscInt k = 2; k < 4; k++) expected[k] += weight * slope.byParameters[1][k];
  }
  for (PetscInt digits = 4; digits <= 8; digits += 2) {
    const PetscReal tolerance = PetscPowRealInt(10, -digits);

    PetscCall(CheckGradient(&(Model){2, 4, Hill, {0}, 3, tolerance, tolerance}, expected, 100 * tolerance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u' = -p u + L u, where the Jacobian's callback fills dF/dp = -u, or keeps u for the callback that does */
typedef struct {
  Mat       A, D;
  Vec       kept;
  PetscBool throughContext;
} Decay;

static PetscErrorCode DecayFunction(TS ts, PetscReal t, Vec u, Vec F, void *decay)
{
  return MatMult(((Decay *)decay)->A, u, F);
}

static PetscErrorCode FillFromKept(const Decay *decay)
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(decay->D, 0, &column));
  PetscCall(VecAXPBY(column, -1, 0, decay->kept));
  PetscCall(MatDenseRestoreColumnVecWrite(decay->D, 0, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DecayJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *context)
{
  const Decay *decay = context;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(decay->A, J, SAME_NONZERO_PATTERN));
  PetscCall(VecCopy(u, decay->kept));
  if (!decay->throughContext) PetscCall(FillFromKept(decay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DecayByParameter(TS ts, PetscReal t, Vec u, Mat D, void *decay)
{
  return ((Decay *)decay)->throughContext ? FillFromKept(decay) : PETSC_SUCCESS;
}

/* L is periodic, so the mean falls like exp(-p t) */
static PetscErrorCode TestOrder(void)
{
  const PetscReal p = 1.5, end = 2;
  Decay           decay = {0};
  PetscInt        size  = 40;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-size", &size, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-through_context", &decay.throughContext));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, NULL, 2, NULL, &decay.A));
  PetscCall(SetTridiagonal(decay.A, 10, -20 - p, 10, PETSC_TRUE));
  PetscCall(MatCreateVecs(decay.A, &decay.kept, NULL));
  for (PetscInt adjoint = 0; adjoint < 2; adjoint++) {
    PetscScalar gradient, total;
    TS          ts;
    Mat         J, S;
    Vec         u, lambda, mu;

    PetscCall(MatDuplicate(decay.A, MAT_COPY_VALUES, &J));
    PetscCall(CreateDense(size, 1, &decay.D));
    PetscCall(CreateDense(size, 1, &S));
    PetscCall(MatCreateVecs(S, &mu, &u));
    PetscCall(VecDuplicate(u, &lambda));
    PetscCall(VecSet(lambda, 1));
    PetscCall(VecSetSeeded(u, 1));
    PetscCall(VecShift(u, 2));
    PetscCall(VecSum(u, &total));
    PetscCall(CreateTS(end, 1e-7, 1e-7, (PetscBool)adjoint, &ts));
    PetscCall(TSSetRHSFunction(ts, NULL, DecayFunction, &decay));
    PetscCall(TSSetRHSJacobian(ts, J, J, DecayJacobian, &decay));
    PetscCall(TSSetRHSJacobianP(ts, decay.D, DecayByParameter, &decay));
    PetscCall(adjoint ? TSSetCostGradients(ts, 1, &lambda, &mu) : TSForwardSetSensitivities(ts, 1, S));
    PetscCall(SolveToEnd(ts, u));
    PetscCall(adjoint ? TSAdjointSolve(ts) : MatMultTranspose(S, lambda, mu));
    PetscCall(VecSum(mu, &gradient));
    CheckClose(gradient / total, -end * PetscExpReal(-p * end), 1e-6);
    PetscCall(TSDestroy(&ts));
    PetscCall(MatDestroy(&J));
    PetscCall(MatDestroy(&S));
    PetscCall(MatDestroy(&decay.D));
    PetscCall(VecDestroy(&u));
    PetscCall(VecDestroy(&lambda));
    PetscCall(VecDestroy(&mu));
  }
  PetscCall(MatDestroy(&decay.A));
  PetscCall(VecDestroy(&decay.kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const char *const cases[]             = {"control", "steady", "hill", "order"};
  PetscErrorCode (*const tests[])(void) = {TestControl, TestSteady, TestHill, TestOrder};
  PetscInt which                        = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-case", cases, PETSC_STATIC_ARRAY_LENGTH(cases), &which, NULL));
  PetscCall(tests[which]());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
