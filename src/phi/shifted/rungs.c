/* Puts the solver of a rung into the KSP, sets it up and runs it, leaving alone whatever the user has set there */
#include "state.h"
#include <sys/stack.h>

#define USE_HYPRE   (PetscDefined(HAVE_HYPRE) && !PetscDefined(USE_COMPLEX))
#define UNSET_RTOL  0.987654321e-5 /* values that no user would choose, by which a change is noticed */
#define UNSET_LIMIT 9973

const char *RungName(Rung rung)
{
  static const char *const names[RUNG_COUNT] = {"none",
                                                "the preconditioner of the KSP",
                                                "the program's own preconditioner",
                                                "no preconditioner",
                                                "direct",
                                                "direct with pivoting",
                                                "incomplete LU",
                                                "LU on subdomains",
                                                "algebraic multigrid"};

  return names[rung];
}

/* The owner's prefix and options database may have changed since the last call */
PetscErrorCode RungsGetKSP(Shifted shifted, KSP *ksp)
{
  const PetscObject owner = shifted->owner;
  PC                pc;

  PetscFunctionBegin;
  if (!shifted->ksp) {
    PetscCall(KSPCreate(PetscObjectComm(owner), &shifted->ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)shifted->ksp, owner, 1));
    shifted->rtol          = UNSET_RTOL;
    shifted->maxIterations = UNSET_LIMIT;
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
PetscErrorCode RungsUserChosePC(Shifted shifted, PetscBool *chose)
{
  PC pc = NULL;

  PetscFunctionBegin;
  if (shifted->ksp) PetscCall(KSPGetPC(shifted->ksp, &pc));
  PetscCall(UserChoseType(shifted, (PetscObject)pc, shifted->pcType, "-phi_pc_type", chose));
  if (!*chose) PetscCall(UserChoseType(shifted, NULL, NULL, "-phi_pc_factor_mat_solver_type", chose));
  PetscFunctionReturn(PETSC_SUCCESS);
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
                                     (double)direct->bytes / (1024 * 1024)));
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

