/* The life of a Jacobian, and its evaluation at a point */
#include <problem/jacobian/jacobianimpl.h>

/* In Jacobians, between checks that F is analytic. One check is not enough: |u|^2 u is analytic at u = 0. */
#define LONGEST_ANALYTIC_INTERVAL 64

/* What J leaves out of an F that is not analytic errs the same way in every step, and the norm of a wave drifts several times as fast as with real fields */
#define NONANALYTIC_WEIGHT 16

PetscErrorCode JacobianCreate(Callbacks *callbacks, Mass mass, PhiSolver phi, Jacobian *jacobian)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(jacobian));
  (*jacobian)->settings  = (JacobianSettings){.lag = PETSC_DECIDE, .preferDifferences = PETSC_TRUE};
  (*jacobian)->phi       = phi;
  (*jacobian)->point     = (Point){.callbacks = callbacks, .mass = mass};
  (*jacobian)->sum.point = &(*jacobian)->point;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a new solve, in which every source gets a new chance. linear is a posed L that takes the place of J, or NULL. */
PetscErrorCode JacobianSetUp(Jacobian jacobian, PetscBool partitioned, Mat linear, Vec model)
{
  PetscFunctionBegin;
  PetscCall(SumReset(&jacobian->sum));
  PetscCall(MatDestroy(&jacobian->attachments));
  PetscCall(PointSetUp(&jacobian->point, model));
  jacobian->selection   = (Selection){.overwritten = jacobian->selection.overwritten, .warned = jacobian->selection.warned, .firstStep = jacobian->point.callbacks->ts->steps};
  jacobian->partitioned = partitioned;
  jacobian->linear      = linear;
  jacobian->analytic    = (Backoff){0};
  jacobian->lag.age     = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianReset(Jacobian jacobian)
{
  PetscFunctionBegin;
  PetscCall(SumReset(&jacobian->sum));
  PetscCall(PreconditionerReset(&jacobian->preconditioner));
  PetscCall(MatDestroy(&jacobian->attachments));
  PetscCall(PointReset(&jacobian->point));
  PetscCall(VerifierDestroy(&jacobian->tangent.verifier));
  PetscCall(VecDestroy(&jacobian->tangent.present.u));
  jacobian->selection = (Selection){0};
  jacobian->linear    = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianDestroy(Jacobian *jacobian)
{
  PetscFunctionBegin;
  if (*jacobian) PetscCall(JacobianReset(*jacobian));
  PetscCall(PetscFree(*jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

JacobianSettings *JacobianGetSettings(Jacobian jacobian)
{
  return &jacobian->settings;
}

/* The explicit part of a partitioned problem is never linearised, and need not be analytic */
static PetscErrorCode WatchAnalytic(Jacobian jacobian)
{
  Point *point = &jacobian->point;

  PetscFunctionBegin;
  if (jacobian->partitioned || point->exact || point->nonanalytic || !BackoffIsDue(&jacobian->analytic, jacobian->updates)) PetscFunctionReturn(PETSC_SUCCESS);
  BackoffDelay(&jacobian->analytic, jacobian->updates, 1, LONGEST_ANALYTIC_INTERVAL);
  PetscCall(PointCheckAnalytic(point));
  if (!point->nonanalytic || jacobian->warned) PetscFunctionReturn(PETSC_SUCCESS);
  jacobian->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(CallbacksComm(point->callbacks), PETSC_STDERR,
                         "Warning from epbm: F is not analytic, so no complex matrix is its Jacobian. J is its complex-linear part, and the rest costs steps. "
                         "Pose the real and imaginary parts as two fields, or give the linear part to TSExpSetLinearOperator(); either silences this.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the sum the Jacobian at (t, y), after selecting its sources if it has none */
PetscErrorCode JacobianEvaluate(Jacobian jacobian, PetscReal t, Vec y)
{
  Point *point = &jacobian->point;

  PetscFunctionBegin;
  PetscCall(PointMove(point, t, y));
  if (PetscDefined(USE_COMPLEX)) PetscCall(WatchAnalytic(jacobian));
  if (!jacobian->sum.J) {
    PetscCall(SumReset(&jacobian->sum));
    PetscCall(SelectSources(&jacobian->selection, jacobian->partitioned ? PARTS_IMPLICIT : point->callbacks->parts, &jacobian->sum));
    PetscCall(SumJoin(&jacobian->sum, jacobian->selection.overwritten));
  }
  PetscCall(SumUpdate(&jacobian->sum));
  jacobian->updates++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Mat JacobianOperator(Jacobian jacobian)
{
  return jacobian->linear ? jacobian->linear : jacobian->sum.J;
}

/* Whether J = 0; there is then no operator to use */
PetscBool JacobianIsOmitted(Jacobian jacobian)
{
  return jacobian->omitted;
}

/* The factor by which the error of a step should count for more than its estimate */
PetscReal JacobianErrorWeight(Jacobian jacobian)
{
  return jacobian->point.nonanalytic ? NONANALYTIC_WEIGHT : 1;
}

/* remainder = F - J (y - anchor), where F is the function at y, which lacks a posed L; remainder may be F */
PetscErrorCode JacobianSubtract(Jacobian jacobian, Vec anchor, Vec y, Vec F, Vec remainder)
{
  Point        *point     = &jacobian->point;
  const Algebra algebra   = point->callbacks->algebra;
  Vec           increment = point->work[0];

  PetscFunctionBegin;
  if (y == anchor || jacobian->linear || jacobian->omitted) {
    PetscCall(VecCopy(F, remainder));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AlgebraSetOperator(algebra, jacobian->sum.J));
  PetscCall(AlgebraCombine(algebra, 1, &increment, 2, (Vec[]){y, anchor}, (PetscScalar[]){1, -1}, NULL));
  if (remainder == F && !algebra->packed) {
    PetscCall(MatMult(jacobian->sum.J, increment, point->work[1]));
    PetscCall(AlgebraCombine(algebra, 1, &F, 2, (Vec[]){F, point->work[1]}, (PetscScalar[]){1, -1}, NULL));
  } else PetscCall(AlgebraMultiply(algebra, -1, increment, 1, &F, &(PetscScalar){1}, remainder, NULL, NULL));
  point->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void JacobianGetCounts(Jacobian jacobian, PetscInt *updates, PetscInt *products)
{
  *updates  = jacobian->updates;
  *products = jacobian->point.products;
}

PetscErrorCode JacobianView(Jacobian jacobian, PetscViewer viewer)
{
  const Sum  *sum   = &jacobian->sum;
  const char *cause = jacobian->selection.findings.cause;

  PetscFunctionBegin;
  if (jacobian->linear || (jacobian->omitted && !sum->J)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  J: %s", jacobian->partitioned ? "partitioned, kept from the start, " : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt i = 0; i < sum->n; i++) {
    if (i) PetscCall(PetscViewerASCIIPrintf(viewer, ", and "));
    PetscCall(SourceView(sum->sources[i], viewer));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", cause ? cause : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  if (jacobian->point.nonanalytic)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  F is not analytic, and J only its complex-linear part: better pose real and imaginary parts as two fields, or a linear part\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
