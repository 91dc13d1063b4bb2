/* Finds the mass matrix by probing the IFunction, since few programs declare their equation type, and solves with it */
#include <problem/split.h>

/* A power of two so large that M (LARGE v) swamps g, and exact to divide by */
#define LARGE (1 / (PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON))

#define DIRECT_SOLVE_SIZE 50000 /* on one rank, M is factored up to this size */

/* image = IFunction(t, y, size v) / size */
static PetscErrorCode Probe(Split *split, PetscReal t, Vec y, Vec v, PetscReal size, Vec image)
{
  Vec velocity = split->work[WORK_PART];

  PetscFunctionBegin;
  PetscCall(SplitPreStage(split, t));
  PetscCall(AlgebraCombine(split->algebra, 1, &velocity, 1, &v, &(PetscScalar){size}, NULL));
  PetscCall(VecZeroEntries(image));
  PetscCall(TSComputeIFunction(split->ts, t, y, velocity, image, PETSC_TRUE));
  PetscCall(VecScale(image, 1 / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether every entry of v is within the relative tolerance of that of reference */
static PetscErrorCode Agree(Split *split, Vec v, Vec reference, PetscReal tolerance, PetscBool *agree)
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
  PetscCall(AlgebraSum(split->algebra, 1, &others));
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

static PetscErrorCode RefuseDAE(const Split *split, const char cause[])
{
  PetscFunctionBegin;
  SETERRQ(SplitComm(split), PETSC_ERR_SUP, "-ts_type %s cannot solve a DAE, and the mass matrix of this IFunction %s: use -ts_type bdf or arkimex", SplitTypeName(split), cause);
}

PetscErrorCode MassGetKSP(Split *split, KSP *ksp)
{
  const PetscObject ts = (PetscObject)split->ts;

  PetscFunctionBegin;
  if (!split->mass.ksp) {
    PetscCall(KSPCreate(SplitComm(split), &split->mass.ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)split->mass.ksp, ts, 1));
    PetscCall(PetscObjectSetOptions((PetscObject)split->mass.ksp, ts->options));
    PetscCall(KSPSetOptionsPrefix(split->mass.ksp, ts->prefix));
    PetscCall(KSPAppendOptionsPrefix(split->mass.ksp, "mass_"));
    PetscCall(KSPSetTolerances(split->mass.ksp, 200 * PETSC_MACHINE_EPSILON, 0, PETSC_DEFAULT, 2000));
  }
  *ksp = split->mass.ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the point where the problem was last linearised, or first seen */
static PetscErrorCode MatMult_Mass(Mat M, Vec v, Vec image)
{
  Split    *split;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, &split));
  PetscCall(VecNorm(v, NORM_2, &norm));
  if (norm > ALGEBRA_SMALLEST_SAFE) PetscCall(Probe(split, split->time, split->work[WORK_BASE], v, LARGE / norm, image));
  else PetscCall(VecZeroEntries(image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The IJacobian at a huge shift, if that is right; otherwise NULL */
static PetscErrorCode AssembleMass(Split *split, Mat *M)
{
  PetscErrorCode (*jacobian)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
  Mat       A = NULL, B = NULL;
  PetscBool stored, right;

  PetscFunctionBegin;
  *M = NULL;
  PetscCall(DMTSGetIJacobian(split->ts->dm, &jacobian, NULL));
  if (jacobian && jacobian != TSComputeIJacobianDefaultColor) PetscCall(SplitGetSNESMatrices(split, &A, &B));
  PetscCall(SplitIsStored(A, &stored));
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSComputeIJacobian(split->ts, split->time, split->work[WORK_BASE], split->work[WORK_ZERO], LARGE, A, B, PETSC_TRUE));
  /* The factorisations of other types raise an error at a zero pivot */
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, M));
  PetscCall(MatScale(*M, 1 / LARGE));
  if (jacobian == TSComputeIJacobianConstant) PetscCall(TSComputeIJacobian(split->ts, split->time, split->work[WORK_BASE], split->work[WORK_ZERO], 1, A, B, PETSC_TRUE));
  PetscCall(MatMult(*M, split->mass.probe, split->mass.work));
  PetscCall(SplitAgreeInNorm(split->mass.work, split->mass.image, 1000 * PETSC_MACHINE_EPSILON, &right));
  if (!right) PetscCall(MatDestroy(M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChoosePreconditioner(Split *split, Mat M, PCType *type)
{
  PetscMPIInt ranks;
  PetscInt    size;
  PetscReal   smallest;

  PetscFunctionBegin;
  *type = PCNONE;
  if (!split->mass.assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(M, split->mass.work));
  /* Where M has a zero on its diagonal, the assembled matrix has a trace of dg/du */
  PetscCall(VecPointwiseDivide(split->mass.work, split->mass.work, split->mass.image));
  PetscCall(SmallestMagnitude(split->mass.work, &smallest));
  PetscCall(MatGetSize(M, &size, NULL));
  PetscCallMPI(MPI_Comm_size(SplitComm(split), &ranks));
  if (smallest > PETSC_SQRT_MACHINE_EPSILON) *type = ranks == 1 && size <= DIRECT_SOLVE_SIZE ? PCLU : PCJACOBI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options database has the last word. A singular matrix, which need have no zero row, does not give the probe back. */
static PetscErrorCode TrySolver(Split *split, PetscBool chooseMethod, PCType preconditioner, PetscBool *works)
{
  Mass     *mass = &split->mass;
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
  PetscCall(VecCopy(mass->image, split->work[WORK_PRODUCT]));
  PetscCall(MassSolve(mass, split->work[WORK_PRODUCT]));
  PetscCall(SplitAgreeInNorm(split->work[WORK_PRODUCT], mass->probe, PetscPowReal(PETSC_MACHINE_EPSILON, (PetscReal)0.25), works));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSolver(Split *split)
{
  Mass     *mass = &split->mass;
  KSP       ksp;
  PC        pc;
  KSPType   method;
  PCType    chosen, preferred;
  Mat       M;
  PetscBool chooseMethod, choosePreconditioner, works;

  PetscFunctionBegin;
  PetscCall(AssembleMass(split, &M));
  mass->assembled = M ? PETSC_TRUE : PETSC_FALSE;
  if (!M) PetscCall(SplitCreateShell(split, MatMult_Mass, &M));
  PetscCall(MassGetKSP(split, &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(ChoosePreconditioner(split, M, &preferred));
  PetscCall(MatDestroy(&M));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetType(ksp, &method));
  PetscCall(PCGetType(pc, &chosen));
  /* What an earlier solve chose may not suit this matrix */
  PetscCall(PetscStrcmp(method, mass->ownMethod[0] ? mass->ownMethod : NULL, &chooseMethod));
  PetscCall(PetscStrcmp(chosen, mass->ownPreconditioner[0] ? mass->ownPreconditioner : NULL, &choosePreconditioner));
  PetscCall(TrySolver(split, chooseMethod, choosePreconditioner ? preferred : NULL, &works));
  /* A regular matrix may have a zero pivot */
  if (!works && choosePreconditioner && mass->assembled) PetscCall(TrySolver(split, chooseMethod, PCNONE, &works));
  if (!works) PetscCall(RefuseDAE(split, "is singular, or the KSP with the prefix mass_ does not solve with it accurately"));
  if (chooseMethod) PetscCall(PetscStrncpy(mass->ownMethod, ((PetscObject)ksp)->type_name, sizeof(mass->ownMethod)));
  if (choosePreconditioner) PetscCall(PetscStrncpy(mass->ownPreconditioner, ((PetscObject)pc)->type_name, sizeof(mass->ownPreconditioner)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets mass->image, and refuses an IFunction that is not M u' + g with a nonzero entry in each row of M */
static PetscErrorCode CheckLinear(Split *split, PetscReal t, Vec y, PetscBool *finite)
{
  Mass     *mass   = &split->mass;
  const Vec minusG = split->work[WORK_PRODUCT];
  PetscReal sizes[2], moderate, smallest;
  PetscBool linear;

  PetscFunctionBegin;
  PetscCall(SplitParts(split, PART_IMPLICIT, t, y, minusG));
  PetscCall(Probe(split, t, y, mass->probe, LARGE, mass->image));
  PetscCall(VecAXPY(mass->image, 1 / LARGE, minusG));
  PetscCall(AlgebraNorms(split->algebra, 2, (Vec[]){minusG, mass->image}, sizes));
  *finite = PetscIsInfOrNanReal(sizes[0]) ? PETSC_FALSE : PETSC_TRUE;
  if (!*finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(mass->image, mass->work));
  PetscCall(SmallestMagnitude(mass->work, &smallest));
  if (smallest == 0) PetscCall(RefuseDAE(split, "has a zero row, which is an algebraic equation such as a boundary condition"));
  linear = PetscIsInfOrNanReal(sizes[1]) ? PETSC_FALSE : PETSC_TRUE;
  if (linear) {
    moderate = (1 + sizes[0]) / sizes[1];
    PetscCall(Probe(split, t, y, mass->probe, moderate, mass->work));
    PetscCall(VecAXPY(mass->work, 1 / moderate, minusG));
    PetscCall(SplitAgreeInNorm(mass->work, mass->image, PetscPowReal(PETSC_MACHINE_EPSILON, (PetscReal)0.25), &linear));
  }
  PetscCheck(linear, SplitComm(split), PETSC_ERR_SUP, "-ts_type %s needs a constant mass matrix, but the IFunction is not linear in u': use -ts_type bdf", SplitTypeName(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassSetUp(Split *split, PetscReal t, Vec y)
{
  Mass     *mass   = &split->mass;
  PetscBool finite = PETSC_FALSE, identity, diagonal;

  PetscFunctionBegin;
  PetscCall(MassReset(mass));
  if (!(split->parts & PART_IMPLICIT)) PetscFunctionReturn(PETSC_SUCCESS);
  split->time = t;
  PetscCall(VecCopy(y, split->work[WORK_BASE]));
  PetscCall(SplitCreateProbe(y, &mass->probe));
  PetscCall(VecDuplicate(y, &mass->image));
  PetscCall(VecDuplicate(y, &mass->work));
  PetscCall(CheckLinear(split, t, y, &finite));
  /* If g is not finite the first step fails, with a reason */
  if (!finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Agree(split, mass->image, mass->probe, 10 * PETSC_MACHINE_EPSILON, &identity));
  if (identity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(y, &mass->inverse));
  PetscCall(VecSet(mass->work, 1));
  PetscCall(Probe(split, t, y, mass->work, LARGE, mass->inverse));
  PetscCall(VecPointwiseMult(mass->work, mass->inverse, mass->probe));
  PetscCall(Agree(split, mass->work, mass->image, 100 * PETSC_MACHINE_EPSILON, &diagonal));
  mass->kind = diagonal ? MASS_DIAGONAL : MASS_GENERAL;
  if (diagonal) PetscCall(VecReciprocal(mass->inverse));
  else PetscCall(SetUpSolver(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassCheckConstant(Split *split, PetscReal t, Vec y)
{
  PetscBool same;
  PetscReal norm;

  PetscFunctionBegin;
  if (!split->mass.probe) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(split, t, y, split->mass.probe, LARGE, split->mass.work));
  PetscCall(Agree(split, split->mass.work, split->mass.image, PETSC_SQRT_MACHINE_EPSILON, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  /* In a solution that blows up, g is no longer swamped */
  PetscCall(SplitParts(split, PART_IMPLICIT, t, y, split->work[WORK_PRODUCT]));
  PetscCall(VecNorm(split->work[WORK_PRODUCT], NORM_2, &norm));
  PetscCheck(!(norm < 1 / PETSC_MACHINE_EPSILON), SplitComm(split), PETSC_ERR_SUP,
             "-ts_type %s needs a constant mass matrix, but this one changes with t or u, as seen at time %g: use -ts_type bdf", SplitTypeName(split), (double)t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = M^-1 v; a failure gives a vector that is not finite, and so a rejected step */
PetscErrorCode MassSolve(Mass *mass, Vec v)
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

PetscErrorCode MassReset(Mass *mass)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&mass->probe));
  PetscCall(VecDestroy(&mass->image));
  PetscCall(VecDestroy(&mass->inverse));
  PetscCall(VecDestroy(&mass->work));
  if (mass->ksp) PetscCall(KSPReset(mass->ksp));
  mass->kind = MASS_IDENTITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
