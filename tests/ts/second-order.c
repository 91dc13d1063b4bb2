/* Second-order systems, however they are posed, give u and u' of a closed form and of alpha2, and keep the contract of a TS */
// RUN: ranks=1,2 -case forms
// RUN: -case types
// RUN: ranks=2 requires=real -case types
// RUN: ranks=1,2 -case contract
// RUN: -case contract -ts_type eab
// RUN: -case contract -ts_type esdc
// RUN: -case contract -ts_type exprk
// RUN: ranks=1,2 -case refusals
// RUN: ranks=1,2 -ts_view prints="second-order system" prints="J: from the IJacobian" prints="path: tuned"
// RUN: ranks=1,2 -given 0 -ts_view prints="with coloring" prints="path: tuned"
// RUN: ranks=1,2 -phi_type rational -ts_view prints="type: rational"
// RUN: -given 0 -phi_type rational -ts_view prints="type: rational"
// RUN: -phi_type kiops -mass 2 -mass_ksp_type cg -mass_ksp_rtol 1e-13 -ts_view prints="type: kiops" prints="cg"
// RUN: -ts_epbm_nodes 4 -ts_view prints="q=4, legendre"
// RUN: -snes_mf -ts_view prints="matrix-free"
// RUN: -snes_fd_color -ts_view prints="with coloring"
// RUN: -ts_exp_partitioned -ts_view prints="partitioned"
// RUN: -ts_save_trajectory -ts_trajectory_type memory
// RUN: -ts_adapt_type basic
// RUN: ranks=1,3 -n 3
// RUN: ranks=1,2 -n 3000 -given 0
// RUN: ranks=1,2 -mass 2 -ts_view prints="assembled from the IJacobian"
// RUN: -ts_type exprk -ts_exprk_type etdrk4 -ts_dt 5e-4
#include "second-order.h"

#define ACCURACY 2e-6 /* of u and u' in the 2-norm, after some hundred steps at a tolerance of 1e-8 */
#define EVENT    (END / 20)

static const String Damped = {.given = GIVEN_ALL, .dm = PETSC_TRUE, .c = 1e-3, .g = 10, .d = 1e-2};
static const String Linear = {.given = GIVEN_ALL, .c = 1e-3};

