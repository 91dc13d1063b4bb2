/* Threads share a thread-safe function's calls and give the result of one thread, to the bit; a diagonal's tables are computed once */
// RUN: ranks=1,2 prints="call it at once: up to 3" prints="tables of phi-functions computed: 9" -ts_view
// RUN: fails="returned 7" -code 7
#include <epbm.h>
#include "check.h"

enum { ROWS = 64 };

typedef struct {
  PetscInt calls[TS_EXP_MAX_THREADS], code;
} Tally;

/* With L = diag(r) these are logistic equations */
static int MinusSquare(int thread, PetscReal t, PetscInt n, const PetscScalar u[], PetscScalar f[], void *context)
{
  Tally *tally = context;

  tally->calls[thread]++;
  for (PetscInt i = 0; i < n; i++) f[i] = -u[i] * u[i];
  return (int)tally->code;
}

static PetscErrorCode Solve(PetscInt threads, Vec rates, Vec u)
{
  Tally     tally = {{0}, 0};
  TS        ts;
  TSAdapt   adapt;
  PhiSolver phi;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-code", &tally.code, NULL));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSExpSetLinearDiagonal(ts, rates));
  PetscCall(TSExpSetThreadSafeFunction(ts, MinusSquare, &tally));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSEPBMSetNodes(ts, 5));
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverSetThreads(phi, threads));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscCall(TSSetTimeStep(ts, 1.0 / 256));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(VecSet(u, 1));
  PetscCall(TSSolve(ts, u));
  for (PetscInt i = 0; i < TS_EXP_MAX_THREADS; i++) CheckTrue((tally.calls[i] > 0) == (i < threads));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Vec                rates, one, several;
  const PetscScalar *r, *u;
  PetscInt           rows;
  PetscBool          same;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, ROWS, &rates));
  PetscCall(VecDuplicate(rates, &one));
  PetscCall(VecDuplicate(rates, &several));
  PetscCall(VecSetSeeded(rates, 1));
  PetscCall(Solve(1, rates, one));
  PetscCall(Solve(3, rates, several));
  PetscCall(VecEqual(one, several, &same));
  CheckTrue(same);
  PetscCall(VecGetLocalSize(one, &rows));
  PetscCall(VecGetArrayRead(rates, &r));
  PetscCall(VecGetArrayRead(one, &u));
  for (PetscInt i = 0; i < rows; i++) CheckClose(u[i], r[i] / (1 + (r[i] - 1) * PetscExpScalar(-r[i])), 1e-11);
  PetscCall(VecRestoreArrayRead(one, &u));
  PetscCall(VecRestoreArrayRead(rates, &r));
  PetscCall(VecDestroy(&rates));
  PetscCall(VecDestroy(&one));
  PetscCall(VecDestroy(&several));
  PetscCall(PetscFinalize());
  return 0;
}
