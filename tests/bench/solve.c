static const char help[] = "Times one solver on one model problem and prints a line for each tolerance.\n\n\
  -problem <name>          one of tests/problems.h, tests/assembled.h or tests/waves.h\n\
  -points <n>              grid points in each direction\n\
  -solver <name>           epbm, rk<type>, rkc, rock4, bdf<order>, arkimex<type>, rosw[<type>], cvode or, with a mass matrix, ida;\n\
                           the implicit ones may go on with -ilu, -lu (lagged, under GMRES), -direct (lagged LU alone), -mg or -amg,\n\
                           and PETSc's then with +ksponly; epbm may go on with -mg, and with +<phi type> or +default;\n\
                           rk4, for waves, takes a fixed step: the stable one times (100 tolerance)^(1/8)\n\
  -tolerances <a,b,...>    absolute and relative; each is solved from scratch\n\
  -calls <n>               solve a TS in so many equal pieces\n\
  -busy                    also count the processor time of the busiest rank, without its waiting\n\
  -time_limit <seconds>    cut a solve off, and drop the tolerances after it\n\
  -stop_error <error>      drop the remaining tolerances once this error is reached\n\
  -references <directory>  where reference solutions are kept\n\
  -reference_solver <name> or none, and -reference_tolerance <tolerance>\n\n\
Other options go to the TS.\n";

#include "bench.h"
#include "problems.h"
#include "waiting.h"

#define MAX_TOLERANCES 64
#define WARM_UP_POINTS 17

/* No explicit method can make the references of the assembled problems */
#if defined(USE_SUNDIALS)
  #define IMPLICIT_REFERENCE   "cvode-direct"
  #define DAE_REFERENCE        "ida-direct"
  #define SOLID_REFERENCE      "cvode-amg"
  #define SOLID_MASS_REFERENCE "ida-amg"
#else
  #define IMPLICIT_REFERENCE   "bdf5-lu+ksponly"
  #define DAE_REFERENCE        IMPLICIT_REFERENCE
  #define SOLID_REFERENCE      "bdf5-amg+ksponly"
  #define SOLID_MASS_REFERENCE SOLID_REFERENCE
#endif
#define IMPLICIT_REFERENCE_TOLERANCE 1e-12

/* The kinks of a limiter bring every method down to a low order, so that errors near rounding are out of reach */
#define LIMITED_REFERENCE_TOLERANCE 1e-11

/* Over many periods of a wave a method of high order is far cheaper */
#define WAVE_REFERENCE           "rk8vr"
#define WAVE_REFERENCE_TOLERANCE 1e-12

/* The local callbacks of a problem on a DMDA, and the trial that counts their calls */
typedef struct {
  PetscErrorCode (*function)(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx);
  PetscErrorCode (*jacobian)(DMDALocalInfo *info, PetscReal t, void *u, Mat A, Mat B, void *ctx);
  void       *ctx;
  TimedTrial *trial;
} Counter;

static PetscErrorCode CountFunction(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx)
{
  const Counter *counter = ctx;

  counter->trial->functions++;
  return counter->function(info, t, u, f, counter->ctx);
}

static PetscErrorCode CountJacobian(DMDALocalInfo *info, PetscReal t, void *u, Mat A, Mat B, void *ctx)
{
  const Counter *counter = ctx;

  counter->trial->jacobians++;
  return counter->jacobian(info, t, u, A, B, counter->ctx);
}

/* Adds sign times PETSc's own counts of this rank's communication */
static void TallyCommunication(TimedTrial *trial, PetscLogDouble sign)
{
#if defined(PETSC_USE_LOG)
  trial->allreduces += sign * petsc_allreduce_ct;
  trial->messages += sign * (petsc_isend_ct + petsc_send_ct);
#endif
}

