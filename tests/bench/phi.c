static const char help[] = "Times PhiSolver on the Jacobian of a model problem at its initial state, with p = 4 and random vectors.\n\n\
  -problem <name>, -points <n>\n\
  -fraction <f>          the time, as a fraction of the problem's interval\n\
  -dimensions <a,b,...>  largest Krylov dimensions to try; the type's default if absent\n\
  -errors <a,b,...>      for each, the tolerance is tightened until the relative error in the 2-norm is this small\n\
  -time_limit <seconds>  give a dimension up once a solve takes longer\n\n\
Other options go to the PhiSolver.\n";

#include <epbmphi.h>
#include "check.h"
#include "problems.h"

#define P            4
#define MAX_LIST     16
#define REPEATS      3
#define RUNG         3.1622776601683795 /* between successive tolerances */
#define TAYLOR_TERMS 30

typedef struct {
  Mat       A;
  Vec       u[P + 1], exact, w;
  PetscReal t;
} Task;

typedef struct {
  PetscLogDouble seconds, iterating;
  PetscReal      error;
  PetscInt       products, dimension;
} Timing;

/* Taylor series of w' = A w + sum_k u_k s^(k-1)/(k-1)!, over substeps with |h A| <= 2: it shares nothing with a Krylov method */
static PetscErrorCode SolveByTaylorSeries(const Task *task)
{
  Vec       term, next;
  PetscReal norm, h;
  PetscInt  substeps;

  PetscFunctionBeginUser;
  PetscCall(MatNorm(task->A, NORM_INFINITY, &norm));
  substeps = 1 + (PetscInt)(norm * task->t / 2);
  h        = task->t / (PetscReal)substeps;
  PetscCall(VecDuplicate(task->w, &term));
  PetscCall(VecDuplicate(task->w, &next));
  PetscCall(VecCopy(task->u[0], task->exact));
  for (PetscInt step = 0; step < substeps; step++) {
    PetscReal scale = 1; /* h^j / j! */

    PetscCall(VecCopy(task->exact, term));
    for (PetscInt j = 1; j < TAYLOR_TERMS; j++) {
      PetscReal weight = 1;

      PetscCall(MatMult(task->A, term, next));
      for (PetscInt k = j; k <= P; k++) {
        PetscCall(VecAXPY(next, weight, task->u[k]));
        weight *= h * (PetscReal)step / (PetscReal)(k - j + 1);
      }
      scale *= h / (PetscReal)j;
      PetscCall(VecAXPY(task->exact, scale, next));
      {
        Vec previous = term;

        term = next;
        next = previous;
      }
    }
  }
  PetscCall(VecDestroy(&term));
  PetscCall(VecDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TaskSetUp(Task *task)
{
  char      name[64] = "allen-cahn";
  PetscInt  points   = PETSC_DEFAULT;
  PetscReal fraction = 0.05;
  TS        ts;
  DM        da;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-fraction", &fraction, NULL));
  PetscCall(ProblemCreate(PETSC_COMM_WORLD, name, points, &ts, &task->w));
  PetscCall(TSGetMaxTime(ts, &task->t));
  task->t *= fraction;
  PetscCall(TSGetDM(ts, &da));
  PetscCall(DMCreateMatrix(da, &task->A));
  PetscCall(TSComputeRHSJacobian(ts, 0, task->w, task->A, task->A));
  PetscCall(TSDestroy(&ts));
  for (PetscInt k = 0; k <= P; k++) {
    PetscCall(VecDuplicate(task->w, &task->u[k]));
    PetscCall(VecSetSeeded(task->u[k], k));
    PetscCall(VecScale(task->u[k], PetscPowRealInt(task->t, -k)));
  }
  PetscCall(VecDuplicate(task->w, &task->exact));
  PetscCall(SolveByTaylorSeries(task));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteDimension(PhiSolver phi, PetscInt substep, PetscReal t, PetscInt dimension, PetscReal error, void *ctx)
{
  PetscInt *largest = ctx;

  PetscFunctionBeginUser;
  *largest = PetscMax(*largest, dimension);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds sign times the running totals */
static PetscErrorCode Tally(PhiSolver phi, PetscInt sign, Timing *timing)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;
  PetscInt           products;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId("PhiIterate", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  PetscCall(PhiSolverGetCounts(phi, NULL, NULL, &products, NULL));
  timing->products += sign * products;
  timing->iterating += (double)sign * info.time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in a time step: the work vectors exist, but the matrix counts as new */
static PetscErrorCode TimeSolve(PhiSolver phi, Task *task, Timing *timing)
{
  PetscLogDouble start;

  PetscFunctionBeginUser;
  *timing = (Timing){0};
  PetscCall(Assemble(task->A));
  PetscCall(PhiSolverMonitorSet(phi, NoteDimension, &timing->dimension, NULL));
  PetscCall(Tally(phi, -1, timing));
  start = MPI_Wtime();
  PetscCall(PhiSolverSetOperator(phi, task->A));
  PetscCall(PhiSolverSolve(phi, P, task->u, 1, &task->t, &task->w));
  timing->seconds = MPI_Wtime() - start;
  PetscCall(Tally(phi, 1, timing));
  PetscCall(PhiSolverMonitorCancel(phi));
  PetscCall(VecRelativeError(task->w, task->exact, NORM_2, &timing->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best time at the loosest tolerance that reaches the error */
static PetscErrorCode TimeToError(PhiSolver phi, Task *task, PetscReal error, PetscReal timeLimit, Timing *best)
{
  PetscReal tolerance = PetscMin(0.1, 100 * error);

  PetscFunctionBeginUser;
  do {
    PetscCall(PhiSolverSetTolerances(phi, tolerance, 0));
    PetscCall(TimeSolve(phi, task, best));
    tolerance /= RUNG;
  } while (!(best->error <= error) && tolerance > 1e-15 && best->seconds < timeLimit);
  for (PetscInt i = 0; i < REPEATS && best->seconds < timeLimit; i++) {
    Timing again;

    PetscCall(TimeSolve(phi, task, &again));
    if (again.error <= error && again.seconds < best->seconds) *best = again;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryDimension(Task *task, PetscInt dimension)
{
  PetscReal errors[MAX_LIST] = {1e-7}, timeLimit = 5;
  PetscInt  count = MAX_LIST, rows;
  PetscBool given;
  PhiSolver phi;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-errors", errors, &count, &given));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-time_limit", &timeLimit, NULL));
  PetscCall(VecGetSize(task->w, &rows));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetFromOptions(phi));
  if (dimension) PetscCall(PhiSolverSetMaxDimension(phi, dimension));
  for (PetscInt i = 0; i < (given ? count : 1); i++) {
    Timing best;

    PetscCall(TimeToError(phi, task, errors[i], timeLimit, &best));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "target=%g error=%.3e seconds=%.6f iterating=%.6f products=%" PetscInt_FMT " dimension=%" PetscInt_FMT " rows=%" PetscInt_FMT "\n",
                          (double)errors[i], (double)best.error, best.seconds, best.iterating, best.products, best.dimension, rows));
  }
  PetscCall(PhiSolverView(phi, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(PhiSolverDestroy(&phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Task      task;
  PetscInt  dimensions[MAX_LIST] = {0}, count = MAX_LIST;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-dimensions", dimensions, &count, &given));
  PetscCall(TaskSetUp(&task));
  for (PetscInt i = 0; i < (given ? count : 1); i++) PetscCall(TryDimension(&task, dimensions[i]));
  for (PetscInt k = 0; k <= P; k++) PetscCall(VecDestroy(&task.u[k]));
  PetscCall(VecDestroy(&task.exact));
  PetscCall(VecDestroy(&task.w));
  PetscCall(MatDestroy(&task.A));
  PetscCall(PetscFinalize());
  return 0;
}
