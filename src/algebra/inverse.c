#include <algebra/inverse.h>
#include <algebra/matrices.h>
#include <sys/stack.h>

#define FACTORED_FOR_MANY 50000                         /* on one rank, M is factored up to this size; beyond it the fill costs more than iterating */
#define FACTORED_FOR_FEW  2000                          /* the same if only a few solves are to come */
#define SOLVE_TOLERANCE   (200 * PETSC_MACHINE_EPSILON) /* errors in solves with M are not estimated, so they must be at rounding level */
#define SOLVE_ITERATIONS  2000                          /* far more than any usual mass matrix needs without a preconditioner */
#define QUICK_TOLERANCE   ((PetscReal)1e-4)             /* if M is only to be told from a singular one, a rough solve is tried first, */
#define QUICK_ERROR       ((PetscReal)0.02)             /* and passes with this error; a null vector leaves ten times as much */

struct _n_Inverse {
  PetscObject owner; /* gives the options and their prefix */
  const char *suffix;
  KSP         ksp;                                  /* outlives a reset, with its options */
  char        ownMethod[32], ownPreconditioner[32]; /* the types that it has unless the program has set others */
  Vec         work;                                 /* NULL until there is a matrix */
  Vec         residual;
};

/* The KSP's prefix is that of the owner followed by the suffix; neither is copied */
PetscErrorCode InverseCreate(PetscObject owner, const char suffix[], Inverse *inverse)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(inverse));
  (*inverse)->owner  = owner;
  (*inverse)->suffix = suffix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseReset(Inverse inverse)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&inverse->work));
  PetscCall(VecDestroy(&inverse->residual));
  if (inverse->ksp) PetscCall(KSPReset(inverse->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseDestroy(Inverse *inverse)
{
  PetscFunctionBegin;
  if (!*inverse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InverseReset(*inverse));
  PetscCall(KSPDestroy(&(*inverse)->ksp));
  PetscCall(PetscFree(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseGetKSP(Inverse inverse, KSP *ksp)
{
  const PetscObject owner = inverse->owner;

  PetscFunctionBegin;
  if (!inverse->ksp) {
    PetscCall(KSPCreate(PetscObjectComm(owner), &inverse->ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)inverse->ksp, owner, 1));
    PetscCall(PetscObjectSetOptions((PetscObject)inverse->ksp, owner->options));
    PetscCall(KSPSetOptionsPrefix(inverse->ksp, owner->prefix));
    PetscCall(KSPAppendOptionsPrefix(inverse->ksp, inverse->suffix));
    PetscCall(KSPSetTolerances(inverse->ksp, SOLVE_TOLERANCE, 0, PETSC_DEFAULT, SOLVE_ITERATIONS));
  }
  *ksp = inverse->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseView(Inverse inverse, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (inverse->work) PetscCall(KSPView(inverse->ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = M^-1 v; a failure gives a vector that is not finite */
PetscErrorCode InverseApply(Inverse inverse, Vec v)
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(VecCopy(v, inverse->work));
  CallOnNewStack(KSPSolve(inverse->ksp, inverse->work, v));
  PetscCall(KSPGetConvergedReason(inverse->ksp, &reason));
  if (reason < 0) PetscCall(VecSetNotFinite(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for unknowns of unlike sizes. An iteration stops by the norm of the residual, in which the small ones are lost, so it solves for that too. */
PetscErrorCode InverseApplyToUnlike(Inverse inverse, Vec v)
{
  PetscBool direct;
  Mat       M;

  PetscFunctionBegin;
  PetscCall(InverseApply(inverse, v));
  PetscCall(PetscObjectTypeCompare((PetscObject)inverse->ksp, KSPPREONLY, &direct));
  if (direct) PetscFunctionReturn(PETSC_SUCCESS);
  if (!inverse->residual) PetscCall(VecDuplicate(v, &inverse->residual));
  PetscCall(KSPGetOperators(inverse->ksp, &M, NULL));
  PetscCall(MatResidual(M, inverse->work, v, inverse->residual));
  PetscCall(InverseApply(inverse, inverse->residual));
  PetscCall(VecAXPY(v, 1, inverse->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image is M times a probe, and so tells the size of each row */
static PetscErrorCode ChoosePreconditioner(Inverse inverse, Mat M, Vec image, PetscBool often, PCType *type)
{
  PetscMPIInt ranks;
  PetscInt    size;
  PetscReal   smallest;
  PetscBool   aij;

  PetscFunctionBegin;
  *type = PCNONE;
  /* The factorisations of other types raise an error at a zero pivot */
  PetscCall(MatIsAIJ(M, &aij));
  if (!aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(M, inverse->work));
  /* A diagonal entry that is tiny beside its row is no better a pivot than zero */
  PetscCall(VecPointwiseDivide(inverse->work, inverse->work, image));
  PetscCall(VecAbs(inverse->work));
  PetscCall(VecMin(inverse->work, NULL, &smallest));
  PetscCall(MatGetSize(M, &size, NULL));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(inverse->owner), &ranks));
  if (smallest > PETSC_SQRT_MACHINE_EPSILON) *type = ranks == 1 && size <= (often ? FACTORED_FOR_MANY : FACTORED_FOR_FEW) ? PCLU : PCJACOBI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a solve to rtol recovers every entry of the probe to within the error. A singular matrix, which need have no zero row, does not. */
static PetscErrorCode GivesProbeBack(Inverse inverse, Mat M, PetscReal rtol, PetscReal error, Vec probe, Vec image, PetscBool *gives)
{
  PetscReal usual, atol, dtol, norms[2];
  PetscInt  iterations;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(inverse->ksp, &usual, &atol, &dtol, &iterations));
  PetscCall(KSPSetTolerances(inverse->ksp, rtol, atol, dtol, iterations));
  PetscCall(MatMult(M, probe, image));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(InverseApply(inverse, image));
  PetscCall(VecAXPY(image, -1, probe));
  PetscCall(VecNorm(image, NORM_1, &norms[0]));
  PetscCall(VecNorm(image, NORM_INFINITY, &norms[1]));
  *gives = !PetscIsInfOrNanReal(norms[0]) && norms[1] <= error ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscFPTrapPop());
  PetscCall(KSPSetTolerances(inverse->ksp, usual, atol, dtol, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options database has the last word */
static PetscErrorCode TrySolver(Inverse inverse, PetscBool chooseMethod, PCType preconditioner, PetscBool often, Mat M, Vec probe, Vec image, PetscBool *works)
{
  PC        pc;
  PetscBool exact;
  PetscReal rtol;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(inverse->ksp, &pc));
  if (preconditioner) PetscCall(PCSetType(pc, preconditioner));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &exact, PCLU, PCCHOLESKY, ""));
  if (chooseMethod) PetscCall(KSPSetType(inverse->ksp, exact ? KSPPREONLY : KSPGMRES));
  PetscCall(KSPSetFromOptions(inverse->ksp));
  PetscCall(KSPGetTolerances(inverse->ksp, &rtol, NULL, NULL, NULL));
  *works = PETSC_FALSE;
  if (!often && !exact && rtol < QUICK_TOLERANCE) PetscCall(GivesProbeBack(inverse, M, QUICK_TOLERANCE, QUICK_ERROR, probe, image, works));
  if (!*works) PetscCall(GivesProbeBack(inverse, M, rtol, ROUGHLY_EQUAL, probe, image, works));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For vectors like model; often tells that there will be a solve for each product with an operator. Finds out whether M is regular. */
PetscErrorCode InverseSetMatrix(Inverse inverse, Mat M, Vec model, PetscBool often, PetscBool *regular)
{
  KSP       ksp;
  PC        pc;
  KSPType   method;
  PCType    chosen, preferred = PCNONE;
  Vec       probe, image;
  PetscBool chooseMethod, choosePreconditioner, unpreconditioned;

  PetscFunctionBegin;
  PetscCall(InverseReset(inverse));
  PetscCall(InverseGetKSP(inverse, &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(VecDuplicate(model, &inverse->work));
  PetscCall(VecDuplicate(model, &image));
  PetscCall(VecCreateProbe(model, &probe));
  PetscCall(MatMult(M, probe, image));
  PetscCall(ChoosePreconditioner(inverse, M, image, often, &preferred));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetType(ksp, &method));
  PetscCall(PCGetType(pc, &chosen));
  /* What was chosen for an earlier matrix may not suit this one */
  PetscCall(PetscStrcmp(method, inverse->ownMethod[0] ? inverse->ownMethod : NULL, &chooseMethod));
  PetscCall(PetscStrcmp(chosen, inverse->ownPreconditioner[0] ? inverse->ownPreconditioner : NULL, &choosePreconditioner));
  PetscCall(TrySolver(inverse, chooseMethod, choosePreconditioner ? preferred : NULL, often, M, probe, image, regular));
  /* A regular matrix may have a zero pivot */
  PetscCall(PetscStrcmp(preferred, PCNONE, &unpreconditioned));
  if (!*regular && choosePreconditioner && !unpreconditioned) PetscCall(TrySolver(inverse, chooseMethod, PCNONE, often, M, probe, image, regular));
  if (chooseMethod) PetscCall(PetscStrncpy(inverse->ownMethod, ((PetscObject)ksp)->type_name, sizeof(inverse->ownMethod)));
  if (choosePreconditioner) PetscCall(PetscStrncpy(inverse->ownPreconditioner, ((PetscObject)pc)->type_name, sizeof(inverse->ownPreconditioner)));
  PetscCall(VecDestroy(&probe));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}
