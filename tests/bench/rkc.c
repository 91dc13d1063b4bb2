/* The second-order Runge-Kutta-Chebyshev method, with the constants of the paper that stabilized.c cites */
#include "stabilized.h"

#define DAMPING     (2.0 / 13)
#define STABILITY   1.54 /* s stages are stable while STABILITY h radius <= s^2 - 1 */
#define MOST_FACTOR 10.0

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

/* Rounding errors grow as the square of the number of stages, which limits it and then the step */
static PetscInt ChooseStages(Stabilized *run)
{
  const PetscReal most = PetscMax(2, PetscFloorReal(PetscSqrtReal(run->trial->tolerance / STABILIZED_ROUNDING)));
  PetscReal       stages;

  stages = 1 + PetscFloorReal(PetscSqrtReal(1 + STABILITY * run->h * run->radius));
  if (stages > most) run->h = (most * most - 1) / (STABILITY * run->radius);
  return (PetscInt)PetscMin(stages, most);
}

/* Y_j = (1 - mu - nu) y + mu Y_{j-1} + nu Y_{j-2} + h kappa (F(Y_{j-1}) - (1 - b_{j-1} T_{j-1}) f), with b_j = T_j'' / T_j'^2 at w0 */
static PetscErrorCode TakeStages(const Stabilized *run, PetscInt stages)
{
  const PetscReal h = run->h, w0 = 1 + DAMPING / PetscSqr((PetscReal)stages);
  const Chebyshev top    = ChebyshevAt(stages, w0);
  const PetscReal w1     = top.slope / top.curvature;
  Chebyshev       before = {1, 0, 0}, last = {w0, 1, 0};
  PetscReal       bBefore = 1 / (4 * w0 * w0), bLast = bBefore, abscissa = w1 * bLast;

  PetscFunctionBeginUser;
  PetscCall(VecWAXPY(run->work[1], h * abscissa, run->f, run->y));
  for (PetscInt j = 2; j <= stages; j++) {
    const Chebyshev next = ChebyshevNext(w0, last, before);
    const PetscReal b = next.curvature / PetscSqr(next.slope), mu = 2 * w0 * b / bLast, nu = -b / bBefore, kappa = 2 * w1 * b / bLast;
    const Terms     terms = {5,
                             {mu, nu, 1 - mu - nu, -h * kappa * (1 - bLast * last.value), h * kappa},
                             {run->work[(j - 1) % 3], j > 2 ? run->work[(j - 2) % 3] : run->y, run->y, run->f, run->work[j % 3]}};

    PetscCall(TSComputeRHSFunction(run->ts, run->t + h * abscissa, terms.x[0], run->work[j % 3]));
    PetscCall(StabilizedCombine(run->work[j % 3], &terms));
    abscissa = w1 * next.curvature / next.slope;
    before   = last;
    last     = next;
    bBefore  = bLast;
    bLast    = b;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(Stabilized *run, const void *ctx, PetscInt *result, PetscInt *slope, PetscReal *error)
{
  const PetscInt stages = ChooseStages(run);
  const Vec      yNew = run->work[stages % 3], fNew = run->work[(stages + 1) % 3];

  PetscFunctionBeginUser;
  *result = stages % 3;
  *slope  = (stages + 1) % 3;
  PetscCall(TakeStages(run, stages));
  PetscCall(TSComputeRHSFunction(run->ts, run->t + run->h, yNew, fNew));
  PetscCall(StabilizedErrorNorm(run, yNew, &(Terms){4, {12.0 / 15, -12.0 / 15, 6 * run->h / 15, 6 * run->h / 15}, {run->y, yNew, run->f, fNew}}, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithRKC(TimedTrial *trial, TS ts, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(StabilizedSolve(&(StabilizedMethod){3, 1.0 / 3, MOST_FACTOR, Attempt, NULL}, trial, ts, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
