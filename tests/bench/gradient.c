static const char help[] = "Times the gradient of |u(T) - w|^2 / 2 by the initial value, for a fixed field w, and prints a line.\n\n\
  -problem <name>          one of tests/problems.h that has a Jacobian\n\
  -points <n>              grid points in each direction\n\
  -solver <name>           epbm, rk<type> or cn\n\
  -tolerance <tolerance>   absolute and relative; for cn, the error that all its linear solves together may leave\n\
  -steps <n>               of cn\n\
  -forward_only            time the solve alone, without a trajectory\n\
  -time_limit <seconds>    cut the run off at this time,\n\
  -memory_limit <bytes>    or once a rank has taken so much\n\
  -gradient_view           show the TS after the adjoint\n\
  -references <directory>  where reference gradients are kept\n\n\
Other options go to the TS, such as -ts_trajectory_type.\n";

#include "bench.h"
#include "problems.h"

#define WARM_UP_POINTS      17
#define MEMORY_PERIOD       16  /* steps between looks at the memory, which read a file */
#define TARGET_SHARE        0.5 /* w is this multiple of the usual initial value */
#define ILU_LEVELS          5
#define REFERENCE_TOLERANCE 1e-11

/* Differences of the cost check the reference. Their error is about COST_TOLERANCE / SHIFT + SHIFT^4. */
#define COST_TOLERANCE 1e-13
#define SHIFT          1e-3
#define AGREEMENT      1e-8

/* One gradient: what is asked for, then what it took */
typedef struct {
  const char *problem, *solver;
  PetscInt    points, fixedSteps;
  PetscReal   tolerance, timeLimit, memoryLimit; /* no limit if zero */
  PetscBool   forwardOnly;
  PetscBool   timed; /* it takes options, whereas the others use the program's Jacobian and a trajectory in memory */
  Vec         shift; /* of the initial value, or NULL */

  PetscLogDouble start, forwardSeconds, seconds, resident, peakBytes;
  const char    *status;
  PetscInt       steps;
  PetscReal      cost;
} Run;

static PetscBool IsGoingWell(const Run *run)
{
  return (PetscBool)!strcmp(run->status, "done");
}

static PetscErrorCode StopAtLimits(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  Run           *run  = ctx;
  PetscLogDouble peak = 0;
  int            over[2];

  PetscFunctionBeginUser;
  if (run->memoryLimit > 0 && step % MEMORY_PERIOD == 0) PetscCall(MemoryGetPeak(&peak));
  over[0] = run->timeLimit > 0 && MPI_Wtime() - run->start > run->timeLimit;
  over[1] = peak - run->resident > run->memoryLimit;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, over, 2, MPI_INT, MPI_LOR, PETSC_COMM_WORLD));
  if (!over[0] && !over[1]) PetscFunctionReturn(PETSC_SUCCESS);
  run->status = over[0] ? "cut" : "full";
  PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_USER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An adjoint step clears the reason, so the steps are limited instead */
