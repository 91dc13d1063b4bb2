/*
  With d for the differential rows and a for those where M is zero, M x' = A x + p becomes
    x_d' = S x_d + M_d^-1 (p_d - A_da A_aa^-1 p_a),   S = M_d^-1 (A_dd - A_da A_aa^-1 A_ad),   x_a = -A_aa^-1 (A_ad x_d + p_a).
  The reduced problem keeps the layout. Its algebraic entries are zero and the rows of S there are too, so those columns of S do not matter.
*/
#include <algebra/matrices.h>
#include <algebra/state.h>
#include <phi/interface/condensation.h>

#define LARGEST_GAIN 10 /* of A_aa^-1 A_ad, which multiplies the error of x_d; one-sided differences and extrapolations stay below it */
#define LARGEST_FILL 4  /* times the entries of A; beyond it products with S are no longer cheap */

typedef struct _n_Condensation {
  PetscObjectId    massId, operatorId;
  PetscObjectState massState, pattern, version;
  PetscBool        diagonal; /* M is */
  PetscBool        possible;
  PetscBool        coupled; /* A_ad is not zero */
  PetscBool        formed;  /* S is that of this version */
  PetscBool        filled;  /* S has entries that A lacks */

  Vec       inverseMass;            /* zero in the algebraic rows */
  IS        owned, algebraic, near; /* the last are the differential rows that refer to algebraic unknowns */
  PetscInt  first, count, total;    /* the first row of this rank; the algebraic rows here and on all ranks */
  PetscInt *rows;                   /* those here, counted from first */
  Vec       factor;                 /* the diagonal of -A_aa^-1 */
  Vec       values, nearValues;     /* work space */
  Mat       extension;              /* -A_aa^-1 times the algebraic rows of A, if coupled */
  Mat       influence;              /* the near rows of A_da */
  Mat       S;
} Condensation;

