/*
  PHISOLVERRATIONAL: chooses the shift, the dimension and the substeps of a shift-and-invert Krylov projection, after J. van den Eshof and
  M. Hochbruck, "Preconditioning Lanczos approximations to the matrix exponential", SIAM J. Sci. Comput. 27, 2006.

  For a spectrum near the negative axis the dimension does not depend on the stiffness, and one space gives every output.
  Substeps are for oscillations, and for outputs that lie orders of magnitude apart.
*/
#include <phi/impls/rational/spectrum.h>
#include <algebra/ritz.h>

#define LARGEST_DIMENSION  40                          /* unless the user sets one: a real spectrum reaches rounding by then */
#define SPAN_CUT           4                           /* of a substep that the largest dimension does not cover */
#define AIMED_DIMENSION    ((PetscReal)0.7)            /* of the largest, when a substep grows; for oscillations it is in proportion to the span */
#define MOST_CUTS          40                          /* in a row; they cover the range of the precision and more */
#define MOST_FAILED_SOLVES 2                           /* in a row; another shift helps if one has met an eigenvalue, and a shorter one if an iteration was too slow */
#define HOPELESS_FACTOR    10                          /* by which the substeps that seem to be needed must exceed the limit */
#define ESTIMATE_SAFETY    2                           /* the estimate is a bound only for a normal operator */
#define ASSUMED_DECAY      2                           /* of the solution within a substep, until the outputs tell */
#define SOLVES_SHARE       0.5                         /* of the tolerance, for the errors of all solves, */
#define SHARING_SOLVES     3                           /* of which about this many come near their bound with a vector that counts */
#define STRICTER           10                          /* the factor by which solves that have proved too rough are tightened */
#define TIGHTEST           (4 * PETSC_MACHINE_EPSILON) /* relative to the start: the rounding of the sum that forms an output */

/* The times that one shift g serves */
#define EARLIEST_TIME ((PetscReal)0.05) /* over g; */
#define LATEST_TIME   100               /* beyond these bounds rough data would fill the largest space */
#define OUTPUT_RANGE  30                /* the last output of a substep over the first, once a wider range has failed */
#define EARLY_WEIGHT  3                 /* the shift suits this multiple of the geometric mean of those two, if that is earlier than the last, */
#define EARLY_LIMIT   10                /* but by no more than this factor */

#define LONGEST_CONTINUATION 3 /* the factor by which a later time may exceed what the spectrum was examined for; the stages of a time stepper do */

#define FASTEST_RATE 10     /* the error seldom falls by more in an iteration, so checks that are further off are skipped */
#define COSTLY_SOLVE 300000 /* in the units of ShiftedCost: ten checks. After such a solve one always pays, as it may loosen the next. */

typedef struct {
  Basis      basis;
  Projected  projected;
  Spectrum   spectrum;
  PetscBool  started;
  PetscInt   checked;   /* the dimension of the projected problem, or 0 */
  PetscReal  span;      /* the longest substep; 0 for no limit */
  PetscReal  size;      /* the norm of x that the relative tolerance refers to */
  PetscReal  rate;      /* the share of the tolerance for a unit of sigma */
  PetscReal  lastError; /* relative to the start; a solve may be the rougher the less its vector adds */
  PetscBool  spread;    /* the outputs lie too far apart for one space */
  PetscReal  steepness; /* see Steepness(); at the last check */
  PetscReal *weights;   /* lastError at each solve */
} PhiSolver_Rational;

/* The times that a substep is to reach, from its origin, and what the space gives for them */
typedef struct {
  PetscInt     n, good; /* the first of them that meet the tolerance */
  PetscReal   *times, *norms;
  PetscScalar *c;
  PetscReal    error;    /* the largest among those */
  PetscReal    excess;   /* of the first error that does not, over its tolerance */
  PetscReal    inexact;  /* the largest error from the solves, without the growth that it shares with the result */
  PetscReal    rounding; /* the larger of that and the rounding of the projected problem */
} Goal;

static PetscReal Tolerance(PhiSolver phi, const Goal *goal)
{
  const PhiSolver_Rational *self = (PhiSolver_Rational *)phi->data;

  return PetscMax(PetscMax(phi->atol, phi->rtol * self->size) * self->rate * goal->times[goal->n - 1], TIGHTEST * self->basis.scale);
}

/* An error in Z changes the result by up to |f'| = |f| s / (g |z|^2), which is largest for slow modes, or for fast ones that do not decay */
static PetscReal Amplification(const PhiSolver_Rational *self, PetscReal s)
{
  return PetscMax(s / self->basis.g, 1) * PetscMax(self->steepness, 1);
}