/* Poses the problem with callbacks that count; the TS refers to the counter and its trial */
static PetscErrorCode Pose(Counter *counter, TS *ts, Vec *u)
{
  TimedTrial *trial = counter->trial;
  DM          da;

  PetscFunctionBeginUser;
  if (AssembledFind(trial->problem)) {
    PetscCall(AssembledCreate(PETSC_COMM_WORLD, trial->problem, trial->points, &trial->model, ts, u));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (WaveFind(trial->problem)) {
    PetscCall(WaveCreate(PETSC_COMM_WORLD, trial->problem, trial->points, &trial->wave, ts, u));
    *counter = (Counter){trial->wave.problem->function, trial->wave.problem->jacobian, &trial->wave, trial};
  } else {
    const Problem *problem;

    PetscCall(ProblemFind(trial->problem, &problem));
    PetscCall(ProblemCreate(PETSC_COMM_WORLD, trial->problem, trial->points, ts, u));
    *counter = (Counter){problem->function, problem->jacobian, NULL, trial};
  }
  PetscCall(TSGetDM(*ts, &da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, CountFunction, counter));
  if (counter->jacobian) PetscCall(DMDATSSetRHSJacobianLocal(da, CountJacobian, counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The clock runs from a grid with an initial state to the solution: it includes every matrix and work vector but those of an assembled problem itself */
static PetscErrorCode TimedTrialRun(TimedTrial *trial, Vec *u)
{
  Counter        counter = {.trial = trial};
  PetscLogDouble before;
  PetscBool      busy = PETSC_FALSE;
  TS             ts;

  PetscFunctionBeginUser;
  PetscCall(Pose(&counter, &ts, u));
  PetscCall(MemoryStartAfresh(&before));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  TallyCommunication(trial, -1);
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-busy", &busy, NULL));
  if (busy) trial->rankSeconds = -BusySeconds();
  trial->start = MPI_Wtime();
  if (!strcmp(trial->method, "cvode")) PetscCall(SolveWithCVODE(trial, ts, *u));
  else if (!strcmp(trial->method, "ida")) PetscCall(SolveWithIDA(trial, ts, *u));
  else if (!strcmp(trial->method, "rkc")) PetscCall(SolveWithRKC(trial, ts, *u));
  else if (!strcmp(trial->method, "rock4")) PetscCall(SolveWithROCK4(trial, ts, *u));
  else PetscCall(SolveWithTS(trial, ts, *u));
  if (busy) trial->rankSeconds += BusySeconds();
  TallyCommunication(trial, 1);
  PetscCall(MemoryGetPeak(&trial->peakBytes));
  trial->peakBytes -= before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &trial->rankSeconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(&trial->peakBytes, &trial->rankBytes, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &trial->peakBytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  if (trial->reached >= 1) trial->cutOff = PETSC_FALSE;
  trial->functions += trial->model.functions;
  trial->jacobians += trial->model.jacobians;
  PetscCall(TSDestroy(&ts));
  PetscCall(AssembledDestroy(&trial->model));
  PetscCall(WaveDestroy(&trial->wave));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number that changes when the equation, the start or the end time does, so that a stale reference is never read */
static PetscErrorCode Fingerprint(TimedTrial trial, Vec *u, PetscReal *fingerprint)
{
  Counter   counter = {.trial = &trial};
  TS        ts;
  Vec       f;
  PetscReal end;

  PetscFunctionBeginUser;
  PetscCall(Pose(&counter, &ts, u));
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(VecDuplicate(*u, &f));
  if (trial.model.problem) PetscCall(AssembledFunction(ts, end / 3, *u, f, &trial.model));
  else PetscCall(TSComputeRHSFunction(ts, end / 3, *u, f));
  PetscCall(VecAYPX(f, end, *u));
  PetscCall(VecNorm(f, NORM_2, fingerprint));
  PetscCall(VecDestroy(&f));
  PetscCall(TSDestroy(&ts));
  PetscCall(AssembledDestroy(&trial.model));
  PetscCall(WaveDestroy(&trial.wave));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteReference(TimedTrial *trial, const char path[])
{
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(TimedTrialRun(trial, &u));
  PetscCheck(!trial->failed, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The solve for %s failed", path);
  PetscCall(ReferenceWrite(path, u));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the reference solution, after computing it if it is not on file; NULL if none is wanted */
static PetscErrorCode GetReference(const TimedTrial *asked, Vec *reference)
{
  TimedTrial trial      = {.problem = asked->problem, .points = asked->points, .tolerance = 1e-14};
  char       solver[32] = "rk5bs", directory[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];
  PetscReal  fingerprint;
  PetscBool  stored;

  PetscFunctionBeginUser;
  *reference = NULL;
  if (AssembledFind(trial.problem)) {
    PetscCall(PetscStrncpy(solver, TimedTrialIsDAE(&trial) ? DAE_REFERENCE : IMPLICIT_REFERENCE, sizeof(solver)));
    if (AssembledFind(trial.problem)->dim == 3) PetscCall(PetscStrncpy(solver, AssembledFind(trial.problem)->mass ? SOLID_MASS_REFERENCE : SOLID_REFERENCE, sizeof(solver)));
    trial.tolerance = IMPLICIT_REFERENCE_TOLERANCE;
  } else if (WaveFind(trial.problem)) {
    PetscCall(PetscStrncpy(solver, WAVE_REFERENCE, sizeof(solver)));
    trial.tolerance = WAVE_REFERENCE_TOLERANCE;
  } else if (!strcmp(trial.problem, limitedAdvection.name)) trial.tolerance = LIMITED_REFERENCE_TOLERANCE;
  PetscCall(ReferenceGetDirectory(directory));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-reference_solver", solver, sizeof(solver), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-reference_tolerance", &trial.tolerance, NULL));
  if (!strcmp(solver, "none")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TimedTrialSetSolver(&trial, solver));
  PetscCall(Fingerprint(trial, reference, &fingerprint));
  PetscCall(
    PetscSNPrintf(path, sizeof(path), "%s/%s_%" PetscInt_FMT "_%s_%.0e_%.6e.bin", directory, trial.problem, trial.points, solver, (double)trial.tolerance, (double)fingerprint));
  PetscCall(PetscTestFile(path, 'r', &stored));
  if (!stored) PetscCall(WriteReference(&trial, path));
  PetscCall(ReferenceRead(path, *reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* vectors is the peak memory in solution-sized vectors, less a Jacobian in compressed rows if one was made for a problem of problems.h (else problem is NULL) */
static PetscErrorCode TimedTrialPrint(const TimedTrial *trial, const Problem *problem, const char solver[], Vec u, PetscReal error)
{
  const PetscInt rowBytes = !problem ? 0 : (2 * problem->dim + problem->fields) * (PetscInt)(sizeof(PetscScalar) + sizeof(PetscInt)) + (PetscInt)sizeof(PetscInt);
  PetscInt       size;
  PetscReal      norm;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecNorm(u, NORM_INFINITY, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "problem=%s points=%" PetscInt_FMT " solver=%s tolerance=%.3e status=%s seconds=%.5f error=%.3e steps=%" PetscInt_FMT " rejections=%" PetscInt_FMT
                        " functions=%" PetscInt_FMT " jacobians=%" PetscInt_FMT " products=%" PetscInt_FMT " reductions=%" PetscInt_FMT " iterations=%" PetscInt_FMT
                        " allreduces=%.0f messages=%.0f megabytes=%.1f vectors=%.1f reached=%.3e norm=%.12e rank_seconds=%.3f rank_megabytes=%.1f\n",
                        trial->problem, trial->points, solver, (double)trial->tolerance, TimedTrialStatus(trial), trial->seconds, (double)error, trial->steps, trial->rejections,
                        trial->functions, trial->jacobians, trial->products, trial->reductions, trial->iterations, trial->allreduces, trial->messages, trial->peakBytes / 1e6,
                        (trial->peakBytes / (double)size - (double)(trial->jacobians || trial->reductions ? rowBytes : 0)) / sizeof(PetscScalar), (double)trial->reached,
                        (double)norm, trial->rankSeconds, trial->rankBytes / 1e6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the solver's code and registers its classes, which a process does once, so that the first solve is timed like the others */
static PetscErrorCode WarmUp(const TimedTrial *asked)
{
  TimedTrial trial = *asked;
  Vec        u;

  PetscFunctionBeginUser;
  trial.points      = WARM_UP_POINTS;
  trial.tolerance   = 1e-3;
  trial.timeLimit   = 0.02;
  trial.fromOptions = PETSC_FALSE;
  PetscCall(TimedTrialRun(&trial, &u));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClimbLadder(const TimedTrial *asked, const Problem *problem, const char solver[], Vec reference)
{
  PetscReal     tolerances[MAX_TOLERANCES] = {1e-7}, stopError = 0;
  PetscInt      count = MAX_TOLERANCES;
  PetscBool     given;
  PetscLogStage stage;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-tolerances", tolerances, &count, &given));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-stop_error", &stopError, NULL));
  PetscCall(PetscLogStageRegister("Timed solves", &stage));
  PetscCall(PetscLogStagePush(stage));
  for (PetscInt i = 0; i < (given ? count : 1); i++) {
    TimedTrial trial = *asked;
    PetscReal  error = PETSC_INFINITY;
    Vec        u;

    trial.tolerance = tolerances[i];
    PetscCall(TimedTrialRun(&trial, &u));
    if (reference && !trial.failed && !trial.cutOff) PetscCall(VecRelativeError(u, reference, NORM_INFINITY, &error));
    PetscCall(TimedTrialPrint(&trial, problem, solver, u, error < PETSC_INFINITY ? error : INFINITY));
    PetscCall(VecDestroy(&u));
    if (trial.cutOff || error <= stopError) break;
  }
  PetscCall(PetscLogStagePop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char           name[64] = "allen-cahn", solver[32] = TSEPBM;
  TimedTrial     asked   = {.problem = name, .fromOptions = PETSC_TRUE};
  const Problem *problem = NULL;
  Vec            reference;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscCall(MemoryUseHeapOnly());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  if (AssembledFind(name)) asked.points = AssembledFind(name)->points;
  else if (WaveFind(name)) asked.points = WaveFind(name)->points;
  else {
    PetscCall(ProblemFind(name, &problem));
    asked.points = problem->points;
  }
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &asked.points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-time_limit", &asked.timeLimit, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-solver", solver, sizeof(solver), NULL));
  PetscCall(TimedTrialSetSolver(&asked, solver));

  PetscCall(WarmUp(&asked));
  PetscCall(GetReference(&asked, &reference));
  PetscCall(ClimbLadder(&asked, problem, solver, reference));
  PetscCall(VecDestroy(&reference));
  PetscCall(PetscFinalize());
  return 0;
}
