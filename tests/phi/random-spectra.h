/*
  Seeded problems for PhiSolver of any size, with their exact results. The operator is block diagonal, in an order that interleaves the blocks,
  and no two blocks are alike. So the spectrum is as rich as the size, and the reference is a dense exponential of each block as it is stored.
*/
#pragma once

#include "phi/exact.h"
#include "seeds.h"

#define MOST_TIMES   3
#define MOST_FORCING 4

typedef enum { KIND_WAVE, KIND_ROTATIONS, KIND_SECTOR, KIND_TRIANGULAR, KIND_CHAIN, KIND_ADVECTION, KIND_COUNT } Kind;

static const char *const KindNames[] = {"wave", "rotations", "sector", "triangular", "chain", "advection"};

typedef struct {
  PetscInt  seed;
  Kind      kind;
  PetscInt  m, blocks, p, nt; /* m is the size of a block */
  PetscReal radius;           /* about that of the spectrum, times the last time */
  PetscReal damping;          /* over the frequency, or over the coupling of a chain */
  PetscReal grading;          /* the largest rate of a block over the least */
  PetscReal units;            /* the decades between the units of the unknowns */
  PetscReal roughness;        /* the size of the data in the fastest blocks, beside that in the slowest */
  PetscReal t[MOST_TIMES];
  PetscBool mass;
} Spectra;

static inline Spectra SpectraDraw(Dice *dice)
{
  const PetscInt sizes[] = {12, 50, 70, 150, 300, 1300, 4400};
  Spectra        s       = {.seed = dice->seed, .kind = (Kind)Choice(dice, KIND_COUNT)};
  const PetscInt size    = sizes[Choice(dice, LENGTH(sizes))];

  s.m         = 2 * (1 + Choice(dice, size > 150 ? 5 : size / 2));
  s.m         = PetscMin(s.m, 100);
  s.blocks    = PetscMax(size / s.m, 1);
  s.p         = Choice(dice, MOST_FORCING + 1);
  s.nt        = 1 + Choice(dice, MOST_TIMES);
  s.radius    = Decades(dice, 0, s.kind == KIND_CHAIN ? 2.2 : 3);
  s.damping   = OneIn(dice, 3) ? 0 : Decades(dice, -4, 0.5);
  s.grading   = Decades(dice, 0, 4);
  s.units     = OneIn(dice, 2) ? 0 : Uniform(dice, 0, 12);
  s.roughness = OneIn(dice, 2) ? 1 : Decades(dice, -6, 0);
  s.mass      = OneIn(dice, 5);
  /* What decays fast may be far stiffer */
  if ((s.kind == KIND_SECTOR || s.kind == KIND_TRIANGULAR) && OneIn(dice, 2)) s.radius *= Decades(dice, 0, 3);
  s.t[0] = Decades(dice, -6, 4);
  for (PetscInt i = 1; i < s.nt; i++) s.t[i] = s.t[0] * Decades(dice, -2, 0);
  return s;
}

/* Where a block lies between the slowest, 0, and the fastest, 1 */
static inline PetscReal SpectraPlace(const Spectra *s, PetscInt block)
{
  return (PetscReal)(block + 1) / (PetscReal)s->blocks;
}

/* The same for an unknown of every block, as for a field */
static inline PetscReal SpectraUnit(const Spectra *s, PetscInt i)
{
  return PetscPowReal(10, s->units / 2 * SeededReal(s->seed + 7, s->kind == KIND_WAVE ? i % 2 : i));
}

/* B = Q B Q^T for a product Q of plane rotations, which hides the structure from a look at the entries */
static inline void Mix(Dice *dice, PetscInt m, PetscScalar B[])
{
  for (PetscInt k = 0; k < 2 * m; k++) {
    const PetscInt  a = k % m, b = (a + 1 + Choice(dice, m - 1)) % m;
    const PetscReal angle = Uniform(dice, 0, PETSC_PI), c = PetscCosReal(angle), s = PetscSinReal(angle);

    for (PetscInt side = 0; side < 2; side++)
      for (PetscInt j = 0; j < m; j++) {
        PetscScalar      *x = &B[side ? j * m + a : a * m + j], *y = &B[side ? j * m + b : b * m + j];
        const PetscScalar first = *x;

        *x = c * first + s * *y;
        *y = c * *y - s * first;
      }
  }
}