/* BoomerAMG's defaults in PETSc make dense coarse levels in three dimensions, and only options can change them */
static PetscErrorCode ThinBoomerAMG(PC pc)
{
  const char *const  settings[][2] = {{"-pc_hypre_boomeramg_coarsen_type", "HMIS"}, {"-pc_hypre_boomeramg_interp_type", "ext+i"}, {"-pc_hypre_boomeramg_P_max", "4"}};
  const PetscOptions users         = ((PetscObject)pc)->options;
  PetscOptions       ours;

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(&ours));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(settings); k++) {
    char name[PETSC_MAX_PATH_LEN];

    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s%s", ((PetscObject)pc)->prefix, settings[k][0] + 1));
    PetscCall(PetscOptionsSetValue(ours, name, settings[k][1]));
  }
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ours));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, users));
  PetscCall(PetscOptionsDestroy(&ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigurePC(Shifted shifted, PC pc)
{
  const Rung rung = shifted->rung;
  PCType     type;

  PetscFunctionBegin;
  if (rung == RUNG_USER) {
    PetscBool ours;

    PetscCall(PetscObjectTypeCompare((PetscObject)pc, shifted->pcType, &ours));
    if (ours || !((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, PCLU));
    shifted->pcType[0] = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCSetType(pc, PCNONE));
  if (rung == RUNG_GIVEN) PetscCall(MakeShell(pc, RungName(rung), ApplyGiven, ViewGiven, &shifted->given));
  else if (RungIsDirect(rung)) PetscCall(MakeShell(pc, RungName(rung), ApplyDirect, ViewDirect, &shifted->direct));
  else if (rung == RUNG_ILU) PetscCall(PCSetType(pc, shifted->ranks > 1 ? PCBJACOBI : PCILU));
  else if (rung == RUNG_SUBDOMAINS) PetscCall(PCSetType(pc, PCASM));
  else if (rung == RUNG_MULTIGRID) PetscCall(PCSetType(pc, USE_HYPRE ? PCHYPRE : PCGAMG));
  if (rung == RUNG_MULTIGRID && USE_HYPRE) PetscCall(ThinBoomerAMG(pc));
  if (rung == RUNG_ILU && shifted->pencil.zeroOnDiagonal) PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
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
  PetscCall(UserChoseType(shifted, (PetscObject)shifted->ksp, shifted->kspType, "-phi_ksp_type", &chose));
  if (chose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(shifted->ksp, type));
  PetscCall(PetscStrncpy(shifted->kspType, type, sizeof(shifted->kspType)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(Shifted shifted)
{
  PetscBool exact = RungIsDirect(shifted->rung) && shifted->direct.exact ? PETSC_TRUE : PETSC_FALSE;
  KSP       ksp;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(RungsGetKSP(shifted, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (shifted->rung != RUNG_USER) PetscCall(KSPReset(ksp));
  PetscCall(DirectReset(&shifted->subdomain));
  PetscCall(ConfigurePC(shifted, pc));
  PetscCall(KSPSetOperators(ksp, shifted->pencil.P, shifted->pencil.P));
  if (shifted->rung == RUNG_USER) {
    char      type[TYPE_NAME_LENGTH];
    PetscBool named;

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
  else shifted->records[RUNG_SUBDOMAINS].tooLarge = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the present rung for P as it is now. KSPSetUp() is left to the first solve, which has a vector of the right type. */
PetscErrorCode RungSetUp(Shifted shifted, PetscBool *done)
{
  const Rung     rung   = shifted->rung;
  const Pencil  *pencil = &shifted->pencil;
  PCFailedReason reason;
  PC             pc;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  if (RungIsDirect(rung)) PetscCall(DirectFactor(&shifted->direct, rung == RUNG_PIVOTING ? PETSC_TRUE : PETSC_FALSE, ShiftedMaxBytes(shifted), done));
  if (rung == RUNG_GIVEN && shifted->given.setUp) CallOnNewStack(shifted->given.setUp(shifted->given.context, pencil->gamma, pencil->stored ? pencil->P : NULL));
  if (!shifted->configured) PetscCall(Configure(shifted));
  PetscCall(KSPSetOperators(shifted->ksp, pencil->P, pencil->P));
  PetscCall(KSPGetPC(shifted->ksp, &pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  if (rung == RUNG_MULTIGRID) PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  CallOnNewStack(PCSetUp(pc));
  if (rung == RUNG_MULTIGRID) PetscCall(PetscFPTrapPop());
  if (rung == RUNG_SUBDOMAINS) PetscCall(FactorSubdomains(shifted, pc, done));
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

/* x is about P^-1 r. The tolerance and the limit are used unless the user has set others. */
PetscErrorCode RungApply(Shifted shifted, Vec r, Vec x, PetscReal rtol, PetscInt maxIterations, PetscInt *iterations, KSPConvergedReason *reason)
{
  const KSP ksp = shifted->ksp;
  PetscReal oldRtol, atol, dtol;
  PetscInt  oldLimit;
  PetscBool plain, guessed;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &oldRtol, &atol, &dtol, &oldLimit));
  if (oldRtol == shifted->rtol) oldRtol = shifted->rtol = rtol;
  else shifted->rtol = -1;
  if (oldLimit == shifted->maxIterations) oldLimit = shifted->maxIterations = maxIterations;
  else shifted->maxIterations = -1;
  PetscCall(KSPSetTolerances(ksp, oldRtol, atol, dtol, oldLimit));
  PetscCall(KSPGetInitialGuessNonzero(ksp, &guessed));
  if (guessed) PetscCall(VecZeroEntries(x));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)r, &plain, VECSEQ, VECMPI, ""));
  if (plain || !shifted->pencil.stored || shifted->rung == RUNG_GIVEN) CallOnNewStack(KSPSolve(ksp, r, x));
  else {
    if (!shifted->plain[0]) PetscCall(MatCreateVecs(shifted->pencil.P, &shifted->plain[0], &shifted->plain[1]));
    PetscCall(CopyEntries(r, shifted->plain[0]));
    PetscCall(VecZeroEntries(shifted->plain[1]));
    CallOnNewStack(KSPSolve(ksp, shifted->plain[0], shifted->plain[1]));
    PetscCall(CopyEntries(shifted->plain[1], x));
  }
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}