/* u, and u' unless it is NULL, against factor w(t) */
static PetscErrorCode CheckAt(String *s, PetscReal t, PetscReal factor, Vec u, Vec v)
{
  PetscFunctionBeginUser;
  PetscCall(Exact(s, t, s->w, s->dw));
  PetscCall(VecScale(s->w, factor));
  PetscCall(VecScale(s->dw, factor));
  CheckVecClose(u, s->w, ACCURACY);
  if (v) CheckVecClose(v, s->dw, ACCURACY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTo(String *s, PetscReal end, PetscReal factor)
{
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSSetMaxTime(s->ts, end));
  PetscCall(TSSolve(s->ts, s->u));
  PetscCall(TSGetSolveTime(s->ts, &t));
  CheckClose(t, end, 0);
  PetscCall(CheckAt(s, end, factor, s->u, s->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolves(String s)
{
  PetscInt functions, jacobians, products;

  PetscFunctionBeginUser;
  PetscCall(PetscInfo(NULL, "type %s, posing %d, given %d, mass %d, dm %d\n", s.type ? s.type : "", (int)s.posing, (int)s.given, (int)s.mass, (int)s.dm));
  PetscCall(StringCreate(&s));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(TSExpGetCounts(s.ts, &functions, &jacobians, &products, NULL));
  CheckTrue(functions > 0 && functions <= s.calls && jacobians > 0 && products > 0);
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's Jacobians are called for every linearisation, so they were never given up as wrong, and make a linear problem exact */
static PetscErrorCode CheckJacobianServes(String s)
{
  PetscInt jacobians, steps;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  if (s.g != 0) {
    TSAdapt adapt;

    PetscCall(TSGetAdapt(s.ts, &adapt));
    PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
    PetscCall(TSSetTimeStep(s.ts, END / 100));
  }
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(TSExpGetCounts(s.ts, NULL, &jacobians, NULL, NULL));
  PetscCall(TSGetStepNumber(s.ts, &steps));
  CheckTrue(jacobians > 0 && s.jacobians >= (s.posing == POSED_RHS ? 1 : s.posing == POSED_I2_RHS ? 3 : 2) * jacobians);
  if (s.g != 0) CheckTrue(steps == 100);
  else CheckAtMost(steps, 10);
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows for u'' may have any size beside those of u' = v */
static PetscErrorCode CheckUnits(MassKind mass, PetscReal unit)
{
  String s = Damped;

  PetscFunctionBeginUser;
  s.mass = mass;
  PetscCall(StringCreate(&s));
  PetscCall(VecScale(s.D, unit));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLinearPart(void)
{
  String s = {.posing = POSED_RHS, .g = Damped.g};

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  /* Takes K out of the RHSFunction */
  s.posing = POSED_I2_RHS;
  PetscCall(MatScale(s.K, -1));
  PetscCall(TSExpSetLinearOperator(s.ts, s.K));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShellIsLeftAlone(void)
{
  String   s = Damped;
  PetscInt rows;
  Mat      shell;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(VecGetLocalSize(s.u, &rows));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, s.n, s.n, NULL, &shell));
  PetscCall(TSSetI2Jacobian(s.ts, shell, shell, I2Jacobian, &s));
  PetscCall(SolveTo(&s, END, 1));
  CheckTrue(s.jacobians == 0);
  PetscCall(MatDestroy(&shell));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForm(Posing posing, MassKind mass)
{
  String s = {.posing = posing, .mass = mass, .g = Damped.g, .c = posing <= POSED_I2_RHS ? Damped.c : 0, .d = posing <= POSED_I2_RHS ? Damped.d : 0};

  PetscFunctionBeginUser;
  for (PetscInt dm = 1; dm >= 0; dm--) {
    s.dm = dm ? PETSC_TRUE : PETSC_FALSE;
    for (s.given = GIVEN_NONE; s.given <= (posing == POSED_I2_RHS ? GIVEN_IMPLICIT : GIVEN_ALL); s.given++) PetscCall(CheckSolves(s));
  }
  s.given = GIVEN_ALL;
  PetscCall(CheckJacobianServes(s));
  s.g = s.d = 0;
  PetscCall(CheckJacobianServes(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForms(void)
{
  PetscFunctionBeginUser;
  for (Posing posing = POSED_I2; posing < POSED_RHS; posing++) {
    for (MassKind mass = MASS_UNIT; mass <= MASS_CONSISTENT; mass++) PetscCall(CheckForm(posing, mass));
  }
  PetscCall(CheckForm(POSED_RHS, MASS_UNIT));
  PetscCall(CheckJacobianServes((String){.given = GIVEN_ALL, .blocked = PETSC_TRUE, .mass = MASS_CONSISTENT, .c = Damped.c, .g = Damped.g}));
  for (MassKind mass = MASS_LUMPED; mass <= MASS_CONSISTENT; mass++) {
    PetscCall(CheckUnits(mass, 1e-12));
    PetscCall(CheckUnits(mass, 1e12));
  }
  PetscCall(CheckLinearPart());
  PetscCall(CheckShellIsLeftAlone());
  /* The two Jacobians share the DM's matrix */
  PetscCall(CheckJacobianServes((String){.posing = POSED_I2_RHS, .given = GIVEN_ALL, .dm = PETSC_TRUE, .g = Damped.g}));
  /* The block of dR/du' is zero at the start, and joins the pattern later */
  PetscCall(CheckJacobianServes((String){.given = GIVEN_ALL, .g = Damped.g, .d = Damped.d}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the forcing there is no closed form. The errors of alpha2 are of second order, so its distance from a right answer falls fourfold with half the step. */
static PetscErrorCode CheckAgainstAlpha(String s)
{
  PetscReal distance[2][2];

  PetscFunctionBeginUser;
  s.unforced = PETSC_TRUE;
  for (PetscInt i = 0; i < 2; i++) {
    String ours = s, alpha = s;

    alpha.type = TSALPHA2;
    PetscCall(StringCreate(&ours));
    PetscCall(StringCreate(&alpha));
    PetscCall(TSSetTimeStep(alpha.ts, END / (PetscReal)(500 << i)));
    PetscCall(TSSolve(ours.ts, NULL));
    PetscCall(TSSolve(alpha.ts, NULL));
    PetscCall(VecRelativeError(alpha.u, ours.u, NORM_2, &distance[i][0]));
    PetscCall(VecRelativeError(alpha.v, ours.v, NORM_2, &distance[i][1]));
    PetscCall(StringDestroy(&alpha));
    PetscCall(StringDestroy(&ours));
  }
  for (PetscInt k = 0; k < 2; k++) CheckClose(distance[0][k] / distance[1][k], 4, 0.2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTypes(void)
{
  const TSType types[] = {TSEAB, TSESDC, TSEXPRK};
  String       s       = Damped;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    s.type = types[i];
    for (s.mass = MASS_UNIT; s.mass <= MASS_CONSISTENT; s.mass++) {
      for (s.given = GIVEN_NONE; s.given <= GIVEN_ALL; s.given++) {
        s.dm = (s.mass + s.given) % 2 ? PETSC_TRUE : PETSC_FALSE;
        PetscCall(CheckSolves(s));
      }
    }
  }
  PetscCall(CheckAgainstAlpha(Damped));
  PetscCall(CheckAgainstAlpha((String){.posing = POSED_I2_RHS, .given = GIVEN_IMPLICIT, .mass = MASS_CONSISTENT, .g = Damped.g}));
  PetscCall(CheckAgainstAlpha((String){.posing = POSED_I, .given = GIVEN_ALL, .g = Damped.g}));
  PetscCall(CheckAgainstAlpha((String){.posing = POSED_RHS, .given = GIVEN_ALL, .g = Damped.g}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In each mode, with error control and without, with the solution passed to TSSolve() and not; then a second solve goes on */
static PetscErrorCode CheckFinalTimes(void)
{
  const PetscReal step = END / 400.5;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 12; k++) {
    const TSExactFinalTimeOption mode  = (TSExactFinalTimeOption)(TS_EXACTFINALTIME_STEPOVER + k % 3);
    const PetscBool              fixed = k / 3 % 2 ? PETSC_TRUE : PETSC_FALSE;
    String                       s     = Damped;
    TSAdapt                      adapt;
    PetscReal                    t, next;

    PetscCall(StringCreate(&s));
    PetscCall(TSGetAdapt(s.ts, &adapt));
    if (fixed) PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
    PetscCall(TSSetTimeStep(s.ts, step));
    PetscCall(TSSetExactFinalTime(s.ts, mode));
    for (PetscInt solve = 1; solve <= 2; solve++) {
      const PetscReal end = (PetscReal)solve * END / 4;

      PetscCall(TSSetMaxTime(s.ts, end));
      PetscCall(TSSolve(s.ts, k < 6 ? s.u : NULL));
      PetscCall(TSGetSolveTime(s.ts, &t));
      PetscCall(TSGetTimeStep(s.ts, &next));
      CheckTrue(mode == TS_EXACTFINALTIME_STEPOVER ? t > end : t == end);
      if (fixed && mode != TS_EXACTFINALTIME_MATCHSTEP) CheckClose(next, step, 0);
      PetscCall(CheckAt(&s, t, 1, s.u, s.v));
    }
    PetscCall(StringDestroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMiddle(TS ts)
{
  String   *s;
  PetscReal from, to;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &s));
  PetscCall(TSGetPrevTime(ts, &from));
  PetscCall(TSGetTime(ts, &to));
  PetscCall(TSInterpolate(ts, (from + to) / 2, s->work));
  PetscCall(CheckAt(s, (from + to) / 2, 1, s->work, NULL));
  PetscCall(CheckAt(s, to, 1, s->u, s->v));
  s->jacobians = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInterpolationAndSpan(void)
{
  PetscReal times[] = {0, 0.1, 0.11, END};
  String    s       = Damped;
  PetscInt  n;
  Vec      *kept;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(TSSetTimeSpan(s.ts, 4, times));
  PetscCall(TSSetPostStep(s.ts, CheckMiddle));
  PetscCall(SolveTo(&s, END, 1));
  CheckTrue(s.jacobians == -1);
  PetscCall(TSGetEvaluationSolutions(s.ts, &n, NULL, &kept));
  CheckTrue(n == 4);
  for (PetscInt i = 0; i < n; i++) PetscCall(CheckAt(&s, times[i], 1, kept[i], NULL));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRollBackAndReset(void)
{
  String    s = Damped;
  PetscReal t;

  PetscFunctionBeginUser;
  s.dm = PETSC_FALSE;
  PetscCall(StringCreate(&s));
  for (PetscInt i = 0; i < 6; i++) PetscCall(TSStep(s.ts));
  PetscCall(TSRollBack(s.ts));
  PetscCall(TSGetTime(s.ts, &t));
  PetscCall(CheckAt(&s, t, 1, s.u, s.v));
  PetscCall(SolveTo(&s, END / 2, 1));
  /* Other callbacks, and no reset */
  s.posing = POSED_I2_RHS;
  PetscCall(TSSetRHSFunction(s.ts, NULL, RHSFunction, &s));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(TSReset(s.ts));
  PetscCall(StringPose(&s));
  PetscCall(TSSetTime(s.ts, 0));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* alpha2 leaves its shift in the matrix of an RHSJacobian */
static PetscErrorCode CheckChangeOfType(void)
{
  String s = {.type = TSALPHA2, .posing = POSED_RHS, .given = GIVEN_ALL, .g = Damped.g};

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(TSSetTimeStep(s.ts, 1e-5));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(TSSetType(s.ts, TSALPHA2));
    PetscCall(TSStep(s.ts));
    PetscCall(TSSetType(s.ts, TSEPBM));
    PetscCall(TSSetTimeStep(s.ts, 1e-3));
    PetscCall(SolveTo(&s, END / (PetscReal)(4 - i), 1));
    PetscCall(TSRestartStep(s.ts));
    PetscCall(TSSetTimeStep(s.ts, 1e-5));
  }
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without damping, a change of the sign of u' reverses the motion, and one of u reverses and negates it */
static PetscErrorCode Reverse(TS ts, PetscInt step, PetscReal t, Vec u, void *context)
{
  String *s = context;

  PetscFunctionBeginUser;
  if (t == END / 4) PetscCall(VecScale(s->v, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Negate(TS ts)
{
  PetscReal t;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetSolution(ts, &u));
  if (t == 3 * END / 4) PetscCall(VecScale(u, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The motion goes to w(END / 4), back to w(-END / 4), and on as -w for another END / 2 */
static PetscErrorCode CheckChanges(void)
{
  PetscReal times[] = {0, END / 4, 3 * END / 4, 5 * END / 4};
  String    s       = {.given = GIVEN_ALL};

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(TSSetTimeSpan(s.ts, 4, times));
  PetscCall(TSMonitorSet(s.ts, Reverse, &s, NULL));
  PetscCall(TSSetPostStep(s.ts, Negate));
  PetscCall(TSSolve(s.ts, NULL));
  PetscCall(CheckAt(&s, END / 4, -1, s.u, s.v));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u' in the direction of a fixed vector passes its value at the time EVENT */
static PetscErrorCode Passing(TS ts, PetscReal t, Vec u, EventValue value[], void *context)
{
  String     *s = context;
  PetscScalar product;
  Vec         v;

  PetscFunctionBeginUser;
  PetscCall(TS2GetSolution(ts, &u, &v));
  PetscCall(Exact(s, EVENT, s->w, s->dw));
  PetscCall(VecWAXPY(s->work, -1, s->dw, v));
  PetscCall(VecDot(s->work, s->dw, &product));
  value[0] = s->unforced ? 1 + t : PetscRealPart(product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Double(TS ts, PetscInt n, PetscInt events[], PetscReal t, Vec u, PetscBool forward, void *context)
{
  String *s = context;
  Vec     v;

  PetscFunctionBeginUser;
  CheckClose(t, EVENT, 1e-7);
  PetscCall(TS2GetSolution(ts, &u, &v));
  PetscCall(VecScale(u, 2));
  PetscCall(VecScale(v, 2));
  /* Ends the search; a linear string has no forcing anyway */
  s->unforced = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The event lies within the last step or long before it */
static PetscErrorCode CheckEvent(TSExactFinalTimeOption mode, PetscReal end)
{
  String s = Linear;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(TSSetExactFinalTime(s.ts, mode));
  PetscCall(TSSetEventHandler(s.ts, 1, (PetscInt[]){1}, (PetscBool[]){PETSC_FALSE}, Passing, Double, &s));
  PetscCall(SolveTo(&s, end, 2));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vectors override the scalars, for u' too */
static PetscErrorCode CheckVectorTolerances(void)
{
  String s = Damped;
  Vec    tolerance;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(VecDuplicate(s.u, &tolerance));
  PetscCall(VecSet(tolerance, 1e-8));
  PetscCall(TSSetTolerances(s.ts, 0.1, tolerance, 0.1, tolerance));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(VecDestroy(&tolerance));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt hooks[4];

static PetscErrorCode NoteHook(PetscInt hook, TS ts, Vec u)
{
  String  *s;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &s));
  PetscCall(VecGetSize(u ? u : s->u, &n));
  CheckTrue(ts == s->ts && n == s->n);
  hooks[hook]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreStage(TS ts, PetscReal t)
{
  return NoteHook(0, ts, NULL);
}

static PetscErrorCode PostStage(TS ts, PetscReal t, PetscInt stage, Vec u[])
{
  return NoteHook(1, ts, u[stage]);
}

static PetscErrorCode InDomain(TS ts, PetscReal t, Vec u, PetscBool *allowed)
{
  *allowed = PETSC_TRUE;
  return NoteHook(2, ts, u);
}

static PetscErrorCode RefuseOnce(TSAdapt adapt, TS ts, PetscReal t, Vec u, PetscBool *accept)
{
  *accept = hooks[3] != 20 ? PETSC_TRUE : PETSC_FALSE;
  return NoteHook(3, ts, u);
}

static PetscErrorCode CheckHooks(void)
{
  String   s = Damped;
  TSAdapt  adapt;
  PetscInt rejected;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(TSGetAdapt(s.ts, &adapt));
  PetscCall(TSSetPreStage(s.ts, PreStage));
  PetscCall(TSSetPostStage(s.ts, PostStage));
  PetscCall(TSSetFunctionDomainError(s.ts, InDomain));
  PetscCall(TSAdaptSetCheckStage(adapt, RefuseOnce));
  PetscCall(SolveTo(&s, END, 1));
  PetscCall(TSGetStepRejections(s.ts, &rejected));
  CheckTrue(rejected > 0);
  for (PetscInt i = 0; i < 4; i++) CheckTrue(hooks[i] > 20);
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckContract(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckFinalTimes());
  PetscCall(CheckInterpolationAndSpan());
  PetscCall(CheckRollBackAndReset());
  PetscCall(CheckChangeOfType());
  PetscCall(CheckChanges());
  PetscCall(CheckEvent(TS_EXACTFINALTIME_MATCHSTEP, END));
  PetscCall(CheckEvent(TS_EXACTFINALTIME_INTERPOLATE, END));
  PetscCall(CheckEvent(TS_EXACTFINALTIME_INTERPOLATE, 1.001 * EVENT));
  PetscCall(CheckVectorTolerances());
  PetscCall(CheckHooks());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOfTime(TS ts, PetscReal t, Vec u, Vec v, Vec a, Vec F, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(I2Function(ts, t, u, v, a, F, context));
  PetscCall(VecAXPY(F, t, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOfAcceleration(TS ts, PetscReal t, Vec u, Vec v, Vec a, Vec F, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(I2Function(ts, t, u, v, a, F, context));
  PetscCall(AddPower(context, 1, a, 3, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { FAULT_TIME, FAULT_ACCELERATION, FAULT_SINGULAR, FAULT_SAME_VECTOR, FAULT_ADJOINT, FAULT_FORWARD, FAULT_INTEGRAL } Fault;

static PetscErrorCode SolveWithFault(String *s, Fault fault, Mat sensitivities)
{
  TS quadrature;

  PetscFunctionBeginUser;
  if (fault <= FAULT_ACCELERATION) PetscCall(TSSetI2Function(s->ts, NULL, fault == FAULT_TIME ? MassOfTime : MassOfAcceleration, s));
  if (fault == FAULT_SINGULAR) PetscCall(MatZeroRows(s->M, 1, (PetscInt[]){0}, 0, NULL, NULL));
  if (fault == FAULT_SAME_VECTOR) PetscCall(TS2SetSolution(s->ts, s->u, s->u));
  if (fault == FAULT_ADJOINT) PetscCall(TSSetSaveTrajectory(s->ts));
  if (fault == FAULT_ADJOINT) PetscCall(TSSetCostGradients(s->ts, 1, &s->work, NULL));
  if (fault == FAULT_FORWARD) PetscCall(TSForwardSetSensitivities(s->ts, 1, sensitivities));
  if (fault == FAULT_INTEGRAL) {
    PetscCall(TSCreateQuadratureTS(s->ts, PETSC_TRUE, &quadrature));
    PetscCall(TSSetSolution(quadrature, s->work));
    PetscCall(TSSetRHSFunction(quadrature, NULL, RHSFunction, s));
  }
  PetscCall(TSSolve(s->ts, NULL));
  if (fault == FAULT_ADJOINT) PetscCall(TSAdjointSolve(s->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(Fault fault, const char cause[], const char remedy[])
{
  Caught   caught;
  String   s = Linear;
  PetscInt rows;
  Mat      sensitivities;

  PetscFunctionBeginUser;
  PetscCall(StringCreate(&s));
  PetscCall(VecGetLocalSize(s.u, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, s.n, 1, NULL, &sensitivities));
  Catch(SolveWithFault(&s, fault, sensitivities), &caught);
  PetscCall(CheckCaught(&caught, cause));
  PetscCall(CheckCaught(&caught, remedy));
  PetscCall(MatDestroy(&sensitivities));
  PetscCall(StringDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckRefused(FAULT_TIME, "needs a constant mass matrix, but this one changes", "-ts_type alpha2"));
  PetscCall(CheckRefused(FAULT_ACCELERATION, "not linear in u''", "-ts_type alpha2"));
  PetscCall(CheckRefused(FAULT_SINGULAR, "needs a regular mass matrix", "u'' = b''(t)"));
  PetscCall(CheckRefused(FAULT_SAME_VECTOR, "TS2SetSolution", "two different vectors"));
  for (Fault fault = FAULT_ADJOINT; fault <= FAULT_INTEGRAL; fault++) PetscCall(CheckRefused(fault, "of a second-order system", "first-order system"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const cases[]              = {"one", "forms", "types", "contract", "refusals"};
  PetscErrorCode (*const checks[])(void) = {NULL, CheckForms, CheckTypes, CheckContract, CheckRefusals};
  String   s                             = Damped;
  PetscInt chosen = 0, given = GIVEN_ALL, mass = MASS_UNIT;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-case", cases, PETSC_STATIC_ARRAY_LENGTH(cases), &chosen, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-given", &given, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-mass", &mass, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &s.n, NULL));
  s.given = (Given)given;
  s.mass  = (MassKind)mass;
  PetscCall(chosen ? checks[chosen]() : CheckSolves(s));
  PetscCall(PetscFinalize());
  return 0;
}
