/*
  When a source of J is given up. One that is far too large holds the solution back in each of very many steps, and those errors add up:
  it goes at once, and so does a wrong one at a fixed step. One that is only inexact may cost steps, but so may the next source, as at a
  kink in F. So the next gets a trial, and stays if the steps grow.
*/
#include <algebra/matrices.h>
#include <problem/jacobian/review.h>

#define FIRST_REVIEW     4   /* steps; under error control the estimate guards those before. The intervals then double, and so cost little. */
#define LONGEST_INTERVAL 64  /* steps between checks */
#define STRICT_STEPS     25  /* that count as one where an inexact source is not worth keeping */
#define LONGEST_SPAN     1e7 /* steps, for a method that needs the exact J; its errors add up over all that lie ahead */
#define TRIAL_STEPS      8   /* in which the step control finds the new size; and the least before a trial */
#define TRIAL_GAIN       2   /* in the size of the step, which pays for differences */
#define WORTHWHILE_STEPS 50  /* that must lie ahead for a trial to pay */
#define TRIAL_PATIENCE   4   /* the growth of the count of steps before a failed trial is repeated: a transient may have held it back */
#define FORGIVING_ORDER  5   /* each order beyond it extrapolates further, and about halves the error of J that limits the step */

/* The source that answers for an error in the sum, or NULL if differences of F for each column or product are all there is */
static Source Suspect(const Sum *sum)
{
  Source source = NULL;

  for (SourceKind kind = SOURCE_GIVEN; kind < SOURCE_COLUMNS && !source; kind++) source = SumFind(sum, kind);
  return source;
}

