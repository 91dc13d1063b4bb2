/*
  The second-order Runge-Kutta-Chebyshev method with the error control of Sommeijer, Shampine and Verwer,
  "RKC: an explicit solver for parabolic PDEs", J. Comput. Appl. Math. 88 (1998). The constants are theirs.
  Before each step it is told a bound on the spectral radius, with the clock stopped.
*/
#include "bench.h"
#include "problems.h"

#define DAMPING      (2.0 / 13)
#define STABILITY    1.54 /* s stages are stable while STABILITY h radius <= s^2 - 1 */
#define SAFETY       0.8
#define LEAST_FACTOR 0.1
#define MOST_FACTOR  10.0
#define STRETCH      1.1 /* a step may grow by this much to reach the end */
#define FIRST_SHARE  0.1 /* of the step that Euler's method could take */
#define ROUNDING     (10 * PETSC_MACHINE_EPSILON)

typedef struct {
  TimedTrial    *trial;
  const Problem *problem;
  TS             ts;
  Vec            y, f, stage[3]; /* f is F(t, y); stage j is in stage[j % 3] */
  PetscReal      t, end, h, radius;
  PetscReal      lastStep, lastError; /* of the last accepted step */
} RKC;

/* T_j, T_j' and T_j'' at one point */
typedef struct {
  PetscReal value, slope, curvature;
} Chebyshev;

static Chebyshev ChebyshevNext(PetscReal x, Chebyshev last, Chebyshev before)
{
  return (Chebyshev){2 * x * last.value - before.value, 2 * last.value + 2 * x * last.slope - before.slope, 4 * last.slope + 2 * x * last.curvature - before.curvature};
}

static Chebyshev ChebyshevAt(PetscInt degree, PetscReal x)
{
  Chebyshev before = {1, 0, 0}, last = {x, 1, 0};

  for (PetscInt j = 2; j <= degree; j++) {
    const Chebyshev next = ChebyshevNext(x, last, before);

    before = last;
    last   = next;
  }
  return last;
}

static PetscErrorCode UpdateRadius(RKC *rkc)
{
  const PetscLogDouble paused = MPI_Wtime();
  DM                   da;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(rkc->ts, &da));
  PetscCall(ProblemBoundSpectrum(rkc->problem, da, rkc->y, &rkc->radius));
  rkc->trial->start += MPI_Wtime() - paused;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = weight z + the sum of c[k] x[k], in one pass */
static PetscErrorCode Combine(Vec z, PetscReal weight, const PetscReal c[4], const Vec x[4])
{
  const PetscReal    c0 = c[0], c1 = c[1], c2 = c[2], c3 = c[3];
  const PetscScalar *in[4];
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(z, &n));
  PetscCall(VecGetArray(z, &out));
  for (PetscInt k = 0; k < 4; k++) PetscCall(VecGetArrayRead(x[k], &in[k]));
  const PetscScalar *x0 = in[0], *x1 = in[1], *x2 = in[2], *x3 = in[3];

