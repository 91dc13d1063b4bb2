/* Takes the interpolations from a DMDA while it can be halved, and the rest from BoomerAMG, or from PCGAMG where there is no hypre */
#include <algebra/symmetry.h>
#include <algebra/multigrid/multigrid.h>
#include <petscdmda.h>
#include <petscksp.h>

#define USE_HYPRE (PetscDefined(HAVE_HYPRE) && !PetscDefined(USE_COMPLEX))

#define WEAK_COUPLING   ((PetscReal)0.01) /* relative to the diagonal. By default PCGAMG aggregates across any, which fails on a stretched mesh; that stays the second try. */
#define NARROWEST_SHARE 4                 /* points of a rank along an axis, in stencil widths; from fewer PETSc may find no coarse grid whose ghosts cover them */

/* BoomerAMG's defaults in PETSc make dense coarse levels in three dimensions, and only options can change them. An aggressive first coarsening halves the cost of a cycle again, for a fifth more iterations. */
PetscErrorCode PCSetAlgebraicMultigrid(PC pc, PetscBool aggressive)
{
  const char *const  settings[][2] = {{"coarsen_type", "HMIS"}, {"interp_type", "ext+i"}, {"P_max", "4"}, {"strong_threshold", "0.5"}, {"agg_nl", aggressive ? "1" : "0"}};
  const PetscOptions users         = ((PetscObject)pc)->options;
  const char        *prefix        = ((PetscObject)pc)->prefix;
  PetscOptions       ours;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, USE_HYPRE ? PCHYPRE : PCGAMG));
  if (!USE_HYPRE && aggressive) PetscCall(PCGAMGSetThreshold(pc, (PetscReal[]){WEAK_COUPLING}, 1));
  PetscCall(PetscOptionsCreate(&ours));
  for (size_t k = 0; USE_HYPRE && k < PETSC_STATIC_ARRAY_LENGTH(settings); k++) {
    char name[PETSC_MAX_PATH_LEN];

    PetscCall(PetscSNPrintf(name, sizeof(name), "-%spc_hypre_boomeramg_%s", prefix ? prefix : "", settings[k][0]));
    PetscCall(PetscOptionsSetValue(ours, name, settings[k][1]));
  }
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ours));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, users));
  PetscCall(PetscOptionsDestroy(&ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether dm, which may be NULL, is a DMDA with the rows of P, every other point of which forms a grid for linear interpolation */
PetscErrorCode DMCanCoarsen(DM dm, Mat P, PetscBool *can)
{
  DMDALocalInfo info;
  PetscInt      rows;
  PetscMPIInt   fits = 1;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, can));
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(MatGetLocalSize(P, &rows, NULL));
  const PetscInt       points[3] = {info.mx, info.my, info.mz}, own[3] = {info.xm, info.ym, info.zm};
  const DMBoundaryType ends[3] = {info.bx, info.by, info.bz};

  for (PetscInt axis = 0; axis < 3; axis++)
    if (axis < info.dim && (points[axis] % 2 != (ends[axis] != DM_BOUNDARY_PERIODIC) || own[axis] < NARROWEST_SHARE)) fits = 0;
  if (rows != info.xm * info.ym * info.zm * info.dof) fits = 0;
  CallAllreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)P));
  *can = fits ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same grid with none of the program's settings, coordinates and hooks, which coarsening would read and call */
