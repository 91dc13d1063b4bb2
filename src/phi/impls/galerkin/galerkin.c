/*
  PHISOLVERGALERKIN: solves the problem exactly in a space V, and grows V by B r, where r is a residual of that solution and B one application of
  a preconditioner for M - gamma A. Successive problems of a parabolic equation lie in nearly the same small space, so V is kept.

  The error is the integral of exp((t - s) M^-1 A) M^-1 r(s). In a mode that does not grow, the part from around the time s is at most about
  s |(M - gamma A)^-1 r(s)|, or gamma times that norm if the mode is still alive at an output. So r is a sum of the residuals at one time in each octave,
  with those weights and random signs. Then |B r| estimates the error without favouring any time, and B r points to where most of it is.
*/
#include <algebra/symmetry.h>
#include <phi/impls/galerkin/trajectory.h>

#define MOST_VECTORS     60                            /* unless the user sets a dimension: a step seldom needs more before a compression */
#define OUTPUT_RANGE     30                            /* the last output over the first, that one shift serves */
#define EARLY_OCTAVES    4                             /* below the first output that are sampled in any case */
#define MOST_OCTAVES     50                            /* that are sampled; they cover the precision */
#define LATE_SAMPLES     3                             /* in the last octave, where a polynomial forcing varies most */
#define COHERENCE        2                             /* the parts of the error in a slow mode add up, while those of the mix have random signs */
#define REMEMBERED_DRAWS 4                             /* of the samples; one has fewer times than the space keeps vectors */
#define LASTING          3                             /* a residual at an output's time over this still acts at the output */
#define LUCK             10                            /* by which the signs may lower one estimate; two in a row are seldom both low, unless there are very many */
#define RESONANCE        4                             /* the frequencies of the residual lie beyond those of the space, and its parts add up in phase */
#define TIGHTEST         (100 * PETSC_MACHINE_EPSILON) /* relative to the solution: the rounding of its derivative */
#define SPARE_STEPS      4                             /* times the fewest; two more squarings cost less than the iteration that finding too few would */
#define PROGRESS         2                             /* by which the error must fall while the space is filled once */
#define ROUNDING_LEVEL   1000                          /* an error below this many roundings of the stiffness does not fall because of them */

/* The shift, beside the best one */
#define GOOD_RANGE     4  /* the ratio within which the iterations hardly depend on it */
#define WIDEST_RANGE   50 /* and within which it is tried, */
#define FEW_ITERATIONS 2  /* for this many iterations; they suffice at the loose tolerance of a stage */
#define LEAD           3  /* the most by which a new one is larger */

typedef struct {
  Subspace   space;
  Trajectory trajectory;
  PetscBool  posed;
  PetscReal  bound;    /* on the frequencies of M^-1 A */
  PetscInt   sequence; /* of the operators that it was found in, plus 1 */
  PetscInt   draws, applications, compressions;
} PhiSolver_Galerkin;

/* The outputs that share a shift */
typedef struct {
  PetscInt         n;
  const PetscReal *sigma;
  PetscReal        g, earliest, delta, bound; /* the shift, the first time that is sampled, the step of the trajectory, and the highest frequency */
  PetscScalar     *y, *mixed;                 /* the outputs; and the sum of the samples, followed by that of their rates */
  PetscBool        bounded;                   /* the trajectory is, at all those times */
  PetscReal        size, largest, change;     /* the least and the largest norm of an output, and the most that one has moved */
} Goal;

static PhiSolver_Galerkin *GalerkinOf(PhiSolver phi)
{
  return (PhiSolver_Galerkin *)phi->data;
}

/* In [0, 1), and the same on all ranks */
static PetscReal Draw(PhiSolver_Galerkin *self)
{
  self->draws = (self->draws + 1) % PETSC_INT_MAX;
  return DrawEntry(1, self->draws) - 1;
}

static PetscBool ShiftSuits(const Goal *goal, PetscReal range)
{
  const PetscReal best = BEST_SHIFT * goal->sigma[goal->n - 1];

  return goal->g * range >= best && goal->g <= best * range ? PETSC_TRUE : PETSC_FALSE;
}

