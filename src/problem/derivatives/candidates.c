/*
  1. Differences on a DMDA's stencil, where they are cheaper than the program's assembly.
  2. The program's Jacobians, with differences for a part that has none.
  3. Differences for all of F.
  The differences of 2 and 3 go through each layout, and in each through the styles of shifts.
*/
#include <algebra/matrices.h>
#include <problem/derivatives/audit.h>
#include <problem/derivatives/candidates.h>
#include <problem/derivatives/central.h>
#include <problem/derivatives/differenced.h>
#include <problem/jacobian/sum.h>

#define STENCIL_REACH ((PetscReal)1e-9) /* the best accuracy at which the check can still vouch for the stencil's differences */

typedef enum { STAGE_STENCIL, STAGE_GIVEN, STAGE_DIFFERENCES, STAGE_NONE } Stage;

/* The shifts of the differences */
enum {
  STYLE_LONG,
  STYLE_SHORT,
  STYLE_OWN_SIZES,
  STYLE_SHORT_HIGH_ORDER, /* this and the next are for an F that varies on a scale far below the unknowns, as when these have a large offset */
  STYLE_SHORTEST,
  STYLE_LAST_RESORT, /* for an F whose kinks the solution crosses, where any differences are wrong for a moment */
  STYLES
};

struct _n_Candidates {
  Point     point;
  Audit     audit;
  Stage     stage;
  PetscInt  variant; /* of the differences: layout * STYLES + style */
  Central   central;
  Sum       sum;
  Mat       J;          /* borrowed; NULL until the candidate has passed a check */
  PetscBool failed;     /* its differences have left the domain of F */
  PetscBool givenWrong; /* the program's Jacobians cover all of F, and have failed the check */
  PetscBool replaced;   /* see CandidatesTakeNews() */
  PetscInt  calls;      /* see CountCalls() */
};

