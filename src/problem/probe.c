/*
  The image of v at the speed s is (IFunction(s v) - g) / s. If the IFunction is linear in u' that is M v, with a rounding error that falls like 1 / s.
  So a disagreement between two images that outlasts a rise in s is real.
*/
#include <algebra/matrices.h>
#include <algebra/pointwise.h>
#include <problem/probe.h>

#define RISE     ((PetscReal)8192)                                     /* a power of two that takes a rounding error of 100% well below GROSS */
#define REVERSE  ((PetscReal)-0.7)                                     /* the second speed over the first: of the other sign, and rounded differently */
#define GROSS    ((PetscReal)1e-3)                                     /* a disagreement that rounding cannot cause at two speeds in a row, */
#define SLIGHT   PETSC_SQRT_MACHINE_EPSILON                            /* one that cancellation within a row of M can cause at all speeds, */
#define ROUNDING (8 * PETSC_MACHINE_EPSILON)                           /* and one that no speed would improve on */
#define STALLED  ((PetscReal)0.5)                                      /* a disagreement that keeps this share through a rise does not come from g */
#define REACH    (1 / (PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON)) /* a row that shows no u' at this multiple of the problem's scales has none */
#define NUDGE    (1000 * PETSC_MACHINE_EPSILON)                        /* a relative change in u that moves g by more than its rounding error */

/* The worst over the rows, in a comparison of two images. All are reals, to share one reduction. */
enum {
  ROWS_APART,      /* the relative disagreement */
  ROWS_PERSISTENT, /* as much of it as the same row had at the speed before */
  ROWS_OPEN,       /* 1 if a higher speed would improve a row */
  ROWS_FAINT,      /* 1 if a row is all but lost in the rounding of g */
  ROWS_ZERO,       /* 1 if a row is zero in both */
  ROWS_BROKEN,     /* 1 if a row is not finite, */
  ROWS_BROKEN_G,   /* and if g is not */
  ROWS_G,          /* |g| */
  ROWS_COUNT
};

