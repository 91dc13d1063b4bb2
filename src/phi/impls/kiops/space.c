#include <algebra/single.h>
#include <phi/impls/kiops/space.h>

#define ROWS_PER_DENSE_ENTRY 6                    /* rows of the problem for each entry of the largest H, and at least half as many on each rank, so that dense work stays minor */
#define SHORTEST_REPLAY      4                    /* in stored dimensions; a replay doubles the products, so a shorter one is no cheaper than substeps */
#define HERMITIAN_SLACK      0.1                  /* skew part of H, relative to its subdiagonal, up to which a long recurrence is expected to converge as Lanczos's does */
#define OSCILLATORY_DECAY    0.25                 /* the diagonal of H over its subdiagonal; that is 2 along the negative axis, and 0 along the imaginary one */
#define RING_DIVISOR         6                    /* the ring is this part of the storage: a larger one replays more vectors, a smaller one passes over the outputs more often */
#define SHORTEST_RING        3                    /* the vectors of a three-term recurrence */
#define SMALLEST_SCALE       (4 / PETSC_MAX_REAL) /* a smaller start counts as zero, since the inverse of its norm could overflow */
#define CANCELLATION         PETSC_SQRT_MACHINE_EPSILON /* a squared norm that orthogonalisation reduces by this factor has lost half its digits */
#define SECOND_PASS_LOSS     4                          /* if a second pass divides the squared norm by this, the first left only rounding ("twice is enough") */

#define ROWS_PER_SINGLE_ENTRY 3                 /* like ROWS_PER_DENSE_ENTRY, for a space that needs no replay */
#define FEWEST_SINGLE_ROWS    4096              /* with fewer, the calls and the dense work outweigh what single precision saves */
#define SINGLE_CANCELLATION   ((PetscReal)1e-3) /* like CANCELLATION, in single precision */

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

