#include <algebra/matrices.h>
#include <problem/derivatives/candidates.h>
#include <problem/derivatives/copier.h>
#include <problem/derivatives/tangent.h>

#define SAME_MASS (1000 * PETSC_MACHINE_EPSILON) /* the rounding of two ways to compute M v */

typedef struct {
  PetscReal  time;
  Vec        u;
  PetscInt64 move; /* the number of the one that led here */
} Place;

struct _n_Tangent {
  Problem    problem;
  PetscBool  transposed;
  Candidates candidates;
  Place      present;
  Mat        J;       /* borrowed from the candidates */
  PetscInt64 loaded;  /* the move that J belongs to */
  PetscInt64 checked; /* the last move at which J was compared with F */
  Copier     copier;
  Mat        M;
};

/* The context of a frozen shell. A program's shell cannot be copied, so it is evaluated at the place again; a J that has come to be stored is copied. */
typedef struct {
  Tangent tangent;
  Place   place;
  Mat     copy;
} Frozen;

PetscErrorCode TangentCreate(Problem problem, Vec model, PetscBool transposed, PetscReal accuracy, PetscBool preferDifferences, Tangent *tangent)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(tangent));
  **tangent = (struct _n_Tangent){.problem = problem, .transposed = transposed, .copier = {.transposed = transposed}};
  PetscCall(VecDuplicate(model, &(*tangent)->present.u));
  PetscCall(CandidatesCreate(problem, model, transposed, accuracy, preferDifferences, &(*tangent)->candidates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentDestroy(Tangent *tangent)
{
  PetscFunctionBegin;
  if (!*tangent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CandidatesDestroy(&(*tangent)->candidates));
  PetscCall(CopierReset(&(*tangent)->copier));
  PetscCall(VecDestroy(&(*tangent)->present.u));
  PetscCall(MatDestroy(&(*tangent)->M));
  PetscCall(PetscFree(*tangent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentView(Tangent tangent, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(CandidatesView(tangent->candidates, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Tangent tangent, const Place *place)
{
  PetscFunctionBegin;
  if (tangent->loaded == place->move && !CandidatesAreStale(tangent->candidates)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CandidatesEvaluate(tangent->candidates, place->time, place->u, &tangent->J));
  tangent->loaded = place->move;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPresent(Tangent tangent)
{
  PetscFunctionBegin;
  if (tangent->checked == tangent->present.move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Load(tangent, &tangent->present));
  PetscCall(CandidatesCheck(tangent->candidates, &tangent->J));
  tangent->checked = tangent->present.move;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentCheck(Tangent tangent, PetscBool *replaced)
{
  PetscFunctionBegin;
  PetscCall(CheckPresent(tangent));
  *replaced = CandidatesTakeNews(tangent->candidates);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first J is always checked. So are those of the moves 2, 4, 8, ..., as a wrong J may be right at both ends of a long first step. */
PetscErrorCode TangentMove(Tangent tangent, PetscReal t, Vec u)
{
  Place *present = &tangent->present;

  PetscFunctionBegin;
  present->time = t;
  present->move++;
  PetscCall(VecCopy(u, present->u));
  PetscCall(Load(tangent, present));
  if (present->move == 1) tangent->checked = 1;
  if (!(present->move & (present->move - 1))) PetscCall(CheckPresent(tangent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyAt(Tangent tangent, const Place *place, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Load(tangent, place));
  PetscCall(CallbacksPreStage(ProblemCallbacks(tangent->problem), place->time));
  PetscCall(tangent->transposed ? MatMultTranspose(tangent->J, x, y) : MatMult(tangent->J, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No step would end where J is not finite, so that is checked at once */
PetscErrorCode TangentMultiply(Tangent tangent, Vec x, Vec y)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MultiplyAt(tangent, &tangent->present, x, y));
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (!PetscIsInfOrNanReal(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckPresent(tangent));
  PetscCall(MultiplyAt(tangent, &tangent->present, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Frozen(Mat A, Vec x, Vec y)
{
  Frozen *frozen;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &frozen));
  PetscCall(frozen->copy ? MatMult(frozen->copy, x, y) : MultiplyAt(frozen->tangent, &frozen->place, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Frozen(Mat A)
{
  Frozen *frozen;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &frozen));
  PetscCall(VecDestroy(&frozen->place.u));
  PetscCall(MatDestroy(&frozen->copy));
  PetscCall(PetscFree(frozen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreezeInShell(Tangent tangent, PetscBool stored, Mat *A)
{
  Frozen *frozen;

  PetscFunctionBegin;
  if (!*A) {
    PetscCall(PetscNew(&frozen));
    frozen->tangent = tangent;
    PetscCall(VecDuplicate(tangent->present.u, &frozen->place.u));
    PetscCall(MatCreateProductShell(frozen->place.u, MatMult_Frozen, frozen, A));
    PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, AnyFunction(MatDestroy_Frozen)));
  }
  PetscCall(MatShellGetContext(*A, &frozen));
  frozen->place.time = tangent->present.time;
  frozen->place.move = tangent->present.move;
  PetscCall(VecCopy(tangent->present.u, frozen->place.u));
  PetscCall(stored ? CopierCopy(&tangent->copier, tangent->J, &frozen->copy) : MatDestroy(&frozen->copy));
  PetscCall(PetscObjectStateIncrease((PetscObject)*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored J has given way to a shell, but A must stay stored: it gets the nearest that its pattern holds, which a step tolerates */
static PetscErrorCode FreezeInPattern(Tangent tangent, Mat A)
{
  Mat shell = NULL, assembled;

  PetscFunctionBegin;
  PetscCall(FreezeInShell(tangent, PETSC_FALSE, &shell));
  PetscCall(MatAssembleByProducts(shell, A, tangent->present.u, &assembled));
  if (tangent->transposed) PetscCall(MatTranspose(assembled, MAT_INPLACE_MATRIX, &assembled));
  PetscCall(CopierCopy(&tangent->copier, assembled, &A));
  PetscCall(MatDestroy(&assembled));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentFreeze(Tangent tangent, Mat *A)
{
  PetscBool stored, storedBefore;

  PetscFunctionBegin;
  PetscCall(Load(tangent, &tangent->present));
  PetscCall(MatIsStored(tangent->J, &stored));
  PetscCall(MatIsStored(*A, &storedBefore));
  if (!(*A ? storedBefore : stored)) PetscCall(FreezeInShell(tangent, stored, A));
  else PetscCall(stored ? CopierCopy(&tangent->copier, tangent->J, A) : FreezeInPattern(tangent, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassColumn(void *shell, Vec unit, Vec column)
{
  PetscFunctionBegin;
  PetscCall(MatMult((Mat)shell, unit, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves M NULL if the entries of the shell cannot be found; image is its product with the probe */
static PetscErrorCode AssembleMass(Tangent tangent, Mat shell, Vec probe, Vec image, Vec work, Mat *M)
{
  PetscBool right = PETSC_FALSE;
  PetscInt  size;
  Mat       pattern;

  PetscFunctionBegin;
  PetscCall(CandidatesCreatePattern(tangent->candidates, &pattern));
  if (pattern) {
    PetscCall(MatAssembleByProducts(shell, pattern, probe, M));
    PetscCall(MatDestroy(&pattern));
    PetscCall(MatMult(*M, probe, work));
    PetscCall(VecAgreesInNorm(work, image, SAME_MASS, &right));
  }
  if (right) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(M));
  PetscCall(VecGetSize(probe, &size));
  if (size <= MOST_COLUMNS) PetscCall(MatAssembleByColumns(MassColumn, shell, probe, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares v^T M w with w^T M v, for the probe v and w = 1 / v */
static PetscErrorCode RequireSymmetry(Tangent tangent, Mat shell, Vec probe, Vec image, Vec work)
{
  PetscScalar one, other;
  PetscReal   size;

  PetscFunctionBegin;
  PetscCall(VecCopy(probe, work));
  PetscCall(VecReciprocal(work));
  PetscCall(VecNorm(image, NORM_1, &size));
  PetscCall(VecTDot(work, image, &one));
  PetscCall(MatMult(shell, work, image));
  PetscCall(VecTDot(probe, image, &other));
  PetscCheck(PetscAbsScalar(one - other) <= SAME_MASS * size, PetscObjectComm((PetscObject)shell), PETSC_ERR_USER,
             "An adjoint by -ts_type %s needs the transposed mass matrix, but this one is not symmetric, and beyond %d unknowns its entries cannot be found without its pattern: "
             "give TSSetIJacobian() a stored matrix",
             CallbacksTypeName(ProblemCallbacks(tangent->problem)), MOST_COLUMNS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an M that is applied through the IFunction. If it cannot be assembled, the shell serves as it is. */
static PetscErrorCode TakeMassShell(Tangent tangent, Mat shell)
{
  Vec probe, image, work;

  PetscFunctionBegin;
  PetscCall(VecCreateProbe(tangent->present.u, &probe));
  PetscCall(VecDuplicate(probe, &image));
  PetscCall(VecDuplicate(probe, &work));
  PetscCall(MatMult(shell, probe, image));
  PetscCall(AssembleMass(tangent, shell, probe, image, work, &tangent->M));
  if (!tangent->M) {
    if (tangent->transposed) PetscCall(RequireSymmetry(tangent, shell, probe, image, work));
    PetscCall(PetscObjectReference((PetscObject)shell));
    tangent->M = shell;
  }
  PetscCall(VecDestroy(&probe));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentGetMass(Tangent tangent, Mat *M)
{
  const Mat mass = MassMatrix(ProblemMass(tangent->problem));
  PetscBool stored;

  PetscFunctionBegin;
  if (mass && !tangent->M) {
    PetscCall(MatIsStored(mass, &stored));
    PetscCall(stored ? MatCopyToAIJ(mass, &tangent->M) : TakeMassShell(tangent, mass));
    PetscCall(MatIsStored(tangent->M, &stored));
    if (stored && tangent->transposed) PetscCall(MatTranspose(tangent->M, MAT_INPLACE_MATRIX, &tangent->M));
  }
  *M = tangent->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}
