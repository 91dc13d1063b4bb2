// RUN: -hessian -set_up -early fails="no second-order adjoints"
// RUN: -hessian -second_forward -early fails="no second-order adjoints"
// RUN: ranks=2 -dae -early fails="sensitivities of a DAE"
// RUN: -dae -forward -early -unsaved fails="sensitivities of a DAE"
// RUN: -linear -forward -early fails="with a posed linear part"
// RUN: -linear -ts_adjoint_solve -early fails="with a posed linear part"
// RUN: -linear -ts_trajectory_type memory prints="  solution " fails="with a posed linear part"
// RUN: -ts_trajectory_solution_only -ts_adjoint_solve -early fails="leave that option out"
// RUN: -ts_trajectory_type singlefile -set_up -early fails="use basic or memory"
// RUN: -ts_trajectory_type memory -other_type_first prints="  solution " fails="call TSResetTrajectory() after TSSetType()"
// RUN: -change_type fails="does not have step"
// RUN: -ts_trajectory_type memory -twice fails="does so only once"
// RUN: -meddle fails="which -ts_trajectory_type basic does not record"
// RUN: -meddle -ts_trajectory_type memory -ts_trajectory_stride 8 -ts_trajectory_save_stack 0 fails="recomputes the solution across"
// RUN: -twice
// RUN: -linear -hessian -no_adjoint -ts_trajectory_type memory
// RUN: -linear -no_adjoint -ts_trajectory_solution_only -ts_type esdc
// RUN: -no_adjoint -meddle
// RUN: -dae -no_adjoint -unsaved
/* What has no gradient is refused, at the first step if it has been asked for by then; a program that never asks is not stopped */
#include "sensitivity/story.h"

static PetscBool Has(const char option[])
{
  PetscBool has = PETSC_FALSE;

  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsHasName(NULL, NULL, option, &has));
  return has;
}

static PetscErrorCode TooLate(TS ts)
{
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The solve has begun");
}

/* Changes the solution after every step, by too little to matter */
static PetscErrorCode Meddle(TS ts)
{
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecScale(u, 1 + 1e-13));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(Story *story)
{
  const TS ts = story->ts;
  Mat      A;

  PetscFunctionBeginUser;
  if (Has("-dae")) {
    story->model.mass     = MASS_SINGULAR;
    story->model.implicit = TERM_MASS;
    PetscCall(CreateSparse(POINTS, &A));
    PetscCall(TSSetIFunction(ts, NULL, BurgersIFunction, &story->model));
    PetscCall(TSSetIJacobian(ts, A, A, BurgersIJacobian, &story->model));
    PetscCall(MatDestroy(&A));
  }
  /* A linear part of zero leaves the equation as it is */
  if (Has("-linear")) {
    PetscCall(TSExpSetLinearDiagonal(ts, story->lambda));
    PetscCall(TSExpSetPartitioned(ts, PETSC_TRUE));
  }
  if (Has("-meddle")) {
    TSAdapt adapt;

    PetscCall(TSGetAdapt(ts, &adapt));
    PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
    PetscCall(TSSetTimeStep(ts, END_TIME / 80));
    PetscCall(TSSetPostStep(ts, Meddle));
  }
  if (Has("-unsaved")) PetscCall(TSRemoveTrajectory(ts));
  PetscCall(TSSetSolution(ts, story->u));
  PetscCall(TSSetCostGradients(ts, 1, &story->lambda, &story->mu));
  if (Has("-hessian")) PetscCall(TSSetCostHessianProducts(ts, 1, story->after, NULL, story->after[1]));
  if (Has("-second_forward")) PetscCall(TSAdjointSetForward(ts, NULL));
  if (Has("-forward")) PetscCall(StoryAskForward(story));
  if (Has("-set_up")) PetscCall(TSAdjointSetUp(ts));
  if (Has("-early")) PetscCall(TSSetPostStep(ts, TooLate));
  if (Has("-other_type_first")) {
    PetscCall(TSSetType(ts, TSRK));
    PetscCall(TSSetMaxTime(ts, END_TIME / 8));
    PetscCall(TSSolve(ts, story->u));
    PetscCall(TSSetMaxTime(ts, END_TIME));
    PetscCall(TSSetType(ts, TSEPBM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Back to the middle, and from the end again */
static PetscErrorCode SolveAdjointTwice(Story *story)
{
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(story->ts, &steps));
  PetscCall(VecCopy(story->u, story->after[0]));
  PetscCall(VecSet(story->lambda, 1));
  PetscCall(TSAdjointSetSteps(story->ts, steps / 2));
  PetscCall(TSAdjointSolve(story->ts));
  PetscCall(VecZeroEntries(story->lambda));
  PetscCall(VecZeroEntries(story->mu));
  PetscCall(VecCopy(story->after[0], story->u));
  PetscCall(TSSetStepNumber(story->ts, steps));
  PetscCall(StorySolveAdjoint(story));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscScalar expected[POINTS + MOST_COSTS], rates[POINTS + MOST_COSTS];
  Story       story;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(StoryCreate(0, &story));
  PetscCall(Pose(&story));
  PetscCall(TSSolve(story.ts, story.u));
  StoryReference(story.model, 0, expected);
  /* Solves the constraint of the DAE */
  ReferenceRates(&story.model, END_TIME, expected, rates);
  PetscCall(CheckEntries("solution", story.u, expected));
  if (Has("-change_type")) PetscCall(TSSetType(story.ts, TSESDC));
  if (Has("-twice")) PetscCall(SolveAdjointTwice(&story));
  else if (!Has("-no_adjoint")) PetscCall(StorySolveAdjoint(&story));
  PetscCall(StoryDestroy(&story));
  PetscCall(PetscFinalize());
  return 0;
}