static PetscErrorCode StopAdjointAtLimits(TS ts, PetscInt step, PetscReal t, Vec u, PetscInt costs, Vec *lambda, Vec *mu, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(StopAtLimits(ts, step, t, u, ctx));
  if (step > 0 && !IsGoingWell(ctx)) PetscCall(TSAdjointSetSteps(ts, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One Newton step keeps the second order. At the short steps that this order needs, one ILU with some fill serves the whole run, and beats LU. */
static PetscErrorCode SetCrankNicolson(TS ts, const Run *run)
{
  SNES      snes;
  KSP       ksp;
  PC        pc;
  PetscReal end;

  PetscFunctionBeginUser;
  PetscCall(TSSetType(ts, TSCN));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(TSSetTimeStep(ts, end / (PetscReal)run->fixedSteps));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESSetType(snes, SNESKSPONLY));
  PetscCall(SNESSetLagPreconditioner(snes, -2));
  PetscCall(SNESSetLagPreconditionerPersists(snes, PETSC_TRUE));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PetscGlobalSize > 1 ? PCBJACOBI : PCILU));
  PetscCall(PCFactorSetLevels(pc, ILU_LEVELS));
  PetscCall(KSPSetTolerances(ksp, run->tolerance / (PetscReal)run->fixedSteps, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(TS ts, Run *run)
{
  TSTrajectory trajectory;

  PetscFunctionBeginUser;
  if (!strcmp(run->solver, TSCN)) PetscCall(SetCrankNicolson(ts, run));
  else if (!strncmp(run->solver, TSRK, strlen(TSRK))) PetscCall(SetRungeKutta(ts, run->solver + strlen(TSRK)));
  else PetscCall(TSSetType(ts, run->solver));
  PetscCall(TSSetTolerances(ts, run->tolerance, NULL, run->tolerance, NULL));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  if (!run->forwardOnly) {
    PetscCall(TSSetSaveTrajectory(ts));
    PetscCall(TSGetTrajectory(ts, &trajectory));
    PetscCall(TSTrajectorySetType(trajectory, ts, TSTRAJECTORYMEMORY));
    PetscCall(TSTrajectorySetSolutionOnly(trajectory, PETSC_FALSE));
  }
  if (run->timeLimit > 0 || run->memoryLimit > 0) {
    PetscCall(TSMonitorSet(ts, StopAtLimits, run, NULL));
    PetscCall(TSAdjointMonitorSet(ts, StopAdjointAtLimits, run, NULL));
  }
  if (run->timed) PetscCall(TSSetFromOptions(ts));
  else PetscCall(TSExpSetPreferDifferences(ts, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteFailure(TS ts, Run *run)
{
  TSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(TSGetConvergedReason(ts, &reason));
  if (reason < 0) run->status = "failed";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The clock runs from a grid with an initial state to the gradient, which the caller destroys */
static PetscErrorCode Differentiate(Run *run, Vec *gradient)
{
  TS        ts;
  Vec       u;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(PETSC_COMM_WORLD, run->problem, run->points, &ts, &u));
  PetscCall(VecDuplicate(u, gradient));
  PetscCall(VecCopy(u, *gradient));
  if (run->shift) PetscCall(VecAXPY(u, 1, run->shift));
  PetscCall(MemoryStartAfresh(&run->resident));
  run->status = "done";
  run->start  = MPI_Wtime();
  PetscCall(Configure(ts, run));
  PetscCall(TSSolve(ts, u));
  run->forwardSeconds = MPI_Wtime() - run->start;
  PetscCall(NoteFailure(ts, run));
  PetscCall(TSGetStepNumber(ts, &run->steps));
  PetscCall(VecAYPX(*gradient, -TARGET_SHARE, u));
  PetscCall(VecNorm(*gradient, NORM_2, &distance));
  run->cost = distance * distance / 2;
  if (!run->forwardOnly && IsGoingWell(run)) {
    PetscCall(TSSetCostGradients(ts, 1, gradient, NULL));
    PetscCall(TSAdjointSolve(ts));
    PetscCall(NoteFailure(ts, run));
  }
  run->seconds = run->forwardOnly ? run->forwardSeconds : MPI_Wtime() - run->start;
  PetscCall(MemoryGetPeak(&run->peakBytes));
  run->peakBytes -= run->resident;
  if (run->timed) PetscCall(TSViewFromOptions(ts, NULL, "-gradient_view"));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative of the cost in a direction with entries up to 1, by central differences of fourth order */
static PetscErrorCode DifferenceCost(const Run *asked, Vec direction, PetscReal *slope)
{
  const PetscReal multiples[] = {-2, -1, 1, 2}, weights[] = {1, -8, 8, -1};
  Run             run = {.problem = asked->problem, .solver = TSEPBM, .points = asked->points, .tolerance = COST_TOLERANCE, .forwardOnly = PETSC_TRUE};
  Vec             unused;

  PetscFunctionBeginUser;
  *slope = 0;
  PetscCall(VecDuplicate(direction, &run.shift));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(weights); i++) {
    PetscCall(VecAXPBY(run.shift, multiples[i] * SHIFT, 0, direction));
    PetscCall(Differentiate(&run, &unused));
    PetscCall(VecDestroy(&unused));
    CheckTrue(IsGoingWell(&run));
    *slope += weights[i] * run.cost / (12 * SHIFT);
  }
  PetscCall(VecDestroy(&run.shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Along the gradient, which shows an error of scale, and along a random direction, whose product with any error is about that error's 2-norm */
static PetscErrorCode CheckReference(const Run *asked, Vec gradient)
{
  Vec       direction;
  PetscReal largest, length;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(gradient, NORM_INFINITY, &largest));
  PetscCall(VecNorm(gradient, NORM_2, &length));
  PetscCall(VecDuplicate(gradient, &direction));
  for (PetscInt random = 0; random < 2; random++) {
    PetscReal slope = 0, claimed, deviation;

    PetscCall(random ? VecSetSeeded(direction, 1) : VecAXPBY(direction, 1 / largest, 0, gradient));
    PetscCall(DifferenceCost(asked, direction, &slope));
    PetscCall(VecDotRealPart(gradient, direction, &claimed));
    deviation = PetscAbsReal(slope - claimed) / (random ? length : claimed);
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "The reference is within %.1e of differences of the cost\n", (double)deviation));
    CheckAtMost(deviation, AGREEMENT);
  }
  PetscCall(VecDestroy(&direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its file is named by a number that changes when the equation, the start or the end time does */
static PetscErrorCode GetReference(const Run *asked, Vec *reference)
{
  Run       run = {.problem = asked->problem, .solver = TSEPBM, .points = asked->points, .tolerance = REFERENCE_TOLERANCE};
  char      directory[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];
  PetscReal fingerprint, end;
  PetscBool stored;
  TS        ts;
  Vec       v;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(PETSC_COMM_WORLD, run.problem, run.points, &ts, &v));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(VecDuplicate(v, reference));
  PetscCall(TSComputeRHSFunction(ts, end / 3, v, *reference));
  PetscCall(VecAXPY(v, end, *reference));
  PetscCall(VecNorm(v, NORM_2, &fingerprint));
  PetscCall(VecDestroy(&v));
  PetscCall(TSDestroy(&ts));
  PetscCall(ReferenceGetDirectory(directory));
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/gradient_%s_%" PetscInt_FMT "_%.6e.bin", directory, run.problem, run.points, (double)fingerprint));
  PetscCall(PetscTestFile(path, 'r', &stored));
  if (!stored) {
    PetscCall(Differentiate(&run, &v));
    CheckTrue(IsGoingWell(&run));
    PetscCall(CheckReference(asked, v));
    PetscCall(ReferenceWrite(path, v));
    PetscCall(VecDestroy(&v));
  }
  PetscCall(ReferenceRead(path, *reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the solver's code and registers its classes, which a process does once */
static PetscErrorCode WarmUp(const Run *asked)
{
  Run run = {.problem = asked->problem, .solver = asked->solver, .points = WARM_UP_POINTS, .fixedSteps = 10, .tolerance = 1e-3};
  Vec gradient;

  PetscFunctionBeginUser;
  PetscCall(Differentiate(&run, &gradient));
  PetscCall(VecDestroy(&gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char           name[64] = "allen-cahn", solver[32] = TSEPBM;
  Run            run     = {.problem = name, .solver = solver, .fixedSteps = 100, .tolerance = 1e-6, .timed = PETSC_TRUE};
  const Problem *problem = NULL;
  PetscReal      error   = INFINITY;
  Vec            reference, gradient;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscCall(MemoryUseHeapOnly());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(ProblemFind(name, &problem));
  run.points = problem->points;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &run.points, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-solver", solver, sizeof(solver), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &run.tolerance, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &run.fixedSteps, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-forward_only", &run.forwardOnly, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-time_limit", &run.timeLimit, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-memory_limit", &run.memoryLimit, NULL));

  PetscCall(WarmUp(&run));
  PetscCall(GetReference(&run, &reference));
  PetscCall(Differentiate(&run, &gradient));
  if (!run.forwardOnly && IsGoingWell(&run)) PetscCall(VecRelativeError(gradient, reference, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "problem=%s points=%" PetscInt_FMT " solver=%s tolerance=%.3e status=%s seconds=%.5f forward=%.5f error=%.3e steps=%" PetscInt_FMT " megabytes=%.1f\n",
                        name, run.points, solver, (double)run.tolerance, run.status, run.seconds, run.forwardSeconds, (double)error, run.steps, run.peakBytes / 1e6));
  PetscCall(VecDestroy(&gradient));
  PetscCall(VecDestroy(&reference));
  PetscCall(PetscFinalize());
  return 0;
}
