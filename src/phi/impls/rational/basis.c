#include <phi/impls/rational/basis.h>

#define EXTRA_VECTORS  3                             /* beyond the dimension: the next vector, the start of a substep and a right-hand side */
#define TOLERATED_LOSS 1e5                           /* of orthogonality, in roundings, before Gram-Schmidt is repeated; only the estimates rely on it */
#define INVARIANT      (8 * PETSC_MACHINE_EPSILON)   /* what is left of a vector that lies in the space */
#define SMALLEST_SHARE 1e-8                          /* of an entry of the tail; a smaller one would be lost in the rounding of the others */
#define TIGHTEST_SOLVE (100 * PETSC_MACHINE_EPSILON) /* relative to the basis vector; no solver reaches less without refinement */

PetscErrorCode BasisSetUp(PhiSolver phi, Basis *basis, PetscInt room)
{
  const size_t size = (size_t)room + 1;

  PetscFunctionBegin;
  basis->room = room;
  PetscCall(AlgebraCreateVecs(phi->algebra, phi->model, room + EXTRA_VECTORS, &basis->vecs));
  basis->rhs   = basis->vecs[0];
  basis->V     = basis->vecs + 1;
  basis->start = basis->V[room + 1];
  PetscCall(PetscMalloc5(size * PHI_MAX_INDEX, &basis->tails, size * size, &basis->H, 2 * size, &basis->weights, size + 1, &basis->inputs, size, &basis->errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisReset(Basis *basis)
{
  PetscFunctionBegin;
  if (basis->vecs) PetscCall(VecDestroyVecs(basis->room + EXTRA_VECTORS, &basis->vecs));
  PetscCall(PetscFree5(basis->tails, basis->H, basis->weights, basis->inputs, basis->errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the space, which will start from x at the origin */
void BasisRestart(Basis *basis, PetscReal origin, Vec x, PetscReal norm)
{
  basis->origin    = origin;
  basis->x         = norm > 0 ? x : NULL;
  basis->xNorm     = norm;
  basis->scale     = norm;
  basis->m         = 0;
  basis->loss      = 1;
  basis->exhausted = PETSC_FALSE;
}

static void SetShares(PhiSolver phi, Basis *basis, const PetscReal norms[])
{
  PetscReal largest = 0;

  for (PetscInt k = 1; k <= basis->p; k++) largest = PetscMax(largest, norms[k] * PetscAbsScalar(phi->weight[k]));
  for (PetscInt k = basis->p - 1; k >= 0 && largest > 0; k--)
    basis->shares[k] = PetscMax(norms[k + 1] * PetscAbsScalar(phi->weight[k + 1]) / largest, k + 1 < basis->p ? basis->shares[k + 1] : SMALLEST_SHARE);
}

/* Takes in the solver's problem, or sets the reason if its data are not finite */
PetscErrorCode BasisPose(PhiSolver phi, Basis *basis)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(PhiSolverForcingSize_Internal(phi, &norm, &basis->forcing, basis->norms));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (basis->p = basis->forcing > 0 ? phi->p : 0; basis->p && basis->norms[basis->p] == 0;) basis->p--;
  SetShares(phi, basis, basis->norms);

  BasisRestart(basis, 0, phi->u[0], norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Tail(const Basis *basis, PetscInt j)
{
  return basis->tails + (size_t)j * PHI_MAX_INDEX;
}

static PetscScalar TailDot(const Basis *basis, PetscInt i, PetscInt j)
{
  PetscScalar sum = 0;

  for (PetscInt k = 0; k < basis->p; k++) sum += PetscSqr(basis->shares[k]) * PetscConj(Tail(basis, i)[k]) * Tail(basis, j)[k];
  return sum;
}

/* V_(j+1) = Z [head; tail j], where NULL is a head of zeros; size gets the norm of the right-hand side unless it is NULL */
static PetscErrorCode Apply(PhiSolver phi, Basis *basis, PetscInt j, Vec head, PetscReal tolerance, PetscReal *size)
{
  PetscScalar *tail = Tail(basis, j + 1), weight[PHI_MAX_INDEX + 1] = {1};
  Vec          in[PHI_MAX_INDEX + 1] = {phi->M ? basis->rhs : head};
  PetscInt     n                     = head ? 1 : 0;

  PetscFunctionBegin;
  if (head && phi->M) PetscCall(MatMult(phi->M, head, basis->rhs));
  for (PetscInt k = 0; k < basis->p; k++) {
    tail[k] = Tail(basis, j)[k] + (k ? basis->g * (PetscReal)k * tail[k - 1] : 0);
    if (basis->norms[k + 1] == 0) continue;
    in[n]       = phi->u[k + 1];
    weight[n++] = basis->g * tail[k] * (phi->weight[k + 1] / basis->eta);
  }
  PetscCall(AlgebraCombine(phi->algebra, 1, &basis->rhs, n, in, weight, size));
  PetscCall(PhiSolverShiftedSolve_Internal(phi, basis->g * phi->ray, basis->rhs, basis->V[j + 1], tolerance, &basis->errors[j]));
  if (basis->strict && basis->errors[j] > tolerance) PetscCall(ShiftedPolish(phi->shifted, basis->rhs, basis->V[j + 1], tolerance, &basis->errors[j]));
  if (basis->errors[j] < 0) {
    PetscReal norm;

    PetscCall(MatMult(phi->A, basis->rhs, basis->V[j + 1]));
    PetscCall(AlgebraNorms(phi->algebra, 1, &basis->V[j + 1], &norm));
    phi->reason = PetscIsInfOrNanReal(norm) ? PHI_DIVERGED_NANORINF : PHI_DIVERGED_LINEAR_SOLVE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_j = factor from, tail included */
static PetscErrorCode Rescale(PhiSolver phi, Basis *basis, PetscInt j, Vec from, PetscReal headFactor, PetscReal tailFactor)
{
  PetscFunctionBegin;
  if (from) PetscCall(AlgebraCombine(phi->algebra, 1, &basis->V[j], 1, &from, &(PetscScalar){headFactor}, NULL));
  else PetscCall(VecZeroEntries(basis->V[j]));
  for (PetscInt k = 0; k < basis->p; k++) Tail(basis, j)[k] *= tailFactor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constraint answers a forcing on another scale than the other rows do, so neither the start nor the plain norms tell what the forcing drives */
static PetscErrorCode MeasureForcing(PhiSolver phi, Basis *basis, PetscReal tolerance, PetscReal *before, PetscReal *after)
{
  PetscReal norms[PHI_MAX_INDEX + 1] = {0};

  PetscFunctionBegin;
  for (PetscInt k = 1; k <= basis->p; k++)
    if (basis->norms[k] > 0) PetscCall(ShiftedWeighForcing(phi->shifted, phi->u[k], &norms[k]));
  SetShares(phi, basis, norms);
  if (!basis->x) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal error = basis->errors[0];

  PetscCall(VecCopy(basis->V[1], basis->V[0]));
  PetscCall(Apply(phi, basis, 0, NULL, tolerance, before));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraNorms(phi->algebra, 1, &basis->V[1], after));
  PetscCall(VecCopy(basis->V[0], basis->V[1]));
  basis->errors[0] = error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The tail must be about as large as the solution, or its rounding would swamp that. A stiff problem answers a forcing with far less,
  so eta is the forcing times the factor by which the first solve has shrunk its right-hand side.
*/
static PetscErrorCode ApplyToStart(PhiSolver phi, Basis *basis, PetscReal tolerance)
{
  PetscScalar *tail = Tail(basis, 0);
  PetscReal    before, after, eta;

  PetscFunctionBegin;
  basis->eta = 1;
  for (PetscInt k = 0; k < basis->p; k++) tail[k] = k ? tail[k - 1] * basis->origin : 1;
  PetscCall(Apply(phi, basis, 0, basis->x, PetscMax(tolerance, TIGHTEST_SOLVE * basis->xNorm), &before));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraNorms(phi->algebra, 1, &basis->V[1], &after));
  if (PetscIsInfOrNanReal(after)) {
    phi->reason = PHI_DIVERGED_NANORINF;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (basis->p && ShiftedMayBeSingular(phi->shifted)) PetscCall(MeasureForcing(phi, basis, PetscMax(tolerance, TIGHTEST_SOLVE * basis->xNorm), &before, &after));
  if (phi->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  eta          = after > 0 && before > 0 ? basis->forcing * (after / before) : basis->forcing;
  basis->scale = PetscMax(PetscHypotReal(basis->xNorm, eta * PetscSqrtReal(PetscRealPart(TailDot(basis, 0, 0)))), 4 / PETSC_MAX_REAL);
  basis->eta   = eta > 0 ? eta : 1;
  basis->errors[0] /= basis->scale;
  PetscCall(Rescale(phi, basis, 0, basis->x, 1 / basis->scale, eta / basis->scale));
  PetscCall(Rescale(phi, basis, 1, basis->V[1], 1 / basis->scale, eta / basis->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of classical Gram-Schmidt on V_(j+1); gives the norms of what it removed and of what is left */
static PetscErrorCode Project(PhiSolver phi, Basis *basis, PetscInt j, PetscReal *removed, PetscReal *left)
{
  PetscScalar *column = BasisColumn(basis, j), *weight = basis->weights;
  PetscReal    head;

  PetscFunctionBegin;
  PetscCall(AlgebraDots(phi->algebra, 1, &basis->V[j + 1], j + 1, basis->V, weight + 1));
  weight[0]        = 1;
  basis->inputs[0] = basis->V[j + 1];
  *removed         = 0;
  for (PetscInt i = 0; i <= j; i++) {
    weight[i + 1]        = -(weight[i + 1] + TailDot(basis, i, j + 1));
    basis->inputs[i + 1] = basis->V[i];
    column[i] -= weight[i + 1];
    *removed = PetscHypotReal(*removed, PetscAbsScalar(weight[i + 1]));
  }
  for (PetscInt i = 0; i <= j; i++)
    for (PetscInt k = 0; k < basis->p; k++) Tail(basis, j + 1)[k] += weight[i + 1] * Tail(basis, i)[k];
  PetscCall(AlgebraCombine(phi->algebra, 1, &basis->V[j + 1], j + 2, basis->inputs, weight, &head));
  *left = PetscHypotReal(head, PetscSqrtReal(PetscRealPart(TailDot(basis, j + 1, j + 1))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One iteration, whose solve may be off by the tolerance in the units of the solution. Sets the reason on failure. */
PetscErrorCode BasisExtend(PhiSolver phi, Basis *basis, PetscReal tolerance)
{
  const PetscInt j = basis->m;
  PetscReal      removed, left, again = 0;
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Iterate, phi, 0, 0, 0));
  if (j) PetscCall(Apply(phi, basis, j, basis->V[j], PetscMax(tolerance / basis->scale, TIGHTEST_SOLVE), NULL));
  else PetscCall(ApplyToStart(phi, basis, tolerance));
  if (phi->reason > 0) {
    PetscCall(PetscArrayzero(BasisColumn(basis, j), basis->room + 1));
    PetscCall(Project(phi, basis, j, &removed, &left));
    if (basis->loss * removed > TOLERATED_LOSS * left) PetscCall(Project(phi, basis, j, &again, &left));
    else if (removed > left) basis->loss *= removed / left;
    if (PetscIsInfOrNanReal(left)) phi->reason = PHI_DIVERGED_NANORINF;
  }
  if (phi->reason > 0) {
    PetscCall(VecGetSize(phi->model, &size));
    basis->m++;
    basis->exhausted = (left <= INVARIANT * removed && left <= again) || left < ALGEBRA_SMALLEST_SAFE || basis->m == size + basis->p ? PETSC_TRUE : PETSC_FALSE;
    if (!basis->exhausted) {
      BasisColumn(basis, j)[j + 1] = left;
      PetscCall(Rescale(phi, basis, j + 1, basis->V[j + 1], 1 / left, 1 / left));
    }
  }
  PetscCall(PetscLogEventEnd(PHI_Iterate, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out_i = base + scale V c_i, for the n vectors c_i that follow each other in c at a distance of room; base may be NULL */
PetscErrorCode BasisCombine(PhiSolver phi, Basis *basis, PetscInt n, const PetscScalar c[], Vec base, Vec out[], PetscReal norms[])
{
  const PetscInt m = basis->m, nin = m + (base ? 1 : 0);
  PetscScalar   *weight;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Output, phi, 0, 0, 0));
  PetscCall(PetscMalloc1((size_t)n * (size_t)nin, &weight));
  PetscCall(PetscArraycpy(basis->inputs, basis->V, m));
  basis->inputs[m] = base;
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < nin; j++) weight[i * nin + j] = j < m ? basis->scale * c[i * basis->room + j] : 1;
  PetscCall(AlgebraCombine(phi->algebra, n, out, nin, basis->inputs, weight, norms));
  PetscCall(PetscFree(weight));
  for (PetscInt i = 0; i < n; i++)
    if (PetscIsInfOrNanReal(norms[i])) phi->reason = PHI_DIVERGED_NANORINF;
  PetscCall(PetscLogEventEnd(PHI_Output, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
