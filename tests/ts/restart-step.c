/* However often a very stiff run is interrupted, its steps grow; and a TS that is viewed to a file and loaded goes on */
// RUN: ranks=1,2
// RUN: -ts_type eab
// RUN: -ts_type esdc
// RUN: -ts_type exprk
#include <petscdmda.h>
#include "ts/small.h"

#define END 5.0

typedef enum { WAY_UNDISTURBED, WAY_ARRAY, WAY_NUDGE, WAY_REQUEST, WAY_SOLVES, WAY_RESETS, WAY_RUN_STEPS, WAY_RESIZE, WAYS } Way;

static const PetscReal Rates[] = {1, 1e6};

static SmallSlope Follow(const void *context, PetscReal t, const PetscReal u[])
{
  SmallSlope slope = {0};

  for (PetscInt i = 0; i < 2; i++) {
    slope.f[i]           = -Rates[i] * (u[i] - PetscCosReal(t)) - PetscSinReal(t);
    slope.jacobian[i][i] = -Rates[i];
  }
  return slope;
}

static PetscErrorCode Create(Small *small)
{
  PetscFunctionBeginUser;
  *small = (Small){2, Follow, .mass = {1, 1}, .initial = {2, 2}};
  PetscCall(SmallCreate(small, END, 1e-6));
  PetscCall(TSSetTimeStep(small->ts, 1e-8));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Small *small)
{
  PetscFunctionBeginUser;
  PetscCall(SmallCheck(small, (PetscReal[SMALL_SIZE]){PetscCosReal(END) + PetscExpReal(-END), PetscCosReal(END)}, 2e-5));
  PetscCall(SmallDestroy(small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Nudge(TS ts)
{
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecScale(u, 1 + 1e-9));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_GE(3, 22, 0)
static PetscErrorCode AskToResize(TS ts, PetscInt step, PetscReal t, Vec u, PetscBool *resize, void *context)
{
  *resize = PETSC_TRUE;
  return PETSC_SUCCESS;
}

static PetscErrorCode Transfer(TS ts, PetscInt n, Vec from[], Vec to[], void *small)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecDuplicate(from[i], &to[i]));
    PetscCall(VecCopy(from[i], to[i]));
  }
  PetscCall(SmallPose(small));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Drive(Way way, PetscInt *steps)
{
  TSConvergedReason reason = TS_CONVERGED_ITS;
  Small             small;
  Vec               u;

  PetscFunctionBeginUser;
  PetscCall(Create(&small));
  if (way == WAY_ARRAY) PetscCall(TSSetPostStep(small.ts, TakeArray));
  if (way == WAY_NUDGE) PetscCall(TSSetPostStep(small.ts, Nudge));
  if (way == WAY_REQUEST) PetscCall(TSSetPostStep(small.ts, TSRestartStep));
#if PETSC_VERSION_GE(3, 22, 0)
  if (way == WAY_RESIZE) PetscCall(TSSetResize(small.ts, PETSC_FALSE, AskToResize, Transfer, &small));
#endif
#if PETSC_VERSION_GE(3, 24, 0)
  if (way == WAY_RUN_STEPS) PetscCall(TSSetRunSteps(small.ts, 1));
#endif
  for (PetscInt calls = 1; reason == TS_CONVERGED_ITS && calls < 3000; calls++) {
    if (way == WAY_SOLVES || way == WAY_RESETS) PetscCall(TSSetMaxSteps(small.ts, calls));
    if (way == WAY_RESETS) {
      PetscCall(TSReset(small.ts));
      PetscCall(TSSetSolution(small.ts, small.u));
      PetscCall(SmallPose(&small));
    }
    PetscCall(TSSolve(small.ts, NULL));
    PetscCall(TSGetConvergedReason(small.ts, &reason));
  }
  CheckTrue(reason == TS_CONVERGED_TIME);
  PetscCall(TSGetSolution(small.ts, &u));
  PetscCall(VecCopy(u, small.u));
  PetscCall(TSGetStepNumber(small.ts, steps));
  PetscCall(Finish(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *context)
{
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) ((PetscScalar *)f)[i] = -Rates[i] * (((PetscScalar *)u)[i] - PetscCosReal(t)) - PetscSinReal(t);
  return PETSC_SUCCESS;
}

/* PETSc stores the type, the adaptor, the DM and the solution. The time, the step and the callbacks are the program's to set. */
static PetscErrorCode TestCheckpoint(void)
{
  const PetscReal pause = 2;
  Small           small = {.size = 2};
  PetscViewer     file;
  PetscReal       step = 1e-3;
  DM              grid;
  PetscMPIInt     ranks;

  PetscFunctionBeginUser;
  /* There TSView() of any type makes a collective call on one rank, and fails PETSc's own check */
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (PETSC_VERSION_GE(3, 26, 0) && PetscDefined(USE_DEBUG) && ranks > 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt run = 0; run < 2; run++) {
    PetscCall(TSCreate(PETSC_COMM_WORLD, &small.ts));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "checkpoint.bin", run ? FILE_MODE_READ : FILE_MODE_WRITE, &file));
    if (run) {
      PetscCall(TSLoad(small.ts, file));
      PetscCall(CheckViewHas((PetscObject)small.ts, "type: exp\n"));
      PetscCall(TSGetDM(small.ts, &grid));
      /* TSLoad() holds a reference to the DM that it never gives up; this test does so for it */
      PetscCall(TSGetSolution(small.ts, &small.u));
      PetscCall(PetscObjectReference((PetscObject)small.u));
    } else {
      PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 2, 1, 0, NULL, &grid));
      PetscCall(DMSetUp(grid));
      PetscCall(DMCreateGlobalVector(grid, &small.u));
      PetscCall(VecSet(small.u, 2));
      PetscCall(TSSetType(small.ts, TSEPBM));
      PetscCall(TSSetDM(small.ts, grid));
      PetscCall(TSSetFromOptions(small.ts));
    }
    PetscCall(DMDATSSetRHSFunctionLocal(grid, INSERT_VALUES, Relax, NULL));
    PetscCall(DMDestroy(&grid));
    PetscCall(TSSetTime(small.ts, run ? pause : 0));
    PetscCall(TSSetMaxTime(small.ts, run ? END : pause));
    PetscCall(TSSetTimeStep(small.ts, step));
    PetscCall(TSSetTolerances(small.ts, 1e-6, NULL, 1e-6, NULL));
    PetscCall(TSSetExactFinalTime(small.ts, TS_EXACTFINALTIME_MATCHSTEP));
    PetscCall(SolveToEnd(small.ts, small.u));
    PetscCall(TSGetTimeStep(small.ts, &step));
    if (!run) PetscCall(TSView(small.ts, file));
    PetscCall(PetscViewerDestroy(&file));
    PetscCall(run ? Finish(&small) : SmallDestroy(&small));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscInt steps[WAYS];

  PetscFunctionBeginUser;
  for (Way way = WAY_UNDISTURBED; way < WAYS; way++) {
    PetscCall(Drive(way, &steps[way]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "way %d: %" PetscInt_FMT " steps\n", (int)way, steps[way]));
    if (way == WAY_ARRAY || way == WAY_SOLVES || way == WAY_RUN_STEPS) CheckTrue(steps[way] == steps[WAY_UNDISTURBED]);
    else CheckAtMost(steps[way], 2 * steps[WAY_UNDISTURBED]);
  }
  PetscCall(TestCheckpoint());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
