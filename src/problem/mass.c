/* Finds the mass matrix by probing the IFunction, since few programs declare their equation type, and solves with it */
#include <algebra/matrices.h>
#include <problem/mass.h>
#include <problem/probe.h>

#define SAME_ENTRY   (10 * PETSC_MACHINE_EPSILON)   /* the rounding of one entry of M v, */
#define SAME_PRODUCT (100 * PETSC_MACHINE_EPSILON)  /* of two ways to compute it, */
#define SAME_MATRIX  (1000 * PETSC_MACHINE_EPSILON) /* and of two callbacks that each add up a row in their own order */

/* Of a row's sum over its diagonal. No discretisation has so much, but unknowns in unlike units may. */
#define UNLIKE_UNITS 1000

struct _n_Mass {
  Callbacks  *callbacks;
  MassKind    kind;
  Probe       probe;   /* has no vectors if there is no IFunction */
  Vec         inverse; /* of a diagonal M, or roughly of a general one */
  Vec         work;
  Mat         M; /* if it is general */
  Inverse     solver;
  const char *origin;
  PetscBool   singular, diagonal; /* the second tells that a singular M is */
  PetscBool   sought;             /* by MassAssembleLike() */
};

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

static PetscErrorCode MatMult_Mass(Mat M, Vec v, Vec image)
{
  Mass mass;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, &mass));
  PetscCall(ProbeMultiply(&mass->probe, v, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys M unless it agrees with the probe */
static PetscErrorCode KeepIfRight(Mass mass, Mat *M)
{
  PetscBool right;

  PetscFunctionBegin;
  PetscCall(MatMult(*M, mass->probe.direction, mass->work));
  PetscCall(VecAgreesInNorm(mass->work, mass->probe.image, SAME_MATRIX, &right));
  if (!right) PetscCall(MatDestroy(M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of the IJacobian as AIJ: the factorisations of other types raise an error at a zero pivot */
static PetscErrorCode CopyIJacobian(Mass mass, PetscReal shift, Mat A, Mat B, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(CallbacksIJacobian(mass->callbacks, mass->probe.time, mass->probe.point, shift, A, B));
  PetscCall(MatCopyToAIJ(A, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (IJacobian(LARGE_SHIFT) - IJacobian(0)) / LARGE_SHIFT, which is exactly zero where M is, if that agrees with the probe; otherwise NULL */
static PetscErrorCode AssembleMass(Mass mass, Mat *M)
{
  Posed     posed;
  Mat       A = NULL, B = NULL, unshifted;
  PetscBool stored;

  PetscFunctionBegin;
  *M = NULL;
  PetscCall(GetPosed(mass->callbacks->ts, &posed));
  if (posed.iJacobian && posed.iJacobian != TSComputeIJacobianDefaultColor) PetscCall(CallbacksGetSNESMatrices(mass->callbacks, &A, &B));
  PetscCall(MatIsStored(A, &stored));
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyIJacobian(mass, LARGE_SHIFT, A, B, M));
  /* That helper holds M alone and rescales it in place, so a shift of 0 would erase it */
  if (posed.iJacobian == TSComputeIJacobianConstant) PetscCall(CallbacksIJacobian(mass->callbacks, mass->probe.time, mass->probe.point, 1, A, B));
  else {
    PetscCall(CopyIJacobian(mass, 0, A, B, &unshifted));
    PetscCall(MatAXPY(*M, -1, unshifted, UNKNOWN_NONZERO_PATTERN));
    PetscCall(MatDestroy(&unshifted));
  }
  PetscCall(MatScale(*M, 1 / LARGE_SHIFT));
  PetscCall(KeepIfRight(mass, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Roughly 1 / M, entry by entry: from the diagonal or, where that is small or unknown, from the row's sum. M y tells a diagonal that is small only by the units. */
static PetscErrorCode ApproximateInverse(Mass mass, PetscBool assembled)
{
  const PetscScalar *image, *probe, *y, *My;
  PetscScalar       *inverse;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(assembled ? MatGetDiagonal(mass->M, mass->inverse) : VecZeroEntries(mass->inverse));
  PetscCall(assembled ? MatMult(mass->M, mass->probe.point, mass->work) : VecZeroEntries(mass->work));
  PetscCall(VecGetLocalSize(mass->inverse, &n));
  PetscCall(VecGetArray(mass->inverse, &inverse));
  PetscCall(VecGetArrayRead(mass->probe.image, &image));
  PetscCall(VecGetArrayRead(mass->probe.direction, &probe));
  PetscCall(VecGetArrayRead(mass->probe.point, &y));
  PetscCall(VecGetArrayRead(mass->work, &My));
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar sum      = image[i] / probe[i];
    const PetscReal   diagonal = PetscAbsScalar(inverse[i]), most = UNLIKE_UNITS * diagonal;
    const PetscBool   byUnits = PetscAbsScalar(sum) > most && PetscAbsScalar(My[i]) < most * PetscAbsScalar(y[i]) ? PETSC_TRUE : PETSC_FALSE;
    const PetscScalar size    = PetscAbsScalar(sum) > diagonal && !byUnits ? sum : inverse[i];

    inverse[i] = size == 0 ? 0 : 1 / size;
  }
  PetscCall(VecRestoreArrayRead(mass->work, &My));
  PetscCall(VecRestoreArrayRead(mass->probe.point, &y));
  PetscCall(VecRestoreArrayRead(mass->probe.direction, &probe));
  PetscCall(VecRestoreArrayRead(mass->probe.image, &image));
  PetscCall(VecRestoreArray(mass->inverse, &inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpGeneral(Mass mass, PetscBool mayBeRational)
{
  PetscBool regular = PETSC_FALSE, assembled;

  PetscFunctionBegin;
  PetscCall(AssembleMass(mass, &mass->M));
  assembled    = mass->M ? PETSC_TRUE : PETSC_FALSE;
  mass->origin = assembled ? "assembled from the IJacobian" : "applied through the IFunction";
  if (!assembled) PetscCall(MatCreateProductShell(mass->probe.point, MatMult_Mass, mass, &mass->M));
  PetscCall(ApproximateInverse(mass, assembled));
  if (!mass->singular) PetscCall(InverseSetMatrix(mass->solver, mass->M, mass->probe.point, mayBeRational ? PETSC_FALSE : PETSC_TRUE, &regular));
  mass->singular = regular ? PETSC_FALSE : PETSC_TRUE;
  if (mass->singular) PetscCall(InverseReset(mass->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A diagonal with zeros, which mass->inverse holds, cannot be divided out */
static PetscErrorCode StoreDiagonal(Mass mass)
{
  PetscFunctionBegin;
  PetscCall(MatCreateDiagonalAIJ(mass->inverse, &mass->M));
  PetscCall(VecReciprocal(mass->inverse));
  mass->origin   = "diagonal";
  mass->diagonal = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Column(void *probe, Vec unit, Vec column)
{
  PetscFunctionBegin;
  PetscCall(ProbeMultiply((Probe *)probe, unit, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The entries of a shell M, or NULL if they are not found. Columns are exact, and come first if they are allowed: the pattern of a stored matrix, which may
  be NULL, may lack an entry that is too small for the probe to miss, and yet matters beside unknowns of unlike sizes.
*/
static PetscErrorCode AssembleShell(Mass mass, Mat like, PetscBool columns, Mat *M, const char *origin[])
{
  PetscInt size;
  Mat      pattern;

  PetscFunctionBegin;
  *M = NULL;
  PetscCall(VecGetSize(mass->work, &size));
  if (columns && size <= MOST_COLUMNS) {
    *origin = "assembled from the IFunction, column by column";
    PetscCall(MatAssembleByColumns(Column, &mass->probe, mass->probe.point, PETSC_INT_MAX, M));
  } else if (like) {
    *origin = "assembled from the IFunction, with coloring";
    PetscCall(MatCopyToAIJ(like, &pattern));
    PetscCall(MatAssembleByProducts(mass->M, pattern, mass->probe.point, M));
    PetscCall(MatDestroy(&pattern));
  }
  if (*M) PetscCall(KeepIfRight(mass, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix to solve with needs the entries of M. Without an IJacobian they are sought once, if J is stored. */
PetscErrorCode MassAssembleLike(Mass mass, Mat J)
{
  PetscBool   stored[2];
  const char *origin;
  Mat         M;

  PetscFunctionBegin;
  PetscCall(MatIsStored(J, &stored[0]));
  PetscCall(MatIsStored(mass->M, &stored[1]));
  if (!mass->M || !stored[0] || stored[1] || mass->sought) PetscFunctionReturn(PETSC_SUCCESS);
  mass->sought = PETSC_TRUE;
  PetscCall(AssembleShell(mass, J, mass->singular, &M, &origin));
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&mass->M));
  mass->M      = M;
  mass->origin = origin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares v^T M w with w^T M v, for the probe v and w = 1 / v */
static PetscErrorCode RequireSymmetry(Mass mass)
{
  PetscScalar one, other;
  PetscReal   size;
  Vec         w;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(mass->work, &w));
  PetscCall(VecCopy(mass->probe.direction, w));
  PetscCall(VecReciprocal(w));
  PetscCall(MatMult(mass->M, w, mass->work));
  PetscCall(VecNorm(mass->probe.image, NORM_1, &size));
  PetscCall(VecTDot(w, mass->probe.image, &one));
  PetscCall(VecTDot(mass->probe.direction, mass->work, &other));
  PetscCall(VecDestroy(&w));
  PetscCheck(PetscAbsScalar(one - other) <= SAME_MATRIX * size, CallbacksComm(mass->callbacks), PETSC_ERR_USER,
             "An adjoint by -ts_type %s needs the transposed mass matrix, but this one is not symmetric, and beyond %d unknowns its entries cannot be found without its pattern: "
             "give TSSetIJacobian() a stored matrix",
             CallbacksTypeName(mass->callbacks), MOST_COLUMNS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a gradient: MassMatrix() or its transpose, as a new AIJ matrix or, if its entries cannot be found with the help of J, as a new reference to the shell */
PetscErrorCode MassCreateCopy(Mass mass, Mat J, PetscBool transposed, Mat *M)
{
  PetscBool   stored;
  const char *origin;
  Mat         pattern = NULL;

  PetscFunctionBegin;
  *M = NULL;
  if (!mass->M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsStored(mass->M, &stored));
  if (stored) PetscCall(MatCopyToAIJ(mass->M, M));
  else {
    PetscCall(MatIsStored(J, &stored));
    PetscCall(CallbacksCreatePattern(mass->callbacks, &pattern));
    if (stored) PetscCall(MatAccumulate(&pattern, 1, J, &(PetscObjectState){PATTERN_UNSEEN}));
    PetscCall(AssembleShell(mass, pattern, PETSC_TRUE, M, &origin));
    PetscCall(MatDestroy(&pattern));
  }
  if (transposed) PetscCall(*M ? MatTranspose(*M, MAT_INPLACE_MATRIX, M) : RequireSymmetry(mass));
  if (*M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)mass->M));
  *M = mass->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static TSType TypeForAnyMass(Mass mass)
{
  return mass->callbacks->reduced ? TSALPHA2 : TSBDF;
}

/* mayBeRational tells that the phi solver will probably need no solves with M */
PetscErrorCode MassSetUp(Mass mass, PetscReal t, Vec y, PetscBool mayBeRational)
{
  ProbeFinding finding;
  PetscBool    identity, diagonal;
  PetscReal    size;

  PetscFunctionBegin;
  PetscCall(MassReset(mass));
  if (!(mass->callbacks->parts & PARTS_IMPLICIT)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeSetUp(&mass->probe, mass->callbacks, t, y, &finding));
  /* The first step then fails, with a reason */
  if (finding == PROBE_NOT_FINITE) {
    PetscCall(MassReset(mass));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(finding != PROBE_NONLINEAR, CallbacksComm(mass->callbacks), PETSC_ERR_SUP, "-ts_type %s needs a constant mass matrix, but %s: use -ts_type %s",
             CallbacksTypeName(mass->callbacks), mass->callbacks->reduced ? "this second-order system is not linear in u''" : "the IFunction is not linear in u'",
             TypeForAnyMass(mass));
  PetscCall(VecNorm(mass->probe.image, NORM_INFINITY, &size));
  PetscCheck(size > 0 || finding != PROBE_ZERO_ROWS, CallbacksComm(mass->callbacks), PETSC_ERR_SUP,
             "-ts_type %s needs a differential equation, but the IFunction ignores u': add that term, or solve the algebraic system with a SNES",
             CallbacksTypeName(mass->callbacks));
  mass->singular = finding == PROBE_ZERO_ROWS ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(Agree(mass, mass->probe.image, mass->probe.direction, SAME_ENTRY, &identity));
  if (identity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(y, &mass->inverse));
  PetscCall(VecDuplicate(y, &mass->work));
  PetscCall(VecSet(mass->work, 1));
  PetscCall(ProbeMultiply(&mass->probe, mass->work, mass->inverse));
  PetscCall(VecPointwiseMult(mass->work, mass->inverse, mass->probe.direction));
  PetscCall(Agree(mass, mass->work, mass->probe.image, SAME_PRODUCT, &diagonal));
  mass->kind = diagonal && !mass->singular ? MASS_DIAGONAL : MASS_GENERAL;
  if (diagonal) PetscCall(mass->singular ? StoreDiagonal(mass) : VecReciprocal(mass->inverse));
  else PetscCall(SetUpGeneral(mass, mayBeRational));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products through the IFunction are taken at this point from now on, since a program may no longer have the data of an earlier solve */
PetscErrorCode MassMove(Mass mass, PetscReal t, Vec y)
{
  PetscFunctionBegin;
  mass->probe.time = t;
  if (mass->probe.point) PetscCall(VecCopy(y, mass->probe.point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M at (t, y) is the one that was found. F is the value there, or NULL; it saves a call if the IFunction is all of it. */
PetscErrorCode MassIsUnchanged(Mass mass, PetscReal t, Vec y, Vec F, PetscBool *unchanged)
{
  PetscFunctionBegin;
  *unchanged = mass->probe.image ? PETSC_FALSE : PETSC_TRUE;
  if (!*unchanged && F && mass->callbacks->parts == PARTS_IMPLICIT) {
    PetscCall(VecAXPBY(mass->probe.g, -1, 0, F));
    PetscCall(MassUnscale(mass, mass->probe.g));
    PetscCall(ProbeIsUnchanged(&mass->probe, t, y, PETSC_TRUE, unchanged));
  }
  if (!*unchanged) PetscCall(ProbeIsUnchanged(&mass->probe, t, y, PETSC_FALSE, unchanged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassRefuseChange(Mass mass, PetscReal t)
{
  PetscFunctionBegin;
  SETERRQ(
    CallbacksComm(mass->callbacks), PETSC_ERR_SUP,
    "-ts_type %s needs a constant mass matrix, but this one changes with t or u, as seen at time %g: use -ts_type %s. Or divide by M; or pose u' = v and 0 = M v - F as a DAE",
    CallbacksTypeName(mass->callbacks), (double)t, TypeForAnyMass(mass));
}

/* Divides v by a diagonal M */
PetscErrorCode MassScale(Mass mass, Vec v)
{
  PetscFunctionBegin;
  if (mass->kind == MASS_DIAGONAL) PetscCall(VecPointwiseMult(v, v, mass->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Undoes that */
PetscErrorCode MassUnscale(Mass mass, Vec v)
{
  PetscFunctionBegin;
  if (mass->kind == MASS_DIAGONAL) PetscCall(VecPointwiseDivide(v, v, mass->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The M that is left once a diagonal one is divided out; NULL for the identity */
Mat MassMatrix(Mass mass)
{
  return mass->M;
}

/* Whether the problem is a DAE. An M that the KSP with the prefix mass_ does not solve with accurately counts too, and is likewise never inverted. */
PetscBool MassIsSingular(Mass mass)
{
  return mass->singular;
}

/* Whether MassMatrix() is diagonal, with zeros */
PetscBool MassIsDiagonal(Mass mass)
{
  return mass->diagonal;
}

Inverse MassInverse(Mass mass)
{
  return mass->solver;
}

/* The factors that turn a value of F into a rough u', entry by entry; 0 in algebraic rows, and NULL if it is u' already */
Vec MassLumpedInverse(Mass mass)
{
  return mass->M ? mass->inverse : NULL;
}

/* Likewise for a value that MassScale() has not been applied to */
Vec MassRowInverse(Mass mass)
{
  return mass->M || mass->kind == MASS_DIAGONAL ? mass->inverse : NULL;
}

PetscErrorCode MassReset(Mass mass)
{
  PetscFunctionBegin;
  PetscCall(ProbeReset(&mass->probe));
  PetscCall(VecDestroy(&mass->inverse));
  PetscCall(VecDestroy(&mass->work));
  PetscCall(MatDestroy(&mass->M));
  PetscCall(InverseReset(mass->solver));
  mass->sought = mass->singular = mass->diagonal = PETSC_FALSE;
  mass->kind                                     = MASS_IDENTITY;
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
    PetscCall(PetscViewerASCIIPrintf(viewer, "  mass matrix: %s%s\n", mass->origin, mass->singular ? ", singular" : ""));
    PetscCall(InverseView(mass->solver, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassCreate(Callbacks *callbacks, Mass *mass)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(mass));
  (*mass)->callbacks = callbacks;
  PetscCall(InverseCreate((PetscObject)callbacks->ts, "mass_", &(*mass)->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassDestroy(Mass *mass)
{
  PetscFunctionBegin;
  PetscCall(MassReset(*mass));
  PetscCall(InverseDestroy(&(*mass)->solver));
  PetscCall(PetscFree(*mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}