/* Rows i and i + 1 of a block, where i is even; r is a rate of this pair, and top that of the block */
static inline void SetPair(const Spectra *s, Dice *dice, PetscInt i, PetscReal r, PetscReal top, PetscScalar B[])
{
  const PetscInt m = s->m;
  PetscScalar   *x = &B[i * m + i], *y = x + m;

  switch (s->kind) {
  case KIND_WAVE: /* masses on springs, in (x, x'); each is tied to the one before it, the first to a wall */
    x[1] = 1;
    y[0] -= r * r / 4;
    y[1] = -s->damping * r;
    if (i) y[-2] = x[-m] = r * r / 4;
    if (i) y[-2 * m - 2] -= r * r / 4;
    break;
  case KIND_ROTATIONS:
  case KIND_SECTOR:
    x[0] = y[1] = s->kind == KIND_SECTOR ? -r : -s->damping * r;
    x[1]        = s->kind == KIND_SECTOR ? s->damping * r : r;
    y[0]        = -x[1];
    break;
  case KIND_TRIANGULAR: /* slow unknowns that fast ones drive hard */
    x[0] = -r;
    y[1] = -r / s->grading;
    y[0] = r * Decades(dice, -1, 2);
    if (i) x[-1] = r * Uniform(dice, -2, 2);
    break;
  case KIND_CHAIN:
    x[0] = y[1] = -top * PetscMin(0.3 + s->damping, 1);
    y[0]        = top;
    if (i) x[-1] = top;
    break;
  default: /* central differences, with an outflow */
    x[0] = y[1] = -top * s->damping;
    x[1]        = top * (s->damping - 1) / 2;
    y[0]        = top * (s->damping + 1) / 2;
    if (i) x[-1] = y[0];
    if (i) x[-m] = x[1];
    if (i == m - 2) y[1] += x[1];
  }
}

static inline PetscReal MassEntry(const Spectra *s, PetscInt i, PetscInt j)
{
  const PetscInt neighbour = s->kind == KIND_WAVE ? 2 : 1;

  return i == j ? 1 : s->mass && PetscAbsInt(i - j) == neighbour ? 0.25 : 0;
}

