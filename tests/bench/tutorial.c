/*
  Times the solve of one of PETSc's tutorial programs, whose source is compiled unchanged, with TSSolve defined as TutorialSolve.
  -solver and -time_limit are those of solve.c. -tolerance is one tolerance; -reference names the file to compare with, which is written if it is missing.
*/
#include "bench.h"

PetscErrorCode TutorialSolve(TS ts, Vec u);

static PetscErrorCode Compare(const char path[], Vec u, PetscReal *error)
{
  Vec       reference;
  PetscBool stored;

  PetscFunctionBeginUser;
  PetscCall(PetscTestFile(path, 'r', &stored));
  if (!stored) PetscCall(ReferenceWrite(path, u));
  PetscCall(VecDuplicate(u, &reference));
  PetscCall(ReferenceRead(path, reference));
  PetscCall(VecRelativeError(u, reference, NORM_INFINITY, error));
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TutorialSolve(TS ts, Vec u)
{
  char       solver[32] = TSEPBM, path[PETSC_MAX_PATH_LEN] = "";
  TimedTrial trial = {.problem = "tutorial", .tolerance = 1e-7, .fromOptions = PETSC_TRUE};
  PetscReal  error = INFINITY;
  TSAdapt    adapt;

  PetscFunctionBeginUser;
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-solver", solver, sizeof(solver), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-reference", path, sizeof(path), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &trial.tolerance, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-time_limit", &trial.timeLimit, NULL));
  PetscCall(TimedTrialSetSolver(&trial, solver));
  /* The program has fixed the controller of its own type; -ts_type would have given these */
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, strcmp(trial.method, TSEPBM) ? TSADAPTBASIC : TSADAPTEXP));
  trial.start = MPI_Wtime();
  PetscCall(SolveWithTS(&trial, ts, u));
  if (trial.reached >= 1) trial.cutOff = PETSC_FALSE;
  if (*path && !trial.failed && !trial.cutOff) PetscCall(Compare(path, u, &error));
  PetscCall(PetscPrintf(
    PETSC_COMM_WORLD,
    "solver=%s tolerance=%.3e status=%s seconds=%.5f error=%.3e steps=%" PetscInt_FMT " rejections=%" PetscInt_FMT " products=%" PetscInt_FMT " vectors=- reached=%.3e\n", solver,
    (double)trial.tolerance, TimedTrialStatus(&trial), trial.seconds, (double)error, trial.steps, trial.rejections, trial.products, (double)trial.reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}
