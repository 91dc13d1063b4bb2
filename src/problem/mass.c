/* Finds the mass matrix by probing the IFunction, since few programs declare their equation type, and solves with it */
#include <algebra/matrices.h>
#include <problem/mass.h>

/* A power of two so large that M (LARGE v) swamps g, and exact to divide by */
#define LARGE (1 / (PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON))

#define DIRECT_SOLVE_SIZE 50000                                                /* on one rank, M is factored up to this size; beyond it the fill costs more than iterating */
#define SOLVE_TOLERANCE   (200 * PETSC_MACHINE_EPSILON)                        /* errors in solves with M are not estimated, so they must be at rounding level */
#define SOLVE_ITERATIONS  2000                                                 /* far more than any usual mass matrix needs without a preconditioner */
#define SAME_ENTRY        (10 * PETSC_MACHINE_EPSILON)                         /* the rounding of one entry of M v, */
#define SAME_PRODUCT      (100 * PETSC_MACHINE_EPSILON)                        /* of two ways to compute it, */
#define SAME_MATRIX       (1000 * PETSC_MACHINE_EPSILON)                       /* and of two callbacks that each add up a row in their own order */
#define ROUGHLY_EQUAL     PetscPowReal(PETSC_MACHINE_EPSILON, (PetscReal)0.25) /* tells rounding, however amplified, from a wrong result */

struct _n_Mass {
  Callbacks *callbacks;
  MassKind   kind;
  Vec        probe, image; /* a fixed vector v, and M v */
  Vec        inverse;      /* of the diagonal */
  Vec        work, spare;
  PetscReal  time;                                 /* at which M was found, */
  Vec        point;                                /* and the solution there */
  KSP        ksp;                                  /* outlives a reset, with its options */
  char       ownMethod[32], ownPreconditioner[32]; /* the types that it has unless the program has set others */
  PetscBool  assembled;
};

