/*
  A further solve, or a callback that changes nothing, leaves the method as it is. A real change restarts it, and keeps the step, M and a J that is still right.
  The problem is the heat equation by linear elements, c M u' + k K u = s M mode_1, whose modes decay alone.
*/
// RUN: ranks=1,2 -case calls
// RUN: ranks=1,2 -case idle
// RUN: -case idle -ts_type eab
// RUN: -case idle -ts_type esdc
// RUN: -case idle -ts_type exprk
// RUN: ranks=1,2 -case changes
// RUN: ranks=1,2 -case lag
// RUN: ranks=1,2 -case autonomous
#include "support/solve.h"

#define SIZE      199
#define MODES     3
#define END       0.5
#define CALLS     50
#define TOLERANCE 1e-6

typedef struct {
  TS        ts;
  Vec       u;
  Mat       M, K;
  PetscReal capacity, conductivity, source;
  PetscReal time, amplitudes[MODES]; /* of the exact solution */
  Vec       load, work;
  PetscInt  functions, jacobians;
} Heat;

static PetscReal Angle(PetscInt mode)
{
  return PETSC_PI * (PetscReal)(1 + 2 * mode) / (SIZE + 1);
}

static PetscErrorCode Compose(const PetscReal amplitudes[MODES], Vec u)
{
  PetscReal entries[SIZE] = {0};

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < SIZE; i++)
    for (PetscInt m = 0; m < MODES; m++) entries[i] += amplitudes[m] * PetscSinReal(Angle(m) * (PetscReal)(i + 1));
  PetscCall(ScatterReals(entries, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  Heat *heat = context;

  PetscFunctionBeginUser;
  heat->functions++;
  PetscCall(MatMult(heat->M, rate, heat->work));
  PetscCall(MatMult(heat->K, u, F));
  PetscCall(VecAXPBYPCZ(F, heat->capacity, -heat->source, heat->conductivity, heat->work, heat->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat J, Mat P, void *context)
{
  Heat *heat = context;

  PetscFunctionBeginUser;
  heat->jacobians++;
  PetscCall(MatZeroEntries(P));
  PetscCall(MatAXPY(P, shift * heat->capacity, heat->M, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(P, heat->conductivity, heat->K, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewMatrix(Heat *heat)
{
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(heat->M, MAT_COPY_VALUES, &J));
  PetscCall(TSSetIJacobian(heat->ts, J, J, Jacobian, heat));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeatCreate(Stepping stepping, Heat *heat)
{
  const PetscReal h = 1.0 / (SIZE + 1);

  PetscFunctionBeginUser;
  *heat = (Heat){.capacity = 1, .conductivity = 1, .source = 1, .amplitudes = {1, 0.5, 0.25}};
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 3, NULL, 2, NULL, &heat->M));
  PetscCall(SetTridiagonal(heat->M, h / 6, 2 * h / 3, h / 6, PETSC_FALSE));
  PetscCall(MatDuplicate(heat->M, MAT_DO_NOT_COPY_VALUES, &heat->K));
  PetscCall(SetTridiagonal(heat->K, -1 / h, 2 / h, -1 / h, PETSC_FALSE));
  PetscCall(MatCreateVecs(heat->M, &heat->u, &heat->load));
  PetscCall(VecDuplicate(heat->u, &heat->work));
  PetscCall(Compose((PetscReal[MODES]){1}, heat->work));
  PetscCall(MatMult(heat->M, heat->work, heat->load));
  PetscCall(Compose(heat->amplitudes, heat->u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &heat->ts));
  PetscCall(TSSetType(heat->ts, TSEPBM));
  PetscCall(TSSetIFunction(heat->ts, NULL, Residual, heat));
  PetscCall(NewMatrix(heat));
  PetscCall(TSSetTimeStep(heat->ts, 1e-4));
  PetscCall(TSSetTolerances(heat->ts, TOLERANCE, NULL, TOLERANCE, NULL));
  PetscCall(TSSetExactFinalTime(heat->ts, TS_EXACTFINALTIME_MATCHSTEP));
  if (stepping == STEPPING_FIXED) PetscCall(UseFixedStep(heat->ts, 1.0 / 64));
  PetscCall(TSSetFromOptions(heat->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeatDestroy(Heat *heat)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&heat->ts));
  PetscCall(MatDestroy(&heat->M));
  PetscCall(MatDestroy(&heat->K));
  PetscCall(VecDestroy(&heat->u));
  PetscCall(VecDestroy(&heat->load));
  PetscCall(VecDestroy(&heat->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances the closed form to the time of the TS, and compares */
static PetscErrorCode CheckSolution(Heat *heat)
{
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(heat->ts, &t));
  for (PetscInt m = 0; m < MODES; m++) {
    const PetscReal cosine = PetscCosReal(Angle(m)), rate = heat->conductivity * 6 * PetscSqr(SIZE + 1.0) * (1 - cosine) / (2 + cosine), level = m ? 0 : heat->source / rate;

    heat->amplitudes[m] = level + (heat->amplitudes[m] - level) * PetscExpReal(-rate / heat->capacity * (t - heat->time));
  }
  heat->time = t;
  PetscCall(Compose(heat->amplitudes, heat->work));
  CheckVecClose(heat->u, heat->work, 50 * TOLERANCE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTo(Heat *heat, PetscReal end)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetMaxTime(heat->ts, end));
  PetscCall(SolveToEnd(heat->ts, heat->u));
  PetscCall(CheckSolution(heat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCalls(void)
{
  Heat     heat;
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(HeatCreate(STEPPING_ADAPTIVE, &heat));
  for (PetscInt call = 1; call <= CALLS; call++) PetscCall(SolveTo(&heat, END * (PetscReal)call / CALLS));
  PetscCall(TSGetStepNumber(heat.ts, &steps));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " steps, %" PetscInt_FMT " values of F, %" PetscInt_FMT " Jacobians\n", steps, heat.functions, heat.jacobians));
  PetscCall(CheckViewHas((PetscObject)heat.ts, "starts=1,"));
  CheckAtMost(steps, CALLS + 10);
  CheckAtMost(heat.functions, 400);
  CheckAtMost(heat.jacobians, 25);
  PetscCall(HeatDestroy(&heat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeArrayOnOneRank(TS ts)
{
  return PetscGlobalRank ? PETSC_SUCCESS : TakeArray(ts);
}

/* One solve, one with an idle callback, and one solve for each step. At a fixed step the first idle call cannot yet be told from a change. */
static PetscErrorCode TestIdle(Stepping stepping)
{
  PetscInt steps[3], starts[3];
  char     view[VIEW_LENGTH];

  PetscFunctionBeginUser;
  for (PetscInt way = 0; way < 3; way++) {
    TSConvergedReason reason = TS_CONVERGED_ITS;
    Heat              heat;

    PetscCall(HeatCreate(stepping, &heat));
    PetscCall(TSSetMaxTime(heat.ts, END));
    if (way == 1) PetscCall(TSSetPostStep(heat.ts, TakeArrayOnOneRank));
    for (PetscInt calls = 1; reason == TS_CONVERGED_ITS; calls++) {
      PetscCall(TSSetMaxSteps(heat.ts, way == 2 ? calls : 1000));
      PetscCall(TSSolve(heat.ts, heat.u));
      PetscCall(TSGetConvergedReason(heat.ts, &reason));
    }
    CheckTrue(reason == TS_CONVERGED_TIME);
    PetscCall(CheckSolution(&heat));
    PetscCall(TSGetStepNumber(heat.ts, &steps[way]));
    CheckTrue(steps[way] == steps[0]);
    PetscCall(CaptureView((PetscObject)heat.ts, view));
    starts[way] = PetscGlobalRank ? 0 : (PetscInt)strtol(strstr(view, "starts=") + strlen("starts="), NULL, 10);
    CheckAtMost(starts[way], starts[0] + (way == 1 && stepping == STEPPING_FIXED ? 1 : 0));
    PetscCall(HeatDestroy(&heat));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { SOURCE, SOLUTION, CONDUCTIVITY, CAPACITY, BOTH, MATRIX, CHANGES };

/* Nothing tells the TS of these changes. The capacity alone leaves F as it is. */
static PetscErrorCode Change(Heat *heat, PetscInt change, PetscReal factor)
{
  PetscFunctionBeginUser;
  if (change == SOURCE) heat->source *= factor;
  if (change == CONDUCTIVITY || change == BOTH) heat->conductivity *= factor;
  if (change == CAPACITY || change == BOTH) heat->capacity /= factor;
  if (change == MATRIX) PetscCall(NewMatrix(heat));
  if (change != SOLUTION) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(heat->u, factor));
  for (PetscInt m = 0; m < MODES; m++) heat->amplitudes[m] *= factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChanges(Stepping stepping)
{
  PetscFunctionBeginUser;
  for (PetscInt change = 0; change < CHANGES; change++) {
    Heat heat;

    PetscCall(HeatCreate(stepping, &heat));
    for (PetscInt call = 1; call <= 32; call++) {
      PetscCall(SolveTo(&heat, (PetscReal)call / 64));
      /* After so many idle calls, F is no longer compared in each */
      if (call <= 8 || call >= 27) PetscCall(Change(&heat, change, call % 2 ? 3 : 1.0 / 3));
    }
    if (change <= SOLUTION && stepping == STEPPING_ADAPTIVE) CheckAtMost(heat.jacobians, 10);
    PetscCall(HeatDestroy(&heat));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two of the calls find M */
static PetscErrorCode TestLag(Stepping stepping)
{
  Heat heat;

  PetscFunctionBeginUser;
  PetscCall(HeatCreate(stepping, &heat));
  PetscCall(TSExpSetJacobianLag(heat.ts, 1000));
  for (PetscInt call = 1; call <= 16; call++) PetscCall(SolveTo(&heat, (PetscReal)call / 64));
  CheckTrue(heat.jacobians == 3);
  PetscCall(HeatDestroy(&heat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ramp(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  return VecSet(F, 1e-12 * t);
}

/* The declaration spares most values of F, unless it is false */
static PetscErrorCode TestAutonomous(void)
{
  PetscInt functions[3];

  PetscFunctionBeginUser;
  for (PetscInt way = 0; way < 3; way++) {
    PetscBool declared;
    Heat      heat;

    PetscCall(HeatCreate(STEPPING_ADAPTIVE, &heat));
    if (way) PetscCall(TSExpSetAutonomous(heat.ts, PETSC_TRUE));
    if (way == 2) PetscCall(TSSetRHSFunction(heat.ts, NULL, Ramp, NULL));
    PetscCall(TSExpGetAutonomous(heat.ts, &declared));
    CheckTrue(declared == (way > 0));
    PetscCall(SolveTo(&heat, END));
    PetscCall(CheckViewHas((PetscObject)heat.ts, way == 1 ? "no looks for pulses" : "looks for pulses: 50"));
    functions[way] = heat.functions;
    PetscCall(HeatDestroy(&heat));
  }
  CheckAtMost(functions[1], functions[0] - 35);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const char *const cases[] = {"calls", "idle", "changes", "lag", "autonomous"};
  PetscInt          which   = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-case", cases, PETSC_STATIC_ARRAY_LENGTH(cases), &which, NULL));
  if (which == 0 && stepping == STEPPING_ADAPTIVE) PetscCall(TestCalls());
  if (which == 1) PetscCall(TestIdle(stepping));
  if (which == 2) PetscCall(TestChanges(stepping));
  if (which == 3) PetscCall(TestLag(stepping));
  if (which == 4 && stepping == STEPPING_ADAPTIVE) PetscCall(TestAutonomous());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
