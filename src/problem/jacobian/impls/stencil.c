/* Differences on the stencil of a DMDA, which grid.c colours and stores */
#include <problem/jacobian/impls/semilinear.h>
#include <sys/policy.h>

#define SMALLEST_SIZE 4096 /* below it no way of forming the Jacobian takes long */

typedef struct {
  Stencil    stencil;
  Semilinear semilinear; /* NULL where it would save nothing */
  Backoff    backoff;    /* of its updates, so that a problem that is not semilinear loses little */
} Grid;

static PetscErrorCode SetUp_Stencil(Source source)
{
  Grid         *grid  = (Grid *)source->data;
  const Point  *point = source->point;
  const DM      dm    = point->callbacks->ts->dm;
  PetscBool     suits = point->callbacks->algebra->plainArrays;
  PetscInt      size, blockSize;
  DMDALocalInfo info;

  PetscFunctionBegin;
  if (suits) PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &suits));
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(point->y, &size));
  PetscCall(VecGetBlockSize(point->y, &blockSize));
  PetscCall(DMDAGetLocalInfo(dm, &info));
  if (size < SMALLEST_SIZE || blockSize != info.dof || size != info.mx * info.my * info.mz * info.dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StencilCreate(dm, PetscMin(source->mostColors, STENCIL_MAX_COLORS), &grid->stencil, &source->A));
  source->colors = grid->stencil.colors;
  /* A uniform shift is twice what the formula takes, which makes the weights of a central difference 1 and -1 */
  source->quotient = point->exact ? (Quotient){2, 0.5, SIDE_CENTRAL, SHIFTS_UNIFORM} : (Quotient){1, 1, SIDE_AHEAD, SHIFTS_EVEN};
  if (point->exact && info.dof + 1 < source->colors) PetscCall(SemilinearCreate(source, &grid->stencil, &grid->semilinear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Stencil(Source source)
{
  Grid *grid = (Grid *)source->data;

  PetscFunctionBegin;
  source->error = PETSC_MAX_REAL;
  if (source->point->exact) source->quotient.side = source->point->nearZero ? SIDE_AHEAD : SIDE_CENTRAL;
  if (grid->semilinear && source->updates > 1 && BackoffIsDue(&grid->backoff, source->updates)) {
    PetscCall(SemilinearUpdate(grid->semilinear, &source->error));
    if (source->error == PETSC_MAX_REAL) BackoffDelay(&grid->backoff, source->updates, 2, PETSC_INT_MAX);
  }
  if (source->error < PETSC_MAX_REAL) source->partialUpdates++;
  else {
    if (grid->semilinear) SemilinearForget(grid->semilinear);
    PetscCall(StencilFill(&grid->stencil, source));
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)source->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Stencil(Source source)
{
  Grid *grid = (Grid *)source->data;

  PetscFunctionBegin;
  PetscCall(SemilinearDestroy(&grid->semilinear));
  PetscCall(StencilDestroy(&grid->stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SourceOps StencilOps = {.size = sizeof(Grid), .setup = SetUp_Stencil, .update = Update_Stencil, .destroy = Destroy_Stencil};