static PetscErrorCode EvaluateG(Probe *probe, PetscReal t, Vec y, Vec g)
{
  PetscFunctionBegin;
  PetscCall(CallbacksIFunction(probe->callbacks, t, y, 0, probe->direction, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* probe->g must be that of (t, y) */
static PetscErrorCode Image(Probe *probe, PetscReal t, Vec y, Vec v, PetscReal speed, Vec image)
{
  PetscFunctionBegin;
  PetscCall(CallbacksIFunction(probe->callbacks, t, y, speed, v, image));
  PetscCall(VecAXPY(image, -1, probe->g));
  PetscCall(VecScale(image, 1 / speed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the disagreement of the row, or 0 if g hides it; before is what was returned at the speed before */
static PetscReal CompareRow(PetscScalar trial, PetscScalar image, PetscReal g, PetscReal speed, PetscReal before, PetscReal rows[])
{
  const PetscReal size = PetscMax(PetscAbsScalar(trial), PetscAbsScalar(image)), signal = speed * PetscAbsScalar(trial);
  const PetscReal apart = size > 0 ? PetscAbsScalar(trial - image) / size : 0;

  rows[ROWS_G]     = PetscMax(rows[ROWS_G], g);
  rows[ROWS_APART] = PetscMax(rows[ROWS_APART], apart);
  if (signal <= SLIGHT * g) {
    rows[size > 0 ? ROWS_FAINT : ROWS_ZERO] = rows[ROWS_OPEN] = 1;
    return 0;
  }
  rows[ROWS_PERSISTENT] = PetscMax(rows[ROWS_PERSISTENT], PetscMin(apart, before));
  if (signal < g || apart > (before > 0 && apart > STALLED * before ? SLIGHT : ROUNDING)) rows[ROWS_OPEN] = 1;
  return apart;
}

/* Compares probe->trial, taken at the speed, with probe->image */
static PetscErrorCode Compare(Probe *probe, PetscReal speed, PetscReal rows[])
{
  const PetscScalar *trial, *image, *g;
  PetscScalar       *history;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(rows, ROWS_COUNT));
  PetscCall(VecGetLocalSize(probe->g, &n));
  PetscCall(VecGetArrayRead(probe->trial, &trial));
  PetscCall(VecGetArrayRead(probe->image, &image));
  PetscCall(VecGetArrayRead(probe->g, &g));
  PetscCall(VecGetArray(probe->history, &history));
  for (PetscInt i = 0; i < n; i++) {
    if (PetscIsInfOrNanScalar(g[i])) rows[ROWS_BROKEN_G] = 1;
    else if (PetscIsInfOrNanScalar(trial[i] - image[i])) rows[ROWS_BROKEN] = 1;
    else history[i] = CompareRow(trial[i], image[i], PetscAbsScalar(g[i]), PetscAbsReal(speed), PetscRealPart(history[i]), rows);
  }
  PetscCall(VecRestoreArray(probe->history, &history));
  PetscCall(VecRestoreArrayRead(probe->g, &g));
  PetscCall(VecRestoreArrayRead(probe->image, &image));
  PetscCall(VecRestoreArrayRead(probe->trial, &trial));
  PetscCall(AlgebraReduce(probe->callbacks->algebra, ROWS_COUNT, rows, MPIU_MAX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nearest number whose square is in range */
static PetscReal Safe(PetscReal x)
{
  return PetscClipInterval(x, ALGEBRA_SMALLEST_SAFE, 1 / ALGEBRA_SMALLEST_SAFE);
}

static PetscReal PowerOfTwoBelow(PetscReal x)
{
  return PetscPowReal(2, PetscFloorReal(PetscLog2Real(x)));
}

static PetscBool MayRise(PetscReal speed, PetscReal first, const PetscReal rows[])
{
  const PetscReal scale = PetscMax(PetscMax(first, rows[ROWS_G]), 1);

  return PetscAbsReal(speed) / REACH < scale && PetscAbsReal(speed) < 1 / ALGEBRA_SMALLEST_SAFE ? PETSC_TRUE : PETSC_FALSE;
}

/* About max |u| over the time step, which an implicit type might pass as well */
static PetscErrorCode FirstSpeed(Probe *probe, PetscReal *speed)
{
  const PetscReal step = PetscAbsReal(probe->callbacks->ts->time_step);
  PetscReal       size;

  PetscFunctionBegin;
  PetscCall(VecNorm(probe->point, NORM_INFINITY, &size));
  if (PetscIsInfOrNanReal(size) || size == 0) size = 1;
  *speed = PowerOfTwoBelow(Safe(Safe(size) / (step > 0 ? Safe(step) : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bound on the rounding error of g, which is far above that of its value where its terms cancel */
static PetscErrorCode Noise(Probe *probe, PetscReal *noise)
{
  Vec nudged;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(probe->point, &nudged));
  PetscCall(VecPointwiseMult(nudged, probe->point, probe->direction));
  PetscCall(VecAYPX(nudged, NUDGE, probe->point));
  PetscCall(EvaluateG(probe, probe->time, nudged, probe->trial));
  PetscCall(VecAXPY(probe->trial, -1, probe->g));
  PetscCall(VecNorm(probe->trial, NORM_INFINITY, noise));
  PetscCall(VecDestroy(&nudged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bounded term such as tanh(u') fades like rounding as the speed rises. It shows where M u' is about as large as g. */
static PetscErrorCode CheckModerateSpeed(Probe *probe, ProbeFinding *finding)
{
  PetscReal g, size, speed, distance, noise;

  PetscFunctionBegin;
  PetscCall(VecNorm(probe->g, NORM_INFINITY, &g));
  PetscCall(VecNorm(probe->image, NORM_INFINITY, &size));
  if (1 + g >= probe->speed * size) PetscFunctionReturn(PETSC_SUCCESS);
  speed = (1 + g) / size;
  PetscCall(Image(probe, probe->time, probe->point, probe->direction, speed, probe->trial));
  PetscCall(VecAXPY(probe->trial, -1, probe->image));
  PetscCall(VecNorm(probe->trial, NORM_INFINITY, &distance));
  if (distance <= ROUGHLY_EQUAL * size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Noise(probe, &noise));
  if (speed * distance > noise) *finding = PROBE_NONLINEAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the speed and the image */
static PetscErrorCode Search(Probe *probe, ProbeFinding *finding)
{
  PetscReal first = 1, rows[ROWS_COUNT];

  PetscFunctionBegin;
  PetscCall(FirstSpeed(probe, &first));
  PetscCall(VecZeroEntries(probe->history));
  probe->speed = first / RISE;
  do {
    probe->speed *= RISE;
    PetscCall(Image(probe, probe->time, probe->point, probe->direction, probe->speed, probe->image));
    PetscCall(Image(probe, probe->time, probe->point, probe->direction, REVERSE * probe->speed, probe->trial));
    PetscCall(Compare(probe, probe->speed, rows));
    *finding = rows[ROWS_BROKEN_G] > 0 ? PROBE_NOT_FINITE : PROBE_NONLINEAR;
    if (rows[ROWS_BROKEN_G] > 0 || rows[ROWS_BROKEN] > 0 || rows[ROWS_PERSISTENT] > GROSS) PetscFunctionReturn(PETSC_SUCCESS);
    if (rows[ROWS_APART] > SLIGHT) continue;
    *finding = rows[ROWS_ZERO] > 0 ? PROBE_ZERO_ROWS : PROBE_FULL_ROWS;
    PetscCall(CheckModerateSpeed(probe, finding));
    if (*finding == PROBE_NONLINEAR) break;
  } while (rows[ROWS_OPEN] > 0 && MayRise(probe->speed, first, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The probe must be zeroed or reset */
PetscErrorCode ProbeSetUp(Probe *probe, Callbacks *callbacks, PetscReal t, Vec y, ProbeFinding *finding)
{
  PetscFunctionBegin;
  probe->callbacks = callbacks;
  probe->time      = t;
  PetscCall(VecDuplicate(y, &probe->point));
  PetscCall(VecCopy(y, probe->point));
  PetscCall(VecCreateProbe(y, &probe->direction));
  PetscCall(VecDuplicate(y, &probe->image));
  PetscCall(VecDuplicate(y, &probe->g));
  PetscCall(VecDuplicate(y, &probe->trial));
  PetscCall(VecDuplicate(y, &probe->history));
  PetscCall(EvaluateG(probe, t, probe->point, probe->g));
  PetscCall(Search(probe, finding));
  probe->recheck = probe->speed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeReset(Probe *probe)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&probe->point));
  PetscCall(VecDestroy(&probe->direction));
  PetscCall(VecDestroy(&probe->image));
  PetscCall(VecDestroy(&probe->g));
  PetscCall(VecDestroy(&probe->trial));
  PetscCall(VecDestroy(&probe->history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image = M v, for an image of any type. One more rise keeps the small entries of v accurate. g is not kept, as the program may change it between steps. */
PetscErrorCode ProbeMultiply(Probe *probe, Vec v, Vec image)
{
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &size));
  if (PetscIsInfOrNanReal(size)) PetscCall(VecSetNotFinite(image));
  else if (size <= ALGEBRA_SMALLEST_SAFE) PetscCall(VecZeroEntries(image));
  else {
    PetscCall(EvaluateG(probe, probe->time, probe->point, probe->g));
    PetscCall(Image(probe, probe->time, probe->point, v, RISE * probe->speed / PowerOfTwoBelow(size), probe->trial));
    PetscCall(VecCopy(probe->trial, image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The usual outcome of Compare(), found without the arrays of vectors that are not plain */
static PetscErrorCode AgreesPlainly(Probe *probe, PetscBool *agrees)
{
  Vec *spare;

  PetscFunctionBegin;
  *agrees = PETSC_FALSE;
  if (probe->callbacks->algebra->plainArrays) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraGetSpare(probe->callbacks->algebra, probe->image, &spare));
  PetscCall(VecWAXPY(spare[0], -1, probe->image, probe->trial));
  PetscCall(VecSizes(probe->image, spare[1]));
  PetscCall(VecScale(spare[1], SLIGHT));
  PetscCall(VecIsWithin(spare[0], spare[1], agrees));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M v at (t, y) is still the image, with u' of the other sign than last time. Where g hides it, as in a solution that blows up, it counts as unchanged. */
PetscErrorCode ProbeIsUnchanged(Probe *probe, PetscReal t, Vec y, PetscBool gKnown, PetscBool *unchanged)
{
  PetscReal speed = -probe->recheck / RISE, before = 0, rows[ROWS_COUNT];

  PetscFunctionBegin;
  *unchanged = PETSC_TRUE;
  if (!gKnown) PetscCall(EvaluateG(probe, t, y, probe->g));
  do {
    PetscBool agrees;

    speed *= RISE;
    PetscCall(Image(probe, t, y, probe->direction, speed, probe->trial));
    PetscCall(AgreesPlainly(probe, &agrees));
    PetscCall(agrees ? PetscArrayzero(rows, ROWS_COUNT) : Compare(probe, speed, rows));
    if (rows[ROWS_BROKEN_G] > 0) PetscFunctionReturn(PETSC_SUCCESS);
    if (rows[ROWS_BROKEN] > 0) break;
    if (rows[ROWS_APART] <= SLIGHT) {
      probe->recheck = speed;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (before > 0 && rows[ROWS_APART] > STALLED * before) break;
    before = rows[ROWS_FAINT] > 0 ? 0 : rows[ROWS_APART];
  } while (MayRise(speed, probe->speed, rows));
  if (rows[ROWS_G] * SLIGHT < PetscAbsReal(speed)) *unchanged = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