#pragma omp simd
  for (PetscInt i = 0; i < n; i++) out[i] = weight * out[i] + c0 * x0[i] + c1 * x1[i] + c2 * x2[i] + c3 * x3[i];
  for (PetscInt k = 0; k < 4; k++) PetscCall(VecRestoreArrayRead(x[k], &in[k]));
  PetscCall(VecRestoreArray(z, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weighted rms norm of a (y - yNew) + b f + c fNew, in one pass */
static PetscErrorCode ErrorNorm(const RKC *rkc, Vec yNew, Vec fNew, PetscReal a, PetscReal b, PetscReal c, PetscReal *norm)
{
  const Vec          x[4] = {rkc->y, yNew, rkc->f, fNew};
  const PetscScalar *in[4];
  PetscReal          sum = 0;
  PetscInt           n, size;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(yNew, &n));
  PetscCall(VecGetSize(yNew, &size));
  for (PetscInt k = 0; k < 4; k++) PetscCall(VecGetArrayRead(x[k], &in[k]));
  const PetscScalar *y0 = in[0], *y1 = in[1], *f0 = in[2], *f1 = in[3];

#pragma omp simd reduction(+ : sum)
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal before = PetscAbsScalar(y0[i]), after = PetscAbsScalar(y1[i]);
    const PetscReal share = PetscAbsScalar(a * (y0[i] - y1[i]) + b * f0[i] + c * f1[i]) / (1 + PetscMax(before, after));

    sum += share * share;
  }
  for (PetscInt k = 0; k < 4; k++) PetscCall(VecRestoreArrayRead(x[k], &in[k]));
  PetscCallMPI(MPI_Allreduce(&sum, norm, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *norm = PetscSqrtReal(*norm / (PetscReal)size) / rkc->trial->tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the error of a step of Euler's method of size 1 / radius */
static PetscErrorCode ChooseFirstStep(RKC *rkc)
{
  const PetscReal span = rkc->end - rkc->t, h = span / PetscMax(1, span * rkc->radius);
  PetscReal       error;

  PetscFunctionBeginUser;
  PetscCall(VecWAXPY(rkc->stage[0], h, rkc->f, rkc->y));
  PetscCall(TSComputeRHSFunction(rkc->ts, rkc->t + h, rkc->stage[0], rkc->stage[1]));
  PetscCall(ErrorNorm(rkc, rkc->stage[0], rkc->stage[1], 0, -h, h, &error));
  rkc->h = FIRST_SHARE * h < span * PetscSqrtReal(error) ? FIRST_SHARE * h / PetscSqrtReal(error) : span;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding errors grow as the square of the number of stages, which limits it and then the step */
static PetscInt ChooseStages(RKC *rkc)
{
  const PetscReal most = PetscMax(2, PetscFloorReal(PetscSqrtReal(rkc->trial->tolerance / ROUNDING)));
  PetscReal       stages;

  if (STRETCH * rkc->h >= rkc->end - rkc->t) rkc->h = rkc->end - rkc->t;
  stages = 1 + PetscFloorReal(PetscSqrtReal(1 + STABILITY * rkc->h * rkc->radius));
  if (stages > most) rkc->h = (most * most - 1) / (STABILITY * rkc->radius);
  return (PetscInt)PetscMin(stages, most);
}

/* Y_j = (1 - mu - nu) y + mu Y_{j-1} + nu Y_{j-2} + h kappa (F(Y_{j-1}) - (1 - b_{j-1} T_{j-1}) f), with b_j = T_j'' / T_j'^2 at w0 */
static PetscErrorCode TakeStages(const RKC *rkc, PetscInt stages)
{
  const PetscReal h = rkc->h, w0 = 1 + DAMPING / PetscSqr((PetscReal)stages);
  const Chebyshev top    = ChebyshevAt(stages, w0);
  const PetscReal w1     = top.slope / top.curvature;
  Chebyshev       before = {1, 0, 0}, last = {w0, 1, 0};
  PetscReal       bBefore = 1 / (4 * w0 * w0), bLast = bBefore, abscissa = w1 * bLast;

  PetscFunctionBeginUser;
  PetscCall(VecWAXPY(rkc->stage[1], h * abscissa, rkc->f, rkc->y));
  for (PetscInt j = 2; j <= stages; j++) {
    const Chebyshev next = ChebyshevNext(w0, last, before);
    const PetscReal b = next.curvature / PetscSqr(next.slope), mu = 2 * w0 * b / bLast, nu = -b / bBefore, kappa = 2 * w1 * b / bLast;
    const PetscReal c[4] = {mu, nu, 1 - mu - nu, -h * kappa * (1 - bLast * last.value)};
    const Vec       x[4] = {rkc->stage[(j - 1) % 3], j > 2 ? rkc->stage[(j - 2) % 3] : rkc->y, rkc->y, rkc->f};

    PetscCall(TSComputeRHSFunction(rkc->ts, rkc->t + h * abscissa, x[0], rkc->stage[j % 3]));
    PetscCall(Combine(rkc->stage[j % 3], h * kappa, c, x));
    abscissa = w1 * next.curvature / next.slope;
    before   = last;
    last     = next;
    bBefore  = bLast;
    bLast    = b;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Swap(Vec *a, Vec *b)
{
  Vec kept = *a;

  *a = *b;
  *b = kept;
}

static PetscErrorCode AttemptStep(RKC *rkc)
{
  const PetscInt  stages = ChooseStages(rkc);
  const PetscReal h      = rkc->h;
  Vec            *yNew = &rkc->stage[stages % 3], *fNew = &rkc->stage[(stages + 1) % 3];
  PetscReal       error, factor;

  PetscFunctionBeginUser;
  PetscCall(TakeStages(rkc, stages));
  PetscCall(TSComputeRHSFunction(rkc->ts, rkc->t + h, *yNew, *fNew));
  PetscCall(ErrorNorm(rkc, *yNew, *fNew, 12.0 / 15, 6 * h / 15, 6 * h / 15, &error));
  if (PetscIsInfOrNanReal(error)) error = PetscPowRealInt(SAFETY / LEAST_FACTOR, 3);
  error  = PetscMax(error, PETSC_MACHINE_EPSILON);
  factor = SAFETY / PetscCbrtReal(error);
  if (error > 1) rkc->trial->rejections++;
  else {
    if (rkc->trial->steps++) factor *= h / rkc->lastStep * PetscCbrtReal(rkc->lastError / error);
    rkc->lastStep  = h;
    rkc->lastError = error;
    rkc->t         = h < rkc->end - rkc->t ? rkc->t + h : rkc->end;
    Swap(&rkc->y, yNew);
    Swap(&rkc->f, fNew);
    PetscCall(UpdateRadius(rkc));
  }
  rkc->h             = h * PetscClipInterval(factor, LEAST_FACTOR, MOST_FACTOR);
  rkc->trial->failed = (PetscBool)(rkc->t < rkc->end && rkc->h < ROUNDING * rkc->end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithRKC(TimedTrial *trial, TS ts, Vec u)
{
  RKC rkc = {.trial = trial, .ts = ts, .y = u};
  Vec work[4];

  PetscFunctionBeginUser;
  PetscCheck(!trial->model.problem, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The benchmark runs rkc only on the problems on a DMDA");
  PetscCall(ProblemFind(trial->problem, &rkc.problem));
  PetscCall(TSGetMaxTime(ts, &rkc.end));
  for (PetscInt k = 0; k < 4; k++) PetscCall(VecDuplicate(u, &work[k]));
  for (PetscInt k = 0; k < 3; k++) rkc.stage[k] = work[k];
  rkc.f = work[3];
  PetscCall(UpdateRadius(&rkc));
  PetscCall(TSComputeRHSFunction(ts, rkc.t, u, rkc.f));
  PetscCall(ChooseFirstStep(&rkc));
  while (rkc.t < rkc.end && !trial->failed && !trial->cutOff) {
    PetscCall(AttemptStep(&rkc));
    PetscCall(TimedTrialCheckClock(trial, PETSC_COMM_WORLD));
  }
  PetscCall(VecCopy(rkc.y, u));
  trial->seconds = MPI_Wtime() - trial->start;
  trial->reached = rkc.t / rkc.end;
  for (PetscInt k = 0; k < 4; k++) PetscCall(VecDestroy(&work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