/* Where the steps are expected to grow, a larger shift lasts longer */
static PetscErrorCode RenewShift(PhiSolver phi, Goal *goal)
{
  const PetscReal best = BEST_SHIFT * goal->sigma[goal->n - 1];

  PetscFunctionBegin;
  goal->g = PetscClipInterval(ShiftedGetOutlook(phi->shifted).gamma / PetscAbsScalar(phi->ray), best, LEAD * best);
  PetscCall(ShiftedSetShift(phi->shifted, goal->g * phi->ray));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mixes the residuals of the times at which the trajectory is bounded. With remember, the space notes the solutions there. */
static PetscErrorCode Sample(PhiSolver phi, Goal *goal, PetscBool remember)
{
  PhiSolver_Galerkin *self       = GalerkinOf(phi);
  Trajectory         *trajectory = &self->trajectory;
  const PetscInt      n = trajectory->squaring.m, octaves = (PetscInt)PetscLog2Real(goal->sigma[goal->n - 1] / goal->earliest);
  const PetscReal     last = goal->sigma[goal->n - 1], alive = PetscMax(goal->bound, LASTING / goal->sigma[0]);
  PetscBool           bounded = PETSC_TRUE;
  PetscInt            k;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(goal->mixed, 2 * n));
  for (k = octaves + LATE_SAMPLES - 1; k >= 0; k--) {
    const PetscReal depth = k > LATE_SAMPLES ? (PetscReal)(k - LATE_SAMPLES) + Draw(self) : k ? ((PetscReal)k - Draw(self)) / LATE_SAMPLES : 0;
    const PetscReal s = last * PetscPowReal(2, -depth), weight = PetscMax(COHERENCE * (k > LATE_SAMPLES ? s : s / (LATE_SAMPLES + 1)), goal->g * PetscMin(s * alive, 1));
    const PetscReal sign = Draw(self) < (PetscReal)0.5 ? -1 : 1;

    PetscCall(TrajectoryEvaluate(trajectory, s, &bounded));
    if (!bounded) break;
    for (PetscInt i = 0; i < n; i++) {
      goal->mixed[i] += sign * weight * trajectory->state[i];
      goal->mixed[n + i] += sign * weight * trajectory->rate[i];
    }
    if (remember) PetscCall(SubspaceRemember(&self->space, trajectory->state));
  }
  /* Without any sample, the residual is that of a solution which stays as it starts */
  if (k == octaves + LATE_SAMPLES - 1) PetscCall(PetscArraycpy(goal->mixed, trajectory->start, n));
  if (!bounded) goal->bounded = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the projected problem for the outputs and for a new mix of samples. The LAPACK of another rank may round differently. */
static PetscErrorCode Project(PhiSolver phi, Goal *goal)
{
  PhiSolver_Galerkin *self     = GalerkinOf(phi);
  Subspace           *space    = &self->space;
  PetscReal           worst[4] = {0, -PETSC_MAX_REAL, space->norms[0], 0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Dense, phi, 0, 0, 0));
  PetscCall(TrajectoryPose(phi, &self->trajectory, space, goal->delta));
  goal->bounded = PETSC_TRUE;
  for (PetscInt i = 0; i < goal->n && goal->bounded; i++) {
    PetscScalar *y = SubspaceColumn(space, goal->y, i);

    PetscCall(TrajectoryEvaluate(&self->trajectory, goal->sigma[i], &goal->bounded));
    if (!goal->bounded) break;
    for (PetscInt j = 0; j < space->m; j++) y[j] -= self->trajectory.state[j];
    worst[3] = PetscMax(worst[3], SubspaceNorm(space, y));
    PetscCall(PetscArraycpy(y, self->trajectory.state, space->m));
    worst[1] = PetscMax(worst[1], -SubspaceNorm(space, y));
    worst[2] = PetscMax(worst[2], SubspaceNorm(space, y));
  }
  PetscCall(Sample(phi, goal, PETSC_FALSE));
  PetscCall(PetscLogEventEnd(PHI_Dense, phi, 0, 0, 0));
  worst[0] = goal->bounded ? 0 : 1;
  PetscCall(AlgebraReduce(phi->algebra, 4, worst, MPIU_MAX));
  goal->bounded = worst[0] > 0 ? PETSC_FALSE : PETSC_TRUE;
  goal->size    = -worst[1];
  goal->largest = worst[2];
  goal->change  = worst[3];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compresses a space that is full, keeping only what the present solution needs */
static PetscErrorCode MakeRoom(PhiSolver phi, Goal *goal)
{
  PhiSolver_Galerkin *self = GalerkinOf(phi);

  PetscFunctionBegin;
  if (self->space.m < self->space.room) PetscFunctionReturn(PETSC_SUCCESS);
  if (goal->bounded) self->space.nsnapshots = 0;
  for (PetscInt k = 0; k < REMEMBERED_DRAWS && goal->bounded; k++) PetscCall(Sample(phi, goal, PETSC_TRUE));
  PetscCall(SubspacePose(phi, &self->space, PETSC_TRUE));
  PetscCall(PetscArrayzero(goal->y, goal->n * self->space.room));
  PetscCall(Project(phi, goal));
  self->compressions++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One iteration. error is the estimate for the solution before it, or PETSC_MAX_REAL if that was not bounded. */
static PetscErrorCode Iterate(PhiSolver phi, Goal *goal, PetscReal *error)
{
  PhiSolver_Galerkin *self  = GalerkinOf(phi);
  Subspace           *space = &self->space;
  PetscReal           gain, norm = 0;
  Vec                 residual;

  PetscFunctionBegin;
  PetscCall(MakeRoom(phi, goal));
  PetscCall(PetscLogEventBegin(PHI_Iterate, phi, 0, 0, 0));
  PetscCall(SubspaceResidual(phi, space, goal->mixed, goal->mixed + self->trajectory.squaring.m, goal->mixed + space->m, &residual));
  PetscCall(ShiftedPrecondition(phi->shifted, residual, space->V[space->m], &gain));
  if (gain > 0) PetscCall(AlgebraNorms(phi->algebra, 1, &space->V[space->m], &norm));
  if (gain <= 0 || PetscIsInfOrNanReal(norm)) {
    PetscCall(AlgebraNorms(phi->algebra, 1, &residual, &norm));
    phi->reason = PetscIsInfOrNanReal(norm) ? PHI_DIVERGED_NANORINF : PHI_DIVERGED_LINEAR_SOLVE;
  } else PetscCall(SubspaceExtend(phi, space, norm, NULL));
  PetscCall(PetscLogEventEnd(PHI_Iterate, phi, 0, 0, 0));
  self->applications++;
  *error = goal->bounded ? gain * norm : PETSC_MAX_REAL;
  if (phi->reason > 0) PetscCall(Project(phi, goal));
  PetscCall(PetscInfo(phi, "Dimension %" PetscInt_FMT ": the error was about %g, and the outputs have moved by %g\n", space->m, (double)*error, (double)goal->change));
  *error = goal->bounded ? PetscMax(*error, goal->change) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error counts only for a trajectory that resolves its modes, and more if one oscillates: the residual may resonate with it, and B hides that */
static PetscErrorCode Confirm(PhiSolver phi, Goal *goal, PetscReal *error)
{
  const PetscReal last = goal->sigma[goal->n - 1];
  PetscReal       needs[2];

  PetscFunctionBegin;
  PetscCall(TrajectoryExamine(&GalerkinOf(phi)->trajectory, goal->earliest, last, &needs[0], &needs[1]));
  needs[0] = -needs[0];
  PetscCall(AlgebraReduce(phi->algebra, 2, needs, MPIU_MAX));
  *error *= PetscMax(RESONANCE * goal->g * needs[1], 1);
  PhiSolverRoot(phi)->phase = needs[1] * last;
  if (-needs[0] == goal->delta) PetscFunctionReturn(PETSC_SUCCESS);
  *error = PETSC_MAX_REAL;
  if (needs[0] < 0) goal->delta = -needs[0];
  PetscCall(Project(phi, goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an error that no longer falls: is it one of rounding, and then one that the owner can live with? */
static PetscErrorCode JudgeStagnation(PhiSolver phi, Goal *goal, PetscReal *error)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(ShiftedGetNorm(phi->shifted, &norm));
  if (*error < PETSC_MAX_REAL) PetscCall(Confirm(phi, goal, error));
  if (*error == PETSC_MAX_REAL || *error > ROUNDING_LEVEL * PETSC_MACHINE_EPSILON * (1 + norm * PetscAbsScalar(phi->ray)) * goal->largest) phi->reason = PHI_DIVERGED_ITS;
  else if (*error > phi->toleratedNoise * goal->largest) phi->reason = PHI_DIVERGED_ROUNDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Grows the space until the outputs meet the tolerance, or sets the reason */
static PetscErrorCode Reach(PhiSolver phi, Goal *goal, PetscReal *error)
{
  const Subspace *space = &GalerkinOf(phi)->space;
  PetscReal       mark = PETSC_MAX_REAL, before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(Project(phi, goal));
  for (PetscInt iterations = 0, patience = space->room; phi->reason > 0; patience--) {
    if (iterations++ == FEW_ITERATIONS && !ShiftSuits(goal, GOOD_RANGE)) {
      PetscCall(RenewShift(phi, goal));
      PetscCall(Sample(phi, goal, PETSC_FALSE));
    }
    PetscCall(Iterate(phi, goal, error));
    if (phi->reason < 0) break;
    const PetscReal estimate = *error, tolerance = PetscMax(PetscMax(phi->atol, phi->rtol * goal->size), TIGHTEST * goal->largest);

    *error = PetscMax(estimate, estimate < before / LUCK || iterations > space->room ? LUCK * estimate : before);
    before = estimate;
    if (goal->bounded && *error <= tolerance) PetscCall(Confirm(phi, goal, error));
    if (goal->bounded && *error <= tolerance) break;
    if (*error < mark / PROGRESS) {
      mark     = *error;
      patience = *error <= phi->toleratedNoise * goal->largest ? space->kept : space->room;
    } else if (patience <= 0) {
      PetscCall(JudgeStagnation(phi, goal, error));
      break;
    }
    PetscCall(PhiSolverReview_Internal(phi, (PhiSolverProgress){0}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for the rational method, the bound for one operator of a sequence serves the next ones */
static PetscErrorCode Pose(PhiSolver phi)
{
  PhiSolver_Galerkin *self = GalerkinOf(phi);
  const PhiSolver     root = PhiSolverRoot(phi);
  PetscReal           start, forcing;

  PetscFunctionBegin;
  if (!self->space.vecs) {
    /* A repeated call is given less dimension to change its rounding, which an empty space does here anyway */
    const PetscInt vectors = phi->maxDimension * (root->repeats + 1);

    PetscCall(SubspaceSetUp(phi, &self->space, phi->dimensionSet ? vectors : PetscMin(vectors, MOST_VECTORS)));
    PetscCall(TrajectorySetUp(&self->trajectory, self->space.room));
  }
  PetscCall(PhiSolverForcingSize_Internal(phi, &start, &forcing, self->space.norms));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  if (self->sequence != root->posed.sequence + 1) {
    PetscCall(MatBoundFrequency(phi->A, phi->M, 1 / PetscAbsScalar(phi->ray), self->space.work, &self->bound));
  }
  self->sequence = root->posed.sequence + 1;
  PetscCall(SubspacePose(phi, &self->space, PETSC_FALSE));
  self->posed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Takes the outputs that one shift serves. A fast oscillation is excited as early as its period, and so the samples go back to that unless none can be there.
  The residual of a start that is rough may be over as early as its fastest decay.
*/
static PetscErrorCode Aim(PhiSolver phi, PetscInt n, const PetscReal sigma[], Goal *goal)
{
  const PetscReal unit = PetscAbsScalar(phi->ray);
  PetscReal       norm;
  PetscScalar     kept;

  PetscFunctionBegin;
  goal->sigma = sigma;
  for (goal->n = 1; goal->n < n && sigma[goal->n] <= OUTPUT_RANGE * sigma[0];) goal->n++;
  PetscCall(ShiftedGetPreconditionerShift(phi->shifted, &kept));
  kept /= phi->ray;
  goal->g = PetscRealPart(kept);
  if (PetscImaginaryPart(kept) != 0 || !ShiftSuits(goal, WIDEST_RANGE)) PetscCall(RenewShift(phi, goal));
  PetscCall(ShiftedGetNorm(phi->shifted, &norm));
  goal->bound = unit * (PetscImaginaryPart(phi->ray) == 0 ? PetscMin(GalerkinOf(phi)->bound, norm) : norm);
  goal->earliest =
    sigma[0] / PetscClipInterval((GalerkinOf(phi)->space.norms[0] > 0 ? unit * norm : goal->bound) * sigma[0], PetscPowRealInt(2, EARLY_OCTAVES), PetscPowRealInt(2, MOST_OCTAVES));
  goal->delta = goal->earliest / (SPARE_STEPS * SquaringFewestSteps(phi->p));
  PetscCall(PetscArrayzero(goal->y, goal->n * GalerkinOf(phi)->space.room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverEvaluate_Galerkin(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[])
{
  PhiSolver_Galerkin *self = GalerkinOf(phi);
  Goal                goal = {0};

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (!self->posed) PetscCall(Pose(phi));
  PetscCall(PetscMalloc2(n * self->space.room, &goal.y, 2 * (self->space.room + phi->p), &goal.mixed));
  for (PetscInt done = 0; done < n && phi->reason > 0; done += goal.n) {
    PetscReal error;

    phi->substeps++;
    PetscCall(Aim(phi, n - done, sigma + done, &goal));
    PetscCall(Reach(phi, &goal, &error));
    if (phi->reason > 0) PetscCall(SubspaceCombine(phi, &self->space, goal.n, goal.y, base, w + done));
    if (phi->reason < 0) break;
    PetscCall(Sample(phi, &goal, PETSC_TRUE));
    phi->reached = sigma[done + goal.n - 1];
    PetscCall(PhiSolverMonitor(phi, phi->reached, self->space.m, error));
  }
  /* What has misled this problem must not mislead the next */
  if (phi->reason < 0) self->space.nsnapshots = self->space.m = 0;
  PetscCall(PetscFree2(goal.y, goal.mixed));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverBegin_Galerkin(PhiSolver phi)
{
  PetscFunctionBegin;
  GalerkinOf(phi)->posed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverView_Galerkin(PhiSolver phi, PetscViewer viewer)
{
  const PhiSolver_Galerkin *self = GalerkinOf(phi);

  PetscFunctionBegin;
  if (self->space.vecs)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  kept space: %" PetscInt_FMT " vectors of at most %" PetscInt_FMT ", compressed to %" PetscInt_FMT "\n", self->space.m,
                                     self->space.room, self->space.kept));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  applications of the preconditioner=%" PetscInt_FMT ", compressions of a full space=%" PetscInt_FMT "\n", self->applications,
                                   self->compressions));
  PetscCall(AlgebraView(phi->algebra, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverReset_Galerkin(PhiSolver phi)
{
  PhiSolver_Galerkin *self = GalerkinOf(phi);

  PetscFunctionBegin;
  PetscCall(SubspaceReset(&self->space));
  PetscCall(TrajectoryReset(&self->trajectory));
  self->posed    = PETSC_FALSE;
  self->sequence = self->draws = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERGALERKIN - Projection on a space that is kept from one problem to the next, and grown by single applications of a preconditioner

  Options Database Key:
. -phi_pc_type <type> - and the other options of the `PC` for M - gamma A; by default the solver chooses

  Level: intermediate

  Notes:
  It suits large problems of diffusion, with any mass matrix, where a factorisation costs too much. It gives `PHI_DIVERGED_ITS` if its error stops falling,
  as it does for many oscillations or with a weak preconditioner; `PHISOLVERAUTO` then goes on with another type.

  A shell that is not Hermitian should have `MatMultTranspose()`, or an iteration takes a product for each vector of the space.

.seealso: `PhiSolver`, `PhiSolverSetType()`, `PHISOLVERRATIONAL`, `PhiSolverRationalGetKSP()`, `PhiSolverSetMaxDimension()`
M*/
PetscErrorCode PhiSolverCreate_Galerkin(PhiSolver phi)
{
  PhiSolver_Galerkin *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  phi->data          = self;
  phi->takesMass     = PETSC_TRUE;
  phi->balances      = PETSC_TRUE;
  phi->projects      = PETSC_TRUE;
  phi->ops->begin    = PhiSolverBegin_Galerkin;
  phi->ops->evaluate = PhiSolverEvaluate_Galerkin;
  phi->ops->view     = PhiSolverView_Galerkin;
  phi->ops->reset    = PhiSolverReset_Galerkin;
  PetscFunctionReturn(PETSC_SUCCESS);
}