/* Whether the sources that are left have no matrix */
static PetscErrorCode AreMatrixFree(Point *point, const Experience *experience, PetscBool *matrixFree)
{
  Source   sources[MAX_SOURCES];
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(ChooseSources(point, point->callbacks->parts, experience, &n, sources));
  *matrixFree = PETSC_FALSE;
  for (PetscInt i = 0; i < n; i++) {
    if (sources[i]->ops->kind == SOURCE_MATRIX_FREE) *matrixFree = PETSC_TRUE;
    PetscCall(SourceDestroy(&sources[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rules out the suspect, unless that would leave no matrix where one must stay */
static PetscErrorCode RuleOut(const Sum *sum, Experience *experience, PetscBool keepMatrix, PetscBool *done)
{
  const SourceKind kind = Suspect(sum)->ops->kind;
  PetscBool        aij, matrixFree = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(sum->J, &aij));
  if (kind == SOURCE_GIVEN && aij && !experience->pattern) PetscCall(MatDuplicate(sum->J, MAT_DO_NOT_COPY_VALUES, &experience->pattern));
  experience->ruledOut[kind] = PETSC_TRUE;
  if (keepMatrix) PetscCall(AreMatrixFree(sum->point, experience, &matrixFree));
  *done = experience->ruledOut[kind] = matrixFree ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveUp(Review *review, const Sum *sum, Experience *experience, const Verdict *verdict, const JacobianProgress *progress, PetscBool *replaced)
{
  const PetscBool given = Suspect(sum)->ops->kind == SOURCE_GIVEN ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  /* Our own differences are too large in single rows only at a kink, where a product by differences is no better */
  PetscCall(RuleOut(sum, experience, progress->adaptive && progress->needsMatrix && !verdict->smoothly && !given ? PETSC_TRUE : PETSC_FALSE, replaced));
  if (!*replaced) PetscFunctionReturn(PETSC_SUCCESS);
  review->stepBefore = 0;
  if (given) review->cause = verdict->overstated ? ", as the Jacobian given is far too large" : ", as the Jacobian given is wrong";
  else if (!review->cause) review->cause = ", as F is not smooth or reaches beyond the pattern";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt StepsTaken(const Review *review, const Sum *sum)
{
  return sum->point->callbacks->ts->steps - review->firstStep;
}

/* A trial whose source is inexact too leads to a further one, and both are judged against the first source */
static PetscErrorCode BeginTrial(Review *review, const Sum *sum, Experience *experience, PetscReal step, PetscBool keepMatrix, PetscBool *replaced)
{
  PetscFunctionBegin;
  if (review->stepBefore == 0) {
    PetscCall(PetscArraycpy(review->ruledOutBefore, experience->ruledOut, SOURCE_MATRIX_FREE));
    review->causeBefore = review->cause;
  }
  PetscCall(RuleOut(sum, experience, keepMatrix, replaced));
  if (!*replaced) review->lastTrial = StepsTaken(review, sum);
  else {
    if (review->stepBefore == 0) review->stepBefore = step;
    review->cause = ", as an inexact Jacobian was costing steps";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndTrial(Review *review, const Sum *sum, Experience *experience, PetscReal step, PetscBool *replaced)
{
  PetscFunctionBegin;
  *replaced          = step < TRIAL_GAIN * review->stepBefore ? PETSC_TRUE : PETSC_FALSE;
  review->stepBefore = 0;
  if (!*replaced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(experience->ruledOut, review->ruledOutBefore, SOURCE_MATRIX_FREE));
  review->cause     = review->causeBefore;
  review->lastTrial = StepsTaken(review, sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a method that needs the exact J, an error E in it costs about h E (y(t + h) - y(t)) in every step ahead, and error control does not see the sum */
static PetscReal SpanOfErrors(const JacobianProgress *progress)
{
  return PetscClipInterval(progress->stepsAhead * PetscClipInterval(progress->motion, 1, LONGEST_SPAN), PetscSqr(STRICT_STEPS), LONGEST_SPAN);
}

/* How many steps the check takes for one, so that it finds smaller errors */
static PetscReal StepsAsOne(const JacobianProgress *progress, PetscBool strict)
{
  if (strict) return progress->needsExact ? SpanOfErrors(progress) : STRICT_STEPS;
  return progress->adaptive ? PetscPowRealInt(2, PetscMax(progress->order - FORGIVING_ORDER, 0)) : 1;
}

/* If a source is replaced, the experience says so, and the sum must be set up again */
PetscErrorCode ReviewSources(Review *review, const Sum *sum, Experience *experience, const JacobianSite *site, const JacobianProgress *progress, PetscBool *replaced)
{
  const TS       ts      = sum->point->callbacks->ts;
  const PetscInt steps   = StepsTaken(review, sum);
  const Source   suspect = Suspect(sum);
  /* A stencil only saves time over the other sources */
  const PetscBool strict  = suspect && (suspect->ops->kind == SOURCE_STENCIL || progress->needsExact) ? PETSC_TRUE : PETSC_FALSE;
  const PetscBool due     = steps >= PetscMax(review->next, progress->adaptive && !strict ? FIRST_REVIEW : 0) ? PETSC_TRUE : PETSC_FALSE;
  JacobianSite    seen    = *site;
  Verdict         verdict = {0};
  PetscBool       costly;

  PetscFunctionBegin;
  *replaced = PETSC_FALSE;
  if (!due && !progress->doubted) PetscFunctionReturn(PETSC_SUCCESS);
  if (due) review->next = steps + PetscClipInterval(steps, progress->adaptive ? FIRST_REVIEW : 1, LONGEST_INTERVAL);
  seen.step *= StepsAsOne(progress, strict);
  if (suspect) PetscCall(CheckJacobian(sum, &seen, &verdict));
  costly = verdict.inexact && due && steps >= TRIAL_STEPS && progress->stepsAhead > WORTHWHILE_STEPS && progress->adaptive && steps / TRIAL_PATIENCE >= review->lastTrial
             ? PETSC_TRUE
             : PETSC_FALSE;
  if (verdict.overstated || (verdict.wrong && !progress->adaptive) || (verdict.inexact && strict)) PetscCall(GiveUp(review, sum, experience, &verdict, progress, replaced));
  else if (costly) PetscCall(BeginTrial(review, sum, experience, site->step, progress->needsMatrix, replaced));
  if (*replaced) review->next = review->stepBefore > 0 ? steps + TRIAL_STEPS : steps;
  else if (due && review->stepBefore > 0) PetscCall(EndTrial(review, sum, experience, site->step, replaced));
  if (*replaced) PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT ": changing the source of the Jacobian%s\n", ts->steps, review->cause ? review->cause : " back"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
