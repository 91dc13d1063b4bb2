/* A TS for one of the small systems, spread over the ranks. Its type is epbm unless -ts_type names another; -linear_part partitions it. */
#pragma once

#include "support/solve.h"
#include "ts/odes.h"

#define TRIAL_TOLERANCE 1e-8
#define TRIAL_ERROR     (100 * TRIAL_TOLERANCE)
#define TRIAL_STEPS     200
#define TRIAL_MAX_STEPS 20000

typedef struct {
  const Ode *ode;
  TS         ts;
  Vec        u;
  PetscReal  parameter;
  PetscReal  anchorTime, anchor[ODE_MAX_SIZE]; /* the exact solution passes through this point */
  PetscReal  latest;                           /* the latest time at which F or the Jacobian was asked for */
  PetscReal  linear[ODE_MAX_SIZE];             /* the diagonal of the linear part, which the callbacks leave out */
} OdeTrial;

static inline PetscErrorCode OdeTrialSlope(OdeTrial *trial, PetscReal t, Vec u, OdeSlope *slope)
{
  PetscReal entries[ODE_MAX_SIZE] = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, entries));
  *slope        = trial->ode->slope(trial->parameter, t, entries);
  trial->latest = PetscMax(trial->latest, t);
  for (PetscInt i = 0; i < trial->ode->size; i++) {
    slope->f[i] -= trial->linear[i] * entries[i];
    slope->jacobian[i][i] -= trial->linear[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialFunction(TS ts, PetscReal t, Vec u, Vec f, void *trial)
{
  OdeSlope slope;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialSlope(trial, t, u, &slope));
  PetscCall(ScatterReals(slope.f, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialJacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *trial)
{
  OdeSlope slope;
  PetscInt first, end, size;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialSlope(trial, t, u, &slope));
  PetscCall(MatGetOwnershipRange(P, &first, &end));
  PetscCall(MatGetSize(P, NULL, &size));
  for (PetscInt i = first; i < end; i++) {
    for (PetscInt j = 0; j < size; j++) PetscCall(MatSetValue(P, i, j, slope.jacobian[i][j], INSERT_VALUES));
  }
  PetscCall(Assemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the exact solution go on from the state u at time t */
static inline PetscErrorCode OdeTrialAnchor(OdeTrial *trial, PetscReal t, Vec u)
{
  PetscFunctionBeginUser;
  trial->anchorTime = t;
  PetscCall(GatherReals(u, trial->anchor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the TS the system's F, initial state and times, on a new vector with this many local rows, or PETSC_DECIDE */
static inline PetscErrorCode OdeTrialPose(OdeTrial *trial, const Ode *ode, PetscInt rows)
{
  PetscFunctionBeginUser;
  trial->ode       = ode;
  trial->parameter = ode->parameter;
  trial->latest    = 0;
  PetscCall(VecDestroy(&trial->u));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)trial->ts), &trial->u));
  PetscCall(VecSetSizes(trial->u, rows, ode->size));
  PetscCall(VecSetType(trial->u, VECSTANDARD));
  PetscCall(ScatterReals(ode->initial, trial->u));
  PetscCall(OdeTrialAnchor(trial, 0, trial->u));
  PetscCall(TSSetSolution(trial->ts, trial->u));
  PetscCall(TSSetRHSFunction(trial->ts, NULL, OdeTrialFunction, trial));
  PetscCall(TSSetTime(trial->ts, 0));
  PetscCall(TSSetMaxTime(trial->ts, ode->end));
  PetscCall(TSSetTimeStep(trial->ts, ode->end / TRIAL_STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialSetJacobian(OdeTrial *trial, PetscErrorCode (*jacobian)(TS, PetscReal, Vec, Mat, Mat, void *))
{
  const PetscInt size = trial->ode->size;
  PetscInt       rows;
  Mat            J;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(trial->u, &rows));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)trial->u), rows, rows, size, size, rows, NULL, size - rows, NULL, &J));
  PetscCall(TSSetRHSJacobian(trial->ts, J, J, jacobian, trial));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trial that has no Jacobian and has read no options yet */
static inline PetscErrorCode OdeTrialBegin(MPI_Comm comm, const Ode *ode, PetscInt rows, Stepping stepping, OdeTrial *trial)
{
  PetscFunctionBeginUser;
  *trial = (OdeTrial){0};
  PetscCall(TSCreate(comm, &trial->ts));
  PetscCall(TSSetType(trial->ts, TSEPBM));
  PetscCall(OdeTrialPose(trial, ode, rows));
  PetscCall(TSSetMaxSteps(trial->ts, TRIAL_MAX_STEPS));
  PetscCall(TSSetExactFinalTime(trial->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(trial->ts, TRIAL_TOLERANCE, NULL, TRIAL_TOLERANCE, NULL));
  if (stepping == STEPPING_FIXED) PetscCall(UseFixedStep(trial->ts, ode->end / TRIAL_STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialPartition(OdeTrial *trial)
{
  Vec diagonal;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < trial->ode->size; i++) trial->linear[i] = -0.1 * (PetscReal)(i + 1);
  PetscCall(VecDuplicate(trial->u, &diagonal));
  PetscCall(ScatterReals(trial->linear, diagonal));
  PetscCall(TSExpSetLinearDiagonal(trial->ts, diagonal));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialCreate(const Ode *ode, Stepping stepping, OdeTrial *trial)
{
  PetscBool partitioned;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-linear_part", &partitioned));
  PetscCall(OdeTrialBegin(PETSC_COMM_WORLD, ode, PETSC_DECIDE, stepping, trial));
  PetscCall(OdeTrialSetJacobian(trial, OdeTrialJacobian));
  if (partitioned) PetscCall(OdeTrialPartition(trial));
  PetscCall(TSSetFromOptions(trial->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialDestroy(OdeTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&trial->ts));
  PetscCall(VecDestroy(&trial->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest difference between u and the exact solution at time t */
static inline PetscErrorCode OdeTrialError(const OdeTrial *trial, PetscReal t, Vec u, PetscReal *error)
{
  PetscReal exact[ODE_MAX_SIZE];
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(exact, trial->anchor, ODE_MAX_SIZE));
  trial->ode->flow(trial->parameter, trial->anchorTime, t, exact);
  PetscCall(VecDuplicate(u, &difference));
  PetscCall(ScatterReals(exact, difference));
  PetscCall(VecAXPY(difference, -1.0, u));
  PetscCall(VecNorm(difference, NORM_1, error));
  if (!PetscIsInfOrNanReal(*error)) PetscCall(VecNorm(difference, NORM_INFINITY, error)); /* which alone could skip a NaN */
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OdeTrialCheck(const OdeTrial *trial, PetscReal t, Vec u)
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialError(trial, t, u, &error));
  PetscCheck(error <= TRIAL_ERROR, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: the error at t = %g is %g, above %g", trial->ode->name, (double)t, (double)error, TRIAL_ERROR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves up to the given time and compares with the exact solution */
static inline PetscErrorCode OdeTrialSolve(OdeTrial *trial, PetscReal end)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetMaxTime(trial->ts, end));
  PetscCall(SolveToEnd(trial->ts, trial->u));
  PetscCall(OdeTrialCheck(trial, end, trial->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves to the system's own end, compares, and destroys the trial */
static inline PetscErrorCode OdeTrialFinish(OdeTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(OdeTrialSolve(trial, trial->ode->end));
  PetscCall(OdeTrialDestroy(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks u, then shrinks it, as a program's own code might between steps */
static inline PetscErrorCode OdeTrialKick(OdeTrial *trial, PetscReal t, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(OdeTrialCheck(trial, t, u));
  PetscCall(VecScale(u, 0.4));
  PetscCall(OdeTrialAnchor(trial, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
