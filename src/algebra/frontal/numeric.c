/* The numeric phase of the multifrontal factorisation, and its solves. Fronts are stored by columns; of a symmetric one only the lower triangle counts. */
#include "frontal.h"
#include <sys/blas.h>
#include <sys/host.h>

#define LEAST_FOR_BLAS 200  /* multiply-adds below which a call costs more than it saves */
#define STRIP          48   /* columns of a symmetric front for one matrix product; the part above the diagonal is wasted */
#define AHEAD          1024 /* scalars by which a solve fetches its factors early */
#define CACHE_LINE     64   /* bytes */

/* C -= A B^T, with C of m by n and k columns in A and B; all three have the leading dimension ld */
static inline PetscErrorCode SubtractProduct(PetscInt m, PetscInt n, PetscInt k, size_t ld, const PetscScalar A[], const PetscScalar B[], PetscScalar *restrict C)
{
  const PetscBLASInt bm = (PetscBLASInt)m, bn = (PetscBLASInt)n, bk = (PetscBLASInt)k, bld = (PetscBLASInt)ld, unit = 1;
  const PetscScalar  minus = -1, one = 1;

  PetscFunctionBegin;
  if ((PetscInt64)m * n * k < LEAST_FOR_BLAS) {
    for (PetscInt j = 0; j < n; j++)
      for (PetscInt l = 0; l < k; l++)
        for (PetscInt i = 0; i < m; i++) C[i + j * ld] -= A[i + l * ld] * B[j + l * ld];
  } else if (n == 1) PetscCallBLAS("BLASgemv", BLASgemv_("N", &bm, &bk, &minus, A, &bld, B, &bld, &one, C, &unit));
  else PetscCallBLAS("BLASgemm", BLASgemm_("N", "T", &bm, &bn, &bk, &minus, A, &bld, B, &bld, &one, C, &bld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsPivot(PetscScalar entry)
{
  return entry != 0 && !PetscIsInfOrNanScalar(entry) ? PETSC_TRUE : PETSC_FALSE;
}

/* Eliminates the pivots of the assembled front F, a panel at a time. The columns of `rows` get the panel's rows of U, divided by their pivots. */
static PetscErrorCode Eliminate(Frontal *frontal, const Front *front, PetscScalar F[], PetscScalar rows[], PetscBool *done)
{
  const PetscInt m  = front->pivots + front->border;
  const size_t   ld = (size_t)m;
  size_t         at = front->factors;

  PetscFunctionBegin;
  for (PetscInt begin = 0; begin < front->pivots; begin += FRONTAL_PANEL) {
    const PetscInt     end = PetscMin(begin + FRONTAL_PANEL, front->pivots), strip = frontal->symmetric ? STRIP : m;
    const PetscScalar *panel = F + begin * ld;

    for (PetscInt c = begin; c < end; c++) {
      PetscScalar *column = F + c * ld, *row = rows + (c - begin) * ld, inverse;

      PetscCall(SubtractProduct(m - c, 1, c - begin, ld, panel + c, rows + c, column + c));
      if (!IsPivot(column[c])) {
        *done = PETSC_FALSE;
        PetscFunctionReturn(PETSC_SUCCESS);
      }
      frontal->lower[at] = inverse = 1 / column[c];
      for (PetscInt i = c + 1; i < m; i++) frontal->lower[at + i - c] = column[i];
      if (frontal->symmetric)
        for (PetscInt i = c + 1; i < m; i++) row[i] = inverse * column[i];
      else {
        for (PetscInt i = c + 1; i < m; i++) row[i] = F[c + i * ld];
        PetscCall(SubtractProduct(m - c - 1, 1, c - begin, ld, rows + c + 1, panel + c, row + c + 1));
        frontal->upper[at] = inverse;
        for (PetscInt i = c + 1; i < m; i++) {
          frontal->upper[at + i - c] = row[i];
          row[i] *= inverse;
        }
      }
      at += (size_t)(m - c);
    }
    for (PetscInt j = end; j < m; j += strip) PetscCall(SubtractProduct(m - j, PetscMin(strip, m - j), end - begin, ld, panel + j, rows + j, F + j + j * ld));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = the front's entries of the matrix + the updates of its children, which are taken off the stack. Returns the new top. */
static PetscScalar *Assemble(const Frontal *frontal, const Front *front, const PetscScalar value[], PetscScalar *top, PetscScalar *restrict F)
{
  const size_t m = (size_t)front->pivots + (size_t)front->border;

  for (size_t k = 0; k < m * m; k++) F[k] = 0;
  for (PetscInt e = front->begin; e < front->end; e++) F[frontal->place[e]] = value[frontal->source[e]];
  for (PetscInt c = front->child; c >= 0; c = frontal->fronts[c].sibling) {
    const size_t    border = (size_t)frontal->fronts[c].border;
    const PetscInt *to     = frontal->inParent + frontal->fronts[c].rows;

    top -= border * border;
    for (size_t j = 0; j < border; j++) {
      PetscScalar *column = F + m * to[j];

      for (size_t i = frontal->symmetric ? j : 0; i < border; i++) column[to[i]] += top[i + j * border];
    }
  }
  return top;
}

static PetscScalar *PushUpdate(const Frontal *frontal, const Front *front, const PetscScalar F[], PetscScalar *restrict top)
{
  const size_t border = (size_t)front->border, pivots = (size_t)front->pivots;

  for (size_t j = 0; j < border; j++)
    for (size_t i = frontal->symmetric ? j : 0; i < border; i++) top[i + j * border] = F[pivots + i + (pivots + j) * (pivots + border)];
  return top + border * border;
}

/* done is false if a pivot was zero or not finite */
PetscErrorCode FrontalFactor(Frontal *frontal, Mat P, PetscBool *done)
{
  const size_t widest = (size_t)frontal->widest;
  PetscScalar *F, *rows, *stack, *top;
  Rows         p;

  PetscFunctionBegin;
  PetscCall(RowsGet(P, &p, NULL));
  frontal->symmetric = PETSC_TRUE;
  for (PetscInt k = 0; k < RowsCount(&p) && frontal->symmetric; k++)
    if (p.value[k] != (frontal->mirror[k] < 0 ? 0 : p.value[frontal->mirror[k]])) frontal->symmetric = PETSC_FALSE;
  if (!frontal->lower) PetscCall(PetscMalloc1(frontal->nfactors, &frontal->lower));
  if (!frontal->upper && !frontal->symmetric) PetscCall(PetscMalloc1(frontal->nfactors, &frontal->upper));
  PetscCall(PetscMalloc3(widest * widest, &F, widest * FRONTAL_PANEL, &rows, frontal->stack + 1, &stack));
  top   = stack;
  *done = PETSC_TRUE;
  for (const Front *front = frontal->fronts; *done && front < frontal->fronts + frontal->nfronts; front++) {
    top = Assemble(frontal, front, p.value, top, F);
    PetscCall(Eliminate(frontal, front, F, rows, done));
    top = PushUpdate(frontal, front, F, top);
  }
  PetscCall(PetscFree3(F, rows, stack));
  PetscCall(RowsRestore(&p, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where column c of a front of m rows lies, shifted so that it is indexed by the row */
static inline size_t Column(const Front *front, PetscInt m, PetscInt c)
{
  return front->factors + (size_t)c * (size_t)m - (size_t)c * (size_t)(c + 1) / 2;
}

/* Factors seldom fit the cache, and the processor does not foresee short runs, least of all in falling order */
static inline void Prefetch(const PetscScalar f[], size_t from, ptrdiff_t offset, PetscInt count)
{
  const uintptr_t begin = (uintptr_t)f + (from + (uintptr_t)offset) * sizeof(PetscScalar);

  for (size_t byte = 0; byte < (size_t)count * sizeof(PetscScalar); byte += CACHE_LINE) __builtin_prefetch((const void *)(begin + byte)); /* NOLINT(performance-no-int-to-ptr) */
}

/* Four columns at a time, here and in Backward(), which cuts the traffic in w and the number of short loops */
WIDE_LOOPS static void Forward(const Front *front, const PetscScalar f[], const PetscInt row[], PetscScalar *restrict y, PetscScalar *restrict w)
{
  const PetscInt pivots = front->pivots, m = pivots + front->border;
  PetscScalar   *own = y + front->first;
  PetscInt       c;

  if (pivots < 4) {
    for (c = 0; c < pivots; c++) {
      const size_t      l = Column(front, m, c);
      const PetscScalar s = own[c] * f[l + c];

      for (PetscInt i = c + 1; i < pivots; i++) own[i] -= s * f[l + i];
      for (PetscInt i = pivots; i < m; i++) y[row[i - pivots]] -= s * f[l + i];
    }
    return;
  }
  for (PetscInt i = 0; i < m; i++) w[i] = i < pivots ? own[i] : y[row[i - pivots]];
  for (c = 0; c + 4 <= pivots; c += 4) {
    const size_t      l0 = Column(front, m, c), l1 = Column(front, m, c + 1), l2 = Column(front, m, c + 2), l3 = Column(front, m, c + 3);
    const PetscScalar s0 = (own[c] = w[c]) * f[l0 + c];
    const PetscScalar s1 = (own[c + 1] = w[c + 1] - s0 * f[l0 + c + 1]) * f[l1 + c + 1];
    const PetscScalar s2 = (own[c + 2] = w[c + 2] - s0 * f[l0 + c + 2] - s1 * f[l1 + c + 2]) * f[l2 + c + 2];
    const PetscScalar s3 = (own[c + 3] = w[c + 3] - s0 * f[l0 + c + 3] - s1 * f[l1 + c + 3] - s2 * f[l2 + c + 3]) * f[l3 + c + 3];

    Prefetch(f, l0 + c, AHEAD, 4 * (m - c));
    for (PetscInt i = c + 4; i < m; i++) w[i] -= (s0 * f[l0 + i] + s1 * f[l1 + i]) + (s2 * f[l2 + i] + s3 * f[l3 + i]);
  }
  for (; c < pivots; c++) {
    const size_t      l = Column(front, m, c);
    const PetscScalar s = (own[c] = w[c]) * f[l + c];

    for (PetscInt i = c + 1; i < m; i++) w[i] -= s * f[l + i];
  }
  for (PetscInt i = pivots; i < m; i++) y[row[i - pivots]] = w[i];
}

WIDE_LOOPS static void Backward(const Front *front, const PetscScalar f[], const PetscInt row[], PetscScalar *restrict y, PetscScalar *restrict w)
{
  const PetscInt pivots = front->pivots, m = pivots + front->border;
  PetscScalar   *own = y + front->first;
  PetscInt       c;

  for (PetscInt i = pivots; i < m; i++) w[i] = y[row[i - pivots]];
  for (c = pivots - 4; c >= 0; c -= 4) {
    const size_t u0 = Column(front, m, c), u1 = Column(front, m, c + 1), u2 = Column(front, m, c + 2), u3 = Column(front, m, c + 3);
    PetscScalar  s0 = 0, s1 = 0, s2 = 0, s3 = 0;

    Prefetch(f, u0 + c, -AHEAD, 4 * (m - c));
#if defined(_OPENMP) && !PetscDefined(USE_COMPLEX)
  #pragma omp simd reduction(+ : s0, s1, s2, s3)
#endif
    for (PetscInt i = c + 4; i < m; i++) {
      s0 += f[u0 + i] * w[i];
      s1 += f[u1 + i] * w[i];
      s2 += f[u2 + i] * w[i];
      s3 += f[u3 + i] * w[i];
    }
    own[c + 3] = w[c + 3] = s3 = (own[c + 3] - s3) * f[u3 + c + 3];
    own[c + 2] = w[c + 2] = s2 = (own[c + 2] - s2 - f[u2 + c + 3] * s3) * f[u2 + c + 2];
    own[c + 1] = w[c + 1] = s1 = (own[c + 1] - s1 - f[u1 + c + 3] * s3 - f[u1 + c + 2] * s2) * f[u1 + c + 1];
    own[c] = w[c] = (own[c] - s0 - f[u0 + c + 3] * s3 - f[u0 + c + 2] * s2 - f[u0 + c + 1] * s1) * f[u0 + c];
  }
  for (c += 3; c >= 0; c--) {
    const size_t u = Column(front, m, c);
    PetscScalar  s = own[c];

    Prefetch(f, u + c, -AHEAD, m - c);
    for (PetscInt i = m - 1; i > c; i--) s -= f[u + i] * w[i];
    own[c] = w[c] = s * f[u + c];
  }
}

PetscErrorCode FrontalSolve(Frontal *frontal, const PetscScalar b[], PetscScalar x[])
{
  const Front *fronts = frontal->fronts;
  PetscScalar *y      = frontal->permuted;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < frontal->n; k++) y[k] = b[frontal->order[k]];
  for (PetscInt f = 0; f < frontal->nfronts; f++) Forward(&fronts[f], frontal->lower, frontal->row + fronts[f].rows, y, frontal->gathered);
  for (PetscInt f = frontal->nfronts - 1; f >= 0; f--)
    Backward(&fronts[f], frontal->symmetric ? frontal->lower : frontal->upper, frontal->row + fronts[f].rows, y, frontal->gathered);
  for (PetscInt k = 0; k < frontal->n; k++) x[frontal->order[k]] = y[k];
  PetscCall(PetscLogFlops(4.0 * (PetscLogDouble)frontal->nfactors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