static PetscErrorCode ForgetPattern(Condensation *c)
{
  PetscFunctionBegin;
  PetscCall(ISDestroy(&c->near));
  PetscCall(VecDestroy(&c->nearValues));
  PetscCall(MatDestroy(&c->S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CondensationDestroy(PhiSolver phi)
{
  Condensation *c = phi->condensation;

  PetscFunctionBegin;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForgetPattern(c));
  PetscCall(VecDestroy(&c->inverseMass));
  PetscCall(VecDestroy(&c->factor));
  PetscCall(VecDestroy(&c->values));
  PetscCall(ISDestroy(&c->owned));
  PetscCall(ISDestroy(&c->algebraic));
  PetscCall(MatDestroy(&c->extension));
  PetscCall(MatDestroy(&c->influence));
  PetscCall(PetscFree(c->rows));
  PetscCall(PetscFree(phi->condensation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OnAnyRank(PhiSolver phi, PetscBool here, PetscBool *anywhere)
{
  PetscInt any = here ? 1 : 0;

  PetscFunctionBegin;
  CallAllreduce(MPI_IN_PLACE, &any, 1, MPIU_INT, MPI_MAX, PhiSolverComm(phi));
  *anywhere = any ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal entry of a row, and the sum of the magnitudes of the others */
static PetscErrorCode SplitRow(Mat A, PetscInt row, PetscScalar *diagonal, PetscReal *others)
{
  const PetscInt    *columns;
  const PetscScalar *entries;
  PetscInt           n;

  PetscFunctionBegin;
  *diagonal = 0;
  *others   = 0;
  PetscCall(MatGetRow(A, row, &n, &columns, &entries));
  for (PetscInt j = 0; j < n; j++) {
    if (columns[j] == row) *diagonal = entries[j];
    else *others += PetscAbsScalar(entries[j]);
  }
  PetscCall(MatRestoreRow(A, row, &n, &columns, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsDiagonal(PhiSolver phi, Mat A, PetscBool *diagonal)
{
  PetscInt    row, end;
  PetscScalar entry;
  PetscReal   others = 0;
  PetscBool   full;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &row, &end));
  for (; row < end && others == 0; row++) PetscCall(SplitRow(A, row, &entry, &others));
  PetscCall(OnAnyRank(phi, others != 0 ? PETSC_TRUE : PETSC_FALSE, &full));
  *diagonal = full ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindAlgebraicRows(PhiSolver phi, Mat M)
{
  Condensation *c = phi->condensation;
  PetscScalar  *mass;
  PetscInt      n, *global;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, NULL, &c->inverseMass));
  PetscCall(MatGetDiagonal(M, c->inverseMass));
  PetscCall(MatGetOwnershipRange(M, &c->first, NULL));
  PetscCall(VecGetLocalSize(c->inverseMass, &n));
  PetscCall(VecGetArray(c->inverseMass, &mass));
  for (PetscInt i = 0; i < n; i++) c->count += mass[i] == 0;
  PetscCall(PetscMalloc1(c->count, &c->rows));
  PetscCall(PetscMalloc1(c->count, &global));
  for (PetscInt i = 0, k = 0; i < n; i++) {
    if (mass[i] == 0) c->rows[k++] = i;
    else mass[i] = 1 / mass[i];
  }
  PetscCall(VecRestoreArray(c->inverseMass, &mass));
  for (PetscInt k = 0; k < c->count; k++) global[k] = c->first + c->rows[k];
  PetscCall(ISCreateGeneral(PhiSolverComm(phi), c->count, global, PETSC_OWN_POINTER, &c->algebraic));
  PetscCall(ISCreateStride(PhiSolverComm(phi), n, c->first, 1, &c->owned));
  PetscCall(ISGetSize(c->algebraic, &c->total));
  PetscCall(VecCreate(PhiSolverComm(phi), &c->factor));
  PetscCall(VecSetSizes(c->factor, c->count, c->total));
  PetscCall(VecSetType(c->factor, VECSTANDARD));
  PetscCall(VecDuplicate(c->factor, &c->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts afresh if M is new */
static PetscErrorCode KnowMass(PhiSolver phi)
{
  const Condensation *old = phi->condensation;
  PetscObjectId       id;
  PetscObjectState    state;
  PetscBool           changed, aij;
  Mat                 copy = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)phi->posed.M, &id));
  PetscCall(MatGetTrueState(phi->posed.M, &state));
  PetscCall(OnAnyRank(phi, !old || old->massId != id || old->massState != state ? PETSC_TRUE : PETSC_FALSE, &changed));
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CondensationDestroy(phi));
  PetscCall(PetscNew(&phi->condensation));
  phi->condensation->massId    = id;
  phi->condensation->massState = state;
  PetscCall(MatIsAIJ(phi->posed.M, &aij));
  if (!aij) PetscCall(MatCopyToAIJ(phi->posed.M, &copy));
  PetscCall(IsDiagonal(phi, aij ? phi->posed.M : copy, &phi->condensation->diagonal));
  if (phi->condensation->diagonal) PetscCall(FindAlgebraicRows(phi, aij ? phi->posed.M : copy));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowLength(Mat A, PetscInt row, PetscInt *length)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatGetRow(A, row, &n, NULL, NULL));
  *length = n;
  PetscCall(MatRestoreRow(A, row, &n, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNearRows(PhiSolver phi)
{
  Condensation *c = phi->condensation;
  Mat           columns;
  PetscInt      n, count = 0, *near;

  PetscFunctionBegin;
  PetscCall(MatCreateSubMatrix(phi->posed.A, c->owned, c->algebraic, MAT_INITIAL_MATRIX, &columns));
  PetscCall(ISGetLocalSize(c->owned, &n));
  PetscCall(PetscMalloc1(n, &near));
  for (PetscInt i = 0, k = 0; i < n; i++) {
    PetscInt length = 0;

    if (k < c->count && c->rows[k] == i) k++;
    else PetscCall(RowLength(columns, c->first + i, &length));
    if (length) near[count++] = c->first + i;
  }
  PetscCall(ISCreateGeneral(PhiSolverComm(phi), count, near, PETSC_COPY_VALUES, &c->near));
  PetscCall(PetscFree(near));
  PetscCall(MatDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets factor and coupled, if every algebraic row determines its own unknown well */
static PetscErrorCode InvertPivots(PhiSolver phi, PetscBool *good)
{
  Condensation *c = phi->condensation;
  PetscScalar  *factor;
  PetscReal     worst[3] = {0}; /* whether a pivot is poor; the sum beside a pivot; the length of a row */
  MatInfo       info;

  PetscFunctionBegin;
  PetscCall(VecGetArray(c->factor, &factor));
  for (PetscInt k = 0; k < c->count && worst[0] == 0; k++) {
    PetscScalar pivot;
    PetscReal   others;

    PetscCall(SplitRow(phi->posed.A, c->first + c->rows[k], &pivot, &others));
    if (PetscIsInfOrNanReal(others + PetscAbsScalar(pivot)) || PetscAbsScalar(pivot) < ALGEBRA_SMALLEST_SAFE || others > LARGEST_GAIN * PetscAbsScalar(pivot)) worst[0] = 1;
    else {
      PetscInt length;

      PetscCall(RowLength(phi->posed.A, c->first + c->rows[k], &length));
      factor[k] = -1 / pivot;
      worst[1]  = PetscMax(worst[1], others);
      worst[2]  = PetscMax(worst[2], (PetscReal)length);
    }
  }
  PetscCall(VecRestoreArray(c->factor, &factor));
  PetscCall(AlgebraReduce(phi->algebra, 3, worst, MPIU_MAX));
  c->coupled = worst[1] > 0 ? PETSC_TRUE : PETSC_FALSE;
  *good      = worst[0] == 0 ? PETSC_TRUE : PETSC_FALSE;
  if (!*good) PetscFunctionReturn(PETSC_SUCCESS);
  if (!c->near) PetscCall(FindNearRows(phi));
  PetscCall(MatCreateSubMatrix(phi->posed.A, c->near, c->algebraic, MAT_INITIAL_MATRIX, &c->influence));
  if (!c->nearValues) PetscCall(MatCreateVecs(c->influence, NULL, &c->nearValues));
  if (!c->coupled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(c->influence, MAT_GLOBAL_SUM, &info));
  worst[2] *= (PetscReal)info.nz_used;
  PetscCall(MatGetInfo(phi->posed.A, MAT_GLOBAL_SUM, &info));
  if (worst[2] > LARGEST_FILL * (PetscReal)info.nz_used) *good = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowOperator(PhiSolver phi)
{
  Condensation    *c = phi->condensation;
  PetscObjectId    id;
  PetscObjectState pattern;
  PetscBool        changed;
  Mat              block;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)phi->posed.A, &id));
  PetscCall(MatGetNonzeroState(phi->posed.A, &pattern));
  PetscCall(OnAnyRank(phi, id != c->operatorId || pattern != c->pattern ? PETSC_TRUE : PETSC_FALSE, &changed));
  if (changed) PetscCall(ForgetPattern(c));
  c->operatorId = id;
  c->pattern    = pattern;
  c->possible   = PETSC_TRUE;
  PetscCall(MatDestroy(&c->influence));
  PetscCall(MatDestroy(&c->extension));
  if (c->total) PetscCall(InvertPivots(phi, &c->possible));
  if (!c->possible || !c->coupled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateSubMatrix(phi->posed.A, c->algebraic, c->algebraic, MAT_INITIAL_MATRIX, &block));
  PetscCall(IsDiagonal(phi, block, &c->possible));
  PetscCall(MatDestroy(&block));
  if (!c->possible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateSubMatrix(phi->posed.A, c->algebraic, c->owned, MAT_INITIAL_MATRIX, &c->extension));
  PetscCall(MatDiagonalScale(c->extension, c->factor, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the matrices as they are now. The functions below need the answer to have been yes. */
PetscErrorCode CondensationIsPossible(PhiSolver phi, PetscBool *possible)
{
  PetscBool aij, stored, plain;

  PetscFunctionBegin;
  *possible = PETSC_FALSE;
  PetscCall(MatIsAIJ(phi->posed.A, &aij));
  PetscCall(MatIsStored(phi->posed.M, &stored));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)phi->model, &plain, VECSEQ, VECMPI, ""));
  if (!aij || !stored || !plain) PetscFunctionReturn(PETSC_SUCCESS);
  if (!phi->condensation || phi->condensation->version != phi->posed.version) {
    PetscCall(KnowMass(phi));
    if (phi->condensation->diagonal) PetscCall(KnowOperator(phi));
    phi->condensation->version = phi->posed.version;
    phi->condensation->formed  = PETSC_FALSE;
  }
  *possible = phi->condensation->possible;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the nonzeros in a row of C for which a row of A has no place */
static PetscErrorCode CountMissing(Mat C, PetscInt from, Mat A, PetscInt to, PetscInt *missing)
{
  const PetscInt    *wanted, *present;
  const PetscScalar *entries;
  PetscInt           m, n, place;

  PetscFunctionBegin;
  PetscCall(MatGetRow(C, from, &m, &wanted, &entries));
  PetscCall(MatGetRow(A, to, &n, &present, NULL));
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(PetscFindInt(wanted[j], n, present, &place));
    *missing += place < 0 && entries[j] != 0;
  }
  PetscCall(MatRestoreRow(A, to, &n, &present, NULL));
  PetscCall(MatRestoreRow(C, from, &m, &wanted, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRow(Mat C, PetscInt from, Mat S, PetscInt to)
{
  const PetscInt    *columns;
  const PetscScalar *entries;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(MatGetRow(C, from, &n, &columns, &entries));
  for (PetscInt j = 0; j < n; j++)
    if (entries[j] != 0) PetscCall(MatSetValues(S, 1, &to, 1, &columns[j], &entries[j], ADD_VALUES));
  PetscCall(MatRestoreRow(C, from, &n, &columns, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = A, in the pattern of A */
static PetscErrorCode CopyOperator(Condensation *c, Mat A)
{
  PetscFunctionBegin;
  if (c->filled) PetscCall(MatDestroy(&c->S));
  c->filled = PETSC_FALSE;
  PetscCall(c->S ? MatCopy(A, c->S, SAME_NONZERO_PATTERN) : MatDuplicate(A, MAT_COPY_VALUES, &c->S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = A, unassembled, with room for more entries in each row; room is overwritten */
static PetscErrorCode WidenOperator(Condensation *c, Mat A, PetscInt room[])
{
  PetscInt n, N, *beyond;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCall(PetscMalloc1(n, &beyond));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt length;

    PetscCall(RowLength(A, c->first + i, &length));
    beyond[i] = PetscMin(room[i] + length, N - n);
    room[i]   = PetscMin(room[i] + length, n);
  }
  PetscCall(MatDestroy(&c->S));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)A), n, n, N, N, 0, room, 0, beyond, &c->S));
  PetscCall(PetscFree(beyond));
  for (PetscInt i = c->first; i < c->first + n; i++) PetscCall(AddRow(A, i, c->S, i));
  c->filled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = A - A_da A_aa^-1 A_ad */
static PetscErrorCode FormComplement(PhiSolver phi)
{
  Condensation   *c = phi->condensation;
  const PetscInt *near;
  PetscInt        n, begin, end, *missing;
  PetscBool       lacking = PETSC_FALSE;
  Mat             C;

  PetscFunctionBegin;
  PetscCall(MatMatMult(c->influence, c->extension, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatGetOwnershipRange(C, &begin, &end));
  PetscCall(ISGetLocalSize(c->owned, &n));
  PetscCall(ISGetIndices(c->near, &near));
  PetscCall(PetscCalloc1(n, &missing));
  for (PetscInt k = 0; k < end - begin; k++) {
    PetscCall(CountMissing(C, begin + k, phi->posed.A, near[k], &missing[near[k] - c->first]));
    if (missing[near[k] - c->first]) lacking = PETSC_TRUE;
  }
  PetscCall(OnAnyRank(phi, lacking, &lacking));
  PetscCall(lacking ? WidenOperator(c, phi->posed.A, missing) : CopyOperator(c, phi->posed.A));
  for (PetscInt k = 0; k < end - begin; k++) PetscCall(AddRow(C, begin + k, c->S, near[k]));
  PetscCall(MatAssemblyBegin(c->S, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(c->S, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(missing));
  PetscCall(ISRestoreIndices(c->near, &near));
  PetscCall(MatDestroy(&C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S is borrowed */
PetscErrorCode CondensationGetOperator(PhiSolver phi, Mat *S)
{
  Condensation *c = phi->condensation;

  PetscFunctionBegin;
  if (!c->formed) {
    PetscCall(c->coupled ? FormComplement(phi) : CopyOperator(c, phi->posed.A));
    PetscCall(MatDiagonalScale(c->S, c->inverseMass, NULL));
    c->formed = PETSC_TRUE;
  }
  PetscCall(AlgebraSetOperatorBeside(phi->reduced, phi->algebra, phi->model, c->S));
  *S = c->S;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CondensationReduceStart(PhiSolver phi, Vec u, Vec reduced)
{
  const Condensation *c = phi->condensation;
  PetscScalar        *entries;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, reduced));
  PetscCall(VecGetArray(reduced, &entries));
  for (PetscInt k = 0; k < c->count; k++) entries[c->rows[k]] = 0;
  PetscCall(VecRestoreArray(reduced, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* values -= weight A_aa^-1 u_a */
static PetscErrorCode AddResponse(const Condensation *c, PetscScalar weight, Vec u)
{
  const PetscScalar *entries, *factor;
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(u, &entries));
  PetscCall(VecGetArrayRead(c->factor, &factor));
  PetscCall(VecGetArray(c->values, &values));
  for (PetscInt k = 0; k < c->count; k++) values[k] += weight * factor[k] * entries[c->rows[k]];
  PetscCall(VecRestoreArray(c->values, &values));
  PetscCall(VecRestoreArrayRead(c->factor, &factor));
  PetscCall(VecRestoreArrayRead(u, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds part to the given rows of whole, after multiplying by those entries of scale unless that is NULL */
static PetscErrorCode AddPart(const Condensation *c, Vec part, IS rows, Vec scale, Vec whole)
{
  const PetscScalar *source, *factor = NULL;
  const PetscInt    *index;
  PetscScalar       *target;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &n));
  PetscCall(ISGetIndices(rows, &index));
  PetscCall(VecGetArrayRead(part, &source));
  if (scale) PetscCall(VecGetArrayRead(scale, &factor));
  PetscCall(VecGetArray(whole, &target));
  for (PetscInt k = 0; k < n; k++) target[index[k] - c->first] += factor ? factor[index[k] - c->first] * source[k] : source[k];
  PetscCall(VecRestoreArray(whole, &target));
  if (scale) PetscCall(VecRestoreArrayRead(scale, &factor));
  PetscCall(VecRestoreArrayRead(part, &source));
  PetscCall(ISRestoreIndices(rows, &index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CondensationReduceForcing(PhiSolver phi, Vec u, Vec reduced)
{
  const Condensation *c = phi->condensation;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(reduced, c->inverseMass, u));
  if (!c->total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecZeroEntries(c->values));
  PetscCall(AddResponse(c, 1, u));
  PetscCall(MatMult(c->influence, c->values, c->nearValues));
  PetscCall(AddPart(c, c->nearValues, c->near, c->inverseMass, reduced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds x_a to w = base + x_d, for the forcing sum_k weight_k u_k. base and any u_k may be NULL. A forcing that is not finite has spoilt the reduced one already. */
PetscErrorCode CondensationComplete(PhiSolver phi, PetscInt n, const Vec u[], const PetscScalar weight[], Vec base, Vec w)
{
  const Condensation *c = phi->condensation;

  PetscFunctionBegin;
  if (!c->total) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->coupled && base) {
    PetscCall(MatMult(c->extension, base, c->values));
    PetscCall(VecScale(c->values, -1));
  } else PetscCall(VecZeroEntries(c->values));
  if (c->coupled) PetscCall(MatMultAdd(c->extension, w, c->values, c->values));
  for (PetscInt k = 0; k < n; k++)
    if (u[k]) PetscCall(AddResponse(c, weight[k], u[k]));
  PetscCall(AddPart(c, c->values, c->algebraic, NULL, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}