/* One block of M and of A, by rows, in the units of the unknowns */
static inline PetscErrorCode SpectraGetBlock(const Spectra *s, PetscInt block, PetscScalar M[], PetscScalar A[])
{
  const PetscInt  m    = s->m;
  const PetscReal top  = s->radius / s->t[0] * PetscPowReal(s->grading, SpectraPlace(s, block) - 1);
  Dice            dice = {s->seed + 11, 1000 * (block + 1)};
  PetscScalar    *B;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(m * m, &B));
  for (PetscInt i = 0; i < m; i += 2) SetPair(s, &dice, i, top * PetscPowReal(s->grading, Uniform(&dice, -1, 0)), top, B);
  if (s->kind == KIND_ROTATIONS || s->kind == KIND_SECTOR || (s->kind == KIND_TRIANGULAR && s->seed % 2)) Mix(&dice, m, B);
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < m; j++) {
      const PetscReal ratio = SpectraUnit(s, i) / SpectraUnit(s, j);

      M[i * m + j] = ratio * MassEntry(s, i, j);
      A[i * m + j] = 0;
      for (PetscInt k = PetscMax(i - 2, 0); k < PetscMin(i + 3, m); k++) A[i * m + j] += ratio * MassEntry(s, i, k) * B[k * m + j];
    }
  PetscCall(PetscFree(B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry i of a block of u_k; every term is of the same size at the last time */
static inline PetscScalar SpectraDatum(const Spectra *s, PetscInt k, PetscInt block, PetscInt i)
{
  return SeededScalar(s->seed + 13 + k, i * s->blocks + block) * SpectraUnit(s, i) * PetscPowReal(s->roughness, SpectraPlace(s, block)) * PetscPowRealInt(s->t[0], -k);
}

/* The result of a block at one time. The units are taken out, which keeps the norm, and so the rounding of the squarings, small.
   A twist of them changes only that rounding. */
static inline PetscErrorCode SpectraSolveBlock(const Spectra *s, PetscInt block, const PetscScalar M[], const PetscScalar A[], PetscReal t, PetscReal twist, PetscScalar w[])
{
  const PetscInt m = s->m, size = m + s->p;
  Wide          *G, *x, *L;
  long double   *unit;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc4(size * size, &G, size, &x, m * m, &L, m, &unit));
  for (PetscInt i = 0; i < m; i++) unit[i] = SpectraUnit(s, i) * (s->kind == KIND_WAVE && i % 2 ? s->radius / s->t[0] : 1) * (1 + twist * SeededReal(block, i));
  for (PetscInt i = 0; i < m; i++) {
    x[i] = SpectraDatum(s, 0, block, i) / unit[i];
    for (PetscInt j = 0; j < m; j++) L[i * m + j] = M[i * m + j] * unit[j] / unit[i];
    for (PetscInt j = 0; j < m; j++) G[i * size + j] = A[i * m + j] * unit[j] / unit[i];
    for (PetscInt k = 1; k <= s->p; k++) G[i * size + m + k - 1] = SpectraDatum(s, k, block, i) / unit[i] * powl(s->t[0], k - 1) / 1e6L;
  }
  for (PetscInt k = 1; k < s->p; k++) G[(m + k) * size + m + k - 1] = 1 / (long double)s->t[0];
  if (s->p) x[m] = 1e6L;
  /* G = M^-1 G, by Gauss and Jordan; M is diagonally dominant */
  for (PetscInt k = 0; s->mass && k < m; k++)
    for (PetscInt i = 0; i < m; i++) {
      const Wide factor = (L[i * m + k] - (i == k)) / L[k * m + k];

      for (PetscInt j = 0; j < size; j++) G[i * size + j] -= factor * G[k * size + j];
      for (PetscInt j = 0; j < m; j++) L[i * m + j] -= factor * L[k * m + j];
    }
  PetscCall(WideExponentiate((size_t)size, G, t, x));
  for (PetscInt i = 0; i < m; i++) w[i] = (PetscScalar)(x[i] * unit[i]);
  PetscCall(PetscFree4(G, x, L, unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to doubt the square of the change that another rounding makes in w. Only a steep triangle amplifies that of long double so far that it counts. */
static inline PetscErrorCode SpectraDoubtBlock(const Spectra *s, PetscInt block, const PetscScalar M[], const PetscScalar A[], PetscReal t, const PetscScalar w[], PetscReal *doubt)
{
  PetscScalar *other;

  PetscFunctionBeginUser;
  if (s->kind != KIND_TRIANGULAR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(s->m, &other));
  PetscCall(SpectraSolveBlock(s, block, M, A, t, 0.3, other));
  for (PetscInt i = 0; i < s->m; i++) *doubt += PetscSqr(PetscAbsScalar(other[i] - w[i]));
  PetscCall(PetscFree(other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M is the identity unless s->mass. The vectors are those of VecDuplicateVecs(), and doubts has about the squared errors of the exact ones. */
static inline PetscErrorCode SpectraCreate(const Spectra *s, Mat *M, Mat *A, Vec **u, Vec **exact, PetscReal doubts[MOST_TIMES])
{
  const PetscInt m = s->m, n = m * s->blocks;
  PetscScalar   *entries[2], *w;
  PetscInt      *rows;
  PetscMPIInt    rank, ranks;
  Vec            model;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, PetscMin(m, n), NULL, PetscMin(m, n), NULL, k ? A : M));
    PetscCall(MatSetOption(k ? *A : *M, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  }
  PetscCall(MatCreateVecs(*A, &model, NULL));
  PetscCall(VecDuplicateVecs(model, s->p + 1, u));
  PetscCall(VecDuplicateVecs(model, s->nt, exact));
  PetscCall(VecDestroy(&model));
  PetscCall(PetscMalloc4(m * m, &entries[0], m * m, &entries[1], m, &w, m, &rows));
  for (PetscInt block = rank; block < s->blocks; block += ranks) {
    for (PetscInt i = 0; i < m; i++) rows[i] = i * s->blocks + block;
    PetscCall(SpectraGetBlock(s, block, entries[0], entries[1]));
    for (PetscInt k = 0; k < 2; k++) PetscCall(MatSetValues(k ? *A : *M, m, rows, m, rows, entries[k], ADD_VALUES));
    for (PetscInt k = 0; k <= s->p; k++)
      for (PetscInt i = 0; i < m; i++) PetscCall(VecSetValue((*u)[k], rows[i], SpectraDatum(s, k, block, i), INSERT_VALUES));
    for (PetscInt k = 0; k < s->nt; k++) {
      PetscCall(SpectraSolveBlock(s, block, entries[0], entries[1], s->t[k], 0, w));
      PetscCall(SpectraDoubtBlock(s, block, entries[0], entries[1], s->t[k], w, &doubts[k]));
      PetscCall(VecSetValues((*exact)[k], m, rows, w, INSERT_VALUES));
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, doubts, MOST_TIMES, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscFree4(entries[0], entries[1], w, rows));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(Assemble(k ? *A : *M));
  }
  for (PetscInt k = -s->nt; k <= s->p; k++) {
    PetscCall(AssembleVector(k < 0 ? (*exact)[-k - 1] : (*u)[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
