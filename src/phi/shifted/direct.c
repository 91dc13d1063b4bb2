/* Chooses the ordering and the kind of factorisation: PETSc's LU for thin graphs, fronts for the others, and a package when pivoting is asked for */
#include "direct.h"
#include <algebra/frontal/factor.h>
#include <sys/blas.h>
#include <sys/stack.h>

#define NATURAL_FILL    2.5  /* entries of the factors over those of the matrix, up to which no ordering is looked for: a periodic band has 2 */
#define FRONTAL_DENSITY 4    /* multiply-adds for each entry of the factors, above which dense blocks are faster than sparse rows */
#define SECOND_ORDERING 3    /* a factorisation that costs this many orderings is worth trying another on */
#define PIVOTING_GROWTH 3    /* allowance for the fill that row exchanges add, and for the packages' work space */
#define KLU_DENSITY     20   /* multiply-adds for each entry, below which KLU is faster than UMFPACK */
#define LARGEST_DENSE   1000 /* rows for LAPACK, where no sparse package pivots: a factorisation takes some tens of milliseconds */

/* Measured costs, in the units of ShiftedCost */
#define ORDERING_PER_ENTRY    90
#define SYMBOLIC_PER_ENTRY    50
#define SPARSE_PER_ROW        15 /* factorisation and solve alike: recurrences wait for each result */
#define SPARSE_PER_OPERATION  1.5
#define SPARSE_PER_FILL       4
#define FRONTAL_PER_OPERATION 0.06
#define FRONTAL_PER_FILL      10
#define FRONTAL_SOLVE         0.9 /* for each entry of the factors */
#define FRONTAL_PER_ROW       35  /* of a solve: most fronts are small */
#define SYMMETRIC_SHARE       0.7 /* of the time of a frontal factorisation */
#define PIVOTING_SET_UP       5   /* times as long as without */
#define PIVOTING_SOLVE        2.5

static PetscBool FrontsPay(Fill fill)
{
  return fill.operations > FRONTAL_DENSITY * fill.entries ? PETSC_TRUE : PETSC_FALSE;
}

/* What factors of this size need; the fronts' work space takes about the room of a sparse matrix's indices */
PetscReal DirectBytes(Fill fill, PetscBool pivoting)
{
  return (pivoting ? PIVOTING_GROWTH : 1) * fill.entries * (sizeof(PetscScalar) + sizeof(PetscInt));
}

ShiftedCost DirectCost(PetscReal rows, PetscReal entries, Fill fill, PetscBool pivoting, PetscBool symmetric)
{
  ShiftedCost cost = {.first = (SYMBOLIC_PER_ENTRY + (fill.entries > NATURAL_FILL * entries ? ORDERING_PER_ENTRY : 0)) * entries + SPARSE_PER_FILL * fill.entries};

  if (FrontsPay(fill)) {
    cost.setUp = (symmetric && !pivoting ? SYMMETRIC_SHARE : 1) * (FRONTAL_PER_OPERATION * fill.operations + FRONTAL_PER_FILL * fill.entries);
    cost.solve = FRONTAL_PER_ROW * rows + FRONTAL_SOLVE * fill.entries;
  } else {
    cost.setUp = SPARSE_PER_ROW * rows + SPARSE_PER_OPERATION * fill.operations + SPARSE_PER_FILL * fill.entries;
    cost.solve = PetscMax(SPARSE_PER_ROW * rows, fill.entries);
  }
  if (pivoting) {
    cost.setUp *= PIVOTING_SET_UP;
    cost.solve *= PIVOTING_SOLVE;
  }
  return cost;
}

static PetscErrorCode Gather(Direct *direct)
{
  PetscMPIInt size;
  Vec         model;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)direct->P), &size));
  if (size > 1) PetscCall(MatCreateRedundantMatrix(direct->P, size, PETSC_COMM_SELF, direct->whole ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &direct->whole));
  else if (!direct->whole) {
    PetscCall(PetscObjectReference((PetscObject)direct->P));
    direct->whole = direct->P;
  }
  if (size == 1 || direct->gather) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(direct->P, &model, NULL));
  PetscCall(VecScatterCreateToAll(model, &direct->gather, &direct->b));
  PetscCall(VecDuplicate(direct->b, &direct->x));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces best if the ordering does better */
