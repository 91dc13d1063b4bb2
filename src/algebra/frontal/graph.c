/* Exact counts of fill from the elimination tree (Liu, SIAM J. Matrix Anal. Appl. 11, 1990), in memory that does not depend on the fill */
#include "graph.h"

/* The graph of a sum of square blocks, of which all but the first may be absent */
PetscErrorCode GraphCreate(PetscInt nterms, const Rows terms[], Graph *graph)
{
  const PetscInt n = graph->n = terms->n;
  PetscInt       room         = 0, *next;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < 2 * nterms; t++) PetscCall(PetscIntSumError(room, RowsCount(&terms[t / 2]), &room));
  PetscCall(PetscCalloc1(n + 2, &graph->start));
  PetscCall(PetscMalloc1(room, &graph->neighbour));
  next = graph->start + 1;
  for (const Rows *rows = terms; rows < terms + nterms; rows++)
    for (PetscInt i = 0; i < rows->n; i++)
      for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
        if (rows->column[k] == i) continue;
        next[i + 1]++;
        next[rows->column[k] + 1]++;
      }
  for (PetscInt i = 0; i < n; i++) next[i + 1] += next[i];
  for (const Rows *rows = terms; rows < terms + nterms; rows++)
    for (PetscInt i = 0; i < rows->n; i++)
      for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
        const PetscInt j = rows->column[k];

        if (j == i) continue;
        graph->neighbour[next[i]++] = j;
        graph->neighbour[next[j]++] = i;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphDestroy(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(graph->start));
  PetscCall(PetscFree(graph->neighbour));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the fill of an ordering, or of the natural one for NULL, until the entries pass the limit */
PetscErrorCode EliminationCreate(const Graph *graph, IS ordering, PetscReal limit, Elimination *elimination)
{
  const PetscInt  n = graph->n;
  PetscInt       *order, *position, *parent, *count, *seenBy, i;
  const PetscInt *given = NULL;
  PetscInt64      below = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(n, &order, n, &position, n, &parent, n, &count));
  PetscCall(PetscMalloc1(n, &seenBy));
  if (ordering) PetscCall(ISGetIndices(ordering, &given));
  for (PetscInt k = 0; k < n; k++) order[k] = given ? given[k] : k;
  if (ordering) PetscCall(ISRestoreIndices(ordering, &given));
  for (PetscInt k = 0; k < n; k++) position[order[k]] = k;
  /* Row i of L holds the paths in the tree from the row's own entries up to i */
  for (i = 0; i < n && (PetscReal)(2 * below + n) <= limit; i++) {
    parent[i] = -1;
    count[i]  = 1;
    seenBy[i] = i;
    for (PetscInt k = graph->start[order[i]]; k < graph->start[order[i] + 1]; k++)
      for (PetscInt j = position[graph->neighbour[k]]; j < i && seenBy[j] != i; j = parent[j]) {
        if (parent[j] < 0) parent[j] = i;
        seenBy[j] = i;
        count[j]++;
        below++;
      }
  }
  PetscCall(PetscFree(seenBy));
  *elimination = (Elimination){order, position, parent, count, {(PetscReal)(2 * below + n), 0}, i == n ? PETSC_TRUE : PETSC_FALSE};
  for (PetscInt j = 0; j < i; j++) elimination->fill.operations += (PetscReal)count[j] * (PetscReal)(count[j] - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renumbers the pivots so that every subtree is contiguous, which leaves the fill as it is */
PetscErrorCode EliminationPostorder(PetscInt n, Elimination *elimination)
{
  PetscInt *const parent = elimination->parent, *const arrays[3] = {elimination->order, elimination->count, parent};
  PetscInt *size, *moved, *end, top = n;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &size, n, &moved, n, &end));
  for (PetscInt j = 0; j < n; j++) {
    size[j]++;
    if (parent[j] >= 0) size[parent[j]] += size[j];
  }
  for (PetscInt j = n - 1; j >= 0; j--) {
    PetscInt *room = parent[j] < 0 ? &top : &end[parent[j]];

    moved[j] = end[j] = *room - 1;
    *room -= size[j];
  }
  for (PetscInt j = 0; j < n; j++)
    if (parent[j] >= 0) parent[j] = moved[parent[j]];
  for (PetscInt a = 0; a < 3; a++) {
    for (PetscInt j = 0; j < n; j++) size[moved[j]] = arrays[a][j];
    PetscCall(PetscArraycpy(arrays[a], size, n));
  }
  for (PetscInt k = 0; k < n; k++) elimination->position[elimination->order[k]] = k;
  PetscCall(PetscFree3(size, moved, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationDestroy(Elimination *elimination)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(elimination->order, elimination->position, elimination->parent, elimination->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