static PetscErrorCode CreateBareGrid(DM dm, DM *grid)
{
  DMBoundaryType  ends[3];
  PetscInt        dim, points[3], ranks[3], fields;
  const PetscInt *shares[3];

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(dm, &dim, &points[0], &points[1], &points[2], &ranks[0], &ranks[1], &ranks[2], &fields, NULL, &ends[0], &ends[1], &ends[2], NULL));
  PetscCall(DMDAGetOwnershipRanges(dm, &shares[0], &shares[1], &shares[2]));
  for (PetscInt axis = 0; axis < 3; axis++)
    if (ends[axis] != DM_BOUNDARY_PERIODIC) ends[axis] = DM_BOUNDARY_NONE;
  PetscCall(DMDACreate(PetscObjectComm((PetscObject)dm), grid));
  PetscCall(DMSetDimension(*grid, dim));
  PetscCall(DMDASetSizes(*grid, points[0], points[1], points[2]));
  PetscCall(DMDASetNumProcs(*grid, ranks[0], ranks[1], ranks[2]));
  PetscCall(DMDASetBoundaryType(*grid, ends[0], ends[1], ends[2]));
  PetscCall(DMDASetDof(*grid, fields));
  PetscCall(DMDASetStencilType(*grid, DMDA_STENCIL_BOX));
  PetscCall(DMDASetStencilWidth(*grid, 1));
  PetscCall(DMDASetOwnershipRanges(*grid, shares[0], shares[1], shares[2]));
  PetscCall(DMSetUp(*grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedsLevel(const Multigrid *multigrid, PetscBool *needs)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(multigrid->levels[multigrid->nlevels - 1].A, &size, NULL));
  *needs = size > COARSEST_ROWS && multigrid->nlevels < MULTIGRID_MAX_LEVELS ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the interpolation */
static PetscErrorCode AddLevel(Multigrid *multigrid, Mat interpolation)
{
  Level *fine = &multigrid->levels[multigrid->nlevels++ - 1];

  PetscFunctionBegin;
  fine->interpolation = interpolation;
  PetscCall(MatPtAP(fine->A, interpolation, MAT_INITIAL_MATRIX, 2, &fine[1].A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenGrid(Multigrid *multigrid, DM dm)
{
  DM        fine, coarse;
  PetscBool more = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CreateBareGrid(dm, &fine));
  PetscCall(NeedsLevel(multigrid, &more));
  for (; more; multigrid->ngeometric++) {
    Mat       interpolation;
    PetscBool blocked;

    PetscCall(DMCoarsen(fine, MPI_COMM_NULL, &coarse));
    PetscCall(DMCreateInterpolation(coarse, fine, &interpolation, NULL));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)interpolation, &blocked, MATSEQMAIJ, MATMPIMAIJ, ""));
    if (blocked) PetscCall(MatConvert(interpolation, MATAIJ, MAT_INPLACE_MATRIX, &interpolation));
    PetscCall(AddLevel(multigrid, interpolation));
    PetscCall(DMDestroy(&fine));
    fine = coarse;
    PetscCall(NeedsLevel(multigrid, &more));
    if (more) PetscCall(DMCanCoarsen(fine, multigrid->levels[multigrid->nlevels - 1].A, &more));
  }
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (A + S A S) / 2 has no entries between the rows whose signs in S differ; the factor does not matter */
static PetscErrorCode Decouple(Mat A, Vec signs, Mat *decoupled)
{
  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, decoupled));
  PetscCall(MatDiagonalScale(*decoupled, signs, signs));
  PetscCall(MatAXPY(*decoupled, 1, A, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenMatrix(Multigrid *multigrid, Vec signs)
{
  Mat       A = multigrid->levels[multigrid->nlevels - 1].A;
  Mat      *interpolations;
  PetscInt  nlevels;
  PetscBool more = PETSC_FALSE;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(NeedsLevel(multigrid, &more));
  if (!more) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), &pc));
  PetscCall(PCSetOptionsPrefix(pc, "epbm_coarsening_"));
  PetscCall(PCSetAlgebraicMultigrid(pc, multigrid->nlevels == 1 ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(signs ? Decouple(A, signs, &A) : PetscObjectReference((PetscObject)A));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(PCSetUp(pc));
  PetscCall(PCGetInterpolations(pc, &nlevels, &interpolations));
  PetscCall(PCDestroy(&pc));
  for (PetscInt k = nlevels - 2; k >= 0; k--) {
    PetscCall(NeedsLevel(multigrid, &more));
    PetscCall(more ? AddLevel(multigrid, interpolations[k]) : MatDestroy(&interpolations[k]));
  }
  PetscCall(PetscFree(interpolations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the levels for an AIJ matrix that is scaled as for MultigridUnscale(). dm is NULL, or has passed DMCanCoarsen(). signs is NULL, or tells two kinds of unknown that must not be interpolated from each other. */
PetscErrorCode MultigridCoarsen(Multigrid *multigrid, Mat P, Vec scale, Vec signs, DM dm)
{
  PetscReal entries[MULTIGRID_MAX_LEVELS];

  PetscFunctionBegin;
  PetscCall(MultigridReset(multigrid));
  PetscCall(MultigridUnscale(P, scale, &multigrid->levels[0].A));
  PetscCall(MatCreateSymmetrizer(multigrid->levels[0].A, NULL, &multigrid->weights));
  if (multigrid->weights) PetscCall(MatDiagonalScale(multigrid->levels[0].A, multigrid->weights, NULL));
  multigrid->nlevels = 1;
  if (dm) PetscCall(CoarsenGrid(multigrid, dm));
  PetscCall(CoarsenMatrix(multigrid, dm ? NULL : signs));
  for (PetscInt l = 0; l < multigrid->nlevels; l++) {
    MatInfo info;

    PetscCall(MatGetInfo(multigrid->levels[l].A, MAT_GLOBAL_SUM, &info));
    entries[l] = (PetscReal)PetscMax(info.nz_used, 1);
    multigrid->complexity += entries[l] / entries[0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
