/*
  The control of RKC and ROCK4, as in Sommeijer, Shampine and Verwer, "RKC: an explicit solver for parabolic PDEs",
  J. Comput. Appl. Math. 88 (1998). Before each step a method is told a bound on the spectral radius, with the clock stopped.
*/
#include "stabilized.h"
#include "problems.h"

#define SAFETY       0.8
#define LEAST_FACTOR 0.1
#define STRETCH      1.1 /* a step may grow by this much to reach the end */
#define FIRST_SHARE  0.1 /* of the step that Euler's method could take */

static PetscErrorCode UpdateRadius(Stabilized *run)
{
  const PetscLogDouble paused = MPI_Wtime();
  const Problem       *problem;
  DM                   da;

  PetscFunctionBeginUser;
  PetscCall(ProblemFind(run->trial->problem, &problem));
  PetscCall(TSGetDM(run->ts, &da));
  PetscCall(ProblemBoundSpectrum(problem, da, run->y, &run->radius));
  run->trial->start += MPI_Wtime() - paused;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a constant count the sum is unrolled, and the loop around it vectorised */
PROBLEM_EXPANDED PetscScalar Sum(PetscInt count, const PetscReal c[], const PetscScalar *const x[], PetscInt i)
{
  PetscScalar sum = c[0] * x[0][i];

  for (PetscInt k = 1; k < count; k++) sum += c[k] * x[k][i];
  return sum;
}

PROBLEM_EXPANDED void Combine(PetscInt count, Terms terms, const PetscScalar *const x[], PetscInt n, PetscScalar z[])
{
#pragma GCC ivdep
  for (PetscInt i = 0; i < n; i++) z[i] = Sum(count, terms.c, x, i);
}

/* z = the sum of the terms, in one pass; z may be one of them */
PetscErrorCode StabilizedCombine(Vec z, const Terms *terms)
{
  const PetscScalar *in[STABILIZED_TERMS] = {NULL};
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(z, &n));
  PetscCall(VecGetArray(z, &out));
  for (PetscInt k = 0; k < terms->count; k++) PetscCall(VecGetArrayRead(terms->x[k], &in[k]));
  if (terms->count == 2) Combine(2, *terms, in, n, out);
  else if (terms->count == 3) Combine(3, *terms, in, n, out);
  else if (terms->count == 4) Combine(4, *terms, in, n, out);
  else if (terms->count == 5) Combine(5, *terms, in, n, out);
  for (PetscInt k = 0; k < terms->count; k++) PetscCall(VecRestoreArrayRead(terms->x[k], &in[k]));
  PetscCall(VecRestoreArray(z, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROBLEM_EXPANDED PetscReal SumSquares(PetscInt count, Terms terms, const PetscScalar *const x[], PetscInt n, const PetscScalar y[])
{
  PetscReal sum = 0;

#pragma omp simd reduction(+ : sum)
  for (PetscInt i = 0; i < n; i++) sum += PetscSqr(PetscAbsScalar(Sum(count, terms.c, x, i)) / (1 + PetscAbsScalar(y[i])));
  return sum;
}

/* The weighted rms norm of the sum of the terms, in one pass */
PetscErrorCode StabilizedErrorNorm(const Stabilized *run, Vec yNew, const Terms *terms, PetscReal *norm)
{
  const PetscScalar *in[STABILIZED_TERMS], *y;
  PetscInt           n, size;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(yNew, &n));
  PetscCall(VecGetSize(yNew, &size));
  PetscCall(VecGetArrayRead(yNew, &y));
  for (PetscInt k = 0; k < STABILIZED_TERMS; k++) in[k] = y; /* with the coefficient zero */
  for (PetscInt k = 0; k < terms->count; k++) PetscCall(VecGetArrayRead(terms->x[k], &in[k]));
  *norm = SumSquares(STABILIZED_TERMS, *terms, in, n, y);
  for (PetscInt k = 0; k < terms->count; k++) PetscCall(VecRestoreArrayRead(terms->x[k], &in[k]));
  PetscCall(VecRestoreArrayRead(yNew, &y));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norm, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *norm = PetscSqrtReal(*norm / (PetscReal)size) / run->trial->tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the error of a step of Euler's method of size 1 / radius */
static PetscErrorCode ChooseFirstStep(Stabilized *run, PetscReal span)
{
  const PetscReal h = span / PetscMax(1, span * run->radius);
  PetscReal       error;

  PetscFunctionBeginUser;
  PetscCall(VecWAXPY(run->work[0], h, run->f, run->y));
  PetscCall(TSComputeRHSFunction(run->ts, run->t + h, run->work[0], run->work[1]));
  PetscCall(StabilizedErrorNorm(run, run->work[0], &(Terms){2, {-h, h}, {run->f, run->work[1]}}, &error));
  run->h = FIRST_SHARE * h < span * PetscSqrtReal(error) ? FIRST_SHARE * h / PetscSqrtReal(error) : span;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Swap(Vec *a, Vec *b)
{
  Vec kept = *a;

  *a = *b;
  *b = kept;
}

static PetscErrorCode Advance(const StabilizedMethod *method, Stabilized *run, PetscReal end)
{
  TimedTrial *trial    = run->trial;
  PetscReal   lastStep = 0, lastError = 0; /* of the last accepted step */

  PetscFunctionBeginUser;
  while (run->t < end && !trial->failed && !trial->cutOff) {
    PetscInt  result, slope;
    PetscReal error, factor;

    if (STRETCH * run->h >= end - run->t) run->h = end - run->t;
    PetscCall(method->attempt(run, method->ctx, &result, &slope, &error));
    error  = PetscIsInfOrNanReal(error) ? PETSC_MAX_REAL : PetscMax(error, PETSC_MACHINE_EPSILON);
    factor = SAFETY * PetscPowReal(error, -method->exponent);
    if (error > 1) trial->rejections++;
    else {
      if (trial->steps++) factor *= PetscMin(1, run->h / lastStep * PetscPowReal(lastError / error, method->exponent));
      lastStep  = run->h;
      lastError = error;
      run->t    = run->h < end - run->t ? run->t + run->h : end;
      Swap(&run->y, &run->work[result]);
      Swap(&run->f, &run->work[slope]);
      PetscCall(UpdateRadius(run));
    }
    run->h *= PetscClipInterval(factor, LEAST_FACTOR, method->mostFactor);
    trial->failed = (PetscBool)(run->t < end && run->h < STABILIZED_ROUNDING * end);
    PetscCall(TimedTrialCheckClock(trial, PETSC_COMM_WORLD));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StabilizedSolve(const StabilizedMethod *method, TimedTrial *trial, TS ts, Vec u)
{
  Stabilized run = {.trial = trial, .ts = ts, .y = u};
  Vec       *owned;
  PetscReal  end;

  PetscFunctionBeginUser;
  PetscCheck(!trial->model.problem && !trial->wave.problem, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The benchmark runs %s only on the problems of problems.h", trial->method);
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(VecDuplicateVecs(u, method->vectors + 1, &owned));
  for (PetscInt k = 0; k < method->vectors; k++) run.work[k] = owned[k];
  run.f = owned[method->vectors];
  PetscCall(UpdateRadius(&run));
  PetscCall(TSComputeRHSFunction(ts, run.t, u, run.f));
  PetscCall(ChooseFirstStep(&run, end));
  PetscCall(Advance(method, &run, end));
  PetscCall(VecCopy(run.y, u));
  trial->seconds = MPI_Wtime() - trial->start;
  trial->reached = run.t / end;
  PetscCall(VecDestroyVecs(method->vectors + 1, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
