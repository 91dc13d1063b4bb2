/* Forces a problem so that its solution is known on a grid of any size: u_i(t) = sin((2 + t) u_i(0)), which no small space holds for long */
#pragma once

#include "support/solve.h"

typedef struct {
  PetscErrorCode (*residual)(TS, PetscReal, Vec, Vec, Vec, void *); /* of the problem without the force, */
  PetscErrorCode (*function)(TS, PetscReal, Vec, Vec, void *);      /* or its right-hand side */
  void *context;
  Vec   phase, exact, rate, work;
} Manufactured;

static inline PetscErrorCode ManufacturedAt(const Manufactured *m, PetscReal t)
{
  const PetscScalar *phase;
  PetscScalar       *exact, *rate;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(m->phase, &rows));
  PetscCall(VecGetArrayRead(m->phase, &phase));
  PetscCall(VecGetArrayWrite(m->exact, &exact));
  PetscCall(VecGetArrayWrite(m->rate, &rate));
  for (PetscInt i = 0; i < rows; i++) {
    exact[i] = PetscSinReal((2 + t) * PetscRealPart(phase[i]));
    rate[i]  = phase[i] * PetscCosReal((2 + t) * PetscRealPart(phase[i]));
  }
  PetscCall(VecRestoreArrayWrite(m->rate, &rate));
  PetscCall(VecRestoreArrayWrite(m->exact, &exact));
  PetscCall(VecRestoreArrayRead(m->phase, &phase));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ManufacturedResidual(TS ts, PetscReal t, Vec u, Vec rate, Vec f, void *context)
{
  const Manufactured *m = context;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedAt(m, t));
  PetscCall(m->residual(ts, t, u, rate, f, m->context));
  PetscCall(m->residual(ts, t, m->exact, m->rate, m->work, m->context));
  PetscCall(VecAXPY(f, -1, m->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ManufacturedFunction(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const Manufactured *m = context;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedAt(m, t));
  PetscCall(m->function(ts, t, u, f, m->context));
  PetscCall(m->function(ts, t, m->exact, m->work, m->context));
  PetscCall(VecAXPBYPCZ(f, -1, 1, 1, m->work, m->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The TS has its problem and its end. It is solved from u, with the options, to 20 tolerances in the root mean square. */
static inline PetscErrorCode ManufacturedSolve(TS ts, Vec u)
{
  Manufactured m = {0};
  PetscReal    end, tolerance, error;
  PetscInt     size;

  PetscFunctionBeginUser;
  PetscCall(TSGetIFunction(ts, NULL, &m.residual, &m.context));
  if (!m.residual) PetscCall(TSGetRHSFunction(ts, NULL, &m.function, &m.context));
  PetscCall(m.residual ? TSSetIFunction(ts, NULL, ManufacturedResidual, &m) : TSSetRHSFunction(ts, NULL, ManufacturedFunction, &m));
  PetscCall(VecDuplicate(u, &m.phase));
  PetscCall(VecDuplicate(u, &m.exact));
  PetscCall(VecDuplicate(u, &m.rate));
  PetscCall(VecDuplicate(u, &m.work));
  PetscCall(VecCopy(u, m.phase));
  PetscCall(ManufacturedAt(&m, 0));
  PetscCall(VecCopy(m.exact, u));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetTolerances(ts, 1e-6, NULL, 1e-6, NULL));
  PetscCall(TSSetMaxSteps(ts, 100));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(TSGetTolerances(ts, &tolerance, NULL, NULL, NULL));
  PetscCall(ManufacturedAt(&m, end));
  PetscCall(VecAXPY(m.exact, -1, u));
  PetscCall(VecNorm(m.exact, NORM_2, &error));
  PetscCall(VecGetSize(u, &size));
  CheckAtMost(error / PetscSqrtReal((PetscReal)size), 20 * tolerance);
  PetscCall(VecDestroy(&m.phase));
  PetscCall(VecDestroy(&m.exact));
  PetscCall(VecDestroy(&m.rate));
  PetscCall(VecDestroy(&m.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
