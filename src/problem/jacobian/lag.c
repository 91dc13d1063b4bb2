/*
  When the steps renew J, and when they verify it. Assembling one often costs as much as the rest of a step, so under error control it is kept until
  the defects show its age, or a step is rejected.

  An error e of a stage Y enters the step as (F'(Y) - J) e, and extrapolated stages are worst late in the step. So a scheme that knows
  its stages beforehand takes a new J there, and not at the start. That also leaves J fresher for the steps that follow.
*/
#include <phi/internal.h>
#include <problem/jacobian/jacobianimpl.h>

#define LONGEST_LAG         7                 /* in steps of the present size; an older J saves little more */
#define LARGEST_SENSITIVITY 20                /* beyond it the age of J, and not the polynomial, would limit the next step */
#define SOLVES_A_STEP       10                /* of the rational method; both bounds grow with the steps that a factorisation is worth */
#define LEAST_DISTANCE      ((PetscReal)0.15) /* in steps; the stages are spread out, so no J is nearer to them all */
#define TRUSTED_ERROR       30                /* tolerances; a step that would be off by more without J's damping has that damping verified, however lately it was */
#define REVERIFIED_GROWTH   2                 /* of the step since the last verification, at which smaller errors of J begin to matter */

/* Steps between Jacobians as the user asks, here or from the SNES; 0 leaves it to us */
PetscErrorCode JacobianGetRequestedLag(Jacobian jacobian, const JacobianStep *step, PetscInt *lag)
{
  PetscFunctionBegin;
  *lag = jacobian->partitioned ? PETSC_INT_MAX : jacobian->settings.lag;
  if (*lag != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetLagJacobian(jacobian->point.callbacks->ts->snes, lag));
  if (*lag < 0) *lag = PETSC_INT_MAX;
  else if (*lag == 1 && step->adaptive && !step->needsExact) *lag = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error that stages cause grows with their distance from the point of linearisation. cost is that of factoring a new J, in solves. */
static PetscBool HasAged(const Lag *lag, const JacobianStep *step, PetscReal cost)
{
  const PetscReal patience = 1 + cost / SOLVES_A_STEP, since = step->time - lag->time;
  const PetscReal distance = since / step->size + LATE_STAGE, before = PetscMax(since / step->lastSize - 1 + LATE_STAGE, LEAST_DISTANCE);

  return distance > LONGEST_LAG * patience || step->sensitivity * distance / before > LARGEST_SENSITIVITY * patience ? PETSC_TRUE : PETSC_FALSE;
}

/* Call before each attempt */
PetscErrorCode JacobianPlan(Jacobian jacobian, JacobianStep step)
{
  Lag            *lag        = &jacobian->lag;
  const PetscBool overstated = lag->overstated;
  PetscInt        steps, size;
  PetscReal       cost;

  PetscFunctionBegin;
  PetscCall(JacobianGetRequestedLag(jacobian, &step, &steps));
  PetscCall(VecGetSize(jacobian->point.y, &size));
  if (!step.adaptive) jacobian->selection.stencil = STENCIL_NEVER;
  else jacobian->selection.stencil = !steps && jacobian->settings.preferDifferences && !step.frugal ? STENCIL_PREFERRED : STENCIL_IF_NONE_GIVEN;
  /* Nothing is saved by keeping a tiny or a matrix-free Jacobian */
  if (!steps && (size <= SMALL_SYSTEM_SIZE || SumFind(&jacobian->sum, SOURCE_MATRIX_FREE))) steps = 1;
  lag->step       = step.size;
  lag->accuracy   = step.accuracy;
  lag->omit       = step.omitted;
  lag->overstated = PETSC_FALSE;
  lag->always     = steps == 1 ? PETSC_TRUE : PETSC_FALSE;
  lag->atStage    = !steps && !step.omitted ? PETSC_TRUE : PETSC_FALSE;
  /* J may be from a stage of an attempt that has come to nothing, or from beyond the step that replaces it */
  lag->due = (PetscBool)(steps ? lag->age >= steps : lag->time > step.time + (step.restarting ? 0 : step.size));
  if (steps || lag->due || lag->age <= 0 || step.omitted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolverRefactorCost_Internal(jacobian->phi, step.size, &cost));
  /* If the step has outgrown its shift, the factorisation that is due may as well be of a new J */
  lag->due = step.doubted || overstated || HasAged(lag, &step, cost) || (cost == 0 && PhiSolverIsRational_Internal(jacobian->phi)) ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a new J is due that may be taken at a stage */
PetscBool JacobianWantsStage(Jacobian jacobian)
{
  return jacobian->lag.atStage && jacobian->lag.due ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool JacobianIsNeverLagged(Jacobian jacobian)
{
  return jacobian->lag.always;
}

/*
  Renews J at (t, y) if that is due. Call for each anchor, or before it for a stage; without a lag each anchor that has moved has its own J, as in the paper.
  advancing tells that the attempt follows an accepted step.
*/
PetscErrorCode JacobianUpdate(Jacobian jacobian, PetscReal t, Vec y, PetscBool moved, PetscBool advancing, PetscBool *renewed)
{
  Lag                       *lag            = &jacobian->lag;
  const Mass                 mass           = jacobian->point.mass;
  const GivenPreconditioner *preconditioner = NULL;
  PetscBool                  mayBeRational;

  PetscFunctionBegin;
  *renewed          = (PetscBool)(lag->omit != jacobian->omitted || (!lag->omit && (lag->age < 0 || (lag->due && (moved || !advancing)) || (lag->always && moved))));
  jacobian->omitted = lag->omit;
  if (!*renewed || lag->omit) PetscFunctionReturn(PETSC_SUCCESS);
  jacobian->point.step     = lag->step;
  jacobian->point.accuracy = lag->accuracy;
  if (!jacobian->linear) {
    PetscCall(JacobianEvaluate(jacobian, t, y));
    PetscCall(SumWatch(&jacobian->sum, NULL));
    PetscCall(PreconditionerFind(&jacobian->preconditioner, &jacobian->sum, &preconditioner));
  }
  PetscCall(CallbacksGatherAttachments(jacobian->point.callbacks, jacobian->point.y, &jacobian->attachments));
  PetscCall(PhiSolverMayBeRational_Internal(jacobian->phi, &mayBeRational));
  if (mayBeRational) PetscCall(MassAssembleLike(mass, JacobianOperator(jacobian)));
  PetscCall(PhiSolverRenewOperators_Internal(jacobian->phi, JacobianOperator(jacobian), MassMatrix(mass), MassIsSingular(mass) ? NULL : MassInverse(mass), preconditioner,
                                             jacobian->attachments));
  lag->time         = t;
  lag->age          = 0;
  lag->due          = PETSC_FALSE;
  lag->verifiedStep = 0;
  lag->inherited    = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an accepted step */
void JacobianAdvance(Jacobian jacobian)
{
  if (jacobian->lag.age >= 0) jacobian->lag.age++;
}

/* Makes the next update renew J */
void JacobianInvalidate(Jacobian jacobian)
{
  jacobian->lag.age = -1;
}

/* Between solves the program may write to its matrix, which loses J and no more */
PetscErrorCode JacobianResume(Jacobian jacobian, PetscBool *lost)
{
  PetscFunctionBegin;
  jacobian->lag.inherited = PETSC_TRUE;
  PetscCall(SumWatch(&jacobian->sum, lost));
  if (!*lost) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumWatch(&jacobian->sum, NULL));
  JacobianInvalidate(jacobian);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether there is a J that might serve after a restart */
PetscBool JacobianMayBeKept(Jacobian jacobian)
{
  return jacobian->sum.J && jacobian->lag.age >= 0 && !jacobian->lag.always && !jacobian->omitted && !jacobian->partitioned && !jacobian->settings.trusted ? PETSC_TRUE
                                                                                                                                                           : PETSC_FALSE;
}

/* Keeps such a J if no error of it matters to a step from the site */
PetscErrorCode JacobianKeepIfRight(Jacobian jacobian, const JacobianSite *site)
{
  Verdict verdict;

  PetscFunctionBegin;
  PetscCall(VerifyForStep(&jacobian->sum, site, &verdict));
  jacobian->lag.inherited = PETSC_TRUE;
  if (verdict.inexact) JacobianInvalidate(jacobian);
  else JacobianAdvance(jacobian);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Discard(Jacobian jacobian)
{
  PetscFunctionBegin;
  JacobianInvalidate(jacobian);
  PetscCall(SumReset(&jacobian->sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a function or a monitor has written to a matrix that J refers to. Then J is lost, and from now on it is a copy, or differenced. */
PetscErrorCode JacobianWatch(Jacobian jacobian, PetscBool *lost)
{
  PetscFunctionBegin;
  *lost = PETSC_FALSE;
  if (!jacobian->settings.trusted) PetscCall(SumWatch(&jacobian->sum, lost));
  if (!*lost) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(jacobian->point.callbacks->ts, "The Jacobian matrix changes outside its callback: no longer using it in place\n"));
  jacobian->selection.overwritten = PETSC_TRUE;
  PetscCall(Discard(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call after each attempt, with its end or NULL. Judges the sources at their own point, if that is due or there is a doubt; if one is replaced, J is lost. */
PetscErrorCode JacobianVerify(Jacobian jacobian, Vec end, Vec scratch[2], const JacobianStep *step, PetscBool *lost)
{
  const Point *point = &jacobian->point;
  JacobianStep seen  = *step;

  PetscFunctionBegin;
  *lost = PETSC_FALSE;
  if (jacobian->settings.trusted || jacobian->omitted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!point->nonanalytic || !step->needsExact, CallbacksComm(point->callbacks), PETSC_ERR_SUP,
             "F is not analytic, and this method needs its exact Jacobian: use -ts_type epbm, or pose the real and imaginary parts as two fields");
  if (jacobian->lag.overstated) seen.doubted = PETSC_TRUE;
  seen.inherited = jacobian->lag.inherited;
  if (jacobian->sum.J && !jacobian->partitioned)
    PetscCall(SelectionReview(&jacobian->selection, &jacobian->sum, &(JacobianSite){point->time, point->y, NULL, end, step->size, scratch}, &seen, lost));
  if (*lost) PetscCall(Discard(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether J damps no more than the problem does at the site, so that an estimate may count on it. Without that damping the error would be the one given. */
PetscErrorCode JacobianVerifyDamping(Jacobian jacobian, const JacobianSite *site, PetscReal error, PetscBool *isTrue)
{
  Lag            *lag     = &jacobian->lag;
  const PetscBool due     = site->step > REVERIFIED_GROWTH * lag->verifiedStep ? PETSC_TRUE : PETSC_FALSE;
  JacobianSite    seen    = *site;
  Verdict         verdict = {0};

  PetscFunctionBegin;
  if (due) lag->verifiedStep = site->step;
  else seen.other = NULL;
  if ((due || error > TRUSTED_ERROR) && jacobian->sum.J) PetscCall(VerifyForStep(&jacobian->sum, &seen, &verdict));
  lag->overstated = verdict.overstated;
  if (lag->overstated) lag->verifiedStep = 0;
  *isTrue = lag->overstated ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
