/*
  Consistent initialisation of a DAE: a damped Newton iteration on the constraints that leaves M y as it is.

  It is no SNES, since there is no residual to give one: the constraints are known only through the correction that projector.c finds with the present J,
  so the function changes with each Jacobian. The iteration must also stop in the weighted norm, and pass over points where F overflows or is refused.
*/
#include <ts/driver/projector.h>

#define MOST_ITERATIONS  100                           /* an exponential in a constraint is descended by one e-fold in each */
#define MOST_HALVINGS    30                            /* of a correction, to a billionth */
#define SETTLED          ((PetscReal)1e-3)             /* a weighted correction that no estimate would notice */
#define FAST_CONTRACTION ((PetscReal)0.1)              /* with it the Jacobian is kept */
#define ROUNDING         (100 * PETSC_MACHINE_EPSILON) /* a correction of this size beside the solution cannot be improved on */

enum { NEWTON_VALUE, NEWTON_STEP, NEWTON_TRIAL, NEWTON_NEXT, NEWTON_COUNT };

typedef struct {
  TS        ts;
  PetscReal time;
  Projector projector;
  Vec      *vecs;
} Newton;

/* The correction at y and its 2-norm, which is PETSC_MAX_REAL if there is none. Weights would change with y, and so hide a descent. */
static PetscErrorCode Correct(Newton *newton, Vec y, Vec correction, PetscReal *norm)
{
  Driver   *driver = DriverOf(newton->ts);
  PetscBool allowed;

  PetscFunctionBegin;
  *norm = PETSC_MAX_REAL;
  PetscCall(ProblemInDomain(driver->problem, newton->time, y, &allowed));
  if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
  /* A full correction may go far enough for F to overflow */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(ProblemFunction(driver->problem, newton->time, y, correction));
  PetscCall(ProjectorCorrection(&newton->projector, correction, correction));
  if (!newton->projector.failed) PetscCall(VecNorm(correction, NORM_2, norm));
  if (PetscIsInfOrNanReal(*norm)) *norm = PETSC_MAX_REAL;
  PetscCall(PetscFPTrapPop());
  newton->projector.failed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the largest part of the step after which the next is shorter, by Deuflhard's test. If there is none, nothing changes and next is not below norm. */
static PetscErrorCode Descend(Newton *newton, PetscInt halvings, PetscReal norm, PetscReal *next)
{
  Vec      *vecs = newton->vecs;
  PetscReal part = 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k <= halvings; k++, part /= 2) {
    PetscCall(VecWAXPY(vecs[NEWTON_TRIAL], part, vecs[NEWTON_STEP], vecs[NEWTON_VALUE]));
    PetscCall(Correct(newton, vecs[NEWTON_TRIAL], vecs[NEWTON_NEXT], next));
    if (*next >= (1 - part / 4) * norm) continue;
    PetscCall(VecCopy(vecs[NEWTON_TRIAL], vecs[NEWTON_VALUE]));
    PetscCall(VecCopy(vecs[NEWTON_NEXT], vecs[NEWTON_STEP]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *next = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the value, at which the projector is linearised. At a fixed step it goes on to rounding. */
static PetscErrorCode Iterate(Newton *newton, PetscBool *found)
{
  const Vec y = newton->vecs[NEWTON_VALUE], step = newton->vecs[NEWTON_STEP];
  PetscReal norm, next                           = 0, weighted, size;
  PetscBool fresh = PETSC_TRUE;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(Correct(newton, y, step, &norm));
  for (PetscInt k = 0; k < MOST_ITERATIONS && norm < PETSC_MAX_REAL; k++) {
    PetscCall(WeightedNorms(newton->ts, 1, &step, y, &weighted));
    PetscCall(VecNorm(y, NORM_2, &size));
    PetscCall(PetscInfo(newton->ts, "Correction %" PetscInt_FMT " for the constraints weighs %g, with gamma %g\n", k, (double)weighted, (double)newton->projector.gamma));
    *found = weighted <= 1 || norm <= ROUNDING * size ? PETSC_TRUE : PETSC_FALSE;
    if (norm <= ROUNDING * size || (DriverOf(newton->ts)->adaptive && weighted <= SETTLED)) break;
    PetscCall(Descend(newton, fresh && !*found ? MOST_HALVINGS : 0, norm, &next));
    if (next >= norm && (fresh || *found)) break;
    fresh = next > FAST_CONTRACTION * norm ? PETSC_TRUE : PETSC_FALSE;
    norm  = next;
    if (!fresh) continue;
    PetscCall(ProjectorLinearize(&newton->projector, newton->time, y));
    if (newton->projector.failed) break;
    PetscCall(Correct(newton, y, step, &norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Linearises at y. A Jacobian that is far too large would make any y seem consistent, so its source is checked against F first;
  with strict, as at a fixed step, any wrong one is replaced.
*/
static PetscErrorCode Begin(Newton *newton, Vec y, PetscBool strict, PetscBool *replaced)
{
  Driver      *driver = DriverOf(newton->ts);
  JacobianStep step   = DriverDescribeStep(newton->ts, PETSC_TRUE);
  PetscBool    again  = PETSC_TRUE;

  PetscFunctionBegin;
  *replaced       = PETSC_FALSE;
  step.stepsAhead = 0;
  if (strict) step.adaptive = PETSC_FALSE;
  PetscCall(VecCopy(y, newton->vecs[NEWTON_VALUE]));
  while (again) {
    PetscCall(ProjectorLinearize(&newton->projector, newton->time, y));
    PetscCall(JacobianVerify(driver->jacobian, NULL, newton->vecs + NEWTON_TRIAL, &step, &again));
    if (again) *replaced = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Constraints may be singular at y alone, as q |q| is at rest. Then the Jacobian of a point within the tolerance serves. */
static PetscErrorCode CheckIndex(Newton *newton, Vec y, PetscBool *higher)
{
  const Vec near = newton->vecs[NEWTON_TRIAL];
  PetscBool allowed;
  Vec       probe;

  PetscFunctionBegin;
  PetscCall(ProjectorHasHigherIndex(&newton->projector, higher));
  if (!*higher) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WeightsForm(newton->ts, y, 0, near));
  PetscCall(VecCreateProbe(y, &probe));
  PetscCall(VecPointwiseMult(near, near, probe));
  PetscCall(VecDestroy(&probe));
  PetscCall(VecAXPY(near, 1, y));
  PetscCall(ProblemInDomain(DriverOf(newton->ts)->problem, newton->time, near, &allowed));
  if (!allowed || !DriverOf(newton->ts)->adaptive) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProjectorLinearize(&newton->projector, newton->time, near));
  PetscCall(ProjectorHasHigherIndex(&newton->projector, higher));
  if (newton->projector.failed) *higher = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Replaces y by the consistent value at time t, if one is found; moved is the weighted distance, or else negative. The Jacobian is lost, unless y stays.
  If none is found because M - gamma J could not be solved with, the driver has a failure.
*/
PetscErrorCode DriverMakeConsistent(TS ts, PetscReal t, Vec y, PetscBool checkIndex, PetscReal *moved)
{
  Driver   *driver = DriverOf(ts);
  Newton    newton = {.ts = ts, .time = t};
  PetscBool higher = PETSC_FALSE, found = PETSC_FALSE, unsolved = PETSC_FALSE, replaced;

  PetscFunctionBegin;
  *moved          = -1;
  driver->failure = FAILURE_NONE;
  PetscCall(VecDuplicateVecs(y, NEWTON_COUNT, &newton.vecs));
  PetscCall(ProjectorCreate(ts, &newton.projector));
  for (PetscInt tries = 0; tries < 2 && !found; tries++) {
    PetscCall(Begin(&newton, y, tries ? PETSC_TRUE : PETSC_FALSE, &replaced));
    if (tries && !replaced) break;
    if (checkIndex) PetscCall(CheckIndex(&newton, y, &higher));
    unsolved = newton.projector.failed && newton.projector.gamma > 0 ? PETSC_TRUE : PETSC_FALSE;
    if (!higher && !newton.projector.failed) PetscCall(Iterate(&newton, &found));
  }
  if (found) {
    PetscCall(VecWAXPY(newton.vecs[NEWTON_STEP], -1, y, newton.vecs[NEWTON_VALUE]));
    PetscCall(VecCopy(newton.vecs[NEWTON_VALUE], y));
    PetscCall(WeightedNorms(ts, 1, &newton.vecs[NEWTON_STEP], y, moved));
    PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": the constraints at time %g move the solution by %g tolerances\n", ts->steps, (double)t, (double)*moved));
  }
  if (unsolved) driver->failure = FAILURE_PHI;
  if (*moved != 0) JacobianInvalidate(driver->jacobian);
  ExpansionForgetAnchor(ts);
  PetscCall(ProjectorDestroy(&newton.projector));
  PetscCall(VecDestroyVecs(NEWTON_COUNT, &newton.vecs));
  PetscCheck(!higher, TSComm(ts), PETSC_ERR_SUP,
             "-ts_type %s solves a DAE of index 1, but this one has a higher index at time %g, as its constraints do not determine the algebraic unknowns: "
             "differentiate them; give an incompressible flow a penalty, div u + 1e-8 p = 0; or for index 2 use -ts_type beuler or bdf with -ts_adapt_type none",
             ((PetscObject)ts)->type_name, (double)t);
  PetscFunctionReturn(PETSC_SUCCESS);
}