static PetscErrorCode TryOrdering(Mat P, const Graph *graph, MatOrderingType type, PetscReal limit, Elimination *best)
{
  Elimination other;
  IS          rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetOrdering(P, type, &rows, &columns));
  PetscCall(EliminationCreate(graph, rows, limit, &other));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  if (!best->complete || (other.complete && other.fill.operations < best->fill.operations)) {
    PetscCall(EliminationDestroy(best));
    *best = other;
  } else PetscCall(EliminationDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbolic phase. A package that pivots finds its own ordering. */
static PetscErrorCode CreateFactors(Direct *direct, MatSolverType package, MatFactorInfo *options)
{
  PetscBool ordered;
  MatInfo   matrix;
  IS        columns;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(direct->whole, MAT_LOCAL, &matrix));
  options->fill = PetscMax(1, direct->fill.entries / (PetscReal)PetscMax(matrix.nz_used, 1));
  PetscCall(MatGetFactor(direct->whole, package, MAT_FACTOR_LU, &direct->factors));
  PetscCall(PetscStrInList(package, MATSOLVERPETSC "," MATSOLVEREPBM, ',', &ordered));
  PetscCall(ISDuplicate(direct->order, &columns));
  PetscCall(ISSetPermutation(columns));
  PetscCall(MatLUFactorSymbolic(direct->factors, direct->whole, ordered ? direct->order : NULL, ordered ? columns : NULL, options));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds out what a factorisation would need, in memory of the order of the matrix's own */
PetscErrorCode DirectAnalyse(Direct *direct, Mat P, PetscReal maxBytes)
{
  const PetscReal limit = PetscMin(maxBytes / sizeof(PetscScalar), (PetscReal)(PETSC_INT_MAX / 2));
  PetscReal       entries;
  MatFactorInfo   options;
  MatInfo         info;
  Elimination     best;
  Graph           graph;
  Rows            p;

  PetscFunctionBegin;
  PetscCall(DirectReset(direct));
  PetscCall(PetscObjectReference((PetscObject)P));
  direct->P = P;
  PetscCall(Gather(direct));
  PetscCall(RowsGet(direct->whole, &p, NULL));
  PetscCall(GraphCreate(1, &p, &graph));
  entries = (PetscReal)RowsCount(&p);
  PetscCall(RowsRestore(&p, NULL));
  PetscCall(EliminationCreate(&graph, NULL, NATURAL_FILL * entries, &best));
  if (!best.complete) {
    if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(TryOrdering(direct->whole, &graph, MATORDERINGAMD, limit, &best));
    if (!best.complete || DirectCost(0, entries, best.fill, PETSC_FALSE, PETSC_FALSE).setUp > SECOND_ORDERING * ORDERING_PER_ENTRY * entries)
      PetscCall(TryOrdering(direct->whole, &graph, MATORDERINGND, limit, &best));
  }
  direct->fill    = best.fill;
  direct->bytes   = best.complete ? DirectBytes(best.fill, PETSC_FALSE) : PetscMax(DirectBytes(best.fill, PETSC_FALSE), 2 * maxBytes);
  direct->frontal = best.complete ? FrontsPay(best.fill) : PETSC_FALSE;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, graph.n, best.order, PETSC_COPY_VALUES, &direct->order));
  PetscCall(ISSetPermutation(direct->order));
  PetscCall(EliminationDestroy(&best));
  PetscCall(GraphDestroy(&graph));
  direct->analysed = PETSC_TRUE;
  if (!direct->frontal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatFactorInfoInitialize(&options));
  PetscCall(CreateFactors(direct, MATSOLVEREPBM, &options));
  PetscCall(MatGetInfo(direct->factors, MAT_LOCAL, &info));
  direct->bytes = (PetscReal)info.memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first package that this PETSc has, or NULL. With complex scalars the KLU of PETSc 3.18 gives wrong solutions. */
