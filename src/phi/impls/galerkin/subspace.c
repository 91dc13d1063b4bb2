#include <algebra/symmetry.h>
#include <phi/impls/galerkin/subspace.h>
#include <sys/blas.h>

#define MOST_KEPT        14                           /* more directions of earlier steps save fewer iterations than they slow down */
#define LEAST_ROOM       4                            /* for the start, two kept vectors and a new one */
#define LEAST_REMAINDER  ((PetscReal)0.03)            /* of a new vector beside the space; with less it is orthogonalised, or the projected problem would lose digits */
#define MOST_PASSES      3                            /* of Gram-Schmidt; what then still lies in the space is rounding */
#define SNAPSHOTS_A_ROOM 4                            /* they are merged when there are this many times more than vectors */
#define AGEING           ((PetscReal)0.1)             /* of the snapshots with each problem */
#define NEGLIGIBLE       (10 * PETSC_MACHINE_EPSILON) /* a singular value beside the largest */

/* Of the given number of vectors */
PetscErrorCode SubspaceSetUp(PhiSolver phi, Subspace *space, PetscInt vectors)
{
  PetscFunctionBegin;
  space->room    = PetscMax(vectors, LEAST_ROOM);
  space->kept    = space->room / 2;
  const size_t n = (size_t)space->room;

  PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, SUBSPACE_WORK + space->room, &space->vecs));
  space->work = space->vecs;
  space->V    = space->vecs + SUBSPACE_WORK;
  PetscCall(PetscMalloc1(n + PHI_MAX_INDEX + 1, &space->inputs));
  PetscCall(PetscCalloc7(n * n, &space->factor, n * n, &space->A, n * n, &space->M, n, &space->start, n * PHI_MAX_INDEX, &space->forcing, (SUBSPACE_WORK + 1) * (n + PHI_MAX_INDEX),
                         &space->dots, SNAPSHOTS_A_ROOM * n * n, &space->snapshots));
  PetscCall(AlgebraCreate(PhiSolverComm(phi), &space->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceReset(Subspace *space)
{
  PetscFunctionBegin;
  if (space->vecs) PetscCall(VecDestroyVecs(SUBSPACE_WORK + space->room, &space->vecs));
  PetscCall(PetscFree(space->inputs));
  PetscCall(PetscFree7(space->factor, space->A, space->M, space->start, space->forcing, space->dots, space->snapshots));
  PetscCall(VecDestroy(&space->rows));
  PetscCall(AlgebraDestroy(&space->mass));
  *space = (Subspace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = factor y, which are the coordinates in an orthonormal basis */
static void ToOrthonormal(const Subspace *space, PetscScalar y[])
{
  for (PetscInt i = 0; i < space->m; i++) {
    y[i] *= SubspaceColumn(space, space->factor, i)[i];
    for (PetscInt j = i + 1; j < space->m; j++) y[i] += SubspaceColumn(space, space->factor, j)[i] * y[j];
  }
}

static void FromOrthonormal(const Subspace *space, PetscScalar y[])
{
  for (PetscInt j = space->m - 1; j >= 0; j--) {
    y[j] /= SubspaceColumn(space, space->factor, j)[j];
    for (PetscInt i = 0; i < j; i++) y[i] -= SubspaceColumn(space, space->factor, j)[i] * y[j];
  }
}

/* |V y| */
PetscReal SubspaceNorm(const Subspace *space, const PetscScalar y[])
{
  PetscReal norm = 0;

  for (PetscInt i = 0; i < space->m; i++) {
    PetscScalar entry = 0;

    for (PetscInt j = i; j < space->m; j++) entry += SubspaceColumn(space, space->factor, j)[i] * y[j];
    norm = PetscHypotReal(norm, PetscAbsScalar(entry));
  }
  return norm;
}

/* Column m of the factor from the inner products of a vector with V and itself; gives the square of the part of it that is not in the space */
static PetscReal ExtendFactor(Subspace *space, const PetscScalar dots[])
{
  PetscScalar *column = SubspaceColumn(space, space->factor, space->m);
  PetscReal    square = PetscRealPart(dots[space->m]);

  for (PetscInt i = 0; i < space->m; i++) {
    const PetscScalar *earlier = SubspaceColumn(space, space->factor, i);

    column[i] = dots[i];
    for (PetscInt k = 0; k < i; k++) column[i] -= PetscConj(earlier[k]) * column[k];
    column[i] /= earlier[i];
    square -= PetscSqr(PetscAbsScalar(column[i]));
  }
  column[space->m] = PetscSqrtReal(PetscMax(square, 0));
  return square;
}

/* A, and the mass matrix unless that is the identity in the projection */
static PetscInt CountOperators(PhiSolver phi, const Subspace *space)
{
  return phi->M || space->rows ? 2 : 1;
}

/* With the weights of the rows, which are 1 wherever M has entries */
static PetscErrorCode Multiply(PhiSolver phi, const Subspace *space, PetscBool mass, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (mass && !phi->M) PetscCall(VecPointwiseMult(y, x, space->rows));
  else PetscCall(AlgebraMultiply(mass ? space->mass : phi->algebra, 1, x, 0, NULL, NULL, y, NULL, NULL));
  if (!mass && space->rows) PetscCall(VecPointwiseMult(y, y, space->rows));
  if (!mass) phi->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This overwrites the last work vector, which for A is not yet in use */
static PetscErrorCode MultiplyByAdjoint(PhiSolver phi, const Subspace *space, PetscBool mass, Vec x, Vec y)
{
  const Vec weighted = !mass && space->rows ? space->work[SUBSPACE_WORK - 1] : x;

  PetscFunctionBegin;
  if (weighted != x) {
    PetscCall(VecCopy(space->rows, weighted));
    PetscCall(VecConjugate(weighted));
    PetscCall(VecPointwiseMult(weighted, weighted, x));
  }
  PetscCall(MatMultHermitianTranspose(mass ? phi->M : phi->A, weighted, y));
  if (!mass) phi->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows first to end - 1 of V^H u_k */
static PetscErrorCode ProjectForcing(PhiSolver phi, Subspace *space, PetscInt first, PetscInt end)
{
  PetscFunctionBegin;
  for (PetscInt low = 1; low <= phi->p && end > first; low += SUBSPACE_WORK) {
    const PetscInt high = PetscMin(low + SUBSPACE_WORK - 1, phi->p);
    PetscInt       n    = 0;

    for (PetscInt k = low; k <= high; k++) {
      if (space->norms[k] == 0) continue;
      space->inputs[n] = space->rows ? space->work[n] : phi->u[k];
      if (space->rows) PetscCall(VecPointwiseMult(space->work[n], phi->u[k], space->rows));
      n++;
    }
    if (n) PetscCall(AlgebraDots(phi->algebra, n, space->inputs, end - first, space->V + first, space->dots));
    for (PetscInt k = low, next = 0; k <= high; k++)
      for (PetscInt i = first; i < end; i++) SubspaceColumn(space, space->forcing, k - 1)[i] = space->norms[k] > 0 ? space->dots[next++] : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first n rows and columns of V^H A V, or of V^H M V, by products alone */
static PetscErrorCode ProjectOperator(PhiSolver phi, Subspace *space, PetscBool mass, PetscInt n)
{
  PetscFunctionBegin;
  for (PetscInt first = 0; first < n; first += SUBSPACE_WORK) {
    const PetscInt count = PetscMin(SUBSPACE_WORK, n - first);

    for (PetscInt j = 0; j < count; j++) PetscCall(Multiply(phi, space, mass, space->V[first + j], space->work[j]));
    PetscCall(AlgebraDots(phi->algebra, count, space->work, n, space->V, space->dots));
    for (PetscInt j = 0; j < count; j++) PetscCall(PetscArraycpy(SubspaceColumn(space, mass ? space->M : space->A, first + j), &space->dots[(size_t)j * (size_t)n], n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetBorder(const Subspace *space, PetscScalar matrix[], const PetscScalar column[], const PetscScalar adjoint[])
{
  for (PetscInt i = 0; i <= space->m; i++) {
    SubspaceColumn(space, matrix, i)[space->m] = PetscConj(adjoint[i]);
    SubspaceColumn(space, matrix, space->m)[i] = column[i];
  }
}

/* Row and column m of the projected matrices, from one pass over V; remainder is that of ExtendFactor() */
static PetscErrorCode ProjectNewVector(PhiSolver phi, Subspace *space, PetscReal *remainder)
{
  const PetscInt m                         = space->m;
  Vec            images[SUBSPACE_WORK + 1] = {space->V[m]};
  PetscInt       n = 1, direct[2] = {0, 0}, adjoint[2] = {0, 0};
  PetscBool      transposes[2] = {PETSC_TRUE, PETSC_TRUE};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < CountOperators(phi, space); k++) {
    images[direct[k] = adjoint[k] = n] = space->work[n - 1];
    PetscCall(Multiply(phi, space, (PetscBool)k, images[0], images[n++]));
    if (!space->hermitian[k]) PetscCall(MatHasOperation(k ? phi->M : phi->A, MATOP_MULT_TRANSPOSE, &transposes[k]));
    if (space->hermitian[k] || !transposes[k]) continue;
    images[adjoint[k] = n] = space->work[n - 1];
    PetscCall(MultiplyByAdjoint(phi, space, (PetscBool)k, images[0], images[n++]));
  }
  PetscCall(AlgebraDots(phi->algebra, n, images, m + 1, space->V, space->dots));
  *remainder = ExtendFactor(space, space->dots);
  for (PetscInt k = 0; k < 2; k++) SetBorder(space, k ? space->M : space->A, &space->dots[(size_t)direct[k] * (size_t)(m + 1)], &space->dots[(size_t)adjoint[k] * (size_t)(m + 1)]);
  for (PetscInt k = 0; k < 2; k++)
    if (!transposes[k]) PetscCall(ProjectOperator(phi, space, (PetscBool)k, m + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from V_m, which is norm times what it holds, its part in the space, and adds that to the coordinates */
static PetscErrorCode Orthogonalize(PhiSolver phi, Subspace *space, PetscReal size, PetscScalar coordinates[], PetscReal *left)
{
  const PetscInt m       = space->m;
  PetscScalar   *weights = space->dots;

  PetscFunctionBegin;
  weights[0] = 1;
  PetscCall(PetscArraycpy(weights + 1, SubspaceColumn(space, space->factor, m), m));
  FromOrthonormal(space, weights + 1);
  space->inputs[0] = space->V[m];
  for (PetscInt i = 0; i < m; i++) {
    if (coordinates) coordinates[i] += size * weights[i + 1];
    weights[i + 1] *= -1;
    space->inputs[i + 1] = space->V[i];
  }
  PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[m], m + 1, space->inputs, weights, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in V_m, whose norm is given, unless it lies in the space to rounding. coordinates, unless NULL, gets those of that vector. */
PetscErrorCode SubspaceExtend(PhiSolver phi, Subspace *space, PetscReal norm, PetscScalar coordinates[])
{
  const PetscInt m    = space->m;
  PetscReal      size = norm, left = norm, remainder = 0;

  PetscFunctionBegin;
  if (coordinates) PetscCall(PetscArrayzero(coordinates, space->room));
  for (PetscInt pass = 0; pass < MOST_PASSES && size > NEGLIGIBLE * norm && left > 1 / PETSC_MAX_REAL; pass++) {
    PetscCall(AlgebraCombine(phi->algebra, 1, &space->V[m], 1, &space->V[m], &(PetscScalar){1 / left}, NULL));
    PetscCall(ProjectNewVector(phi, space, &remainder));
    if (remainder >= PetscSqr(LEAST_REMAINDER)) break;
    PetscCall(Orthogonalize(phi, space, size, coordinates, &left));
    size *= left;
  }
  if (!(remainder >= PetscSqr(LEAST_REMAINDER))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProjectForcing(phi, space, m, m + 1));
  if (coordinates) coordinates[m] = size;
  space->m++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the snapshots by their singular directions, times the singular values, in orthonormal coordinates. The LAPACK of another rank might find others. */
static PetscErrorCode FindDirections(Subspace *space)
{
  const PetscBLASInt m = (PetscBLASInt)space->m, n = (PetscBLASInt)space->nsnapshots, room = (PetscBLASInt)space->room, one = 1, length = 5 * (m + n);
  PetscBLASInt       info = 0;
  PetscScalar       *work;
  PetscReal         *values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(length, &work, 6 * m + 1, &values));
  for (PetscInt j = 0; j < n; j++) ToOrthonormal(space, SubspaceColumn(space, space->snapshots, j));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  if (m && n) PetscCallBLAS("LAPACKgesvd", LAPACKgesvd_("O", "N", &m, &n, space->snapshots, &room, values, NULL, &one, NULL, &one, work, &length, values + m, &info));
#else
  if (m && n) PetscCallBLAS("LAPACKgesvd", LAPACKgesvd_("O", "N", &m, &n, space->snapshots, &room, values, NULL, &one, NULL, &one, work, &length, &info));
#endif
  PetscCall(PetscFPTrapPop());
  for (space->nsnapshots = 0; !info && space->nsnapshots < PetscMin(m, n) && values[space->nsnapshots] > NEGLIGIBLE * values[0]; space->nsnapshots++)
    for (PetscInt i = 0; i < m; i++) SubspaceColumn(space, space->snapshots, space->nsnapshots)[i] *= values[space->nsnapshots];
  PetscCall(PetscFree2(work, values));
  PetscCallMPI(MPI_Bcast(&space->nsnapshots, 1, MPIU_INT, 0, space->mass->comm));
  PetscCallMPI(MPI_Bcast(space->snapshots, (PetscMPIInt)(space->nsnapshots * room), MPIU_SCALAR, 0, space->mass->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes a solution V y that later ones may be like */
PetscErrorCode SubspaceRemember(Subspace *space, const PetscScalar y[])
{
  PetscFunctionBegin;
  if (space->nsnapshots == SNAPSHOTS_A_ROOM * space->room) {
    PetscCall(FindDirections(space));
    for (PetscInt j = 0; j < space->nsnapshots; j++) FromOrthonormal(space, SubspaceColumn(space, space->snapshots, j));
  }
  PetscCall(PetscArrayzero(SubspaceColumn(space, space->snapshots, space->nsnapshots), space->room));
  PetscCall(PetscArraycpy(SubspaceColumn(space, space->snapshots, space->nsnapshots), y, space->m));
  space->nsnapshots++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rotates the n new vectors, whose m weights follow each other, until none needs an old vector that comes before it. back, of order n, undoes that. */
static void MakeTrapezoidal(PetscInt m, PetscInt n, PetscScalar weights[], PetscScalar back[])
{
  for (PetscInt i = 0; i < n * n; i++) back[i] = i % (n + 1) ? 0 : 1;
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = i + 1; j < n; j++) {
      PetscScalar    *a = &weights[(size_t)i * (size_t)m], *b = &weights[(size_t)j * (size_t)m];
      const PetscReal length = PetscHypotReal(PetscAbsScalar(a[i]), PetscAbsScalar(b[i]));

      if (length == 0) continue;
      const PetscScalar cosine = a[i] / length, sine = b[i] / length;

      for (PetscInt k = i; k < m; k++) {
        const PetscScalar first = PetscConj(cosine) * a[k] + PetscConj(sine) * b[k];

        b[k] = cosine * b[k] - sine * a[k];
        a[k] = first;
      }
      for (PetscInt k = 0; k < n; k++) {
        PetscScalar      *y     = &back[(size_t)k * (size_t)n];
        const PetscScalar first = cosine * y[i] + sine * y[j];

        y[j] = PetscConj(cosine) * y[j] - PetscConj(sine) * y[i];
        y[i] = first;
      }
    }
}

static void Exchange(PetscInt n, Vec x[], Vec y[])
{
  for (PetscInt j = 0; j < n; j++) {
    const Vec old = x[j];

    x[j] = y[j];
    y[j] = old;
  }
}

/*
  Leaves n vectors, and weights that make the same combinations of them. It needs no spare vectors: rotated ones take the place of the old a few at a time.
  The weights rotate them back,
  as a mix of smooth and rough vectors would carry the rounding of the fast modes into the slow ones.
*/
static PetscErrorCode Recombine(PhiSolver phi, Subspace *space, PetscInt n, PetscScalar weights[])
{
  PetscScalar *back;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * n, &back));
  MakeTrapezoidal(space->m, n, weights, back);
  for (PetscInt first = 0; first < n; first += SUBSPACE_WORK) {
    const PetscInt count = PetscMin(SUBSPACE_WORK, n - first), inputs = space->m - first;

    for (PetscInt j = 0; j < count; j++) PetscCall(PetscArraycpy(&space->dots[(size_t)j * (size_t)inputs], &weights[(first + j) * space->m + first], inputs));
    PetscCall(AlgebraCombine(phi->algebra, count, space->work, inputs, space->V + first, space->dots, NULL));
    Exchange(count, space->V + first, space->work);
  }
  PetscCall(PetscArraycpy(weights, back, n * n));
  PetscCall(PetscFree(back));
  space->m = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the leading singular directions of the snapshots. Their Gram matrix is taken anew, so that rounding does not add up. */
static PetscErrorCode Compress(PhiSolver phi, Subspace *space, PetscInt most)
{
  PetscScalar *weights;

  PetscFunctionBegin;
  PetscCall(FindDirections(space));
  const PetscInt m = space->m, n = space->nsnapshots = PetscMin(space->nsnapshots, most);

  PetscCall(PetscMalloc1(m * n, &weights));
  for (PetscInt j = 0; j < n; j++) {
    PetscScalar *snapshot = SubspaceColumn(space, space->snapshots, j);
    PetscReal    value    = 0;

    for (PetscInt i = 0; i < m; i++) value = PetscHypotReal(value, PetscAbsScalar(snapshot[i]));
    for (PetscInt i = 0; i < m; i++) weights[j * m + i] = snapshot[i] / value;
    FromOrthonormal(space, &weights[(size_t)j * (size_t)m]);
    for (PetscInt i = 0; i < space->room; i++) snapshot[i] = i == j ? value : 0;
  }
  if (m + n > space->room) PetscCall(Recombine(phi, space, n, weights));
  if (n) PetscCall(AlgebraCombine(phi->algebra, n, space->V + space->m, space->m, space->V, weights, NULL));
  Exchange(n, space->V, space->V + space->m);
  if (n) PetscCall(AlgebraDots(phi->algebra, n, space->V, n, space->V, weights));
  for (space->m = 0; space->m < n && ExtendFactor(space, &weights[(size_t)space->m * (size_t)n]) >= PetscSqr(LEAST_REMAINDER);) space->m++;
  space->nsnapshots = space->m;
  for (PetscInt j = 0; j < space->m; j++) PetscCall(PetscArraycpy(SubspaceColumn(space, space->M, j), &weights[(size_t)j * (size_t)n], space->m));
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Projects the solver's problem, which is the last one again if the space is full. The norms of its vectors must have been set. */
PetscErrorCode SubspacePose(PhiSolver phi, Subspace *space, PetscBool full)
{
  const PetscBool renewed = space->version != PhiSolverRoot(phi)->posed.version ? PETSC_TRUE : PETSC_FALSE;
  const PetscBool large   = full || renewed || space->m > space->kept ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(AlgebraSetOperator(phi->algebra, phi->A));
  if (phi->M) PetscCall(AlgebraSetOperatorBeside(space->mass, phi->algebra, phi->model, phi->M));
  if (renewed) PetscCall(VecDestroy(&space->rows));
  if (renewed) PetscCall(ShiftedCreateRowWeights(phi->shifted, phi->model, &space->rows));
  for (PetscInt k = 0; renewed && k < (phi->M ? 2 : 1); k++) {
    PetscReal skew;

    PetscCall(MatEstimateAsymmetry(k ? phi->M : phi->A, space->work, &skew, NULL));
    space->hermitian[k] = skew == 0 && (k || !space->rows) ? PETSC_TRUE : PETSC_FALSE;
  }
  if (!phi->M) space->hermitian[1] = PETSC_TRUE;
  space->version = PhiSolverRoot(phi)->posed.version;
  if (large) {
    PetscCall(Compress(phi, space, full ? space->kept : PetscMin(space->kept, MOST_KEPT)));
    for (PetscInt k = 0; k < CountOperators(phi, space); k++) PetscCall(ProjectOperator(phi, space, (PetscBool)k, space->m));
  }
  for (PetscInt k = 0; !full && k < space->nsnapshots * space->room; k++) space->snapshots[k] *= AGEING;
  PetscCall(ProjectForcing(phi, space, 0, space->m));
  PetscCall(PetscArrayzero(space->start, space->room));
  if (space->norms[0] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(phi->u[0], space->V[space->m]));
  PetscCall(SubspaceExtend(phi, space, space->norms[0], space->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ray A V y - M V rate + sum_k weight_k powers_(k-1) u_k, in a work vector */
PetscErrorCode SubspaceResidual(PhiSolver phi, Subspace *space, const PetscScalar y[], const PetscScalar rate[], const PetscScalar powers[], Vec *residual)
{
  const PetscInt m       = space->m;
  Vec           *work    = space->work;
  PetscScalar   *weights = space->dots;
  PetscInt       n       = 1;

  PetscFunctionBegin;
  *residual = work[2];
  if (m) {
    PetscCall(PetscArraycpy(weights, y, m));
    PetscCall(PetscArraycpy(weights + m, rate, m));
    PetscCall(AlgebraCombine(phi->algebra, 2, work, m, space->V, weights, NULL));
    if (phi->M) PetscCall(Multiply(phi, space, PETSC_TRUE, work[1], work[3]));
  } else
    for (PetscInt k = 0; k < SUBSPACE_WORK; k++) PetscCall(VecZeroEntries(work[k]));
  space->inputs[0] = work[phi->M ? 3 : 1];
  weights[0]       = -1;
  for (PetscInt k = 1; k <= phi->p; k++) {
    space->inputs[n] = phi->u[k];
    weights[n]       = phi->weight[k] * powers[k - 1];
    if (space->norms[k] > 0) n++;
  }
  PetscCall(AlgebraCombine(phi->algebra, 1, space->inputs, n, space->inputs, weights, NULL));
  PetscCall(AlgebraMultiply(phi->algebra, phi->ray, work[0], 1, space->inputs, &(PetscScalar){1}, *residual, NULL, NULL));
  phi->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out_i = base + V y_i, for the n columns of y; base may be NULL */
PetscErrorCode SubspaceCombine(PhiSolver phi, Subspace *space, PetscInt n, const PetscScalar y[], Vec base, Vec out[])
{
  const PetscInt m = space->m, nin = m + (base ? 1 : 0);
  PetscScalar   *weights;
  PetscReal     *norms;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Output, phi, 0, 0, 0));
  PetscCall(PetscCalloc2(n * nin, &weights, n, &norms));
  PetscCall(PetscArraycpy(space->inputs, space->V, m));
  space->inputs[m] = base;
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < nin; j++) weights[i * nin + j] = j < m ? y[i * space->room + j] : 1;
    if (!nin) PetscCall(VecZeroEntries(out[i]));
  }
  if (nin) PetscCall(AlgebraCombine(phi->algebra, n, out, nin, space->inputs, weights, norms));
  for (PetscInt i = 0; i < n; i++)
    if (PetscIsInfOrNanReal(norms[i])) phi->reason = PHI_DIVERGED_NANORINF;
  PetscCall(PetscFree2(weights, norms));
  PetscCall(PetscLogEventEnd(PHI_Output, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
