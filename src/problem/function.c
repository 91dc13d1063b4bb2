/* Finds out how the problem is posed, refuses what is no ODE, and evaluates F and the remainder */
#include <problem/split.h>
#include <petsc/private/snesimpl.h>

PetscErrorCode SplitRefuseAdjoint(TS ts)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "-ts_type %s computes no adjoint or forward sensitivities: use -ts_type cn, beuler or rk", ((PetscObject)ts)->type_name);
}

static PetscErrorCode RefuseOtherProblems(const Split *split, DM dm)
{
  PetscErrorCode (*secondOrder)(TS, PetscReal, Vec, Vec, Vec, Vec, void *);
  const TS  ts = split->ts;
  PetscBool transient;

  PetscFunctionBegin;
  PetscCall(DMTSGetI2Function(dm, &secondOrder, NULL));
  PetscCheck(!secondOrder, SplitComm(split), PETSC_ERR_SUP, "-ts_type %s cannot solve a second-order system (TSSetI2Function): use -ts_type alpha2", SplitTypeName(split));
  PetscCall(TSHasTransientVariable(ts, &transient));
  PetscCheck(!transient, SplitComm(split), PETSC_ERR_SUP, "-ts_type %s cannot solve a problem with transient variables (TSSetTransientVariable): use -ts_type bdf",
             SplitTypeName(split));
  PetscCheck(!ts->snes || !(ts->snes->usersetbounds || ts->snes->ops->computevariablebounds), SplitComm(split), PETSC_ERR_SUP,
             "-ts_type %s cannot keep variable bounds (TSVISetVariableBounds): use -ts_type beuler or bdf with -snes_type vinewtonrsls", SplitTypeName(split));
  if (ts->adjoint_solve || ts->forward_solve) PetscCall(SplitRefuseAdjoint(ts));
  PetscCheck(!ts->quadraturets || !ts->costintegralfwd, SplitComm(split), PETSC_ERR_SUP,
             "-ts_type %s computes no cost integrals for an adjoint (TSCreateQuadratureTS): use -ts_type cn or rk", SplitTypeName(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call at the start of a solve, with the algebra set up; the operator is made by the first SplitLinearize() */
PetscErrorCode SplitSetUp(Split *split, PetscReal t, Vec y)
{
  PetscErrorCode (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *);
  PetscErrorCode (*explicit)(TS, PetscReal, Vec, Vec, void *);
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(split->ts, &dm));
  PetscCall(RefuseOtherProblems(split, dm));
  PetscCall(DMTSGetIFunction(dm, &implicit, NULL));
  PetscCall(DMTSGetRHSFunction(dm, &explicit, NULL));
  PetscCheck(implicit || explicit, SplitComm(split), PETSC_ERR_USER, "Must call TSSetRHSFunction() or TSSetIFunction()");
  PetscCall(SplitResetJacobian(split));
  split->parts      = (implicit ? PART_IMPLICIT : 0) | (explicit ? PART_EXPLICIT : 0);
  split->stageTime  = PETSC_MIN_REAL;
  split->distrusted = split->stencilFailed = PETSC_FALSE;
  split->linearizations                    = 0;
  PetscCall(SplitSetUpPartition(split, y));
  if (!split->work) PetscCall(AlgebraCreateVecs(split->algebra, y, WORK_COUNT, &split->work));
  if (implicit) PetscCall(VecZeroEntries(split->work[WORK_ZERO]));
  PetscCall(MassSetUp(split, t, y));
  split->ready = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitReset(Split *split)
{
  PetscFunctionBegin;
  PetscCall(SplitResetJacobian(split));
  PetscCall(MassReset(&split->mass));
  if (split->work) PetscCall(VecDestroyVecs(WORK_COUNT, &split->work));
  split->ready = split->overwritten = PETSC_FALSE;
  split->linear                     = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Programs prepare what their callbacks need at a time in the pre-stage hook */
PetscErrorCode SplitPreStage(Split *split, PetscReal t)
{
  PetscFunctionBegin;
  if (t != split->stageTime) PetscCall(TSPreStage(split->ts, t));
  split->stageTime = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the given parts of G - g. Callbacks get a zeroed vector, as some leave the rows of fixed boundary values alone. */
PetscErrorCode SplitParts(Split *split, PetscInt parts, PetscReal t, Vec y, Vec sum)
{
  const Vec implicit = parts & PART_EXPLICIT ? split->work[WORK_PART] : sum;

  PetscFunctionBegin;
  PetscCall(SplitPreStage(split, t));
  if (parts & PART_EXPLICIT) {
    PetscCall(VecZeroEntries(sum));
    PetscCall(TSComputeRHSFunction(split->ts, t, y, sum));
  }
  if (parts & PART_IMPLICIT) {
    PetscCall(VecZeroEntries(implicit));
    PetscCall(TSComputeIFunction(split->ts, t, y, split->work[WORK_ZERO], implicit, PETSC_TRUE));
    if (implicit == sum) PetscCall(VecScale(sum, -1));
    else PetscCall(AlgebraCombine(split->algebra, 1, &sum, 2, (Vec[]){sum, implicit}, (PetscScalar[]){1, -1}, NULL));
  }
  split->functions++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitFunction(Split *split, PetscReal t, Vec y, Vec F)
{
  PetscFunctionBegin;
  PetscCall(SplitParts(split, split->parts, t, y, F));
  PetscCall(MassSolve(&split->mass, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* remainder = F - J (y - anchor), where F is the function at y; remainder may be F */
PetscErrorCode SplitRemainder(Split *split, Vec anchor, Vec y, Vec F, Vec remainder)
{
  Vec increment = split->work[WORK_INCREMENT];

  PetscFunctionBegin;
  if (y == anchor || split->linear) {
    PetscCall(VecCopy(F, remainder));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AlgebraSetOperator(split->algebra, split->J));
  PetscCall(AlgebraCombine(split->algebra, 1, &increment, 2, (Vec[]){y, anchor}, (PetscScalar[]){1, -1}, NULL));
  if (remainder == F && !split->algebra->packed) {
    PetscCall(MatMult(split->J, increment, split->work[WORK_REMAINDER]));
    PetscCall(AlgebraCombine(split->algebra, 1, &F, 2, (Vec[]){F, split->work[WORK_REMAINDER]}, (PetscScalar[]){1, -1}, NULL));
  } else PetscCall(AlgebraMultiply(split->algebra, -1, increment, 1, &F, &(PetscScalar){1}, remainder, NULL, NULL));
  split->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const functions[] = {"", "IFunction", "RHSFunction", "IFunction and RHSFunction"};

static PetscErrorCode ViewJacobian(const Split *split, PetscViewer viewer)
{
  const char *separator = "";

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  J: %s", split->partitioned ? "partitioned, kept from the start, " : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt i = TERM_IMPLICIT; i <= TERM_EXPLICIT; i++) {
    if (!split->terms[i].A) continue;
    PetscCall(PetscViewerASCIIPrintf(viewer, "%sfrom the %s", separator, i == TERM_IMPLICIT ? "IJacobian" : "RHSJacobian"));
    separator = ", and ";
  }
  if (split->differenced)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "%sby differences of the %s, %s", separator, functions[split->differenced], SplitIsMatrixFree(split) ? "matrix-free" : "with coloring"));
  if (split->stencil.colors) PetscCall(PetscViewerASCIIPrintf(viewer, " of the DMDA's stencil (%" PetscInt_FMT " colors; see -ts_exp_prefer_differences)", split->stencil.colors));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", split->distrusted ? ", as the Jacobian given is far too large" : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitView(const Split *split, PetscViewer viewer)
{
  PetscBool threaded;

  PetscFunctionBegin;
  if (!split->ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplitIsThreaded(split, &threaded));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  F: %sfrom the %s\n", split->linear ? "partitioned into L u and N, with N " : "", functions[split->parts]));
  if (threaded) PetscCall(PetscViewerASCIIPrintf(viewer, "  threads that call it at once: up to %" PetscInt_FMT "\n", split->algebra->kernels.threads));
  if (!split->linear) PetscCall(ViewJacobian(split, viewer));
  if (split->mass.kind == MASS_DIAGONAL) PetscCall(PetscViewerASCIIPrintf(viewer, "  mass matrix: diagonal\n"));
  if (split->mass.kind == MASS_GENERAL) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "  mass matrix: %s\n", split->mass.assembled ? "assembled from the IJacobian" : "applied through the IFunction"));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(KSPView(split->mass.ksp, viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
