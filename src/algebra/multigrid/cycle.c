/*
  The smoother is a Chebyshev polynomial in D^-1 A, where D has the sums of the magnitudes in each row, so that no eigenvalue exceeds 1 and none need be estimated:
  A. H. Baker, R. D. Falgout, T. V. Kolev and U. M. Yang, "Multigrid smoothers for ultraparallel computing", SIAM J. Sci. Comput. 33, 2011.
  Each level keeps D^-1 A, which makes a sweep one fused product.
*/
#include <algebra/multigrid/multigrid.h>
#include <algebra/rows.h>
#include <petscksp.h>

/* The inverse roots of Chebyshev's polynomial of the second degree on [1/5, 1], the modes that the next level does not hold */
#define FIRST_WEIGHT  ((PetscReal)1.1327)
#define SECOND_WEIGHT ((PetscReal)3.1530)

#define ONLY_WEIGHT ((PetscReal)1.7) /* likewise of the first degree */

enum { LEVEL_SUMS, LEVEL_RIGHT, LEVEL_SOLUTION, LEVEL_WORK, LEVEL_VECS };

/* D gets the phase of the diagonal */
static PetscErrorCode SumRows(Mat A, Vec sums)
{
  PetscScalar *entries;
  Rows         a[2];

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &a[0], &a[1]));
  PetscCall(VecGetArrayWrite(sums, &entries));
  for (PetscInt i = 0; i < a->n; i++) {
    const PetscScalar diagonal = RowsDiagonal(a, i);
    const PetscReal   sum      = RowsSum(&a[0], i) + RowsSum(&a[1], i);

    entries[i] = diagonal != 0 ? diagonal / PetscAbsScalar(diagonal) * sum : sum > 0 ? sum : 1;
  }
  PetscCall(VecRestoreArrayWrite(sums, &entries));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLevel(Level *level, Algebra like, PetscBool solved)
{
  Vec model;

  PetscFunctionBegin;
  if (!level->vecs) {
    PetscCall(MatCreateVecs(level->A, &model, NULL));
    PetscCall(VecDuplicateVecs(model, LEVEL_VECS, &level->vecs));
    PetscCall(VecDestroy(&model));
    PetscCall(AlgebraCreate(PetscObjectComm((PetscObject)level->A), &level->algebra));
  }
  PetscCall(SumRows(level->A, level->vecs[LEVEL_SUMS]));
  PetscCall(VecCopy(level->vecs[LEVEL_SUMS], level->vecs[LEVEL_WORK]));
  PetscCall(VecReciprocal(level->vecs[LEVEL_WORK]));
  PetscCall(MatDiagonalScale(level->A, level->vecs[LEVEL_WORK], NULL));
  if (!solved) PetscCall(AlgebraSetOperatorBeside(level->algebra, like, level->vecs[LEVEL_SUMS], level->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCoarseSolver(Multigrid *multigrid, Mat A)
{
  PetscMPIInt ranks;
  PC          pc;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &multigrid->coarse));
  PetscCall(KSPSetOptionsPrefix(multigrid->coarse, "epbm_coarse_"));
  PetscCall(KSPSetType(multigrid->coarse, KSPPREONLY));
  PetscCall(KSPGetPC(multigrid->coarse, &pc));
  PetscCall(PCSetType(pc, ranks > 1 ? PCREDUNDANT : PCLU));
  PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
  PetscCall(KSPSetOperators(multigrid->coarse, A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P has the pattern that MultigridCoarsen() was given. The products take the settings of the algebra. */
PetscErrorCode MultigridSetOperator(Multigrid *multigrid, Algebra algebra, Mat P, Vec scale)
{
  Level *const last = &multigrid->levels[multigrid->nlevels - 1];
  PetscInt     size;

  PetscFunctionBegin;
  multigrid->scale = scale;
  PetscCall(MultigridUnscale(P, scale, &multigrid->levels[0].A));
  if (multigrid->weights) PetscCall(MatDiagonalScale(multigrid->levels[0].A, multigrid->weights, NULL));
  /* Coarsening ends early where the diagonal dominates, and smoothing then suffices */
  PetscCall(MatGetSize(last->A, &size, NULL));
  if (size <= COARSEST_ROWS && !multigrid->coarse) PetscCall(CreateCoarseSolver(multigrid, last->A));
  for (Level *level = multigrid->levels; level <= last; level++) {
    if (level < last) PetscCall(MatPtAP(level->A, level->interpolation, MAT_REUSE_MATRIX, 2, &level[1].A));
    /* The rows of an algebraic level are long and irregular, so a second sweep costs more there than it gains */
    level->once = level < last && level > multigrid->levels + multigrid->ngeometric ? PETSC_TRUE : PETSC_FALSE;
    PetscCall(SetUpLevel(level, algebra, level == last && multigrid->coarse ? PETSC_TRUE : PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = x + weight (b - A x) */
static PetscErrorCode Sweep(const Level *level, PetscReal weight, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(AlgebraMultiply(level->algebra, -weight, x, 2, (Vec[]){x, level->vecs[LEVEL_RIGHT]}, (PetscScalar[]){1, weight}, y, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two sweeps from zero, and the right-hand side of the next level */
static PetscErrorCode Descend(const Level *level)
{
  const Vec b = level->vecs[LEVEL_RIGHT], x = level->vecs[LEVEL_SOLUTION], r = level->vecs[LEVEL_WORK];

  PetscFunctionBegin;
  if (level->once) PetscCall(AlgebraCombine(level->algebra, 1, (Vec[]){x}, 1, &b, &(PetscScalar){ONLY_WEIGHT}, NULL));
  else PetscCall(AlgebraMultiply(level->algebra, -FIRST_WEIGHT * SECOND_WEIGHT, b, 1, &b, &(PetscScalar){FIRST_WEIGHT + SECOND_WEIGHT}, x, NULL, NULL));
  if (!level->interpolation) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraMultiply(level->algebra, -1, x, 1, &b, &(PetscScalar){1}, r, NULL, NULL));
  PetscCall(VecPointwiseMult(r, r, level->vecs[LEVEL_SUMS]));
  PetscCall(MatMultTranspose(level->interpolation, r, level[1].vecs[LEVEL_RIGHT]));
  PetscCall(VecPointwiseDivide(level[1].vecs[LEVEL_RIGHT], level[1].vecs[LEVEL_RIGHT], level[1].vecs[LEVEL_SUMS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend(const Level *level, Vec result)
{
  const Vec x = level->vecs[LEVEL_SOLUTION];

  PetscFunctionBegin;
  if (level->interpolation) PetscCall(MatMultAdd(level->interpolation, level[1].vecs[LEVEL_SOLUTION], x, level->once ? level->vecs[LEVEL_WORK] : x));
  if (!level->once) PetscCall(Sweep(level, SECOND_WEIGHT, x, level->vecs[LEVEL_WORK]));
  PetscCall(Sweep(level, level->once ? ONLY_WEIGHT : FIRST_WEIGHT, level->vecs[LEVEL_WORK], result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x is about P^-1 r */
PetscErrorCode MultigridApply(Multigrid *multigrid, Vec r, Vec x)
{
  const Level *const first = multigrid->levels, *const last = first + multigrid->nlevels - 1;
  const PetscInt smoothed = multigrid->nlevels - (multigrid->coarse ? 1 : 0);

  PetscFunctionBegin;
  PetscCall(VecPointwiseDivide(first->vecs[LEVEL_RIGHT], r, first->vecs[LEVEL_SUMS]));
  if (multigrid->scale) PetscCall(VecPointwiseMult(first->vecs[LEVEL_RIGHT], first->vecs[LEVEL_RIGHT], multigrid->scale));
  if (multigrid->weights) PetscCall(VecPointwiseMult(first->vecs[LEVEL_RIGHT], first->vecs[LEVEL_RIGHT], multigrid->weights));
  for (PetscInt l = 0; l < smoothed; l++) PetscCall(Descend(first + l));
  if (multigrid->coarse) PetscCall(KSPSolve(multigrid->coarse, last->vecs[LEVEL_RIGHT], smoothed ? last->vecs[LEVEL_SOLUTION] : x));
  for (PetscInt l = smoothed - 1; l >= 0; l--) PetscCall(Ascend(first + l, l ? first[l].vecs[LEVEL_SOLUTION] : x));
  if (multigrid->scale) PetscCall(VecPointwiseDivide(x, x, multigrid->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridReset(Multigrid *multigrid)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&multigrid->coarse));
  PetscCall(VecDestroy(&multigrid->weights));
  for (Level *level = multigrid->levels; level < multigrid->levels + multigrid->nlevels; level++) {
    PetscCall(AlgebraDestroy(&level->algebra));
    PetscCall(MatDestroy(&level->A));
    PetscCall(MatDestroy(&level->interpolation));
    if (level->vecs) PetscCall(VecDestroyVecs(LEVEL_VECS, &level->vecs));
  }
  *multigrid = (Multigrid){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