/* image = IFunction(t, y, size v) / size */
static PetscErrorCode Probe(Mass mass, PetscReal t, Vec y, Vec v, PetscReal size, Vec image)
{
  PetscFunctionBegin;
  PetscCall(CallbacksIFunction(mass->callbacks, t, y, size, v, image));
  PetscCall(VecScale(image, 1 / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether every entry of v is within the relative tolerance of that of reference */
static PetscErrorCode Agree(Mass mass, Vec v, Vec reference, PetscReal tolerance, PetscBool *agree)
{
  const PetscScalar *a, *b;
  PetscScalar        others = 0;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArrayRead(v, &a));
  PetscCall(VecGetArrayRead(reference, &b));
  for (PetscInt i = 0; i < n; i++)
    if (!(PetscAbsScalar(a[i] - b[i]) <= tolerance * PetscAbsScalar(b[i]))) others = 1;
  PetscCall(VecRestoreArrayRead(reference, &b));
  PetscCall(VecRestoreArrayRead(v, &a));
  PetscCall(AlgebraSum(mass->callbacks->algebra, 1, &others));
  *agree = others == 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v is overwritten */
static PetscErrorCode SmallestMagnitude(Vec v, PetscReal *smallest)
{
  PetscFunctionBegin;
  PetscCall(VecAbs(v));
  PetscCall(VecMin(v, NULL, smallest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseDAE(Mass mass, const char cause[])
{
  PetscFunctionBegin;
  SETERRQ(CallbacksComm(mass->callbacks), PETSC_ERR_SUP, "-ts_type %s cannot solve a DAE, and the mass matrix of this IFunction %s: use -ts_type bdf or arkimex",
          CallbacksTypeName(mass->callbacks), cause);
}

PetscErrorCode MassGetKSP(Mass mass, KSP *ksp)
{
  const PetscObject ts = (PetscObject)mass->callbacks->ts;

  PetscFunctionBegin;
  if (!mass->ksp) {
    PetscCall(KSPCreate(CallbacksComm(mass->callbacks), &mass->ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)mass->ksp, ts, 1));
    PetscCall(PetscObjectSetOptions((PetscObject)mass->ksp, ts->options));
    PetscCall(KSPSetOptionsPrefix(mass->ksp, ts->prefix));
    PetscCall(KSPAppendOptionsPrefix(mass->ksp, "mass_"));
    PetscCall(KSPSetTolerances(mass->ksp, SOLVE_TOLERANCE, 0, PETSC_DEFAULT, SOLVE_ITERATIONS));
  }
  *ksp = mass->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Mass(Mat M, Vec v, Vec image)
{
  Mass      mass;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, &mass));
  PetscCall(VecNorm(v, NORM_2, &norm));
  if (norm > ALGEBRA_SMALLEST_SAFE) PetscCall(Probe(mass, mass->time, mass->point, v, LARGE / norm, image));
  else PetscCall(VecZeroEntries(image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The IJacobian at a huge shift, if that is right; otherwise NULL */
static PetscErrorCode AssembleMass(Mass mass, Mat *M)
{
  Posed     posed;
  Mat       A = NULL, B = NULL;
  PetscBool stored, right;

  PetscFunctionBegin;
  *M = NULL;
  PetscCall(GetPosed(mass->callbacks->ts, &posed));
  if (posed.iJacobian && posed.iJacobian != TSComputeIJacobianDefaultColor) PetscCall(CallbacksGetSNESMatrices(mass->callbacks, &A, &B));
  PetscCall(MatIsStored(A, &stored));
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallbacksIJacobian(mass->callbacks, mass->time, mass->point, LARGE, A, B));
  /* The factorisations of other types raise an error at a zero pivot */
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, M));
  PetscCall(MatScale(*M, 1 / LARGE));
  if (posed.iJacobian == TSComputeIJacobianConstant) PetscCall(CallbacksIJacobian(mass->callbacks, mass->time, mass->point, 1, A, B));
  PetscCall(MatMult(*M, mass->probe, mass->work));
  PetscCall(VecAgreesInNorm(mass->work, mass->image, SAME_MATRIX, &right));
  if (!right) PetscCall(MatDestroy(M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChoosePreconditioner(Mass mass, Mat M, PCType *type)
{
  PetscMPIInt ranks;
  PetscInt    size;
  PetscReal   smallest;

  PetscFunctionBegin;
  *type = PCNONE;
  if (!mass->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(M, mass->work));
  /* Where M has a zero on its diagonal, the assembled matrix has a trace of dg/du */
  PetscCall(VecPointwiseDivide(mass->work, mass->work, mass->image));
  PetscCall(SmallestMagnitude(mass->work, &smallest));
  PetscCall(MatGetSize(M, &size, NULL));
  PetscCallMPI(MPI_Comm_size(CallbacksComm(mass->callbacks), &ranks));
  if (smallest > PETSC_SQRT_MACHINE_EPSILON) *type = ranks == 1 && size <= DIRECT_SOLVE_SIZE ? PCLU : PCJACOBI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options database has the last word. A singular matrix, which need have no zero row, does not give the probe back. */
static PetscErrorCode TrySolver(Mass mass, PetscBool chooseMethod, PCType preconditioner, PetscBool *works)
{
  PC        pc;
  PetscBool exact;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(mass->ksp, &pc));
  if (preconditioner) PetscCall(PCSetType(pc, preconditioner));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &exact, PCLU, PCCHOLESKY, ""));
  if (chooseMethod) PetscCall(KSPSetType(mass->ksp, exact ? KSPPREONLY : KSPGMRES));
  PetscCall(KSPSetFromOptions(mass->ksp));
  PetscCall(VecCopy(mass->image, mass->spare));
  PetscCall(MassSolve(mass, mass->spare));
  PetscCall(VecAgreesInNorm(mass->spare, mass->probe, ROUGHLY_EQUAL, works));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSolver(Mass mass)
{
  KSP       ksp;
  PC        pc;
  KSPType   method;
  PCType    chosen, preferred;
  Mat       M;
  PetscBool chooseMethod, choosePreconditioner, works;

  PetscFunctionBegin;
  PetscCall(AssembleMass(mass, &M));
  mass->assembled = M ? PETSC_TRUE : PETSC_FALSE;
  if (!M) PetscCall(MatCreateProductShell(mass->point, MatMult_Mass, mass, &M));
  PetscCall(MassGetKSP(mass, &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(ChoosePreconditioner(mass, M, &preferred));
  PetscCall(MatDestroy(&M));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetType(ksp, &method));
  PetscCall(PCGetType(pc, &chosen));
  /* What an earlier solve chose may not suit this matrix */
  PetscCall(PetscStrcmp(method, mass->ownMethod[0] ? mass->ownMethod : NULL, &chooseMethod));
  PetscCall(PetscStrcmp(chosen, mass->ownPreconditioner[0] ? mass->ownPreconditioner : NULL, &choosePreconditioner));
  PetscCall(TrySolver(mass, chooseMethod, choosePreconditioner ? preferred : NULL, &works));
  /* A regular matrix may have a zero pivot */
  if (!works && choosePreconditioner && mass->assembled) PetscCall(TrySolver(mass, chooseMethod, PCNONE, &works));
  if (!works) PetscCall(RefuseDAE(mass, "is singular, or the KSP with the prefix mass_ does not solve with it accurately"));
  if (chooseMethod) PetscCall(PetscStrncpy(mass->ownMethod, ((PetscObject)ksp)->type_name, sizeof(mass->ownMethod)));
  if (choosePreconditioner) PetscCall(PetscStrncpy(mass->ownPreconditioner, ((PetscObject)pc)->type_name, sizeof(mass->ownPreconditioner)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets mass->image, and refuses an IFunction that is not M u' + g with a nonzero entry in each row of M */
static PetscErrorCode CheckLinear(Mass mass, PetscReal t, Vec y, PetscBool *finite)
{
  const Vec minusG = mass->spare;
  PetscReal sizes[2], moderate, smallest;
  PetscBool linear;

  PetscFunctionBegin;
  PetscCall(CallbacksSum(mass->callbacks, PARTS_IMPLICIT, t, y, minusG));
  PetscCall(Probe(mass, t, y, mass->probe, LARGE, mass->image));
  PetscCall(VecAXPY(mass->image, 1 / LARGE, minusG));
  PetscCall(AlgebraNorms(mass->callbacks->algebra, 2, (Vec[]){minusG, mass->image}, sizes));
  *finite = PetscIsInfOrNanReal(sizes[0]) ? PETSC_FALSE : PETSC_TRUE;
  if (!*finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(mass->image, mass->work));
  PetscCall(SmallestMagnitude(mass->work, &smallest));
  if (smallest == 0) PetscCall(RefuseDAE(mass, "has a zero row, which is an algebraic equation such as a boundary condition"));
  linear = PetscIsInfOrNanReal(sizes[1]) ? PETSC_FALSE : PETSC_TRUE;
  if (linear) {
    moderate = (1 + sizes[0]) / sizes[1];
    PetscCall(Probe(mass, t, y, mass->probe, moderate, mass->work));
    PetscCall(VecAXPY(mass->work, 1 / moderate, minusG));
    PetscCall(VecAgreesInNorm(mass->work, mass->image, ROUGHLY_EQUAL, &linear));
  }
  PetscCheck(linear, CallbacksComm(mass->callbacks), PETSC_ERR_SUP, "-ts_type %s needs a constant mass matrix, but the IFunction is not linear in u': use -ts_type bdf",
             CallbacksTypeName(mass->callbacks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassSetUp(Mass mass, PetscReal t, Vec y)
{
  PetscBool finite = PETSC_FALSE, identity, diagonal;

  PetscFunctionBegin;
  PetscCall(MassReset(mass));
  if (!(mass->callbacks->parts & PARTS_IMPLICIT)) PetscFunctionReturn(PETSC_SUCCESS);
  mass->time = t;
  PetscCall(VecDuplicate(y, &mass->point));
  PetscCall(VecCopy(y, mass->point));
  PetscCall(VecDuplicate(y, &mass->spare));
  PetscCall(VecCreateProbe(y, &mass->probe));
  PetscCall(VecDuplicate(y, &mass->image));
  PetscCall(VecDuplicate(y, &mass->work));
  PetscCall(CheckLinear(mass, t, y, &finite));
  /* If g is not finite the first step fails, with a reason */
  if (!finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Agree(mass, mass->image, mass->probe, SAME_ENTRY, &identity));
  if (identity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(y, &mass->inverse));
  PetscCall(VecSet(mass->work, 1));
  PetscCall(Probe(mass, t, y, mass->work, LARGE, mass->inverse));
  PetscCall(VecPointwiseMult(mass->work, mass->inverse, mass->probe));
  PetscCall(Agree(mass, mass->work, mass->image, SAME_PRODUCT, &diagonal));
  mass->kind = diagonal ? MASS_DIAGONAL : MASS_GENERAL;
  if (diagonal) PetscCall(VecReciprocal(mass->inverse));
  else PetscCall(SetUpSolver(mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassCheckConstant(Mass mass, PetscReal t, Vec y)
{
  PetscBool same;
  PetscReal norm;

  PetscFunctionBegin;
  if (!mass->probe) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(mass, t, y, mass->probe, LARGE, mass->work));
  PetscCall(Agree(mass, mass->work, mass->image, PETSC_SQRT_MACHINE_EPSILON, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  /* In a solution that blows up, g is no longer swamped */
  PetscCall(CallbacksSum(mass->callbacks, PARTS_IMPLICIT, t, y, mass->spare));
  PetscCall(VecNorm(mass->spare, NORM_2, &norm));
  PetscCheck(!(norm < 1 / PETSC_MACHINE_EPSILON), CallbacksComm(mass->callbacks), PETSC_ERR_SUP,
             "-ts_type %s needs a constant mass matrix, but this one changes with t or u, as seen at time %g: use -ts_type bdf", CallbacksTypeName(mass->callbacks), (double)t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = M^-1 v; a failure gives a vector that is not finite, and so a rejected step */
PetscErrorCode MassSolve(Mass mass, Vec v)
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  if (mass->kind == MASS_DIAGONAL) PetscCall(VecPointwiseMult(v, v, mass->inverse));
  else if (mass->kind == MASS_GENERAL) {
    PetscCall(VecCopy(v, mass->work));
    PetscCall(KSPSolve(mass->ksp, mass->work, v));
    PetscCall(KSPGetConvergedReason(mass->ksp, &reason));
    if (reason < 0) {
      PetscCall(VecSet(v, 2));
      PetscCall(VecScale(v, PETSC_MAX_REAL));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassReset(Mass mass)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&mass->probe));
  PetscCall(VecDestroy(&mass->image));
  PetscCall(VecDestroy(&mass->inverse));
  PetscCall(VecDestroy(&mass->work));
  PetscCall(VecDestroy(&mass->spare));
  PetscCall(VecDestroy(&mass->point));
  if (mass->ksp) PetscCall(KSPReset(mass->ksp));
  mass->kind = MASS_IDENTITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = M^-1 A, for a diagonal M */
PetscErrorCode MassScaleRows(Mass mass, Mat A)
{
  PetscFunctionBegin;
  if (mass->kind == MASS_DIAGONAL) PetscCall(MatDiagonalScale(A, mass->inverse, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MassKind MassGetKind(Mass mass)
{
  return mass->kind;
}

PetscErrorCode MassView(Mass mass, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (mass->kind == MASS_DIAGONAL) PetscCall(PetscViewerASCIIPrintf(viewer, "  mass matrix: diagonal\n"));
  if (mass->kind == MASS_GENERAL) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "  mass matrix: %s\n", mass->assembled ? "assembled from the IJacobian" : "applied through the IFunction"));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(KSPView(mass->ksp, viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassCreate(Callbacks *callbacks, Mass *mass)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(mass));
  (*mass)->callbacks = callbacks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassDestroy(Mass *mass)
{
  PetscFunctionBegin;
  PetscCall(MassReset(*mass));
  PetscCall(KSPDestroy(&(*mass)->ksp));
  PetscCall(PetscFree(*mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}
