/*
  The orders at fixed steps on a DAE of index 1, in the differential and in the algebraic components. The latter follow the polynomial
  that stands for the remainder, with no integration to gain from: for EPBM it has q - 1 nodes. The Runge-Kutta stages are of low order in them.
*/
// RUN: ranks=1,2 -orders 3,2 -ts_epbm_nodes 3
// RUN: ranks=1,2 -orders 4,3 -ts_epbm_nodes 4
// RUN: ranks=1,2 -orders 5,4 -ts_epbm_nodes 5
// RUN: -orders 4,3 -ts_epbm_nodes 4 -mixed -imex
// RUN: ranks=1,2 -orders 4,4 -ts_type eab -ts_eab_order 4
// RUN: ranks=1,2 -orders 4,4 -ts_type esdc -ts_esdc_nodes 4
// RUN: ranks=1,2 -orders 3,3 -ts_type exprk
// RUN: ranks=1,2 -orders 2,2 -ts_type exprk -ts_exprk_type etdrk4
#include "ts/dae.h"

#define COARSE_STEPS 80
#define ORDER_SLACK  0.3

/* The largest error over all steps, since the error at one time may pass through zero */
typedef struct {
  Dae      dae;
  DaeError worst;
} Run;

static PetscErrorCode Record(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  Run     *run   = ctx;
  DaeError error = {0};

  PetscFunctionBeginUser;
  PetscCall(DaeMeasure(&run->dae, t, u, &error));
  CheckAtMost(error.differential + error.algebraic, 1);
  run->worst.differential = PetscMax(run->worst.differential, error.differential);
  run->worst.algebraic    = PetscMax(run->worst.algebraic, error.algebraic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(PetscInt steps, DaeError *error)
{
  Run run = {0};

  PetscFunctionBeginUser;
  PetscCall(DaeCreate(&run.dae));
  PetscCall(UseFixedStep(run.dae.ts, DAE_END / (PetscReal)steps));
  PetscCall(TSMonitorSet(run.dae.ts, Record, &run, NULL));
  PetscCall(SolveToEnd(run.dae.ts, run.dae.u));
  PetscCall(DaeDestroy(&run.dae));
  *error = run.worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscReal orders[2] = {0}, differential, algebraic;
  DaeError  coarse = {0}, fine = {0};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-orders", orders, &(PetscInt){2}, NULL));
  CheckTrue(orders[0] > 0 && orders[1] > 0);
  PetscCall(Measure(COARSE_STEPS, &coarse));
  PetscCall(Measure(2 * COARSE_STEPS, &fine));
  differential = PetscLog2Real(coarse.differential / fine.differential);
  algebraic    = PetscLog2Real(coarse.algebraic / fine.algebraic);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "differential: error %.1e, order %.2f; algebraic: error %.1e, order %.2f\n", (double)fine.differential, (double)differential,
                        (double)fine.algebraic, (double)algebraic));
  CheckAtMost(orders[0] - ORDER_SLACK, differential);
  CheckAtMost(orders[1] - ORDER_SLACK, algebraic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
