#include <problem/firstorder.h>

static PetscBool HasResidual(const FirstOrder *form)
{
  return form->posed.i2Function || form->posed.iFunction ? PETSC_TRUE : PETSC_FALSE;
}

/* (u' - v, R). TSComputeI2Function() would subtract G, which stays a part of its own since it may have no Jacobian. */
static PetscErrorCode IFunction(TS ts, PetscReal t, Vec y, Vec dy, Vec F, void *context)
{
  FirstOrder *form = (FirstOrder *)context;

  PetscFunctionBegin;
  PetscCall(PairsSplit(y, form->u, form->v));
  PetscCall(PairsSplit(dy, form->du, form->dv));
  PetscCall(VecAXPY(form->du, -1, form->v));
  PetscCall(VecZeroEntries(form->value));
  if (form->posed.i2Function) PetscCall(form->posed.i2Function(form->program.ts, t, form->u, form->v, form->dv, form->value, form->posed.i2Contexts[0]));
  else PetscCall(TSComputeIFunction(form->program.ts, t, form->u, form->dv, form->value, PETSC_TRUE));
  PetscCall(PairsJoin(form->du, form->value, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (0, G), or (v, G) if there is no IFunction to hold v */
static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec y, Vec F, void *context)
{
  FirstOrder *form = (FirstOrder *)context;

  PetscFunctionBegin;
  PetscCall(PairsSplit(y, form->u, form->v));
  if (HasResidual(form)) PetscCall(VecZeroEntries(form->v));
  PetscCall(VecZeroEntries(form->value));
  PetscCall(TSComputeRHSFunction(form->program.ts, t, form->u, form->value));
  PetscCall(PairsJoin(form->v, form->value, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices that the program's Jacobian of one part fills; A is NULL unless it stores its entries */
static PetscErrorCode GetMatrices(FirstOrder *form, Parts part, Mat *A, Mat *B)
{
  const TS  ts = form->program.ts;
  PetscBool stored;

  PetscFunctionBegin;
  *A = ts->Arhs ? ts->Arhs : ts->Brhs;
  *B = ts->Brhs ? ts->Brhs : ts->Arhs;
  if (part == PARTS_IMPLICIT || !*A) PetscCall(CallbacksGetSNESMatrices(&form->program, A, B));
  PetscCall(MatIsStored(*A, &stored));
  if (!stored) *A = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the program fill A with dG/du, or with dR/du + shiftV dR/du' + shiftA dR/du'' */
static PetscErrorCode CallJacobian(FirstOrder *form, Parts part, PetscReal t, PetscReal shiftV, PetscReal shiftA, Mat *A)
{
  const TS ts = form->program.ts;
  Mat      B;

  PetscFunctionBegin;
  PetscCall(GetMatrices(form, part, A, &B));
  PetscCheck(*A, CallbacksComm(&form->program), PETSC_ERR_ARG_WRONGSTATE, "The Jacobian's matrix was replaced by one that stores no entries: call TSReset() first");
  /* Each callback may set only the entries of its own part */
  if (form->shared) PetscCall(MatZeroEntries(*A));
  if (part == PARTS_EXPLICIT) PetscCall(CallbacksRHSJacobian(&form->program, t, form->u, *A, B));
  else if (form->posed.i2Jacobian) PetscCall(form->posed.i2Jacobian(ts, t, form->u, form->v, form->dv, shiftV, shiftA, *A, B, form->posed.i2Contexts[1]));
  else PetscCall(TSComputeIJacobian(ts, t, form->u, form->dv, shiftA, *A, B, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToBlock(PetscScalar factor, Mat A, PairsBlock *block)
{
  PetscFunctionBegin;
  if (block->matrix) PetscCall(MatZeroEntries(block->matrix));
  PetscCall(MatAccumulate(&block->matrix, factor, A, &block->pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [shift I, -I; K, C + shift M]. The program gives J(a, b) = K + a C + b M, so K = J(0, 0) and C + shift M = (J(s, s shift) - K) / s for a large s. */
static PetscErrorCode IJacobian(TS ts, PetscReal t, Vec y, Vec dy, PetscReal shift, Mat J, Mat P, void *context)
{
  FirstOrder *form = (FirstOrder *)context;
  Mat         A;
  PetscReal   size;

  PetscFunctionBegin;
  PetscCall(PairsSplit(y, form->u, form->v));
  PetscCall(PairsSplit(dy, form->du, form->dv));
  PetscCall(CallJacobian(form, PARTS_IMPLICIT, t, 0, 0, &A));
  PetscCall(CopyToBlock(1, A, &form->stiffness));
  PetscCall(CopyToBlock(-1 / LARGE_SHIFT, A, &form->damping));
  PetscCall(CallJacobian(form, PARTS_IMPLICIT, t, LARGE_SHIFT, LARGE_SHIFT * shift, &A));
  PetscCall(MatAccumulate(&form->damping.matrix, 1 / LARGE_SHIFT, A, &form->damping.pattern));
  /* Stored zeros would nearly double the cost of a product */
  PetscCall(MatNorm(form->damping.matrix, NORM_INFINITY, &size));
  PetscCall(PairsFillMat(shift, -1, &form->stiffness, size == 0 ? NULL : &form->damping, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec y, Mat J, Mat P, void *context)
{
  FirstOrder *form = (FirstOrder *)context;
  Mat         A;

  PetscFunctionBegin;
  PetscCall(PairsSplit(y, form->u, form->v));
  PetscCall(CallJacobian(form, PARTS_EXPLICIT, t, 0, 0, &A));
  PetscCall(CopyToBlock(1, A, &form->forcing));
  PetscCall(PairsFillMat(0, HasResidual(form) ? 0 : 1, &form->forcing, NULL, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's hooks and functions get its own TS, which shows the step being tried, and u alone */
static PetscErrorCode PreStage(TS ts, PetscReal t)
{
  FirstOrder *form;

  PetscFunctionBegin;
  PetscCall(TSGetApplicationContext(ts, &form));
  form->program.ts->time_step = ts->time_step;
  PetscCall(TSPreStage(form->program.ts, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostStage(TS ts, PetscReal t, PetscInt stage, Vec y[])
{
  FirstOrder *form;

  PetscFunctionBegin;
  PetscCall(TSGetApplicationContext(ts, &form));
  PetscCall(PairsSplit(y[stage], form->u, form->v));
  PetscCall(TSPostStage(form->program.ts, t, 0, &form->u));
  PetscCall(PairsJoin(form->u, form->v, y[stage]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InDomain(TS ts, PetscReal t, Vec y, PetscBool *allowed)
{
  FirstOrder *form;

  PetscFunctionBegin;
  PetscCall(TSGetApplicationContext(ts, &form));
  PetscCall(PairsSplit(y, form->u, form->v));
  PetscCall(TSFunctionDomainError(form->program.ts, t, form->u, allowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStage(TSAdapt adapt, TS ts, PetscReal t, Vec y, PetscBool *accept)
{
  FirstOrder *form;

  PetscFunctionBegin;
  PetscCall(TSGetApplicationContext(ts, &form));
  PetscCall(PairsSplit(y, form->u, form->v));
  PetscCall(adapt->checkstage(adapt, form->program.ts, t, form->u, accept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For differences: the DM's pattern in both blocks, if it colours */
static PetscErrorCode CreatePattern(FirstOrder *form)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(DMCreatePattern(form->program.ts->dm, form->program.ts->vec_sol, &A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PairsCreateMat(form->y, &form->reduced.pattern));
  PetscCall(PairsFillMat(0, 0, &(PairsBlock){.matrix = A}, &(PairsBlock){.matrix = A}, form->reduced.pattern));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part gets a Jacobian if the program gives one with entries and has not asked for differences */
static PetscErrorCode PoseJacobians(FirstOrder *form)
{
  PetscErrorCode (*jacobian)(SNES, Vec, Mat, Mat, void *);
  const Posed *posed = &form->posed;
  Mat          ofR = NULL, ofG = NULL, B, J;

  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(form->program.ts->snes, NULL, NULL, &jacobian, NULL));
  if (jacobian != SNESComputeJacobianDefault && jacobian != SNESComputeJacobianDefaultColor && posed->iJacobian != TSComputeIJacobianDefaultColor) {
    /* That helper rescales M in place, so a shift of 0 would erase it */
    const PetscBool onlyMass = posed->iJacobian == TSComputeIJacobianConstant ? PETSC_TRUE : PETSC_FALSE;

    if (HasResidual(form) && (posed->i2Jacobian || posed->iJacobian) && !onlyMass) PetscCall(GetMatrices(form, PARTS_IMPLICIT, &ofR, &B));
    if (posed->rhsFunction && posed->rhsJacobian && (form->program.ts->Arhs || !onlyMass)) PetscCall(GetMatrices(form, PARTS_EXPLICIT, &ofG, &B));
  }
  form->shared = ofR && ofR == ofG ? PETSC_TRUE : PETSC_FALSE;
  if (ofR) {
    PetscCall(PairsCreateMat(form->y, &J));
    PetscCall(TSSetIJacobian(form->ts, J, J, IJacobian, form));
    PetscCall(MatDestroy(&J));
  }
  if (ofG) {
    PetscCall(PairsCreateMat(form->y, &J));
    PetscCall(TSSetRHSJacobian(form->ts, J, J, RHSJacobian, form));
    PetscCall(MatDestroy(&J));
  }
  if ((HasResidual(form) && !ofR) || (posed->rhsFunction && !ofG)) PetscCall(CreatePattern(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The form must be zeroed or reset, and must not move afterwards */
PetscErrorCode FirstOrderPose(FirstOrder *form, TS program, Algebra algebra)
{
  Vec *const work[] = {&form->u, &form->v, &form->du, &form->dv, &form->value};
  Vec        solution;

  PetscFunctionBegin;
  form->program            = (Callbacks){.ts = program, .algebra = algebra};
  form->reduced.checkStage = CheckStage;
  PetscCall(GetPosed(program, &form->posed));
  PetscCheck(HasResidual(form) || form->posed.rhsFunction, CallbacksComm(&form->program), PETSC_ERR_USER, "Must call TSSetI2Function(), TSSetIFunction() or TSSetRHSFunction()");
  PetscCall(CallbacksUnshift(&form->program));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(work); i++) PetscCall(VecDuplicate(program->vec_sol, work[i]));
  PetscCall(PairsCreateVec(program->vec_sol, &form->y));
  PetscCall(TSCreate(CallbacksComm(&form->program), &form->ts));
  PetscCall(PetscObjectChangeTypeName((PetscObject)form->ts, CallbacksTypeName(&form->program)));
  PetscCall(TSSetApplicationContext(form->ts, form));
  PetscCall(VecDuplicate(form->y, &solution));
  PetscCall(TSSetSolution(form->ts, solution));
  PetscCall(VecDestroy(&solution));
  if (HasResidual(form)) PetscCall(TSSetIFunction(form->ts, NULL, IFunction, form));
  if (form->posed.rhsFunction) PetscCall(TSSetRHSFunction(form->ts, NULL, RHSFunction, form));
  PetscCall(TSSetPreStage(form->ts, PreStage));
  PetscCall(PoseJacobians(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the form is posed, with the callbacks that the program has now on every rank */
PetscErrorCode FirstOrderIsCurrent(FirstOrder *form, PetscBool *current)
{
  Posed posed;

  PetscFunctionBegin;
  *current = PETSC_FALSE;
  if (!form->ts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetPosed(form->program.ts, &posed));
  PetscCall(PetscMemcmp(&posed, &form->posed, sizeof(posed), current));
  PetscCall(CallbacksAllAgree(&form->program, current));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tolerance of u holds for u' too, as in TSALPHA2 */
static PetscErrorCode PairTolerances(FirstOrder *form, Vec given, Vec *paired)
{
  PetscFunctionBegin;
  if (!given) PetscCall(VecDestroy(paired));
  if (given && !*paired) PetscCall(VecDuplicate(form->y, paired));
  if (given) PetscCall(PairsJoin(given, given, *paired));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over what the program may change between steps: its solution, tolerances, hooks and options for the Jacobian */
PetscErrorCode FirstOrderUpdate(FirstOrder *form)
{
  const TS  program = form->program.ts, ts = form->ts;
  PetscBool matrixFree, matrixFreeOperator;
  PetscInt  lag;

  PetscFunctionBegin;
  PetscCall(PairsJoin(program->vec_sol, program->vec_dot, ts->vec_sol));
  PetscCall(PairTolerances(form, program->vatol, &ts->vatol));
  PetscCall(PairTolerances(form, program->vrtol, &ts->vrtol));
  ts->atol                = program->atol;
  ts->rtol                = program->rtol;
  ts->problem_type        = program->problem_type;
  ts->poststage           = program->poststage ? PostStage : NULL;
  ts->functiondomainerror = program->functiondomainerror ? InDomain : NULL;
  PetscCall(SNESGetUseMatrixFree(program->snes, &matrixFreeOperator, &matrixFree));
  PetscCall(SNESSetUseMatrixFree(ts->snes, matrixFreeOperator, matrixFree));
  PetscCall(SNESGetLagJacobian(program->snes, &lag));
  PetscCall(SNESSetLagJacobian(ts->snes, lag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FirstOrderReset(FirstOrder *form)
{
  Vec *const vecs[]     = {&form->u, &form->v, &form->du, &form->dv, &form->value, &form->y};
  Mat *const matrices[] = {&form->stiffness.matrix, &form->damping.matrix, &form->forcing.matrix, &form->reduced.pattern};

  PetscFunctionBegin;
  PetscCall(TSDestroy(&form->ts));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vecs); i++) PetscCall(VecDestroy(vecs[i]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) PetscCall(MatDestroy(matrices[i]));
  *form = (FirstOrder){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