static PetscErrorCode FindPivotingPackage(const Direct *direct, MatSolverType *package)
{
  const MatSolverType packages[] = {MATSOLVERKLU, MATSOLVERUMFPACK, MATSOLVERSUPERLU, MATSOLVERMUMPS};
  PetscBool           available;

  PetscFunctionBegin;
  *package = NULL;
  for (size_t k = !PetscDefined(USE_COMPLEX) && direct->fill.operations < KLU_DENSITY * direct->fill.entries ? 0 : 1; k < PETSC_STATIC_ARRAY_LENGTH(packages) && !*package; k++) {
    PetscCall(MatGetFactorAvailable(direct->whole, packages[k], MAT_FACTOR_LU, &available));
    if (available) *package = packages[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KLU reports a singular matrix by raising an error, and the packages divide by zero on purpose */
static PetscErrorCode FactorGuarded(Mat factors, Mat P, const MatFactorInfo *info, PetscBool *done)
{
  MatFactorError reason;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(MatFactorClearError(factors));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  CallReturningError(code, MatLUFactorNumeric(factors, P, info));
  PetscCall(PetscFPTrapPop());
  if (code != PETSC_ERR_LIB && code != PETSC_ERR_MAT_LU_ZRPVT) PetscCall(code);
  PetscCall(MatFactorGetError(factors, &reason));
  *done = !code && reason == MAT_FACTOR_NOERROR ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through LAPACK itself: PETSc's dense LU raises an error on a singular matrix, and does not clean up after it */
static PetscErrorCode FactorDense(Direct *direct, PetscBLASInt n, PetscBool *done)
{
  PetscBLASInt info;
  Rows         p;

  PetscFunctionBegin;
  direct->name = "dense LU with pivoting";
  PetscCall(PetscCalloc2((size_t)n * (size_t)n, &direct->dense, n, &direct->exchanges));
  PetscCall(RowsGet(direct->whole, &p, NULL));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = p.start[i]; k < p.start[i + 1]; k++) direct->dense[i + n * p.column[k]] = p.value[k];
  PetscCall(RowsRestore(&p, NULL));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, direct->dense, &n, direct->exchanges, &info));
  *done = info ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDense(Direct *direct, const PetscScalar b[], PetscScalar x[])
{
  const PetscBLASInt one = 1;
  PetscBLASInt       n, info;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(direct->whole, &size, NULL));
  PetscCall(PetscBLASIntCast(size, &n));
  PetscCall(PetscArraycpy(x, b, n));
  PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_("N", &n, &one, direct->dense, &n, direct->exchanges, x, &n, &info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factorises P as it is now. done is false if it is singular, or seems so without pivoting. */
PetscErrorCode DirectFactor(Direct *direct, PetscBool pivoting, PetscReal maxBytes, PetscBool *done)
{
  const PetscBool frontal = pivoting ? PETSC_FALSE : direct->frontal;
  MatSolverType   package = NULL;
  MatFactorInfo   info;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCall(Gather(direct));
  PetscCall(MatGetSize(direct->whole, &n, NULL));
  if (pivoting != direct->pivoting) PetscCall(MatDestroy(&direct->factors));
  PetscCall(PetscFree2(direct->dense, direct->exchanges));
  direct->pivoting = pivoting;
  direct->exact    = PETSC_TRUE;
  PetscCall(MatFactorInfoInitialize(&info)); /* only a pivot that is exactly zero fails: the scale of P is arbitrary */
  direct->name = "sparse LU";
  if (pivoting) PetscCall(FindPivotingPackage(direct, &package));
  if (package) {
    info.dtcol   = PETSC_DEFAULT;
    direct->name = package;
  } else if (pivoting && n <= LARGEST_DENSE && PetscSqr((PetscReal)n) * sizeof(PetscScalar) <= maxBytes) {
    PetscCall(FactorDense(direct, (PetscBLASInt)n, done));
    PetscFunctionReturn(PETSC_SUCCESS);
  } else if (pivoting) {
    /* Exchanging columns would void the count of the fill, so small pivots are replaced, and a Krylov method makes up for it */
    PetscCall(MatNorm(direct->whole, NORM_INFINITY, &info.shiftamount));
    info.zeropivot = PETSC_MACHINE_EPSILON * info.shiftamount;
    info.shiftamount *= PETSC_SQRT_MACHINE_EPSILON;
    info.shifttype = (PetscReal)MAT_SHIFT_INBLOCKS;
    direct->name   = "sparse LU with small pivots replaced";
    direct->exact  = PETSC_FALSE;
  }
  if (!package) package = frontal ? MATSOLVEREPBM : MATSOLVERPETSC;
  if (!direct->factors) PetscCall(CreateFactors(direct, package, &info));
  PetscCall(FactorGuarded(direct->factors, direct->whole, &info, done));
  if (frontal) {
    direct->symmetric = MatFactorIsSymmetric_EPBM(direct->factors);
    direct->name      = direct->symmetric ? "multifrontal LDL^T" : "multifrontal LU";
    PetscCall(PetscLogFlops((direct->symmetric ? 1 : 2) * direct->fill.operations));
  }
  if (!*done) PetscCall(MatDestroy(&direct->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWhole(Direct *direct, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (direct->factors) {
    /* UMFPACK does not fail on a singular matrix, but divides by its zero pivot here; the residual shows that */
    if (direct->pivoting) PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(MatSolve(direct->factors, b, x));
    if (direct->pivoting) PetscCall(PetscFPTrapPop());
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(SolveDense(direct, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectSolve(Direct *direct, Vec b, Vec x)
{
  const PetscScalar *all;
  PetscScalar       *own;
  PetscInt           begin, end;

  PetscFunctionBegin;
  if (!direct->gather) {
    PetscCall(SolveWhole(direct, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecScatterBegin(direct->gather, b, direct->b, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(direct->gather, b, direct->b, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(SolveWhole(direct, direct->b, direct->x));
  PetscCall(VecGetOwnershipRange(x, &begin, &end));
  PetscCall(VecGetArrayRead(direct->x, &all));
  PetscCall(VecGetArrayWrite(x, &own));
  PetscCall(PetscArraycpy(own, all + begin, end - begin));
  PetscCall(VecRestoreArrayWrite(x, &own));
  PetscCall(VecRestoreArrayRead(direct->x, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectReset(Direct *direct)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&direct->P));
  PetscCall(MatDestroy(&direct->whole));
  PetscCall(MatDestroy(&direct->factors));
  PetscCall(VecScatterDestroy(&direct->gather));
  PetscCall(VecDestroy(&direct->b));
  PetscCall(VecDestroy(&direct->x));
  PetscCall(ISDestroy(&direct->order));
  PetscCall(PetscFree2(direct->dense, direct->exchanges));
  *direct = (Direct){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all, but remembers what a factorisation would need. It must be analysed again before it is used. */
PetscErrorCode DirectRelease(Direct *direct)
{
  const Direct known = {.analysed = direct->analysed, .fill = direct->fill, .bytes = direct->bytes, .symmetric = direct->symmetric};

  PetscFunctionBegin;
  PetscCall(DirectReset(direct));
  *direct = known;
  PetscFunctionReturn(PETSC_SUCCESS);
}
