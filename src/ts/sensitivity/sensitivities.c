#include <ts/sensitivity/adjoint.h>
#include <ts/sensitivity/cost.h>
#include <ts/sensitivity/forward.h>
#include <ts/sensitivity/sensitivities.h>
#include <ts/sensitivity/stages.h>

struct _n_Sensitivities {
  DenseOutput dense;
  PetscBool   denseIsCurrent; /* it is that of the step just taken */
  Stages      stages;
  Linearized  adjoint, forward;
  PetscInt    restarts;     /* the count of the TS when the forward sensitivities last advanced */
  PetscBool   resumed;      /* the step just taken began a further solve, perhaps of another problem */
  PetscInt    reached;      /* the step at whose end the adjoint stands; 0 once a solve has gone on */
  PetscBool   adjointSetUp; /* by this type; the flag of the TS outlives a change of type */

  Vec solution; /* from before the adjoint step, should that fail */

  /* From before the step just taken, for a rollback */
  PetscBool integrated, advanced;
  Vec       integral;
  Mat       matrices[2];
};

static Sensitivities Of(TS ts)
{
  return DriverOf(ts)->sensitivities;
}

static PetscErrorCode RefuseSecondOrder(TS ts)
{
  PetscFunctionBegin;
  PetscCheck(!ts->vec_dot, TSComm(ts), PETSC_ERR_SUP,
             "-ts_type %s computes no adjoints, forward sensitivities or cost integrals of a second-order system (TS2SetSolution): pose it as a first-order system in (u, u')",
             ((PetscObject)ts)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that is known before the problem is set up */
static PetscErrorCode RefuseMethod(TS ts)
{
  PetscFunctionBegin;
  PetscCall(RefuseSecondOrder(ts));
  PetscCheck(!ts->vecs_sensi2 && !ts->vec_dir, TSComm(ts), PETSC_ERR_SUP, "-ts_type %s computes no second-order adjoints (TSSetCostHessianProducts): use -ts_type cn, beuler or rk",
             ((PetscObject)ts)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSAdjointSolve() would stop at these too, but only after the forward solve */
static PetscErrorCode RefuseTrajectory(TS ts)
{
  const TSTrajectory trajectory = ts->trajectory;
  PetscBool          basic;

  PetscFunctionBegin;
  PetscCheck(trajectory, TSComm(ts), PETSC_ERR_ARG_WRONGSTATE, "An adjoint needs TSSetSaveTrajectory() before TSSolve()");
  PetscCheck(trajectory->ops->get, TSComm(ts), PETSC_ERR_SUP, "An adjoint cannot read -ts_trajectory_type %s: use basic or memory", ((PetscObject)trajectory)->type_name);
  PetscCall(PetscObjectTypeCompare((PetscObject)trajectory, TSTRAJECTORYBASIC, &basic));
  PetscCheck(!basic || !trajectory->solution_only, TSComm(ts), PETSC_ERR_SUP,
             "PETSc allows no adjoint with -ts_trajectory_solution_only on the type basic: leave that option out, since -ts_type %s writes only solutions anyway",
             ((PetscObject)ts)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseDAE(TS ts)
{
  PetscFunctionBegin;
  PetscCheck(
    !DriverSolvesDAE(DriverOf(ts)), TSComm(ts), PETSC_ERR_SUP,
    "-ts_type %s computes no adjoint or forward sensitivities of a DAE, and this mass matrix is singular: use -ts_type cn or beuler; for the solution alone, save no trajectory",
    ((PetscObject)ts)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseProblem(TS ts)
{
  PetscFunctionBegin;
  PetscCall(RefuseDAE(ts));
  PetscCheck(!ProblemOmitsLinearPart(DriverOf(ts)->problem), TSComm(ts), PETSC_ERR_SUP,
             "-ts_exp_partitioned computes no adjoint or forward sensitivities with a posed linear part: use -ts_exp_partitioned 0");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A program may prepare for an adjoint and never solve one, so only a request stops a step. For a DAE the preparations do too:
  its solve is costly, and most programs make their request only after it.
*/
PetscErrorCode TSStep_Sensitivities(TS ts)
{
  const Sensitivities s       = Of(ts);
  const PetscBool     adjoint = ts->adjoint_solve || (s->adjointSetUp && ts->trajectory) ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  s->denseIsCurrent = s->integrated = s->advanced = PETSC_FALSE;
  s->resumed                                      = DriverIsResuming(ts);
  if (!s->stages.wanted) s->reached = 0;
  if (adjoint || ts->forward_solve) PetscCall(RefuseMethod(ts));
  if (adjoint) PetscCall(RefuseTrajectory(ts));
  PetscCall(StagesStep(&s->stages, &s->dense));
  if (adjoint || ts->forward_solve) PetscCall(RefuseProblem(ts));
  else if (ts->trajectory && (ts->vecs_sensi || ts->Jacp || ts->Jacprhs)) PetscCall(RefuseDAE(ts));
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

static PetscErrorCode KnowDenseOutput(Sensitivities s)
{
  PetscFunctionBegin;
  PetscCall(RefuseSecondOrder(s->dense.ts));
  if (!s->denseIsCurrent) PetscCall(DenseOutputTakeLastStep(&s->dense));
  s->denseIsCurrent = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSForwardCostIntegral_Sensitivities(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowDenseOutput(s));
  PetscCall(VecDestroy(&s->integral));
  PetscCall(VecDuplicate(ts->quadraturets->vec_sol, &s->integral));
  PetscCall(VecCopy(ts->quadraturets->vec_sol, s->integral));
  s->integrated = PETSC_TRUE;
  PetscCall(CostIntegrate(&s->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sensitivities of the solution and of the cost integrals; NULL if they are not wanted */
static Mat ForwardMatrix(TS ts, PetscInt which)
{
  const TS owner = which ? ts->quadraturets : ts;

  return owner ? owner->mat_sensip : NULL;
}

PetscErrorCode TSRollBack_Sensitivities(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  PetscCall(TSRollBack_Exp(ts));
  if (s->integrated) PetscCall(VecCopy(s->integral, ts->quadraturets->vec_sol));
  for (PetscInt i = 0; s->advanced && i < 2; i++)
    if (s->matrices[i] && ForwardMatrix(ts, i)) PetscCall(MatCopy(s->matrices[i], ForwardMatrix(ts, i), SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSForwardStep_Sensitivities(TS ts)
{
  const Sensitivities s      = Of(ts);
  const Driver       *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnowDenseOutput(s));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(MatDestroy(&s->matrices[i]));
    if (ForwardMatrix(ts, i)) PetscCall(MatDuplicate(ForwardMatrix(ts, i), MAT_COPY_VALUES, &s->matrices[i]));
  }
  s->advanced = PETSC_TRUE;
  if (!ts->steps || driver->restarts != s->restarts || s->resumed)
    PetscCall(LinearizedRestart(s->forward, !ts->steps || (s->resumed && driver->restarts != s->restarts) ? PETSC_TRUE : PETSC_FALSE));
  s->restarts = driver->restarts;
  PetscCall(ForwardAdvance(s->forward, &s->dense));
  if (ts->reason >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* The solution goes back to where the sensitivities are known. TSSolve() does not count a step that has failed. */
  PetscCall(TSRollBack_Sensitivities(ts));
  ts->ptime = driver->time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSForwardReset_Sensitivities(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  PetscCall(LinearizedRestart(s->forward, PETSC_TRUE));
  for (PetscInt i = 0; i < 2; i++) PetscCall(MatDestroy(&s->matrices[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointSetUp_Sensitivities(TS ts)
{
  PetscFunctionBegin;
  PetscCall(RefuseMethod(ts));
  Of(ts)->adjointSetUp = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointReset_Sensitivities(TS ts)
{
  PetscFunctionBegin;
  PetscCall(LinearizedRestart(Of(ts)->adjoint, PETSC_TRUE));
  Of(ts)->adjointSetUp = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointStep_Sensitivities(TS ts)
{
  const Sensitivities s     = Of(ts);
  const PetscInt      step  = ts->steps + 1;
  const StepRecord   *entry = NULL, *later = StepLogFind(&s->stages.checkpointer.log, step + 1);
  PetscBool           anew;

  PetscFunctionBegin;
  PetscCall(RefuseMethod(ts));
  PetscCall(RefuseTrajectory(ts));
  PetscCall(CheckpointerFind(&s->stages.checkpointer, ts, step, &entry));
  PetscCall(RefuseProblem(ts));
  anew              = s->reached != step || entry->paused ? PETSC_TRUE : PETSC_FALSE;
  s->denseIsCurrent = PETSC_FALSE;
  if (anew || (later && later->restarted)) PetscCall(LinearizedRestart(s->adjoint, anew));
  if (!s->solution) PetscCall(VecDuplicate(ts->vec_sol, &s->solution));
  PetscCall(VecCopy(ts->vec_sol, s->solution));
  PetscCall(StagesRecoverDenseOutput(&s->stages, entry, &s->dense));
  PetscCall(RefuseProblem(ts));
  if (ts->reason >= 0) PetscCall(AdjointAdvance(s->adjoint, &s->dense));
  s->reached = ts->reason >= 0 ? ts->steps : 0;
  if (ts->reason >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* The TS goes back to where the gradients are known */
  PetscCall(VecCopy(s->solution, ts->vec_sol));
  ts->steps = step;
  ts->ptime = entry->to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSAdjointCostIntegral_Sensitivities(TS ts)
{
  PetscFunctionBegin;
  if (ts->reason >= 0) PetscCall(CostIntegrate(&Of(ts)->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesCreate(TS ts)
{
  Sensitivities s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  s->dense.ts = ts;
  PetscCall(LinearizedCreate(&s->dense, PETSC_TRUE, &s->adjoint));
  PetscCall(LinearizedCreate(&s->dense, PETSC_FALSE, &s->forward));
  DriverOf(ts)->sensitivities = s;
  PetscCall(CheckpointerAttach(&s->stages.checkpointer, ts));

  /* An earlier type may have told the trajectory that the last stage is the solution */
  ts->stifflyaccurate = PETSC_FALSE;

  ts->ops->getstages        = TSGetStages_Sensitivities;
  ts->ops->forwardsetup     = RefuseMethod;
  ts->ops->forwardreset     = TSForwardReset_Sensitivities;
  ts->ops->forwardgetstages = TSForwardGetStages_Sensitivities;
  ts->ops->forwardstep      = TSForwardStep_Sensitivities;
  ts->ops->forwardintegral  = TSForwardCostIntegral_Sensitivities;
  ts->ops->adjointsetup     = TSAdjointSetUp_Sensitivities;
  ts->ops->adjointreset     = TSAdjointReset_Sensitivities;
  ts->ops->adjointstep      = TSAdjointStep_Sensitivities;
  ts->ops->adjointintegral  = TSAdjointCostIntegral_Sensitivities;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesReset(TS ts)
{
  const Sensitivities s = Of(ts);

  PetscFunctionBegin;
  PetscCall(LinearizedRestart(s->adjoint, PETSC_TRUE));
  PetscCall(TSForwardReset_Sensitivities(ts));
  PetscCall(DenseOutputReset(&s->dense));
  PetscCall(StagesReset(&s->stages));
  PetscCall(VecDestroy(&s->solution));
  PetscCall(VecDestroy(&s->integral));
  s->denseIsCurrent = s->integrated = s->advanced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SensitivitiesDestroy(TS ts)
{
  PetscFunctionBegin;
  PetscCall(SensitivitiesReset(ts));
  PetscCall(CheckpointerDetach(ts));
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