PetscErrorCode CandidatesCreate(Problem problem, Vec model, PetscBool transposed, PetscReal accuracy, PetscBool preferDifferences, Candidates *candidates)
{
  Candidates created;

  PetscFunctionBegin;
  PetscCall(PetscNew(&created));
  created->point = (Point){.callbacks = ProblemCallbacks(problem), .mass = ProblemMass(problem), .transposed = transposed};
  PetscCall(PointSetUp(&created->point, model));
  PetscCall(AuditCreate(&created->point, accuracy, &created->audit));
  if (preferDifferences && accuracy >= STENCIL_REACH) PetscCall(CentralCreate(problem, model, &created->central));
  created->stage = created->central ? STAGE_STENCIL : STAGE_GIVEN;
  *candidates    = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidatesDestroy(Candidates *candidates)
{
  PetscFunctionBegin;
  if ((*candidates)->central) PetscCall(CentralDestroy(&(*candidates)->central));
  PetscCall(SumReset(&(*candidates)->sum));
  PetscCall(AuditDestroy(&(*candidates)->audit));
  PetscCall(PointReset(&(*candidates)->point));
  PetscCall(PetscFree(*candidates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidatesView(Candidates candidates, PetscViewer viewer)
{
  const Sum *sum = &candidates->sum;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  J: %s", candidates->central ? "by central differences on the DMDA's stencil (see -ts_exp_prefer_differences)" : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt i = 0; i < sum->n; i++) {
    if (i) PetscCall(PetscViewerASCIIPrintf(viewer, ", and "));
    PetscCall(sum->sources[i]->ops->view(sum->sources[i], viewer));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", candidates->givenWrong ? ", as the Jacobian given is wrong" : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  if (candidates->central) PetscCall(CentralView(candidates->central, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dense matrix says nothing about the pattern */
static PetscErrorCode AddPattern(Mat A, Mat *pattern)
{
  PetscObjectState state = PATTERN_UNSEEN;
  PetscBool        usable, dense;

  PetscFunctionBegin;
  PetscCall(MatIsStored(A, &usable));
  if (usable) PetscCall(MatAssembled(A, &usable));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (!usable || dense) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatAccumulate(pattern, 1, A, &state));
  PetscCall(MatZeroEntries(*pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidatesCreatePattern(Candidates candidates, Mat *pattern)
{
  Callbacks *callbacks  = candidates->point.callbacks;
  Mat        matrices[] = {NULL, NULL, callbacks->ts->Arhs, callbacks->ts->Brhs, candidates->J};

  PetscFunctionBegin;
  *pattern = NULL;
  PetscCall(CallbacksGetSNESMatrices(callbacks, &matrices[0], &matrices[1]));
  if (!matrices[1]) PetscCall(SNESGetJacobian(callbacks->ts->snes, NULL, &matrices[1], NULL, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++)
    if (!i || matrices[i] != matrices[i - 1]) PetscCall(AddPattern(matrices[i], pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDifferenced(Candidates candidates, Parts parts, Source *source)
{
  const Quotient quotients[STYLES] = {QUOTIENT_LONG, QUOTIENT_SHORT, QUOTIENT_LONG, {4, QUOTIENT_SHORT.length, SIDE_BOTH}, {2, PETSC_SQRT_MACHINE_EPSILON, SIDE_BOTH},
                                      QUOTIENT_SHORT};
  const PetscInt style             = candidates->variant % STYLES;
  Differencing   how               = {(Layout)(candidates->variant / STYLES), quotients[style], style == STYLE_OWN_SIZES ? SIZES_OWN : SIZES_FIELD, NULL, &candidates->failed};

  PetscFunctionBegin;
  if (how.layout == LAYOUT_KNOWN_PATTERN) {
    /* The program's matrix may get its pattern only from its callback */
    for (PetscInt i = 0; i < candidates->sum.n; i++) PetscCall(candidates->sum.sources[i]->ops->update(candidates->sum.sources[i]));
    PetscCall(CandidatesCreatePattern(candidates, &how.pattern));
  }
  PetscCall(SourceCreateDifferenced(&candidates->point, parts, &how, source));
  PetscCall(MatDestroy(&how.pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum is left without a point if the candidate does not suit the problem */
static PetscErrorCode SetUpSum(Candidates candidates)
{
  Point *point = &candidates->point;
  Sum   *sum   = &candidates->sum;
  Parts  left  = point->callbacks->parts;

  PetscFunctionBegin;
  if (candidates->stage == STAGE_GIVEN) PetscCall(ChooseGiven(point, PETSC_FALSE, &left, &sum->n, sum->sources));
  if (left == point->callbacks->parts) candidates->stage = STAGE_DIFFERENCES;
  if (left) {
    PetscCall(CreateDifferenced(candidates, left, &sum->sources[sum->n]));
    if (!sum->sources[sum->n]) PetscFunctionReturn(PETSC_SUCCESS);
    sum->n++;
  }
  PetscCall(SumJoin(sum, point, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuse(Candidates candidates)
{
  const Point *point = &candidates->point;
  const char  *fault = candidates->givenWrong ? "the one given is wrong" : "it is missing for all or a part of F";

  PetscFunctionBegin;
  SETERRQ(CallbacksComm(point->callbacks), PETSC_ERR_USER,
          "A gradient by -ts_type %s needs the true Jacobian, but %s, and at time %g differences give no right one either. Give TSSetRHSJacobian() or TSSetIJacobian() "
          "the exact one, as a matrix or as a shell with %s. Differences need a smooth F, and beyond %d unknowns the whole pattern, from a DM or an assembled matrix",
          CallbacksTypeName(point->callbacks), fault, (double)point->time, point->transposed ? "MATOP_MULT_TRANSPOSE" : "MATOP_MULT", MOST_COLUMNS);
}

/* Newton's method evaluates F before its Jacobian, which may therefore read what F has stored */
static PetscErrorCode FillSum(Candidates candidates)
{
  Point *point = &candidates->point;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < candidates->sum.n; i++)
    if (candidates->sum.sources[i]->ops->kind == SOURCE_GIVEN) PetscCall(CallbacksSum(point->callbacks, candidates->sum.sources[i]->parts, point->time, point->y, point->value));
  PetscCall(SumFill(&candidates->sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* J is NULL if the candidate has none here */
static PetscErrorCode Fill(Candidates candidates, Mat *J)
{
  PetscFunctionBegin;
  *J                 = NULL;
  candidates->failed = PETSC_FALSE;
  if (candidates->stage == STAGE_NONE) PetscCall(Refuse(candidates));
  if (candidates->central) PetscCall(CentralUpdate(candidates->central, candidates->point.time, candidates->point.y, J));
  else if (!candidates->sum.point) PetscCall(SetUpSum(candidates));
  if (!candidates->sum.point) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FillSum(candidates));
  if (!candidates->failed) *J = candidates->sum.J;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Origin OriginOf(Candidates candidates)
{
  if (candidates->central) return ORIGIN_DIFFERENCES;
  if (!SumFind(&candidates->sum, SOURCE_COLUMNS)) return ORIGIN_PROGRAM;
  return candidates->variant % STYLES == STYLE_LAST_RESORT ? ORIGIN_LAST_RESORT : ORIGIN_DIFFERENCES;
}

static PetscErrorCode TakeNext(Candidates candidates)
{
  const Sum      *sum      = &candidates->sum;
  const PetscBool allGiven = sum->point && OriginOf(candidates) == ORIGIN_PROGRAM ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  if (sum->point || candidates->central)
    PetscCall(PetscInfo(candidates->point.callbacks->ts, "At time %g %s is not right enough for a gradient\n", (double)candidates->point.time,
                        allGiven ? "the Jacobian given" : "a Jacobian by differences"));
  if (allGiven) candidates->givenWrong = PETSC_TRUE;
  if (candidates->central || allGiven || ++candidates->variant == LAYOUT_COUNT * STYLES) {
    candidates->stage   = (Stage)(candidates->stage + 1);
    candidates->variant = 0;
  }
  if (candidates->central) PetscCall(CentralDestroy(&candidates->central));
  PetscCall(SumReset(&candidates->sum));
  if (candidates->J) candidates->replaced = PETSC_TRUE;
  candidates->J = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the callbacks that may write to what J refers to, as TSComputeRHSFunctionLinear() does. Unlike the state of a matrix, this is the same on all ranks. */
static PetscInt CountCalls(Candidates candidates)
{
  const Callbacks *callbacks = candidates->point.callbacks;

  if (candidates->sum.form == SUM_ASSEMBLED || !SumFind(&candidates->sum, SOURCE_GIVEN)) return 0;
  return callbacks->ts->rhsjacs + callbacks->ts->ijacs;
}

PetscBool CandidatesAreStale(Candidates candidates)
{
  return candidates->calls != CountCalls(candidates) ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool CandidatesTakeNews(Candidates candidates)
{
  const PetscBool replaced = candidates->replaced;

  candidates->replaced = PETSC_FALSE;
  return replaced;
}

/* Goes on from the present candidate, which has given J, to the first that passes the check */
static PetscErrorCode Settle(Candidates candidates, Mat *J)
{
  PetscBool right = PETSC_FALSE, stored;

  PetscFunctionBegin;
  while (PETSC_TRUE) {
    if (*J) PetscCall(AuditJacobian(candidates->audit, *J, OriginOf(candidates), &right));
    if (right) break;
    PetscCall(TakeNext(candidates));
    PetscCall(Fill(candidates, J));
  }
  /* A shell may read what the values of F have written */
  PetscCall(MatIsStored(*J, &stored));
  if (!stored) PetscCall(FillSum(candidates));
  candidates->J     = *J;
  candidates->calls = CountCalls(candidates);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidatesEvaluate(Candidates candidates, PetscReal t, Vec u, Mat *J)
{
  PetscFunctionBegin;
  PetscCall(PointMove(&candidates->point, t, u, &(JacobianNeeds){0}));
  PetscCall(Fill(candidates, J));
  candidates->calls = CountCalls(candidates);
  if (!*J || !candidates->J) PetscCall(Settle(candidates, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidatesCheck(Candidates candidates, Mat *J)
{
  PetscFunctionBegin;
  *J = candidates->J;
  if (!candidates->central || !AuditAllows(candidates->audit, CentralError(candidates->central))) PetscCall(Settle(candidates, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}
