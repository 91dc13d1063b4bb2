#include <phi/kiops/space.h>

static PetscScalar *Tail(const Space *space, PetscInt j)
{
  return space->tails + (size_t)j * PHI_MAX_INDEX;
}

static PetscScalar TailDot(const Space *space, PetscInt i, PetscInt j)
{
  PetscScalar sum = 0;

  for (PetscInt k = 0; k < space->p; k++) sum += PetscConj(Tail(space, i)[k]) * Tail(space, j)[k];
  return sum;
}

PetscErrorCode SpaceSetUp(PhiSolver phi, Space *space)
{
  const size_t size = (size_t)phi->maxDimension + 1;

  PetscFunctionBegin;
  if (space->V) PetscFunctionReturn(PETSC_SUCCESS);
  space->room = phi->maxDimension;
  PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, space->room + 1, &space->V));
  PetscCall(PetscMalloc4(size * PHI_MAX_INDEX, &space->tails, size * size, &space->H, 2 * size, &space->work, size, &space->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceReset(Space *space)
{
  PetscFunctionBegin;
  if (space->V) PetscCall(VecDestroyVecs(space->room + 1, &space->V));
  PetscCall(PetscFree4(space->tails, space->H, space->work, space->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes x, which has the given norm, as the solution at sigma. SpaceRewind() must follow. */
PetscErrorCode SpaceStart(PhiSolver phi, Space *space, PetscReal sigma, Vec x, PetscReal norm)
{
  PetscScalar *tail = Tail(space, 0);

  PetscFunctionBegin;
  space->scale = norm;
  for (PetscInt k = 0; k < space->p; k++) {
    tail[k]      = k ? tail[k - 1] * sigma : space->eta;
    space->scale = PetscMax(space->scale, PetscRealPart(tail[k]));
  }
  /* Its inverse must not overflow */
  if (space->scale < 4 / PETSC_MAX_REAL) space->scale = 0;
  space->zeroStart = norm == 0 || space->scale == 0 ? PETSC_TRUE : PETSC_FALSE;
  if (space->scale == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < space->p; k++) tail[k] /= space->scale;
  space->squares[0] = PetscSqr(norm / space->scale) + PetscRealPart(TailDot(space, 0, 0));
  if (!space->zeroStart) PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[0], 1, &x, &(PetscScalar){1 / space->scale}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forgets all but the first vector */
PetscErrorCode SpaceRewind(Space *space, PetscInt powers)
{
  PetscFunctionBegin;
  space->m         = 0;
  space->powers    = powers;
  space->exhausted = space->cancelled = PETSC_FALSE;
  if (space->zeroStart && !powers) PetscCall(VecZeroEntries(space->V[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_(j+1) = (operator) V_j, and the inner products of V_(j+1), V_j and V_previous */
static PetscErrorCode Apply(PhiSolver phi, Space *space, PetscInt j, PetscInt previous, PetscScalar dots[DOT_COUNT])
{
  const PetscScalar *tail = Tail(space, j);
  PetscScalar        weight[PHI_MAX_INDEX];
  Vec                term[PHI_MAX_INDEX];
  PetscInt           nterms = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < space->p; k++) {
    Tail(space, j + 1)[k] = k ? (PetscReal)k * tail[k - 1] : 0;
    if (tail[k] == 0 || space->norms[k + 1] == 0) continue;
    term[nterms]     = phi->u[k + 1];
    weight[nterms++] = tail[k] * (phi->weight[k + 1] / space->eta);
  }
  if (j == 0 && space->zeroStart) {
    PetscReal norm = 0;

    if (nterms) PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[1], nterms, term, weight, &norm));
    else PetscCall(VecZeroEntries(space->V[1]));
    PetscCall(PetscArrayzero(dots, DOT_COUNT));
    dots[DOT_YY] = norm * norm;
  } else {
    PetscCall(AlgebraMultiply(phi->algebra, phi->ray, space->V[j], nterms, term, weight, space->V[j + 1], space->V[previous], dots));
    phi->products++;
  }
  dots[DOT_YY] += TailDot(space, j + 1, j + 1);
  dots[DOT_XY] += TailDot(space, j, j + 1);
  dots[DOT_PY] += TailDot(space, previous, j + 1);
  dots[DOT_XX] += TailDot(space, j, j);
  dots[DOT_PX] += TailDot(space, previous, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_(j+1) = sum_i weight_i V_(j+1-i) for i < n, and the square of its norm unless that is NULL */
static PetscErrorCode Update(PhiSolver phi, Space *space, PetscInt j, PetscInt n, const PetscScalar weight[], PetscReal *square)
{
  Vec       few[3], *in = few;
  PetscReal norm;

  PetscFunctionBegin;
  if (n > 3) PetscCall(PetscMalloc1(n, &in));
  for (PetscInt i = 0; i < n; i++) in[i] = space->V[j + 1 - i];
  PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[j + 1], n, in, weight, square ? &norm : NULL));
  if (in != few) PetscCall(PetscFree(in));
  for (PetscInt k = 0; k < space->p; k++) {
    PetscScalar sum = 0;

    for (PetscInt i = 0; i < n; i++) sum += weight[i] * Tail(space, j + 1 - i)[k];
    Tail(space, j + 1)[k] = sum;
  }
  if (square) *square = norm * norm + PetscRealPart(TailDot(space, j + 1, j + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Orthogonalises against one or two vectors with no further reduction: the new norm follows from the inner products.
  They include the Gram matrix of the two, because errors in norms that are taken for granted grow from one iteration to the next.
*/
static PetscErrorCode OrthogonalizeFromDots(PhiSolver phi, Space *space, PetscInt j, PetscInt count, const PetscScalar dots[DOT_COUNT], PetscBool *done)
{
  const PetscReal yy = PetscRealPart(dots[DOT_YY]), xx = PetscRealPart(dots[DOT_XX]);
  PetscScalar     onPrevious = 0, onLast = dots[DOT_XY] / xx, *column = SpaceColumn(space, j);
  PetscReal       remainder, below;

  PetscFunctionBegin;
  if (count == 2) {
    onPrevious = (dots[DOT_PY] - dots[DOT_PX] * onLast) / (space->squares[j - 1] - PetscRealPart(dots[DOT_PX] * (PetscConj(dots[DOT_PX]) / xx)));
    onLast -= PetscConj(dots[DOT_PX]) / xx * onPrevious;
  }
  remainder = yy - PetscRealPart(PetscConj(dots[DOT_XY]) * onLast + PetscConj(dots[DOT_PY]) * onPrevious);
  *done     = remainder > PETSC_SQRT_MACHINE_EPSILON * yy ? PETSC_TRUE : PETSC_FALSE;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  below = PetscSqrtReal(remainder / xx);
  if (count == 2) column[j - 1] = onPrevious;
  column[j]             = onLast;
  column[j + 1]         = below;
  space->squares[j + 1] = xx;
  PetscCall(Update(phi, space, j, count + 1, (PetscScalar[]){1 / below, -onLast / below, -onPrevious / below}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Classical Gram-Schmidt, twice. A vector that the second pass shortens again lies in the span of the others. */
static PetscErrorCode OrthogonalizeTwice(PhiSolver phi, Space *space, PetscInt j, PetscInt count, PetscReal before)
{
  const PetscInt first  = j + 1 - count;
  PetscScalar   *column = SpaceColumn(space, j), *dots = space->work, *weight = space->work + count;
  PetscReal      square[2];
  PetscInt       size;

  PetscFunctionBegin;
  for (PetscInt pass = 0; pass < 2; pass++) {
    PetscCall(VecMDot(space->V[j + 1], count, space->V + first, dots));
    phi->algebra->reductions++;
    weight[0] = 1;
    for (PetscInt i = first; i <= j; i++) {
      weight[j + 1 - i] = -(dots[i - first] + TailDot(space, i, j + 1)) / space->squares[i];
      column[i] -= weight[j + 1 - i];
    }
    PetscCall(Update(phi, space, j, count + 1, weight, &square[pass]));
  }
  PetscCall(VecGetSize(phi->model, &size));
  space->cancelled      = square[1] <= PETSC_SQRT_MACHINE_EPSILON * before ? PETSC_TRUE : PETSC_FALSE;
  space->exhausted      = square[1] <= square[0] / 4 || count == size + space->p - space->powers ? PETSC_TRUE : PETSC_FALSE;
  space->squares[j + 1] = space->squares[j];
  if (space->exhausted) PetscFunctionReturn(PETSC_SUCCESS);
  column[j + 1] = PetscSqrtReal(square[1]) / PetscSqrtReal(space->squares[j]);
  PetscCall(Update(phi, space, j, 1, &(PetscScalar){1 / column[j + 1]}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One iteration; sets the reason if the product is not finite */
PetscErrorCode SpaceExtend(PhiSolver phi, Space *space)
{
  const PetscInt j = space->m, count = PetscMin(space->window, j + 1 - space->powers);
  PetscScalar    dots[DOT_COUNT];
  PetscReal      square;
  PetscBool      done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Iterate, phi, 0, 0, 0));
  PetscCall(Apply(phi, space, j, count >= 2 ? j - 1 : j, dots));
  PetscCall(PetscArrayzero(SpaceColumn(space, j), space->room + 1));
  square            = PetscRealPart(dots[DOT_YY]);
  space->squares[j] = PetscRealPart(dots[DOT_XX]);
  space->cancelled  = PETSC_FALSE;
  space->m++;
  if (PetscIsInfOrNanReal(square)) phi->reason = PHI_DIVERGED_NANORINF;
  else if (PetscSqrtReal(square) < ALGEBRA_SMALLEST_SAFE) space->exhausted = PETSC_TRUE;
  else if (j < space->powers) {
    SpaceColumn(space, j)[j + 1] = 1;
    space->squares[j + 1]        = square;
  } else {
    if (space->window <= 2) PetscCall(OrthogonalizeFromDots(phi, space, j, count, dots, &done));
    if (!done) PetscCall(OrthogonalizeTwice(phi, space, j, count, square));
  }
  PetscCall(PetscLogEventEnd(PHI_Iterate, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
