/* Keeps J up to date, and falls back on another source when one fails */
#include <problem/jacobian/analytic.h>
#include <problem/jacobian/review.h>
#include <problem/jacobian/preconditioner.h>

/* In Jacobians, between checks that F is analytic. The intervals double, and one check is not enough: |u|^2 u is analytic at u = 0. */
#define LONGEST_ANALYTIC_INTERVAL 64

/* What J leaves out of an F that is not analytic errs the same way in every step, and the norm of a wave drifts  several times as fast as with real fields */
#define NONANALYTIC_WEIGHT 16

struct _n_Jacobian {
  Point          point;
  Sum            sum;
  Experience     experience;
  Preconditioner preconditioner;
  PetscBool      partitioned; /* J is the derivative of the implicit part alone */
  Review         review;
  PetscInt       updates;
  PetscInt       firstUpdate, analyticDue; /* of the solve, and counted from that, the update at which F is next checked */
  PetscBool      warned;                   /* that F is not analytic */
};

PetscErrorCode JacobianCreate(Callbacks *callbacks, Mass mass, Jacobian *jacobian)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(jacobian));
  (*jacobian)->point = (Point){.callbacks = callbacks, .mass = mass};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a new solve, in which every source gets a new chance */
PetscErrorCode JacobianSetUp(Jacobian jacobian, PetscBool partitioned, Vec model)
{
  PetscFunctionBegin;
  PetscCall(SumReset(&jacobian->sum));
  PetscCall(PointSetUp(&jacobian->point, model));
  PetscCall(MatDestroy(&jacobian->experience.pattern));
  jacobian->review      = (Review){.firstStep = jacobian->point.callbacks->ts->steps};
  jacobian->experience  = (Experience){.overwritten = jacobian->experience.overwritten};
  jacobian->partitioned = partitioned;
  jacobian->firstUpdate = jacobian->updates;
  jacobian->analyticDue = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianReset(Jacobian jacobian)
{
  PetscFunctionBegin;
  PetscCall(SumReset(&jacobian->sum));
  PetscCall(PreconditionerReset(&jacobian->preconditioner));
  PetscCall(PointReset(&jacobian->point));
  PetscCall(MatDestroy(&jacobian->experience.pattern));
  jacobian->experience = (Experience){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianDestroy(Jacobian *jacobian)
{
  PetscFunctionBegin;
  PetscCall(JacobianReset(*jacobian));
  PetscCall(PetscFree(*jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The explicit part of a partitioned problem is never linearised, and need not be analytic */
static PetscErrorCode WatchAnalytic(Jacobian jacobian)
{
  Point         *point   = &jacobian->point;
  const PetscInt updates = jacobian->updates - jacobian->firstUpdate;

  PetscFunctionBegin;
  if (jacobian->partitioned || point->nonanalytic || updates < jacobian->analyticDue) PetscFunctionReturn(PETSC_SUCCESS);
  jacobian->analyticDue = updates + PetscClipInterval(updates, 1, LONGEST_ANALYTIC_INTERVAL);
  PetscCall(AnalyticCheck(point));
  if (!point->nonanalytic || jacobian->warned) PetscFunctionReturn(PETSC_SUCCESS);
  jacobian->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)point->callbacks->ts), PETSC_STDERR,
                         "Warning from epbm: F is not analytic, so no complex matrix is its Jacobian. J is its complex-linear part, and the rest costs steps. "
                         "Pose the real and imaginary parts as two fields, or give the linear part to TSExpSetLinearOperator(); either silences this.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the operator the Jacobian at (t, y) */
PetscErrorCode JacobianUpdate(Jacobian jacobian, PetscReal t, Vec y, const JacobianNeeds *needs)
{
  Point *point = &jacobian->point;

  PetscFunctionBegin;
  PetscCall(PointMove(point, t, y, needs));
  if (PetscDefined(USE_COMPLEX)) PetscCall(WatchAnalytic(jacobian));
  if (!jacobian->sum.J) PetscCall(SumSetUp(&jacobian->sum, point, jacobian->partitioned ? PARTS_IMPLICIT : point->callbacks->parts, &jacobian->experience));
  PetscCall(SumUpdate(&jacobian->sum));
  jacobian->updates++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Mat JacobianOperator(Jacobian jacobian)
{
  return jacobian->sum.J;
}

/* NULL unless the program has set one up for its implicit type */
PetscErrorCode JacobianGetPreconditioner(Jacobian jacobian, const GivenPreconditioner **preconditioner)
{
  PetscFunctionBegin;
  *preconditioner = NULL;
  if (jacobian->sum.J) PetscCall(PreconditionerFind(&jacobian->preconditioner, &jacobian->sum, preconditioner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool JacobianIsMatrixFree(Jacobian jacobian)
{
  return SumFind(&jacobian->sum, SOURCE_MATRIX_FREE) ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool JacobianIsOnStencil(Jacobian jacobian)
{
  return SumFind(&jacobian->sum, SOURCE_STENCIL) ? PETSC_TRUE : PETSC_FALSE;
}

/* The factor by which the error of a step should count for more than its estimate */
PetscReal JacobianErrorWeight(Jacobian jacobian)
{
  return jacobian->point.nonanalytic ? NONANALYTIC_WEIGHT : 1;
}

/* remainder = F - J (y - anchor); remainder may be F */
PetscErrorCode JacobianSubtract(Jacobian jacobian, Vec anchor, Vec y, Vec F, Vec remainder)
{
  Point        *point     = &jacobian->point;
  const Algebra algebra   = point->callbacks->algebra;
  Vec           increment = point->work[0];

  PetscFunctionBegin;
  PetscCall(AlgebraSetOperator(algebra, jacobian->sum.J));
  PetscCall(AlgebraCombine(algebra, 1, &increment, 2, (Vec[]){y, anchor}, (PetscScalar[]){1, -1}, NULL));
  if (remainder == F && !algebra->packed) {
    PetscCall(MatMult(jacobian->sum.J, increment, point->work[1]));
    PetscCall(AlgebraCombine(algebra, 1, &F, 2, (Vec[]){F, point->work[1]}, (PetscScalar[]){1, -1}, NULL));
  } else PetscCall(AlgebraMultiply(algebra, -1, increment, 1, &F, &(PetscScalar){1}, remainder, NULL, NULL));
  point->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a function or a monitor has written to a matrix that J refers to. Then J is lost, and from now on it is a copy, or differenced. */
PetscErrorCode JacobianWatch(Jacobian jacobian, PetscBool *lost)
{
  PetscFunctionBegin;
  PetscCall(SumWatch(&jacobian->sum, lost));
  if (*lost) {
    PetscCall(PetscInfo(jacobian->point.callbacks->ts, "The Jacobian matrix changes outside its callback: no longer using it in place\n"));
    jacobian->experience.overwritten = PETSC_TRUE;
    PetscCall(SumReset(&jacobian->sum));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether J damps errors that the problem does not, at the site; false if there is no J, as with a posed linear part */
PetscErrorCode JacobianIsOverstated(Jacobian jacobian, const JacobianSite *site, PetscBool *overstated)
{
  Verdict verdict = {0};

  PetscFunctionBegin;
  if (jacobian->sum.J) PetscCall(CheckJacobian(&jacobian->sum, site, &verdict));
  *overstated = verdict.overstated;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call after each attempt. The site's time and y are ignored, as a source answers only for its own point. If it is replaced, J is lost. */
PetscErrorCode JacobianReview(Jacobian jacobian, const JacobianSite *site, const JacobianProgress *progress, PetscBool *replaced)
{
  const JacobianSite own = {jacobian->point.time, jacobian->point.y, NULL, site->other, site->step, site->scratch};

  PetscFunctionBegin;
  *replaced = PETSC_FALSE;
  PetscCheck(!jacobian->point.nonanalytic || !progress->needsExact, PetscObjectComm((PetscObject)jacobian->point.callbacks->ts), PETSC_ERR_SUP,
             "F is not analytic, and this method needs its exact Jacobian: use -ts_type epbm, or pose the real and imaginary parts as two fields");
  if (jacobian->sum.J && !jacobian->partitioned) PetscCall(ReviewSources(&jacobian->review, &jacobian->sum, &jacobian->experience, &own, progress, replaced));
  if (*replaced) PetscCall(SumReset(&jacobian->sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void JacobianGetCounts(Jacobian jacobian, PetscInt *updates, PetscInt *products)
{
  *updates  = jacobian->updates;
  *products = jacobian->point.products;
}

PetscErrorCode JacobianView(Jacobian jacobian, PetscViewer viewer)
{
  const Sum *sum = &jacobian->sum;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  J: %s", jacobian->partitioned ? "partitioned, kept from the start, " : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt i = 0; i < sum->n; i++) {
    if (i) PetscCall(PetscViewerASCIIPrintf(viewer, ", and "));
    PetscCall(sum->sources[i]->ops->view(sum->sources[i], viewer));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", jacobian->review.cause ? jacobian->review.cause : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  if (jacobian->point.nonanalytic)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  F is not analytic, and J only its complex-linear part: better pose real and imaginary parts as two fields, or a linear part\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
