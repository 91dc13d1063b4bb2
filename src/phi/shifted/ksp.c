/* Puts the selected solver into the KSP, sets it up and runs it, leaving alone whatever the user has set there */
#include "state.h"
#include <sys/multigrid.h>
#include <sys/stack.h>
#include <petscdm.h>

#define OUTGROWN 16 /* a shift this many times that of the levels makes rows diffusive that were not coarsened */

const char *SolverName(SolverKind solver)
{
  static const char *const names[SOLVER_COUNT] = {"none",
                                                  "the preconditioner of the KSP",
                                                  "the program's own preconditioner",
                                                  "no preconditioner",
                                                  "direct",
                                                  "direct with pivoting",
                                                  "distributed direct",
                                                  "incomplete LU",
                                                  "LU on subdomains",
                                                  "geometric multigrid",
                                                  "algebraic multigrid",
                                                  "algebraic multigrid with its own smoothers"};

  return names[solver];
}

/* The owner's prefix and options database may have changed since the last call */
PetscErrorCode SolverGetKSP(Shifted shifted, KSP *ksp)
{
  const PetscObject owner = shifted->owner;
  PC                pc;

  PetscFunctionBegin;
  if (!shifted->ksp) {
    PetscCall(KSPCreate(PetscObjectComm(owner), &shifted->ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)shifted->ksp, owner, 1));
    PetscCall(KSPGetTolerances(shifted->ksp, &shifted->rtol, NULL, NULL, &shifted->maxIterations));
    PetscCall(KSPSetTolerances(shifted->ksp, shifted->rtol, 0, PETSC_DEFAULT, shifted->maxIterations));
  }
  PetscCall(KSPGetPC(shifted->ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)shifted->ksp, owner->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, owner->options));
  PetscCall(KSPSetOptionsPrefix(shifted->ksp, owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(shifted->ksp, "phi_"));
  *ksp = shifted->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next problem may have another DM */
PetscErrorCode SolverForgetDM(Shifted shifted)
{
  PC pc;

  PetscFunctionBegin;
  if (!shifted->gaveDM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(shifted->ksp, &pc));
  PetscCall(PCSetDM(pc, NULL));
  shifted->gaveDM = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UserChoseType(Shifted shifted, PetscObject object, const char ours[], const char option[], PetscBool *chose)
{
  PetscBool same = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(shifted->owner->options, shifted->owner->prefix, option, chose));
  if (object && object->type_name) PetscCall(PetscStrcmp(object->type_name, ours, &same));
  if (!same) *chose = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Naming a package for the factorisation chooses LU */
PetscErrorCode SolverUserChosePC(Shifted shifted, PetscBool *chose)
{
  PC pc = NULL;

  PetscFunctionBegin;
  if (shifted->ksp) PetscCall(KSPGetPC(shifted->ksp, &pc));
  PetscCall(UserChoseType(shifted, (PetscObject)pc, shifted->pcType, "-phi_pc_type", chose));
  if (!*chose) PetscCall(UserChoseType(shifted, NULL, NULL, "-phi_pc_factor_mat_solver_type", chose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverUserChoseKSP(Shifted shifted, PetscBool *chose)
{
  PetscFunctionBegin;
  PetscCall(UserChoseType(shifted, (PetscObject)shifted->ksp, shifted->kspType, "-phi_ksp_type", chose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if this PETSc has none */
MatSolverType SolverDistributedPackage(void)
{
  return PetscDefined(HAVE_MUMPS) ? MATSOLVERMUMPS : PetscDefined(HAVE_SUPERLU_DIST) ? MATSOLVERSUPERLU_DIST : NULL;
}

static PetscErrorCode ApplyDirect(PC pc, Vec r, Vec x)
{
  Direct *direct;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &direct));
  PetscCall(DirectSolve(direct, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewDirect(PC pc, PetscViewer viewer)
{
  Direct *direct;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &direct));
  if (direct->name)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s%s: %.0f entries in the factors, %.3g MB\n", direct->name, direct->gather ? " on every rank" : "", (double)direct->fill.entries,
                                     (double)(direct->bytes / MEGABYTE)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyGiven(PC pc, Vec r, Vec x)
{
  GivenPreconditioner *given;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &given));
  PetscCall(given->apply(given->context, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewGiven(PC pc, PetscViewer viewer)
{
  GivenPreconditioner *given;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &given));
  if (given->view) PetscCall(given->view(given->context, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyCycle(PC pc, Vec r, Vec x)
{
  Multigrid *multigrid;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &multigrid));
  PetscCall(MultigridApply(multigrid, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCycle(PC pc, PetscViewer viewer)
{
  Multigrid *multigrid;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &multigrid));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "V-cycle with Chebyshev smoothing: levels=%" PetscInt_FMT ", of which %" PetscInt_FMT " are coarsened geometrically; operator complexity %.2f\n",
                                   multigrid->nlevels, multigrid->ngeometric, (double)multigrid->complexity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeShell(PC pc, const char name[], PetscErrorCode (*apply)(PC, Vec, Vec), PetscErrorCode (*view)(PC, PetscViewer), void *context)
{
  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, name));
  PetscCall(PCShellSetContext(pc, context));
  PetscCall(PCShellSetApply(pc, apply));
  PetscCall(PCShellSetView(pc, view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigurePC(Shifted shifted, PC pc)
{
  const SolverKind solver = shifted->solver;
  PCType           type;

  PetscFunctionBegin;
  if (solver == SOLVER_USER) {
    PetscBool ours;

    PetscCall(PetscObjectTypeCompare((PetscObject)pc, shifted->pcType, &ours));
    if (ours || !((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, PCLU));
    shifted->pcType[0] = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCSetType(pc, PCNONE));
  if (solver == SOLVER_GIVEN) PetscCall(MakeShell(pc, SolverName(solver), ApplyGiven, ViewGiven, &shifted->given));
  else if (SolverIsDirect(solver)) PetscCall(MakeShell(pc, SolverName(solver), ApplyDirect, ViewDirect, &shifted->direct));
  else if (solver == SOLVER_DISTRIBUTED) PetscCall(PCSetType(pc, PCLU));
  else if (solver == SOLVER_ILU) PetscCall(PCSetType(pc, shifted->ranks > 1 ? PCBJACOBI : PCILU));
  else if (solver == SOLVER_SUBDOMAINS) PetscCall(PCSetType(pc, PCASM));
  else if (SolverIsOurCycle(solver)) PetscCall(MakeShell(pc, SolverName(solver), ApplyCycle, ViewCycle, &shifted->multigrid));
  else if (solver == SOLVER_RELAXING) PetscCall(PCSetAlgebraicMultigrid(pc, PETSC_FALSE));
  if (solver == SOLVER_DISTRIBUTED) PetscCall(PCFactorSetMatSolverType(pc, SolverDistributedPackage()));
  if (solver == SOLVER_ILU && shifted->pencil.zeroOnDiagonal) PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
  PetscCall(PCGetType(pc, &type));
  PetscCall(PetscStrncpy(shifted->pcType, type, sizeof(shifted->pcType)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flexible GMRES preconditions on the right, allows inner iterations, and needs no last application to form the solution.
   For a singular M the preconditioner goes on the left, where it undoes the scales of the rows. */
static PetscErrorCode ConfigureKrylov(Shifted shifted, PetscBool exact)
{
  const KSPType krylov = shifted->pencil.singular ? KSPGMRES : KSPFGMRES, type = exact ? KSPPREONLY : krylov;
  PetscBool     chose;

  PetscFunctionBegin;
  PetscCall(SolverUserChoseKSP(shifted, &chose));
  if (chose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(shifted->ksp, type));
  PetscCall(PetscStrncpy(shifted->kspType, type, sizeof(shifted->kspType)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(Shifted shifted)
{
  PetscBool exact = HasFactors(shifted) || shifted->solver == SOLVER_DISTRIBUTED ? PETSC_TRUE : PETSC_FALSE;
  KSP       ksp;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(SolverGetKSP(shifted, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (shifted->solver != SOLVER_USER) PetscCall(KSPReset(ksp));
  PetscCall(DirectReset(&shifted->subdomain));
  PetscCall(MultigridReset(&shifted->multigrid));
  PetscCall(ConfigurePC(shifted, pc));
  PetscCall(KSPSetOperators(ksp, shifted->pencil.P, shifted->pencil.P));
  if (shifted->solver == SOLVER_USER) {
    char      type[TYPE_NAME_LENGTH];
    PetscBool named;
    DM        dm = NULL, own;

    PetscCall(PCGetDM(pc, &own));
    if (!own && shifted->pencil.attachments) PetscCall(MatGetDM(shifted->pencil.attachments, &dm));
    if (dm) PetscCall(PCSetDM(pc, dm));
    if (dm) shifted->gaveDM = PETSC_TRUE;
    PetscCall(PetscOptionsGetString(shifted->owner->options, shifted->owner->prefix, "-phi_pc_type", type, sizeof(type), &named));
    if (named) PetscCall(PCSetType(pc, type));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &exact, PCLU, PCCHOLESKY, PCREDUNDANT, ""));
  }
  PetscCall(ConfigureKrylov(shifted, exact));
  PetscCall(KSPSetFromOptions(ksp));
  shifted->configured = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllAgree(Shifted shifted, PetscBool *flag)
{
  PetscReal all = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(AlgebraReduce(shifted->algebra, 1, &all, MPIU_MIN));
  *flag = all > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks go through the same count of their fill as a whole matrix does */
static PetscErrorCode FactorSubdomains(Shifted shifted, PC pc, PetscBool *done)
{
  const PetscBool pivoting = shifted->pencil.zeroOnDiagonal;
  Direct         *direct   = &shifted->subdomain;
  KSP            *inner;
  PC              innerPC;
  Mat             block;

  PetscFunctionBegin;
  PetscCall(PCASMGetSubKSP(pc, NULL, NULL, &inner));
  PetscCall(KSPGetOperators(inner[0], NULL, &block));
  PetscCall(KSPGetPC(inner[0], &innerPC));
  PetscCall(MakeShell(innerPC, "direct", ApplyDirect, ViewDirect, direct));
  if (block != direct->P) PetscCall(DirectAnalyse(direct, block, ShiftedMaxBytes(shifted)));
  *done = PetscMax(direct->bytes, pivoting ? DirectBytes(direct->fill, pivoting) : 0) <= ShiftedMaxBytes(shifted) ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(AllAgree(shifted, done));
  if (*done) PetscCall(DirectFactor(direct, pivoting, ShiftedMaxBytes(shifted), done));
  else shifted->records[SOLVER_SUBDOMAINS].tooLarge = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Levels that are made for a large shift serve the smaller ones too, and so they are made for the largest that is expected */
static PetscErrorCode SetUpCycle(Shifted shifted)
{
  Pencil           *pencil = &shifted->pencil;
  const PetscScalar gamma  = pencil->gamma;

  PetscFunctionBegin;
  if (!shifted->multigrid.nlevels || (shifted->solver == SOLVER_MULTIGRID && PetscAbsScalar(gamma) > OUTGROWN * shifted->coarsenedShift)) {
    const PetscBool ahead = shifted->outlook.gamma > PetscAbsScalar(gamma) ? PETSC_TRUE : PETSC_FALSE;
    Vec             signs;

    shifted->coarsenedShift = PetscMax(shifted->outlook.gamma, PetscAbsScalar(gamma));
    if (ahead) PetscCall(PencilForm(pencil, shifted->outlook.gamma));
    PetscCall(PencilCreateRowSigns(pencil, &signs));
    PetscCall(MultigridCoarsen(&shifted->multigrid, pencil->P, pencil->scale, signs, shifted->solver == SOLVER_GEOMETRIC ? shifted->grid : NULL));
    PetscCall(VecDestroy(&signs));
    if (ahead) PetscCall(PencilForm(pencil, gamma));
  }
  PetscCall(MultigridSetOperator(&shifted->multigrid, shifted->algebra, pencil->P, pencil->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the present solver for P as it is now. KSPSetUp() is left to the first solve, which has a vector of the right type. */
PetscErrorCode SolverSetUp(Shifted shifted, PetscBool *done)
{
  const SolverKind solver  = shifted->solver;
  const PetscBool  foreign = solver >= SOLVER_GEOMETRIC || solver == SOLVER_DISTRIBUTED ? PETSC_TRUE : PETSC_FALSE; /* packages divide by zero on purpose */
  const Pencil    *pencil  = &shifted->pencil;
  PCFailedReason   reason;
  PC               pc;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  if (SolverIsDirect(solver)) PetscCall(DirectFactor(&shifted->direct, solver == SOLVER_PIVOTING ? PETSC_TRUE : PETSC_FALSE, ShiftedMaxBytes(shifted), done));
  if (solver == SOLVER_GIVEN && shifted->given.setUp) CallOnNewStack(shifted->given.setUp(shifted->given.context, pencil->gamma, pencil->stored ? pencil->P : NULL));
  if (!shifted->configured) PetscCall(Configure(shifted));
  PetscCall(KSPSetOperators(shifted->ksp, pencil->P, pencil->P));
  PetscCall(KSPGetPC(shifted->ksp, &pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  if (foreign) PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (SolverIsOurCycle(solver)) CallOnNewStack(SetUpCycle(shifted));
  PetscCall(PCUseGalerkin(pc));
  CallOnNewStack(PCSetUp(pc));
  PetscCall(PCUseGalerkin(pc));
  if (foreign) PetscCall(PetscFPTrapPop());
  if (solver == SOLVER_SUBDOMAINS) PetscCall(FactorSubdomains(shifted, pc, done));
  CallOnNewStack(PCSetUpOnBlocks(pc));
  PetscCall(PCGetLocalFailedReason(pc, &reason));
  if (reason != PC_NOERROR) *done = PETSC_FALSE;
  PetscCall(AllAgree(shifted, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyEntries(Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArray(to, &out));
  PetscCall(PetscArraycpy(out, in, n));
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(KSP ksp, PetscBool once, Vec r, Vec x)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  CallOnNewStack(once ? PCApply(pc, r, x) : KSPSolve(ksp, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solvers for a stored P need vectors of its own type */
static PetscErrorCode RunOnAnyVecs(Shifted shifted, PetscBool once, Vec r, Vec x)
{
  PetscBool plain;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)r, &plain, VECSEQ, VECMPI, ""));
  if (plain || !shifted->pencil.stored || shifted->solver == SOLVER_GIVEN) {
    PetscCall(Run(shifted->ksp, once, r, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!shifted->plain[0]) PetscCall(MatCreateVecs(shifted->pencil.P, &shifted->plain[0], &shifted->plain[1]));
  PetscCall(CopyEntries(r, shifted->plain[0]));
  PetscCall(VecZeroEntries(shifted->plain[1]));
  PetscCall(Run(shifted->ksp, once, shifted->plain[0], shifted->plain[1]));
  PetscCall(CopyEntries(shifted->plain[1], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverPrecondition(Shifted shifted, Vec r, Vec x)
{
  PetscFunctionBegin;
  PetscCall(RunOnAnyVecs(shifted, PETSC_TRUE, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x is about P^-1 r. The tolerance and the limit are used unless the user has set others. */
PetscErrorCode SolverApply(Shifted shifted, Vec r, Vec x, PetscReal rtol, PetscInt maxIterations, PetscInt *iterations, KSPConvergedReason *reason)
{
  const KSP ksp = shifted->ksp;
  PetscReal oldRtol, atol, dtol;
  PetscInt  oldLimit;
  PetscBool guessed;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &oldRtol, &atol, &dtol, &oldLimit));
  if (oldRtol == shifted->rtol) oldRtol = shifted->rtol = rtol;
  else shifted->rtol = -1;
  if (oldLimit == shifted->maxIterations) oldLimit = shifted->maxIterations = maxIterations;
  else shifted->maxIterations = -1;
  PetscCall(KSPSetTolerances(ksp, oldRtol, atol, dtol, oldLimit));
  PetscCall(KSPGetInitialGuessNonzero(ksp, &guessed));
  if (guessed) PetscCall(VecZeroEntries(x));
  PetscCall(RunOnAnyVecs(shifted, PETSC_FALSE, r, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}