/* The largest 1 / |z|^2 of the Ritz values that oscillate, or 0. One near zero may stand for any rate, so it counts only where the enclosure has room for it. */
static PetscReal Steepness(PhiSolver phi)
{
  const PhiSolver_Rational *self    = (PhiSolver_Rational *)phi->data;
  PetscReal                 largest = 0;

  for (PetscInt j = 0; j < self->projected.m; j++) {
    const PetscComplex rate = ProjectedRitzRate(&self->projected, j);

    if (ModeOscillates(rate / self->rate) && PetscAbsComplex(rate) <= self->spectrum.enclosure.highest * PetscAbsScalar(phi->ray))
      largest = PetscMax(largest, PetscSqr(PetscAbsComplex(1 - self->basis.g * rate)));
  }
  return largest;
}

static void Rewind(PhiSolver_Rational *self, PetscReal origin, Vec x, PetscReal norm)
{
  BasisRestart(&self->basis, origin, x, norm);
  self->checked   = 0;
  self->lastError = 1;
}

/* Evaluates the projected problem at the times of the goal, up to the first that fails */
static PetscErrorCode Check(PhiSolver phi, Goal *goal)
{
  PhiSolver_Rational *self      = (PhiSolver_Rational *)phi->data;
  const Basis        *basis     = &self->basis;
  const PetscReal     tolerance = Tolerance(phi, goal);
  PetscReal           noise = 0, worst[6] = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Dense, phi, 0, 0, 0));
  for (PetscInt j = 0; j < basis->m; j++) noise += basis->errors[j];
  if (self->checked != basis->m) {
    ProjectedSetPolynomials(&self->projected, basis->H, basis->room + 1, basis->m, basis->g);
    PetscCall(ProjectedPrepare(&self->projected, basis->p, noise, &self->spectrum.enclosure, PetscAbsScalar(phi->ray)));
  }
  self->checked   = basis->m;
  self->steepness = worst[5] = Steepness(phi);
  for (goal->good = 0; goal->good < goal->n; goal->good++) {
    const PetscReal s       = goal->times[goal->good];
    PetscScalar    *c       = goal->c + (size_t)goal->good * (size_t)basis->room;
    PetscReal       inexact = 0, growth = 1, truncation;
    ProjectedError  error;

    PetscCall(ProjectedEvaluate(&self->projected, s, c, &error));
    truncation = ESTIMATE_SAFETY * error.truncation * basis->scale;
    if (!error.bounded || truncation > tolerance || (error.rounding * basis->scale > tolerance && error.rounding > phi->toleratedNoise)) {
      worst[1] = error.bounded ? truncation : basis->scale;
      break;
    }
    for (PetscInt j = 0; j < basis->m; j++) {
      inexact += basis->errors[j] * PetscMax(PetscAbsScalar(c[j]), self->weights[j]);
      growth = PetscMax(growth, PetscAbsScalar(c[j]));
    }
    worst[2] = PetscMax(worst[2], truncation);
    worst[3] = PetscMax(worst[3], inexact * Amplification(self, s) * basis->scale / growth);
    worst[4] = PetscMax(worst[4], error.rounding * basis->scale);
  }
  PetscCall(PetscLogEventEnd(PHI_Dense, phi, 0, 0, 0));
  /* The LAPACK of another rank may round differently */
  worst[0] = (PetscReal)(goal->n - goal->good);
  PetscCall(AlgebraReduce(phi->algebra, 6, worst, MPIU_MAX));
  goal->good      = goal->n - (PetscInt)worst[0];
  goal->excess    = worst[1] / tolerance;
  self->steepness = worst[5];
  goal->error     = worst[2];
  goal->inexact   = worst[3];
  goal->rounding  = PetscMax(worst[3], worst[4]);
  self->lastError = PetscClipInterval(PetscMax(worst[1], tolerance) / basis->scale, PETSC_MACHINE_EPSILON, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extend(PhiSolver phi, const Goal *goal, PetscBool *costly)
{
  PhiSolver_Rational *self      = (PhiSolver_Rational *)phi->data;
  Basis              *basis     = &self->basis;
  const PetscReal     tolerance = Tolerance(phi, goal), before = ShiftedGetWork(phi->shifted);

  PetscFunctionBegin;
  self->weights[basis->m] = self->lastError;
  PetscCall(
    BasisExtend(phi, basis, (PetscReal)SOLVES_SHARE / SHARING_SOLVES * tolerance / (Amplification(self, goal->times[goal->n - 1]) * (basis->strict ? STRICTER : self->lastError))));
  *costly = ShiftedGetWork(phi->shifted) - before > COSTLY_SOLVE ? PETSC_TRUE : PETSC_FALSE;
  if (basis->m == 1 && self->size == 0) self->size = basis->scale / ASSUMED_DECAY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Grows the space until it gives all times of the goal, or is full */
static PetscErrorCode Cover(PhiSolver phi, Goal *goal)
{
  Basis         *basis  = &((PhiSolver_Rational *)phi->data)->basis;
  const PetscInt least  = PetscMin(basis->p ? basis->p : 2, basis->room); /* before that the space may not have met every term of the forcing */
  PetscInt       next   = basis->m ? basis->m : least;
  PetscBool      costly = PETSC_FALSE;

  PetscFunctionBegin;
  goal->good = 0;
  while (phi->reason > 0) {
    const PetscBool full = basis->m == basis->room || basis->exhausted ? PETSC_TRUE : PETSC_FALSE;

    if (full || basis->m >= next || (costly && basis->m > 1)) {
      PetscCall(Check(phi, goal));
      if (full || (goal->good == goal->n && basis->m >= least)) break;
      next = PetscMax(least, basis->m + 1 + (PetscInt)(PetscLogReal(PetscMax(goal->excess, 1)) / PetscLogReal(FASTEST_RATE)));
    }
    PetscCall(Extend(phi, goal, &costly));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outputs of the goal's good times; if the substep is not the last, basis->rhs gets the solution at its end */
static PetscErrorCode Form(PhiSolver phi, Goal *goal, PetscInt nout, PetscBool last, Vec base, Vec w[], PetscBool *redo)
{
  PhiSolver_Rational *self      = (PhiSolver_Rational *)phi->data;
  Basis              *basis     = &self->basis;
  const PetscReal     tolerance = Tolerance(phi, goal);
  PetscInt            count     = nout;

  PetscFunctionBegin;
  if (nout) PetscCall(BasisCombine(phi, basis, nout, goal->c, base, w, goal->norms));
  if (!last) PetscCall(BasisCombine(phi, basis, 1, goal->c + (size_t)(goal->good - 1) * (size_t)basis->room, NULL, &basis->rhs, &goal->norms[count++]));
  *redo = PETSC_FALSE;
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < count; i++) self->size = PetscMax(PetscMin(self->size, goal->norms[i]), PETSC_MACHINE_EPSILON * basis->scale);
  if (Tolerance(phi, goal) < tolerance && goal->error > Tolerance(phi, goal)) *redo = PETSC_TRUE;
  else if (goal->inexact > Tolerance(phi, goal) && goal->inexact > phi->toleratedNoise * basis->scale) {
    /* The solves may have been made for a looser tolerance or other times. If they are too rough again, it is rounding that limits them. */
    *redo         = basis->strict ? PETSC_FALSE : PETSC_TRUE;
    basis->strict = PETSC_TRUE;
    if (*redo) Rewind(self, basis->origin, basis->x, basis->xNorm);
    else phi->reason = PHI_DIVERGED_ROUNDING;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StartSubstep(PhiSolver phi, PetscReal origin, Vec x, PetscReal norm)
{
  PhiSolver_Rational *self = (PhiSolver_Rational *)phi->data;

  Rewind(self, origin, x, norm);
  self->size = norm / ASSUMED_DECAY;
  phi->substeps++;
}

/* Aims at the outputs within the span, and at its end if others lie beyond; gives the number of outputs among the times */
static PetscInt Aim(PhiSolver_Rational *self, PetscInt pieces, PetscInt n, const PetscReal sigma[], Goal *goal)
{
  if (pieces > 1 && (self->span == 0 || self->span * (PetscReal)pieces > 1)) self->span = 1 / (PetscReal)pieces;
  PetscReal limit   = self->span > 0 ? self->span : sigma[n - 1];
  PetscInt  outputs = 0;

  if (self->spread) limit = PetscMin(limit, OUTPUT_RANGE * (sigma[0] - self->basis.origin));
  /* An output within rounding of the end belongs to this substep, or the next would have no length */
  limit += 4 * PETSC_MACHINE_EPSILON * (self->basis.origin + limit);
  for (; outputs < n && sigma[outputs] - self->basis.origin <= limit; outputs++) goal->times[outputs] = sigma[outputs] - self->basis.origin;
  goal->n = outputs;
  if (!outputs) goal->times[goal->n++] = self->span;
  return outputs;
}

/* A space from an earlier call is kept if it gives the times of the goal, or has a shift that suits them */
static PetscErrorCode FitShift(PhiSolver phi, Goal *goal)
{
  PhiSolver_Rational *self  = (PhiSolver_Rational *)phi->data;
  Basis              *basis = &self->basis;
  const PetscReal     first = goal->times[0], last = goal->times[goal->n - 1];

  PetscFunctionBegin;
  if (basis->m && (last < EARLIEST_TIME * basis->g || last > LATEST_TIME * basis->g)) {
    PetscCall(Check(phi, goal));
    if (goal->good < goal->n) Rewind(self, basis->origin, basis->x, basis->xNorm);
  }
  if (!basis->m)
    PetscCall(PhiSolverChooseShift_Internal(phi, PetscClipInterval(EARLY_WEIGHT * PetscSqrtReal(first) * PetscSqrtReal(last), last / EARLY_LIMIT, last), basis->p, &basis->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Oscillations keep the substeps as short as they are, so that the rest of the work can be foreseen */
static PetscErrorCode Review(PhiSolver phi, PetscReal remaining)
{
  const PhiSolver_Rational *self     = (PhiSolver_Rational *)phi->data;
  PhiSolverProgress         progress = {.oscillatory = self->spectrum.oscillatory};

  PetscFunctionBegin;
  if (progress.oscillatory && self->span > 0) progress.solvesAhead = AIMED_DIMENSION * (PetscReal)self->basis.room * remaining / self->span;
  PetscCall(PhiSolverReview_Internal(phi, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One substep, as long as the largest dimension allows, which reaches the first ndone outputs */
static PetscErrorCode Substep(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[], Goal *goal, PetscInt *ndone)
{
  PhiSolver_Rational *self  = (PhiSolver_Rational *)phi->data;
  Basis              *basis = &self->basis;
  PetscBool           redo  = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt cuts = 0, failures = 0; redo && phi->reason > 0;) {
    const PetscInt outputs = Aim(self, PhiSolverPieces(phi), n, sigma, goal);

    PetscCall(FitShift(phi, goal));
    PetscCall(Cover(phi, goal));
    if (phi->reason == PHI_DIVERGED_LINEAR_SOLVE && ++failures <= MOST_FAILED_SOLVES) {
      phi->reason = PHI_CONVERGED_TOL;
      goal->good  = 0;
    }
    if (phi->reason < 0) break;
    if (goal->good) {
      *ndone = PetscMin(goal->good, outputs);
      PetscCall(Form(phi, goal, *ndone, *ndone == n ? PETSC_TRUE : PETSC_FALSE, base, w, &redo));
      continue;
    }
    if (!self->spread && goal->times[goal->n - 1] > OUTPUT_RANGE * goal->times[0]) self->spread = PETSC_TRUE;
    else self->span = goal->times[goal->n - 1] / SPAN_CUT;
    if (++cuts > MOST_CUTS || (self->span > 0 && basis->origin + self->span == basis->origin)) phi->reason = PHI_DIVERGED_ITS;
    else PetscCall(Review(phi, sigma[n - 1] - basis->origin));
    Rewind(self, basis->origin, basis->x, basis->xNorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on from the end of a substep, which lies in basis->rhs */
static PetscErrorCode Advance(PhiSolver phi, const Goal *goal, PetscInt nout, PetscInt taken, PetscReal target)
{
  PhiSolver_Rational *self   = (PhiSolver_Rational *)phi->data;
  Basis              *basis  = &self->basis;
  const PetscReal     length = goal->times[goal->good - 1];
  /* Then it is the growth that limits the span, and not the dimension; and overflow will end the work if nothing else does */
  const PetscBool soaring = PETSC_MACHINE_EPSILON * goal->norms[nout] > basis->norms[0] + basis->forcing ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  if (goal->good < goal->n) self->span = PetscMax(length, goal->times[goal->n - 1] / SPAN_CUT);
  else if (2 * basis->m <= basis->room && !soaring) self->span *= AIMED_DIMENSION * (PetscReal)basis->room / (PetscReal)basis->m;
  if (taken >= phi->maxSubsteps ||
      (taken >= HOPELESS_FACTOR && !soaring && target - phi->reached > HOPELESS_FACTOR * (PetscReal)phi->maxSubsteps * self->span && self->span > 0 && 2 * basis->m > basis->room))
    phi->reason = PHI_DIVERGED_ITS;
  else PetscCall(Review(phi, target - phi->reached));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(basis->rhs, basis->start));
  StartSubstep(phi, phi->reached, basis->start, goal->norms[nout]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(PhiSolver phi, PetscReal time)
{
  PhiSolver_Rational *self = (PhiSolver_Rational *)phi->data;
  const PetscInt      room = phi->dimensionSet ? phi->maxDimension : PetscMin(phi->maxDimension, LARGEST_DIMENSION);

  PetscFunctionBegin;
  if (!self->basis.vecs) {
    PetscCall(BasisSetUp(phi, &self->basis, room));
    PetscCall(ProjectedSetUp(&self->projected, room));
    PetscCall(PetscMalloc1(room, &self->weights));
  }
  PetscCall(BasisPose(phi, &self->basis));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  self->basis.strict = PETSC_FALSE;
  PetscCall(SpectrumUpdate(phi, &self->spectrum, time, &self->basis, &self->projected));
  StartSubstep(phi, 0, self->basis.x, self->basis.xNorm);
  self->span = self->steepness = 0;
  self->spread                 = PETSC_FALSE;
  self->started                = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverEvaluate_Rational(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[])
{
  PhiSolver_Rational *self  = (PhiSolver_Rational *)phi->data;
  const Basis        *basis = &self->basis;
  PetscInt            done  = 0;
  Goal                goal  = {0};
  const PetscReal     time  = sigma[n - 1] * PetscAbsScalar(phi->ray);

  PetscFunctionBegin;
  if (!self->started || sigma[0] <= basis->origin || !SpectrumCovers(&self->spectrum, time / LONGEST_CONTINUATION)) PetscCall(Start(phi, time));
  self->rate = 1 / sigma[n - 1];
  PetscCall(PetscMalloc3(n, &goal.times, n + 1, &goal.norms, (size_t)n * (size_t)basis->room, &goal.c));
  for (PetscInt taken = 1; phi->reason > 0 && done < n && (basis->x || basis->p); taken++) {
    PetscInt more = 0;

    PetscCall(Substep(phi, n - done, sigma + done, base, w + done, &goal, &more));
    if (phi->reason < 0) break;
    done += more;
    phi->reached = more ? sigma[done - 1] : basis->origin + goal.times[0];
    PetscCall(PhiSolverMonitor(phi, phi->reached, basis->m, PetscMax(goal.error, goal.rounding)));
    if (done < n) PetscCall(Advance(phi, &goal, more, taken, sigma[n - 1]));
  }
  PhiSolverRoot(phi)->phase = self->steepness > 0 ? PetscSqrtReal(self->steepness) * sigma[n - 1] / basis->g : 0;
  PetscCall(PetscFree3(goal.times, goal.norms, goal.c));
  /* What is zero and unforced stays zero */
  for (; phi->reason > 0 && done < n; done++) PetscCall(base ? VecCopy(base, w[done]) : VecZeroEntries(w[done]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverBegin_Rational(PhiSolver phi)
{
  PetscFunctionBegin;
  ((PhiSolver_Rational *)phi->data)->started = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverView_Rational(PhiSolver phi, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(AlgebraView(phi->algebra, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverReset_Rational(PhiSolver phi)
{
  PhiSolver_Rational *self = (PhiSolver_Rational *)phi->data;

  PetscFunctionBegin;
  PetscCall(BasisReset(&self->basis));
  PetscCall(ProjectedReset(&self->projected));
  PetscCall(PetscFree(self->weights));
  self->started  = PETSC_FALSE;
  self->spectrum = (Spectrum){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERRATIONAL - Krylov projection with (M - gamma A)^-1 M, whose dimension does not grow with the stiffness

  Options Database Keys:
+ -phi_ksp_type <type>                 - and the other options of the `KSP` and `PC` that solve with M - gamma A; by default the solver chooses
- -phi_rational_max_memory <megabytes> - the largest factorisation that it may choose, on one rank

  Level: intermediate

  Note:
  It suits a spectrum near the negative axis. Many oscillations within the time take many substeps.

.seealso: `PhiSolver`, `PhiSolverSetType()`, `PhiSolverSetMassMatrix()`, `PhiSolverRationalGetKSP()`, `PhiSolverRationalSetMaxMemory()`
M*/
PetscErrorCode PhiSolverCreate_Rational(PhiSolver phi)
{
  PhiSolver_Rational *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  phi->data          = self;
  phi->takesMass     = PETSC_TRUE;
  phi->balances      = PETSC_TRUE;
  phi->ops->begin    = PhiSolverBegin_Rational;
  phi->ops->evaluate = PhiSolverEvaluate_Rational;
  phi->ops->view     = PhiSolverView_Rational;
  phi->ops->reset    = PhiSolverReset_Rational;
  PetscFunctionReturn(PETSC_SUCCESS);
}
