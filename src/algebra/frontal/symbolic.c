/* The symbolic phase of the multifrontal factorisation: groups the pivots into fronts, and says where every entry goes */
#include "frontal.h"

/* A child joins its parent if the zeros that the two then store are at most so many, plus a share: a front has an overhead of its own */
#define FREE_ZEROS     16
#define SHARE_OF_ZEROS 0.06

static size_t Trapezoid(PetscInt pivots, PetscInt border)
{
  return (size_t)pivots * (size_t)border + (size_t)pivots * (size_t)(pivots + 1) / 2;
}

static PetscErrorCode GroupPivots(Frontal *frontal, const Elimination *elimination)
{
  Front   *fronts;
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(frontal->n, &fronts));
  for (PetscInt j = 0; j < frontal->n; j++) {
    /* factors counts the entries that are not zero, until LinkFronts() */
    Front front = {.first = j, .pivots = 1, .border = elimination->count[j] - 1, .child = -1, .sibling = -1, .factors = (size_t)elimination->count[j]};

    for (; count > 0; count--) {
      const Front   *last   = &fronts[count - 1];
      const PetscInt parent = elimination->parent[front.first - 1];
      const size_t   stored = Trapezoid(front.pivots + last->pivots, front.border), needed = front.factors + last->factors;

      if (parent < 0 || parent > j || (PetscReal)(stored - needed) > FREE_ZEROS + SHARE_OF_ZEROS * (PetscReal)stored) break;
      front.first = last->first;
      front.pivots += last->pivots;
      front.factors = needed;
    }
    fronts[count++] = front;
  }
  frontal->nfronts = count;
  PetscCall(PetscMalloc1(count, &frontal->fronts));
  PetscCall(PetscArraycpy(frontal->fronts, fronts, count));
  PetscCall(PetscFree(fronts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the tree and lays out the memory. frontOf gets the front of each pivot. */
static PetscErrorCode LinkFronts(Frontal *frontal, const Elimination *elimination, PetscInt frontOf[])
{
  Front *const fronts = frontal->fronts;
  size_t       rows = 0, waiting = 0;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < frontal->nfronts; f++)
    for (PetscInt j = 0; j < fronts[f].pivots; j++) frontOf[fronts[f].first + j] = f;
  for (PetscInt f = 0; f < frontal->nfronts; f++) {
    Front         *front  = &fronts[f];
    const PetscInt parent = elimination->parent[front->first + front->pivots - 1];

    if (parent >= 0) {
      front->sibling                = fronts[frontOf[parent]].child;
      fronts[frontOf[parent]].child = f;
    }
    front->rows    = rows;
    front->factors = frontal->nfactors;
    rows += (size_t)front->border;
    frontal->nfactors += Trapezoid(front->pivots, front->border);
    for (PetscInt c = front->child; c >= 0; c = fronts[c].sibling) waiting -= PetscSqr((size_t)fronts[c].border);
    waiting += PetscSqr((size_t)front->border);
    frontal->stack  = PetscMax(frontal->stack, waiting);
    frontal->widest = PetscMax(frontal->widest, front->pivots + front->border);
  }
  PetscCall(PetscMalloc2(rows + 1, &frontal->row, rows + 1, &frontal->inParent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i is in the border of every front on the paths from its entries up to its own front; taking the rows in turn sorts the borders */
static PetscErrorCode ListBorders(Frontal *frontal, const Graph *graph, const Elimination *elimination, const PetscInt frontOf[])
{
  PetscInt *count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(frontal->nfronts, &count));
  for (PetscInt i = 0; i < frontal->n; i++)
    for (PetscInt k = graph->start[elimination->order[i]]; k < graph->start[elimination->order[i] + 1]; k++)
      for (PetscInt f = frontOf[elimination->position[graph->neighbour[k]]]; f < frontOf[i];) {
        const Front *front = &frontal->fronts[f];
        PetscInt    *row   = frontal->row + front->rows;

        if (count[f] && row[count[f] - 1] == i) break;
        row[count[f]++] = i;
        f               = frontOf[elimination->parent[front->first + front->pivots - 1]];
      }
  PetscCall(PetscFree(count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry belongs to the front of the earlier of its row and column */
static PetscErrorCode PlaceEntries(Frontal *frontal, const Rows *p, const PetscInt position[], const PetscInt frontOf[])
{
  Front *const fronts = frontal->fronts;
  PetscInt    *rowOf, *local, total = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(RowsCount(p), &rowOf, p->n, &local));
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt k = p->start[i]; k < p->start[i + 1]; k++) {
      rowOf[k] = i;
      fronts[frontOf[PetscMin(position[i], position[p->column[k]])]].end++;
    }
  for (Front *front = fronts; front < fronts + frontal->nfronts; front++) {
    front->begin = total;
    total += front->end;
    front->end = front->begin;
  }
  for (PetscInt k = 0; k < total; k++) frontal->source[fronts[frontOf[PetscMin(position[rowOf[k]], position[p->column[k]])]].end++] = k;
  for (const Front *front = fronts; front < fronts + frontal->nfronts; front++) {
    const size_t m = (size_t)front->pivots + (size_t)front->border;

    for (PetscInt j = 0; j < front->pivots; j++) local[front->first + j] = j;
    for (PetscInt j = 0; j < front->border; j++) local[frontal->row[front->rows + j]] = front->pivots + j;
    for (PetscInt e = front->begin; e < front->end; e++) frontal->place[e] = local[position[rowOf[frontal->source[e]]]] + m * local[position[p->column[frontal->source[e]]]];
    for (PetscInt c = front->child; c >= 0; c = fronts[c].sibling)
      for (size_t j = fronts[c].rows; j < fronts[c].rows + fronts[c].border; j++) frontal->inParent[j] = local[frontal->row[j]];
  }
  /* The rows are sorted, so the search in each goes on from where it stopped */
  PetscCall(PetscArraycpy(local, p->start, p->n));
  for (PetscInt k = 0; k < total; k++) {
    const PetscInt j = p->column[k];

    while (local[j] < p->start[j + 1] && p->column[local[j]] < rowOf[k]) local[j]++;
    frontal->mirror[k] = local[j] < p->start[j + 1] && p->column[local[j]] == rowOf[k] ? local[j] : -1;
  }
  PetscCall(PetscFree2(rowOf, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes no memory for the factors yet */
PetscErrorCode FrontalAnalyse(Frontal *frontal, Mat P, const Graph *graph, Elimination *elimination)
{
  const PetscInt n = frontal->n = graph->n;
  PetscInt      *frontOf;
  Rows           p;

  PetscFunctionBegin;
  PetscCall(EliminationPostorder(n, elimination));
  PetscCall(PetscMalloc1(n, &frontOf));
  PetscCall(GroupPivots(frontal, elimination));
  PetscCall(LinkFronts(frontal, elimination, frontOf));
  PetscCall(ListBorders(frontal, graph, elimination, frontOf));
  PetscCall(RowsGet(P, &p, NULL));
  PetscCall(PetscMalloc6(n, &frontal->order, RowsCount(&p), &frontal->source, RowsCount(&p), &frontal->place, RowsCount(&p), &frontal->mirror, n, &frontal->permuted,
                         frontal->widest, &frontal->gathered));
  PetscCall(PetscArraycpy(frontal->order, elimination->order, n));
  PetscCall(PlaceEntries(frontal, &p, elimination->position, frontOf));
  PetscCall(RowsRestore(&p, NULL));
  PetscCall(PetscFree(frontOf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most memory in use while a matrix that is not symmetric is factorised */
PetscReal FrontalBytes(const Frontal *frontal)
{
  const Front    *last    = &frontal->fronts[frontal->nfronts - 1];
  const PetscReal widest  = (PetscReal)frontal->widest;
  const PetscReal scalars = 2 * (PetscReal)frontal->nfactors + (PetscReal)frontal->stack + widest * (widest + 2 * FRONTAL_PANEL) + (PetscReal)frontal->n;

  return scalars * sizeof(PetscScalar) + 2 * ((PetscReal)last->rows + 2 * (PetscReal)last->end) * sizeof(PetscInt) + (PetscReal)frontal->nfronts * sizeof(Front);
}

PetscErrorCode FrontalReset(Frontal *frontal)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(frontal->fronts));
  PetscCall(PetscFree2(frontal->row, frontal->inParent));
  PetscCall(PetscFree6(frontal->order, frontal->source, frontal->place, frontal->mirror, frontal->permuted, frontal->gathered));
  PetscCall(PetscFree(frontal->lower));
  PetscCall(PetscFree(frontal->upper));
  *frontal = (Frontal){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