/* The dense work, of order m^3 and repeated on every rank, must stay a small part of the whole. */
static PetscErrorCode BoundDimensions(PhiSolver phi, Space *space)
{
  PetscInt    size;
  PetscMPIInt ranks;
  PetscReal   rows;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  PetscCallMPI(MPI_Comm_size(PhiSolverComm(phi), &ranks));
  rows           = (PetscReal)size / PetscMax((PetscReal)ranks / 2, 1);
  space->longest = (PetscInt)PetscSqrtReal(rows / ROWS_PER_DENSE_ENTRY);
  if (space->longest < SHORTEST_REPLAY * phi->maxDimension) space->longest = phi->maxDimension;
  space->singleRoom = PetscClipInterval((PetscInt)PetscSqrtReal(rows / ROWS_PER_SINGLE_ENTRY), phi->maxDimension, 2 * phi->maxDimension);
  if (size < FEWEST_SINGLE_ROWS) space->singleRoom = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt RingSize(PetscInt room)
{
  return PetscMax(room / RING_DIVISOR, SHORTEST_RING);
}

static void SetRoom(Space *space, PetscInt room)
{
  space->room = space->limit = room;
  space->kept                = room + 1 - RingSize(room);
}

PetscErrorCode SpaceSetUp(PhiSolver phi, Space *space)
{
  size_t size;

  PetscFunctionBegin;
  if (space->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BoundDimensions(phi, space));
  space->nstored = phi->maxDimension + 1;
  space->ldh     = PetscMax(space->longest, space->singleRoom) + 1;
  size           = (size_t)space->ldh;
  PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, space->nstored, &space->V));
  PetscCall(PetscRealloc(size * sizeof(Vec), &space->V));
  PetscCall(PetscMalloc5(size * PHI_MAX_INDEX, &space->tails, size * size, &space->H, 2 * size, &space->work, size, &space->squares, size + 1, &space->single));
  for (PetscInt j = space->nstored; j <= space->longest; j++) space->V[j] = space->V[j - RingSize(phi->maxDimension)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceReset(Space *space)
{
  PetscFunctionBegin;
  if (space->V) PetscCall(VecDestroyVecs(space->nstored, &space->V));
  PetscCall(PetscFree5(space->tails, space->H, space->work, space->squares, space->single));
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
  if (space->scale < SMALLEST_SCALE) space->scale = 0;
  space->zeroStart = norm == 0 || space->scale == 0 ? PETSC_TRUE : PETSC_FALSE;
  if (space->scale == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < space->p; k++) tail[k] /= space->scale;
  space->squares[0] = PetscSqr(norm / space->scale) + PetscRealPart(TailDot(space, 0, 0));
  if (!space->zeroStart) PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[0], 1, &x, &(PetscScalar){1 / space->scale}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forgets all but the first vector; the next powers vectors will be plain products, not orthogonalised. With mixed, later ones may be in single precision. */
PetscErrorCode SpaceRewind(PhiSolver phi, Space *space, PetscInt powers, PetscBool mixed)
{
  const Algebra algebra = PhiSolverMultiplier(phi);

  PetscFunctionBegin;
  SetRoom(space, space->nstored - 1);
  space->m = space->newest = 0;
  space->precise           = PETSC_INT_MAX;
  space->powers            = powers;
  space->exhausted = space->cancelled = PETSC_FALSE;
  /* A replay must give the same bits, which only the packed product promises */
  space->replayable = space->longest > space->room && !phi->dimensionSet && algebra->packed && space->window == 2 && space->kept >= powers + 2 ? PETSC_TRUE : PETSC_FALSE;
  /* Single-precision vectors have no tails */
  space->mayGoSingle = mixed && space->singleRoom && AlgebraHasSingle(algebra) && space->window == 2 && powers == space->p ? PETSC_TRUE : PETSC_FALSE;
  if (space->zeroStart && !powers) PetscCall(VecZeroEntries(space->V[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dimension that fits if rounding begins now; it takes copies of the last two vectors. One that the user has set is a hard bound. */
static PetscInt RoomIfSingle(PhiSolver phi, const Space *space)
{
  return PetscMin(space->m - 2 + 2 * (space->nstored - 1 - space->m), phi->dimensionSet ? phi->maxDimension : space->singleRoom);
}

PetscBool SpaceMayGoSingle(PhiSolver phi, const Space *space)
{
  const PetscInt room = RoomIfSingle(phi, space);

  return space->mayGoSingle && !space->exhausted && space->m > space->powers && room >= space->room && room - RingSize(room) > space->m ? PETSC_TRUE : PETSC_FALSE;
}

/* Makes all further vectors single-precision ones. Call AlgebraOperatorToSingle() first. */
PetscErrorCode SpaceToSingle(PhiSolver phi, Space *space)
{
  const PetscInt m = space->m;

  PetscFunctionBegin;
  SetRoom(space, RoomIfSingle(phi, space));
  space->precise     = m;
  space->mayGoSingle = PETSC_FALSE;
  space->unit        = PetscSqrtReal(space->squares[m]);
  for (PetscInt j = m - 1, place = m + 1; j <= space->room; j += 2, place++) PetscCall(AlgebraSplitStorage(space->V[place], space->single + j));
  for (PetscInt j = space->room + 1; j < space->ldh; j++) space->single[j] = space->single[j - RingSize(space->room)];
  for (PetscInt j = m - 1; j <= m; j++) PetscCall(AlgebraToSingle(phi->algebra, 1 / space->unit, space->V[j], space->single[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forgets the single-precision vectors; the space then grows in full precision */
PetscErrorCode SpaceToDouble(PhiSolver phi, Space *space)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(phi, "Single precision is not enough: computing %" PetscInt_FMT " vectors again\n", space->m - space->precise));
  SetRoom(space, space->nstored - 1);
  space->m = space->newest = space->precise;
  space->precise           = PETSC_INT_MAX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplySingle(PhiSolver phi, Space *space, PetscInt j, PetscScalar dots[DOT_COUNT])
{
  PetscFunctionBegin;
  PetscCall(AlgebraMultiplySingle(PhiSolverMultiplier(phi), phi->ray, space->single[j], space->single[j + 1], space->single[j - 1], dots));
  for (PetscInt i = 0; dots && i < DOT_COUNT; i++) dots[i] *= PetscSqr(space->unit);
  phi->products++;
  space->singleProducts++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_(j+1) = (operator) V_j, and the inner products of V_(j+1), V_j and V_previous; a replay passes NULL for dots */
static PetscErrorCode Apply(PhiSolver phi, Space *space, PetscInt j, PetscInt previous, PetscScalar dots[DOT_COUNT])
{
  const PetscScalar *tail = Tail(space, j);
  PetscScalar        weight[PHI_MAX_INDEX];
  Vec                term[PHI_MAX_INDEX];
  PetscInt           nterms = 0;

  PetscFunctionBegin;
  if (j >= space->precise) {
    PetscCall(ApplySingle(phi, space, j, dots));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < space->p; k++) {
    Tail(space, j + 1)[k] = k ? (PetscReal)k * tail[k - 1] : 0;
    if (tail[k] == 0 || space->norms[k + 1] == 0) continue;
    term[nterms]     = phi->u[k + 1];
    weight[nterms++] = tail[k] * (phi->weight[k + 1] / space->eta);
  }
  if (dots && j == 0 && space->zeroStart) {
    PetscReal norm = 0;

    if (nterms) PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[1], nterms, term, weight, &norm));
    else PetscCall(VecZeroEntries(space->V[1]));
    PetscCall(PetscArrayzero(dots, DOT_COUNT));
    dots[DOT_YY] = norm * norm;
  } else {
    PetscCall(AlgebraMultiply(PhiSolverMultiplier(phi), phi->ray, space->V[j], nterms, term, weight, space->V[j + 1], space->V[previous], dots));
    phi->products++;
    if (!dots) PetscFunctionReturn(PETSC_SUCCESS);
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

/* Turns the product in V_(j+1) into the next basis vector by column j of H, which has count entries above its last */
static PetscErrorCode Recur(PhiSolver phi, Space *space, PetscInt j, PetscInt count)
{
  const PetscScalar *column    = SpaceColumn(space, j);
  const PetscReal    below     = PetscRealPart(column[j + 1]);
  const PetscScalar  weight[3] = {1 / below, -column[j] / below, count == 2 ? -column[j - 1] / below : 0};

  PetscFunctionBegin;
  if (j >= space->precise) PetscCall(AlgebraRecurSingle(PhiSolverMultiplier(phi), weight, space->single[j + 1], space->single[j], space->single[j - 1]));
  else PetscCall(Update(phi, space, j, count + 1, weight, NULL));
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
  PetscReal       remainder;

  PetscFunctionBegin;
  if (count == 2) {
    onPrevious = (dots[DOT_PY] - dots[DOT_PX] * onLast) / (space->squares[j - 1] - PetscRealPart(dots[DOT_PX] * (PetscConj(dots[DOT_PX]) / xx)));
    onLast -= PetscConj(dots[DOT_PX]) / xx * onPrevious;
  }
  remainder = yy - PetscRealPart(PetscConj(dots[DOT_XY]) * onLast + PetscConj(dots[DOT_PY]) * onPrevious);
  *done     = remainder > (j >= space->precise ? SINGLE_CANCELLATION : CANCELLATION) * yy ? PETSC_TRUE : PETSC_FALSE;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  if (count == 2) column[j - 1] = onPrevious;
  column[j]             = onLast;
  column[j + 1]         = PetscSqrtReal(remainder / xx);
  space->squares[j + 1] = xx;
  PetscCall(Recur(phi, space, j, count));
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
    PetscCall(AlgebraDots(phi->algebra, 1, &space->V[j + 1], count, space->V + first, dots));
    weight[0] = 1;
    for (PetscInt i = first; i <= j; i++) {
      weight[j + 1 - i] = -(dots[i - first] + TailDot(space, i, j + 1)) / space->squares[i];
      column[i] -= weight[j + 1 - i];
    }
    PetscCall(Update(phi, space, j, count + 1, weight, &square[pass]));
  }
  PetscCall(VecGetSize(phi->model, &size));
  space->cancelled      = square[1] <= CANCELLATION * before ? PETSC_TRUE : PETSC_FALSE;
  space->exhausted      = square[1] <= square[0] / SECOND_PASS_LOSS || count == size + space->p - space->powers ? PETSC_TRUE : PETSC_FALSE;
  space->squares[j + 1] = space->squares[j];
  if (space->exhausted) PetscFunctionReturn(PETSC_SUCCESS);
  column[j + 1] = PetscSqrtReal(square[1]) / PetscSqrtReal(space->squares[j]);
  PetscCall(Update(phi, space, j, 1, &(PetscScalar){1 / column[j + 1]}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the vectors after the newest again, from the known columns of H, until V_last is in the ring */
static PetscErrorCode Replay(PhiSolver phi, Space *space, PetscInt last)
{
  PetscFunctionBegin;
  for (; space->newest < last; space->newest++) {
    PetscCall(Apply(phi, space, space->newest, space->newest - 1, NULL));
    PetscCall(Recur(phi, space, space->newest, 2));
  }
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
  PetscCall(Replay(phi, space, j));
  PetscCall(Apply(phi, space, j, count >= 2 ? j - 1 : j, dots));
  PetscCall(PetscArrayzero(SpaceColumn(space, j), space->ldh));
  square            = PetscRealPart(dots[DOT_YY]);
  space->squares[j] = PetscRealPart(dots[DOT_XX]);
  space->cancelled  = PETSC_FALSE;
  space->newest     = ++space->m;
  if (j >= space->precise) {
    if (!PetscIsInfOrNanReal(square) && square > 0) PetscCall(OrthogonalizeFromDots(phi, space, j, count, dots, &done));
    if (!done) PetscCall(SpaceToDouble(phi, space));
  } else if (PetscIsInfOrNanReal(square)) phi->reason = PHI_DIVERGED_NANORINF;
  else if (PetscSqrtReal(square) < ALGEBRA_SMALLEST_SAFE) space->exhausted = PETSC_TRUE;
  else if (j < space->powers) {
    SpaceColumn(space, j)[j + 1] = 1;
    space->squares[j + 1]        = square;
  } else {
    if (space->window <= 2) PetscCall(OrthogonalizeFromDots(phi, space, j, count, dots, &done));
    if (!done) PetscCall(OrthogonalizeTwice(phi, space, j, count, square));
  }
  /* A vector in the ring that Recur() did not make cannot be replayed */
  if (!done && space->m >= space->kept) {
    space->replayable = PETSC_FALSE;
    space->limit      = PetscMax(space->room, space->m);
  }
  PetscCall(PetscLogEventEnd(PHI_Iterate, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the later half of H is nearly Hermitian; the forcing spoils the first columns */
PetscBool SpaceSeemsHermitian(const Space *space)
{
  PetscReal skew = 0, size = 0;

  for (PetscInt j = space->m / 2; j < space->m; j++) {
    const PetscScalar *column = SpaceColumn(space, j), below = SpaceColumn(space, j - 1)[j];

    skew += PetscAbsScalar(column[j - 1] - below) + PetscAbsReal(PetscImaginaryPart(column[j]));
    size += PetscAbsScalar(below);
  }
  return skew <= HERMITIAN_SLACK * size ? PETSC_TRUE : PETSC_FALSE;
}

/* Whether the later half of H has a real diagonal that is small beside the entries next to it, which a spectrum along the negative axis would not allow */
PetscBool SpaceSeemsOscillatory(const Space *space)
{
  PetscReal decay = 0, size = 0;

  for (PetscInt j = space->m / 2; j < space->m; j++) {
    decay -= PetscRealPart(SpaceColumn(space, j)[j]);
    size += PetscAbsScalar(SpaceColumn(space, j)[j + 1]);
  }
  return PetscAbsReal(decay) < OSCILLATORY_DECAY * size ? PETSC_TRUE : PETSC_FALSE;
}

/* The typical frequency in the start of the space, from its first and third derivatives; the second would compare displacements with velocities. It needs m >= 3. */
PetscReal SpaceDataFrequency(const Space *space)
{
  PetscScalar derivative[4] = {1}, next[4];
  PetscReal   norms[3]      = {0};

  for (PetscInt k = 0; k < 3; k++) {
    for (PetscInt i = 0; i <= k + 1; i++) {
      next[i] = 0;
      for (PetscInt j = 0; j <= k; j++) next[i] += SpaceColumn(space, j)[i] * derivative[j];
      norms[k] = PetscHypotReal(norms[k], PetscAbsScalar(next[i]) * PetscSqrtReal(space->squares[i]));
    }
    for (PetscInt i = 0; i <= k + 1; i++) derivative[i] = next[i];
  }
  return norms[0] > 0 ? PetscSqrtReal(norms[2]) / PetscSqrtReal(norms[0]) : 0;
}

/* How many vectors of a replayed space must be summed for the norm of the omitted terms to stay below slack */
static PetscInt UsefulLength(const Space *space, PetscInt n, const PetscScalar c[], PetscReal slack)
{
  PetscInt length = space->m;

  for (; length > space->kept; length--) {
    PetscReal largest = 0;

    for (PetscInt i = 0; i < n; i++) largest = PetscMax(largest, PetscAbsScalar(c[(size_t)i * (size_t)space->m + (size_t)length - 1]));
    slack -= space->scale * largest * PetscSqrtReal(space->squares[length - 1]);
    if (!(slack > 0)) break;
  }
  return length;
}

/* The terms of SpaceCombine() from first to end, which are all in one precision. Those that come first set the outputs, and include base. */
static PetscErrorCode CombinePart(PhiSolver phi, Space *space, PetscInt first, PetscInt end, InsertMode mode, PetscInt n, const PetscScalar c[], PetscInt nbased, Vec base,
                                  Vec out[], PetscReal norms[])
{
  const PetscBool single = first > space->precise ? PETSC_TRUE : PETSC_FALSE;
  const PetscInt  count = end - first, nin = count + (base && mode == INSERT_VALUES ? 1 : 0);
  PetscScalar    *weight;
  Vec            *in;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)n * (size_t)nin, &weight, count + 1, &in));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < count; j++) weight[i * nin + j] = space->scale * (c[(size_t)i * (size_t)space->m + (size_t)(first + j)] * (single ? space->unit : 1));
    if (nin > count) weight[i * nin + count] = i < nbased ? 1 : 0;
  }
  if (single) PetscCall(AlgebraAddSingle(phi->algebra, n, out, count, space->single + first, weight, norms));
  else {
    PetscCall(PetscArraycpy(in, space->V + first, count));
    in[count] = base;
    PetscCall(AlgebraUpdate(phi->algebra, mode, n, out, nin, in, weight, norms));
  }
  PetscCall(PetscFree2(weight, in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out_i = scale V_m c_i, to within slack, for the n vectors c_i of length m that follow each other in c; plus base for the first nbased */
PetscErrorCode SpaceCombine(PhiSolver phi, Space *space, PetscInt n, const PetscScalar c[], PetscReal slack, PetscInt nbased, Vec base, Vec out[], PetscReal norms[])
{
  const PetscInt m = space->m, skip = space->zeroStart && m > 1 ? 1 : 0;
  const PetscInt stored = m > space->room ? space->kept : m, length = m > space->room ? UsefulLength(space, n, c, slack) : m;

  PetscFunctionBegin;
  if (length > stored) space->newest = stored - 1;
  for (PetscInt first = skip, end = PetscMin(stored - 1, space->precise) + 1; first < length;
       first = end, end = end < stored ? stored : PetscMin(end + RingSize(space->room), length)) {
    PetscCall(Replay(phi, space, end - 1));
    PetscCall(CombinePart(phi, space, first, end, first > skip ? ADD_VALUES : INSERT_VALUES, n, c, nbased, base, out, end == length ? norms : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
