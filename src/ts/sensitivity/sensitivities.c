#include <ts/sensitivity/adjoint.h>
#include <ts/sensitivity/cost.h>
#include <ts/sensitivity/forward.h>
#include <ts/sensitivity/sensitivities.h>
#include <ts/sensitivity/stages.h>

struct _n_Sensitivities {
  Course     course;
  PetscBool  courseIsCurrent; /* it is that of the step just taken */
  Stages     stages;
  Linearized adjoint, forward;
  PetscInt   events, restarts; /* the counts of the TS when those last advanced */

  /* From before the step just taken, for a rollback */
  PetscBool integrated, advanced;
  Vec       integral;
  Mat       matrices[2];
};

static Sensitivities Of(TS ts)
{
  return DriverOf(ts)->sensitivities;
}

static PetscInt CountEvents(TS ts)
{
  return ts->event ? ts->event->recorder.ctr : 0;
}

/* Whether the program has shown by now that it wants gradients */
static PetscBool WantsGradients(TS ts)
{
  return ts->adjoint_solve || ts->forward_solve || (ts->trajectory && (ts->vecs_sensi || ts->Jacp || ts->Jacprhs || ts->quadraturets)) ? PETSC_TRUE : PETSC_FALSE;
}

/* All that is known before the problem is set up */
static PetscErrorCode RefuseMethod(TS ts)
{
  const char *type = ((PetscObject)ts)->type_name;
  PetscBool   epbm;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSEPBM, &epbm));
  PetscCheck(epbm, TSComm(ts), PETSC_ERR_SUP, "-ts_type %s computes no adjoint or forward sensitivities: use -ts_type epbm", type);
  PetscCheck(!ts->vecs_sensi2 && !ts->vec_dir, TSComm(ts), PETSC_ERR_SUP, "-ts_type %s computes no second-order adjoints (TSSetCostHessianProducts): use -ts_type cn, beuler or rk",
             type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseProblem(TS ts)
{
  const Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  PetscCheck(!DriverSolvesDAE(driver), TSComm(ts), PETSC_ERR_SUP,
             "-ts_type %s computes no adjoint or forward sensitivities of a DAE, and this mass matrix is singular: use -ts_type cn or beuler", ((PetscObject)ts)->type_name);
  PetscCheck(!ProblemOmitsLinearPart(driver->problem), TSComm(ts), PETSC_ERR_SUP,
             "-ts_exp_partitioned computes no adjoint or forward sensitivities with a posed linear part: use -ts_exp_partitioned 0");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSStep_Sensitivities(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  s->courseIsCurrent = s->integrated = s->advanced = PETSC_FALSE;
  if (WantsGradients(ts)) PetscCall(RefuseMethod(ts));
  PetscCall(StagesStep(&s->stages, &s->course));
  if (WantsGradients(ts)) PetscCall(RefuseProblem(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSGetStages_Sensitivities(TS ts, PetscInt *n, Vec *stages[])
{
  PetscFunctionBegin;
  PetscCall(StagesGet(&Of(ts)->stages, ts, n, stages));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trajectory asks for these, but only a second-order adjoint would use them */
static PetscErrorCode TSForwardGetStages_Sensitivities(TS ts, PetscInt *n, Mat *stages[])
{
  PetscFunctionBegin;
  if (n) *n = 0;
  if (stages) *stages = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowCourse(Sensitivities s)
{
  PetscFunctionBegin;
  if (!s->courseIsCurrent) PetscCall(CourseTakeLastStep(&s->course));
  s->courseIsCurrent = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSForwardCostIntegral_Sensitivities(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowCourse(s));
  PetscCall(VecDestroy(&s->integral));
  PetscCall(VecDuplicate(ts->quadraturets->vec_sol, &s->integral));
  PetscCall(VecCopy(ts->quadraturets->vec_sol, s->integral));
  s->integrated = PETSC_TRUE;
  PetscCall(CostIntegrate(&s->course));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sensitivities of the solution and of the cost integrals; NULL if they are not wanted */
static Mat ForwardMatrix(TS ts, PetscInt which)
{
  const TS owner = which ? ts->quadraturets : ts;

  return owner ? owner->mat_sensip : NULL;
}

static PetscErrorCode TSRollBack_Sensitivities(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  PetscCall(TSRollBack_Exp(ts));
  if (s->integrated) PetscCall(VecCopy(s->integral, ts->quadraturets->vec_sol));
  for (PetscInt i = 0; s->advanced && i < 2; i++)
    if (s->matrices[i]) PetscCall(MatCopy(s->matrices[i], ForwardMatrix(ts, i), SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSForwardStep_Sensitivities(TS ts)
{
  const Sensitivities s      = Of(ts);
  const Driver       *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowCourse(s));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(MatDestroy(&s->matrices[i]));
    if (ForwardMatrix(ts, i)) PetscCall(MatDuplicate(ForwardMatrix(ts, i), MAT_COPY_VALUES, &s->matrices[i]));
  }
  s->advanced = PETSC_TRUE;
  if (!ts->steps || driver->restarts != s->restarts) PetscCall(LinearizedRestart(s->forward, ts->steps ? PETSC_FALSE : PETSC_TRUE));
  s->restarts = driver->restarts;
  PetscCall(ForwardAdvance(s->forward, &s->course));
  if (ts->reason >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* The solution goes back to where the sensitivities are known. TSSolve() does not count a step that has failed. */
  PetscCall(TSRollBack_Sensitivities(ts));
  ts->ptime = driver->time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointSetUp_Sensitivities(TS ts)
{
  PetscFunctionBegin;
  PetscCall(RefuseMethod(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointStep_Sensitivities(TS ts)
{
  const Sensitivities s    = Of(ts);
  const PetscBool     anew = s->stages.reached != ts->steps + 1 ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(RefuseMethod(ts));
  PetscCall(RefuseProblem(ts));
  s->courseIsCurrent = PETSC_FALSE;
  PetscCall(StagesRecoverCourse(&s->stages, &s->course));
  if (anew || CountEvents(ts) != s->events) PetscCall(LinearizedRestart(s->adjoint, anew));
  s->events = CountEvents(ts);
  PetscCall(AdjointAdvance(s->adjoint, &s->course));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointCostIntegral_Sensitivities(TS ts)
{
  PetscFunctionBegin;
  if (ts->reason >= 0) PetscCall(CostIntegrate(&Of(ts)->course));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesCreate(TS ts)
{
  Sensitivities s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  s->course.ts = ts;
  PetscCall(LinearizedCreate(&s->course, PETSC_TRUE, &s->adjoint));
  PetscCall(LinearizedCreate(&s->course, PETSC_FALSE, &s->forward));
  DriverOf(ts)->sensitivities = s;

  ts->ops->step             = TSStep_Sensitivities;
  ts->ops->rollback         = TSRollBack_Sensitivities;
  ts->ops->getstages        = TSGetStages_Sensitivities;
  ts->ops->forwardgetstages = TSForwardGetStages_Sensitivities;
  ts->ops->forwardsetup     = RefuseMethod;
  ts->ops->forwardstep      = TSForwardStep_Sensitivities;
  ts->ops->forwardintegral  = TSForwardCostIntegral_Sensitivities;
  ts->ops->adjointsetup     = TSAdjointSetUp_Sensitivities;
  ts->ops->adjointstep      = TSAdjointStep_Sensitivities;
  ts->ops->adjointintegral  = TSAdjointCostIntegral_Sensitivities;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesReset(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  PetscCall(LinearizedRestart(s->adjoint, PETSC_TRUE));
  PetscCall(LinearizedRestart(s->forward, PETSC_TRUE));
  PetscCall(CourseReset(&s->course));
  PetscCall(StagesReset(&s->stages));
  PetscCall(VecDestroy(&s->integral));
  for (PetscInt i = 0; i < 2; i++) PetscCall(MatDestroy(&s->matrices[i]));
  s->courseIsCurrent = s->integrated = s->advanced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesDestroy(TS ts)
{
  PetscFunctionBegin;
  PetscCall(SensitivitiesReset(ts));
  PetscCall(LinearizedDestroy(&Of(ts)->adjoint));
  PetscCall(LinearizedDestroy(&Of(ts)->forward));
  PetscCall(PetscFree(DriverOf(ts)->sensitivities));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesView(TS ts, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(LinearizedView(Of(ts)->forward, viewer));
  PetscCall(LinearizedView(Of(ts)->adjoint, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
