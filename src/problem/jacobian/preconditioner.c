#include <algebra/matrices.h>
#include <problem/jacobian/preconditioner.h>
#include <sys/multigrid.h>

static Source GivenSource(const Sum *sum)
{
  return sum->approximation ? sum->approximation : SumFind(sum, SOURCE_GIVEN);
}

/* Whether the program's own matrices say more than M - gamma J: a Pmat of its own, or one that only its callback can shift */
static PetscErrorCode NeedsOwnMatrices(const Preconditioner *preconditioner, PetscBool assembled, PetscBool *needs)
{
  const Source given = GivenSource(preconditioner->sum);
  PetscBool    shell, stored;

  PetscFunctionBegin;
  *needs = PETSC_FALSE;
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)preconditioner->pc, PCSHELL, &shell));
  PetscCall(MatIsStored(given->B, &stored));
  if (given->parts == PARTS_IMPLICIT) *needs = given->A != given->B || shell || !assembled ? PETSC_TRUE : PETSC_FALSE;
  else *needs = stored && (given->A != given->B || !assembled) && MassGetKind(preconditioner->sum->point->mass) == MASS_IDENTITY ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Given(void *context, PetscScalar gamma, Mat P)
{
  Preconditioner *preconditioner = (Preconditioner *)context;
  const Source    given          = GivenSource(preconditioner->sum);
  const PetscReal shift          = 1 / PetscAbsScalar(gamma);
  Mat             A              = P;
  PetscBool       own            = PETSC_FALSE, stored;

  PetscFunctionBegin;
  PetscCall(NeedsOwnMatrices(preconditioner, P ? PETSC_TRUE : PETSC_FALSE, &own));
  if (own && given->parts == PARTS_IMPLICIT) {
    PetscCall(SumShiftGiven(preconditioner->sum, given, shift));
    PetscCall(MatIsStored(given->B, &stored));
    P = given->B;
    A = stored ? P : given->A;
  } else if (own) {
    if (given == preconditioner->sum->approximation) PetscCall(SourceUpdate(given));
    PetscCall(MatDestroy(&preconditioner->shifted));
    PetscCall(MatDuplicate(given->B, MAT_COPY_VALUES, &preconditioner->shifted));
    A = P = preconditioner->shifted;
    PetscCall(MatSetOption(P, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
    PetscCall(MatScale(P, -1));
    PetscCall(MatShift(P, shift));
    PetscCall(MatInheritStructure(given->B, NULL, P));
  } else if (!P) A = P = preconditioner->sum->J;
  preconditioner->scaled = own ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(PCUseGalerkin(preconditioner->pc));
  PetscCall(PCSetOperators(preconditioner->pc, A, P));
  PetscCall(PCSetReusePreconditioner(preconditioner->pc, PETSC_FALSE));
  PetscCall(PCSetFailedReason(preconditioner->pc, PC_NOERROR));
  PetscCall(PCSetUp(preconditioner->pc));
  PetscCall(PCUseGalerkin(preconditioner->pc));
  PetscCall(PCSetUpOnBlocks(preconditioner->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Given(void *context, Vec r, Vec x)
{
  Preconditioner *preconditioner = (Preconditioner *)context;
  const Mass      mass           = preconditioner->sum->point->mass;

  PetscFunctionBegin;
  if (!preconditioner->scaled && MassGetKind(mass) == MASS_DIAGONAL) {
    if (!preconditioner->unscaled) PetscCall(VecDuplicate(r, &preconditioner->unscaled));
    PetscCall(VecCopy(r, preconditioner->unscaled));
    r = preconditioner->unscaled;
    PetscCall(MassUnscale(mass, r));
  }
  PetscCall(PCApply(preconditioner->pc, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Given(void *context, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PCView(((Preconditioner *)context)->pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL if the program's PC is one that PETSc takes by itself, and has no matrix that M - gamma J cannot replace */
PetscErrorCode PreconditionerFind(Preconditioner *preconditioner, Sum *sum, const GivenPreconditioner **given)
{
  const TS     ts     = sum->point->callbacks->ts;
  const Source source = GivenSource(sum);
  PetscBool    none, usual, named, shell, assembled, own = PETSC_FALSE, stored;
  KSP          ksp;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(ts->snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  preconditioner->sum   = sum;
  preconditioner->pc    = pc;
  preconditioner->given = (GivenPreconditioner){SetUp_Given, Apply_Given, View_Given, preconditioner};
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &shell));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &usual, PCILU, PCICC, PCBJACOBI, ""));
  PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_type", &named));
  if (!((PetscObject)pc)->type_name) usual = PETSC_TRUE;
  PetscCall(MatIsStored(sum->J, &assembled));
  PetscCall(NeedsOwnMatrices(preconditioner, assembled, &own));
  PetscCall(MatIsStored(source ? source->B : NULL, &stored));
  if (usual && !named) *given = own && stored ? &preconditioner->given : NULL;
  else *given = !none && (assembled || shell || (own && (stored || !usual))) ? &preconditioner->given : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerReset(Preconditioner *preconditioner)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&preconditioner->shifted));
  PetscCall(VecDestroy(&preconditioner->unscaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
