/* The numeric phase of the multifrontal factorisation, and its solves. Fronts are stored by columns; of a symmetric one only the lower triangle counts. */
#include "frontal.h"
#include <petscblaslapack.h>

#define LEAST_FOR_BLAS 200 /* multiply-adds below which a call costs more than it saves */
#define STRIP          48  /* columns of a symmetric front for one matrix product; the part above the diagonal is wasted */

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
      if (column[c] == 0 || PetscIsInfOrNanScalar(column[c])) {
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

/* Two columns at a time, here and in Backward(), which halves the traffic in w */
static void Forward(const Front *front, const PetscScalar *restrict lower, const PetscInt row[], PetscScalar *restrict y, PetscScalar *restrict w)
{
  const PetscInt pivots = front->pivots, m = pivots + front->border;
  PetscInt       c;

  for (PetscInt i = 0; i < pivots; i++) w[i] = y[front->first + i];
  for (PetscInt i = pivots; i < m; i++) w[i] = y[row[i - pivots]];
  for (c = 0; c + 1 < pivots; c += 2) {
    const PetscScalar *next = lower + m - c, s = w[c] * lower[0], t = (w[c + 1] -= s * lower[1]) * next[0];

    for (PetscInt i = 2; i < m - c; i++) w[c + i] -= s * lower[i] + t * next[i - 1];
    lower = next + m - c - 1;
  }
  if (c < pivots) {
    const PetscScalar s = w[c] * lower[0];

    for (PetscInt i = 1; i < m - c; i++) w[c + i] -= s * lower[i];
  }
  for (PetscInt i = 0; i < pivots; i++) y[front->first + i] = w[i];
  for (PetscInt i = pivots; i < m; i++) y[row[i - pivots]] = w[i];
}

/* upper points past the front's rows of U */
static void Backward(const Front *front, const PetscScalar *restrict upper, const PetscInt row[], PetscScalar *restrict y, PetscScalar *restrict w)
{
  const PetscInt pivots = front->pivots, m = pivots + front->border;
  PetscScalar   *own = y + front->first;
  PetscInt       c;

  for (PetscInt i = pivots; i < m; i++) w[i] = y[row[i - pivots]];
  for (c = pivots - 1; c > 0; c -= 2) {
    const PetscScalar *last = upper - (m - c);
    PetscScalar        s[2] = {0, 0}, t[2] = {0, 0};
    PetscInt           i;

    upper = last - (m - c + 1);
    for (i = 1; i + 1 < m - c; i += 2)
      for (PetscInt l = 0; l < 2; l++) {
        s[l] += last[i + l] * w[c + i + l];
        t[l] += upper[i + l + 1] * w[c + i + l];
      }
    if (i < m - c) {
      s[0] += last[i] * w[c + i];
      t[0] += upper[i + 1] * w[c + i];
    }
    own[c] = w[c] = (own[c] - s[0] - s[1]) * last[0];
    own[c - 1] = w[c - 1] = (own[c - 1] - t[0] - t[1] - upper[1] * w[c]) * upper[0];
  }
  if (c == 0) {
    PetscScalar s = own[0];

    upper -= m;
    for (PetscInt i = 1; i < m; i++) s -= upper[i] * w[i];
    own[0] = s * upper[0];
  }
}

PetscErrorCode FrontalSolve(Frontal *frontal, const PetscScalar b[], PetscScalar x[])
{
  const PetscScalar *upper  = frontal->symmetric ? frontal->lower : frontal->upper;
  const Front       *fronts = frontal->fronts;
  PetscScalar       *y      = frontal->permuted;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < frontal->n; k++) y[k] = b[frontal->order[k]];
  for (PetscInt f = 0; f < frontal->nfronts; f++) Forward(&fronts[f], frontal->lower + fronts[f].factors, frontal->row + fronts[f].rows, y, frontal->gathered);
  for (PetscInt f = frontal->nfronts - 1; f >= 0; f--)
    Backward(&fronts[f], upper + (f + 1 < frontal->nfronts ? fronts[f + 1].factors : frontal->nfactors), frontal->row + fronts[f].rows, y, frontal->gathered);
  for (PetscInt k = 0; k < frontal->n; k++) x[frontal->order[k]] = y[k];
  PetscCall(PetscLogFlops(4.0 * (PetscLogDouble)frontal->nfactors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
